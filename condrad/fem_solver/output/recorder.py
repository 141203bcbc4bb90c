"""The probes' temperatures at the output times, interpolated between steps."""

import math

import numpy as np

from condrad.arrays import Floats
from condrad.fem_solver.output.probes import stencils
from condrad.fem_solver.stepping.bdf import HIGHEST_ORDER, StepHistory
from condrad.fem_solver.system import System
from condrad.fem_solver.unknowns import ABSENT

_OTHERS = {n: np.nonzero(1 - np.eye(n))[1].reshape(n, n - 1) for n in range(1, HIGHEST_ORDER + 2)}
"""Of n nodes, those besides each."""


def _interpolation(nodes: list[float], times: Floats) -> Floats:
    """Lagrange's weights with a row for each time, in a few array operations."""
    scales = [math.prod([node - other for other in nodes if other != node]) for node in nodes]
    return (times[:, None] - nodes).take(_OTHERS[len(nodes)], axis=1).prod(axis=2) / scales


class Recorder:
    """Each rank sums over the unknowns that it owns, so nothing is exchanged until the record is asked for."""

    def __init__(self, system: System, times: Floats) -> None:
        """Collective."""
        space, unknowns = system.space, system.unknowns
        self._comm, self._times = system.comm, times
        numbers: dict[str, np.ndarray] = {}
        for name, own in unknowns.temperature.items():
            numbers[name] = space.with_ghosts(np.where(own == ABSENT, ABSENT, unknowns.start + own).astype(np.int64))
        parts = [
            (probe, numbers[region][nodes], basis)
            for probe, region, nodes, basis in stencils(space, system.problem.probes)
        ]
        everyones = [stencil for part in self._comm.allgather(parts) for stencil in part]
        wanted = np.unique(np.concatenate([number for _, number, _ in everyones]))
        weights = np.zeros((len(wanted), len(system.problem.probes)))
        for probe, number, basis in everyones:
            weights[wanted.searchsorted(number), probe] += basis
        own = (unknowns.start <= wanted) & (wanted < unknowns.start + unknowns.count)
        self._unknowns, self._weights = wanted[own] - unknowns.start, weights[own]
        self._rises = np.zeros((len(times), weights.shape[1]))
        self.count = 0

    def record(self, past: StepHistory, order: int) -> None:
        """The outputs up to the newest time."""
        end = int(self._times.searchsorted(past.times[0], side="right"))
        if end > self.count:
            nodes = past.times[: order + 1]
            values = past.states[: len(nodes)].take(self._unknowns, axis=1) @ self._weights
            self._rises[self.count : end] = _interpolation(nodes, self._times[self.count : end]) @ values
            self.count = end

    def at_probes(self, state: Floats) -> Floats:
        """Collective."""
        return self._comm.allreduce(state[self._unknowns] @ self._weights)

    def rises(self) -> Floats:
        """Collective. A row for each output so far, and a column for each probe."""
        return self._comm.allreduce(self._rises[: self.count].copy())

    def restore(self, rises: Floats) -> None:
        self.count = len(rises)
        self._rises[: self.count] = rises if self._comm.rank == 0 else 0.0
