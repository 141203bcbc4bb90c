"""How far each parameter can go before the record objects: the profile likelihood, on the surrogate.

A parameter is pulled away from the best fit while all others adjust, until the sum of squares has risen by
`DEVIATIONS` squared variances. The model is then run at the ends that were found, and they are sought again.
"""

import math
from contextlib import suppress
from itertools import product

import numpy as np

from condrad.arrays import Floats
from condrad.errors import CondradError
from condrad.estimation.coupled.descent import descend
from condrad.estimation.coupled.surrogate import Surrogate

DEVIATIONS = 3.0

_LINEAR = 0.05  # Up to this standard deviation of a logarithm, the model is as good as linear in it.
_VANISHED = 12.0  # A fall of a logarithm that is as good as to zero.
_STIFFNESS, _MOST_PULLS, _MOST_ROUNDS = 30.0, 10, 5


class Region:
    """Points that fit about as well as `best`, given the `variance` of a residual. Lengths are of logarithms.

    `open` holds (name, side) for each side, -1 or 1, on which the record sets a parameter no bound.
    """

    def __init__(self, surrogate: Surrogate, best: Floats, variance: float) -> None:
        self._surrogate, self.best, self.variance = surrogate, best, variance
        self.place = surrogate.place(best)
        self.points, self.open = [best], set[tuple[str, int]]()
        self.names = list(surrogate.parameters.reported(best[None]))
        self._centre = self._logarithms(best[None])[0]
        gradient = (self._logarithms(best + 1e-6 * np.eye(best.size)) - self._centre).T / 1e-6
        self._stds = np.linalg.norm(gradient @ self.spread(list(range(best.size))), axis=1)
        self.doubtful = [name for name, std in zip(self.names, self._stds, strict=True) if std > _LINEAR]

    def _logarithms(self, points: Floats) -> Floats:
        return np.log(np.column_stack(list(self._surrogate.parameters.reported(points).values())) + 1e-300)

    def spread(self, coordinates: list[int]) -> Floats:
        """A root of the covariance of some coordinates, with the others held."""
        _, sizes, directions = np.linalg.svd(self.place.slopes[:, coordinates], full_matrices=False)
        return directions.T * (math.sqrt(self.variance) / (sizes + 1e-100))

    def firm_coordinates(self) -> list[int]:
        """Those that are left when the loosest are held, one by one, until a linear budget is sound."""
        firm = list(range(self.best.size))
        while firm and (stds := np.linalg.norm(self.spread(firm), axis=1)).max() > 2 * _LINEAR:
            del firm[int(stds.argmax())]
        return firm

    def reach(self, name: str, side: int) -> float:
        return float((side * (self._logarithms(np.array(self.points)) - self._centre))[:, self.names.index(name)].max())

    def _excess(self, point: Floats) -> float:
        """In standard deviations."""
        squares = np.sum(self._surrogate.residuals(np.array([point, self.best])) ** 2, axis=1)
        return math.sqrt(max(squares[0] - squares[1], 0.0) / self.variance) if np.isfinite(squares[0]) else math.inf

    def explore(self, rivals: list[Floats]) -> None:
        """Find the ends of every doubtful parameter. `rivals` are other minima, which count if they fit as well."""
        for rival in rivals:
            if self._excess(rival) <= 4 * DEVIATIONS:
                self._surprise([rival])
                self.points.append(self._surrogate.descend(rival, 0.3).point)
        self.points = [point for point in self.points if self._excess(point) <= DEVIATIONS]
        ends: dict[tuple[str, int], Floats] = {}
        for _ in range(_MOST_ROUNDS):
            waiting = self.doubtful + self._newly_doubtful()
            while waiting:
                for key in product(waiting, (-1, 1)):
                    ends[key] = self._pull(*key, ends.get(key, self.best))
                waiting = self._newly_doubtful()
            if self._surprise(list(ends.values())) < 0.5:
                return
            self.points = [point for point in self.points if self._excess(point) <= 1.1 * DEVIATIONS]

    def _newly_doubtful(self) -> list[str]:
        """Those that looked firm at the best fit, but have moved along a valley. They join the doubtful."""
        firm = [name for name in self.names if name not in self.doubtful]
        moved = [name for name in firm if max(self.reach(name, -1), self.reach(name, 1)) > DEVIATIONS * _LINEAR]
        self.doubtful += moved
        return moved

    def _surprise(self, ends: list[Floats]) -> float:
        """Run the model at ends far from any run. By how many standard deviations was the surrogate wrong there?"""
        surrogate, surprise = self._surrogate, 0.0
        for end in sorted(ends, key=surrogate.distance, reverse=True):
            if surrogate.is_unsure_at(end):
                expected = self._excess(end)
                with suppress(CondradError):
                    surrogate.run(end)
                surprise = max(surprise, abs(self._excess(end) - expected))
        return surprise

    def _pull(self, name: str, side: int, hint: Floats) -> Floats:
        """The furthest point on one side. A `hint` is where an earlier search ended."""
        index, surrogate = self.names.index(name), self._surrogate

        def along(points: Floats) -> Floats:
            return side * (self._logarithms(points)[:, index] - self._centre[index])

        def pulled(start: Floats, target: float) -> Floats:
            spring = _STIFFNESS * math.sqrt(self.variance) / min(target, 1.0)

            def residuals(points: Floats) -> Floats:
                return np.column_stack([surrogate.residuals(points), spring * (along(points) - target)])

            return descend(residuals, start, surrogate.parameters.limits, lambda _: 0.2 * self.variance, 15).point

        inner = self.points[int(along(np.array(self.points)).argmax())]
        near, near_excess, far, far_excess = float(along(inner[None])[0]), self._excess(inner), math.inf, math.inf
        target = max(min(DEVIATIONS * self._stds[index], 1.0), 1.15 * near + 0.02, float(along(hint[None])[0]))
        for _ in range(_MOST_PULLS):
            if self._runs_away(inner, index, side):
                break
            point = pulled(inner, target)
            reached, excess = float(along(point[None])[0]), self._excess(point)
            if excess <= 1.1 * DEVIATIONS:
                self.points.append(point)
                stuck = reached - near < 0.03 * (target - near)
                inner, near, near_excess = point, reached, excess
                if excess > 0.97 * DEVIATIONS or stuck:
                    break
            else:
                far, far_excess = target, excess
            if far == math.inf:
                target = near * min(1.05 * DEVIATIONS / (near_excess + 1e-9), 3.0) + 0.02
            elif far - near < 0.05 * far:
                break
            else:
                share = (1.03 * DEVIATIONS - near_excess) / (far_excess - near_excess)
                target = near + (far - near) * min(max(share, 0.25), 0.8)
        (self.open.add if self._runs_away(inner, index, side) else self.open.discard)((name, side))
        return inner

    def _runs_away(self, point: Floats, index: int, side: int) -> bool:
        """Whether only the end of the search's range keeps a parameter from going further along its valley."""
        parameters = self._surrogate.parameters
        lower, upper = parameters.limits
        logarithms = self._logarithms(np.vstack([point, point - 1e-4 * np.eye(point.size)]))[:, index]
        if side < 0 and logarithms[0] < self._centre[index] - _VANISHED:
            return True
        outwards = 1.0 * ((point > upper - 1) & ~parameters.physical_limits) - (point < lower + 1)
        for blocked in np.flatnonzero(outwards):
            slopes, valley = self._surrogate.place(point).slopes, outwards * (np.arange(point.size) == blocked)
            free = slopes[:, outwards == 0]
            stiffness = free.T @ free + self.variance * np.eye(free.shape[1])
            valley[outwards == 0] = -np.linalg.solve(stiffness, free.T @ slopes @ valley)
            if side * (logarithms[0] - logarithms[1:]) / 1e-4 @ valley > 0.3:
                return True
        return False
