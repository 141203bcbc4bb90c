import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import erfc

from condrad.estimation.laplace import invert
from condrad.estimation.rigs.hot_wire.quadrupole import Heater
from tests.support import reference_thermogram

RADIUS, WIRE = 0.25e-3, np.pi * 0.25e-3**2 * 3.7e6


@given(st.floats(-6, 6), st.floats(0.1, 8))
def test_inversion_over_any_span_of_time(scale, decades):
    times = 10**scale * np.logspace(-decades / 2, decades / 2, 57)
    root = 10 ** (scale / 2)
    found = invert(lambda p: np.exp(-root * np.sqrt(p)) / p, times)
    assert found == pytest.approx(erfc(root / (2 * np.sqrt(times))), abs=2e-9)


def test_nothing_happens_before_the_start():
    assert invert(lambda p: 1 / p**2, np.array([-2.0, 0.0, 3.0])) == pytest.approx([0, 0, 3])
    assert not invert(lambda p: 1 / p, np.array([-1.0, 0.0])).any()


@pytest.mark.parametrize(("resistance", "time"), [(0, 30), (2, 800), (-4, 100), (-30.5, 100), (-30.5, 400)])
def test_against_mpmath(resistance, time):
    """By quadrature along a parabola that keeps the pole of a negative resistance on its right."""

    def transform(p):
        s = mpmath.sqrt(p * 6.11e5 / 0.22)
        inner, bessel = s * RADIUS, mpmath.besselk
        loaded = WIRE * p * bessel(0, inner) + 2 * mpmath.pi * 0.22 * inner * (1 + WIRE * p * resistance) * bessel(
            1, inner
        )
        return 18 / p * bessel(0, s * 0.01) / loaded

    def integrand(u):
        p = (1 + 1j * u) ** 2 / time
        return (mpmath.exp(p * time) * transform(p) * (1 + 1j * u)).real * 2 / (mpmath.pi * time)

    exact = float(mpmath.quad(integrand, [0, 1.5, 5], method="gauss-legendre", maxdegree=3))
    (found,) = Heater(18, None, RADIUS, WIRE).rise(np.array([float(time)]), 0.01, 0.22, 6.11e5, resistance)
    assert found == pytest.approx(exact, abs=2e-7)


def test_against_finite_volumes_before_the_wall_is_felt():
    times, temperatures = reference_thermogram("wire_opaque_limit")
    early = times <= 60
    for sensor, distance in (("wire", 0.0), ("tc1", 0.01)):
        rise = (temperatures[sensor] - 1273.15)[early]
        found = Heater(20, None, RADIUS, WIRE).rise(times[early], distance, 0.5, 1e6)
        assert found == pytest.approx(rise, abs=0.15 if sensor == "wire" else 2e-3)  # Its axis is q/(4 pi kw) hotter.


def test_a_thin_wire_is_a_line_source_also_for_a_pulse():
    times = np.linspace(0, 500, 41)
    line, thin = (Heater(7, 120, radius).rise(times, 0.008, 0.4, 9e5) for radius in (0.0, 1e-6))
    assert thin == pytest.approx(line, abs=1e-6)
    assert line[-1] < 0.6 * line.max()
