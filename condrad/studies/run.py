"""Running a study: every trial that its directory lacks, and then the summaries of all."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mpi4py import MPI

from condrad.errors import InputError, KeyedError
from condrad.fem_solver.parallel import on_every_rank, on_first_rank
from condrad.simulation.ranks import world
from condrad.studies.dispatch import groups_of, share_out
from condrad.studies.execution import check_trial, run_trial
from condrad.studies.maps import Row, bias_map, check_report, refinements
from condrad.studies.store import Store
from condrad.studies.study import Study, load_study
from condrad.studies.summaries import table_of, write_summaries
from condrad.studies.sweep import MOST_CASES
from condrad.studies.trials import Trial, trial_at, trials_of

MOST_ROWS = 200_000_000


@dataclass(frozen=True)
class StudyResult:
    """The `rows` of results.csv and the `limits` of limits.csv.

    `ran` counts the cases that this call ran, and `failed` the rows of its share that failed.
    """

    directory: Path
    rows: list[Row]
    limits: list[Row]
    ran: int
    failed: int


def run_study(
    study: str | Path | Mapping[str, Any],
    directory: str | Path,
    comm: MPI.Intracomm | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    ranks_per_case: int = 1,
    share: tuple[int, int] = (1, 1),
    merge: Iterable[str | Path] = (),
    overwrite: bool = False,
    report: bool = True,
    progress: Callable[[float, str], None] | None = None,
) -> StudyResult:
    """Run the cases of a study, a file or the same keys in a dictionary, that `directory` does not hold yet.

    Collective over `comm`, by default all ranks. A `share` of (2, 8) runs the second of every eight cases.
    `merge` names directories whose finished cases are copied first. With `overwrite` finished cases are run again.
    A case that fails is a row with its reason, and raises nothing.
    """
    comm = world() if comm is None else comm
    store, sources = Store(Path(directory)), [Store(Path(other)) for other in merge]
    if not 1 <= share[0] <= share[1]:
        raise InputError(f"there is no share {share[0]}/{share[1]}; shares count from 1/N to N/N")
    if sources and overwrite:
        raise InputError("--overwrite would run the merged cases again; drop it, or drop --merge")
    plan, trials = on_every_rank(comm, lambda: _plan(study, overrides))
    on_every_rank(comm, lambda: list(map(check_trial, trials[comm.rank :: comm.size])))

    def lacking(batch: Sequence[Trial]) -> list[int]:
        for source in sources:
            store.take_from(source, batch)
        if overwrite:
            store.forget(batch)
        return _lacking(store, batch)

    def complete(batch: Sequence[Trial], stage: str) -> int:
        todo = on_first_rank(comm, lambda: lacking(batch))

        def tell(done: int) -> None:
            finished = len(batch) - len(todo) + done
            if progress and batch:
                progress(finished / len(batch), f"{finished} of {len(batch)} {stage}")

        share_out(comm, group, len(todo), lambda number: run_trial(batch[todo[number]], store, group), tell)
        return len(todo)

    def further() -> list[Any]:
        known, found = {trial.key for trial in trials}, {}
        for steps in refinements(plan, bias_map(plan, table_of(trials, store))):
            with suppress(InputError):  # A value between two good ones may be bad, as an even sampling interval is.
                check_trial(trial := trial_at(plan, steps))
                found[trial.key] = steps
        return [steps for key, steps in found.items() if key not in known][: MOST_CASES - len(trials)]

    with groups_of(comm, ranks_per_case) as group:
        on_first_rank(comm, lambda: store.prepare(overwrite, sources))
        if share[1] == 1:
            on_first_rank(comm, store.tidy)
        ran = complete(trials[share[0] - 1 :: share[1]], "cases")
        for number in range(plan.report.refine if share[1] == 1 else 0):
            batch = [trial_at(plan, steps) for steps in on_first_rank(comm, further)]
            ran += complete(batch, f"cases of refinement {number + 1}")
            trials += batch

    def summarise() -> StudyResult:
        table, limits = write_summaries(plan, trials, store, report)
        own = set(trials[share[0] - 1 :: share[1]])
        failed = sum(row["status"] == "failed" for trial, row in table if trial in own)
        return StudyResult(store.directory, [row for _, row in table], limits, ran, failed)

    return on_first_rank(comm, summarise)


def _plan(source: str | Path | Mapping[str, Any], overrides: Mapping[str, Any] | None) -> tuple[Study, list[Trial]]:
    study = load_study(source, overrides)
    if sum(len(axis.steps) > 1 for axis in study.axes) > 1:
        # Each value once, so that a bad one late in a long product is refused without a wait.
        for number, axis in enumerate(study.axes):
            for step in axis.steps[1:]:
                trial_at(study, study.first_case_but(number, step))
    trials = trials_of(study)
    rows = sum(1 if trial.case.steady else trial.case.duration / trial.case.output_interval for trial in trials)
    if rows > MOST_ROWS:
        raise KeyedError("sweep", f"its thermograms have {rows:.3g} rows, past the limit of {MOST_ROWS:,}; thin it")
    kinds = {trial.case.rig.kind for trial in trials}
    for number, fit in enumerate(study.fit, start=1):
        if fit.rig and fit.rig not in kinds:
            raise KeyedError(f"fit[{number}].rig", f"no case has a {fit.rig} rig; remove this key or this fit")
    check_report(study, trials)
    return study, trials


def _lacking(store: Store, trials: Sequence[Trial]) -> list[int]:
    """The numbers of the trials to run. One whose simulation failed is tried again, as the cause may have passed.

    A trial that shares its thermogram with an earlier one comes late, so that it finds it made.
    """
    numbers = {trial.key: number for number, trial in enumerate(trials) if not (store.record(trial) or {}).get("files")}
    uses: Counter[str] = Counter()
    turns = []
    for number in numbers.values():
        uses[trials[number].simulation] += 1
        turns.append((uses[trials[number].simulation], number))
    return [number for _, number in sorted(turns)]
