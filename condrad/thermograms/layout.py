"""Where the table lies in a file: its headings and rows, among titles, settings and footers."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from condrad.errors import InputError
from condrad.thermograms.cells import CLOCKS, VALUES, kind_of
from condrad.thermograms.headings import Heading, bare_unit, headings_of, is_own_header, is_unit
from condrad.thermograms.splitting import NO_SEPARATOR, heading_splits, split, spread

_ROWS_THAT_MAKE_A_TABLE = 10
_MOST_HEADING_ROWS = 6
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
            return 2 * kinds.count("text") <= len(kinds)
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
            weights[tuple(kinds)] += values * (1 if kinds[0] == "text" else 10)  # Settings start with their name.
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


def _aligned(line: str, pattern: RowPattern) -> list[str] | None:
    """The cells of a line, if they can stand over the columns."""
    for way, cells in enumerate(heading_splits(line, pattern.separator)):
        if pattern.separator == " " or way > 0:
            fits = len(cells) == len(pattern.kinds) and not re.fullmatch(r"\w+ \w+\(\d+, *\d+\)", line.strip())
        else:
            fits = len(cells) > pattern.value_columns[-1]
            is_title = len(pattern.kinds) > 1 and bool(cells[0]) and not any(cells[1:])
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
        cells = _aligned(line, pattern)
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
    return len(names) + len(cells) * (any(heading.names_time for heading in headings_of(cells)) - 2 * is_setting)


def _labelled_units(lines: Sequence[str], pattern: RowPattern, start: int) -> dict[int, list[str]]:
    """A row of units further up, which says in its first cell that it is one, as LabVIEW's does."""
    for index in range(start - 1, max(start - 30, -1), -1):
        cells = split(lines[index], pattern.separator)
        if len(cells) > pattern.value_columns[-1] > 0 and _UNITS_LABEL.fullmatch(cells[0].strip()):
            return {index: ["", *cells[1:]]}
    return {}


def find_layout(lines: Sequence[str], separator: str, first: int = 0) -> Layout:
    """The layout of the table whose data starts at line `first` or below. Its headings may lie above `first`."""
    pattern = find_pattern(lines[first:], separator)
    start = _first_row(lines, pattern, first)
    top = _first_row(lines, pattern, 0) if first else start
    rows = dict(_rows_above(lines, pattern, start)) or dict(_rows_above(lines, pattern, top))
    unit_rows = [index for index in rows if _units_in(rows[index])]
    if len(rows) == 1 and unit_rows and not all(is_unit(bare_unit(cell)) for cell in rows[unit_rows[0]] if cell):
        unit_rows = []
    units = {index: rows[index] for index in sorted(unit_rows, key=lambda index: -_units_in(rows[index]))[:1]}
    if units and len(rows) > 1 and min(units) == min(rows) and not _units_in(rows[max(rows)]):
        units = units if all(is_unit(bare_unit(cell)) for cell in rows[min(rows)][1:] if cell) else {}
    named = max((index for index in rows if index not in units), key=lambda i: _merit_as_names(rows[i]), default=None)
    units = units or _labelled_units(lines, pattern, start)
    unit_cells = next(iter(units.values()), [])
    names = rows[named] if named is not None else [""] * max(len(pattern.kinds), len(unit_cells))
    if separator != NO_SEPARATOR:
        names = names + [""] * (len(pattern.kinds) - len(names))
    used = sorted([*units] if named is None else [named, *units])
    return Layout(pattern, start, tuple(headings_of(names, unit_cells)), tuple(used), is_own_header(names))
