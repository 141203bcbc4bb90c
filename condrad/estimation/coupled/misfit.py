"""Whether a model misses its record, and which of the usual suspects would explain that.

Most of it is linear about the best fit, with every parameter free to adjust within its prior.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from copy import copy
from dataclasses import dataclass

import numpy as np

from condrad.arrays import Floats
from condrad.cases.case import Case
from condrad.errors import CondradError
from condrad.estimation import fixed
from condrad.estimation.analysis import Suspect
from condrad.estimation.coupled.joint import Joint
from condrad.estimation.coupled.search import REGIMES, ROUGH, find_minima, regimes
from condrad.estimation.coupled.shot import Shot
from condrad.estimation.rigs import analysis_of
from condrad.materials.blackbody import rosseland_share
from condrad.materials.laws import value_at

EVIDENCE = 5.0
"""The gain in log-likelihood that shows a misfit. Noise alone passes it about once in a thousand."""

_SIZES = np.geomspace(1e-6, 0.3, 56)  # Of a misfit, over the peak rise.
_FARTHEST = 3.0  # How far a coordinate may adjust before a linear argument means nothing.
_EXPLAINED = 0.25  # The share of the evidence that a suspect may leave.
_DIFFUSES = 2e-3  # Of the rise. So near Rosseland's limit, neither directions nor bands are worth a run.
_NEAREST = 3
_FOLLOWS = 3  # Rounds in which a start that is far off is found, since each is linear about the last.
_STEP = 1.01  # The factor by which a distance is tried.
_MEDIAN_WAVELENGTH = 3.3e-3  # m K: half of the Rosseland weight lies on either side.
_WINDOW, _WINDOW_ABSORPTION = 2 / 3, 0.1  # A trial makes the short waves clearer by these factors, as oxides are.
NOT_GREY = "a sample that is not grey"
EXACT_TRANSPORT = "exact transport in place of P1"


@dataclass(frozen=True, eq=False)
class Suspicion:
    """What a suspect adds to a shot's means, as rows. Any sum of them may be the truth if it comes `by_degrees`.

    `case` has the suspect, if the guide can take it as a whole. One that `delays` the curve is tried as a later start.
    """

    name: str
    test: str
    shapes: Floats
    by_degrees: bool = True
    case: Case | None = None
    delays: bool = False


class Adjusting:
    """Residuals of one shot's readings after all parameters have adjusted, as if no misfit were allowed for."""

    def __init__(self, joint: Joint, index: int, point: Floats) -> None:
        self._likelihood = likelihood = joint.shots[index].likelihood
        slack = likelihood.slack
        likelihood.allow(0.0)
        place, self._rows = joint.place(point), joint.rows_of(index)
        self._weighing = likelihood.weighed(np.eye(likelihood.blocks.size))
        likelihood.allow(slack)
        slopes = np.vstack([place.slopes, np.eye(point.size) / _FARTHEST])
        self._slopes, self._inverse = slopes, np.linalg.pinv(slopes)
        self.residuals = self._left(np.append(place.residuals, np.zeros(point.size)))
        self._waves = self.left(likelihood.waves().T)

    def _left(self, rows: Floats) -> Floats:
        return rows - rows @ self._inverse.T @ self._slopes.T

    def _whole(self, shapes: Floats) -> Floats:
        rows = np.zeros((len(shapes), len(self._slopes)))
        rows[:, self._rows] = shapes @ self._weighing
        return rows

    def left(self, shapes: Floats) -> Floats:
        """The part of rows of additions to the readings that no parameter can imitate."""
        return self._left(self._whole(shapes))

    def moves(self, shape: Floats) -> Floats:
        """Of the coordinates, if the model had this addition."""
        return self._inverse @ self._whole(shape[None])[0]

    def evidence(self, trial: Suspicion | None = None) -> tuple[float, float]:
        """For a smooth misfit, with a suspect fitted too; and the misfit's likeliest size, in K."""
        residuals, waves = self.residuals, self._waves
        if trial is not None:
            shapes = self.left(trial.shapes)
            inverse = np.linalg.pinv(shapes, 1e-9)
            if trial.by_degrees or (residuals @ inverse).min() > 0:
                residuals, waves = residuals - residuals @ inverse @ shapes, waves - waves @ inverse @ shapes
        _, gains, directions = np.linalg.svd(waves, full_matrices=False)
        sizes = _SIZES * self._likelihood.blocks.peak
        added = np.outer(sizes, gains) ** 2
        likelihood = ((directions @ residuals) ** 2 * added / (1 + added) - np.log1p(added)).sum(axis=1) / 2
        return float(likelihood.max()), float(sizes[likelihood.argmax()])


