"""Are the estimated errors honest, does refinement reach the accuracy, and what do both cost?

    python benchmarks/error_estimates.py [NAME...] [--accuracy normal] [--references DIR]

Each case is run three times: unverified, with an estimate but no refinement, and as a user would. The true error is
against a reference on another mesh, graded by hand into each corner, of a high degree and with tight steps.
"""

import argparse
import math
import tempfile
import time
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

import condrad
from condrad.geometries.resolution import element_degree

EXAMPLES = Path(condrad.__file__).parent / "cases" / "examples"
SOLID = {"conductivity": 1.5, "volumetric_heat_capacity": 1.2e6}
METAL = {"conductivity": 30, "volumetric_heat_capacity": 3.5e6, "emissivity": 0.7}
FIBRE = {"conductivity": 0.1, "volumetric_heat_capacity": 3e5, "absorption": 900, "scattering": 2000}
HOT, COLD = {"temperature": "400 K"}, {"temperature": "300 K"}
FILM = {"heat_transfer_coefficient": 200, "ambient": "300 K"}


def polygons(points: list[tuple[float, float]], regions: dict[str, list[list[int]]], **walls: list[int]) -> str:
    """A script whose cells are `size` long, and `corner` at the points. Points count from 1; a wall is a path."""
    lines: dict[tuple[int, int], int] = {}

    def along(path: list[int]) -> str:
        pairs = pairwise(path)
        return ",".join(
            str(-lines[b, a] if (b, a) in lines else lines.setdefault((a, b), len(lines) + 1)) for a, b in pairs
        )

    loops = [(name, along([*loop, loop[0]])) for name, own in regions.items() for loop in own]
    script = [f"Point({n}) = {{{x}, {y}, 0, size}};" for n, (x, y) in enumerate(points, start=1)]
    script += [f"Line({n}) = {{{a}, {b}}};" for (a, b), n in lines.items()]
    script += [f"Curve Loop({n}) = {{{loop}}}; Plane Surface({n}) = {{{n}}};" for n, (_, loop) in enumerate(loops, 1)]
    for name in regions:
        surfaces = ",".join(str(n) for n, (own, _) in enumerate(loops, start=1) if own == name)
        script.append(f'Physical Surface("{name}") = {{{surfaces}}};')
    script += [f'Physical Curve("{name}") = {{{along(path)}}};' for name, path in walls.items()]
    script.append(f"Field[1] = Distance; Field[1].PointsList = {{1:{len(points)}}}; Field[2] = MathEval;")
    return "\n".join([*script, 'Field[2].F = Sprintf("%g + 0.7 * F1", corner); Background Field = 2;'])


