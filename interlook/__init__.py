"""The Interlook engine: data in, estimates out, with no web or queue code."""

import os

__version__ = "0.1.0"

# BLAS results differ in their last bits between thread counts, so pin one before NumPy loads.
for _library in ("OMP_NUM", "OPENBLAS_NUM", "MKL_NUM", "VECLIB_MAXIMUM"):
    os.environ[f"{_library}_THREADS"] = "1"

# Having freed one block this large, glibc keeps smaller ones for reuse. Otherwise it hands NumPy's
# temporaries back to the system each time, and their page faults cost a tenth of a simulation.
bytes(24 << 20)
