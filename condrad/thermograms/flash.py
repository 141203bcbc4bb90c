"""The records of laser-flash instruments: a detector's signal, and what the file states about the shot."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from condrad.errors import InputError
from condrad.tables.cells import kind_of
from condrad.tables.columns import columns_in_si
from condrad.tables.headings import is_unit, temperature_unit
from condrad.tables.quantities import stated_size
from condrad.tables.settings import HeaderValue, header_values
from condrad.tables.sources import TableSource
from condrad.tables.table import DataTable, kelvin_from, table_in

SENSOR = "rear"

_LONGEST_STEP = 0.1  # Seconds. A flash is sampled faster than this, and a logger of thermocouples seldom is.
_CELLS = re.compile(r"[\s;]+|,(?=[^,]*\.)")
_SECTION = re.compile(r'"?##\s*(\w[\w ]*)')
_SIGNAL_NAME = re.compile(r"dete[ck]tor|signal|(?<![a-z])(?:rise|rear|ir)(?![a-z])", re.I)
_COMPUTED = re.compile(r"model|fit|calc|theor|pulse|laser", re.I)
_ARBITRARY = re.compile(r"a\.? ?u\b|arb|counts|digits|norm", re.I)

# Each quantity's unit, and its names in a header, the better first: Netzsch gives the thickness hot and cold.
_STATED = {
    "thickness": ("m", ["thickness t", "(sample )?thickness( rt)?|(proben)?dicke"]),
    "diameter": ("m", ["(sample )?diameter|durchmesser"]),
    "temperature": ("K", ["sample temperature", "(test |furnace |shot )?temperature?"]),
    "pulse": ("s", ["(laser )?pulse( ?(width|length|duration))?"]),
    "diffusivity": ("m^2/s", ["(thermal )?diffusivity", "thermal diffusivity t"]),
}


def _in_si(value: HeaderValue, unit: str) -> float | None:
    if unit != "K":
        return value.in_si(unit)
    degrees = temperature_unit(value.heading.unit)
    return float(kelvin_from(np.array([value.number]), degrees, np.array([value.line]))[0]) if degrees else None


def stated_in(header: Sequence[str]) -> dict[str, Any]:
    """The values that stand above the data with their units. An instrument writes 0 for what it was not told."""
    values, stated = list(header_values(header)), dict[str, Any]()
    for quantity, (unit, names) in _STATED.items():
        found = (_in_si(value, unit) for name in names for value in values if re.fullmatch(name, value.key))
        if first := next((number for number in found if number and number > 0), None):
            stated[quantity] = first
    return stated


def note_on(stated: dict[str, Any]) -> list[str]:
    parts = [f"{key} {stated[key]:.6g} {unit}" for key, (unit, _) in _STATED.items() if key in stated]
    if "pulse_shape" in stated:
        parts.append(f"a measured pulse of {len(stated['pulse_shape'])} points")
    return [f"the file states: {', '.join(parts)}"] if parts else []


def _table_on(source: TableSource, lines: Sequence[int], options: dict[str, Any]) -> DataTable:
    return table_in(source, lines=lines, **{key: value for key, value in options.items() if key != "lines"})


def _netzsch(source: TableSource, options: dict[str, Any]) -> tuple[DataTable, dict[str, Any]] | None:
    """Proteus writes sections under lines like ##Detector_data, in the language's own separator and decimal mark."""
    starts = [(index, found[1].lower()) for index, line in enumerate(source.lines) if (found := _SECTION.match(line))]
    ends = [*(index for index, _ in starts[1:]), len(source.lines)]
    sections = [(name, start, end) for (start, name), end in zip(starts, ends, strict=False)]
    signals = [(start + 2, end) for name, start, end in sections if re.match("detector([_ ]data)? *$", name)]
    pulses = [(start + 2, end) for name, start, end in sections if re.match("(laser[_ ])?pulse([_ ]data)? *$", name)]
    if not signals and any(name.startswith(("shot_data", "general_information")) for name, _, _ in sections):
        holds = "only the laser's pulse" if pulses else "no detector's signal"
        raise InputError(f"this export from Proteus holds {holds}. Export the shot's detector signal.")
    if not signals:
        return None
    if len(signals) > 1 and not options["lines"]:
        ranges = ", ".join(f"{first} {last}" for first, last in signals[:6])
        raise InputError(f"it holds {len(signals)} shots. Choose one with --lines: {ranges}.")
    first, last = options["lines"] or signals[0]
    shot = max((start for name, start, _ in sections if name.startswith("shot_data") and start < first), default=0)
    after = min(
        (start for name, start, _ in sections if name.startswith("shot_data") and start > first), default=ends[-1]
    )
    header = [
        line
        for name, start, end in sections
        if shot <= start < after and not re.search("layer|detector|pulse", name)
        for line in source.lines[start:end]
    ]

    def table_between(first: int, last: int) -> DataTable:
        top = max((start for start, _ in starts if start < first), default=0)
        alone = replace(source, lines=[*[""] * top, *source.lines[top:]])
        return _table_on(alone, (first, last), options)

    stated = stated_in(header)
    if pulse := next((lines for lines in pulses if shot < lines[0] <= after), None):
        shape = table_between(*pulse)
        stated["pulse_shape"] = np.column_stack(columns_in_si(shape, [(1, "s"), (2, "")]))
    return table_between(first, last), stated


