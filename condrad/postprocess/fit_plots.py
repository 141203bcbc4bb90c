"""Figures of a fit."""

import numpy as np
from matplotlib.figure import Figure

from condrad.estimation.estimate import Curve, Estimate
from condrad.postprocess.page import literal

_MOST_POINTS = 4000
_TIME = "time since the start of heating (s)"


def _thinned(count: int) -> slice:
    return slice(None, None, count // _MOST_POINTS + 1)


def record_figure(estimate: Estimate) -> Figure:
    """The record with the model over it, and the residuals, scaled to those of the shaded window."""
    figure = Figure(figsize=(8.5, 5.6), layout="constrained")
    above, below = figure.subplots(2, sharex=True, height_ratios=(5, 3))
    first, last = estimate.window_s
    reach, label = 1e-9, "model"
    for index, signal in enumerate(estimate.signals):
        shown = np.flatnonzero((signal.times >= -last) & (signal.times <= 4 * last))
        shown = shown[_thinned(shown.size)]
        times, measured, fitted = signal.times[shown], signal.measured[shown], signal.fitted[shown]
        above.plot(times, measured, ".", color=f"C{index}", markersize=3, label=literal(signal.sensor))
        if np.isfinite(fitted).any():
            above.plot(times, fitted, color="black", linewidth=0.9, label=label, scaley=False, zorder=3)
            below.plot(times, measured - fitted, ".", color=f"C{index}", markersize=3)
            inside = (times >= first) & (times <= last)
            reach, label = max(reach, np.nanmax(np.abs(measured - fitted)[inside], initial=0.0)), "_"
    for axes in (above, below):
        axes.axvspan(first, last, color="0.92", zorder=0, label="window")
    below.axhline(0, color="black", linewidth=0.6)
    above.set(ylabel="rise (K)")
    below.set(xlabel=_TIME, ylabel="residual (K)", ylim=(-3 * reach, 3 * reach))
    above.legend(markerscale=3)
    return figure


def sensitivity_figure(estimate: Estimate) -> Figure | None:
    """Reduced sensitivities in the window. Parameters whose curves have one shape cannot be told apart."""
    signals = [signal for signal in estimate.signals if signal.sensitivities][:4]
    if not signals:
        return None
    figure = Figure(figsize=(8.5, 3.4), layout="constrained")
    names = list(dict.fromkeys(name for signal in signals for name in signal.sensitivities))
    lines = {}
    for axes, signal in zip(figure.subplots(1, len(signals), squeeze=False)[0], signals, strict=True):
        shown = _thinned(signal.window_times.size)
        for name, values in signal.sensitivities.items():
            (lines[literal(name)],) = axes.plot(signal.window_times[shown], values[shown], f"C{names.index(name) % 10}")
        axes.axhline(0, color="black", linewidth=0.6)
        axes.set(title=literal(signal.sensor), xlabel="time (s)", ylabel="reduced sensitivity (K)")
    figure.legend(lines.values(), lines, loc="outside right center")
    return figure


def curve_figure(curve: Curve) -> Figure:
    figure = Figure(figsize=(8.5, 3.8), layout="constrained")
    axes = figure.subplots()
    axes.errorbar(curve.temperature_K, 1e6 * curve.diffusivity, 1e6 * curve.std, fmt="o", markersize=3)
    axes.set(xlabel="temperature (K)", ylabel="diffusivity (mm²/s)")
    return figure
