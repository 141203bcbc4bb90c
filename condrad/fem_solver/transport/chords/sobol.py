"""Sobol's sequence, which fills every box of a dyadic grid evenly. Importing SciPy's takes longer than many runs."""

from functools import cache

import numpy as np

from condrad.arrays import Floats, Integers

_BITS = 32
_RECURRENCES = (((), (1,) * _BITS), ((1,), (1,)), ((1, 1), (1, 3)))
"""Of each dimension: its primitive polynomial's coefficients after the first, and its first direction numbers."""
_SHIFTS = np.array([0x9E3779B9, 0x6A09E667, 0xBB67AE85])
"""Digits with no pattern, added to every point without carry. They keep the points off the axes and the diagonals."""


def sobol(numbers: Integers, dimensions: int) -> Floats:
    """[dimension, point]: the points with these `numbers`, inside the unit cube of up to three dimensions."""
    digits = np.repeat(_SHIFTS[:dimensions, None], len(numbers), axis=1)
    for bit in range(int(numbers.max()).bit_length()):
        digits ^= _directions()[:dimensions, bit, None] * (numbers >> bit & 1)
    return (digits + 0.5) / 2**_BITS


@cache
def _directions() -> Integers:
    rows = []
    for coefficients, first in _RECURRENCES:
        row = list(first)
        while len(row) < _BITS:
            following = row[-len(coefficients)]
            for back, coefficient in enumerate(coefficients, 1):
                following ^= coefficient * row[-back] << back
            row.append(following)
        rows.append(row)
    return np.array(rows) << np.arange(_BITS)[::-1]
