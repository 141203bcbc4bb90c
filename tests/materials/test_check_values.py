"""Values computed independently of condrad, held to their last printed digit."""

from decimal import Decimal

import numpy as np
import pytest

from condrad.materials import beds, crystals, gases
from condrad.materials import microstructure as micro
from condrad.materials.percolation import _weight_beyond, percolation

pytestmark = pytest.mark.filterwarnings("ignore::condrad.errors.CondradWarning")

A, B, C = (36.6, 0.025, 0.42), (1, 0.025, 0.5), (0.2, 0.026, 0.6)
CRYOLITE, GAMMA, ALPHA = (crystals.CRYSTALS[name] for name in ("cryolite", "gamma-alumina", "alpha-alumina"))
STATE = {"pressure": 1e5, "temperature": 300, "free_gas": 0.026}


def agree(values, printed):
    for value, text in zip(np.ravel(values), printed.split(), strict=True):
        assert value == pytest.approx(float(text), abs=0.5001 * 10.0 ** Decimal(text).as_tuple().exponent, rel=0)


@pytest.mark.parametrize(
    ("model", "options", "printed"),
    [
        (beds.series, {}, "0.059468 0.048780 0.039877"),
        (beds.parallel, {}, "21.2385 0.5125 0.0956"),
        (beds.maxwell_eucken, {}, "17.560 0.41791 0.081900"),
        (beds.maxwell_eucken, {"host": "gas"}, "0.12807 0.090000 0.055763"),
        (beds.bruggeman, {}, "13.579 0.29817 0.068408"),
        (beds.kunii_smith, {}, "0.32335 0.10911 0.055781"),
        (beds.hsu, {}, "0.53528 0.086903 0.051762"),
        (beds.hsu, {"contact": 0}, "0.11197 0.078893 0.051205"),
        (beds.yagi_kunii, {}, "0.40915 0.16614 0.049613"),
        (beds.saxena_dispersion, {}, "4.8866 0.026711 0.080258"),
        (beds.saxena_loose, {}, "1.0052 0.096955 0.029500"),
        (beds.xue_barlow, {}, "0.35645 0.092635 0.056634"),
    ],
)
def test_beds(model, options, printed):
    agree([model(*point, **options) for point in (A, B, C)], printed)
    agree(model(*np.transpose([A, B, C]), **options), printed)


def test_beds_at_their_edges():
    agree(beds.bruggeman(36.6, 0.025, 0.40), "14.674")
    agree(beds.bruggeman(39.6, 0.025, 0.42), "14.7")
    agree(beds.kunii_smith(36.6, 0.025, 0), "1.4380")
    agree([beds._gas_film(1464.0, n) - 2 / 3 / 1464 for n in (1.5, 4 * 3**0.5)], "0.054966 0.015104")
    agree(beds._cube_side(0.42, 0.13), "0.83111")
    agree(beds.yagi_kunii(36.6, 0.025, 0.8), "0.024915")
    agree(beds.saxena_dispersion(1, 0.025, 0.5 + 1e-12), "0.085539")
    agree(beds.xue_barlow(1, 1, 0.4), "7.9")
    tin = 62, gases.air_linear(333.15), 0.417
    agree([beds.xue_barlow(*tin), beds.yagi_kunii(*tin), beds.maxwell_eucken(*tin)], "0.52113 0.48569 29.9")
    agree(beds.enomoto([0.5, 0.35, 0.6], [1e-4, 1.5e-4, 4e-5], [300, 370, 330]), "0.087864 0.11828 0.073973")


def test_air():
    agree(gases.air([100, 300, 298, 473]), "0.00935902 0.0263529 0.026204 0.038220")
    agree(gases.air_linear(300), "0.026500")
    agree(100 * (gases.air_linear(673) / gases.air(673) - 1), "7.6")


def test_crystals():
    at = [300, 500, 800]
    agree(crystals.SLACK_CONSTANT, "1.46304e31")
    agree(crystals.expansion(CRYOLITE, at), "1.7286e-4 1.6142e-4 1.6392e-4")
    agree(crystals.crystal_density(CRYOLITE, at), "2884.0 2790.3 2658.0")
    agree(crystals.debye_isochoric_heat(CRYOLITE, at), "1029.9 1127.4 1163.9")
    agree(crystals.debye_specific_heat(CRYOLITE, at), "1115.9 1273.9 1409.6")
    agree(crystals.slack(CRYOLITE, at), "3.6301 2.2022 1.3988")
    agree(crystals.slack_diffusivity(CRYOLITE, at), "1.1280e-6 6.1954e-7 3.7335e-7")
    agree(crystals.cryolite_conductivity(at), "3.5255 2.1504 1.3717")
    agree(crystals.cryolite_diffusivity(at), "9.3615e-7 5.4699e-7 3.3690e-7")
    agree(crystals.slack(GAMMA, [300, 800]), "79.323 29.835")
    agree(crystals.debye_specific_heat(GAMMA, 300), "827.48")


def test_what_alumina_would_need_to_conduct_36_6():
    pairs = (943, 1.5), (1045, 1.7263), (1045, 1.3)
    variants = [crystals.Crystal(**vars(ALPHA) | {"debye_temperature": th, "grueneisen": g}) for th, g in pairs]
    agree([crystals.slack(crystal, 293) for crystal in variants], "36.6 36.6 67.96")


