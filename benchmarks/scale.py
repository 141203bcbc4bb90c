"""How 3D runs scale: memory, ranks, size, Krylov iterations, and the shipped examples.

    python benchmarks/scale.py [million] [absorption] [examples] [whole] [--refinement 5.1] [--rounds 3]

`million` takes a few steps of a hot wire with P1 radiation, from short to long, each with a new Jacobian. It does so
at a million unknowns on one and on two ranks, and at a tenth of that, in rounds, since a machine's speed drifts.
`whole` runs the million to its end with adaptive steps; it takes a quarter of an hour, and is left out unless named.
The first step also lays out the matrices, once for the run, and is shown apart.
Memory is the sum of the ranks' resident peaks.
"""

import argparse
import json
import resource
import statistics
import subprocess
import sys
import time
from pathlib import Path

ROOT = Path(__file__).parent.parent
WIRE = ROOT / "tests" / "reference" / "wire_hot_light.toml"
IN_3D = {"rig.dimension": 3, "rig.sample_length": "230 mm", "rig.length": "180 mm", "solver.accuracy": "draft"}
STEP_ENDS = (0.01, 0.1, 5.0, 60.0)
TENTH = 0.44
"""The share of the refinement that gives a tenth of the unknowns."""


def work(path: str, overrides: dict, step_ends: list[float]) -> None:
    """On every rank: solve, and print the figures as JSON. With no `step_ends` the steps adapt."""
    from condrad.simulation.ranks import world

    comm = world()
    from condrad.cases.case import load_case
    from condrad.fem_solver.solve import integration
    from condrad.simulation.discretise import discretise

    case = load_case(path, overrides)
    problem = case.problem()
    times = case.output_times[case.output_times <= max(step_ends, default=case.duration)]
    schedule = [(end, 1) for end in step_ends] or None
    with integration(discretise(case, problem, comm, None), problem, case.solver, times) as run:
        clock = [time.perf_counter()]
        solution = run.run(float(times[-1]), lambda _: clock.append(time.perf_counter()), schedule)
    if solution.failure:
        raise SystemExit(solution.failure)
    memory = comm.gather(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9)
    if comm.rank == 0:
        figures = {"unknowns": solution.unknowns, "steps": len(clock) - 1, "stepping": clock[-1] - clock[0]}
        figures |= {"first": clock[1] - clock[0], "step": (clock[-1] - clock[1]) / (len(clock) - 2)}
        print(json.dumps(figures | solution.work | {"memory": memory}))


def measure(label: str, ranks: int, path: Path, overrides: dict, step_ends: tuple[float, ...] = ()) -> dict:
    task = json.dumps([str(path), overrides, step_ends])
    command = [Path(sys.executable).parent / "mpirun", "-n", str(ranks), sys.executable, __file__, "--work", task]
    started = time.perf_counter()
    run = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE, stdin=subprocess.DEVNULL).stdout)
    print(
        f"{label:22} {ranks} rank(s) {run['unknowns']:9,} unknowns {time.perf_counter() - started:6.1f} s in all, "
        f"{run['steps']:3} steps of {run['step']:6.3f} s (the first {run['first']:.1f} s), "
        f"{run['krylov_iterations'] / run['newton_iterations']:4.1f} iterations a solve "
        f"(most {run['most_krylov_iterations']}), {' + '.join(f'{size:.2f}' for size in run['memory'])} GB",
        flush=True,
    )
    return run


def spread(ratios: list[float]) -> str:
    return f"{statistics.median(ratios):.2f}" + (f" ({min(ratios):.2f} to {max(ratios):.2f})" if ratios[1:] else "")


def compare_ranks(pairs: list[list[dict]]) -> None:
    memory = [max(sum(run["memory"]) for run in runs) for runs in zip(*pairs, strict=True)]
    print(f"memory: {memory[0]:.2f} GB on one rank, {memory[1]:.2f} GB on two (target: within 6)")
    later, every = (spread([one[key] / two[key] for one, two in pairs]) for key in ("step", "stepping"))
    print(f"two ranks step {later} times as fast as one (target: at least 1.6); with the first step {every}")


def million(arguments: argparse.Namespace) -> None:
    def few_steps(share: float, ranks: int) -> dict:
        overrides = IN_3D | {"solver.refinement": share * arguments.refinement}
        return measure("hot wire, a few steps", ranks, WIRE, overrides, STEP_ENDS)

    rounds = [[few_steps(TENTH, 1), few_steps(1, 1), few_steps(1, 2)] for _ in range(arguments.rounds)]
    compare_ranks([runs[1:] for runs in rounds])
    size, cost = (spread([one[key] / small[key] for small, one, _ in rounds]) for key in ("unknowns", "step"))
    print(f"{size.split()[0]} times the unknowns cost {cost} times the time per step (target: at most 15 for 10)")


def absorption(_: argparse.Namespace) -> None:
    counts = []
    for value in (0, 1e-2, 1, 1e2, 1e4, 1e6, 1e8):
        overrides = IN_3D | {"sample.absorption": value, "sample.scattering": 0}
        counts.append(measure(f"absorption {value:g} /m", 2, WIRE, overrides)["most_krylov_iterations"])
    print(f"at most {max(counts)} Krylov iterations (target: under 50)")


def examples(_: argparse.Namespace) -> None:
    paths = sorted((ROOT / "condrad" / "cases" / "examples").glob("*-3d.toml"))
    runs = [measure(path.stem, 2, path, {"solver.accuracy": "draft"}) for path in paths]
    print(f"at most {max(max(run['memory']) for run in runs):.2f} GB a rank (target: within 2)")


def whole(arguments: argparse.Namespace) -> None:
    overrides = IN_3D | {"solver.refinement": arguments.refinement}
    compare_ranks([[measure("hot wire, to the end", ranks, WIRE, overrides) for ranks in (1, 2)]])


def main() -> None:
    parts = {part.__name__: part for part in (examples, absorption, million, whole)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", choices=list(parts))
    parser.add_argument("--refinement", type=float, default=5.1, help="of the large wire; less for a quick try")
    parser.add_argument("--rounds", type=int, default=3, help="of `million`")
    parser.add_argument("--work", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.work:
        work(*json.loads(arguments.work))
        return
    for name in arguments.parts or ("examples", "absorption", "million"):
        parts[name](arguments)


if __name__ == "__main__":
    main()
