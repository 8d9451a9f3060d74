"""A name for this build that changes whenever its numbers could."""

import hashlib
import platform
from functools import cache
from importlib.metadata import version
from pathlib import Path

import interlook
import schemas


@cache
def engine_version() -> str:
    """The package's version, and a digest of the engine's source and of what it computes with."""
    digest = hashlib.sha256()
    libraries = [version(library) for library in ("numpy", "scipy", "pandas")]
    digest.update(repr([platform.python_version(), platform.machine(), *libraries]).encode())
    for package in (interlook, schemas):
        folder = Path(package.__path__[0])
        for source in sorted(folder.rglob("*.py")):
            digest.update(source.relative_to(folder).as_posix().encode() + source.read_bytes())
    return f"{interlook.__version__}+{digest.hexdigest()[:12]}"
