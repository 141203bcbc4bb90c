"""The `[noise]` of a study: how the record that is fitted departs from the truth."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from condrad.cases.case import MOST_ROWS, Case
from condrad.cases.rig import known_names
from condrad.cases.schema import DURATION, Description, Quantity, entry, integer, named
from condrad.errors import InputError, KeyedError
from condrad.thermograms.noise import disturbed, generator, lagged, sampled
from condrad.thermograms.thermogram import Thermogram

SEED = integer(0, 2**53)
_KELVINS = Quantity("K", 0, 1e3)
_MOST_DRAWS = 30


def _misplacement(value: Any) -> Any:
    return named(Quantity("m", -1e3, 1e3))(value) if isinstance(value, Mapping) else Quantity("m", 0, 1e3)(value)


@dataclass(frozen=True, kw_only=True)
class Noise(Description):
    """`misplacement` is the standard deviation of every sensor's distance, or a table of exact shifts by sensor."""

    seed: int = entry(SEED, 0)
    white: float = entry(_KELVINS, 0.0)
    correlated: float = entry(_KELVINS, 0.0)
    correlation_time: float | None = entry(DURATION)
    drift: float = entry(Quantity("K/s", -1e3, 1e3), 0.0)
    resolution: float = entry(_KELVINS, 0.0)
    interval: float | None = entry(DURATION)
    baseline: float = entry(Quantity("s", 0, 1e12), 0.0)
    lag: float = entry(Quantity("s", 0, 1e12), 0.0)
    misplacement: float | Mapping[str, float] = entry(_misplacement, 0.0)

    def validate(self) -> None:
        if self.correlated and self.correlation_time is None:
            raise KeyedError("correlation_time", "this key is missing; correlated noise needs it")
        for key, unit in (("resolution", "K"), ("lag", "s")):
            if 0 < getattr(self, key) < 1e-9:
                raise KeyedError(key, f"must be 0, or at least 1e-9 {unit}")

    @property
    def is_ideal(self) -> bool:
        """Whether it adds none of the flaws for which a fit has default doubts."""
        return not (self.drift or self.lag)

    def sampling(self, case: Case) -> tuple[int, int]:
        """How many of the case's rows make one reading, and how many readings precede the heating."""
        if case.steady:
            raise KeyedError("interval", 'a "steady" case has no record to sample; remove [noise], or give a duration')
        interval = self.interval or case.output_interval
        every = round(interval / case.output_interval)
        if not math.isclose(every * case.output_interval, interval, rel_tol=1e-9):
            raise KeyedError("interval", f"must be a whole multiple of output_interval, {case.output_interval:g} s")
        if interval > case.duration:
            raise KeyedError("interval", "it is longer than the duration; shorten it")
        if self.baseline / interval > MOST_ROWS:
            raise KeyedError("baseline", f"it makes more than the limit of {MOST_ROWS:,} rows; shorten it")
        return every, math.floor(self.baseline / interval * (1 + 1e-12))

    def record(self, thermogram: Thermogram, case: Case, stream: str) -> Thermogram:
        """What the logger writes. `stream` tells this case's noise from that of the others with the same seed."""
        return disturbed(
            sampled(lagged(thermogram, self.lag) if self.lag else thermogram, *self.sampling(case)),
            (self.seed, stream),
            white=self.white,
            correlated=self.correlated,
            correlation_time=self.correlation_time or math.inf,
            drift=self.drift,
            resolution=self.resolution,
        )

    def as_built(self, case: Case, stream: str) -> Case:
        """The case with its sensors where they really are. A draw that would not fit in the rig is made again."""
        if not self.misplacement:
            return case
        distances = _distances(case)
        for shifts in self._shifts(distances, stream):
            try:
                built = case.with_values(
                    {distances[name][0]: abs(distances[name][1] + shifts[name]) for name in shifts}
                )
                built.validate()
                return built
            except InputError as error:
                complaint = error
        raise KeyedError("misplacement", f"it is too large for this rig. {complaint}")

    def _shifts(self, distances: Mapping[str, object], stream: str) -> Iterator[Mapping[str, float]]:
        if isinstance(self.misplacement, Mapping):
            known_names("misplacement", self.misplacement, distances, "no sensor of this name can be moved")
            yield self.misplacement
            return
        for draw in range(_MOST_DRAWS):
            yield {name: generator(self.seed, stream, name, draw).normal(0, self.misplacement) for name in distances}


def _distances(case: Case) -> dict[str, tuple[str, float]]:
    if case.rig.meshed_from_file:
        raise KeyedError("misplacement", "the probes of a mesh cannot be misplaced at random; remove this key")
    return case.rig.sensor_distances()
