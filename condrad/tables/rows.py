"""Gathering the rows of a table into columns of text, and accounting for every line that is left out."""

from array import array
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from condrad.arrays import Integers
from condrad.errors import InputError
from condrad.tables.cells import ROWS_AT_ONCE, VALUES, Cells, kind_of
from condrad.tables.headings import headings_of
from condrad.tables.layout import TableLayout
from condrad.tables.splitting import heading_splits, split

_LONGEST_SUMMARY = 6


@dataclass(frozen=True, eq=False)
class Rows:
    """`cells[row, column]`, the line of each row, and the lines below the first row that are not data (from 1)."""

    cells: Cells
    lines: Integers
    skipped: tuple[int, ...]


def some_lines(numbers: Sequence[int] | Integers) -> str:
    """Line numbers for a note, cut short."""
    listed = ", ".join(map(str, numbers[:4])) + (f" and {len(numbers) - 4} more" if len(numbers) > 4 else "")
    return f"line{'s' * (len(numbers) > 1)} {listed}"


def _fitted(row: list[str], width: int, layout: TableLayout, number: int) -> list[str]:
    """A row cut or padded to the table's width, unless its cells may have slipped into the wrong columns."""
    separator = layout.pattern.separator
    if len(row) < width:
        if separator == " " and len(row) <= layout.pattern.value_columns[-1]:
            raise InputError(
                f"line {number} has {len(row)} cells for {width} columns, and spaces do not show which is missing. "
                "Write NaN in its place."
            )
        return row + [""] * (width - len(row))
    extra = next((kind for cell in row[width:] if (kind := kind_of(cell)) != "empty"), None)
    if extra in VALUES:
        cause = "; a decimal comma does that" if separator == "," else ""
        raise InputError(f"line {number} has {len(row)} cells for {width} columns{cause}. Correct it, or use --lines.")
    return row[:width]


def _refuse_second_table(lines: Sequence[str], layout: TableLayout, between: Sequence[int]) -> None:
    """Headings may come again as they were. New ones mean that the columns below are not those above."""
    earlier = {line.strip() for line in lines[: layout.start]}
    for number in between:
        line = lines[number - 1]
        if line.strip() not in earlier and layout.pattern.is_heading(split(line, layout.pattern.separator)):
            earlier.add(line.strip())
            ways = heading_splits(line, layout.pattern.separator)
            cells = next((cells for cells in ways if len(cells) > layout.pattern.value_columns[-1]), [])
            if (
                len(cells) > 1
                and VALUES.isdisjoint(map(kind_of, cells))
                and any(h.is_telling for h in headings_of(cells))
            ):
                raise InputError(f"line {number} starts a second table. Choose one with --lines FIRST LAST.")


def gather_rows(lines: Sequence[str], layout: TableLayout) -> Rows:
    pattern, width = layout.pattern, len(layout.headings)
    headers = {lines[index].strip() for index in layout.heading_lines}
    blocks: list[Cells] = []
    numbers, skipped, rows, last_sound = array("q"), [], [], 0
    for index in range(layout.start, len(lines)):
        row = split(lines[index], pattern.separator)
        if pattern.has_key(row) or pattern.is_data(row):
            last_sound = index + 1
        elif not any(cell.strip() for cell in row):
            continue
        elif lines[index].strip() in headers or not _is_damaged_data(row, layout):
            skipped.append(index + 1)
            continue
        if len(row) != width:
            if len(row) < len(pattern.kinds) and len(numbers) and _is_cut_off(lines, index, row, layout):
                skipped.append(index + 1)
                continue
            row = _fitted(row, width, layout, index + 1)
        rows.append(row)
        numbers.append(index + 1)
        if len(rows) == ROWS_AT_ONCE:
            blocks.append(np.strings.strip(np.array(rows, dtype=np.dtypes.StringDType())))
            rows.clear()
    blocks.append(np.strings.strip(np.array(rows, dtype=np.dtypes.StringDType()).reshape(-1, width)))
    between = [number for number in skipped if number < last_sound]
    _refuse_second_table(lines, layout, between)
    end = next(
        (n for n in between if last_sound - n < _LONGEST_SUMMARY and _heads_summary(lines, n, layout)), last_sound
    )
    kept = int(np.searchsorted(numbers, end, side="right"))  # What follows is a footer, such as "Mean, 21.5".
    return Rows(np.concatenate(blocks)[:kept], np.array(numbers[:kept]), tuple(sorted([*skipped, *numbers[kept:]])))


def _heads_summary(lines: Sequence[str], number: int, layout: TableLayout) -> bool:
    """After an empty line, new headings over a few last rows of numbers, such as counts and means."""
    line, pattern = lines[number - 1], layout.pattern
    is_new = line not in (lines[index] for index in layout.heading_lines) and not line.startswith(("#", "%"))
    is_apart = not lines[number - 2].strip(" \t,;")
    return is_new and is_apart and pattern.is_heading(split(line, pattern.separator))


def _is_damaged_data(row: Sequence[str], layout: TableLayout) -> bool:
    """A row with a word for its key, which still holds its place in time if more data follows."""
    pattern = layout.pattern
    if row[0].lstrip().startswith(("#", "%", "//")) or (pattern.separator == " " and len(row) != len(pattern.kinds)):
        return False
    kinds = pattern.kinds_in(row)
    return len(row) > pattern.value_columns[-1] and (len(pattern.kinds) == 1 or not VALUES.isdisjoint(kinds))


def _is_cut_off(lines: Sequence[str], index: int, row: Sequence[str], layout: TableLayout) -> bool:
    """The logger stopped in the middle of its last line, so the last number there may lack digits."""
    return index == len(lines) - 1 and len(row) <= layout.pattern.value_columns[-1]
