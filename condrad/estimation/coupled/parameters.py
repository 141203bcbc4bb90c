"""The free parameters as coordinates in which a record's valleys are nearly straight.

All are logarithms. Where the choice allows, they are of kc + kr, the diffusivity, kr/kc and ka/beta, so that what a
record fixes well lies apart from what it may not, and ka <= beta is the limit of one coordinate.
"""

import math
from dataclasses import replace

import numpy as np

from condrad.arrays import Floats
from condrad.cases.case import Case
from condrad.cases.rigs.hot_plane import HotPlane
from condrad.cases.rigs.hot_wire import HotWire
from condrad.cases.rigs.monotonic_heating import MonotonicHeating
from condrad.cases.uncertainty import quantities
from condrad.estimation.coupled.freedom import CONTACT, Freedom
from condrad.estimation.coupled.sample import Sample

_RANGES = {
    "kc": (1e-5, 1e4),
    "kc + kr": (1e-4, 1e5),
    "C": (1e1, 1e9),
    "diffusivity": (1e-11, 1.0),
    "kr/kc": (1e-5, 1e4),
    "beta": (1e-2, 1e9),
    "ka": (1e-6, 1e9),
    "ks": (1e-4, 1e9),
    "ka/beta": (1e-9, 1.0),
}
_SHARES = ("ka/beta", "emissivity", "albedo")  # Their upper limit is one by nature.
_CONSTANT_FACTOR, _CONTACT_FACTOR = 30.0, 1e4
_SCALES = np.array([3.0, 0.4, 0.05, 0.005])


