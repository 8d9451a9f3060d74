"""Celery's part: a message that sends one free worker process to the store for a step.

A message names no job, so a lost or repeated one does no harm. One is sent whenever steps are
waiting and the queue is empty: by a submission, by a process as it starts and ends a step, and by
the sweep. Each process that takes a step thus calls the next, until all are busy.
"""

import logging
from typing import Any
from urllib.parse import quote, urlsplit

from celery import Celery
from kombu.entity import Queue
from kombu.exceptions import KombuError
from redis import RedisError
from redis.connection import parse_url

from worker.logs import log
from worker.store import Store, key

STEP_TASK = "interlook.run_step"


class Dispatcher:
    def __init__(self, store: Store) -> None:
        settings = store.settings
        self._store = store
        self._queue = key("queue", store.engine)
        self.celery = Celery("interlook", set_as_current=False, fixups=[])
        self.celery.conf.update(
            **_broker_settings(str(settings.redis_url)),
            broker_transport_options={
                "ack_emulation": False,
                # A connection that died unannounced is dropped after two of these, not after 51 s.
                "health_check_interval": settings.lease_seconds / 2,
                "max_retries": 0,
                "socket_timeout": settings.redis_timeout_seconds,
                "socket_connect_timeout": settings.redis_timeout_seconds,
            },
            broker_channel_error_retry=True,
            task_default_queue=self._queue,
            # Declaring is a write, so a worker could not start, or sweep, on a full store.
            task_queues=[Queue(self._queue, no_declare=True)],  # type: ignore[no-untyped-call]
            task_ignore_result=True,
            task_publish_retry=False,
            # The lease stops a step at its time limit. This kills a process that does not heed it.
            task_time_limit=settings.max_chunk_seconds + 2 * settings.lease_seconds,
            worker_disable_prefetch=True,
            worker_enable_remote_control=False,
            worker_lost_wait=1,
            worker_proc_alive_timeout=60,
        )

    def call_worker(self) -> None:
        """Never fails: the sweep makes up for a message that could not be sent."""
        try:
            reads = self._store.redis.pipeline(transaction=False)
            reads.exists(key("runnable", self._store.engine)).llen(self._queue)
            steps_waiting, messages = reads.execute()
            if steps_waiting and not messages:
                self.celery.send_task(STEP_TASK, ignore_result=True)
        except (RedisError, KombuError, OSError) as error:
            log("Could not call a worker", logging.WARNING, cause=type(error).__name__)


def _broker_settings(url: str) -> dict[str, Any]:
    """The same Redis for Kombu, which reads URLs differently and by default trusts any server."""
    parts, options = urlsplit(url), parse_url(url)  # type: ignore[no-untyped-call]
    database = options.get("db", 0)
    # The URL may have had these in its query, where Kombu does not look.
    user, password = (quote(options.get(name, ""), safe="") for name in ("username", "password"))
    login = f"{user}:{password}@" if user or password else ""
    if parts.scheme == "unix":
        broker = f"redis+socket://{login}{parts.path}?virtual_host={database}"
    else:
        broker = f"redis://{login}{parts.netloc.rpartition('@')[2]}/{database}"
    tls = {name: value for name, value in options.items() if name.startswith("ssl_")}
    return {
        # Not `broker_url`, which another program's CELERY_BROKER_URL would override.
        "broker_read_url": broker,
        "broker_write_url": broker,
        "broker_use_ssl": parts.scheme == "rediss" and {"ssl_cert_reqs": "required", **tls},
    }
