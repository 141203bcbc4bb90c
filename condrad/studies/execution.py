"""One trial, from its checks to its record on the disk."""

import math
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from mpi4py import MPI

from condrad.errors import CondradError, CondradWarning, within
from condrad.fem_solver.parallel import largest, on_first_rank
from condrad.simulation.result import StoppedError
from condrad.simulation.run import preflight, simulate
from condrad.simulation.survey import survey
from condrad.studies.analysis import believed_case, check_fit, described, fitted
from condrad.studies.manifest import rig_text, truth_of
from condrad.studies.maps import Row
from condrad.studies.store import Store, record_path, simulation_path, trial_files
from condrad.studies.study import Fit
from condrad.studies.trials import Trial, naming
from condrad.thermograms.reading import read_thermogram
from condrad.thermograms.thermogram import Thermogram
from condrad.thermograms.writing import thermogram_csv


def check_trial(trial: Trial) -> None:
    """Every check of the input. Only a user's own geometry has to be meshed for it."""
    with naming(trial.steps), _noting([]):
        (survey if trial.built.rig.meshed_from_file else preflight)(trial.built)
        for label, fit in trial.fits.items():
            with within(f"fit[{label}]"):
                check_fit(trial, fit)
                if fit.method == "coupled":
                    preflight(believed_case(trial, fit))


def run_trial(trial: Trial, store: Store, group: MPI.Intracomm, stop: Callable[[], bool] = lambda: False) -> None:
    """Collective over `group`, whose first rank makes the fits. Raises only on `stop`, or if it cannot write."""
    _heed(largest(group, stop()))
    summary = on_first_rank(group, lambda: store.simulation(trial))
    if summary is None:
        try:
            with _noting([]):  # The result lists them.
                result = simulate(trial.built, group, stop=stop)
        except Exception as error:
            if group.size > 1 and not isinstance(error, CondradError):
                raise  # The other ranks do not know of it.
            _heed(largest(group, stop()))
            failure = described(trial.case) | {"status": "failed", "reason": _reason(error)}
            rows = [_plain(_named(label, fit) | failure) for label, fit in trial.fits.items()] or [_plain(failure)]
            on_first_rank(group, lambda: store.write(record_path(trial), {"rows": rows}, {}))
            return
        files = {trial_files(trial)["thermogram"]: thermogram_csv(result.thermogram)}
        summary = on_first_rank(group, lambda: store.write(simulation_path(trial), result.summary(), files))
    on_first_rank(group, lambda: _analyse(trial, store, summary, stop))


def _heed(stopped: float) -> None:
    """A failure that an interrupt may have caused is not recorded."""
    if stopped:
        raise StoppedError("it was told to stop")


def _analyse(trial: Trial, store: Store, summary: dict[str, Any], stop: Callable[[], bool]) -> None:
    """Always from the stored thermogram, so that a resumed study has the same digits as an unbroken one."""
    names, files = trial_files(trial), {}
    record = true = read_thermogram(store.directory / names["thermogram"])
    if trial.noise:
        record = trial.noise.record(true, trial.case, trial.stream)
        files = {names["noisy"]: thermogram_csv(record), names["rig"]: rig_text(trial.case, trial.noise.is_ideal)}
    rows = [_named(label, fit) | _row(trial, fit, record) for label, fit in trial.fits.items()]
    _heed(stop() and any(row["status"] == "failed" for row in rows))
    rows = [
        _plain(row | {"warnings": " | ".join(dict.fromkeys([*summary["warnings"], *row.get("warnings", ())]))})
        for row in rows or [described(trial.case) | {"status": "ok"}]
    ]
    truth = {"truth": truth_of(trial, true), "versions": summary["versions"]} if trial.noise else {}
    store.write(record_path(trial), {"rows": rows, "files": summary["files"]} | truth, files)


def _named(label: str, fit: Fit) -> Row:
    return {"fit": label, "method": fit.method, "sensor": " ".join(fit.sensor)}


def _row(trial: Trial, fit: Fit, record: Thermogram) -> Row:
    noted: list[str] = []
    try:
        with _noting(noted):
            row = fitted(trial, fit, record)
    except Exception as error:
        return described(trial.case, fit.sensor) | {"status": "failed", "reason": _reason(error)}
    return row | {"status": "ok", "warnings": [*row["warnings"], *noted]}


@contextmanager
def _noting(noted: list[str]) -> Iterator[None]:
    """Keep warnings for the row, where thousands of cases would bury them on the terminal."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", CondradWarning)
        yield
    noted += [str(warning.message) for warning in caught if issubclass(warning.category, CondradWarning)]


def _reason(error: Exception) -> str:
    return str(error) if isinstance(error, CondradError) else f"{type(error).__name__}: {error}"


def _plain(row: Row) -> Row:
    """Without what strict JSON cannot hold."""
    return {key: None if isinstance(value, float) and not math.isfinite(value) else value for key, value in row.items()}