def culprits(joint: Joint, index: int, point: Floats) -> tuple[list[Suspicion], bool]:
    """The suspects that explain a shot's misfit, the best first; or else those that come nearest, with False."""
    adjusting, (shot, own) = Adjusting(joint, index, point), joint.each(point)[index]
    trials = list(usual_suspects(shot, own))
    left = [min(adjusting.evidence(trial)[0], _refitted(shot, own, trial)) for trial in trials]
    ranked = [trials[number] for number in np.argsort(left)]
    count = sum(evidence < max(EVIDENCE - 2, _EXPLAINED * adjusting.evidence()[0]) for evidence in left)
    return ranked[: count or _NEAREST], bool(count)


def _refitted(shot: Shot, point: Floats, trial: Suspicion) -> float:
    """The evidence of a misfit once the suspect is in the model. The optics may have gone far astray to imitate it."""
    if trial.case is None and not trial.delays:
        return math.inf
    other = copy(shot)
    other.likelihood = likelihood = copy(shot.likelihood)
    joint = Joint([other])
    try:
        if trial.case is not None:
            other.surrogate = shot.surrogate.guided_by(trial.case)
        else:
            likelihood.start_doubt = math.inf
            for _ in range(_FOLLOWS):
                other.follow(point)
                point = joint.descend(point, ROUGH).point
            likelihood.slack = 0.0
            other.follow(point)
        return Adjusting(joint, 0, find_minima(joint, [point, *regimes(joint, point, REGIMES)])[0]).evidence()[0]
    except CondradError:
        return math.inf


def usual_suspects(shot: Shot, point: Floats) -> Iterator[Suspicion]:
    likelihood, blocks, case = shot.likelihood, shot.blocks, shot.parameters.case
    if not likelihood.driven:
        interval = float(np.median(np.diff(blocks.clock)))
        test = f"--start, or {fixed.doubting('record.start', f'{10 * interval:.2g} s')}"
        yield Suspicion("the start of heating", test, likelihood.by_start[None], delays=True)
        if case.rig.drive_key:
            test = f"--power-column, or {fixed.doubting('record.creep', '5 %')}"
            yield Suspicion("a power that changes", test, likelihood.by_creep[None])
    own = np.array([blocks.of_sensor(row) for row in range(len(shot.sensors))])
    lag = f"{blocks.clock[-1] / 100:.1g} s".replace("e+0", "e")
    yield Suspicion(
        "a lag of the sensors",
        f"--set record.lag, or {fixed.doubting('record.lag', lag)}",
        own * likelihood.by_lag,
        delays=not likelihood.driven,
    )
    yield Suspicion(
        "a drift", f"--baseline linear, or {fixed.doubting('record.drift', '0.2 K/min')}", own * blocks.times
    )
    if shot.surrogate.guided:
        distances = {
            name: pair for name, pair in case.rig.sensor_distances().items() if name in shot.sensors and pair[1]
        }
        steps = [Suspect("", {key: distance / _STEP}, "", in_outline=True) for key, distance in distances.values()]
        if shapes := [shape for step in steps if (shape := _effect(shot, point, step)) is not None]:
            test = " ".join(fixed.doubting(key.removesuffix(".distance"), "5 %") for key, _ in distances.values())
            yield Suspicion("the sensors' distances", test, np.array(shapes))
    suspects = [*analysis_of(case.rig.kind).suspects(case, shot.sensors), *_of_the_optics(shot, point)]
    yield from _tried(shot, point, suspects)


