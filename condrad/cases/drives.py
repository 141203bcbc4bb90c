"""What heats a rig: a power or a flux, constant or tabulated in time."""

from collections.abc import Mapping
from typing import Any

from condrad.cases.histories import History, history
from condrad.cases.schema import Quantity
from condrad.errors import InputError


class DriveQuantity(Quantity):
    """Reads a positive number, or a history that is positive somewhere and nowhere negative."""

    def __call__(self, value: Any) -> Any:
        if not isinstance(value, Mapping | History):
            return super().__call__(value)
        table = history(Quantity(self.unit, 0, self.most))(value)
        if peak(table) < self.least:
            raise InputError("the heater is never on; give a history that rises above zero")
        return table if len(table.times) > 1 else table.values[0]


def peak(drive: float | History) -> float:
    return max(drive.values) if isinstance(drive, History) else drive


def as_history(drive: float | History, heating_time: float | None) -> History:
    return drive if isinstance(drive, History) else History.pulse(drive, heating_time)


def times(factor: float, drive: History) -> History:
    return History(drive.times, tuple(factor * value for value in drive.values))
