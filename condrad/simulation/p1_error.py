"""How wrong P1 is for a case."""

import numpy as np
from mpi4py import MPI

from condrad.cases.case import Case
from condrad.errors import InputError, KeyedError
from condrad.simulation.run import preflight, simulate

_MODELS = ("p1", "discrete-ordinates")


def one_dimensional_pair(case: Case) -> list[Case]:
    """The case in 1D with P1 and with discrete ordinates: without bodies, sides or ends, which 1D cannot hold."""
    if (rig := case.rig.one_dimensional()) is None:
        raise InputError("--p1-error needs a 1D form of the case, which a mesh of your own has only if it is 1D")
    solver = {"accuracy": "fine" if case.solver.accuracy == "fine" else "normal"}
    table = case.to_table() | {"rig": rig, "solver": solver, "output": {}, "uncertainty": {}}
    pair = [Case.from_table(table | {"radiation": {"model": model}}) for model in _MODELS]
    try:
        for variant in pair:
            preflight(variant)
    except KeyedError as error:
        raise InputError(f"--p1-error solves the case in 1D with both models, and cannot: {error}") from None
    return pair


def p1_error(case: Case) -> dict[str, float]:
    """For each sensor, P1's largest departure from discrete ordinates, with its sign, over the peak rise."""
    approximate, exact = (simulate(variant, MPI.COMM_SELF).thermogram for variant in one_dimensional_pair(case))
    errors = {}
    for name in exact.sensors:
        difference, peak = approximate[name] - exact[name], np.abs(exact[name] - exact[name][0]).max()
        errors[name] = float(difference[np.abs(difference).argmax()] / peak) if peak else 0.0
    return errors
