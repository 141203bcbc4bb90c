"""Models of a material against one of their arguments, over measured points."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from condrad.arrays import Floats
from condrad.materials.comparison import CandidateCurve
from condrad.materials.quantities import number
from condrad.postprocess.page import literal

_WIDEST_LINEAR_RATIO = 30


def _axis_label(key: str) -> str:
    name = key.rpartition(".")[2]
    unit = number(name).unit
    return name.replace("_", " ").capitalize() + (
        "" if unit == "1" else f", {unit.replace('^2', '²').replace('^3', '³')}"
    )


def comparison_figure(
    against: str,
    points: Floats,
    quantity: str,
    curves: Sequence[CandidateCurve],
    measured: Sequence[Floats] | None = None,
    logarithmic: bool = False,
) -> Figure:
    """Each curve over the `points`, dotted where its model warns. `logarithmic` is said of the points."""
    figure = Figure(figsize=(8.5, 4.6), layout="constrained")
    axes = figure.subplots()
    for index, curve in enumerate(curves):
        colour, width = f"C{index % 10}", 1.8 if index < 10 else 0.9
        axes.plot(points, curve.values, ":", color=colour, linewidth=0.7 * width)
        trusted = np.where(curve.trusted, curve.values, np.nan)
        axes.plot(points, trusted, color=colour, linewidth=width, label=literal(curve.label[:60]))
    if any((~curve.trusted & np.isfinite(curve.values)).any() for curve in curves):
        axes.plot([], [], ":", color="grey", label="outside its range or the bounds")
    if measured is not None:
        axes.plot(*measured, "o", color="black", markerfacecolor="white", markersize=5, label="measured")
    values = np.concatenate([curve.values for curve in curves])
    positive = values[values > 0]
    if logarithmic:
        axes.set_xscale("log")
    elif positive.size and positive.max() > _WIDEST_LINEAR_RATIO * np.percentile(positive, 10):
        axes.set_yscale("log", nonpositive="mask")
    axes.set(xlabel=_axis_label(against), ylabel=_axis_label(quantity))
    axes.grid(alpha=0.3)
    figure.legend(loc="outside right upper", frameon=False, fontsize="small")
    return figure
