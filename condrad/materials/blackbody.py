"""How black-body emission divides between bands of vacuum wavelength."""

import math

import numpy as np

from condrad.arrays import Floats

SECOND_RADIATION_CONSTANT = 1.438776877e-2
_NORM = 15 / math.pi**4


def _shares_below(wavelength: float, temperature: Floats) -> tuple[Floats, Floats]:
    """The shares of sigma T^4 and of its derivative that lie below a wavelength.

    With z = c2/(wavelength T), the first is f = 15/pi^4 times the integral of x^3/(e^x - 1) from z upwards,
    summed here to 1e-10, and the second is f + 15/(4 pi^4) z^4/(e^z - 1).
    """
    temperature = np.asarray(temperature, dtype=float)
    if wavelength in (0.0, math.inf):
        whole = np.full(temperature.shape, float(wavelength > 0))
        return whole, whole
    z = np.minimum(SECOND_RADIATION_CONSTANT / (wavelength * np.maximum(temperature, 1e-9)), 700.0)
    order = np.arange(1, 25)
    x = z[..., None] * order
    far = _NORM * (np.exp(-x) * (((x + 3) * x + 6) * x + 6) / order**4).sum(axis=-1)
    near = 1 - _NORM * z**3 * (1 / 3 - z / 8 + z**2 / 60 - z**4 / 5040 + z**6 / 272160 - z**8 / 13305600)
    share = np.where(z < 0.8, near, far)
    return share, share + _NORM / 4 * z**4 / np.expm1(z)


def planck_share(shortest: float, longest: float, temperature: Floats) -> Floats:
    """The share of sigma T^4 between two vacuum wavelengths, in metres."""
    return _shares_below(longest, temperature)[0] - _shares_below(shortest, temperature)[0]


def rosseland_share(shortest: float, longest: float, temperature: Floats) -> Floats:
    """The share of d(sigma T^4)/dT between two vacuum wavelengths: a band's weight in the Rosseland mean."""
    return _shares_below(longest, temperature)[1] - _shares_below(shortest, temperature)[1]
