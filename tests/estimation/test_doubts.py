"""The flaws of a record one by one: the drive, spikes, the operations on a curve, and the noise of means."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import toeplitz

from condrad import InputError, fit, simulate
from condrad.estimation.records.curves import SmoothCurve, nodes_up_to
from condrad.estimation.records.outliers import outliers
from condrad.estimation.statistics.noise import NoiseSpectrum
from condrad.thermograms.noise import lagged, sampled
from condrad.thermograms.thermogram import Drive, Thermogram
from tests.estimation.records import CAPACITY, CONDUCTIVITY, IDEAL, POWER, RIG, noisy, values, warned, wire_record
from tests.support import reference_case

TIMES = np.arange(-100.0, 801)
UNPOWERED = {key: value for key, value in RIG.items() if key != "rig.power"}


def with_drive(record, watts, unit="W/m"):
    return replace(record, drive=Drive(np.where(record.times >= 0, watts, 0.0), unit))


@pytest.mark.parametrize("method", ["e1", "e2", "coupled"])
def test_a_history_of_the_power_is_simulated_and_fitted(method):
    history = {"table": [[0, 0], [40, 0], [40, 12], [300, 15], [300, 24], [500, 21], [500, 0]]}
    changes = {"rig.dimension": 1, "radiation.model": "none", "rig.power": history, "duration": 700}
    case = reference_case("wire_absorbing", changes | IDEAL | {"rig.sample_radius": 0.3, "solver.accuracy": "fine"})
    estimate = fit(simulate(case).thermogram, case, method, sensor="tc1")
    truth = case.to_table()["sample"]
    assert estimate.start_s == 40
    for name in ("conductivity", "volumetric_heat_capacity"):
        assert values(estimate)[name] == pytest.approx(truth[name], rel=2e-3)


@pytest.mark.parametrize("method", ["e2", "iso-8894-2", "log-slope"])
def test_a_measured_power_that_creeps_is_allowed_for(method):
    corners = np.append(0, np.geomspace(1, 800, 20))
    table = np.column_stack([corners, 20 + 0.3 * np.log1p(corners / 2)])
    steady = reference_case(
        "wire_absorbing",
        {"rig.dimension": 1, "radiation.model": "none", "output_interval": 1, "duration": 800, "rig.sample_radius": 0.3}
        | IDEAL,
    )
    record = sampled(simulate(steady.with_values({"rig.power": {"table": table.tolist()}})).thermogram, 1, 50)
    record = with_drive(record, 0.2 * np.interp(record.times, *table.T), "W")
    options = {"sensor": "wire" if method == "log-slope" else "tc1", "start": 0}
    expected = fit(simulate(steady).thermogram, steady, method, **options)
    found = fit(record, replace(steady, rig=replace(steady.rig, power=None, length=0.2)), method, **options)
    unknown = fit(replace(record, drive=None), steady, method, **options)
    assert values(found)["conductivity"] == pytest.approx(values(expected)["conductivity"], rel=2e-3)
    assert values(unknown)["conductivity"] < 0.95 * values(expected)["conductivity"]


def test_the_drive_gives_the_start_and_the_meters_doubt_is_that_of_its_scale():
    record = with_drive(wire_record("tc1", times=TIMES + 0.5), POWER)
    estimate = fit(replace(record, times=record.times + 250), UNPOWERED | {"uncertainty.rig.power": "2 %"}, "e2")
    assert estimate.start_s == 250
    assert values(estimate)["volumetric_heat_capacity"] == pytest.approx(CAPACITY, rel=1e-4)
    assert estimate.budget["rig.power"]["conductivity"] == pytest.approx(0.02 * CONDUCTIVITY, rel=0.01)
    assert "record.creep" not in estimate.budget


@pytest.mark.parametrize(
    ("watts", "unit", "cause"),
    [
        (0.0, "W/m", "never on"),
        (np.random.default_rng(0).normal(0, 1e-3, TIMES.size), "W/m", "never on"),
        (np.nan, "W/m", "never on"),
        (4.0, "W", "rig.length"),
        (4.0, "W/m^2", "takes W/m"),
    ],
)
def test_a_drive_that_cannot_be_used(watts, unit, cause):
    with pytest.raises(InputError, match=cause):
        fit(with_drive(wire_record("tc1", times=TIMES), watts, unit), UNPOWERED, "e2")


def test_a_measured_power_far_from_the_stated_one():
    assert warned(fit(with_drive(wire_record("tc1", times=TIMES), 1000 * POWER), RIG, "e2"), "the case states 18")


def test_a_drift_too_small_to_see_is_a_doubt_that_a_longer_baseline_narrows():
    def share(before, changes=None):
        record = noisy(wire_record("tc1", times=np.arange(-before, 801.0)), 0)
        return fit(record, RIG | (changes or {}), "e2").budget.get("record.drift", {}).get("conductivity", 0.0)

    assert share(0) > share(30) > 3 * share(300) > 0
    assert share(30, IDEAL) == share(30, {"uncertainty.record.drift": 0}) == 0


def test_a_large_rise_is_warned_of():
    record = wire_record("tc1", times=TIMES)
    large = Thermogram(TIMES, {"tc1": 300 + 5 * (record["tc1"] - record["tc1"][0])})
    assert warned(fit(large, RIG | {"rig.power": 5 * POWER}, "e2"), "is large")
    assert not fit(record, RIG, "e2").warnings


@settings(max_examples=40)
@given(st.sampled_from(["wire", "tc1"]), st.integers(0, 10**6), st.sampled_from([0, 0.05]), st.sampled_from([1, 7]))
def test_spikes_and_dropouts_are_found_and_nothing_else(sensor, seed, step, every):
    random = np.random.default_rng(seed)
    readings = noisy(wire_record(sensor, times=TIMES[::every], heating_time=400), seed)[sensor]
    readings = step * np.round(readings / step) if step else readings
    assert not outliers(TIMES[::every], readings).any()
    spoilt = np.zeros(readings.size, dtype=bool)
    spike, gap = random.integers(200, 350) // every, random.integers(650, 750) // every
    spoilt[spike] = spoilt[gap : gap + random.integers(1, 15)] = True
    readings[gap:][spoilt[gap:]] = 0.0
    readings[spike] += random.choice([-1, 1]) * random.uniform(1, 50)
    assert (outliers(TIMES[::every], readings) == spoilt).all()


def test_a_lagged_curve_and_a_creeping_power_against_direct_sums():
    nodes, fine = nodes_up_to(1.0, 800.0), np.linspace(0, 800, 16001)
    curve = SmoothCurve(nodes, wire_record("tc1", times=nodes)["tc1"] - 873.15)
    exact = wire_record("tc1", times=fine)
    assert curve.lagged(6.0)(fine) == pytest.approx(lagged(exact, 6.0)["tc1"] - 873.15, abs=1e-4)
    growth = np.diff(np.log1p(fine * 300 / 800)) / np.log(301)
    added = np.convolve(exact["tc1"] - 873.15, growth)[: fine.size]
    assert curve.crept(800.0)(fine) == pytest.approx(added, abs=2e-3)


def test_the_covariance_of_means_of_correlated_noise():
    memory, counts = 0.8, np.array([1, 2, 7, 40, 150])
    frequencies = np.linspace(0, np.pi, 2000)
    spectrum = NoiseSpectrum(frequencies, (1 - memory**2) / (1 - 2 * memory * np.cos(frequencies) + memory**2))
    averaging = np.repeat(np.diag(1 / counts), counts, axis=1)
    exact = averaging @ toeplitz(memory ** np.arange(counts.sum())) @ averaging.T
    assert spectrum.of_means(counts) == pytest.approx(exact, abs=1e-4)
