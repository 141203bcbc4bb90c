"""Models by name, and tables such as `{ model = "bruggeman", solid = 36.6, ... }` as laws of temperature."""

import dataclasses
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from condrad.arrays import Floats
from condrad.errors import InputError, suggest, within
from condrad.materials import beds, crystals, gases, microstructure, percolation  # noqa: F401 (they register models)
from condrad.materials.crystals import CRYSTALS, Crystal
from condrad.materials.laws import Table
from condrad.materials.model import REGISTERED, Model, quietly, require, warn_outside
from condrad.materials.quantities import QUANTITIES, Choice, Number, Values, number
from condrad.units import to_kelvin, to_si

MODELS: Mapping[str, Model] = REGISTERED
DEEPEST_NESTING = 10
MOST_ROWS = 10_000
_FILE_KEYS = ("file", "size_column", "distribution_column")


@dataclass(frozen=True)
class ModelLaw:
    """A model with all its arguments but the temperature. An argument may itself be a law."""

    name: str
    arguments: tuple[tuple[str, Any], ...]

    def __call__(self, temperature: Floats) -> Floats:
        return np.full(np.shape(temperature), self.evaluate(temperature))

    @property
    def gives(self) -> str:
        return MODELS[self.name].gives

    def evaluate(self, temperature: Values | None) -> Values:
        """The temperature may be None where nothing depends on it."""
        return MODELS[self.name].function(**self.inputs(temperature))

    def inputs(self, temperature: Values | None) -> dict[str, Any]:
        """The arguments of the model's function at a temperature."""
        model = MODELS[self.name]
        inputs = {key: value_of(law, temperature, f"the table of {key}") for key, law in self.arguments}
        if "temperature" in model.arguments:
            inputs["temperature"] = _known(temperature, self.name) if "temperature" in model.required else temperature
        return inputs

    def to_table(self) -> dict[str, Any]:
        return {"model": self.name} | {key: _plain(key, value) for key, value in self.arguments}


def _known(temperature: Values | None, subject: str) -> Values:
    if temperature is None:
        raise InputError(f'{subject} depends on the temperature; give one, such as temperature="20 degC"')
    return temperature


def value_of(argument: Any, temperature: Values | None, subject: str) -> Any:
    """A bound argument at a temperature. `subject` names it if it is a table that does not reach so far."""
    if isinstance(argument, ModelLaw):
        return argument.evaluate(temperature)
    if isinstance(argument, Table):
        limits = argument.temperatures[0], argument.temperatures[-1]
        warn_outside(subject, "temperature", _known(temperature, subject), limits)
    return argument(temperature) if callable(argument) else argument


def _plain(key: str, value: Any) -> Any:
    if isinstance(value, Crystal):
        return {name: _plain(name, item) for name, item in vars(value).items() if item is not None}
    if hasattr(value, "to_table"):
        return value.to_table()
    if key.endswith("temperature"):
        return f"{float(value)!r} K"
    return list(value) if isinstance(value, tuple) else value


def bind_model(table: Mapping[str, Any], unit: str) -> ModelLaw:
    """The law of a model's table, refused unless its values are in the SI `unit`."""
    law = _bound(table, unit, DEEPEST_NESTING)
    if not _varies(law):
        with quietly():
            law.evaluate(None)
    return law


def _varies(argument: Any) -> bool:
    if not isinstance(argument, ModelLaw):
        return callable(argument)
    return "temperature" in MODELS[argument.name].arguments or any(_varies(law) for _, law in argument.arguments)


def model_named(name: Any) -> Model:
    if not isinstance(name, str) or name not in MODELS:
        raise InputError(f"'{str(name)[:40]}' is not a model. {suggest(str(name), MODELS)}")
    return MODELS[name]


def keys_of(model: Model) -> list[str]:
    """What its table may hold beside `model`."""
    return [key for key in model.arguments if key != "temperature"] + list(_FILE_KEYS if model.name == "bjh" else ())


def _check_keys(table: Mapping[str, Any], known: list[str], required: list[str], subject: str) -> None:
    for key in table:
        with within(str(key)[:40]):
            require(key != "temperature", "a model is evaluated at the local temperature; remove this key")
            require(key in known, f"unknown key of {subject}. {suggest(str(key), known)}")
    for key in required:
        with within(key):
            require(key in table, f"this key is missing; {subject} needs {', '.join(required)}")


