"""CSV that NumPy and spreadsheets both open safely."""

import math
import re
from collections.abc import Iterable
from numbers import Integral, Real

import numpy as np

PARTIAL_MARK = "# partial:"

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
