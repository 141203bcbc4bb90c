"""What a coupled fit says of its result: what it assumed, and what should make the user careful."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from condrad.arrays import Floats
from condrad.cases.uncertainty import quantities
from condrad.estimation import fixed
from condrad.estimation.coupled.joint import Joint
from condrad.estimation.coupled.misfit import EXACT_TRANSPORT, Adjusting, culprits, unseen_suspects
from condrad.estimation.coupled.parameters import Parameters
from condrad.estimation.coupled.shot import Shot
from condrad.estimation.estimate import Parameter, Remark, unit_of
from condrad.materials.laws import Constant

_THICK = 3.0  # The optical thickness of the heat's path below which radiation does not diffuse.
_MATTERS = 0.02  # A smaller move of a result is not worth a warning.
_POOR = 5e-4  # Of the rise: a difference from exact transport that rivals the error which `normal` allows the solver.
_ROUGHLY = 0.01  # A suspect is tried at the best fit's optics, so this share of its effect may be out of reach.
_RULED_OUT = 9.0  # The rise in chi-squared by which the record excludes a suspect.
_UNLIKELY = 3.5  # Standard uncertainties, by which a doubt has left its prior.
_MAIN = ("effective_conductivity", "volumetric_heat_capacity", "conductive_diffusivity", "conductivity", "extinction")


def of_bounds(results: Mapping[str, Parameter]) -> Iterator[str]:
    """A record usually leaves the optics and the split of its conductivity open, which is only a remark."""
    total = "effective_conductivity" if "effective_conductivity" in results else "conductivity"
    for name, result in results.items():
        if result.value is None and not (name == "conductive_diffusivity" and "conductivity" in results):
            sides = " and ".join(str(result).split(", ")[1:])
            said = f"it lies {sides} {unit_of(name)}".rstrip() if sides else "it sets no bound on it"
            kind = str if name in (total, "volumetric_heat_capacity") else Remark
            yield kind(f"The record does not determine {name}: {said}.")


def of_thinness(parameters: Parameters, point: Floats, results: Mapping[str, Parameter]) -> Iterator[str]:
    if not parameters.radiates or "effective_conductivity" not in results:
        return
    thickness = float(parameters.media(point[None])[0, 3]) * parameters.length
    properties = parameters.properties(point[None])
    if thickness < _THICK and properties["effective_conductivity"][0] > (1 + _MATTERS) * properties["conductivity"][0]:
        yield (
            f"The sample is optically thin: its optical thickness over the heat's path is about {thickness:.2g}. A "
            "Rosseland conductivity means nothing there, so use conductivity and conductive_diffusivity, not "
            "effective_conductivity and diffusivity."
        )


def of_doubts(departures: Mapping[str, float], doubts: Mapping[str, Parameter]) -> Iterator[str]:
    """`departures` are from the priors, in their standard uncertainties."""
    for key, departure in departures.items():
        if abs(departure) > _UNLIKELY and key in doubts:
            yield (
                f"The record puts {key} at {doubts[key]} in SI units, {abs(departure):.1f} standard uncertainties "
                "from what the case allows. Check it, or give it a wider uncertainty."
            )


def of_the_model(joint: Joint, index: int, point: Floats, results: Mapping[str, Parameter]) -> Iterator[str]:
    """A misfit with its suspects; and what the record cannot rule out, though it would move the results."""
    (shot, own), named = joint.each(point)[index], []
    if shot.likelihood.slack:
        trials, explain = culprits(joint, index, point)
        named = [trial.name for trial in trials]
        listed = "; or ".join(f"{trial.name} (test it with {trial.test})" for trial in trials)
        misses = shot.blocks.means(shot.blocks.readings - shot.as_read(own))
        size = math.sqrt(np.average(misses**2, weights=shot.blocks.counts))
        opening = "It would be explained by" if explain else "No usual suspect explains it alone; the nearest are"
        yield (
            f"The best fit misses the record by {size:.2g}{' K' * shot.record.absolute}, which noise does not explain, "
            f"and the uncertainties are widened for that. {opening} {listed}."
        )
    if index != joint.leader:
        return
    adjusting = Adjusting(joint, index, point)
    for trial in (trial for trial in unseen_suspects(shot, own) if trial.name not in named):
        (shape,), (left,) = trial.shapes, adjusting.left(trial.shapes)
        moved, size = _moved(joint, index, point, adjusting.moves(shape), results), float(np.abs(shape).max())
        rise = np.sum((adjusting.residuals - left) ** 2) - np.sum(adjusting.residuals**2)
        allowed = rise < max(_RULED_OUT, _ROUGHLY * np.sum(shot.likelihood.weighed(shape) ** 2))
        if trial.name == EXACT_TRANSPORT and (moved or size > _POOR * shot.blocks.peak):
            effect = f"would move {moved}" if moved else f"differs from it by {size:.2g} K"
            yield (
                f"P1 is poor for this sample: exact transport {effect}, and the other parameters can hide that. "
                f"Fit it with {trial.test}."
            )
        elif moved and (allowed or trial.by_degrees):  # One trial cannot rule out all spectra.
            yield (f"The record does not rule out {trial.name}, which would move {moved}. Test it with {trial.test}.")


def _moved(joint: Joint, index: int, point: Floats, move: Floats, results: Mapping[str, Parameter]) -> str:
    """The first main result that a move of the coordinates takes beyond its interval, and by how much."""
    small = 1e-4 / max(float(np.abs(move).max()), 1e-300)
    reported = joint.reported(np.array([point, point + small * move]))
    for name in (name for name in _MAIN if name in results):
        share = abs(float(np.diff(np.log(reported[index, name]))[0])) / small
        result = results[name]
        if result.value and result.std and share > max(2 * result.std / result.value, _MATTERS):
            return f"{name} by about {share:.0%}"
    return ""


def assumptions(shot: Shot) -> Iterator[str]:
    parameters = shot.parameters
    sample, freedom = parameters.case.sample, parameters.freedom
    if shot.likelihood.pinned is not None:
        yield "The record agrees with the case's initial temperature, which is its baseline."
    if not any(key.startswith("rig.") for key in parameters.case.uncertainty):
        yield "The case states no [uncertainty] for the rig, so its lengths and its power count as exact."
    if parameters.held_optics and parameters.case.radiation_model != "rosseland":
        yield f"The sample's {parameters.held_optics} is held as the case gives it."
    units = {key: unit for key, _, unit in quantities(parameters.case.rig, "rig.") if unit != "1"}
    yield from (f"{name} is in {units[name]}." for name in freedom.constants if name in units)
    if sample is None:
        return
    if freedom.optics and fixed.stated(parameters.case, "sample.refractive_index") == 1:
        yield "The sample's refractive index is 1. The optics found depend on it; set sample.refractive_index."
    laws = {name: getattr(sample, name) for name in freedom.properties}
    if sample.bands and freedom.optics:
        yield "One factor scales the optics of all bands; extinction is their Rosseland mean."
    elif freedom.optics:
        (band,) = sample.spectrum
        laws |= {"absorption": band.absorption, "scattering": band.scattering, "extinction": None}
    if isinstance(laws.get("conductivity"), tuple):
        yield f"One factor scales the conductivity along all axes; the result is along {'xyz'[parameters.sample.axis]}."
        laws["conductivity"] = sample.conductivity_along(parameters.sample.axis)
    if varying := [name for name, law in laws.items() if law is not None and not isinstance(law, Constant)]:
        yield (
            f"The case makes {' and '.join(varying)} vary with temperature. The fit keeps each shape and frees its "
            "scale; the results are at the initial temperature."
        )
    elif laws and parameters.spans_widely:
        how = "powers of the temperature" if parameters.slopes else "constant"
        yield f"The record spans a wide range of temperature, over which the sample's properties are taken as {how}."
