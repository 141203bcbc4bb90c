"""Users' tables: pore-size distributions and measured points."""

import re
from pathlib import Path
from typing import Any

from condrad.arrays import Floats
from condrad.materials.model import check, require
from condrad.materials.quantities import number
from condrad.tables.columns import read_columns
from condrad.tables.table import DataTable, read_table

type Column = str | int | None

_ANY_UNIT = ""


def _positions(table: DataTable, *wanted: tuple[Column, str]) -> list[int]:
    """From 1, for each (column, pattern): the column given, or the first with such a heading, or the first one left."""
    found = []
    for column, pattern in wanted:
        headed = (at for at, heading in enumerate(table.headings, start=1) if re.search(pattern, heading.text, re.I))
        found.append(next(headed, 0) if column is None else table.index(column) + 1)
    left = (at for at in (1, 2) if at not in found)
    positions = [at or next(left) for at in found]
    require(positions[0] != positions[1], f"{table.path.name}: both quantities are in one column; name two columns")
    return positions


def read_distribution(path: Path, size_column: Column, distribution_column: Column) -> dict[str, Any]:
    """The keys of `bjh` that a file gives. Its headings say whether it holds radii, and dV/dD or dV/dlogD."""
    table = read_table(path)
    sized = r"^(?!.*(dv|range)).*(diam|width|size|radi)"
    size_column, distribution_column = _positions(table, (size_column, sized), (distribution_column, r"\bdv"))
    size, volume = (table.headings[table.index(column)].text for column in (size_column, distribution_column))
    cure = "choose the column of dV/dD or dV/dlogD with distribution_column"
    require(not re.search("cumul|increment", volume, re.I), f"{path.name}: '{volume}' is not a density; {cure}")
    sizes, distribution = read_columns(path, [(size_column, "m"), (distribution_column, _ANY_UNIT)])
    require(sizes <= number("pore_sizes").most, f"{path.name}: the pore sizes need their unit in the heading: D (nm)")
    return {
        "pore_sizes": (2 * sizes if re.search(r"radi[ui]|half|^r[a-z]?\b", size, re.I) else sizes).tolist(),
        "distribution": distribution.tolist(),
        "basis": "dV/dlogD" if re.search(r"log|d ?ln", volume, re.I) else "dV/dD",
    }


def read_points(path: Path, key: str, quantity: str, key_column: Column, value_column: Column) -> list[Floats]:
    """The values of `key`, and the `quantity` that was measured at each."""
    names = ("^" + name.replace("_", ".") for name in (key, f"(thermal )?{quantity}"))
    key_column, value_column = _positions(read_table(path), *zip((key_column, value_column), names, strict=True))
    points, values = read_columns(path, [(key_column, number(key).unit), (value_column, number(quantity).unit)])
    check(key, points, f"{path.name}, whose heading must give any unit or %: {key}")
    require(values > 0, f"{path.name}: every measured {quantity} must be above 0")
    return [points, values]
