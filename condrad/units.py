"""Quantities written as text, such as "20 W/m" or "0.2 W/(m K)", turned into SI numbers.

Pint would do this, but building its registry takes longer than a whole hot-wire run.
"""

import math
import re
from functools import lru_cache

import numpy as np

from condrad.errors import InputError

# A unit is its size in SI and its powers of metre, kilogram, second, kelvin, ampere and mole.
type _Unit = tuple[float, tuple[float, ...]]


def _unit(size: float, m: int = 0, kg: int = 0, s: int = 0, k: int = 0, a: int = 0, mol: int = 0) -> _Unit:
    return size, (m, kg, s, k, a, mol)


_PREFIXES = {"G": 1e9, "M": 1e6, "k": 1e3, "h": 1e2, "d": 0.1, "c": 1e-2, "m": 1e-3, "u": 1e-6, "n": 1e-9, "p": 1e-12}
_PREFIXED = {
    "m": _unit(1, m=1),
    "g": _unit(1e-3, kg=1),
    "s": _unit(1, s=1),
    "Hz": _unit(1, s=-1),
    "K": _unit(1, k=1),
    "A": _unit(1, a=1),
    "mol": _unit(1, mol=1),
    "J": _unit(1, m=2, kg=1, s=-2),
    "cal": _unit(4.184, m=2, kg=1, s=-2),
    "W": _unit(1, m=2, kg=1, s=-3),
    "V": _unit(1, m=2, kg=1, s=-3, a=-1),
    "Pa": _unit(1, m=-1, kg=1, s=-2),
    "bar": _unit(1e5, m=-1, kg=1, s=-2),
    "L": _unit(1e-3, m=3),
}
_PLAIN = {
    "1": _unit(1),
    "%": _unit(0.01),
    "min": _unit(60, s=1),
    "h": _unit(3600, s=1),
    "day": _unit(86400, s=1),
    "in": _unit(0.0254, m=1),
    "ft": _unit(0.3048, m=1),
    "angstrom": _unit(1e-10, m=1),
    "degC": _unit(1, k=1),
    "degF": _unit(5 / 9, k=1),
    "atm": _unit(101325, m=-1, kg=1, s=-2),
    "Torr": _unit(101325 / 760, m=-1, kg=1, s=-2),
}
_WORDS = {
    "meter": "m", "metre": "m", "millimeter": "mm", "millimetre": "mm", "centimeter": "cm", "centimetre": "cm",
    "micron": "um", "micrometer": "um", "micrometre": "um", "inch": "in", "inches": "in", "second": "s", "sec": "s",
    "minute": "min", "hour": "h", "hr": "h", "kelvin": "K", "celsius": "degC", "fahrenheit": "degF", "degc": "degC",
    "degf": "degF", "watt": "W", "joule": "J", "volt": "V", "ampere": "A", "amp": "A", "pascal": "Pa",
    "torr": "Torr", "percent": "%",
}  # fmt: skip
_ZERO_IN_KELVIN = {"K": 0.0, "degC": 273.15, "degF": 459.67 * 5 / 9}
_SPELLING = str.maketrans(
    {"µ": "u", "μ": "u", "°": "deg", "º": "deg", "℃": "degC", "℉": "degF", "−": "-", "⁻": "-", "¹": "1", "²": "2"}
    | {"³": "3", "⁴": "4", "·": " ", "⋅": " ", "*": " ", "\u00a0": " ", "\u202f": " "}
)
_QUANTITY = re.compile(r"\s*([-+]?(?:(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|inf(?:inity)?\b|nan\b))\s*(.*?)\s*", re.I | re.S)
_TOKEN = re.compile(r"[\s.]*(?:([(/])|([A-Za-z%]+|1|\))(?:\^?(-?\d(?:\.\d)?))?)")
_LONGEST_TEXT = 100


def _symbol(word: str) -> _Unit:
    for name in (word, _WORDS.get(word.lower()), _WORDS.get(word.lower().removesuffix("s"))):
        if name in _PLAIN:
            return _PLAIN[name]
        if name in _PREFIXED:
            return _PREFIXED[name]
        if name and name[0] in _PREFIXES and name[1:] in _PREFIXED:
            size, powers = _PREFIXED[name[1:]]
            return _PREFIXES[name[0]] * size, powers
    raise InputError(f"'{word}' is not a known unit")


