"""Grey P1, linearised about one temperature, solved exactly in the Laplace domain for a slab or a tube.

With h = 16 n^2 sigma T^3, g = (G - G0)/h, kr = h/(3 beta) and A = ka h,

    C p T = kc lap T + A (g - T),        kr lap g = A (g - T).

Each root s^2 of kc kr s^4 - (C p kr + A (kc + kr)) s^2 + A C p = 0 gives a pair of modes with lap = s^2:
exp(-s x) and exp(s x), or K0(s r) and I0(s r). Each face sets a balance of heat and Marshak's condition.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy.special import ive, kve

from condrad.arrays import Floats
from condrad.estimation.laplace import Complexes

_FAINTEST = 25.0  # A mode is dropped where it has decayed by exp(-this).
_STEEPEST = 1e7  # Of s times the size, which keeps the Bessel functions within SciPy's range.


@dataclass(frozen=True, eq=False)
class Face:
    """An opaque wall at `position`, behind a contact `resistance` (m^2 K/W).

    Its temperature Tw and the flux q that it takes from the sample obey `of_temperature` Tw - `of_flux` q = `drive`.
    """

    position: Any
    of_temperature: Complexes
    of_flux: Complexes
    drive: Any = 0.0
    emissivity: Any = 1.0
    resistance: Any = 0.0


@dataclass(frozen=True, eq=False)
class Body:
    """The sample at the Laplace variables `p`. A solid cylinder has no `inner` face.

    `rods` are the surfaces of round bodies at some of the `sensors`, by number, each at its own radius.
    `sides` are then 1 or -1 for each sensor, since those on one side of the axis feel each other's rods.
    A sensor that is `inside` the inner face's body reads a share of that face's rise, plus what the source adds.
    """

    p: Complexes
    cylindrical: bool
    inner: Face | None
    outer: Face
    sensors: Floats
    rods: Mapping[int, Face] = field(default_factory=dict)
    sides: tuple[int, ...] = ()
    inside: Mapping[int, tuple[Complexes, Complexes]] = field(default_factory=dict)

    def mapped(self, change: Callable[[Any], Any]) -> "Body":
        """With each number, and each array over p, changed. The order of the calls is always the same."""

        def face(old: Face) -> Face:
            return Face(*map(change, vars(old).values()))

        return replace(
            self,
            inner=self.inner and face(self.inner),
            outer=face(self.outer),
            sensors=np.array([change(place) for place in self.sensors]),
            rods={sensor: face(rod) for sensor, rod in self.rods.items()},
            inside={sensor: (change(share), change(own)) for sensor, (share, own) in self.inside.items()},
        )


class _Modes:
    """Arrays run over media, p and modes: the `roots` s, and the share of T and of g in each."""

    def __init__(self, body: Body, media: Floats, emission: Floats | None) -> None:
        self._conductivity, capacity, absorption, extinction = media.T[:, :, None, None]
        self._emission, self._radiative = emission, 0.0 if emission is None else emission / (3 * extinction)
        storage = capacity * body.p[:, None]
        if emission is not None:
            exchange = np.maximum(absorption * emission, 1e-8 * self._radiative / body.outer.position**2)
            roots, self.in_temperature, self._in_radiation = _roots(
                self._conductivity, self._radiative, exchange, storage
            )
        else:
            roots = np.sqrt(storage / self._conductivity)
            self.in_temperature = self._in_radiation = np.ones_like(roots)
        self.roots = roots / np.maximum(1.0, np.abs(roots) * body.outer.position / _STEEPEST)

    def conditions(self, face: Face, values: Complexes, outward_slopes: Complexes) -> tuple[Complexes, list[Complexes]]:
        """What each of one or two sets of modes adds to a face's Tw; and to its balance of heat, and to Marshak's."""
        sets = values.shape[-1] // self.roots.shape[-1]
        in_temperature, in_radiation = (
            np.concatenate([shares] * sets, axis=-1) for shares in (self.in_temperature, self._in_radiation)
        )
        conducted = -self._conductivity * in_temperature * outward_slopes
        radiated = -self._radiative * in_radiation * outward_slopes
        wall = in_temperature * values - face.resistance * conducted
        rows = [face.of_temperature * wall - face.of_flux * (conducted + radiated)]
        if self._emission is not None:
            marshak = self._emission * face.emissivity / (2 * (2 - face.emissivity))
            rows.append(radiated - marshak * (in_radiation * values - wall))
        return wall, rows

    def on_rod(self, rod: Face, arriving: Complexes) -> tuple[Complexes, Complexes]:
        """The rise of a thin rod where the modes have the `arriving` values, and the K0 that it scatters of each."""
        argument = self.roots * rod.position
        growth = arriving * np.exp(np.minimum(argument.real, _FAINTEST))
        wall, drives = self.conditions(rod, ive(0, argument) * growth, -self.roots * ive(1, argument) * growth)
        own, rows = self.conditions(rod, kve(0, argument), self.roots * kve(1, argument))
        scattered = np.linalg.solve(np.stack(rows, axis=-2), -np.stack(drives, axis=-2).sum(axis=-1, keepdims=True))
        return (wall + own * scattered[..., 0]).sum(axis=-1), scattered[..., 0]


def transfer(body: Body, media: Floats, emission: Floats | None) -> Complexes:
    """The transforms of the sensors' rises, by medium, p and sensor.

    `media` has rows of kc, C, ka and beta. With no `emission` h, the sample only conducts. Each medium has a body of
    its own: the body's numbers, and the emission, are arrays by medium, p (or 1) and 1.
    """
    faces = [(face, side) for face, side in ((body.inner, -1), (body.outer, 1)) if face is not None]
    modes, places = _Modes(body, media, emission), np.array([*(face.position for face, _ in faces), *body.sensors])
    values, slopes = _shapes(body, modes.roots, places, len(faces))
    walls, rows = zip(
        *(modes.conditions(face, values[n], side * slopes[n]) for n, (face, side) in enumerate(faces)), strict=True
    )
    drives = np.zeros((len(media), body.p.size, values.shape[-1], 1), dtype=complex)
    for number, (face, _) in enumerate(faces):
        drives[:, :, number * len(rows[0])] = face.drive
    amplitudes = np.linalg.solve(np.stack([row for own in rows for row in own], axis=-2), drives)[..., 0]
    arriving = np.sum(np.split(values[len(faces) :] * amplitudes, len(faces), axis=-1), axis=0)
    for sensor, rod in body.rods.items():  # Each rod's heat reaches the other sensors, once.
        along = body.sensors * np.reshape(body.sides, (-1, 1, 1, 1))
        gaps = np.abs(along - along[sensor])
        depth = np.where(gaps > rod.position, modes.roots * (gaps - rod.position), _FAINTEST)
        arriving = arriving + modes.on_rod(rod, arriving[sensor])[1] * _faded(kve, 0, modes.roots * gaps, depth)
    rises = np.einsum("smpk,mpk->mps", arriving, modes.in_temperature)
    for sensor, rod in body.rods.items():
        rises[:, :, sensor] = modes.on_rod(rod, arriving[sensor])[0]
    for sensor, (share, own) in body.inside.items():
        rises[:, :, sensor] = share[..., 0] * (walls[0] * amplitudes).sum(axis=-1) + own[..., 0]
    return rises


def _roots(
    conductivity: Floats, radiative: Floats | float, exchange: Floats, storage: Complexes
) -> tuple[Complexes, Complexes, Complexes]:
    """Along the last axis: both s, and the shares of T and of g in each, in forms that do not cancel."""
    half = (storage * radiative + exchange * (conductivity + radiative)) / 2
    large = half * (1 + np.sqrt(1 - conductivity * radiative * exchange * storage / half**2))
    squares = np.concatenate([exchange * storage / large, large / (conductivity * radiative)], axis=-1)
    by_radiation, by_energy = exchange - radiative * squares, storage + exchange - conductivity * squares
    sizes = np.abs(by_radiation), np.abs(by_energy)
    first, scale = sizes[0] > sizes[1], np.maximum(*sizes) + exchange
    return (
        np.sqrt(squares),
        np.where(first, by_radiation, exchange) / scale,
        np.where(first, exchange, by_energy) / scale,
    )


def _shapes(body: Body, roots: Complexes, places: Floats, sloped: int) -> tuple[Complexes, Complexes]:
    """By place: the modes that decay from each face, of order one there; and their slopes at the first places."""
    at, values, slopes = places, [], []
    for face, side, bessel in ((body.inner, -1, kve), (body.outer, 1, ive)):
        if face is None:
            continue
        depth = roots * (side * (face.position - at))
        if body.cylindrical:
            depth = depth.real if side > 0 else depth  # As SciPy scales I and K.
            value = _faded(bessel, 0, roots * at, depth)
            slope = _faded(bessel, 1, roots * at[:sloped], depth[:sloped])
        else:
            value = np.exp(-depth)
            slope = value[:sloped]
        values.append(value)
        slopes.append(side * roots * slope)
    return np.concatenate(values, axis=-1), np.concatenate(slopes, axis=-1)


def _faded(
    bessel: Callable[[int, Complexes], Complexes], order: int, argument: Complexes, depth: Complexes
) -> Complexes:
    result, seen = np.zeros_like(argument), depth.real < _FAINTEST
    result[seen] = bessel(order, argument[seen]) * np.exp(-depth[seen])
    return result
