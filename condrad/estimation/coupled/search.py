"""Finding the best fit: every regime of radiation is tried on the surrogate, and runs of the model settle it."""

import math
from collections.abc import Sequence
from contextlib import suppress
from itertools import product

import numpy as np

from condrad.arrays import Floats
from condrad.errors import ComputationError, CondradError
from condrad.estimation.coupled.joint import Joint
from condrad.estimation.coupled.shot import Shot, not_converged
from condrad.estimation.statistics.least_squares import Place

MOST_RUNS = 400
"""For each shot."""

ROUGH, _SETTLED = 1.0, 0.1  # Gains in chi-squared that are not worth a step: of a first look, and of the last.
REGIMES = ((0.5, 0.0), (0.2, 0.3), (3.0, 0.2), (10.0, 2.0))  # kr/kc, and the radiative layer over the rig's length.
_OPAQUE = ((0.2, 0.0), (3.0, 0.0))
_GUIDE_ERROR = 0.003  # Of the peak rise. Before any run, the flaws must not be fitted to what the guide lacks.
_DISTINCT = 0.1  # The distance in features between two minima that are not one.
_HOPEFUL = 30.0  # Times the best chi-squared. A rival beyond it is not brought back by what the runs have shown since.
_DIFFUSIVITIES, _USUAL_CONDUCTIVITY = (2e-8, 2e-4), 0.3  # In SI: from resins to copper, and of an insulator.
_MOST_STEPS = 200


def search(joint: Joint) -> tuple[Floats, list[Floats]]:
    """For a single shot: the best point, and the other minima that were met."""
    shot = joint.shots[0]
    shot.likelihood.allow(_GUIDE_ERROR * shot.blocks.peak)
    first = _first_guess(joint)
    point, rivals = _guided_search(joint, first) if shot.trusts_guide else (_plain_search(joint, first), [])
    return restarted(joint, point, rivals), rivals


def _sample_alone(joint: Joint) -> list[int]:
    """The coordinates of the sample and of the free constants."""
    parameters = joint.shots[0].parameters
    return list(range(len(parameters.own) + len(parameters.freedom.constants)))


def _begin(shot: Shot, point: Floats) -> None:
    shot.begin(point)
    shot.likelihood.allow(0.0)


def _guided_search(joint: Joint, first: Floats) -> tuple[Floats, list[Floats]]:
    shot, own = joint.shots[0], _sample_alone(joint)
    first = joint.descend(first, 3.0, most_steps=6, columns=own).point
    starts = regimes(joint, first, REGIMES)
    minima = find_minima(joint, [first, *starts[-2:]], own)
    shot.follow(minima[0])
    _begin(shot, minima[0])
    # Only the model knows that kr grows with temperature, which is most of what tells it from kc when opaque.
    opaque = regimes(joint, minima[0], _OPAQUE)
    shot.surrogate.find_trend((opaque or minima)[0])
    for point in opaque:
        shot.survey(point)
    best, *rivals = find_minima(joint, [*minima, *starts[:-2]])
    shot.follow(best)
    point = refine(joint, best)
    return point, find_minima(
        joint, [rival for rival in rivals if joint.squares(rival) < _HOPEFUL * joint.squares(point)]
    )


def _plain_search(joint: Joint, first: Floats) -> Floats:
    """From the best of a few runs. A guide, if there is one, is trusted for the diffusivity alone."""
    shot = joint.shots[0]
    parameters, own = shot.parameters, shot.parameters.point()
    starts = [own]
    if shot.surrogate.guided and parameters.freedom.properties:
        effective, capacity = apparent(
            shot, joint.descend(first, 3.0, most_steps=6, columns=_sample_alone(joint)).point
        )
        stated = apparent(shot, own)[1]
        starts = [*(_start(shot, effective * stated / capacity, stated, *regime) for regime in _OPAQUE), own]
    elif parameters.freedom.properties:
        starts += [_start(shot, *pair, *REGIMES[0]) for pair in product((0.05, 0.5, 5.0), (1e5, 1.5e6))]
    _begin(shot, starts[0])
    shot.surrogate.find_trend(starts[0])
    for point in starts[1:]:
        with suppress(ComputationError):
            shot.surrogate.run_at(point)
    best = min((run.point for run in shot.surrogate.runs), key=joint.squares)
    return refine(joint, refine(joint, best, _sample_alone(joint)))


def apparent(shot: Shot, point: Floats) -> tuple[float, float]:
    """The conductivity over long distances, and the heat capacity."""
    conductivity, diffusivity = np.exp(shot.parameters.features(point[None])[0, :2])
    return conductivity, conductivity / diffusivity


def is_noise(joint: Joint, squares: float) -> bool:
    """Whether residuals of this size may be no more than noise, whose level is itself an estimate."""
    return squares < joint.size + 6 * math.sqrt(2 * joint.size)


