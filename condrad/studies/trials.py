"""A study, spelt out: one trial for each point of its sweep."""

import json
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product
from typing import Any

from condrad.cases.case import Case
from condrad.cases.fingerprint import incomparables, table_digest
from condrad.cases.schema import Description, plain
from condrad.cases.tables import merged
from condrad.errors import InputError, KeyedError, within
from condrad.studies.instrument import Noise
from condrad.studies.study import Fit, Study
from condrad.studies.sweep import Changes, Scale, leaves

# Part of every name in a study's directory. It does not follow condrad's version, or an upgrade would lose the
# finished cases and rename those of a benchmark set that has been given out.
_NAMING_SCHEME = "0.1.0"


def _digest(*inputs: Any) -> str:
    return table_digest([_NAMING_SCHEME, *inputs], lambda _: "function")[:16]


@dataclass(frozen=True, eq=False)
class Trial:
    """One experiment: the `case` as described, the same as `built` with its sensors misplaced, and its analyses.

    `steps` are its changes, one for each axis. `stream` tells its random numbers from those of other trials.
    `functions` labels the Python functions among its steps, by `id`.
    """

    steps: tuple[Changes, ...]
    case: Case
    built: Case
    noise: Noise | None
    stream: str
    fits: Mapping[str, Fit]
    functions: Mapping[int, str] = field(default_factory=dict)

    @cached_property
    def function_key(self) -> str | None:
        """The key of an input that is a Python function. Then the trial's names hold only within one call."""
        table = self.case.to_table() | {"fit": [fit.to_table() for fit in self.fits.values()]}
        return next((key for key, _ in incomparables(table)), None)

    def _fingerprint(self, case: Case) -> str:
        return case.fingerprint(lambda _: " ".join(self.functions.values()))

    @cached_property
    def simulation(self) -> str:
        """Names all that decides the clean thermogram."""
        return "run-" + _digest(self._fingerprint(self.built))

    @cached_property
    def name(self) -> str:
        """Names all that decides the record that is fitted."""
        noise = self.noise and (self.noise.to_table(), self.stream)
        return "case-" + _digest(self._fingerprint(self.case), noise)

    @cached_property
    def key(self) -> str:
        """Names all that decides the rows of results."""
        fits = [(label, fit.to_table()) for label, fit in self.fits.items()]
        # What a fit assumes from a file is the file's content.
        reading = [fit for fit in self.fits.values() if any(key.endswith(".file") for key, _ in leaves(fit.assume, ""))]
        believed = [self._fingerprint(self.case.with_values(fit.assume)) for fit in reading]
        return f"{self.name}-{_digest(fits, self.case.uncertainty, *believed, *self.functions.values())[:8]}"

    @cached_property
    def swept(self) -> dict[str, Any]:
        """The value of each swept key: an SI number if it is a quantity, and else text."""
        return {key: _cell(key, value, self.functions) for step in self.steps for key, value in leaves(step, "") if key}


def _text(value: Any, functions: Mapping[int, str], sort_keys: bool = False) -> str:
    return json.dumps(value, sort_keys=sort_keys, default=lambda item: functions.get(id(item)) or str(item))


def _functions(steps: Iterable[Changes]) -> dict[int, Any]:
    """The swept values that are or hold Python functions, in order, by `id`."""
    return {id(value): value for _, value in incomparables(list(steps)) if any(incomparables(plain(value)))}


def _labels(study: Study) -> dict[int, str]:
    """By their places in the sweep, which unlike their addresses are the same on every rank."""
    found = _functions(step for axis in study.axes for step in axis.steps)
    names = {key: getattr(value, "__name__", type(value).__name__) for key, value in found.items()}
    return {key: f"function {number} ({name})" for number, (key, name) in enumerate(names.items(), start=1)}


def _cell(key: str, value: Any, functions: Mapping[int, str]) -> Any:
    if id(value) in functions:
        return functions[id(value)]
    if isinstance(value, Mapping | list | tuple):
        return _text(value, functions)
    if key.rpartition(".")[2] in ("title", "name", "sensor") or not isinstance(value, str):
        return value
    try:
        return Scale.of(key, value).number(value)
    except InputError:
        return value


@contextmanager
def naming(steps: tuple[Changes, ...]) -> Iterator[None]:
    """Add the point of the sweep to any complaint raised inside."""
    try:
        yield
    except InputError as error:
        where = ", ".join(f"{key} = {str(value)[:40]}" for step in steps for key, value in step.items())
        raise InputError(f"{error} (in the case with {where[:400]})" if where else str(error)) from None


def trials_of(study: Study) -> list[Trial]:
    """The product of the axes, the last one changing fastest."""
    labels = _labels(study)
    return [trial_at(study, steps, labels) for steps in product(*(axis.steps for axis in study.axes))]


def trial_at(study: Study, steps: tuple[Changes, ...], labels: Mapping[int, str] | None = None) -> Trial:
    parts: dict[str, dict[str, Any]] = {"fit": {}, "noise": {}, "case": {}}
    for key, value in (change for step in steps for change in step.items()):
        head = key.partition(".")[0]
        parts[head if head in parts else "case"][key] = value
    if functions := _functions(steps):
        labels = labels or _labels(study)
        functions = {key: labels[key] for key in functions}
    stream = _text(parts["case"] | parts["noise"], functions, sort_keys=True)
    with naming(steps):
        case = replace(study.case.with_values(parts["case"]), output={})  # type: ignore[arg-type]
        case.validate()
        for key in parts["case"]:
            _check_effect(case, key)
        noise, built = study.noise, case
        with within("noise"):
            if parts["noise"]:
                noise = Noise.from_table(merged({"noise": (noise or Noise()).to_table()}, parts["noise"])["noise"])
            if noise:
                noise.validate()
                noise.sampling(case)
                built = noise.as_built(case, stream)
        return Trial(steps, case, built, noise, stream, _fits(study, case, parts["fit"]), functions)


def _check_effect(case: Case, key: str) -> None:
    """Refuse a swept key that another one has pushed out, as extinction does absorption."""
    holder: Any = case
    for name in key.split("."):
        if not isinstance(holder, Description) or not hasattr(holder, name):
            return
        holder = getattr(holder, name)
    if holder is None and not key.startswith("output."):
        raise KeyedError(key, "another swept key says the same in another way, and overrides it; keep one way")


def _fits(study: Study, case: Case, changes: Changes) -> dict[str, Fit]:
    """The fits for the case's rig, by label."""
    fits: dict[str, Fit] = {}
    for number, fit in enumerate(study.fit or ((Fit(),) if changes else ()), start=1):
        if fit.rig not in (None, case.rig.kind):
            continue
        with within(f"fit[{number}]"):
            table = fit.to_table()
            if changes.keys() & {"fit.window", "fit.wall_window"}:
                table = {key: value for key, value in table.items() if not key.endswith("window")}
            fit = Fit.from_table(merged({"fit": table}, changes)["fit"])
            fit.validate()
            if fit.name in fits:
                raise KeyedError("name", "an earlier fit has this name; give each its own")
        label = fit.name or " ".join((fit.method, *fit.sensor))
        fits[f"{label} ({number})" if label in fits else label] = fit
    return fits
