"""The figures and tables of docs/validity.md, from the shipped studies and variants of them.

    [mpirun -n 2] python benchmarks/study_validity.py DIRECTORY [--images docs/images]

Cases that DIRECTORY holds already are not run again.
"""

import argparse
import csv
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from mpi4py import MPI
from scipy.stats import spearmanr

import condrad
from condrad.estimation.rigs.hot_wire.criterion import LAYER_NUMBER_LIMIT
from condrad.files import read_toml
from condrad.studies.run import StudyResult

type Rows = Sequence[dict[str, Any]]

EXAMPLES = Path(condrad.__file__).parent / "cases" / "examples"
REFERENCE = Path(__file__).parent.parent / "tests" / "reference"
K, C, A = (f"{name}_bias_percent" for name in ("conductivity", "heat_capacity", "diffusivity"))
SIDE = "rig.walls.side.heat_transfer_coefficient"
P1_LIMIT = 0.005  # The layer number up to which P1's records stay within 2 %.
PROPERTIES = ("conductivity", "volumetric_heat_capacity", "absorption", "scattering")


def reference_rows() -> Rows:
    rows = csv.DictReader((REFERENCE / "validity_limits.csv").read_text().splitlines())
    return [{key: float(value) for key, value in row.items()} for row in rows]


def studies() -> dict[str, dict[str, Any]]:
    """By "directory/name". Those of one directory share their simulations."""
    wire, plane, ramp = (read_toml(EXAMPLES / f"study-{n}.toml") for n in ("penazzi", "hot-plane", "monotonic-heating"))
    radial = read_toml(REFERENCE / "wire_hot_light.toml") | {"output_interval": 1}
    radial["rig"]["dimension"] = 1
    stated = [
        {
            "initial_temperature": f"{row['temperature_degC']} degC",
            "sample": {key: row[key] for key in PROPERTIES},
            "fit.window": [row["window_start_s"], row["window_end_s"]],
        }
        for row in reference_rows()
    ]
    ranges = {
        "initial_temperature": {"from": "500 degC", "to": "1600 degC"},
        "sample.conductivity": {"from": 0.1, "to": 1, "scale": "log"},
        "sample.volumetric_heat_capacity": {"from": 3e5, "to": 1.2e6, "scale": "log"},
        "sample.absorption": {"from": 1, "to": 3000, "scale": "log"},
        "sample.scattering": {"from": 500, "to": 2e4, "scale": "log"},
        "rig.sensors.tc2": {"from": "6 mm", "to": "20 mm"},
    }
    unseen = {"case": radial | {"duration": 3000}, "hypercube": {"count": 120, "seed": 2, "ranges": ranges}}
    ramps, opaque = ramp["sweep"]["ramp"], {"sample.extinction": [30000]}
    heights = {"rig.sample_height": ramp["sweep"]["rig.sample_height"], "ramp": ramps[1:2]}

    def refined(study: dict[str, Any], sweep: dict[str, Any], against: str = "stark_number") -> dict[str, Any]:
        return study | {"sweep": study["sweep"] | sweep, "report": {"against": against, "refine": 3}}

    def drafted(model: str) -> dict[str, Any]:
        return wire | {"case": wire["case"] | {"radiation": {"model": model}, "solver": {"accuracy": "draft"}}}

    return {
        "draft/P1 draft": drafted("p1"),
        "draft/exact draft": drafted("discrete-ordinates"),
        "wire/meshed": wire,
        "wire/refined": refined(wire, {}),
        "wire/5 %": wire | {"report": {"tolerance": "5 %"}},
        "wire/automatic window": wire | {"fit": {"method": "e2", "sensor": "tc2"}},
        "radial/radial": wire | {"case": radial, "sweep": {"cases": stated}},
        "unseen/1 W/m": unseen | {"sweep": {"rig.power": [1]}, "fit": wire["fit"]},
        "unseen/20 W/m": unseen | {"fit": wire["fit"]},
        "plane/plane": plane,
        "plane/radiation": refined(plane, {SIDE: [0]}),
        "plane/sides": refined(plane, opaque | {"sample.albedo": [0]}, SIDE),
        "ramp/ramp": ramp,
        "ramp/ramp radiation": refined(ramp, heights | {"rig.sample_height": ["400 mm"]}),
        "ramp/ends": refined(ramp, heights | {"sample.extinction": [10000]}, "rig.sample_height"),
    }


def column(rows: Rows, key: str) -> Any:
    return np.array([row.get(key) for row in rows], dtype=float)


def worst(rows: Rows) -> Any:
    """The larger of the biases in k and in C, and infinity where the fit gave none."""
    return np.nan_to_num(np.maximum(np.abs(column(rows, K)), np.abs(column(rows, C))), nan=np.inf)


def print_tables(results: dict[str, StudyResult]) -> None:
    for name, result in results.items():
        print(f"{name}: {len(result.rows)} rows, {result.failed} failed")
        for row in result.limits if name not in ("plane", "ramp", "radial", "1 W/m", "20 W/m") else ():
            print("  {group}, {quantity}: {verdict}; worst {worst_bias_percent:+.2f} %".format_map(row))
    for key, target in ((K, 0.5), (C, 1)):
        ours, known = column(results["radial"].rows, key), column(reference_rows(), key)
        print(
            f"{key}: {np.abs(ours - known)[np.abs(known) < 40].max():.3f} points from the reference (target {target})"
        )
    for name in ("meshed", "exact draft", "radial", "1 W/m", "20 W/m"):
        rows = results[name].rows
        bias = worst(rows)
        print(f"{name}: {np.sum(bias < 2)} within 2 %")
        for most in (P1_LIMIT, LAYER_NUMBER_LIMIT):
            passed = bias[column(rows, "layer_number") <= most]
            print(f"  {most} passes {len(passed)}, {np.sum(passed >= 2)} wrongly; the worst is {passed.max():.2f} %")
        for key, sign in (("stark_number", -1), ("layer_over_distance", 1), ("layer_number", 1)):
            values = sign * column(rows, key)
            wrong = min(np.sum((values <= limit) != (bias < 2)) for limit in values)
            print(f"  {key}: rank correlation {spearmanr(values, bias)[0]:.2f}, best threshold misjudges {wrong}")
    for name, key, rows in jump_series(results):
        jump = column(rows, "jump_number")
        print(f"{name}: -J/(1 + J) is within {np.abs(column(rows, key) + 100 * jump / (1 + jump)).max():.2f} points")


