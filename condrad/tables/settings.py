"""What the lines above a table say about it: units, a list of its channels, and values such as the interval."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from condrad.tables.cells import CLOCKS, kind_of
from condrad.tables.headings import Heading, bare_unit, headings_of, is_unit, temperature_unit, time_unit
from condrad.tables.quantities import stated_size

MOST_SETTINGS = 400  # Lines. Instruments write a few dozen.
_LONGEST_SETTING = 300

_WORD_FOR_UNIT = r"(?:units?|einheit|unit[eé]s?|scale)"
_UNIT_SETTING = re.compile(
    rf'[#%"\s]*(?P<subject>[^\t",;:=]*?)[ _]?(?P<word>{_WORD_FOR_UNIT}(?: of (?P<of>\w+))?)?'
    r'(?P<mark>"?\s*[:=,;\t][":=,;\s]*|(?(word) +|(?!)))(?P<unit>[^\s",;][^\t",;]*?)[",;\s]*',
    re.I,
)
_IN_A_SENTENCE = re.compile(r"\b(temp[a-z]*|time)s?(?: (?:are |is )?in |\s*[(\[])([\w°]+(?: [\w°]+)?)", re.I)
_VALUE_SETTING = re.compile(
    r'[#%"\s]*(?P<name>[^\W\d][^\t",;:=]*?)"?\s*[:=,;\t][":=,;\s]*'
    r"(?P<number>\d+:\d\d:\d\d(?:\.\d+)?|[-+]?(?:\d+(?:[.,]\d*)?|\.\d+)(?:[eE][-+]?\d+)?)"
    r'[",;\s]*(?P<unit>[^\d\s",;:.][^\t",;]*|1/s)?(?:[",;\s].*)?'
)
_CHANNEL = re.compile(r'[#%\["\s]*(?:series|channel|chan|ch|kanal|column|col|spalte)[\s_#.,;]*(\d+)\b(.*)', re.I)
_ABOUT_CHANNEL = re.compile(r"\W*(identification|name|label|quantity|parameter|units?|range)\s*[:=,;\t]\s*(.+)", re.I)


@dataclass(frozen=True)
class HeaderValue:
    """A line such as `Thickness/mm,2.0` or `Interval: 500 ms`. `line` counts from 1."""

    heading: Heading
    number: float
    line: int

    @property
    def key(self) -> str:
        """Its name in small letters, with single spaces between the words."""
        return " ".join(re.findall(r"[^\W_]+", self.heading.name.casefold()))

    def in_si(self, si_unit: str) -> float | None:
        """None unless it states a unit of that kind."""
        size = stated_size(self.heading, si_unit)
        return None if size is None else size * self.number


def header_values(lines: Sequence[str]) -> Iterator[HeaderValue]:
    for line, text in enumerate(lines[:MOST_SETTINGS], start=1):
        if found := _VALUE_SETTING.fullmatch(text[:_LONGEST_SETTING]):
            heading, parts = headings_of([found["name"]])[0], found["number"].replace(",", ".").split(":")
            unit = "s" if len(parts) > 1 else bare_unit(found["unit"] or "") or heading.unit
            number = sum(float(part) * 60**place for place, part in enumerate(reversed(parts)))
            yield HeaderValue(replace(heading, unit=unit), number, line)


def is_unit_setting(line: str) -> bool:
    """It says "unit", so it cannot be a row of headings."""
    found = _UNIT_SETTING.fullmatch(line[:_LONGEST_SETTING])
    return bool(found and found["word"] and is_unit(bare_unit(found["unit"])))


def _spoken_of(subject: str, unit: str, headings: Sequence[Heading]) -> list[int]:
    """The columns that a setting of this unit is about."""
    if namesakes := [index for index, heading in enumerate(headings) if heading.name.casefold() == subject.casefold()]:
        return namesakes
    about = Heading(subject, subject)
    if time_unit(unit) and about.names_time:
        return [index for index, heading in enumerate(headings) if heading.names_time]
    if not temperature_unit(unit) or not re.fullmatch(r"|temp[a-z.]*|y|display|measurement|engineering", subject, re.I):
        return []
    named = [index for index, heading in enumerate(headings) if heading.names_temperature]
    return named or [index for index, heading in enumerate(headings) if heading.text and heading.may_be_temperature]


def declared_units(headings: Sequence[Heading], lines: Sequence[str]) -> Iterator[tuple[int, int, str]]:
    """Line, column and unit, where "Time unit: min" or "Temperature = °C" speaks for a heading that has none."""
    for index, line in enumerate(lines[:MOST_SETTINGS]):
        found = _UNIT_SETTING.fullmatch(line[:_LONGEST_SETTING])
        if found and is_unit(unit := bare_unit(found["unit"])) and (found["word"] or found["subject"]):
            if not found["word"] and len(unit) == 1 and not re.match("temp|time", found["subject"], re.I):
                continue  # "TC1: K" gives a thermocouple's type.
            for column in _spoken_of(found["of"] or found["subject"].strip(), unit, headings):
                if not headings[column].unit:
                    yield index, column, unit
        elif len(line) < _LONGEST_SETTING and not re.search(r"\d", line):
            for subject, words in _IN_A_SENTENCE.findall(line):
                units = (unit for unit in (words.strip(), words.split()[0]) if len(unit) > 1 and is_unit(unit))
                for column in _spoken_of(subject.lower(), unit := next(units, ""), headings):
                    if unit and not headings[column].unit:
                        yield index, column, unit


def _channels(lines: Sequence[str]) -> dict[int, tuple[int, Heading]]:
    """By its number, each channel that is described on a line or in a section of its own, and that line."""
    channels: dict[int, tuple[int, Heading]] = {}
    number = None
    for index, line in enumerate(line[:_LONGEST_SETTING] for line in lines[:MOST_SETTINGS]):
        if found := _CHANNEL.match(line):
            cells = (cell.strip(' "') for cell in re.split(r"[\t;]|,(?! )", found[2].lstrip(":=]-. ")))
            name = next((cell for cell in cells if kind_of(cell) == "text"), "")
            channels.setdefault(number := int(found[1]), (index, headings_of([name])[0] if name else Heading("", "")))
        elif line.lstrip().startswith("["):
            number = None
        elif number is not None and (found := _ABOUT_CHANNEL.match(line)):
            (first, heading), text = channels[number], found[2].strip(' ",;\t')
            if not found[1].lower().startswith(("unit", "range")):
                heading = (
                    heading
                    if heading.text
                    else replace(named := headings_of([text])[0], unit=named.unit or heading.unit)
                )
            elif is_unit(unit := re.sub(r"^[-+\d.,\s]+", "", text)):
                heading = replace(heading, unit=unit)
            channels[number] = first, heading
    return {number: channel for number, channel in channels.items() if channel[1].text or channel[1].unit}


def listed_channels(lines: Sequence[str], kinds: Sequence[str]) -> dict[int, tuple[int, Heading]]:
    """By column, the line and heading from a list of channels, if it has one entry for each column of readings."""
    channels = _channels(lines)
    if not channels or len(channels) != max(channels) - min(channels) + 1:
        return {}
    after_clock = max((index + 1 for index, kind in enumerate(kinds) if kind in CLOCKS), default=1)
    readings = [index for index, kind in enumerate(kinds) if kind == "number" and index >= after_clock]
    for columns in (range(len(kinds)), readings):
        if len(columns) == len(channels):
            return {column: channels[number] for column, number in zip(columns, sorted(channels), strict=True)}
    return {}
