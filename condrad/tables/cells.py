"""What a cell holds, and a column of cells as numbers."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from condrad.arrays import Floats, Integers
from condrad.errors import InputError
from condrad.tables.clocks import clock_kind
from condrad.tables.headings import is_unit

type Cells = np.ndarray[Any, np.dtype[Any]]  # Of StringDType, at 16 bytes for a short cell.

CLOCKS = frozenset({"date", "clock", "stamp"})
VALUES = CLOCKS | {"number"}
ROWS_AT_ONCE = 20_000
UNCOMPUTED = "#FORMULA!"  # Stands for a workbook's formula that has no stored value.

# A cell's shape is the cell with every digit but 0 made a 1. A column has few shapes, so each is studied only once.
_SHAPE = str.maketrans("23456789", "1" * 8)
_PLAIN = str.maketrans({chr(code + 0xFEE0): chr(code) for code in range(0x21, 0x7F)} | {"−": "-", "–": "-"})
_GROUPING_SPACE = re.compile(r"(?<=\d)[\u00a0\u202f\u2009'’](?=\d{3}(?!\d))")
_NUMBER = re.compile(
    r"(?P<sign>[+-]?) *(?P<digits>\d+(?:[.,]\d+|\.)?|\.\d+|\d{1,3}(?:,\d{3})+(?:\.\d+)?|\d{1,3}(?:\.\d{3})+(?:,\d+)?)"
    r"(?:[eEdD](?P<exponent>[+-]?\d+))?(?:\s*(?P<unit>[^\d\s.,:/+-].*|1/.*))?"
)
_EITHER_WAY = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_MISSING = re.compile(
    r"[-+*?_./— ]+|#(?:-\d+|n/?[a-z]|[a-z/]+0?[!?]|#+)|[+-]?(?:1\.#\w+|nan|inf(?:inity)?|∞|ovld?|ol"
    r"|over(?:load|flow|[ -]?range)?|under(?:[ -]?range)?)|n/?a|n\.[ad]\.?|null|none|nil|missing|no ?data"
    r"|err(?:or)? ?\d*|open(?: ?t/?c)?|burn ?out|invalid|fault|bad",
    re.I,
)
_OVERLOAD = 9e36  # Instruments that speak SCPI report an open input as 9.9e37.


def _number(cell: str) -> re.Match[str] | None:
    found = _NUMBER.fullmatch(_GROUPING_SPACE.sub("", cell.translate(_PLAIN))) if len(cell) < 80 else None
    return found if found and (not found["unit"] or (is_unit(found["unit"]) and found["unit"] != "-")) else None


@lru_cache(maxsize=8192)
def _kind_of_shape(shape: str) -> str:
    shape = shape.strip()
    if not shape:
        return "empty"
    if _number(shape):
        return "number"
    return "missing" if _MISSING.fullmatch(shape) else (len(shape) < 80 and clock_kind(shape)) or "text"


def kind_of(cell: str) -> str:
    """`number`, `date`, `clock`, `stamp`, `missing` (a mark for no reading), `empty` or `text`."""
    return _kind_of_shape(cell.translate(_SHAPE))


def each(cells: Cells) -> Iterator[str]:
    """The cells as Python strings, without ever making a list of them all."""
    for start in range(0, len(cells), ROWS_AT_ONCE):
        yield from cells[start : start + ROWS_AT_ONCE].tolist()


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks that some cell proves. 1,5 and 1.234,5 prove the comma; 1,234 proves nothing."""
    marks = set()
    for found in filter(None, map(_number, cells)):
        digits = found["digits"]
        used = re.findall("[.,]", digits)
        if used and (found["exponent"] or not _EITHER_WAY.fullmatch(digits)):
            marks.add(used[-1] if used.count(used[-1]) == 1 else _other(used[-1]))
    return marks


def _other(mark: str) -> str:
    return "." if mark == "," else ","


@dataclass(frozen=True)
class Spelling:
    """How a file writes its numbers: what the user says, and what its other columns show."""

    separator: str
    decimal: str | None
    proven: frozenset[str]
    missing: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Numbers:
    """A column's `values`, the `unit` written beside them, and the `marks` that stood for no reading."""

    values: Floats
    unit: str = ""
    marks: tuple[str, ...] = ()
    decimal_comma: bool = False


