"""Choosing the part of a record that a model describes."""

from collections.abc import Callable, Iterable, Iterator

from condrad.errors import ComputationError, InputError, KeyedError
from condrad.estimation.records.record import Record, Window
from condrad.estimation.statistics.assessment import NO_FLAT_WINDOW, misfit
from condrad.estimation.statistics.least_squares import Optimum
from condrad.estimation.statistics.noise import FLAT

FEWEST_READINGS = 6
_SHRINK, _MOST_SHRINKS = 0.75, 10


def earlier_ends(end: float) -> Iterator[float]:
    return (end * _SHRINK**count for count in range(_MOST_SHRINKS))


def flat_window(
    record: Record, candidates: Iterable[Window], attempt: Callable[[Window], Optimum]
) -> tuple[Window, list[str]]:
    """The first of the candidates whose residuals are flat, and any warning.

    `attempt` fits one. If none is flat, the choice is the one with the least
    structure for its length, since a short enough window hides any misfit.
    """
    scores: dict[Window, float] = {}
    for window in candidates:
        if window in scores or record.within(window).sum() < FEWEST_READINGS:
            continue
        try:
            share = misfit(attempt(window))
        except KeyedError:
            raise
        except (ComputationError, InputError):
            continue
        if share <= FLAT:
            return window, []
        scores[window] = share / (window[1] - window[0])
    if not scores:
        raise ComputationError(
            f"no valid window exists: the model fits no stretch of {FEWEST_READINGS} readings or more. Check the "
            "sensor and the start of heating, record more often, or force a window with --window."
        )
    return min(scores, key=scores.__getitem__), [NO_FLAT_WINDOW]
