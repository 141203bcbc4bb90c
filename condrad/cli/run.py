"""`condrad run`."""

import argparse
import dataclasses
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from condrad.cases.case import Case, load_case
from condrad.cli.console import progress, warn
from condrad.cli.interrupts import Interrupts
from condrad.cli.options import add_overrides, add_overwrite, assignments
from condrad.errors import ComputationError, CondradError

_TOO_EARLY = "the run was told to stop before it had a result"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("case", type=Path, metavar="CASE", help="a case file; `condrad new` writes one")
    parser.add_argument("-o", "--output", type=Path, metavar="DIR", help="for the results (default: out/CASE)")
    parser.add_argument("--no-report", action="store_true", help="write no report.html")
    parser.add_argument("--restart", action="store_true", help="go on from the checkpoint in DIR, if there is one")
    parser.add_argument(
        "--p1-error", action="store_true", help="compare P1 with discrete ordinates, in 1D if the case is large"
    )
    add_overrides(parser)
    add_overwrite(parser)


def main(arguments: argparse.Namespace) -> int:
    with Interrupts() as interrupts:
        from condrad.simulation.ranks import world

        comm = world()
        interrupts.defer()

        from condrad.fem_solver.parallel import on_first_rank
        from condrad.geometries.size_causes import size_notice
        from condrad.simulation.directory import occupied
        from condrad.simulation.p1_error import compared_pair
        from condrad.simulation.run import preflight

        case = on_first_rank(comm, lambda: load_case(arguments.case, assignments(arguments.overrides)))
        directory = arguments.output or Path("out") / arguments.case.stem
        if arguments.p1_error:
            on_first_rank(comm, lambda: len(compared_pair(case)))
        preflight(case)  # A bad case must not make the directory.
        if comm.rank == 0 and (notice := size_notice(case)):
            print(notice, file=sys.stderr, flush=True)
        if comm.allreduce(interrupts.came()):
            raise ComputationError(_TOO_EARLY)
        with occupied(comm, directory):
            return _run(case, directory, arguments, comm, interrupts)


def _run(case: Case, directory: Path, arguments: argparse.Namespace, comm: Any, interrupts: Interrupts) -> int:
    from condrad.fem_solver.parallel import on_first_rank
    from condrad.simulation.p1_error import compared_pair, p1_error
    from condrad.simulation.result import REPORT, THERMOGRAM, StoppedError
    from condrad.simulation.run import simulate

    try:
        with progress("solving") as report:
            options = {"overwrite": arguments.overwrite, "restart": arguments.restart}
            result = simulate(case, comm, progress=report, directory=directory, stop=interrupts.came, **options)
    except StoppedError as error:
        assert error.result is not None
        result = error.result
    except CondradError:
        if interrupts.came():  # It has ended the mesher's process too, which is no fault of the case.
            raise ComputationError(_TOO_EARLY) from None
        raise
    if not (interrupted := comm.allreduce(interrupts.came())):
        interrupts.kill()  # The thermogram is safe, and a report need not be waited for.
    for warning in result.warnings[bool(result.failure) :]:
        warn(warning)

    reports = not arguments.no_report and not interrupted

    def finish() -> None:
        done = result
        if arguments.p1_error and not result.failure and not interrupted:
            done = dataclasses.replace(result, p1_error=p1_error(case))
            done.write(directory)
        if reports:
            from condrad.postprocess.run_report import write_run_report

            write_run_report(done, directory)
        if not result.failure:
            work = f"{result.unknowns:,} unknowns, {result.steps:,} steps, {result.timings['total']:.2f} s"
            print(f"{work} on {result.ranks} rank(s); energy balances to {result.energy_balance_error:.0e}")
            for line in result.findings():
                print(line)
            where = f"in {compared_pair(case)[0].rig.dimension}D" if done.p1_error else ""
            for name, share in (done.p1_error or {}).items():
                print(f"P1 error at {name}: {share:+.2%} of the peak rise, against discrete ordinates {where}")
            print(f"thermogram: {directory / THERMOGRAM}")
            if reports:
                print(f"report: {directory / REPORT}")

    if not result.failure:
        on_first_rank(comm, finish)
        return 0
    with suppress(CondradError):  # The failure of the solve is the one to tell.
        on_first_rank(comm, finish)
    raise StoppedError(f"{result.failure}. The partial thermogram is in {directory / THERMOGRAM}.")
