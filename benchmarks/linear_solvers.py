"""Our multigrid beside PETSc's GAMG and a direct solve, on the Jacobians of 3D cases, in CPU seconds on one rank.

    python benchmarks/linear_solvers.py [--size 1] [--solvers ours,direct] [CASE ...]

Each recovers a known field from its product with the Jacobian of a step of 20 s. Set-up is that of a first Jacobian.
"""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np
from mpi4py import MPI

import condrad
from condrad.fem_solver.algebra.krylov import Krylov
from condrad.fem_solver.algebra.linear import Direct, solution
from condrad.fem_solver.system import System
from condrad.simulation.discretise import discretise

EXAMPLES = Path(condrad.__file__).parent / "cases" / "examples"
LIMIT = {"ksp_max_it": 200, "ksp_rtol": 1e-6}
GAMG = LIMIT | {"pc_type": "gamg"}
SOLVERS = {
    "ours": (Krylov, LIMIT),
    "GAMG": (Krylov, GAMG),
    "tuned GAMG": (
        Krylov,
        GAMG | {"pc_gamg_threshold": 0.03, "mg_levels_ksp_type": "richardson", "mg_levels_pc_type": "sor"},
    ),
    "direct": (Direct, {}),
}
BLOCK = """SetFactory("OpenCASCADE"); Box(1) = {0, 0, 0, 0.05, 0.05, 0.05}; Box(2) = {0, 0, 0.05, 0.05, 0.05, 0.005};
Coherence; Physical Volume("sample") = {1}; Physical Volume("plate") = {2};
"""


def built_in(name: str, model: str, refinement: float) -> condrad.Case:
    settings = {"solver.accuracy": "normal", "solver.refinement": refinement, "radiation.model": model}
    return condrad.load_case(EXAMPLES / f"{name}.toml", settings)


def tetrahedra(model: str, size: float, folder: str) -> condrad.Case:
    """A steel plate on a block of insulation, as Gmsh meshes it."""
    (path := Path(folder, "block.geo")).write_text(BLOCK)
    rig = {"kind": "mesh", "file": str(path), "dimension": 3, "mesh_unit": "m", "element_size": 0.004 / size}
    rig |= {"regions": {"plate": {"preset": "steel"}}, "probes": {"p": [0.02] * 3}, "sources": {"plate": {"power": 5}}}
    sample = {"conductivity": 0.1, "volumetric_heat_capacity": 3e5, "absorption": 2000}
    table = {"format": 1, "initial_temperature": "1400 K", "duration": 100, "output_interval": 10, "rig": rig}
    return condrad.Case.from_table(table | {"sample": sample, "radiation": {"model": model}, "solver": {"degree": 2}})


def compare(label: str, case: condrad.Case, solvers: list[str]) -> None:
    problem = case.problem()
    system = System(discretise(case, problem, MPI.COMM_SELF), problem, case.solver.target)
    points = system.space.points[system.unknowns.node]
    field = 2 + np.cos((7 * points / np.ptp(points, axis=0)).sum(axis=1))
    jacobian = system.jacobian(0 * field, 0.0, 0.05)
    product = system.times(jacobian, field)
    print(f"{label}: {system.unknowns.total:,} unknowns, {jacobian.getInfo()['nz_used']:,.0f} entries")
    for name in solvers:
        (kind, options), started = SOLVERS[name], time.process_time()
        linear = kind(system, options)
        linear.update(jacobian)
        ready = time.process_time()
        found = solution(linear, system, product)
        outcome = "no convergence" if found is None else f"error {np.abs(found - field).max():.0e}"
        seconds = f"set-up {ready - started:5.2f} s, solve {time.process_time() - ready:5.2f} s"
        print(f"  {name:10} {seconds}, {sum(linear.iterations):3} iterations, {outcome}", flush=True)
        linear.destroy()
    system.destroy()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("cases", nargs="*")
    parser.add_argument("--size", type=float, default=1.0, help="a factor on the cells along each axis")
    parser.add_argument("--solvers", default=",".join(SOLVERS))
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        cases = {
            "plane": lambda: built_in("hot-plane-3d", "none", 2 * arguments.size),
            "wire-p1": lambda: built_in("hot-wire-3d", "p1", 2 * arguments.size),
            "tetrahedra": lambda: tetrahedra("none", arguments.size, folder),
            "tetrahedra-p1": lambda: tetrahedra("p1", arguments.size, folder),
        }
        for name in arguments.cases or cases:
            compare(name, cases[name](), arguments.solvers.split(","))


if __name__ == "__main__":
    main()
