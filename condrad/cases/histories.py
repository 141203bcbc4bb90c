"""A quantity that is constant or tabulated in time."""

from bisect import bisect_left
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from condrad.arrays import Floats
from condrad.cases.schema import Quantity, Reader, keys_among, list_of, plain, temperature
from condrad.cases.table_files import table_file
from condrad.errors import InputError, KeyedError, within
from condrad.units import Kelvin

MOST_POINTS = 1_000_000


@dataclass(frozen=True)
class History:
    """Linear between its points, and level beyond them. Two points at one time make a jump just after it.

    The key that is given it reads its units: `Wall(temperature=History([0, "1 h"], ["20 degC", "80 degC"]))`.
    """

    times: tuple[float, ...]
    values: tuple[float, ...]

    @classmethod
    def pulse(cls, value: float, length: float | None) -> "History":
        return cls((0.0,), (value,)) if length is None else cls((length, length), (value, 0.0))

    def at(self, time: float, points: Floats | None = None) -> float | Floats:
        """The value at `time`. A subclass may make it depend on the `points`, one to a row."""
        after = bisect_left(self.times, time)
        if after in (0, len(self.times)):
            return self.values[min(after, len(self.times) - 1)]
        share = (time - self.times[after - 1]) / (self.times[after] - self.times[after - 1])
        return (1 - share) * self.values[after - 1] + share * self.values[after]

    @property
    def jumps(self) -> list[float]:
        return [early for early, late in pairwise(self.times) if early == late]

    def to_table(self) -> Any:
        if len(self.times) == 1:
            return plain(self.values[0])
        return {"table": plain(list(zip(self.times, self.values, strict=True)))}


def pairs(first: Reader, second: Reader) -> Reader:
    """Reads rows of two values into two columns."""

    def row(pair: Any) -> tuple[Any, Any]:
        if not isinstance(pair, list | tuple) or len(pair) != 2:
            raise InputError("each row of a table is a pair in square brackets")
        return first(pair[0]), second(pair[1])

    return lambda rows: tuple(zip(*list_of(row, 1, MOST_POINTS)(rows), strict=True))


def _is_read(given: History, read_value: Reader) -> bool:
    """Whether it is in SI and in order already, as those that condrad makes are. Long ones are slow to read again."""
    if not (isinstance(given.times, tuple) and isinstance(given.values, tuple)) or len(given.times) != len(
        given.values
    ):
        return False
    kind = Kelvin if read_value is temperature else float
    if not all(issubclass(found, kind) for found in set(map(type, given.values))):
        return False
    times, values = np.array(given.times), np.array(given.values)
    if times.dtype != float or not times.size or not np.isfinite([times, values]).all():
        return False
    return bool((np.diff(times) >= 0).all() and (values.min() >= 0 or getattr(read_value, "least", 0) < 0))


def history(read_value: Reader) -> Reader:
    """Reads a constant, `{ table = [[time, value], ...] }` or `{ file = ..., column = ... }`."""

    def read(value: Any) -> History:
        if isinstance(value, History):
            if type(value) is not History or _is_read(value, read_value):
                return value
            if len(value.times) != len(value.values):
                raise InputError(
                    f"it has {len(value.times)} times and {len(value.values)} values; give as many of each"
                )
            value = {"table": list(zip(value.times, value.values, strict=True))}
        if not isinstance(value, Mapping):
            return History((0.0,), (read_value(value),))
        rows: Any
        if "file" in value:
            with within("file"):
                rows = _recorded(value, read_value)
        else:
            rows = keys_among(value, ["table", "file"]).get("table")
        with within("table"):
            times, values = pairs(Quantity("s"), read_value)(rows)
        if any(late < early for early, late in pairwise(times)):
            raise KeyedError("table", "its times must not decrease; sort the rows")
        return History(times, values)

    return read


def _tabulated(source: Mapping[str, Any], unit: str) -> list[tuple[float, float]]:
    """The column that is given, or else the one in a fitting unit, against the table's times."""
    from condrad.tables.columns import Sought, columns_in_si, find_columns
    from condrad.tables.table import read_table
    from condrad.tables.time_axis import times_of_history

    path, options = table_file(source, ["column", "time_column", "time_unit", "date_order"])
    column, *clock = (options.pop(key, None) for key in ("column", "time_column", "time_unit", "date_order"))
    table = read_table(path, **options)
    times = times_of_history(table, *clock)
    sought = {"value": Sought("^value$", unit, column)}
    (position,) = find_columns(table, sought, taken=[index + 1 for index in times.columns])
    if position - 1 in times.columns:
        raise InputError(f"{path.name}: {table.listed([position - 1])} is the time; choose another column")
    return list(zip(*columns_in_si(table, [(position, unit)], times), strict=True))


def _recorded(source: Mapping[str, Any], read_value: Reader) -> list[tuple[float, float]]:
    from condrad.thermograms.reading import read_thermogram

    if read_value is not temperature:
        assert isinstance(read_value, Quantity)
        return _tabulated(source, read_value.unit)
    path, options = table_file(source, ["column", "time_column", "unit", "interval", "time_unit", "date_order"])
    record = read_thermogram(path, **options)
    if len(record.sensors) > 1:
        raise InputError(f"{path.name} has several temperatures; choose a column from {', '.join(record.sensors)}")
    if record.rises or record.is_signal:
        raise InputError(f"{path.name} holds a difference or a signal; give a column of temperatures")
    if record.unitless:
        raise InputError(f'{path.name} gives no unit of temperature; add unit = "degC", "degF" or "K"')
    values = record[record.sensors[0]]
    return [(time, Kelvin(value)) for time, value in zip(record.times, values, strict=True) if np.isfinite(value)]
