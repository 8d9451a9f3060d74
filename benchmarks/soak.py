"""Mixed jobs through two API processes and two workers, while processes are killed at random.

Every accepted job must end with exactly the result of an undisturbed run in this process, and
every accepted dataset must still be there. All of it runs on loopback and ends by itself.
"""

import argparse
import json
import os
import random
import shutil
import signal
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import cycle, islice
from pathlib import Path
from typing import Any

import httpx

from interlook.analyses.base import JobAnalysis
from interlook.analyses.registry import ANALYSES
from tests import jobs
from tests.redis_server import RedisServer, free_port
from tests.running import Client, Process, wait_for

OUTPUT = Path(__file__).parent / "output"
VICTIMS = ("worker's child", "worker", "api", "redis", "everything")


@dataclass
class Accepted:
    id: str
    kind: str
    body: dict[str, Any]
    cancelled: bool = False


class Cluster:
    """On default settings. A killed process is started again at once, as a supervisor would."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._ports = [free_port(), free_port()]
        self.redis = RedisServer(folder / "redis")
        self.redis.start()
        self.history: list[Process] = []
        self.datasets: list[dict[str, Any]] = []
        self.apis = [self._start("api", index) for index in range(2)]
        self.workers = [self._start("worker", index) for index in range(2)]
        self.clients = [Client(f"http://127.0.0.1:{port}") for port in self._ports]

    def _start(self, role: str, index: int) -> Process:
        settings = {"redis_url": self.redis.url, "port": self._ports[index], "log_level": "debug"}
        self.history.append(Process(self._folder, role, **settings))
        return self.history[-1]

    def kill(self, victim: str, index: int) -> bool:
        """False if there was no such process to kill."""
        if victim == "worker's child":
            return self._kill_child(self.workers[index])
        doomed = [
            (role, processes, each)
            for role, processes in (("api", self.apis), ("worker", self.workers))
            for each in range(2)
            if victim == "everything" or (victim, index) == (role, each)
        ]
        for _, processes, each in doomed:
            processes[each].kill()
        if victim in ("redis", "everything"):
            self.redis.kill()
            self.redis.start()
        for role, processes, each in doomed:
            processes[each] = self._start(role, each)
        return True

    def _kill_child(self, worker: Process) -> bool:
        steps = worker.events("Step started")
        with suppress(IndexError, ProcessLookupError):
            os.kill(steps[-1]["pid"], signal.SIGKILL)
            return True
        return False

    def await_processes(self) -> None:
        for api, worker in zip(self.apis, self.workers, strict=True):
            api.await_event("API ready")
            worker.await_event("Worker ready")

    def close(self) -> None:
        for process in (*self.apis, *self.workers):
            process.kill()
        self.redis.kill()

    def ask(self, method: str, path: str, **request: Any) -> httpx.Response:
        """Try either API until one answers, as a careful client would."""

        def attempt() -> httpx.Response | None:
            with suppress(httpx.TransportError):
                response = random.choice(self.clients).request(method, path, **request)
                if response.status_code != 503:
                    return response
            time.sleep(0.1)
            return None

        response: httpx.Response = wait_for(attempt, f"an answer to {method} {path}")
        return response


def requests(count: int, chance: random.Random) -> list[tuple[str, dict[str, Any]]]:
    """Every kind's example, and simulations of many chunks, with several seeds."""
    examples = [
        (name, dict(analysis.example))
        for name, analysis in ANALYSES.items()
        if isinstance(analysis, JobAnalysis)
    ]
    mixed = [*examples, (jobs.BOOTSTRAP, jobs.TINY_JOB)]
    mixed += [(jobs.SIMULATION, jobs.simulation(chunks)) for chunks in (4, 12, 30)]
    chosen = []
    for kind, body in islice(cycle(mixed), count):
        seeded = "seed" in ANALYSES[kind].request_type.model_fields
        chosen.append((kind, body | {"seed": chance.randrange(3)} if seeded else body))
    chance.shuffle(chosen)
    return chosen


