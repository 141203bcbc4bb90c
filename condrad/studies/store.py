"""A study's directory. Each file is named by a digest of its inputs and written whole or not at all.

So a study resumes, several jobs share a directory, and directories merge, all by looking at which files are there.
"""

import hashlib
import json
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from condrad.errors import InputError
from condrad.files import digest, prepare_directory, write_atomically
from condrad.studies.trials import Trial

FORMAT = 1
SUMMARIES = ("results.csv", "limits.csv", "report.html", "manifest.json")


def checksum(path: Path) -> str | None:
    """The SHA-256 of a file, if it can be read."""
    try:
        return digest(path)
    except OSError:
        return None


@dataclass(frozen=True)
class Store:
    """A document is JSON that lists, under `files`, the checksums of the files that belong to it."""

    directory: Path

    def require_study(self) -> None:
        if not (self.directory / "records").is_dir():
            raise InputError(f"{self.directory} holds no study. Give --merge the directories that the shares wrote.")

    def prepare(self, overwrite: bool) -> None:
        """Refuse a directory that holds the results of something other than a study."""
        prepare_directory(self.directory, SUMMARIES, overwrite or (self.directory / "records").is_dir())
        for name in ("records", "thermograms"):
            prepare_directory(self.directory / name, (), overwrite)

    def simulation(self, trial: Trial) -> dict[str, Any] | None:
        """The summary of the trial's simulation, if its thermogram is there."""
        return self._read(simulation_path(trial))

    def record(self, trial: Trial) -> dict[str, Any] | None:
        """The trial's rows of results, if it has been run."""
        return self._read(record_path(trial))

    def releases(self, trials: Iterable[Trial]) -> set[str]:
        """The versions of condrad that simulated these trials."""
        found = set()
        for name in {simulation_path(trial) for trial in trials}:
            with suppress(OSError, ValueError, KeyError, TypeError):
                found.add(str(json.loads((self.directory / name).read_bytes())["versions"]["condrad"]))
        return found

    def _read(self, name: str) -> dict[str, Any] | None:
        """None as well if the document or one of its files is damaged: it is then made again."""
        try:
            document: dict[str, Any] = json.loads((self.directory / name).read_bytes())
            files = document["files"].items()
            if any(Path(file).is_absolute() or ".." in Path(file).parts for file, _ in files):
                return None
            whole = document["format"] == FORMAT and all(checksum(self.directory / f) == sha for f, sha in files)
        except (OSError, ValueError, KeyError, TypeError, AttributeError):
            return None
        return document if whole else None

    def write(self, name: str, document: dict[str, Any], files: dict[str, str]) -> dict[str, Any]:
        """The document goes first: it counts only once its files are there, and they are never written twice."""
        checksums = {file: hashlib.sha256(content.encode()).hexdigest() for file, content in files.items()}
        document = document | {"format": FORMAT, "files": document.get("files", {}) | checksums}
        write_atomically(self.directory / name, json.dumps(document, indent=1, allow_nan=False, default=repr) + "\n")
        for file, content in files.items():
            self._put(file, content.encode(), checksums[file])
        return document

    def _put(self, name: str, content: bytes, sha: str | None) -> None:
        path = self.directory / name
        if sha is None or checksum(path) != sha:
            prepare_directory(path.parent, (), overwrite=True)
            write_atomically(path, content)

    def take_from(self, other: "Store", trials: Iterable[Trial]) -> None:
        """Copy what another directory has finished of these trials."""
        for name in {path(trial) for trial in trials for path in (simulation_path, record_path)}:
            mine, theirs = self._read(name), other._read(name)
            if theirs and not (mine and mine["files"]):
                for file in (*theirs["files"], name):
                    self._put(file, (other.directory / file).read_bytes(), theirs["files"].get(file))

    def tidy(self) -> None:
        """Remove what a killed job left half written. No other job may be at work here."""
        for folder in (".", "records", "thermograms", "noisy"):
            for path in (self.directory / folder).glob(".*.????????.part"):
                path.unlink(missing_ok=True)

    def forget(self, trials: Iterable[Trial]) -> None:
        for trial in trials:
            for name in (record_path(trial), simulation_path(trial)):
                (self.directory / name).unlink(missing_ok=True)


def simulation_path(trial: Trial) -> str:
    return f"thermograms/{trial.simulation}.json"


def record_path(trial: Trial) -> str:
    return f"records/{trial.key}.json"


def trial_files(trial: Trial) -> dict[str, str]:
    """The paths of its true thermogram and, with noise, of the logger's record and of the rig as described."""
    files = {"thermogram": f"thermograms/{trial.simulation}.csv"}
    return files | ({"noisy": f"noisy/{trial.name}.csv", "rig": f"noisy/{trial.name}.toml"} if trial.noise else {})
