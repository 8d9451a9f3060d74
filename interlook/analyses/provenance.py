"""The record that lets a result be run again."""

import platform

import numpy as np
import scipy

from interlook import __version__
from schemas.base import Provenance, Request

VERSIONS = {
    "interlook": __version__,
    "python": platform.python_version(),
    "numpy": np.__version__,
    "scipy": scipy.__version__,
}


def provenance(analysis: str, request: Request, data_sha256: str | None = None) -> Provenance:
    return Provenance(
        analysis=analysis,
        versions=VERSIONS,
        data_sha256=data_sha256,
        request=request.model_dump(mode="json", exclude={"data"}),
        seed=getattr(request, "seed", None),
    )
