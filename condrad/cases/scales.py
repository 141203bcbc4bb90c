"""The numbers that tell what kind of experiment a case is, at its initial temperature."""

import math
from collections.abc import Iterator

from condrad.cases.case import Case
from condrad.materials.laws import STEFAN_BOLTZMANN, value_at


def scales(case: Case, size: float) -> Iterator[tuple[str, float, str]]:
    """Rows of name, value and unit. `size` serves for a geometry whose distances are not known."""
    paths, temperature = case.rig.paths() or {"across the mesh": size}, case.initial_temperature
    materials = {"": case.sample} if case.sample else {f"{n}: ": m for n, m in case.problem().regions.items()}
    for label, material in materials.items():
        conductivity = value_at(material.conductivity_along(case.rig.heat_axis), temperature)
        radiative = value_at(material.radiative_conductivity, temperature)
        yield f"{label}conductivity", conductivity, "W/(m K)"
        if material.spectrum:
            emission = 16 * material.refractive_index**2 * STEFAN_BOLTZMANN * temperature**3
            yield f"{label}radiative conductivity (Rosseland)", radiative, "W/(m K)"
            yield f"{label}Stark number", material.stark_number(temperature), ""
            for where, length in paths.items():
                yield f"{label}optical thickness {where}", emission / (3 * radiative) * length, ""
        effective = conductivity + (radiative if case.radiation_model != "none" and math.isfinite(radiative) else 0)
        diffusivity = effective / value_at(material.volumetric_heat_capacity, temperature)
        yield f"{label}diffusivity", diffusivity, "m^2/s"
        for where, length in paths.items():
            yield f"{label}diffusion time {where} (L^2/a)", length**2 / diffusivity, "s"
