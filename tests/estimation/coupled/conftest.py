from dataclasses import replace
from functools import cache

import pytest

from condrad import load_case, simulate
from condrad.thermograms.noise import disturbed
from tests.support import REFERENCE


class Lab:
    """Cases, and their records as a laboratory would have them."""

    @staticmethod
    def case(name, **changes):
        changes = {key.replace("__", "."): value for key, value in changes.items()}
        return load_case(REFERENCE / f"{name}.toml", {"rig.dimension": 1, "record.ideal": True, **changes})

    def wire(self, **changes):
        return self.case("wire_hot_light", **{"output_interval": 1, **changes})

    @staticmethod
    def record(case, noise=0.01, seed=1):
        """Made on another mesh than any that a fit uses."""
        exact = simulate(case.with_values({"solver.accuracy": "fine", "solver.refinement": 1.3})).thermogram
        return disturbed(exact, seed, white=noise)

    @staticmethod
    def bare(case, **changes):
        return replace(case, sample=None, radiation=None, **changes)

    @cache  # noqa: B019
    def scattering(self):
        """Its record determines all four parameters."""
        case = self.wire(sample__absorption=0.1, sample__scattering=999.9)
        return case, self.record(case)


@pytest.fixture(scope="session")
def lab():
    return Lab()
