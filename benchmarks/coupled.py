"""The coupled fit over the 48 hot-wire cases of Penazzi 2022 in radial form: its errors, its cost and its memory.

    python benchmarks/coupled.py                    # the targets, in about two minutes
    python benchmarks/coupled.py --trials e2 absent distance wall ordinates --seed 1 --picture coupled-fit.png

Records have 0.01 K of noise at 1 Hz and no other flaw, which the case states. They are made at `fine` on a mesh that
the fit does not use. The cost is the processor time of the whole fit over that of one run of the same case. A fit is
silent if it is more than 2 % off and no warning says that it misses the record. With `--keep DIR` the records and the
rows are stored there, and a later call computes only what is missing.
"""

import argparse
import json
import resource
import statistics
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from condrad import fit, load_case, simulate
from condrad.cases.case import Case
from condrad.errors import CondradError
from condrad.estimation.comparison import comparison
from condrad.estimation.coupled.sample import PROPERTIES
from condrad.thermograms.noise import disturbed, generator
from condrad.thermograms.thermogram import Thermogram

RIG = Path(__file__).parent.parent / "tests" / "reference" / "wire_hot_light.toml"
SENSORS = ("tc1", "tc2")
NOISE, TOLERANCE, MOST_RUNS, MOST_MEGABYTES = 0.01, 2.0, 30, 500
TARGETS = ("absent", "threefold")
type Row = dict[str, Any]


def cases() -> Iterator[Case]:
    rig = load_case(RIG, {"rig.dimension": 1, "output_interval": 1, "record.ideal": True})
    grid = product((1000, 1500), ((0.1, 2.5e5), (0.5, 1e6)), (500, 1000, 5000, 10000), (1e-4, 0.5, 1))
    for celsius, (conductivity, capacity), extinction, share in grid:
        values = conductivity, capacity, share * extinction, (1 - share) * extinction
        sample = dict(zip((*PROPERTIES[:3], "scattering"), values, strict=True))
        yield rig.with_values({"initial_temperature": f"{celsius} degC", "sample": sample})


def bare(case: Case) -> Case:
    return replace(case, sample=None, radiation=None)


def threefold(case: Case) -> Case:
    """Each value three times too large or too small."""
    sample, random = case.to_table()["sample"], generator(case.fingerprint())
    keys = (*PROPERTIES[:3], "scattering")
    return case.with_values({f"sample.{key}": sample[key] * 3.0 ** random.choice([-1, 1]) for key in keys})


def mistaken(changes: dict[str, Any]) -> Callable[[Case], Case]:
    return lambda case: bare(case).with_values(changes)


FAR_WALL = mistaken({"rig.sample_radius": "63 mm"})
TRIALS: dict[str, tuple[str, Callable[[Case], Case], dict[str, Any]]] = {
    "e2": ("e2 on tc2", lambda case: replace(case, sample=None), {"method": "e2", "sensor": "tc2"}),
    "absent": ("no starting values", bare, {}),
    "threefold": ("starts a factor of 3 off", threefold, {}),
    "baseline": ("initial temperature not given", lambda case: replace(bare(case), initial_temperature=None), {}),
    "distance": ("both distances 2 % long", mistaken({"rig.sensors.tc1": 0.0102, "rig.sensors.tc2": 0.0153}), {}),
    "wall": ("wall 5 % too far", FAR_WALL, {}),
    "free-wall": ("the same, with the wall free", FAR_WALL, {"free": [*PROPERTIES, "rig.sample_radius"]}),
    "ordinates": ("records by discrete ordinates", bare, {}),
}


def record_of(case: Case, model: str, directory: Path) -> Thermogram:
    case = case.with_values({"solver.accuracy": "fine", "solver.refinement": 1.3, "radiation.model": model})
    if not (path := directory / f"{case.fingerprint()[:16]}.npy").exists():
        thermogram = simulate(case).thermogram
        np.save(path, [thermogram[name] for name in SENSORS])
    return Thermogram(case.output_times, dict(zip(SENSORS, np.load(path), strict=True)))


def timed(work: Callable[[], Any]) -> tuple[Any, float]:
    begun = time.process_time()
    return work(), time.process_time() - begun


def trial_row(name: str, case: Case, seed: tuple[int, int], directory: Path) -> Row:
    _, believed, options = TRIALS[name]
    record = record_of(case, "discrete-ordinates" if name == "ordinates" else "p1", directory)
    record, options = disturbed(record, seed, white=NOISE), {"method": "coupled", **options}
    sample = case.to_table()["sample"]
    row: Row = {"stark": case.problem().regions["sample"].stark_number(case.initial_temperature)}
    row["scatters"] = sample["absorption"] < 0.01 * sample["scattering"]
    try:
        estimate, seconds = timed(lambda: fit(record, believed(case), **options))
    except CondradError as error:
        return row | {"refused": str(error)}
    truth = comparison(estimate, case)
    assert truth is not None
    row |= {"conductivity": truth.conductivity_bias_percent, "capacity": truth.heat_capacity_bias_percent}
    row["warned"] = any(not warning.startswith(("The record does not", "P1 is poor")) for warning in estimate.warnings)
    if name != "e2":
        found = [(estimate.parameters[key], value) for key, value in truth.truth.items() if key in estimate.parameters]
        row["deviations"] = [(one.value - true) / one.std for one, true in found if one.value is not None]
        row["bounded"] = [(one.lower or 0) <= true <= (one.upper or np.inf) for one, true in found if not one.value]
    if name in TARGETS:
        row["cost"] = seconds / statistics.median(timed(lambda: simulate(case))[1] for _ in range(3))
    return row


