"""Keeping Newton's method from leaping to and fro across a peak in the heat capacity, as at a melting point.

A correction that was computed with the low heat capacity beside the peak carries a node far past it, and the next one
carries it back, however short the step. So each node moves only until its enthalpy has changed by as much as the
linearisation expected. This is Swaminathan and Voller's enthalpy update.
"""

import numpy as np

from condrad.arrays import Floats
from condrad.fem_solver.physics.nodal import Integral
from condrad.fem_solver.physics.terms import Storage
from condrad.fem_solver.system import System

_EXCESS = 2.0
"""A node is held back if its enthalpy would change by this many times more than expected."""
_BISECTIONS = 20


def held_back(system: System, state: Floats, change: Floats) -> Floats:
    """What to subtract from the `state` in place of `change`. It may raise an OutOfRangeError on one rank alone."""
    change = change.copy()
    for term in system.terms:
        if isinstance(term, Storage) and isinstance(enthalpy := term.function, Integral):
            nodes = term.inputs[0]
            start = enthalpy(state[nodes])
            expected = np.abs(enthalpy.slope(state[nodes]) * change[nodes])
            leaps = np.abs(enthalpy(state[nodes] - change[nodes]) - start) > _EXCESS * expected
            nodes, start, expected = nodes[leaps], start[leaps], expected[leaps]
            share = np.ones(len(nodes))
            for halving in range(1, _BISECTIONS * len(nodes[:1])):
                shorter = share - 0.5**halving
                suffices = np.abs(enthalpy(state[nodes] - shorter * change[nodes]) - start) >= expected
                share[suffices] = shorter[suffices]
            change[nodes] *= share
    return change
