import json
import os
import pty
import signal
import socket
import subprocess
from contextlib import suppress

import pytest
from typer.testing import CliRunner

from interlook.analyses.registry import ANALYSES
from service.cli import app
from tests.running import COMMAND, PATIENCE, ROOT, environment, run_command, wait_for

TRIAL = ROOT / "examples/interim.csv"
SPECS = ROOT / "examples/specs"


def interlook(*arguments):
    return CliRunner().invoke(app, [*map(str, arguments)], catch_exceptions=False)


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(name, document):
    with open(name, "w") as file:
        json.dump(document, file)
    return name


def read(name):
    with open(name) as file:
        return json.load(file)


@pytest.mark.parametrize("name", ANALYSES)
def test_local_and_server_runs_give_the_same_numbers(service, name):
    spec = write("spec.json", ANALYSES[name].example)
    local = interlook("run", name, "--spec", spec, "--out", "local.json")
    assert local.exit_code == 0, local.output
    remote = interlook("run", "local.json", *data_file(name), "--url", service.base_url)
    assert (remote.exit_code, remote.stdout) == (0, "The numbers match exactly.\n"), remote.output


def data_file(name):
    """The example's inline data as a JSON file of records."""
    if not (data := ANALYSES[name].example.get("data")):
        return []
    columns = data.get("columns", {})
    rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    return [write("data.json", rows or data["rows"])]


def test_it_prints_a_table_and_writes_each_form_by_its_name(tmp_path):
    outs = [part for name in ("a.json", "a.csv", "a.HTML") for part in ("--out", name)]
    done = interlook("run", "interim", TRIAL, "--spec", SPECS / "interim.json", *outs)
    estimate = read("a.json")["estimates"][0]["estimate"]
    assert f"{100 * estimate:.1f}%" in done.stdout
    assert "Warning (biased_low)" in done.stdout
    assert repr(estimate) in (tmp_path / "a.csv").read_text()
    assert "<svg" in (tmp_path / "a.HTML").read_text()


def test_a_run_on_a_server_leaves_no_dataset(service):
    before = service.get("/v1/datasets").json()
    spec = SPECS / "interim-bootstrap.json"
    done = interlook("run", "interim-bootstrap", TRIAL, "--spec", spec, "--url", service.base_url)
    assert done.exit_code == 0
    assert service.job(done.stderr.split()[-1])["status"] == "succeeded"
    assert service.get("/v1/datasets").json() == before


def test_a_rerun_uses_the_drawn_seed_and_notices_any_change(tmp_path):
    spec = write("spec.json", {"horizon": 180, "replicates": 50})
    interlook("run", "interim-bootstrap", TRIAL, "--spec", spec, "--out", "saved.json")
    assert interlook("run", "saved.json", TRIAL).stdout == "The numbers match exactly.\n"

    saved = read("saved.json")
    saved["estimates"][1]["se"] *= 1 + 1e-12
    assert "match to a relative" in interlook("run", write("near.json", saved), TRIAL).stdout
    saved["estimates"][1]["se"] *= 1.001
    changed = interlook("run", write("changed.json", saved), TRIAL)
    assert changed.exit_code == 5
    assert "estimates.1.se" in changed.stderr

    (tmp_path / "fewer.csv").write_text("\n".join(TRIAL.read_text().splitlines()[:-1]))
    other = interlook("run", "saved.json", "fewer.csv")
    assert other.exit_code == 5
    assert "not the data" in other.stderr


def test_predictions_read_a_saved_fit():
    asked = {"times": [5], "profiles": [{"covariates": {"w": 1}}]}
    fit = write("spec.json", ANALYSES["three-state-fit"].example | asked)
    interlook("run", "three-state-fit", "--spec", fit, "--out", "fit.json")
    profile, spec = read("fit.json")["predictions"][-1], write("spec.json", asked)
    done = interlook(
        "run",
        "three-state-predictions",
        "--spec",
        spec,
        "--job-result",
        "fit.json",
        "--out",
        "p.json",
    )
    assert done.exit_code == 0, done.output
    [predicted] = read("p.json")["predictions"]
    curve = "state_2_since_baseline"
    assert predicted[curve]["estimate"] == pytest.approx(profile[curve]["estimate"])


