"""The cost of a model property: each shipped example against itself with constants in place of its models.

python benchmarks/materials.py [REPEATS]
"""

import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from importlib.resources import files
from pathlib import Path

from condrad.cases.case import load_case
from condrad.materials.laws import value_at
from condrad.simulation.run import simulate

EXAMPLES = ("hot-plane-powder", "monotonic-heating-cryolite", "hot-wire-aerogel")
TARGET = 2.0


def processor_time() -> float:
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def best_times(works: list[Callable[[], object]], repeats: int) -> list[float]:
    """Processor seconds, those of children included, which other work on the machine disturbs least."""
    times: list[list[float]] = [[] for _ in works]
    for _ in range(repeats):
        for work, record in zip(works, times, strict=True):
            start = processor_time()
            work()
            record.append(processor_time() - start)
    return [min(record) for record in times]


def solve(path: Path, overrides: dict[str, float]) -> None:
    simulate(load_case(path, overrides))


def run(path: Path, overrides: dict[str, float]) -> None:
    settings = [f"--set={key}={value!r}" for key, value in overrides.items()]
    with tempfile.TemporaryDirectory() as output:
        command = [Path(sys.executable).with_name("condrad"), "run", path, "-o", output, "--no-report", *settings]
        subprocess.run(command, check=True, capture_output=True, timeout=300)


def main(repeats: int) -> None:
    print(f"{'example':<28}{'timed':<16}{'model, s':>9}{'constant, s':>13}{'ratio':>7}  target")
    for name in EXAMPLES:
        path = Path(str(files("condrad.cases") / "examples" / f"{name}.toml"))
        case = load_case(path)
        keys = ("conductivity", "volumetric_heat_capacity")
        constants = {f"sample.{key}": value_at(getattr(case.sample, key), case.initial_temperature) for key in keys}
        solve(path, {})  # Loads the libraries.
        for label, work in (("solve", solve), ("whole process", run)):
            model, constant = best_times([partial(work, path, {}), partial(work, path, constants)], repeats)
            print(f"{name:<28}{label:<16}{model:>9.3f}{constant:>13.3f}{model / constant:>7.2f}  <= {TARGET:g}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 5)
