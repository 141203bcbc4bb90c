"""Dates and clock times, in the spellings of loggers and spreadsheets, turned into seconds."""

import datetime
import re
from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from condrad.arrays import Floats, Integers
from condrad.errors import InputError
from condrad.tables.notes import Guess

DAY = 86400.0
DATE_ORDERS = ("dmy", "mdy", "ymd")
_ZONES = {
    "Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "BST": 1, "WEST": 1, "CET": 1, "MEZ": 1, "CEST": 2, "MESZ": 2, "EET": 2,
    "EEST": 3, "JST": 9, "EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7,
}  # fmt: skip
_STAMP = re.compile(
    r"(?P<date>.*?)(?<![\d:])(?P<hour>\d{1,4}):(?P<minute>\d\d?)"
    r"(?::(?P<second>\d\d?))?(?:[.,](?P<fraction>\d+)|:(?P<milli>\d{3}))?"
    r"\s*(?:(?P<half>[ap])\.?\s?m\.?)?"
    rf"\s*(?P<zone>{'|'.join(_ZONES)})?\s*(?P<offset>[+-]\d\d?(?::?\d\d)?)?(?P<after>,?\s[^:]*)?",
    re.I,
)
_MINUS = ("-", "−")
# A spreadsheet shows a duration of a day or more as a date just after the start of its calendar.
_DAY_ZERO = {1899: datetime.date(1899, 12, 30), 1900: datetime.date(1899, 12, 31), 1904: datetime.date(1904, 1, 1)}
_COMPACT = re.compile(r"(\d{4})-?(\d\d)-?(\d\d)[T _-]?(\d\d)[-.]?(\d\d)[-.]?(\d\d(?:\.\d+)?Z?)")
_MONTHS = (
    "jan|ene|gen", "feb|f[eé]v", "mar|mär|mrz", "apr|avr|abr", "ma[yig]|mei", "jun|juin|giu", "jul|juil|lug",
    "aug|ao[uû]|ago", "sep|set", "o[ck]t|ott|out", "nov", "d[eé][cz]|dic",
)  # fmt: skip
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+", re.I)
_NUMERIC_DATE = re.compile(r"(\d{1,4})(?:[-/年년]|\. ?) ?(\d\d?)(?:[-/月월]|\. ?) ?(\d{1,4})[.日일]?")
_NAMED_DATE = re.compile(r"(?:(\d{1,4})[-/. ]*)?([^\W\d_]{3,10})[-/. ]*(\d\d?(?!\d))?[-/, ]*(\d\d|\d{4})?")

# The year, month and day that a date could mean, under each order that its spelling allows.
type _Meanings = dict[str, tuple[int, int, int]]


@lru_cache(maxsize=4096)
def _meanings(text: str) -> _Meanings:
    text = _WEEKDAY.sub("", text.strip(" ,_-@").removesuffix("T"))
    if found := _NUMERIC_DATE.fullmatch(text):
        first, middle, last = map(int, found.groups())
        if len(found[1]) == 4:
            return dict.fromkeys(DATE_ORDERS, (first, middle, last))
        if len(found[1]) == 3 or len(found[3]) not in (2, 4):
            return {}
        year_last = {"dmy": (last, middle, first), "mdy": (last, first, middle)}
        return year_last | ({"ymd": (first, middle, last)} if len(found[3]) == len(found[1]) == 2 else {})
    if found := _NAMED_DATE.fullmatch(text):
        month = next((index for index, start in enumerate(_MONTHS, 1) if re.match(start, found[2], re.I)), None)
        numbers = [int(part) for part in (found[1], found[3], found[4]) if part]
        if month and len(numbers) == 2:
            year, day = numbers if numbers[0] > 31 else numbers[::-1]
            return dict.fromkeys(DATE_ORDERS, (year, month, day))
    return {}


def _match(text: str) -> re.Match[str] | None:
    if ":" not in text and (compact := _COMPACT.fullmatch(text)):
        text = "{}-{}-{} {}:{}:{}".format(*compact.groups())
    elif not text.isascii():  # Chinese, Japanese and Korean put the half of the day first.
        text = re.sub(r"(?:上午|午前|오전) ?(.*)", r"\1 AM", re.sub(r"(?:下午|午後|오후) ?(.*)", r"\1 PM", text))
    return _STAMP.fullmatch(text) if len(text) < 80 else None


def _date_of(found: re.Match[str]) -> str:
    if found["date"] in _MINUS:
        return ""
    return found["date"] + found["after"] if found["after"] else found["date"]


def clock_kind(text: str) -> str | None:
    """`date`, `clock`, `stamp` (a date with its clock time), or None for any other text."""
    found = _match(text)
    if found is None:
        return "date" if _meanings(text) else None
    return "clock" if not _date_of(found) else "stamp" if _meanings(_date_of(found)) else None


