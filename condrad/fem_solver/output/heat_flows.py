"""The heat that enters through each wall, from the steps to the output times."""

import numpy as np

from condrad.arrays import Floats
from condrad.fem_solver.solve import Integration


def flows_by_step(run: Integration) -> Floats:
    """Collective. A row for each step so far, and a column for each of the mesh's walls and for the sources.

    The steps before a checkpoint that held no flows have NaN.
    """
    state = run.state
    rows = np.full((len(state.schedule), len(run.system.space.mesh.walls) + 1), np.nan)
    if state.flows:
        rows[-len(state.flows) :] = state.flows
    return run.system.comm.allreduce(rows)


def wall_flows(run: Integration, times: Floats) -> Floats:
    """Collective. Into the whole body at `times`, which the run has reached, with a column for each wall.

    Each step's own polynomial serves between its ends. It leaves out a time at which the heating jumped, since the
    flow there is the one from before the jump. At the start nothing flows.
    """
    flows = flows_by_step(run)[:, :-1] / run.system.space.mesh.fraction
    rows = np.zeros((len(times), flows.shape[1]))
    if not len(flows):
        return rows
    ends, orders = (np.array(column) for column in zip(*run.state.schedule, strict=True))
    jumps = np.union1d([0.0], [time for history in run.system.problem.histories() for time in history.jumps])
    steps = ends.searchsorted(times)
    firsts = ends.searchsorted(jumps[(jumps.searchsorted(times) - 1).clip(0)], side="right")
    counts = np.where(times > 0, np.minimum(orders[steps], steps - firsts) + 1, 0)
    counts[times == ends[steps]] = 1
    for count in np.unique(counts):
        own = counts == count
        nodes = steps[own] - np.arange(count)[:, None]
        for number, node in enumerate(nodes):
            others = ends[np.delete(nodes, number, axis=0)]
            rows[own] += ((times[own] - others) / (ends[node] - others)).prod(axis=0)[:, None] * flows[node]
    return rows
