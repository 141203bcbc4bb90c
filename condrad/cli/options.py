"""Options that several commands share."""

import argparse
from collections.abc import Iterable
from typing import Any

from condrad.errors import InputError
from condrad.files import DEEPEST_TOML, parse_toml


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
        if key.count(".") >= DEEPEST_TOML:
            raise InputError(f"the key {key[:40]}... is nested more than {DEEPEST_TOML} levels deep")
        try:
            values[key] = parse_toml(f"value = {value}", key)["value"]
        except ValueError:
            values[key] = value
    return values
