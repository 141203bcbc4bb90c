import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from condrad.studies.limits import BiasPoint, Trusted, trusted


def curve(*pairs):
    return [BiasPoint(*pair) for pair in pairs]


@given(st.floats(0.2, 40), st.floats(0.3, 3), st.sampled_from([-1, 1]))
def test_the_limit_of_a_power_law_is_exact(limit, power, sign):
    falling = [BiasPoint(at, sign * 2 * (limit / at) ** power) for at in (0.1, 1, 7, 50)]
    rising = [BiasPoint(at, sign * 2 * (at / limit) ** power) for at in (0.1, 1, 7, 50)]
    assert trusted([falling], 2) == Trusted(pytest.approx(limit), None)
    assert trusted([rising], 2) == Trusted(None, pytest.approx(limit))


def test_the_most_demanding_curve_sets_the_limit():
    assert trusted([curve((1, 4), (8, 0.5)), curve((0.5, 12), (6, 1))], 2).lowest == pytest.approx(3)


def test_a_curve_that_never_passes_is_not_ignored():
    assert trusted([curve((1, 4), (8, 0.5)), curve((2, 30), (5, 9))], 2).lowest > 5


def test_a_bias_that_passes_through_zero_is_not_trusted_there():
    assert trusted([curve((1, 30), (2, 0.1), (3, -0.1), (4, -4), (16, -1))], 2).lowest == pytest.approx(8)


def test_a_range_may_be_whole_empty_or_bounded_on_both_sides():
    assert trusted([curve((1, 1), (2, -1))], 2) == Trusted(None, None)
    assert trusted([curve((1, 3), (2, -3))], 2) is None
    assert trusted([curve((0, -4), (1, 0), (2, 8))], 2) == Trusted(0.5, 1.25)


def test_no_trust_is_extended_towards_a_fit_that_failed():
    assert trusted([curve((1, math.inf), (5, 0.3), (9, 0.1))], 2) == Trusted(5, None)
