"""What happens between steps: progress, fields, checkpoints, and stopping on request."""

import time
from collections.abc import Callable
from pathlib import Path

from condrad.cases.case import Case
from condrad.errors import CondradError
from condrad.fem_solver.parallel import largest, on_first_rank
from condrad.fem_solver.solve import Integration
from condrad.simulation.result import CHECKPOINT, FIELDS

type Progress = Callable[[float, str], None]


class Supervisor:
    """Making one is collective, and so is each call."""

    def __init__(
        self,
        run: Integration,
        case: Case,
        directory: Path | None,
        progress: Progress | None,
        stop: Callable[[], bool] | None,
    ) -> None:
        self._case, self._directory, self._progress, self._stop = case, directory, progress, stop
        self._saved_at = time.monotonic()
        self._fields = None
        if directory is not None and case.output.fields:
            from condrad.fem_solver.output.fields import FieldWriter

            self._fields = FieldWriter(run.system, directory / FIELDS, case.field_times)

    def __call__(self, run: Integration) -> str | None:
        """The reason to stop, if there is one."""
        now, duration = run.state.time, self._case.duration
        if self._progress:
            self._progress(now / duration, f"t = {now:.4g} s, {len(run.state.schedule)} steps")
        due = time.monotonic() - self._saved_at >= self._case.output.checkpoint_interval
        urgency = largest(run.system.comm, 2 if self._stop and self._stop() else due) if now < duration else 0
        try:
            if self._fields:
                self._fields.catch_up(run.state)
            if urgency and self._directory is not None:
                self._save(run, self._directory / CHECKPOINT)
        except CondradError as error:
            return str(error).removesuffix(".")
        if urgency < 2:
            return None
        return "it was told to stop" + (", and left a checkpoint; go on with --restart" if self._directory else "")

    def _save(self, run: Integration, store: Path) -> None:
        from condrad.fem_solver.output import checkpoint

        mesh = run.system.space.mesh
        on_first_rank(run.system.comm, lambda: None if mesh.is_saved_in(store) else mesh.save(store))
        checkpoint.save(run, store, on_first_rank(run.system.comm, self._case.fingerprint))
        self._saved_at = time.monotonic()
