"""Finding the best fit: every regime of radiation is tried on the surrogate, and runs of the model settle it."""

from collections.abc import Sequence
from contextlib import suppress
from itertools import product

import numpy as np

from condrad.arrays import Floats
from condrad.errors import ComputationError, CondradError
from condrad.estimation.coupled.descent import Place
from condrad.estimation.coupled.surrogate import Surrogate

MOST_RUNS = 400

_ROUGH, _SETTLED = 0.3, 0.03  # Gains that are not worth a step, in variances.
_REGIMES = ((0.5, 0.0), (0.2, 0.3), (3.0, 0.2), (10.0, 2.0))  # kr/kc, and the radiative layer over the rig's length.
_OPAQUE = ((0.2, 0.0), (3.0, 0.0))
_STALE_MESH = 1.5
_SHORTEST_PROBE, _LONGEST_PROBE = 0.005, 0.2
_ADVICE = "Check the rig, the sensors, their units and the start of heating, or free fewer parameters."


def not_converged(reason: str) -> ComputationError:
    return ComputationError(f"the fit did not converge: {reason}. {_ADVICE}")


def search(surrogate: Surrogate) -> tuple[Floats, list[Floats]]:
    """The best point, and the other minima that were met."""
    first = _first_guess(surrogate)
    if surrogate.guided and not surrogate.parameters.spans_widely:
        point, rivals = _guided_search(surrogate, first)
    else:
        point, rivals = _plain_search(surrogate, first), []
    return _restarted(surrogate, point, rivals), rivals


def _guided_search(surrogate: Surrogate, first: Floats) -> tuple[Floats, list[Floats]]:
    first = surrogate.descend(first, 3.0, most_steps=5).point
    starts = _regimes(surrogate, first, _REGIMES)
    minima = _minima(surrogate, [first, *starts[-2:]])
    _begin(surrogate, minima[0])
    # Only the model knows that kr grows with temperature, which is most of what tells it from kc when opaque.
    _survey(surrogate, _regimes(surrogate, minima[0], _OPAQUE))
    best, *rivals = _minima(surrogate, [*minima, *starts[:-2]])
    point = refine(surrogate, best)
    return point, _minima(surrogate, [*rivals, *_regimes(surrogate, point, _OPAQUE)])


def _plain_search(surrogate: Surrogate, first: Floats) -> Floats:
    """From the best of a few runs. A guide, if there is one, is trusted for the diffusivity alone."""
    own = surrogate.parameters.point()
    if surrogate.guided and surrogate.parameters.freedom.properties:
        effective, capacity = _apparent(surrogate, surrogate.descend(first, 3.0, most_steps=5).point)
        stated = _apparent(surrogate, own)[1]
        starts = [_start(surrogate, effective * stated / capacity, stated, *regime) for regime in _OPAQUE]
        _begin(surrogate, starts[0])
        _survey(surrogate, [*starts, own])
    else:
        _begin(surrogate, own)
        pairs = product((0.05, 0.5, 5.0), (1e5, 1.5e6)) if surrogate.parameters.freedom.properties else ()
        _survey(surrogate, [_start(surrogate, *pair, *_REGIMES[0]) for pair in pairs])
    return refine(surrogate, surrogate.best.point)


def _survey(surrogate: Surrogate, points: list[Floats]) -> None:
    for point in points:
        with suppress(ComputationError):
            surrogate.run_at(point)


def _apparent(surrogate: Surrogate, point: Floats) -> tuple[float, float]:
    """The conductivity over long distances, and the heat capacity."""
    conductivity, diffusivity = np.exp(surrogate.parameters.features(point[None])[0, :2])
    return conductivity, conductivity / diffusivity


def guided_guess(surrogate: Surrogate) -> Floats:
    """A rough fit of the guide alone."""
    return _minima(surrogate, [_first_guess(surrogate)])[0]


def _restarted(surrogate: Surrogate, point: Floats, rivals: list[Floats]) -> Floats:
    """Refine a rival that promises more; and each regime in turn while the residuals are more than noise."""
    squares = surrogate.place(point).squares
    promising = [rival for rival in rivals[:1] if surrogate.place(rival).squares < squares]
    trusted = surrogate.guided and not surrogate.parameters.spans_widely
    for start in [*promising, *(() if trusted else _regimes(surrogate, point, _REGIMES))]:
        if surrogate.count > MOST_RUNS / 2 or (
            surrogate.explains(squares) and not any(start is one for one in promising)
        ):
            break
        with suppress(ComputationError):
            other = refine(surrogate, start)
            if surrogate.place(other).squares < surrogate.place(point).squares:
                point, other = other, point
            rivals.append(other)
            squares = surrogate.place(point).squares
    return point


def _begin(surrogate: Surrogate, point: Floats) -> None:
    try:
        surrogate.mesh_for(point)
    except ComputationError as error:
        raise not_converged(f"with the values that suit the record best, {error}") from None


