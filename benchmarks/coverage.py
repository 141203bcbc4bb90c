"""How often the 95 % intervals of each method hold the truth, on seeded records with all ordinary flaws at once.

    python benchmarks/coverage.py                  # 200 hot-wire records for coupled, and 180 for each other method
    python benchmarks/coverage.py --methods coupled --records 20 --unmeasured

benchmarks/flaws.py makes the records. An interval is the value +/- 1.96 std, or the bounds of a parameter that is not
determined. The bound on an uncertainty is the linearised one of Cramer and Rao, from differences of simulations, with
doubts of 0.2 mm, 0.5 % in the power, 0.3 s in the start and 0.5 s in the lag, and a free drift and offsets. For the
conduction-only methods it is that of their own window and sensors. With `--keep DIR` the rows are stored there, and a
later call computes only what is missing.
"""

import argparse
import json
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import flaws
import numpy as np
from coupled import timed
from scipy.linalg import block_diag

from condrad import Case, CondradError, fit, load_case
from condrad.estimation.comparison import comparison
from condrad.estimation.criteria import validity_warnings
from condrad.simulation.forward import forward_model
from condrad.simulation.run import simulate

REFERENCE = Path(__file__).parent.parent / "tests" / "reference"
JUDGED = {
    "coupled": ("effective_conductivity", "volumetric_heat_capacity", "conductivity", "extinction"),
    "e2": ("conductivity", "volumetric_heat_capacity"),
    "transmittance": ("conductivity", "volumetric_heat_capacity"),
    "lag": ("diffusivity",),
}
LEAST_COVERAGE, WIDEST, MOST_RUNS = 92, 1.5, 40
BOUND_EVERY = 4
type Row = dict[str, Any]


def drawn_case(method: str, random: np.random.Generator) -> Case:
    def between(least: float, most: float) -> float:
        return float(np.exp(random.uniform(np.log(least), np.log(most))))

    sample = {"conductivity": between(0.1, 0.5), "volumetric_heat_capacity": between(2.5e5, 1e6)}
    opaque = {"rig.dimension": 1, "radiation.model": "none"}
    if method == "transmittance":
        return load_case(
            REFERENCE / "plane_alumina.toml",
            opaque | {"sample": sample, "rig.flux": 40, "duration": 1200, "output_interval": 2},
        )
    if method == "lag":
        sample = {"conductivity": between(0.6, 1.5), "volumetric_heat_capacity": between(1e6, 2e6)}
        return load_case(REFERENCE / "cylinder_cryolite.toml", opaque | {"sample": sample})
    extinction, share = between(2000, 9000), random.uniform(0.2, 1)
    sample |= {"absorption": share * extinction, "scattering": (1 - share) * extinction}
    changes = {"rig.dimension": 1, "duration": 700, "output_interval": 1, "sample": sample}
    case = load_case(REFERENCE / "wire_hot_light.toml", changes | {"initial_temperature": f"{between(1100, 1700)} K"})
    case = replace(case, rig=replace(case.rig, sensors={name: case.rig.sensors[name] for name in ("tc1", "tc2")}))
    return drawn_case(method, random) if method == "e2" and validity_warnings(case, "e2", "tc2") else case


def bound(
    method: str, case: Case, sensors: tuple[str, ...], window: tuple[float, float], doubt: float
) -> dict[str, float]:
    """The least relative uncertainties of the conductivity, the heat capacity and the diffusivity."""
    step, times = 1e-3, case.output_times
    model, sample = forward_model(case, times), case.to_table()["sample"]
    inside = (times >= window[0]) & (times <= window[1] * (1 + 1e-9))
    if method == "lag":  # Its formula has only the square of the radius to doubt, and the noise of a mean.
        return {"diffusivity": 2 * doubt / max(value for _, value in case.rig.sensor_distances().values())}

    def curves(variant: Case) -> np.ndarray:
        thermogram = model(variant)
        return np.array([thermogram[name] for name in sensors]) - case.initial_temperature

    def rows(heated: np.ndarray, before: Any = 0.0) -> np.ndarray:
        baseline = np.broadcast_to(before, (len(sensors), flaws.BASELINE_READINGS))
        return np.hstack([baseline, heated[:, inside]]).ravel()

    plain = curves(case)
    free = [
        name
        for name in sample
        if name in JUDGED["e2"] or (method == "coupled" and name in ("absorption", "scattering"))
    ]
    doubts = {
        key: (value, doubt / value) for name, (key, value) in case.rig.sensor_distances().items() if name in sensors
    }
    doubts[f"rig.{case.rig.drive_key}"] = case.rig.drive.values[0], flaws.POWER if method != "transmittance" else 1e3
    moved = {f"sample.{name}": (sample[name], 3.0) for name in free} | doubts
    columns = [
        rows(curves(case.with_values({key: value * (1 + step)})) - plain) / step for key, (value, _) in moved.items()
    ]
    clock = case.output_interval * np.arange(-flaws.BASELINE_READINGS, 0)
    columns += [rows(np.gradient(plain, times, axis=1)), rows(np.tile(times, (len(sensors), 1)), clock)]
    stds = [*(std for _, std in moved.values()), np.hypot(0.3, 0.5), 1e3]
    if method == "e2":  # It fits an offset of its own, for the heat that radiation carries ahead.
        columns, stds = [*columns, rows(np.ones(plain.shape))], [*stds, 1e3]
    offsets = block_diag(*[np.ones((flaws.BASELINE_READINGS + inside.sum(), 1))] * len(sensors))
    design = np.column_stack([*columns, offsets]) / flaws.NOISE
    covariance = np.linalg.inv(design.T @ design + np.diag([*np.array(stds) ** -2.0, *np.zeros(len(sensors))]))
    radiative = float(case.sample.radiative_conductivity(np.array([case.initial_temperature]))[0]) * (
        method != "transmittance"
    )
    whole, extinction = sample["conductivity"] + radiative, sample.get("absorption", 0) + sample.get("scattering", 0)
    weights = {"conductivity": sample["conductivity"]} | {
        name: -radiative * sample[name] / extinction for name in ("absorption", "scattering") if name in free
    }
    gradient = np.array(
        [weights.get(key.removeprefix("sample."), 0.0) / whole for key in moved]
        + [0.0] * (len(covariance) - len(moved))
    )
    conductivity, capacity = (
        np.sqrt(gradient @ covariance @ gradient),
        np.sqrt(np.diag(covariance))[free.index("volumetric_heat_capacity")],
    )
    return {JUDGED[method][0]: float(conductivity), "volumetric_heat_capacity": float(capacity)}


