"""Where a method's bias passes the tolerance."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import groupby


@dataclass(frozen=True, order=True)
class BiasPoint:
    """A bias at one value of the abscissa. It is infinite where the method gave no estimate."""

    at: float
    bias: float


@dataclass(frozen=True)
class Trusted:
    """The range in which the bias is within the tolerance. An end is None if the sweep did not reach it."""

    lowest: float | None
    highest: float | None

    def holds(self, at: float) -> bool:
        return (self.lowest is None or self.lowest <= at) and (self.highest is None or at <= self.highest)


def trusted_run(samples: Sequence[BiasPoint], tolerance: float) -> range:
    """The neighbouring samples, out of sorted ones, that are all within the tolerance.

    Of several such runs one that reaches an end wins, and then the longest: a bias that changes sign passes
    through zero by accident.
    """
    failed = {sample.at for sample in samples if abs(sample.bias) >= tolerance}
    groups = groupby(range(len(samples)), lambda index: samples[index].at not in failed)
    runs = [range(run[0], run[-1] + 1) for run in (list(group) for good, group in groups if good)]
    return max(runs, key=lambda run: (run.start == 0 or run.stop == len(samples), len(run)), default=range(0))


def brackets(samples: Sequence[BiasPoint], tolerance: float) -> tuple[tuple[int, int] | None, tuple[int, int] | None]:
    """The samples (inside, outside) on either side of the lower limit, and of the upper one."""
    run = trusted_run(samples, tolerance)
    return (
        (run.start, run.start - 1) if run and run.start > 0 else None,
        (run.stop - 1, run.stop) if run and run.stop < len(samples) else None,
    )


def crossing(inside: BiasPoint, outside: BiasPoint, tolerance: float) -> float:
    """Interpolates by a power law, or by a straight line where signs forbid one."""
    if math.isinf(outside.bias) or abs(outside.bias) < tolerance:
        return inside.at
    if inside.at * outside.at > 0 and inside.bias * outside.bias > 0:
        share = math.log(tolerance / abs(inside.bias)) / math.log(outside.bias / inside.bias)
        return float(inside.at * (outside.at / inside.at) ** share)
    share = (math.copysign(tolerance, outside.bias) - inside.bias) / (outside.bias - inside.bias)
    return inside.at + share * (outside.at - inside.at)


def _limits(samples: Sequence[BiasPoint], tolerance: float) -> list[BiasPoint | None]:
    return [
        pair
        and BiasPoint(
            crossing(samples[pair[0]], samples[pair[1]], tolerance), math.copysign(tolerance, samples[pair[1]].bias)
        )
        for pair in brackets(samples, tolerance)
    ]


def trusted(curves: Iterable[Iterable[BiasPoint]], tolerance: float) -> Trusted | None:
    """The range in which every curve is within the tolerance, or None if there is none."""
    pooled: list[BiasPoint] = []
    for samples in map(sorted, curves):
        pooled += [*samples, *filter(None, _limits(samples, tolerance))]
    pooled.sort()
    if not trusted_run(pooled, tolerance):
        return None
    lowest, highest = _limits(pooled, tolerance)
    return Trusted(lowest.at if lowest else None, highest.at if highest else None)
