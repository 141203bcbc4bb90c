"""A thermogram's plot, table and notebook view."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from condrad.arrays import Floats, Integers
from condrad.postprocess.page import curve_style, literal, panel, render
from condrad.postprocess.wording import figure_text, typeset, with_unit
from condrad.thermograms.thermogram import Thermogram

_MOST_POINTS = 2000
_MOST_IN_LEGEND = 14
_FEWEST_WITHOUT_DOTS = 30


def thinned(values: Floats) -> Integers:
    """The ends, and the lowest and highest reading of each stretch, so that no peak is lost."""
    stride = len(values) // _MOST_POINTS + 1
    stretches = np.pad(values, (0, -len(values) % stride), mode="edge").reshape(-1, stride)
    starts, missing = stride * np.arange(len(stretches)), np.isnan(stretches)
    lowest, highest = np.where(missing, np.inf, stretches).argmin(1), np.where(missing, -np.inf, stretches).argmax(1)
    kept = np.zeros(len(values), dtype=bool)
    kept[np.r_[0, -1, starts + lowest, starts + highest]] = True
    return np.flatnonzero(kept)


def draw_curves(axes: Axes, thermogram: Thermogram, curves: Mapping[str, Floats], label: str, first: int = 0) -> None:
    """Curves on the thermogram's clock, in the styles from that of number `first` on."""
    for number, (name, values) in enumerate(curves.items(), start=first):
        shown = thinned(values)
        shown = shown[np.isfinite(values[shown])]  # Sensors that are read in turn would leave no line at all.
        marker = "." if len(shown) < _FEWEST_WITHOUT_DOTS else ""
        axes.plot(
            thermogram.times[shown], values[shown], marker=marker, label=literal(name[:24]), **curve_style(number)
        )
    axes.set(xlabel="time (s)" + (": the run stopped early" if thermogram.partial else ""), ylabel=label)
    axes.grid(color="0.92")
    if axes.get_yscale() == "linear":
        axes.ticklabel_format(axis="y", useOffset=False)


def legend_beside(axes: Axes) -> None:
    handles = axes.get_legend_handles_labels()[0][:_MOST_IN_LEGEND]
    axes.legend(handles=handles, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)


def _unit(thermogram: Thermogram, sensor: str) -> str:
    return "as recorded" if thermogram.is_signal or sensor in thermogram.unitless - thermogram.rises else "K"


def plot(thermogram: Thermogram, ax: Axes | None) -> Any:
    """The readings as they stand, and any measured power on an axis of its own."""
    axes, units = panel(ax), {_unit(thermogram, sensor) for sensor in thermogram.sensors}
    kind = (
        "signal" if thermogram.is_signal else "rise" if thermogram.rises == set(thermogram.sensors) else "temperature"
    )
    label = with_unit(kind, " or ".join(sorted(units)))
    draw_curves(axes, thermogram, thermogram.temperatures, label, first=len(axes.lines))
    if (drive := thermogram.drive) is None:
        legend_beside(axes)
        return axes.figure
    shown, twin = thinned(drive.values), axes.twinx()
    twin.plot(thermogram.times[shown], drive.values[shown], color="0.6", linewidth=0.8)
    twin.set_ylabel(with_unit("heater's power", typeset(drive.unit)), color="0.4")
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=6, frameon=False)
    return axes.figure


def rows(thermogram: Thermogram) -> dict[str, Floats]:
    """`time_s`, a column for each sensor under its own name, and any measured power."""
    columns = {"time_s": thermogram.times} | dict(thermogram.temperatures)
    if (drive := thermogram.drive) is not None:
        columns[f"power_{drive.unit}" if drive.unit else "measured_power"] = drive.values
    return columns


def notebook_view(thermogram: Thermogram) -> str:
    table = [["sensor", "readings", "first", "lowest", "highest", "unit"]]
    for name, values in thermogram.temperatures.items():
        read = values[np.isfinite(values)]
        ends = [figure_text(value, 6) for value in (read[0], read.min(), read.max())] if read.size else [""] * 3
        table.append([name, f"{read.size:,}", *ends, _unit(thermogram, name)])
    warnings = ["the run stopped early, so this record is partial"] if thermogram.partial else []
    title = f"Thermogram: {thermogram.extent}"
    return render("tables_view.html", title=title, warnings=warnings, tables=[table], lines=thermogram.notes)
