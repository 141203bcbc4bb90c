"""The steady state of a problem: what drives it, and whether there is one."""

from dataclasses import replace
from typing import Any

from condrad.cases.histories import History
from condrad.cases.problem import Problem, Wall
from condrad.cases.schema import DURATION, Description, Quantity, fields
from condrad.errors import InputError, KeyedError


class Steady(float):
    """The duration "steady". As a number it is the nominal time of the thermogram's last row."""

    def to_table(self) -> str:
        return "steady"


STEADY = Steady(DURATION.most)
CURE = "a temperature, a heat_transfer_coefficient or surroundings under rig.walls, or give the duration in seconds"


class _DurationOrSteady(Quantity):
    def __call__(self, value: Any) -> float:
        if isinstance(value, Steady) or (isinstance(value, str) and value.strip().lower() == "steady"):
            return STEADY
        if isinstance(value, str) and not any(letter.isdigit() for letter in value):
            raise InputError(f'\'{value[:40]}\' is not known; give a time such as "600 s", or "steady"')
        return super().__call__(value)


duration_or_steady = _DurationOrSteady(DURATION.unit, DURATION.least, DURATION.most)


def sets_the_level(wall: Wall) -> bool:
    """Whether the wall ties the body to a temperature, once its histories have ended."""
    film = wall.heat_transfer_coefficient
    return bool(wall.temperature or (film and film.values[-1] > 0) or (wall.surroundings and wall.outward_emissivity))


def settled(problem: Problem) -> Problem:
    """The problem with each history at its last value. Refuses one that has no steady state."""
    if not any(map(sets_the_level, problem.walls.values())):
        raise KeyedError("duration", f'there is no "steady" state, since no wall is held or cooled; give a wall {CURE}')
    return replace(
        problem,
        walls={name: _at_last_values(wall) for name, wall in problem.walls.items()},
        sources={name: _at_last_values(source) for name, source in problem.sources.items()},
    )


def _at_last_values[D: Description](driver: D) -> D:
    histories = {key.name: value for key in fields(driver) if isinstance(value := getattr(driver, key.name), History)}
    changes = {name: History((0.0,), old.values[-1:]) for name, old in histories.items() if len(old.times) > 1}
    return replace(driver, **changes)  # type: ignore[type-var]