@lru_cache(maxsize=256)
def _parse_unit(text: str) -> _Unit:
    """A slash divides by the one factor or bracket that follows it."""
    product, sign = _unit(1), 1
    outer: list[tuple[_Unit, int]] = []
    position = 0
    while position < len(text):
        token = _TOKEN.match(text, position)
        if token is None or (token[2] == ")" and not outer):
            raise InputError(f"cannot read the unit '{text}'")
        position = token.end()
        if token[1] == "/":
            sign = -1
        elif token[1] == "(":
            outer.append((product, sign))
            product, sign = _unit(1), 1
        else:
            if token[2] == ")":
                factor, (product, sign) = product, outer.pop()
            else:
                factor = _symbol(token[2])
            power = sign * float(token[3] or 1)
            powers = tuple(old + power * new for old, new in zip(product[1], factor[1], strict=True))
            product, sign = (product[0] * factor[0] ** power, powers), 1
    if outer or sign < 0:
        raise InputError(f"cannot read the unit '{text}'")
    return product


def _split(value: object, example: str) -> tuple[float, str]:
    """The finite number and the unit, which is empty for a bare number."""
    if isinstance(value, str) and len(value) <= _LONGEST_TEXT:
        text = re.sub(r"deg\s+", "deg", value.replace("**", "^").translate(_SPELLING))
        if re.match(r"\s*[-+]?\d+,\d", text):
            raise InputError(f"'{value}' has a comma in its number; write a decimal point")
        found = _QUANTITY.fullmatch(re.sub(r"\^\((-?\d)\)", r"^\1", text))
        if found is None:
            raise InputError(f"'{value}' is not a number with a unit, such as {example}")
        number, unit = float(found[1]), found[2]
    elif isinstance(value, int | float | np.integer | np.floating) and not isinstance(value, bool):
        number, unit = (float(value) if -1e308 < value < 1e308 else math.inf), ""
    else:
        raise InputError(f"expected a number or a string such as {example}, not {str(value)[:40]}")
    if not math.isfinite(number):
        raise InputError(f"{str(value)[:40]} is not a finite number")
    return number, unit


def to_si(value: object, unit: str) -> float:
    """A bare number, taken as SI, or a string in any unit of the same kind as the SI `unit` ("1" for none).

    Degrees count as differences here; `to_kelvin` reads a temperature.
    """
    example = '"0.5"' if unit == "1" else f'"1 {unit}"'
    number, given = _split(value, example)
    if not given:
        return number
    try:
        size, powers = _parse_unit(given)
    except (InputError, OverflowError, ZeroDivisionError) as error:
        raise InputError(f"{error}; write it like {example}") from None
    if powers != _parse_unit(unit)[1]:
        wanted = "no unit" if unit == "1" else f"a unit like {unit}"
        raise InputError(f"'{value}' has the wrong unit; it needs {wanted}")
    if not math.isfinite(number * size):
        raise InputError(f"{value} is not a finite number")
    return number * size


class Kelvin(float):
    """An absolute temperature whose unit has been settled, so that it may be passed on without one."""


def to_kelvin(value: object) -> Kelvin:
    """An absolute temperature. It needs its unit, since 20 could be either."""
    if isinstance(value, Kelvin):
        return value
    number, unit = _split(value, '"20 degC"')
    if not unit:
        raise InputError(f'a temperature needs its unit: write "{number:g} degC" or "{number:g} K"')
    unit = {"C": "degC", "F": "degF"}.get(unit) or _WORDS.get(unit.lower(), unit)
    if unit not in _ZERO_IN_KELVIN:
        raise InputError(f"'{value}' has the wrong unit; a temperature is in K, degC or degF")
    kelvin = number * _parse_unit(unit)[0] + _ZERO_IN_KELVIN[unit]
    if kelvin < 0:
        raise InputError(f"'{value}' is below absolute zero")
    return Kelvin(kelvin)
