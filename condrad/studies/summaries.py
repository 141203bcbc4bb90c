"""The files that sum a study up. All are derived from its records, and can be made again at any time."""

from collections.abc import Sequence

from condrad.files import write_atomically
from condrad.studies.manifest import manifest_text
from condrad.studies.maps import BIASES, Row, Table, bias_map, plotted
from condrad.studies.store import Store, trial_files
from condrad.studies.study import Study
from condrad.studies.trials import Trial
from condrad.tables.writing import csv_text

_FIRST = ("fit", "method", "sensor", "status", "stark_number", "albedo")
_LAST = (*BIASES.values(), "residual_rms_K", "window_start_s", "window_end_s", "reason", "warnings", "thermogram")
_LIMITS = ("fit", "quantity", "group", "against", "tolerance_percent", "verdict", "trusted_from", "trusted_to")


def table_of(trials: Sequence[Trial], store: Store) -> Table:
    """A row for each trial and fit."""
    table = []
    for trial in trials:
        waiting = [{"fit": label, "status": "pending"} for label in trial.fits or [None]]
        record = store.record(trial) or {"rows": waiting, "files": {}}
        files = {kind: name for kind, name in trial_files(trial).items() if name in record["files"]}
        table += [(trial, {"case": trial.name} | trial.swept | row | files) for row in record["rows"]]
    return table


def write_summaries(study: Study, trials: Sequence[Trial], store: Store, report: bool) -> tuple[Table, list[Row]]:
    """Returns the rows of results.csv and of limits.csv."""
    table = table_of(trials, store)
    while True:
        limits = _write(study, trials, table, store, report)
        # Another job's share may have ended meanwhile, and its fuller summaries must not be left overwritten.
        if all(row["status"] != "pending" for _, row in table) or (newer := table_of(trials, store)) == table:
            return table, limits
        table = newer


def _csv(rows: Sequence[Row], first: Sequence[str], last: Sequence[str] = ()) -> str:
    between = [key for row in rows for key in row if key not in last and key not in ("noisy", "rig")]
    header = list(dict.fromkeys([*first, *between, *last, *(key for row in rows for key in row)]))
    return csv_text(header, ([row.get(key) for key in header] for row in rows))


def _write(study: Study, trials: Sequence[Trial], table: Table, store: Store, report: bool) -> list[Row]:
    rows, found = [row for _, row in table], bias_map(study, table)
    swept = list(dict.fromkeys(key for trial in trials for key in trial.swept))
    limits = found.limits()
    write_atomically(store.directory / "results.csv", _csv(rows, ["case", *swept, *_FIRST], _LAST))
    write_atomically(store.directory / "limits.csv", _csv(limits, _LIMITS))
    if any(trial.noise for trial in trials):
        write_atomically(store.directory / "manifest.json", manifest_text(study, trials, store))
    if report:
        from condrad.postprocess.study_report import study_page

        page = study_page(study.title or study.case.title or "Study", swept, rows, plotted(found))
        write_atomically(store.directory / "report.html", page)
    else:
        (store.directory / "report.html").unlink(missing_ok=True)  # It would describe the results before.
    return limits
