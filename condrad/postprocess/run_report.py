"""The HTML report of a run."""

import json
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w
from matplotlib.figure import Figure

from condrad.arrays import Floats, Integers
from condrad.cases.problem import Problem
from condrad.errors import CondradError
from condrad.fem_solver.output.vtk_files import INDEX
from condrad.files import write_atomically
from condrad.geometries.readers.isolation import isolated
from condrad.postprocess.field_pictures import field_picture
from condrad.postprocess.mesh_plots import axis_labels, mesh_figure
from condrad.postprocess.mesh_scenes import mesh_picture
from condrad.postprocess.mesh_view import MILLIMETRES, MOST_LABELS, detail_of, region_colours
from condrad.postprocess.page import literal, render
from condrad.simulation.result import FIELDS, REPORT, Result
from condrad.thermograms.thermogram import Thermogram

_MOST_POINTS = 2000
_LONGEST_CASE = 20_000
_DRAWING_SECONDS = 300
_CURE = "To draw without a display on Debian or Ubuntu, install libegl1, libegl-mesa0 and libgl1-mesa-dri."


def write_run_report(result: Result, directory: Path) -> None:
    """Write report.html, from one rank. A picture that VTK cannot draw is replaced by a note."""
    case, mesh, problem = result.case, result.mesh, result.case.problem()
    labels = axis_labels(problem, case.rig.meshed_from_file)
    notes: list[str] = []

    def drawn(what: str, function: Callable[..., Any], *arguments: Any) -> Any:
        try:
            return isolated(_DRAWING_SECONDS, function, *arguments)
        except CondradError as error:
            notes.append(f"PyVista could not draw {what} ({error}). The results are not affected. {_CURE}")
            return None

    if mesh.dimension == 3:
        picture = drawn("the mesh", mesh_picture, mesh, {name: at.position for name, at in problem.probes.items()})
    else:
        picture = mesh_figure(mesh, problem, labels)
    fields = None
    if case.output.fields and (directory / FIELDS / INDEX).exists():
        whole = mesh.dimension == 3 and mesh.fraction == 1
        fields = drawn("the fields", field_picture, directory / FIELDS / INDEX, detail_of(mesh), labels, whole)
    title = case.title or f"{case.rig.title} in {mesh.dimension}D"
    if fields and case.steady:
        fields["caption"] = re.sub(r"^.*?snapshot.*?\.(?= |$)", "In the steady state.", fields["caption"])
    flows = result.heat_flows if any(history.any() for history in result.heat_flow_history.values()) else {}
    unit = result.heat_flow_unit.replace("^2", "²")
    page = render(
        "run.html",
        title=f"Partial run: {title}" if result.failure else title,
        warnings=[*result.warnings, *notes],
        result=result,
        steady=case.steady,
        thermograms=None if case.steady else thermogram_figure(result.thermogram),
        flows=flows,
        flow_unit=unit,
        flow_history=_flow_figure(result, unit) if flows and not case.steady else None,
        sensors=_sensors(result, problem),
        axes=", ".join(label.split()[0] for label in labels),
        mesh=picture,
        colours=region_colours(mesh),
        fields=fields,
        case=_case_text(result),
    )
    write_atomically(directory / REPORT, page)


def thermogram_figure(thermogram: Thermogram) -> Figure:
    rises = {name: values - values[0] for name, values in thermogram.temperatures.items()}
    return _curves(thermogram, rises, "rise (K)")


def _flow_figure(result: Result, unit: str) -> Figure:
    return _curves(result.thermogram, result.heat_flow_history, f"heat entering ({unit})")


def _curves(thermogram: Thermogram, curves: Mapping[str, Floats], label: str) -> Figure:
    figure = Figure(figsize=(9, 3.8))
    axes = figure.add_axes((0.09, 0.14, 0.73, 0.8))
    for number, (name, values) in enumerate(curves.items()):
        shown = _thinned(values)
        style = ("--" if number >= 10 else "-") + ("." if len(shown) < 30 else "")
        axes.plot(thermogram.times[shown], values[shown], style, label=literal(name[:18]))
    axes.set(xlabel="time (s)" + (": the run stopped early" if thermogram.partial else ""), ylabel=label)
    axes.grid(color="0.92")
    figure.legend(handles=list(axes.lines)[:MOST_LABELS], loc="upper left", bbox_to_anchor=(0.82, 0.96), frameon=False)
    return figure


def _thinned(values: Floats) -> Integers:
    """The ends, and the lowest and highest reading of each stretch, so that no peak is lost."""
    stride = len(values) // _MOST_POINTS + 1
    stretches = np.pad(values, (0, -len(values) % stride), mode="edge").reshape(-1, stride)
    starts = stride * np.arange(len(stretches))
    kept = np.zeros(len(values), dtype=bool)
    kept[np.r_[0, -1, starts + stretches.argmin(axis=1), starts + stretches.argmax(axis=1)]] = True
    return np.flatnonzero(kept)


def _sensors(result: Result, problem: Problem) -> list[dict[str, Any]]:
    rows = []
    for name, values in result.thermogram.temperatures.items():
        peak = int(np.abs(values - values[0]).argmax())
        rows.append(
            {
                "name": name,
                "position": ", ".join(f"{MILLIMETRES * x:.6g}" for x in problem.probes[name].position),
                "rise": values[peak] - values[0],
                "time": result.thermogram.times[peak],
                "last": values[-1],
            }
        )
    return rows


def _case_text(result: Result) -> str:
    text = tomli_w.dumps(json.loads(json.dumps(result.case.to_table(), default=repr)))
    if len(text) <= _LONGEST_CASE:
        return text
    head, tail = text[: _LONGEST_CASE // 2].rpartition("\n")[0], text[-_LONGEST_CASE // 2 :].partition("\n")[2]
    return f"{head}\n... cut here: summary.json has all of it ...\n{tail}"
