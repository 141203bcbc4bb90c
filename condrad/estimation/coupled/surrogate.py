"""The finite-element model at the price of the guide: the guide plus their difference, interpolated between runs.

The difference, or defect, holds all that the guide lacks: nonlinearity, bands, ends and corners. It is small and
smooth, so few runs describe it. A rig without an outline has no guide, and the defect is then the whole model.
"""

from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from condrad.arrays import Floats
from condrad.cases.case import Case
from condrad.cases.histories import History
from condrad.errors import InputError
from condrad.estimation.coupled.blocks import Blocks
from condrad.estimation.coupled.guide import Guide
from condrad.estimation.coupled.parameters import DOUBT_STEP, Parameters
from condrad.estimation.rigs import analysis_of
from condrad.thermograms.thermogram import Thermogram

type Factory = Callable[[Case, Floats], Callable[[Case], Thermogram]]
"""From a case and times, to a function that simulates its variants on one mesh and one set of steps."""

_MEMORY = 3.0  # The distance, in features, over which the defect changes by its own size.
_ROUGHNESS = 3e-7  # Of the signal: what the features leave of the defect unexplained, or the solver's own noise.
_ROUGHER = (1.0, 1e2, 1e4, 1e6)  # Factors on its square. Past a few runs, the runs themselves choose one.
_FEW_RUNS, _NEIGHBOURS = 20, 60
_DISTANT = 0.3  # A run from an earlier mesh is kept beyond this distance, where its small error does no harm.
_NUDGE = 1e-4
_FINER = {"draft": "normal", "normal": "fine"}


@dataclass(frozen=True, eq=False)
class Run:
    """The block means of the finite-element model at a point, and their excess over the guide."""

    point: Floats
    features: Floats
    defect: Floats


