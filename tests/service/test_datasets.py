import hashlib

import pytest

from tests.jobs import ESTIMATE, TRIAL_CSV, on_dataset

INTERIM = "/v1/estimates/interim"


def test_an_upload_is_described_listed_and_deleted(service):
    response = service.post("/v1/datasets", content=TRIAL_CSV, params={"name": "June"})
    dataset, path = response.json(), response.headers["location"]
    assert (response.status_code, dataset["name"], dataset["rows"]) == (201, "June", 8)
    assert dataset["sha256"] == hashlib.sha256(TRIAL_CSV).hexdigest()
    assert [column["name"] for column in dataset["columns"]] == ["id", "arm", "time", "event"]
    assert service.get(path).json() == service.get("/v1/datasets").json()["items"][0] == dataset
    assert [service.delete(path).status_code for _ in range(2)] == [204, 204]
    assert service.get(path).status_code == 404
    refusal = service.post(INTERIM, json=on_dataset(ESTIMATE, dataset["id"])).json()
    assert (refusal["code"], refusal["errors"][0]["field"]) == (
        "unknown_dataset",
        "data.dataset_id",
    )


def test_a_dataset_gives_the_result_of_the_same_rows_inline(service):
    inline = service.post(INTERIM, json=ESTIMATE).json()
    assert (
        service.post(INTERIM, json=on_dataset(ESTIMATE, service.upload(TRIAL_CSV))).json() == inline
    )
    # Arm A: 1 − (3/4)(1/2). Arm B: 1 − 3/4.
    assert [row["estimate"] for row in inline["estimates"]] == pytest.approx([5 / 8, 1 / 4])


def test_a_multipart_upload_is_the_file_inside_it(service):
    # Line ends and dashes are what a boundary starts with.
    content = TRIAL_CSV.replace(b"\n", b"\r\n").replace(b"subject", b"--subject")
    dataset = service.post("/v1/datasets", files={"file": ("trial.csv", content)}).json()
    assert dataset["sha256"] == hashlib.sha256(content).hexdigest()


@pytest.mark.parametrize(
    "request_parts",
    [
        {"files": [("file", TRIAL_CSV), ("file", TRIAL_CSV)]},
        {"content": TRIAL_CSV, "headers": {"Content-Type": "multipart/form-data"}},
        {"content": TRIAL_CSV, "headers": {"Content-Type": "multipart/form-data; boundary=x"}},
        {
            "content": b"--x\r\nContent-Disposition: form-data; name=file\r\n\r\n" + TRIAL_CSV,
            "headers": {"Content-Type": "multipart/form-data; boundary=x"},
        },
        {"content": TRIAL_CSV, "params": {"delimeter": "comma"}},
        {"content": b""},
    ],
    ids=["two files", "no boundary", "no parts", "cut short", "misspelt option", "empty"],
)
def test_a_damaged_upload_is_refused(service, request_parts):
    assert service.post("/v1/datasets", **request_parts).status_code == 422


def test_query_parameters_say_how_to_read(service):
    dataset_id = service.upload(
        b"a,b\n" + TRIAL_CSV.replace(b",", b"|"), delimiter="pipe", header_row=2
    )
    dataset = service.get(f"/v1/datasets/{dataset_id}").json()
    assert (dataset["rows"], dataset["reading"]["header_row"]) == (8, 2)
