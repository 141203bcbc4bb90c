"""The modes of a coated slab that conducts and radiates, for rises that are small beside its temperature.

Lengths are in thicknesses and times in L²C/kc. The rise θ obeys M θ' + (K + Bi B + R) θ = 0 in a basis of piecewise
polynomials, where B holds the two faces and R is the heat that radiation carries. R comes from the even-parity form of
the transport equation, which is symmetric, so all modes are real and decay.
"""

from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
from numpy.polynomial import legendre
from scipy.linalg import eigh

from condrad.arrays import Floats

_HALF_EDGES = np.array([0.0, 0.0012, 0.007, 0.035, 0.17, 0.5])
_DEGREE = 5
"""With these cells the rear face is good to 1e-5 of its peak, and the front from a millionth of the diffusion time."""
_DIRECTIONS = 6
"""To a hemisphere, crowded towards grazing, where a thin slab emits most."""
_CLEAREST, _DULLEST, _MOST_ALBEDO = 1e-6, 1e-9, 1 - 1e-9


@dataclass(frozen=True)
class Slab:
    """`biot` is hL/kc of each face, and `radiation` is 4 n²σT³L/kc. `emissivity` is that of the coating, inwards.

    Scattering is isotropic. Without `exact` transport the radiation follows P1.
    """

    biot: float
    radiation: float = 0.0
    optical_thickness: float = 0.0
    albedo: float = 0.0
    emissivity: float = 1.0
    exact: bool = True


@lru_cache(maxsize=64)
def modes(slab: Slab) -> tuple[Floats, Floats]:
    """The rates of decay, and for the front and the rear the amplitudes after a flash whose lossless rise is one."""
    mass, stiffness, faces = _basis()
    operator = stiffness + slab.biot * faces @ faces.T
    if slab.radiation:
        operator += 4 * slab.radiation * _radiation(slab.optical_thickness, slab.albedo, slab.emissivity, slab.exact)
    # Solving for 1/(1 + rate) makes the slow modes the accurate ones.
    inverses, shapes = eigh(mass, operator + mass, check_finite=False)
    inverses = np.maximum(inverses, 1e-16)
    at_faces = faces.T @ shapes
    return np.maximum(1 / inverses - 1, 0.0), at_faces * at_faces[0] / inverses


@lru_cache(maxsize=64)
def _radiation(depth: float, albedo: float, emissivity: float, exact: bool) -> Floats:
    """R, over 16 n²σT³L/kc. Scattering and reflection are resistances between θ and the sources of `_emitted`."""
    mass, _, faces = _basis()
    depth, albedo, emissivity = max(depth, _CLEAREST), min(albedo, _MOST_ALBEDO), max(emissivity, _DULLEST)
    medium, walls = _emitted(depth, exact)
    drops = np.vstack([albedo / ((1 - albedo) * depth) * medium, 4 * (1 - emissivity) / emissivity * walls])
    sources = np.linalg.solve(np.eye(len(drops)) + drops, np.vstack([np.eye(len(mass)), faces.T]))
    carried = (mass @ medium + faces @ walls) @ sources
    return (carried + carried.T) / 2


@lru_cache(maxsize=64)
def _emitted(depth: float, exact: bool) -> tuple[Floats, Floats]:
    """What the medium and the faces emit beyond what they absorb, for a source s in it and radiosities J on them.

    Each direction's even intensity φ makes ∫ (μ²/τ) φ'² + τ (φ - s)² dx + μ (φ - J)² least.
    """
    mass, stiffness, faces = _basis()
    size = len(mass)
    weights, squares, cosines = (column[:, None, None] for column in _directions(exact))
    operators = squares / depth * stiffness + depth * mass + cosines * (faces @ faces.T)
    sources = np.concatenate([np.broadcast_to(depth * mass, operators.shape), cosines * faces], axis=2)
    intensities = np.linalg.solve(operators, sources)
    medium = depth * (np.eye(size, size + 2) - (weights * intensities).sum(axis=0))
    return medium, (weights * cosines * (np.eye(2, size + 2, size) - faces.T @ intensities)).sum(axis=0)


@cache
def _directions(exact: bool) -> tuple[Floats, Floats, Floats]:
    """Weights, μ² and μ. P1 with Marshak's condition is one direction with the means of both."""
    if not exact:
        return np.ones(1), np.full(1, 1 / 3), np.full(1, 1 / 2)
    points, weights = legendre.leggauss(_DIRECTIONS)
    roots = (points + 1) / 2
    return weights * roots, roots**4, roots**2


@cache
def _basis() -> tuple[Floats, Floats, Floats]:
    """M, K and the values at the two faces, of a constant and the integrals of each cell's Legendre polynomials.

    K is then diagonal, and a nearly clear slab's huge μ²/τ leaves no round-off in the constant.
    """
    widths = np.diff(np.r_[_HALF_EDGES, 1 - _HALF_EDGES[-2::-1]])
    points, weights = legendre.leggauss(_DEGREE + 1)
    integrals = legendre.legval(points, legendre.legint(np.diag(np.sqrt(2 * np.arange(_DEGREE) + 1)), lbnd=-1)) / 2
    values = np.zeros((len(widths), _DEGREE, len(widths), len(points)))
    for cell, width in enumerate(widths):
        values[cell, :, cell] = np.sqrt(width) * integrals
        values[cell, 0, cell + 1 :] = np.sqrt(width)
    table = np.vstack([np.ones(values[0, 0].size), values.reshape(len(widths) * _DEGREE, -1)])
    faces = np.zeros((len(table), 2))
    faces[0], faces[1::_DEGREE, 1] = 1.0, np.sqrt(widths)
    return (
        table * np.outer(widths, weights / 2).ravel() @ table.T,
        np.diag(np.sign(np.arange(float(len(table))))),
        faces,
    )
