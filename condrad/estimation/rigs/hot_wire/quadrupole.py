"""The rise around a heated wire in an unbounded sample that only conducts."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.special import exp1, kve

from condrad.arrays import Floats
from condrad.cases.histories import History
from condrad.estimation.laplace import Complexes, invert, jumps_and_bends

_LARGEST_ARGUMENT = 1e8


def _scaled_bessel(order: int, argument: Complexes) -> Complexes:
    """K(x) exp(x), continued by its asymptote where SciPy gives up."""
    return np.where(np.abs(argument) < _LARGEST_ARGUMENT, kve(order, argument), np.sqrt(math.pi / (2 * argument)))


@dataclass(frozen=True)
class Heater:
    """`power` in W/m and `capacity` in J/(m K), of one metre. With no `radius` it is a line source.

    If the power varies while it is on, `history` gives it, and `power` is its mean.
    """

    power: float
    heating_time: float | None = None
    radius: float = 0.0
    capacity: float = 0.0
    history: History | None = None

    def rise(
        self, times: Floats, distance: float, conductivity: float, heat_capacity: float, resistance: float = 0.0
    ) -> Floats:
        """In K, at `distance` from the axis; inside the radius, of the wire itself. A pulse is two steps.

        With s = sqrt(p/a) and the contact `resistance` R of one metre (Penazzi 2022),

            theta = (q/p) K0(s d) / [Cw p K0(s rw) + 2 pi k s rw (1 + Cw p R) K1(s rw)]
        """
        if self.history is not None:
            corners, jumps, bends = jumps_and_bends(self.history)
            since = times - corners[:, None]
            steps, ramps = (
                self._step(since[sizes != 0], distance, conductivity, heat_capacity, resistance, ramp)
                for sizes, ramp in ((jumps, False), (bends, True))
            )
            return (jumps[jumps != 0] @ steps + bends[bends != 0] @ ramps) / self.power
        if self.heating_time is None:
            return self._step(times, distance, conductivity, heat_capacity, resistance)
        both = np.stack([times, times - self.heating_time])
        on, off = self._step(both, distance, conductivity, heat_capacity, resistance)
        return on - off

    def _step(
        self,
        times: Floats,
        distance: float,
        conductivity: float,
        heat_capacity: float,
        resistance: float,
        ramp: bool = False,
    ) -> Floats:
        """The response to a step of the power, or to a `ramp` that reaches it in a second."""
        diffusivity = conductivity / heat_capacity
        if not self.radius:
            delay = distance**2 / (4 * diffusivity)
            shape = line_source(times, delay)
            if ramp:
                shape = (times + delay) * shape - (times > 0) * times * np.exp(-delay / np.maximum(times, 1e-200))
            return self.power / (4 * math.pi * conductivity) * shape

        def parts(p: Complexes) -> tuple[Complexes, Complexes]:
            """Numerator and denominator, both over the sample's 2 pi k s rw K1(s rw)."""
            s = np.sqrt(p / diffusivity)
            admittance = 2 * math.pi * conductivity * s * self.radius * _scaled_bessel(1, s * self.radius)
            impedance = _scaled_bessel(0, s * self.radius) / admittance + resistance
            seen = impedance
            if distance >= self.radius:
                seen = _scaled_bessel(0, s * distance) * np.exp(s * (self.radius - distance)) / admittance
            return self.power / p * seen, 1 + self.capacity * p * impedance

        pole, residue = 0.0, 0.0
        if resistance * self.capacity < 0:
            # A negative resistance puts one pole on the positive real axis. Its term grows without bound and
            # means nothing, so it is taken out: the answer is then the same on whichever side the contour passes.
            def denominator(logarithm: float) -> float:
                return float(parts(np.array(math.exp(logarithm) + 0j))[1].real)

            low = high = -math.log(-resistance * self.capacity)
            while denominator(high) > 0:
                high += 2
            pole = math.exp(brentq(denominator, low - 1, high, xtol=1e-14))
            above, below = parts(np.array(pole * (1 + 1e-6j)))
            residue = float(above.real * 1e-6 * pole / below.imag)
        return invert(lambda p: (np.divide(*parts(p)) - residue / (p - pole)) / p**ramp, times)


def line_source(times: Floats, delay: float | Floats) -> Floats:
    """E1(delay/t), and zero before the start: the rise in units of q/(4 pi k), for delay = d^2/(4 a)."""
    return exp1(np.minimum(delay / np.maximum(times, 1e-200), 700.0)) * (times > 0)