class Surrogate:
    """It learns from `runs`, and `count` is of all that were made. `polish` is what a better mesh adds to the rises.

    `relative_defect` is the size of the latest defect, over what a change of the best-seen coordinate by one does.
    """

    def __init__(self, parameters: Parameters, blocks: Blocks, sensors: Sequence[str], factory: Factory) -> None:
        self.parameters, self.blocks, self.sensors, self._factory = parameters, blocks, sensors, factory
        self.runs: list[Run] = []
        self.count, self.relative_defect = 0, 1.0
        self.reservations: tuple[str, ...] = ()
        self.polish, self._polish = np.zeros(blocks.readings.shape), np.zeros(blocks.size)
        self._heated = blocks.clock > 0
        self._times = np.append(0.0, blocks.clock[self._heated])
        self._trend = np.zeros((len(parameters.slopes), blocks.size))
        self._model: Callable[[Case], Thermogram] | None = None
        self._latest: tuple[Floats, Floats] | None = None
        self._guide = self._guide_for(parameters.case, nudged=True)

    def __getstate__(self) -> dict[str, Any]:
        """The mesh stays on its rank. Another makes the same one again."""
        return vars(self) | {"_model": None}

    @property
    def guided(self) -> bool:
        return self._guide is not None

    def _guide_for(self, case: Case, nudged: bool) -> Guide | None:
        def outline(case: Case) -> Any:
            return analysis_of(case.rig.kind).outline(case, self.sensors, self.parameters.temperature)

        if (own := outline(case)) is None:
            return None
        steps = self._steps if nudged else {}
        others = [
            outline(case.with_constants({one.key: one.value + steps[one.key]}))
            for one in self.parameters.constants
            if steps
        ]
        return Guide(own, self.blocks.rows, self.blocks.times, others)

    @property
    def _steps(self) -> dict[str, float]:
        constants = self.parameters.constants
        return {one.key: _NUDGE * (one.value + one.shift) * (1 if one.value < one.upper else -1) for one in constants}

    def _guided(self, points: Floats, drive: History | None = None) -> Floats:
        if self._guide is None:
            return np.zeros((len(points), self.blocks.size))
        parameters, steps, values = self.parameters, self._steps, self.parameters.values(points)
        nudges = [(values[one.key] - one.value) / steps[one.key] for one in parameters.constants]
        emissions = parameters.sample.emission * parameters.emission_factors(points)
        try:
            return self._guide(parameters.media(points), emissions, np.reshape(nudges, (-1, len(points))).T, drive)
        except np.linalg.LinAlgError:
            return np.full((len(points), self.blocks.size), np.nan)

    def response(self, point: Floats, drive: History) -> Floats:
        """Of the guide to another drive."""
        return self._guided(point[None], drive)[0]

    def guided_by(self, case: Case) -> "Surrogate":
        """The same defect on the guide of another rig."""
        other = copy(self)
        other._guide = self._guide_for(case, nudged=True)
        return other

    def outlined(self, case: Case, point: Floats) -> Floats:
        """The guide's means for another rig, with the sample of a point."""
        guide, parameters = self._guide_for(case, nudged=False), self.parameters
        assert guide is not None
        emissions = parameters.sample.emission * parameters.emission_factors(point[None])
        return guide(parameters.media(point[None]), emissions, np.zeros((1, 0)))[0]

    def mesh_for(self, point: Floats) -> None:
        """Take the mesh and the steps that suit a point. Distant runs are kept, less the change that this makes."""
        before = self.run_at(point) if self.runs else None
        distant = [run for run in self.runs if self.distance(point, run.point) > _DISTANT]
        self._meshed, self._model, self._latest = self._solvable(self.parameters.variant(point)), None, None
        self.runs, self.meshed = [], point
        self._set_polish(0 * self.polish)
        after = self.run(point)
        if before:
            self.runs = [replace(run, defect=run.defect + after.defect - before.defect) for run in distant] + self.runs
            self._learn()

    def find_trend(self, point: Floats) -> None:
        """What the slopes of the properties do. The guide knows nothing of them, and they act nearly linearly.

        The point should be one at which conduction carries much of the heat.
        """
        if not (parameters := self.parameters).slopes:
            return
        self.run_at(point)
        plain, latest = self.blocks.means(self.rises(point)), self._latest
        for row, key in enumerate(parameters.slopes):
            there = point + DOUBT_STEP * np.equal(parameters.names, key)
            change = np.diff(self._changes(parameters.features(np.array([point, there])))[:, row])[0]
            self._trend[row] = (self.blocks.means(self.rises(there)) - plain) / (change or np.inf)
        self._latest = latest
        self._learn()

    def _solvable(self, case: Case, accuracy: str | None = None) -> Case:
        """An `accuracy` is given for the run that corrects the others, whose steps must suit this record's noise."""
        rough = "draft" if case.rig.dimension == 3 and self.guided else case.solver.accuracy
        solver = replace(case.solver, accuracy=accuracy or rough)
        needed = 0.1 * max(0.3 * self.blocks.noise / self.blocks.peak, 1e-5)
        if accuracy and needed < 0.05 * solver.target and solver.time_tolerance is None and case.rig.dimension < 3:
            solver = replace(solver, time_tolerance=needed)
        return replace(case, solver=solver)

    def _simulated(self, model: Callable[[Case], Thermogram], case: Case) -> tuple[Floats, tuple[str, ...]]:
        self.count += 1
        thermogram, rises = model(case), np.zeros(self.polish.shape)
        rises[:, self._heated] = np.array([thermogram[name][1:] for name in self.sensors]) - case.initial_temperature
        return rises, thermogram.notes

    def rises(self, point: Floats) -> Floats:
        """Of the finite-element model on the present mesh, at every reading."""
        if self._latest is None or not np.array_equal(self._latest[0], point):
            if self._model is None:
                self._model = self._factory(self._meshed, self._times)
                if self._meshed.rig.dimension > 1 or not np.array_equal(point, self.meshed):
                    self._simulated(self._model, self._meshed)  # Its first run fixes the steps.
            self._latest = point, self._simulated(self._model, self._solvable(self.parameters.variant(point)))[0]
        return self._latest[1]

    def at_every_reading(self, point: Floats) -> Floats:
        """The surrogate's rises, with the fine detail of the latest run."""
        assert self._latest is not None
        rises = self._latest[1] + self.polish
        return rises + self.blocks.joined(self.means(point[None])[0] - self.blocks.means(rises))

    def simulated_apart(self, case: Case, accuracy: str | None = None) -> Floats:
        """The means of any variant, on a mesh of its own."""
        case = self._solvable(case, accuracy)
        return self.blocks.means(self._simulated(self._factory(case, self._times), case)[0])

    def run(self, point: Floats) -> Run:
        """Run the finite-element model, and learn from it."""
        means = self.blocks.means(self.rises(point))
        guided = self._guided(np.vstack([point, point - _NUDGE * np.eye(point.size)[: len(self.parameters.own[:2])]]))
        defect, response = means - guided[0], np.linalg.norm(guided - guided[0], axis=1).max() / _NUDGE
        self.relative_defect = float(np.clip(np.linalg.norm(defect) / (response + 1e-100), 1e-6, 1.0))
        self.runs.append(run := Run(point, self.parameters.features(point[None])[0], defect))
        self._learn()
        return run

    def run_at(self, point: Floats) -> Run:
        features = self.parameters.features(point[None])[0]
        return next((run for run in self.runs if np.allclose(run.features, features, 0, 1e-6)), None) or self.run(point)

    def _learn(self) -> None:
        """A Gaussian process with Matern's kernel, through the runs nearest the latest."""
        latest = self.runs[-1].features
        near = sorted(self.runs, key=lambda run: float(np.linalg.norm(run.features - latest)))[:_NEIGHBOURS]
        self._centres = np.array([run.features for run in near])
        defects = np.array([run.defect for run in near]) - self._changes(self._centres) @ self._trend
        smooth, least = _kernel(self._centres, self._centres), min(_ROUGHNESS / self.relative_defect, 1e-3) ** 2
        departures = defects - defects[0]
        kernels = [
            smooth + least * factor * np.eye(len(near)) for factor in _ROUGHER[: 1 + 3 * (len(near) > _FEW_RUNS)]
        ]
        kernel = min(kernels, key=lambda one: _surprise(one, departures)) if kernels[1:] else kernels[0]
        solved = np.linalg.solve(kernel, np.column_stack([np.ones(len(near)), departures]))
        mean = solved[:, 1:].sum(axis=0) / solved[:, 0].sum()
        self._mean, self._amplitudes = defects[0] + mean, solved[:, 1:] - np.outer(solved[:, 0], mean)
        self._kernel, self._departures = kernel, defects - self._mean

    def error(self, point: Floats, weigh: Callable[[Floats], Floats]) -> float:
        """The size that the surrogate's error is expected to have at a point, once it has been weighed."""
        near = _kernel(self.parameters.features(point[None]), self._centres)[0]
        weights, ones = np.linalg.solve(self._kernel, np.column_stack([near, np.ones(near.size)])).T
        variance = 1 - near @ weights + (1 - weights.sum()) ** 2 / ones.sum()
        size = np.sum(weigh(self._departures) * weigh(self._amplitudes)) / max(near.size - 1, 1)
        return float(np.sqrt(max(variance * size, 0.0))) if near.size > 2 else np.inf

    def _changes(self, features: Floats) -> Floats:
        return features[:, features.shape[1] - len(self._trend) :]

    def check(self, point: Floats) -> tuple[Floats, float]:
        """Solve at a point on a mesh of its own, finer where that is affordable.

        Returns the change in the means of `polish`, and the error that the mesh was made for.
        """
        variant = self.parameters.variant(point)
        own = variant.solver.accuracy
        try:
            case = self._solvable(variant, _FINER.get(own, own) if variant.rig.dimension < 3 else own)
            model = self._factory(case, self._times)
        except InputError:  # The finer mesh is past solver.max_unknowns.
            model = self._factory(case := self._solvable(variant, own), self._times)
        rises, self.reservations = self._simulated(model, case)
        before = self._polish
        self.run_at(point)
        self._set_polish(self.polish + rises - self.at_every_reading(point))
        return self._polish - before, case.solver.target

    def _set_polish(self, polish: Floats) -> None:
        self.polish, self._polish = polish, self.blocks.means(polish)

    def means(self, points: Floats) -> Floats:
        means = self._guided(points) + self._polish
        if self.runs:
            features = self.parameters.features(points)
            means += self._mean + _kernel(features, self._centres) @ self._amplitudes
            means += self._changes(features) @ self._trend
        return means

    def distance(self, point: Floats, other: Floats | None = None) -> float:
        """To another point, or else to the nearest run."""
        others = [run.features for run in self.runs] if other is None else self.parameters.features(other[None])
        return float(cdist(self.parameters.features(point[None]), others).min())


def _kernel(first: Floats, second: Floats) -> Floats:
    distances = cdist(first, second) * (5**0.5 / _MEMORY)
    return (1 + distances + distances**2 / 3) * np.exp(-distances)


def _surprise(kernel: Floats, values: Floats) -> float:
    """Minus the log-likelihood of columns of values under a kernel of the best size, up to constants."""
    size = float(np.sum(values * np.linalg.solve(kernel, values)))
    return len(kernel) * np.log(size) + np.linalg.slogdet(kernel)[1] if size > 0 else np.inf
