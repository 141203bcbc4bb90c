"""Finding a record's temperatures among the columns of its table."""

import re
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from condrad.arrays import Floats, Integers
from condrad.errors import InputError
from condrad.tables.cells import kind_of
from condrad.tables.headings import Heading, is_unit, temperature_unit
from condrad.tables.table import HOTTEST_READING, DataTable, kelvin_from

# What loggers write for no reading. The first are no temperature in any unit; the second could be one.
NO_READING = (-999, -999.9, -999.99, -888.88, -6999, -7999, -9999, -9999.9, -99999, -32768, 9999, 9999.9, 32767, 99999)
_SUSPECT = (-99, -99.9, -99.99, -127, -200, -270, 0, 85, 888.8, 999, 999.9, 3276.7)
_NO_TEMPERATURE = 1e5
_DIFFERENCE = re.compile(r"[Δ∆]|(?-i:\bdT)|delta|(?<![a-z])(?:rise|diff(?:erence)?)(?![a-z])", re.I)


@dataclass(frozen=True, eq=False)
class Channel:
    """A column's readings: in kelvin if it has a `unit`, and else as written."""

    readings: Floats
    unit: str | None
    notes: tuple[str, ...]
    decimal_comma: bool


def _unit_beside(table: DataTable, index: int) -> str:
    """The unit from a neighbouring column that repeats it on every row."""
    is_spoken_for = index > 1 and table.kind(index - 2) == "number" and not table.headings[index - 2].names_time
    for other in (index + 1,) if is_spoken_for else (index + 1, index - 1):
        if 0 <= other < len(table.headings) and temperature_unit(str(table.cells[0, other])):
            cells = table.cells[:, other]
            if (changed := (cells != cells[0]) & (cells != "")).any():
                line = table.lines[changed.argmax()]
                raise InputError(f"line {line}: the unit in column {other + 1} changes. Choose rows with --lines.")
            return str(cells[0])
    return ""


def _written_unit(table: DataTable, index: int) -> str:
    cells = table.cells[:, index]
    first = next((cell for cell in cells[:200].tolist() if kind_of(cell) == "number"), "")
    in_cell = re.sub(r"^[\d\s.,+−-]+(?:[eEdD][+-]?\d+)?\s*", "", first)
    return table.headings[index].unit or (in_cell if is_unit(in_cell) else "") or _unit_beside(table, index)


def _is_difference(table: DataTable, heading: Heading) -> bool:
    return not table.is_own and temperature_unit(heading.unit) != "degF" and bool(_DIFFERENCE.search(heading.name))


def find_sensors(table: DataTable, taken: Collection[int], unit: str | None) -> list[int]:
    """The columns in a unit of temperature; failing those, the ones named like one; failing those, any with no unit."""
    free = [index for index in range(len(table.headings)) if index not in taken]
    if table.is_own and free:
        return [index for index in free if index > 0]
    units = {index: _written_unit(table, index) for index in free if table.kind(index) == "number"}
    headings = {index: table.headings[index] for index in units}
    in_degrees = [index for index in units if temperature_unit(units[index])]
    absolute = [index for index in in_degrees if not _is_difference(table, headings[index])]
    bare = [i for i, h in headings.items() if not (is_unit(units[i]) or h.names_time or h.names_counter)]
    named = [index for index in bare if headings[index].names_temperature]
    found = sorted(absolute + (named if unit else [])) if absolute else in_degrees or named or bare
    if not found:
        cause = f"found no temperatures in {table.listed(free)}" if free else "found no column besides the time"
        raise InputError(f"{cause}. Name them with --column, and their unit with --unit.")
    return found


def _suspect_marks(values: Floats, lines: Integers) -> list[str]:
    """A note for each value that loggers use for a fault, where it leaps away from the readings before or after."""
    lines, values = lines[np.isfinite(values)], values[np.isfinite(values)]
    steps = np.abs(np.diff(values))
    if steps.size < 5:
        return []
    leaps = np.flatnonzero(steps > max(10.0, 30 * float(np.quantile(steps, 0.75))))
    rows = np.union1d(leaps, leaps + 1)
    first = {values[row]: lines[row] for row in rows[np.isin(values[rows], _SUSPECT)][::-1]}
    return [
        f"{mark:g} on line {line} was kept, but looks like a fault (--missing={mark:g})" for mark, line in first.items()
    ]


def _settled_unit(table: DataTable, index: int, given: str | None) -> tuple[str | None, str]:
    """The unit of a column's readings, and where it came from."""
    written = _written_unit(table, index)
    unit = temperature_unit(written)
    if unit and given and unit != given:
        raise InputError(f"{table.listed([index])} is in {unit}, but --unit says {given}. Leave it out.")
    if unit and not given and _is_difference(table, table.headings[index]):
        return None, "a difference, so kept as written"
    if unit:
        return unit, f"in {unit}"
    if is_unit(written) and written != "-" and not given:
        raise InputError(f"{table.listed([index])} is in {written}, so it is no temperature. Choose another --column.")
    overruled = f", though the file says {written}" if is_unit(written) else ""
    return given, f"in {given} by --unit{overruled}" if given else "with no unit"


def read_sensor(table: DataTable, index: int, unit: str | None) -> Channel:
    unit, origin = _settled_unit(table, index, unit)
    numbers, _ = table.parsed(index, HOTTEST_READING)
    values, marks = numbers.values, list(numbers.marks[:4])
    if not table.is_own:
        is_mark = np.isin(values, NO_READING)
        marks += [f"{mark:g}" for mark in np.unique(values[is_mark])]
        values[is_mark] = np.nan
        if (wild := np.flatnonzero(np.abs(values) > _NO_TEMPERATURE)).size:
            line, value = table.lines[wild[0]], values[wild[0]]
            cure = f"Choose another --column, or pass --missing={value:.15g} if it marks no reading"
            raise InputError(f"line {line}: {value:.15g} in {table.listed([index])} is no temperature. {cure}.")
    note = f"temperature: {table.listed([index])}, {origin}"
    if absent := int(np.isnan(values).sum()):
        note += f"; {absent} missing" + (f" ({', '.join(marks)})" if marks else "")
    notes = note, *_suspect_marks(values, table.lines)
    return Channel(kelvin_from(values, unit, table.lines) if unit else values, unit, notes, numbers.decimal_comma)
