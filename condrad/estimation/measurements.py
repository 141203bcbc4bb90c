"""A series of results over temperature, from fits' JSON files or from a user's table."""

import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from condrad.arrays import Floats
from condrad.errors import CondradWarning, InputError
from condrad.estimation.calibration import read_fits
from condrad.estimation.estimate import unit_of
from condrad.tables.columns import numbers_in_si
from condrad.tables.notes import Guess, warn_of_guesses
from condrad.tables.quantities import stated_size
from condrad.tables.table import DataTable, read_table

QUANTITIES = ("conductivity", "diffusivity")
MOST_MEASUREMENTS = 10_000

_USUAL_METHOD = {"conductivity": "e2", "diffusivity": "lag"}
_SYMBOLS = {"temperature": ("t",), "conductivity": ("k", "lambda", "λ"), "diffusivity": ("a", "alpha", "α")}
_DOUBTS = ("std", "uncert", "sigma", "error")
_EXPANDED = re.compile(r"expanded|k ?= ?2(?![.\d])|95|2 ?(?:σ|sigma)", re.I)


@dataclass(frozen=True, eq=False)
class Measurements:
    """Values of one of `QUANTITIES` in SI, at temperatures in K, each with its method and its sensor if known."""

    quantity: str
    temperatures: Floats
    values: Floats
    stds: Floats | None
    methods: tuple[str, ...]
    sensors: tuple[str | None, ...]
    notes: tuple[str, ...] = ()


class ChosenColumns(NamedTuple):
    """The user's choice of a table's columns. Those left out are found by their names."""

    temperature: str | None = None
    value: str | None = None
    std: str | None = None


class _Row(NamedTuple):
    temperature: float
    value: float
    std: float
    method: str | None = None
    sensor: str | None = None


def read_measurements(
    paths: Sequence[Path], quantity: str | None = None, columns: ChosenColumns | None = None, method: str | None = None
) -> Measurements:
    """The quantity is the conductivity, unless the first file holds only diffusivities. `method` is that of tables."""
    rows: list[_Row] = []
    notes: list[str] = []
    for path in paths:
        if path.suffix.lower() == ".json":
            quantity, found = _from_fits(path, quantity)
        else:
            quantity, found = _from_table(read_table(path), quantity, columns or ChosenColumns(), notes)
        if not found:
            raise InputError(f"{path} holds no {quantity} with a temperature.")
        if wrong := [row for row in found if not (0 < row.value < 1e7 and 1 <= row.temperature < 1e5)]:
            raise InputError(f"{path}: a {quantity} of {wrong[0].value:g} at {wrong[0].temperature:g} K is impossible.")
        rows += found
        if len(rows) > MOST_MEASUREMENTS:
            raise InputError(
                f"{path}: the series is past the limit of {MOST_MEASUREMENTS:,} measurements. Thin it out."
            )
    assert quantity is not None
    temperatures, values, stds = np.array([row[:3] for row in rows]).T
    if quantity == "diffusivity" and values.max() > 1e-2:
        raise InputError(f"a diffusivity of {values.max():g} m^2/s is impossible. Head its column with its unit.")
    weighted = bool(np.all(stds > 0))
    if not weighted and np.any(stds > 0):
        notes.append("some measurements have no uncertainty, so all count equally")
    methods = tuple(row.method or method or _USUAL_METHOD[quantity] for row in rows)
    sensors = tuple(row.sensor for row in rows)
    return Measurements(quantity, temperatures, values, stds if weighted else None, methods, sensors, tuple(notes))


def _from_fits(path: Path, quantity: str | None) -> tuple[str, list[_Row]]:
    fits = read_fits(path)
    quantity = quantity or ("diffusivity" if fits and "curve" in fits[0] else "conductivity")
    try:
        return quantity, [row for fit in fits for row in _rows_of_fit(fit, quantity, path)]
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, AttributeError):
        raise InputError(f"{path} holds no {quantity} from `condrad fit`. Check the file and --quantity.") from None


def _rows_of_fit(fit: dict[str, Any], quantity: str, path: Path) -> list[_Row]:
    method = str(fit["method"])
    if "curve" in fit:
        points = zip(*(fit["curve"][key] for key in ("temperature_K", quantity, "std")), strict=True)
        return [_Row(float(at), float(value), float(std), method) for at, value, std in points]
    parameter = fit["parameters"].get(f"effective_{quantity}") or fit["parameters"][quantity]
    if fit["mean_temperature_K"] is None:
        raise InputError(f"{path} has no temperature, since its record had no unit. Fit it again with --unit.")
    if parameter["value"] is None:
        warnings.warn(f"{path}: skipped a fit whose {quantity} is undetermined", CondradWarning, stacklevel=2)
        return []
    sensor = str(fit["sensors"][0]) if len(fit["sensors"]) == 1 else None
    return [_Row(float(fit["mean_temperature_K"]), float(parameter["value"]), float(parameter["std"]), method, sensor)]


