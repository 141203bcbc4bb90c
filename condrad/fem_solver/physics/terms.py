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


@dataclass(eq=False)
class ClearDiffusion(Potential):
    """-div(D grad g) for a huge D. A uniform `level` is taken off g first, or its round-off would swamp the walls."""

    level: float = 0.0

    def value(self, state: Floats, time: float) -> Any:
        return self.function(state[self.inputs[0]] - self.level)


class Storage(Potential):
    """An enthalpy, whose rate of change enters the equations."""


@dataclass(eq=False)
class Exchange(Term):
    """coefficient(second) (first - emission(second)): absorption, Marshak's condition, or a contact.

    The coefficient is the slope of `conductance`. `regularisation` is added to the slope by the first input alone,
    where it keeps the matrix regular without changing the solution.
    """

    conductance: Nodal
    emission: Nodal
    regularisation: float = 0.0

    def value(self, state: Floats, time: float) -> Any:
        rise = state[self.inputs[1]]
        return self.conductance.slope(rise) * (state[self.inputs[0]] - self.emission(rise))

    def slopes(self, state: Floats, time: float) -> Sequence[Any]:
        rise = state[self.inputs[1]]
        coefficient = self.conductance.slope(rise)
        return coefficient + self.regularisation, -coefficient * self.emission.slope(rise)


@dataclass(eq=False)
class External(Term):
    """Heat that leaves the body, for a unit of the block's area on the wall `wall_name`, or of its volume if None."""

    wall_name: str | None

    def level(self, time: float) -> Any:
        """What drives it: a power or a flux, or the rise of the ambient."""
        raise NotImplementedError

    def gain(self) -> float:
        """The heat that enters at the start, for a unit of the level."""
        raise NotImplementedError


@dataclass(eq=False)
class Load(External):
    """A source: `factor` times a history, or times its `delivered` rate over a step, if that is set."""

    history: History
    factor: float
    points: Floats
    delivered: float | None = None

    def level(self, time: float) -> Any:
        return self.history.at(time, self.points) if self.delivered is None else self.delivered

    def gain(self) -> float:
        return self.factor

    def value(self, state: Floats, time: float) -> Any:
        return -self.factor * self.level(time)


@dataclass(eq=False)
class SurfaceLoss(External):
    """Convection and radiation from a wall."""

    wall: Wall
    initial: float

    def _film(self, time: float) -> Any:
        return self.wall.heat_transfer_coefficient.at(time) if self.wall.heat_transfer_coefficient else 0.0

    def level(self, time: float) -> Any:
        return self.wall.ambient.at(time) - self.initial if self.wall.ambient else 0.0

    def gain(self) -> float:
        return self._film(0.0)

    def value(self, state: Floats, time: float) -> Any:
        wall, rise = self.wall, state[self.inputs[0]]
        loss = self._film(time) * (rise - self.level(time))
        if wall.surroundings is None:
            return loss
        own, far = self.initial + rise, wall.surroundings.at(time)
        difference = (rise - (far - self.initial)) * (own + far) * (own**2 + far**2)
        return loss + wall.outward_emissivity * STEFAN_BOLTZMANN * difference

    def slopes(self, state: Floats, time: float) -> Sequence[Any]:
        emissivity = self.wall.outward_emissivity if self.wall.surroundings else 0.0
        return (self._film(time) + 4 * emissivity * STEFAN_BOLTZMANN * (self.initial + state[self.inputs[0]]) ** 3,)


@dataclass(eq=False)
class Dirichlet:
    """The unknowns of a wall that is held at a temperature."""

    unknowns: Integers
    temperature: History
    points: Floats
    wall_name: str
    areas: Floats


class Operator:
    """A term that is no fixed matrix times a nodal function. Its methods are collective, except `nodal`."""

    def nodal(self, state: Floats) -> Any:
        """What `add_residual` needs. It may raise an OutOfRangeError."""
        raise NotImplementedError

    def add_residual(self, nodal: Any, residual: Any) -> None:
        """Add the heat that each equation loses, in watts, to a PETSc vector."""
        raise NotImplementedError

    def jacobian(self, state: Floats, time: float, shift: float) -> Any:
        """A new PETSc matrix, always of one pattern, that the caller destroys; or None if it is not sparse."""
        return None

    def destroy(self) -> None:
        """Free its PETSc objects."""


type Part = Term | Dirichlet | Operator
