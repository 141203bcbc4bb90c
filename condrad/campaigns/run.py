"""Running a campaign."""

import json
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from mpi4py import MPI

from condrad.campaigns import by_rig, publishing
from condrad.campaigns.description import Campaign, Entry, load_campaign
from condrad.campaigns.joining import Single, fit_alone, fit_together
from condrad.campaigns.result import CampaignResult
from condrad.campaigns.team import Team
from condrad.cases.uncertainty import dotted
from condrad.errors import CondradError, InputError, KeyedError, suggest, within
from condrad.estimation.analysis import COUPLED
from condrad.estimation.coupled.joint import OPTICS, Progress
from condrad.estimation.coupled.method import quietly
from condrad.estimation.coupled.shot import Shot
from condrad.estimation.coupled.verdict import verdicts
from condrad.estimation.estimate import Estimate
from condrad.estimation.records.preparation import Experiment, prepared, suited_case
from condrad.estimation.records.sensors import paired_in_order
from condrad.estimation.repeats import Outcome
from condrad.estimation.rigs import analysis_of
from condrad.files import occupying, prepare_directory, write_atomically
from condrad.simulation.forward import forward_model
from condrad.simulation.ranks import world
from condrad.thermograms.reading import read_thermogram
from condrad.thermograms.thermogram import Thermogram

RESULTS = ("campaign.json", "table.csv", "sample.toml", "properties.png", "report.html")

_SAME_START = 1.0  # K. A case's initial temperature is that of a shot only if the record starts so near it.


def run_campaign(
    campaign: str | Path | Mapping[str, Any],
    directory: str | Path | None = None,
    comm: MPI.Intracomm | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    overwrite: bool = False,
    progress: Callable[[float, str], None] | None = None,
) -> CampaignResult:
    """Fit many shots together, with the rig and the optics shared. Collective over `comm`, by default all ranks.

    `campaign` is its file, or the same keys in a dictionary, where `case` may be a Case, and a shot may give its
    `record` in place of a `file`. `overrides` are dotted keys of the case. A `directory` receives campaign.json,
    table.csv, sample.toml, properties.png and report.html; results that are there are kept unless `overwrite`.
    """
    team, output = Team(world() if comm is None else comm), None if directory is None else Path(directory)

    def work() -> CampaignResult:
        description = load_campaign(campaign, overrides)
        records = [_read(entry, number) for number, entry in enumerate(description.entries, start=1)]
        pairs = list(enumerate(zip(description.entries, records, strict=True), 1))
        if (rig := description.entries[0].case.rig) and analysis_of(rig.kind).own_coupled_fit:
            by_rig.check_options(description)
            fit = partial(_fitted_by_rig, description, records, [_ready(_experiment, *pair, n) for n, pair in pairs])
        else:
            shots = [_ready(_shot, *pair, number) for number, pair in pairs]
            _check_own(description, [shot for shot in shots if isinstance(shot, Shot)])
            fit = partial(_fitted, description, records, shots)
        with occupying(output) if output else nullcontext():
            if output:
                prepare_directory(output, RESULTS, overwrite)
            result = fit(team, progress or (lambda fraction, detail: None))
            if output:
                _write(result, output)
        return result

    return team.lead(work)


def _read(entry: Entry, number: int) -> Thermogram:
    if isinstance(entry.source, Thermogram):
        return entry.source
    with within(f"shot[{number}]"):
        signal = entry.case.rig is not None and analysis_of(entry.case.rig.kind).scales_its_signal
        return read_thermogram(entry.source, **{"signal": signal} | dict(entry.reading))  # type: ignore[arg-type]


def _experiment(entry: Entry, record: Thermogram) -> Experiment:
    case, options = suited_case(entry.case, COUPLED), dict(entry.fitting)
    if "column" in entry.reading and "sensor" in options:
        sensors = [options["sensor"]] if isinstance(options["sensor"], str) else options["sensor"]
        with within("sensor"):
            record = paired_in_order(record, sensors)
    if case.initial_temperature and "initial_temperature" not in entry.set and not record.unitless:
        first = np.nanmedian([readings[np.isfinite(readings)][:5].mean() for readings in record.temperatures.values()])
        case = (
            case
            if abs(first - case.initial_temperature) <= _SAME_START
            else case.with_values({"initial_temperature": f"{first} K"})
        )
    return prepared(record, case, COUPLED, **options)


def _shot(entry: Entry, record: Thermogram) -> Shot:
    return Shot(_experiment(entry, record), entry.free, forward_model)


def _ready[T](make: Callable[[Entry, Thermogram], T], entry: Entry, record: Thermogram, number: int) -> T | InputError:
    """A wrong key stops the campaign before any work. A record that cannot be fitted is only that shot's loss."""
    try:
        with quietly():
            return make(entry, record)
    except KeyedError:
        with within(f"shot[{number}]"):
            raise
    except InputError as error:
        return error


def _check_own(campaign: Campaign, shots: Sequence[Shot]) -> None:
    known = {"optics", *(name for shot in shots for name in shot.parameters.names[len(shot.parameters.own) :])}
    for key in campaign.own if shots else ():
        if key.removesuffix(".distance") not in known:
            raise KeyedError("own", f"the shots do not share '{key[:60]}'. {suggest(key, known)}")


