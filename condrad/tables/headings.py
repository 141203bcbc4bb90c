"""What a column's heading says: its name, its unit, and whether it is a time or a temperature."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

from condrad.errors import InputError
from condrad.tables.writing import unguarded
from condrad.units import to_si

_TIME_UNITS = {
    "ns": "ns|nanoseconds?",
    "us": "[uμ]s|[uμ]sec|micros|microseconds?",
    "ms": "ms|msecs?|millis|millisecs?|millise[ck]onde?[ns]?|millisekunden|мс",
    "s": "s|secs?|sek|seg|seconde?s?|sekunden?|segundos?|secondi|с|сек|秒|초",
    "min": "mins?|mn|minute[ns]?|minut[oi]s?|мин|分|分钟|분",
    "h": "h|hrs?|hours?|std|stunden?|heures?|horas|ч|小时",
    "day": "d|days?|tage|jours|d[ií]as",
    "h:min": "hh?:(?:mm|min)",
    "min:s": "(?:mm?|min):(?:ss?|sec)(?:[.,]\\w+)?",
}
# The degree sign, its look-alikes, and what is left of it after a wrong code page.
_DEGREE = r"(?:Â?[°º˚∘]|[?\ufffd]{1,2}|ï¿½|deg(?:rees?|r[eé]s?)?|grad(?:os)?)[ ._]*"
_TEMPERATURE_UNITS = {
    "degC": rf"(?:{_DEGREE})?(?:celsius|celcius|centigrade)|{_DEGREE}[CС]|(?-i:oC)|C°",
    "degF": rf"(?:{_DEGREE})?fahrenheit|{_DEGREE}F|(?-i:oF)|F°",
    "K": rf"(?:{_DEGREE})?kelvins?|{_DEGREE}[KК]",
}
_LETTERS = {"C": "degC", "F": "degF", "K": "K", "К": "K"}
_PARTS = {"d": 0.1, "c": 1e-2, "m": 1e-3, "u": 1e-6, "μ": 1e-6}
_OTHER_UNITS = re.compile(
    r"[uμm]?S/c?m|ntu|psu|ppb|dbm?|lsb|°Ra?|"
    r"% ?rh|rh ?%|[kmM]?(?:ohms?|Ω)|ppm|rpm|psi|(?:in|mm)Hg|lux|mph|[vm]?[ad]c|rad|°|-",
    re.I,
)
_KINDS_OF_UNIT = (
    "1", "m", "m2", "m3", "1/m", "s", "Hz", "kg", "K", "K/s", "K/m", "V", "A", "W", "J", "Pa", "m/s", "m3/s", "kg/s",
    "W/m", "W/m2", "W/kg", "W/(m K)", "m2/s", "kg/m3", "J/(kg K)", "J/(m3 K)",
)  # fmt: skip
BRACKET = re.compile(r"\[([^\[\]]*)\]|\(((?:[^()]|\([^()]*\))*)\)|\{([^{}]*)\}|<([^<>]*)>")
_TIME_NAME = re.compile(
    r"(?<![a-z])(?:time|date|zeit|temps(?![a-z])|tiempo|tempo(?![a-z])|tijd|tid(?![a-z])|czas|[cč]as(?![a-z])|aika"
    r"|elapsed|epoch|unix|duration|dauer|dur[eé]e|x_value)|(?:time|zeit)(?![a-z])|время|時間|时间|時刻|시간",
    re.I,
)
_TEMPERATURE_NAME = re.compile(
    r"temp(?!s\b|o\b)|therm|темп|温度|溫度|온도|θ|^(?:t|tc|rtd|pt100)(?![a-z])|(?-i:^T[a-z]{1,4}\d*$)", re.I
)
_OTHER_QUANTITY = re.compile(
    r"humid|feucht|press|druck|power|leistung|puissance|volt(?!a\b)|spannung|tension|current|strom\b|courant|resist"
    r"|widerstand|batter|flow|flux|durchfluss|speed|veloc|conduct|diffusiv|capacit|charge|force|strain|weight|altitude"
    r"|alarm|status|(?<![a-z])(?:rh|batt?|level|depth|tilt|mass|rate|duty|pwm|rssi|lux|co2|ph|adc|raw|counts?|pulses?"
    r"|flag|state|relay|serial|ticks?|trig(?:ger)?|type|total|model+|(?-i:^[PUIVR]$))(?![a-z])",
    re.I,
)
_DERIVED = re.compile(
    r"(?<![a-z])(?:alarm|status|flag|rate|modell?|std(?:ev|dev)?|sd|err(?:or)?|uncertainty|counts|adc)(?![a-z])|[(\[]raw",
    re.I,
)
_COUNTER_NAME = re.compile(
    r"(?:#|n[or°]?|num(?:ber)?|i|id|idx|index|scan|sweep|samples?|record|rec|row|line|point|step|count(?:er)?|reading"
    r"|frame|seq|time ?step|iteration|unnamed: 0)[ ._]*(?:#|n[or]|num(?:ber)?|id|index)?\.?",
    re.I,
)
_FACTOR = re.compile(r"(?<![a-z])[x×*] ?10|(?<![\w.])(?:0[.,]0*1|1/10+|10\^?-?\d*) ?(?:°|deg|m?s\b|[CK]\b)", re.I)
_LONGEST_HEADING = 500


def temperature_unit(text: str) -> str | None:
    """K, degC or degF, from any spelling of it."""
    text = tidy(text)
    spelt = (unit for unit, pattern in _TEMPERATURE_UNITS.items() if re.fullmatch(pattern, text, re.I))
    return _LETTERS.get(text.upper()) or next(spelt, None)


def degrees_of(text: str) -> tuple[str, float] | None:
    """A unit of temperature that may have a prefix, as that unit and the factor to it. Nobody logs megakelvins."""
    if unit := temperature_unit(text):
        return unit, 1.0
    found = re.fullmatch(r"((?i:milli)[- ]?|M ?(?=K)|[muμcd](?![CFcfk]$))(.+)", tidy(text))
    return (unit, _PARTS[found[1][0].lower()]) if found and (unit := temperature_unit(found[2])) else None


def is_scaled(text: str) -> bool:
    """True of `0.1 °C` and `x10`, which may mean a factor, its inverse or only the resolution."""
    return bool(_FACTOR.search(text))


def time_unit(text: str) -> str | None:
    """A unit of time as `condrad.units` spells it, or the layout `h:min` or `min:s`."""
    text = tidy(text).removesuffix(".")
    return next((unit for unit, pattern in _TIME_UNITS.items() if re.fullmatch(pattern, text, re.I)), None)


def size_in(unit: str, si_unit: str) -> float | None:
    """How many of `si_unit` make one `unit`; None if they are of different kinds. W/mK is read as W/(m K)."""
    unit = {"-": "1", "Å": "angstrom"}.get(unit, unit)
    top, slash, bottom = unit.partition("/")
    bracketed = f"{top}/({re.sub(r'(?<=[mg23])K$', ' K', bottom).replace('-K', ' K')})" if slash else unit
    for spelling in (unit, bracketed, temperature_unit(unit), time_unit(unit)):
        try:
            if spelling and re.match(r"1?[^\d.,+-]|1$", spelling):
                return to_si(f"1 {spelling}", si_unit)
        except InputError:
            continue
    return None


@lru_cache(maxsize=4096)
def is_unit(text: str) -> bool:
    if not text or len(text) > 30 or text.isdigit():
        return False
    if degrees_of(text) or time_unit(text) or _OTHER_UNITS.fullmatch(text):
        return True
    return any(size_in(text, kind) for kind in _KINDS_OF_UNIT)


def tidy(text: str) -> str:
    """One spelling for full-width and composed letters, without control characters or runs of spaces."""
    text = unicodedata.normalize("NFKC", text.replace("º", "°").replace("˚", "°"))
    return "".join(letter for letter in " ".join(text.split()) if letter.isprintable())


def bare_unit(cell: str) -> str:
    """A cell of a row of units, without its brackets."""
    found = BRACKET.fullmatch(cell := tidy(cell))
    return found[found.lastindex or 0].strip() if found else cell


@dataclass(frozen=True)
class Heading:
    """`text` is the heading as written, and `name` is what is left of it without the `unit`.

    `remarks` are the words over the same column in the other rows of the header.
    """

    text: str
    name: str
    unit: str = ""
    remarks: str = ""

    @property
    def stem(self) -> str:
        """The name without its brackets, which may hold a unit that is known only once the quantity is."""
        return BRACKET.sub("", self.name).strip()

    @property
    def names_time(self) -> bool:
        if self.names_counter or (not time_unit(self.unit) and is_unit(self.unit) and self.unit != "m"):
            return False
        if self.name == "t" or (self.name in ("T", "τ", "x", "X") and time_unit(self.unit)):
            return True
        return bool(_TIME_NAME.search(self.name) or (self.name.startswith(self.unit) and time_unit(self.unit)))

    @property
    def names_temperature(self) -> bool:
        is_named = _TEMPERATURE_NAME.search(self.name) or re.search("temp|therm", self.remarks, re.I)
        return bool(is_named) and not (self.names_time or self.names_other_quantity)

    @property
    def names_other_quantity(self) -> bool:
        """True of `Humidity` and `Thermal power`, but not of `Battery temperature`."""
        text = self.name if _OTHER_QUANTITY.search(self.name) or _TEMPERATURE_NAME.search(self.name) else self.remarks
        is_of_temperature = re.search(r"temp|thermo(?:co|el)|(?<![a-z])tc?(?=[\d_ ])", text, re.I)
        return self.names_derived or bool(_OTHER_QUANTITY.search(text) and not is_of_temperature)

    @property
    def names_derived(self) -> bool:
        """Something about a reading, and not the reading: `T1 std`, `Temp (raw)`."""
        return bool(_DERIVED.search(self.name))

    @property
    def may_be_temperature(self) -> bool:
        return not (self.names_time or self.names_counter or self.names_other_quantity)

    @property
    def names_counter(self) -> bool:
        return not self.unit and bool(_COUNTER_NAME.fullmatch(self.name))

    @property
    def is_telling(self) -> bool:
        """It could hardly be anything but the heading of a record's column."""
        return self.names_time or bool(degrees_of(self.unit))


