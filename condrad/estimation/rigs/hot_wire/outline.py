"""The hot wire as a tube of sample, with its wire and thermocouples as thin rods."""

import math

import numpy as np
from scipy.special import ive

from condrad.cases.histories import History
from condrad.cases.rigs.hot_wire import HotWire
from condrad.estimation.coupled.linearised import Body, Face
from condrad.estimation.coupled.outline import Outline
from condrad.estimation.laplace import Complexes


class WireOutline(Outline):
    @property
    def _rig(self) -> HotWire:
        assert isinstance(self.case.rig, HotWire)
        return self.case.rig

    @property
    def drive(self) -> History:
        assert self._rig.drive is not None
        return self._rig.drive

    def body(self, p: Complexes) -> Body:
        rig, sensors = self._rig, [self._rig.sensors[name] for name in self.sensors]
        places = np.clip([sensor.distance for sensor in sensors], rig.wire.radius, rig.equivalent_radius)
        rods = {row: self._rod(p, name) for row, name in enumerate(self.sensors) if rig.sensors[name].body}
        sides = tuple(-1 if sensor.opposite else 1 for sensor in sensors)
        inside = {
            row: self._in_wire(p, one.distance) for row, one in enumerate(sensors) if one.distance < rig.wire.radius
        }
        outer = self.face(p, rig.equivalent_radius, "outer", {})
        return Body(p, True, self._rod(p, "wire"), outer, places, rods, sides, inside)

    def _rod(self, p: Complexes, region: str) -> Face:
        """The surface of a round body, driven by a unit power in each metre of it."""
        (_, rod), (conductivity, s) = self._rig.bodies[region], self.material(p, region)
        ratio = ive(1, s * rod.radius) / ive(0, s * rod.radius)
        drive, contact = ratio / (math.pi * rod.radius**2 * s), self.contact(region, "sample")
        return Face(rod.radius, conductivity * s * ratio, np.ones_like(s), drive, rod.emissivity, contact)

    def _in_wire(self, p: Complexes, place: float) -> tuple[Complexes, Complexes]:
        radius, (conductivity, s) = self._rig.wire.radius, self.material(p, "wire")
        share = ive(0, s * place) / ive(0, s * radius) * np.exp(s.real * (place - radius))
        return share, (1 - share) / (math.pi * radius**2 * conductivity * s**2)
