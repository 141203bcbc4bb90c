"""The clock of a record: from a column, from an interval, and one for each channel where a file has several."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from condrad.errors import InputError
from condrad.tables.cells import CLOCKS
from condrad.tables.headings import time_unit
from condrad.tables.notes import Guess
from condrad.tables.rows import some_lines
from condrad.tables.settings import header_values
from condrad.tables.table import DataTable
from condrad.tables.time_axis import (
    NoTimesError,
    SeveralTimesError,
    TimeAxis,
    find_times,
    head_start,
    times_in,
    usual_step,
)

_INTERVAL = re.compile(
    r"delta ?[xt]|dt|wf increment|(?:(?:sampl\w+|scan|log\w*|record\w*|measur\w+|storage|time) ?)?interval"
    r"|(?:sampl\w+|scan|log\w*) ?(?:rate|period|time|frequency)|time ?step"
    r"|(?:mess|abtast|speicher)?intervall|abtastrate"
)
_SAME_INTERVAL = 0.02  # A logger keeps its nominal interval better than this.
_OTHER_UNITS = {"us": 1e-6, "ms": 1e-3, "min": 60.0, "h": 3600.0}
_SAME_CLOCK = 0.01  # Of the step between rows.


class _Interval(NamedTuple):
    """The seconds between rows that a line of the header gives."""

    step: float
    line: int
    is_default: bool


def _stated_interval(table: DataTable) -> _Interval | None:
    for value in header_values(table.header):
        if value.number > 0 and _INTERVAL.fullmatch(value.key):
            is_labview = value.key == "delta x" and not value.heading.unit
            rate = value.in_si("Hz")
            if step := value.number if is_labview else 1 / rate if rate else value.in_si("s"):
                return _Interval(step, value.line, is_labview and step == 1)
    return None


def _by_interval(table: DataTable, step: float, origin: str, every_line: bool) -> TimeAxis:
    notes = [f"time: a row every {step:g} s, {origin}"]
    if every_line and (gaps := np.flatnonzero(np.diff(table.lines) > 1)).size:
        notes.append(Guess(f"assumed that empty or skipped lines take no time: {some_lines(table.lines[gaps] + 1)}"))
    return TimeAxis(step * np.arange(len(table), dtype=float), (), tuple(notes))


def _overruled(table: DataTable, step: float) -> list[str]:
    """A warning if the file has times of its own that do not go with the interval. A coarse clock does."""
    try:
        own = find_times(table, None, None)
    except InputError:
        return []
    seconds = own.seconds[np.isfinite(own.seconds)]
    span, rows = np.ptp(seconds), np.ptp(np.flatnonzero(np.isfinite(own.seconds)))
    tick = np.abs(np.diff(seconds)).max(initial=0.0) if len(np.unique(seconds)) < len(seconds) else 0.0
    if any(isinstance(note, Guess) for note in own.notes) or abs(span - rows * step) <= _SAME_INTERVAL * span + tick:
        return []
    return [Guess(f"--interval overrules {table.listed(own.columns)}, which has a row every {span / rows:.4g} s")]


def record_times(
    table: DataTable,
    column: str | int | None,
    step: float | None,
    unit: str | None,
    order: str | None,
    chosen: Sequence[int],
    whole: bool,
) -> TimeAxis:
    """The times as the options give them, or else as the file does. `whole` says that no rows were set aside."""
    if column is not None:
        return times_in(table, table.index(column), unit, order)
    stated = _stated_interval(table)
    if step is not None:
        if stated and not stated.is_default and abs(step / stated.step - 1) > _SAME_INTERVAL:
            raise InputError(
                f"line {stated.line} gives {stated.step:g} s between rows, but --interval {step:g}. Leave it out."
            )
        axis = _by_interval(table, step, "by --interval", whole)
        return replace(axis, notes=(*axis.notes, *_overruled(table, step)))
    try:
        axis = find_times(table, unit, order)
    except SeveralTimesError as error:
        axis = times_in(table, error.first, unit, order)
        if not (chosen and _sibling_clocks(table, axis, chosen)):
            raise
        return axis  # Which `on_one_clock` exchanges for the chosen sensors' own.
    except NoTimesError:
        if not stated:
            raise
    else:
        if not stated or unit or axis.is_counted or not any(isinstance(note, Guess) for note in axis.notes):
            return axis
        size = stated.step / abs(usual_step(axis.seconds) or np.inf)
        if table.headings[axis.columns[0]].names_time or abs(size - 1) < _SAME_INTERVAL:
            if other := next(
                (name for name, its in _OTHER_UNITS.items() if abs(size / its - 1) < _SAME_INTERVAL), None
            ):
                cause = f"seems to be in {other}, as line {stated.line} gives {stated.step:g} s between rows"
                raise InputError(f"{table.listed(axis.columns)} {cause}. Give --time-unit {other}.")
            return axis
    axis = _by_interval(table, stated.step, f"as line {stated.line} says", whole)
    doubt = Guess("assumed that Delta_X is true; LabVIEW writes 1 s if it was not told (--interval)")
    return replace(axis, notes=(*axis.notes, *[doubt] * stated.is_default))


def _sibling_clocks(table: DataTable, axis: TimeAxis, sensors: Sequence[int]) -> dict[int, int]:
    """Each sensor's own column of times, in a file that goes time, reading, time, reading."""
    if not axis.columns:
        return {}
    main = next((index for index in reversed(axis.columns) if table.kind(index) in CLOCKS), axis.columns[0])
    clocks = [
        index
        for index, heading in enumerate(table.headings)
        if table.kind(index) == table.kind(main)
        and (index == main or index not in (*axis.columns, *sensors))
        and (index == main or table.kind(index) in CLOCKS or heading.names_time or time_unit(heading.unit))
    ]
    names = {re.sub(r"[\W\d_]+", "", table.headings[index].name) for index in clocks}
    by_label = {table.headings[index].name.split()[-1]: index for index in clocks if " " in table.headings[index].name}
    labels = [table.headings[index].name.split()[-1] for index in sensors if table.headings[index].name.strip()]
    if len(by_label) == len(clocks) > 1 and len(labels) == len(sensors) and {*labels} <= {*by_label}:  # Time A, Temp A.
        return {sensor: by_label[label] for sensor, label in zip(sensors, labels, strict=True)}
    gaps = set(np.diff(clocks).tolist())
    last = max(index for index in range(len(table.headings)) if table.kind(index) != "empty")
    is_regular = len(gaps) == 1 and (clocks[-1] + max(gaps) - 1 <= last + 1 or clocks[0] >= max(gaps) - 1)
    if len(clocks) < 2 or 1 in gaps or not (len(names) == 1 or (is_regular and len(clocks) * max(gaps) >= last)):
        return {}
    if any(table.kind(index) == "number" for index in range(clocks[-1] + 1, last + 1)) and min(sensors) > clocks[0]:
        return {sensor: max(clock for clock in clocks if clock < sensor) for sensor in sensors}
    if max(sensors) < clocks[-1]:
        return {sensor: min(clock for clock in clocks if clock > sensor) for sensor in sensors}
    return {}


