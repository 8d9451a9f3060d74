import random
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.jobs import (
    BOOTSTRAP,
    ENDLESS_JOB,
    SIMULATION,
    TINY_JOB,
    TRIAL_CSV,
    on_dataset,
    simulation,
    undisturbed,
)
from tests.running import wait_for

SUBMIT = f"/v1/jobs/{BOOTSTRAP}"


@pytest.fixture
def endless_job(service):
    job_id = service.submit(SIMULATION, ENDLESS_JOB)
    yield job_id
    service.delete(f"/v1/jobs/{job_id}")


def test_a_job_goes_from_202_to_its_result(service):
    response = service.post(SUBMIT, json=TINY_JOB)
    job = response.json()
    assert (response.status_code, job["kind"], job["status"]) == (202, BOOTSTRAP, "queued")
    assert response.headers["retry-after"] == "1"
    ended = service.get(response.headers["location"], headers={"Prefer": "wait=120"}).json()
    assert (ended["id"], ended["status"], ended["progress"]) == (job["id"], "succeeded", 1)
    assert ended["created_at"] <= ended["started_at"] <= ended["finished_at"]
    assert service.result(job["id"]) == undisturbed(BOOTSTRAP, TINY_JOB)


def test_two_processes_give_the_numbers_of_one(service):
    def shared_by_both():
        job_id = service.submit(SIMULATION, simulation(12))
        assert service.result(job_id) == undisturbed(SIMULATION, simulation(12))
        steps = service.process.events("Step ended", job_id=job_id)
        return len({step["pid"] for step in steps}) == 2

    # One process may still be busy with another test's job.
    wait_for(shared_by_both, "both processes to take part")


def test_a_drawn_seed_is_reported_and_repeats_the_result(service):
    result = service.run_job(BOOTSTRAP, {**TINY_JOB, "seed": None})
    assert result == undisturbed(BOOTSTRAP, {**TINY_JOB, "seed": result["provenance"]["seed"]})


def test_a_submission_can_wait_for_its_job(service):
    response = service.post(SUBMIT, json=TINY_JOB, headers={"Prefer": "respond-async, wait=120"})
    assert (response.status_code, response.json()["status"]) == (202, "succeeded")


def test_waiting_ends_at_the_time_asked(service, endless_job):
    started = time.monotonic()
    response = service.get(f"/v1/jobs/{endless_job}", headers={"Prefer": "wait=0.3"})
    assert time.monotonic() - started >= 0.3
    assert response.json()["finished_at"] is None
    result = service.get(f"/v1/jobs/{endless_job}/result")
    assert (result.status_code, result.json()["code"]) == (409, "job_not_finished")


def test_a_short_job_passes_a_long_one(service, endless_job):
    wait_for(lambda: service.job(endless_job)["status"] == "running", "the long job to start")
    before = service.job(endless_job)["finished_chunks"]
    service.run_job(BOOTSTRAP, TINY_JOB)
    # Each of its two steps waits at most for the chunks in hand.
    assert service.job(endless_job)["finished_chunks"] - before <= 8


def test_cancel_and_delete_are_safe_to_repeat(service, endless_job):
    path = f"/v1/jobs/{endless_job}"
    first, second = (service.post(f"{path}/cancel").json() for _ in range(2))
    assert first == second
    assert first["status"] == "cancelled"
    assert service.get(f"{path}/result").json()["code"] == "job_cancelled"
    assert [service.delete(path).status_code for _ in range(2)] == [204, 204]
    assert service.get(path).status_code == 404
    assert service.delete(f"/v1/jobs/{'0' * 32}").status_code == 404


def test_a_race_between_cancel_and_finish_has_one_lasting_winner(service):
    expected, chance = undisturbed(BOOTSTRAP, TINY_JOB), random.Random(1)
    delay, verdicts = 0.02, {}
    for _ in range(40):
        job_id = service.submit(BOOTSTRAP, TINY_JOB)
        time.sleep(delay * chance.uniform(0.7, 1.3))
        verdicts[job_id] = service.post(f"/v1/jobs/{job_id}/cancel").json()
        # Home in on the moment at which the job finishes.
        delay *= 1.4 if verdicts[job_id]["status"] == "cancelled" else 0.5
    service.run_job(BOOTSTRAP, TINY_JOB)
    for job_id, verdict in verdicts.items():
        assert service.job(job_id) == verdict
        result = service.get(f"/v1/jobs/{job_id}/result").json()
        if verdict["status"] == "succeeded":
            assert result == expected
        else:
            assert (verdict["status"], result["code"]) == ("cancelled", "job_cancelled")


def test_an_idempotency_key_gives_one_job_however_many_send_it_at_once(service):
    def send(_):
        body = {**TINY_JOB, "seed": None}
        return service.post(SUBMIT, json=body, headers={"Idempotency-Key": "at once"}).json()["id"]

    with ThreadPoolExecutor(8) as pool:
        assert len(set(pool.map(send, range(16)))) == 1


def test_an_idempotency_key_belongs_to_one_body_until_its_job_is_deleted(service):
    headers = {"Idempotency-Key": "one body"}
    first = service.post(SUBMIT, json=TINY_JOB, headers=headers)
    other = service.post(SUBMIT, json={**TINY_JOB, "seed": 2}, headers=headers)
    assert (other.status_code, other.json()["code"]) == (422, "idempotency_conflict")
    service.delete(first.headers["location"])
    assert service.post(SUBMIT, json={**TINY_JOB, "seed": 2}, headers=headers).status_code == 202


def test_a_repeat_finds_its_job_after_the_dataset_has_gone(service):
    dataset_id = service.upload(TRIAL_CSV)
    request = {"json": on_dataset(TINY_JOB, dataset_id), "headers": {"Idempotency-Key": "gone"}}
    first = service.post(SUBMIT, **request).json()
    service.delete(f"/v1/datasets/{dataset_id}")
    assert service.post(SUBMIT, **request).json()["id"] == first["id"]


def test_bad_input_is_refused_before_there_is_a_job(service):
    before = service.get("/v1/jobs").json()["items"]
    response = service.post(SUBMIT, json={**TINY_JOB, "reference_arm": "C"})
    assert (response.status_code, response.json()["errors"][0]["field"]) == (422, "reference_arm")
    after = service.get("/v1/jobs").json()["items"]
    assert [job["id"] for job in after] == [job["id"] for job in before]


def test_pages_hold_every_job_once_while_more_arrive(service):
    made = [service.submit(BOOTSTRAP, TINY_JOB) for _ in range(5)]
    seen, query = [], {"limit": 2, "kind": BOOTSTRAP}
    while len(seen) < 5:
        page = service.get("/v1/jobs", params=query).json()
        seen += [job["id"] for job in page["items"]]
        query["cursor"] = page["next_cursor"]
        service.submit(BOOTSTRAP, TINY_JOB)
    assert seen[:5] == made[::-1]


def test_the_list_is_filtered_by_status(service, endless_job):
    service.run_job(BOOTSTRAP, TINY_JOB)
    service.post(f"/v1/jobs/{endless_job}/cancel")
    jobs = service.get("/v1/jobs", params={"status": "cancelled"}).json()["items"]
    assert jobs[0]["id"] == endless_job
    assert {job["status"] for job in jobs} == {"cancelled"}
