"""Finding a record's temperatures among the columns of its table."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from condrad.arrays import Floats, Integers
from condrad.errors import InputError
from condrad.tables.cells import kind_of
from condrad.tables.headings import Heading, degrees_of, is_scaled, is_unit, temperature_unit
from condrad.tables.notes import Guess
from condrad.tables.table import HOTTEST_READING, DataTable, kelvin_from

# What loggers write for no reading. The first are no temperature in any unit; the second could be one.
NO_READING = (-999, -999.9, -999.99, -888.88, -6999, -7999, -9999, -9999.9, -99999, -32768, 9999, 9999.9, 32767, 99999)
_SUSPECT = (-99, -99.9, -99.99, -127, -200, -270, 0, 85, 888.8, 999, 999.9, 3276.7)
_NO_TEMPERATURE = 1e5
_DIFFERENCE = re.compile(r"[Δ∆]|(?-i:\bdT)|delta|(?<![a-z])(?:rise|diff(?:erence)?)(?![a-z])", re.I)
_THERMOCOUPLE = re.compile(r"(?<![a-z])tc(?![a-z])|thermo(?:couple|element)", re.I)
_LAST_WORD = re.compile(r"[ _]([mμuk]?[VW]|mA|k?[Oo]hms?|[hkM]?Pa|mbar)$")  # Units that are no sensor's name or place.
_LABELS = frozenset("AJS")  # A probe's letter or a thermocouple's type, which are also units.
_LEAST_SWING = 2.0  # Kelvin from row to row, which is more than noise or mains hum gives.
_START_OF_A_RISE = 2.0  # Kelvin. A difference starts below this, and no laboratory's own temperature does.
_COLDEST_TYPE_K = 73.0  # Kelvin; the usual end of its range.


@dataclass(frozen=True, eq=False)
class Channel:
    """A column's readings, of one `kind`: `kelvin`, a `rise` in kelvin, or `unitless` and as written."""

    readings: Floats
    kind: str
    notes: tuple[str, ...]
    decimal_comma: bool


def _unit_beside(table: DataTable, index: int) -> str:
    """The unit from a neighbouring column that repeats it on every row."""
    is_spoken_for = index > 1 and table.kind(index - 2) == "number" and not table.headings[index - 2].names_time
    for other in (index + 1,) if is_spoken_for else (index + 1, index - 1):
        if 0 <= other < len(table.headings) and is_unit(first := str(table.cells[0, other])):
            cells, name = table.cells[:, other], table.headings[other].name
            changed = (cells != cells[0]) & (cells != "")
            is_headed = re.search("unit|einheit", name, re.I) or (not table.headings[other].text and other > index)
            if re.search("type?$|status|flag|alarm", name, re.I) or first == "-":
                continue
            if not (temperature_unit(first) or (is_headed and first not in _LABELS and not changed.any())):
                continue
            if changed.any():
                line = table.lines[changed.argmax()]
                raise InputError(f"line {line}: the unit in column {other + 1} changes. Choose rows with --lines.")
            return first
    return ""


def written_unit(table: DataTable, index: int) -> str:
    cells = table.cells[:, index]
    first = next((cell for cell in cells[:200].tolist() if kind_of(cell) == "number"), "")
    in_cell = re.sub(r"^[\d\s.,+−-]+(?:[eEdD][+-]?\d+)?\s*", "", first)
    heading = table.headings[index]
    last = _LAST_WORD.search(heading.name)
    in_name = last[1] if last and (len(last[1]) > 1 or not heading.names_temperature) else ""
    return heading.unit or (in_cell if is_unit(in_cell) else "") or _unit_beside(table, index) or in_name


def _is_difference(heading: Heading) -> bool:
    return bool(_DIFFERENCE.search(heading.name))


def _counts_rows(table: DataTable, index: int) -> bool:
    """Whole numbers in steps of one, from 0 or 1, or from anywhere in a first column."""
    cells = table.cells[:200, index].tolist()
    if not all(cell.isdecimal() and len(cell) < 18 for cell in cells) or (index and int(cells[0]) > 1):
        return False
    return bool((np.diff([int(cell) for cell in cells]) == 1).all())


def find_sensors(table: DataTable, taken: Collection[int], unit: str | None) -> tuple[list[int], list[str]]:
    """The columns in a unit of temperature, or else those named like one, and notes.

    Failing both, they are the columns that show no sign of being anything else, which is a guess among several.
    """
    free = [index for index in range(len(table.headings)) if index not in taken]
    if table.is_own and (own := [index for index in free if index > 0]):
        return own, []
    units = {index: written_unit(table, index) for index in free if table.kind(index) == "number"}
    headings = {index: table.headings[index] for index in units}
    in_degrees = [index for index in units if degrees_of(units[index])]
    in_degrees = [index for index in in_degrees if not headings[index].names_derived] or in_degrees
    absolute = [index for index in in_degrees if not _is_difference(headings[index])]
    bare = [
        index
        for index, heading in headings.items()
        if (not is_unit(units[index]) and heading.may_be_temperature) or _is_label(heading, units[index])
    ]
    named = [index for index in bare if headings[index].names_temperature]
    if found := sorted(absolute + (named if unit else [])) if absolute else in_degrees or named:
        return found, []
    found = [index for index in bare if not _counts_rows(table, index)] or bare[-1:]
    if not found:
        table.refuse_formulas(free)
        cause = f"found no temperatures in {table.listed(free)}" if free else "found no column besides the time"
        raise InputError(f"{cause}. Name them with --column, and their unit with --unit.")
    guess = Guess(f"assumed that {table.listed(found)} are all temperatures; no unit or name says so (--column)")
    return found, [guess] * (len(found) > 1)


