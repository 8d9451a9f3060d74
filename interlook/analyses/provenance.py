"""The record that lets a result be run again."""

import platform

import numpy as np
import scipy

from interlook import __version__
from interlook.data.cohorts import Cohort
from schemas.base import Provenance, Request

VERSIONS = {
    "interlook": __version__,
    "python": platform.python_version(),
    "numpy": np.__version__,
    "scipy": scipy.__version__,
}


def provenance(analysis: str, request: Request, cohort: Cohort | None = None) -> Provenance:
    return Provenance(
        analysis=analysis,
        versions=VERSIONS,
        data_sha256=cohort.sha256 if cohort else None,
        columns=dict(cohort.columns) if cohort else {},
        request=request.model_dump(mode="json", exclude={"data"}),
        seed=getattr(request, "seed", None),
    )
