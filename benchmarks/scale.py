"""The memory and time of a large case: a 3D hot wire with P1 radiation, over one long step.

    mpirun -n 2 python benchmarks/scale.py [--refinement 9.3] [--model p1] [--whole]

The default has 1.07 million unknowns, and needs 6.1 GB. `--whole` runs to the end with adaptive steps instead.
Memory is the sum of the ranks' resident peaks. A rank that waits for another spins, which counts as CPU time.
"""

import argparse
import resource
import time
from pathlib import Path

from condrad.simulation.ranks import world

WIRE = Path(__file__).parent.parent / "tests" / "reference" / "wire_hot_light.toml"
IN_3D = {"rig.dimension": 3, "rig.sample_length": "230 mm", "rig.length": "180 mm", "solver.accuracy": "draft"}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--refinement", type=float, default=9.3)
    parser.add_argument("--model", default="p1")
    parser.add_argument("--whole", action="store_true")
    arguments, comm = parser.parse_args(), world()
    from condrad.cases.case import load_case
    from condrad.fem_solver.solve import integration
    from condrad.simulation.discretise import discretise

    case = load_case(WIRE, IN_3D | {"solver.refinement": arguments.refinement, "radiation.model": arguments.model})
    problem, times = case.problem(), case.output_times[: None if arguments.whole else 2]
    with integration(discretise(case, problem, comm), problem, case.solver, times) as run:
        ready = time.process_time()
        solution = run.run(float(times[-1]), schedule=None if arguments.whole else [(float(times[-1]), 1)])
    if solution.failure:
        raise SystemExit(solution.failure)
    if memory := comm.gather(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9):
        print(
            f"{solution.unknowns:,} unknowns on {comm.size} rank(s), {len(solution.schedule)} step(s): {solution.work}"
        )
        print(f"CPU of the first rank: set-up {ready:.0f} s, stepping {time.process_time() - ready:.0f} s")
        print(
            f"memory: {' + '.join(f'{size:.2f}' for size in memory)} = {sum(memory):.2f} GB (target: 6 for a million)"
        )


if __name__ == "__main__":
    main()
