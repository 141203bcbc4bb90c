"""Ctrl-C and SIGTERM, which end a run or a study in the same way.

A KeyboardInterrupt would reach each rank at another place, and leave the others waiting. So the signals either kill
the process, which makes the launcher end the job, or are noted, for the ranks to agree on between steps.
"""

import signal
import sys
import time

_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_ECHO_SECONDS = 1.0
"""One Ctrl-C may arrive twice within this time: from the terminal, and passed on by a launcher."""


def guard_imports() -> None:
    """If this process is `condrad run`, `study` or `campaign`, let Ctrl-C end it without a traceback from now on."""
    program, *words = sys.argv or [""]
    if program == "-m":
        program = sys.orig_argv[-len(sys.argv)]
    if program.rpartition("/")[2] == "condrad" and words[:1] in (["run"], ["study"], ["campaign"]):
        signal.signal(signal.SIGINT, signal.SIG_DFL)


class Interrupts:
    """Inside it both signals kill, until `defer` is called. Afterwards the caller has its own handlers back.

    Start MPI before deferring: a rank waits there for ever for one that the signal has ended as Python started.
    """

    def __enter__(self) -> "Interrupts":
        self._earlier = {number: signal.getsignal(number) for number in _SIGNALS}
        self._came_at: float | None = None
        self.kill()
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._earlier.items():
            # A rank that is ending must not be killed by its own copy of the signal, which may come late.
            self._set(number, self._note if handler == signal.SIG_DFL and self.came() else handler)

    def kill(self) -> None:
        for number in _SIGNALS:
            self._set(number, signal.SIG_DFL)

    def defer(self) -> None:
        """Note the signals from now on. A second Ctrl-C still kills."""
        for number in _SIGNALS:
            self._set(number, self._note)

    def came(self) -> bool:
        return self._came_at is not None

    def _note(self, number: int, _: object) -> None:
        if self._came_at is None:
            self._came_at = time.monotonic()
        elif number == signal.SIGINT and time.monotonic() - self._came_at > _ECHO_SECONDS:
            self.kill()
            signal.raise_signal(number)

    @staticmethod
    def _set(number: int, handler: object) -> None:
        try:
            signal.signal(number, handler)  # type: ignore[arg-type]
        except (ValueError, TypeError):  # Not the main thread, or a handler that Python did not install.
            return
        signal.siginterrupt(number, False)
