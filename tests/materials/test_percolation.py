import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.materials_papers import POWDERS, alumina_gain_percent
from condrad.errors import ComputationError, InputError
from condrad.materials.beds import maxwell_eucken, series
from condrad.materials.crystals import alpha_alumina
from condrad.materials.percolation import fit_percolation, percolation

pytestmark = pytest.mark.filterwarnings("ignore::condrad.errors.CondradWarning")

BED = {"solid": 22.0, "gas": 0.027, "porosity": 0.66}
thresholds, exponents = st.floats(0.001, 0.999), st.floats(0.1, 100)


@pytest.mark.parametrize(("pc", "nc"), [(0.168, 5.02), (0.001, 100), (0.001, 0.1), (0.9, 1), (0.4, 30)])
def test_the_integral_against_adaptive_quadrature(pc, nc):
    def weight(p):
        x = (p / pc) ** 3 if p < pc else (pc / p) ** nc
        return 0 if x >= 1 else 2 * mpmath.atanh(x) - (0 if p < pc else 2 * mpmath.atanh(pc**nc))

    def beyond(p):
        return mpmath.quad(weight, [p, *(x for x in (pc, 1.01 * pc, 1.1 * pc, 2 * pc, 20 * pc) if p < x < 1), 1])

    whole = beyond(0)
    for between in (0.5 * pc, pc * (1 + 1e-6), 1.05 * pc):
        expected = 3 * (1 - between) * float(beyond(between) / whole)
        assert percolation(3, 0, between, None, pc, nc) == pytest.approx(expected, rel=1e-9)


@given(thresholds, exponents)
def test_it_falls_from_the_solid_to_the_gas(pc, nc):
    assert percolation(22, 0.027, [0, 1], None, pc, nc) == pytest.approx([22, 0.027], rel=1e-12)
    assert np.all(np.diff(percolation(22, 0.027, 0.8, np.linspace(0, 0.8, 41), pc, nc)) <= 1e-14)


def test_where_it_leaves_the_bounds():
    for edge, bound in ((0.098, maxwell_eucken), (0.584, series), (0.689, lambda *_: 0.025)):
        around = edge + np.array([-1e-3, 1e-3])
        assert list(percolation(36.6, 0.025, around) > bound(36.6, 0.025, around)) == [True, False]


@settings(max_examples=10)
@given(st.floats(0.1, 0.45), st.floats(1, 7))
def test_a_fit_gives_back_either_constant(pc, nc):
    constants = {"critical_porosity": pc, "critical_exponent": nc}
    bed = BED | {"interparticle_porosity": np.array([0.33, 0.4, 0.48])}
    measured = percolation(**bed, **constants)
    for name, other in (list(constants), list(constants)[::-1]):
        fit = fit_percolation(name, measured, **bed, **{other: constants[other]})
        assert fit.value == pytest.approx(constants[name], rel=1e-6)


def test_the_uncertainty_of_a_fit_is_its_scatter():
    bed = BED | {"interparticle_porosity": np.linspace(0.3, 0.45, 8)}
    noise = np.exp(0.05 * np.random.default_rng(4).standard_normal((40, 8)))
    fits = [fit_percolation("critical_porosity", row, **bed) for row in percolation(**bed) * noise]
    assert np.std([fit.value for fit in fits]) == pytest.approx(np.mean([fit.std for fit in fits]), rel=0.25)


@pytest.mark.parametrize("measured", [0.001, 50])
@pytest.mark.parametrize("constant", ["critical_porosity", "critical_exponent"])
def test_a_measurement_out_of_reach_is_not_fitted(constant, measured):
    with pytest.raises(ComputationError, match=f"no {constant}"):
        fit_percolation(constant, measured, **BED, interparticle_porosity=0.37)


def test_a_fit_refuses_unequal_lengths():
    with pytest.raises(InputError, match="one for each measurement"):
        fit_percolation("critical_porosity", [0.1, 0.2], **BED, interparticle_porosity=[0.3, 0.35, 0.4])


def test_the_powders_of_letessier():
    assert sum(powder.is_within() for powder in POWDERS) == 16
    assert [row for row, powder in enumerate(POWDERS, 1) if not powder.is_within(0.1)] == [2, 11, 12, 21]
    low, high = np.transpose([powder.band() for powder in POWDERS])
    assert [round(ratio, 1) for ratio in (min(high / low), max(high / low))] == [1.7, 2.7]
    assert np.mean((high - low)[10:]) / 9 == pytest.approx(0.018, abs=5e-4)
    six, twelve, twenty_one = (POWDERS[row - 1] for row in (6, 12, 21))
    assert twelve.predicted(0.505) == pytest.approx(0.0617, abs=5e-5)
    for packing, target in ((0.3222, 1.1 * 0.202), (0.3396, 0.9 * 0.202)):
        assert six.predicted(packing + 5e-5) < target < six.predicted(packing - 5e-5)
    assert six.best("critical_porosity") == pytest.approx(0.18922, abs=5e-6)
    single_crystal = six.arguments() | {"solid": alpha_alumina(298), "interparticle_porosity": 0.37}
    assert fit_percolation("critical_porosity", 0.202, **single_crystal).value == pytest.approx(0.16633, abs=5e-6)
    assert [round(powder.best("critical_exponent"), 2) for powder in (twelve, twenty_one)] == [2.94, 3.22]
    assert [round(powder.best("critical_porosity"), 3) for powder in (twelve, twenty_one)] == [0.286, 0.238]


def test_alumina_in_cryolite():
    assert [round(alumina_gain_percent(temperature), 2) for temperature in (300, 836)] == [1.92, 1.65]
