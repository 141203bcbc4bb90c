"""transmittance: the hot plane's rear rise from its measured front rise, whatever the flux (Letessier 2023).

    rear(p) = H(p) front(p),    H = 1/[cosh z + Y sinh z/(k s)],    s = sqrt(p/a),  z = s e

Y is the admittance behind the sample. For a thin plate on a deep backing it is x4 p + x3 sqrt(p).
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft

from condrad.arrays import Floats
from condrad.cases.case import Case
from condrad.errors import InputError
from condrad.estimation import fixed
from condrad.estimation.estimate import Estimate
from condrad.estimation.laplace import Complexes, Transform, invert
from condrad.estimation.records.record import Record, Window
from condrad.estimation.statistics.assessment import assess
from condrad.estimation.statistics.budget import DrivingSensor
from condrad.estimation.statistics.least_squares import Model, Optimum, Unknown, Values, solve
from condrad.estimation.statistics.noise import scatter
from condrad.estimation.statistics.windows import earlier_ends, flat_window

_EARLY = 0.05  # Of the rear's peak: until the model gets there, conduction has hardly crossed the sample.
_AHEAD = 0.005  # Of the rear's peak, by which the record must then lead the model.


def _admittance(case: Case, temperature: float) -> Transform:
    """Of the rear plate and the backing, with the backing's depth, the plate's resistance and contacts if given."""

    def value(key: str) -> float:
        return fixed.required(case, f"rig.{key}", temperature, axis=2)

    plate = value("plates.thickness") * value("plates.volumetric_heat_capacity")
    resists = fixed.stated(case, "rig.plates.conductivity") is not None
    across = value("plates.thickness") / value("plates.conductivity") if resists else 0.0
    conductivity, capacity = value("backing.conductivity"), value("backing.volumetric_heat_capacity")
    depth = fixed.stated(case, "rig.backing.thickness")
    contacts = {frozenset(contact.between): contact.resistance for contact in case.rig.contacts}
    inner, outer = (contacts.get(frozenset(("rear_plate", other)), 0.0) for other in ("sample", "backing"))

    def admittance(p: Complexes) -> Complexes:
        s = np.sqrt(p * capacity / conductivity)
        behind = conductivity * s * (_tanh(s * depth) if depth else 1.0)
        behind = plate * p + 1 / (1 / behind + outer + across / 2)
        return 1 / (1 / behind + inner + across / 2)

    return admittance


def _tanh(z: Complexes) -> Complexes:
    return -np.expm1(-2 * z) / (1 + np.exp(-2 * z))


@dataclass(frozen=True, eq=False)
class Front:
    """The front rise, joined by straight lines and laid on an even grid from the start of heating."""

    grid: Floats
    slopes: Complexes
    length: int

    @classmethod
    def of(cls, times: Floats, rise: Floats) -> "Front":
        known = np.isfinite(rise) & (times > 0)
        times, rise = np.append(0.0, times[known]), np.append(0.0, rise[known])
        steps = np.diff(times)
        cells = steps.size if np.ptp(steps) < 1e-6 * steps.max() else max(4 * steps.size, 4000)
        grid = np.linspace(0, times[-1], cells + 1)
        length = next_fast_len(2 * grid.size, real=True)
        return cls(grid, rfft(np.diff(np.interp(grid, times, rise)) / grid[1], length), length)

    def kernel(self, transfer: Transform) -> Floats:
        """The response to a unit slope that lasts for one cell."""
        return np.diff(invert(lambda p: transfer(p) / p**2, self.grid))

    def through(self, transfer: Transform, times: Floats) -> Floats:
        """The response to the front rise."""
        kernel = self.kernel(transfer)
        response = irfft(self.slopes * rfft(kernel, self.length), self.length)[: kernel.size]
        return np.interp(times, self.grid, np.append(0.0, response))

    def adjoint(self, transfer: Transform, weights: Floats, times: Floats, front_times: Floats) -> Floats:
        """Weights on the response at `times`, as weights on the front's readings."""
        pulse = np.diff(self.kernel(transfer), prepend=0.0) / self.grid[1]
        spread = rfft(_spread(weights, times, self.grid), self.length) * rfft(pulse, self.length).conj()
        return _spread(irfft(spread, self.length)[:, 1 : self.grid.size], self.grid[1:], front_times)


