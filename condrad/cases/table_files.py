"""A table that a case takes from a file."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from condrad.cases.schema import integer, keys_among, list_of, text
from condrad.errors import KeyedError, within

_NUMBERED = ("column", "time_column", "sheet", "wavelength", "absorption", "scattering", "extinction")
_TEXTS = ("decimal", "encoding", "unit", "time_unit", "date_order")


def table_file(source: Mapping[str, Any], own_keys: list[str]) -> tuple[Path, dict[str, Any]]:
    """Its path and its other keys: `own_keys`, and those that stand for the reading options of the command line."""
    options = dict(
        keys_among(source, ["file", *own_keys, "decimal", "separator", "encoding", "sheet", "lines", "missing"])
    )
    if "file" not in options:
        raise KeyedError("file", "this key is missing; give the table's path")
    for key, value in options.items():
        with within(key):
            if key in _NUMBERED and not isinstance(value, str):
                integer(1, 100_000)(value)
            elif key in ("file", *_TEXTS) or (key == "separator" and value not in (" ", "\t")):
                text(value)
            elif key == "lines":
                list_of(integer(1, 10**9), 2, 2)(value)
    return Path(options.pop("file")), options
