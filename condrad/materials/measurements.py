"""Users' tables: pore-size distributions and measured points."""

import re
from pathlib import Path
from typing import Any

from condrad.arrays import Floats
from condrad.materials.model import check, require
from condrad.materials.quantities import number
from condrad.tables.columns import Sought, columns_in_si, find_columns
from condrad.tables.table import read_table

type Column = str | int | None

_ANY_UNIT = ""
_SYMBOLS = {"temperature": "t|temp", "pressure": "p", "porosity": "phi|φ", "conductivity": "k|k_?eff|lambda|λ"}


def read_distribution(path: Path, size_column: Column, distribution_column: Column) -> dict[str, Any]:
    """The keys of `bjh` that a file gives. Its headings say whether it holds radii, and dV/dD or dV/dlogD."""
    table = read_table(path)
    sought = {
        "pore size": Sought(r"^(?!.*(dv|range)).*(diam|width|size|radi)", "m", size_column),
        "distribution": Sought(r"\bdv", _ANY_UNIT, distribution_column),
    }
    size_column, distribution_column = find_columns(table, sought)
    size, volume = (table.headings[table.index(column)].text for column in (size_column, distribution_column))
    cure = "choose the column of dV/dD or dV/dlogD with distribution_column"
    require(not re.search("cumul|increment", volume, re.I), f"{path.name}: '{volume}' is not a density; {cure}")
    sizes, distribution = columns_in_si(table, [(size_column, "m"), (distribution_column, _ANY_UNIT)])
    require(sizes <= number("pore_sizes").most, f"{path.name}: the pore sizes need their unit in the heading: D (nm)")
    return {
        "pore_sizes": (2 * sizes if re.search(r"radi[ui]|half|^r[a-z]?\b", size, re.I) else sizes).tolist(),
        "distribution": distribution.tolist(),
        "basis": "dV/dlogD" if re.search(r"log|d ?ln", volume, re.I) else "dV/dD",
    }


def _names(word: str) -> str:
    return f"^(thermal |effective |gas )?{word.replace('_', '.')}" + (
        f"|^({_SYMBOLS[word]})$" if word in _SYMBOLS else ""
    )


def read_points(path: Path, key: str, quantity: str, key_column: Column, value_column: Column) -> list[Floats]:
    """The values of `key`, and the `quantity` that was measured at each."""
    table = read_table(path)
    given = {key: key_column, quantity: value_column}
    sought = {word: Sought(_names(word), number(word).unit, column) for word, column in given.items()}
    positions = zip(find_columns(table, sought), sought.values(), strict=True)
    points, values = columns_in_si(table, [(position, wanted.unit) for position, wanted in positions])
    check(key, points, f"{path.name}, whose heading must give any unit or %: {key}")
    require(values > 0, f"{path.name}: every measured {quantity} must be above 0")
    return [points, values]
