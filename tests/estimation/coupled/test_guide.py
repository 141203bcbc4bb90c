"""The Laplace solution and the finite-element solver share no numerics, so each checks the other."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from condrad import simulate
from condrad.estimation.coupled.guide import Guide
from condrad.estimation.coupled.sample import Sample
from condrad.estimation.rigs import analysis_of
from condrad.estimation.rigs.hot_wire.quadrupole import Heater

FAINT_WIRE = {"rig__power": 2e-3, "output_interval": 2}
BODY = {"radius": "0.25 mm", "conductivity": 11, "volumetric_heat_capacity": 3.7e6, "emissivity": 0.8}
CONTACTS = [
    {"between": ["front_plate", "sample"], "resistance": 4e-3},
    {"between": ["rear_plate", "backing"], "resistance": 9e-3},
]
FRONT = {"table": [[0, "700 degC"], [250, "700.01 degC"], [600, "700.006 degC"]]}


def guided(case, sensors, rows, times, medium, moved=None):
    """With `moved` values of constants, which the guide reaches from a tenth of the way."""
    temperature, analysis = case.initial_temperature, analysis_of(case.rig.kind)
    nudged = [case.with_constants({key: old + (new - old) / 10}) for key, (old, new) in (moved or {}).items()]
    first, *others = (analysis.outline(one, sensors, temperature) for one in (case, *nudged))
    emission = np.array([Sample(case.sample, 0, temperature).emission])
    return Guide(first, rows, times, others)(np.array([medium]), emission, np.full((1, len(others)), 10.0))[0]


def guide_error(case):
    thermogram = simulate(case).thermogram
    sensors, times = thermogram.sensors, thermogram.times[1::3]
    rows = np.repeat(range(len(sensors)), times.size)
    medium = Sample(case.sample, 0, case.initial_temperature).medium
    found = guided(case, sensors, rows, np.tile(times, len(sensors)), medium).reshape(len(sensors), -1)
    exact = np.array([thermogram[name][1::3] - case.initial_temperature for name in sensors])
    return (np.abs(found - exact).max(axis=1) / exact.max(axis=1)).max()


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("wire_hot_light", FAINT_WIRE | {"rig__wire__contact_resistance": 0.3, "rig__heating_time": 301}),
        ("wire_hot_light", FAINT_WIRE | {"sample__absorption": 0.2, "rig__walls__outer__heat_transfer_coefficient": 9}),
        ("wire_rosseland", FAINT_WIRE),
        ("plane_hot", {"rig__flux": 0.04, "rig__contacts": CONTACTS, "sample__refractive_index": 1.4}),
        ("plane_hot", {"rig__front_temperature": FRONT}),
        ("plane_alumina", {}),
        ("cylinder_cryolite", {"rig__heating_rate": 1e-6, "initial_temperature": "1200 K", "duration": 3000}),
    ],
)
def test_it_is_the_limit_of_the_solver_for_small_rises(lab, name, changes):
    assert guide_error(lab.case(name, solver__accuracy="fine", **changes)) < 3e-4


def test_a_thermocouple_in_a_scattering_sample_takes_up_radiation(lab):
    changes = {"sample__absorption": 0.1, "rig__sensors__tc2__body": BODY, "rig__dimension": 2, "duration": 200}
    assert guide_error(lab.case("wire_hot_light", **FAINT_WIRE, **changes)) < 0.01


@given(st.floats(0.03, 30), st.floats(5, 6.5), st.floats(7, 10), st.floats(0.01, 1))
def test_a_very_opaque_sample_only_conducts(lab, conductivity, log_capacity, log_extinction, absorbed):
    case, times = lab.wire(rig__sample_radius=5, initial_temperature="300 K"), np.geomspace(2, 1000, 20)
    extinction = 10**log_extinction
    medium = [conductivity, 10**log_capacity, absorbed * extinction, extinction]
    found = guided(case, ["tc1"], np.zeros(20, dtype=int), times, medium)
    exact = Heater(20, None, 2.5e-4, np.pi * 2.5e-4**2 * 3.7e6).rise(times, 0.01, *medium[:2])
    assert found == pytest.approx(exact, abs=2e-4 * 20 / conductivity)


def test_it_follows_lengths_and_the_power_exactly(lab):
    case, rows, times = lab.wire(), np.repeat([0, 1], 10), np.tile(np.geomspace(5, 900, 10), 2)
    moved = {"rig.sensors.tc1": (0.01, 0.0113), "rig.sample_radius": (0.06, 0.051), "rig.power": (20, 23)}
    other = case.with_constants({key: new for key, (_, new) in moved.items()})
    arguments = ["tc1", "tc2"], rows, times, [0.3, 4e5, 20, 900]
    assert guided(case, *arguments, moved) == pytest.approx(guided(other, *arguments), abs=1e-9)
