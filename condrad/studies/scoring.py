"""Scoring anyone's table of estimates against a benchmark set."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from condrad.arrays import Floats
from condrad.cases.case import check_format
from condrad.errors import InputError, suggest
from condrad.estimation.estimate import unit_of
from condrad.files import read_bytes
from condrad.studies.manifest import FORMAT
from condrad.studies.store import checksum
from condrad.tables.headings import tidy
from condrad.tables.table import DataTable, read_table

LARGEST_MANIFEST_BYTES = 500_000_000
QUANTITIES = (
    "conductivity", "effective_conductivity", "volumetric_heat_capacity", "diffusivity", "absorption", "extinction",
)  # fmt: skip
_NAME = re.compile(r"case-[0-9a-f]{16}", re.I)


@dataclass(frozen=True)
class _Truth:
    rig: str
    initial_temperature: float
    columns: Mapping[str, Floats]


@dataclass(frozen=True)
class Score:
    """One method's estimates of one quantity on one rig, from `answered` of that rig's `cases`.

    `covered_percent` is the share of the estimates with an uncertainty that lie within 1.96 of it from the truth.
    """

    method: str
    rig: str
    quantity: str
    answered: int
    cases: int
    mean_bias_percent: float
    median_error_percent: float
    worst_bias_percent: float
    worst_case: str
    within_tolerance_percent: float
    covered_percent: float | None


def _read_manifest(path: Path) -> dict[str, _Truth]:
    """Refuses a set in which a file has changed. Files that are not there are not needed."""
    content = read_bytes(path, LARGEST_MANIFEST_BYTES)
    truths = {}
    try:
        manifest = json.loads(content)
        check_format(manifest, FORMAT)
        for name, entry in manifest["cases"].items():
            columns = {key: np.array(column, dtype=float) for key, column in entry["truth"].items()}
            if any(
                c.shape != (len(columns["temperature_K"]),) or not np.isfinite([*c, c[0]]).all()
                for c in columns.values()
            ):
                raise ValueError
            truths[name] = _Truth(str(entry["rig"]), float(entry["initial_temperature_K"]), columns)
            for file in entry["files"].values():
                if (stored := path.parent / file["path"]).is_file() and checksum(stored) != file["sha256"]:
                    raise InputError(
                        f"{file['path']} has changed since the set was made. Restore it, or rerun the study."
                    )
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise InputError(f"{path} is not a benchmark's manifest. A study with [noise] writes one.") from None
    return truths


def _column(table: DataTable, *names: str) -> int | None:
    """The position, from 1, of the column with the first of these names, in any case and with spaces or not."""
    spelt = [re.sub(r"[\s_-]+", "_", name.casefold()) for name in table.names]
    for name in filter(spelt.__contains__, names):
        if spelt.count(name) > 1:
            raise InputError(f"{table.path} has two columns named {name}. Keep one.")
        return spelt.index(name) + 1
    return None


def _numbers(table: DataTable, name: str, unit: str) -> Floats:
    if (column := _column(table, name)) is None:
        return np.full(len(table), np.nan)
    if name.endswith("_std"):  # Spelt Std, it would be taken for hours.
        headings = tuple(replace(one, text=re.sub("(?i)std", "std", one.text)) for one in table.headings)
        table = replace(table, headings=headings)
    return table.numbers(column, unit)


def _case_names(table: DataTable, truths: Mapping[str, _Truth]) -> list[str]:
    """A case is named by itself, or by the path of its noisy record."""
    if (column := _column(table, "case", "file")) is None:
        raise InputError(f"{table.path} has no column 'case'. Add one, with the name of each row's noisy record.")
    names = []
    for line, cell in zip(table.lines, table.text(column), strict=True):
        names.append(found[0].lower() if (found := _NAME.search(cell)) else cell)
        if names[-1] not in truths:
            cure = suggest(cell[:80], list(truths)[:3])
            raise InputError(f"{table.path}: line {line}: the set has no case '{cell[:80]}'. {cure}")
    return names


def _errors(
    table: DataTable, truths: Mapping[str, _Truth]
) -> Iterator[tuple[tuple[str, str, str], tuple[str, float, float]]]:
    """For each estimate: its method, rig and quantity; and its case, relative error and relative uncertainty."""
    names, column = _case_names(table, truths), _column(table, "fit", "method")
    methods = [tidy(cell).casefold() for cell in table.text(column)] if column else [""] * len(table)
    temperatures = _numbers(table, "temperature", "K")
    if not _column(table, "temperature"):
        temperatures = np.array([truths[name].initial_temperature for name in names])
    values = {quantity: _numbers(table, quantity, unit_of(quantity)) for quantity in QUANTITIES}
    for quantity, estimates in values.items():
        stds = _numbers(table, f"{quantity}_std", unit_of(quantity))
        for row in np.flatnonzero(np.isfinite(estimates)):
            truth = truths[names[row]]
            at, known = temperatures[row], truth.columns["temperature_K"]
            if not known[0] - 1 <= at <= known[-1] + 1:
                fault = "the temperature is missing" if np.isnan(at) else f"{at:g} K was not reached"
                reached = f"the record went from {known[0]:.1f} to {known[-1]:.1f} K"
                raise InputError(f"{table.path}: line {table.lines[row]}: {fault}; {reached}.")
            # A conductivity that stands alone is all that its method saw, radiation included.
            alone = (
                quantity == "conductivity"
                and np.isnan(values["effective_conductivity"][row])
                and np.isnan(values["extinction"][row])
            )
            if (column_of_truth := truth.columns.get("effective_conductivity" if alone else quantity)) is None:
                continue
            if true := float(np.interp(at, known, column_of_truth)):
                yield (methods[row], truth.rig, quantity), (names[row], estimates[row] / true - 1, stds[row] / true)


def score(estimates: Path, benchmark: Path, tolerance_percent: float = 2.0, decimal: str | None = None) -> list[Score]:
    """`benchmark` is a set's directory or its manifest."""
    if not 0 < tolerance_percent <= 100:
        raise InputError(f"the tolerance is {tolerance_percent:g} %. Give one above 0 and up to 100.")
    truths = _read_manifest(benchmark / "manifest.json" if benchmark.is_dir() else benchmark)
    groups: dict[tuple[str, str, str], list[Any]] = defaultdict(list)
    table = read_table(estimates, decimal=decimal)
    if table.stray_lines:
        raise InputError(f"{estimates}: line {table.stray_lines[0]} is not like the other rows. Correct it.")
    for key, entry in _errors(table, truths):
        groups[key].append(entry)
    if not groups:
        raise InputError(f"{estimates} holds no estimate to score. Head its columns with: {', '.join(QUANTITIES)}.")
    scores = []
    for (method, rig, quantity), entries in sorted(groups.items()):
        names, *numbers = zip(*entries, strict=True)
        biases, stds = 100 * np.array(numbers).clip(-1e100, 1e100)
        errors, stated = np.abs(biases), np.isfinite(stds)
        scores.append(
            Score(
                method,
                rig,
                quantity,
                answered=len(set(names)),
                cases=sum(truth.rig == rig for truth in truths.values()),
                mean_bias_percent=float(biases.mean()),
                median_error_percent=float(np.median(errors)),
                worst_bias_percent=float(biases[errors.argmax()]),
                worst_case=names[errors.argmax()],
                within_tolerance_percent=100 * float(np.mean(errors <= tolerance_percent)),
                covered_percent=100 * float(np.mean(errors[stated] <= 1.96 * stds[stated])) if stated.any() else None,
            )
        )
    return scores
