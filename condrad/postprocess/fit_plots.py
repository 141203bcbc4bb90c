"""Figures of a fit."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from condrad.estimation.estimate import COVERAGE, Curve, Estimate
from condrad.postprocess.fit_words import name_in
from condrad.postprocess.page import canvas, celsius_axis, curve_style, literal
from condrad.postprocess.wording import with_unit

_MOST_POINTS = 4000
_MOST_PANELS = 4
_BRIEF = 0.5  # s. A window that ends before this is drawn in milliseconds.
_LINES = ("-", "--", "-.", ":")


def _thinned(count: int) -> slice:
    return slice(None, None, count // _MOST_POINTS + 1)


def _clock(estimate: Estimate) -> tuple[float, str]:
    return (1e3, "ms") if estimate.window_s[1] < _BRIEF else (1.0, "s")


def _unit(estimate: Estimate) -> str:
    return estimate.signal_unit or "signal's unit"


def draw_record(estimate: Estimate, above: Axes, below: Axes | None = None) -> None:
    """The record with the model over it, and the residuals, scaled to those of the shaded window."""
    (first, last), (factor, unit) = estimate.window_s, _clock(estimate)
    reach, label = 0.0, "model"
    for index, signal in enumerate(estimate.signals):
        shown = np.flatnonzero((signal.times >= -last) & (signal.times <= 4 * last))
        shown = shown[_thinned(shown.size)]
        times, measured, fitted = signal.times[shown], signal.measured[shown], signal.fitted[shown]
        colour = curve_style(index)["color"]
        above.plot(factor * times, measured, ".", color=colour, markersize=3, label=literal(signal.sensor))
        if np.isfinite(fitted).any():
            above.plot(factor * times, fitted, color="black", linewidth=0.9, label=label, scaley=False, zorder=3)
            if below:
                below.plot(factor * times, measured - fitted, ".", color=colour, markersize=3)
            inside = (times >= first) & (times <= last)
            reach, label = max(reach, np.nanmax(np.abs(measured - fitted)[inside], initial=0.0)), "_"
    for axes in filter(None, (above, below)):
        axes.axvspan(factor * first, factor * last, color="0.92", zorder=0, label="fitted window")
    above.set(ylabel=with_unit("rise", _unit(estimate)))
    above.legend(markerscale=3, loc="lower left", bbox_to_anchor=(0, 1), ncols=6, frameon=False, borderaxespad=0)
    (below or above).set_xlabel(f"time since the start of heating ({unit})")
    if below:
        below.axhline(0, color="black", linewidth=0.6)
        below.set(ylabel=with_unit("residual", _unit(estimate)), ylim=(-2 * reach, 2 * reach) if reach else None)


def record_figure(estimate: Estimate) -> Figure:
    figure = canvas(8.5, 4.8)
    draw_record(estimate, *figure.subplots(2, sharex=True, height_ratios=(5, 3)))
    return figure


def sensitivity_figure(estimate: Estimate) -> Figure | None:
    """Reduced sensitivities in the window. The parameters take the colours after the sensors'."""
    signals = [(index, signal) for index, signal in enumerate(estimate.signals) if signal.sensitivities][:_MOST_PANELS]
    if not signals:
        return None
    names = list(dict.fromkeys(name for _, signal in signals for name in signal.sensitivities))
    figure, (factor, unit), lines = canvas(8.5, 2.9 + 0.1 * len(names)), _clock(estimate), {}
    for axes, (index, signal) in zip(figure.subplots(1, len(signals), squeeze=False)[0], signals, strict=True):
        shown = _thinned(signal.window_times.size)
        for name, values in signal.sensitivities.items():
            number = names.index(name)
            style = curve_style(len(estimate.signals) + number) | {"linestyle": _LINES[number % len(_LINES)]}
            (lines[name],) = axes.plot(factor * signal.window_times[shown], values[shown], **style)
        axes.axhline(0, color="black", linewidth=0.6)
        axes.set_title(literal(signal.sensor), color=curve_style(index)["color"], fontsize=10)
        axes.set_xlabel(f"time ({unit})")
    figure.axes[0].set_ylabel(with_unit("sensitivity", _unit(estimate)))
    labels = [literal(name_in(estimate, name)) for name in lines]
    figure.legend(lines.values(), labels, loc="outside lower center", ncols=2, frameon=False)
    return figure


def draw_curve(curve: Curve, axes: Axes) -> None:
    bars = COVERAGE * 1e6 * curve.std
    axes.errorbar(
        curve.temperature_K, 1e6 * curve.diffusivity, bars, fmt="o", color="0.15", markersize=3, linewidth=0.8
    )
    axes.set(xlabel="temperature (K)", ylabel="thermal diffusivity (mm²/s)")
    celsius_axis(axes)
