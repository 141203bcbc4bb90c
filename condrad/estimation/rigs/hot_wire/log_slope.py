"""log-slope: k = q/(4 pi slope) of the temperature against ln t, for a sensor on the wire or in a needle."""

import math
from collections.abc import Iterator

import numpy as np

from condrad.arrays import Floats
from condrad.cases.case import Case
from condrad.errors import ComputationError
from condrad.estimation import fixed
from condrad.estimation.estimate import Estimate
from condrad.estimation.records.record import Record, Window, block_means
from condrad.estimation.rigs.hot_wire.heater import at_steady_power, line_heater
from condrad.estimation.rigs.hot_wire.line_source import heating_end
from condrad.estimation.statistics.assessment import assess
from condrad.estimation.statistics.least_squares import Model, Optimum, Unknown, Values, solve
from condrad.estimation.statistics.windows import earlier_ends, flat_window


def _model_of(case: Case) -> Model:
    power = line_heater(case).power

    def model(values: Values, times: Floats) -> Floats:
        logarithm = np.log(np.where(times > 0, times, np.nan))
        return (values["rise at 1 s"] + power / (4 * math.pi * values["conductivity"]) * logarithm)[None]

    return model


def _line(case: Case, times: Floats, rises: Floats) -> Optimum:
    known = np.isfinite(rises[0])
    slope, level = np.polyfit(np.log(times[known]), rises[0, known], 1) if known.sum() > 2 else (1.0, 0.0)
    if slope <= 0:
        raise ComputationError("the temperature does not rise in the window. Check the window and the column.")
    conductivity = line_heater(case).power / (4 * math.pi * slope)
    unknowns = [Unknown("conductivity", conductivity), Unknown("rise at 1 s", level, slope)]
    return solve(_model_of(case), unknowns, times, rises)


def fit_log_slope(record: Record, case: Case, window: Window | None) -> Estimate:
    """The automatic window is the last decade of time, or else the first straight one of later starts and earlier ends.

    A record of less than a decade has been cut already, and is used whole.
    """
    record = at_steady_power(record, case, "log-slope")
    first = record.span[0]
    last, warnings = heating_end(record, case)

    def decades() -> Iterator[Window]:
        yield max(first, last / 10), last
        if first > last / 10:
            return
        yield from ((last / share, last) for share in (5, 3))
        yield from ((end / 10, end) for end in earlier_ends(last) if end / 10 >= first)

    if window is None:
        window, doubts = flat_window(record, decades(), lambda part: _line(case, *block_means(*record.cut(part))))
        warnings += doubts
    elif min(window[1], record.span[1]) <= last:
        warnings = []
    elif not warnings:
        warnings = [f"The heater goes off at {last:g} s, inside the window; log-slope holds only while it is on."]
    solution = _line(case, *record.cut(window))
    distance, radius = fixed.sensor_distance(case, record.sensors[0]), fixed.stated(case, "rig.wire.radius") or 0.0
    if distance and distance > 2 * radius and record.anchored:
        # The line crosses zero at 1.78 d^2/(4 a), and the slope at t is short by the factor exp(-d^2/(4 a t)).
        slope = line_heater(case).power / (4 * math.pi * solution.values["conductivity"])
        delay = math.exp(min(-solution.values["rise at 1 s"] / slope - np.euler_gamma, 100))
        if (excess := delay / math.sqrt(solution.times[0] * solution.times[-1])) > 0.02:
            warnings.append(
                f"The sensor is too far from the wire for log-slope: the conductivity is some {excess:.0%} too high "
                "or more. Use e2."
            )

    return assess(
        "log-slope", solution, record, case, _model_of, derived=_conductivity, fits_doubts=False, warnings=warnings
    )


def _conductivity(values: Values, case: Case) -> Values:
    return {"conductivity": values["conductivity"]}
