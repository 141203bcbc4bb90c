"""A quantity that is constant or tabulated in time."""

import warnings
from bisect import bisect_left
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from condrad.arrays import Floats
from condrad.cases.schema import Quantity, Reader, keys_among, list_of, plain, temperature
from condrad.cases.table_files import table_file
from condrad.errors import CondradWarning, InputError, KeyedError, within
from condrad.units import Kelvin

MOST_POINTS = 1_000_000


@dataclass(frozen=True)
class History:
    """Linear between its points, and level beyond them. Two points at one time make a jump just after it."""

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


def history(read_value: Reader) -> Reader:
    """Reads a constant, `{ table = [[time, value], ...] }` or `{ file = ..., column = ... }`."""

    def read(value: Any) -> History:
        if isinstance(value, History):
            return value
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


def _recorded(source: Mapping[str, Any], read_value: Reader) -> list[tuple[float, float]]:
    from condrad.tables.columns import read_columns
    from condrad.thermograms.reading import read_thermogram

    if read_value is not temperature:
        assert isinstance(read_value, Quantity)
        path, options = table_file(source, ["column", "time_column"])
        wanted = [(options.pop("time_column", 1), "s"), (options.pop("column", 2), read_value.unit)]
        return list(zip(*read_columns(path, wanted, **options), strict=True))
    path, options = table_file(source, ["column", "time_column", "unit", "interval", "time_unit", "date_order"])
    record = read_thermogram(path, **options)
    for note in record.notes:
        if "assumed" in note:
            warnings.warn(f"{path.name}: {note}", CondradWarning, stacklevel=1)
    if len(record.sensors) > 1:
        raise InputError(f"{path.name} has several temperatures; choose a column from {', '.join(record.sensors)}")
    if record.unitless:
        raise InputError(f'{path.name} gives no unit of temperature; add unit = "degC", "degF" or "K"')
    values = record[record.sensors[0]]
    return [(time, Kelvin(value)) for time, value in zip(record.times, values, strict=True) if np.isfinite(value)]
