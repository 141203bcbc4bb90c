"""What a reader tells its user: notes on what it read, guesses, which are warnings as well, and errors."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from condrad.errors import CondradWarning, InputError


class _InFileError(InputError):
    """Its message names the file already."""


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Put the file's name before the message of an InputError."""
    try:
        yield
    except _InFileError:
        raise
    except InputError as error:
        raise _InFileError(f"{path}: {error}") from None


class Guess(str):
    """A note on something that the file does not settle, and that changes the numbers if it is wrong."""


def warn_of_guesses(path: Path, notes: Iterable[str]) -> None:
    for note in dict.fromkeys(notes):
        if isinstance(note, Guess):
            warnings.warn(f"{path}: {note}", CondradWarning, stacklevel=3)
