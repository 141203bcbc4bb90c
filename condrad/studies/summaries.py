"""The files that sum a study up. All are derived from its records, and can be made again at any time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from condrad.files import write_atomically
from condrad.studies.manifest import manifest_text
from condrad.studies.maps import BIASES, Row, Table, bias_map, plotted
from condrad.studies.store import Store, trial_files
from condrad.studies.study import Study
from condrad.studies.trials import Trial
from condrad.tables.writing import csv_text
from condrad.views import Viewable

_FIRST = ("fit", "method", "sensor", "status", "stark_number", "albedo")
_LAST = (*BIASES.values(), "residual_rms_K", "window_start_s", "window_end_s", "reason", "warnings", "thermogram")
_LIMITS = ("fit", "quantity", "group", "against", "tolerance_percent", "verdict", "trusted_from", "trusted_to")


@dataclass(frozen=True, repr=False)
class StudyResult(Viewable):
    """The `rows` of results.csv and the `limits` of limits.csv.

    `ran` counts the cases that this call ran, and `failed` the rows of its share that failed.
    `swept` gives each swept key its SI unit, and `series` holds the curves of bias that `plot()` draws.
    """

    view_module = "study_report"
    directory: Path
    rows: list[Row]
    limits: list[Row]
    ran: int = 0
    failed: int = 0
    title: str = "Study"
    swept: Mapping[str, str] = field(default_factory=dict)
    series: Sequence[Mapping[str, Any]] = ()

    def __repr__(self) -> str:
        cases = len({row["case"] for row in self.rows})
        return f"<StudyResult of {self.title!r}: {cases} cases, {self.failed} rows failed, in {self.directory}>"


def table_of(trials: Sequence[Trial], store: Store) -> Table:
    """A row for each trial and fit."""
    table = []
    for trial in trials:
        waiting = [{"fit": label, "status": "pending"} for label in trial.fits or [None]]
        record = store.record(trial) or {"rows": waiting, "files": {}}
        files = {kind: name for kind, name in trial_files(trial).items() if name in record["files"]}
        table += [(trial, {"case": trial.name} | trial.swept | row | files) for row in record["rows"]]
    return table


def write_summaries(study: Study, trials: Sequence[Trial], store: Store, report: bool) -> tuple[Table, StudyResult]:
    """Returns each trial with its rows, and what was written."""
    table = table_of(trials, store)
    while True:
        result = _write(study, trials, table, store, report)
        # Another job's share may have ended meanwhile, and its fuller summaries must not be left overwritten.
        if all(row["status"] != "pending" for _, row in table) or (newer := table_of(trials, store)) == table:
            return table, result
        table = newer


def _csv(rows: Sequence[Row], first: Sequence[str], last: Sequence[str] = ()) -> str:
    between = [key for row in rows for key in row if key not in last and key not in ("noisy", "rig")]
    header = list(dict.fromkeys([*first, *between, *last, *(key for row in rows for key in row)]))
    return csv_text(header, ([row.get(key) for key in header] for row in rows))


def _write(study: Study, trials: Sequence[Trial], table: Table, store: Store, report: bool) -> StudyResult:
    rows, found = [row for _, row in table], bias_map(study, table)
    swept = {key: found.labels.units.get(key, "1") for trial in trials for key in trial.swept}
    limits, title = found.limits(), study.title or study.case.title or "Study"
    result = StudyResult(store.directory, rows, limits, title=title, swept=swept, series=plotted(found, limits))
    write_atomically(store.directory / "results.csv", _csv(rows, ["case", *swept, *_FIRST], _LAST))
    write_atomically(store.directory / "limits.csv", _csv(limits, _LIMITS))
    if any(trial.noise for trial in trials):
        write_atomically(store.directory / "manifest.json", manifest_text(study, trials, store))
    if report:
        from condrad.postprocess.study_report import study_page

        write_atomically(store.directory / "report.html", study_page(result))
    else:
        (store.directory / "report.html").unlink(missing_ok=True)  # It would describe the results before.
    return result
