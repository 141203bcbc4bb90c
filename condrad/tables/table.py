"""A user's table, from a text file or a workbook: named columns of cells, each read as numbers when asked."""

import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np

from condrad.arrays import Booleans, Floats, Integers
from condrad.errors import InputError, suggest
from condrad.tables.cells import UNCOMPUTED, VALUES, Cells, Numbers, Spelling, decimal_marks, kind_of, numbers_of
from condrad.tables.headings import Heading, degrees_of, size_in, temperature_unit, tidy
from condrad.tables.layout import TableLayout, find_layout
from condrad.tables.notes import Guess, naming, warn_of_guesses
from condrad.tables.quantities import size_of_heading
from condrad.tables.rows import Rows, gather_rows, some_lines
from condrad.tables.serial import labelled
from condrad.tables.settings import MOST_SETTINGS
from condrad.tables.sources import TableSource, read_source
from condrad.tables.splitting import SEPARATORS, find_separator, split, spread
from condrad.tables.writing import PARTIAL_MARK, unguarded
from condrad.units import to_kelvin

MOST_COLUMNS = 1000
MOST_CELLS = 40_000_000
HOTTEST_READING = 6000.0

_COMPUTE = "no values are stored. Open the workbook in a spreadsheet and save it again"
_DECIMAL_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}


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
    `stray_lines` lie among or below the rows and hold numbers, yet are no rows. `header` is the text above them.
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
    header: tuple[str, ...] = ()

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

    def refuse_formulas(self, indices: Iterable[int]) -> None:
        """Name those of these columns that a workbook holds only as formulas."""
        if bare := [index for index in indices if (self.cells[-2:, index] == UNCOMPUTED).all()]:
            raise InputError(f"{self.listed(bare)} holds formulas, but {_COMPUTE}.")

    def parsed(self, index: int, largest: float = np.inf) -> tuple[Numbers, Heading]:
        """The numbers at a position from 0, and their heading with any unit that stands in the cells."""
        heading = self.headings[index]
        self.refuse_formulas([index])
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
            if not (given := degrees_of(heading.unit)):
                cure = f"Head it '{heading.name} (K)' or '{heading.name} (degC)'"
                raise InputError(f"{self.listed([index])} gives no unit of temperature. {cure}.")
            return kelvin_from(given[1] * numbers.values, given[0], self.lines)


def _refuse_oversize(lines: Sequence[str], separator: str) -> None:
    width = max((len(split(line, separator)) for line in spread(lines, 60)), default=1)
    if width > MOST_COLUMNS or width * len(lines) > MOST_CELLS:
        raise InputError(f"it is past the limit of {MOST_COLUMNS} columns or {MOST_CELLS:,} cells. Split it.")


def _separator_from(option: str) -> str:
    separator = (SEPARATORS | {"\\t": "\t"}).get(option, option)
    if len(separator) != 1 or separator.isalnum() or separator in '"\r\n':
        raise InputError(f"'{option}' is no separator. Give one character, or one of: {', '.join(SEPARATORS)}.")
    return separator


def _is_spoilt_row(row: Sequence[str], layout: TableLayout) -> bool:
    cells = [row[column] for column in layout.pattern.value_columns if column < len(row)]
    return (
        all(re.search(r"\d", cell) for cell in cells) and len(cells) > 1 and not VALUES.isdisjoint(map(kind_of, cells))
    )


def _notes_on_lines(lines: Sequence[str], layout: TableLayout, rows: Rows) -> Iterator[str]:
    used = [index + 1 for index in layout.heading_lines]
    headings = f"headings on {some_lines(used)}" if used else "no headings"
    yield f"{headings}; {len(rows.lines)} rows on lines {rows.lines[0]} to {rows.lines[-1]}"
    above = [index + 1 for index in range(layout.start) if lines[index].strip(" \t,;") and index + 1 not in used]
    if (
        (last := layout.start) in above
        and used
        and _is_spoilt_row(split(lines[last - 1], layout.pattern.separator), layout)
    ):
        yield Guess(
            f"skipped line {above.pop()}, which looks like a row with a mistake: '{tidy(lines[last - 1][:40])}'"
        )
    if above:
        yield f"skipped above the data: {some_lines(above)}"
    if rows.skipped:
        yield f"skipped as no data: {some_lines(rows.skipped)}, from '{tidy(lines[rows.skipped[0] - 1][:40])}'"


