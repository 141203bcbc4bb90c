"""Finding the times among the columns of a table."""

import re
from dataclasses import dataclass, replace

import numpy as np

from condrad.arrays import Floats
from condrad.errors import InputError
from condrad.tables.cells import CLOCKS, each, kind_of
from condrad.tables.clocks import DAY, elapsed_seconds
from condrad.tables.headings import is_unit, size_in, time_unit
from condrad.tables.notes import Guess, naming
from condrad.tables.table import DataTable

# Seconds since 1970 (or, from LabVIEW, since 1904), and a spreadsheet's days since 1900, in the age of loggers.
_EPOCH_SECONDS = 3e8, 4.5e9
_SERIAL_DAYS = 29_000, 60_000
_CHOOSE = "Name it with --time-column, or give the seconds between rows with --interval."


class NoTimesError(InputError):
    """No column is plainly the time."""


class SeveralTimesError(InputError):
    """Columns tell different times. The `first` of them counts from 0."""

    def __init__(self, message: str, first: int = 0) -> None:
        super().__init__(message)
        self.first = first


@dataclass(frozen=True, eq=False)
class TimeAxis:
    """Seconds for each row, NaN where it has no time, and the columns that they came from."""

    seconds: Floats
    columns: tuple[int, ...]
    notes: tuple[str, ...]
    is_counted: bool = False  # From the first row, and not as written.
    origin: float | str = 0.0  # What it is counted from: seconds, or the first time stamp.


def _is_steady(values: Floats) -> bool:
    """They rise, and mostly by one step, as a logger's times do and temperatures seldom."""
    steps = np.diff(values[np.isfinite(values)])
    if not steps.size or steps.min() <= 0:
        return False
    return bool(np.mean(np.abs(steps - np.median(steps)) <= 0.02 * np.median(steps)) > 0.7)


def usual_step(values: Floats) -> float:
    steps = np.diff(values[np.isfinite(values)])
    return float(np.median(steps)) if steps.size else np.inf


def _could_be_days(values: Floats, longest_step: float) -> bool:
    """They lie where a spreadsheet's dates do."""
    low, high = np.nanmin(values), np.nanmax(values)
    is_in_range = _SERIAL_DAYS[0] < low and high < min(_SERIAL_DAYS[1], low + 2000)
    return bool(is_in_range and abs(usual_step(values)) <= longest_step)


def _could_be_parts_of_a_day(values: Floats) -> bool:
    """Their step is no round number, but is a whole number of seconds if they are in days."""
    step = usual_step(values)
    if np.nanmax(values) > 2 or not 0.5 < step * DAY < 4000:
        return False
    return abs(round(step * DAY) / (step * DAY) - 1) < 1e-3 and abs(step / float(f"{step:.3g}") - 1) > 1e-6


def _packed_clock(values: Floats) -> Floats | None:
    """Seconds from the first row, if the numbers step evenly only as clock times without colons: 95959, 100000."""
    hours, minutes, seconds = values // 10000, values // 100 % 100, values % 100
    if len(values) < 5 or not ((hours >= 0) & (hours < 24) & (minutes < 60) & (seconds < 60)).all():
        return None
    clock = 3600 * hours + 60 * minutes + seconds
    return clock - clock[0] if np.ptp(np.diff(clock)) < 1e-6 < np.ptp(np.diff(values)) else None


def _implied_unit(table: DataTable, index: int, values: Floats) -> tuple[str, str]:
    """The unit of times that state none, and a note on it."""
    heading, low = table.headings[index], np.nanmin(values)
    for unit in ("s", "ms", "us", "ns"):
        if _EPOCH_SECONDS[0] < low * (size_in(unit, "s") or 1) < _EPOCH_SECONDS[1]:
            return unit, ""
    could_be_days = _could_be_days(values, longest_step=1)
    if could_be_days and re.search("date|datum", heading.text, re.I):
        return "day", ""
    if could_be_days or _could_be_parts_of_a_day(values):
        cause = "could be in seconds, or in a spreadsheet's days"
        raise InputError(f"{table.listed([index])} {cause}. Choose --time-unit s or --time-unit day.")
    if heading.unit or re.search(r"[(\[]", heading.text) or low > 1e7:
        raise InputError(f"{table.listed([index])} is in no known unit of time. Give it with --time-unit.")
    if heading.name == "X_Value":  # LabVIEW's name for its seconds.
        return "s", ""
    return "s", Guess("assumed seconds, as the file gives no unit of time (--time-unit)")


