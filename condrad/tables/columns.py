"""Columns of known quantities from a user's table, in SI."""

import os
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from condrad.arrays import Floats
from condrad.errors import CondradWarning, InputError
from condrad.tables.cells import CLOCKS
from condrad.tables.rows import some_lines
from condrad.tables.table import naming, read_table
from condrad.tables.time_axis import times_in


def read_columns(path: str | os.PathLike[str], wanted: Sequence[tuple[str | int, str]], **options: Any) -> list[Floats]:
    """For each (column, SI unit), that column converted from the unit in its heading; no unit there means SI.

    "K" asks for an absolute temperature, which needs its unit, and "1" for a pure number, which may be in %.
    Rows that lack one of the values are dropped with a CondradWarning. The `options` are those of `read_table`.
    """
    table = read_table(path, **options)
    with naming(table.path):
        columns = [
            times_in(table, table.index(column)).seconds
            if unit == "s" and table.kind(table.index(column)) in CLOCKS
            else table.numbers(column, unit)
            for column, unit in wanted
        ]
        whole = np.isfinite(columns).all(axis=0)
        if not whole.any():
            raise InputError(f"no row has numbers in {table.listed([table.index(column) for column, _ in wanted])}.")
    if dropped := sorted([*table.lines[~whole].tolist(), *table.stray_lines]):
        message = f"{table.path}: skipped {some_lines(dropped)}, where a value is missing"
        warnings.warn(message, CondradWarning, stacklevel=2)
    return [column[whole] for column in columns]
