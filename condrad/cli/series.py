"""`condrad series`: conduction and radiation from measurements over temperature."""

import argparse
import json
from pathlib import Path

from condrad.cases.case import load_case
from condrad.cli.console import say, warn
from condrad.cli.options import add_overrides, add_overwrite, assignments
from condrad.estimation.measurements import QUANTITIES, ChosenColumns, read_measurements
from condrad.estimation.rigs import methods
from condrad.estimation.series import separate
from condrad.files import prepare_directory, write_atomically


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("data", nargs="+", type=Path, metavar="DATA", help="a table over temperature, or the JSON of `condrad fit`")
    add("--quantity", choices=QUANTITIES, help="what was measured (default: what the first file holds)")
    add(
        "--method", choices=methods(), metavar="M", help="how a table was measured, for its limits (default: e2 or lag)"
    )
    add("--case", type=Path, help="gives the refractive index, the heat capacity, the albedo and the rig")
    add_overrides(parser)
    add("--column", metavar="C", help="a table's column of values: a name, its unique start, or a position from 1")
    add("--temperature-column", metavar="C", help="its column of temperatures")
    add("--std-column", metavar="C", help="its column of standard uncertainties")
    add("--json", action="store_true", help="print the result as JSON")
    add("-o", "--output", type=Path, metavar="DIR", help="write series.json and report.html here")
    add_overwrite(parser)


def main(arguments: argparse.Namespace) -> int:
    columns = ChosenColumns(arguments.temperature_column, arguments.column, arguments.std_column)
    measurements = read_measurements(arguments.data, arguments.quantity, columns, arguments.method)
    overrides = assignments(arguments.overrides)
    if arguments.case is None:
        overrides = {"rig.kind": methods().get(measurements.methods[0], methods()["e2"])[0]} | overrides
    case = load_case(arguments.case, overrides, partial=True)
    if arguments.output:
        prepare_directory(arguments.output, ["series.json", "report.html"], arguments.overwrite)
    for note in measurements.notes:
        say(f"read: {note}")
    separation = separate(measurements, case)
    for note in separation.notes:
        say(f"note: {note}")
    for warning in separation.warnings:
        warn(warning)
    text = json.dumps(separation.to_json(), indent=2, allow_nan=False)
    print(text if arguments.json else separation)
    if arguments.output:
        from condrad.postprocess.series_report import series_report

        write_atomically(arguments.output / "series.json", text + "\n")
        write_atomically(arguments.output / "report.html", series_report(separation))
        (say if arguments.json else print)(f"report: {arguments.output / 'report.html'}")
    return 0
