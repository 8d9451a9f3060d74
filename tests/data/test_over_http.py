"""Files as people export them, through a real server."""

import gzip
import io

import numpy as np
import pyreadstat
import pytest

from tests.data.samples import workbook
from tests.data.test_damage import FILES, damaged


def estimate(service, analysis, file, **request):
    body = {"data": {"dataset_id": service.upload(file)}, **request}
    response = service.post(f"/v1/estimates/{analysis}", json=body)
    assert response.status_code == 200, response.text
    return response.json()


def test_every_copy_of_adtte_gives_the_same_result(service, shared):
    originals = sorted((shared / "data/cdisc").iterdir())
    frame, _ = pyreadstat.read_xport(shared / "data/cdisc/adtte.xpt")
    excel = workbook(Notes=[["CDISC pilot"]], ADTTE=[list(frame), *frame.to_numpy().tolist()])
    for name in ("TRTSDT", "TRTEDT", "STARTDT", "ADT"):
        frame[name] = [date.strftime("%d.%m.%Y") for date in frame[name]]
    european = io.BytesIO()
    frame.to_csv(european, sep=";", decimal=",", encoding="cp1252", lineterminator="\r\n")
    files = [*originals, excel, european.getvalue(), gzip.compress(european.getvalue())]

    request = {"horizon": 90, "cutoff": "2013-09-30", "methods": ["km", "ac", "ar"]}
    first, *others = (estimate(service, "interim", file, **request) for file in files)
    assert others == [first] * 6
    km = [row["estimate"] for row in first["estimates"] if row["method"] == "km"]
    assert km == pytest.approx([0.334369, 0.887209, 0.773361], abs=1e-6)
    uploads = [service.get(f"/v1/datasets/{service.upload(file)}").json() for file in files]
    assert len({upload["data_sha256"] for upload in uploads}) == 1


def test_whas500_loads_as_it_is(service, shared):
    variables = {"time": "LENFOL", "event": "FSTAT", "arm": "AFB"}
    file = shared / "data/whas500.sas7bdat"
    result = estimate(service, "interim", file, horizon=1097, variables=variables, methods=["km"])
    # SAS's figures are for times rounded to hundredths of a year, which ties a few.
    expected = pytest.approx([0.358436, 0.545173], abs=1e-3)
    assert [row["estimate"] for row in result["estimates"]] == expected


@pytest.mark.parametrize(
    ("name", "horizon", "variables", "options", "expected"),
    [
        ("bcos", 36, {"arm": "treatment"}, {}, [0.413562, 0.889587]),
        ("mice", 730, {"left": "l", "right": "u", "arm": "grp"}, {}, [0.416667, 0.75]),
        ("diabetes", 15, {}, {}, [0.457554]),
        ("hemophilia", 30, {"left": "L", "right": "R"}, {"no_event_code": 0}, [0.485333]),
    ],
)
def test_interval_files_load_as_they_are(
    service, shared, name, horizon, variables, options, expected
):
    request = {"horizon": horizon, "variables": variables, "methods": ["npmle"], **options}
    result = estimate(service, "recurrence", shared / f"data/interval/{name}.csv", **request)
    assert [row["estimate"] for row in result["estimates"]] == pytest.approx(expected, abs=1e-6)


def test_an_error_gives_the_row_in_the_file(service):
    dataset = service.upload(b"Title\n\ntime;event\n1,5;1\n-2;0\n")
    body = {"data": {"dataset_id": dataset}, "horizon": 1}
    response = service.post("/v1/estimates/interim", json=body)
    (error,) = response.json()["errors"]
    assert (response.status_code, error["row"], error["column"]) == (422, 5, "time")


def test_damaged_files_never_give_a_500(service):
    rng = np.random.default_rng(2)
    statuses = set()
    for content in [*FILES.values()] * 8 + [workbook()] * 2:
        response = service.post("/v1/datasets", content=damaged(content, rng))
        if response.status_code == 201:
            body = {"data": {"dataset_id": response.json()["id"]}, "horizon": 20}
            response = service.post("/v1/estimates/interim", json=body)
        statuses.add(response.status_code)
    assert statuses == {200, 422}
