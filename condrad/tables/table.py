"""A user's table, from a text file or a workbook: named columns of cells, each read as numbers when asked."""

import os
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from numbers import Integral
from pathlib import Path

import numpy as np

from condrad.arrays import Booleans, Floats, Integers
from condrad.errors import InputError, suggest
from condrad.files import decode, read_bytes
from condrad.tables.cells import VALUES, Cells, Numbers, Spelling, decimal_marks, kind_of, numbers_of
from condrad.tables.headings import Heading, size_in, temperature_unit, tidy
from condrad.tables.layout import TableLayout, find_layout
from condrad.tables.quantities import size_of_heading
from condrad.tables.rows import Rows, gather_rows, some_lines
from condrad.tables.splitting import LONGEST_LINE, SEPARATORS, find_separator, join_quoted_breaks, split, spread
from condrad.tables.workbooks import sheet_lines
from condrad.tables.writing import PARTIAL_MARK, unguarded
from condrad.units import to_kelvin

LARGEST_FILE_BYTES = 250_000_000
MOST_LINES = 5_000_000
MOST_COLUMNS = 1000
MOST_CELLS = 40_000_000
HOTTEST_READING = 6000.0

_DECIMAL_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}
_NOT_TEXT = {
    b"\xd0\xcf\x11\xe0": "an old or locked Excel workbook. Save it as xlsx or CSV",
    b"\x1f\x8b": "compressed. Unpack it first",
    b"%PDF": "a PDF. Export the data as CSV",
    b"TDSm": "a TDMS file. Export the data as CSV",
}


class _InFileError(InputError):
    """Its message names the file already."""


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Put the file's name before the message of an InputError."""
    try:
        yield
    except _InFileError:
        raise
    except InputError as error:
        raise _InFileError(f"{path}: {error}") from None


def kelvin_from(values: Floats, unit: str, lines: Integers) -> Floats:
    """Absolute temperatures from readings in K, degC or degF."""
    kelvin = values * (size_in(unit, "K") or 1.0) + to_kelvin(f"0 {unit}")
    if (impossible := np.flatnonzero(kelvin < 0)).size:
        line, value = lines[impossible[0]], values[impossible[0]]
        cure = f"Check the unit, or pass --missing={value:.10g} if it marks no reading"
        raise InputError(f"line {line}: {value:.10g} {unit} is below absolute zero. {cure}.")
    return kelvin


