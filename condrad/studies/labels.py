"""The swept keys of a study in words: their units, and short descriptions of sets of cases."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

from condrad.cases.schema import fields
from condrad.errors import InputError
from condrad.materials.quantities import QUANTITIES
from condrad.postprocess.rig_table import entries
from condrad.studies.instrument import Noise
from condrad.studies.sweep import Scale, leaves
from condrad.studies.trials import Trial
from condrad.units import to_si

_SI_UNITS = (
    "1", "m", "s", "K", "K/s", "W", "W/m", "W/m^2", "W/m^3", "W/(m K)", "W/(m^2 K)", "J/(m^3 K)", "J/(kg K)", "kg/m^3",
    "1/m", "1/K", "Pa", "J", "m^2 K/W", "K m/W",
)  # fmt: skip
_NOISE_UNITS = {f"noise.{key.name}": getattr(key.metadata["read"], "unit", "1") for key in fields(Noise)}
_NOISE_UNITS["noise.misplacement"] = "m"
_MOST_TERMS = 6
_MOST_KEYS = 6
"""Describing a set of cases tries every subset of the keys, and more than this make no readable sentence."""


def is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _written_unit(key: str, value: Any) -> str | None:
    """The SI unit of the same kind as the one in which the user wrote a value."""
    scale = Scale.of(key, value)
    if scale.absolute:
        return "K"
    for unit in _SI_UNITS if scale.unit else ():
        try:
            to_si(value, unit)
        except InputError:
            continue
        return unit
    return None


def swept_units(trials: Sequence[Trial]) -> dict[str, str]:
    """The SI unit of each swept key that holds numbers, as far as the case, the user or a model gives one."""
    units: dict[str, str] = {}
    for trial in trials:
        for key, value in (leaf for step in trial.steps for leaf in leaves(step, "")):
            if key not in units and is_number(trial.swept.get(key)):
                known = {name[1:].removesuffix(".distance"): unit for name, _, unit in entries("", trial.case)}
                name = key.removeprefix("uncertainty.").removesuffix(".distance")
                own = known.get(name) or _NOISE_UNITS.get(".".join(key.split(".")[:2]))
                argument = getattr(QUANTITIES.get(key.rpartition(".")[2]), "unit", "1")
                units[key] = _written_unit(key, value) or own or argument
    return units


@dataclass(frozen=True)
class Labels:
    """Writes values with the `units` of their keys, in plain text that a study file would take."""

    units: Mapping[str, str]

    def value(self, key: str, value: Any, digits: int = 6) -> str:
        if not is_number(value):
            return str(value)
        unit = self.units.get(key, "1")
        value, unit = (1e3 * value, "mm") if unit == "m" else (value, unit)
        return f"{float(f'{value:.{digits}g}'):g}" + ("" if unit == "1" else f" {unit}")

    def setting(self, key: str, value: Any) -> str:
        return f"{key} {self.value(key, value)}"

    def settings(self, values: Mapping[str, Any]) -> str:
        return ", ".join(self.setting(key, value) for key, value in values.items() if value is not None)

    def which(self, chosen: Sequence[Mapping[str, Any]], others: Sequence[Mapping[str, Any]]) -> str:
        """The `chosen` cases by the fewest settings that none of the `others` has. Cases are their swept values."""
        every = [*chosen, *others]
        keys = [key for key in every[0] if any(case.get(key) != every[0][key] for case in every)]
        terms: list[str] = []
        left = list(chosen)
        sizes = range(1, len(keys) + 1) if len(keys) <= _MOST_KEYS else ()
        subsets = [some for size in sizes for some in combinations(keys, size)]
        barred = {some: {tuple(map(case.get, some)) for case in others} for some in subsets}
        while left and len(terms) < _MOST_TERMS:
            covers: Counter[tuple[Any, ...]] = Counter()
            for some in subsets:
                for case in left:
                    if (values := tuple(map(case.get, some))) not in barred[some] and None not in values:
                        covers[some, values] += 1
            if not covers:
                break
            some, values = max(covers, key=covers.__getitem__)
            terms.append(self.settings(dict(zip(some, values, strict=True))))
            left = [case for case in left if tuple(map(case.get, some)) != values]
        if left:
            terms.append(f"{f'and {len(left)} more, which' if terms else 'those that'} results.csv shows")
        return "; ".join(terms)
