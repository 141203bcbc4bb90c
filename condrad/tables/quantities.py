"""The unit in a heading, read by someone who knows which quantity the column holds."""

import re
from collections.abc import Iterator
from itertools import product

from condrad.errors import InputError
from condrad.tables.headings import BRACKET, Heading, is_unit, size_in

_METER_SUFFIX = re.compile(r"(?<=[VAW])[ _]?(?:dc|ac|rms|eff)$", re.I)  # As a multimeter writes: VDC, mA rms.
_NEVER_MEGA = ("V", "A", "W", "W/m", "W/(m K)")  # In a laboratory, MV and MW/(M K) can only mean milli.
_IN_CAPITALS = {
    "M": ["m"], "MM": ["mm"], "CM": ["cm"], "UM": ["um"], "ΜM": ["um"], "NM": ["nm"], "MK": ["m K"], "CMK": ["cm K"],
    "S": ["s"], "MS": ["ms"], "H": ["h"], "MIN": ["min"], "G": ["g"], "KG": ["kg"], "KGK": ["kg K"], "KW": ["kW"],
    "KJ": ["kJ"], "PA": ["Pa"], "KPA": ["kPa"], "HPA": ["hPa"], "BAR": ["bar"], "MBAR": ["mbar"], "UV": ["uV"],
    "MW": ["mW", "MW"], "MJ": ["mJ", "MJ"], "MPA": ["mPa", "MPa"],
}  # fmt: skip


def _size(spelling: str, si_unit: str) -> float | None:
    """A unit all in capitals or all in small letters is read if only one way of writing it fits the quantity."""
    spelling = _METER_SUFFIX.sub("", spelling)
    has_no_case = (spelling.isupper() or spelling.islower()) and len(spelling) < 30
    is_milli = has_no_case and si_unit in _NEVER_MEGA and re.match("M[VAW]", spelling.upper())
    if not is_milli and ((size := size_in(spelling, si_unit)) or not has_no_case):
        return size
    parts = [_IN_CAPITALS.get(part, [part]) for part in re.split(r"([^\W\d_]+)", spelling.upper())]
    if is_milli:
        parts[1] = ["m" + parts[1][0][1:]]
    sizes = {size_in("".join(way), si_unit) for way in product(*parts)} - {None}
    return sizes.pop() if len(sizes) == 1 else None


def _spellings(heading: Heading) -> Iterator[str]:
    if heading.unit:
        yield heading.unit
    for found in BRACKET.finditer(heading.text):
        yield found[found.lastindex or 0].strip()
    yield from (heading.text[mark.end() :].strip() for mark in re.finditer("^[^/]*?(?:/| in |,)", heading.text))
    words = re.split(r"[_ ]+", heading.text)
    for first in range(1, len(words)):  # flux_kW_m2, absorption_per_cm
        top, *bottom = ["1" if word == "per" else word for word in words[first:]]
        yield " ".join(words[first:])
        yield f"{top}/{' '.join(word for word in bottom if word != '1')}"
    if len(words) == 1 and len(heading.text) > 1:
        yield heading.text  # Watts


def stated_size(heading: Heading, si_unit: str) -> float | None:
    """The factor from a column's numbers to `si_unit`, if its heading states a unit of that kind."""
    return next(filter(None, (_size(spelling, si_unit) for spelling in _spellings(heading) if spelling)), None)


def unit_written(heading: Heading) -> str:
    """Whatever stands in a heading where a unit would, known or not."""
    words = re.split(r"[_ ]+", heading.text)
    bracket = BRACKET.search(heading.text) or re.search("(?<=/).+", heading.text)
    last = words[-1] if len(words) > 1 and (len(words[-1]) > 1 or words[-1] in "VAW") and is_unit(words[-1]) else ""
    return heading.unit or (bracket[0] if bracket else "") or ("" if last in ("min", "std") else last)


def size_of_heading(heading: Heading, si_unit: str) -> float:
    """The factor from a column's numbers to `si_unit`: 1 if the heading names no unit."""
    if size := stated_size(heading, si_unit):
        return size
    if unread := unit_written(heading):
        wanted = "no unit, or %" if si_unit == "1" else f"a unit like {si_unit}"
        raise InputError(f"column '{heading.text}' is in '{unread}', but needs {wanted}. Correct its heading.")
    return 1.0
