"""Records with known answers."""

import numpy as np
from scipy.signal import lfilter

from condrad.cases.case import load_case
from condrad.estimation.rigs.hot_wire.quadrupole import Heater
from condrad.thermograms.thermogram import Thermogram
from tests.support import REFERENCE, reference_thermogram

CONDUCTIVITY, CAPACITY, POWER, AMBIENT = 0.22, 6.11e5, 18.0, 873.15
DISTANCES = {"wire": 0.0, "tc1": 0.010, "tc2": 0.015}
IDEAL = {"record.ideal": True}
RIG = {
    "rig.power": POWER,
    "rig.wire": {"radius": "0.25 mm", "volumetric_heat_capacity": 3.7e6},
    "rig.sensors": DISTANCES,
}


def wire_record(*sensors, times=None, start=0.0, resistance=0.0, heating_time=None, extra=0.0):
    """The quadrupole model, which test_quadrupole.py holds to mpmath."""
    times = np.arange(801.0) if times is None else times
    heater = Heater(POWER, heating_time, 0.25e-3, np.pi * 0.25e-3**2 * 3.7e6)
    rises = {name: heater.rise(times - start, DISTANCES[name], CONDUCTIVITY, CAPACITY, resistance) for name in sensors}
    return Thermogram(times, {name: AMBIENT + rise + extra for name, rise in rises.items()})


def noise(size, seed, correlation=0.0, std=0.01):
    shocks = np.random.default_rng(seed).normal(0, std, size)
    shocks[1:] *= np.sqrt(1 - correlation**2)
    return lfilter([1], [1, -correlation], shocks)


def noisy(record, seed, correlation=0.0, std=0.01):
    columns = enumerate(record.temperatures.items())
    return Thermogram(
        record.times,
        {name: values + noise(values.size, [seed, row], correlation, std) for row, (name, values) in columns},
    )


def reference(name, **overrides):
    return Thermogram(*reference_thermogram(name)), load_case(REFERENCE / f"{name}.toml", overrides)


def values(estimate):
    return {name: parameter.value for name, parameter in estimate.parameters.items()}


def warned(estimate, words):
    return any(words in warning for warning in estimate.warnings)
