"""Whether radiation lets a method that assumes conduction alone be trusted."""

import math

from condrad.cases.case import Case

_HOT_WIRE_METHODS = ("e1", "e2", "iso-8894-2", "log-slope", "distance")


def validity_scales(case: Case) -> dict[str, float]:
    """The numbers that decide validity, by name, at the initial temperature."""
    return {}


def validity_warnings(case: Case, method: str, sensor: str | None, temperature: float) -> list[str]:
    """Why `method` is biased for this case at `temperature` (K), by the limits of Penazzi 2022."""
    sample = case.sample
    if method not in _HOT_WIRE_METHODS or sample is None or sample.conductivity is None or not sample.spectrum:
        return []
    stark = sample.stark_number(temperature)
    if math.isfinite(stark) and stark < 0.1:
        return [f"The Stark number is {stark:.2g}, below 0.1: radiation may bias the conductivity by more than 2 %."]
    return []