BLOCK = [(0, 0), (20, 0), (40, 0), (40, 20), (0, 20)]
PATCH = polygons(BLOCK, {"sample": [[1, 2, 3, 4, 5]]}, hot=[1, 2], cold=[4, 5])
SLAB = polygons(BLOCK, {"sample": [[1, 2, 3, 4, 5]]}, hot=[1, 2, 3], side=[3, 4], cold=[4, 5])
NEAR_SENSOR = """Field[3] = MathEval; Field[3].F = Sprintf("%g + 0.5 * Sqrt((x - 5)^2 + (y - 4)^2)", Max(corner, 0.05));
Field[4] = Min; Field[4].FieldsList = {2, 3}; Background Field = 4;"""
ELL = [(0, 0), (40, 0), (40, 15), (15, 15), (15, 40), (0, 40)]
BEND = polygons(ELL, {"sample": [[1, 2, 3, 4, 5, 6]]}, hot=[2, 3], cold=[5, 6])
GRID = [(x, y) for y in (0, 15, 30) for x in (0, 15, 30)]
SQUARES = {"sample": [[1, 2, 5, 4], [5, 6, 9, 8]], "metal": [[2, 3, 6, 5], [4, 5, 8, 7]]}
CHEQUERS = polygons(GRID, SQUARES, hot=[1, 2, 3], cold=[7, 8, 9])
INSERT = polygons(GRID, {"metal": [[1, 2, 5, 4]], "sample": [[2, 3, 9, 7, 4, 5]]}, cold=[3, 9, 7])
KERNEL = 'SetFactory("OpenCASCADE"); Mesh.MeshSizeMax = size;\n'
ROD = """Disk(1) = {0, 0, 0, 20}; Disk(2) = {6, 0, 0, 2}; BooleanFragments{Surface{1, 2}; Delete;}{}
Physical Surface("metal") = {2}; Physical Surface("sample") = {3};
Physical Curve("cold") = CombinedBoundary{Surface{:};}; Mesh.MeshSizeFromCurvature = 100 / size;"""
LINE = """Point(1) = {0, 0, 0, size}; Point(2) = {30, 0, 0, size}; Line(1) = {1, 2};
Physical Curve("sample") = {1}; Physical Point("hot") = {1}; Physical Point("cold") = {2};"""
BOX = """Box(1) = {0, 0, 0, 20, 15, 10}; Physical Volume("sample") = {1};
Physical Surface("hot") = {5}; Physical Surface("side") = {2, 4}; Physical Surface("cold") = {6};"""
BRICKS = """Transfinite Curve{:} = Ceil(15 / size) + 1; Transfinite Surface{:}; Recombine Surface{:};
Transfinite Volume{:};"""
BALL = """Sphere(1) = {0, 0, 0, 15, 0, Pi / 2, Pi / 2}; Physical Volume("sample") = {1};
Physical Surface("hot") = {1};"""


def melting(base: float, start: float, width: float, latent: float) -> dict[str, Any]:
    rows = [(1, base), (start, base), (start + width / 2, base + 2 * latent / width), (start + width, base)]
    return {"table": [[f"{at} K", value] for at, value in [*rows, (3000, base)]]}


def own_cases() -> Iterator[tuple[str, str, dict[str, Any]]]:
    """Name, script, and the case's keys."""
    flux, steady = {"flux": 5000}, {"duration": "steady"}
    ends, probes = {"rig.walls": {"hot": HOT, "cold": COLD}}, {"a": [0.005, 0.004], "b": [0.013, 0.012]}
    block = ends | {"rig.probes": probes | {"c": [0.025, 0.003]}}
    glowing = {"sample": FIBRE, "radiation.model": "p1", "initial_temperature": "1200 K"}
    heated = {"rig.sources.metal.power": 40, "rig.regions.metal": METAL, "rig.probes": probes}
    leaking = {"rig.walls": {"hot": flux, "side": FILM, "cold": COLD}, "rig.probes": probes}
    furnace = {"hot": {"temperature": "1300 K", "emissivity": 0.6}, "cold": {"temperature": "1100 K"}}
    pulse = {"table": [[0, 2e4], [30, 2e4], [30, 0]]}
    varying = {"sample.conductivity": {"table": [["300 K", 3], ["330 K", 0.6], ["400 K", 0.3]]}}
    for name, script, keys in [
        ("patch", PATCH, block),
        ("bend", BEND, ends | {"rig.probes": {"a": [0.03, 0.008], "b": [0.014, 0.014], "c": [0.005, 0.022]}}),
        ("chequers", CHEQUERS, block | {"rig.regions.metal": METAL | {"conductivity": 15}}),
        ("slab", SLAB, leaking),
        ("glow", SLAB, glowing | {"rig.walls": furnace | {"side": FILM}, "rig.probes": probes}),
        ("insert", INSERT, heated | {"rig.walls.cold": FILM, "rig.axisymmetric": True}),
        ("rod", KERNEL + ROD, heated | {"rig.walls.cold": COLD}),
    ]:
        yield name, script, keys
        yield f"{name}-steady", script, keys | steady
    contact = {"rig.contacts": [{"between": ["metal", "sample"], "resistance": 2e-3}]}
    yield "contact", INSERT, heated | contact | {"rig.walls.cold": COLD}
    yield "pulse", PATCH, block | {"rig.walls": {"hot": {"flux": pulse}, "cold": FILM}}
    yield "grain", BEND, ends | {"rig.probes": {"a": [0.03, 0.008], "b": [0.01, 0.01]}, "sample.conductivity": [6, 0.5]}
    yield "quadrilaterals", SLAB + "Recombine Surface{:}; Mesh.SubdivisionAlgorithm = 1;", leaking
    yield "varying", SLAB + NEAR_SENSOR, leaking | varying
    line = ends | {"rig.dimension": 1, "rig.probes": {"a": [0.004], "b": [0.013]}}
    yield "line", LINE, line
    yield "line-early", LINE, line | {"duration": 10, "output_interval": 0.1}
    yield "line-melting", LINE, line | {"sample.volumetric_heat_capacity": melting(1.2e6, 330, 2, 1e8)}
    yield "line-rays", LINE, line | glowing | {"rig.walls": furnace, "radiation.model": "discrete-ordinates"}
    solid = {"rig.dimension": 3, "rig.probes": {"a": [0.004, 0.004, 0.003], "b": [0.008, 0.006, 0.007]}}
    yield "box", KERNEL + BOX, leaking | solid
    yield "bricks-steady", KERNEL + BOX + BRICKS, leaking | solid | steady
    yield "ball", KERNEL + BALL, solid | {"rig.walls.hot": {"heat_transfer_coefficient": 300, "ambient": "400 K"}}


