"""The finite-element model at the price of the guide: the guide plus their difference, interpolated between runs.

The difference holds all that the guide lacks: nonlinearity, bodies, bands, ends and corners. It is small and smooth,
so few runs describe it. A mesh of the user's own has no guide, and the difference is then the whole model.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy.spatial.distance import cdist

from condrad.arrays import Floats
from condrad.cases.case import Case
from condrad.cases.histories import History
from condrad.cases.rigs.hot_plane import HotPlane
from condrad.cases.rigs.own_geometry import OwnGeometry
from condrad.errors import InputError
from condrad.estimation.coupled.blocks import Blocks
from condrad.estimation.coupled.descent import Place, descend
from condrad.estimation.coupled.guide import Guide
from condrad.estimation.coupled.parameters import Parameters
from condrad.estimation.coupled.setting import smoothed_front
from condrad.thermograms.thermogram import Thermogram
from condrad.units import Kelvin

type Factory = Callable[[Case, Floats], Callable[[Case], Thermogram]]
"""From a case and times, to a function that simulates its variants on one mesh and one set of steps."""

_MEMORY, _NUGGET, _NEIGHBOURS = 3.0, 1e-12, 60
_DISTANT = 0.3
_FINER = {"draft": "normal", "normal": "fine"}


@dataclass(frozen=True, eq=False)
class Run:
    """The block means of the finite-element model at a point, and their excess over the guide.

    `strangeness` is the size of that `defect`, over what a change of the best-seen coordinate by one does.
    """

    point: Floats
    features: Floats
    means: Floats
    defect: Floats
    strangeness: float


class Surrogate:
    """It learns from `runs`, and `count` is of all that were made. `polish` is what a better mesh adds to the rises.

    `floor` is the least variance that is granted to a residual: that of the model's own error.
    """

    def __init__(self, parameters: Parameters, blocks: Blocks, sensors: Sequence[str], factory: Factory) -> None:
        self.parameters, self.blocks, self.sensors, self._factory = parameters, blocks, sensors, factory
        self.guided = not isinstance(parameters.case.rig, OwnGeometry)
        self.runs: list[Run] = []
        self.probed: list[Floats] = []
        self.checked: Floats | None = None
        self.count = 0
        self.reservations: tuple[str, ...] = ()
        self.polish, self._polish = np.zeros(blocks.readings.shape), np.zeros(blocks.size)
        self.floor = (1e-5 * blocks.signal) ** 2
        self._front = smoothed_front(parameters.case)
        self._times = np.append(0.0, blocks.clock)
        self._guide = lru_cache(maxsize=32)(self._make_guide)
        self._latest: tuple[Floats, Floats] | None = None

    def _make_guide(self, constants: tuple[tuple[str, float], ...]) -> Guide:
        case = self.parameters.case.with_values(dict(constants)) if constants else self.parameters.case
        return Guide(case, self.sensors, self.parameters.temperature, self.blocks.rows, self.blocks.times)

    def _guided(self, points: Floats) -> Floats:
        means = np.zeros((len(points), self.blocks.size))
        if not self.guided:
            return means
        media = self.parameters.media(points)
        rigs = [tuple(self.parameters.constants(point).items()) for point in points]
        for constants in set(rigs):
            rows = [row for row, rig in enumerate(rigs) if rig == constants]
            try:
                means[rows] = self._guide(constants)(media[rows])
            except (InputError, np.linalg.LinAlgError):
                means[rows] = np.nan
        return means

    def mesh_for(self, point: Floats) -> None:
        """Take the mesh and the steps that suit a point. Distant runs are kept, less the change that this makes."""
        before = self.run_at(point) if self.runs else None
        distant = [run for run in self.runs if self.distance(point, run.point) > _DISTANT]
        self._model = self._factory(self._solvable(self.parameters.variant(point)), self._times)
        self._latest = None
        self.rises(point)
        self.runs, self.probed, self.meshed, self.checked = [], [], point, None
        self._add_polish(-self.polish)
        after = self.run(point)
        if before:
            change = after.means - before.means
            self.runs += [replace(run, means=run.means + change, defect=run.defect + change) for run in distant]
            self._learn()

    def _solvable(self, case: Case, accuracy: str | None = None) -> Case:
        """With steps that are short enough for this record: its noise may be a tiny share of its rise.

        An `accuracy` is given for the run that checks the others, which takes no short cuts.
        """
        solver = replace(case.solver, accuracy=accuracy or case.solver.accuracy)
        needed = max(0.3 * self.blocks.noise / self.blocks.peak, 1e-5) * (0.1 if accuracy else 1.0)
        if needed < 0.05 * solver.target and solver.time_tolerance is None and case.rig.dimension < 3:
            solver = replace(solver, time_tolerance=needed)
        if self._front and not accuracy and isinstance(case.rig, HotPlane):
            shift = case.initial_temperature - self.parameters.case.initial_temperature  # Only its rise was measured.
            front = History(self._front.times, tuple(Kelvin(value + shift) for value in self._front.values))
            case = replace(case, rig=replace(case.rig, front_temperature=front))
        return replace(case, solver=solver)

    def _simulated(self, model: Callable[[Case], Thermogram], case: Case) -> tuple[Floats, tuple[str, ...]]:
        self.count += 1
        thermogram = model(case)
        return np.array([thermogram[name][1:] for name in self.sensors]) - case.initial_temperature, thermogram.notes

    def simulated(self, case: Case) -> Floats:
        """The rises of a variant on the present mesh, at every reading."""
        return self._simulated(self._model, self._solvable(case))[0]

    def rises(self, point: Floats) -> Floats:
        """Of the finite-element model on the present mesh, at every reading."""
        if self._latest is None or not np.array_equal(self._latest[0], point):
            self._latest = point, self.simulated(self.parameters.variant(point))
        return self._latest[1]

    def run(self, point: Floats) -> Run:
        """Run the finite-element model, and learn from it."""
        means = self.blocks.means(self.rises(point))
        guided = self._guided(np.vstack([point, point - 1e-4 * np.eye(point.size)]))
        defect, response = means - guided[0], 1e4 * np.linalg.norm(guided[1:] - guided[0], axis=1).max()
        strangeness = float(np.clip(np.linalg.norm(defect) / (response + 1e-100), 1e-6, 1.0))
        run = Run(point, self.parameters.features(point[None])[0], means, defect, strangeness)
        self.runs.append(run)
        self._learn()
        return run

    def run_at(self, point: Floats) -> Run:
        return next((run for run in self.runs if np.array_equal(run.point, point)), None) or self.run(point)

    def _learn(self) -> None:
        """A Gaussian process with Matern's kernel, about the best run."""
        best = self.best
        near = sorted(self.runs, key=lambda run: float(np.linalg.norm(run.features - best.features)))[:_NEIGHBOURS]
        self._centres, self._mean = np.array([run.features for run in near]), best.defect
        kernel = _kernel(self._centres, self._centres) + _NUGGET * np.eye(len(near))
        self._amplitudes = np.linalg.solve(kernel, np.array([run.defect for run in near]) - best.defect)

    def check(self, point: Floats) -> Floats:
        """Solve at a point on a mesh of its own, finer where that is affordable. Returns the change in `polish`."""
        variant = self.parameters.variant(point)
        own = variant.solver.accuracy
        try:
            case = self._solvable(variant, _FINER.get(own, own) if variant.rig.dimension < 3 else own)
            model = self._factory(case, self._times)
        except InputError:  # The finer mesh is past solver.max_unknowns.
            model = self._factory(case := self._solvable(variant, own), self._times)
        rises, self.reservations = self._simulated(model, case)
        self.floor = (0.1 * case.solver.target * self.blocks.signal) ** 2
        self._add_polish(change := rises - self.rises(point) - self.polish)
        self.checked = point
        return change

    def _add_polish(self, change: Floats) -> None:
        self.polish = self.polish + change
        self._polish = self.blocks.means(self.polish)

    def means(self, points: Floats) -> Floats:
        means = self._guided(points) + self._polish
        if self.runs:
            means += self._mean + _kernel(self.parameters.features(points), self._centres) @ self._amplitudes
        return means

    def residuals(self, points: Floats) -> Floats:
        return self.blocks.residuals(self.means(points))

    def squares(self, run: Run) -> float:
        return float(np.sum(self.blocks.residuals(run.means + self._polish) ** 2))

    @property
    def best(self) -> Run:
        return min(self.runs, key=self.squares)

    def variance(self, squares: float) -> float:
        """Of one residual, where their squares add up to so much."""
        return max(squares / max(self.blocks.size - len(self.parameters.limits[0]), 1), self.floor)

    def explains(self, squares: float) -> bool:
        """Whether residuals of this size may be no more than the noise and the error of the mesh."""
        blocks = self.blocks
        chance = blocks.noise**2 * (blocks.size + 4 * blocks.size * (2 / blocks.size + 6 / blocks.count) ** 0.5)
        return bool(squares < chance + (0.3 * self.parameters.case.solver.target * blocks.signal) ** 2)

    def distance(self, point: Floats, other: Floats | None = None) -> float:
        """To another point, or else to the nearest run."""
        others = [run.features for run in self.runs] if other is None else self.parameters.features(other[None])
        return float(cdist(self.parameters.features(point[None]), others).min())

    def is_unsure_at(self, point: Floats) -> bool:
        return self.distance(point) * self.best.strangeness > 0.002

    def place(self, point: Floats) -> Place:
        return Place.at(self.residuals, point, self.parameters.limits[1])

    def descend(self, start: Floats, tolerance: float, reach: float = np.inf, most_steps: int = 40) -> Place:
        """To within `tolerance` variances of a minimum, moving no coordinate by more than `reach`."""
        lower, upper = self.parameters.limits
        limits = np.maximum(lower, start - reach), np.minimum(upper, start + reach)
        return descend(self.residuals, start, limits, lambda squares: tolerance * self.variance(squares), most_steps)


def _kernel(first: Floats, second: Floats) -> Floats:
    distances = cdist(first, second) * (5**0.5 / _MEMORY)
    return (1 + distances + distances**2 / 3) * np.exp(-distances)
