"""One shot or several as a single problem of least squares, with some coordinates in common."""

import math
from collections.abc import Callable, Collection, Iterable, Sequence
from functools import partial

import numpy as np

from condrad.arrays import Floats
from condrad.estimation.coupled.shot import DIFFERENCE, Shot
from condrad.estimation.statistics.least_squares import Place, minimise

type Spread = Callable[[Sequence[Callable[[], Shot]]], list[Shot]]
"""Does jobs that each return their shot, here or on other ranks."""
type Ties = Callable[[list[dict[str, Floats]]], dict[str, Floats]]
"""From each shot's properties at rows of points, to further residuals, by their source."""
type Progress = Callable[[float, str], None]

OPTICS = ("kr/kc", "beta", "ka/beta", "ka", "ks")
_EXTINCTION = OPTICS[:2]
_OPTICAL_KEYS = ("sample.absorption", "sample.scattering", "sample.extinction", "sample.albedo")


def in_turn(jobs: Sequence[Callable[[], Shot]]) -> list[Shot]:
    return [job() for job in jobs]


def _done(action: Callable[[Shot, Floats], None], shot: Shot, point: Floats) -> Shot:
    with np.errstate(all="ignore"):
        action(shot, point)
    return shot


class Joint:
    """`shared` names, for each shot, the coordinates that it has in common with the others.

    A shared coordinate departs equally from each shot's own value in its case, so that a scale of the power can be
    shared between powers. The extinction follows the `leader`: the hottest shot that shares it, which sees it best.
    """

    def __init__(
        self,
        shots: Sequence[Shot],
        shared: Sequence[Collection[str]] = ((),),
        ties: Ties | None = None,
        spread: Spread = in_turn,
    ) -> None:
        self.shots, self._ties, self._spread = list(shots), ties, spread
        order = sorted(range(len(shots)), key=lambda index: -shots[index].parameters.temperature)
        optical = [index for index in order if set(_EXTINCTION) & set(shared[index]) & set(shots[index].parameters.own)]
        self.leader, self._followers = (optical or order)[0], optical[1:]
        self.shared = shared
        self.owners: list[tuple[int, int]] = []
        self._columns, self._offsets = [np.zeros(0, dtype=int)] * len(shots), [np.zeros(0)] * len(shots)
        common: dict[str, tuple[int, float]] = {}
        for index in [self.leader, *(other for other in order if other != self.leader)]:
            parameters = shots[index].parameters
            pairs = []
            for column, (name, start) in enumerate(zip(parameters.names, parameters.point(), strict=True)):
                if name in _EXTINCTION and index in self._followers:
                    pairs.append((0, 0.0))  # It is replaced.
                elif name in shared[index] and name in common:
                    pairs.append((common[name][0], start - common[name][1]))
                else:
                    if name in shared[index]:
                        common[name] = len(self.owners), start
                    pairs.append((len(self.owners), 0.0))
                    self.owners.append((index, column))
            self._columns[index], self._offsets[index] = (
                np.array([c for c, _ in pairs]),
                np.array([o for _, o in pairs]),
            )
        self.limits = (
            self.gathered([shot.parameters.limits[0] for shot in shots]),
            self.gathered([shot.parameters.limits[1] for shot in shots]),
        )
        self.physical_limits = self.gathered([shot.parameters.physical_limits for shot in shots]).astype(bool)

    def gathered(self, own: Sequence[Floats]) -> Floats:
        """A point from one of each shot. The first shot that has a coordinate gives it."""
        return np.array([own[index][column] for index, column in self.owners])

    def apart(self, points: Floats) -> list[Floats]:
        """Rows of each shot's own coordinates."""
        own = [points[:, columns] + offsets for columns, offsets in zip(self._columns, self._offsets, strict=True)]
        if self._followers:
            leader = self.shots[self.leader].parameters
            factors = leader.media(own[self.leader])[:, 3] / leader.sample.medium[3]
            for index in self._followers:
                parameters = self.shots[index].parameters
                own[index] = parameters.with_extinction(own[index], factors * parameters.sample.medium[3])
        return own

    def each(self, point: Floats) -> list[tuple[Shot, Floats]]:
        return [(shot, own[0]) for shot, own in zip(self.shots, self.apart(point[None]), strict=True)]

    def do(
        self, action: Callable[[Shot, Floats], None], point: Floats, where: Callable[[Shot, Floats], bool] | None = None
    ) -> bool:
        """An action that simulates, on each shot `where` it is needed. Returns whether there was any."""
        pairs = self.each(point)
        chosen = [index for index, pair in enumerate(pairs) if where is None or where(*pair)]
        done = self._spread([partial(_done, action, *pairs[index]) for index in chosen])
        for index, shot in zip(chosen, done, strict=True):
            self.shots[index] = shot
        return bool(chosen)

    def priors(self, own: list[Floats]) -> dict[tuple[int, str], Floats]:
        """By shot and key. One that is shared counts once."""
        rows: dict[tuple[int, str], Floats] = {}
        counted = set()
        for index, (shot, points) in enumerate(zip(self.shots, own, strict=True)):
            for key, row in shot.parameters.priors(points).items():
                common = key in self.shared[index] or (key in _OPTICAL_KEYS and "beta" in self.shared[index])
                if not (common and key in counted):
                    rows[index, key] = row
                counted |= {key} if common else set()
        if self._ties:
            properties = [shot.parameters.properties(points) for shot, points in zip(self.shots, own, strict=True)]
            for source, columns in self._ties(properties).items():
                rows |= {(-1 - number, source): column for number, column in enumerate(columns.T)}
        return rows

    def _prior_rows(self, own: list[Floats]) -> Floats:
        return np.reshape(list(self.priors(own).values()), (-1, len(own[0]))).T

    def residuals(self, points: Floats) -> Floats:
        own = self.apart(points)
        parts = [shot.residuals(rows) for shot, rows in zip(self.shots, own, strict=True)]
        return np.hstack([*parts, self._prior_rows(own)])

    def squares(self, point: Floats) -> float:
        total = float(np.sum(self.residuals(point[None]) ** 2))
        return total if math.isfinite(total) else math.inf

    def sources(self, point: Floats) -> list[tuple[int, str]]:
        """The shot and the source of each residual."""
        own = [(index, source) for index, shot in enumerate(self.shots) for source in shot.likelihood.sources]
        return own + list(self.priors(self.apart(point[None])))

    def rows_of(self, index: int) -> slice:
        sizes = np.cumsum([0, *(len(shot.likelihood.sources) for shot in self.shots)])
        return slice(sizes[index], sizes[index + 1])

    def beside(self, point: Floats, columns: Iterable[int] | None = None) -> tuple[Floats, Floats]:
        """The point and its neighbours along some coordinates, as rows; and the steps to them."""
        chosen = np.arange(point.size) if columns is None else np.array(list(columns), dtype=int)
        steps = np.where(point + DIFFERENCE > self.limits[1], -DIFFERENCE, DIFFERENCE)
        return np.vstack([point, point + np.diag(steps)[chosen]]), steps[chosen]

    def place(
        self, point: Floats, columns: Iterable[int] | None = None, pull: Callable[[Floats], Floats] | None = None
    ) -> Place:
        """By the chain rule, so that each shot's model is differenced along its own coordinates alone.

        `pull` gives one more residual for rows of points.
        """
        points, steps = self.beside(point, columns)
        own, residuals, slopes = self.apart(points), [], []
        for shot, rows in zip(self.shots, own, strict=True):
            chain = (rows[1:] - rows[0]).T / steps
            moved = np.flatnonzero(chain.any(axis=1))
            values, derivatives = shot.linearised(rows[0], moved.tolist())
            residuals.append(values)
            slopes.append(derivatives @ chain[moved])
        rest = np.column_stack([self._prior_rows(own), *([pull(points)] if pull else [])])
        return Place(point, np.concatenate([*residuals, rest[0]]), np.vstack([*slopes, (rest[1:] - rest[0]).T / steps]))

    @property
    def size(self) -> int:
        return sum(shot.blocks.size for shot in self.shots)

    def descend(
        self,
        start: Floats,
        tolerance: float,
        reach: float = math.inf,
        most_steps: int = 40,
        columns: Sequence[int] | None = None,
        pull: Callable[[Floats], Floats] | None = None,
    ) -> Place:
        """Until a step gains under `tolerance` in chi-squared, moving only some `columns`, and none beyond `reach`."""
        free = list(range(start.size) if columns is None else columns)
        lower, upper = np.maximum(self.limits[0], start - reach), np.minimum(self.limits[1], start + reach)

        places: dict[bytes, Place] = {}

        def at(part: Floats) -> Place:
            """Nearly every step is taken, and one call gives the slopes for little more than the residuals."""
            if part.tobytes() not in places:
                point = start.copy()
                point[free] = part
                places[part.tobytes()] = self.place(point, free, pull)
            return places[part.tobytes()]

        limits = lower[free], upper[free]
        found = minimise(
            lambda x: at(x).residuals, lambda x: at(x).slopes, start[free], limits, tolerance / self.size, most_steps
        )
        return at(found.point) if found.squares < math.inf else Place(start, found.residuals, found.slopes)

    def reported(self, points: Floats) -> dict[tuple[int, str], Floats]:
        """By shot and name."""
        own = zip(self.shots, self.apart(points), strict=True)
        return {
            (index, name): values
            for index, (shot, rows) in enumerate(own)
            for name, values in shot.parameters.reported(rows).items()
        }

    def distance(self, point: Floats, other: Floats) -> float:
        pairs = zip(self.each(point), self.each(other), strict=True)
        return max(shot.surrogate.distance(own, others) for (shot, own), (_, others) in pairs)
