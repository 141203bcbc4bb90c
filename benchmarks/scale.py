"""How 3D runs scale: memory, ranks, size, Krylov iterations, and the shipped examples.

    python benchmarks/scale.py [million] [absorption] [examples] [whole] [--refinement 5.44]

`million` takes a few steps of a hot wire with P1 radiation, from short to long, each with a new Jacobian. It does so
at a million unknowns on one and on two ranks, and at a tenth of that. `whole` runs the million to its end with
adaptive steps; it takes minutes, and is left out unless named. Memory is the sum of the ranks' resident peaks.
Sparse products wait for memory, which cores share, so two independent runs show what a second core can give at best.
"""

import argparse
import json
import resource
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).parent.parent
WIRE = ROOT / "tests" / "reference" / "wire_hot_light.toml"
IN_3D = {"rig.dimension": 3, "rig.sample_length": "230 mm", "rig.length": "180 mm", "solver.accuracy": "draft"}
STEP_ENDS = (0.1, 5.0, 60.0)
TENTH = 0.4375
"""The share of the refinement that gives a tenth of the unknowns."""


def work(path: str, overrides: dict, step_ends: list[float]) -> None:
    """On every rank: solve, and print the figures as JSON. With no `step_ends` the steps adapt."""
    from condrad.simulation.ranks import world

    comm = world()
    from condrad.cases.case import load_case
    from condrad.fem_solver.solve import solve
    from condrad.simulation.discretise import discretise

    case = load_case(path, overrides)
    problem = case.problem()
    times = case.output_times[case.output_times <= max(step_ends, default=case.duration)]
    schedule = [(end, 1) for end in step_ends] or None
    solution = solve(discretise(case, problem, comm, None), problem, case.solver, times, schedule)
    if solution.failure:
        raise SystemExit(solution.failure)
    memory = comm.gather(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9)
    if comm.rank == 0:
        steps = len(solution.schedule)
        figures = {"unknowns": solution.unknowns, "steps": steps, "step": solution.timings["stepping"] / steps}
        print(json.dumps(figures | solution.work | {"memory": memory}))


def measure(label: str, ranks: int, path: Path, overrides: dict, step_ends: tuple[float, ...] = ()) -> dict:
    task = json.dumps([str(path), overrides, step_ends])
    command = [Path(sys.executable).parent / "mpirun", "-n", str(ranks), sys.executable, __file__, "--work", task]
    started = time.perf_counter()
    run = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE, stdin=subprocess.DEVNULL).stdout)
    print(
        f"{label:22} {ranks} rank(s) {run['unknowns']:9,} unknowns {time.perf_counter() - started:6.1f} s in all, "
        f"{run['steps']:3} steps of {run['step']:6.3f} s, "
        f"{run['krylov_iterations'] / run['newton_iterations']:4.1f} iterations a solve "
        f"(most {run['most_krylov_iterations']}), {' + '.join(f'{size:.2f}' for size in run['memory'])} GB",
        flush=True,
    )
    return run


def million(refinement: float) -> None:
    small, one, two = (
        measure("hot wire, a few steps", ranks, WIRE, IN_3D | {"solver.refinement": share * refinement}, STEP_ENDS)
        for share, ranks in ((TENTH, 1), (1, 1), (1, 2))
    )
    print(f"memory: {sum(one['memory']):.2f} GB on one rank, {sum(two['memory']):.2f} GB on two (target: within 6)")
    print(f"two ranks step {one['step'] / two['step']:.2f} times as fast as one (target: at least 1.6)")
    with ThreadPoolExecutor() as pool:
        tenth = IN_3D | {"solver.refinement": TENTH * refinement}
        pair = list(pool.map(lambda _: measure("beside a copy", 1, WIRE, tenth, STEP_ENDS)["step"], range(2)))
    print(f"  two independent runs do {2 * small['step'] / max(pair):.2f} times the work of one on this machine")
    size, cost = (one[key] / small[key] for key in ("unknowns", "step"))
    print(f"{size:.1f} times the unknowns cost {cost:.1f} times the time per step (target: at most 15 for 10)")


def absorption(_: float) -> None:
    counts = []
    for value in (0, 1e-2, 1, 1e2, 1e4, 1e6, 1e8):
        overrides = IN_3D | {"sample.absorption": value, "sample.scattering": 0}
        counts.append(measure(f"absorption {value:g} /m", 2, WIRE, overrides)["most_krylov_iterations"])
    print(f"at most {max(counts)} Krylov iterations (target: under 50)")


def examples(_: float) -> None:
    paths = sorted((ROOT / "condrad" / "cases" / "examples").glob("*-3d.toml"))
    runs = [measure(path.stem, 2, path, {"solver.accuracy": "draft"}) for path in paths]
    print(f"at most {max(max(run['memory']) for run in runs):.2f} GB a rank (target: within 2)")


def whole(refinement: float) -> None:
    run = measure("hot wire, to the end", 2, WIRE, IN_3D | {"solver.refinement": refinement})
    print(f"memory: {sum(run['memory']):.2f} GB (target: within 6)")


def main() -> None:
    parts = {part.__name__: part for part in (examples, absorption, million, whole)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", choices=list(parts))
    parser.add_argument("--refinement", type=float, default=5.44, help="of the large wire; less for a quick try")
    parser.add_argument("--work", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.work:
        work(*json.loads(arguments.work))
        return
    for name in arguments.parts or ("examples", "absorption", "million"):
        parts[name](arguments.refinement)


if __name__ == "__main__":
    main()
