"""Reading what the releases stored, without condrad's own readers, and comparing it with today's."""

import csv
import json
from pathlib import Path

import numpy as np

RELEASES = sorted(path for path in (Path(__file__).parent / "releases").iterdir() if path.is_dir())
# What each `accuracy` promises, as a share of the peak rise. Two sound runs may differ by twice that.
ACCURACIES = {"draft": 1e-2, "normal": 1e-3, "fine": 1e-4}


def names(pattern):
    """The names of the files or folders that match, in any release."""
    return sorted({path.name for release in RELEASES for path in release.glob(pattern)})


def document(path):
    return json.loads(Path(path).read_text())


def rows(path):
    return list(csv.DictReader(line for line in Path(path).read_text().splitlines() if not line.startswith("#")))


def columns(path):
    table = rows(path)
    return {name: np.array([float(row[name]) for row in table]) for name in table[0]}


def contents(directory, pattern):
    return {path.relative_to(directory): path.read_bytes() for path in Path(directory).glob(pattern)}


def outline(value, key=""):
    """Every key of a JSON document, with the kind of its value unless that is null."""
    if isinstance(value, dict):
        return {key}.union(*(outline(item, f"{key}.{name}") for name, item in value.items()))
    if isinstance(value, list):
        # Whether there is a warning or a note is no promise, so the items count only if they are tables.
        return {key, f"{key}[]"}.union(*(outline(item, f"{key}[]") for item in value if isinstance(item, dict)))
    kind = {bool: "flag", str: "text", int: "number", float: "number"}.get(type(value))
    return {key, f"{key}: {kind}"} if kind else {key}


def assert_keys_kept(new, old):
    assert sorted(outline(old) - outline(new)) == []
    assert new.get("format") == old.get("format")


def assert_same_thermogram(new_path, old_path, accuracy):
    new, old = columns(new_path), columns(old_path)
    assert list(new) == list(old)
    assert np.array_equal(new.pop("time_s"), old.pop("time_s"))
    for name, then in old.items():
        assert np.abs(new[name] - then).max() <= 2 * ACCURACIES[accuracy] * np.abs(then - then[0]).max(), name
