"""Reading the files that loggers, spreadsheets and other programs write. See docs/records.md."""

import os
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from condrad.arrays import Floats, Integers
from condrad.errors import InputError
from condrad.tables import headings
from condrad.tables.clocks import DATE_ORDERS
from condrad.tables.notes import Guess, naming, warn_of_guesses
from condrad.tables.rows import some_lines
from condrad.tables.sources import read_source
from condrad.tables.table import DataTable, table_in
from condrad.tables.time_axis import TimeAxis
from condrad.thermograms import flash
from condrad.thermograms.drive import drive_columns, find_drive, read_drive
from condrad.thermograms.sensors import find_sensors, read_sensor, read_signal, written_unit
from condrad.thermograms.thermogram import Drive, Thermogram
from condrad.thermograms.timing import on_one_clock, record_times
from condrad.thermograms.turns import one_channel
from condrad.units import to_si

_TOLERATED_SHARE_OF_REPEATS = 0.02


def read_thermogram(
    path: str | os.PathLike[str],
    *,
    column: str | int | Sequence[str | int] | None = None,
    time_column: str | int | None = None,
    unit: str | None = None,
    interval: float | str | None = None,
    time_unit: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    separator: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    lines: Sequence[int] | None = None,
    missing: str | float | Sequence[str | float] = (),
    power_column: str | int | None = None,
    voltage_column: str | int | None = None,
    current_column: str | int | None = None,
    channel: str | None = None,
    signal: bool = False,
) -> Thermogram:
    """The temperatures in a text file, a workbook or a TDMS file. Its `notes` say what was read and skipped.

    Elapsed times stay as written; dates, clock times and Unix times count from the first row.
    A guess that could change the numbers is also a CondradWarning.
    An ambiguous file raises InputError, naming the option that settles it:

    - `column`, `time_column`: a name, its unique start, or a position from 1. By default, every temperature.
    - `unit`: K, degC or degF, for temperatures that state none. Without it they are listed in `unitless`.
    - `interval`: the seconds between rows, in place of a time column.
    - `time_unit`: ms, s, min, h or day for plain numbers; h:min or min:s for a time like 12:30.
    - `date_order`: dmy, mdy or ymd.
    - `decimal` (point, comma), `separator` (comma, semicolon, tab, space, or a character), `encoding`, `sheet`.
    - `lines`: the first and last line of the file to take data from.
    - `missing`: further marks for no reading.
    - `power_column`, or `voltage_column` and `current_column`: the heater's measured power, which becomes `drive`.
    - `channel`: the label of the rows to take, where channels take turns in one column.
    - `signal`: the record is a flash detector's, so a column that is no temperature becomes the sensor `rear`.
    """
    if unit is not None and not headings.temperature_unit(str(unit)):
        raise InputError(f"'{unit}' is no unit of temperature. Give --unit K, degC or degF.")
    if time_unit is not None and not headings.time_unit(str(time_unit)):
        raise InputError(f"'{time_unit}' is no unit of time. Give --time-unit ms, s, min, h, day, h:min or min:s.")
    if date_order is not None and date_order not in DATE_ORDERS:
        raise InputError(f"'{date_order}' is no order of a date. Give --date-order dmy, mdy or ymd.")
    if interval is not None and time_column is not None:
        raise InputError("--interval and --time-column both give the times. Leave one out.")
    step = None if interval is None else _step(interval)
    asked = drive_columns(power_column, voltage_column, current_column)
    unit, time_unit = headings.temperature_unit(unit or ""), headings.time_unit(time_unit or "")
    selectors = (
        [] if column is None else [column] if isinstance(column, str) or not isinstance(column, Sequence) else column
    )
    options: dict[str, Any] = {"decimal": decimal, "separator": separator, "lines": lines, "missing": missing}
    source = read_source(Path(path), encoding, sheet)
    with naming(source.path):
        table, stated = flash.flash_table(source, options) or (table_in(source, **options), None)
        del source
        table = one_channel(table, None if channel is None else str(channel))
        driving = find_drive(table, asked)
        chosen = list(dict.fromkeys(map(table.index, selectors)))
        axis = record_times(table, time_column, step, time_unit, date_order, chosen, whole=channel is None)
        _refuse_two_roles(table, axis, chosen, driving)
        drive, notes = read_drive(table, driving) if driving else (None, [])
        taken = (*axis.columns, *driving.values())
        detector = _detector(table, chosen, taken, unit, is_expected=signal or stated is not None)
        if detector is not None:
            stated, chosen = flash.stated_in(table.header) if stated is None else stated, [detector]
            notes += flash.note_on(stated)
        else:
            found, remarks = (chosen, []) if chosen else find_sensors(table, taken, unit)
            axis, chosen = on_one_clock(
                table, axis, found, time_unit, date_order, named=bool(chosen), free=time_column is None
            )
            notes += remarks
        notes += _on_unused(table, (*chosen, *axis.columns, *driving.values()))
        thermogram = _thermogram(table, axis, chosen, unit, drive, notes, detector is not None)
    warn_of_guesses(table.path, thermogram.notes)
    return replace(thermogram, stated=stated or {})


def _step(interval: float | str) -> float:
    try:
        step = to_si(interval, "s")
    except InputError as error:
        raise InputError(f"--interval: {error}") from None
    if not 0 < step < 1e9:
        raise InputError(f"--interval is {step:g} s. Give the time between two rows, above 0.")
    return step