def _from_numbers(table: DataTable, index: int, given: str | None) -> TimeAxis:
    numbers, heading = table.parsed(index)
    values, written = numbers.values, time_unit(heading.unit)
    if np.isnan(values).all():
        raise InputError(f"{table.listed([index])} holds no times. {_CHOOSE}")
    if not written and is_unit(heading.unit) and heading.unit not in ("m", "-"):
        raise InputError(f"{table.listed([index])} is in {heading.unit}, so it is no time. {_CHOOSE}")
    if written == "s" and _could_be_days(values, longest_step=0.005):  # Some scanners head their dates "Time (Sec)".
        written = None
    if given and written and given != written:
        raise InputError(f"{table.listed([index])} is in {written}, but --time-unit says {given}. Leave it out.")
    if not (given or written) and (clock := _packed_clock(values)) is not None:
        guess = Guess(f"time: {table.listed([index])}, assumed to be hhmmss (--time-unit), counted from the first row")
        return TimeAxis(clock, (index,), (guess,), is_counted=True)
    unit, note = (stated, "") if (stated := given or written) else _implied_unit(table, index, values)
    if (size := size_in(unit, "s")) is None:
        raise InputError(f"{table.listed([index])} holds plain numbers, not {unit}. Check --time-unit.")
    first = values[np.isfinite(values)][0]
    seconds, what = values * size, f"in {unit}, as written"
    if is_counted := bool(first * size > _EPOCH_SECONDS[0]):
        seconds = np.round((values - first) * size, 4 if unit == "day" else 6)
        what = f"{'a date in days' if unit == 'day' else f'Unix time in {unit}'}, counted from the first row"
    return TimeAxis(
        seconds,
        (index,),
        (f"time: {table.listed([index])}, {what}", *filter(None, [note])),
        is_counted,
        first * size * is_counted,
    )


def _is_bare_date(table: DataTable, index: int) -> bool:
    """A workbook stores a date as a stamp at midnight."""
    cells = table.cells[:, index]
    return table.kind(index) == "date" or bool((np.strings.endswith(cells, " 00:00:00") | (cells == "")).all())


def _partner(table: DataTable, index: int) -> tuple[int, ...]:
    """The column with the date or clock time that goes with it, if they stand apart: the date first."""
    near = sorted(range(len(table.headings)), key=lambda other: abs(other - index))[1:5]
    if table.kind(index) == "clock":
        return next(
            ((other, index) for other in near if table.kind(other) in CLOCKS and _is_bare_date(table, other)), (index,)
        )
    if _is_bare_date(table, index):
        return next(((index, other) for other in near if table.kind(other) == "clock"), (index,))
    return (index,)


def _fraction(table: DataTable, index: int) -> tuple[int, float] | None:
    """The column that holds the milli-, micro- or nanoseconds of a clock time, and their size in seconds.

    It follows the clock under the bare unit as its name, or else it shows itself by starting again each second.
    """
    for other, heading in enumerate(table.headings):
        bare = time_unit(heading.name) or time_unit(heading.text)
        unit = bare or (heading.names_time and time_unit(heading.unit))
        if unit in ("ms", "us", "ns") and table.kind(other) == "number" and (size := size_in(unit, "s")):
            seconds = size * table.numbers(other + 1)
            if np.nanmax(seconds) < 1 and ((bare and other == index + 1) or (np.diff(seconds) < 0).any()):
                return other, size
    return None


