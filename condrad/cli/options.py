"""Options that several commands share."""

import argparse
import tomllib
from collections.abc import Iterable
from typing import Any

from condrad.errors import InputError


def add_overrides(parser: argparse.ArgumentParser) -> None:
    example = 'override a dotted key of the case: --set rig.power="30 W/m"'
    parser.add_argument("--set", action="append", default=[], dest="overrides", metavar="KEY=VALUE", help=example)


def add_overwrite(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--overwrite", action="store_true", help="replace earlier results in the output directory")


def assignments(words: Iterable[str]) -> dict[str, Any]:
    """KEY=VALUE pairs. A value is read as TOML if it is that, and as text if not."""
    values = {}
    for word in words:
        key, equals, value = (part.strip() for part in word.partition("="))
        if not key or not equals:
            raise InputError(f"'{word}' is not of the form KEY=VALUE")
        try:
            values[key] = tomllib.loads(f"value = {value}")["value"]
        except (ValueError, RecursionError):
            values[key] = value
    return values