def _refuse_two_roles(table: DataTable, axis: TimeAxis, chosen: list[int], driving: dict[str, int]) -> None:
    if both := [index for index in chosen if index in axis.columns]:
        raise InputError(f"{table.listed(both)} is the time. Choose another --column, or give --interval.")
    for quantity, index in driving.items():
        if index in (*axis.columns, *chosen):
            role = "a temperature" if index in chosen else "the time"
            raise InputError(f"{table.listed([index])} is both {role} and the {quantity}. Name another column.")


def _detector(
    table: DataTable, chosen: list[int], taken: Sequence[int], unit: str | None, is_expected: bool
) -> int | None:
    """The column of a flash detector's signal, if that is what the record holds."""
    if is_expected and len(chosen) == 1:
        index = None if headings.degrees_of(written_unit(table, chosen[0])) else chosen[0]
    else:
        index = None if len(chosen) > 1 else flash.find_signal(table, taken, is_expected)
    if index is None or chosen not in ([], [index]):
        return None
    if unit is None:
        return index
    if table.headings[index].name == "detector" or written_unit(table, index) or not is_expected:
        raise InputError(f"{table.listed([index])} is a detector's signal, and no temperature. Leave out --unit.")
    return None


def _on_unused(table: DataTable, used: Sequence[int]) -> Iterator[str]:
    others = [index for index in range(len(table.headings)) if index not in used]
    if unused := [index for index in others if table.kind(index) != "empty"]:
        yield f"not used: {table.listed(unused)}"
    if empty := [index for index in others if index not in unused and table.headings[index].is_telling]:
        yield f"no readings in {table.listed(empty)}"


def _thermogram(
    table: DataTable,
    axis: TimeAxis,
    chosen: list[int],
    unit: str | None,
    drive: Drive | None,
    remarks: list[str],
    is_signal: bool,
) -> Thermogram:
    notes = [*table.notes, *axis.notes]
    has_time = np.isfinite(axis.seconds)
    if not has_time.all():
        is_loss = (table.cells[~has_time][:, chosen] != "").any()
        notes.append((Guess if is_loss else str)(f"skipped for having no time: {some_lines(table.lines[~has_time])}"))
    table, times, drive = table.where(has_time), axis.seconds[has_time], drive and drive.at(has_time)
    if is_signal:
        sensors = {flash.SENSOR: read_signal(table, chosen[0])}
    else:
        sensors = {
            name: read_sensor(table, index, unit) for name, index in zip(_names(table, chosen), chosen, strict=True)
        }
    if any(sensor.decimal_comma for sensor in sensors.values()):
        notes[0] += ", decimal comma"
    notes += [*(note for sensor in sensors.values() for note in sensor.notes), *remarks]
    readings = np.column_stack([sensor.readings for sensor in sensors.values()])
    has_reading = np.isfinite(readings).any(axis=1)
    if not has_reading.any():
        raise InputError(f"found no readings in {table.listed(chosen)}. Choose another --column.")
    if drive:
        has_reading |= np.isfinite(drive.values)
    if not has_reading.all() and not table.is_own:
        notes.append(f"skipped for having no reading: {some_lines(table.lines[~has_reading])}")
    rows, times, remarks = _in_order(times, readings, table.lines, np.flatnonzero(has_reading | table.is_own), axis)
    notes += [*remarks, f"kept {len(rows)} rows, from {times[0]:.10g} to {times[-1]:.10g} s"]
    if table.partial:
        notes.append("the record is partial: its simulation stopped before the end")
    return Thermogram(
        times,
        {name: sensor.readings[rows] for name, sensor in sensors.items()},
        frozenset(name for name, sensor in sensors.items() if sensor.kind != "kelvin"),
        tuple(notes),
        table.partial,
        drive and drive.at(rows),
        table.lines[rows],
        frozenset(name for name, sensor in sensors.items() if sensor.kind == "rise"),
        is_signal,
    )


def _names(table: DataTable, chosen: list[int]) -> list[str]:
    """A name that several columns share gets the column's position."""
    counts = Counter(table.names[index] for index in chosen)
    names = [table.names[index] + f"_{index + 1}" * (counts[table.names[index]] > 1) for index in chosen]
    return names if len(set(names)) == len(names) else [f"{table.names[index]}_{index + 1}" for index in chosen]


def _in_order(
    times: Floats, readings: Floats, lines: Integers, rows: Integers, axis: TimeAxis
) -> tuple[Integers, Floats, list[str]]:
    """The rows to keep, their rising times, and notes."""
    notes = []
    steps = np.diff(times[rows])
    if (steps <= 0).all() and (steps < 0).sum() > 1:
        rows, steps = rows[::-1], -steps[::-1]
        times = times - times.min() if axis.is_counted else times
        notes.append("the newest row comes first, so the order was reversed")
    if (steps < 0).any():
        before, after = rows[(steps < 0).argmax() :][:2]
        raise InputError(
            f"line {lines[after]}: the time goes back from {times[before]:.10g} to {times[after]:.10g} s. "
            "Choose one run with --lines FIRST LAST, or another --time-column."
        )
    repeats = np.flatnonzero(steps == 0) + 1
    later, earlier = readings[rows[repeats]], readings[rows[repeats - 1]]
    differing = repeats[~np.isclose(later, earlier, rtol=0, atol=0, equal_nan=True).all(axis=1)]
    if len(differing) > _TOLERATED_SHARE_OF_REPEATS * len(rows):
        raise InputError(
            f"line {lines[rows[differing[0]]]} has the time of the row before it, as {len(differing)} rows do. "
            "If the clock is too coarse, give the seconds between rows with --interval."
        )
    if repeats.size:
        notes.append(f"skipped for repeating a time: {some_lines(lines[rows[repeats]])}")
    rows = np.delete(rows, repeats)
    return rows, times[rows], notes
