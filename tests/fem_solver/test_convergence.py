import math

import pytest

from tests.manufactured import error


@pytest.mark.parametrize(("degree", "cells"), [(1, 16), (2, 8), (3, 6)])
def test_order_in_space(degree, cells):
    coarse, fine = (error(count, degree, time_tolerance=1e-8) for count in (cells, 2 * cells))
    print(f"degree {degree}: {coarse:.2e} {fine:.2e} order {math.log2(coarse / fine):.2f}")
    assert math.log2(coarse / fine) == pytest.approx(degree + 1, abs=0.25)


@pytest.mark.parametrize("order", [1, 2])
def test_order_in_time(order):
    coarse, fine = (error(8, 4, time_stepping=f"bdf{order}", time_step=step) for step in (2.0, 1.0))
    print(f"BDF{order}: {coarse:.2e} {fine:.2e} order {math.log2(coarse / fine):.2f}")
    assert math.log2(coarse / fine) == pytest.approx(order, abs=0.1)
