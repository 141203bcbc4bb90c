"""What a run gives."""

import json
import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from condrad.arrays import Floats
from condrad.cases.case import Case
from condrad.errors import ComputationError, InputError
from condrad.files import make_directory, write_atomically
from condrad.geometries.mesh import Mesh
from condrad.simulation.snapshots import Snapshots
from condrad.thermograms.thermogram import Thermogram
from condrad.thermograms.writing import write_thermogram
from condrad.views import Viewable, listed

FORMAT = 1
THERMOGRAM, SUMMARY, REPORT = "thermogram.csv", "summary.json", "report.html"
HEAT_FLOWS, FIELDS, CHECKPOINT = "heat_flows.csv", "fields", "checkpoint"
PASS = "pass-"
"""Begins the name of each folder in the checkpoint that holds a later solve of a verified run."""


@dataclass(frozen=True, eq=False, repr=False)
class Result(Viewable):
    """A thermogram, and how it was computed. If the run stopped early, `failure` says when and why.

    `energy_balance_error` is the heat stored less the heat taken in, over the heat that was moved.
    `work` counts rejected steps, Jacobians and iterations, and `timings` are in seconds.
    `heat_flows` is the heat entering through each wall at the end, and `heat_flow_history` at the thermogram's times.
    `estimated_error` is over each sensor's peak rise, or None if the run was not verified; likewise
    `estimated_heat_flow_error`, over the largest flow. `passes` describes each solve on the way to this one.
    """

    view_module = "result_view"
    thermogram: Thermogram
    case: Case
    mesh: Mesh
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
    heat_flows: Mapping[str, float] = field(default_factory=dict)
    heat_flow_history: Mapping[str, Floats] = field(default_factory=dict)
    estimated_error: Mapping[str, float] | None = None
    estimated_heat_flow_error: Mapping[str, float] | None = None
    passes: tuple[Mapping[str, Any], ...] = ()
    snapshots: Snapshots | None = None

    def __repr__(self) -> str:
        extent = "steady" if self.case.steady else f"to {self.thermogram.times[-1]:g} s"
        state = f"{'partial, ' if self.failure else ''}{extent}, {len(self.warnings)} warnings"
        return f"<Result of {self.case.rig.kind} in {self.mesh.dimension}D: {listed(self.thermogram.sensors)}; {state}>"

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
            "heat_flows": {name: None if math.isnan(flow) else flow for name, flow in self.heat_flows.items()},
            "estimated_error": self.estimated_error and dict(self.estimated_error),
            "estimated_heat_flow_error": self.estimated_heat_flow_error and dict(self.estimated_heat_flow_error),
            "passes": list(self.passes),
        } | ({"p1_error": dict(self.p1_error)} if self.p1_error else {})

    @property
    def heat_flow_unit(self) -> str:
        """A planar model stands for a metre of depth or a square metre, as it does for a source's power."""
        dimensions = self.mesh.dimension + self.case.problem().cylindrical
        return ("W/m^2", "W/m", "W")[dimensions - 1]

    def findings(self) -> list[str]:
        """Lines for a person: the answers of a steady run, and the estimated errors of a verified one."""
        lines, errors, flow_errors = [], self.estimated_error or {}, self.estimated_heat_flow_error or {}
        if self.case.steady:
            for name, values in self.thermogram.temperatures.items():
                doubt = f" (estimated error {errors[name]:.0e} of the span of temperatures)" if errors else ""
                lines.append(f"steady temperature at {name}: {values[-1]:.3f} K{doubt}")
            for name, flow in self.heat_flows.items():
                doubt = f" (estimated error {flow_errors[name]:.0e} of the largest)" if flow_errors else ""
                lines.append(f"heat entering through {name}: {flow:.6g} {self.heat_flow_unit}{doubt}")
        else:
            lines += [f"estimated error at {name}: {error:.1e} of the peak rise" for name, error in errors.items()]
        if len(self.passes) > 1:
            lines.append(f"refined from {self.passes[0]['unknowns']:,} unknowns, in {len(self.passes)} passes")
        return lines

    def fields(self, time: float | None = None) -> Any:
        """The snapshot at `time` in seconds, or the last one, as a `pyvista.UnstructuredGrid` in metres.

        It has `T` in K and, with radiation, `G` and `radiative_flux` in W/m^2. `case.field_times` lists the times.
        """
        if self.snapshots is None:
            raise InputError('the run kept no fields; simulate case.with_values({"output.fields": True})')
        with self.snapshots.index() as index:
            return self._views().read_snapshot(index, time, list(self.mesh.regions))

    def write(self, directory: str | os.PathLike[str]) -> None:
        """Write thermogram.csv, heat_flows.csv, summary.json and any fields, from one rank. Old ones are replaced."""
        directory = Path(directory)
        make_directory(directory)
        write_thermogram(self.thermogram, directory / THERMOGRAM)
        unit = self.heat_flow_unit
        flows = {f"{name}_{unit}": history for name, history in self.heat_flow_history.items()}
        table = Thermogram(self.thermogram.times, flows, frozenset(flows), partial=self.thermogram.partial)
        write_thermogram(table, directory / HEAT_FLOWS)
        if self.snapshots is not None:
            self.snapshots.write(directory / FIELDS)
        write_atomically(
            directory / SUMMARY, json.dumps(self.summary(), indent=2, default=repr, allow_nan=False) + "\n"
        )


class StoppedError(ComputationError):
    """A run that did not reach its end. Its `result` is partial."""

    def __init__(self, message: str, result: Result | None = None) -> None:
        super().__init__(message)
        self.result = result