def _is_label(heading: Heading, unit: str) -> bool:
    return unit in _LABELS and heading.names_temperature


def _suspect_marks(values: Floats, lines: Integers) -> list[str]:
    """A warning for each value that loggers use for a fault, where it leaps away from the readings before or after."""
    lines, values = lines[np.isfinite(values)], values[np.isfinite(values)]
    steps = np.abs(np.diff(values))
    if steps.size < 5:
        return []
    leaps = np.flatnonzero(steps > max(10.0, 30 * float(np.quantile(steps, 0.75))))
    rows = np.union1d(leaps, leaps + 1)
    first = {values[row]: lines[row] for row in rows[np.isin(values[rows], (*_SUSPECT, *NO_READING))][::-1]}
    return [
        Guess(f"{mark:g} on line {line} was kept, but looks like a fault (--missing={mark:g})")
        for mark, line in first.items()
    ]


def _sawtooth(values: Floats, column: str) -> list[str]:
    """A warning if the readings swing widely and come round every few rows, as several channels in one column do."""
    values = values[np.isfinite(values)][:600]
    swing = np.abs(np.diff(values)).mean() if len(values) > 5 else 0.0
    for period in range(2, min(9, len(values) // 3 + 1)) if swing > _LEAST_SWING else ():
        if np.abs(values[period:] - values[:-period]).mean() < swing / 5:
            return [Guess(f"{column} repeats every {period} rows; if channels take turns in it, give each a column")]
    return []


def _settled_unit(table: DataTable, index: int, given: str | None) -> tuple[str | None, float, list[str]]:
    """The unit of a column's readings, the factor to it, and warnings. What the file states beats the option."""
    written, heading, column = written_unit(table, index), table.headings[index], table.listed([index])
    if degrees := degrees_of(written):
        if given and degrees[0] != given and not (_is_difference(heading) and "degF" not in (given, degrees[0])):
            stated = degrees[0] if degrees[1] == 1 else written
            raise InputError(f"{column} is in {stated}, but --unit says {given}. Leave it out.")
        return *degrees, []
    if is_unit(written) and written != "-" and not _is_label(heading, written):
        raise InputError(f"{column} is in {written}, so it is no temperature. Choose another --column.")
    if given and (is_scaled(written) or _is_label(heading, written)):
        return given, 1.0, [Guess(f"assumed that {column} is plainly in {given}, though it says '{written}'")]
    if heading.names_other_quantity:
        return given, 1.0, [Guess(f"{column} is read as a temperature, though its heading names something else")]
    return given, 1.0, []


def _readings(table: DataTable, index: int, largest: float, note: str) -> Channel:
    numbers, _ = table.parsed(index, largest)
    values, marks = numbers.values, list(numbers.marks[:4])
    if not table.is_own and largest <= HOTTEST_READING:
        is_mark = np.isin(values, NO_READING)
        marks += [f"{mark:g}" for mark in np.unique(values[is_mark])]
        values[is_mark] = np.nan
    if absent := int(np.isnan(values).sum()):
        note += f"; {absent} missing" + (f" ({', '.join(marks)})" if marks else "")
    return Channel(values, "unitless", (note,), numbers.decimal_comma)


def read_signal(table: DataTable, index: int) -> Channel:
    return _readings(table, index, np.inf, f"detector's signal: {table.listed([index])}, as written")


def read_sensor(table: DataTable, index: int, given: str | None) -> Channel:
    unit, factor, notes = _settled_unit(table, index, given)
    heading, column, written = table.headings[index], table.listed([index]), written_unit(table, index)
    channel = _readings(table, index, HOTTEST_READING / factor, "")
    values = factor * channel.readings
    if not table.is_own and (wild := np.flatnonzero(np.abs(values) > _NO_TEMPERATURE)).size:
        line, value = table.lines[wild[0]], channel.readings[wild[0]]
        cure = f"Choose another --column, or pass --missing={value:.15g} if it marks no reading"
        raise InputError(f"line {line}: {value:.15g} in {column} is no temperature. {cure}.")
    notes += _suspect_marks(channel.readings, table.lines)
    notes += [] if table.is_own else _sawtooth(values, column)
    first = next(iter(values[np.isfinite(values)][:1]), np.nan)
    is_stated, is_difference = bool(degrees_of(written)), _is_difference(heading)
    origin = f"in {unit if factor == 1 else written}" + " by --unit" * (not is_stated)
    if unit and is_difference and abs(first) < _START_OF_A_RISE:
        kind, origin, values = "rise", f"a difference {origin}", values * (5 / 9 if unit == "degF" else 1.0)
    elif unit is None or (is_difference and not given and not table.is_own and unit != "degF"):
        kind, origin = "unitless", "a difference, so kept as written" if unit else "with no unit"
    else:
        kind, values = "kelvin", kelvin_from(values, unit, table.lines)
        if re.search(r"[(\[]K[)\]]", heading.text) and _THERMOCOUPLE.search(heading.name) and first < _COLDEST_TYPE_K:
            notes.append(Guess(f"assumed that K in {column} is its unit, and not the thermocouple's type"))
    return replace(
        channel, readings=values, kind=kind, notes=(f"temperature: {column}, {origin}{channel.notes[0]}", *notes)
    )
