"""`condrad study`: run a sweep, and print the limits that it finds."""

import argparse
import re
from contextlib import ExitStack
from pathlib import Path

from condrad.cli.console import is_first_rank, progress, say, warn
from condrad.cli.interrupts import Interrupts
from condrad.cli.options import add_overrides, assignments


def _share(word: str) -> tuple[int, int]:
    if not (found := re.fullmatch(r"(\d{1,9})/(\d{1,9})", word)):
        raise argparse.ArgumentTypeError(f"'{word}' is not a share; write 2/8 for the second of eight")
    return int(found[1]), int(found[2])


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("study", type=Path, metavar="STUDY", help="the study file; `condrad new` lists examples")
    add("-o", "--output", type=Path, required=True, metavar="DIR", help="cases already finished there are kept")
    add_overrides(parser)
    add("--tolerance", type=float, metavar="PERCENT", help="the bias at which a method stops being trusted")
    add("--against", metavar="COLUMN", help="draw the biases against this swept key or derived number")
    add("--refine", type=int, metavar="ROUNDS", help="halve the interval about each limit so many times")
    add("--ranks-per-case", type=int, default=1, metavar="N", help="solve each case on a group of N ranks")
    add("--share", type=_share, default=(1, 1), metavar="I/N", help="run the I-th of every N cases, in a job array")
    add("--merge", type=Path, nargs="+", default=[], metavar="DIR", help="first copy the cases finished in these")
    add("--overwrite", action="store_true", help="run finished cases again")
    add("--no-report", action="store_true", help="skip report.html")


def main(arguments: argparse.Namespace) -> int:
    tolerance = None if arguments.tolerance is None else f"{arguments.tolerance} %"
    chosen = {"report.tolerance": tolerance, "report.against": arguments.against, "report.refine": arguments.refine}
    with Interrupts() as interrupts, ExitStack() as shown:
        from condrad.simulation.ranks import world

        comm = world()
        interrupts.defer()

        from condrad.studies.run import run_study

        result = run_study(
            arguments.study,
            arguments.output,
            comm,
            overrides=assignments(arguments.overrides) | {key: v for key, v in chosen.items() if v is not None},
            ranks_per_case=arguments.ranks_per_case,
            share=arguments.share,
            merge=arguments.merge,
            overwrite=arguments.overwrite,
            report=not arguments.no_report,
            progress=shown.enter_context(progress("study")),
            stop=interrupts.came,
        )
    cases = {row["case"] for row in result.rows}
    pending = {row["case"] for row in result.rows if row["status"] == "pending"}
    say(f"ran {result.ran} of {len(cases)} cases" + (f"; {len(pending)} await other shares" if pending else ""))
    if is_first_rank():
        for row in result.series:
            print("{fit}, {group}: {quantity} is within {tolerance_percent:g} % {verdict}".format_map(row))
        for name in ("results.csv", *(() if arguments.no_report else ("report.html",))):
            print(result.directory / name)
    if result.failed:
        reason = next(row["reason"] for row in result.rows if row["status"] == "failed")
        warn(f"{result.failed} of {len(result.rows)} rows failed; results.csv has the reasons. The first: {reason}")
    return 1 if result.failed else 0
