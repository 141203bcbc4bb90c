"""Where each rise counts from. An error there shifts every reading, so it weighs far more than the noise of one.

The case's initial temperature is used if the record bears it out. Otherwise the fit corrects the measured baselines.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from condrad.arrays import Floats
from condrad.cases.case import Case
from condrad.estimation.coupled.blocks import Blocks, Offset
from condrad.estimation.coupled.descent import Place
from condrad.estimation.records.record import Baseline, Record
from condrad.estimation.statistics.noise import scatter

_READING_CHANCE, _FIT_CHANCE = 4.5, 3.5  # Standard deviations.


def readings_behind(baseline: Baseline) -> int:
    """How many readings its level is worth; none if it was not measured."""
    return 0 if baseline.weights is None else max(round(1 / float(baseline.weights[0] @ baseline.weights[0])), 1)


def offsets(record: Record, rows: list[int], count: int) -> Iterator[Offset]:
    """For each of these sensors whose baseline was measured, over `count` times."""
    for index, row in enumerate(rows):
        if readings := readings_behind(record.baselines[row]):
            yield Offset(record.sensors[row], np.outer(np.eye(len(rows))[index], np.ones(count)), readings)


def from_the_case(record: Record, case: Case) -> Record | None:
    """The record above the case's initial temperature, if that is stated as exact and every baseline agrees."""
    initial = case.initial_temperature
    if initial is None or "initial_temperature" in case.uncertainty:
        return None
    for line, rise in zip(record.baselines, record.rises, strict=True):
        readings = readings_behind(line)
        allowed = _READING_CHANCE * scatter(rise) / max(readings, 1) ** 0.5 + 1e-6
        if not readings or line.drift or abs(line.level - initial) > allowed:
            return None
    notes = [note for note in record.notes if not note.startswith("The baseline of")]
    return replace(
        record,
        rises=record.rises + [[line.level - initial] for line in record.baselines],
        baselines=tuple(Baseline(initial) for _ in record.baselines),
        notes=(
            *notes,
            f"The record agrees with the case's initial temperature, {initial:.4f} K, which is its baseline.",
        ),
    )


def asks_for_offsets(blocks: Blocks, place: Place, floor: float) -> bool:
    """Whether an offset of each sensor would improve a fit by more than chance. `floor` is the least variance."""
    count = len(blocks.readings)
    steps = blocks.residuals(np.eye(count)[:, blocks.rows]) - blocks.residuals(np.zeros(blocks.size))

    def left(columns: Floats) -> float:
        return float(np.sum((place.residuals - columns @ np.linalg.lstsq(columns, place.residuals)[0]) ** 2))

    remaining = left(np.hstack([place.slopes, steps.T]))
    variance = max(remaining / max(blocks.size - place.point.size - count, 1), floor)
    return left(place.slopes) - remaining > (_FIT_CHANCE**2 + 2 * (count - 1)) * variance
