"""How often the 95 % intervals (value +/- 1.96 std) of e2 and transmittance hold the truth, over seeded records.

    python benchmarks/coverage.py [RECORDS]

Every reading carries the noise, that at t = 0 and the front's too. The start and the window are found by the fit.
"""

import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np
from scipy.signal import lfilter

from condrad.cases.case import Case, load_case
from condrad.estimation.rigs.hot_wire.heater import wire_heater
from condrad.fitting import fit
from condrad.thermograms.reading import read_thermogram
from condrad.thermograms.thermogram import Thermogram

REFERENCE = Path(__file__).parent.parent / "tests" / "reference"
NOISE_K = 0.01
TARGETS = {0.0: (92, 98), 0.8: (88, 100), 0.95: (88, 100)}

type Experiment = tuple[Thermogram, Case, dict[str, float]]


def hot_wire() -> Experiment:
    truth = {"conductivity": 0.22, "volumetric_heat_capacity": 6.11e5}
    case = load_case(REFERENCE / "wire_hot_light.toml", {"radiation.model": "none"})
    times = np.arange(1001.0)
    rise = wire_heater(case, 1773.15).rise(times, 0.01, *truth.values())
    return Thermogram(times, {"tc1": 1773.15 + rise}), case, truth


def hot_plane() -> Experiment:
    truth = {"conductivity": 0.1789, "volumetric_heat_capacity": 894400}
    return read_thermogram(REFERENCE / "plane_alumina.csv"), load_case(REFERENCE / "plane_alumina.toml"), truth


def noisy(clean: Thermogram, correlation: float, seed: int) -> Thermogram:
    """With noise of which each reading keeps the share `correlation` of the last one's."""
    generator = np.random.default_rng(seed)
    temperatures = {}
    for name, values in clean.temperatures.items():
        shocks = generator.normal(0, NOISE_K, values.size)
        shocks[1:] *= np.sqrt(1 - correlation**2)
        temperatures[name] = values + lfilter([1], [1, -correlation], shocks)
    return Thermogram(clean.times, temperatures)


def coverage(method: str, experiment: Callable[[], Experiment], correlation: float, records: int) -> dict[str, float]:
    """In percent, by parameter."""
    clean, case, truth = experiment()
    hits = dict.fromkeys(truth, 0)
    for seed in range(records):
        parameters = fit(noisy(clean, correlation, seed), case, method).parameters
        for name, value in truth.items():
            hits[name] += abs(parameters[name].value - value) <= 1.96 * parameters[name].std
    return {name: 100 * count / records for name, count in hits.items()}


def main(records: int) -> int:
    missed = 0
    print(f"{records} records, noise {NOISE_K} K\nmethod         correlation  conductivity  heat capacity  target")
    for method, experiment in (("e2", hot_wire), ("transmittance", hot_plane)):
        for correlation, (least, most) in TARGETS.items():
            first, second = coverage(method, experiment, correlation, records).values()
            missed += not least <= min(first, second) <= max(first, second) <= most
            print(f"{method:14} {correlation:11g}  {first:10.1f} %  {second:11.1f} %  {least} to {most} %", flush=True)
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if sys.argv[1:] else 400))
