"""Every setting of the service. Each is an `INTERLOOK_*` variable."""

import ipaddress
import os
from functools import lru_cache
from pathlib import Path
from typing import Annotated

from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt, field_validator
from pydantic_settings import NoDecode

from worker.settings import WorkerSettings


class StartError(Exception):
    """A command cannot go on, for a reason that its user can put right."""


@lru_cache(maxsize=16)  # Every request asks.
def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _half_of_memory() -> int:
    return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") // 2


class Settings(WorkerSettings):
    host: str = "127.0.0.1"
    port: int = Field(8000, ge=0, le=65535)
    data_dir: Path = Field(Path(".interlook"), validate_default=True)
    allow_anonymous: bool = False
    allowed_hosts: Annotated[tuple[str, ...], NoDecode] = ()
    max_queued_jobs: PositiveInt = 1_000
    max_concurrent_requests: PositiveInt = 64
    max_wait_seconds: NonNegativeFloat = 300
    max_store_bytes: PositiveInt = Field(default_factory=_half_of_memory)
    body_timeout_seconds: PositiveFloat = 60
    stop_seconds: PositiveInt = 20

    @field_validator("data_dir")
    @classmethod
    def _absolute(cls, folder: Path) -> Path:
        return folder.expanduser().resolve()

    @field_validator("allowed_hosts", mode="before")
    @classmethod
    def _split(cls, hosts: object) -> object:
        return hosts.lower().replace(",", " ").split() if isinstance(hosts, str) else hosts
