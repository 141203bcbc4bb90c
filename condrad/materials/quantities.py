"""The names that models take and give. A name has one meaning, one unit and one domain in all of them."""

import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from condrad.arrays import Floats
from condrad.errors import InputError, suggest

type Values = Floats | float
"""A number or an array, in SI. The arguments of a model broadcast against each other."""

BOLTZMANN = 1.380649e-23
AVOGADRO = 6.02214076e23
REDUCED_PLANCK = 1.054571817e-34
GAS_CONSTANT = BOLTZMANN * AVOGADRO


@dataclass(frozen=True)
class Number:
    """Defined from `least` to `most`; `ends` says which of the two belong. A `listed` one is a list of numbers."""

    unit: str
    meaning: str
    least: float = 0.0
    most: float = math.inf
    ends: Literal["()", "[)", "(]", "[]"] = "()"
    listed: bool = False

    def show(self, value: float) -> str:
        return f"{value:.6g}" if self.unit == "1" else f"{value:.6g} {self.unit}"

    @property
    def domain(self) -> str:
        limits = [
            f"{words[end in '[]']} {self.show(limit)}"
            for words, end, limit in (
                (("above", "at least"), self.ends[0], self.least),
                (("below", "at most"), self.ends[1], self.most),
            )
            if math.isfinite(limit)
        ]
        return " and ".join(limits) or "finite"

    def check(self, value: Any) -> Floats:
        try:
            values = np.asarray(value, dtype=float)
        except (TypeError, ValueError):
            raise InputError(f"must be a number or an array of numbers, not {str(value)[:40]}") from None
        if self.listed and (values.ndim != 1 or not values.size):
            raise InputError("must be a list of numbers in square brackets")
        inside = values >= self.least if self.ends[0] == "[" else values > self.least
        inside &= values <= self.most if self.ends[1] == "]" else values < self.most
        if not inside.all():
            raise InputError(f"must be {self.domain}, but is {self.show(values[~inside][0])}")
        return values


@dataclass(frozen=True)
class Choice:
    meaning: str
    options: tuple[str, ...]

    def check(self, value: Any) -> str:
        if not isinstance(value, str) or value not in self.options:
            raise InputError(f"'{str(value)[:40]}' is not known. {suggest(str(value), self.options)}")
        return value


def _fraction(meaning: str) -> Number:
    return Number("1", meaning, most=1, ends="[]")


CONDUCTIVITY = "W/(m K)"

QUANTITIES: dict[str, Number | Choice] = {
    # What models give.
    "conductivity": Number(CONDUCTIVITY, "thermal conductivity", ends="[)"),
    "diffusivity": Number("m^2/s", "thermal diffusivity"),
    "volumetric_heat_capacity": Number("J/(m^3 K)", "heat capacity of a unit volume"),
    "specific_heat": Number("J/(kg K)", "heat capacity of a unit mass"),
    "expansion": Number("1/K", "volumetric thermal expansion", least=-math.inf),
    "density": Number("kg/m^3", "density of the solid"),
    "free_path": Number("m", "mean free path"),
    # The state.
    "temperature": Number("K", "absolute temperature"),
    "pressure": Number("Pa", "pressure of the gas", ends="[)"),
    # Beds.
    "solid": Number(CONDUCTIVITY, "conductivity of the solid"),
    "gas": Number(CONDUCTIVITY, "conductivity of the gas in the pores", ends="[)"),
    "porosity": _fraction("volume fraction of all pores"),
    "host": Choice("the continuous phase", ("solid", "gas")),
    "contact": Number("1", "width of a contact over the side of a cube", most=1, ends="[)"),
    "particle_size": Number("m", "diameter of a particle"),
    "interparticle_porosity": _fraction("volume fraction of the pores between particles"),
    "critical_porosity": Number("1", "percolation threshold", 0.001, 0.999, "[]"),
    "critical_exponent": Number("1", "steepness of the fall past the threshold", 0.1, 100, "[]"),
    # Crystals.
    "atomic_mass": Number("kg/mol", "molar mass over the number of atoms in the formula", most=0.3, ends="(]"),
    "atoms_per_cell": Number("1", "atoms in the primitive cell", least=1, ends="[)"),
    "debye_temperature": Number("K", "Debye temperature"),
    "grueneisen": Number("1", "Grueneisen parameter"),
    "expansion_coefficients": Number("1", "a0 to a3 of the expansion, in SI", least=-math.inf, listed=True),
    "lowest_temperature": Number("K", "start of the range of the constants"),
    "highest_temperature": Number("K", "end of the range of the constants"),
    "grain_size": Number("m", "mean diameter of a grain"),
    "pore_radius": Number("m", "mean radius of a pore"),
    "extinction": Number("1/m", "Rosseland mean extinction coefficient"),
    "refractive_index": Number("1", "refractive index", least=1, ends="[)"),
    "conduction": Number(CONDUCTIVITY, "conductivity without radiation", ends="[)"),
    "conduction_coefficient": Number("W/m", "A of A/T"),
    "radiation_coefficient": Number("W/(m K^4)", "B of B T^3", ends="[)"),
    # Densities and pores.
    "bulk_density": Number("kg/m^3", "density of the sample, pores included"),
    "mass_fractions": Number("1", "share of each phase in the mass", most=1, ends="[]", listed=True),
    "densities": Number("kg/m^3", "density of each phase", listed=True),
    "specific_surface": Number("m^2/kg", "surface of the pores in a unit mass", ends="[)"),
    "skeleton": Number(CONDUCTIVITY, "conductivity of the evacuated sample, without radiation", ends="[)"),
    "pore_size": Number("m", "mean diameter of a pore"),
    "width": Number("m", "standard deviation of the pore diameter"),
    "weights": Choice("divide by the sum of the weights, or not", ("normalised", "raw")),
    "small_pore_size": Number("m", "diameter of the small pores"),
    "large_pore_size": Number("m", "diameter of the large pores"),
    "small_porosity": _fraction("volume fraction of the small pores"),
    "large_porosity": _fraction("volume fraction of the large pores"),
    "pore_sizes": Number("m", "diameters of the distribution", most=0.01, ends="(]", listed=True),
    "distribution": Number("1", "pore volume at each diameter, on any scale", ends="[)", listed=True),
    "basis": Choice("what the distribution holds", ("dV/dD", "dV/dlogD")),
    # Gases.
    "free_gas": Number(CONDUCTIVITY, "conductivity of the unconfined gas; air if not given"),
    "molecule_diameter": Number("m", "collision diameter of a molecule", most=1e-8),
    "transfer_coefficient": Number("1", "b of 1 + 2 b Kn"),
    "accommodation": Number("1", "thermal accommodation coefficient", most=1, ends="(]"),
    "heat_capacity_ratio": Number("1", "cp/cv of the gas", least=1),
    "molar_mass": Number("kg/mol", "molar mass of the gas", most=1),
}


def number(name: str) -> Number:
    quantity = QUANTITIES[name]
    if not isinstance(quantity, Number):
        raise InputError(f"{name} is not a number")
    return quantity
