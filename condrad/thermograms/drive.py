"""The heater's measured power, from a column of its own or from its voltage and current."""

from collections.abc import Mapping, Sequence

import numpy as np

from condrad.arrays import Floats
from condrad.errors import InputError
from condrad.tables.notes import Guess
from condrad.tables.quantities import stated_size, unit_written
from condrad.tables.table import DataTable
from condrad.thermograms.sensors import NO_READING
from condrad.thermograms.thermogram import Drive

_UNITS = {"power": ("W", "W/m", "W/m^2"), "voltage": ("V",), "current": ("A",)}


def drive_columns(
    power: str | int | None, voltage: str | int | None, current: str | int | None
) -> dict[str, str | int]:
    """The columns that were asked for, by their quantity."""
    given = {"power": power, "voltage": voltage, "current": current}
    columns = {quantity: column for quantity, column in given.items() if column is not None}
    if power is not None and len(columns) > 1:
        raise InputError(f"--power-column and --{list(columns)[1]}-column both give the power. Leave one out.")
    if power is None and len(columns) == 1:
        has, lacks = ("voltage", "current") if current is None else ("current", "voltage")
        raise InputError(f"--{has}-column needs --{lacks}-column, since the power is their product. Give both.")
    return columns


def find_drive(table: DataTable, columns: Mapping[str, str | int]) -> dict[str, int]:
    """Their positions, from 0."""
    found = {}
    for quantity, column in columns.items():
        try:
            found[quantity] = table.index(column)
        except InputError as error:
            raise InputError(f"--{quantity}-column: {str(error).removeprefix(f'{table.path}: ')}") from None
    if len(set(found.values())) < len(found):
        raise InputError(f"{table.listed([found['voltage']])} is both the voltage and the current. Name two columns.")
    return found


def _in_si(table: DataTable, index: int, quantity: str, units: Sequence[str]) -> tuple[Floats, str]:
    """The column, and which of the `units` it is in: none if it states none."""
    numbers, heading = table.parsed(index)
    values = np.where(np.isin(numbers.values, NO_READING), np.nan, numbers.values)
    if np.isnan(values).all():
        raise InputError(f"{table.listed([index])} holds no numbers. Choose another --{quantity}-column.")
    for unit in reversed(units):
        if size := stated_size(heading, unit):
            return size * values, unit
    if written := unit_written(heading):
        cause = f"is in '{written}', but a {quantity} needs a unit like {' or '.join(units)}"
        raise InputError(f"{table.listed([index])} {cause}. Choose another --{quantity}-column.")
    if heading.names_temperature:
        raise InputError(f"{table.listed([index])} is named like a temperature. Choose another --{quantity}-column.")
    return values, ""


def read_drive(table: DataTable, columns: Mapping[str, int]) -> tuple[Drive, list[str]]:
    """The drive on each row of the table, and notes on how it was read."""
    values, unit, notes = np.ones(len(table)), "", list[str]()
    for quantity, index in columns.items():
        factor, unit = _in_si(table, index, quantity, _UNITS[quantity])
        values = values * factor
        notes.append(f"{quantity}: {table.listed([index])}, {f'as {unit}' if unit else 'with no unit'}")
        if not unit and quantity != "power":
            notes.append(
                Guess(f"assumed that {table.listed([index])} is in {_UNITS[quantity][0]}, as it gives no unit")
            )
    if np.isnan(values).all():
        raise InputError(f"no row has numbers in both {table.listed(list(columns.values()))}. Put them on one row.")
    if np.mean(values[np.isfinite(values)]) < 0 and np.nanmax(values) < -np.nanmin(values) / 2:
        values = 0.0 - values
        notes.append(Guess("the power is negative; assumed that a pair of leads was swapped, and changed its sign"))
    return Drive(values, unit if "power" in columns else "W"), notes
