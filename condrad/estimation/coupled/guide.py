"""The fast model that guides the fit: a built-in rig in its 1D form, linearised and driven by its own heater."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy.special import ive

from condrad.arrays import Floats, Integers
from condrad.cases.case import Case
from condrad.cases.histories import History
from condrad.cases.problem import Wall
from condrad.cases.rigs.hot_plane import HotPlane
from condrad.cases.rigs.hot_wire import HotWire
from condrad.cases.rigs.monotonic_heating import MonotonicHeating
from condrad.estimation.coupled.linearised import Body, Face, transfer
from condrad.estimation.coupled.sample import Sample
from condrad.estimation.laplace import Complexes
from condrad.materials.laws import STEFAN_BOLTZMANN, value_at

_NODES, _STEP, _ANGLE, _REACH = 24, 0.36, 0.65, 3.8  # The best for a step and a ramp, over three decades of time.
_MOST_CORNERS = 1000


class TransferLine:
    """A rig's transfer functions at the Laplace variables `p`, with its materials taken at one temperature."""

    def __init__(self, case: Case, sensors: Sequence[str], temperature: float, p: Complexes) -> None:
        assert case.sample is not None and isinstance(case.rig, HotWire | HotPlane | MonotonicHeating)
        self._case, self._rig, self._temperature, self._p = case, case.rig, temperature, p
        self._emission = Sample(case.sample, 0, temperature).emission
        self._problem = self._rig.problem(case.sample, case.initial_temperature, case.duration)
        self._sensors = sensors
        self._axis = self._rig.heat_axis
        if isinstance(self._rig, HotPlane):
            self._places = np.array([self._rig.thickness * (name == "rear") for name in sensors])
        else:
            self._places = np.array([self._rig.sensors[name].distance for name in sensors])

    @property
    def drive(self) -> History:
        """The power, the flux or the rise that the transfer functions multiply."""
        if isinstance(self._rig, HotWire):
            return History.pulse(self._rig.line_power, self._rig.heating_time)
        wall = self._problem.walls["front" if isinstance(self._rig, HotPlane) else "outer"]
        if wall.temperature is None:
            assert wall.flux is not None
            return wall.flux
        rises = np.array(wall.temperature.values) - self._case.initial_temperature
        return History(wall.temperature.times, tuple(rises))

    def __call__(self, media: Floats) -> Complexes:
        """By medium (a row of kc, C, ka and beta), p and sensor."""
        emission = self._emission
        if self._case.radiation_model == "rosseland":
            media = np.column_stack([media[:, 0] + emission / (3 * media[:, 3]), media[:, 1:]])
        solved = self._case.radiation_model in ("p1", "discrete-ordinates")
        rises, wall = transfer(self._body, media, emission if solved else 0.0)
        for sensor, (share, own) in self._in_wire.items():
            rises[:, :, sensor] = share * wall + own
        return rises

    def _material(self, region: str) -> tuple[float, Complexes]:
        """Its conductivity, and s = sqrt(p/a)."""
        material = self._problem.regions[region]
        conductivity = value_at(material.conductivity_along(self._axis), self._temperature)
        capacity = value_at(material.volumetric_heat_capacity, self._temperature)
        return conductivity, np.sqrt(self._p * capacity / conductivity)

    def _contact(self, *regions: str) -> float:
        return sum(contact.resistance for contact in self._problem.contacts if set(contact.between) == set(regions))

    def _face(self, position: float, wall_name: str, layers: dict[str, float], driven: bool = False) -> Face:
        """A wall, seen through flat `layers` of given thicknesses, which are listed from the wall to the sample."""
        wall, one = self._problem.walls.get(wall_name, Wall()), np.ones_like(self._p)
        loss = max(wall.heat_transfer_coefficient.values) if wall.heat_transfer_coefficient else 0.0
        if wall.surroundings:
            loss += 4 * wall.outward_emissivity * STEFAN_BOLTZMANN * self._temperature**3
        of_temperature, of_flux = (one, 0 * one) if wall.temperature else (loss * one, one)
        drive, emissivity, last = driven * one, wall.inward_emissivity, ""
        for region, thickness in layers.items():
            conductivity, s = self._material(region)
            of_flux = of_flux + self._contact(last, region) * of_temperature
            decay = np.exp(-s * thickness)
            tanh = -np.expm1(-2 * s * thickness) / (1 + decay**2)
            of_temperature, of_flux = (
                of_temperature + of_flux * conductivity * s * tanh,
                of_flux + of_temperature * tanh / (conductivity * s),
            )
            drive, emissivity, last = (
                drive * 2 * decay / (1 + decay**2),
                self._problem.regions[region].emissivity,
                region,
            )
        return Face(position, of_temperature, of_flux, drive, emissivity, self._contact(last, "sample"))

    @cached_property
    def _body(self) -> Body:
        rig, p = self._rig, self._p
        if isinstance(rig, HotPlane):
            layers = list(rig.stack.items())
            middle = list(rig.stack).index("sample")
            front = self._face(0.0, "front", dict(layers[:middle]), driven=True)
            return Body(p, False, front, self._face(rig.thickness, "back", dict(layers[:middle:-1])), self._places)
        if not isinstance(rig, HotWire):
            shell = self._face(rig.sample_radius, "outer", {"shell": rig.shell.thickness}, driven=True)
            return Body(p, True, None, shell, self._places)
        places = np.clip(self._places, rig.wire.radius, rig.equivalent_radius)
        rods = {row: self._rod(name) for row, name in enumerate(self._sensors) if rig.sensors[name].body}
        sides = tuple(-1 if rig.sensors[name].opposite else 1 for name in self._sensors)
        return Body(p, True, self._rod("wire"), self._face(rig.equivalent_radius, "outer", {}), places, rods, sides)

    def _rod(self, region: str) -> Face:
        """The surface of a round body, driven by a unit power in each metre of it."""
        assert isinstance(self._rig, HotWire)
        (_, rod), (conductivity, s) = self._rig.bodies[region], self._material(region)
        ratio = ive(1, s * rod.radius) / ive(0, s * rod.radius)
        drive, contact = ratio / (math.pi * rod.radius**2 * s), self._contact(region, "sample")
        return Face(rod.radius, conductivity * s * ratio, np.ones_like(s), drive, rod.emissivity, contact)

    @cached_property
    def _in_wire(self) -> dict[int, tuple[Complexes, Complexes]]:
        """For each sensor inside the wire: the share of the surface's rise that it reads, and what the source adds."""
        if not isinstance(self._rig, HotWire):
            return {}
        radius, (conductivity, s) = self._rig.wire.radius, self._material("wire")
        shares = {
            sensor: ive(0, s * place) / ive(0, s * radius) * np.exp(s.real * (place - radius))
            for sensor, place in enumerate(self._places)
            if place < radius
        }
        return {
            key: (share, (1 - share) / (math.pi * radius**2 * conductivity * s**2)) for key, share in shares.items()
        }


