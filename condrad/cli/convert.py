"""`condrad convert`: a logger's file as a thermogram CSV."""

import argparse
import sys
from pathlib import Path

from condrad.cli.console import is_first_rank
from condrad.cli.reading_options import add_reading_options, reading_options, say_what_was_read
from condrad.errors import InputError
from condrad.thermograms.reading import read_thermogram
from condrad.thermograms.writing import thermogram_csv


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="delimited text, xlsx, xls, ods or TDMS")
    add_reading_options(parser)


def main(arguments: argparse.Namespace) -> int:
    thermogram = read_thermogram(arguments.file, **reading_options(arguments))
    say_what_was_read(thermogram.notes)
    if (unknown := thermogram.unitless - thermogram.rises) and not thermogram.is_signal:
        names = ", ".join([f"'{name}'" for name in thermogram.sensors if name in unknown][:8])
        raise InputError(f"{arguments.file} gives no unit of temperature for {names}. Add --unit degC, degF or K.")
    if is_first_rank():
        sys.stdout.flush()
        sys.stdout.buffer.write(thermogram_csv(thermogram).encode())  # UTF-8, whatever the terminal's locale.
        sys.stdout.buffer.flush()
    return 0
