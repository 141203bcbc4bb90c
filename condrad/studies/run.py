"""Running a study: every trial that its directory lacks, and then the summaries of all."""

import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from mpi4py import MPI

from condrad.errors import ComputationError, CondradWarning, InputError, KeyedError
from condrad.fem_solver.parallel import on_every_rank, on_first_rank
from condrad.simulation.directory import occupied
from condrad.simulation.ranks import world
from condrad.simulation.result import StoppedError
from condrad.studies.dispatch import groups_of, share_out
from condrad.studies.execution import check_trial, run_trial
from condrad.studies.maps import bias_map, check_report, refinements
from condrad.studies.store import Store
from condrad.studies.study import Study, load_study
from condrad.studies.summaries import StudyResult, table_of, write_summaries
from condrad.studies.sweep import MOST_CASES, Changes
from condrad.studies.trials import Trial, trial_at, trials_of
from condrad.version import __version__

MOST_ROWS = 200_000_000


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
    stop: Callable[[], bool] | None = None,
) -> StudyResult:
    """Run the cases of a study, a file or the same keys in a dictionary, that `directory` does not hold yet.

    Collective over `comm`, by default all ranks. A `share` of (2, 8) runs the second of every eight cases.
    `merge` names directories whose finished cases are copied first. With `overwrite` finished cases are run again.
    A case that fails is a row with its reason, and raises nothing. `stop()` is asked between time steps whether to
    drop the cases in hand; the finished ones are then kept, and a ComputationError is raised.
    """
    comm = world() if comm is None else comm
    store, sources = Store(Path(directory)), [Store(Path(other)) for other in merge]
    if not 1 <= share[0] <= share[1]:
        raise InputError(
            f"there is no share {share[0]}/{share[1]}; shares count from 1/N to N/N. When some tasks of a job array "
            "are submitted again, N must stay that of the whole array, which SLURM_ARRAY_TASK_COUNT does not."
        )
    if sources and overwrite:
        raise InputError("--overwrite would run the merged cases again; drop it, or drop --merge")
    plan, trials = on_every_rank(comm, lambda: _plan(study, overrides))
    stop = stop or (lambda: False)
    on_every_rank(comm, lambda: _check(trials[comm.rank :: comm.size], bool(sources) or share[1] > 1, stop))

    def lacking(batch: Sequence[Trial]) -> list[int]:
        for source in sources:
            store.take_from(source, batch)
        store.forget(trial for trial in batch if overwrite or trial.function_key)
        return _lacking(store, batch)

    def complete(batch: Sequence[Trial], stage: str) -> int:
        todo = on_first_rank(comm, lambda: lacking(batch))

        def tell(done: int) -> None:
            finished = len(batch) - len(todo) + done
            if progress and batch:
                progress(finished / len(batch), f"{finished} of {len(batch)} {stage}")

        share_out(comm, group, len(todo), lambda number: run_trial(batch[todo[number]], store, group, stop), tell)
        return len(todo)

    def further() -> list[Any]:
        known, found = {trial.key for trial in trials}, {}
        for steps in refinements(plan, bias_map(plan, table_of(trials, store))):
            with suppress(InputError):  # A value between two good ones may be bad, as an even sampling interval is.
                check_trial(trial := trial_at(plan, steps))
                found[trial.key] = _places(plan, steps)
        return [steps for key, steps in found.items() if key not in known][: MOST_CASES - len(trials)]

    def summarise() -> StudyResult:
        table, result = write_summaries(plan, trials, store, report)
        own = set(trials[share[0] - 1 :: share[1]])
        failed = sum(row["status"] == "failed" for trial, row in table if trial in own)
        return replace(result, ran=ran, failed=failed)

    def abandon() -> None:
        table, _ = write_summaries(plan, trials, store, report=False)
        done = len({trial for trial, row in table if row["status"] != "pending"})
        raise ComputationError(
            f"the study was told to stop, with {done} of {len(trials)} cases finished. Run it again to go on."
        )

    on_first_rank(comm, lambda: list(map(Store.require_study, sources)))
    part = f"{share[0]}of{share[1]}" if share[1] > 1 else ""
    with groups_of(comm, ranks_per_case) as group, occupied(comm, store.directory, part):
        on_first_rank(comm, lambda: store.prepare(overwrite))
        if share[1] == 1:
            on_first_rank(comm, store.tidy)
        try:
            ran = complete(trials[share[0] - 1 :: share[1]], "cases")
            for number in range(plan.report.refine if share[1] == 1 else 0):
                batch = [trial_at(plan, _steps(plan, places)) for places in on_first_rank(comm, further)]
                trials += batch
                ran += complete(batch, f"cases of refinement {number + 1}")
        except StoppedError:
            on_first_rank(comm, abandon)
        result = on_first_rank(comm, summarise)
        if others := on_first_rank(comm, lambda: store.releases(trials) - {__version__}):
            message = f"cases in {store.directory} were run by condrad {', '.join(sorted(others))}, and are kept"
            warnings.warn(f"{message}; --overwrite runs them again with {__version__}", CondradWarning, stacklevel=2)
        return result


def _check(trials: Sequence[Trial], in_parts: bool, stop: Callable[[], bool]) -> None:
    for trial in trials:
        if in_parts and trial.function_key:
            cure = "Run the study whole, without shares or merging, or give the property as a table"
            raise KeyedError(trial.function_key, f"a Python function cannot be compared with another job's. {cure}.")
        try:
            check_trial(trial)
        finally:  # An interrupt ends the mesher's process too, which is no fault of the case.
            if stop():
                raise ComputationError("the study was told to stop before its first case")


def _places(study: Study, steps: tuple[Changes, ...]) -> list[int | Changes]:
    """Steps as they can be sent to other ranks: those of the sweep, which may hold functions, by number."""
    return [
        next((number for number, known in enumerate(axis.steps) if known is step), step)
        for axis, step in zip(study.axes, steps, strict=True)
    ]


def _steps(study: Study, places: Sequence[int | Changes]) -> tuple[Changes, ...]:
    return tuple(axis.steps[at] if isinstance(at, int) else at for axis, at in zip(study.axes, places, strict=True))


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