def rows_of(name: str, every: int, seed: int, directory: Path) -> list[Row]:
    rows = []
    for number, case in list(enumerate(cases()))[::every]:
        if not (path := directory / f"{name}-{seed}-{number}.json").exists():
            path.write_text(json.dumps(trial_row(name, case, (seed, number), directory)))
        rows.append(json.loads(path.read_text()))
    return rows


def errors(rows: list[Row], key: str) -> list[float]:
    return [abs(row[key]) for row in rows if row.get(key) is not None]


def within(row: Row) -> bool:
    return all(row.get(key) is not None and abs(row[key]) <= TOLERANCE for key in ("conductivity", "capacity"))


def summary(name: str, rows: list[Row]) -> str:
    sizes = [errors(rows, key) or [np.nan] for key in ("conductivity", "capacity")]
    spread = "".join(f"{statistics.median(part):9.2f}{max(part):9.2f}" for part in sizes)
    valued = [row for row in rows if None not in (row.get("conductivity"), row.get("capacity"))]
    silent = [row for row in valued if not within(row) and not row["warned"]]
    return f"{TRIALS[name][0]:32}{spread}{sum(map(within, rows)):8}{len(rows) - len(valued):10}{len(silent):8}"


def picture(results: dict[str, list[Row]], path: Path) -> None:
    from matplotlib.figure import Figure

    shown = [name for name in ("e2", "absent", "distance", "wall", "ordinates") if name in results]
    figure = Figure(figsize=(2.2 * len(shown) + 0.6, 4.8), layout="constrained")
    grid = figure.subplots(2, len(shown), sharex=True, sharey=True, squeeze=False)
    for (row, key), (column, name) in product(enumerate(("conductivity", "capacity")), enumerate(shown)):
        axes = grid[row, column]
        axes.axhspan(-TOLERANCE, TOLERANCE, color="0.9")
        for scatters, marker, label in (
            (False, "o", "absorbing, ka/β ≥ 0.5"),
            (True, "^", "scattering, ka/β = 0.0001"),
        ):
            points = [(one["stark"], one[key]) for one in results[name] if one["scatters"] == scatters and one.get(key)]
            axes.plot(*np.transpose(points), marker, markersize=4, alpha=0.75, label=label)
        axes.set_yscale("symlog", linthresh=TOLERANCE)
        axes.set_yticks(ticks := [-100, -10, -2, 0, 2, 10, 100], map(str, ticks))
        axes.set(xscale="log", xlabel="Stark number" * row)
        title = TRIALS[name][0] if name == "e2" else f"coupled,\n{TRIALS[name][0]}"
        axes.set_title(title * (not row), fontsize=9)
    grid[0, 0].set_ylabel("error of kc + kr (%)")
    grid[1, 0].set_ylabel("error of C (%)")
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=2, frameon=False)
    figure.savefig(path, dpi=85)


def targets_met(rows: list[Row]) -> bool:
    deviations = np.abs([value for row in rows for value in row.get("deviations", ())])
    bounded = [held for row in rows for held in row.get("bounded", ())]
    costs = [row["cost"] for row in rows if "cost" in row]
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"\nfits within {TOLERANCE:g} %: {sum(map(within, rows))} of {len(rows)}  (target: all)")
    print(f"values within two standard uncertainties of the truth: {np.mean(deviations <= 2):.1%} of {deviations.size}")
    print(f"bounds that hold the truth: {sum(bounded)} of {len(bounded)}")
    print(f"cost in runs: median {statistics.median(costs):.1f}, most {max(costs):.0f}  (target: median {MOST_RUNS})")
    print(f"peak memory: {megabytes:.0f} MB  (target: {MOST_MEGABYTES})")
    return all(map(within, rows)) and statistics.median(costs) <= MOST_RUNS and megabytes <= MOST_MEGABYTES


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--trials", nargs="+", choices=[*TRIALS, "all"], default=TARGETS)
    parser.add_argument("--every", type=int, default=1, metavar="N", help="take every Nth case")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--keep", type=Path, metavar="DIR")
    parser.add_argument("--picture", type=Path, metavar="PNG")
    arguments = parser.parse_args()
    print(f"{'':32}{'kc + kr (%)':>18}{'C (%)':>18}")
    print(f"{'':32}{'   median    worst' * 2}{'in 2 %':>8}{'no value':>10}{'silent':>8}")
    results = {}
    with tempfile.TemporaryDirectory() as temporary:
        (directory := arguments.keep or Path(temporary)).mkdir(parents=True, exist_ok=True)
        for name in TRIALS if "all" in arguments.trials else arguments.trials:
            results[name] = rows_of(name, arguments.every, arguments.seed, directory)
            print(summary(name, results[name]), flush=True)
    judged = [row for name in TARGETS for row in results.get(name, ())]
    failed = bool(judged) and not targets_met(judged)
    if arguments.picture:
        picture(results, arguments.picture)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
