import math

import numpy as np
import pytest

import condrad
from benchmarks import accuracy, laser_flash
from tests.support import reference_case, reference_thermogram, worst_error


def rise(name, overrides):
    case = reference_case(name, overrides)
    return condrad.simulate(case).thermogram["rear"] - case.initial_temperature


@pytest.mark.parametrize(
    ("name", "overrides", "allowed"),
    [
        *((name, {}, 1e-3) for name in ("flash_ceramic", "flash_glass", "flash_disc")),
        *((name, {"solver.accuracy": "fine"}, 1e-4) for name in ("flash_ceramic", "flash_glass", "flash_disc")),
        ("flash_ceramic", {"rig.dimension": 2, "rig.walls.side.emissivity": 0}, 1e-3),
        ("flash_disc", {"rig.dimension": 3, "solver.accuracy": "draft"}, 1e-2),
    ],
)
def test_independent_thermograms(name, overrides, allowed):
    result = condrad.simulate(reference_case(name, overrides))
    assert worst_error(result.thermogram, reference_thermogram(name)[1]) < allowed
    assert result.energy_balance_error < 1e-4


@pytest.mark.parametrize(("seed", "dimension"), [(4, 1), (13, 1), (1000, 1), (10, 2), (211, 3), (319, 3)])
def test_accuracy_holds_from_clear_to_opaque(seed, dimension):
    case = laser_flash.random_flash(seed, dimension)
    assert accuracy.errors(case, laser_flash.converged(case))[0].max() < 1


@pytest.mark.parametrize(("seed", "model"), [(3009, "p1"), (3001, "discrete-ordinates")])
def test_the_rise_that_radiation_brings_at_once_is_that_of_2d_in_3d(seed, model):
    case = laser_flash.random_flash(seed, 2).with_values({"radiation.model": model})
    flat = condrad.simulate(case)
    solid = condrad.simulate(case.with_values({"rig.dimension": 3, "solver.accuracy": "draft"}))
    assert worst_error(solid.thermogram, flat.thermogram.temperatures) < 4e-3


def test_a_shape_in_any_unit_delivers_the_energy_and_is_zero_outside_its_table():
    flat = {"rig.dimension": 1, "rig.emissivity": 0, "duration": 6}
    square = rise("flash_disc", flat | {"rig.pulse": "20 ms"})
    later = rise("flash_disc", flat | {"rig.pulse": {"table": [["10 ms", 7], ["30 ms", 7]]}})
    assert square[-1] == pytest.approx(0.001 / (math.pi * 0.005**2 * 0.002 * 2.5e6), rel=1e-3)
    assert later[1:] == pytest.approx(square[:-1], abs=1e-3 * square[-1])


def test_the_detector_may_see_the_front_face():
    seen = {"rig.dimension": 1, "rig.emissivity": 0, "rig.pulse": "10 us", "rig.front_share": 0.2}
    fourier, orders = 0.8e-6 * 0.01 * np.arange(1, 301) / 0.002**2, np.arange(1, 200)[:, None]
    series = 1 + 2 * ((0.2 + 0.8 * (-1) ** orders) * np.exp(-((math.pi * orders) ** 2) * fourier)).sum(axis=0)
    assert rise("flash_disc", seen)[1:] * math.pi * 0.005**2 * 0.002 * 2.5e6 / 0.001 == pytest.approx(series, abs=3e-3)


@pytest.mark.parametrize(
    ("overrides", "complaint"),
    [
        ({"rig.spot_radius": "6 mm"}, "rig.spot_radius: it is larger"),
        ({"rig.pulse": {"table": [[0, 0], [1, 0]]}}, "rig.pulse: its shape has no area"),
        ({"rig.pulse": {"table": [[-1, 1], [1, 1]]}}, "rig.pulse: part of it comes before time zero"),
        ({"duration": "steady"}, "no .steady. state"),
    ],
)
def test_refusals(overrides, complaint):
    with pytest.raises(condrad.InputError, match=complaint):
        reference_case("flash_disc", overrides).problem()
