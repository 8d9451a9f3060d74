"""Time Interlook beside each peer, then as a service, and print the tables of docs/performance.md.

Run as `python -m benchmarks.speed [PART ...]` on an idle Linux machine with two or more cores. The
peers need R with survival and jsonlite, and icenReg or else npsurv. Exits with 1 if a target is
missed.
"""

import argparse
import sys

import interlook  # noqa: F401  (pins BLAS to one thread, here and in R, before NumPy loads)
from benchmarks.speed import peers, scaling, service
from benchmarks.speed.measuring import hardware

PARTS = peers.PARTS | scaling.PARTS | service.PARTS


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}")
    chosen = parser.parse_args().parts or list(PARTS)
    if unknown := set(chosen) - set(PARTS):
        parser.error(f"no such part: {', '.join(unknown)}")
    print(hardware(), "\n\n| Work | Measured | Figure | Target | Met |\n|---|---|---|---|---|")
    missed = False
    for name in chosen:
        for row in PARTS[name]():
            print(row, flush=True)
            missed |= row.met is False
    sys.exit(missed)


if __name__ == "__main__":
    main()
