"""A run's plots, table and notebook view, and its fields as PyVista data."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from condrad.errors import InputError
from condrad.fem_solver.output.vtk_files import indexed
from condrad.postprocess import thermogram_view
from condrad.postprocess.page import curve_style, literal, panel, render
from condrad.postprocess.thermogram_view import draw_curves, legend_beside
from condrad.postprocess.wording import both_scales, figure_text, typeset
from condrad.simulation.result import Result


def plot(result: Result, ax: Axes | None) -> Any:
    """Each sensor's rise against time, or its temperature in a steady state."""
    axes, record = panel(ax), result.thermogram
    if result.case.steady:
        for number, values in enumerate(record.temperatures.values()):
            axes.plot(values[-1], number, "o", color=curve_style(number)["color"])
        axes.set_yticks(range(len(record.sensors)), map(literal, record.sensors))
        axes.set(xlabel="steady temperature (K)", ylim=(len(record.sensors) - 0.5, -0.5))
        axes.grid(color="0.92")
    else:
        rises = {name: values - values[0] for name, values in record.temperatures.items()}
        draw_curves(axes, record, rises, "temperature rise (K)", first=len(axes.lines))
        legend_beside(axes)
    return axes.figure


def flow_figure(result: Result) -> Any:
    """The walls take the colours after the sensors'."""
    axes, label = panel(None), f"heat entering ({typeset(result.heat_flow_unit)})"
    draw_curves(axes, result.thermogram, result.heat_flow_history, label, first=len(result.thermogram.sensors))
    legend_beside(axes)
    return axes.figure


def rows(result: Result) -> dict[str, Any]:
    """The thermogram's columns, and each wall's heat flow. A steady state is one row, without a time."""
    flows = {f"{name}_{result.heat_flow_unit}": flow for name, flow in result.heat_flow_history.items()}
    columns = thermogram_view.rows(result.thermogram) | flows
    return (
        {name: values[-1:] for name, values in columns.items() if name != "time_s"} if result.case.steady else columns
    )


def title_of(result: Result) -> str:
    title = result.case.title or f"{result.case.rig.title} in {result.mesh.dimension}D"
    return f"Partial run: {title}" if result.failure else title


def flows_of(result: Result) -> dict[str, float]:
    """The flows at the end, unless no heat ever crossed a wall."""
    return dict(result.heat_flows) if any(flow.any() for flow in result.heat_flow_history.values()) else {}


def peak_of(result: Result, sensor: str) -> tuple[float, float]:
    """A sensor's largest rise or fall, and its time."""
    rise = result.thermogram[sensor] - result.thermogram[sensor][0]
    return float(rise[row := np.abs(rise).argmax()]), float(result.thermogram.times[row])


def notebook_view(result: Result) -> str:
    steady, errors = result.case.steady, result.estimated_error
    headings = ["steady temperature"] if steady else ["last reading", "peak rise (K)", "at (s)"]
    sensors = [["sensor", *headings, *["estimated error"] * bool(errors)]]
    for name, values in result.thermogram.temperatures.items():
        peak = [] if steady else [figure_text(number, 5) for number in peak_of(result, name)]
        sensors.append([name, both_scales(values[-1], 3), *peak, *([figure_text(errors[name], 2)] if errors else [])])
    flows = [[name, figure_text(flow, 6)] for name, flow in flows_of(result).items()]
    heading = ["wall", f"heat entering{'' if steady else ' at the end'} ({typeset(result.heat_flow_unit)})"]
    work = f"{result.unknowns:,} unknowns and {result.steps:,} steps."
    lines = [f"{work} Energy balances to {figure_text(result.energy_balance_error, 1)}."]
    tables = [sensors, *([[heading, *flows]] if flows else [])]
    return render("tables_view.html", title=title_of(result), warnings=result.warnings, tables=tables, lines=lines)


def read_snapshot(index: Path, time: float | None, regions: list[str]) -> Any:
    """The snapshot at `time`, or the last one. Its `field_data` holds the time and the names of the regions."""
    import pyvista

    times = indexed(index)
    name = min(times, key=lambda name: -times[name] if time is None else abs(times[name] - time))
    if time is not None and abs(times[name] - time) > 1e-6 * times[name]:
        cure = f"the nearest is at {times[name]:.9g} s. Choose that, or set output.field_interval"
        raise InputError(f"there is no snapshot at {time:g} s; {cure}")
    grid: Any = pyvista.read(index.with_name(name))
    grid.field_data["time"], grid.field_data["region_names"] = [times[name]], regions
    return grid
