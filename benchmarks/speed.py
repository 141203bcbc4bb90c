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
SETTINGS = {
    "the default": {},
    "the peer's error": {"solver.time_tolerance": 2e-3},
    "draft": {"solver.accuracy": "draft"},
}
"""The default is ten times as accurate as the peer. The second setting was chosen to be just as accurate, here."""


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


def further_cases(peer: float | None, process: float) -> None:
    """Beside the peer's own mesh-and-solve time and the paper's recipe, in rounds, since a machine's speed drifts."""
    recipes, sweeps = [], {(name, share_mesh): [] for name in SETTINGS for share_mesh in (True, False)}
    for _ in range(5):
        recipe, took = papers_recipe()
        recipes.append(took)
        for (name, share_mesh), times in sweeps.items():
            times.append(sweep(SETTINGS[name], share_mesh))
    took = statistics.median(recipes)
    print(
        f"the paper's recipe ({len(recipe.mesh.cells):,} cells, {recipe.unknowns:,} unknowns): {took:.0f} s, "
        f"extrapolated from {TIMED_STEPS} of 10,000 steps; {took / process:,.0f} times our whole process"
    )
    print(f"the peer's own mesh and solve: {peer:.3f} s" if peer else "no peer was given")
    for name, overrides in SETTINGS.items():
        result = condrad.simulate(condrad.load_case(CASE, overrides))
        found = listed(errors(result.thermogram.temperatures))
        print(f"a further case at {name}: {result.unknowns} unknowns, {result.steps} steps; error {found}")
        for mesh, share_mesh in (("the same mesh", True), ("a new mesh", False)):
            own = statistics.median(sweeps[name, share_mesh])
            ratio = f" = {own / peer:.2f} of the peer" if peer else ""
            print(f"  on {mesh}: {own:.3f} s{ratio}; {took / own:,.0f} times as fast as the recipe")
    print("  targets, at the peer's error: at most 0.5 of the peer; 1,000 times the recipe")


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

    peer = [float(re.search(r"mesh and solve ([\d.]+)", run[2])[1]) for run in runs.get("peer", ())]
    further_cases(statistics.median(peer) if peer else None, seconds["condrad --no-report"])


if __name__ == "__main__":
    main()
