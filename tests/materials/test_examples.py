"""A model goes into a simulated experiment, and that experiment's own method gives it back."""

import pytest

from condrad.cases.case import load_case
from condrad.fitting import fit
from condrad.materials.laws import value_at
from condrad.simulation.run import simulate
from tests.support import ROOT

EXAMPLES = ROOT / "condrad" / "cases" / "examples"


def measured(name, overrides=None, **options):
    """The sample, and a fit that is not told the sample."""
    case = load_case(EXAMPLES / f"{name}.toml", overrides)
    result = simulate(case)
    assert not result.warnings
    rig = type(case).from_table({key: value for key, value in case.to_table().items() if key != "sample"})
    return case.sample, fit(result.thermogram, rig, **options)


def test_the_hot_plane_gives_back_the_percolation_model():
    sample, estimate = measured("hot-plane-powder", method="transmittance")
    expected = value_at(sample.conductivity, estimate.mean_temperature)
    assert estimate.parameters["conductivity"].value == pytest.approx(expected, rel=0.02)


def test_monotonic_heating_gives_back_the_diffusivity_of_cryolite():
    sample, estimate = measured("monotonic-heating-cryolite", method="lag")
    at = estimate.curve.temperature_K
    expected = sample.conductivity(at) / sample.volumetric_heat_capacity(at)
    assert at.min() < 473 and at.max() > 750
    assert estimate.curve.diffusivity == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize("pressure", ["100 mbar", "1 bar"])
def test_the_hot_wire_gives_back_the_aerogel(pressure):
    overrides = {"sample.conductivity.gas.pressure": pressure}
    sample, estimate = measured("hot-wire-aerogel", overrides, method="e2", sensor="tc")
    expected = value_at(sample.conductivity, estimate.mean_temperature)
    assert estimate.parameters["conductivity"].value == pytest.approx(expected, rel=0.02)
