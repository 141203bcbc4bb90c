"""An e2 fit of 10,000 readings against one run of wire_hot_light.

    python benchmarks/fitting.py

The fit finds its own start and window and makes its whole budget. The target is for that call against a whole
`condrad run`. The ratios of call to call and of command to command are printed too; `condrad fit` is mostly imports.
"""

import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from condrad.cases.case import load_case
from condrad.estimation.rigs.hot_wire.heater import wire_heater
from condrad.fitting import fit
from condrad.simulation.run import simulate
from condrad.thermograms.thermogram import Thermogram
from condrad.thermograms.writing import write_thermogram

CASE = Path(__file__).parent.parent / "tests" / "reference" / "wire_hot_light.toml"
READINGS = 10_000
TARGET = 0.25


def seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """The median, after one call to warm the caches."""
    times = []
    for _ in range(repeats + 1):
        begun = time.perf_counter()
        work()
        times.append(time.perf_counter() - begun)
    return statistics.median(times[1:])


def command(*words: object) -> float:
    line = [Path(sys.executable).with_name("condrad"), *map(str, words)]
    return seconds(lambda: subprocess.run(line, check=True, capture_output=True), repeats=3)


def main() -> int:
    case = load_case(CASE)
    times = np.linspace(0, 1000, READINGS)
    rise = wire_heater(case, 1773.15).rise(times, 0.01, 0.22, 6.11e5)
    record = Thermogram(times, {"tc1": 1773.15 + rise + np.random.default_rng(0).normal(0, 0.01, READINGS)})
    fitting, solving = seconds(lambda: fit(record, case, "e2"), repeats=15), seconds(lambda: simulate(case))
    with tempfile.TemporaryDirectory() as directory:
        write_thermogram(record, Path(directory) / "record.csv")
        running = command("run", CASE, "-o", directory, "--no-report", "--overwrite")
        whole = command("fit", Path(directory) / "record.csv", "--case", CASE, "--method", "e2")
    print(f"fit() {fitting:.3f} s, simulate() {solving:.3f} s, condrad fit {whole:.2f} s, condrad run {running:.2f} s")
    print(f"fit() over condrad run        {fitting / running:.3f}  (target: under {TARGET})")
    print(f"fit() over simulate()         {fitting / solving:.3f}")
    print(f"condrad fit over condrad run  {whole / running:.3f}")
    return int(fitting / running >= TARGET)


if __name__ == "__main__":
    sys.exit(main())