def _under_a_temperature(source: TableSource, options: dict[str, Any]) -> tuple[DataTable, dict[str, Any]] | None:
    """A .dat file: the furnace's °C alone on the first line, then seconds, the signal and a column not needed.

    The instrument has taken the baseline off the signal.
    """
    top = next((index for index, line in enumerate(source.lines) if line.strip()), None)
    if top is None or not re.fullmatch(r"-?\d+(?:[.,]\d+)?", cell := source.lines[top].strip(' \t;,"')):
        return None
    below = [_CELLS.split(line.strip(" \t;,")) for line in source.lines[top + 1 : top + 4] if line.strip(" \t;,")]
    if not below or not all(len(row) in (2, 3) and {*map(kind_of, row)} == {"number"} for row in below):
        return None
    table = _table_on(source, options["lines"] or (top + 2, len(source.lines)), options)
    steps, degrees = np.diff(table.numbers(1)), float(cell.replace(",", "."))
    is_shaped = len(below[0]) == 3 or source.path.suffix.lower() == ".dat"
    if not (is_shaped and steps.size and 0 < np.median(steps) < _LONGEST_STEP) or cell == str(len(table)):
        return None
    time, signal, *others = table.headings
    headings = (replace(time, name="time", unit="s"), replace(signal, name="detector"), *others)
    note = f"a laser-flash record, under the furnace's temperature in degC on line {top + 1}"
    temperature = kelvin_from(np.array([degrees]), "degC", np.array([top + 1]))[0]
    stated = {"temperature": float(temperature), "baseline": 0.0}
    return replace(table, headings=headings, notes=(*table.notes, note)), stated


def flash_table(source: TableSource, options: dict[str, Any]) -> tuple[DataTable, dict[str, Any]] | None:
    """The table and the stated values, if the file has the layout of a flash instrument."""
    return _netzsch(source, options) or _under_a_temperature(source, options)


def find_signal(table: DataTable, taken: Collection[int], is_expected: bool) -> int | None:
    """The column of a detector's signal.

    Unless one `is_expected`, its heading must show it, and the file must have no column in a unit of temperature.
    """
    free = [index for index in range(len(table.headings)) if index not in taken and table.kind(index) == "number"]
    others = [index for index in free if stated_size(table.headings[index], "K") is None]
    others = [i for i in others if not (table.headings[i].names_time or table.headings[i].names_counter)]
    measured = [index for index in others if not _COMPUTED.search(table.headings[index].name)]
    named = [index for index in measured if _SIGNAL_NAME.search(table.headings[index].name)]
    has_degrees = any(stated_size(table.headings[index], "K") for index in free)
    if not is_expected:
        texts = {index: table.headings[index] for index in named}
        sure = [
            i for i, h in texts.items() if stated_size(h, "V") or (_ARBITRARY.search(h.text) and not is_unit(h.unit))
        ]
        has_named = any(table.headings[index].names_temperature for index in measured if index not in sure)
        return sure[0] if len(sure) == 1 and not (has_degrees or has_named) else None
    if has_degrees and not named:
        return None
    if len(found := named or measured) != 1:
        raise InputError(f"cannot tell which of {table.listed(free)} is the detector's signal. Name it with --column.")
    return found[0]
