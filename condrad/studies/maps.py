"""Rows of results, arranged as curves of bias: what the report draws, and what refinement sharpens."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np

from condrad.errors import InputError, KeyedError, suggest
from condrad.estimation.criteria import SCALES
from condrad.studies.labels import Labels, is_number, swept_units
from condrad.studies.limits import BiasPoint, Trusted, brackets, trusted
from condrad.studies.study import Study
from condrad.studies.sweep import Changes, Scale
from condrad.studies.trials import Trial, trial_at

BIASES = {
    "conductivity": "conductivity_bias_percent",
    "heat capacity": "heat_capacity_bias_percent",
    "diffusivity": "diffusivity_bias_percent",
}
DERIVED = ("stark_number", "albedo", *SCALES)
_MOST_GROUPS = 8

type Row = dict[str, Any]
type Table = Sequence[tuple[Trial, Row]]


@dataclass(frozen=True)
class Series:
    """The biases of one fit in one quantity, for one group of cases. Each curve is sorted by its abscissa.

    `group` names the group in SI, for programs, and `label` with units, for people.
    """

    fit: str
    quantity: str
    group: str
    label: str
    curves: list[list[tuple[BiasPoint, Trial]]]

    @property
    def samples(self) -> list[list[BiasPoint]]:
        return [[sample for sample, _ in curve] for curve in self.curves]


@dataclass(frozen=True)
class BiasMap:
    """Curves run `along` the axis of that number. Without one, a group's cases are scattered points."""

    against: str
    along: int | None
    tolerance: float
    series: list[Series]
    labels: Labels

    def limits(self) -> list[Row]:
        """For each series, the range of the abscissa in which the bias is within the tolerance."""
        rows = []
        for series in self.series:
            found = trusted(series.samples, self.tolerance)
            samples = [sample for curve in series.samples for sample in curve]
            worst = max((sample.bias for sample in samples if math.isfinite(sample.bias)), key=abs, default=None)
            rows.append({
                "fit": series.fit, "quantity": series.quantity, "group": series.group, "against": self.against,
                "tolerance_percent": self.tolerance, "verdict": self._verdict(series, found),
                "trusted_from": found and found.lowest, "trusted_to": found and found.highest,
                "swept_from": min(samples).at, "swept_to": max(samples).at,
                "worst_bias_percent": worst, "cases": len(samples),
                "cases_within": sum(abs(sample.bias) < self.tolerance for sample in samples),
            })  # fmt: skip
        return rows

    def _verdict(self, series: Series, found: Trusted | None) -> str:
        """The range in which every curve holds, and then the cases that hold outside it."""
        points = [point for curve in series.curves for point in curve]
        failing = [trial.swept for sample, trial in points if abs(sample.bias) >= self.tolerance]
        if len(failing) in (0, len(points)):
            return "nowhere" if failing else "in every case"
        holding = [(sample, trial) for sample, trial in points if abs(sample.bias) < self.tolerance]
        further = [trial.swept for sample, trial in holding if not (found and found.holds(sample.at))]
        which = self.labels.which(further, failing) if further else ""
        if found is None:
            return f"in {len(further)} of {len(points)} cases: {which}"
        ends = [(side, at) for side, at in (("above", found.lowest), ("below", found.highest)) if at is not None]
        reach = " and ".join(f"{side} {self.labels.value(self.against, at, 3)}" for side, at in ends)
        more = f", and in {len(further)} more of the {len(points)} cases: {which}" if further else ""
        return f"for {self.against} {reach}{more}"

    def curve_names(self, series: Series) -> list[str]:
        """What tells each curve from the others of its group."""
        if self.along is None:
            return [""] * len(series.curves)
        fixed = [
            {key: trial.swept[key] for key in trial.swept if key not in trial.steps[self.along]}
            for trial in (curve[0][1] for curve in series.curves)
        ]
        keys = [key for key in dict.fromkeys(chain(*fixed)) if len({values.get(key) for values in fixed}) > 1]
        return [self.labels.settings({key: values.get(key) for key in keys}) for values in fixed]


def _between(key: str, one: Changes, other: Changes, share: float = 0.5) -> Changes:
    scale = Scale.of(key, one[key] if isinstance(one[key], str) else other[key])
    first, last = scale.number(one[key]), scale.number(other[key])
    return {key: scale.written(first * (last / first) ** share if first * last > 0 else first + share * (last - first))}


def _continuous_axes(study: Study) -> dict[str, int]:
    """The swept keys that take values between those listed, with the numbers of their axes."""
    found = {}
    for number, axis in enumerate(study.axes):
        if axis.key and len(axis.steps) > 1:
            try:
                step = _between(axis.key, axis.steps[0], axis.steps[1], share=1 / math.pi)
                trial_at(study, study.first_case_but(number, step))
                found[axis.key] = number
            except InputError:
                continue
    return found


def check_report(study: Study, trials: Sequence[Trial]) -> None:
    report, continuous = study.report, _continuous_axes(study)
    swept = {key for trial in trials for key in trial.swept}
    numeric = {key for trial in trials for key, value in trial.swept.items() if is_number(value)}
    for key, names, known, kind in (
        ("against", [report.against], numeric | set(DERIVED), "a column of numbers"),
        ("by", report.by, swept | set(DERIVED), "a column"),
        ("along", [report.along], continuous, "a key that is swept by itself over numbers"),
    ):
        for name in filter(None, names):
            if name not in known:
                raise KeyedError(f"report.{key}", f"'{name}' is not {kind}. {suggest(name, known)}")
    if report.refine and not continuous:
        raise KeyedError("report.refine", "it needs a key that is swept by itself over two or more numbers")


