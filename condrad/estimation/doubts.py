"""The doubts that every laboratory has and few state, as standard uncertainties. docs/uncertainty.md explains them.

A key of `[uncertainty]` replaces each, and `record.ideal` drops the defaults.
"""

import math
from dataclasses import dataclass

from condrad.cases.case import Case

UNLIKE_LAGS = 0.3
"""By how much two sensors of one make differ in their lags, as a share."""

_LAG_OF_DURATION = 1 / 200  # Whoever heats for a short time has chosen fast sensors.
_STATED_LAG = 0.2  # The share to which a stated time constant is known.
_DRIFT = 0.02 / 60  # K/s: a furnace that has been left to settle.
_DRIFT_OF_RISE = 0.03  # Over the whole record. With more, the experiment would have been made shorter or stronger.
_OFFSET = 0.1  # K: between calibrated sensors, or from a stated initial temperature.
_CREEP = 0.01  # The heater's resistance follows its temperature, and a supply holds its voltage or its current.
_CONDUCTIVITY_EXPONENT = 1.0  # Of temperature: -1 for phonons in a crystal, and up to +1 in a glass or a gas.
_HEAT_CAPACITY_EXPONENT = 0.3  # Most solids from room temperature up.


@dataclass(frozen=True)
class Doubts:
    """In SI. The `creep` is the share by which the power grows over the record, and a slope is a share per kelvin.

    `offset` is that of a sensor whose baseline was not measured. `known_lag` is the stated time constant itself.
    """

    start: float = 0.0
    lag: float = 0.0
    drift: float = 0.0
    offset: float = 0.0
    creep: float = 0.0
    conductivity_slope: float = 0.0
    heat_capacity_slope: float = 0.0
    known_lag: float = 0.0
    ideal: bool = True
    stated: frozenset[str] = frozenset()


def doubts_of(
    case: Case,
    *,
    start: float,
    creep: float | None,
    sensor_lag: float,
    duration: float,
    rise: float,
    temperature: float,
) -> Doubts:
    """`start` is the doubt in the start as it was found, and `creep` that which a known drive leaves, or None."""
    ideal, known_lag = bool(case.record and case.record.ideal), case.record.lag if case.record else None
    defaults = {
        "record.lag": min(sensor_lag, _LAG_OF_DURATION * duration) if known_lag is None else _STATED_LAG * known_lag,
        "record.drift": min(_DRIFT, _DRIFT_OF_RISE * rise / duration),
        "record.offset": _OFFSET,
        "record.creep": _CREEP if creep is None else creep,
        "sample.conductivity_slope": _CONDUCTIVITY_EXPONENT / temperature,
        "sample.heat_capacity_slope": _HEAT_CAPACITY_EXPONENT / temperature,
    }
    sizes = {"record.start": start} | {key: 0.0 if ideal else size for key, size in defaults.items()}
    stated = {key: std for key, (_, std) in case.standard_uncertainties().items() if key in sizes}
    named = {key.partition(".")[2]: size for key, size in (sizes | stated).items()}
    return Doubts(**named, known_lag=known_lag or 0.0, ideal=ideal, stated=frozenset(stated))


def within_interval(interval: float) -> float:
    """The doubt in a start that may lie up to one sampling interval either side of where it is taken to be."""
    return interval / math.sqrt(3)
