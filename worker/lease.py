"""Keeps a step's lease from a thread, and stops a step that is not wanted or is out of time."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Self

from redis import RedisError

from worker.steps import Step, StepAbandonedError, fail_job, renew_lease
from worker.store import Store

_ABANDON = signal.SIGUSR2


class Lease:
    """For the main thread, as only that one can be interrupted by a signal."""

    def __init__(self, store: Store, step: Step) -> None:
        self._store = store
        self._step = step
        self._deadline = time.monotonic() + store.settings.max_chunk_seconds
        self._released = threading.Event()
        self._abandoned = False
        self._computing = False

    def __enter__(self) -> Self:
        signal.signal(_ABANDON, self._interrupt)
        threading.Thread(target=self._keep, args=(threading.get_ident(),), daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._released.set()

    @contextmanager
    def interruptible(self) -> Iterator[None]:
        """The code inside may be ended by a StepAbandonedError at any point."""
        self._computing = True
        try:
            yield
        finally:
            self._computing = False

    def _interrupt(self, *_: object) -> None:
        if self._computing and self._abandoned:
            raise StepAbandonedError

    def _keep(self, computing_thread: int) -> None:
        while not self._released.wait(self._pause()):
            with suppress(RedisError):
                if self._computing and time.monotonic() >= self._deadline:
                    self._time_out()
                if not renew_lease(self._store, self._step):
                    self._abandoned = True
                    signal.pthread_kill(computing_thread, _ABANDON)

    def _pause(self) -> float:
        beat, left = self._store.settings.beat_seconds, self._deadline - time.monotonic()
        return left if 0 < left < beat else beat

    def _time_out(self) -> None:
        message = (
            f"One step ran for more than {self._store.settings.max_chunk_seconds:g} seconds "
            "(the setting INTERLOOK_MAX_CHUNK_SECONDS)."
        )
        fail_job(self._store, self._step, "time_limit", message)
