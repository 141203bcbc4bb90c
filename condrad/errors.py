"""What condrad raises, and what the command line makes of it."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class CondradError(Exception):
    """A failure whose message is written for the user: it names the cause and the cure."""

    exit_status = 1


class InputError(CondradError, ValueError):
    """The input cannot be used as it stands."""

    exit_status = 2


class KeyedError(InputError):
    """Bad input at a dotted key."""

    def __init__(self, key: str, problem: str) -> None:
        super().__init__(key, problem)
        self.key, self.problem = key, problem

    def __str__(self) -> str:
        return f"{self.key}: {self.problem}"


class ComputationError(CondradError, RuntimeError):
    """The input was sound, but no converged answer was reached."""


class CondradWarning(UserWarning):
    """The answer stands, with a reservation."""


@contextmanager
def within(key: str) -> Iterator[None]:
    """Name `key` in any complaint raised inside."""
    try:
        yield
    except KeyedError as error:
        raise KeyedError(f"{key}.{error.key}".replace(".[", "["), error.problem) from None
    except InputError as error:
        raise KeyedError(key, str(error)) from None


def suggest(word: str, known: Iterable[str]) -> str:
    """The cure for a misspelt name: the nearest known one, or else all of them."""
    names = sorted(known)
    nearest = difflib.get_close_matches(word, names, n=1)
    if nearest:
        return f"Did you mean '{nearest[0]}'?"
    return f"Choose from: {', '.join(names)}." if names else "None is defined."
