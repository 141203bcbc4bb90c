"""Each fit's bias over a sweep."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, FigureBase
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, NullFormatter

from condrad.postprocess.page import canvas, curve_style, literal
from condrad.postprocess.wording import customary, raised, with_unit

MOST_NAMED_CURVES = 20
_MARKERS = "osD^v<>PX*h"
_LINES = ("-", "--", ":", "-.")
_NAMES = {"stark_number": "Stark number N"}
_INCHES_PER_LEGEND_ROW = 0.22
_CHARACTERS_PER_INCH = 13

type Row = Mapping[str, Any]
"""Of limits.csv, with its `curves` of (abscissa, bias), their `curve_names`, and whether they are `joined`."""
type Styles = Mapping[tuple[str, str], dict[str, Any]]


def key_label(key: str, unit: str) -> str:
    return with_unit(_NAMES.get(key, key), customary(unit)[0])


def curve_styles(series: Sequence[Row]) -> Styles:
    """By group and curve. With several groups, colour tells the group, and marker and line the curve within it.

    Curves that are too many to name have the style and the label of their group.
    """
    pairs = list(dict.fromkeys((one["group"], name) for one in series for name in one["curve_names"]))
    groups, names = (list(dict.fromkeys(column)) for column in zip(*pairs, strict=True))
    styles = {}
    for group, name in pairs:
        number, place = groups.index(group), names.index(name)
        if len(pairs) == len(groups) or len(names) > MOST_NAMED_CURVES:
            count = sum(other == group for other, _ in pairs)
            style = curve_style(number) | {"marker": _MARKERS[number % len(_MARKERS)]}
            style["label"] = f"{group} ({count} curves)" if count > 1 else ", ".join(filter(None, (group, name)))
        elif len(groups) == 1:
            style = curve_style(place) | {"marker": _MARKERS[place % len(_MARKERS)], "label": name}
        else:
            style = {"color": f"C{number % 10}", "marker": _MARKERS[place % len(_MARKERS)]}
            style["linestyle"] = _LINES[place % len(_LINES)]
        styles[group, name] = style | {"markersize": 4}
    return styles


def legend_entries(styles: Styles) -> list[Line2D]:
    """One for each label; or, where styles cross, one for each group's colour and one for each curve's marker."""
    entries = {}
    for (group, _), style in styles.items():
        entries[style.get("label", group)] = style if "label" in style else {"color": style["color"], "linewidth": 5}
    entries |= {name: style | {"color": "0.3"} for (_, name), style in styles.items() if "label" not in style and name}
    lines = [Line2D([], [], **style) for style in entries.values()]
    for line, label in zip(lines, entries, strict=True):
        line.set_label(literal(raised(label)))
    return lines


def draw_biases(axes: Axes, series: Sequence[Row], styles: Styles) -> None:
    """One quantity of one fit."""
    tolerance, unit = series[0]["tolerance_percent"], series[0]["unit"]
    factor = customary(unit)[1]
    axes.axhspan(-tolerance, tolerance, color="#e3f1e0", zorder=0)
    axes.axhline(0, color="#9aa3ad", linewidth=0.6)
    top = axes.get_xaxis_transform()
    for one in series:
        for name, curve in zip(one["curve_names"], one["curves"], strict=True):
            at, bias = np.array(curve).T * [[factor], [1]]
            missing, style = np.isinf(bias), styles[one["group"], name]
            axes.plot(at, np.where(missing, np.nan, bias), linewidth=1.0 * one["joined"], **style)
            axes.plot(at[missing], np.full(missing.sum(), 0.97), "x", color=style["color"], transform=top)
        colours = {styles[one["group"], name]["color"] for name in one["curve_names"]}
        colour = colours.pop() if len(colours) == 1 else "black"
        for limit in (one["trusted_from"], one["trusted_to"]):
            if limit is not None:
                axes.axvline(factor * limit, color=colour, linestyle=":", linewidth=1.2)
    lowest, highest = min(one["swept_from"] for one in series), max(one["swept_to"] for one in series)
    plain = FuncFormatter(lambda value, _: f"{value:g}".replace("-", "−"))
    if highest > 9 * lowest > 0:
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter(plain)
        few = FuncFormatter(lambda value, _: f"{value:g}" if f"{value:e}"[0] in "25" else "")
        axes.xaxis.set_minor_formatter(few if highest < 100 * lowest and factor * highest < 1e3 else NullFormatter())
    if max(abs(one["worst_bias_percent"] or 0) for one in series) > 25 * tolerance:
        axes.set_yscale("symlog", linthresh=10 ** math.ceil(math.log10(tolerance)), linscale=2)
        axes.yaxis.set_major_formatter(plain)
        axes.autoscale_view()
    axes.set(xlabel=literal(key_label(series[0]["against"], unit)), ylabel=f"bias in {series[0]['quantity']} (%)")
    axes.grid(alpha=0.25)


def _draw_fit(figure: FigureBase, series: Sequence[Row], columns: int) -> None:
    quantities, styles = list(dict.fromkeys(one["quantity"] for one in series)), curve_styles(series)
    for axes, quantity in zip(figure.subplots(1, len(quantities), squeeze=False)[0], quantities, strict=True):
        draw_biases(axes, [one for one in series if one["quantity"] == quantity], styles)
    figure.legend(handles=legend_entries(styles), loc="outside lower center", ncols=columns, frameon=False)


def bias_figure(fits: Mapping[str, Sequence[Row]], titled: bool = False) -> Figure:
    """A row for each fit, with a panel for each quantity and the legend below."""
    width = max(7.0, 3.5 * max(len({one["quantity"] for one in series}) for series in fits.values()))
    labels = [[str(entry.get_label()) for entry in legend_entries(curve_styles(some))] for some in fits.values()]
    columns = [max(1, min(4, int(_CHARACTERS_PER_INCH * width) // (max(map(len, some)) + 8))) for some in labels]
    rows = [math.ceil(len(some) / count) for some, count in zip(labels, columns, strict=True)]
    heights = [3.4 + _INCHES_PER_LEGEND_ROW * (count + titled) for count in rows]
    figure = canvas(width, sum(heights))
    parts = figure.subfigures(len(fits), height_ratios=heights, squeeze=False)[:, 0]
    for part, (fit, series), count in zip(parts, fits.items(), columns, strict=True):
        _draw_fit(part, series, count)
        if titled:
            part.suptitle(literal(fit))
    return figure
