"""The built-in rigs on hexahedra."""

import numpy as np
import pytest

from benchmarks import accuracy
from condrad import Case, load_case, simulate
from tests.support import ROOT, reference_thermogram, worst_error

EXAMPLES = ROOT / "condrad" / "cases" / "examples"


def test_the_square_hot_plane_agrees_with_another_code_on_few_unknowns():
    result = simulate(load_case(EXAMPLES / "hot-plane-3d.toml"))
    assert result.case.solver.accuracy == "normal"
    assert result.unknowns < 6500
    assert worst_error(result.thermogram, reference_thermogram("hot_plane_3d")[1]) < 3e-4


@pytest.mark.parametrize(("rig", "seed"), [("sides", 4), ("ends", 1)])
def test_a_disc_agrees_with_its_axisymmetric_form(rig, seed):
    case = accuracy.random_case(rig, seed).with_values({"radiation.model": "none"})
    flat = simulate(case.with_values({"solver.accuracy": "fine"})).thermogram
    assert worst_error(simulate(case.with_values({"rig.dimension": 3})).thermogram, flat.temperatures) < 1e-3


@pytest.mark.parametrize("shape", [{"sample_size": [0.05, 0.03]}, {"sample_radius": 0.017}], ids=["block", "round"])
def test_bodies_on_hexahedra_agree_with_triangles(shape):
    table = load_case(EXAMPLES / "hot-wire.toml", {"radiation.model": "none", "duration": 300}).to_table()
    rig = {key: value for key, value in table["rig"].items() if not key.startswith("sample_")} | shape
    case = Case.from_table(table | {"rig": rig | {"sample_length": 0.1}})
    flat = simulate(case.with_values({"solver.accuracy": "fine"})).thermogram
    assert worst_error(simulate(case.with_values({"rig.dimension": 3})).thermogram, flat.temperatures) < 1e-3


def test_both_the_degree_and_the_refinement_converge():
    case = accuracy.random_case("short-wire", 9)
    case = case.with_values({"solver.accuracy": "draft", "solver.time_tolerance": 1e-7})
    truth = accuracy.exact(case)
    changes = [{}, {"solver.degree": 3}, {"solver.refinement": 2}]
    first, *better = (accuracy.errors(case.with_values(values), truth)[0].max() for values in changes)
    assert np.max(better) < first / 4