def _first_guess(surrogate: Surrogate) -> Floats:
    """The case's values, or the point of a coarse grid of opaque samples that the guide likes better."""
    own = surrogate.parameters.point()
    if not surrogate.parameters.freedom.properties or not surrogate.guided:
        return own
    pairs = product(np.geomspace(0.01, 100, 5), np.geomspace(1e4, 1e7, 4))
    points = np.array([own, *(_start(surrogate, *pair, *_REGIMES[0]) for pair in pairs)])
    return points[np.argmin(np.nan_to_num(np.sum(surrogate.residuals(points) ** 2, axis=1), nan=np.inf))]


def _start(surrogate: Surrogate, effective: float, capacity: float, ratio: float, layer: float) -> Floats:
    parameters = surrogate.parameters
    conductivity = effective / (1 + ratio) if parameters.freedom.optics else effective
    extinction = parameters.sample.emission / (3 * ratio * conductivity)
    absorption = 1 / (3 * extinction * (1 + ratio) * (layer * parameters.length) ** 2) if layer else np.inf
    return parameters.point(np.array([conductivity, capacity, min(absorption, extinction / 2), extinction]))


def _regimes(surrogate: Surrogate, near: Floats, regimes: Sequence[tuple[float, float]]) -> list[Floats]:
    """Points with the conductivity and the capacity of one, and other optics."""
    parameters = surrogate.parameters
    if not parameters.freedom.optics:
        return []
    effective, capacity = _apparent(surrogate, near)
    points = {(point := _start(surrogate, effective, capacity, *regime)).tobytes(): point for regime in regimes}
    return list(points.values())


def _minima(surrogate: Surrogate, starts: list[Floats]) -> list[Floats]:
    """The distinct ones, best first."""
    distinct: list[Place] = []
    for place in sorted((surrogate.descend(start, _ROUGH) for start in starts), key=lambda place: place.squares):
        if place.squares < np.inf and all(surrogate.distance(place.point, one.point) > 0.1 for one in distinct):
            distinct.append(place)
    if starts and not distinct:
        raise not_converged("the model broke down at every start")
    return [place.point for place in distinct]


def refine(surrogate: Surrogate, point: Floats) -> Floats:
    """Descend on the surrogate and run the model there, until the two agree that nothing is left to gain.

    Agreement counts only near a point around which the model has been probed in every direction.
    """
    reach, failures = 20.0 if surrogate.guided and not surrogate.parameters.spans_widely else 1.0, 0
    here = surrogate.run_at(point)
    while surrogate.count < MOST_RUNS:
        if not surrogate.probed or (failures > 1 and surrogate.distance(here.point, surrogate.probed[-1]) > 0):
            _probe(surrogate, here.point)
            here, failures = surrogate.run_at(here.point), 0
        squares = surrogate.squares(here)
        there = surrogate.descend(here.point, _SETTLED / 3, reach)
        promise = squares - there.squares
        if promise < _SETTLED * surrogate.variance(squares) or reach < 1e-6:
            gap = min(surrogate.distance(here.point, centre) for centre in surrogate.probed)
            if gap <= min(0.004 / surrogate.best.strangeness, 0.4):
                return here.point
            _probe(surrogate, here.point)
            here, reach = surrogate.run_at(here.point), max(reach, 0.1)
            continue
        gain, moved = -np.inf, float(np.abs(there.point - here.point).max())
        with suppress(CondradError):
            run = surrogate.run(there.point)
            if (gain := squares - surrogate.squares(run)) > 0:
                here = run
        failures += gain < promise / 4
        reach = moved / 2 if gain <= 0 else max(reach, 2 * moved) if gain > promise / 2 else reach
    raise not_converged(f"{MOST_RUNS} runs of the model did not settle it")


def _probe(surrogate: Surrogate, point: Floats) -> None:
    """Run the model a little way along each principal direction, further along those that the record fixes less."""
    if surrogate.distance(point, surrogate.meshed) > _STALE_MESH:
        _begin(surrogate, point)
    place, (lower, upper) = surrogate.place(point), surrogate.parameters.limits
    if surrogate.guided or surrogate.probed:
        _, sizes, directions = np.linalg.svd(place.slopes, full_matrices=False)
        longest = max(_LONGEST_PROBE * min(0.05 / surrogate.best.strangeness, 1.0), _SHORTEST_PROBE)
        lengths = np.clip(3 * surrogate.variance(place.squares) ** 0.5 / (sizes + 1e-100), _SHORTEST_PROBE, longest)
        steps = lengths[:, None] * directions
    else:
        steps = 2 * _SHORTEST_PROBE * np.eye(point.size)
    for step in steps:
        sides = sorted(
            (np.clip(point + sign * step, lower, upper) for sign in (1, -1)), key=lambda x: -abs((x - point) @ step)
        )
        try:
            surrogate.run(sides[0])
        except CondradError:
            try:
                surrogate.run(sides[1])
            except CondradError as error:
                raise not_converged(f"beside the best values so far, {error}") from None
    surrogate.probed.append(point)
