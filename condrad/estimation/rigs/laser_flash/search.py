"""Fitting one or several shots with priors on the parameters, and the linear budget of the result."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from condrad.arrays import Floats
from condrad.errors import ComputationError
from condrad.estimation.rigs.laser_flash.shot import Flash
from condrad.estimation.statistics.least_squares import Unknown, Values, minimise
from condrad.estimation.statistics.noise import estimate_noise, scatter

NOISE = "noise"

_DIFFERENCE = 1e-5
_INSIDE = 1e-3
"""A search starts so far within its limits, since steps from one are short."""
_MOST_ITERATIONS = 150
_MODEL_ERROR, _SLOW_WAVES = 1e-4, 6
"""The models are good to this share of the rise, spread over so many slow waves. No fit claims more."""


@dataclass(frozen=True)
class Belief(Unknown):
    """With a normal prior about its guess, of this `width` in its coordinate. `source` is its line in the budget.

    One that is `shared` has one value in all shots that believe the same of it.
    """

    width: float = math.inf
    source: str = ""
    shared: bool = False


@dataclass(frozen=True, eq=False)
class Trace:
    """A shot and its model, which takes the `beliefs` and the `constants` by name, and times of any shape.

    `variance` is that of white noise which would disturb the result as much as the shot's noise and misfit do.
    """

    shot: Flash
    model: Callable[[Values, Floats], Floats]
    beliefs: Sequence[Belief]
    constants: Values = field(default_factory=dict)
    variance: float = 0.0

    @cached_property
    def floor(self) -> float:
        return (_MODEL_ERROR * self.shot.marks.rise) ** 2 * self.shot.times.size / _SLOW_WAVES

    @cached_property
    def white(self) -> float:
        """The variance that the scatter from reading to reading shows."""
        return scatter(self.shot.readings[self.shot.times > 0]) ** 2 + self.floor

    @cached_property
    def weights(self) -> Floats:
        return np.sqrt(self.shot.counts / (self.variance or self.white))

    @cached_property
    def _means(self) -> Floats:
        return self.shot.means(self.shot.readings)

    def misfit(self, values: Values) -> Floats:
        return self.weights * (self.model(values, self.shot.nodes).mean(axis=0) - self._means)


class ShotFit:
    """The best values for `traces`, found from `start`: each shot's values, as far as any are known.

    A step that gains less than `settled` in chi-squared ends the search.
    """

    def __init__(self, traces: Sequence[Trace], start: Sequence[Values], settled: float = 0.01) -> None:
        self.traces = traces
        keys = [[(None if one.shared else row, one) for one in trace.beliefs] for row, trace in enumerate(traces)]
        first: dict[tuple[int | None, Belief], tuple[Belief, float]] = {}
        for own, trace, known in zip(keys, traces, start, strict=True):
            for key, belief in zip(own, trace.beliefs, strict=True):
                first.setdefault(key, (belief, _coordinate(belief, known.get(belief.name, belief.guess))))
        self.beliefs = [belief for belief, _ in first.values()]
        self._columns = [[list(first).index(key) for key in own] for own in keys]
        self._rows = np.cumsum([0, *(len(trace.weights) for trace in traces)])
        self._firmness = np.array([1 / belief.width for belief in self.beliefs])
        lower, upper = np.array([belief.limits for belief in self.beliefs]).T
        point, tolerance = np.array([x for _, x in first.values()]), settled / self._rows[-1]
        point = point.clip(lower + _INSIDE, upper - _INSIDE)
        self._place = minimise(self._residuals, self._slopes, point, (lower, upper), tolerance, _MOST_ITERATIONS)
        self.squares = self._place.squares
        self.values = [self._values(row, self._place.point) for row in range(len(traces))]

    def require_convergence(self) -> "ShotFit":
        if not (self._place.converged and math.isfinite(self.squares)):
            cure = "Check the column, the start and rig.pulse, or choose a window"
            raise ComputationError(f"the fit did not converge: the record is unlike a flash. {cure}.")
        return self

    def _values(self, row: int, point: Floats) -> dict[str, float]:
        own = {self.beliefs[n].name: self.beliefs[n].value(float(point[n])) for n in self._columns[row]}
        return {**self.traces[row].constants, **own}

    def _residuals(self, point: Floats) -> Floats:
        misfits = [trace.misfit(self._values(row, point)) for row, trace in enumerate(self.traces)]
        return np.concatenate([*misfits, self._firmness * point])

    def _derivatives(self, row: int, point: Floats, function: Callable[[Values], Floats]) -> Floats:
        values = self._values(row, point)
        here = function(values)
        slopes = np.zeros((here.size, point.size))
        for column in self._columns[row]:
            belief = self.beliefs[column]
            step = _DIFFERENCE if point[column] + _DIFFERENCE < belief.limits[1] else -_DIFFERENCE
            slopes[:, column] = (function(values | {belief.name: belief.value(point[column] + step)}) - here) / step
        return slopes

    def _slopes(self, point: Floats) -> Floats:
        parts = [self._derivatives(row, point, trace.misfit) for row, trace in enumerate(self.traces)]
        return np.vstack([*parts, np.diag(self._firmness)])

    @cached_property
    def _influence(self) -> Floats:
        """How each coordinate moves with each weighted block, and with the centre of each prior."""
        sizes = np.maximum(np.linalg.norm(self._place.slopes, axis=0), 1e-300)
        left, values, right = np.linalg.svd(self._place.slopes / sizes, full_matrices=False)
        return (right.T / np.maximum(values, 1e-12)) @ left.T / sizes[:, None]

    def _effects(self, row: int, derived: Callable[[Values], Values]) -> Floats:
        gradient = self._derivatives(row, self._place.point, lambda values: np.array(list(derived(values).values())))
        return gradient @ self._influence

    def covariances(self, row: int, derived: Callable[[Values], Values]) -> dict[str, Floats]:
        """Of what is `derived` from one shot's values, by source."""
        effects, blocks = self._effects(row, derived), self._rows[-1]
        found = {NOISE: effects[:, :blocks] @ effects[:, :blocks].T}
        for belief, effect in zip(self.beliefs, effects[:, blocks:].T, strict=True):
            if math.isfinite(belief.width):
                source = belief.source or belief.name
                found[source] = found.get(source, 0.0) + np.outer(effect, effect)
        return found

    def sensitivities(self, row: int) -> Mapping[str, Floats]:
        """The derivative of the model by each of a shot's coordinates, at its times."""
        trace, slopes = self.traces[row], self._place.slopes[self._rows[row] : self._rows[row + 1]]
        centres = trace.shot.nodes.mean(axis=0)
        return {
            self.beliefs[column].name: np.interp(trace.shot.times, centres, slopes[:, column] / trace.weights)
            for column in self._columns[row]
        }

    def residuals(self, row: int) -> Floats:
        trace = self.traces[row]
        return trace.shot.readings - trace.model(self.values[row], trace.shot.times)

    def reweighted(self, name: str) -> list[Trace]:
        """With the variances that the residuals show, in the waves that disturb the parameter `name`."""
        traces = []
        for row, trace in enumerate(self.traces):
            shot, after, slopes = trace.shot, trace.shot.times > 0, self.sensitivities(row)
            own = self._effects(row, lambda values: {name: values[name]})[0, self._rows[row] : self._rows[row + 1]]
            weights = np.repeat(own / np.sqrt(shot.counts), shot.counts)[None, after]
            swallowing = [slopes[belief.name][after] for belief in trace.beliefs if math.isinf(belief.width)]
            spectrum = estimate_noise(self.residuals(row)[after], np.column_stack(swallowing))
            variance = float(spectrum.covariance(weights)[0, 0] / np.sum(weights**2))
            traces.append(replace(trace, variance=variance + trace.floor))
        return traces


def _coordinate(unknown: Unknown, value: float) -> float:
    return (value - unknown.guess) / unknown.scale if unknown.scale else math.log(value / unknown.guess)