def submit(cluster: Cluster, number: int, kind: str, body: dict[str, Any]) -> Accepted:
    sent = body
    if body.get("data") == jobs.TINY_JOB["data"]:
        dataset = cluster.ask("POST", "/v1/datasets", content=jobs.TRIAL_CSV).raise_for_status()
        sent = jobs.on_dataset(body, dataset.json()["id"])
        cluster.datasets.append(dataset.json())
    headers = {"Idempotency-Key": f"soak-{number}"}
    job = cluster.ask("POST", f"/v1/jobs/{kind}", json=sent, headers=headers).raise_for_status()
    accepted = Accepted(job.json()["id"], kind, body)
    if number % 20 == 19:
        after = cluster.ask("POST", f"/v1/jobs/{accepted.id}/cancel").raise_for_status()
        accepted.cancelled = after.json()["status"] == "cancelled"
    return accepted


@contextmanager
def killing(cluster: Cluster, chance: random.Random, pause: float) -> Iterator[Counter[str]]:
    """Kill from a thread, each kind of victim as often as another. Gives the running count."""
    done = threading.Event()
    kills: Counter[str] = Counter()

    def run() -> None:
        victims: list[str] = []
        while not done.wait(pause * chance.uniform(0.5, 1.5)):
            victims = victims or chance.sample(VICTIMS, len(VICTIMS))
            victim = victims.pop()
            kills[victim] += cluster.kill(victim, chance.randrange(2))
            # Otherwise a slow machine would spend the whole soak starting processes.
            cluster.await_processes()

    with ThreadPoolExecutor(1) as pool:
        killer = pool.submit(run)
        try:
            yield kills
        finally:
            done.set()
        killer.result()


def verdict(cluster: Cluster, job: Accepted) -> str:
    answer = cluster.ask("GET", f"/v1/jobs/{job.id}/result")
    if job.cancelled:
        return "cancelled" if answer.json().get("code") == "job_cancelled" else "corrupt"
    if not answer.is_success:
        return "lost"
    return "identical" if answer.json() == jobs.undisturbed(job.kind, job.body) else "corrupt"


def soak(cluster: Cluster, options: argparse.Namespace) -> dict[str, Any]:
    cluster.await_processes()
    started = time.monotonic()
    with killing(cluster, random.Random(options.seed), options.pause) as kills:
        accepted = []
        for number, (kind, body) in enumerate(requests(options.jobs, random.Random(options.seed))):
            accepted.append(submit(cluster, number, kind, body))
            time.sleep(0.3)
        for job in accepted:
            while time.monotonic() - started < options.minutes * 60:
                state = cluster.ask("GET", f"/v1/jobs/{job.id}", headers={"Prefer": "wait=5"})
                if state.status_code == 404 or state.json()["finished_at"]:
                    break
    seconds = time.monotonic() - started
    datasets = [cluster.ask("GET", f"/v1/datasets/{d['id']}").json() == d for d in cluster.datasets]
    events = [event for each in cluster.history for event in each.events("Step ended", stored=True)]
    lost = [event for each in cluster.history for event in each.events("Step lost its worker")]
    return {
        "seconds": round(seconds),
        "kinds": Counter(job.kind for job in accepted),
        "kills": kills,
        "steps_stored": len(events),
        "steps_lost_and_rerun": len(lost),
        "jobs": Counter(verdict(cluster, job) for job in accepted),
        "extra_jobs": cluster.redis.client.zcard("interlook:owner:anonymous:job") - len(accepted),
        "datasets": Counter("intact" if same else "lost" for same in datasets),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--pause", type=float, default=3, help="mean seconds between kills")
    parser.add_argument("--minutes", type=float, default=20, help="when to stop waiting for jobs")
    options = parser.parse_args()
    folder = Path(tempfile.mkdtemp(prefix="interlook-soak-"))
    cluster = Cluster(folder)
    try:
        report = soak(cluster, options)
    finally:
        cluster.close()
    OUTPUT.mkdir(exist_ok=True)
    (OUTPUT / "soak.json").write_text(text := json.dumps(report, indent=2))
    print(text)
    outcomes = {*report["jobs"], *report["datasets"]}
    if report["extra_jobs"] or outcomes & {"lost", "corrupt"}:
        raise SystemExit(f"The soak failed. Its logs are in {folder}.")
    shutil.rmtree(folder)


if __name__ == "__main__":
    main()