@pytest.mark.parametrize("remote", [False, True])
def test_bad_data_exits_with_2_and_names_the_row(service, tmp_path, remote):
    (tmp_path / "bad.csv").write_text("time|event\n1|1\n-2|0\n")
    where = ["--url", service.base_url] if remote else []
    spec = write("spec.json", {"horizon": 1})
    done = interlook("run", "interim", "bad.csv", "--spec", spec, "--delimiter", "pipe", *where)
    assert done.exit_code == 2
    assert "row 3, column time" in done.stderr
    assert "negative" in done.stderr


@pytest.mark.parametrize("remote", [False, True])
def test_a_guess_about_the_file_is_reported(service, tmp_path, remote):
    (tmp_path / "old.csv").write_bytes("arm,time,event\nPlacébo,1,1\n".encode("cp1252"))
    where = ["--url", service.base_url] if remote else []
    done = interlook("run", "interim", "old.csv", "--spec", write("s.json", {"horizon": 1}), *where)
    assert "encoding_guessed" in done.stderr
    assert "Placébo" in done.stdout


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["intrim"], "Choose from interim"),
        (["interim", "--spec", SPECS / "interim.json"], "needs data"),
        (["interim", "absent.csv", "--spec", SPECS / "interim.json"], "Cannot read absent.csv"),
        (["interim", TRIAL], "horizon"),
        (["interim", TRIAL, "--spec", TRIAL], "interim.csv"),
        (["interim", TRIAL, "--out", "result.pdf"], ".json, .csv or .html"),
        (["interim", TRIAL, "--out", "absent/result.csv"], "Cannot write"),
        (["interim", "data.csv", "--out", "data.csv"], "would be lost"),
        (["rmse", TRIAL], "takes no data"),
        ([SPECS / "interim.json"], "not a saved result"),
    ],
)
def test_misuse_exits_with_2_and_says_why(tmp_path, arguments, cause):
    (tmp_path / "data.csv").write_text("time,event\n1,1\n")
    done = interlook("run", *arguments)
    assert done.exit_code == 2
    assert cause in done.stderr


def test_no_server_exits_with_3():
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{unheard.getsockname()[1]}"
        done = interlook(
            "run", "interim-simulation", "--spec", SPECS / "interim-simulation.json", "--url", url
        )
    assert done.exit_code == 3


@pytest.mark.parametrize("interrupted", [True, False])
def test_ctrl_c_cancels_the_job_and_a_cancelled_job_exits_with_4(service, interrupted):
    example = ANALYSES["interim-simulation"].example
    spec = write(
        "spec.json", example | {"replicates": 10**6, "scenarios": example["scenarios"] * 50}
    )
    arguments = ["run", "interim-simulation", "--spec", spec, "--url", str(service.base_url)]
    with subprocess.Popen(
        [*COMMAND, *arguments], env=environment(), stderr=subprocess.PIPE, text=True
    ) as run:
        job = run.stderr.readline().split()[-1]
        wait_for(lambda: service.job(job)["finished_chunks"], "the job to be under way")
        if interrupted:
            run.send_signal(signal.SIGINT)
        else:
            service.post(f"/v1/jobs/{job}/cancel")
        assert run.wait(PATIENCE) == (130 if interrupted else 4)
    assert service.job(job)["status"] == "cancelled"


def test_a_terminal_shows_a_progress_bar():
    ours, theirs = pty.openpty()
    arguments = ["run", "interim-simulation", "--spec", SPECS / "interim-simulation.json"]
    env, shown = environment() | {"TERM": "xterm"}, b""
    with subprocess.Popen(
        [*COMMAND, *arguments], env=env, stdout=subprocess.DEVNULL, stderr=theirs
    ):
        os.close(theirs)
        with suppress(OSError):
            while part := os.read(ours, 4096):
                shown += part
    os.close(ours)
    assert b"100%" in shown


def test_validate_prints_each_answer_beside_ours():
    done = run_command("validate")
    assert done.returncode == 0, done.stdout
    assert any({"0.215092", "yes"} <= set(line.split()) for line in done.stdout.splitlines())
