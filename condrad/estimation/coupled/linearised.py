"""Grey P1, linearised about one temperature, solved exactly in the Laplace domain for a slab or a tube.

With h = 16 n^2 sigma T^3, g = (G - G0)/h, kr = h/(3 beta) and A = ka h,

    C p T = kc lap T + A (g - T),        kr lap g = A (g - T).

Each root s^2 of kc kr s^4 - (C p kr + A (kc + kr)) s^2 + A C p = 0 gives a pair of modes with lap = s^2:
exp(-s x) and exp(s x), or K0(s r) and I0(s r). Each face sets a balance of heat and Marshak's condition.
"""

from collections.abc import Callable
from dataclasses import dataclass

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

    position: float
    of_temperature: Complexes
    of_flux: Complexes
    drive: Complexes | float = 0.0
    emissivity: float = 1.0
    resistance: float = 0.0


@dataclass(frozen=True, eq=False)
class Body:
    """The sample at the Laplace variables `p`. A solid cylinder has no `inner` face."""

    p: Complexes
    cylindrical: bool
    inner: Face | None
    outer: Face
    sensors: Floats


def transfer(body: Body, media: Floats, emission: float) -> tuple[Complexes, Complexes]:
    """The transforms of the sensors' rises, by medium, p and sensor; and of the first face's Tw, by medium and p.

    `media` has rows of kc, C, ka and beta. With no `emission` h, the sample only conducts.
    """
    faces = [(face, side) for face, side in ((body.inner, -1), (body.outer, 1)) if face is not None]
    conductivity, capacity, absorption, extinction = media.T[:, :, None, None]
    radiative = emission / (3 * extinction) if emission else 0.0
    storage = capacity * body.p[:, None]
    if emission:
        exchange = np.maximum(absorption * emission, 1e-8 * radiative / body.outer.position**2)
        roots, in_temperature, in_radiation = _modes(conductivity, radiative, exchange, storage)
    else:
        roots = np.sqrt(storage / conductivity)
        in_temperature = in_radiation = np.ones(roots.shape)
    roots = roots / np.maximum(1.0, np.abs(roots) * body.outer.position / _STEEPEST)
    places = np.array([*(face.position for face, _ in faces), *body.sensors])
    values, slopes = _shapes(body, roots, places, len(faces))
    in_temperature, in_radiation = (np.tile(part, len(faces)) for part in (in_temperature, in_radiation))

    rows, drives, walls = [], [], []
    for number, (face, side) in enumerate(faces):
        conducted = -side * conductivity * in_temperature * slopes[number]
        radiated = -side * radiative * in_radiation * slopes[number]
        walls.append(wall := in_temperature * values[number] - face.resistance * conducted)
        rows.append(face.of_temperature[:, None] * wall - face.of_flux[:, None] * (conducted + radiated))
        drives.append(face.drive + 0 * body.p)
        if emission:
            marshak = emission * face.emissivity / (2 * (2 - face.emissivity))
            rows.append(radiated - marshak * (in_radiation * values[number] - wall))
            drives.append(0 * body.p)
    amplitudes = np.linalg.solve(np.stack(rows, axis=-2), np.stack(drives, axis=-1)[None, :, :, None])[..., 0]
    rises = np.einsum("smpk,mpk->mps", values[len(faces) :], in_temperature * amplitudes)
    return rises, (walls[0] * amplitudes).sum(axis=-1)


def _modes(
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
    at, values, slopes = places[:, None, None, None], [], []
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
