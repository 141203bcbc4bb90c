"""The HTML report of a series over temperature."""

import numpy as np
from matplotlib.figure import Figure

from condrad.estimation.estimate import unit_of
from condrad.estimation.series import Separation
from condrad.postprocess.page import render


def series_figure(separation: Separation) -> Figure:
    """The measurements, the fitted law and its two parts, and the residuals."""
    measurements, points = separation.measurements, separation.points
    order = np.argsort(measurements.temperatures)
    figure = Figure(figsize=(8.5, 5.4), layout="constrained")
    above, below = figure.subplots(2, sharex=True, height_ratios=(3, 1))
    above.errorbar(measurements.temperatures, measurements.values, measurements.stds, fmt="o", ms=4, label="measured")
    for part, style in (("fitted", "k-"), ("conduction", "C2--"), ("radiation", "C3:")):
        above.plot(measurements.temperatures[order], [getattr(points[i], part) for i in order], style, label=part)
    below.plot(measurements.temperatures, [100 * (1 - point.fitted / point.measured) for point in points], "o", ms=4)
    below.axhline(0, color="black", linewidth=0.6)
    above.set(ylabel=f"{measurements.quantity} ({unit_of(measurements.quantity)})")
    below.set(xlabel="temperature (K)", ylabel="residual (%)")
    above.legend()
    return figure


def series_report(separation: Separation) -> str:
    title = f"Conduction and radiation in the {separation.measurements.quantity}"
    figure = series_figure(separation)
    return render("series.html", title=title, warnings=separation.warnings, separation=separation, figure=figure)