def _without(text: str, start: int, end: int) -> str:
    before, after = text[:start].rstrip(" ,_/"), text[end:]
    if before.lower() == "temperature" and after.startswith(", "):  # COMSOL: the quantity, and then the probe.
        return after[2:]
    return " ".join(f"{before}{after}".split()).strip(" ,_") or text


def _name_and_unit(text: str, siblings: Sequence[str]) -> tuple[str, str]:
    if factor := _FACTOR.search(text):  # A scaled unit is left unknown, so that it is not taken for the plain one.
        return text, text[factor.start() :].rstrip(")]")
    brackets = [(found[found.lastindex or 0].strip(), found) for found in BRACKET.finditer(text)]
    brackets = [(unit.removeprefix("in "), found) for unit, found in reversed(brackets)]
    known = [(unit, found) for unit, found in brackets if is_unit(unit)]
    for unit, found in known:
        if len(unit) > 1:  # A single letter may be a thermocouple's type, so a unit that is spelt out comes first.
            return _without(text, *found.span()), unit
    for unit, pattern in _TEMPERATURE_UNITS.items():
        if spelt := re.search(rf"(?: in )?(?:(?<![a-z])|(?=°)|(?-i:(?=Deg)))(?:{pattern})(?![a-z/])", text, re.I):
            return _without(text, *spelt.span()), unit
    if known:
        return _without(text, *known[0][1].span()), known[0][0]
    for mark in re.finditer(r"/|,| in |_in_", text):
        stem, _, top = text[: mark.start()].rpartition(" ")
        if mark[0] == "/" and stem and is_unit(top) and is_unit(text[len(stem) + 1 :]):
            return stem.rstrip(" ,/"), text[len(stem) + 1 :]
        if mark[0] == "/" and stem and top in ("W", "J", "V", "mV", "uV"):
            return text, ""
        if mark.start() and is_unit(unit := bare_unit(text[mark.end() :])):
            return text[: mark.start()].strip(), unit
    last_word = re.fullmatch(r"(.+?)(?:[ _.-]+|(?<=[a-z])(?=[A-Z]))([^\W\d_]+)\.?", text)
    if last_word and _ends_in_unit(last_word[1], last_word[2], siblings):
        return last_word[1], last_word[2]
    if len(text) > 1 and time_unit(text) and text.lower() not in ("min", "std"):
        return text, text
    return text, time_unit_among(text)