def on_one_clock(
    table: DataTable,
    axis: TimeAxis,
    sensors: list[int],
    unit: str | None,
    order: str | None,
    *,
    named: bool,
    free: bool,
) -> tuple[TimeAxis, list[int]]:
    """The clock and the sensors that go with it. Those on another are left out, or refused if they were `named`.

    If the choice of clock is `free`, it is the first sensor's own.
    """
    clocks = _sibling_clocks(table, axis, sensors)
    if clocks and free and clocks[sensors[0]] not in axis.columns:
        axis = times_in(table, clocks[sensors[0]], unit, order)
    kept, notes = list(sensors), list(axis.notes)
    for sensor, clock in clocks.items():
        if clock in axis.columns:
            continue
        own, step = times_in(table, clock, unit, order), abs(usual_step(axis.seconds))
        apart = np.abs(own.seconds + head_start(axis, own, order) - axis.seconds)
        skew, which = apart[np.isfinite(apart)].max(initial=0.0), table.listed([sensor])
        if skew >= step and (named or len(kept) == 1):
            cure = f"Read it alone, with --column {sensor + 1} --time-column {clock + 1}"
            raise InputError(f"{which} has its own times in {table.listed([clock])}. {cure}.")
        if skew >= step:
            kept.remove(sensor)
            notes.append(Guess(f"left out {which}, which has its own times (--time-column {clock + 1})"))
        elif skew > _SAME_CLOCK * step:
            notes.append(Guess(f"{which} was read up to {skew:.3g} s off the times used (--time-column {clock + 1})"))
    return replace(axis, notes=tuple(notes)), kept
