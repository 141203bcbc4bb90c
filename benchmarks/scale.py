"""How 3D runs scale: memory, ranks, size, Krylov iterations, and the shipped examples.

    python benchmarks/scale.py [million] [absorption] [examples] [whole] [--refinement 5.07]

`million` takes a few steps of a hot wire with P1 radiation, from short to long, each with a new Jacobian. It does so
at a million unknowns on one and on two ranks, and at a tenth of that. `whole` runs the million to its end with adaptive
steps, on one and on two ranks; it takes a quarter of an hour, and is left out unless named.

A shared machine's speed drifts within minutes. So runs that are compared take turns of about a second, with the others
suspended, and each is charged the wall time of its own turns. Together they need 11 GB.
The first step also lays out the matrices, once for the run. Memory is the sum of the ranks' resident peaks.
"""

import argparse
import json
import os
import resource
import select
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, suppress
from pathlib import Path

ROOT = Path(__file__).parent.parent
WIRE = ROOT / "tests" / "reference" / "wire_hot_light.toml"
IN_3D = {"rig.dimension": 3, "rig.sample_length": "230 mm", "rig.length": "180 mm", "solver.accuracy": "draft"}
STEP_ENDS = (0.01, 0.1, 5.0, 60.0)
TENTH = 0.434
"""The share of the refinement that gives a tenth of the unknowns."""


def work(path: str, overrides: dict, step_ends: list[float]) -> None:
    """On every rank. Prints a line of JSON when it is ready to step, and one with the figures at the end.

    With no `step_ends` the steps adapt.
    """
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
        if processes := comm.gather(os.getpid()):
            print(json.dumps(processes), flush=True)
        clock = [time.monotonic()]
        solution = run.run(float(times[-1]), lambda _: clock.append(time.monotonic()), schedule)
    if solution.failure:
        raise SystemExit(solution.failure)
    if memory := comm.gather(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9):
        print(json.dumps({"unknowns": solution.unknowns, "clock": clock, "memory": memory} | solution.work), flush=True)


class Job:
    """A run that is set up at once, and then steps only in its turns of `seconds`."""

    def __init__(self, ranks: int, path: Path, overrides: dict, step_ends: tuple = (), seconds: float = 1.0) -> None:
        task = json.dumps([str(path), overrides, step_ends])
        command = [Path(sys.executable).parent / "mpirun", "-n", str(ranks), sys.executable, __file__, "--work", task]
        started = time.monotonic()
        self._launcher = subprocess.Popen(command, stdout=subprocess.PIPE, stdin=subprocess.DEVNULL, bufsize=0)
        self._processes, self._seconds = json.loads(self._launcher.stdout.readline()), seconds
        self._send(signal.SIGSTOP)
        self._turns = [(started, time.monotonic())]

    def _send(self, number: int) -> None:
        for process in self._processes:
            with suppress(ProcessLookupError):
                os.kill(process, number)

    def take_turn(self) -> bool:
        """Whether it has more to do."""
        started = time.monotonic()
        self._send(signal.SIGCONT)
        if finished := select.select([self._launcher.stdout], [], [], self._seconds)[0]:
            self._figures = json.loads(self._launcher.communicate()[0])
        else:
            self._send(signal.SIGSTOP)
        self._turns.append((started, time.monotonic()))
        return not finished

    def close(self) -> None:
        if self._launcher.poll() is None:
            self._send(signal.SIGKILL)

    def report(self, label: str) -> dict:
        run = self._figures
        clock = [sum(min(end, at) - start for start, end in self._turns if start < at) for at in run["clock"]]
        steps = len(clock) - 1
        run |= {"step": (clock[-1] - clock[0]) / steps, "later step": (clock[-1] - clock[1]) / (steps - 1)}
        print(
            f"{label:22} {len(self._processes)} rank(s) {run['unknowns']:9,} unknowns, set-up {clock[0]:4.1f} s, "
            f"{clock[-1]:5.1f} s in all, {steps:3} steps of {run['step']:6.3f} s, "
            f"{run['krylov_iterations'] / run['newton_iterations']:4.1f} iterations a solve "
            f"(most {run['most_krylov_iterations']}), {' + '.join(f'{size:.2f}' for size in run['memory'])} GB",
            flush=True,
        )
        return run


def measure(label: str, *tasks: tuple) -> list[dict]:
    """Each task holds the arguments of a `Job`."""
    with ExitStack() as cleanup:
        jobs = []
        for task in tasks:
            jobs.append(Job(*task))
            cleanup.callback(jobs[-1].close)
        waiting = jobs
        while waiting:
            waiting = [job for job in waiting if job.take_turn()]
    return [job.report(label) for job in jobs]


def large_wire(refinement: float, step_ends: tuple = ()) -> list[tuple]:
    """On one and on two ranks, with turns that let both end at about the same time."""
    overrides = IN_3D | {"solver.refinement": refinement}
    return [(1, WIRE, overrides, step_ends, 1.6), (2, WIRE, overrides, step_ends, 1.0)]


def compare_ranks(one: dict, two: dict) -> None:
    print(f"memory: {sum(one['memory']):.2f} GB on one rank, {sum(two['memory']):.2f} GB on two (target: within 6)")
    every, later = (one[key] / two[key] for key in ("step", "later step"))
    print(f"two ranks step {every:.2f} times as fast as one, {later:.2f} after the first step (target: at least 1.6)")


def million(refinement: float) -> None:
    tenth = 1, WIRE, IN_3D | {"solver.refinement": TENTH * refinement}, STEP_ENDS, 0.16
    one, two, small = measure("hot wire, a few steps", *large_wire(refinement, STEP_ENDS), tenth)
    compare_ranks(one, two)
    size, cost = (one[key] / small[key] for key in ("unknowns", "step"))
    print(f"{size:.1f} times the unknowns cost {cost:.1f} times the time per step (target: at most 15 for 10)")


def whole(refinement: float) -> None:
    compare_ranks(*measure("hot wire, to the end", *large_wire(refinement)))


def absorption(_: float) -> None:
    runs = []
    for value in (0, 1e-2, 1, 1e2, 1e4, 1e6, 1e8):
        overrides = IN_3D | {"sample.absorption": value, "sample.scattering": 0}
        runs += measure(f"absorption {value:g} /m", (2, WIRE, overrides))
    print(f"at most {max(run['most_krylov_iterations'] for run in runs)} Krylov iterations (target: under 50)")


def examples(_: float) -> None:
    paths = sorted((ROOT / "condrad" / "cases" / "examples").glob("*-3d.toml"))
    runs = [run for path in paths for run in measure(path.stem, (2, path, {"solver.accuracy": "draft"}))]
    print(f"at most {max(max(run['memory']) for run in runs):.2f} GB a rank (target: within 2)")


def main() -> None:
    parts = {part.__name__: part for part in (examples, absorption, million, whole)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", choices=list(parts))
    parser.add_argument("--refinement", type=float, default=5.07, help="of the large wire; less for a quick try")
    parser.add_argument("--work", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.work:
        work(*json.loads(arguments.work))
        return
    for name in arguments.parts or ("examples", "absorption", "million"):
        parts[name](arguments.refinement)


if __name__ == "__main__":
    main()
