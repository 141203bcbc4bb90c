"""Properties that change too sharply with temperature for the rules that size the cells."""

import math
import warnings
from collections.abc import Iterator, Mapping
from contextlib import suppress

import numpy as np

from condrad.cases.consistency import laws_of
from condrad.cases.problem import Problem
from condrad.errors import CondradError
from condrad.materials.laws import Constant, Law, Table

_MOST_CHANGE = math.log(2.0)
"""Of a property's logarithm over the run's temperatures, up and down together."""
_MOST_CHANGE_IN_A_TENTH = math.log(1.15)
"""The same within any tenth of those temperatures."""
_SAMPLES = 400


def sharp_laws(problem: Problem, ranges: Mapping[str, tuple[float, float]]) -> Iterator[tuple[str, str, Law]]:
    """Region, key and law of each property that is sharp between its region's lowest and highest temperatures."""
    for region, material in problem.regions.items():
        for key, law in laws_of(material, problem.radiation != "none"):
            if not isinstance(law, Constant):
                edges = np.linspace(*ranges[region], 21)
                change = accumulated_change(law, edges)
                if change[-1] > _MOST_CHANGE or (change[2:] - change[:-2]).max() > _MOST_CHANGE_IN_A_TENTH:
                    yield region, key, law


def accumulated_change(law: Law, temperatures: np.ndarray) -> np.ndarray:
    """How far the law's logarithm has gone up and down, from the lowest of the `temperatures` to each."""
    low, high = max(temperatures.min(), 1e-3), max(temperatures.max(), 1e-3)
    knots = np.array(law.temperatures if isinstance(law, Table) else [low]).clip(low, high)
    samples = np.union1d(np.linspace(low, high, _SAMPLES), knots)
    values = np.ones(len(samples))
    with warnings.catch_warnings(action="ignore"), suppress(CondradError):  # The run reports a law that fails.
        values = values * law(samples)
    logarithms = np.log(np.maximum(values, 1e-6 * values.max() or 1.0))
    return np.interp(temperatures, samples, np.append(0, np.abs(np.diff(logarithms)).cumsum()))
