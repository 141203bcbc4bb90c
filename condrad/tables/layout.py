"""Where the table lies in a file: its headings and rows, among titles, settings and footers."""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest

from condrad.errors import InputError
from condrad.tables.cells import CLOCKS, VALUES, kind_of
from condrad.tables.headings import (
    Heading,
    bare_unit,
    completed,
    headings_of,
    is_own_header,
    is_unit,
    temperature_unit,
    time_unit_among,
)
from condrad.tables.row_pattern import RowPattern, find_pattern, first_row
from condrad.tables.settings import MOST_SETTINGS, declared_units, is_unit_setting, listed_channels
from condrad.tables.splitting import heading_splits, split, words_with_units

_MOST_HEADING_ROWS = 6
_NAMES_OF_ROWS = re.compile(r"record|name|file|case|specimen|sample", re.I)
_UNITS_LABEL = re.compile(r"(?:y_)?(?:units?|einheit(?:en)?|unit[eé]s?)(?:_label)?:?", re.I)


@dataclass(frozen=True)
class TableLayout:
    """`start` is the first row of data, and `heading_lines` gave the `headings`. All count from 0."""

    pattern: RowPattern
    start: int
    headings: tuple[Heading, ...]
    heading_lines: tuple[int, ...]
    is_own: bool = False


def _aligned(line: str, pattern: RowPattern, is_nearest: bool) -> list[str] | None:
    """The cells of a line, if they can stand over the columns. The nearest line may use another separator."""
    for way, cells in enumerate(heading_splits(line, pattern.separator)):
        if way > 0 and pattern.separator != " " and (not is_nearest or ": " in line):
            break
        if pattern.separator == " " or way > 0:
            fits = len(cells) == len(pattern.kinds) and not re.fullmatch(r"\w+ \w+\(\d+, *\d+\)", line.strip())
        else:
            fits = len(cells) > pattern.value_columns[-1]
            is_title = len(pattern.kinds) > 1 and bool(cells[0]) and not any(cells[1:])
            is_title = is_title and not (len(cells) == 2 and temperature_unit(headings_of(cells)[0].unit))
            fits = fits and not is_title and 2 * pattern.kinds_in(cells).count("empty") <= len(pattern.value_columns)
        if fits and any(re.search(r"[^\W\d_]|%|℃|℉", cell) for cell in cells):
            return cells
    return None


def _rows_above(
    lines: Sequence[str], pattern: RowPattern, start: int, taken: Collection[int] = ()
) -> Iterator[tuple[int, list[str]]]:
    """The rows that could be headings, from the data upwards."""
    found = passed = 0
    for index in range(start - 1, -1, -1):
        line = "" if index in taken else lines[index]
        if not re.search(r"[^\W\d_]|%|℃|℉", line) or pattern.is_data(split(line, pattern.separator)):
            continue
        cells = _aligned(line, pattern, is_nearest=not found)
        if cells is not None and _is_listing(lines, index, pattern):
            continue
        if cells is not None:
            found += 1
            yield index, cells
        elif not found:
            passed += 1
            _refuse_misfit(line, index, pattern)
        if (found and cells is None) or found == _MOST_HEADING_ROWS or passed > 3:
            return


def _refuse_misfit(line: str, index: int, pattern: RowPattern) -> None:
    """Headings that do not line up with the data cannot be passed over, since their units would be lost."""
    is_spaced = pattern.separator == " "
    cells = words_with_units(line) if is_spaced else list(filter(None, next(heading_splits(line, pattern.separator))))
    if len(cells) < 2 or any(kind_of(cell) in VALUES for cell in cells) or re.search(r"[:=]\s|\s=", line + " "):
        return
    headings = headings_of(cells)
    has_unit = any(heading.unit for heading in headings) or time_unit_among(line)
    if any(heading.is_telling for heading in headings) and (has_unit or not is_spaced):
        cure = "Give each column one heading, in quotes if it has spaces"
        if pattern.separator == ",":
            cure = "If its numbers have decimal commas, export it with semicolons; if not, give each column a heading"
        raise InputError(f"line {index + 1} has {len(cells)} headings for {len(pattern.kinds)} columns. {cure}.")


def _units_in(cells: Sequence[str]) -> int:
    """How many cells are just a unit; 0 if too few for this to be a row of units."""
    units = [unit for unit in map(bare_unit, cells) if is_unit(unit) and unit not in ("Min", "Std")]
    is_lettering = [cell for cell in cells if len(cell) == 1][:2] == ["A", "B"]
    return len(units) if 3 * len(units) >= sum(map(bool, cells)) and not is_lettering else 0


def _merit_as_names(cells: Sequence[str]) -> int:
    names = {cell for cell in cells if kind_of(cell) == "text"}
    is_setting = cells[0].endswith(":") or any(kind_of(cell) in CLOCKS for cell in cells)
    headings = headings_of(cells)
    signs = any(heading.names_time for heading in headings) + any(temperature_unit(h.unit) for h in headings)
    return len(names) + len(cells) * (signs - 3 * is_setting)


