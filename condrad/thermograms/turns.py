"""Channels that take turns in one column, with a label on each row."""

import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from condrad.errors import InputError, suggest
from condrad.tables.headings import is_unit
from condrad.tables.table import DataTable

_LABELS = re.compile(
    r"(?:chan(?:nel)?|ch|kanal|sensor|probe|device|variable|parameter|tag)[ _]?(?:id|name|no\.?)?", re.I
)
_SAMPLE_ROWS = 600
_MOST_CHANNELS = 64
_ZIGZAG = 2.0  # One channel changes less from row to row than over a round of labels; a mixture changes more.


def _is_zigzag(table: DataTable, index: int, labels: np.ndarray) -> bool:
    try:
        values = table.numbers(index + 1)
    except InputError:
        return False  # It is refused where it is used.
    labels, values = labels[np.isfinite(values)], values[np.isfinite(values)]
    within = np.concatenate([[], *(np.diff(values[labels == label]) for label in np.unique(labels))])
    if not within.size or not within.any():  # Another column of labels, or a flag.
        return False
    return bool(np.abs(np.diff(values)).mean() > _ZIGZAG * np.abs(within).mean())


def _label_column(table: DataTable, readings: Collection[int]) -> int | None:
    """A column with a few labels that change from row to row, and that part the readings or are headed as channels."""
    head = table.where(np.arange(len(table)) < _SAMPLE_ROWS)
    for index, heading in enumerate(head.headings):
        is_headed, labels = bool(_LABELS.fullmatch(heading.name)) and not heading.unit, head.cells[:, index]
        if not (head.kind(index) == "text" or (is_headed and all(map(str.isdecimal, labels.tolist())))):
            continue
        if len(np.unique(labels)) > min(_MOST_CHANNELS, len(labels) / 2) or np.mean(labels[1:] != labels[:-1]) < 0.5:
            continue
        if is_headed or any(_is_zigzag(head, other, labels) for other in readings if other != index):
            return index
    return None


def one_channel(table: DataTable, channel: str | None) -> DataTable:
    """The rows of the `channel`. Without one, a table whose channels take turns is refused."""
    numeric = [index for index in range(len(table.headings)) if table.kind(index) == "number"]
    index = None if table.is_own or len(table) < 4 else _label_column(table, numeric)
    if index is None and channel is None:
        return table
    if index is None:
        index = next((at for at in range(len(table.headings)) if (table.cells[:, at] == channel).any()), None)
    if index is None:
        raise InputError(f"no column holds the label '{channel}'. Check --channel, or leave it out.")
    labels = np.strings.rstrip(table.cells[:, index], ":= ")
    known = list(dict.fromkeys(labels[:_SAMPLE_ROWS].tolist()))
    if channel is None:
        cause = f"the channels {', '.join(known[:8])} take turns, as {table.listed([index])} shows"
        raise InputError(f"{cause}. Choose one with --channel.")
    if not (rows := labels == channel).any():
        raise InputError(f"there is no channel '{channel}'. {suggest(channel, known)}")
    headings, after = list(table.headings), next((at for at in numeric if at > index), None)
    headings[index] = replace(headings[index], remarks="status")
    if (
        after is not None
        and not headings[after].unit
        and len(channel) == 1
        and is_unit(channel)
        and {*known} <= {*"CFK"}
    ):
        headings[after] = replace(headings[after], unit=channel)
    note = f"kept the rows of channel '{channel}' in {table.listed([index])}"
    return replace(table.where(rows), headings=tuple(headings), notes=(*table.notes, note))
