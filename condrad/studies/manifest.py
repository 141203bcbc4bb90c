"""What makes a study with noise a benchmark set: the truth behind each record, and checksums."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np
import tomli_w

from condrad.arrays import Floats
from condrad.cases.case import Case
from condrad.studies.store import Store, trial_files
from condrad.studies.study import Study
from condrad.studies.trials import Trial
from condrad.thermograms.thermogram import Thermogram

FORMAT = 1
_TEMPERATURES = 65


def true_properties(case: Case, temperatures: Floats) -> dict[str, Floats]:
    """The sample's, by the names that a fit gives them. The diffusivity includes Rosseland's conductivity."""
    if (sample := case.sample) is None:
        return {}
    conduction = sample.conductivity_along(case.rig.heat_axis)(temperatures)
    bands = sample.spectrum if case.radiation_model != "none" else ()
    effective = conduction + (sample.radiative_conductivity(temperatures) if bands else 0.0)
    capacity = sample.volumetric_heat_capacity(temperatures)
    optics = {name: getattr(bands[0], name)(temperatures) for name in ("absorption", "extinction") if len(bands) == 1}
    return {
        "conductivity": conduction,
        "effective_conductivity": effective,
        "volumetric_heat_capacity": capacity,
        "diffusivity": effective / capacity,
        **optics,
    }


def truth_of(trial: Trial, thermogram: Thermogram) -> dict[str, list[float]]:
    """The sample's properties over the temperatures that its sensors went through."""
    readings = np.array(list(thermogram.temperatures.values()))
    temperatures = np.linspace(readings.min(), readings.max(), _TEMPERATURES)
    columns = {"temperature_K": temperatures} | true_properties(trial.case, temperatures)
    return {name: column.tolist() for name, column in columns.items() if np.isfinite(column).all()}


def _storable(case: Case) -> dict[str, Any]:
    """A property that is a Python function is named, as no file can hold it."""
    table: dict[str, Any] = json.loads(json.dumps(case.to_table(), default=repr))
    return table


def rig_text(case: Case, ideal: bool) -> str:
    """The case file that an experimenter would write: the rig as it was meant to be, and nothing of the sample."""
    table = {k: v for k, v in _storable(case).items() if k not in ("sample", "radiation", "solver", "output")}
    return tomli_w.dumps(table | ({"record": {"ideal": True}} if ideal and case.record is None else {}))


def manifest_text(study: Study, trials: Sequence[Trial], store: Store) -> str:
    """Of the trials that are finished. `simulated` is the case with its sensors where they really were."""
    entries, versions = {}, []
    for trial in trials:
        if (record := store.record(trial)) and "truth" in record and trial.noise:
            versions += [record["versions"]] * (record["versions"] not in versions)
            entries[trial.name] = {
                "rig": trial.case.rig.kind,
                "initial_temperature_K": trial.case.initial_temperature,
                "files": {
                    kind: {"path": name, "sha256": record["files"][name]} for kind, name in trial_files(trial).items()
                },
                "noise": trial.noise.to_table(),
                "truth": record["truth"],
                "simulated": _storable(trial.built),
            }
    return json.dumps({"format": FORMAT, "title": study.title, "versions": versions, "cases": entries}, indent=1) + "\n"
