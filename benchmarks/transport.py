"""Discrete ordinates: their errors on problems with known answers, their cost, and the map of P1's error.

python benchmarks/transport.py [exact] [convergence] [cost] [map]

`map` also draws docs/images/p1-error.png.
"""

import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from condrad.cases.case import Case, load_case
from condrad.cases.settings import ACCURACIES
from condrad.materials.laws import STEFAN_BOLTZMANN
from condrad.simulation.p1_error import compared_pair, p1_error
from condrad.simulation.run import simulate
from condrad.thermograms.thermogram import Thermogram

ROOT = Path(__file__).parent.parent
REFERENCE = ROOT / "tests" / "reference"
COST_TARGET = 20

# Each rig: its case, changes to it, the length that the optical thickness is taken over, and what to map.
HOT_CYLINDER = {"initial_temperature": "1000 degC", "duration": "1800 s", "sample.refractive_index": 1}
INSULATION = {"sample.conductivity": 0.1, "sample.volumetric_heat_capacity": 250_000}
RIGS: dict[str, tuple[str, dict[str, Any], float, tuple[str, ...]]] = {
    "Hot wire": ("wire_transport", {}, 0.03, ("wire", "tc1")),
    "Hot plane": ("plane_transport", {}, 0.01, ("front", "rear")),
    "Monotonic heating": ("cylinder_cryolite", HOT_CYLINDER | INSULATION, 0.04936, ("centre", "lag")),
}

# Slabs one mean free path thick between black walls: N, the albedo, the second wall's theta, the time k beta^2 t/C,
# and theta at fractions of the thickness. The answers are from integral equations with the exact kernel.
STEADY = 40
SLABS = {
    "coupled, N = 1": (1, 0, 0.5, STEADY, {0.25: 0.878915, 0.5: 0.758838, 0.75: 0.633390}),
    "coupled, N = 0.1": (0.1, 0, 0.5, STEADY, {0.25: 0.893158, 0.5: 0.803239, 0.75: 0.684231}),
    "coupled, N = 0.01": (0.01, 0, 0.5, STEADY, {0.25: 0.894419, 0.5: 0.845564, 0.75: 0.777872}),
    "scattering": (0.05, 0.9, 0, STEADY, {0.1: 0.918027, 0.3: 0.753557, 0.5: 0.571475, 0.7: 0.362437, 0.9: 0.126449}),
    "transient": (0.1, 0.5, 0, 0.05, {0.25: 0.48939, 0.5: 0.17733, 0.75: 0.05868}),
}
SLAB_GEOMETRY = """Point(1) = {0, 0, 0, 0.2}; Point(2) = {10, 0, 0, 2.2}; Point(3) = {20, 0, 0, 0.2};
Line(1) = {1, 2}; Line(2) = {2, 3};
Physical Curve("sample") = {1, 2}; Physical Point("hot") = {1}; Physical Point("cold") = {3};
"""


def slab_error(name: str, folder: Path, accuracy: str) -> float:
    """The largest error in theta = T/T1."""
    stark, albedo, cold, duration, exact = SLABS[name]
    thickness, hot, capacity = 0.02, 1500.0, 3e5
    conductivity = stark * 4 * STEFAN_BOLTZMANN * hot**3 * thickness
    seconds = duration * capacity * thickness**2 / conductivity
    start = f"{max(cold * hot, 1e-3)} K"
    (folder / "slab.geo").write_text(SLAB_GEOMETRY)
    probes = {f"at{number}": [fraction * thickness] for number, fraction in enumerate(exact)}
    rig = {"kind": "mesh", "dimension": 1, "file": str(folder / "slab.geo"), "mesh_unit": "mm", "probes": probes}
    optics = {"extinction": 1 / thickness, "albedo": albedo}
    table = {
        "initial_temperature": start,
        "duration": seconds,
        "output_interval": seconds,
        "rig": rig | {"walls": {"hot": {"temperature": f"{hot} K"}, "cold": {"temperature": start}}},
        "sample": {"conductivity": conductivity, "volumetric_heat_capacity": capacity, **optics},
        "radiation": {"model": "discrete-ordinates"},
        "solver": {"accuracy": accuracy},
    }
    thermogram = simulate(Case.from_table(table)).thermogram
    return max(abs(thermogram[probe][-1] / hot - theta) for probe, theta in zip(probes, exact.values(), strict=True))


def rig_case(rig: str, depth: float, albedo: float) -> Case:
    name, changes, length, _ = RIGS[rig]
    optics = {"sample.absorption": (1 - albedo) * depth / length, "sample.scattering": albedo * depth / length}
    return load_case(REFERENCE / f"{name}.toml", changes | optics | {"radiation.model": "discrete-ordinates"})


def departure(thermogram: Thermogram, truth: dict[str, np.ndarray]) -> float:
    return max(np.abs(thermogram[name] - exact).max() / np.ptp(exact) for name, exact in truth.items())


