"""Seeded records with all of a laboratory's ordinary flaws at once, for the benchmarks of fits.

Nothing here is shared with the fit's own model of the flaws: the power's history and the properties' slopes go into
a simulation at `fine`, and the start and the lag act on its output at ten times the rate of the readings.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from condrad import Case, Thermogram, simulate
from condrad.materials.laws import value_at
from condrad.thermograms.noise import disturbed, lagged
from condrad.thermograms.thermogram import Drive

NOISE, CORRELATED, CORRELATION_TIME, RESOLUTION = 0.01, 0.002, 10.0, 0.01
DISTANCE, POWER, CREEP, DRIFT, OFFSET = 2e-4, 0.005, 0.01, 0.01 / 60, 0.5
BASELINE_READINGS, FINER = 90, 10


@dataclass(frozen=True)
class Laboratory:
    """What stays the same from shot to shot: where the sensors really are, the meters' error, the lag and the creep."""

    lengths: dict[str, float]
    scale: float
    lag: float
    creep: float

    @classmethod
    def drawn(cls, case: Case, random: np.random.Generator, doubt: float = DISTANCE) -> "Laboratory":
        distances = case.rig.sensor_distances().values()
        lengths = {key: abs(random.normal(value, doubt)) for key, value in distances if value}
        return cls(lengths, random.normal(1, POWER), random.uniform(0, 1.5), random.normal(0, CREEP))

    def stated(self, case: Case, doubt: float = DISTANCE) -> Case:
        """What the experimenter knows: the rig as it was meant to be, with its uncertainties, and no sample."""
        stated: dict[str, Any] = dict.fromkeys(self.lengths, doubt)
        if case.rig.drive_key:
            stated[f"rig.{case.rig.drive_key}"] = f"{100 * POWER} %"
        return replace(case, sample=None, radiation=None, initial_temperature=None, record=None, uncertainty=stated)

    def shot(
        self, case: Case, random: np.random.Generator, measured: bool = True, slopes: bool = True
    ) -> tuple[Thermogram, Case]:
        """A record, with the drive as its meters read it if that is `measured`; and the case that made it."""
        interval, cold = case.output_interval, case.initial_temperature
        changes: dict[str, Any] = {"solver.accuracy": "fine", "output_interval": interval / FINER, **self.lengths}
        changes["duration"] = case.duration + interval
        for name, spread in (("conductivity", 0.7), ("volumetric_heat_capacity", 0.2)) if slopes else ():
            value, exponent = value_at(getattr(case.sample, name), cold), random.normal(0, spread)
            rows = [[f"{cold * ratio} K", value * (1 + exponent * (ratio - 1))] for ratio in (0.9, 1.3)]
            changes[f"sample.{name}"] = {"table": rows}
        built, drive = case.with_values(changes), case.rig.drive
        corners = np.append(0.0, np.geomspace(interval / 2, built.duration, 16))
        if drive:
            powers = drive.values[0] * (1 + self.creep * np.log1p(corners / 2) / np.log1p(case.duration / 2))
            table = {"table": np.column_stack([corners, self.scale * powers]).tolist()}
            built = replace(built, rig=replace(built.rig, heating_time=None)).with_values(
                {f"rig.{case.rig.drive_key}": table}
            )
        exact, start = lagged(simulate(built).thermogram, self.lag), random.uniform(-1, 1) * interval
        times = interval * np.arange(-BASELINE_READINGS, round(case.duration / interval) + 1)
        readings = {
            name: np.interp(times - start, exact.times, exact[name]) + random.normal(0, OFFSET)
            for name in exact.sensors
        }
        record = disturbed(
            Thermogram(times, readings),
            int(random.integers(2**31)),
            white=NOISE,
            correlated=CORRELATED,
            correlation_time=CORRELATION_TIME * interval,
            drift=random.normal(0, DRIFT) * min(1.0, 700 / case.duration),
            resolution=RESOLUTION,
        )
        spiked = record[record.sensors[int(random.integers(len(record.sensors)))]]
        spiked[random.integers(times.size)] += random.choice([-1, 1]) * random.uniform(0.5, 50)
        spiked[(gap := int(random.integers(5, times.size - 10))) : gap + 3] = np.nan
        if drive and measured:
            read = np.interp(times - start, corners, powers, left=0.0) + random.normal(0, 5e-4 * powers[0], times.size)
            record = replace(record, drive=Drive(read, case.rig.drive_unit))
        return record, built