def _bound(table: Mapping[str, Any], unit: str, depth: int) -> ModelLaw:
    require(depth, f"models are nested more than {DEEPEST_NESTING} deep")
    model = model_named(table.get("model"))
    if number(model.gives).unit != unit:
        fitting = ", ".join(name for name, other in MODELS.items() if number(other.gives).unit == unit)
        cure = f"Choose from: {fitting}." if fitting else "No model gives that; write a number or a table."
        raise InputError(f"{model.name} gives a {model.gives}, but a value in {unit} is needed here. {cure}")
    given = {key: value for key, value in table.items() if key != "model"}
    _check_keys(given, keys_of(model), [], model.name)
    if given.keys() & _FILE_KEYS:
        given = _with_file_read(given)
    _check_keys(given, keys_of(model), [key for key in model.required if key != "temperature"], model.name)
    arguments = []
    for key in sorted(given):
        with within(key):
            arguments.append((key, bind_argument(key, given[key], depth - 1)))
    return ModelLaw(model.name, tuple(arguments))


def _with_file_read(given: dict[str, Any]) -> dict[str, Any]:
    from condrad.materials.measurements import read_distribution

    with within("file"):
        require(isinstance(given.get("file"), str), "must be a path in quotes")
        require(not given.keys() & {"pore_sizes", "distribution"}, "give it, or pore_sizes and distribution; not both")
        columns = given.get("size_column"), given.get("distribution_column")
        read = read_distribution(Path(given["file"]), *columns)
    return read | {key: value for key, value in given.items() if key not in _FILE_KEYS}


def bind_argument(key: str, value: Any, depth: int = DEEPEST_NESTING) -> Any:
    """What a user wrote for `key`: a constant, a table over temperature, a model, or the name of one."""
    if key == "crystal":
        return _crystal(value)
    quantity = QUANTITIES[key]
    if isinstance(quantity, Choice):
        return quantity.check(value)
    if quantity.listed:
        return constant(key, value)
    value = spelt_out(value)
    if not isinstance(value, Mapping):
        return value if callable(value) else constant(key, value)
    if "model" in value:
        return _bound(value, quantity.unit, depth)
    _check_keys(value, ["table", "model"], ["table"], "a table over temperature")
    with within("table"):
        return _table(key, value["table"])


def spelt_out(value: Any) -> Any:
    """A model's bare name as its table; anything else as it is."""
    is_name = isinstance(value, str) and value[:1].isalpha() and value.lower()[:3] not in ("inf", "nan")
    return {"model": value} if is_name else value


def constant(key: str, value: Any) -> Any:
    """What a user wrote for `key`, as a number or a tuple of numbers in SI."""
    quantity = number(key)
    if quantity.listed:
        result: Any = tuple(_listed(value, lambda item: _in_si(quantity, item)))
    else:
        result = _in_si(quantity, value)
    quantity.check(result)
    return result


def _in_si(quantity: Number, value: Any) -> float:
    return float(to_kelvin(value)) if quantity.unit == "K" else to_si(value, quantity.unit)


def _listed(items: Any, read: Callable[[Any], Any]) -> list[Any]:
    fits = isinstance(items, list | tuple | np.ndarray) and 0 < len(items) <= MOST_ROWS
    require(fits, f"must be a list of 1 to {MOST_ROWS} items in square brackets")
    return [read(item) for item in items]


def _table(key: str, rows: Any) -> Table:
    def read(row: Any) -> tuple[float, float]:
        require(isinstance(row, list | tuple) and len(row) == 2, "each row is a pair, [temperature, value]")
        return float(to_kelvin(row[0])), constant(key, row[1])

    temperatures, values = zip(*_listed(rows, read), strict=True)
    require(np.diff(temperatures) > 0, "its temperatures must increase; sort the rows and drop repeats")
    return Table(temperatures, values)


def _crystal(value: Any) -> Crystal:
    if isinstance(value, Crystal):
        return value
    if not isinstance(value, Mapping):
        return CRYSTALS[Choice("a shipped crystal", tuple(CRYSTALS)).check(value)]
    fields = dataclasses.fields(Crystal)
    required = [field.name for field in fields if field.default is dataclasses.MISSING]
    _check_keys(value, [field.name for field in fields], required, "a crystal")
    constants = {}
    for key, item in value.items():
        with within(key):
            constants[key] = constant(key, item)
    return Crystal(**constants)
