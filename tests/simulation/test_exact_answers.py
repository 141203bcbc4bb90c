import math

import mpmath
import numpy as np
import pytest
from scipy.integrate import solve_bvp
from scipy.special import exp1

from condrad import simulate
from tests.support import reference_case, reference_thermogram, worst_error

SIGMA = 5.670374419e-8
CONDUCTING = {"radiation.model": "none", "sample.conductivity": 0.3, "sample.volumetric_heat_capacity": 8e5}
LIKE_THE_SAMPLE = {"conductivity": 0.3, "volumetric_heat_capacity": 8e5}


@pytest.mark.parametrize("dimension", [1, 2])
def test_a_contact_resistance_matches_the_quadrupole_model(dimension):
    wire = {"rig.wire.contact_resistance": "2.5 K m/W", "rig.wire.conductivity": 400, "rig.dimension": dimension}
    record = simulate(
        reference_case("wire_hot_light", CONDUCTING | wire | {"duration": 400, "output_interval": 40})
    ).thermogram
    radius, capacity = 2.5e-4, math.pi * 2.5e-4**2 * 3.7e6

    def transform(p, distance):
        s = mpmath.sqrt(p * 8e5 / 0.3)
        flow = 2 * mpmath.pi * 0.3 * s * radius * mpmath.besselk(1, s * radius)
        own = mpmath.besselk(0, s * distance) if distance else mpmath.besselk(0, s * radius) + 2.5 * flow
        return 20 / p * own / (capacity * p * mpmath.besselk(0, s * radius) + flow * (1 + capacity * p * 2.5))

    for name, distance in {"wire": 0, "tc1": 0.01}.items():
        for row in (1, 4, 10):
            exact = mpmath.invertlaplace(lambda p, d=distance: transform(p, d), record.times[row], degree=12)
            assert record[name][row] - 1773.15 == pytest.approx(float(exact), abs=1e-3 * np.ptp(record[name]))


def test_conductivity_that_differs_by_axis():
    tensor = {"conductivity": [0.6, 0.15, 9.0], "volumetric_heat_capacity": 8e5}
    changes = {"radiation.model": "none", "sample": tensor, "rig.wire": tensor | {"radius": 5e-5}, "duration": 300}
    record = simulate(reference_case("wire_hot_light", changes)).thermogram
    exact = 20 / (4 * math.pi * 0.3) * exp1(0.01**2 * 8e5 / (4 * 0.6 * record.times[1:]))
    assert record["tc1"][1:] - 1773.15 == pytest.approx(exact, abs=1e-3 * exact[-1])


def test_a_body_of_the_sample_itself_changes_nothing():
    body = {"radius": "0.4 mm", "conductivity": 0.5, "volumetric_heat_capacity": 1e6}
    bodies = {"rig.sensors.tc1.body": body, "rig.sensors.tc2": {"body": body, "opposite": True}}
    record = simulate(reference_case("wire_transparent_limit", bodies | {"radiation.model": "none"})).thermogram
    assert worst_error(record, reference_thermogram("wire_transparent_limit")[1]) < 1e-3


def test_a_finite_wire_matches_the_finite_line_source():
    wire = {"rig.dimension": 3, "rig.sample_length": 0.16, "rig.length": 0.03, "rig.wire": LIKE_THE_SAMPLE}
    case = reference_case("wire_hot_light", CONDUCTING | wire | {"duration": 400, "solver.accuracy": "draft"})
    record = simulate(case).thermogram

    def rise(time):
        def point(z):
            return mpmath.erfc(mpmath.hypot(0.01, z) / math.sqrt(4 * 0.3 / 8e5 * time)) / mpmath.hypot(0.01, z)

        return float(20 / (4 * math.pi * 0.3) * 2 * mpmath.quad(point, [0, 0.015]))

    assert rise(400) < 0.85 * 20 / (4 * math.pi * 0.3) * exp1(0.01**2 * 8e5 / (4 * 0.3 * 400))
    assert record["tc1"][[20, 80]] - 1773.15 == pytest.approx([rise(100), rise(400)], abs=1e-2 * rise(400))