@dataclass(frozen=True, eq=False)
class DataTable:
    """A column is chosen by its name, by a start or part of its heading that no other has, or by its position from 1.

    `lines` holds the line of the file that each row came from, and `notes` say how the file was read.
    `stray_lines` lie among or below the rows and hold numbers, yet are no rows.
    """

    path: Path
    headings: tuple[Heading, ...]
    cells: Cells
    lines: Integers
    spelling: Spelling
    notes: tuple[str, ...] = ()
    stray_lines: tuple[int, ...] = ()
    is_own: bool = False
    partial: bool = False

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def names(self) -> tuple[str, ...]:
        """The headings without their units."""
        return tuple(heading.name for heading in self.headings)

    @property
    def units(self) -> tuple[str, ...]:
        """Each column's unit as its heading spells it, or an empty string."""
        return tuple(heading.unit for heading in self.headings)

    def index(self, column: str | int) -> int:
        """The position of a column, from 0."""
        with naming(self.path):
            if isinstance(column, str):
                return self._index_of_text(column)
            if isinstance(column, bool) or not isinstance(column, Integral) or not 1 <= column <= len(self.headings):
                raise InputError(f"there is no column {column}. Positions go from 1 to {len(self.headings)}.")
            return int(column) - 1

    def _index_of_text(self, column: str) -> int:
        word = tidy(column).casefold()
        spellings = [(h.text, h.name, h.text.casefold(), h.name.casefold()) for h in self.headings]
        is_position = word.isdecimal() and len(word) < 9 and 1 <= int(word) <= len(spellings)
        for matches in (
            [index for index, names in enumerate(spellings) if column in names[:2]],
            [index for index, names in enumerate(spellings) if word in names[2:]],
            [int(word) - 1] if is_position else [],
            [index for index, names in enumerate(spellings) if names[2].startswith(word) or names[3].startswith(word)],
            [index for index, names in enumerate(spellings) if word in names[2] and len(word) > 3],
        ):
            if len(matches) == 1 and word:
                return matches[0]
            if len(matches) > 1:
                raise InputError(f"'{column}' could be {self.listed(matches)}. Give more of the name, or the position.")
        raise InputError(f"there is no column '{column}'. {suggest(column, self.names)}")

    def listed(self, indices: Sequence[int]) -> str:
        """Columns as a message names them."""
        texts = {index: self.headings[index].text[:60] for index in indices[:8]}
        named = ", ".join(f"{index + 1} '{text}'" if text else f"{index + 1}" for index, text in texts.items())
        return f"column{'s' * (len(indices) > 1)} {named}" + (f" and {len(indices) - 8} more" * (len(indices) > 8))

    def kind(self, index: int) -> str:
        """What the column at a position from 0 mostly holds, as `kind_of` names it. A tenth of values is enough."""
        filled = np.flatnonzero(self.cells[:, index] != "")
        kinds = Counter(map(kind_of, self.cells[filled[:: len(filled) // 200 + 1], index].tolist()))
        values = [kind for kind, count in kinds.most_common() if kind in VALUES and 10 * count > kinds["text"]]
        return values[0] if values else "text" if kinds["text"] else "empty"

    def where(self, rows: Booleans) -> "DataTable":
        return self if rows.all() else replace(self, cells=self.cells[rows], lines=self.lines[rows])

    def parsed(self, index: int, largest: float = np.inf) -> tuple[Numbers, Heading]:
        """The numbers at a position from 0, and their heading with any unit that stands in the cells."""
        heading = self.headings[index]
        numbers = numbers_of(self.cells[:, index], self.lines, self.spelling, largest)
        if numbers.unit and heading.unit and numbers.unit != heading.unit:
            meanings = [(temperature_unit(unit), size_in(unit, heading.unit)) for unit in (numbers.unit, heading.unit)]
            if meanings[0] != meanings[1] and heading.unit != "-":
                cause = f"is headed '{heading.unit}', but has cells in '{numbers.unit}'"
                raise InputError(f"{self.listed([index])} {cause}. Use one unit.")
        return numbers, replace(heading, unit=numbers.unit or heading.unit)

    def text(self, column: str | int) -> list[str]:
        return [unguarded(cell) for cell in self.cells[:, self.index(column)].tolist()]

    def numbers(self, column: str | int, unit: str | None = None) -> Floats:
        """A column with NaN where a value is missing: as written, or converted to the SI `unit`.

        A heading without a unit means SI. "K" asks for an absolute temperature, which needs its unit.
        """
        index = self.index(column)
        with naming(self.path):
            numbers, heading = self.parsed(index, HOTTEST_READING if unit == "K" else np.inf)
            if unit != "K":
                return numbers.values * (size_of_heading(heading, unit) if unit else 1.0)
            if not (given := temperature_unit(heading.unit)):
                cure = f"Head it '{heading.name} (K)' or '{heading.name} (degC)'"
                raise InputError(f"{self.listed([index])} gives no unit of temperature. {cure}.")
            return kelvin_from(numbers.values, given, self.lines)


def _text_lines(content: bytes, encoding: str | None) -> tuple[list[str], str]:
    for start, what in _NOT_TEXT.items():
        if content.startswith(start):
            raise InputError(f"it is {what}.")
    text, name = decode(content, encoding)
    if len(re.findall(r"[\x01-\x08\x0e-\x19]", text[:4096])) > 40:
        raise InputError("it is not a text file or an xlsx workbook. Export the data as CSV.")
    if text.count("\n") > MOST_LINES:
        raise InputError(f"it has more than the limit of {MOST_LINES:,} lines. Split it or thin it out.")
    lines = text.replace("\0", "").replace("\x1a", "").replace("\ufeff", "").split("\n")
    is_guess = encoding is None and not name.startswith("utf")
    return lines, f"text in {name}" + " (a guess; --encoding)" * is_guess


def _refuse_oversize(lines: Sequence[str], separator: str) -> None:
    width = max((len(split(line, separator)) for line in spread(lines, 60)), default=1)
    if width > MOST_COLUMNS or width * len(lines) > MOST_CELLS:
        raise InputError(f"it is past the limit of {MOST_COLUMNS} columns or {MOST_CELLS:,} cells. Split it.")


def _separator_from(option: str) -> str:
    separator = (SEPARATORS | {"\\t": "\t"}).get(option, option)
    if len(separator) != 1 or separator.isalnum() or separator in '"\r\n':
        raise InputError(f"'{option}' is no separator. Give one character, or one of: {', '.join(SEPARATORS)}.")
    return separator


def _notes_on_lines(lines: Sequence[str], layout: TableLayout, rows: Rows) -> Iterator[str]:
    used = [index + 1 for index in layout.heading_lines]
    headings = f"headings on {some_lines(used)}" if used else "no headings"
    yield f"{headings}; {len(rows.lines)} rows on lines {rows.lines[0]} to {rows.lines[-1]}"
    above = [index + 1 for index in range(layout.start) if lines[index].strip(" \t,;") and index + 1 not in used]
    if above:
        yield f"skipped above the data: {some_lines(above)}"
    if rows.skipped:
        yield f"skipped as no data: {some_lines(rows.skipped)}, from '{tidy(lines[rows.skipped[0] - 1][:40])}'"


def read_table(
    path: str | os.PathLike[str],
    *,
    decimal: str | None = None,
    separator: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    lines: Sequence[int] | None = None,
    missing: str | float | Sequence[str | float] = (),
) -> DataTable:
    """The table in a text file or an xlsx workbook. The options are those of `read_thermogram`."""
    if decimal is not None and decimal not in _DECIMAL_MARKS:
        raise InputError(f"'{decimal}' is no decimal mark. Give --decimal point or --decimal comma.")
    if lines is not None and (len(lines) != 2 or not 1 <= lines[0] <= lines[1]):
        raise InputError("--lines takes the first and the last line to read, counted from 1.")
    decimal = _DECIMAL_MARKS.get(decimal or "")
    separator = None if separator is None else _separator_from(separator)
    content = read_bytes(path := Path(path), LARGEST_FILE_BYTES)
    with naming(path):
        is_workbook = content.startswith(b"PK\x03\x04")
        if sheet is not None and not is_workbook:
            raise InputError("it is not a workbook. Leave out --sheet.")
        text, source = sheet_lines(content, sheet) if is_workbook else _text_lines(content, encoding)
        del content
        partial = any(line.lstrip('"').startswith(PARTIAL_MARK) for line in text[-20:])
        first = lines[0] - 1 if lines else 0
        if lines and lines[1] < len(text):
            text[lines[1] :] = [""]
        if not any(line.strip() for line in text[first:]):
            raise InputError("it has nothing on those --lines." if lines else "it is empty. Export the data again.")
        if max(map(len, text)) > LONGEST_LINE:
            raise InputError(f"it has a line past the limit of {LONGEST_LINE:,} characters. Put a row on each line.")
        join_quoted_breaks(text)
        separator = "\t" if is_workbook else separator or find_separator(text[first:], decimal)
        _refuse_oversize(text, separator)
        layout = find_layout(text, separator, first)
        rows = gather_rows(text, layout)
    if not is_workbook:
        name = next((name for name, mark in SEPARATORS.items() if mark == separator), repr(separator))
        source += f", separator {name}" if len(layout.headings) > 1 else ", one column"
    proven = decimal_marks(rows.cells[:: len(rows.lines) // 50 + 1].ravel().tolist())
    marks = tuple(str(mark).strip() for mark in ([missing] if isinstance(missing, str | int | float) else missing))
    stray = [n for n in rows.skipped if not VALUES.isdisjoint(layout.pattern.kinds_in(split(text[n - 1], separator)))]
    return DataTable(
        path,
        layout.headings,
        rows.cells,
        rows.lines,
        Spelling(separator, decimal, frozenset(proven), marks),
        (source, *_notes_on_lines(text, layout, rows)),
        tuple(stray),
        layout.is_own,
        partial,
    )
