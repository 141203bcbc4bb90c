"""The layer in which radiation comes to equilibrium with a solid, and what it does to a rig.

Radiation acts as a conductivity kr only over distances longer than delta = 1/sqrt(3 ka beta (1 + kr/kc)). The Stark
number does not know of that layer. The numbers here do, and follow from P1 linearised about one temperature.
docs/validity.md tests them.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from condrad.cases.case import Case
from condrad.materials.blackbody import rosseland_share
from condrad.materials.laws import STEFAN_BOLTZMANN, value_at

JUMP_NUMBER_LIMIT = 0.02
CURE = "The method `coupled` models radiation instead."

_CLEAREST = 1e-6  # 1/m. It keeps the numbers of a clear sample finite.


@dataclass(frozen=True)
class Medium:
    """The conductivities kc and kr, the layer's thickness delta, and the black-body slope 16 n^2 sigma T^3."""

    conductive: float
    radiative: float
    layer: float
    emission: float

    @classmethod
    def of(cls, case: Case, temperature: float) -> "Medium | None":
        """Bands count by their shares of kr."""
        sample = case.sample
        if sample is None or sample.conductivity is None or not sample.spectrum:
            return None
        if case.radiation is not None and case.radiation.model == "none":
            return None
        emission = 16 * sample.refractive_index**2 * STEFAN_BOLTZMANN * temperature**3
        radiative = moment = 0.0
        for band in sample.spectrum:
            absorption, extinction = (
                max(value_at(law, temperature), _CLEAREST) for law in (band.absorption, band.transport_extinction)
            )
            part = (
                emission * float(rosseland_share(band.shortest, band.longest, np.array(temperature))) / (3 * extinction)
            )
            radiative, moment = radiative + part, moment + part / (3 * absorption * extinction)
        conductive = value_at(sample.conductivity_along(case.rig.heat_axis), temperature)
        if not radiative > 0:
            return None
        return cls(conductive, radiative, math.sqrt(moment / radiative / (1 + radiative / conductive)), emission)

    @property
    def radiative_share(self) -> float:
        return self.radiative / (self.conductive + self.radiative)

    def wall_conductance(self, emissivity: float) -> float:
        """Marshak's, in W/(m^2 K)."""
        return self.emission * emissivity / (2 * (2 - emissivity))

    def layer_number(self, distance: float) -> float:
        """(kr/kc) (delta/d)^2: the share of the conductivity that a wave of wavenumber 1/d does not get."""
        return self.radiative / self.conductive * (self.layer / distance) ** 2

    def slab_jump(self, thickness: float, emissivity: float) -> float:
        """The resistance of a slab's two wall layers over its Rosseland resistance e/(kc + kr)."""
        share, reach = self.radiative_share, self.layer * math.tanh(thickness / (2 * self.layer))
        resistance = share**2 / (self.wall_conductance(emissivity) + self.conductive * share / reach)
        return 2 * resistance * (self.conductive + self.radiative) / thickness

    def cylinder_jump(self, radius: float, inner: float, outer: float, emissivity: float) -> float:
        """What the wall layer adds to the lag between two radii under a steady ramp, over the Rosseland lag."""
        layer, share, wall = min(self.layer, 1e3 * radius), self.radiative_share, self.wall_conductance(emissivity)
        slope = _scaled_bessel(1, radius / layer) / _scaled_bessel(0, radius / layer) / layer
        at_wall = (share * radius / 2 + wall * layer**2 / self.conductive) / (wall + self.conductive * share * slope)
        near, far = (_scaled_bessel(0, r / layer) * math.exp((min(r, radius) - radius) / layer) for r in (outer, inner))
        return 4 * self.radiative * at_wall * (near - far) / _scaled_bessel(0, radius / layer) / (outer**2 - inner**2)


def _scaled_bessel(order: int, x: float) -> float:
    """I_n(x) exp(-x), from its integral over an angle. SciPy has it, but would double the time of `check`."""
    end = min(math.pi, 9 / math.sqrt(x)) if x else math.pi
    angles = end * (np.arange(48) + 0.5) / 48
    return float(np.mean(np.exp(-2 * x * np.sin(angles / 2) ** 2) * np.cos(order * angles))) * end / math.pi


def jump_warnings(scales: Mapping[str, float], quantity: str) -> list[str]:
    if (jump := scales.get("jump_number", 0.0)) <= JUMP_NUMBER_LIMIT:
        return []
    effect = f"radiation's wall layer puts the {quantity} about {100 * jump / (1 + jump):.0f} % below Rosseland's"
    return [f"The jump number is {jump:.2g}, above {JUMP_NUMBER_LIMIT:g}: {effect}. {CURE}"]
