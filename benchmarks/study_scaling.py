"""Does a study gain from a second rank, and does its memory stay flat?

    python benchmarks/study_scaling.py [--share 1/1] [--cases 500] [--only ranks|memory]

The times are of the whole command, report included.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

EXAMPLE = Path(__file__).parent.parent / "condrad" / "cases" / "examples" / "study-penazzi.toml"
PROGRAMS = Path(sys.executable).parent


def seconds(ranks: int, share: str) -> float:
    with tempfile.TemporaryDirectory() as directory:
        command = [PROGRAMS / "condrad", "study", EXAMPLE, "-o", directory, "--share", share]
        started = time.perf_counter()
        subprocess.run([PROGRAMS / "mpirun", "-n", str(ranks), *command], check=True, capture_output=True)
        return time.perf_counter() - started


def compare_ranks(share: str) -> None:
    seconds(1, "1/48")
    one, two = seconds(1, share), seconds(2, share)
    print(f"one rank {one:.1f} s, two ranks {two:.1f} s: {one / two:.2f} times as fast (target 1.7)")


def watch_memory(count: int) -> None:
    """Each case is a 2D hot wire with a mesh of its own, so that whatever a case leaves behind adds up."""
    import condrad
    from condrad.files import read_toml

    ranges = {
        "sample.extinction": {"from": 1e3, "to": 1e4, "scale": "log"},
        "rig.sensors.tc2.distance": {"from": "12 mm", "to": "18 mm"},
    }
    study = read_toml(EXAMPLE) | {"sweep": {}, "hypercube": {"count": count, "ranges": ranges}}
    overrides = {
        "initial_temperature": "1000 degC",
        "sample": {"conductivity": 0.5, "volumetric_heat_capacity": 1e6},
        "solver.accuracy": "draft",
    }
    resident: dict[int, float] = {}

    def note(fraction: float, _: str) -> None:
        pages = int(Path("/proc/self/statm").read_text().split()[1])
        resident.setdefault(round(fraction * count), pages * os.sysconf("SC_PAGE_SIZE") / 1e6)

    with tempfile.TemporaryDirectory() as directory:
        result = condrad.run_study(study, directory, overrides=overrides, report=False, progress=note)
    marks = [count * fifth // 5 for fifth in range(1, 6)]
    print(", ".join(f"{resident[mark]:.0f} MB after {mark} cases" for mark in marks), f"({result.failed} failed)")
    print(f"growth over the last four fifths: {resident[count] / resident[marks[0]] - 1:+.1%} (target: under 5 %)")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--share", default="1/1", help="of the 48 cases, for a quick try")
    parser.add_argument("--cases", type=int, default=500)
    parser.add_argument("--only", choices=("ranks", "memory"))
    arguments = parser.parse_args()
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if arguments.only != "memory":
        compare_ranks(arguments.share)
    if arguments.only != "ranks":
        watch_memory(arguments.cases)


if __name__ == "__main__":
    main()
