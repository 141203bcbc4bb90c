"""What a file's rows of data look like, and where they start."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from condrad.errors import InputError
from condrad.tables.cells import CLOCKS, VALUES, kind_of
from condrad.tables.headings import headings_of
from condrad.tables.splitting import heading_splits, split, spread

_ROWS_THAT_MAKE_A_TABLE = 10
_NO_ROWS = "found no rows of numbers. Check that it holds data, or name its --separator."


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


def find_pattern(lines: Sequence[str], separator: str) -> RowPattern:
    weights: Counter[tuple[str, ...]] = Counter()
    for line in reversed(spread(lines, 200)):
        kinds = [kind_of(cell) for cell in split(line, separator)]
        while kinds and kinds[-1] == "empty":
            kinds.pop()
        if values := sum(kind in VALUES for kind in kinds):
            weights[tuple(kinds)] += values * (1 if kinds[0] == "text" else 30)  # Settings start with their name.
    if not weights:
        raise InputError(_NO_ROWS)
    usual = weights.most_common(1)[0][0]
    columns = tuple(column for column, kind in enumerate(usual) if kind in VALUES)
    return RowPattern(separator, usual, columns, next((c for c in columns if usual[c] in CLOCKS), columns[0]))


def first_row(lines: Sequence[str], pattern: RowPattern, first: int) -> int:
    """Where the data starts: a few rows of numbers under headings of their own are settings, and are passed over."""
    blocks: list[tuple[str, list[int]]] = [("", [])]
    for index in range(first, len(lines)):
        row = split(lines[index], pattern.separator)
        if pattern.is_heading(row):
            blocks.append((lines[index], []))
        elif not blocks[-1][1] and _is_above_data(row, pattern):
            continue
        elif pattern.is_data(row) and (blocks[-1][1] or blocks[-1][0] or _is_full(row, pattern)):
            blocks[-1][1].append(index)
            if len(blocks[-1][1]) >= _ROWS_THAT_MAKE_A_TABLE and pattern.has_key(row):
                break
    if len(pattern.kinds) == 1 and _counts_those_below(lines, blocks[-1][1][:3]):
        del blocks[-1][1][0]
    heading, rows = max(reversed(blocks), key=lambda block: len(block[1]))
    if not rows:
        raise InputError(_NO_ROWS)
    for above, earlier in blocks:
        cells = next(heading_splits(above, pattern.separator))
        if earlier and (above == heading or _is_header_of_record(cells)):
            return earlier[0]
    return rows[0]


def _counts_those_below(lines: Sequence[str], top: Sequence[int]) -> bool:
    """The first of a column of decimal numbers is a whole one, and is the number of the others."""
    if [lines[index].strip().isdecimal() for index in top] != [True, False, False]:
        return False
    return lines[top[0]].strip() == str(sum(kind_of(line) == "number" for line in lines[top[1] :]))


def _is_above_data(row: Sequence[str], pattern: RowPattern) -> bool:
    """A lone number, such as the count of rows, or a labelled row with no time, such as the probes' serial numbers."""
    if len(row) <= 1:
        return len(pattern.value_columns) > 1
    return (
        pattern.kinds[pattern.key] in CLOCKS
        and not pattern.has_key(row)
        and kind_of(row[0]) == "text" != pattern.kinds[0]
    )


def _is_header_of_record(cells: Sequence[str]) -> bool:
    headings = headings_of(cells)
    return sum(heading.is_telling for heading in headings) > 1 and any(heading.unit for heading in headings)


def _is_full(row: Sequence[str], pattern: RowPattern) -> bool:
    return len(row) > pattern.value_columns[-1] and not VALUES.isdisjoint(pattern.kinds_in(row))
