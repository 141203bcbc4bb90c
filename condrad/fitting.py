"""The public `fit`: the estimators, with the finite-element model handed to the one that needs it."""

from typing import Any

from condrad.cases.case import Case
from condrad.estimation.fit import fit as estimate
from condrad.thermograms.thermogram import Thermogram


def fit(thermogram: Thermogram, case: Case | None = None, method: str = "e2", **options: Any) -> Any:
    """Estimate properties from a record."""
    if method == "coupled" and "model" not in options:
        from condrad.simulation.forward import forward_model

        options["model"] = forward_model
    return estimate(thermogram, case, method, **options)
