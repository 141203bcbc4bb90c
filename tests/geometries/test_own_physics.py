"""Anisotropy, contacts, sources and radiation on the user's own mesh, against exact steady states."""

import numpy as np
import pytest
from mpi4py import MPI

from condrad.simulation.run import simulate
from tests.geometries.own_support import BLOCKS, GRID, GROUPS, LAYERS, SOLID, case_of, written


def steady(case, **changes):
    thermogram = simulate(case.with_values(changes), MPI.COMM_SELF).thermogram
    return [thermogram[name][-1] for name in thermogram.sensors]


@pytest.mark.parametrize(
    ("script", "dimension"),
    [(LAYERS + GRID + GROUPS, 2), (LAYERS + GRID + BLOCKS, 3), (LAYERS + "Recombine Surface{1};" + BLOCKS, 3)],
    ids=["quadrilaterals", "hexahedra", "cut hexahedra and prisms"],
)
def test_two_layers_with_a_contact(tmp_path, script, dimension):
    regions = {"a": SOLID | {"conductivity": [2.5, 40, 0.3][:dimension]}, "b": SOLID | {"conductivity": 0.7}}
    probes = {name: {"position": [0.02, 0.011, 0.003][:dimension], "region": name} for name in regions}
    contacts = [{"between": ["a", "b"], "resistance": 0.013}]
    case = case_of(written(tmp_path / "m.geo", script), dimension, regions=regions, probes=probes, contacts=contacts)
    flux = 100 / (0.02 / 2.5 + 0.013 + 0.03 / 0.7)
    found = steady(case, solver={"accuracy": "draft", "linear_solver": "direct"})
    assert found == pytest.approx([400 - flux * 0.02 / 2.5, 300 + flux * 0.03 / 0.7], abs=1e-2)


def test_a_heated_anisotropic_ellipse(tmp_path):
    """T = T0 + s (1 - x^2/a^2 - y^2/b^2)/(2 (kx/a^2 + ky/b^2)), with s the power over the area."""
    script = """SetFactory("OpenCASCADE"); Disk(1) = {0, 0, 0, 0.04, 0.025}; MeshSize{:} = 0.01;
    Physical Surface("a") = {1}; Physical Curve("rim") = {1};"""
    rig = {"regions": {"a": SOLID | {"conductivity": [2.5, 0.4]}}, "walls": {"rim": {"temperature": "300 K"}}}
    case = case_of(written(tmp_path / "m.geo", script), sources={"a": {"power": 70}}, **rig)
    shape = 1 - (0.01 / 0.04) ** 2 - (0.013 / 0.025) ** 2
    exact = 70 / (np.pi * 0.04 * 0.025) * shape / (2 * (2.5 / 0.04**2 + 0.4 / 0.025**2))
    assert steady(case)[0] - 300 == pytest.approx(exact, rel=1e-4)


def test_two_participating_layers_in_radiative_equilibrium(tmp_path):
    """With next to no conduction, T^4 is linear in the optical depth, and each wall adds 1/eps - 1/2 to 3 tau/4."""
    thin = {"conductivity": 1e-7, "volumetric_heat_capacity": 1e4}
    regions = {"a": thin | {"absorption": 30, "scattering": 20}, "b": thin | {"absorption": 110}}
    walls = {"left": {"temperature": "1000 K", "emissivity": 0.6}, "right": {"temperature": "900 K", "emissivity": 0.9}}
    # The temperature slips at the walls within a few microns, which only a graded mesh follows.
    graded = "Transfinite Curve{1, -5, -2, 4} = 20 Using Progression 1.8; Transfinite Curve{3, 6, 7} = 2;"
    path = written(tmp_path / "m.geo", LAYERS + GROUPS + GRID + graded)
    case = case_of(path, regions=regions, walls=walls, probes={"a": [0.01, 0.01], "b": [0.035, 0.02]})
    drops = 1 / 0.6 - 0.5 + 0.75 * np.array([0.5, 1 + 1.65])
    total = 1 / 0.6 + 1 / 0.9 - 1 + 0.75 * (1 + 3.3)
    exact = (1000.0**4 - (1000.0**4 - 900.0**4) * drops / total) ** 0.25
    changes = {"initial_temperature": "950 K", "radiation": {"model": "p1"}, "solver": {"accuracy": "draft"}}
    assert steady(case, **changes) == pytest.approx(exact, abs=0.02)
