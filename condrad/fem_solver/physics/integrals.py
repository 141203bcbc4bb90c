"""The kinds of integral in the weak form, each turned into a matrix times a function of the unknowns at its nodes.

`dx` and `ds` are the mass matrices of a region and of faces, and `stiffness` is the matrix of ∫ ∇u·∇v dx.
"""

from condrad.cases.histories import History
from condrad.cases.problem import Source, Wall
from condrad.fem_solver.physics.nodal import Linear, Nodal
from condrad.fem_solver.physics.terms import (
    ClearDiffusion,
    Dirichlet,
    Exchange,
    Load,
    Part,
    Potential,
    Storage,
    SurfaceLoss,
)
from condrad.fem_solver.physics.variables import Field, Variables, Weighting
from condrad.fem_solver.physics.varying import VaryingDiffusion
from condrad.fem_solver.space import Block, Space


def storage(enthalpy: Nodal, field: Field, test: Weighting, dx: Block) -> Part:
    return Storage(dx, test.on(dx), [field.on(dx)], enthalpy)


def diffusion(potential: Nodal, field: Field, test: Weighting, stiffness: Block) -> Part:
    return Potential(stiffness, test.on(stiffness), [field.on(stiffness)], potential)


def radiative_diffusion(
    coefficient: Nodal,
    temperature: Field,
    incident: Field,
    test: Weighting,
    stiffness: Block,
    variables: Variables,
    nearly_clear: bool,
) -> Part:
    """Collective."""
    rows, inputs = test.on(stiffness), incident.on(stiffness)
    if isinstance(coefficient, Linear):
        return (ClearDiffusion if nearly_clear else Potential)(stiffness, rows, [inputs], coefficient)
    rise = temperature.on(stiffness)
    return VaryingDiffusion(stiffness, rows, inputs, rise, coefficient, variables.unknowns, variables.space.comm)


def exchange(
    coefficient: Nodal,
    incident: Field,
    emission: Nodal,
    temperature: Field,
    test: Weighting,
    measure: Block,
    regularisation: float = 0.0,
) -> Part:
    inputs = [incident.on(measure), temperature.on(measure)]
    return Exchange(measure, test.on(measure), inputs, coefficient, emission, regularisation)


def contact(resistance: float, first: Field, second: Field, test: Weighting, ds: Block) -> Part:
    return exchange(Linear(1 / resistance), first, Linear(1.0), second, test, ds)


def source(given: Source, parts: list[tuple[Weighting, Block]], space: Space) -> list[Part]:
    """Collective. A power is spread over all `parts`, and over their mirror images if the mesh has any."""
    volume = space.comm.allreduce(sum(dx.row_sums.sum() for _, dx in parts)) / space.mesh.fraction
    history, factor = (given.power, 1 / volume) if given.power else (given.density, 1.0)
    assert history is not None
    return [Load(dx, test.on(dx), [], None, history, factor, space.points[dx.nodes]) for test, dx in parts]


def flux(history: History, test: Weighting, ds: Block, space: Space, wall_name: str) -> Part:
    return Load(ds, test.on(ds), [], wall_name, history, 1.0, space.points[ds.nodes])


def surface_loss(wall: Wall, initial: float, field: Field, test: Weighting, ds: Block, wall_name: str) -> Part:
    return SurfaceLoss(ds, test.on(ds), [field.on(ds)], wall_name, wall, initial)


def dirichlet(history: History, field: Field, ds: Block, space: Space, wall_name: str) -> Part:
    return Dirichlet(field.on(ds), history, space.points[ds.nodes], wall_name, ds.row_sums)
