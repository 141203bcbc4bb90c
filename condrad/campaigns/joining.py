"""The joint fit: each shot alone first, then all that agree together."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from condrad.arrays import Floats
from condrad.errors import CondradError
from condrad.estimation.coupled.joint import OPTICS, Joint, Progress, Spread, Ties
from condrad.estimation.coupled.method import explored, fitted_alone, quietly, settled
from condrad.estimation.coupled.parameters import SIGNAL
from condrad.estimation.coupled.search import REGIMES, ROUGH, apparent, find_minima, refine, regimes, restarted
from condrad.estimation.coupled.shot import Shot
from condrad.estimation.coupled.verdict import Posterior

SAME_TEMPERATURE = 0.01
"""Shots whose temperatures differ by less than this share are repeats."""

_LAW_SLACK = 2e-3  # How far a property may lie off its smooth law, as a share. It keeps the problem well conditioned.
_CONFLICT = 5.0  # Standard deviations of chi-squared, by which sharing may worsen the shots' own fits.


@dataclass(eq=False)
class Single:
    """A shot fitted alone. `own` are the coordinates that it does not share, and `apart` says why it shares none."""

    shot: Shot
    point: Floats
    rivals: list[Floats]
    squares: float
    own: Collection[str] = ()
    apart: str = ""

    @property
    def shared(self) -> set[str]:
        constants = [constant.key for constant in self.shot.parameters.constants]
        return set() if self.apart else {*OPTICS, *constants, *SIGNAL} - set(self.own)


def fit_alone(shot: Shot) -> Single | CondradError:
    try:
        with quietly():
            point, rivals = fitted_alone(joint := Joint([shot]))
            return Single(shot, point, rivals, joint.squares(point))
    except CondradError as error:
        return error


def fit_together(
    singles: Sequence[Single], smooth: Mapping[str, int], spread: Spread, progress: Progress
) -> tuple[Joint, Posterior, bool]:
    """Also returns whether shots conflict, though none could be singled out. Those that were get their `apart`."""
    missing = [single for single in singles if single.shot.likelihood.slack]
    for single in missing if 2 * len(missing) < len(singles) else ():
        single.apart = "the model misses its record"
    with quietly():
        conflicts = _set_conflicts_apart(singles)
        ties = _ties(singles, smooth)
        joint = Joint([one.shot for one in singles], [one.shared for one in singles], ties, spread)
        progress(0.6, "fitting the shots together")
        best, *rivals = _minima(joint, singles, thorough=True)
        point = restarted(joint, refine(joint, best), rivals)
        point = settled(joint, point, judges_misfit=conflicts or bool(ties))
        progress(0.8, "finding the bounds")
        return joint, Posterior(joint, explored(joint, point, rivals, judges_misfit=False)), conflicts


def _minima(joint: Joint, singles: Sequence[Single], thorough: bool) -> list[Floats]:
    """From the leader's optics, and if `thorough` from every other regime."""
    leader, own = singles[joint.leader], []
    for single in singles:
        point, parameters = single.point.copy(), single.shot.parameters
        if single is not leader and "beta" in single.shared and parameters.own[0] == "kc + kr":
            # Alone it may have found other optics. What it saw is the conductivity over long distances.
            move = math.log(apparent(single.shot, point)[0]) - point[0]
            if parameters.temperature > 0.8 * leader.shot.parameters.temperature:
                move -= math.log(apparent(leader.shot, leader.point)[0]) - leader.point[0]
            point[: 1 + ("diffusivity" in parameters.own)] += move
        own.append(point)
    starts = [joint.gathered(own)]
    for rival in leader.rivals[:2] if thorough else ():
        starts.append(
            joint.gathered([rival if one is leader else point for one, point in zip(singles, own, strict=True)])
        )
    minima = find_minima(joint, starts)
    return find_minima(joint, [*minima, *regimes(joint, minima[0], REGIMES[::2])]) if thorough else minima


def _conflict(singles: Sequence[Single]) -> float:
    """By how many standard deviations sharing worsens the shots' own fits."""
    if len(singles) < 2:
        return 0.0
    joint = Joint([one.shot for one in singles], [one.shared for one in singles])
    freedom = max(sum(one.point.size for one in singles) - len(joint.owners), 1)

    def deviations(point: Floats) -> float:
        return (joint.squares(point) - sum(one.squares for one in singles) - freedom) / math.sqrt(2 * freedom)

    if deviations(point := _minima(joint, singles, thorough=False)[0]) > _CONFLICT:
        point = refine(joint, _minima(joint, singles, thorough=True)[0])
    return deviations(joint.descend(point, ROUGH).point)


def _set_conflicts_apart(singles: Sequence[Single]) -> bool:
    while (whole := _conflict(sharing := [single for single in singles if not single.apart])) > _CONFLICT:
        if len(sharing) < 3:
            return True
        left = [_conflict([other for other in sharing if other is not single]) for single in sharing]
        best, second = np.argsort(left)[:2]
        if left[best] > whole - _CONFLICT / 2 or left[second] <= _CONFLICT:
            return True
        sharing[best].apart = "it disagrees with the other shots on the rig or the optics"
    return False


def law_basis(temperatures: Floats, degree: int) -> Floats:
    """Powers of the temperature over its largest, no more than the distinct temperatures can tell apart."""
    distinct = 1 + int(np.sum(np.diff(np.log(np.sort(temperatures))) > SAME_TEMPERATURE))
    return np.vander(temperatures / temperatures.max(), min(degree + 1, distinct), increasing=True)


def _ties(singles: Sequence[Single], smooth: Mapping[str, int]) -> Ties | None:
    tied = [index for index, single in enumerate(singles) if not single.apart]
    temperatures = np.array([singles[index].shot.parameters.case.initial_temperature for index in tied])
    departures = {}
    for name, degree in smooth.items():
        size = "effective_conductivity" if name == "conductivity" else name
        own = [singles[index].shot.parameters.properties(singles[index].point[None]) for index in tied]
        weights = 1 / (_LAW_SLACK * np.array([properties[size][0] for properties in own]))
        basis = law_basis(temperatures, degree) * weights[:, None]
        departures[name] = weights[:, None] * np.linalg.svd(basis)[0][:, basis.shape[1] :]
    return partial(_off_the_laws, departures, tied) if smooth else None


def _off_the_laws(
    departures: Mapping[str, Floats], tied: list[int], shots: list[dict[str, Floats]]
) -> dict[str, Floats]:
    return {
        f"smooth {name}": np.column_stack([shots[index][name] for index in tied]) @ matrix
        for name, matrix in departures.items()
    }