def unseen_suspects(shot: Shot, point: Floats) -> Iterator[Suspicion]:
    """Simplifications of the model that its optics can imitate, so that they leave no misfit."""
    case, surrogate = shot.parameters.case, shot.surrogate
    optical = list(_of_the_optics(shot, point))
    if optical and surrogate.guided and case.radiation_model != "rosseland":
        local = surrogate.outlined(case.with_values({"radiation.model": "rosseland"}), point)
        optical *= bool(np.abs(surrogate.outlined(case, point) - local).max() > _DIFFUSES * np.abs(local).max())
    if shot.record.doubts.ideal:
        return _tried(shot, point, [suspect for suspect in optical if suspect.name == EXACT_TRANSPORT])
    own = [suspect for suspect in analysis_of(case.rig.kind).suspects(case, shot.sensors) if not suspect.by_degrees]
    return _tried(shot, point, [*own, *optical])


def _tried(shot: Shot, point: Floats, suspects: list[Suspect]) -> Iterator[Suspicion]:
    for suspect in suspects:
        if (shape := _effect(shot, point, suspect)) is not None:
            whole = suspect.in_outline and not suspect.by_degrees
            case = shot.parameters.case.with_values(suspect.settings) if whole else None
            yield Suspicion(suspect.name, suspect.test, shape[None], suspect.by_degrees, case)


def _of_the_optics(shot: Shot, point: Floats) -> Iterator[Suspect]:
    case = shot.parameters.variant(point)
    if case.sample is None or not shot.parameters.radiates:
        return
    if case.radiation_model != "discrete-ordinates":
        name = EXACT_TRANSPORT if case.radiation_model == "p1" else "radiation that is not yet in Rosseland's limit"
        yield Suspect(name, {"radiation.model": "discrete-ordinates"}, '--set radiation.model="discrete-ordinates"')
    if case.sample.bands is None and case.radiation_model != "rosseland":
        (grey,), temperature = case.sample.spectrum, np.array([case.initial_temperature])
        edge = _MEDIAN_WAVELENGTH / case.initial_temperature
        share = float(rosseland_share(0.0, edge, temperature)[0])
        darker = (1 - share) / (1 - share / _WINDOW)  # It keeps the Rosseland mean.
        absorption, scattering = (value_at(law, case.initial_temperature) for law in (grey.absorption, grey.scattering))
        absorbed = _WINDOW * _WINDOW_ABSORPTION * absorption
        scattered = _WINDOW * scattering + (_WINDOW * absorption - absorbed) / (1 - grey.asymmetry)
        bands = [
            {"up_to": edge, "absorption": absorbed, "scattering": scattered},
            {"absorption": darker * absorption, "scattering": darker * scattering},
        ]
        yield Suspect(NOT_GREY, {"sample.bands": bands}, "sample.bands in the case, from a spectrum", by_degrees=True)


def _effect(shot: Shot, point: Floats, suspect: Suspect) -> Floats | None:
    """None if the suspect cannot be tried in this rig. The optics are tried in 1D, where a run costs little."""
    surrogate, case = shot.surrogate, shot.parameters.variant(point)
    with suppress(CondradError):
        if suspect.in_outline:
            nominal = shot.parameters.case
            change = surrogate.outlined(nominal.with_values(suspect.settings), point) - surrogate.outlined(
                nominal, point
            )
        else:
            flat = None if "rig.dimension" in suspect.settings else case.rig.one_dimensional()
            plain = surrogate.means(point[None])[0]
            if flat is None and "rig.dimension" not in suspect.settings:
                return None
            if flat is not None and case.rig.dimension > 1:
                case = Case.from_table(case.to_table() | {"rig": flat})
                plain = surrogate.simulated_apart(case)
            change = surrogate.simulated_apart(case.with_values(suspect.settings)) - plain
        return shot.likelihood.gain * change if np.isfinite(change).all() else None
    return None