def _from_clock(table: DataTable, index: int, layout: str | None, order: str | None) -> TimeAxis:
    columns = _partner(table, index)
    cells = table.cells[:, columns[-1]]
    present = np.fromiter((kind_of(c) in CLOCKS or c[:1].isdigit() for c in each(cells)), bool, len(cells))
    if len(columns) == 2:
        dates = np.strings.replace(table.cells[:, columns[0]], " 00:00:00", "")
        latest = np.maximum.accumulate(np.where(dates != "", np.arange(len(dates)), 0))  # A date may stand only once.
        cells = np.strings.add(np.strings.add(dates[latest], " "), cells)
    layout = layout or time_unit(table.headings[index].unit)
    seconds = np.full(len(table), np.nan)
    seconds[present], notes = elapsed_seconds(each(cells[present]), table.lines[present], layout, order)
    if (fraction := _fraction(table, columns[-1])) and not (
        np.strings.find(table.cells[:, columns[-1]], ".") > 0
    ).any():
        fine, size = fraction
        seconds += size * table.numbers(fine + 1)
        seconds, columns = np.round(seconds - seconds[np.isfinite(seconds).argmax()], 9), (*columns, fine)
    steps = np.diff(seconds[present])
    if steps.size > 2 and (usual := np.median(steps)) < 1800 and (jump := np.abs(steps - usual - 3600) < 1).any():
        line = table.lines[present][jump.argmax() + 1]
        notes.append(Guess(f"the time jumps by an hour at line {line}; is it summer time?"))
    if np.nanmin(seconds) < 0 and any(c[:1] in "-−" for c in each(cells[present])):
        return TimeAxis(seconds, columns, (f"time: {table.listed(columns)}, durations as written", *notes))
    start = str(cells[present.argmax()])
    return TimeAxis(seconds, columns, (f"time: {table.listed(columns)}, counted from {start}", *notes), True, start)


def times_in(table: DataTable, index: int, unit: str | None = None, date_order: str | None = None) -> TimeAxis:
    """Elapsed times as written; dates, clock times and Unix times from the first row."""
    if table.kind(index) in CLOCKS:
        return _from_clock(table, index, unit, date_order)
    first = str(table.cells[0, index])
    if re.fullmatch(r"(?:19|20)\d{12}(?:\.\d+)?", first):  # 20240131120000
        return _from_clock(table, index, unit, date_order)
    return _from_numbers(table, index, unit)


def head_start(first: TimeAxis, second: TimeAxis, date_order: str | None) -> float:
    """The seconds from the zero of the `first` axis to that of the `second`."""
    if isinstance(first.origin, str) and isinstance(second.origin, str):
        return float(elapsed_seconds([first.origin, second.origin], np.zeros(2, int), "h:min", date_order)[0][1])
    return 0.0 if isinstance(first.origin, str) or isinstance(second.origin, str) else second.origin - first.origin


def _changes(table: DataTable, index: int) -> bool:
    cells = table.cells[:, index]
    return len(cells) == 1 or bool(((cells != cells[0]) & (cells != "")).any())


def _the_elapsed_time(table: DataTable, candidates: list[int], unit: str | None) -> int:
    """The first of several columns of times, provided that they tell the same time."""
    if len(candidates) > 1:
        axes = {index: _from_numbers(table, index, unit).seconds for index in candidates}
        axes = {index: axis for index, axis in axes.items() if not (np.diff(axis) < 0).any()} or axes
        spans = [np.nanmax(axis) - np.nanmin(axis) for axis in axes.values()]
        if max(spans) > 1.01 * min(spans):
            cause = f"the time could be in {table.listed(list(axes))}"
            raise SeveralTimesError(f"{cause}. Choose one with --time-column.", next(iter(axes)))
        return next(iter(axes))
    return candidates[0]