def _thousands_mark(examples: dict[str, tuple[str, int]], spelling: Spelling, largest: float) -> str:
    """The mark that groups thousands in a column with these shapes; empty if every mark in it is a decimal one."""
    if spelling.decimal:
        return _other(spelling.decimal)
    digits = {found["digits"]: examples[shape] for shape in examples if (found := _number(shape))}
    proven = decimal_marks(examples)
    doubtful = [shape for shape in digits if _EITHER_WAY.fullmatch(shape)]
    if len(proven) == 1 and any(len(re.findall("[.,]", shape)) > 1 for shape in digits):
        return _other(*proven)
    if not doubtful or len(proven) == 2:
        return ""
    mark = min(shape[-4] for shape in doubtful if proven != {shape[-4]}) if proven != {doubtful[0][-4]} else None
    if mark is None and len({shape[-4] for shape in doubtful}) == 1:
        return ""
    mark = mark or _other(*proven)
    cell, line = digits[next(shape for shape in doubtful if shape[-4] == mark)]
    has_hundreds = any(len(shape) == 3 and shape.isdigit() for shape in digits)
    if not proven and (spelling.proven == {mark} or (mark == "." and spelling.separator == ",")):
        return ""
    if has_hundreds and (proven or spelling.proven) == {_other(mark)}:
        return mark
    if not proven and not has_hundreds:
        is_customary = not spelling.proven and (mark == "." or spelling.separator == ";")
        if is_customary or int(re.sub(r"\D", "", cell) or 0) > largest:
            return ""
    raise InputError(f"line {line}: '{mark}' in '{cell}' could mark decimals or thousands. Choose with --decimal.")


def _plain_numbers(cells: Cells, spelling: Spelling) -> Numbers | None:
    """The quick way, for a column that has nothing but bare numbers and empty cells and leaves no doubt."""
    has_comma, has_point, has_underscore = ((np.strings.find(cells, mark) >= 0).any() for mark in ",._")
    mark = "," if has_comma else "."
    if has_underscore or (has_comma and has_point) or spelling.decimal == _other(mark):
        return None
    is_settled = spelling.decimal or not (has_comma or has_point) or (has_point and spelling.separator == ",")
    if not is_settled and decimal_marks(cells[:: len(cells) // 200 + 1].tolist()) != {mark}:
        return None
    plain = np.strings.replace(cells, ",", ".") if has_comma else cells.copy()
    plain[cells == ""] = "nan"
    try:
        with np.errstate(over="ignore"):
            return Numbers(plain.astype(float), decimal_comma=bool(has_comma))
    except ValueError:
        return None


def _spelt_numbers(cells: Cells, lines: Integers, spelling: Spelling, largest: float) -> Numbers:
    examples: dict[str, tuple[str, int]] = {}
    for row, cell in enumerate(each(cells)):
        if (shape := cell.translate(_SHAPE)) not in examples:
            examples[shape] = cell, lines[row]
    thousands = _thousands_mark(examples, spelling, largest)
    grouped = re.compile(rf"\d{{1,3}}(?:\{thousands or ','}\d{{3}})+(?:\{_other(thousands or ',')}\d+)?")
    values, units, marks, has_comma = np.full(len(cells), np.nan), set(), set(), False
    for row, cell in enumerate(each(cells)):
        found = _number(cell)
        if found is None:
            if re.search(r"\d", cell) and kind_of(cell) != "missing":
                cure = "Correct it, or pass it to --missing"
                raise InputError(f"line {lines[row]}: '{cell[:40]}' is not a number. {cure}.")
            marks.add(cell[:20])
            continue
        digits = found["digits"]
        if thousands and thousands in digits and grouped.fullmatch(digits) and digits[0] != "0":
            digits = digits.replace(thousands, "")
        if (thousands and thousands in digits) or digits.count(",") + digits.count(".") > 1:
            raise InputError(f"line {lines[row]}: '{cell}' has the other decimal mark. Correct it, or check --decimal.")
        values[row] = float(f"{found['sign']}{digits.replace(',', '.')}e{found['exponent'] or 0}")
        has_comma |= "," in digits
        units.add(found["unit"] or "")
        if len(units) > 1 and len(units - {""}) > 1:
            raise InputError(f"line {lines[row]}: '{cell}' has another unit than the cells above it. Use one unit.")
    return Numbers(values, max(units, default=""), tuple(sorted(marks - {""})), has_comma)


def numbers_of(cells: Cells, lines: Integers, spelling: Spelling, largest: float = np.inf) -> Numbers:
    """A column as numbers, with NaN for an empty cell, a word, or an instrument's overload.

    No sound value exceeds `largest`, which can settle that 21,500 is not twenty-one thousand.
    """
    if spelling.missing:
        cells = cells.copy()
        for mark in spelling.missing:
            cells[cells == mark] = ""
    numbers = _plain_numbers(cells, spelling) or _spelt_numbers(cells, lines, spelling, largest)
    marks = [float(mark.replace(",", ".")) for mark in spelling.missing if re.fullmatch(r"[+-]?\d+([.,]\d+)?", mark)]
    numbers.values[(np.abs(numbers.values) > _OVERLOAD) | np.isin(numbers.values, marks)] = np.nan
    return numbers
