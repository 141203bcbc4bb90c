"""`condrad score`: how near a table of estimates comes to the truth of a benchmark set."""

import argparse
import json
from dataclasses import asdict
from pathlib import Path

from condrad.estimation.estimate import aligned
from condrad.studies.scoring import score

FORMAT = 1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("estimates", type=Path, metavar="ESTIMATES", help="a table with the column case, and one for each quantity")
    add("benchmark", type=Path, metavar="SET", help="the directory of a study with [noise], or its manifest.json")
    add("--tolerance", type=float, default=2.0, metavar="PERCENT", help="an estimate this near counts as good (2)")
    add("--decimal", choices=("point", "comma"), help="the decimal mark, where the table leaves it open")
    add("--json", action="store_true", help="print JSON")


def main(arguments: argparse.Namespace) -> int:
    scores = score(arguments.estimates, arguments.benchmark, arguments.tolerance, arguments.decimal)
    if arguments.json:
        document = {"format": FORMAT, "tolerance_percent": arguments.tolerance, "scores": list(map(asdict, scores))}
        print(json.dumps(document, indent=2, allow_nan=False))
        return 0
    good = f"within {arguments.tolerance:g} %"
    rows = [("method", "rig", "quantity", "cases", "mean bias", "median error", "worst", good, "covered")]
    rows += [
        (
            one.method or "-",
            one.rig,
            one.quantity,
            f"{one.answered} of {one.cases}",
            f"{one.mean_bias_percent:+.2f} %",
            f"{one.median_error_percent:.2f} %",
            f"{one.worst_bias_percent:+.2f} %",
            f"{one.within_tolerance_percent:.0f} %",
            "-" if one.covered_percent is None else f"{one.covered_percent:.0f} %",
        )
        for one in scores
    ]
    print(aligned(rows))
    return 0