def restarted(joint: Joint, point: Floats, rivals: list[Floats]) -> Floats:
    """Refine a rival that promises more; and each regime in turn while the residuals are more than noise."""
    squares = joint.squares(point)
    promising = [rival for rival in rivals[:1] if joint.squares(rival) < squares - 1]
    trusted = all(shot.trusts_guide for shot in joint.shots)
    for number, start in enumerate([*promising, *(() if trusted else regimes(joint, point, REGIMES))]):
        if _most_runs(joint) > MOST_RUNS / 2 or (is_noise(joint, squares) and number >= len(promising)):
            break
        with suppress(ComputationError):
            other = refine(joint, start)
            if joint.squares(other) < joint.squares(point):
                point, other = other, point
            rivals.append(other)
            squares = joint.squares(point)
    return point


def _most_runs(joint: Joint) -> int:
    return max(shot.surrogate.count for shot in joint.shots)


def _first_guess(joint: Joint) -> Floats:
    """The case's values, or the point of a coarse grid of opaque samples that the guide likes better."""
    shot = joint.shots[0]
    own = shot.parameters.point()
    if not shot.parameters.freedom.properties or not shot.surrogate.guided:
        return own
    blocks, diffusivities = shot.blocks, np.geomspace(*_DIFFUSIVITIES, 13)

    def rows(conductivities: Floats) -> Floats:
        pairs = zip(conductivities, conductivities / diffusivities, strict=True)
        return np.array([_start(shot, *pair, *REGIMES[0]) for pair in pairs])

    # Under a given power, the rise at one diffusivity goes as one over the conductivity.
    plain = rows(np.full(diffusivities.size, _USUAL_CONDUCTIVITY))
    means = np.nan_to_num(shot.surrogate.means(plain))
    gains = (means * blocks.measured) @ blocks.counts / (means**2 @ blocks.counts + 1e-300)
    points = np.vstack([own, plain, rows(_USUAL_CONDUCTIVITY / np.clip(gains, 1e-3, 1e3))])
    return points[
        np.argmin(np.nan_to_num((shot.surrogate.means(points) - blocks.measured) ** 2 @ blocks.counts, nan=np.inf))
    ]


def _start(
    shot: Shot, effective: float, capacity: float, ratio: float, layer: float, like: Floats | None = None
) -> Floats:
    parameters = shot.parameters
    conductivity = effective / (1 + ratio) if parameters.freedom.optics else effective
    extinction = parameters.sample.emission / (3 * ratio * conductivity)
    absorption = 1 / (3 * extinction * (1 + ratio) * (layer * parameters.length) ** 2) if layer else np.inf
    return parameters.point(np.array([conductivity, capacity, min(absorption, extinction / 2), extinction]), like)


def regimes(joint: Joint, near: Floats, kinds: Sequence[tuple[float, float]]) -> list[Floats]:
    """Points with the conductivities and the capacities of one, and other optics."""
    leader, own = joint.shots[joint.leader], [point for _, point in joint.each(near)]
    if not leader.parameters.freedom.optics:
        return []
    points, like = {}, own[joint.leader]
    for regime in kinds:
        own[joint.leader] = _start(leader, *apparent(leader, like), *regime, like)
        points[own[joint.leader].tobytes()] = joint.gathered(own)
    return list(points.values())


def find_minima(joint: Joint, starts: list[Floats], columns: Sequence[int] | None = None) -> list[Floats]:
    """The distinct ones, best first."""
    distinct: list[Place] = []
    places = (joint.descend(start, ROUGH, most_steps=15, columns=columns) for start in starts)
    for place in sorted(places, key=lambda place: place.squares):
        if place.squares < np.inf and all(joint.distance(place.point, one.point) > _DISTINCT for one in distinct):
            distinct.append(place)
    if starts and not distinct:
        raise not_converged("the model broke down at every start")
    return [place.point for place in distinct]


def refine(joint: Joint, point: Floats, columns: Sequence[int] | None = None) -> Floats:
    """Descend on the surrogate and run the model there, until the two agree that nothing is left to gain.

    Agreement counts only near a point around which the model has been probed in every direction.
    """
    reach, failures = 20.0 if all(shot.trusts_guide for shot in joint.shots) else 1.0, 0
    if not joint.do(Shot.probe, point, lambda shot, _: not shot.probed):
        joint.do(Shot.visit, point)
    for _ in range(_MOST_STEPS):
        if _most_runs(joint) >= MOST_RUNS:
            break
        if failures > 1:
            joint.do(
                Shot.probe,
                point,
                lambda shot, own: not shot.probed or shot.surrogate.distance(own, shot.probed[-1]) > 0,
            )
            failures = 0
        squares = joint.squares(point)
        there = joint.descend(point, _SETTLED / 3, reach, columns=columns)
        promise = squares - there.squares
        if promise < _SETTLED * max(squares / joint.size, 1.0) or reach < 1e-6:
            if not joint.do(Shot.probe, point, Shot.lacks_probes):
                return there.point if promise > 0 and joint.distance(point, there.point) < _DISTINCT / 10 else point
            reach = max(reach, 0.1)
            continue
        gain, moved = -np.inf, float(np.abs(there.point - point).max())
        with suppress(CondradError):
            joint.do(Shot.visit, there.point)
            if (gain := joint.squares(point) - joint.squares(there.point)) > 0:
                point = there.point
        failures += gain < promise / 4
        reach = moved / 2 if gain <= 0 else max(reach, 2 * moved) if gain > promise / 2 else reach
    raise not_converged(f"{MOST_RUNS} runs of the model did not settle it")
