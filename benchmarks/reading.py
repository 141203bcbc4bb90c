"""Reading must be linear in time and memory from 100,000 to a million rows, and refuse a larger file at once.

python benchmarks/reading.py [ROWS]    # ROWS is the larger size
"""

import multiprocessing
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from condrad.errors import InputError
from condrad.tables.sources import LARGEST_FILE_BYTES
from condrad.thermograms.reading import read_thermogram

LARGEST_GROWTH = 13.0  # For ten times the rows: 10 is linear, and 100 quadratic.
START, STEP = np.datetime64("2024-03-05T12:00:00.000"), np.timedelta64(100, "ms")
FORMS: dict[str, tuple[str, Callable[[int], str]]] = {
    "plain CSV": ("time_s,a_K,b_K", lambda row: f"{row / 10},{300 + row**0.5 / 99:.9f},{300 + row**0.5 / 77:.9f}"),
    "dates, decimal commas, gaps": (
        "Zeit;A [°C];B [°C]",
        lambda row: f"{START + row * STEP};20,{row % 9973:04};{f'21,{row % 97:02}' if row % 50 else '#-1'}",
    ),
}


def cost(path: Path, rows: int) -> tuple[float, float]:
    """CPU seconds, and the growth of the peak resident memory in MB."""
    memory, start = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, time.process_time()
    if len(read_thermogram(path).times) != rows:
        raise SystemExit(f"{path} lost rows")
    return time.process_time() - start, (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - memory) / 1e3


def cost_in_new_process(path: Path, form: str, rows: int) -> tuple[float, float]:
    header, line = FORMS[form]
    with path.open("w", encoding="utf-8") as file:
        file.write(header + "\n")
        file.writelines(line(row) + "\n" for row in range(rows))
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(cost, (path, rows))


def seconds_to_refuse(path: Path) -> float:
    with path.open("wb") as file:
        file.truncate(LARGEST_FILE_BYTES + 1)
    start = time.perf_counter()
    try:
        read_thermogram(path)
    except InputError:
        return time.perf_counter() - start
    return float("inf")


def main(rows: int) -> int:
    growths = []
    with tempfile.TemporaryDirectory() as directory:
        path = Path(directory) / "record.csv"
        for form in FORMS:
            small, large = (cost_in_new_process(path, form, count) for count in (rows // 10, rows))
            print(f"{form}, {rows // 10:,} and {rows:,} rows")
            for what, unit, few, many in zip(("time", "memory"), ("s", "MB"), small, large, strict=True):
                growths.append(many / max(few, 1e-3))
                target = f"target: under {LARGEST_GROWTH:g}"
                print(f"  {what:6} {few:7.2f} and {many:7.2f} {unit:2}  grows {growths[-1]:.1f} times ({target})")
        refusal = seconds_to_refuse(path)
    print(f"a file past the limit is refused in {1e3 * refusal:.2f} ms (target: under 100)")
    return int(max(growths) > LARGEST_GROWTH or refusal > 0.1)


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if len(sys.argv) > 1 else 1_000_000))
