"""The axes of a sweep: lists, ranges and Latin hypercubes of changes to a case."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from condrad.cases.case import Case
from condrad.cases.schema import choice, fields, integer, keys_among
from condrad.errors import InputError, KeyedError, within
from condrad.studies.instrument import SEED
from condrad.thermograms.noise import generator
from condrad.units import to_kelvin, to_si

MOST_CASES = 10_000
_TOP_KEYS = {field.name for field in fields(Case)} | {"fit", "noise"}
_WHOLE_TABLES = {"model", "table", "file", "preset"}
_NUMBER = re.compile(r"\s*[-+−]?[\d.]+(?:[eE][-+]?\d+)?")

type Changes = Mapping[str, Any]
"""Values as the user wrote them, by dotted key. Keys under `fit` and `noise` change those tables of the study."""


@dataclass(frozen=True)
class Axis:
    """One factor of the product. It has a `key` if it sets that key alone, to plain values."""

    name: str
    steps: tuple[Changes, ...]
    key: str | None = None


def leaves(value: Any, key: str, whole: frozenset[str] | set[str] = frozenset()) -> Iterator[tuple[str, Any]]:
    """The dotted keys and values of nested tables, but for those that hold a key of `whole`."""
    if isinstance(value, Mapping) and value and not whole & value.keys():
        for name, item in value.items():
            yield from leaves(item, f"{key}.{name}" if key else name, whole)
    else:
        yield key, value


def _changes(key: str, value: Any) -> Changes:
    """A table whose keys are the case's own is merged at the top, and any other at its key."""
    at_top = isinstance(value, Mapping) and all(name.partition(".")[0] in _TOP_KEYS for name in value)
    if at_top and "." not in key and key != "uncertainty":
        return {name: item for name, item in leaves(value, "", _WHOLE_TABLES) if name}
    return dict(leaves(value, key, _WHOLE_TABLES))


@dataclass(frozen=True)
class Scale:
    """The values of one key as SI numbers, and back as text in the user's unit, which the case then checks."""

    unit: str
    absolute: bool

    @classmethod
    def of(cls, key: str, value: Any) -> "Scale":
        unit = _NUMBER.sub("", value, count=1).strip() if isinstance(value, str) else ""
        try:
            to_kelvin(value)
        except InputError:
            return cls(unit, False)
        return cls(unit, not key.startswith(("noise.", "uncertainty.")))

    def number(self, value: Any) -> float:
        if self.absolute:
            return float(to_kelvin(value))
        unit = self.unit or (_NUMBER.sub("", value, count=1).strip() if isinstance(value, str) else "")
        return to_si(value, unit or "1")

    def written(self, number: float) -> Any:
        if self.absolute:
            return f"{number:.12g} K"
        if self.unit:
            return f"{number / to_si(f'1 {self.unit}', self.unit):.12g} {self.unit}"
        number = float(f"{number:.12g}")
        return int(number) if number.is_integer() and abs(number) < 2**53 else number


def _spread(key: str, table: Mapping[str, Any], shares: Any) -> list[Any]:
    """The values at the given shares of the way along a range."""
    for end in ("from", "to"):
        if end not in table:
            raise KeyedError(end, "this key is missing; a range is { from = ..., to = ... }")
    scale = Scale.of(key, table["from"] if isinstance(table["from"], str) else table["to"])
    with within("from"):
        first = scale.number(table["from"])
    with within("to"):
        last = scale.number(table["to"])
    with within("scale"):
        logarithmic = choice("linear", "log")(table.get("scale", "linear")) == "log"
        if logarithmic and min(first, last) <= 0:
            raise InputError('a "log" range needs ends that are positive')
    numbers = first * (last / first) ** shares if logarithmic else first + (last - first) * shares
    return [scale.written(number) for number in numbers]


def _count(table: Mapping[str, Any], fewest: int) -> int:
    if "count" not in table:
        raise KeyedError("count", "this key is missing; say how many values to take")
    with within("count"):
        return int(integer(fewest, MOST_CASES)(table["count"]))


def read_sweep(table: Any) -> tuple[Axis, ...]:
    """`[sweep]`: a list, or `{ from, to, count, scale }`, for each dotted key."""
    if not isinstance(table, Mapping):
        raise InputError('must be a table of lists, such as "sample.absorption" = [0.5, 500]')
    axes = []
    for key, values in leaves(table, "", {"from", "to"}) if table else ():
        with within(key):
            if not key:
                raise InputError('a range belongs to a key: "sample.absorption" = { from = 1, to = 100, count = 5 }')
            if isinstance(values, Mapping) and values:
                keys_among(values, ["from", "to", "count", "scale"])
                values = _spread(key, values, np.linspace(0, 1, _count(values, 2)))
            if not isinstance(values, list | tuple) or not values:
                raise InputError(
                    "must be a list of values in square brackets, or { from = ..., to = ..., count = ... }"
                )
            if len(values) > MOST_CASES:
                raise InputError(f"its {len(values):,} values are past the limit of {MOST_CASES:,} cases; split it")
            plain = not any(isinstance(value, Mapping | list | tuple) for value in values)
            axes.append(Axis(key, tuple(_changes(key, value) for value in values), key if plain else None))
    return tuple(axes)


def read_hypercube(table: Any) -> Axis:
    """`[hypercube]`: `count` cases, one in each of as many equal slices of every range."""
    count = _count(keys_among(table, ["count", "seed", "ranges"]), 1)
    with within("seed"):
        seed = SEED(table.get("seed", 0))
    if not isinstance(table.get("ranges"), Mapping) or not table["ranges"]:
        raise KeyedError("ranges", 'it needs a table such as { "sample.absorption" = { from = 1, to = 100 } }')
    columns = {}
    for key, ends in leaves(table["ranges"], "", {"from", "to"}):
        with within(f"ranges.{key}"):
            random = generator(seed, key)
            shares = (random.permutation(count) + random.random(count)) / count
            columns[key] = _spread(key, keys_among(ends, ["from", "to", "scale"]), shares)
    return Axis("hypercube", tuple(dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)))