def own_case(script: str, keys: dict[str, Any], folder: Path, reference: bool) -> condrad.Case:
    dimension = keys.get("rig.dimension", 2)
    size, corner = ((0.05, 2, 2.5)[dimension - 1], 1e-4) if reference else (7, 7)
    (path := folder / f"{abs(hash((script, size)))}.geo").write_text(f"size = {size}; corner = {corner};\n{script}\n")
    rig = {"kind": "mesh", "file": str(path), "mesh_unit": "mm", "dimension": dimension}
    table = {"initial_temperature": "300 K", "duration": 300, "output_interval": 5, "rig": rig}
    keys = (
        {"sample": SOLID} | keys | {"solver.degree": 4 if dimension > 1 else 3}
        if reference
        else {"sample": SOLID} | keys
    )
    if reference and "ordinates" in keys.get("radiation.model", ""):
        path.write_text(f"size = 0.1;\n{script}\n")
    return condrad.Case.from_table(table).with_values(keys)


def built_in_cases() -> Iterator[tuple[str, condrad.Case, float]]:
    """Name, case, and the refinement of its reference."""

    def example(name: str, keys: dict[str, Any] | None = None) -> condrad.Case:
        return condrad.load_case(EXAMPLES / f"{name}.toml", keys)

    for name in ("hot-wire", "hot-wire-aerogel", "hot-plane", "hot-plane-powder", "hot-plane-sides"):
        yield name, example(name), 1.5
    for name in ("monotonic-heating", "monotonic-heating-cryolite", "monotonic-heating-ends"):
        yield name, example(name), 2 if name.endswith("ends") else 16
    random = np.random.default_rng(15)
    for number in range(6):
        name = ("monotonic-heating", "hot-wire-aerogel", "hot-plane")[number % 3]
        case = example(name, {"rig.dimension": 1, "radiation.model": "none", "sample": SOLID | {"conductivity": 0.4}})
        thermogram = condrad.simulate(case).thermogram
        rise = np.median([np.ptp(values) for values in thermogram.temperatures.values()])
        start, width, latent = random.uniform([0.1, 0.01, 0.5], [0.6, 0.1, 4]) * rise
        capacity = melting(1.2e6, case.initial_temperature + start, width, 1.2e6 * latent)
        yield f"melting-{number + 1}", case.with_values({"sample.volumetric_heat_capacity": capacity}), 32


def answers(result: condrad.Result) -> np.ndarray:
    """The sensors' temperatures by time, or in a steady state those and then the heat flows."""
    temperatures = np.array(list(result.thermogram.temperatures.values())).T
    return np.append(temperatures[-1], list(result.heat_flows.values())) if result.case.steady else temperatures