class Parameters:
    """A point is a row of coordinates: the sample's, then the other constants'. Media are taken at `temperature`."""

    def __init__(self, case: Case, freedom: Freedom, temperature: float) -> None:
        self.case, self.freedom, self.temperature = case, freedom, temperature
        self.length = _length(case)
        self.radiates = case.radiation_model != "none" and bool(case.sample and case.sample.spectrum)
        self._own: list[str] = []
        if case.sample is not None:
            axis = case.rig.heat_axis
            self.sample, self._cold = (Sample(case.sample, axis, at) for at in (temperature, case.initial_temperature))
            self._own = self._coordinates()
        known = {key: value for key, value, _ in quantities(case.rig, "rig.")}
        self._constants = {key: known[key] for key in freedom.constants.values()}
        ranges = [*(_RANGES[name] for name in self._own), *(_range(*item) for item in self._constants.items())]
        self.limits: tuple[Floats, Floats] = tuple(np.log(ranges).T)
        self.physical_limits = np.array([name.endswith(_SHARES) for name in (*self._own, *self._constants)])

    @property
    def spans_widely(self) -> bool:
        """Whether the record's range of temperature is too wide for a linearised model to tell regimes apart."""
        return self.temperature > 1.1 * self.case.initial_temperature

    @property
    def held_optics(self) -> str | None:
        """What stays as it is while one coefficient is free: the other of the pair that the case states."""
        if len(self.freedom.optics) != 1:
            return None
        (free,), material = self.freedom.optics, self.sample.material
        if material.bands or self.case.radiation_model == "rosseland" or material.extinction is not None:
            return "albedo" if free == "extinction" else "extinction"
        return "scattering" if free == "absorption" else "absorption"

    def _coordinates(self) -> list[str]:
        both = ["beta", "ka/beta"] if self.freedom.optics else []
        by_held = {"albedo": ["beta"], "extinction": ["ka/beta"], "scattering": ["ka"], "absorption": ["ks"]}
        optics, names = by_held.get(self.held_optics or "", both), []
        if "conductivity" in self.freedom.properties:
            names.append("kc + kr" if "beta" in optics else "kc")
            optics = ["kr/kc" if name == "beta" else name for name in optics]
        if "volumetric_heat_capacity" in self.freedom.properties:
            names.append("diffusivity" if names else "C")
        return names + optics

    def media(self, points: Floats) -> Floats:
        """Rows of kc, C, ka and beta."""
        given = dict(zip(self._own, np.exp(points.T), strict=False))
        conductivity, capacity, absorption, extinction = self.sample.medium
        conductivity, free = given.get("kc", conductivity), given.get("beta")
        if "kr/kc" in given:
            conductivity = given["kc + kr"] / (1 + given["kr/kc"])
            free = self.sample.emission / (3 * conductivity * given["kr/kc"])
        if "diffusivity" in given:
            capacity = given.get("kc + kr", conductivity) / given["diffusivity"]
        if free is not None:
            absorption, extinction = absorption / extinction * free, free
        if "ka/beta" in given:
            absorption = given["ka/beta"] * extinction
        elif "ka" in given:
            absorption, extinction = given["ka"], given["ka"] + (extinction - absorption)
        elif "ks" in given:
            extinction = absorption + given["ks"]
        media = np.empty((len(points), 4))
        media[:, 0], media[:, 1], media[:, 2], media[:, 3] = (
            conductivity,
            given.get("C", capacity),
            absorption,
            extinction,
        )
        return media

    def point(self, medium: Floats | None = None) -> Floats:
        """The nearest to a medium, or else to the case's own, with the case's other constants."""
        values = {}
        if self._own:
            conductivity, capacity, absorption, extinction = self.sample.medium if medium is None else medium
            extinction = max(extinction, _RANGES["beta"][0])
            radiative = self.sample.emission / (3 * extinction)
            whole = conductivity + radiative * ("kr/kc" in self._own)
            values = {"kc": whole, "kc + kr": whole, "C": capacity, "diffusivity": whole / capacity}
            values |= {"kr/kc": radiative / conductivity, "beta": extinction, "ka/beta": absorption / extinction}
            values |= {"ka": absorption, "ks": extinction - absorption}
        chosen = [*(values[name] for name in self._own), *self._constants.values()]
        return np.clip(np.log(np.maximum(chosen, 1e-300)), *self.limits)

    def constants(self, point: Floats) -> dict[str, float]:
        return dict(zip(self._constants, np.exp(point[len(self._own) :]).tolist(), strict=True))

    def variant(self, point: Floats) -> Case:
        case = self.case.with_values(self.constants(point)) if self._constants else self.case
        sample = self.sample.with_medium(self.media(point[None])[0]) if self._own else case.sample
        return replace(case, sample=sample, uncertainty={})

    def reported(self, points: Floats) -> dict[str, Floats]:
        """What is free and what follows from it, at the initial temperature."""
        values, free = {}, self.freedom.properties
        if self._own:
            conductivity, capacity, absorption, extinction = self.sample.moved_to(self._cold, self.media(points)).T
            effective = conductivity + (self._cold.emission / (3 * extinction + 1e-30) if self.radiates else 0.0)
            values = {"conductivity": conductivity, "volumetric_heat_capacity": capacity, "absorption": absorption}
            values |= {"scattering": np.maximum(extinction - absorption, 1e-9 * extinction), "extinction": extinction}
            values = {name: value for name, value in values.items() if name in free}
            if effective.max() < 1e20:  # A sample that is held clear has no Rosseland conductivity.
                values = {"effective_conductivity": effective, **values, "diffusivity": effective / capacity}
        return values | dict(zip(self.freedom.constants, np.exp(points.T[len(self._own) :]), strict=True))

    def features(self, points: Floats) -> Floats:
        """Rows that are near each other when the records are alike, however far apart their points are.

        P1 carries a wave of length l with the conductivity kc + 1/(1/kr + 1/(h l) + 1/(ka h l^2)), the middle term
        standing for the walls. Its values at a few lengths stop changing where a coefficient stops mattering.
        """
        if not self._own:
            return points
        conductivity, capacity, absorption, extinction = self.media(points).T[:, :, None]
        carried = 0 * conductivity
        if self.radiates:
            lengths = self.length * _SCALES
            resistance = 3 * extinction + 1 / lengths + 1 / (absorption * lengths**2 + 1e-30)
            local = self.case.radiation_model == "rosseland"
            carried = self.sample.emission / (3 * extinction if local else resistance)
        whole = conductivity + carried
        shares = np.log(whole / whole[:, :1])[:, 1:] / 2, carried / whole
        return np.hstack([np.log(whole[:, :1]), np.log(whole[:, :1] / capacity), *shares, points[:, len(self._own) :]])


def _range(key: str, value: float) -> tuple[float, float]:
    factor = _CONTACT_FACTOR if key == CONTACT else _CONSTANT_FACTOR
    return value / factor, 1.0 if key.endswith(_SHARES) else value * factor


def _length(case: Case) -> float:
    """About how far heat travels in the sample on its way to the sensors."""
    match case.rig:
        case HotWire() as rig:
            return max(20 * rig.wire.radius, *(sensor.distance for sensor in rig.sensors.values()))
        case HotPlane() as rig:
            return rig.thickness
        case MonotonicHeating() as rig:
            return rig.sample_radius
    places = [probe.position for probe in case.problem().probes.values()]
    return max(math.dist(one, other) for one in places for other in places) or math.hypot(*places[0]) or 0.01
