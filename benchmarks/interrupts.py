"""Ctrl-C at random moments under mpirun: python benchmarks/interrupts.py [--count 50] [--ranks 2] [--study]

Each try starts a small job in a process group of its own, and sends SIGINT to that group as a terminal does. Half the
moments fall between the launch and the first step, and half in the steps. The status is 1 after any fault.
"""

import argparse
import os
import random
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import condrad

CASE = Path(__file__).parent.parent / "tests" / "reference" / "wire_hot_light.toml"
SMALL = ["rig.dimension=2", "solver.accuracy=draft", "solver.time_stepping=bdf2", "solver.time_step=0.01"]
SMALL += ["output.checkpoint_interval=0.1"]  # The first checkpoint shows that the steps have begun.
SECONDS_TO_END = 60
SECONDS_OF_STEPS = 0.5


def attempt(options: argparse.Namespace, delay: float, stepping: bool) -> tuple[str, float]:
    """How the job ended, and how long it ran before the `delay` began."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (folder / "study.toml").write_text(f'format = 1\ncase = "{CASE}"\nsweep."rig.power" = [1, 2, 3, 4]\n')
        sign = folder / "out" / ("records" if options.study else "checkpoint")
        job = ["study", "study.toml"] if options.study else ["run", str(CASE)]
        job += ["-o", "out", *(word for setting in SMALL for word in ("--set", setting))]
        launcher = [str(Path(sys.executable).with_name("mpirun")), "-n", str(options.ranks)]
        streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        started = time.monotonic()
        command = [*launcher, str(Path(sys.executable).with_name("condrad")), *job]
        with subprocess.Popen(command, cwd=folder, process_group=0, **streams) as process:
            while stepping and process.poll() is None and not sign.exists():
                time.sleep(0.005)
            waited = time.monotonic() - started
            time.sleep(delay)
            stepping = sign.exists()
            os.killpg(process.pid, signal.SIGINT)
            try:
                said = process.communicate(timeout=SECONDS_TO_END)[0]
            except subprocess.TimeoutExpired:
                process.kill()  # Its ranks end with it.
                return "FAULT: it hung", waited
        return verdict(options, folder / "out", said, process.returncode, stepping), waited


def verdict(options: argparse.Namespace, out: Path, said: str, status: int, stepping: bool) -> str:
    if "Traceback" in said or "Fatal Python error" in said:
        print(said)
        return "FAULT: a traceback" if "/condrad/" in said else "a traceback from Python's own start, before condrad"
    kept = out / ("results.csv" if options.study else "thermogram.csv")
    if not kept.exists():
        return "FAULT: nothing was kept" if stepping else "ended before the first step"
    if status != 1 or "told to stop" not in said or not (options.study or condrad.read_thermogram(kept).partial):
        print(said)
        return "FAULT: it did not say that it was stopped"
    return f"kept {kept.name}"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    for name, default in (("count", 50), ("ranks", 2), ("seed", 0)):
        parser.add_argument(f"--{name}", type=int, default=default)
    parser.add_argument("--study", action="store_true")
    options = parser.parse_args()
    chance, tally, start_up = random.Random(options.seed), Counter[str](), 0.0
    for number in range(options.count):
        stepping = number % 2 == 0
        delay = chance.uniform(0, SECONDS_OF_STEPS if stepping else start_up)
        ending, waited = attempt(options, delay, stepping)
        start_up = waited if stepping else start_up
        print(f"{waited + delay:6.2f} s  {ending}", flush=True)
        tally[ending] += 1
    print(*(f"{count:4d}  {ending}" for ending, count in tally.most_common()), sep="\n")
    return int(any(ending.startswith("FAULT") for ending in tally))


if __name__ == "__main__":
    sys.exit(main())