def _seconds_of_day(found: re.Match[str], layout: str | None) -> float:
    """Raises ValueError for a time that no clock shows."""
    before, hours, minutes, seconds, fraction, milli, half, zone, offset, _ = found.groups()
    date, sign = ("", -1) if before in _MINUS else (before, 1)
    hour, minute, second = int(hours), int(minutes), int(seconds or 0)
    if minute > 59 or second > 60 or (half and hour > 12) or (date and hour > 24):
        raise ValueError
    if seconds is None and (fraction or layout == "min:s") and not date:
        hour, minute, second = 0, hour, minute
    if half:
        hour = hour % 12 + 12 * (half in "pP")
    if zone:
        hour -= _ZONES[zone.upper()]
    if offset:
        digits = offset[1:].replace(":", "")
        ahead = 60 * int(digits) if len(digits) < 3 else 60 * int(digits[:-2]) + int(digits[-2:])
        minute -= ahead if offset[0] == "+" else -ahead
    return sign * (3600 * hour + 60 * minute + second + float("0." + (fraction or milli or "0")))


def _day_number(text: str, order: str) -> float:
    try:
        year, month, day = _meanings(text)[order]
        return datetime.date(year + (0 if year > 99 else 2000 if year < 70 else 1900), month, day).toordinal()
    except (KeyError, ValueError):
        return np.nan


def _days_of_duration(date: str) -> float:
    """NaN for a real date."""
    year = _meanings(date).get("dmy", (0,))[0]
    if year not in _DAY_ZERO:
        return np.nan if date else 0.0
    return (
        float(np.nanmin([np.inf, *(_day_number(date, order) for order in DATE_ORDERS)])) - _DAY_ZERO[year].toordinal()
    )


def _with_dates(
    dates: list[str], which: Integers, seconds: Floats, lines: Integers, order: str | None
) -> tuple[Floats, str]:
    """Add the days, in the one order of day and month that makes sense of them all."""
    orders = [order] if order else DATE_ORDERS
    days = {name: np.array([_day_number(date, name) for date in dates])[which] for name in orders}
    times = {name: (day - day[0]) * DAY + seconds for name, day in days.items() if not np.isnan(day).any()}
    if not times:
        row = max(int(np.isnan(day).argmax()) for day in days.values())
        cure = f"in the order {order}. Check --date-order" if order else "like those above it. Correct it"
        raise InputError(f"line {lines[row]}: '{dates[which[row]].strip()}' is not a date {cure}.")
    if all(np.array_equal(time, next(iter(times.values()))) for time in times.values()):
        return next(iter(times.values())), ""
    unbroken = [name for name, time in times.items() if np.abs(np.diff(time)).max() < DAY]
    if unbroken and all(np.array_equal(times[name], times[unbroken[0]]) for name in unbroken):
        return times[unbroken[0]], f"dates read as {unbroken[0]}, since another order leaves gaps (--date-order)"
    if "dmy" in times and re.match(r"\d+\. ?\d+\. ?\d{4}", dates[0]):
        return times["dmy"], Guess("assumed that dates with points put the day first (--date-order)")
    raise InputError(
        f"line {lines[0]}: the date '{dates[0].strip()}' could be {' or '.join(times)}. Choose with --date-order."
    )


def elapsed_seconds(
    cells: Iterable[str], lines: Integers, layout: str | None, order: str | None
) -> tuple[Floats, list[str]]:
    """Seconds from the first of `cells`, and notes on how they were understood. Durations with a sign stay as written.

    `layout` says whether 12:30 is `h:min` or `min:s`, and `order` is one of `DATE_ORDERS`.
    """
    seconds, which = np.zeros(len(lines)), np.zeros(len(lines), dtype=np.int64)
    dates: dict[str, int] = {}
    period = DAY
    for row, cell in enumerate(cells):
        found = _match(cell)
        date = _date_of(found) if found else cell
        try:
            seconds[row] = _seconds_of_day(found, layout) if found else 0.0
            if date and not _meanings(date):
                raise ValueError
        except ValueError:
            raise InputError(f"line {lines[row]}: '{cell[:40]}' is not a time. Correct it.") from None
        if found and not (date or found["second"] or found["half"]):
            if not (found["fraction"] or layout in ("h:min", "min:s")):
                raise InputError(f"line {lines[row]}: '{cell}' could be h:min or min:s. Choose with --time-unit.")
            period = 3600.0 if found["fraction"] or layout == "min:s" else DAY
        which[row] = dates.setdefault(date, len(dates))
    if "" in dates and len(dates) > 1 and np.isfinite(days := [*map(_days_of_duration, dates)]).all():
        seconds, note = seconds + DAY * np.array(days)[which], ""
    elif any(dates):
        seconds, note = _with_dates(list(dates), which, seconds, lines, order)
    else:
        turns = np.cumsum(np.diff(seconds, prepend=seconds[0]) < -0.75 * period) * (seconds.max() <= period)
        seconds = seconds + period * turns
        note = f"the clock passes {'midnight' if period == DAY else 'the hour'}" if turns[-1] else ""
    is_signed = not any(dates) and seconds.min() < 0
    return np.round(seconds - (0 if is_signed else seconds[0]), 9), [note] if note else []