def time_unit_among(text: str) -> str:
    """The unit in a phrase such as "minutes since start" or "time min total"."""
    words = re.findall(r"[^\W\d_]{2,}", text)
    words = words if _TIME_NAME.search(text) else [word for word in words[:1] if len(word) > 4]
    units = [word for word in words if time_unit(word) not in (None, "day")]
    return units[0] if len(units) == 1 else ""


def _ends_in_unit(stem: str, word: str, siblings: Sequence[str]) -> bool:
    """True of `temp_C` and `time_min`; false of `type K`, of `T_min`, and of `probe C` beside `probe B`."""
    if time_unit(word) or (word == "m" and stem != "T"):
        return stem == "t" or bool(_TIME_NAME.search(stem)) or (stem == "T" and word.lower() not in ("min", "std"))
    lettered = re.compile(rf"{re.escape(stem)}[ _.-]*[ABDEJ]", re.I)
    is_label = re.search(r"type?$", stem, re.I) or any(map(lettered.fullmatch, siblings))
    return (word.upper() in _LETTERS or word == "mK") and not is_label


def is_own_header(cells: Sequence[str]) -> bool:
    """The header that condrad writes, whose names need no interpreting."""
    return len(cells) > 1 and cells[0] == "time_s" and all(cell.endswith("_K") for cell in cells[1:])


