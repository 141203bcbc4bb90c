"""The terms of P1 radiation with Marshak walls, in g = (G - E0)/(16 n^2 sigma scale^3).

    (D grad G, grad w) + (ka (G - E), w) + <m (G - E), w> = 0,    D = 1/(3 beta),  m = eps/(2 (2 - eps))

and the last two terms heat the medium and the wall. In a thick medium they are huge and nearly cancel, so there
this equation is added to the energy equation of its node, which removes them from it exactly. In a nearly clear one
the first term is the huge one, and the equations stay apart.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from condrad.arrays import Floats, Integers
from condrad.cases.material import SpectralBand
from condrad.cases.problem import Problem
from condrad.fem_solver.physics.nodal import Linear, Nodal, Tabulator
from condrad.fem_solver.physics.spectrum import SharedBand, emission_scale
from condrad.fem_solver.physics.terms import Exchange, Potential, Rows, Term
from condrad.fem_solver.space import Block, Space
from condrad.fem_solver.unknowns import ABSENT, Unknowns
from condrad.materials.laws import Constant, scaled, value_at

CLEAREST = 3e-6
"""The least optical thickness of the whole mesh: clearer than this changes nothing but the round-off."""
_CLEAR_RATIO = 1e4
"""The kr/kc above which the equations stay apart."""


@dataclass(eq=False)
class ClearDiffusion(Potential):
    """-div(D grad g) for a huge D. A uniform `level` is taken off g first, or its round-off would swamp the walls."""

    level: float = 0.0

    def value(self, state: Floats, time: float) -> Any:
        return self.function(state[self.inputs[0]] - self.level)


@dataclass(eq=False)
class VaryingDiffusion(Term):
    """-div(D(T) grad g), with D the slope of `diffusion` at the unknowns `rise`.

    It is no matrix times a nodal function. Here it only holds its place; `varying` applies it.
    """

    diffusion: Nodal
    rise: Integers

    def coefficient(self, state: Floats) -> Any:
        return self.diffusion.slope(state[self.rise])

    def value(self, state: Floats, time: float) -> Any:
        return 0.0

    def slopes(self, state: Floats, time: float) -> Sequence[Any]:
        return (0.0,)


def p1_terms(
    space: Space, unknowns: Unknowns, problem: Problem, bands: list[SharedBand], integral: Tabulator
) -> Iterator[Term]:
    """Collective."""
    size = float(np.ptp(space.mesh.points, axis=0).max())
    for band, radiation in zip(bands, unknowns.radiation, strict=True):
        hosts = np.full(space.node_count, ABSENT)
        diffusion = {name: diffusion_of(problem, name, optics, size, integral) for name, optics in band.optics.items()}
        nearly_clear = [
            name
            for name, (_, typical) in diffusion.items()
            if typical > _CLEAR_RATIO * value_at(problem.regions[name].conductivity_along(0), integral.initial)
        ]
        for name in band.optics:
            hosts = np.where(hosts == ABSENT, unknowns.temperature[name], hosts)
        for name in nearly_clear:
            hosts[unknowns.temperature[name] != ABSENT] = ABSENT

        for name, optics in band.optics.items():
            scale = emission_scale(problem.regions[name], integral.scale)
            function, typical = diffusion[name]
            block = space.stiffness(name)
            incident, rise = radiation[block.nodes], unknowns.temperature[name][block.nodes]
            rows = [(incident, 1.0), (hosts[block.nodes], 1.0)]
            if isinstance(function, Linear):
                yield (ClearDiffusion if name in nearly_clear else Potential)(block, rows, [incident], function)
            else:
                yield VaryingDiffusion(block, rows, [incident], function, rise)

            absorption = integral(f"the absorption of {name}", scaled(optics.absorption, scale), optics.absorption)
            anchor = 1e-11 * typical / size**2  # With no absorption and mirror walls, G is undetermined.
            rows_of = _exchange_rows(incident, rise, hosts[block.nodes])
            yield Exchange(space.mass(name), rows_of, [incident, rise], absorption, band.emission, anchor)

            for face, owner, emissivity in opaque_faces(space, problem, name):
                incident, rise = radiation[face.nodes], unknowns.temperature[owner][face.nodes]
                marshak = Linear(scale * emissivity / (2 * (2 - emissivity)))
                rows_of = _exchange_rows(incident, rise, hosts[face.nodes])
                yield Exchange(face, rows_of, [incident, rise], marshak, band.emission)


def diffusion_of(
    problem: Problem, name: str, optics: SpectralBand, size: float, integral: Tabulator
) -> tuple[Nodal, float]:
    """The function whose slope is 16 n^2 sigma scale^3 D, and that slope at the start."""
    scale = emission_scale(problem.regions[name], integral.scale)

    def law(temperature: Floats) -> Floats:
        return scale / (3 * np.maximum(optics.extinction(temperature), CLEAREST / size))

    typical = value_at(law, integral.initial)
    if isinstance(optics.absorption, Constant) and isinstance(optics.scattering, Constant):
        return Linear(typical), typical
    return integral(f"the extinction of {name}", law, optics.absorption, optics.scattering), typical


def _exchange_rows(incident: Integers, heated: Integers, hosts: Integers) -> Rows:
    """Radiation loses what `heated` gains, and its equation is added to that of `hosts`."""
    differs = hosts != heated
    return [(incident, 1.0), (np.where(differs, heated, ABSENT), -1.0), (np.where(differs, hosts, ABSENT), 1.0)]


def opaque_faces(space: Space, problem: Problem, region: str) -> Iterator[tuple[Block, str, float]]:
    """Collective. The emitting faces of a participating region, whose temperature each has, and its emissivity."""
    for name, wall in problem.walls.items():
        if wall.inward_emissivity > 0 and (block := space.face_mass(region, wall=name)):
            yield block, region, wall.inward_emissivity
    for name, material in problem.regions.items():
        if not material.spectrum and material.emissivity > 0 and (block := space.face_mass(region, across=name)):
            yield block, name, material.emissivity
