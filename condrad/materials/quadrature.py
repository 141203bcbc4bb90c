"""One fixed rule for the models' integrals. SciPy's would take longer to import than a run takes."""

from collections.abc import Callable

import numpy as np

from condrad.arrays import Floats
from condrad.materials.quantities import Values

# The tanh-sinh rule on (0, 1). Its nodes crowd towards both ends, so a logarithm or a near pole there does no harm.
_STEP = 1 / 20
_GRID = _STEP * np.arange(-64, 65)
_NODES = 1 / (1 + np.exp(-np.pi * np.sinh(_GRID)))
_WEIGHTS = _STEP * np.pi * np.cosh(_GRID) * _NODES * _NODES[::-1]


def integral(integrand: Callable[..., Floats], start: Values, end: Values, *parameters: Values) -> Floats:
    """Of `integrand(x, *parameters)` from `start` to `end`, for each element of the broadcast arguments."""
    low, length, *columns = (np.asarray(values)[..., None] for values in (start, end - start, *parameters))
    return np.sum(length * _WEIGHTS * integrand(low + length * _NODES, *columns), axis=-1)