def headings_of(cells: Sequence[str], units: Sequence[str] = ()) -> list[Heading]:
    """The headings in a row of names, with the row of units if there is one."""
    if is_own_header(cells):
        return [Heading(text, text[:-2], text[-1]) for text in map(unguarded, cells)]
    texts = [re.sub(r"^#+(?=[^\W\d])", "", tidy(unguarded(cell[:_LONGEST_HEADING]))) for cell in cells]
    headings = []
    for index, text in enumerate(texts):
        name, unit = _name_and_unit(text, texts)
        if (
            text in _LETTERS
            and len(letters := {other for other in texts if len(other) == 1} - {"t"}) > 1
            and letters <= {*_LETTERS}
        ):
            unit = text  # One temperature, in C and in F.
        below = bare_unit(units[index]) if index < len(units) else ""
        if below and below != "-" and (is_unit(below) or not unit):
            name, unit = (name if unit and text[-1] in ")]" else text), below
        headings.append(Heading(text, name or f"column{index + 1}", unit))
    return [
        replace(each, name=each.text or each.name, unit="") if _is_no_degree(each, headings) else each
        for each in headings
    ]


def _is_no_degree(heading: Heading, siblings: Sequence[Heading]) -> bool:
    """A lone letter is weak evidence: `P-1[c]` counts pulses, and `Charge (C)` is in coulombs."""
    if heading.unit.upper() not in _LETTERS or heading.names_temperature:
        return False
    if heading.unit.isupper():
        return bool(re.search("charge|capacit|force|count|pulse", heading.name, re.I))
    is_suffix = heading.text.endswith(heading.unit)
    has_capitals = any(other.unit == heading.unit.upper() for other in siblings)
    return heading.names_other_quantity or has_capitals or not (is_suffix or heading.text.islower())


def completed(headings: Sequence[Heading], other_row: Sequence[str]) -> list[Heading]:
    """Headings with the names and units that they lack taken from a second row, whose cells may span columns."""
    result, spanning = [], ""
    for heading, other in zip(headings, headings_of([*other_row, *[""] * len(headings)]), strict=False):
        if not heading.text and other.text:
            heading = other
        spanning = (other.unit or heading.unit) if other.text and other is not heading else spanning
        unit = other.unit or (spanning if heading.names_temperature else "")
        fits = time_unit(unit) if heading.names_time else temperature_unit(unit)
        result.append(replace(heading, unit=unit) if fits and not heading.unit else heading)
    return result
