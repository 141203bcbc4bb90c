"""The start of heating, the baseline, and which column is which sensor."""

import contextlib
import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from condrad.errors import CondradError, InputError
from condrad.fitting import fit
from condrad.thermograms.thermogram import Thermogram
from tests.estimation.records import AMBIENT, CAPACITY, CONDUCTIVITY, RIG, noisy, reference, values, warned, wire_record

TIMES = np.arange(1001.0)


def assert_covers(estimate, rel):
    for name, truth in (("conductivity", CONDUCTIVITY), ("volumetric_heat_capacity", CAPACITY)):
        parameter = estimate.parameters[name]
        assert parameter.value == pytest.approx(truth, rel=rel)
        assert parameter.value == pytest.approx(truth, abs=3.5 * parameter.std)


@pytest.mark.parametrize("start", [4, 30, 300])
@pytest.mark.parametrize("drift", [0, 1e-3, -1e-3])
def test_the_wire_shows_the_start(start, drift):
    record = noisy(wire_record("wire", "tc1", times=TIMES, start=start, extra=drift * TIMES), start)
    assert fit(record, RIG, "e2", sensor="tc1").start_s == start


@pytest.mark.parametrize("start", [20.5, 60, 200])
@pytest.mark.parametrize("std", [0, 0.01])
def test_a_remote_sensor_shows_it_by_its_shape(start, std):
    estimate = fit(noisy(wire_record("tc1", times=TIMES, start=start), 3, std=std), RIG, "e2")
    assert estimate.start_s == pytest.approx(start, abs=1.5)
    assert warned(estimate, "--start")
    assert values(estimate)["volumetric_heat_capacity"] == pytest.approx(CAPACITY, rel=0.02)


@pytest.mark.parametrize("start", [None, "200 s"])
def test_drift_is_removed_and_its_doubt_counted(start):
    record = noisy(wire_record("tc1", times=TIMES, start=200, extra=1e-3 * TIMES), 5)
    estimate = fit(record, RIG, "e2", start=start)
    assert_covers(estimate, 0.02)
    assert estimate.budget["record.drift"]["conductivity"] > estimate.budget["noise"]["conductivity"]
    kept = fit(record, RIG, "e2", start=200, baseline="constant", window=(100, 800))
    assert values(kept)["conductivity"] < 0.95 * CONDUCTIVITY


def test_a_slow_contact_is_no_late_start():
    estimate = fit(wire_record("tc1", resistance=8), RIG, "e1")
    assert estimate.start_s == 0
    assert values(estimate)["contact_resistance"] == pytest.approx(8, rel=1e-3)


@pytest.mark.parametrize("origin", [-100.0, 1.7e9])
def test_clocks_that_do_not_begin_at_zero(origin):
    record = wire_record("tc1", times=TIMES, start=100 * (origin < 0))
    estimate = fit(Thermogram(TIMES + origin, record.temperatures), RIG, "e1")
    assert estimate.start_s == max(origin, 0)
    assert values(estimate)["conductivity"] == pytest.approx(CONDUCTIVITY, rel=1e-5)


def test_a_record_without_its_baseline():
    record = wire_record("tc1", times=np.arange(100.0, 801))
    with pytest.raises(InputError, match="initial_temperature"):
        fit(record, RIG, "e1")
    for estimate in (fit(record, RIG | {"initial_temperature": f"{AMBIENT} K"}, "e1"), fit(record, RIG, "e2")):
        assert values(estimate)["volumetric_heat_capacity"] == pytest.approx(CAPACITY, rel=1e-4)


def test_differences_need_no_unit_but_lag_does():
    record = wire_record("tc1", extra=-AMBIENT)
    estimate = fit(Thermogram(record.times, record.temperatures, frozenset({"tc1"})), RIG, "e2")
    assert warned(estimate, "assumed to be in K or degC")
    assert estimate.mean_temperature is None
    record, case = reference("cylinder_cryolite")
    with pytest.raises(InputError, match="--unit"):
        fit(Thermogram(record.times, record.temperatures, frozenset(record.sensors)), case, "lag")


def test_lone_names_pair_up_and_several_are_never_guessed():
    record = wire_record("tc1", "tc2")
    lone = Thermogram(record.times, {"CH3": record["tc2"]})
    one_sensor = RIG | {"rig.sensors": {"probe": 0.015}}
    for estimate in (fit(lone, one_sensor), fit(lone, RIG, sensor="tc2"), fit(record, one_sensor, sensor="tc2")):
        assert values(estimate)["volumetric_heat_capacity"] == pytest.approx(CAPACITY, rel=1e-4)
    for thermogram, case in ((record, RIG), (lone, RIG), (record, one_sensor)):
        with pytest.raises(InputError, match="several"):
            fit(thermogram, case)
    with pytest.raises(InputError, match=r"rig\.sensors\.tc2"):
        fit(record, RIG | {"rig.sensors": {"tc1": 0.01}}, sensor="tc2")


@settings(max_examples=80)
@given(
    st.sampled_from(["e1", "e2", "iso-8894-2", "log-slope", "distance", "transmittance", "lag"]),
    st.integers(1, 60),
    st.integers(0, 10**6),
    st.sampled_from([-5.0, 0.0, 7.0]),
    st.sampled_from([None, (3, 9), (0, 1e9)]),
)
def test_any_record_gives_strict_json_or_a_message(method, size, seed, origin, window):
    generator = np.random.default_rng(seed)
    steps = generator.choice([0, 0.3, 1]) * generator.exponential(1, size) ** 3 + generator.normal(0, 0.1, size)
    outer = 300 + np.cumsum(steps).round(generator.integers(0, 4))
    inner = 300 + 0.4 * (np.append(outer[:2], outer)[:size] - 300)
    inner[generator.random(size) < generator.choice([0, 0.3])] = np.nan
    name = {"transmittance": "plane_alumina", "lag": "cylinder_cryolite"}.get(method, "wire_absorbing")
    columns = {"front": outer, "rear": inner, "edge": outer, "centre": inner, "tc1": inner}
    with contextlib.suppress(CondradError):
        estimate = fit(Thermogram(origin + np.arange(size), columns), reference(name)[1], method, window=window)
        assert json.loads(json.dumps(estimate.to_json(), allow_nan=False))["method"] in str(estimate)