def _own(campaign: Campaign, entry: Entry) -> set[str]:
    """A length that a shot sets is its own, error and all. A power that it sets keeps the meters' common error."""
    changed = dotted(entry.set).keys() - {f"rig.{entry.case.rig.drive_key}", "rig.voltage", "rig.current"}
    own = {key.removesuffix(".distance") for key in (*campaign.own, *changed)}
    return own | (set(OPTICS) if "optics" in own else set())


def _names(entries: Sequence[Entry]) -> list[str]:
    names = [entry.name for entry in entries]
    return [name if names.count(name) == 1 else f"{name} ({number})" for number, name in enumerate(names, start=1)]


def _none_fitted(name: str, error: CondradError) -> CondradError:
    return type(error)(*error.args[:-1], f"no shot could be fitted. {name}: {error.args[-1]}")


def _fitted_by_rig(
    campaign: Campaign, records: list[Thermogram], shots: list[Experiment | InputError], team: Team, progress: Progress
) -> CampaignResult:
    names, ready = _names(campaign.entries), {n: shot for n, shot in enumerate(shots) if isinstance(shot, Experiment)}
    shared, found, apart = by_rig.fit_by_rig(campaign, ready, team, progress)
    outcomes, warnings = [], []
    for index, name in enumerate(names):
        if isinstance(one := found.get(index, shots[index]), CondradError):
            warnings.append(f"{name} is left out: {one}")
            outcomes.append(Outcome(name, error=one))
        elif isinstance(one, Estimate):
            if index in apart:
                warnings.append(f"{name} does not fit the optics and faces of the others, so it is fitted apart.")
                one = replace(one, warnings=(warnings[-1], *one.warnings))
            outcomes.append(Outcome(name, one, reading=records[index].notes))
    if not (estimates := [outcome.estimate for outcome in outcomes if outcome.estimate]):
        assert outcomes[0].error is not None
        raise _none_fitted(names[0], outcomes[0].error)
    progress(1.0, f"{len(estimates)} shots")
    return CampaignResult(shared, tuple(outcomes), by_rig.sample_of(estimates), {}, tuple(warnings), campaign.title)


def _fitted(
    campaign: Campaign, records: list[Thermogram], shots: list[Shot | InputError], team: Team, progress: Progress
) -> CampaignResult:
    entries, ready = campaign.entries, {index: shot for index, shot in enumerate(shots) if isinstance(shot, Shot)}
    names = _names(entries)

    def tell(done: int) -> None:
        progress(0.6 * done / len(ready), f"{done} of {len(ready)} shots fitted alone")

    alone = dict(zip(ready, team.spread([partial(fit_alone, shot) for shot in ready.values()], tell), strict=True))
    errors = {index: one for index, one in (dict(enumerate(shots)) | alone).items() if isinstance(one, CondradError)}
    if not (singles := {index: one for index, one in alone.items() if isinstance(one, Single)}):
        raise _none_fitted(names[0], errors[0])
    for index, single in singles.items():
        single.own = _own(campaign, entries[index])
    joint, posterior, conflicts = fit_together(list(singles.values()), campaign.smooth, team.spread, progress)
    with quietly():
        estimates = verdicts(joint, posterior)
        kept = [number for number, single in enumerate(singles.values()) if not single.apart]
        best, has_sample = posterior.region.best, joint.shots[joint.leader].parameters.case.sample is not None
        sample = publishing.sample_of(joint, best, kept) if has_sample else {}
        laws = publishing.laws_of(joint, best, kept, campaign.smooth) if campaign.smooth else {}
    warnings = [f"{names[index]} is left out: {error}" for index, error in errors.items()]
    outcomes = {index: Outcome(names[index], error=error) for index, error in errors.items()}
    for (index, single), estimate in zip(singles.items(), estimates, strict=True):
        if single.apart:
            warnings.append(f"{names[index]} is a bad shot, and is fitted apart from the others: {single.apart}.")
            estimate = replace(estimate, warnings=(warnings[-1], *estimate.warnings))
        outcomes[index] = Outcome(names[index], estimate, reading=records[index].notes)
    if conflicts:
        warnings.append(
            "The shots disagree on the rig or the optics, and no single one is to blame. The uncertainties are "
            'widened; if the optics change with temperature, set own = ["optics"].'
        )
    warnings += publishing.disagreeing_repeats(joint, posterior, [names[index] for index in singles])
    progress(1.0, f"{sum(shot.surrogate.count for shot in joint.shots)} runs")
    shared, ordered = (
        publishing.shared_parameters(joint, estimates),
        tuple(outcomes[index] for index in sorted(outcomes)),
    )
    return CampaignResult(shared, ordered, sample, laws, tuple(warnings), campaign.title)


def _write(result: CampaignResult, directory: Path) -> None:
    from condrad.postprocess.campaign_report import campaign_report
    from condrad.postprocess.page import png

    write_atomically(directory / "campaign.json", json.dumps(result.to_json(), indent=2, allow_nan=False) + "\n")
    write_atomically(directory / "table.csv", result.csv())
    write_atomically(directory / "sample.toml", result.sample_toml())
    write_atomically(directory / "properties.png", png(result.plot()))
    write_atomically(directory / "report.html", campaign_report(result))