def jump_series(results: dict[str, StudyResult]) -> list[tuple[str, str, Rows]]:
    return [
        ("hot plane, conductivity", K, [row for row in results["plane"].rows if row[SIDE] == 0]),
        ("monotonic heating, diffusivity", A, [r for r in results["ramp"].rows if r["rig.sample_height"] == 0.4]),
    ]


def paper_figure(results: dict[str, StudyResult]) -> Figure:
    figure = Figure(figsize=(9, 6.2), layout="constrained")
    paper_limits = {(K, False): 0.1, (K, True): 2, (C, False): 0.5, (C, True): 10}
    for axes, ((key, scatters), limit) in zip(figure.subplots(2, 2).flat, paper_limits.items(), strict=True):
        axes.axhspan(-2, 2, color="#e3f1e0")
        axes.axvline(limit, color="k", linestyle="--", linewidth=1, label="the paper's limit")
        for name, face in (("radial", "none"), ("meshed", None)):
            for conductivity, style in ((0.1, "C0o"), (0.5, "C1s")):
                rows = [
                    r
                    for r in results[name].rows
                    if (r["albedo"] > 0.9, r["sample.conductivity"]) == (scatters, conductivity)
                ]
                label = f"kc = {conductivity}, " + ("point sensor" if face else "meshed thermocouple")
                axes.plot(column(rows, "stark_number"), column(rows, key), style, mfc=face, ms=5, label=label)
        if scatters:
            axes.set_yscale("symlog", linthresh=10, linscale=1.5)
            axes.autoscale_view()
        number = ("7" if key == K else "8") + "ab"[scatters]
        axes.set(xscale="log", xlabel="Stark number N", ylabel=f"bias in {'k' if key == K else 'C'} (%)")
        axes.set_title(f"Fig. {number}: albedo {'0.9999' if scatters else '0 and 0.5'}", fontsize=10)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter("{x:g}")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False)
    return figure


def collapse_figure(results: dict[str, StudyResult]) -> Figure:
    figure = Figure(figsize=(9, 3.5), layout="constrained")
    panels = figure.subplots(1, 3, sharey=True)
    names = {
        "stark_number": "Stark number N",
        "layer_over_distance": "δ/d",
        "layer_number": "layer number (kr/kc) (δ/d)²",
    }
    for axes, (key, title) in zip(panels, names.items(), strict=True):
        for name, label, style in (
            ("1 W/m", "120 random cases, 1 W/m", "C7."),
            ("meshed", "the 48 cases, 20 W/m", "C3+"),
        ):
            axes.loglog(column(results[name].rows, key), worst(results[name].rows), style, label=label)
        axes.axhline(2, color="C2", linewidth=1)
        axes.set_xlabel(title)
    axes.axvline(P1_LIMIT, color="k", linestyle="--", linewidth=1)
    panels[0].set_ylabel("larger bias, of k and C (%)")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=2, frameon=False)
    return figure


def other_rigs_figure(results: dict[str, StudyResult]) -> Figure:
    figure = Figure(figsize=(9, 3.2), layout="constrained")
    jumps, sides, ends = figure.subplots(1, 3)
    for (name, key, rows), style in zip(jump_series(results), ("C0o", "C1s"), strict=True):
        jumps.plot(column(rows, "jump_number"), column(rows, key), style, ms=4, label=name.partition(",")[0])
    grid = np.geomspace(5e-5, 0.6)
    jumps.plot(grid, -100 * grid / (1 + grid), "k", linewidth=1, label="−J/(1 + J)")
    jumps.set(xscale="log", xlim=grid[[0, -1]], xlabel="jump number J", ylabel="bias (%)", title="radiation")
    for axes, name, against, keys in (
        (sides, "sides", SIDE, {"k": K, "C": C}),
        (ends, "ends", "rig.sample_height", {"a": A}),
    ):
        rows = sorted(results[name].rows, key=lambda row: row[against])
        for label, key in keys.items():
            axes.plot(column(rows, against), column(rows, key), "o-", ms=3, label=label)
    sides.set(xlabel="side coefficient (W/(m² K))", title="hot plane: side losses")
    ends.set(xlabel="height (m)", title="monotonic heating: ends")
    for axes in figure.axes:
        axes.axhspan(-2, 2, color="#e3f1e0", zorder=0)
        axes.legend(frameon=False, fontsize=9)
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("directory", type=Path)
    parser.add_argument("--images", type=Path)
    arguments = parser.parse_args()
    results = {}
    for path, study in studies().items():
        directory, _, name = path.partition("/")
        results[name] = condrad.run_study(study, arguments.directory / directory, report=False)
    if MPI.COMM_WORLD.rank == 0:
        print_tables(results)
        figures = {"penazzi": paper_figure, "collapse": collapse_figure, "other-rigs": other_rigs_figure}
        for name, draw in figures.items() if arguments.images else ():
            draw(results).savefig(arguments.images / f"validity-{name}.png", dpi=90)


if __name__ == "__main__":
    main()
