"""The parameters of one shot, as coordinates in which a record's valleys are nearly straight.

The sample's are logarithms. Where the choice allows, they are of kc + kr, the diffusivity, kr/kc and ka/beta, so that
what a record fixes well lies apart from what it may not, and ka <= beta is the limit of one coordinate.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from condrad.arrays import Floats
from condrad.cases.case import Case
from condrad.estimation.coupled.constants import SHARES, moved_constants
from condrad.estimation.coupled.freedom import SAMPLE_KEYS, Freedom
from condrad.estimation.coupled.sample import PowerLaw, Sample
from condrad.estimation.doubts import Doubts
from condrad.estimation.rigs import analysis_of
from condrad.estimation.statistics.budget import doubted_constants
from condrad.materials.laws import Constant

SLOPES = {"sample.conductivity_slope": "conductivity", "sample.heat_capacity_slope": "volumetric_heat_capacity"}
SIGNAL = ("record.lag", "record.creep")
DOUBT_STEP = 0.05
"""What one standard uncertainty of a slope, the lag or the creep is, as a coordinate: like that of a typical length."""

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
_SCALES = np.array([3.0, 0.4, 0.05, 0.005])  # Of the rig's length: from the whole sample down to a wall's layer.
_FURTHEST_SLOPE, _FURTHEST_SIGNAL = 6.0, 30.0  # Standard uncertainties.
_EXPONENT_SCALE = 0.05  # An exponent of one changes the defect about as much as this step of another feature.
_SMALL_DOUBT = 0.015
_LEAST_CONDUCTION = 1e-3  # Of kc + kr, where an extinction that is shared would leave none.


class Parameters:
    """A point is a row of coordinates, called `names`: the sample's, the case's `constants`, and the default doubts.

    Media are taken at `temperature`, the mean of the record.
    """

    def __init__(self, case: Case, freedom: Freedom, temperature: float, doubts: Doubts, sensors: list[str]) -> None:
        self.case, self.freedom, self.temperature = case, freedom, temperature
        self.length = analysis_of(case.rig.kind).length(case)
        self.radiates = case.radiation_model != "none" and bool(case.sample and case.sample.spectrum)
        self.own: list[str] = []
        sizes = {"record.lag": doubts.lag, "record.creep": doubts.creep}
        if case.sample is not None:
            axis = case.rig.heat_axis
            self.sample, self._cold = (Sample(case.sample, axis, at) for at in (temperature, case.initial_temperature))
            self.own = self._coordinates()
            laws = case.sample.conductivity_along(axis), case.sample.volumetric_heat_capacity
            slopes = zip(SLOPES, (doubts.conductivity_slope, doubts.heat_capacity_slope), laws, strict=True)
            # A law that the case gives has its slope already.
            sizes = {key: std for key, std, law in slopes if isinstance(law, Constant) or key in doubts.stated} | sizes
        self.constants = moved_constants(case, freedom, sensors)
        self.doubts = {key: std for key, std in sizes.items() if std}
        self.names = [*self.own, *(constant.key for constant in self.constants), *self.doubts]
        # The guide follows the drive exactly, and a small change of it changes the defect by less still.
        drive = f"rig.{case.rig.drive_key}"
        idle = [one.key for one in self.constants if one.key == drive and one.std < _SMALL_DOUBT * one.value]
        idle *= analysis_of(case.rig.kind).outline(case, sensors, temperature) is not None if idle else False
        self.probed_constants = [self.names.index(one.key) for one in self.constants if one.key not in idle]
        self.slopes = [key for key in SLOPES if key in self.doubts]
        ranges = [np.log(_RANGES[name]) for name in self.own]
        ranges += [np.array([one.coordinate(one.lower), one.coordinate(one.upper)]) for one in self.constants]
        furthest = [_FURTHEST_SLOPE if key in SLOPES else _FURTHEST_SIGNAL for key in self.doubts]
        ranges += [DOUBT_STEP * np.array([-reach, reach]) for reach in furthest]
        lower, upper = np.reshape(ranges, (-1, 2)).T
        self.limits: tuple[Floats, Floats] = lower, upper
        self.physical_limits = np.array([name.endswith(SHARES) for name in self.names])
        self._known = {
            name: pair
            for key, pair in doubted_constants(case).items()
            if (name := key.removeprefix("sample.")) in SAMPLE_KEYS and self.own
        }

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
        given = dict(zip(self.own, np.exp(points.T), strict=False))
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

    def point(self, medium: Floats | None = None, like: Floats | None = None) -> Floats:
        """The nearest to a medium, or else to the case's own, with the other coordinates `like` a point's."""
        values = {}
        if self.own:
            conductivity, capacity, absorption, extinction = self.sample.medium if medium is None else medium
            extinction = max(extinction, _RANGES["beta"][0])
            radiative = self.sample.emission / (3 * extinction)
            whole = conductivity + radiative * ("kr/kc" in self.own)
            values = {"kc": whole, "kc + kr": whole, "C": capacity, "diffusivity": whole / capacity}
            values |= {"kr/kc": radiative / conductivity, "beta": extinction, "ka/beta": absorption / extinction}
            values |= {"ka": absorption, "ks": extinction - absorption}
        own = np.log(np.maximum([values[name] for name in self.own], 1e-300))
        rest = [*(one.coordinate(one.value) for one in self.constants), *np.zeros(len(self.doubts))]
        return np.clip(np.append(own, rest if like is None else like[own.size :]), *self.limits)

    def with_extinction(self, points: Floats, extinctions: Floats) -> Floats:
        """Rows whose beta is replaced, with kc + kr kept as far as that leaves any conduction."""
        points = points.copy()
        if "beta" in self.own:
            points[:, self.own.index("beta")] = np.log(extinctions)
        elif "kr/kc" in self.own:
            whole, radiative = np.exp(points[:, 0]), self.sample.emission / (3 * extinctions)
            rest = whole - radiative
            conductive = (rest + np.hypot(rest, _LEAST_CONDUCTION * whole)) / 2
            points[:, 0], points[:, self.own.index("kr/kc")] = np.log([conductive + radiative, radiative / conductive])
        return points

    def values(self, points: Floats) -> dict[str, Floats]:
        """Of the constants and the default doubts, in SI."""
        columns = points.T[len(self.own) :]
        values = {one.key: one.at(column) for one, column in zip(self.constants, columns, strict=False)}
        return values | {key: self._doubt(key, points) for key in self.doubts}

    def _doubt(self, key: str, points: Floats) -> Floats:
        if key not in self.doubts:
            return np.zeros(len(points))
        return self.doubts[key] * points[:, self.names.index(key)] / DOUBT_STEP

    def signal(self, points: Floats) -> Floats:
        """Rows of the lag and the creep."""
        return np.column_stack([self._doubt(key, points) for key in SIGNAL])

    def exponents(self, points: Floats) -> dict[str, Floats]:
        """Of temperature in each property that has a doubtful slope."""
        return {SLOPES[key]: self._doubt(key, points) * self.case.initial_temperature for key in self.slopes}

    def emission_factors(self, points: Floats) -> Floats:
        """What a doubtful refractive index makes of the emission."""
        if "sample.refractive_index" not in self.names:
            return np.ones(len(points))
        return (self.values(points)["sample.refractive_index"] / self.sample.material.refractive_index) ** 2

    def priors(self, points: Floats) -> dict[str, Floats]:
        """Each doubt's departure from its value in the case, in its standard uncertainties."""
        values = self.values(points)
        result = {one.key: (values[one.key] - one.value) / one.std for one in self.constants if one.std < math.inf}
        result |= {key: values[key] / std for key, std in self.doubts.items()}
        if self._known:
            properties = self.properties(points)
            properties["albedo"] = properties["scattering"] / (properties["extinction"] + 1e-300)
            result |= {f"sample.{name}": (properties[name] - value) / std for name, (value, std) in self._known.items()}
        return result

    def variant(self, point: Floats) -> Case:
        values = self.values(point[None])
        moved = {
            one.key: value
            for one in self.constants
            if abs((value := float(values[one.key][0])) - one.value) > 1e-14 * abs(value)
        }
        case = replace(self.case.with_constants(moved), uncertainty={})
        if case.sample is None:
            return case
        sample = case.sample
        if self.own:
            sample = replace(self.sample, material=sample).with_medium(self.media(point[None])[0])
        for name, (exponent,) in self.exponents(point[None]).items():
            old = getattr(sample, name)
            laws = [
                PowerLaw(law, self.temperature, float(exponent)) for law in (old if isinstance(old, tuple) else [old])
            ]
            sloped: dict[str, Any] = {name: laws if isinstance(old, tuple) else laws[0]}
            sample = replace(sample, **sloped)
        return replace(case, sample=sample)

    def properties(self, points: Floats) -> dict[str, Floats]:
        """All of the sample's, at the initial temperature."""
        conductivity, capacity, absorption, extinction = self.sample.moved_to(self._cold, self.media(points)).T
        exponents, cooler = self.exponents(points), self.case.initial_temperature / self.temperature
        conductivity = conductivity * cooler ** exponents.get("conductivity", 0.0)
        capacity = capacity * cooler ** exponents.get("volumetric_heat_capacity", 0.0)
        radiative = self.emission_factors(points) * self._cold.emission / (3 * extinction + 1e-30) * self.radiates
        scattering = np.maximum(extinction - absorption, 1e-9 * extinction) / (1 - self.sample.forward_share)
        return {
            "effective_conductivity": conductivity + radiative,
            "conductivity": conductivity,
            "volumetric_heat_capacity": capacity,
            "absorption": absorption,
            "scattering": scattering,
            "extinction": absorption + scattering,
            "diffusivity": (conductivity + radiative) / capacity,
            "conductive_diffusivity": conductivity / capacity,
        }

    def reported(self, points: Floats) -> dict[str, Floats]:
        """What is free and what follows from it."""
        result = {}
        if self.own:
            properties, held = self.properties(points), set(SAMPLE_KEYS) - set(self.freedom.properties)
            if properties["effective_conductivity"].max() > 1e20:  # A sample that is held clear has no kr.
                held |= {"effective_conductivity", "diffusivity"}
            if {"conductivity", "volumetric_heat_capacity"} <= held:
                held.add("conductive_diffusivity")
            result = {name: values for name, values in properties.items() if name not in held}
        values = self.values(points) if self.freedom.constants else {}
        return result | {name: values[key] for name, key in self.freedom.constants.items()}

    def features(self, points: Floats) -> Floats:
        """Rows that are near each other when the simulations are alike, however far apart their points are.

        P1 carries a wave of length l with the conductivity kc + 1/(1/kr + 1/(h l) + 1/(ka h l^2)), the middle term
        standing for the walls. Its values at a few lengths stop changing where a coefficient stops mattering.
        The last columns are the exponents of temperature, one for each of the `slopes`.
        """
        constants = points[:, self.probed_constants]
        if not self.own and not self.slopes:
            return constants
        whole, carried, capacity = self._carried(points)
        exponents = self.exponents(points)
        if "conductivity" in exponents:  # That of kc + kr, in which kr goes as T^3.
            exponents["conductivity"] += (3 - exponents["conductivity"]) * carried[:, 0] / whole[:, 0]
        scale = max(math.log(self.temperature / self.case.initial_temperature), _EXPONENT_SCALE)
        shares = np.log(whole / whole[:, :1])[:, 1:] / 2, carried / whole
        own = (np.log(whole[:, :1]), np.log(whole[:, :1] / capacity), *shares) if self.own else ()
        return np.column_stack([*own, constants, *(scale * exponent for exponent in exponents.values())])

    def _carried(self, points: Floats) -> tuple[Floats, Floats, Floats]:
        """At each of the scales: the whole conductivity, and radiation's part of it. Then the heat capacity."""
        conductivity, capacity, absorption, extinction = self.media(points).T[:, :, None]
        carried = 0 * conductivity
        if self.radiates:
            lengths = self.length * _SCALES
            resistance = 3 * extinction + 1 / lengths + 1 / (absorption * lengths**2 + 1e-30)
            local = self.case.radiation_model == "rosseland"
            carried = self.sample.emission / (3 * extinction if local else resistance)
        return conductivity + carried, carried, capacity