def trial(method: str, seed: int, measured: bool) -> Row:
    random = np.random.default_rng([seed, list(JUDGED).index(method)])
    case, doubt = drawn_case(method, random), 5e-5 if method == "transmittance" else flaws.DISTANCE
    laboratory = flaws.Laboratory.drawn(case, random, doubt)
    record, built = laboratory.shot(case, random, measured and method != "transmittance", slopes=method != "lag")
    begun = time.process_time()
    try:
        estimate = fit(record, laboratory.stated(case, doubt), method, sensor="tc2" if method == "e2" else None)
    except CondradError as error:
        return {"refused": str(error)}
    row: Row = {"seconds": time.process_time() - begun, "warnings": list(estimate.warnings)}
    truth = comparison(estimate, built)
    assert truth is not None
    for name in JUDGED[method]:
        found, (lower, upper) = estimate.parameters[name], estimate.parameters[name].interval
        row[name] = {"holds": bool((lower or 0) <= truth.truth[name] <= (upper or np.inf))}
        if found.value is not None:
            row[name] |= {"std": found.std / found.value, "score": (found.value - truth.truth[name]) / found.std}
    if seed % BOUND_EVERY == 0:
        row["bounds"] = bound(method, case, estimate.sensors, estimate.window_s, doubt)
        row["cost"] = row["seconds"] / np.median([timed(lambda: simulate(case))[1] for _ in range(3)])
    if method == "coupled":
        row["runs"] = int(estimate.notes[-1].split()[3])
    return row


def report(method: str, rows: list[Row]) -> bool:
    fitted = [row for row in rows if "refused" not in row]
    bounded, met = [row for row in fitted if "bounds" in row], True
    missing = sum(any("misses" in one or "structure" in one for one in row["warnings"]) for row in fitted)
    print(f"\n{method}: {len(rows)} records, {len(rows) - len(fitted)} refused, {missing} with a warning of misfit")
    print(f"  {'':26}{'covered':>9}{'with a value':>14}{'median std':>12}{'over the bound':>16}")
    for name in JUDGED[method]:
        covered = 100 * sum(row[name]["holds"] for row in fitted) / len(rows)
        stds = [row[name].get("std", np.inf) for row in fitted]
        ratios = [row[name].get("std", np.inf) / row["bounds"][name] for row in bounded if name in row["bounds"]]
        ratio = f"{np.median(ratios):16.2f}" if ratios else ""
        print(f"  {name:26}{covered:7.1f} %{np.isfinite(stds).sum():14}{100 * np.median(stds):10.2f} %{ratio}")
        met &= covered >= LEAST_COVERAGE and np.median(ratios or [0]) <= WIDEST
    if method == "coupled":
        cost, runs = np.median([row["cost"] for row in bounded]), np.median([row["runs"] for row in fitted])
        print(f"  median cost: {runs:.0f} simulations, and the processor time of {cost:.0f} (target: {MOST_RUNS})")
        met &= cost <= MOST_RUNS
    return bool(met)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--methods", nargs="+", choices=JUDGED, default=list(JUDGED))
    parser.add_argument("--records", type=int)
    parser.add_argument("--first", type=int, default=0, metavar="SEED")
    parser.add_argument("--unmeasured", action="store_true", help="leave the power out of the records")
    parser.add_argument("--keep", type=Path, metavar="DIR")
    arguments, met = parser.parse_args(), True
    with tempfile.TemporaryDirectory() as temporary:
        (directory := arguments.keep or Path(temporary)).mkdir(parents=True, exist_ok=True)
        for method in arguments.methods:
            rows, count = [], arguments.records or (200 if method == "coupled" else 180)
            for seed in range(arguments.first, arguments.first + count):
                if not (path := directory / f"{method}-{seed}{'-unmeasured' * arguments.unmeasured}.json").exists():
                    path.write_text(json.dumps(trial(method, seed, not arguments.unmeasured)))
                rows.append(json.loads(path.read_text()))
            met &= report(method, rows)
    return int(not met)


if __name__ == "__main__":
    sys.exit(main())
