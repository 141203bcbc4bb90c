"""Campaigns on flawed records: their errors over the 48 cases of Penazzi 2022, and the cost of ten shots.

    python benchmarks/campaigns.py [--every N] [--keep DIR]
    python benchmarks/campaigns.py --cost

Each campaign has a shot at 20 C, whose heat capacity is known to 1 %, and two hot ones at 10 and 20 W/m.
benchmarks/flaws.py makes the records. The result that is judged is the mean of the two hot shots.
"""

import argparse
import json
import resource
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import flaws
import numpy as np
from coupled import SENSORS, cases

from condrad import Case, CondradError, fit
from condrad.campaigns.run import run_campaign
from condrad.estimation.comparison import comparison

MAIN = ("effective_conductivity", "volumetric_heat_capacity")
TOLERANCE, LEAST_SHARE, MOST_FITS, MOST_MEGABYTES = 2.0, 40 / 48, 15, 1000
KNOWN_CAPACITY = 0.01
COLD_RISE = 40.0  # K: the cold shot's power over its conductivity, which warms the nearer sensor by about 7 K.


def campaign_of(case: Case, hot: list[dict[str, Any]], seed: int) -> tuple[dict[str, Any], list[Case]]:
    """The campaign, and the case that made each shot."""
    random = np.random.default_rng(seed)
    case = replace(
        case, duration=700.0, rig=replace(case.rig, sensors={name: case.rig.sensors[name] for name in SENSORS})
    )
    laboratory = flaws.Laboratory.drawn(case, random)
    changes = [
        {"initial_temperature": "20 degC", "rig.power": COLD_RISE * case.to_table()["sample"]["conductivity"]},
        *hot,
    ]
    records, built = zip(*(laboratory.shot(case.with_values(change), random) for change in changes), strict=True)
    shots = [{"record": record, "name": f"shot {number}"} for number, record in enumerate(records, start=1)]
    capacity = case.to_table()["sample"][MAIN[1]] * random.normal(1, KNOWN_CAPACITY)
    shots[0]["set"] = {f"sample.{MAIN[1]}": capacity, f"uncertainty.sample.{MAIN[1]}": f"{100 * KNOWN_CAPACITY} %"}
    stated = laboratory.stated(case)
    return {"case": replace(stated, rig=replace(stated.rig, power=None)), "shot": shots}, list(built)


def trial(case: Case, seed: int) -> dict[str, Any]:
    campaign, built = campaign_of(case, [{"rig.power": 10}, {"rig.power": 20}], seed)
    try:
        result = run_campaign(campaign)
    except CondradError as error:
        return {"refused": str(error)}
    row: dict[str, Any] = {"warnings": list(result.warnings), "errors": [], "scores": []}
    for outcome, truth in zip(result.shots[1:], built[1:], strict=True):
        judged = outcome.estimate and comparison(outcome.estimate, truth)
        found = [judged.bias_percent.get(name) if judged else None for name in MAIN]
        row["errors"].append([np.inf if error is None else error for error in found])
        for name, error in zip(MAIN, found, strict=True):
            if error is not None:
                row["scores"].append(error / 100 * judged.truth[name] / outcome.estimate.parameters[name].std)
    return row


def errors(every: int, directory: Path) -> bool:
    rows = []
    for number, case in list(enumerate(cases()))[::every]:
        if not (path := directory / f"campaign-{number}.json").exists():
            path.write_text(json.dumps(trial(case, number)))
        rows.append(json.loads(path.read_text()))
    fitted = [row for row in rows if "refused" not in row]
    means, each = (
        np.abs([reduce(row["errors"]) for row in fitted]) for reduce in (lambda own: np.mean(own, 0), np.ravel)
    )
    within, scores = (
        int(np.sum(means.max(axis=1) <= TOLERANCE)),
        np.abs([one for row in fitted for one in row["scores"]]),
    )
    warned = sum(bool(row["warnings"]) for row in fitted)
    print(f"{len(rows)} campaigns, {len(rows) - len(fitted)} refused, {warned} warned")
    print(f"kc + kr and C within {TOLERANCE:g} %: {within} (in both shots: {np.sum(each.max(axis=1) <= TOLERANCE)})")
    print("median errors: {:.2f} % and {:.2f} %".format(*np.median(means, axis=0)))
    print(f"values inside their 95 % intervals: {np.mean(scores <= 1.96):.1%} of {scores.size}")
    return within >= LEAST_SHARE * len(rows)


def cost() -> bool:
    temperatures = [f"{celsius} degC" for celsius in (300, 500, 700, 800, 900, 1000, 1100, 1200, 1200)]
    campaign, _ = campaign_of(list(cases())[7], [{"initial_temperature": one} for one in temperatures], 0)
    fit(campaign["shot"][1]["record"], campaign["case"], "coupled")
    begun = time.process_time()
    for shot in campaign["shot"]:
        fit(shot["record"], campaign["case"].with_values(shot.get("set", {})), "coupled")
    single, begun = (time.process_time() - begun) / len(campaign["shot"]), time.process_time()
    print(run_campaign(campaign))
    fits, megabytes = (time.process_time() - begun) / single, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"ten shots cost {fits:.1f} single fits (target: {MOST_FITS}), in {megabytes:.0f} MB")
    return fits <= MOST_FITS and megabytes <= MOST_MEGABYTES


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--every", type=int, default=1, metavar="N", help="take every Nth case")
    parser.add_argument("--keep", type=Path, metavar="DIR")
    parser.add_argument("--cost", action="store_true")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        (directory := arguments.keep or Path(temporary)).mkdir(parents=True, exist_ok=True)
        return int(not (cost() if arguments.cost else errors(arguments.every, directory)))


if __name__ == "__main__":
    sys.exit(main())
