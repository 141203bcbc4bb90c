"""A whole experiment, and the file that holds it."""

import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from condrad.arrays import Floats
from condrad.cases.consistency import check_problem
from condrad.cases.drives import peak, times, with_peak
from condrad.cases.fingerprint import Namer, table_digest, unlike_any_other
from condrad.cases.material import Material
from condrad.cases.problem import Problem
from condrad.cases.record import Recording
from condrad.cases.rig import Rig
from condrad.cases.rigs import RIGS
from condrad.cases.schema import DURATION, Description, choice, entry, temperature, text
from condrad.cases.settings import Output, Radiation, Solver
from condrad.cases.steady import Steady, duration_or_steady, settled
from condrad.cases.tables import merged, resolved
from condrad.cases.uncertainty import dotted, standard_uncertainties
from condrad.errors import CondradWarning, InputError, KeyedError, within
from condrad.files import read_toml

FORMAT = 1
MOST_ROWS = 1_000_000
MOST_READINGS = 20_000_000
MOST_SNAPSHOTS = 2_000


def _rig(value: Any) -> Rig:
    if isinstance(value, Rig):
        return value
    if not isinstance(value, Mapping) or "kind" not in value:
        raise KeyedError("kind", f"this key is missing; choose from: {', '.join(RIGS)}")
    with within("kind"):
        kind = choice(*RIGS)(value["kind"])
    return RIGS[kind].from_table({key: item for key, item in value.items() if key != "kind"})


def check_format(table: Mapping[str, Any], newest: int) -> None:
    """Refuse a file that states no format, or one from a later release, before any of its keys."""
    stated = table.get("format")
    if stated is None:
        raise KeyedError("format", f"this key is missing; begin the file with format = {newest}")
    if isinstance(stated, bool) or not isinstance(stated, int) or stated < 1:
        raise KeyedError("format", f"must be a whole number; write format = {newest}")
    if stated > newest:
        raise KeyedError("format", f"{stated} is newer than this release reads ({newest}); upgrade condrad")


