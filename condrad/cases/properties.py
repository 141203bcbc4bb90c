"""A property in a case file: a number, a table over temperature, or a model."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any

from condrad.cases.histories import pairs
from condrad.cases.schema import Quantity, keys_among, list_of, temperature
from condrad.errors import KeyedError, within
from condrad.materials.laws import Constant, Table


class Property(Quantity):
    """Reads a law whose values are in `unit`, from `least` to `most`."""

    def __call__(self, value: Any) -> Any:
        if callable(value):
            return value
        if not isinstance(value, Mapping):
            return Constant(super().__call__(value))
        if "model" in value:
            from condrad.materials.catalogue import bind_model

            return bind_model(value, self.unit)
        rows = keys_among(value, ["table", "model"]).get("table")
        with within("table"):
            temperatures, values = pairs(temperature, super().__call__)(rows)
        if any(upper <= lower for lower, upper in pairwise(temperatures)):
            raise KeyedError("table", "its temperatures must increase; sort the rows and drop repeats")
        return Table(tuple(map(float, temperatures)), values)


class DirectionalProperty(Property):
    """Reads one law, or a list of one for each axis."""

    def __call__(self, value: Any) -> Any:
        read = super().__call__
        return list_of(read, 2, 3)(value) if isinstance(value, list | tuple) else read(value)


CONDUCTIVITY = DirectionalProperty("W/(m K)", 1e-9, 1e7)
HEAT_CAPACITY = Property("J/(m^3 K)", 1e-6, 1e10)
OPTICAL_COEFFICIENT = Property("1/m", 0, 1e12)
