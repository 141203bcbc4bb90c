"""What a microcontroller prints, as a serial monitor saves it."""

import re
from collections.abc import Sequence
from dataclasses import replace

from condrad.tables.cells import Cells, kind_of
from condrad.tables.headings import Heading, headings_of, is_unit
from condrad.tables.splitting import NO_SEPARATOR, find_separator, spread

_STAMPED = re.compile(r"\[?((?:\d+[-/.]\d+[-/.]\d+[ T])?\d\d?:\d\d:\d\d(?:[.:]\d+)?)(?: ?->|\]) ?(.*)")
_GLUED = re.compile(r"(?<![^\s,;])([^\W\d][\w()\[\]°]{0,30})[:=] ?(?=[-+]?\d[\d.]*(?![\d:]))")


def without_arrows(lines: list[str]) -> list[str]:
    """`10:00:00.123 -> 20.0,30.0` with the time stamp as a cell like the others, and `T1=20.0` as two cells."""
    sample = spread(lines, 60)
    is_stamped = 2 * sum(bool(_STAMPED.fullmatch(line)) for line in sample) > len(sample)
    is_glued = 10 * sum(bool(_GLUED.search(line[:500])) for line in sample) > 9 * len(sample)
    if is_glued:
        lines = [re.sub(r"[,;](?= |[^\W\d]|$)", " ", line) for line in lines]
        lines = [_GLUED.sub(r"\1: ", line) for line in lines]
    if not is_stamped:
        return lines
    found = [_STAMPED.fullmatch(line) for line in lines]
    separator = find_separator([line[2] for line in found if line], None)
    separator = " " if separator == NO_SEPARATOR else separator
    return [
        f"{parts[1] if re.search(r'(?<![\w.])\d', parts[2]) else 'Time'}{separator}{parts[2]}" if parts else line
        for line, parts in zip(lines, found, strict=True)
    ]


def labelled(headings: Sequence[Heading], cells: Cells) -> tuple[Heading, ...]:
    """Columns with no heading take the label that stands before them on every row: `Humidity: 45.0 %`."""
    sample = cells[:: len(cells) // 50 + 1]
    words = [
        str(column[0]) if (column == column[0]).all() and kind_of(column[0]) == "text" else "" for column in sample.T
    ]
    result = list(headings)
    for index, heading in enumerate(headings):
        if heading.text or not index or words[index] or not words[index - 1].endswith((":", "=")):
            continue
        label = words[index - 1].rstrip(":= ") or (words[index - 2] if index > 1 else "")
        after = words[index + 1].replace("*", "°") if index + 1 < len(words) else ""
        if label:
            result[index] = named = headings_of([label])[0]
            if not named.unit and is_unit(after):
                result[index] = replace(named, unit=after)
    return tuple(result)
