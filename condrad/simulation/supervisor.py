"""What happens between steps: progress, fields, checkpoints, and stopping on request."""

import time
from collections.abc import Callable
from pathlib import Path

from condrad.cases.case import Case
from condrad.errors import CondradError
from condrad.fem_solver.parallel import largest, on_first_rank
from condrad.fem_solver.solve import Integration

type Progress = Callable[[float, str], None]


class Supervisor:
    """Making one is collective, and so is each call.

    Checkpoints go to `store` and snapshots to `fields`, if given. `before_saving` is called ahead of each checkpoint.
    """

    def __init__(
        self,
        run: Integration,
        case: Case,
        store: Path | None,
        fields: Path | None,
        progress: Progress | None,
        stop: Callable[[], bool] | None,
        before_saving: Callable[[], None],
    ) -> None:
        self._case, self._store, self._progress, self._stop = case, store, progress, stop
        self._before_saving = before_saving
        self._saved_at = time.monotonic()
        self._fields = None
        if fields is not None:
            from condrad.fem_solver.output.fields import FieldWriter

            self._fields = FieldWriter(run.system, fields, case.field_times)

    def __call__(self, run: Integration) -> str | None:
        """The reason to stop, if there is one."""
        now, duration = run.state.time, self._case.duration
        if self._progress:
            detail = f"t = {now:.4g} s, {len(run.state.schedule)} steps"
            self._progress(now / duration, "found the steady state" if self._case.steady else detail)
        due = time.monotonic() - self._saved_at >= self._case.output.checkpoint_interval
        urgency = largest(run.system.comm, 2 if self._stop and self._stop() else due) if now < duration else 0
        try:
            if self._fields:
                self._fields.catch_up(run.state)
            if urgency and self._store is not None:
                self._before_saving()
                self.save(run)
        except CondradError as error:
            return str(error).removesuffix(".")
        if urgency < 2:
            return None
        return "it was told to stop" + (", and left a checkpoint; go on with --restart" if self._store else "")

    def save(self, run: Integration) -> None:
        from condrad.fem_solver.output import checkpoint

        mesh, store = run.system.space.mesh, self._store
        assert store is not None
        on_first_rank(run.system.comm, lambda: None if mesh.is_saved_in(store) else mesh.save(store))
        checkpoint.save(run, store, on_first_rank(run.system.comm, self._case.fingerprint))
        self._saved_at = time.monotonic()
