"""The public `fit`: the estimators, with the finite-element model handed to the one that needs it."""

from collections.abc import Mapping, Sequence
from typing import Any

from condrad.cases.case import Case
from condrad.estimation.estimate import Estimate
from condrad.estimation.fit import fit as estimate
from condrad.thermograms.thermogram import Thermogram


def fit(
    thermogram: Thermogram,
    case: Case | Mapping[str, Any] | None = None,
    method: str = "e2",
    *,
    sensor: str | Sequence[str] | None = None,
    window: Sequence[float | str] | None = None,
    start: float | str | None = None,
    baseline: str = "auto",
    mean: bool = False,
    free: Sequence[str] | None = None,
) -> Estimate:
    """Estimate properties by "e1", "e2", "iso-8894-2", "log-slope", "distance", "transmittance", "lag" or "coupled".

    `case` may be partial, or just its dotted keys: `{"rig.power": "20 W/m"}`. Its sample is never needed to start.
    `sensor` is a name or several, which are fitted together or, with `mean`, averaged into one signal.
    `start` is the start of heating on the record's clock, and `window` two times after it; both are found if absent.
    `baseline` is "auto", "constant", "linear" (with its drift) or "case" (the case's initial temperature).
    `free` names the parameters that "coupled" fits. No other method loads the solver or MPI.
    """
    model = None
    if method == "coupled":
        from condrad.simulation.forward import forward_model

        model = forward_model
    return estimate(
        thermogram,
        case,
        method,
        sensor=sensor,
        window=window,
        start=start,
        baseline=baseline,
        mean=mean,
        free=free,
        model=model,
    )
