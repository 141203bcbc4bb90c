"""`condrad run`."""

import argparse
import dataclasses
import signal
from contextlib import suppress
from pathlib import Path

from condrad.cases.case import load_case
from condrad.cli.console import progress, warn
from condrad.cli.options import add_overrides, add_overwrite, assignments
from condrad.errors import CondradError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("case", type=Path, metavar="CASE", help="a case file; `condrad new` writes one")
    parser.add_argument("-o", "--output", type=Path, metavar="DIR", help="for the results (default: out/CASE)")
    parser.add_argument("--no-report", action="store_true", help="write no report.html")
    parser.add_argument("--restart", action="store_true", help="go on from the checkpoint in DIR, if there is one")
    parser.add_argument("--p1-error", action="store_true", help="compare P1 with discrete ordinates on the 1D form")
    add_overrides(parser)
    add_overwrite(parser)


def main(arguments: argparse.Namespace) -> int:
    signals: list[int] = []
    signal.signal(signal.SIGTERM, lambda number, _: signals.append(number))

    from condrad.fem_solver.parallel import on_first_rank
    from condrad.simulation.ranks import world

    comm = world()
    case = on_first_rank(comm, lambda: load_case(arguments.case, assignments(arguments.overrides)))
    directory = arguments.output or Path("out") / arguments.case.stem

    from condrad.simulation.p1_error import one_dimensional_pair, p1_error
    from condrad.simulation.result import REPORT, THERMOGRAM, StoppedError
    from condrad.simulation.run import simulate

    if arguments.p1_error:
        one_dimensional_pair(case)
    try:
        with progress("solving") as report:
            options = {"overwrite": arguments.overwrite, "restart": arguments.restart}
            result = simulate(case, comm, progress=report, directory=directory, stop=lambda: bool(signals), **options)
    except StoppedError as error:
        assert error.result is not None
        result = error.result
    signal.signal(signal.SIGTERM, signal.SIG_IGN if signals else signal.SIG_DFL)
    for warning in result.warnings[bool(result.failure) :]:
        warn(warning)

    def finish() -> None:
        done = result
        if arguments.p1_error and not result.failure:
            done = dataclasses.replace(result, p1_error=p1_error(case))
            done.write(directory)
        if not arguments.no_report and not signals:
            from condrad.postprocess.run_report import write_run_report

            write_run_report(done, directory)
        if not result.failure:
            work = f"{result.unknowns:,} unknowns, {result.steps:,} steps, {result.timings['total']:.2f} s"
            print(f"{work} on {result.ranks} rank(s); energy balances to {result.energy_balance_error:.0e}")
            for line in result.findings():
                print(line)
            for name, share in (done.p1_error or {}).items():
                print(f"P1 error at {name}: {share:+.2%} of the peak rise, against discrete ordinates in 1D")
            print(f"thermogram: {directory / THERMOGRAM}")
            if not arguments.no_report:
                print(f"report: {directory / REPORT}")

    if not result.failure:
        on_first_rank(comm, finish)
        return 0
    with suppress(CondradError):  # The failure of the solve is the one to tell.
        on_first_rank(comm, finish)
    raise StoppedError(f"{result.failure}. The partial thermogram is in {directory / THERMOGRAM}.")
