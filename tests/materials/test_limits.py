"""Bounds, limits and domains, over the whole range of the arguments."""

import warnings
from itertools import pairwise

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from condrad.errors import CondradWarning, InputError
from condrad.materials import beds, crystals, gases
from condrad.materials import microstructure as micro
from condrad.materials.catalogue import MODELS
from condrad.materials.model import quietly
from condrad.materials.quantities import GAS_CONSTANT, QUANTITIES, Choice

pytestmark = pytest.mark.filterwarnings("ignore::condrad.errors.CondradWarning")


def decades(low, high):
    return st.floats(low, high).map(lambda power: 10.0**power)


conductivities, fractions = decades(-3, 3), st.sampled_from([0.0, 1.0]) | st.floats(1e-9, 1)
CRYOLITE = crystals.CRYSTALS["cryolite"]
PHYSICAL = {
    "maxwell in solid": beds.maxwell_eucken,
    "maxwell in gas": lambda *point: beds.maxwell_eucken(*point, host="gas"),
    "bruggeman": beds.bruggeman,
    "hsu": beds.hsu,
    "separate cubes": lambda *point: beds.hsu(*point, contact=0),
    "wide contacts": lambda *point: beds.hsu(*point, contact=0.9),
}
TYPICAL = {
    "solid": 3.0, "gas": 0.03, "porosity": 0.45, "temperature": 350.0, "pressure": 3e4, "particle_size": 1e-4,
    "crystal": CRYOLITE, "grain_size": 1e-6, "pore_radius": 1e-5, "extinction": 900.0, "conduction_coefficient": 1100.0,
    "radiation_coefficient": 2e-9, "volumetric_heat_capacity": 2e6, "density": 2200.0, "specific_heat": 800.0,
    "mass_fractions": [0.3, 0.7], "densities": [2e3, 3e3], "bulk_density": 110.0, "specific_surface": 7e5,
    "pore_size": 5e-8, "width": 2e-8, "small_pore_size": 2e-8, "small_porosity": 0.4, "large_pore_size": 1e-5,
    "large_porosity": 0.1, "pore_sizes": [1e-8, 3e-8, 9e-8], "distribution": [1, 3, 2], "skeleton": 0.005,
}  # fmt: skip


def typical(name):
    return {key: TYPICAL[key] for key in MODELS[name].arguments if key in TYPICAL}


def ordered(*values):
    return all(low <= high * (1 + 1e-9) for low, high in pairwise(values))


@pytest.mark.parametrize("name", PHYSICAL)
@given(conductivities, conductivities, fractions, decades(-2, 2))
def test_a_physical_model_is_bounded_and_has_the_limits_of_its_phases(name, solid, gas, porosity, factor):
    model = PHYSICAL[name]
    value = model(solid, gas, porosity)
    assert ordered(beds.series(solid, gas, porosity), value, beds.parallel(solid, gas, porosity))
    assert model(solid, gas, [0, 1]) == pytest.approx([solid, gas], rel=1e-9)
    assert model(solid, solid, porosity) == pytest.approx(solid, rel=1e-9)
    assert model(factor * solid, factor * gas, porosity) == pytest.approx(factor * value, rel=1e-9)
    assert ordered(0, model(solid, 0, porosity), value, model(2 * solid, gas, porosity))


@given(conductivities, conductivities, fractions)
def test_bruggeman_is_symmetric_and_within_the_hashin_shtrikman_bounds(solid, gas, porosity):
    value = beds.bruggeman(solid, gas, porosity)
    low, high = sorted(beds.maxwell_eucken(solid, gas, porosity, host) for host in ("solid", "gas"))
    assert ordered(low, value, high)
    assert beds.bruggeman(gas, solid, 1 - porosity) == pytest.approx(value, rel=1e-8)


@given(st.floats(-0.2, 0.2).filter(lambda excess: abs(excess) > 1e-12) | decades(0, 6))
def test_kunii_smith_keeps_its_digits_beside_equal_conductivities(excess):
    with mpmath.workdps(60):
        ratio, c = mpmath.mpf(1 + excess), mpmath.sqrt(mpmath.mpf(1) / 3)
        film = (1 - 1 / ratio) ** 2 / (3 * (mpmath.log(ratio - (ratio - 1) * c) - (1 - 1 / ratio) * (1 - c)))
    assert beds.kunii_smith(2 + 2 * excess, 2, 0.476) == pytest.approx(2 * (0.476 + 0.524 / float(film)), rel=1e-10)
    assert beds.kunii_smith(2, 2, 0.476) == pytest.approx(2, rel=1e-12)


