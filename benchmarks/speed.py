"""Error and time together, for tests/reference/wire_hot_light.toml in 2D, beside two baselines in the same run.

    python benchmarks/speed.py [--peer SCRIPT --peer-python PYTHON]

The peer is a script that solves the same case as `SCRIPT OUT.csv`, and prints "mesh and solve SECONDS s".
The other baseline is the recipe of Penazzi 2022 in our own solver: about 5,000 quadratic elements and fixed steps of
0.1 s. Its first steps are timed and the rest is extrapolated.
Everything gets one thread, which is the fastest for the peer too on a case this small.
"""

import argparse
import compileall
import os
import re
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

import numpy as np

import condrad
from condrad.environment import use_one_thread

CASE = Path(__file__).parent.parent / "tests" / "reference" / "wire_hot_light.toml"
TRUTH = np.genfromtxt(CASE.with_suffix(".csv"), delimiter=",", names=True)
TIMED_STEPS = 300


def errors(columns: dict[str, np.ndarray]) -> dict[str, float]:
    return {
        name: np.abs(values - TRUTH[f"{name}_K"]).max() / np.ptp(TRUTH[f"{name}_K"]) for name, values in columns.items()
    }


def listed(found: dict[str, float]) -> str:
    return ", ".join(f"{name} {error:.1e}" for name, error in found.items())


def whole_process(command: Sequence[str | Path]) -> tuple[float, float, str]:
    """Seconds, peak megabytes and output."""
    started = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as process:
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, command
    return time.perf_counter() - started, usage.ru_maxrss / 1024, output


def sweep(overrides: dict[str, object], share_mesh: bool) -> float:
    """The median time of a further case, on the mesh of the one before or on a new one."""
    case, seconds = condrad.load_case(CASE, overrides), []
    for step in range(16):
        change = {"rig.power": 20 + step / 8} if share_mesh else {"rig.sample_radius": 0.06 + step * 1e-5}
        started = time.perf_counter()
        condrad.simulate(case.with_values(change))
        seconds.append(time.perf_counter() - started)
    return statistics.median(seconds[1:])


def papers_recipe() -> tuple[condrad.Result, float]:
    recipe = {"solver.degree": 2, "solver.refinement": 1.7, "solver.time_stepping": "bdf2", "solver.time_step": 0.1}
    result = condrad.simulate(condrad.load_case(CASE, recipe | {"duration": TIMED_STEPS / 10}))
    stepping = result.timings["stepping"]
    return result, result.timings["total"] + stepping * (10_000 / TIMED_STEPS - 1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--peer", type=Path)
    parser.add_argument("--peer-python", default=sys.executable)
    parser.add_argument("--repeats", type=int, default=11)
    arguments = parser.parse_args()
    use_one_thread()
    os.environ.setdefault("NGS_NUM_THREADS", "1")
    compileall.compile_dir(Path(condrad.__file__).parent, quiet=1)  # As an installed package is.
    with tempfile.TemporaryDirectory() as scratch:
        ours = [Path(sys.executable).with_name("condrad"), "run", CASE, "-o", scratch, "--overwrite"]
        commands = {"condrad --no-report": [*ours, "--no-report"], "condrad with its report": ours}
        if arguments.peer:
            commands["peer"] = [arguments.peer_python, arguments.peer, Path(scratch, "peer.csv")]
        rounds = [
            {name: whole_process(command) for name, command in commands.items()} for _ in range(arguments.repeats + 1)
        ]
        runs = {name: [row[name] for row in rounds[1:]] for name in commands}  # The first round warms the caches.
        seconds = {name: statistics.median(run[0] for run in runs[name]) for name in commands}
        for name in commands:
            record = condrad.read_thermogram(Path(scratch, "peer.csv" if name == "peer" else "thermogram.csv"))
            ratio = f" = {seconds[name] / seconds['peer']:.2f} of the peer" if arguments.peer else ""
            memory = max(run[1] for run in runs[name])
            print(f"{name}: {seconds[name]:.2f} s{ratio}, {memory:.0f} MB; error {listed(errors(record.temperatures))}")
    print("  targets: at most 0.8 of the peer without the report, and 1.5 with it; 400 MB; error 1e-3")

    result = condrad.simulate(condrad.load_case(CASE))
    print(f"{result.unknowns} unknowns, {result.steps} steps, {dict(result.work)}")
    further = {"the same mesh": sweep({}, True), "a new mesh": sweep({}, False)}
    for name, took in further.items():
        print(f"a further case on {name}: {took:.3f} s")
    if arguments.peer:
        peer = statistics.median(float(re.search(r"mesh and solve ([\d.]+)", run[2])[1]) for run in runs["peer"])
        ratios = " and ".join(f"{took / peer:.2f}" for took in further.values())
        print(f"  {ratios} of the peer's own {peer:.3f} s (target: at most 0.5)")

    recipe, took = papers_recipe()
    size = f"{len(recipe.mesh.cells):,} cells, {recipe.unknowns:,} unknowns"
    print(f"the paper's recipe ({size}): {took:.0f} s, extrapolated from {TIMED_STEPS} of 10,000 steps")
    ratios = " and ".join(f"{took / own:,.0f}" for own in further.values())
    print(
        f"  {ratios} times a further case (target: 1,000); "
        f"{took / seconds['condrad --no-report']:,.0f} times our whole process"
    )


if __name__ == "__main__":
    main()
