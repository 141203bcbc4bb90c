"""What a run gives."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from condrad.cases.case import Case
from condrad.errors import ComputationError
from condrad.files import write_atomically
from condrad.geometries.mesh import Mesh
from condrad.thermograms.thermogram import Thermogram
from condrad.thermograms.writing import write_thermogram

FORMAT = 1
THERMOGRAM, SUMMARY, REPORT = "thermogram.csv", "summary.json", "report.html"
FIELDS, CHECKPOINT = "fields", "checkpoint"


@dataclass(frozen=True, eq=False)
class Result:
    """A thermogram, and how it was computed. If the run stopped early, `failure` says when and why.

    `energy_balance_error` is the heat stored less the heat taken in, over the heat that was moved.
    `work` counts rejected steps, Jacobians and iterations, and `timings` are in seconds.
    """

    thermogram: Thermogram
    case: Case
    mesh: Mesh = field(repr=False)
    ranks: int
    degree: int
    unknowns: int
    steps: int
    work: Mapping[str, int]
    timings: Mapping[str, float]
    energy_balance_error: float
    warnings: tuple[str, ...]
    versions: Mapping[str, str]
    failure: str | None = None
    p1_error: Mapping[str, float] | None = None

    def summary(self) -> dict[str, Any]:
        """The content of summary.json."""
        return {
            "format": FORMAT,
            "status": "partial" if self.failure else "complete",
            "partial": self.failure is not None,
            "failure": self.failure,
            "case": self.case.to_table(),
            "versions": dict(self.versions),
            "ranks": self.ranks,
            "cells": len(self.mesh.cells),
            "degree": self.degree,
            "unknowns": self.unknowns,
            "steps": self.steps,
            "work": dict(self.work),
            "timings": dict(self.timings),
            "energy_balance_error": self.energy_balance_error,
            "warnings": list(self.warnings),
        } | ({"p1_error": dict(self.p1_error)} if self.p1_error else {})

    def write(self, directory: Path) -> None:
        """Write thermogram.csv and summary.json, from one rank."""
        write_thermogram(self.thermogram, directory / THERMOGRAM)
        write_atomically(
            directory / SUMMARY, json.dumps(self.summary(), indent=2, default=repr, allow_nan=False) + "\n"
        )


class StoppedError(ComputationError):
    """A run that did not reach its end. Its `result` is partial."""

    def __init__(self, message: str, result: Result | None = None) -> None:
        super().__init__(message)
        self.result = result
