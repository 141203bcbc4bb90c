"""A property as a function of temperature."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from condrad.arrays import Floats

type Law = Callable[[Floats], Floats]
"""Temperatures in kelvin to values in SI, element by element."""

STEFAN_BOLTZMANN = 5.670374419e-8


@dataclass(frozen=True)
class Constant:
    value: float

    def __call__(self, temperature: Floats) -> Floats:
        return np.full(np.shape(temperature), self.value)


@dataclass(frozen=True)
class Table:
    """Linear between its points, and level beyond them."""

    temperatures: tuple[float, ...]
    values: tuple[float, ...]

    def __call__(self, temperature: Floats) -> Floats:
        return np.interp(temperature, self.temperatures, self.values)


def value_at(law: Law, temperature: float) -> float:
    return float(np.ravel(law(np.array([temperature])))[0])
