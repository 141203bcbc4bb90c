"""The options that say how to read a logger's file, shared by `convert` and `fit`."""

import argparse
from collections.abc import Iterable
from typing import Any

from condrad.cli.console import say
from condrad.tables.notes import Guess

_NAMES = (
    "column",
    "time_column",
    "unit",
    "interval",
    "time_unit",
    "date_order",
    "decimal",
    "separator",
    "encoding",
    "sheet",
    "lines",
    "missing",
    "power_column",
    "voltage_column",
    "current_column",
    "channel",
    "signal",
)


def add_reading_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group(
        "reading the file", "C is a name, its unique start, or a position from 1"
    ).add_argument
    add("--column", action="append", metavar="C", help="a column of temperatures; may be repeated (default: all)")
    add("--time-column", metavar="C", help="the column of times")
    add("--power-column", metavar="C", help="the heater's measured power, in its heading's unit: W, W/m or W/m^2")
    add("--voltage-column", metavar="C", help="the voltage across the heater; goes with --current-column")
    add("--current-column", metavar="C", help="the current through the heater; goes with --voltage-column")
    add("--channel", metavar="NAME", help="the label of the rows to take, where channels take turns in one column")
    add("--signal", action="store_const", const=True, help="the record is a flash detector's, in volts or any unit")
    add("--unit", metavar="UNIT", help="K, degC or degF, for temperatures whose unit the file does not give")
    add("--interval", metavar="S", help="seconds between rows, for a file with no time column")
    add("--time-unit", metavar="UNIT", help="ms, s, min, h, day, h:min or min:s, for times that do not say")
    add("--date-order", choices=("dmy", "mdy", "ymd"), help="the order of day, month and year in a date like 01/02/03")
    add("--decimal", metavar="MARK", help="point or comma")
    add("--separator", metavar="MARK", help="comma, semicolon, tab, space, or any one character")
    add("--encoding", metavar="NAME", help="the code page of a file that is not Unicode, such as cp1251")
    add("--sheet", metavar="NAME", help="the sheet of a workbook or the group of a TDMS file, by name or position")
    add("--lines", nargs=2, type=int, metavar=("FIRST", "LAST"), help="take data from these lines of the file only")
    add(
        "--missing",
        action="append",
        metavar="MARK",
        help="a mark for no reading, such as --missing=-99; may be repeated",
    )


def reading_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """The keyword arguments for `read_thermogram` that the user gave."""
    return {name: value for name in _NAMES if (value := getattr(arguments, name)) is not None}


def say_what_was_read(notes: Iterable[str], label: str = "") -> None:
    """The guesses among the notes have been shown as warnings already."""
    for note in notes:
        if not isinstance(note, Guess):
            say(f"read: {label}{note}")
