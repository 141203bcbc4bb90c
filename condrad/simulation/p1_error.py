"""How wrong P1 is for a case."""

from contextlib import suppress
from typing import Any

import numpy as np
from mpi4py import MPI

from condrad.cases.case import Case
from condrad.errors import InputError, KeyedError
from condrad.simulation.run import preflight, simulate
from condrad.simulation.survey import survey

_MODELS = ("p1", "discrete-ordinates")
_AFFORDABLE = 8_000
"""Unknowns. Transport takes a minute or so at this size, and a rig that is larger is compared in 1D."""


def _pair(case: Case, rig: dict[str, Any]) -> list[Case]:
    """Only in 3D is a draft left so, since the models may differ by less than its error."""
    accuracy = "normal" if case.solver.accuracy == "draft" and rig["dimension"] < 3 else case.solver.accuracy
    table = case.to_table() | {"rig": rig, "solver": {"accuracy": accuracy, "verify": False}}
    table |= {"output": {}, "uncertainty": {}}
    return [Case.from_table(table | {"radiation": {"model": model}}) for model in _MODELS]


def compared_pair(case: Case) -> list[Case]:
    """The case with P1 and with discrete ordinates. If it is too large, its 1D form: without bodies, sides or ends."""
    flattened = case.rig.one_dimensional()
    try:
        if case.rig.dimension > 1:
            pair = _pair(case, case.to_table()["rig"])
            with suppress(*[KeyedError] * (flattened is not None)):
                if survey(pair[1]).unknowns <= _AFFORDABLE or flattened is None:
                    return pair
        assert flattened is not None
        pair = _pair(case, flattened)
        for variant in pair:
            preflight(variant)
    except KeyedError as error:
        raise InputError(f"--p1-error solves the case with both models, and cannot: {error}") from None
    return pair


def p1_error(case: Case) -> dict[str, float]:
    """For each sensor, P1's largest departure from discrete ordinates, with its sign, over the peak rise."""
    approximate, exact = (simulate(variant, MPI.COMM_SELF).thermogram for variant in compared_pair(case))
    errors = {}
    for name in exact.sensors:
        difference, peak = approximate[name] - exact[name], np.abs(exact[name] - case.initial_temperature).max()
        errors[name] = float(difference[np.abs(difference).argmax()] / peak) if peak else 0.0
    return errors