def _named(table: DataTable, word: str, doubt: bool = False) -> list[int]:
    """The positions, from 1, of the columns of a quantity; or with `doubt`, of its uncertainty."""
    found = []
    for position, name in enumerate((name.casefold() for name in table.names), start=1):
        mentioned = word[:4] in name if word == "temperature" else word in name
        is_doubt = any(mark in name for mark in _DOUBTS)
        others = any(other in name for other in _SYMBOLS if other != word)
        if (doubt and is_doubt and not others) or (
            not doubt and not is_doubt and (mentioned or table.headings[position - 1].stem.casefold() in _SYMBOLS[word])
        ):
            found.append(position)
    return found


def _column(table: DataTable, chosen: str | None, word: str, option: str) -> str | int:
    if chosen is not None:
        name = table.names[index := table.index(chosen)].casefold()
        if word not in name and (others := [other for other in _SYMBOLS if other in name]):
            raise InputError(f"{table.path}: {table.listed([index])} is a {others[0]}, not a {word}. Check {option}.")
        return chosen
    found = _named(table, word)
    if len(found) != 1:
        raise InputError(f"{table.path}: cannot tell which column is the {word}. Name it with {option}.")
    return found[0]


def _uncertainties(table: DataTable, column: str | int, of_column: str | int, unit: str) -> Floats:
    """Standard uncertainties in SI. One without a unit is in that of its value, and an expanded one is halved."""
    heading, values = table.parsed(table.index(column))[1], table.numbers(of_column, unit)
    if heading.unit == "%" or (heading.name.casefold().startswith("rel") and not heading.unit):
        stds = table.numbers(column) * (0.01 if heading.unit else 1.0) * values
    elif heading.unit or stated_size(heading, unit):
        stds = table.numbers(column, unit)
    else:
        stds = table.numbers(column) * values / np.where(values == 0, 1.0, table.numbers(of_column))
    if not _EXPANDED.search(heading.text):
        return stds
    note = f"assumed that {table.listed([table.index(column)])} holds two standard uncertainties, and halved it"
    warn_of_guesses(table.path, [Guess(note)])
    return stds / 2


def _from_table(
    table: DataTable, quantity: str | None, columns: ChosenColumns, notes: list[str]
) -> tuple[str, list[_Row]]:
    if quantity is None:
        present = [word for word in QUANTITIES if _named(table, word)]
        if columns.value:
            present = [word for word in present if table.index(columns.value) + 1 in _named(table, word)]
        if not present:
            cure = "Head one so, or give --quantity and --column"
            raise InputError(f"{table.path}: cannot tell which column is a conductivity or a diffusivity. {cure}.")
        quantity = present[0]
    used = {
        "temperature": _column(table, columns.temperature, "temperature", "--temperature-column"),
        quantity: _column(table, columns.value, quantity, "--column"),
    }
    temperatures, values = (
        table.numbers(used["temperature"], "K"),
        numbers_in_si(table, used[quantity], unit_of(quantity)),
    )
    stds = np.zeros(len(table))
    doubts: list[Any] = [columns.std] if columns.std else _named(table, quantity, doubt=True)
    if len(doubts) > 1:
        rivals = [position - 1 for position in doubts]
        doubts = [position for position in doubts if quantity in table.names[position - 1].casefold()]
        if len(doubts) != 1:
            warn_of_guesses(table.path, [Guess(f"used none of {table.listed(rivals)}; choose one with --std-column")])
    if len(doubts) == 1:
        used["uncertainty"] = doubts[0]
        stds = _uncertainties(table, doubts[0], used[quantity], unit_of(quantity))
    notes += [f"{table.path}: {word} from {table.listed([table.index(column)])}" for word, column in used.items()]
    whole = np.isfinite(temperatures) & np.isfinite(values)
    if skipped := sorted([*table.lines[~whole].tolist(), *table.stray_lines]):
        notes.append(
            f"{table.path}: skipped line {', '.join(map(str, skipped[:10]))}, without a temperature or a value"
        )
    return quantity, [_Row(*row) for row in np.column_stack([temperatures, values, stds])[whole].tolist()]
