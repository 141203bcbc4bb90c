import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import lsq_linear

from condrad.estimation.coupled.blocks import Blocks
from condrad.estimation.coupled.freedom import choose
from condrad.estimation.coupled.parameters import Parameters
from condrad.estimation.doubts import Doubts
from condrad.estimation.statistics.least_squares import minimise
from condrad.materials.laws import value_at
from condrad.simulation.forward import forward_model

NAMES = ["conductivity", "volumetric_heat_capacity", "absorption", "scattering", "extinction"]
CHOICES = st.lists(st.sampled_from(NAMES), min_size=1, unique=True).filter(lambda free: not {*NAMES[2:]} <= {*free})


def values_of(case):
    sample, (band,) = case.sample, case.sample.spectrum
    laws = sample.conductivity, sample.volumetric_heat_capacity, band.absorption, band.scattering, band.extinction
    values = {name: value_at(law, case.initial_temperature) for name, law in zip(NAMES, laws, strict=True)}
    radiative = value_at(sample.radiative_conductivity, case.initial_temperature)
    return values | {"effective_conductivity": values["conductivity"] + radiative}


@settings(max_examples=25)
@given(CHOICES, st.lists(st.floats(-2, 2), min_size=4, max_size=4), st.booleans())
def test_what_is_reported_is_what_is_simulated_and_the_rest_stays(lab, free, moves, by_albedo):
    optics = {"sample__scattering": {"table": [["290 K", 700], ["850 K", 300]]}}
    case = lab.case("cylinder_cryolite", **({"sample__albedo": 0.3} if by_albedo else optics))
    parameters = Parameters(case, choose(case, ["centre"], free), 550.0, Doubts(), [])
    start, before = parameters.point(), values_of(case)
    assert values_of(parameters.variant(start)) == pytest.approx(before)
    point = np.clip(start + moves[: start.size], *parameters.limits)
    after = values_of(parameters.variant(point))
    for name, (value,) in parameters.reported(point[None]).items():
        assert name.endswith("diffusivity") or value == pytest.approx(after[name], rel=1e-9, abs=1e-4)
    for name in {*NAMES[:2]} - {*free} if {*free} & {*NAMES[2:]} else {*NAMES} - {*free}:
        assert after[name] == pytest.approx(before[name])


@pytest.mark.parametrize(
    ("changes", "free", "held"),
    [
        ({}, "absorption", "scattering"),
        ({}, "extinction", "absorption"),
        ({"sample__albedo": 0.7}, "absorption", "extinction"),
    ],
)
def test_one_free_coefficient_holds_the_other_that_the_case_states(lab, changes, free, held):
    case = lab.wire(**changes)
    parameters = Parameters(case, choose(case, ["tc1"], [free]), 1800.0, Doubts(), [])
    before, after = values_of(case), values_of(parameters.variant(parameters.point() - 0.5))
    assert after[held] == pytest.approx(before[held])
    assert after[free] < 0.9 * before[free]


@given(st.integers(0, 1000))
def test_descent_finds_the_minimum_within_limits(seed):
    random = np.random.default_rng(seed)
    matrix, target, limits = random.normal(size=(9, 3)), 3 * random.normal(size=9), (-np.ones(3), np.ones(3))
    found = minimise(lambda point: matrix @ point - target, lambda _: matrix, np.zeros(3), limits, 1e-12, 60)
    assert found.squares == pytest.approx(2 * lsq_linear(matrix, target, limits).cost, rel=1e-6)


def test_blocks_keep_the_baseline_apart_and_lose_no_reading():
    clock = np.arange(-60.0, 501)
    readings = np.sqrt(np.maximum(clock, 0))[None] + np.random.default_rng(0).normal(0, 0.05, clock.size)
    readings[0, ::7] = np.nan
    blocks = Blocks(clock, readings, [120.0])
    assert blocks.size < 130
    assert blocks.counts @ blocks.measured == pytest.approx(np.nansum(readings))
    assert blocks.counts[blocks.times <= 0].sum() == np.isfinite(readings[0, clock <= 0]).sum()


@pytest.mark.parametrize(("key", "value"), [("sample.conductivity", 0.1), ("rig.heating_time", 100.3)])
def test_the_forward_model_is_smooth_enough_to_difference(lab, key, value):
    case = lab.wire(rig__heating_time=100.3, duration=300)
    model = forward_model(case, case.output_times)
    model(case)
    rises = {step: model(case.with_values({key: value * (1 + step)}))["tc1"] for step in (0, 1e-6, 1e-4)}
    small, large = ((rises[step] - rises[0]) / step for step in (1e-6, 1e-4))
    assert np.abs(small - large).max() < 0.02 * np.abs(large).max()


def test_a_descent_leaves_a_limit_on_which_it_starts():
    limits = np.full(2, -9.0), np.full(2, 9.0)
    found = minimise(lambda x: np.append(x - [1, 2], 30), lambda _: np.eye(3, 2), np.array([9.0, 2]), limits, 1e-3, 20)
    assert found.point == pytest.approx([1, 2], abs=0.5)


def test_a_doubtful_sensor_is_not_tried_outside_its_sample(lab):
    case = lab.case("cylinder_cryolite", uncertainty={"rig.sensors.edge": "0.5 mm"})
    (edge,) = Parameters(case, choose(case, ["edge"], None), 550.0, Doubts(), ["edge"]).constants
    assert (edge.lower, edge.upper) == pytest.approx((0.04426, 0.04936), abs=2e-6)
