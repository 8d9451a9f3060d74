"""Celery's part: a message that sends one free worker process to the store for a step.

A message names no job, so a lost or repeated one does no harm. One is sent whenever steps are
waiting and the queue is empty: by a submission, by a process as it starts and ends a step, and by
the sweep. Each process that takes a step thus calls the next, until all are busy.
"""

import logging
from urllib.parse import parse_qs, urlsplit

from celery import Celery
from kombu.exceptions import KombuError
from redis import RedisError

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
            # Not `broker_url`, which another program's CELERY_BROKER_URL would override.
            broker_read_url=_broker_url(str(settings.redis_url)),
            broker_write_url=_broker_url(str(settings.redis_url)),
            broker_transport_options={
                "ack_emulation": False,
                "max_retries": 0,
                "socket_timeout": settings.redis_timeout_seconds,
                "socket_connect_timeout": settings.redis_timeout_seconds,
            },
            broker_channel_error_retry=True,
            task_default_queue=self._queue,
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


def _broker_url(url: str) -> str:
    """Kombu spells a socket's URL differently, and checks no certificate unless it is told to."""
    parts = urlsplit(url)
    query = parse_qs(parts.query)
    if parts.scheme == "unix":
        return f"redis+socket://{parts.netloc}{parts.path}?virtual_host={query.get('db', '0')[0]}"
    if parts.scheme == "rediss" and "ssl_cert_reqs" not in query:
        return f"{url}{'&' if query else '?'}ssl_cert_reqs=required"
    return url
