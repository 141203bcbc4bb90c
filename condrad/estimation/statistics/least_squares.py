"""The one fitting routine, for analytical and finite-element models alike."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares

from condrad.arrays import Booleans, Floats
from condrad.errors import ComputationError, InputError

type Values = Mapping[str, float]
type Model = Callable[[Values, Floats], Floats]
"""Parameters and times since the start of heating, to rises in K: a row for each sensor."""
type Jacobian = Callable[[Values, Floats], Mapping[str, Floats]]
"""The same arguments, to the derivative of those rises by each parameter."""

SPARE_READINGS = 3
_WIDEST_FACTOR = 1e8


@dataclass(frozen=True)
class Unknown:
    """A positive parameter, which is sought by its logarithm; or, given a typical `scale`, one of either sign.

    The guess of the second kind may be a measurement itself: the mean of so many `readings`, which then hold it.
    """

    name: str
    guess: float
    scale: float | None = None
    lower: float = -math.inf
    upper: float = math.inf
    readings: int = 0

    def value(self, coordinate: float) -> float:
        return self.guess + self.scale * coordinate if self.scale else self.guess * math.exp(coordinate)

    def rate(self, value: float) -> float:
        """The derivative of the value by its coordinate."""
        return self.scale or value

    @property
    def limits(self) -> tuple[float, float]:
        """Of the coordinate."""
        if self.scale:
            return (self.lower - self.guess) / self.scale, (self.upper - self.guess) / self.scale
        least, most = max(self.lower / self.guess, 1 / _WIDEST_FACTOR), min(self.upper / self.guess, _WIDEST_FACTOR)
        return math.log(least), math.log(most)


def _holds(unknowns: Sequence[Unknown]) -> Floats:
    """Further rows of the Jacobian, one for each guess that was measured."""
    stiffness = np.array([math.sqrt(unknown.readings) * (unknown.scale or 0.0) for unknown in unknowns])
    return np.diag(stiffness)[stiffness > 0]


@dataclass(frozen=True, eq=False)
class Optimum:
    """A converged fit. Arrays run over sensors, then times; `jacobian` then over the unknowns' coordinates."""

    unknowns: tuple[Unknown, ...]
    values: Values
    times: Floats
    readings: Floats
    fitted: Floats
    jacobian: Floats

    @property
    def present(self) -> Booleans:
        return np.isfinite(self.readings)

    @property
    def residuals(self) -> Floats:
        """Zero where a reading is missing."""
        return np.where(self.present, self.readings - self.fitted, 0.0)

    def influence(self, kept: Booleans) -> Floats | None:
        """How each coordinate moves with each reading, if only the times `kept` are fitted. None if too few are."""
        used = self.present & kept
        if used.sum() <= len(self.unknowns):
            return None
        left, sizes, right = np.linalg.svd(np.vstack([self.jacobian[used], _holds(self.unknowns)]), full_matrices=False)
        result = np.zeros((len(self.unknowns), *used.shape))
        result[:, used] = (right.T / np.maximum(sizes, 1e-12 * sizes[0] + 1e-100)) @ left[: used.sum()].T
        return result


def solve(
    model: Model,
    unknowns: Sequence[Unknown],
    times: Floats,
    readings: Floats,
    *,
    jacobian: Jacobian | None = None,
    step: float = 1e-6,
    tolerance: float = 1e-6,
    most_iterations: int = 200,
) -> Optimum:
    """Minimise the squared residuals by a trust-region method. NaN marks a missing reading.

    Without a `jacobian`, derivatives are forward differences over `step` of each coordinate.
    """
    present = np.isfinite(readings)
    if present.sum() < len(unknowns) + SPARE_READINGS or present.sum(axis=1).min() < 2:
        raise InputError(
            f"the record is too short to fit: {present.sum(axis=1).min()} readings of a sensor lie in the window, for "
            f"{len(unknowns)} parameters. Widen the window, or record for longer or more often."
        )
    holds = _holds(unknowns)
    latest: dict[bytes, Floats] = {}

    def values_at(point: Floats) -> dict[str, float]:
        return {unknown.name: unknown.value(float(x)) for unknown, x in zip(unknowns, point, strict=True)}

    def misfit(point: Floats) -> Floats:
        latest.clear()
        latest[point.tobytes()] = rises = model(values_at(point), times)
        return np.append((rises - readings)[present], holds @ point)

    def slopes(point: Floats) -> Floats:
        values = values_at(point)
        if jacobian is not None:
            derivatives = jacobian(values, times)
            columns = [derivatives[unknown.name] * unknown.rate(values[unknown.name]) for unknown in unknowns]
        else:
            here = latest[point.tobytes()] if point.tobytes() in latest else model(values, times)
            columns = [(model(values_at(there), times) - here) / step for there in point + step * np.eye(point.size)]
        return np.vstack([np.column_stack([column[present] for column in columns]), holds])

    limits = np.array([unknown.limits for unknown in unknowns]).T
    try:
        with np.errstate(all="ignore"):
            found = least_squares(
                misfit, np.zeros(len(unknowns)), slopes, limits, ftol=tolerance, xtol=tolerance, gtol=1e-15,
                max_nfev=most_iterations,
            )  # fmt: skip
    except InputError:
        raise
    except (ValueError, OverflowError) as error:
        raise ComputationError(f"the fit did not converge: the model broke down ({error}). Check the rig.") from None
    if not found.success:
        raise ComputationError(
            f"the fit did not converge in {most_iterations} iterations. The model may not describe this record: "
            "check the rig, the sensor and the start of heating, or choose another window."
        )
    fitted, derivatives = readings.copy(), np.zeros((*readings.shape, len(unknowns)))
    fitted[present] += found.fun[: present.sum()]
    derivatives[present] = found.jac[: present.sum()]
    return Optimum(tuple(unknowns), values_at(found.x), times, readings, fitted, derivatives)
