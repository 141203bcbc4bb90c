"""The Krylov solver against direct solves: its answers, its iteration counts, its ranks and the user's options."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from mpi4py import MPI

from condrad.cases.case import Case, load_case
from condrad.cases.tables import merged
from condrad.errors import ComputationError, InputError
from condrad.fem_solver.algebra.aggregation import prolongators
from condrad.fem_solver.algebra.krylov import Krylov
from condrad.fem_solver.algebra.linear import PREFIX
from condrad.fem_solver.algebra.matrices import compressed
from condrad.fem_solver.algebra.node_graph import Graph
from condrad.fem_solver.algebra.relaxation import NodeRelaxation
from condrad.fem_solver.stack import PETSc
from condrad.fem_solver.system import System
from condrad.files import read_toml
from condrad.simulation.discretise import discretise
from condrad.simulation.run import simulate
from tests.geometries.own_support import BLOCKS, GRID, LAYERS, TETRAHEDRA, case_table, exported
from tests.support import REFERENCE, ROOT, launch, reference_case, worst_error

IN_3D = {"rig.dimension": 3, "rig.sample_length": "230 mm", "rig.length": "180 mm", "solver.accuracy": "draft"}
EXAMPLES = ROOT / "condrad" / "cases" / "examples"
BANDS = [{"up_to": f"{n} um", "absorption": 3e4 / n, "scattering": 10.0 * n} for n in range(1, 6)] + [{"absorption": 7}]
HOT = {"conductivity": 0.04, "volumetric_heat_capacity": 2.5e5}
TINY = IN_3D | {"solver.refinement": 1.2, "rig.length": "230 mm", "duration": "300 s"}
SECTION = {"rig.dimension": 2, "solver.accuracy": "normal", "solver.refinement": 1.3}


def wire(overrides):
    return reference_case("wire_hot_light", IN_3D | overrides)


def with_sample(sample, overrides):
    table = read_toml(REFERENCE / "wire_hot_light.toml") | {"sample": sample}
    return Case.from_table(merged(table, IN_3D | overrides))


def assert_solves(case):
    """A field that is known is found again from its product with the Jacobian, for steps over seven decades."""
    problem = case.problem()
    system = System(discretise(case, problem, MPI.COMM_SELF), problem, 1e-3)
    krylov = Krylov(system, {})
    points = system.space.points[system.unknowns.node]
    field = 2 + np.cos((7 * points / np.ptp(points, axis=0)).sum(axis=1))
    field[system.unknowns.temperatures] *= 1.3
    assert system.unknowns.total > 1000, "too small for coarse levels"
    for lead in (1e4, 3.0, 1e-3):
        jacobian = system.jacobian(np.zeros(len(field)), 1.0, lead)
        found, product = jacobian.createVecs()
        found.array[:] = field
        jacobian.mult(found, product)
        krylov.update(jacobian)
        assert krylov.solve(product, found)
        assert np.linalg.norm(found.array - field) < 1e-5 * np.linalg.norm(field)
    assert 1 < max(krylov.iterations) <= 25
    krylov.destroy()
    system.destroy()


@pytest.mark.parametrize("absorption", [0, 1e-3, 1, 1e2, 1e4, 1e8])
def test_from_transparent_to_opaque(absorption):
    assert_solves(wire({"solver.refinement": 0.7, "sample.absorption": absorption, "sample.scattering": 0}))


@pytest.mark.parametrize(
    "overrides",
    [
        {"rig.wire.contact_resistance": 1e-5},
        {"rig.wire.contact_resistance": 1e-7, "solver.refinement": 1},
        {"rig.wire.contact_resistance": 30},
        {"rig.walls.outer.temperature": "1400 degC", "rig.walls.ends.temperature": "1500 degC"},
        {"sample.conductivity": [0.03, 0.3]},
        {"sample.absorption": {"table": [["1000 K", 100], ["3000 K", 9000]]}},
        {"solver.degree": 1},
        {"solver.degree": 3},
        {"solver.degree": 3, "solver.refinement": 1.5, "radiation.model": "none"},
        {"sample.conductivity": 0.02, "sample.absorption": 3, "sample.scattering": 0, "duration": "200 s"},
        {"rig.dimension": 2, "solver.accuracy": "fine", "solver.refinement": 1},
        {"rig.dimension": 1, "solver.refinement": 40},
    ],
    ids=str,
)
def test_variants_of_the_wire(overrides):
    assert_solves(wire({"solver.refinement": 0.7} | overrides))


def test_six_thick_bands_where_radiation_outweighs_conduction():
    assert_solves(with_sample(HOT | {"bands": BANDS}, {"solver.refinement": 0.7}))


def test_thin_copper_plates_beside_insulation():
    assert_solves(load_case(EXAMPLES / "hot-plane-3d.toml", {"solver.refinement": 0.7}))


@pytest.mark.parametrize("cells", [TETRAHEDRA, GRID.replace("= 3", "= 7") + BLOCKS], ids=["tetrahedra", "hexahedra"])
def test_own_mesh_with_a_clear_region_beside_a_thick_one(cells, tmp_path):
    regions = {"a": HOT | {"absorption": 1e-3}, "b": HOT | {"absorption": 1e4}}
    table = case_table(exported(tmp_path / "a.msh", LAYERS + cells, 3), 3, regions=regions)
    more = {"initial_temperature": "1500 K", "radiation": {"model": "p1"}, "solver": {"degree": 3}}
    assert_solves(Case.from_table(table | more))


@pytest.mark.parametrize(
    "overrides",
    [
        {},
        {"rig.dimension": 1},
        SECTION
        | {
            "sample.absorption": 0,
            "sample.scattering": 0,
            "rig.wall_emissivity": 0,
            "rig.wire.emissivity": 0,
            "solver.refinement": 0.6,
        },
    ],
    ids=["3D", "too small for coarse levels", "mirrors that leave G undetermined"],
)
def test_a_run_matches_direct_solves(overrides):
    steps = {"solver.time_stepping": "bdf2", "solver.time_step": "30 s"}
    krylov, direct = (
        simulate(wire(TINY | steps | overrides | {"solver.linear_solver": name})) for name in ("krylov", "direct")
    )
    assert (krylov.unknowns > 1000) == (krylov.case.rig.dimension > 1)
    assert krylov.work["most_krylov_iterations"] < 20
    assert krylov.energy_balance_error < 1e-5
    assert worst_error(krylov.thermogram.temperatures, direct.thermogram.temperatures) < 1e-5


@pytest.mark.parametrize("solver", ["krylov", "direct"])
def test_ranks_agree(solver, tmp_path):
    overrides = TINY | {"solver.linear_solver": solver}
    settings = [f"--set={key}={value}" for key, value in overrides.items()]
    done = launch(
        "condrad", "run", REFERENCE / "wire_hot_light.toml", "-o", tmp_path, "--no-report", *settings, ranks=2
    )
    assert done.returncode == 0, done.stderr
    alone = simulate(wire(overrides)).thermogram.temperatures
    table = np.genfromtxt(tmp_path / "thermogram.csv", delimiter=",", names=True)
    assert worst_error({name: table[f"{name}_K"] for name in alone}, alone) < 1e-5


def short_run(options, solver="krylov"):
    steps = {
        "duration": "5 s",
        "solver.time_stepping": "bdf1",
        "solver.time_step": "5 s",
        "radiation.model": "rosseland",
    }
    return simulate(wire(SECTION | steps | {"solver.petsc_options": options, "solver.linear_solver": solver}))


@pytest.mark.parametrize(
    "options",
    [
        {"ksp_type": "bcgs", "ksp_converged_reason": True, "-ksp_rtol": 1e-9},
        {"pc_type": "lu", "pc_factor_mat_solver_type": "mumps"},
        {"pc_type": "asm", "sub_pc_type": "lu"},
        {"pc_type": "gamg", "pc_gamg_threshold": 0.05},
        {"mg_levels_pc_type": "bjacobi", "mg_levels_sub_pc_factor_levels": 2},
    ],
    ids=str,
)
def test_options_change_the_method_and_not_the_answer(options):
    usual, changed = short_run({}), short_run(options)
    assert changed.work["krylov_iterations"] != usual.work["krylov_iterations"]
    assert changed.thermogram.temperatures["wire"] == pytest.approx(usual.thermogram.temperatures["wire"], abs=1e-6)
    assert not [key for key in PETSc.Options().getAll() if key.startswith(PREFIX)]


@pytest.mark.parametrize(
    ("options", "solver", "message"),
    [
        ({"ksp_rtoll": 1e-6}, "krylov", "does not use ksp_rtoll"),
        ({"pc_gamg_threshold": 0.1}, "krylov", "does not use pc_gamg_threshold"),
        ({"pc_tipe": "lu"}, "direct", "does not use pc_tipe"),
        ({"pc_type": "nonesuch"}, "krylov", "nonesuch"),
        ({"ksp_rtol": "small"}, "krylov", "small"),
    ],
)
def test_bad_options_are_named(options, solver, message):
    with pytest.raises(InputError, match=f"solver.petsc_options.*{message}"):
        short_run(options, solver)


def test_an_unconverged_solve_stops_the_run():
    with pytest.raises(ComputationError, match="linear solver did not converge"):
        short_run({"ksp_max_it": 1, "ksp_rtol": 1e-12})


def sparse(dense):
    rows, columns = np.nonzero(dense)
    pointers = rows.searchsorted(np.arange(len(dense) + 1))
    return compressed(MPI.COMM_SELF, len(dense), pointers, columns, dense[rows, columns])


@given(st.lists(st.integers(1, 7), min_size=1, max_size=6), st.integers(0, 1000))
def test_relaxation_is_block_gauss_seidel(sizes, seed):
    node, random = np.repeat(np.arange(len(sizes)), sizes), np.random.default_rng(seed)
    pc = PETSc.PC().createPython(NodeRelaxation(node, symmetric=False), comm=MPI.COMM_SELF)
    matrix = sparse(np.ones((len(node),) * 2))
    residual, correction = matrix.createVecs()
    residual.array[:] = random.normal(size=len(node))
    for _ in range(2):
        dense = random.normal(size=(len(node),) * 2) + 9 * np.eye(len(node))
        matrix[:, :] = dense
        matrix.assemble()
        pc.setOperators(matrix)
        pc.apply(residual, correction)
        assert correction.array == pytest.approx(np.linalg.solve(dense * (node[:, None] >= node), residual.array))
    pc.destroy()


@given(st.integers(4, 12), st.integers(2, 6), st.floats(1e-6, 0.1))
def test_aggregates_keep_constants_and_cross_no_weak_edge(length, lines, weak):
    def chain(count):
        return np.eye(count, k=1) + np.eye(count, k=-1)

    count = length * lines
    weights = 3.7 * (np.kron(np.eye(lines), chain(length)) + weak * np.kron(chain(lines), np.eye(length)))
    graph = Graph(sparse(weights), np.arange(count), np.zeros(count, dtype=int), np.ones(count, dtype=bool))
    [(prolongator, _)] = prolongators(graph, count - 1, MPI.COMM_SELF)
    dense = prolongator[:, :]
    assert dense.sum(axis=1) == pytest.approx(1)
    assert dense.shape[1] <= count / 2
    assert (dense.reshape(lines, length, -1).any(axis=1).sum(axis=0) == 1).all()