class Guide:
    """The rises of the sensors numbered `rows`, each at its entry of `times`, to about 1e-4 of the largest.

    One hyperbola p = mu (1 + sin(i u - alpha)) serves all times (Weideman and Trefethen 2007), and the drive is
    folded into its weights. That is a fifth of the work of `laplace.invert`, whose accuracy a guide does not need.
    """

    def __init__(self, case: Case, sensors: Sequence[str], temperature: float, rows: Integers, times: Floats) -> None:
        scale = _REACH / times.max()
        arguments = 1j * _STEP * (np.arange(_NODES) + 0.5) - _ANGLE
        p = scale * (1 + np.sin(arguments))
        self._line, self._rows = TransferLine(case, sensors, temperature, p), rows
        self._weights = _STEP * scale / math.pi * np.cos(arguments) * _driven(self._line.drive, p, times)

    def __call__(self, media: Floats) -> Floats:
        """A row for each medium."""
        return np.einsum("mpb,bp->mb", self._line(media)[:, :, self._rows], self._weights).real


def _driven(drive: History, p: Complexes, times: Floats) -> Complexes:
    """By time and p: the transform of the drive's jumps and bends before that time, times exp(p t)."""
    corners = np.array([0.0, *(time for time in drive.times if time > 0)])
    values = np.array([drive.at(0.0), *drive.values[len(drive.values) + 1 - corners.size :]])
    if corners.size > _MOST_CORNERS:
        even = np.linspace(0, min(corners[-1], times.max()), _MOST_CORNERS)
        corners, values = even, np.interp(even, corners, values)
    gaps, changes = np.diff(corners), np.diff(values)
    jumps = np.append(values[0], np.where(gaps > 0, 0.0, changes))
    bends = np.diff(np.divide(changes, gaps, out=np.zeros(gaps.size), where=gaps > 0), prepend=0.0, append=0.0)
    result = np.zeros((times.size, p.size), dtype=complex)
    for corner, jump, bend in zip(corners, jumps, bends, strict=True):
        after = times > corner
        result[after] += np.exp(np.outer(times[after] - corner, p)) * (jump + bend / p) / p
    return result
