"""The constants of a case that a fit moves: those that are free, and those with a stated uncertainty."""

import math
from dataclasses import dataclass, replace

import numpy as np

from condrad.arrays import Floats
from condrad.cases.case import Case
from condrad.cases.uncertainty import quantities
from condrad.errors import InputError
from condrad.estimation.coupled.freedom import SAMPLE_KEYS, Freedom
from condrad.estimation.rigs import analysis_of
from condrad.estimation.statistics.budget import doubted_constants

SHARES = ("ka/beta", "emissivity", "albedo")
"""The ends of the names whose upper limit is one by nature."""

_FREE_FACTOR, _OPTIONAL_FACTOR = 30.0, 1e4  # How far a free constant may go from the case's value, or from a guess.
_FURTHEST = 8.0  # Standard uncertainties, for one with a prior.
_NEAR_ZERO = 0.2  # Beyond this relative uncertainty, a logarithm would misstate the prior.
_HALVINGS = 12
_NO_CONSTANTS = ("initial_temperature", "duration", "output_interval", "solver.", "output.")


@dataclass(frozen=True)
class MovedConstant:
    """Its coordinate is ln(value + `shift`). The shift is zero unless the prior reaches down to zero."""

    key: str
    value: float
    std: float
    lower: float
    upper: float
    shift: float = 0.0

    def coordinate(self, value: float) -> float:
        return math.log(value + self.shift)

    def at(self, coordinates: Floats) -> Floats:
        return np.maximum(np.exp(coordinates) - self.shift, self.lower - 1e-4 * self.shift)


def moved_constants(case: Case, freedom: Freedom, sensors: list[str]) -> list[MovedConstant]:
    """The free ones first. The distance of a sensor that is not fitted and has no body does not matter."""
    doubted = doubted_constants(case)
    known = {key: value for key, value, _ in quantities(case.rig, "rig.")}
    optional = [key for key, _ in analysis_of(case.rig.kind).short_names.values()]
    constants = []
    for key in freedom.constants.values():
        value, factor = known[key], _OPTIONAL_FACTOR if key in optional else _FREE_FACTOR
        upper = 1.0 if key.endswith(SHARES) else value * factor
        constants.append(MovedConstant(key, value, doubted.pop(key, (0.0, math.inf))[1], value / factor, upper))
    idle = [f"rig.sensors.{name}" for name in case.rig.sensor_names if name not in sensors]
    for key, (value, std) in doubted.items():
        if key.startswith(_NO_CONSTANTS) or key.removeprefix("sample.") in SAMPLE_KEYS:
            continue
        if key in idle and f"{key}.body.radius" not in known:
            continue
        least = 1.0 if key.endswith("refractive_index") else 1e-3 * value if value >= 0 else -math.inf
        lower, upper = max(value - _FURTHEST * std, least), value + _FURTHEST * std
        shift = 0.0 if std < _NEAR_ZERO * value else 2 * _FURTHEST * std + abs(value)
        constants.append(
            MovedConstant(key, value, std, lower, min(upper, 1.0) if key.endswith(SHARES) else upper, shift)
        )
    return [
        replace(one, lower=_possible(case, one, one.lower), upper=_possible(case, one, one.upper)) for one in constants
    ]


def _possible(case: Case, constant: MovedConstant, limit: float) -> float:
    """The limit, or as far towards it as the rig can be built: a sensor cannot leave its sample."""

    def fits(value: float) -> bool:
        try:
            case.with_constants({constant.key: value}).rig.validate()
        except InputError:
            return False
        return True

    if fits(limit):
        return limit
    inner = constant.value
    for _ in range(_HALVINGS):
        middle = (inner + limit) / 2
        inner, limit = (middle, limit) if fits(middle) else (inner, middle)
    return inner
