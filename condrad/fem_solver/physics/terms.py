"""The terms of the equations. Each is a matrix, assembled once, times a function of the unknowns at each node."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from condrad.arrays import Floats, Integers
from condrad.cases.histories import History
from condrad.cases.problem import Wall
from condrad.fem_solver.physics.nodal import Nodal
from condrad.fem_solver.space import Block
from condrad.materials.laws import STEFAN_BOLTZMANN

type Rows = Sequence[tuple[Integers, float]]
"""The equations that a term is added to, one for each node of its block or ABSENT, and with which sign."""


@dataclass(eq=False)
class Term:
    """`inputs` are the unknowns that it depends on, one array for each argument."""

    block: Block
    rows: Rows
    inputs: Sequence[Integers]

    def value(self, state: Floats, time: float) -> Any:
        raise NotImplementedError

    def slopes(self, state: Floats, time: float) -> Sequence[Any]:
        """The derivative by each input."""
        return ()


@dataclass(eq=False)
class Potential(Term):
    """function(input): what diffuses, if the block is a stiffness."""

    function: Nodal

    def value(self, state: Floats, time: float) -> Any:
        return self.function(state[self.inputs[0]])

    def slopes(self, state: Floats, time: float) -> Sequence[Any]:
        return (self.function.slope(state[self.inputs[0]]),)


class Storage(Potential):
    """An enthalpy, whose rate of change enters the equations."""


@dataclass(eq=False)
class Exchange(Term):
    """coefficient(second) (first - emission(second)): absorption, Marshak's condition, or a contact.

    The coefficient is the slope of `conductance`. `anchor` is added to the slope by the first input alone, where
    it keeps the matrix regular without changing the solution.
    """

    conductance: Nodal
    emission: Nodal
    anchor: float = 0.0

    def value(self, state: Floats, time: float) -> Any:
        rise = state[self.inputs[1]]
        return self.conductance.slope(rise) * (state[self.inputs[0]] - self.emission(rise))

    def slopes(self, state: Floats, time: float) -> Sequence[Any]:
        rise = state[self.inputs[1]]
        coefficient = self.conductance.slope(rise)
        return coefficient + self.anchor, -coefficient * self.emission.slope(rise)


class Loss(Term):
    """Heat that leaves the body, for a unit of the block's volume or area."""


@dataclass(eq=False)
class Release(Loss):
    """A source: `factor` times a history."""

    history: History
    factor: float
    points: Floats

    def value(self, state: Floats, time: float) -> Any:
        return -self.factor * self.history.at(time, self.points)


@dataclass(eq=False)
class Cooling(Loss):
    """Convection and radiation from a wall."""

    wall: Wall
    initial: float

    def _film(self, time: float) -> Any:
        return self.wall.heat_transfer_coefficient.at(time) if self.wall.heat_transfer_coefficient else 0.0

    def value(self, state: Floats, time: float) -> Any:
        wall, rise = self.wall, state[self.inputs[0]]
        loss = self._film(time) * (rise - (wall.ambient.at(time) - self.initial if wall.ambient else 0.0))
        if wall.surroundings is None:
            return loss
        own, far = self.initial + rise, wall.surroundings.at(time)
        difference = (rise - (far - self.initial)) * (own + far) * (own**2 + far**2)
        return loss + wall.outward_emissivity * STEFAN_BOLTZMANN * difference

    def slopes(self, state: Floats, time: float) -> Sequence[Any]:
        emissivity = self.wall.outward_emissivity if self.wall.surroundings else 0.0
        return (self._film(time) + 4 * emissivity * STEFAN_BOLTZMANN * (self.initial + state[self.inputs[0]]) ** 3,)


@dataclass(eq=False)
class Held:
    """The unknowns of a wall that is held at a temperature."""

    unknowns: Integers
    temperature: History
    points: Floats
