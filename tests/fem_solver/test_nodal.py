import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

from condrad.errors import InputError
from condrad.fem_solver.physics.nodal import OutOfRangeError, Tabulator
from condrad.materials.laws import Table

TABLE = Table((650.0, 707.3, 1200.0), (2.0, 0.4, 3.1))


@given(st.lists(st.floats(-600, 2500), min_size=1, max_size=4))
def test_integrals_match_quadrature_however_the_range_grows(rises):
    for law in (TABLE, lambda temperature: 3e-9 * temperature**3 + 40 / temperature):
        integral = Tabulator(700.0, 700.0)("a law", law)
        for rise in rises:
            bends = [at - 700 for at in TABLE.temperatures if min(0, rise) < at - 700 < max(0, rise)]
            expected = quad(lambda u, law=law: law(700 + u), 0, rise, points=bends or None, epsabs=0)[0]
            assert integral(np.array([rise]))[0] == pytest.approx(expected, rel=1e-8, abs=1e-300)
            assert integral.slope(np.array([rise]))[0] == pytest.approx(law(700 + rise), rel=1e-6)


def test_a_law_serves_right_up_to_the_end_of_its_domain():
    def law(temperature):
        if temperature.max() > 800:
            raise InputError("it melts")
        return 2 * temperature

    integral = Tabulator(700.0, 700.0)("the solid", law)
    assert integral(np.array([99.999]))[0] == pytest.approx(799.999**2 - 700**2)
    with pytest.raises(OutOfRangeError, match="the solid: it melts"):
        integral(np.array([100.1]))
