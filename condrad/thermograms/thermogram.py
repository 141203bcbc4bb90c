"""Temperatures against time, from a simulation or from a laboratory."""

from collections.abc import Mapping
from dataclasses import dataclass

from condrad.arrays import Floats
from condrad.errors import InputError, suggest


@dataclass(frozen=True, eq=False)
class Thermogram:
    """One clock and any number of sensors.

    `times` are in seconds and increase. `temperatures` are in kelvin, with NaN for a missing reading.
    `unitless` names the sensors whose file gave no unit: their numbers stand as they were written.
    `notes` say how a file was read. `partial` marks the record of a simulation that stopped early.
    """

    times: Floats
    temperatures: Mapping[str, Floats]
    unitless: frozenset[str] = frozenset()
    notes: tuple[str, ...] = ()
    partial: bool = False

    @property
    def sensors(self) -> tuple[str, ...]:
        return tuple(self.temperatures)

    def __getitem__(self, sensor: str) -> Floats:
        if sensor not in self.temperatures:
            raise InputError(f"the thermogram has no sensor '{sensor}'. {suggest(sensor, self.temperatures)}")
        return self.temperatures[sensor]
