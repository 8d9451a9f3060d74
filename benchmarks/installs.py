"""Install the last commit in three ways, and with each run `interlook serve` and a job elsewhere.

The ways are a wheel, a git URL, and the Dockerfile's command on the files that an image is given.
Each downloads the dependencies into a fresh virtual environment.
"""

import os
import re
import shlex
import shutil
import subprocess
import tempfile
import venv
from pathlib import Path

from tests.jobs import BOOTSTRAP, TINY_JOB, TRIAL_CSV, on_dataset, undisturbed
from tests.running import ROOT, serving


def run(folder: Path, *command: str | Path) -> None:
    # On PYTHONPATH, a checkout could pass for an installed copy.
    variables = os.environ | {"PYTHONPATH": ""}
    subprocess.run(command, cwd=folder, env=variables, check=True, stdout=subprocess.DEVNULL)


def from_wheel(pip: Path, source: Path) -> None:
    run(source, pip, "wheel", "--no-deps", "--wheel-dir", "dist", ".")
    run(source, pip, "install", "--constraint", "constraints.txt", *source.glob("dist/*.whl"))


def from_git_url(pip: Path, source: Path) -> None:
    run(source, pip, "install", "--constraint", "constraints.txt", f"git+{source.as_uri()}")


def as_in_the_image(pip: Path, source: Path) -> None:
    given = re.findall(r"^!([^/\n]+)", (source / ".dockerignore").read_text(), re.MULTILINE)
    [arguments] = re.findall(r"bin/pip (install .*)", (source / "Dockerfile").read_text())
    for path in source.iterdir():
        if path.name not in given:
            shutil.move(path, source.parent / f"left-out-{path.name}")
    run(source, pip, *shlex.split(arguments))


def main() -> None:
    for install in (from_wheel, from_git_url, as_in_the_image):
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            run(folder, "git", "clone", "--quiet", ROOT, "source")
            venv.create(folder / "venv", with_pip=True)
            install(folder / "venv/bin/pip", folder / "source")
            shutil.rmtree(folder / "source")
            for decoy in ("service", "schemas"):
                (folder / "elsewhere" / decoy).mkdir(parents=True)
                (folder / "elsewhere" / decoy / "__init__.py").write_text("raise SystemExit(1)")
            command = [folder / "venv/bin/interlook"]
            with serving(folder / "elsewhere", command=command, root="") as client:
                result = client.run_job(BOOTSTRAP, on_dataset(TINY_JOB, client.upload(TRIAL_CSV)))
                client.get("/docs").raise_for_status()
            if result["estimates"] != undisturbed(BOOTSTRAP, TINY_JOB)["estimates"]:
                raise SystemExit(f"{install.__name__}: the job's numbers differ")
            print(f"{install.__name__}: served, and gave this checkout's numbers", flush=True)


if __name__ == "__main__":
    main()
