"""Thermograms as CSV files."""

import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from condrad.files import replacing
from condrad.tables.writing import PARTIAL_MARK, csv_text
from condrad.thermograms.thermogram import Thermogram

_ROWS_AT_ONCE = 20_000
_DRIVE_HEADINGS = {"W": "power_W", "W/m": "power_W_per_m", "W/m^2": "power_W_per_m2", "": "power"}


def _pieces(thermogram: Thermogram) -> Iterator[str]:
    names = [name if name in thermogram.unitless - thermogram.rises else f"{name}_K" for name in thermogram.sensors]
    columns = [thermogram.times, *thermogram.temperatures.values()]
    if drive := thermogram.drive:
        names.append(_DRIVE_HEADINGS[drive.unit])
        columns.append(drive.values)
    yield csv_text(["time_s", *names], [])
    line = ",".join(["%.15g"] * len(columns)) + "\n"
    for start in range(0, len(thermogram.times), _ROWS_AT_ONCE):
        block = np.column_stack([column[start : start + _ROWS_AT_ONCE] for column in columns])
        yield (line * len(block) % tuple(block.ravel().tolist())).replace("nan", "")
    if thermogram.partial:
        yield f"{PARTIAL_MARK} the simulation stopped before its end\n"


def thermogram_csv(thermogram: Thermogram) -> str:
    """The header `time_s,<sensor>_K,...`, then numbers to 15 digits. A sensor with no known unit gets no `_K`."""
    return "".join(_pieces(thermogram))


def write_thermogram(thermogram: Thermogram, path: str | os.PathLike[str]) -> None:
    """Write all of `thermogram_csv(thermogram)`, or leave `path` as it was."""
    with replacing(Path(path)) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        file.writelines(_pieces(thermogram))
