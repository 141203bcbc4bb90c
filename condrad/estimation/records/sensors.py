"""Which of a record's columns are fitted, and which of the case's sensors each one is."""

from collections.abc import Sequence
from dataclasses import replace

from condrad.errors import InputError, suggest
from condrad.thermograms.thermogram import Thermogram


def namesake(name: str, names: Sequence[str]) -> str | None:
    alike = [other for other in names if other.casefold() == name.casefold()]
    return name if name in names else alike[0] if len(alike) == 1 else None


def column_named(name: str, columns: Sequence[str]) -> str:
    if (column := namesake(name, columns)) is None:
        raise InputError(f"the record has no column '{name}'. {suggest(name, columns)} Or pair them with --column.")
    return column


def pair_by_name(columns: Sequence[str], known: Sequence[str], asked: Sequence[str], together: bool) -> dict[str, str]:
    """The column of each sensor that was `asked` for. Unasked, several are taken only if `together`.

    Equal names pair up. So do a lone column and a lone sensor. Between several, nothing is guessed.
    """
    if asked:
        return dict(_pair(name, columns, known, alone=len(asked) == 1) for name in asked)
    pairs = {sensor: column for sensor in known if (column := namesake(sensor, columns))}
    if len(pairs) == 1 or (pairs and together):
        return pairs
    if len(columns) > 1:
        choices = ", ".join(pairs or columns)
        raise InputError(f"the record has several temperatures: {choices}. Choose with --sensor or --column.")
    if len(known) > 1:
        raise InputError(f"the case has several sensors: {', '.join(known)}. Say which {columns[0]} is with --sensor.")
    return {known[0] if known else columns[0]: columns[0]}


def _pair(name: str, columns: Sequence[str], known: Sequence[str], alone: bool) -> tuple[str, str]:
    sensor = namesake(name, known)
    if sensor and alone and len(columns) == 1:
        return sensor, columns[0]
    column = column_named(name, columns)
    if sensor is None and alone and len(known) == 1 and not namesake(known[0], columns):
        sensor = known[0]
    return sensor or column, column


def paired_in_order(thermogram: Thermogram, sensors: Sequence[str]) -> Thermogram:
    """A record's chosen columns under the names of the chosen sensors."""
    if len(set(sensors)) != len(thermogram.sensors):
        raise InputError("--sensor and --column pair up in order. Give each equally often, with different names.")
    names = dict(zip(thermogram.sensors, dict.fromkeys(sensors), strict=True))
    temperatures = {sensor: thermogram[column] for column, sensor in names.items()}
    unitless, rises = (frozenset(map(names.__getitem__, own)) for own in (thermogram.unitless, thermogram.rises))
    return replace(thermogram, temperatures=temperatures, unitless=unitless, rises=rises)