def _spread(weights: Floats, points: Floats, nodes: Floats) -> Floats:
    """The transpose of linear interpolation from `nodes` to `points`."""
    position = np.interp(points, nodes, np.arange(nodes.size))
    below = np.minimum(position.astype(int), nodes.size - 2)
    indices, shares = np.append(below, below + 1), np.append(1 + below - position, position - below)
    return np.array([np.bincount(indices, np.tile(row, 2) * shares, nodes.size) for row in weights])


def _transfer_of(case: Case, temperature: float) -> Callable[[Values], Transform]:
    thickness, admittance = fixed.required(case, "rig.thickness"), _admittance(case, temperature)

    def transfer(values: Values, p: Complexes) -> Complexes:
        s = np.sqrt(p * values["volumetric_heat_capacity"] / values["conductivity"])
        decay = np.exp(-s * thickness)
        return 2 * decay / (1 + decay**2) / (1 + admittance(p) * _tanh(s * thickness) / (values["conductivity"] * s))

    return lambda values: lambda p: transfer(values, p)


def fit_transmittance(record: Record, case: Case, window: Window | None) -> Estimate:
    """The record's sensors are the front and the rear. The automatic window is all of it that is flat."""
    record.require_baseline()
    if np.nanmax(record.rises[1]) > np.nanmax(record.rises[0]):
        raise InputError("the rear rises further than the front. Are the columns swapped? Give the front first.")
    temperature = fixed.starting_temperature(record, case)
    thickness = fixed.required(case, "rig.thickness")
    front = Front.of(record.times, record.rises[0])
    first, last = record.span[0], float(front.grid[-1])

    def model_of(case: Case) -> Model:
        transfer = _transfer_of(case, temperature)
        return lambda values, times: front.through(transfer(values), times)[None]

    model = model_of(case)

    @cache
    def attempt(window: Window) -> Optimum:
        times, rises = record.cut(window)
        guesses = [
            {"conductivity": capacity * thickness**2 / (share * last), "volumetric_heat_capacity": capacity}
            for share, capacity in product(np.geomspace(0.01, 10, 7), (3e4, 1e6))
        ]
        best = min(guesses, key=lambda values: float(np.nansum((model(values, times) - rises[1]) ** 2)))
        return solve(model, [Unknown(*item) for item in best.items()], times, rises[1:])

    warnings: list[str] = []
    if window is None:
        ends = (end for end in earlier_ends(last) if end > 0.3 * last)
        window, warnings = flat_window(record, ((first, end) for end in ends), attempt)
    solution = attempt((window[0], min(window[1], last)))
    transfer = _transfer_of(case, temperature)(solution.values)
    drive = DrivingSensor(
        0,
        lambda change: Front.of(record.times, change).through(transfer, solution.times),
        lambda weights: front.adjoint(transfer, weights, solution.times, record.times),
    )
    return assess("transmittance", solution, record, case, model_of, drive=drive, warnings=warnings)


def runs_ahead(estimate: Estimate) -> bool:
    """Whether the rear warms before heat can have been conducted to it."""
    rear = estimate.signals[1]
    peak = float(np.nanmax(rear.fitted))
    early = (rear.times > 0) & (np.fmax.accumulate(rear.fitted) < _EARLY * peak) & np.isfinite(rear.measured)
    if early.sum() < 3:
        return False
    chance = 4 * scatter(rear.measured) / np.sqrt(early.sum())
    return bool(np.mean((rear.measured - rear.fitted)[early]) > _AHEAD * peak + chance)
