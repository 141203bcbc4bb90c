"""Whether radiation lets a method that assumes conduction alone be trusted.

Radiation acts as a conductivity kr only over distances longer than the layer in which it comes to equilibrium
with the solid, delta = 1/sqrt(3 ka beta (1 + kr/kc)). The Stark number does not know of that layer.
The numbers here do, and follow from P1 linearised about one temperature. docs/validity.md tests them.
"""

import math
from dataclasses import dataclass

import numpy as np

from condrad.cases.case import Case
from condrad.cases.rigs.hot_plane import HotPlane
from condrad.cases.rigs.hot_wire import HotWire
from condrad.cases.rigs.monotonic_heating import MonotonicHeating
from condrad.materials.blackbody import rosseland_share
from condrad.materials.laws import STEFAN_BOLTZMANN, value_at

SCALES = ("layer_over_distance", "layer_number", "jump_number")
LAYER_NUMBER_LIMIT = 0.005
JUMP_NUMBER_LIMIT = 0.02

_HOT_WIRE_METHODS = ("e1", "e2", "iso-8894-2", "log-slope", "distance")
_USUAL_METHODS = {HotWire.kind: "e2", HotPlane.kind: "transmittance", MonotonicHeating.kind: "lag"}
_CLEAREST = 1e-6  # 1/m. It keeps the numbers of a clear sample finite.
_CURE = "The method `coupled` models radiation instead."


@dataclass(frozen=True)
class _Medium:
    """The conductivities kc and kr, the layer's thickness delta, and the black-body slope 16 n^2 sigma T^3."""

    conductive: float
    radiative: float
    layer: float
    emission: float

    @classmethod
    def of(cls, case: Case, temperature: float) -> "_Medium | None":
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
                max(value_at(law, temperature), _CLEAREST) for law in (band.absorption, band.extinction)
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


def _distances(rig: HotWire | MonotonicHeating, sensor: str | None) -> dict[str, float]:
    """Of the named sensor, or of all, from the axis. A sensor on a hot wire has none."""
    least = (rig.wire and rig.wire.radius) or 0.0 if isinstance(rig, HotWire) else -1.0
    known = {name: one.distance for name, one in (rig.sensors or {}).items() if one.distance is not None}
    return {name: distance for name, distance in known.items() if distance > least and sensor in (None, name)}


def _hottest(case: Case) -> float:
    """The initial temperature, or the end of a ramp. Zero if it is not known."""
    rate = case.rig.heating_rate if isinstance(case.rig, MonotonicHeating) else None
    return case.initial_temperature + (rate or 0) * (case.duration or 0) if case.initial_temperature else 0.0


def validity_scales(case: Case, sensor: str | None = None, temperature: float | None = None) -> dict[str, float]:
    """Those of `SCALES` that the case defines, at `temperature` (K) and for its nearest sensor."""
    temperature = temperature or _hottest(case)
    medium, rig = _Medium.of(case, temperature) if temperature else None, case.rig
    if medium is None:
        return {}
    if isinstance(rig, HotWire) and (distances := _distances(rig, sensor)):
        distance = min(distances.values())
        return {"layer_over_distance": medium.layer / distance, "layer_number": medium.layer_number(distance)}
    if isinstance(rig, HotPlane) and rig.thickness:
        jump = medium.slab_jump(rig.thickness, rig.plates.emissivity if rig.plates else 1.0)
        return {"layer_over_distance": medium.layer / rig.thickness, "jump_number": jump}
    if isinstance(rig, MonotonicHeating) and rig.sample_radius:
        radii = sorted(set(_distances(rig, None).values()))
        if len(radii) > 1:
            jump = medium.cylinder_jump(
                rig.sample_radius, radii[0], radii[-1], rig.shell.emissivity if rig.shell else 1.0
            )
            return {"layer_over_distance": medium.layer / radii[-1], "jump_number": jump}
    return {}


def validity_warnings(
    case: Case, method: str | None = None, sensor: str | None = None, temperature: float | None = None
) -> list[str]:
    """Why radiation biases `method` at `temperature` (K). The case may be partial.

    By default it judges the rig's usual method, at all sensors, and at the initial temperature or the end of a ramp.
    """
    method = method or (_USUAL_METHODS.get(case.rig.kind) if case.rig else None)
    if not (temperature := temperature or _hottest(case)):
        return []
    scales = validity_scales(case, sensor, temperature)
    if method in _HOT_WIRE_METHODS:
        if "layer_number" not in scales or method == "log-slope":
            return _stark_warnings(case, temperature)
        assert isinstance(case.rig, HotWire)
        numbers = {
            name: validity_scales(case, name, temperature)["layer_number"] for name in _distances(case.rig, sensor)
        }
        past = " and ".join(
            f"{number:.2g} at {name}" for name, number in numbers.items() if number > LAYER_NUMBER_LIMIT
        )
        effect = "radiation may bias the conductivity or the heat capacity by more than 2 %"
        return [f"The layer number is {past}, above {LAYER_NUMBER_LIMIT:g}: {effect}. {_CURE}"] if past else []
    jump = scales.get("jump_number", 0.0)
    if method in ("transmittance", "lag") and jump > JUMP_NUMBER_LIMIT:
        quantity = "diffusivity" if method == "lag" else "conductivity"
        effect = f"radiation's wall layer puts the {quantity} about {100 * jump / (1 + jump):.0f} % below Rosseland's"
        return [f"The jump number is {jump:.2g}, above {JUMP_NUMBER_LIMIT:g}: {effect}. {_CURE}"]
    return []


def _stark_warnings(case: Case, temperature: float) -> list[str]:
    """Where no distance is known: the limits of Penazzi 2022 for 2 % in the conductivity."""
    if case.sample is None or _Medium.of(case, temperature) is None:
        return []
    stark, bands = case.sample.stark_number(temperature), case.sample.spectrum
    scatters = any(value_at(b.absorption, temperature) < 0.5 * value_at(b.extinction, temperature) for b in bands)
    limit, kind = (2.0, "a scattering") if scatters else (0.1, "an absorbing")
    effect = "radiation may bias the conductivity by more than 2 %"
    return [f"The Stark number is {stark:.2g}, below {limit:g} for {kind} sample: {effect}."] if stark < limit else []
