import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from condrad.cases.case import load_case
from condrad.errors import InputError
from condrad.studies.instrument import Noise
from condrad.thermograms.noise import disturbed, lagged
from condrad.thermograms.thermogram import Thermogram
from tests.support import REFERENCE

TIMES = 0.5 * np.arange(100_000)
STILL = Thermogram(TIMES, {"a": np.full(len(TIMES), 300.0), "b": np.full(len(TIMES), 300.0)})
WIRE = load_case(REFERENCE / "wire_hot_light.toml")


def correlation(values, shift):
    return np.corrcoef(values[shift:], values[:-shift])[0, 1]


def test_white_noise_has_its_deviation_and_no_memory():
    record = disturbed(STILL, 3, white=0.02)
    assert record["a"].std() == pytest.approx(0.02, rel=0.01)
    assert abs(correlation(record["a"], 1)) < 0.01
    assert abs(np.corrcoef(record["a"], record["b"])[0, 1]) < 0.01


def test_correlated_noise_has_its_deviation_and_its_time():
    noise = disturbed(STILL, 3, correlated=0.03, correlation_time=4.0)["a"]
    assert noise.std() == pytest.approx(0.03, rel=0.03)
    assert [correlation(noise, shift) for shift in (1, 8)] == pytest.approx(np.exp([-0.125, -1]), abs=0.02)


def test_a_sensors_noise_depends_on_the_seed_and_not_on_the_other_sensors():
    alone = Thermogram(TIMES, {"b": STILL["b"]})
    assert np.array_equal(disturbed(alone, 1, white=0.1)["b"], disturbed(STILL, 1, white=0.1)["b"])
    assert not np.array_equal(disturbed(alone, 2, white=0.1)["b"], disturbed(alone, 1, white=0.1)["b"])


def test_drift_is_added_before_rounding():
    record = disturbed(STILL, 0, drift=2e-4, resolution=0.25)["a"]
    assert np.all(record % 0.25 == 0)
    assert np.abs(record - 300 - 2e-4 * TIMES).max() == pytest.approx(0.125, rel=1e-3)


@given(st.floats(0.01, 100), st.lists(st.floats(0.01, 30), min_size=1, max_size=30))
def test_lag_is_exact_for_a_ramp_at_any_sampling(lag, steps):
    times = np.cumsum([0.0, *steps])
    reading = lagged(Thermogram(times, {"a": 300 + 0.7 * times}), lag)["a"]
    assert reading == pytest.approx(300 + 0.7 * (times - lag * (1 - np.exp(-times / lag))), abs=1e-9)


def test_a_record_is_thinned_and_given_a_baseline():
    times = WIRE.output_times
    record = Noise(interval="15 s", baseline="40 s").record(Thermogram(times, {"a": 300 + times}), WIRE, "")
    assert list(record.times[:5]) == [-30, -15, 0, 15, 30]
    assert list(record["a"][:5]) == [300, 300, 300, 315, 330]
    with pytest.raises(InputError, match="whole multiple of output_interval"):
        Noise(interval="7 s").sampling(WIRE)


def test_misplacement_scatters_the_sensors_but_for_the_one_on_the_wire():
    rigs = [Noise(misplacement="0.4 mm").as_built(WIRE, str(stream)).rig for stream in range(200)]
    distances = np.array([[sensor.distance for sensor in rig.sensors.values()] for rig in rigs])
    assert distances.mean(axis=0) == pytest.approx([0, 0.010, 0.015], abs=1e-4)
    assert distances.std(axis=0) == pytest.approx([0, 4e-4, 4e-4], rel=0.15)


def test_a_stated_shift_is_exact_and_must_fit():
    assert Noise(misplacement={"tc2": "-1 mm"}).as_built(WIRE, "").rig.sensors["tc2"].distance == pytest.approx(0.014)
    with pytest.raises(InputError, match="outside the sample"):
        Noise(misplacement={"tc2": "50 mm"}).as_built(WIRE, "")


def test_a_sensor_near_the_wall_is_misplaced_within_the_sample():
    cylinder = load_case(REFERENCE / "cylinder_cryolite.toml")
    edges = [Noise(misplacement="2 mm").as_built(cylinder, str(n)).rig.sensors["edge"].distance for n in range(20)]
    assert len(set(edges)) == 20
    assert max(edges) <= cylinder.rig.sample_radius
