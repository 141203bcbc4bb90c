"""`condrad check`."""

import argparse
from contextlib import suppress
from pathlib import Path

from condrad.cases.case import Case, load_case
from condrad.cases.scales import scales
from condrad.cli.console import warn
from condrad.cli.options import add_overrides, assignments
from condrad.errors import InputError
from condrad.estimation.criteria import validity_scales, validity_warnings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("case", type=Path, metavar="CASE")
    add_overrides(parser)


def main(arguments: argparse.Namespace) -> int:
    from condrad.fem_solver.parallel import on_first_rank
    from condrad.simulation.ranks import world

    on_first_rank(
        world(), lambda: _check_and_list(load_case(arguments.case, assignments(arguments.overrides), partial=True))
    )
    return 0


def _check_and_list(case: Case) -> None:
    """A file's groups are listed even if the case is refused, since its names are taken from that list."""
    try:
        case.validate()
        _check(case)
    except InputError as error:
        if getattr(error, "key", "") != "rig.meshing_time_limit":
            with suppress(InputError):
                _list_groups(case)
        raise
    _list_groups(case)


def _list_groups(case: Case) -> None:
    from condrad.simulation.survey import groups_in_file

    if lines := groups_in_file(case):
        print("\n".join(lines), flush=True)


def _check(case: Case) -> None:
    from condrad.simulation.survey import survey

    found = survey(case)
    rows = [(name, f"{value:.4g} {unit}") for name, value, unit in scales(case, found.extent)]
    rows += [(name, f"{value:.4g}") for name, value in validity_scales(case).items()]
    about = "" if found.exact else "about "
    rows.append(("mesh", f"{about}{found.cells:,} cells of degree {found.degree}, {about}{found.unknowns:,} unknowns"))
    rows.append(("accuracy", case.solver.accuracy))
    rows.append(("output", f"{len(case.output_times):,} rows"))
    print(f"valid: {case.rig.kind} in {case.rig.dimension}D, radiation {case.radiation_model}")
    width = max(len(name) for name, _ in rows)
    for name, value in rows:
        print(f"  {name:{width}}  {value}".rstrip())
    for warning in (*case.rig.notes(), *validity_warnings(case)):
        warn(warning)
