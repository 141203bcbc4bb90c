"""A study's report: each fit's bias over the sweep, and the range in which it can be trusted."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, NullFormatter

from condrad.postprocess.page import literal, render

MOST_ROWS_SHOWN = 300
_MARKERS = "osD^v<>P"
_NAMES = {"stark_number": "Stark number N"}

type Row = Mapping[str, Any]
"""Of results.csv; or of limits.csv, with its `curves` of (abscissa, bias) and whether they are `joined`."""


def draw_biases(axes: Axes, series: Sequence[Row], styles: Sequence[str] = ()) -> list[Line2D]:
    """One quantity of one fit. Groups are styled by their place in `styles`. Returns the legend's entries."""
    tolerance, groups = series[0]["tolerance_percent"], list(styles or (one["group"] for one in series))
    axes.axhspan(-tolerance, tolerance, color="#e3f1e0", zorder=0)
    axes.axhline(0, color="#9aa3ad", linewidth=0.6)
    entries = []
    for one in series:
        number = groups.index(one["group"])
        style: dict[str, Any] = {"color": f"C{number % 10}", "marker": _MARKERS[number % 8], "markersize": 3.5}
        for curve in one["curves"]:
            at, bias = np.array(curve).T
            missing = np.isinf(bias)
            axes.plot(at, np.where(missing, np.nan, bias), linewidth=0.8 * one["joined"], **style)
            top = axes.get_xaxis_transform()
            axes.plot(at[missing], np.full(missing.sum(), 0.97), "x", color=style["color"], transform=top)
        for limit in (one["trusted_from"], one["trusted_to"]):
            if limit is not None:
                axes.axvline(limit, color=style["color"], linestyle=":", linewidth=1.2)
        entries.append(Line2D([], [], label=literal(one["group"]), **style))
    lowest, highest = min(one["swept_from"] for one in series), max(one["swept_to"] for one in series)
    plain = FuncFormatter(lambda value, _: f"{value:g}")
    if highest > 9 * lowest > 0:
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter(plain)
        axes.xaxis.set_minor_formatter(NullFormatter())
    if max(abs(one["worst_bias_percent"] or 0) for one in series) > 25 * tolerance:
        axes.set_yscale("symlog", linthresh=10 ** math.ceil(math.log10(tolerance)), linscale=2)
        axes.yaxis.set_major_formatter(plain)
        axes.autoscale_view()
    against = series[0]["against"]
    axes.set(xlabel=literal(_NAMES.get(against) or against), ylabel=f"bias in {series[0]['quantity']} (%)")
    axes.grid(alpha=0.25)
    return entries


def bias_figure(series: Sequence[Row]) -> Figure:
    """A panel for each quantity of one fit."""
    quantities, groups = (list(dict.fromkeys(one[key] for one in series)) for key in ("quantity", "group"))
    figure = Figure(figsize=(max(6.0, min(10.5, 4.6 * len(quantities))), 3.7 + 0.1 * len(groups)), layout="constrained")
    entries: dict[object, Line2D] = {}
    for axes, quantity in zip(figure.subplots(1, len(quantities), squeeze=False)[0], quantities, strict=True):
        drawn = draw_biases(axes, [one for one in series if one["quantity"] == quantity], groups)
        entries |= {entry.get_label(): entry for entry in drawn}
    columns = max(1, min(4, int(13 * figure.get_figwidth()) // (max(map(len, groups)) + 8)))
    figure.legend(handles=list(entries.values()), loc="outside upper center", ncols=columns, frameon=False)
    return figure


def _shown(value: Any) -> str:
    return "" if value is None else f"{value:.4g}" if isinstance(value, float) else str(value)


def study_page(title: str, swept: Sequence[str], rows: Sequence[Row], series: Sequence[Row]) -> str:
    statuses = Counter(row["status"] for row in rows)
    remarks = {"failed": "failed; the reasons are below", "pending": "have not been run yet"}
    fits = {fit: [one for one in series if one["fit"] == fit] for fit in dict.fromkeys(one["fit"] for one in series)}
    varying = [key for key in swept if len({row.get(key) for row in rows}) > 1]
    wanted = [*varying[:8], "fit", "status", "stark_number", *(key for row in rows for key in row if "_bias_" in key)]
    columns = [key for key in dict.fromkeys(wanted) if any(row.get(key) is not None for row in rows)]
    return render(
        "study.html",
        title=title,
        warnings=[f"{statuses[key]} of {len(rows)} rows {words}." for key, words in remarks.items() if statuses[key]],
        cases=len({row["case"] for row in rows}),
        swept=varying,
        fits=[(fit, bias_figure(some), some) for fit, some in fits.items()],
        reasons=Counter(row["reason"] for row in rows if row.get("reason")).most_common(20),
        columns=[key.replace("_bias_percent", " bias (%)").replace("_", " ").replace(".", " ") for key in columns],
        rows=[([_shown(row.get(key)) for key in columns], row.get("thermogram")) for row in rows[:MOST_ROWS_SHOWN]],
        row_count=len(rows),
    )