def test_cryolite_theory_against_its_fits():
    at = [300, 836]
    agree(100 * (crystals.slack(CRYOLITE, at) / crystals.cryolite_conductivity(at) - 1), "3.0 1.9")
    agree(100 * (crystals.slack_diffusivity(CRYOLITE, at) / crystals.cryolite_diffusivity(at) - 1), "20 11")
    agree(crystals.cryolite_conductivity(300) / crystals.cryolite_diffusivity(300) / 2884.0, "1306")


def test_grain_boundaries():
    agree(micro.grain_boundaries(1, 1e-6, free_path=[1e-6, 1e-7, 1e-8]), "0.21460 0.60012 0.85289")
    for crystal, solid, temperature, size, printed in [
        (ALPHA, crystals.alpha_alumina(298), 298, 1e-7, "10.333e-9 0.59504"),
        (CRYOLITE, crystals.slack(CRYOLITE, 300), 300, 5e-6, "5.3373e-9 0.94975"),
    ]:
        share = micro.grain_boundaries(solid, size, crystal, temperature=temperature) / solid
        agree([micro.phonon_free_path(solid, crystal, temperature), share], printed)


def test_pores_and_radiation():
    agree(micro.pores(1, 0.329, [1e-3, 1e-8]), "0.67100 0.62767")
    agree(micro.fine_pores(3, 0.1), "2.43000")
    dense = micro.mixture_density([0.991, 0.009], [2885, 3651])
    bulk = 0.187965 / (0.0519 * 0.0423 * 0.0441)
    agree([bulk, dense], "1941.5 2890.5")
    agree(micro.porosity_from_density(bulk, [dense, 0.991 * 2885 + 0.009 * 3651]), "0.32832 0.32865")
    phases = [crystals.crystal_density(crystal, 300) for crystal in (CRYOLITE, GAMMA)]
    share = 0.009 * micro.mixture_density([0.991, 0.009], phases) / phases[1]
    mixed = beds.maxwell_eucken(crystals.slack(CRYOLITE, 300), crystals.slack(GAMMA, 300), share)
    agree([share, mixed], "0.0071230 3.6984")
    agree(micro.rosseland(1000, 800, 1.34), "0.27803")
    capacity = crystals.debye_heat_capacity(CRYOLITE, [500, 800])
    agree(micro.apparent_diffusivity(1100, 2e-9, capacity, [500, 800]), "6.8925e-7 6.4030e-7")


def test_percolation():
    agree(_weight_beyond(0.0, 0.168, 5.02), "0.208084")
    agree((_weight_beyond(0.0, 0.168, 5.02) - _weight_beyond(0.168, 0.168, 5.02)) / 0.168, "0.645276")
    between = np.array([0, 0.1, 0.168, 0.25, 0.37, 0.5])
    agree(percolation(1, 0, between) / (1 - between), "1.000000 0.94902 0.47903 0.080169 0.015715 0.0040797")
    agree(percolation(36.6, 0.025, 0.7, [0.25, 0.5]), "0.89775 0.062296")
    solid = micro.grain_boundaries(crystals.alpha_alumina(298), 1e-7, ALPHA, temperature=298)
    agree(percolation(solid, gases.air(298), [0.66, 0.70], [0.37, 0.405]), "0.13171 0.086683")


def test_confined_gas():
    agree(gases.gas_free_path(1e5, 300), "7.4815e-8")
    agree(gases.kaganer([20e-9, 73e-9, 1e-6], **STATE), "0.0021273 0.0063810 0.021234")
    agree(gases.kaganer(73e-9, **STATE | {"pressure": 1e3}), "8.4290e-5")
    agree(gases.gas_transfer_coefficient(), "1.5544")
    agree(gases.zeng([7.97e5, 7.97e5, 0], 110, 0.94, [1e5, 1e3, 1e5], 300), "0.0094749 1.4822e-4 0.026003")
    agree(gases.zeng(7.97e5, 110, 0.94, 1e5, 300) / gases.kaganer(4 * 0.94 / 7.97e5 / 110, **STATE), "2.27")
    agree(gases.two_pore_sizes(20e-9, 0.8, 1e-5, 0.1, **STATE | {"pressure": [1e5, 1e3]}), "0.0042447 8.198845e-4")
    agree(gases.bjh([10e-9, 20e-9, 40e-9, 80e-9], [1, 4, 2, 0.5], **STATE), "0.0032405")


@pytest.mark.parametrize(
    ("size", "width", "printed"),
    [
        (29.12e-9, 28.03e-9, "0.0029859 0.0029656 0.84922 0.0034922 0.0039480 0.0039587"),
        (73e-9, 36.5e-9, "0.0063810 0.0060955 0.97590 0.0062460 0.0072602 0.0072798"),
        (529e-9, 212e-9, "0.018255 0.017434 0.99236 0.017568 0.018794 0.018845"),
    ],
)
def test_distributions_of_pore_size(size, width, printed):
    raw, mean, *modified = (
        model(size, width, weights=weights, **STATE)
        for model in (gases.gauss, gases.modified_gauss)
        for weights in ("raw", "normalised")
    )
    agree([gases.kaganer(size, **STATE), raw, raw / mean, mean, *modified], printed)


def test_pore_size_estimates():
    agree(micro.porosity_from_density(100, 2500), "0.96000")
    agree(micro.pore_size_from_surface(100, 2500, 6e5), "6.4000e-8")
    agree(micro.pore_size_from_particles(100, 2500, 6e-9), "2.7758e-7")
