"""Numbers, units and names as a reader expects them in print."""

import math
import re

_RAISED = str.maketrans("0123456789-", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻")
_CUSTOMARY = {"m": ("mm", 1e3), "m^2/s": ("mm^2/s", 1e6), "J/(m^3 K)": ("MJ/(m^3 K)", 1e-6)}
"""The unit in which a laboratory quotes an SI one, and the factor to it."""
CELSIUS_ZERO = 273.15


def typeset(unit: str) -> str:
    """W/(m^2 K) becomes W/(m²·K), and 1/m becomes m⁻¹."""
    unit = re.sub(r"^1/([A-Za-z]+)$", r"\1^-1", "" if unit == "1" else unit)
    return re.sub(r"\^(-?\d+)", lambda power: power[1].translate(_RAISED), unit).replace(" ", "·")


def customary(unit: str) -> tuple[str, float]:
    """The typeset unit in which to show a quantity, and the factor from SI to it."""
    shown, factor = _CUSTOMARY.get(unit, (unit, 1.0))
    return typeset(shown), factor


def power_of_ten(exponent: int) -> str:
    return f" × 10{str(exponent).translate(_RAISED)}" if exponent else ""


def figure_text(value: float, digits: int = 4) -> str:
    """A number to so many significant digits, with a true minus sign and a power of ten where it needs one."""
    if not math.isfinite(value):
        return str(value).replace("inf", "∞")
    mantissa, _, exponent = f"{float(f'{value:.{digits}g}'):.{max(digits, 5)}g}".partition("e")
    return mantissa.replace("-", "−") + power_of_ten(int(exponent or 0))


def amount(value: float, unit: str, digits: int = 4) -> str:
    """An SI value in its customary unit: 0.008 m is "8 mm"."""
    shown, factor = customary(unit)
    return f"{figure_text(factor * value, digits)} {shown}".rstrip()


def both_scales(kelvin: float, decimals: int = 1) -> str:
    return f"{kelvin:.{decimals}f} K ({kelvin - CELSIUS_ZERO:.{decimals}f} °C)".replace("-", "−")


def with_unit(name: str, unit: str) -> str:
    """The label of an axis or a column, for a typeset unit."""
    return f"{name} ({unit})" if unit else name


def raised(text: str) -> str:
    """Plain text with its units and powers of ten typeset."""
    text = re.sub(r"(?<![^\s(])-?\d(?:\.\d+)?e[-+]\d\d(?![\w.]\w)", lambda found: figure_text(float(found[0]), 6), text)
    text = re.sub(r"(?<=\s)1/([mK])\b", r"\1^-1", text.replace("+/-", "±").replace("/(m K)", "/(m·K)"))
    return re.sub(r"(?<=[msK])\^(-?\d)( (?=K))?", lambda unit: unit[1].translate(_RAISED) + "·" * bool(unit[2]), text)


def sentence(message: str) -> str:
    return raised(message) + ("" if message.endswith((".", "?", "!")) else ".")
