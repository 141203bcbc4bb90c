"""A coupled fit of a finite hot wire in 3D with thermocouple bodies: its errors, and its cost in runs of its own case.

    python benchmarks/coupled_3d.py

The record has 0.01 K of noise and no other flaw, and is made on a mesh that the fit does not use.
"""

import sys
from dataclasses import replace

from coupled import timed

from condrad import fit, load_case, simulate
from condrad.cli.new import EXAMPLES
from condrad.estimation.comparison import comparison
from condrad.thermograms.noise import disturbed

TOLERANCE, MOST_RUNS = 1.0, 20
BODY = {"preset": "steel", "radius": "0.25 mm"}


def main() -> int:
    case = load_case(EXAMPLES / "hot-wire-3d.toml", {"radiation.model": "p1", "record.ideal": True})
    sensors = {"tc1": {"distance": 0.010, "body": BODY}, "tc2": {"distance": 0.015, "body": BODY}}
    case = replace(case, rig=replace(case.rig, sensors=sensors))
    result, one = timed(lambda: simulate(case))
    print(f"one run: {result.unknowns:,} unknowns, {one:.1f} s", flush=True)
    record = disturbed(simulate(case.with_values({"solver.refinement": 1.15})).thermogram, 1, white=0.01)
    estimate, whole = timed(lambda: fit(record, replace(case, sample=None), "coupled", sensor=["tc1", "tc2"]))
    truth = comparison(estimate, case)
    assert truth is not None
    errors = truth.conductivity_bias_percent, truth.heat_capacity_bias_percent
    print(estimate, estimate.notes[-1], f"errors of kc + kr and C in %: {errors}", sep="\n")
    print(f"cost: {whole / one:.1f} runs (target: {MOST_RUNS})")
    return int(any(error is None or abs(error) > TOLERANCE for error in errors) or whole > MOST_RUNS * one)


if __name__ == "__main__":
    sys.exit(main())