def _spread(values: Sequence[Any]) -> float:
    """The logarithm of the ratio of the largest value to the smallest."""
    positive = [value for value in values if is_number(value) and value > 0]
    return math.log(max(positive) / min(positive)) if positive else 0.0


def _abscissa(table: Table) -> str:
    """The Stark number if the sweep moves it, and else the first swept number."""
    if _spread([row.get("stark_number") for _, row in table]) < math.log(1.5):
        for key in table[0][0].swept:
            if len({row[key] for _, row in table if is_number(row.get(key))}) > 1:
                return key
    return "stark_number"


def _grouping(key: str, table: Table, labels: Labels) -> Callable[[Any], tuple[float, str, str]]:
    """From a value to the rank, the name and the label of its group. Many numbers are grouped by their quartiles."""
    numbers = sorted({float(f"{row[key]:.9g}") for _, row in table if is_number(row.get(key))})
    edges = np.quantile(numbers, np.linspace(0, 1, 5)) if len(numbers) > _MOST_GROUPS else None

    def group(value: Any) -> tuple[float, str, str]:
        if not is_number(value):
            name = "" if value is None else f"{key} {value}"
            return math.inf, name, name
        if edges is None:
            return float(f"{value:.9g}"), f"{key} {value:.6g}", labels.setting(key, value)
        part = int(np.searchsorted(edges[1:-1], value))
        low, high = edges[part : part + 2]
        label = f"{key} {labels.value(key, low, 4)} to {labels.value(key, high, 4)}"
        return part, f"{key} {low:.4g} to {high:.4g}", label

    return group


def _curves(table: Table, along: int | None) -> list[list[tuple[Trial, Row]]]:
    """Rows that differ along one axis alone."""
    curves = defaultdict(list)
    for trial, row in table:
        others = "" if along is None else repr(trial.steps[:along] + trial.steps[along + 1 :])
        curves[others].append((trial, row))
    return list(curves.values())


def bias_map(study: Study, table: Table) -> BiasMap:
    """Of the rows that were simulated and fitted. Those whose fit failed count as outside the tolerance."""
    report, labels = study.report, Labels(swept_units([trial for trial, _ in table]))
    table = [(trial, row) for trial, row in table if row.get("fit") and row.get("thermogram")]
    against = report.against or (_abscissa(table) if table else "stark_number")
    table = [(trial, row) for trial, row in table if is_number(row.get(against))]
    groupings = {key: _grouping(key, table, labels) for key in report.by if key != against}
    groups = defaultdict(list)
    for trial, row in table:
        groups[row["fit"], tuple(group(row.get(key)) for key, group in groupings.items())].append((trial, row))

    def reach(axis: int) -> float:
        curves = [curve for rows in groups.values() for curve in _curves(rows, axis)]
        return sum(_spread([row[against] for _, row in curve]) for curve in curves) / max(len(curves), 1)

    continuous = _continuous_axes(study)
    reaching = [axis for axis in continuous.values() if reach(axis) > 0.01]
    along = continuous.get(report.along or against, max(reaching, key=reach, default=None))
    series = []
    for fit in dict.fromkeys(row["fit"] for _, row in table):
        for quantity, column in BIASES.items():
            for (_, group), rows in sorted(item for item in groups.items() if item[0][0] == fit):
                if any(row.get(column) is not None for _, row in rows):
                    curves = [_sampled(curve, against, column) for curve in _curves(rows, along)]
                    name, label = (
                        ", ".join(filter(None, (str(part[n]) for part in group))) or "all cases" for n in (1, 2)
                    )
                    series.append(Series(fit, quantity, name, label, curves))
    return BiasMap(against, along, 100 * report.tolerance, series, labels)


def _sampled(curve: Table, against: str, column: str) -> list[tuple[BiasPoint, Trial]]:
    biases = (math.inf if row.get(column) is None else row[column] for _, row in curve)
    samples = [(BiasPoint(row[against], bias), trial) for (trial, row), bias in zip(curve, biases, strict=True)]
    return sorted(samples, key=lambda pair: pair[0])


def refinements(study: Study, found: BiasMap) -> Iterator[tuple[Changes, ...]]:
    """Steps halfway between each pair of neighbours on a curve that lie on either side of the tolerance."""
    if (axis := found.along) is None:
        return
    for series in found.series:
        for curve, samples in zip(series.curves, series.samples, strict=True):
            for pair in filter(None, brackets(samples, found.tolerance)):
                one, other = (curve[index][1].steps for index in pair)
                yield (*one[:axis], _between(study.axes[axis].name, one[axis], other[axis]), *one[axis + 1 :])


def plotted(found: BiasMap, limits: Sequence[Row]) -> list[Mapping[str, Any]]:
    """The series as plain values, each with its limits."""
    return [
        row
        | {"joined": found.along is not None, "curves": [[(s.at, s.bias) for s in c] for c in series.samples]}
        | {"group": series.label}
        | {"curve_names": found.curve_names(series), "unit": found.labels.units.get(found.against, "1")}
        for series, row in zip(found.series, limits, strict=True)
    ]