def _notes_on_cells(table: DataTable, kind: str) -> Iterator[str]:
    """What a workbook can hide: formulas that no spreadsheet has computed, and whether 0.42 is shown as 42 %."""
    if kind == "xlsx" and (uncomputed := np.flatnonzero((table.cells == UNCOMPUTED).any(axis=0)).tolist()):
        yield Guess(f"nothing was read from the formulas in {table.listed(uncomputed)}: {_COMPUTE}")
    for index, heading in enumerate(table.headings if kind == "workbook" else ()):
        cells = table.cells[:, index]
        if heading.unit == "%" and np.strings.startswith(cells[cells != ""], "0.").all() and (cells != "").any():
            yield Guess(f"assumed that {table.listed([index])} is below 1 %; if it is formatted as %, save it as xlsx")
        if heading.is_telling and (cells == "").all():
            yield Guess(f"{table.listed([index])} is empty. If it holds formulas, {_COMPUTE}")


def table_in(
    source: TableSource,
    *,
    decimal: str | None = None,
    separator: str | None = None,
    lines: Sequence[int] | None = None,
    missing: str | float | Sequence[str | float] = (),
) -> DataTable:
    """The table among a file's lines. Doubts about the file itself are warned of at once, since errors may follow."""
    if decimal is not None and decimal not in _DECIMAL_MARKS:
        raise InputError(f"'{decimal}' is no decimal mark. Give --decimal point or --decimal comma.")
    if lines is not None and (len(lines) != 2 or not 1 <= lines[0] <= lines[1]):
        raise InputError("--lines takes the first and the last line to read, counted from 1.")
    decimal = _DECIMAL_MARKS.get(decimal or "")
    separator = None if separator is None else _separator_from(separator)
    text, (origin, *remarks) = source.lines, source.notes
    with naming(source.path):
        first = lines[0] - 1 if lines else 0
        if lines and lines[1] < len(text):
            text = [*text[: lines[1]], ""]
        if not any(line.strip() for line in text[first:]):
            raise InputError("it has nothing on those --lines." if lines else "it is empty. Export the data again.")
        separator = (separator or find_separator(text[first:], decimal)) if source.kind == "text" else "\t"
        _refuse_oversize(text, separator)
        layout = find_layout(text, separator, first)
        rows = gather_rows(text, layout)
    if source.kind == "text":
        name = next((name for name, mark in SEPARATORS.items() if mark == separator), repr(separator))
        origin += f", separator {name}" if len(layout.headings) > 1 else ", one column"
    proven = decimal_marks(rows.cells[:: len(rows.lines) // 50 + 1].ravel().tolist())
    marks = tuple(str(mark).strip() for mark in ([missing] if isinstance(missing, str | int | float) else missing))
    stray = [n for n in rows.skipped if not VALUES.isdisjoint(layout.pattern.kinds_in(split(text[n - 1], separator)))]
    notes = list(_notes_on_lines(text, layout, rows))
    table = DataTable(
        source.path,
        labelled(layout.headings, rows.cells),
        rows.cells,
        rows.lines,
        Spelling(separator, decimal, frozenset(proven), marks),
        (origin, *(note for note in notes if not isinstance(note, Guess))),
        tuple(stray),
        layout.is_own,
        any(line.lstrip('"').startswith(PARTIAL_MARK) for line in source.lines[-20:]),
        tuple(text[: min(layout.start, MOST_SETTINGS)]),
    )
    warn_of_guesses(source.path, [*remarks, *notes, *_notes_on_cells(table, source.kind)])
    return table


def read_table(
    path: str | os.PathLike[str], *, encoding: str | None = None, sheet: str | int | None = None, **options: Any
) -> DataTable:
    """The table in a text file, a workbook or a TDMS file. The options are those of `read_thermogram`."""
    return table_in(read_source(Path(path), encoding, sheet), **options)
