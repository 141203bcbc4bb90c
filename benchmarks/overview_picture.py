"""Draws docs/images/overview.png: a simulated hot wire, its noisy record, and what two methods make of that."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

import condrad
from condrad.cli.new import EXAMPLES
from condrad.estimation.comparison import comparison

PICTURE = Path(__file__).parent.parent / "docs" / "images" / "overview.png"
CHANGES = {"sample.albedo": 0.9999, "duration": "700 s"}
NOISE, BASELINE = 0.01, 300  # K, and seconds before the heating
SENSORS = {"tc1": (10, "C0"), "tc2": (-15, "C2")}  # x in mm, and the colour


def logged(thermogram: condrad.Thermogram) -> condrad.Thermogram:
    random = np.random.default_rng(1)
    times = np.concatenate([np.arange(-BASELINE, 0.0), thermogram.times])
    clean = {name: np.interp(times, thermogram.times, thermogram[name]) for name in SENSORS}
    return condrad.Thermogram(times, {name: T + random.normal(0, NOISE, len(times)) for name, T in clean.items()})


def draw_field(axes: Axes, result: condrad.Result, start: float) -> None:
    grid = result.fields()
    x, y, rise = 1e3 * grid.points[:, 0], 1e3 * grid.points[:, 1], grid["T"] - start
    levels = np.geomspace(0.3, 100, 21)
    shown = np.tile(rise.clip(levels[0], levels[-1]), 2)
    filled = axes.tricontourf(np.r_[x, x], np.r_[y, -y], shown, levels, norm=LogNorm(), cmap="inferno")
    axes.figure.colorbar(filled, label="rise at 700 s (K)", ticks=[1, 10, 100], format="%g").minorticks_off()
    for name, (position, colour) in SENSORS.items():
        axes.plot(position, 0, "o", color=colour, markeredgecolor="white")
        axes.annotate(name, (position, 4), color="white", ha="center")
    axes.set(title="Simulate: a hot wire at 1200 °C", xlabel="x (mm)", ylabel="y (mm)", aspect="equal")


def draw_record(axes: Axes, record: condrad.Thermogram, start: float) -> None:
    for name, (position, colour) in SENSORS.items():
        axes.plot(record.times, record[name] - start, color=colour, label=f"{name}, at {abs(position)} mm")
    axes.legend(frameon=False)
    axes.set(title="Record: two thermocouples", xlabel="time (s)", ylabel="rise (K)")


def draw_errors(axes: Axes, case: condrad.Case, record: condrad.Thermogram) -> None:
    fits = {
        "conduction only (e2)": (condrad.fit(record, case, "e2", sensor="tc2"), "conductivity", "C3"),
        "with radiation (coupled)": (condrad.fit(record, case, "coupled"), "effective_conductivity", "k"),
    }
    for shift, (label, (estimate, conductivity, colour)) in zip((-0.1, 0.1), fits.items(), strict=True):
        print(estimate)
        found = [estimate.parameters[name] for name in (conductivity, "volumetric_heat_capacity")]
        truth = comparison(estimate, case).truth
        true = np.array([truth[conductivity], truth["volumetric_heat_capacity"]])
        errors, reach = 100 * ([p.value for p in found] / true - 1), 196 * np.array([p.std for p in found]) / true
        axes.errorbar(np.arange(2) + shift, errors, reach, fmt="o", color=colour, capsize=4, label=label)
    axes.axhline(0, color="grey", linewidth=0.8)
    axes.set_xticks([0, 1], ["conductivity", "heat capacity"])
    axes.legend(frameon=False, loc="upper left")
    axes.set(title="Fit: errors, with 95 % intervals", ylabel="error (%)", xlim=(-0.5, 1.5))
    axes.set_ylim(top=1.4 * axes.get_ylim()[1])


def main() -> None:
    case = condrad.load_case(EXAMPLES / "hot-wire.toml", CHANGES)
    result = condrad.simulate(case.with_values({"output.fields": True}))
    record, start = logged(result.thermogram), case.initial_temperature
    figure = Figure(figsize=(11, 3.2), layout="constrained")
    field, curves, errors = figure.subplots(1, 3, width_ratios=[1.1, 1, 1])
    draw_field(field, result, start)
    draw_record(curves, record, start)
    draw_errors(errors, case, record)
    figure.savefig(PICTURE, dpi=130)


if __name__ == "__main__":
    main()
