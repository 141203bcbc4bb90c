"""The laser flash: a disc along z, whose front face at z = 0 takes a short pulse while its back is watched."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from condrad.cases.histories import History, history
from condrad.cases.material import Material
from condrad.cases.problem import Detector, Probe, Problem, View, Wall
from condrad.cases.rig import Rig
from condrad.cases.schema import FRACTION, LENGTH, Quantity, entry
from condrad.cases.steady import Steady
from condrad.errors import InputError, KeyedError, within
from condrad.units import Kelvin

_MOST_BEFORE_ZERO = 0.02
"""Of a measured pulse's area: more than noise lies before time zero, so the clock does not start with the pulse."""


class _Pulse(Quantity):
    """Reads the length of a rectangular pulse, or a history of its shape in any unit."""

    def __call__(self, value: Any) -> Any:
        if not isinstance(value, Mapping | History):
            return super().__call__(value)
        shape = history(Quantity(""))(value)
        whole, counted = _area(shape), _area(_from_zero(shape))
        if not whole > 0:
            raise InputError("its shape has no area; give at least two times, with values that rise above zero")
        if abs(whole - counted) > _MOST_BEFORE_ZERO * whole:
            raise InputError("part of it comes before time zero; shift its times so that it starts at 0 or later")
        return shape


def _area(shape: History) -> float:
    return float(np.trapezoid(shape.values, shape.times))


def _from_zero(shape: History) -> History:
    """The part after time zero, and zero outside its table."""
    points = [(time, value) for time, value in zip(shape.times, shape.values, strict=True) if time >= 0]
    if not points:
        return History((0.0,), (0.0,))
    if shape.times[0] < 0 < points[0][0]:
        points.insert(0, (0.0, float(shape.at(0.0))))
    (start, first), (end, last) = points[0], points[-1]
    points = [(start, 0.0)] * bool(start and first) + points + [(end, 0.0)] * bool(last)
    return History(*zip(*points, strict=True))


@dataclass(frozen=True, kw_only=True)
class LaserFlash(Rig):
    """A disc whose front takes a short pulse, and whose rear is watched.

    The front face absorbs an `energy`, evenly over the spot. `pulse` is its length, or a history of its shape.

    An opaque coating without mass has the `emissivity`, inwards and outwards, and faces surroundings at the initial
    temperature. The sensor `rear` is the back's centre, or its mean within `detector_radius`. With a `front_share`,
    that share of the reading comes from the front face, seen through the sample.
    """

    kind = "laser-flash"
    heat_axis = 2
    thickness: float = entry(LENGTH, required=True)
    sample_radius: float = entry(LENGTH, required=True)
    energy: float | None = entry(Quantity("J", 1e-15, 1e9))
    pulse: float | History = entry(_Pulse("s", 1e-9, 1e6), required=True)
    emissivity: float | None = entry(FRACTION)
    spot_radius: float | None = entry(LENGTH)
    detector_radius: float | None = entry(LENGTH)
    front_share: float | None = entry(FRACTION)

    @property
    def pulse_shape(self) -> History:
        """In 1/s, with an area of one."""
        shape = _from_zero(self.pulse) if isinstance(self.pulse, History) else History.pulse(1.0, self.pulse)
        area = _area(shape) if isinstance(self.pulse, History) else self.pulse
        return History(shape.times, tuple(value / area for value in shape.values))

    @property
    def lit_radius(self) -> float:
        return self.sample_radius if self.dimension == 1 else self.spot_radius or self.sample_radius

    @property
    def sensor_names(self) -> list[str]:
        return ["rear"]

    def heating_keys(self) -> dict[str, float]:
        return {"energy": 1.0}

    def paths(self) -> dict[str, float]:
        return {"across the sample": self.thickness}

    def sensor_distances(self) -> dict[str, tuple[str, float]]:
        return {"rear": ("rig.thickness", self.thickness)} if self.thickness else {}

    def mesh_sizes(self) -> list[object]:
        return [bool(self.front_share)]

    def validate(self) -> None:
        Rig.validate(replace(self, walls={}))
        for name, wall in self.walls.items():
            with within(f"walls.{name}"):  # Each has the rig's surroundings, unless it names its own.
                replace(wall, surroundings=wall.surroundings or History((0.0,), (Kelvin(0),))).validate()
        for key in ("spot_radius", "detector_radius"):
            if (getattr(self, key) or 0.0) > self.sample_radius * (1 + 1e-12):
                raise KeyedError(key, f"it is larger than the sample's radius of {self.sample_radius:g} m; lower it")

    def notes(self) -> list[str]:
        if self.dimension == 1 and (self.spot_radius or math.inf) < self.sample_radius:
            return ["In 1D the energy is spread over the whole face. Set rig.dimension = 2 to see the spot's effect."]
        return []

    def problem(self, sample: Material, initial_temperature: float, duration: float) -> Problem:
        if isinstance(duration, Steady):
            raise KeyedError("pulse", 'a flash has no "steady" state; give the duration in seconds')
        if self.energy is None:
            raise KeyedError("energy", "this key is missing; a simulation needs the joules that the sample absorbs")
        shape, fluence = self.pulse_shape, self.energy / (math.pi * self.lit_radius**2)
        coating = Wall(emissivity=self.emissivity, surroundings=Kelvin(initial_temperature))  # type: ignore[arg-type]
        front = replace(coating, flux=History(shape.times, tuple(fluence * value for value in shape.values)))
        return Problem(
            initial_temperature=initial_temperature,
            regions={"sample": sample},
            probes={"rear": self._detector()},
            axes=((2,), (0, 2), (0, 1, 2))[self.dimension - 1],
            cylindrical=self.dimension == 2,
            walls=self._walls({"front": front, "back": coating} | ({"side": coating} if self.dimension > 1 else {})),
            contacts=self.contacts,
            spots={"front": self.lit_radius} if self.lit_radius < self.sample_radius else {},
        )

    def _detector(self) -> Probe:
        axis, share = (0.0,) * (self.dimension - 1), self.front_share or 0.0
        radius = self.detector_radius if self.dimension > 1 else None
        faces = ("back", self.thickness, 1 - share), ("front", 0.0, share)
        views = tuple(View(part, (*axis, z), wall, radius) for wall, z, part in faces if part)
        return Detector(position=(*axis, self.thickness), region="sample", views=views)
