"""transmittance and lag."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from condrad.errors import ComputationError, InputError
from condrad.estimation.comparison import comparison
from condrad.fitting import fit
from condrad.thermograms.thermogram import Thermogram
from tests.estimation.records import IDEAL, noisy, reference, values, warned

PLANE = {"conductivity": 0.1789, "volumetric_heat_capacity": 894400, "diffusivity": 0.1789 / 894400}
CYLINDER = {"rig.sample_radius": 0.05, "rig.sensors": {"centre": 0.0, "middle": 0.025, "edge": 0.045}}


def rows(record, kept):
    return Thermogram(record.times[kept], {name: column[kept] for name, column in record.temperatures.items()})


def test_transmittance_recovers_a_conducting_sample():
    estimate = fit(*reference("plane_alumina"), "transmittance")
    assert values(estimate) == pytest.approx(PLANE, rel=2e-4)
    assert not estimate.warnings


def test_transmittance_with_uneven_sampling_and_only_the_keys_it_needs():
    record, _ = reference("plane_alumina")
    kept = np.random.default_rng(4).random(record.times.size) < 0.5
    kept[0] = True
    rig = {
        "rig.thickness": "10 mm",
        "rig.plates": {"thickness": "1 mm", "volumetric_heat_capacity": 3.4e6},
        "rig.backing": {"conductivity": 0.19, "volumetric_heat_capacity": 1.412e6},
    }
    assert values(fit(rows(record, kept), rig, "transmittance")) == pytest.approx(PLANE, rel=5e-3)
    with pytest.raises(InputError, match=r"rig\.backing\.conductivity"):
        fit(record, rig | {"rig.backing": {}}, "transmittance")


def test_transmittance_after_a_drifting_baseline():
    record, case = reference("plane_alumina")
    times = np.arange(0, 1401.0, 2)
    columns = {name: np.interp(times - 600, record.times, record[name]) + 3e-4 * times for name in record.sensors}
    estimate = fit(noisy(Thermogram(times, columns), 1, std=0.003), case, "transmittance")
    assert estimate.start_s == pytest.approx(600, abs=2)
    assert values(estimate) == pytest.approx(PLANE, rel=0.01)


def test_swapped_faces_are_refused():
    record, case = reference("plane_alumina")
    with pytest.raises(InputError, match="swapped"):
        fit(
            Thermogram(record.times, {"a": record["rear"], "b": record["front"]}),
            case,
            "transmittance",
            sensor=["a", "b"],
        )


def ramped_cylinder(conductivity, duration=24000, hold=np.inf):
    """Finite volumes, with C = 2.2e6 and a surface that rises by 1 K/min until it is held."""
    radii = np.linspace(0, 0.05, 41)
    faces = (radii[1:] + radii[:-1]) / 2
    volumes = np.diff(np.append(0, faces) ** 2) / 2

    def rates(time, inside):
        every = np.append(inside, 300 + min(time, hold) / 60)
        flows = faces * conductivity((every[1:] + every[:-1]) / 2) * np.diff(every) / radii[1]
        return np.diff(np.append(0, flows)) / (2.2e6 * volumes)

    times = np.arange(0, duration + 1.0, 20)
    found = solve_ivp(rates, (0, duration), np.full(40, 300.0), "LSODA", times, rtol=1e-9, atol=1e-7, lband=1, uband=1)
    return Thermogram(times, {"centre": found.y[0], "middle": found.y[20], "edge": found.y[36]})


def constant(temperature):
    return 1.3 + 0 * temperature


@pytest.mark.parametrize(("law", "tolerance"), [(constant, 1e-3), (lambda temperature: 600 / temperature, 2e-3)])
@pytest.mark.parametrize("sensor", [None, ["edge", "middle"]])
def test_lag_recovers_the_diffusivity_at_every_point(law, tolerance, sensor):
    curve = fit(ramped_cylinder(law), CYLINDER, "lag", sensor=sensor).curve
    assert curve.diffusivity == pytest.approx(law(curve.temperature_K) / 2.2e6, rel=tolerance)
    assert 330 < curve.temperature_K[0] < 400 < 650 < curve.temperature_K[-1]


def test_lag_leaves_out_a_hold_at_the_end():
    curve = fit(ramped_cylinder(constant, hold=16000), CYLINDER, "lag").curve
    assert curve.diffusivity == pytest.approx(1.3 / 2.2e6, rel=5e-3)


def test_lag_with_noise_and_an_uncertain_radius():
    record = noisy(ramped_cylinder(constant), 0, std=0.1)
    curve = fit(record, CYLINDER | IDEAL, "lag").curve
    assert 0.6 < np.sqrt(np.mean(((curve.diffusivity - 1.3 / 2.2e6) / curve.std) ** 2)) < 1.4
    assert curve.temperature_K.size > 30
    mean = fit(record, CYLINDER | IDEAL | {"uncertainty.rig.sensors.edge": "1 %"}, "lag").parameters["diffusivity"]
    assert mean.std / mean.value == pytest.approx(0.02, rel=0.01)


def test_lag_needs_the_regular_regime():
    record = ramped_cylinder(constant, duration=3000)
    with pytest.raises(ComputationError, match="regular regime"):
        fit(record, CYLINDER, "lag")
    assert warned(fit(record, CYLINDER, "lag", window=(0, 3000)), "outside the regular regime")


def test_lag_in_a_radiating_sample_gives_the_rosseland_diffusivity():
    record, case = reference("cylinder_cryolite")
    estimate = fit(record, case, "lag")
    assert abs(comparison(estimate, case).bias_percent["diffusivity"]) < 0.5
    assert set(estimate.to_json()["curve"]) >= {"temperature_K", "diffusivity"}
