"""Users' tables: pore-size distributions and measured points."""

from pathlib import Path

from condrad.arrays import Floats
from condrad.thermograms.reading import read_columns


def read_distribution(path: Path, size_column: str | int, distribution_column: str | int) -> list[Floats]:
    return read_columns(path, [(size_column, "m"), (distribution_column, "1")])