def exact() -> Iterator[str]:
    yield f"Errors at {', '.join(ACCURACIES)}"
    for name in ("wire_transport", "plane_transport"):
        table = np.genfromtxt(REFERENCE / f"{name}.csv", delimiter=",", names=True)
        runs = [simulate(load_case(REFERENCE / f"{name}.toml", {"solver.accuracy": level})) for level in ACCURACIES]
        truth = {sensor: table[f"{sensor}_K"] for sensor in runs[0].thermogram.sensors}
        yield f"{name:26}" + "".join(f"{departure(run.thermogram, truth):9.1e}" for run in runs) + "   target 2e-3"
    with tempfile.TemporaryDirectory() as folder:
        for name in SLABS:
            errors = (slab_error(name, Path(folder), level) for level in ACCURACIES)
            yield f"slab, {name:20}" + "".join(f"{error:9.1e}" for error in errors) + "   target 1e-3"


def convergence() -> Iterator[str]:
    yield "Worst error against a much finer run, over optical thicknesses of 0 to 1e6 and albedos of 0 to 1"
    media = [(0, 0), (1e6, 0.5), *((depth, albedo) for depth in (0.1, 2, 30, 1e3) for albedo in (0, 0.9, 1))]
    finer = {"solver.accuracy": "fine", "solver.degree": 5, "solver.refinement": 2, "solver.time_tolerance": 1e-7}
    for rig in RIGS:
        worst = dict.fromkeys(ACCURACIES, 0.0)
        for case in (rig_case(rig, *medium) for medium in media):
            best = simulate(case.with_values(finer)).thermogram
            for level in ACCURACIES:
                thermogram = simulate(case.with_values({"solver.accuracy": level})).thermogram
                worst[level] = max(worst[level], departure(thermogram, {name: best[name] for name in best.sensors}))
        yield f"{rig:18}" + "".join(f"  {level} {worst[level]:.1e} (target {ACCURACIES[level]:g})" for level in worst)


def processor_time(case: Case) -> float:
    times = []
    for _ in range(3):
        start = time.process_time()
        simulate(case)
        times.append(time.process_time() - start)
    return min(times)


def cost() -> Iterator[str]:
    albedos = (0, 0.5, 0.99, 0.9999, 1)
    yield f"Processor time over P1's at albedos of {albedos}; target {COST_TARGET}"
    for rig in RIGS:
        for depth in (0.1, 10, 1e3, 1e6):
            cases = (rig_case(rig, depth, albedo) for albedo in albedos)
            ratios = (processor_time(c) / processor_time(c.with_values({"radiation.model": "p1"})) for c in cases)
            yield f"{rig:18} optical thickness {depth:<8g}" + "".join(f"{ratio:6.1f}" for ratio in ratios)


def p1_errors(rig: str, depth: float, albedo: float) -> dict[str, float]:
    """Over each sensor's peak rise, and over the final lag from edge to centre, which is what a ramp measures."""
    case = rig_case(rig, depth, albedo)
    if "lag" not in RIGS[rig][-1]:
        return p1_error(case)
    fine = case.with_values({"solver.accuracy": "fine"})
    runs = (simulate(variant).thermogram for variant in compared_pair(fine))
    approximate, true = (run["edge"][-1] - run["centre"][-1] for run in runs)
    return p1_error(case) | {"lag": approximate / true - 1}


def error_map() -> Iterator[str]:
    from matplotlib.figure import Figure

    depths, tabulated = np.logspace(-2, 4, 19), slice(3, -1, 3)
    yield f"P1's error in percent, at optical thicknesses of {depths[tabulated]}"
    panels = [(rig, sensor) for rig, (*_, sensors) in RIGS.items() for sensor in sensors]
    figure = Figure(figsize=(9.5, 5.5), layout="constrained")
    grid = figure.subplots(2, 3).T.ravel()
    axes = dict(zip(panels, grid, strict=True))
    for rig, (*_, sensors) in RIGS.items():
        for albedo, style in ((0, "-"), (0.5, "--"), (0.99, "-."), (1, ":")):
            errors = [p1_errors(rig, depth, albedo) for depth in depths]
            for sensor in sensors:
                percent = np.array([100 * error[sensor] for error in errors])
                axes[rig, sensor].semilogx(depths, np.abs(percent), style, label=f"albedo {albedo}")
                row = "".join(f"{value:+8.2f}" for value in percent[tabulated])
                worst = np.abs(percent).argmax()
                yield f"{rig:18}{sensor:7}albedo {albedo:<5}{row}   worst {percent[worst]:+.2f} at {depths[worst]:.2g}"
    for (rig, sensor), panel in axes.items():
        whole = "the lag" if sensor == "lag" else "peak rise"
        panel.set(title=f"{rig}: {sensor}", xlabel="Optical thickness", ylabel=f"P1's error (% of {whole})")
        panel.set_ylim(bottom=0)
        panel.grid(alpha=0.3)
    figure.legend(*grid[0].get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)
    figure.savefig(ROOT / "docs" / "images" / "p1-error.png", dpi=100)


if __name__ == "__main__":
    parts = {"exact": exact, "convergence": convergence, "cost": cost, "map": error_map}
    if not set(sys.argv[1:]) <= set(parts):
        sys.exit(__doc__)
    for part in sys.argv[1:] or parts:
        for line in parts[part]():
            print(line, flush=True)
