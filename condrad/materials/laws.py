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

    def to_table(self) -> float:
        return self.value


@dataclass(frozen=True)
class Table:
    """Linear between its points, and level beyond them."""

    temperatures: tuple[float, ...]
    values: tuple[float, ...]

    def __call__(self, temperature: Floats) -> Floats:
        return np.interp(temperature, self.temperatures, self.values)

    def to_table(self) -> dict[str, list[list[str | float]]]:
        return {"table": [[f"{at!r} K", value] for at, value in zip(self.temperatures, self.values, strict=True)]}


@dataclass(frozen=True)
class Scaled:
    law: Law
    factor: float

    def __call__(self, temperature: Floats) -> Floats:
        return self.factor * self.law(temperature)


def scaled(law: Law, factor: float) -> Law:
    """A multiple of a law, of the same kind where that can be."""
    if isinstance(law, Constant):
        return Constant(factor * law.value)
    if isinstance(law, Table):
        return Table(law.temperatures, tuple(factor * value for value in law.values))
    return Scaled(law, factor)


def value_at(law: Law, temperature: float) -> float:
    return float(np.ravel(law(np.array([temperature])))[0])