def reference_of(case: condrad.Case) -> dict[str, np.ndarray]:
    """The answers, and what each is measured against."""
    tight = {"solver.verify": False, "solver.accuracy": "fine", "solver.time_tolerance": 2e-6}
    with tempfile.TemporaryDirectory() as folder:
        result = condrad.simulate(case.with_values(tight | {"output.fields": case.steady}), folder)
        if not case.steady:
            return {
                "answers": answers(result),
                "scales": np.abs(answers(result) - case.initial_temperature).max(axis=0),
            }
        span = np.ptp([*result.fields().get_data_range("T"), *case.problem().imposed_temperatures[1:]])
    flows = np.abs(list(result.heat_flows.values()))
    return {
        "answers": answers(result),
        "scales": np.r_[[span] * len(result.thermogram.sensors), [flows.max()] * len(flows)],
    }


def errors(result: condrad.Result, reference: Any) -> tuple[np.ndarray, np.ndarray]:
    """True and estimated."""
    true = np.abs(np.atleast_2d(answers(result)) - reference["answers"]).max(axis=0) / reference["scales"]
    flows = result.estimated_heat_flow_error.values() if result.case.steady else ()
    return true, np.array([*result.estimated_error.values(), *flows])


def timed(case: condrad.Case, repeats: int = 1) -> tuple[condrad.Result, float]:
    best = math.inf
    for _ in range(repeats):
        started = time.process_time()
        result = condrad.simulate(case)
        best = min(best, time.process_time() - started)
    return result, best


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="only the cases whose names begin so")
    parser.add_argument("--accuracy", default="normal")
    parser.add_argument("--references", type=Path, help="keep the reference solutions here for the next time")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder, rows = Path(scratch), []
        cases = [(n, own_case(s, k, folder, False), own_case(s, k, folder, True)) for n, s, k in own_cases()]
        cases += [(n, case, case.with_values({"solver.refinement": finer})) for n, case, finer in built_in_cases()]
        print(f"{'':27}{'first pass':^34}|{'refined':^42}")
        print(f"{'case':27}" + "    true estimate   ratio    cost |" * 2)
        for name, case, finest in cases:
            if name.startswith(tuple(arguments.names or [""])):
                if not (kept := (arguments.references or folder) / f"{name}.npz").exists():
                    np.savez(kept, **reference_of(finest))
                rows.append(compared(name, case.with_values({"solver.accuracy": arguments.accuracy}), np.load(kept)))
    ratios, costs, misses, warned = np.array(rows).T
    print(f"{len(rows)} cases. True over estimated error: at most {ratios.max():.2f}.")
    print(f"The estimate's CPU time over the run's: median {np.median(costs):.2f}, at most {costs.max():.2f}.")
    print(f"True error over the accuracy: at most {misses[warned == 0].max(initial=0):.2f}; {warned.sum():.0f} warned.")


def compared(name: str, case: condrad.Case, reference: Any) -> tuple[float, float, float, bool]:
    """The worst true over estimated error, the estimate's cost, the final error over the accuracy, and any warning."""
    _, plain = timed(case.with_values({"solver.verify": False}), repeats=2)
    first, estimating = timed(case.with_values({"solver.verify": True, "solver.degree": element_degree(case)}), 2)
    last, refining = timed(case.with_values({"solver.verify": True})) if first.warnings else (first, estimating)
    ratios, line = [], f"{name:27}"
    for result, seconds in ((first, estimating), (last, refining)):
        true, estimated = errors(result, reference)
        ratios.append((true / np.maximum(estimated, 1e-300))[true > 1e-6].max(initial=0))  # The references' own error.
        line += f"{true.max():8.1e}{estimated.max():9.1e}{ratios[-1]:8.2f}{seconds / plain - 1:8.2f} |"
    warned = any("estimated error" in warning for warning in last.warnings)
    steps = " ".join(f"{line['cells']}/{line['degree']}" for line in last.passes)
    print(f"{line} {plain:.2f} s; cells/degree {steps}{' (warned)' * warned}", flush=True)
    return max(ratios), estimating / plain - 1, true.max() / case.solver.target, warned


if __name__ == "__main__":
    main()
