"""The campaign of a rig that brings its own coupled fit, since its records show neither kc nor C."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from condrad.campaigns.description import Campaign
from condrad.campaigns.team import Team
from condrad.errors import CondradError, KeyedError
from condrad.estimation.coupled.joint import Progress
from condrad.estimation.estimate import Estimate, Parameter
from condrad.estimation.records.preparation import Experiment
from condrad.estimation.rigs import analysis_of
from condrad.simulation.forward import forward_model

type Fitted = tuple[dict[str, Parameter], list[Estimate]]

_WORSE_BY, _WORSE_IN_SQUARES = 1.05, 30.0
"""A shot conflicts with the others if sharing raises its residuals by this factor, and its chi-squared by so much."""


def check_options(campaign: Campaign) -> None:
    title = campaign.entries[0].case.rig.title.lower()
    if campaign.smooth:
        raise KeyedError("smooth", f"a {title} gives no kc and C to tie to laws; remove this key")
    if set(campaign.own) - {"optics"}:
        raise KeyedError("own", f'for a {title} it can only name "optics"; a key that a shot sets is its own anyway')
    for number, entry in enumerate(campaign.entries, start=1):
        if entry.free != campaign.entries[0].free:
            raise KeyedError(f"shot[{number}].free", f"the shots of a {title} free the same; put it under [each]")


def _fit(experiments: Sequence[Experiment], free: Sequence[str]) -> Fitted | CondradError:
    own = analysis_of(experiments[0].case.rig.kind).own_coupled_fit
    assert own is not None
    try:
        return own(experiments, free, forward_model, lambda fraction, detail: None)
    except CondradError as error:
        return error


def fit_by_rig(
    campaign: Campaign, experiments: Mapping[int, Experiment], team: Team, progress: Progress
) -> tuple[dict[str, Parameter], dict[int, Estimate | CondradError], list[int]]:
    """What is shared, each shot's estimate or error, and the shots that conflict with the others and stay apart."""
    free, shared = campaign.entries[0].free, dict[str, Parameter]()

    def tell(done: int) -> None:
        progress(0.5 * done / len(experiments), f"{done} of {len(experiments)} shots fitted alone")

    fits = team.spread([partial(_fit, [given], free) for given in experiments.values()], tell)
    found = {n: fit if isinstance(fit, CondradError) else fit[1][0] for n, fit in zip(experiments, fits, strict=True)}
    alone = {index: one for index, one in found.items() if isinstance(one, Estimate) and not campaign.own}
    apart: list[int] = []
    while len(alone) > 1:
        progress(0.6, f"fitting {len(alone)} shots together")
        if isinstance(joint := _fit([experiments[index] for index in alone], free), CondradError):
            raise joint
        together = dict(zip(alone, joint[1], strict=True))
        losses = {index: _loss(alone[index], together[index]) for index in alone}
        if losses[worst := max(losses, key=losses.__getitem__)] < _WORSE_IN_SQUARES:
            return joint[0], found | together, apart
        apart.append(worst)
        del alone[worst]
    return shared, found, apart


def _loss(alone: Estimate, together: Estimate) -> float:
    ratio = together.residual_rms_K / max(alone.residual_rms_K, 1e-300)
    return alone.signals[0].window_times.size * 2 * math.log(ratio) if ratio > _WORSE_BY else 0.0


def sample_of(estimates: Sequence[Estimate]) -> dict[str, Any]:
    """kc and C against temperature, from the shots that were given their C and determine kc. Repeats are averaged."""
    rows: dict[int, list[tuple[float, float]]] = {}
    for estimate in estimates:
        conductivity = estimate.parameters.get("conductivity", Parameter(None, None)).value
        diffusivity = estimate.parameters["conductive_diffusivity"].value
        if conductivity and diffusivity and estimate.mean_temperature:
            rows.setdefault(round(estimate.mean_temperature), []).append((conductivity, conductivity / diffusivity))
    return {
        name: {"table": [[f"{at} K", sum(pair[n] for pair in rows[at]) / len(rows[at])] for at in sorted(rows)]}
        for n, name in enumerate(("conductivity", "volumetric_heat_capacity") if rows else ())
    }
