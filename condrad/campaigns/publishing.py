"""From a joint fit to what a laboratory publishes."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np

from condrad.arrays import Floats
from condrad.campaigns.joining import SAME_TEMPERATURE, law_basis
from condrad.estimation.coupled.freedom import OPTICS
from condrad.estimation.coupled.joint import Joint
from condrad.estimation.coupled.verdict import Posterior
from condrad.estimation.estimate import Estimate, Parameter
from condrad.materials.laws import value_at

_DISAGREE = 4.0  # Standard uncertainties of the difference between two repeats.
_REPEATED = ("effective_conductivity", "volumetric_heat_capacity")


def shared_parameters(joint: Joint, estimates: Sequence[Estimate]) -> dict[str, Parameter]:
    """The optics, free constants and doubts that are in common, as the leader has them. The drive is a scale."""
    parameters, shared, estimate = (
        joint.shots[joint.leader].parameters,
        joint.shared[joint.leader],
        estimates[joint.leader],
    )
    rig = parameters.case.rig
    names = [
        *(OPTICS if "beta" in shared else ()),
        *(name for name, key in parameters.freedom.constants.items() if key in shared),
    ]
    result = {name: estimate.parameters[name] for name in names if name in estimate.parameters}
    labels = {key.removesuffix(".distance"): f"distance_{name}" for name, (key, _) in rig.sensor_distances().items()}
    stated = {constant.key: constant.value for constant in parameters.constants}
    for key, doubt in estimate.doubts.items():
        if key in shared and key == f"rig.{rig.drive_key}":
            result[f"{rig.drive_key}_scale"] = Parameter(
                (doubt.value or 0) / stated[key], (doubt.std or 0) / stated[key]
            )
        elif key in shared:
            result[labels.get(key, key)] = doubt
    return result


def _best(joint: Joint, point: Floats, kept: Sequence[int]) -> tuple[Floats, dict[str, Floats]]:
    """The temperatures of some shots, and their properties."""
    pairs = [joint.each(point)[index] for index in kept]
    own = [shot.parameters.properties(at[None]) for shot, at in pairs]
    temperatures = np.array([float(shot.parameters.case.initial_temperature) for shot, _ in pairs])
    return temperatures, {name: np.array([one[name][0] for one in own]) for name in own[0]}


def laws_of(
    joint: Joint, point: Floats, kept: Sequence[int], smooth: Mapping[str, int]
) -> dict[str, tuple[float, ...]]:
    temperatures, properties = _best(joint, point, kept)
    laws = {}
    for name, degree in smooth.items():
        coefficients = np.linalg.lstsq(law_basis(temperatures, degree), properties[name])[0]
        laws[name] = tuple((coefficients / temperatures.max() ** np.arange(coefficients.size)).tolist())
    return laws


def sample_of(joint: Joint, point: Floats, kept: Sequence[int]) -> dict[str, Any]:
    """A table for each property, with repeats averaged; a number where it does not vary."""
    temperatures, properties = _best(joint, point, kept)
    order = np.argsort(temperatures)
    groups = np.split(order, np.flatnonzero(np.diff(np.log(temperatures[order])) > SAME_TEMPERATURE) + 1)

    def law(values: Floats) -> Any:
        rows = [[f"{temperatures[group].mean():.2f} K", float(f"{values[group].mean():.6g}")] for group in groups]
        return rows[0][1] if len({value for _, value in rows}) == 1 else {"table": rows}

    leader, own = joint.each(point)[joint.leader]
    material = leader.parameters.variant(own).sample
    assert material is not None
    sample = {name: law(properties[name]) for name in ("conductivity", "volumetric_heat_capacity")}
    if material.bands:
        at = leader.parameters.case.initial_temperature
        sample["bands"] = [
            {name: value_at(getattr(band, name), at) for name in OPTICS[:2]}
            | ({"up_to": band.longest} if band.longest < math.inf else {})
            | ({"asymmetry": band.asymmetry} if band.asymmetry else {})
            for band in material.spectrum
        ]
    elif leader.parameters.radiates:
        sample |= {name: law(properties[name]) for name in OPTICS[:2]}
        sample |= {"asymmetry": material.asymmetry} if material.asymmetry else {}
    return sample | ({"refractive_index": material.refractive_index} if leader.parameters.radiates else {})


def disagreeing_repeats(joint: Joint, posterior: Posterior, names: Sequence[str]) -> Iterator[str]:
    """The rig's doubts cancel between repeats, so those should agree far better than their own uncertainties."""
    keys, temperatures = posterior.region.keys, [shot.parameters.case.initial_temperature for shot in joint.shots]
    for first, second in combinations(range(len(names)), 2):
        apart = abs(math.log(temperatures[first] / temperatures[second]))
        for name in _REPEATED if apart < SAME_TEMPERATURE else ():
            if (first, name) in keys and (second, name) in keys:
                signs = np.array([(key == (first, name)) - (key == (second, name)) for key in keys])
                share = abs(math.log(posterior.values[first, name] / posterior.values[second, name]))
                if share > _DISAGREE * math.sqrt(signs @ posterior.covariance @ signs) + 3 * apart:
                    yield (
                        f"{names[first]} and {names[second]} are at one temperature, but their {name} differs by "
                        f"{share:.1%}. Check their powers, and whether the sample changed."
                    )
                    break