def _unnamed_time(table: DataTable, numeric: list[int]) -> int:
    """The first column, if it runs like a clock and its heading does not say that it is something else."""
    usable = [index for index in numeric if not table.headings[index].names_counter]
    for index in (index for index in usable if _changes(table, index)):
        if not table.headings[index].unit and re.fullmatch(r"1\d{9}(?:\d{3}|[.,]\d+)?", str(table.cells[0, index])):
            return index  # Unix time may stand anywhere.
    if len(usable) < 2 or (heading := table.headings[usable[0]]).unit or heading.names_temperature:
        raise NoTimesError(f"found no column of times. {_CHOOSE}")
    values = table.numbers(usable[0] + 1)
    values = values[np.isfinite(values)]
    is_rising = len(values) > 1 and (np.diff(values) > 0).all()
    is_epoch = is_rising and values[0] > _EPOCH_SECONDS[0]
    if not (is_epoch or _is_steady(values) or (is_rising and not heading.text and values[0] == 0)):
        raise NoTimesError(f"found no column of times. {_CHOOSE}")
    counts_rows = values[0] in (0, 1) and (np.diff(values) == 1).all()
    has_headings = any(other.text for other in table.headings)
    if counts_rows and (has_headings or (len(usable) > 2 and _is_steady(table.numbers(usable[1] + 1)))):
        raise NoTimesError(f"{table.listed(usable[:1])} may only count the rows, and not be the time. {_CHOOSE}")
    if heading.text and not is_epoch and values[0] != 0:
        raise NoTimesError(f"found no column of times. {_CHOOSE}")
    return usable[0]


def find_times(table: DataTable, unit: str | None, date_order: str | None) -> TimeAxis:
    """Elapsed times with a unit come first, then dates and clock times, then a column that only looks like time."""
    kinds = [table.kind(index) for index in range(len(table.headings))]
    numeric = [index for index, kind in enumerate(kinds) if kind == "number"]
    clocks = [index for index, kind in enumerate(kinds) if kind in CLOCKS and _changes(table, index)]
    clocks.sort(key=lambda index: _is_bare_date(table, index))
    fine = {found[0] for index in clocks if (found := _fraction(table, index))}
    timed = [index for index in numeric if index not in fine and _changes(table, index)]
    named = [index for index in timed if table.headings[index].names_time]
    with_unit = [index for index in timed if time_unit(table.headings[index].unit or _unit_in_cells(table, index))]
    if clocks:  # Beside a clock, seconds that start again or stay put are something else, such as a dwell time.
        with_unit = [index for index in with_unit if index in named and (np.diff(table.numbers(index + 1)) > 0).all()]
    elapsed = [index for index in named if index in with_unit] or ([] if clocks else named or with_unit)
    if elapsed:
        return times_in(table, _the_elapsed_time(table, elapsed, unit), unit, date_order)
    if clocks:
        return times_in(table, clocks[0], unit, date_order)
    table.refuse_formulas(index for index, heading in enumerate(table.headings) if heading.names_time)
    axis = times_in(table, _unnamed_time(table, numeric), unit, date_order)
    note = f"assumed that column {axis.columns[0] + 1} is the time (--time-column)"
    return replace(axis, notes=(*axis.notes, note if axis.is_counted else Guess(note)))  # Unix time shows itself.


def times_of_history(table: DataTable, column: str | int | None, unit: str | None, date_order: str | None) -> TimeAxis:
    """A history is often a few uneven rows, so its first column is the time unless the headings say otherwise."""
    if unit is not None and not time_unit(unit):
        raise InputError(f"'{unit}' is no unit of time. Give ms, s, min, h, day, h:min or min:s.")
    unit = time_unit(unit or "")
    with naming(table.path):
        if column is not None:
            return times_in(table, table.index(column), unit, date_order)
        try:
            return find_times(table, unit, date_order)
        except NoTimesError:
            axis = times_in(table, 0, unit, date_order)
    if table.headings[0].names_time:
        return axis
    return replace(axis, notes=(*axis.notes, Guess("assumed that column 1 is the time (time_column)")))


def _unit_in_cells(table: DataTable, index: int) -> str:
    return re.sub(r"^[\d\s.,+-]+", "", str(table.cells[0, index]))
