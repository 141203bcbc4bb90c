"""The record that an experiment would give, without its noise."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from condrad.arrays import Floats
from condrad.cases.case import Case
from condrad.errors import ComputationError
from condrad.estimation.coupled.surrogate import Factory
from condrad.estimation.records.drive import values_at
from condrad.thermograms.noise import lagged
from condrad.thermograms.thermogram import Drive, Thermogram


class RunsSpentError(ComputationError):
    """A plan has made all the runs that it may."""


class CountedModel:
    """A factory of finite-element models that counts their `runs`, and refuses any beyond `most`."""

    def __init__(self, factory: Factory, most: int) -> None:
        self._factory, self.most, self.runs, self.refusals = factory, most, 0, 0

    def __call__(self, case: Case, times: Floats) -> Callable[[Case], Thermogram]:
        model, fresh = self._factory(case, times), [case.rig.dimension > 1]

        def counted(variant: Case) -> Thermogram:
            cost = 1 + (bool(fresh) and fresh.pop())  # Beyond 1D, a model's first run is made twice.
            if self.runs + cost > self.most:
                self.refusals += 1
                raise RunsSpentError("the plan has used up its runs of the model")
            self.runs += cost
            return model(variant)

        return counted


@dataclass(frozen=True)
class Logger:
    """It reads at the case's `output_interval` with a white `noise` in K, from `baseline_time` before the heating.

    If it `measures_power`, the record has the drive as well.
    """

    noise: float
    baseline_time: float = 0.0
    measures_power: bool = False

    def times(self, case: Case) -> Floats:
        """Zero, and the readings after it. A fit puts a measured start midway between two readings, so it is there."""
        times = case.output_times
        return np.append(0.0, times[1:] - case.output_interval / 2) if self.measures_power else times

    def record(self, case: Case, simulated: Thermogram) -> Thermogram:
        """From the true temperatures at `times`. A time constant that the case states is applied."""
        if case.record and case.record.lag:
            simulated = lagged(simulated, case.record.lag)
        interval, heated = case.output_interval, simulated.times[1:]
        earlier = heated[0] - interval * np.arange(math.floor(self.baseline_time / interval * (1 + 1e-12)) + 1, 0, -1)
        record = replace(simulated.at(np.r_[np.zeros(earlier.size, int), 1 : heated.size + 1]), notes=())
        record = replace(record, times=np.append(earlier, heated))
        if not self.measures_power or (drive := case.rig.drive) is None:
            return record
        return replace(record, drive=Drive(np.append(0 * earlier, values_at(drive, heated)), case.rig.drive_unit))


def peak_rise(case: Case, thermogram: Thermogram) -> float:
    """The largest departure of any sensor from the initial temperature, in K."""
    return max(float(np.abs(row - case.initial_temperature).max()) for row in thermogram.temperatures.values())
