"""Fits of many files as one table, with each parameter's mean and spread."""

import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from condrad.errors import CondradError
from condrad.estimation.comparison import Comparison
from condrad.estimation.estimate import FORMAT, Estimate, Parameter, aligned, unit_of


@dataclass(frozen=True)
class Outcome:
    """What became of one file: an estimate or an error. `reading` says how the file was read."""

    file: str
    estimate: Estimate | None = None
    comparison: Comparison | None = None
    reading: tuple[str, ...] = ()
    error: CondradError | None = None

    def to_json(self) -> dict[str, Any]:
        if self.estimate is None:
            return {"file": self.file, "error": str(self.error)}
        compared = {"comparison": self.comparison.to_json()} if self.comparison else {}
        return self.estimate.to_json() | compared | {"file": self.file, "reading": list(self.reading)}


@dataclass(frozen=True)
class Repeats:
    outcomes: Sequence[Outcome]

    @property
    def estimates(self) -> list[Estimate]:
        return [outcome.estimate for outcome in self.outcomes if outcome.estimate]

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys(name for estimate in self.estimates for name in estimate.parameters))

    def summary(self) -> dict[str, dict[str, float | None]]:
        """For each parameter: the count of values, their mean, and their sample standard deviation as `spread`."""
        summary: dict[str, dict[str, float | None]] = {}
        for name in self.names:
            found = (estimate.parameters[name].value for estimate in self.estimates if name in estimate.parameters)
            values = [value for value in found if value is not None]
            summary[name] = {
                "count": len(values),
                "mean": statistics.fmean(values) if values else None,
                "spread": statistics.stdev(values) if len(values) > 1 else None,
            }
        return summary

    def to_json(self) -> dict[str, Any]:
        return {"format": FORMAT, "fits": [outcome.to_json() for outcome in self.outcomes], "summary": self.summary()}

    def cells(self) -> list[list[Any]]:
        """A heading and a row for each file, as numbers in SI, then the rows `mean` and `spread`."""
        names, summary = self.names, self.summary()
        rows: list[list[Any]] = [
            ["file", "status", "temperature_K", *(f"{name}{end}" for name in names for end in ("", "_std")), "remarks"]
        ]
        for outcome in self.outcomes:
            if (estimate := outcome.estimate) is None:
                rows.append([outcome.file, "failed", None, *[None] * 2 * len(names), str(outcome.error)])
                continue
            parameters = [estimate.parameters.get(name, Parameter(None, None)) for name in names]
            numbers = [number for parameter in parameters for number in (parameter.value, parameter.std)]
            rows.append([outcome.file, "ok", estimate.mean_temperature, *numbers, " ".join(estimate.warnings)])
        for kind in ("mean", "spread"):
            rows.append([kind, None, None, *(cell for name in names for cell in (summary[name][kind], None)), None])
        return rows

    def table(self) -> list[list[str]]:
        """The same for a person to read."""
        names, summary = self.names, self.summary()
        rows = [["file", "temperature", *names], ["", "K", *map(unit_of, names)]]
        for outcome in self.outcomes:
            if (estimate := outcome.estimate) is None:
                rows.append([outcome.file, "failed", *[""] * len(names)])
                continue
            temperature = "" if estimate.mean_temperature is None else f"{estimate.mean_temperature:.1f}"
            rows.append([outcome.file, temperature, *(str(estimate.parameters.get(name, "")) for name in names)])
        for kind, digits in (("mean", 5), ("spread", 2)):
            values = (summary[name][kind] for name in names)
            rows.append([kind, "", *("" if value is None else f"{value:.{digits}g}" for value in values)])
        return rows

    def __str__(self) -> str:
        return aligned(self.table())
