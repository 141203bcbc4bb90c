"""The uncertainty budget that every least-squares method shares.

All of it is linear about the solution: a change dT in the readings moves the parameters by (J'J)^-1 J' dT. So it
costs one call of the model for each fixed quantity with a stated uncertainty, and none for anything else.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from condrad.arrays import Floats
from condrad.cases.case import Case
from condrad.errors import InputError
from condrad.estimation.records.record import Record
from condrad.estimation.statistics.least_squares import Model, Optimum, Values
from condrad.estimation.statistics.noise import estimate_noise
from condrad.units import Kelvin

type Derived = Callable[[Values, Case], Values]
"""From the fitted values and the case to everything that is reported."""

NUDGE = 1e-3
"""The share by which a fixed quantity is moved, to see what it does."""

_CHANCE = 3.0  # A shift between windows counts only beyond this many of the standard errors that noise gives it.


@dataclass(frozen=True)
class Drive:
    """A measured signal that drives the model. `adjoint` turns weights on the model's rises into weights on it."""

    sensor: int
    adjoint: Callable[[Floats], Floats]


def nudged_cases(case: Case, nudge: float = NUDGE) -> Iterator[tuple[str, Case, float]]:
    """For each stated uncertainty: its key, the case with that value moved a little, and the uncertainty in moves."""
    # A sensor's name stands for its distance, which must not count twice.
    stated = {key.removesuffix(".distance"): pair for key, pair in case.standard_uncertainties().items()}
    for key, (value, std) in stated.items():
        if not std:
            continue
        step = nudge * (abs(value) or std)
        kind = Kelvin if isinstance(value, Kelvin) else float
        try:
            yield key, case.with_values({key: kind(value + step)}), std / step
        except InputError:
            yield key, case.with_values({key: kind(value - step)}), -std / step


def covariances(
    solution: Optimum,
    record: Record,
    case: Case,
    model_of: Callable[[Case], Model],
    derived: Derived,
    drive: Drive | None = None,
    nudge: float = NUDGE,
) -> dict[str, Floats]:
    """For each source of uncertainty, the covariance that it gives the values of `derived`, in their order."""
    reported = _vector(derived(solution.values, case))
    gradient = _gradient(solution, case, derived)
    influence = solution.influence(np.ones(solution.times.size, dtype=bool))
    assert influence is not None
    rows = [row for row in range(len(record.sensors)) if drive is None or row != drive.sensor]
    noises = []
    for index, (row, present) in enumerate(zip(rows, solution.present, strict=True)):
        # An error of the baseline is no slow noise: it has its own line in the budget.
        line = record.baselines[row].weights
        shapes = np.vander(solution.times, 0 if line is None else len(line))
        explained = np.hstack([solution.jacobian[index], shapes])[present]
        noises.append(estimate_noise(solution.residuals[index, present], explained))

    def by_chance(weights: Floats) -> dict[str, Floats]:
        """What noise does to weighted sums of the readings, directly and through the baselines."""
        direct = [noise.covariance(weights[:, index, solution.present[index]]) for index, noise in enumerate(noises)]
        signals = [(row, weights[:, index], solution.times, noises[index]) for index, row in enumerate(rows)]
        if drive is not None:
            driving = drive.adjoint(weights[:, 0])
            direct.append(noises[0].covariance(driving))
            signals.append((drive.sensor, driving, record.times, noises[0]))
        baseline = np.zeros_like(direct[0])
        for row, signal_weights, times, noise in signals:
            if (line := record.baselines[row].weights) is not None:
                effect = signal_weights @ np.vander(times, len(line), increasing=True)
                baseline += effect @ noise.covariance(line) @ effect.T
        return {"noise": np.sum(direct, axis=0), "baseline": baseline}

    weights = np.tensordot(gradient, influence, 1)
    sources = by_chance(weights)

    def moved(change: Floats) -> Floats:
        return np.tensordot(weights, np.where(solution.present, change, 0.0), 2)

    if record.start.std and drive is None:
        slopes = np.zeros_like(solution.fitted)
        for slope, fitted, present in zip(slopes, solution.fitted, solution.present, strict=True):
            slope[present] = np.gradient(fitted[present], solution.times[present])
        shift = moved(slopes) * record.start.std
        sources["start of heating"] = np.outer(shift, shift)
    sources["window"] = np.diag(_window_variances(solution, influence, gradient, by_chance))
    for key, nudged, moves in nudged_cases(case, nudge):
        change = model_of(nudged)(solution.values, solution.times) - solution.fitted
        shift = (_vector(derived(solution.values, nudged)) - reported - moved(change)) * moves
        if np.any(np.abs(shift) > 1e-9 * np.abs(reported)):
            sources[key] = np.outer(shift, shift)
    return sources


def _vector(values: Mapping[str, float]) -> Floats:
    return np.array(list(values.values()), dtype=float)


def _gradient(solution: Optimum, case: Case, derived: Derived) -> Floats:
    """Of the reported values by the coordinates of the fit."""
    here, columns = _vector(derived(solution.values, case)), []
    for unknown in solution.unknowns:
        value = solution.values[unknown.name]
        there = derived({**solution.values, unknown.name: value + 1e-7 * unknown.rate(value)}, case)
        columns.append((_vector(there) - here) / 1e-7)
    return np.column_stack(columns)


def _window_variances(
    solution: Optimum, influence: Floats, gradient: Floats, by_chance: Callable[[Floats], dict[str, Floats]]
) -> Floats:
    """The largest squared shift, beyond chance, when the first or the last third of the readings is left out."""
    order = np.linspace(0, 1, solution.times.size)
    largest = np.zeros(len(gradient))
    for kept in (order >= 1 / 3, order <= 2 / 3):
        if (partial := solution.influence(kept)) is not None:
            weights = np.tensordot(gradient, partial - influence, 1)
            shift = np.tensordot(weights, solution.residuals, 2)
            chance = np.sum(list(by_chance(weights).values()), axis=0)
            largest = np.maximum(largest, shift**2 - _CHANCE**2 * np.diag(chance))
    return largest


def correlations(names: list[str], covariance: Floats) -> dict[str, dict[str, float]]:
    stds = np.sqrt(np.maximum(np.diag(covariance), 0.0))
    kept = [(name, index) for index, name in enumerate(names) if 0 < stds[index] < math.inf]
    return {
        name: {other: float(np.clip(covariance[i, j] / stds[i] / stds[j], -1, 1)) for other, j in kept}
        for name, i in kept
    }