def test_a_recorded_front_temperature_gives_the_same_rear():
    times, truth = reference_thermogram("plane_alumina")
    rows = [[time, f"{value} K"] for time, value in zip(times, truth["front"], strict=True)]
    record = simulate(reference_case("plane_alumina", {"rig.front_temperature": {"table": rows}})).thermogram
    assert worst_error(record, truth) < 1e-3


def test_a_short_late_pulse_in_a_table_is_not_stepped_over():
    flux = {"table": [[0, 0], [500, 0], [501, 3000], [502, 0]]}
    thin = {"rig.walls.front.flux": flux, "duration": 2e5, "output_interval": 1e4}
    record = simulate(reference_case("plane_alumina", thin)).thermogram
    assert record["rear"][-1] - 298.15 == pytest.approx(3000 / (6800 + 8944 + 0.05 * 1.412e6), rel=1e-3)


def test_optics_that_vary_with_temperature_and_a_contact_on_a_marshak_wall():
    """A steady slab, against a boundary-value solver."""
    absorption, scattering = (
        [[f"{at} K", value] for at, value in rows] for rows in (((900, 80), (1400, 400)), ((900, 900), (1400, 200)))
    )
    changes = {
        "sample.absorption": {"table": absorption},
        "sample.scattering": {"table": scattering},
        "rig.front_temperature": "1350 K",
        "rig.walls.back.temperature": "973.15 K",
        "rig.backing": {"thickness": 0.002, "conductivity": 2.0},
        "rig.contacts": [{"between": ["sample", "rear_plate"], "resistance": 4e-3}],
        "duration": 5000,
        "output_interval": 2500,
    }
    result = simulate(reference_case("plane_hot", changes))
    marshak, behind = 0.8 / 2.4, 0.001 / 390 + 0.002 / 2.0

    def slopes(_, state):
        temperature, conducted, incident, radiated = state * np.array([[1e3], [1e4], [1e5], [1e4]])
        ka, ks = np.interp(temperature, [900, 1400], [80, 400]), np.interp(temperature, [900, 1400], [900, 200])
        gain = ka * (incident - 4 * SIGMA * temperature**4)
        return 0.01 * np.array([-conducted / 0.1 / 1e3, gain / 1e4, -3 * (ka + ks) * radiated / 1e5, -gain / 1e4])

    def ends(front, rear):
        plate = 973.15 + behind * 1e4 * (rear[1] + rear[3])
        return [
            front[0] - 1.35,
            front[3] - marshak * (4 * SIGMA * 1350**4 - 1e5 * front[2]) / 1e4,
            rear[3] - marshak * (1e5 * rear[2] - 4 * SIGMA * plate**4) / 1e4,
            rear[1] - (1e3 * rear[0] - plate) / 4e-3 / 1e4,
        ]

    x = np.linspace(0, 1, 60)
    exact = solve_bvp(
        slopes, ends, x, np.array([1.35 - 0.3 * x, 1 + 0 * x, 7 - 4 * x, 2 + 0 * x]), tol=1e-6, max_nodes=10**5
    )
    assert exact.success
    assert result.thermogram["rear"][-1] - 973.15 == pytest.approx(1e3 * exact.y[0, -1] - 973.15, rel=1e-3)
    assert result.energy_balance_error < 1e-4


def test_a_table_that_ends_too_soon_is_reported():
    result = simulate(reference_case("wire_pulse", {"rig.power": 600, "rig.dimension": 1}))
    assert any("sample.conductivity: its table covers 1000 to 1400 K" in warning for warning in result.warnings)
    exact = {"rig.dimension": 1, "radiation.model": "discrete-ordinates"}
    assert not simulate(reference_case("wire_pulse", exact)).warnings
