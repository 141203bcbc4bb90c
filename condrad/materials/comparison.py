"""Models and presets side by side: given the same keys, and swept over one of them."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from condrad.arrays import Booleans, Floats
from condrad.errors import CondradWarning, InputError, suggest
from condrad.materials.catalogue import MODELS, ModelLaw, bind_argument, keys_of, model_named, spelt_out, value_of
from condrad.materials.presets import preset_table, presets
from condrad.materials.quantities import Values


@dataclass(frozen=True)
class Candidate:
    """A model or a preset, as the unbound table of each quantity that it gives. The first is the one compared."""

    label: str
    tables: Mapping[str, Any]

    @classmethod
    def named(cls, name: str, label: str) -> "Candidate":
        if name in presets() and name not in MODELS:
            properties = ("conductivity", "volumetric_heat_capacity", "extinction")
            return cls(label, {key: table for key, table in preset_table(name).items() if key in properties})
        if name not in MODELS:
            raise InputError(f"'{name[:40]}' is neither a model nor a preset. {suggest(name, [*MODELS, *presets()])}")
        return cls(label, {MODELS[name].gives: {"model": name}})

    @property
    def gives(self) -> str:
        return next(iter(self.tables))

    @property
    def keys(self) -> set[str]:
        """Those of its models, at any depth."""
        return set().union(*map(_keys_within, self.tables.values()))

    def given(self, key: str, value: Any) -> "Candidate":
        """With `key`, which may be dotted, set in the outermost models that take it."""
        path = key.split(".")
        return replace(self, tables={name: _placed(table, path, value) for name, table in self.tables.items()})

    def law(self, quantity: str) -> Any:
        return bind_argument(quantity, self.tables[quantity])

    def evaluate(self, quantity: str, temperature: Values | None) -> Values:
        return value_of(self.law(quantity), temperature, self.label)

    def along(self, key: str, values: Floats, temperature: Values | None) -> tuple["Candidate", Values | None]:
        """Itself and the temperature, with `key` taking all the `values` at once."""
        return (self, values) if key == "temperature" else (self.given(key, lambda _: values), temperature)


def _model_table(value: Any) -> Mapping[str, Any] | None:
    table = spelt_out(value)
    is_model = isinstance(table, Mapping) and isinstance(table.get("model"), str) and table["model"] in MODELS
    return table if is_model else None


def _keys_within(value: Any) -> set[str]:
    if (table := _model_table(value)) is None:
        return set()
    inner = (_keys_within(item) for key, item in table.items() if key != "model")
    return set(keys_of(model_named(table["model"]))).union(*inner)


def _placed(old: Any, path: Sequence[str], value: Any) -> Any:
    if (table := _model_table(old)) is None:
        return old
    if path[0] in keys_of(model_named(table["model"])):
        return _set(table, path, value)
    return {key: item if key == "model" else _placed(item, path, value) for key, item in table.items()}


def _set(old: Any, path: Sequence[str], value: Any) -> Any:
    if not path:
        return value
    table = _model_table(old) or (old if isinstance(old, Mapping) else {})
    return {**table, path[0]: _set(table.get(path[0]), path[1:], value)}


def require_key(candidates: Sequence[Candidate], key: str) -> None:
    known = {"temperature"}.union(*(candidate.keys for candidate in candidates))
    if (head := key.partition(".")[0]) not in known:
        labels = " or ".join(candidate.label for candidate in candidates)
        raise InputError(f"'{head[:40]}' is not a key of {labels}. {suggest(head, known)}")


@dataclass(frozen=True)
class CandidateCurve:
    """A candidate over a sweep. `values` is NaN where it is undefined, and `trusted` is false where it warns."""

    label: str
    values: Floats
    trusted: Booleans


def sweep(candidate: Candidate, key: str, points: Floats, temperature: float | None) -> CandidateCurve:
    """Its first quantity as `key` takes the `points`. It warns once of each reservation, and of any gap."""
    if key != "temperature":
        candidate = candidate.given(key, points[0])
    if isinstance(law := candidate.law(candidate.gives), ModelLaw):
        candidate = Candidate(candidate.label, {candidate.gives: law.to_table()})  # Any file is then read only once.

    def at(values: Floats) -> Values:
        swept, temperatures = candidate.along(key, values, temperature)
        return swept.evaluate(candidate.gives, temperatures)

    defined, trusted, problems = np.zeros(len(points), bool), np.zeros(len(points), bool), []
    for index, point in enumerate(points):
        with warnings.catch_warnings(record=True, action="always", category=CondradWarning) as reservations:
            try:
                at(np.array([point]))
                defined[index], trusted[index] = True, not reservations
            except InputError as error:
                problems.append(error)
    if not defined.any():
        raise problems[0]
    if problems:
        gap = f"{candidate.label} has no value at {len(problems)} of {len(points)} points: {problems[0]}"
        warnings.warn(gap, CondradWarning, stacklevel=2)
    values = np.full(len(points), np.nan)
    values[defined] = at(points[defined])
    return CandidateCurve(candidate.label, values, trusted)


def deviation(
    candidate: Candidate, key: str, points: Floats, measured: Floats, temperature: float | None
) -> float | None:
    """The root mean square of model/measured - 1, or None if the model is undefined at any of the points."""
    swept, temperatures = candidate.along(key, points, temperature)
    try:
        return float(np.sqrt(np.mean((swept.evaluate(candidate.gives, temperatures) / measured - 1) ** 2)))
    except InputError:
        return None
