"""CSV files that NumPy and spreadsheets both open safely."""

import math
import os
import re
from collections.abc import Iterable, Iterator
from numbers import Integral, Real
from pathlib import Path

import numpy as np

from condrad.files import replacing
from condrad.thermograms.thermogram import Thermogram

PARTIAL_MARK = "# partial:"
_ROWS_AT_ONCE = 20_000

# A spreadsheet computes a cell that starts with one of = + - @, and some start a new cell at a semicolon or a tab.
_FORMULA_START = re.compile(r"(^|[;\t])(?=[\s\"]*['=+\-@])")
_GUARD = re.compile(r"(^|[;\t])'(?=[\s\"]*['=+\-@])")


def unguarded(text: str) -> str:
    """Text as it was before an apostrophe was added to keep it from being a formula."""
    return _GUARD.sub(r"\1", text)


def _cell(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, bool | np.bool_):
        return str(bool(value)).lower()
    if isinstance(value, Integral):
        return str(value)
    if isinstance(value, Real):
        return "" if math.isnan(value) else f"{float(value):.15g}"
    text = _FORMULA_START.sub(r"\1'", " ".join(str(value).splitlines()))
    return '"' + text.replace('"', '""') + '"' if re.search(r'[,;"\t]|^#', text) else text


def csv_text(header: Iterable[object], rows: Iterable[Iterable[object]]) -> str:
    """A table, one line a row. None and NaN are empty cells, and no text can be taken for a formula."""
    return "".join(",".join(map(_cell, row)) + "\n" for row in (header, *rows))


def _pieces(thermogram: Thermogram) -> Iterator[str]:
    names = [name if name in thermogram.unitless else f"{name}_K" for name in thermogram.sensors]
    yield csv_text(["time_s", *names], [])
    columns = [thermogram.times, *thermogram.temperatures.values()]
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