def _labelled_units(lines: Sequence[str], pattern: RowPattern, start: int) -> dict[int, list[str]]:
    """A row of units further up, which says in its first cell that it is one, as LabVIEW's does."""
    for index in range(start - 1, max(start - 30, -1), -1):
        cells = split(lines[index], pattern.separator)
        if len(cells) > pattern.value_columns[-1] > 0 and _UNITS_LABEL.fullmatch(cells[0].strip()):
            return {index: ["", *cells[1:]]}
    return {}


def _names_and_units(rows: dict[int, list[str]], pattern: RowPattern) -> tuple[int | None, int | None]:
    """The lines of the names and of the units. Under names a fair share of units is enough; elsewhere all must be."""
    of_units = max(rows, key=lambda index: _units_in(rows[index]), default=None)
    if of_units is not None and not _units_in(rows[of_units]):
        of_units = None
    wordy = [index for index in rows if index != of_units]
    if pattern.separator == " ":  # Between spaces, any title might pass for names.
        wordy = ([index for index in wordy if index < (of_units or 0)] or wordy)[:1]
    of_names = max(wordy, key=lambda index: _merit_as_names(rows[index]), default=None)
    if of_units is None or (of_names is not None and of_names < of_units):
        return of_names, of_units
    if all(is_unit(bare_unit(cell)) for cell in rows[of_units] if cell):
        return of_units if of_names is None else of_names, of_units
    return max(rows, key=lambda index: _merit_as_names(rows[index])), None


def _is_listing(lines: Sequence[str], index: int, pattern: RowPattern) -> bool:
    """Settings that could pass for headings: a date, `name = value`, or numbers after the tag of the next line."""
    cells = split(lines[index], pattern.separator)
    kinds = pattern.kinds_in(cells)
    if not CLOCKS.isdisjoint(kinds) or (pattern.separator == " " and re.match(r"[^(\[]*\s=", lines[index])):
        return True
    near = (split(line, pattern.separator)[:2] for line in (*lines[max(index - 1, 0) : index], lines[index + 1]))
    is_tagged = len(cells) > 2 and bool(cells[0].strip()) and pattern.separator != " "
    return is_tagged and "number" in kinds and any(other[:1] == cells[:1] for other in near)


def _with_remarks(headings: list[Heading], rows: Iterable[list[str]]) -> list[Heading]:
    words = zip_longest(*(row[: len(headings)] for row in rows), [""] * len(headings), fillvalue="")
    return [
        replace(heading, remarks=" ".join(cell for cell in cells if not re.search(r"\d", cell))) if index else heading
        for index, (heading, cells) in enumerate(zip(headings, words, strict=True))
    ]


def _layout(lines: Sequence[str], pattern: RowPattern, first: int) -> TableLayout:
    start = first_row(lines, pattern, first)
    listed = listed_channels(lines[: min(start, MOST_SETTINGS)], pattern.kinds)
    rows = dict(_rows_above(lines, pattern, start, {line for line, _ in listed.values()} if len(listed) > 1 else ()))
    if first and not rows:
        rows = dict(_rows_above(lines, pattern, first_row(lines, pattern, 0)))
    rows = {index: cells for index, cells in rows.items() if not is_unit_setting(lines[index])}
    of_names, of_units = _names_and_units(rows, pattern)
    units = _labelled_units(lines, pattern, start) if of_units is None else {of_units: rows[of_units]}
    names = [] if of_names is None else rows[of_names]
    names = names + [""] * (len(pattern.kinds) - len(names))
    headings = headings_of(names, next(iter(units.values()), []))
    used = {*units} if of_names is None else {of_names, *units}
    for index in rows.keys() - used if pattern.separator != " " and of_names is not None else ():
        if abs(index - (of_names or 0)) == 1 and VALUES.isdisjoint(map(kind_of, rows[index])):
            headings, before = completed(headings, rows[index]), headings
            used |= {index} if headings != before else set()
    if pattern.separator != " ":
        headings = _with_remarks(headings, (cells for index, cells in rows.items() if index != of_names))
    above = ["" if index in used else line for index, line in enumerate(lines[: min(start, MOST_SETTINGS)])]
    for column, (line, channel) in listed.items():
        if line != of_names and not (heading := headings[column]).unit:  # CH0,CH1 is no list, but a row of headings.
            described = heading if heading.text or not channel.text else channel
            headings[column] = replace(described, unit=channel.unit, remarks=channel.name)
            used.add(line)
    for index, column, unit in declared_units(headings, above):
        headings[column] = replace(headings[column], unit=unit)
        used.add(index)
    return TableLayout(pattern, start, tuple(headings), tuple(sorted(used)), is_own_header(names))


def find_layout(lines: Sequence[str], separator: str, first: int = 0) -> TableLayout:
    """The layout of the table whose data starts at line `first` or below. Its headings may lie above `first`."""
    pattern = find_pattern(lines[first:], separator)
    layout = _layout(lines, pattern, first)
    is_keyed = _NAMES_OF_ROWS.fullmatch(layout.headings[0].text) and not any(h.is_telling for h in layout.headings)
    if is_keyed and pattern.key == 0 and len(pattern.value_columns) > 1:  # Some rows' names only look like numbers.
        others = pattern.value_columns[1:]
        return _layout(lines, RowPattern(separator, ("text", *pattern.kinds[1:]), others, others[0]), first)
    return layout
