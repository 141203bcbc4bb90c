"""Users' tables: pore-size distributions and measured points."""

import re
from pathlib import Path
from typing import Any

from condrad.arrays import Floats
from condrad.materials.model import check, require
from condrad.materials.quantities import number
from condrad.thermograms.reading import read_columns
from condrad.thermograms.table import read_table

_ANY_UNIT = ""


def read_distribution(path: Path, size_column: str | int, distribution_column: str | int) -> dict[str, Any]:
    """The keys of `bjh` that a file gives. Its headings say whether it holds radii, and dV/dD or dV/dlogD."""
    table = read_table(path)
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


def read_points(path: Path, key: str, quantity: str, key_column: str | int, value_column: str | int) -> list[Floats]:
    """The values of `key`, and the `quantity` that was measured at each."""
    points, values = read_columns(path, [(key_column, number(key).unit), (value_column, number(quantity).unit)])
    check(key, points, f"{path.name}, whose heading must give any unit or %: {key}")
    require(values > 0, f"{path.name}: every measured {quantity} must be above 0")
    return [points, values]
