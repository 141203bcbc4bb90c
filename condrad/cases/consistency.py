"""Checks that need the whole problem: its materials together with its geometry and radiation model."""

from collections.abc import Callable, Iterator

import numpy as np

from condrad.cases.material import Material
from condrad.cases.problem import Problem
from condrad.cases.rig import known_names
from condrad.errors import InputError, KeyedError, within
from condrad.materials.laws import Constant, Law, value_at


def laws_of(material: Material, with_optics: bool) -> Iterator[tuple[str, Law]]:
    """Each property that a run evaluates, by key."""
    along = material.conductivity if isinstance(material.conductivity, tuple) else (material.conductivity,)
    yield from (("conductivity", law) for law in along)
    yield "volumetric_heat_capacity", material.volumetric_heat_capacity
    for band in material.spectrum if with_optics else ():
        yield "absorption", band.absorption
        yield "scattering", band.scattering


def check_problem(problem: Problem, key_of: Callable[[Material], str]) -> None:
    if not problem.probes:
        raise KeyedError("rig.sensors", "there is nothing to record; name at least one sensor or probe")
    pairs = set()
    for number, contact in enumerate(problem.contacts, start=1):
        key = f"rig.contacts[{number}].between"
        known_names(key, contact.between, problem.regions, "no region has this name")
        pair = frozenset(contact.between)
        if len(pair) < 2 or pair in pairs:
            raise KeyedError("rig.contacts", f"give {' and '.join(contact.between)} one contact, between two regions")
        pairs.add(pair)
    for material in problem.regions.values():
        with within(key_of(material)):
            _check_material(material, problem)
    if problem.radiation != "none" and not any(material.spectrum for material in problem.regions.values()):
        cure = 'give the sample absorption and scattering, or choose "none"'
        raise KeyedError("radiation.model", f'"{problem.radiation}" needs a region with optics; {cure}')


def _check_material(material: Material, problem: Problem) -> None:
    for key, law in laws_of(material, problem.radiation != "none"):
        with within(key):
            value = value_at(law, problem.initial_temperature)
            optical = key in ("absorption", "scattering")
            if not np.isfinite(value) or value < 0 or (value == 0 and not optical):
                raise InputError(f"is {value:g} at the initial temperature; it must be positive")
            if optical and problem.radiation == "discrete-ordinates" and not isinstance(law, Constant):
                raise InputError('discrete ordinates need optics that are constant; give a number, or choose "p1"')
    if problem.cylindrical and material.conductivity_along(0) != material.conductivity_along(1):
        raise KeyedError(
            "conductivity", "a model with a radius needs the same value along x and y; raise rig.dimension"
        )
    if problem.radiation == "rosseland":
        for band in material.spectrum:
            if value_at(band.extinction, problem.initial_temperature) == 0:
                cure = 'give it some absorption or scattering, or choose "p1"'
                raise KeyedError("absorption", f"the Rosseland conductivity of a clear medium is infinite; {cure}")