@pytest.mark.parametrize("name", ["kunii-smith", "yagi-kunii", "saxena-dispersion", "saxena-loose", "percolation"])
@given(conductivities, conductivities, fractions)
def test_a_correlation_warns_exactly_when_it_leaves_the_bounds(name, solid, gas, porosity):
    with warnings.catch_warnings(record=True, action="always") as caught:
        value = MODELS[name].function(solid, gas, porosity)
    inside = ordered(beds.series(solid, gas, porosity), value, beds.parallel(solid, gas, porosity))
    assert inside != any("bound" in str(warning.message) for warning in caught)


@given(decades(0, 5))
def test_debye_heat_rises_from_the_cube_law_to_dulong_petit(temperature):
    classical = 3 * GAS_CONSTANT / CRYOLITE.atomic_mass
    cube_law = 4 * np.pi**4 / 5 * classical * (temperature / 515) ** 3
    value, warmer = crystals.debye_isochoric_heat(CRYOLITE, [temperature, 1.1 * temperature])
    assert ordered(value, warmer, classical) and ordered(value, cube_law)
    if not 15 < temperature < 2e4:
        assert value == pytest.approx(min(classical, cube_law), rel=4e-5)


@pytest.mark.parametrize("cutoff", [0.1, 1.4, 2.8, 7, 20, 59, 200])
def test_debye_heat_against_adaptive_quadrature(cutoff):
    modes = mpmath.quad(lambda y: y**4 * mpmath.exp(y) / mpmath.expm1(y) ** 2, np.linspace(0, cutoff, 5))
    expected = 9 * GAS_CONSTANT / CRYOLITE.atomic_mass * float(modes) / cutoff**3
    assert crystals.debye_isochoric_heat(CRYOLITE, 515 / cutoff) == pytest.approx(expected, rel=1e-12)


@given(st.floats(300, 836))
def test_expansion_is_the_slope_of_the_density(temperature):
    colder, warmer = crystals.crystal_density(CRYOLITE, [temperature - 0.01, temperature + 0.01])
    assert np.log(colder / warmer) / 0.02 == pytest.approx(crystals.expansion(CRYOLITE, temperature), rel=1e-7)


@given(conductivities, decades(-16, -2), fractions)
def test_grains_and_pores_only_lower_the_conductivity(solid, size, porosity):
    fine, coarse = micro.grain_boundaries(solid, [size, 2 * size], free_path=1e-8)
    assert 0 < fine < coarse < solid and fine < solid * size / 3e-8
    assert ordered(*micro.pores(solid, porosity, [size, 2 * size]), (1 - porosity) * solid)


@pytest.mark.parametrize("name", ["kaganer", "gauss", "modified-gauss", "bjh", "zeng"])
@given(decades(-2, 6), st.floats(100, 2000))
def test_confined_gas_rises_from_a_vacuum_to_the_free_gas(name, pressure, temperature):
    state = {"pressure": [0, 1e-6, 2e-6, pressure, 2 * pressure, 1e14], "temperature": temperature}
    values = MODELS[name].function(**typical(name) | state)
    free = gases.zeng(0, 110, 0.9, 1e5, temperature) if name == "zeng" else gases.air(temperature)
    assert values[0] == 0 and np.all(np.diff(values) > 0)
    assert values[2] / values[1] == pytest.approx(2, rel=1e-8)
    assert values[-1] == pytest.approx(free, rel=1e-6)


@given(decades(-8, -4), decades(1, 5))
def test_distributions_agree_with_each_other(size, pressure):
    state = {"pressure": pressure, "temperature": 320}
    single = gases.kaganer(size, **state)
    assert gases.gauss(size, 1e-6 * size, **state) == pytest.approx(single, rel=1e-9)
    assert gases.two_pore_sizes(size, 0.3, size, 0.4, **state) == pytest.approx(0.7 * single)
    scores = np.linspace(3, -3, 601)
    sizes, density = size * (1 + 0.3 * scores), np.exp(-(scores**2) / 2)
    smooth = gases.gauss(size, 0.3 * size, **state)
    assert gases.bjh(sizes, density, **state) == pytest.approx(smooth, rel=1e-6)
    assert gases.bjh(sizes, density * sizes, **state, basis="dV/dlogD") == pytest.approx(smooth, rel=1e-6)
    assert smooth <= single < gases.modified_gauss(size, 0.3 * size, **state)


