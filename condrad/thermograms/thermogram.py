"""Temperatures against time, from a simulation or from a laboratory."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from condrad.arrays import Booleans, Floats, Integers
from condrad.errors import InputError, suggest
from condrad.views import Viewable, listed


@dataclass(frozen=True, eq=False)
class Drive:
    """The heater's measured power on each row of a record, with NaN for a missing reading.

    `unit` is "W", "W/m" or "W/m^2". It is empty if the file gave none, and the `values` then stand as written.
    """

    values: Floats
    unit: str

    def at(self, rows: Integers | Booleans | slice) -> "Drive":
        return replace(self, values=self.values[rows])


@dataclass(frozen=True, eq=False, repr=False)
class Thermogram(Viewable):
    """One clock and any number of sensors.

    `times` are in seconds and increase. `temperatures` are in kelvin, with NaN for a missing reading.
    `unitless` names the sensors whose file gave no unit: their numbers stand as they were written.
    `notes` say how a file was read. `partial` marks the record of a simulation that stopped early.
    `drive` is the heater's measured power, if it was read. `lines` holds the file's line of each row, from 1.
    `rises` names those of the `unitless` sensors that are differences in kelvin.
    `is_signal` marks a flash detector's record: its one sensor, `rear`, is in volts or any unit, and no temperature.
    `stated` holds what a flash file says of its shot, in SI: any of `thickness`, `diameter`, `temperature`, `pulse`
    (its length), `diffusivity`, and `pulse_shape` (rows of time and signal).
    """

    view_module = "thermogram_view"
    times: Floats
    temperatures: Mapping[str, Floats]
    unitless: frozenset[str] = frozenset()
    notes: tuple[str, ...] = ()
    partial: bool = False
    drive: Drive | None = None
    lines: Integers | None = None
    rises: frozenset[str] = frozenset()
    is_signal: bool = False
    stated: Mapping[str, Any] = field(default_factory=dict)

    def at(self, rows: Integers | Booleans | slice) -> "Thermogram":
        """The record of these rows alone."""
        return replace(
            self,
            times=self.times[rows],
            temperatures={sensor: readings[rows] for sensor, readings in self.temperatures.items()},
            drive=self.drive and self.drive.at(rows),
            lines=None if self.lines is None else self.lines[rows],
        )

    @property
    def sensors(self) -> tuple[str, ...]:
        return tuple(self.temperatures)

    @property
    def extent(self) -> str:
        span = f" from {self.times[0]:g} to {self.times[-1]:g} s" if len(self.times) else ""
        return f"{len(self.times):,} rows{span}"

    def __repr__(self) -> str:
        return f"<Thermogram of {listed(self.sensors)}: {self.extent}{', partial' if self.partial else ''}>"

    def __getitem__(self, sensor: str) -> Floats:
        if sensor not in self.temperatures:
            raise InputError(f"the thermogram has no sensor '{sensor}'. {suggest(sensor, self.temperatures)}")
        return self.temperatures[sensor]