@dataclass(frozen=True, kw_only=True)
class Case(Description):
    """A rig, its sample, and how long to watch them. A fit needs no `sample` and no `radiation`."""

    title: str | None = entry(text)
    initial_temperature: float = entry(temperature, required=True)
    duration: float = entry(duration_or_steady, required=True)
    output_interval: float = entry(DURATION)
    rig: Rig = entry(_rig, required=True)
    sample: Material | None = entry(Material.from_table)
    radiation: Radiation | None = entry(Radiation.from_table)
    solver: Solver = entry(Solver.from_table, {})
    output: Output = entry(Output.from_table, {})
    record: Recording | None = entry(Recording.from_table)
    uncertainty: Mapping[str, Any] = entry(dotted, {})

    def with_values(self, changes: Mapping[str, Any]) -> "Case":
        """A copy with dotted keys set, as `--set` does: `case.with_values({"rig.power": "30 W/m"})`."""
        return Case.from_table(merged(super().to_table(), changes))

    def to_table(self) -> dict[str, Any]:
        return {"format": FORMAT} | super().to_table()

    @classmethod
    def from_table(cls, table: Any) -> "Case":
        """Reads each key that is there. `validate` says whether they make a whole."""
        if isinstance(table, Mapping) and "format" in table:
            check_format(table, FORMAT)
            table = {key: value for key, value in table.items() if key != "format"}
        return super().from_table(table)

    def standard_uncertainties(self) -> dict[str, tuple[float, float]]:
        """For each key of `uncertainty`: the value, and its standard uncertainty, in SI."""
        unstated = {}
        if self.rig and self.rig.drive_key:  # It may be measured, or follow from other keys.
            unstated[f"rig.{self.rig.drive_key}"] = peak(self.rig.drive or 1.0), self.rig.drive_unit
        return standard_uncertainties(self, self.uncertainty, unstated)

    def with_constants(self, values: Mapping[str, float]) -> "Case":
        """A copy with other values of constants. A history keeps its shape, and takes its value as its peak."""
        others = dict(values)
        level = others.pop(f"rig.{self.rig.drive_key}", None) if self.rig else None
        changes = {key: with_peak(value, self._at(key)) for key, value in others.items()}
        case = self.with_values(changes) if changes else self
        if level is None or (drive := case.rig.drive) is None or (own := self.rig.drive) is None:
            return case
        return replace(case, rig=case.rig.with_drive(times(level / peak(own), drive)))

    def _at(self, key: str) -> Any:
        value: Any = self
        for name in key.split("."):
            value = value.get(name) if isinstance(value, Mapping) else getattr(value, name, None)
        return value

    @property
    def radiation_model(self) -> str:
        return self.radiation.model if self.radiation else "none"

    @property
    def steady(self) -> bool:
        return isinstance(self.duration, Steady)

    @property
    def output_times(self) -> Floats:
        if self.steady:
            return np.array([0.0, self.duration])
        rows = math.floor(self.duration / self.output_interval * (1 + 1e-12))
        return np.minimum(self.output_interval * np.arange(rows + 1), self.duration)

    @property
    def field_times(self) -> Floats:
        """When fields are written: ten times unless told otherwise, and at the end."""
        if not self.output.fields:
            return np.empty(0)
        interval = self.duration if self.steady else self.output.field_interval or self.duration / 10
        return np.append(np.arange(interval, self.duration * (1 - 1e-9), interval), self.duration)

    def validate(self) -> None:
        super().validate()
        self.standard_uncertainties()
        if self.initial_temperature <= 0:
            raise KeyedError("initial_temperature", "must be above absolute zero")
        if self.output_interval is None and not self.steady:
            raise KeyedError("output_interval", "this key is missing; add it")
        if not self.steady:
            self._check_intervals()
        if self.output.field_interval and not self.output.fields:
            raise KeyedError("output.field_interval", "it has no effect; set output.fields = true, or remove it")
        if self.sample is not None:
            self._checked_problem()

    def _check_intervals(self) -> None:
        if self.output_interval > self.duration:
            raise KeyedError("output_interval", "it is longer than the duration; shorten it")
        sensors = len(self.rig.sensor_names) or 2
        most_rows = min(MOST_ROWS, MOST_READINGS // sensors)
        for key, interval, most, what in (
            ("output_interval", self.output_interval, most_rows, "rows"),
            ("output.field_interval", self.output.field_interval, MOST_SNAPSHOTS, "snapshots"),
            ("solver.time_step", self.solver.time_step, self.solver.max_steps, "steps (solver.max_steps)"),
        ):
            if interval and self.duration / interval > most * (1 + 1e-9):
                count = self.duration / interval
                raise KeyedError(key, f"the duration makes {count:.3g} {what}, past the limit of {most:,}; lengthen it")

    def problem(self) -> Problem:
        """What the solver is given. Refuses a case that cannot be simulated."""
        self.validate()
        if self.sample is None and self.rig.needs_sample:
            raise KeyedError("sample", "this table is missing; a simulation needs the sample's properties")
        problem = self._checked_problem()
        if self.radiation is None and any(material.spectrum for material in problem.regions.values()):
            raise KeyedError("radiation.model", 'this key is missing; with optics, choose "p1", "rosseland" or "none"')
        return problem

    def _checked_problem(self) -> Problem:
        sample: Any = self.sample
        with within("rig"):
            problem = self.rig.problem(sample, self.initial_temperature, self.duration)
        problem = replace(problem, radiation=self.radiation_model)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", CondradWarning)  # The run reports them, over the range that it reaches.
            check_problem(problem, self.key_of)
        return settled(problem) if self.steady else problem

    def key_of(self, material: Material) -> str:
        """The dotted key under which a material of this case stands."""

        def search(value: Any, key: str) -> str | None:
            if value is material:
                return key
            children = vars(value) if isinstance(value, Description) else value if isinstance(value, Mapping) else {}
            return next(filter(None, (search(child, f"{key}.{name}") for name, child in children.items())), None)

        return (search(self, "") or "")[1:]

    def fingerprint(self, name: Namer = unlike_any_other) -> str:
        """A digest of all that decides the thermogram, the content of a mesh file included.

        With a property that is a Python function it is never the same twice, unless the caller can `name` that.
        """
        table = self.to_table()
        for key in ("title", "output", "record", "uncertainty"):
            table.pop(key, None)
        for key in ("max_steps", "max_unknowns"):
            del table["solver"][key]
        table["rig"] = self.rig.identity()
        return table_digest(table, name)


def read_case_table(path: Path) -> Any:
    """A case file's table, with its presets filled in and its paths absolute."""
    table = read_toml(path)
    check_format(table, FORMAT)
    return resolved(table, path.parent)


def load_case(path: str | Path | None, overrides: Mapping[str, Any] | None = None, *, partial: bool = False) -> Case:
    """Read a case file, and set the dotted keys of `overrides`.

    A `partial` case may lack any key, which is then None, and needs no file: a fit asks only for what it uses.
    """
    if path is None and not partial:
        raise InputError("a case file is needed; `condrad new` writes one")
    table = {} if path is None else read_case_table(Path(path))
    case = Case.from_table(merged(table, resolved(overrides or {}, Path.cwd())))
    if not partial:
        case.validate()
    return case
