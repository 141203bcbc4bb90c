"""What a reader tells its user: plain notes on what it read, and guesses, which are warnings as well."""

import warnings
from collections.abc import Iterable
from pathlib import Path

from condrad.errors import CondradWarning


class Guess(str):
    """A note on something that the file does not settle, and that changes the numbers if it is wrong."""


def warn_of_guesses(path: Path, notes: Iterable[str]) -> None:
    for note in dict.fromkeys(notes):
        if isinstance(note, Guess):
            warnings.warn(f"{path}: {note}", CondradWarning, stacklevel=3)