@pytest.mark.parametrize("name", MODELS)
@settings(max_examples=15)
@given(st.data())
def test_any_number_gives_a_finite_result_or_a_named_error(name, data):
    arguments = typical(name)
    keys = [key for key in MODELS[name].arguments if key != "crystal" and not isinstance(QUANTITIES[key], Choice)]
    for key in data.draw(st.lists(st.sampled_from(keys), min_size=1, max_size=2)):
        arguments[key] = data.draw(st.floats() | decades(-12, 12) | fractions)
    try:
        with warnings.catch_warnings(action="error", category=RuntimeWarning):
            value = MODELS[name].function(**arguments)
    except InputError as error:
        assert any(word in str(error) for word in (name, *arguments, "undefined"))
    else:
        assert np.isfinite(value)


@pytest.mark.parametrize("name", MODELS)
def test_every_model_is_vectorised_in_every_number(name):
    function, arguments = MODELS[name].function, typical(name)
    for key in (key for key, value in arguments.items() if isinstance(value, float)):
        values = arguments[key] * np.array([[0.9], [1.0], [1.1]])
        one_by_one = [[function(**arguments | {key: value})] for value in values.ravel()]
        assert np.broadcast_to(function(**arguments | {key: values}), (3, 1)) == pytest.approx(np.array(one_by_one))


@pytest.mark.parametrize(("name", "key"), [(name, key) for name, model in MODELS.items() for key in model.ranges])
def test_a_range_is_quiet_inside_and_named_outside(name, key):
    low, high = MODELS[name].ranges[key]
    edge, beyond = (low, 0.98 * low) if low else (high, 1.02 * high)
    with warnings.catch_warnings(record=True, action="always") as caught:
        MODELS[name].function(**typical(name) | {key: edge})
    assert not any(f"{name}: {key}" in str(warning.message) for warning in caught)
    with quietly(), pytest.warns(CondradWarning, match=f"{name}: {key} .* is outside its range, .*{edge:g}"):
        MODELS[name].function(**typical(name) | {key: beyond})


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: crystals.slack(CRYOLITE, [500, 900]), "cryolite: temperature 900 K .* 300 to 836 K"),
        (lambda: crystals.slack(crystals.CRYSTALS["gamma-alumina"], 200), "293.333 K and above"),
        (lambda: beds.yagi_kunii(0.2, 0.026, 0.5), "solid/gas .* 10 and above"),
        (lambda: MODELS["percolation"].function(30, 0.03, 0.7, 0.2), "interparticle_porosity 0.2 .* 0.25 to 0.5"),
    ],
)
def test_ranges_that_depend_on_several_arguments(call, message):
    with pytest.warns(CondradWarning, match=message):
        call()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: beds.xue_barlow(0.15409, 0.026, 0.5), "at least 0.17778"),
        (lambda: beds.xue_barlow(1, 2, 0.7), "solid/gas must be above"),
        (lambda: beds.kunii_smith(1, 0, 0.4), "gas must be above 0"),
        (lambda: beds.bruggeman(1, 0.02, [0.2, np.nan]), "porosity must be at least 0 and at most 1"),
        (lambda: beds.bruggeman(None, 0.02, 0.4), "solid must be"),
        (lambda: beds.bruggeman([1, 2], 0.02, [0.1, 0.2, 0.3]), "do not broadcast"),
        (lambda: beds.hsu(1, 0.02, 0.4, contact=1), "contact must be at least 0 and below 1"),
        (lambda: beds.enomoto(1, 1e-5, 100), "undefined"),
        (lambda: crystals.slack(crystals.CRYSTALS["alpha-alumina"], 300), "no grueneisen"),
        (lambda: crystals.cryolite_diffusivity(10), "undefined"),
        (lambda: micro.grain_boundaries(3, 1e-6), "give free_path"),
        (lambda: micro.porosity_from_density(3000, 2000), "cannot exceed"),
        (lambda: micro.mixture_density([0.5, 0.4], [1, 2]), "add up to 1"),
        (lambda: gases.modified_gauss(2e-8, 3e-8, 1e5, 300), "width must be below"),
        (lambda: gases.two_pore_sizes(2e-8, 0.8, 1e-5, 0.3, 1e5, 300), "over 1"),
        (lambda: gases.bjh([1e-8, 1e-8], [1, 2], 1e5, 300), "repeated"),
        (lambda: gases.bjh([1e-8, 2e-8], [0, 0], 1e5, 300), "zero everywhere"),
        (lambda: MODELS["percolation"].function(30, 0.03, 0.3, 0.4), "cannot exceed"),
    ],
)
def test_what_is_undefined_says_why(call, message):
    with pytest.raises(InputError, match=message):
        call()
