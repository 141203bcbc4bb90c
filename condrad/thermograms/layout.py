"""Where the table lies in a file: its headings and rows, among titles, settings and footers."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from condrad.errors import InputError
from condrad.thermograms.cells import CLOCKS, VALUES, kind_of
from condrad.thermograms.headings import (
    Heading,
    bare_unit,
    headings_of,
    is_own_header,
    is_unit,
    temperature_unit,
    time_unit,
)
from condrad.thermograms.splitting import heading_splits, split, spread

_ROWS_THAT_MAKE_A_TABLE = 10
_MOST_HEADING_ROWS = 6
_NAMES_OF_ROWS = re.compile(r"record|name|file|case|specimen|sample", re.I)
_UNIT_SETTING = re.compile(
    r'[#%"\s]*(time|zeit|temp[a-z.]*)?[ _]?(?:units?|einheit)[":=,;\s]+([^\s",;][^\t",;]*?)[",;\s]*', re.I
)
_UNITS_LABEL = re.compile(r"(?:y_)?(?:units?|einheit(?:en)?|unit[eé]s?)(?:_label)?:?", re.I)


@dataclass(frozen=True)
class RowPattern:
    """The kinds of cell in a typical row of data. `key` is the column that tells data from other lines."""

    separator: str
    kinds: tuple[str, ...]
    value_columns: tuple[int, ...]
    key: int

    def kinds_in(self, row: Sequence[str]) -> list[str]:
        return [kind_of(row[column]) if column < len(row) else "empty" for column in self.value_columns]

    def has_key(self, row: Sequence[str]) -> bool:
        kind = kind_of(row[self.key]) if self.key < len(row) else "empty"
        return kind == self.kinds[self.key] or (kind in CLOCKS and self.kinds[self.key] in CLOCKS)

    def is_data(self, row: Sequence[str]) -> bool:
        """It has its key, or else nothing but readings and marks for missing ones."""
        kinds = self.kinds_in(row)
        if self.has_key(row):
            is_timed = self.kinds[self.key] in CLOCKS and len(row) > self.value_columns[-1]
            return is_timed or 2 * kinds.count("text") <= len(kinds)
        is_named = self.kinds[0] == "text" and len(row) >= len(self.kinds) and bool(row[0].strip())
        is_rule = all(re.fullmatch(r"[-_*. ]{4,}|", cell) for cell in row)
        return "text" not in kinds and not is_rule and (is_named or set(kinds) != {"empty"})

    def is_heading(self, row: Sequence[str]) -> bool:
        """It has words where data has values."""
        kinds = self.kinds_in(row)
        return not self.is_data(row) and "text" in kinds and 2 * kinds.count("empty") <= len(kinds)


@dataclass(frozen=True)
class Layout:
    """`start` is the first row of data, and `heading_lines` gave the `headings`. All count from 0."""

    pattern: RowPattern
    start: int
    headings: tuple[Heading, ...]
    heading_lines: tuple[int, ...]
    is_own: bool = False


def find_pattern(lines: Sequence[str], separator: str) -> RowPattern:
    weights: Counter[tuple[str, ...]] = Counter()
    for line in reversed(spread(lines, 200)):
        kinds = [kind_of(cell) for cell in split(line, separator)]
        while kinds and kinds[-1] == "empty":
            kinds.pop()
        if values := sum(kind in VALUES for kind in kinds):
            weights[tuple(kinds)] += values * (1 if kinds[0] == "text" else 30)  # Settings start with their name.
    if not weights:
        raise InputError("found no rows of numbers. Check that it holds data, or name its --separator.")
    usual = weights.most_common(1)[0][0]
    columns = tuple(column for column, kind in enumerate(usual) if kind in VALUES)
    return RowPattern(separator, usual, columns, next((c for c in columns if usual[c] in CLOCKS), columns[0]))


def _first_row(lines: Sequence[str], pattern: RowPattern, first: int) -> int:
    """Where the data starts: a few rows of numbers under headings of their own are settings, and are passed over."""
    blocks: list[tuple[str, list[int]]] = [("", [])]
    for index in range(first, len(lines)):
        row = split(lines[index], pattern.separator)
        if pattern.is_heading(row):
            blocks.append((lines[index], []))
        elif pattern.is_data(row) and (blocks[-1][1] or blocks[-1][0] or _is_full(row, pattern)):
            blocks[-1][1].append(index)
            if len(blocks[-1][1]) >= _ROWS_THAT_MAKE_A_TABLE and pattern.has_key(row):
                break
    heading, rows = max(reversed(blocks), key=lambda block: len(block[1]))
    if not rows:
        raise InputError("found no rows of numbers. Check that it holds data, or name its --separator.")
    for above, earlier in blocks:
        cells = next(heading_splits(above, pattern.separator))
        if earlier and (above == heading or _is_header_of_record(cells)):
            return earlier[0]
    return rows[0]


def _is_header_of_record(cells: Sequence[str]) -> bool:
    headings = headings_of(cells)
    return sum(heading.is_telling for heading in headings) > 1 and any(heading.unit for heading in headings)


def _is_full(row: Sequence[str], pattern: RowPattern) -> bool:
    return len(row) > pattern.value_columns[-1] and not VALUES.isdisjoint(pattern.kinds_in(row))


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


def _rows_above(lines: Sequence[str], pattern: RowPattern, start: int) -> Iterator[tuple[int, list[str]]]:
    """The rows that could be headings, from the data upwards."""
    found = passed = 0
    for index in range(start - 1, -1, -1):
        line = lines[index]
        if not re.search(r"[^\W\d_]|%|℃|℉", line) or pattern.is_data(split(line, pattern.separator)):
            continue
        cells = _aligned(line, pattern, is_nearest=not found)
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
    ways = list(heading_splits(line, pattern.separator))
    cells = [cell for cell in ways[2 if pattern.separator == " " else 0] if cell]
    if len(cells) < 2 or any(kind_of(cell) in VALUES for cell in cells) or re.search(r"[:=]\s", line + " "):
        return
    headings = headings_of(cells)
    if any(heading.is_telling for heading in headings) and (pattern.separator != " " or any(h.unit for h in headings)):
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


def _row_of_units(rows: dict[int, list[str]]) -> int | None:
    """Under names, a fair share of units is enough. On top, where names such as K or h may stand, all must be."""
    top = min(rows, default=None)
    pure = [index for index in rows if all(is_unit(bare_unit(cell)) for cell in rows[index] if cell)]
    candidates = [index for index in rows if _units_in(rows[index]) and (index != top or index in pure)]
    return max(candidates, key=lambda index: _units_in(rows[index]), default=None)


def _declared_units(headings: list[Heading], lines: Sequence[str]) -> Iterator[tuple[int, int, str]]:
    """Line, column and unit, where a setting such as "Time unit: min" speaks for a heading that has none."""
    for index, line in enumerate(lines[:200]):
        if found := _UNIT_SETTING.fullmatch(line[:200]):
            unit = bare_unit(found[2])
            is_time = bool(found[1]) and found[1].lower().startswith(("time", "zeit"))
            for column, heading in enumerate(headings):
                fits_time = is_time and heading.names_time and time_unit(unit)
                fits_temperature = not is_time and heading.names_temperature and temperature_unit(unit)
                if not heading.unit and (fits_time or fits_temperature):
                    yield index, column, unit


def _layout(lines: Sequence[str], pattern: RowPattern, first: int) -> Layout:
    start = _first_row(lines, pattern, first)
    rows = dict(_rows_above(lines, pattern, start))
    if first and not rows:
        rows = dict(_rows_above(lines, pattern, _first_row(lines, pattern, 0)))
    rows = {index: cells for index, cells in rows.items() if not _UNIT_SETTING.fullmatch(lines[index][:200])}
    of_units = _row_of_units(rows)
    wordy = [index for index in rows if index != of_units]
    wordy = wordy[:1] if pattern.separator == " " else wordy  # Between spaces, any title might pass for names.
    of_names = max(wordy, key=lambda index: _merit_as_names(rows[index]), default=of_units)
    units = _labelled_units(lines, pattern, start) if of_units is None else {of_units: rows[of_units]}
    names = [] if of_names is None else rows[of_names]
    names = names + [""] * (len(pattern.kinds) - len(names))
    headings = headings_of(names, next(iter(units.values()), []))
    used = {*units} if of_names is None else {of_names, *units}
    for index, column, unit in _declared_units(headings, lines[: min(start, 200)]):
        headings[column] = replace(headings[column], unit=unit)
        used.add(index)
    return Layout(pattern, start, tuple(headings), tuple(sorted(used)), is_own_header(names))


def find_layout(lines: Sequence[str], separator: str, first: int = 0) -> Layout:
    """The layout of the table whose data starts at line `first` or below. Its headings may lie above `first`."""
    pattern = find_pattern(lines[first:], separator)
    layout = _layout(lines, pattern, first)
    is_keyed = _NAMES_OF_ROWS.fullmatch(layout.headings[0].text) and not any(h.is_telling for h in layout.headings)
    if is_keyed and pattern.key == 0 and len(pattern.value_columns) > 1:  # Some rows' names only look like numbers.
        others = pattern.value_columns[1:]
        return _layout(lines, RowPattern(separator, ("text", *pattern.kinds[1:]), others, others[0]), first)
    return layout
