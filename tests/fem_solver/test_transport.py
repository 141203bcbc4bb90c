"""The radiative response by itself, against exact transport."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.special import expn, ive, kve

from condrad.fem_solver.transport.cells import Cells
from condrad.fem_solver.transport.directions import cylinder_directions
from condrad.fem_solver.transport.response import radiative_response
from condrad.fem_solver.transport.sweep import excess_irradiation

ACCURACIES = [1e-2, 1e-3, 1e-4]


def uniform(edges, degree, absorption, scattering, emissivities=(1, 1), cylindrical=False, accuracy=1e-4):
    """The response of a homogeneous medium, and the positions of its nodes."""
    cells = Cells(np.array(edges, dtype=float), degree, cylindrical)
    optics = np.full(cells.count, absorption), np.full(cells.count, scattering)
    response = radiative_response(cells.edges, degree, *optics, emissivities, cylindrical, accuracy)
    return response, cells.positions(cells.nodes).ravel()


def equilibrium_flux(inner, outer, depth, **options):
    """At the first wall, over sigma (T1^4 - T2^4). Pure scattering is the same problem as radiative equilibrium."""
    response, _ = uniform([inner, outer], 1, 0, depth / (outer - inner), **options)
    return 4 * response.flux[0, -2]


@pytest.mark.parametrize("accuracy", ACCURACIES)
def test_slab_in_radiative_equilibrium(accuracy):
    fluxes = [equilibrium_flux(0, 0.3, depth, accuracy=accuracy) for depth in (0.1, 0.5, 1, 2, 5)]
    assert fluxes == pytest.approx([0.915703, 0.704169, 0.553406, 0.390060, 0.207657], rel=accuracy / 20)


@pytest.mark.parametrize("depth", [30, 1e3, 1e6])
def test_thick_scattering_slab_has_the_extrapolation_length_of_milnes_problem(depth):
    length = (4 / 3 / equilibrium_flux(0, 0.3, depth) - depth) / 2
    assert length == pytest.approx(0.7104461, abs=1e-5 + 1e-14 * depth**2)


@pytest.mark.parametrize(
    ("ratio", "exact"), [(0.1, [0.9884, 0.9424, 0.8869, 0.7862]), (0.5, [0.9634, 0.8316, 0.7009, 0.5243])]
)
def test_cylinders_in_radiative_equilibrium(ratio, exact):
    fluxes = [equilibrium_flux(0.03 * ratio, 0.03, gap, cylindrical=True, accuracy=1e-3) for gap in (0.1, 0.5, 1, 2)]
    assert fluxes == pytest.approx(exact, abs=1e-4)


@pytest.mark.parametrize(("cylindrical", "area_ratio"), [(False, 1), (True, 0.2)])
@pytest.mark.parametrize("depth", [0, 2])
def test_grey_walls_add_their_resistances(cylindrical, area_ratio, depth):
    black = equilibrium_flux(0.01, 0.05, depth, cylindrical=cylindrical) if depth else 1
    grey = equilibrium_flux(0.01, 0.05, depth, cylindrical=cylindrical, emissivities=(0.8, 0.3))
    # Between cylinders the inner wall's radiosity is uniform too, so the sum is exact.
    assert 1 / grey == pytest.approx(1 / black + (1 / 0.8 - 1) + area_ratio * (1 / 0.3 - 1), rel=1e-10)


@pytest.mark.parametrize("accuracy", ACCURACIES)
@pytest.mark.parametrize("depth", [0.01, 0.3, 3, 300])
def test_emittance_of_a_solid_cylinder(depth, accuracy):
    response, _ = uniform([0, 0.05], 2, depth / 0.05, 0, cylindrical=True, accuracy=accuracy)
    emittance = 4 * response.heat[-1, :-2].sum() / (2 * np.pi * 0.05)
    (i0, i1), (k0, k1) = ive([0, 1], depth), kve([0, 1], depth)
    exact = 4 * depth**2 / 3 * (2 * depth * (k1 * i1 + k0 * i0) - 2 + k1 * i1 / depth - k0 * i1 + k1 * i0)
    assert emittance == pytest.approx(exact, rel=accuracy / 10)
    assert not response.heat[-2].any()


@pytest.mark.parametrize("accuracy", ACCURACIES)
@pytest.mark.parametrize("absorption", [0, 40])
def test_thin_wire_is_seen_from_far_away_without_ray_effects(absorption, accuracy):
    wire = 0.25e-3
    response, radii = uniform(np.geomspace(wire, 0.06, 26), 3, absorption, 0, cylindrical=True, accuracy=accuracy)

    def exact(radius):
        def ray(azimuth):
            path = radius * np.cos(azimuth) - np.sqrt(wire**2 - (radius * np.sin(azimuth)) ** 2)
            return quad(lambda polar: np.sin(polar) * np.exp(-absorption * path / np.sin(polar)), 0, np.pi / 2)[0]

        return quad(ray, 0, np.arcsin(wire / radius), epsrel=1e-7)[0] / np.pi

    far = np.flatnonzero(radii > 2 * wire)[::7]
    assert response.incident[far, -2] == pytest.approx([exact(radius) for radius in radii[far]], rel=accuracy)


def test_layered_slab_against_the_exact_kernel():
    edges, absorption = np.array([0, 0.004, 0.01, 0.03]), np.array([300.0, 0, 50])
    depths = np.concatenate([[0], np.cumsum(absorption * np.diff(edges))])
    cells = Cells(edges, 2, False)
    nodes = np.interp(cells.positions(cells.nodes).ravel(), edges, depths)
    response = radiative_response(edges, 2, absorption, np.zeros(3), (1, 1), False, 1e-4)
    emission = np.append(1 + nodes**2, [7, 2])

    def exact(depth, order, sign):
        before = quad(lambda t: (1 + t**2) * expn(order, depth - t), 0, depth)[0] if depth else 0
        after = quad(lambda t: (1 + t**2) * expn(order, t - depth), depth, depths[-1])[0] if depth < depths[-1] else 0
        return (7 * expn(order + 1, depth) + before + sign * (2 * expn(order + 1, depths[-1] - depth) + after)) / 2

    assert response.incident @ emission == pytest.approx([exact(depth, 1, 1) for depth in nodes], abs=5e-4)
    assert response.flux @ emission == pytest.approx([exact(depth, 2, -1) for depth in nodes], abs=1e-5)


@pytest.mark.parametrize("cylindrical", [False, True])
@pytest.mark.parametrize("albedo", [0, 0.5, 0.9])
def test_opaque_cells_give_the_rosseland_stiffness(cylindrical, albedo):
    edges, extinction = np.array([0.01, 0.02, 0.05, 0.06]), 2e8
    response, _ = uniform(edges, 1, (1 - albedo) * extinction, albedo * extinction, (0.8, 0.4), cylindrical, 1e-3)
    continuous = np.eye(4)[[0, 1, 1, 2, 2, 3, 0, 3]]
    areas = np.pi * (edges[1:] + edges[:-1]) if cylindrical else 1
    differences = np.diff(np.eye(4), axis=0)
    stiffness = differences.T * (areas / (3 * extinction * np.diff(edges))) @ differences
    assert np.abs(continuous.T @ response.heat @ continuous + stiffness).max() < 3e-6 * stiffness.max()


@pytest.mark.parametrize("cylindrical", [False, True])
def test_between_mirrors_a_faint_absorber_sees_its_own_mean(cylindrical):
    response, positions = uniform([1, 2, 4], 1, 1e-20, 0, (0, 0), cylindrical)
    mean = 2.8 if cylindrical else 2.5
    assert response.incident @ np.append(positions, [9, 9]) == pytest.approx(mean, rel=1e-10)


def test_the_sweep_is_reciprocal_and_conservative_before_any_correction():
    cells, extinction = Cells(np.array([0.002, 0.003, 0.01, 0.03]), 2, True), np.array([900, 7, 150])
    excess = excess_irradiation(cells, extinction, cylinder_directions((0, 0.4, 1), 3, 3))
    volumes = extinction[:, None, None] * cells.mass() @ excess[:-2].reshape(3, 3, -1)
    exchange = np.vstack([*volumes, np.pi / 2 * cells.edges[[0, -1], None] * excess[-2:]])
    assert exchange == pytest.approx(exchange.T, abs=1e-14)
    assert exchange.sum(axis=0) == pytest.approx(0, abs=1e-14)


def powers(low, high):
    return st.floats(low, high).map(lambda exponent: 10**exponent)


COEFFICIENT = st.just(0.0) | powers(-6, 8)
EMISSIVITY = st.sampled_from([0.0, 1e-9, 0.3, 1.0])


@given(
    start=st.sampled_from([0, 2.5e-4, 0.05]),
    layers=st.lists(st.tuples(powers(-7, -1.5), COEFFICIENT, COEFFICIENT), min_size=1, max_size=4),
    degree=st.integers(1, 5),
    emissivities=st.tuples(EMISSIVITY, EMISSIVITY),
    cylindrical=st.booleans(),
)
def test_any_medium_keeps_both_laws_of_thermodynamics(start, layers, degree, emissivities, cylindrical):
    widths, absorption, scattering = np.array(layers).T
    edges = start + np.concatenate([[0], np.cumsum(widths)])
    response = radiative_response(edges, degree, absorption, scattering, emissivities, cylindrical, 1e-2)
    scale = np.abs(response.heat).max()
    assert np.abs(response.heat.sum(axis=0)).max() <= 1e-14 * scale
    assert np.linalg.eigvalsh(response.heat).max() <= 1e-12 * scale
    assert response.incident.sum(axis=1) == pytest.approx(1, abs=1e-6)
    assert response.flux.sum(axis=1) == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize(
    ("albedo", "asymmetry", "reflected", "transmitted"),
    [(0.9, 0.75, 0.19109, 0.50182), (0.9, -0.5, 0.51838, 0.19553), (1, 0.75, 0.30403, 0.69597)],
)
def test_henyey_greenstein_slabs_under_diffuse_light(albedo, asymmetry, reflected, transmitted):
    optics = np.full(4, 1.0 - albedo), np.full(4, albedo)
    heat = radiative_response(np.linspace(0, 2, 5), 2, *optics, (1, 1), False, 1e-3, asymmetry).heat
    assert (1 + 4 * heat[-2, -2], 4 * heat[-1, -2]) == pytest.approx((reflected, transmitted), abs=3e-5)


@pytest.mark.parametrize(("scattering", "asymmetry", "within"), [(1.0, 1e-9, 1e-8), (1e5, 0.8, 1e-4)])
def test_a_cylinder_scatters_as_an_isotropic_one_if_it_nearly_is_or_is_thick(scattering, asymmetry, within):
    def heat(ks, g):
        return radiative_response(
            np.linspace(0.1, 2, 5), 2, np.zeros(4), np.full(4, ks), (0.8, 0.5), True, 1e-2, g
        ).heat

    assert heat(scattering, asymmetry)[-1, -2] == pytest.approx(
        heat(scattering * (1 - asymmetry), 0)[-1, -2], rel=within
    )
