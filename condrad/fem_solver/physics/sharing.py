"""Adding up terms before their matrix is applied, where they share it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from mpi4py import MPI

from condrad.arrays import Floats
from condrad.fem_solver.parallel import largest
from condrad.fem_solver.physics.terms import Potential, Term


@dataclass(eq=False)
class PotentialSum(Term):
    parts: Sequence[Term]

    def value(self, state: Floats, time: float) -> Any:
        return sum(part.value(state, time) for part in self.parts)

    def slopes(self, state: Floats, time: float) -> Sequence[Any]:
        return [slope for part in self.parts for slope in part.slopes(state, time)]


def shared(terms: Sequence[Term], comm: MPI.Comm) -> list[Term]:
    """Collective. Heat and each band's radiation diffuse into the energy equation through one stiffness matrix. Summed
    first, they need it once, which saves a fifth of a grey problem's matrix and up to a third with bands."""
    kept: list[Term] = []
    hosts: dict[int, int] = {}
    for term in terms:
        if type(term) is Potential and (place := hosts.setdefault(id(term.block), len(kept))) < len(kept):
            host, (numbers, sign) = kept[place], term.rows[-1]
            is_same = len(host.rows) == 1 and host.rows[0][1] == sign and np.array_equal(host.rows[0][0], numbers)
            if len(term.rows) > 1 and not largest(comm, not is_same):
                parts = host.parts if isinstance(host, PotentialSum) else [host]
                kept[place] = PotentialSum(host.block, host.rows, [*host.inputs, *term.inputs], [*parts, term])
                term.rows = term.rows[:-1]
        kept.append(term)
    return kept
