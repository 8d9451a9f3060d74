import json
import os
import subprocess
import sys
from pathlib import Path

from tests.needs import program
from tests.running import PATIENCE, ROOT

# The generator wants older libraries than ours, so `make test` gives it an environment of its own.
GENERATOR = Path(sys.prefix, "generator/bin")

USE = """
import json, sys
from generated import Client, models, types
from generated.api.datasets import upload_dataset
from generated.api.estimates import run_interim
from generated.api.jobs import get_job, get_job_result, submit_interim_bootstrap

client = Client(sys.argv[1], raise_on_unexpected_status=True)
dataset = upload_dataset.sync(client=client, body=types.File(open(sys.argv[2], "rb")))
members = dict(data=models.Data(dataset_id=dataset.id), horizon=180, reference_arm="Placebo")
methods = [models.KaplanMeierMethod(name="km")]
quick = run_interim.sync(client=client, body=models.InterimRequest(methods=methods, **members))
request = models.InterimBootstrapRequest(seed=1, **members)
job = submit_interim_bootstrap.sync(client=client, body=request)
while job.finished_at is None:
    job = get_job.sync(job.id, client=client, prefer="wait=5")
result = get_job_result.sync(job.id, client=client)
print(json.dumps([dataset.id, [[row.se for row in each.estimates] for each in (quick, result)]]))
"""


def test_a_generated_client_uploads_estimates_and_runs_a_job(service, tmp_path):
    generator = program(str(GENERATOR / "openapi-python-client"))
    document = service.get("/openapi.json").json()
    (tmp_path / "openapi.json").write_text(json.dumps(document))
    options = {"cwd": tmp_path, "check": True, "timeout": PATIENCE, "stdout": subprocess.PIPE}
    options["env"] = os.environ | {"PATH": f"{GENERATOR}{os.pathsep}{os.environ['PATH']}"}
    arguments = ["--path", "openapi.json", "--meta", "none", "--output-path", "generated"]
    subprocess.run([generator, "generate", *arguments], **options)
    operations = {
        each["operationId"] for path in document["paths"].values() for each in path.values()
    }
    assert operations <= {module.stem for module in tmp_path.glob("generated/api/*/*.py")}

    command = [
        GENERATOR / "python",
        "-c",
        USE,
        str(service.base_url),
        ROOT / "examples/interim.csv",
    ]
    dataset_id, ses = json.loads(subprocess.run(command, **options).stdout)
    body = {"data": {"dataset_id": dataset_id}, "horizon": 180}
    direct = [
        service.post("/v1/estimates/interim", json=body).json(),
        service.run_job("interim-bootstrap", body | {"seed": 1}),
    ]
    assert ses == [[row["se"] for row in result["estimates"]] for result in direct]
