"""Stepping in a basis, against full solves of the same steps."""

import math

import numpy as np
import pytest
from mpi4py import MPI

from condrad.cases.case import load_case
from condrad.fem_solver import solve as solving
from condrad.simulation.discretise import discretise
from condrad.simulation.forward import forward_model
from condrad.simulation.run import simulate
from tests.support import ROOT, launch, reference_case, worst_error

SIDES = ROOT / "condrad" / "cases" / "examples" / "hot-plane-sides.toml"
DRAFT = {"solver.accuracy": "draft"}


def solved(case, schedule=None):
    problem = case.problem()
    solution = solving.solve(
        discretise(case, problem, MPI.COMM_SELF), problem, case.solver, case.output_times, schedule
    )
    assert solution.failure is None
    return solution


def difference_from_full_solves(case, solution, monkeypatch):
    monkeypatch.setattr(solving, "_FEWEST_PROJECTED", math.inf)
    monkeypatch.setitem(solving._FEWEST_SHIFTED, 2, math.inf)
    full = solved(case, solution.schedule)
    assert "basis_vectors" not in full.work
    return (np.abs(solution.rises - full.rises).max(axis=0) / np.abs(full.rises).max(axis=0)).max()


@pytest.mark.parametrize(
    ("overrides", "poles"),
    [
        ({}, 1),
        ({"duration": "60 s", "output_interval": "20 s"}, 1),
        ({"rig.heating_time": "0.004 s"}, 2),
        ({"rig.walls.side.ambient": {"table": [[0, "290 K"], [300, "305 K"]]}}, 1),
    ],
    ids=["as shipped", "few outputs", "a brief pulse", "two drives"],
)
def test_a_linear_problem_needs_one_factorisation_for_each_range_of_times(overrides, poles, monkeypatch):
    case = load_case(SIDES, overrides | {"solver.degree": 2, "solver.refinement": 0.6})
    solution = solved(case)
    assert (solution.work["jacobians"], solution.work["newton_iterations"]) == (poles, 0)
    assert solution.energy_balance_error < 1e-8
    assert difference_from_full_solves(case, solution, monkeypatch) < 1e-4


def test_a_nonlinear_problem_keeps_its_factors_while_the_step_changes(monkeypatch):
    monkeypatch.setitem(solving._FEWEST_SHIFTED, 2, 0)
    case = reference_case("wire_hot_light", {"rig.dimension": 2, "rig.heating_time": "300 s"})
    solution = solved(case)
    assert solution.work["jacobians"] < len(solution.schedule) / 8
    assert solution.energy_balance_error < 1e-5
    assert difference_from_full_solves(case, solution, monkeypatch) < 2e-5


@pytest.mark.parametrize("is_linear", [True, False])
def test_repeated_steps_are_smooth_in_a_property(is_linear, monkeypatch):
    monkeypatch.setitem(solving._FEWEST_SHIFTED, 2, 0)
    case = load_case(SIDES, DRAFT) if is_linear else reference_case("wire_hot_light", {"rig.dimension": 2})
    model, usual = forward_model(case, case.output_times), case.sample.conductivity.value
    peaks = np.ptp(list(model(case).temperatures.values()), axis=1)[:, None]
    variants = (case.with_values({"sample.conductivity": usual * (1 + 0.01 * n)}) for n in range(7))
    records = np.array([list(model(variant).temperatures.values()) for variant in variants]) / peaks
    assert np.abs(np.diff(records, 1, axis=0)).max() > 1e-4
    assert np.abs(np.diff(records, 6, axis=0)).max() < 20 * 1e-8  # A sixth difference magnifies a jump 20 times.


def test_ranks_agree_in_a_basis(tmp_path):
    done = launch("condrad", "run", SIDES, "-o", tmp_path, "--no-report", "--set=solver.accuracy=draft", ranks=2)
    assert done.returncode == 0, done.stderr
    assert "basis_vectors" in (tmp_path / "summary.json").read_text()
    alone = simulate(load_case(SIDES, DRAFT)).thermogram.temperatures
    table = np.genfromtxt(tmp_path / "thermogram.csv", delimiter=",", names=True)
    assert worst_error({name: table[f"{name}_K"] for name in alone}, alone) < 1e-7
