"""A product taken in slices of rows is the whole product."""

import numpy as np
import pytest
from mpi4py import MPI
from scipy import sparse

from condrad.fem_solver.algebra.matrices import compressed
from condrad.fem_solver.algebra.slices import sliced_product


@pytest.mark.parametrize("height", [7, 173])
def test_a_sliced_product_and_its_renewal_are_exact(height):
    random = np.random.default_rng(height)
    factors = [sparse.csr_array(random.random(s) * (random.random(s) < 0.1)) for s in ((height, 90), (90, height))]
    left, right = (compressed(MPI.COMM_SELF, m.shape[1], m.indptr, m.indices, m.data) for m in factors)
    expected, numbers = (factors[0] @ factors[1]).toarray(), range(height)
    product = sliced_product(left, right)
    np.testing.assert_allclose(product.getValues(numbers, numbers), expected, rtol=1e-13)
    right.scale(-3.0)
    assert sliced_product(left, right, product) is product
    np.testing.assert_allclose(product.getValues(numbers, numbers), -3 * expected, rtol=1e-13)
