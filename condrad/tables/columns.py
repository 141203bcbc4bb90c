"""Columns of known quantities from a user's table, in SI."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from condrad.arrays import Floats
from condrad.errors import InputError
from condrad.tables.headings import Heading
from condrad.tables.notes import Guess, naming, warn_of_guesses
from condrad.tables.quantities import stated_size
from condrad.tables.rows import some_lines
from condrad.tables.table import DataTable
from condrad.tables.time_axis import TimeAxis

_DOUBT = re.compile(r"(?<![a-z])(?:std|sd|err|unc)|±|\+/-", re.I)


@dataclass(frozen=True)
class Sought:
    """A quantity to find: the pattern of its `names`, its SI `unit`, and the column if one is `given`."""

    names: str
    unit: str
    given: str | int | None = None

    def is_named_in(self, heading: Heading) -> bool:
        return bool(
            heading.text
            and any(re.search(self.names, name, re.I) for name in (heading.name, heading.stem))
            and not _DOUBT.search(heading.text)
        )

    def fits(self, heading: Heading) -> bool:
        return bool(self.unit) and stated_size(heading, self.unit) is not None


def named_columns(table: DataTable, sought: Mapping[str, Sought]) -> dict[str, int]:
    """The positions, from 1, of the quantities that are given or headed. A heading may not belie what is given."""
    found = {}
    for word, quantity in sought.items():
        if quantity.given is not None:
            heading = table.headings[index := table.index(quantity.given)]
            others = [other for other, rival in sought.items() if rival.is_named_in(heading) and len(heading.name) > 5]
            if others and word not in others:
                cause = f"is headed as the {others[0]}, but is given as the {word}"
                raise InputError(f"{table.path}: {table.listed([index])} {cause}. Correct the one or the other.")
            found[word] = index + 1
    for word, quantity in sought.items():
        free = [index for index in range(len(table.headings)) if index + 1 not in found.values()]
        named = [i for i in free if quantity.is_named_in(table.headings[i]) and table.kind(i) == "number"]
        if word not in found and (named := [i for i in named if quantity.fits(table.headings[i])] or named):
            found[word] = _first_of(table, named, word)
    return found


def _first_of(table: DataTable, indices: Sequence[int], word: str) -> int:
    if len(indices) > 1:
        note = f"assumed that the {word} is the first of {table.listed(indices)}; name its column to be sure"
        warn_of_guesses(table.path, [Guess(note)])
    return indices[0] + 1


def find_columns(
    table: DataTable, sought: Mapping[str, Sought], found: Mapping[str, int] | None = None, taken: Collection[int] = ()
) -> list[int]:
    """The position of each quantity, from 1: as given, by its name, by its unit, and last by its place, with a warning.

    `found` are those of `named_columns`, if they are known already. The positions `taken` hold something else.
    """
    found = dict(named_columns(table, sought) if found is None else found)

    def free() -> list[int]:
        left = [index for index in range(len(table.headings)) if index + 1 not in (*found.values(), *taken)]
        left = [index for index in left if table.kind(index) == "number"]
        return [i for i in left if not (table.headings[i].names_counter or _DOUBT.search(table.headings[i].text))]

    for word, quantity in sought.items():
        is_alone = sum(other.unit == quantity.unit for key, other in sought.items() if key not in found) == 1
        if word not in found and is_alone and (fit := [i for i in free() if quantity.fits(table.headings[i])]):
            found[word] = _first_of(table, fit, word)
    for word in (word for word in sought if word not in found):
        if not (left := free()):
            raise InputError(f"{table.path}: found no column for the {word}. Add one, or name it.")
        index = next((i for i in left if sought[word].fits(table.headings[i]) or not table.headings[i].unit), left[0])
        if len(left) > 1 or table.headings[index].text:
            note = f"assumed from its place that {table.listed([index])} is the {word}; head it so, or name its column"
            warn_of_guesses(table.path, [Guess(note)])
        found[word] = index + 1
    positions = [found[word] for word in sought]
    if len(set(positions)) < len(positions):
        raise InputError(f"{table.path}: two quantities are in one column; name a column for each.")
    return positions


def numbers_in_si(table: DataTable, column: str | int, unit: str) -> Floats:
    """`DataTable.numbers`, with a warning if the column has no unit, so that SI had to be assumed."""
    values, heading = table.numbers(column, unit), table.parsed(index := table.index(column))[1]
    if unit not in ("", "1", "K") and stated_size(heading, unit) is None:
        warn_of_guesses(table.path, [Guess(f"assumed that {table.listed([index])} is in {unit}, as it gives no unit")])
    return values


def columns_in_si(
    table: DataTable, wanted: Sequence[tuple[str | int, str]], times: TimeAxis | None = None
) -> list[Floats]:
    """The `times` if given, and for each (column, SI unit) that column converted from the unit in its heading.

    "K" asks for an absolute temperature, which needs its unit, "1" for a pure number, which may be in %, and "" for the
    numbers as written. Rows that lack one of the values are dropped with a CondradWarning.
    """
    with naming(table.path):
        columns = [times.seconds] if times else []
        columns += [numbers_in_si(table, column, unit) for column, unit in wanted]
        whole = np.isfinite(columns).all(axis=0)
        if not whole.any():
            raise InputError(f"no row has numbers in {table.listed([table.index(column) for column, _ in wanted])}.")
    notes = list(times.notes if times else ())
    if dropped := sorted([*table.lines[~whole].tolist(), *table.stray_lines]):
        notes.append(Guess(f"skipped {some_lines(dropped)}, where a value is missing"))
    warn_of_guesses(table.path, notes)
    return [column[whole] for column in columns]
