"""Fixed rules for the models' integrals. SciPy's would take longer to import than a run takes."""

from collections.abc import Callable
from functools import cache

import numpy as np

from condrad.arrays import Floats
from condrad.materials.quantities import Values

type Rule = tuple[Floats, Floats]
"""Nodes and weights on (0, 1)."""


def _tanh_sinh(step: float, reach: float) -> Rule:
    """Its nodes crowd towards both ends, so a logarithm or a near pole there does no harm."""
    grid = np.linspace(-reach, reach, 2 * round(reach / step) + 1)
    nodes = 1 / (1 + np.exp(-np.pi * np.sinh(grid)))
    return nodes, step * np.pi * np.cosh(grid) * nodes * nodes[::-1]


TANH_SINH = _tanh_sinh(step=0.05, reach=3.2)


@cache
def gauss_legendre(count: int) -> Rule:
    """Far cheaper, for a smooth integrand."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2


def integral(
    integrand: Callable[..., Floats], start: Values, end: Values, *parameters: Values, rule: Rule = TANH_SINH
) -> Floats:
    """Of `integrand(x, *parameters)` from `start` to `end`, for each element of the broadcast arguments."""
    nodes, weights = rule
    low, length, *columns = (np.asarray(values)[..., None] for values in (start, end - start, *parameters))
    return length[..., 0] * (integrand(low + length * nodes, *columns) @ weights)
