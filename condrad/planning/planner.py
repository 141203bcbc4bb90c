"""The public `plan`: forecast the case as it is, rank other settings, and confirm the best by a forecast of its own."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress

from condrad.cases.case import MOST_ROWS, Case
from condrad.cases.schema import DURATION as A_DURATION
from condrad.cases.schema import LENGTH, Quantity, choice
from condrad.errors import CondradError, InputError, KeyedError, suggest, within
from condrad.estimation.coupled.method import quietly
from condrad.estimation.rigs import analysis_of
from condrad.planning.advice import Plan
from condrad.planning.forecast import Forecast, first_look, relative_stds, simulated, spoiled, with_coupled_fit
from condrad.planning.logger import CountedModel, Logger, RunsSpentError, peak_rise
from condrad.planning.ranking import UNDETERMINED, CandidateSettings, Ranking, cost, has_guide, lowered
from condrad.planning.settings import DURATION, HEATING, KEEPABLE, SENSORS, Factors, Knobs, Limits, movable_sensors

MOST_RUNS = 200

_RUNS_OF_A_FORECAST = 80  # At most. One takes 10 to 50.
_RUNS_OF_A_SEARCH = {1: 100, 2: 50, 3: 25}  # At most, by the case's dimension.
_WHOLE_FITS = 4  # How many settings are tried, where only the rig's own coupled fit can rank them.
_USUAL_RISE = 5.0  # K. Few samples mind it, and few properties change by 1 % over it.
_LONGER, _NEARER = 2.0, 2.0  # The default limits, as factors on what is given.
_BETTER, _NO_WORSE = 0.97, 1.05  # A recommendation's uncertainties over the given ones: in the mean, and each.
_FINALISTS = 4
_USUAL_AIMS = ("effective_conductivity", "volumetric_heat_capacity", "diffusivity")
_OTHER_AIMS = ("conductive_diffusivity", "conductivity")


def plan(
    case: Case,
    noise: float | str,
    *,
    baseline_time: float | str = 0.0,
    measured_power: bool = False,
    max_rise: float | str | None = None,
    max_duration: float | str | None = None,
    nearest_sensor: float | str | None = None,
    keep: Sequence[str] = (),
    aim: Sequence[str] = (),
    progress: Callable[[float, str], None] | None = None,
) -> Plan:
    """Forecast what fits of an experiment would give, and recommend its heating, duration and sensor distances.

    The case's `[sample]` is a guess at the sample, and its `[uncertainty]` and `[record]` act as they do in a fit.
    `noise` is the standard deviation of one reading, such as "0.01 K", and `baseline_time` is recorded before the
    heating. With `measured_power`, the record will have a column of the heater's power.
    `max_rise` limits every sensor's rise; by default to the case's own, or 5 K if that is more. `max_duration` is by
    default twice the case's, and `nearest_sensor` half of its least distance.
    `keep` names what must stay, of "heating", "duration" and "sensors". `aim` names the properties that matter; by
    default the effective conductivity, the heat capacity and the diffusivity, as far as the rig determines them.
    It makes at most 200 runs of the model, and calls `progress(fraction, detail)` as it goes.
    """
    from condrad.simulation.forward import forward_model

    report = progress or (lambda fraction, detail: None)
    _require_an_experiment(case)
    logger = _logger(case, noise, baseline_time, measured_power)
    with within("keep"):
        kept = [choice(*KEEPABLE)(name) for name in ([keep] if isinstance(keep, str) else keep)]
    rise = _read("max_rise", Quantity("K", 1e-9, 1e4), max_rise)
    duration = _read("max_duration", A_DURATION, max_duration) or _LONGER * case.duration
    least = min(movable_sensors(case).values(), default=None)
    nearest = _read("nearest_sensor", LENGTH, nearest_sensor) or (least and least / _NEARER)
    if nearest and not least:
        raise KeyedError("nearest_sensor", "a plan can move no sensor of this rig; leave it out")
    if DURATION in kept and duration < case.duration:
        raise KeyedError("max_duration", "the duration is kept, but it is longer than this; change one of them")
    if SENSORS in kept and least and nearest and nearest > least:
        raise KeyedError("nearest_sensor", "the sensors are kept, but one is nearer than this; change one of them")
    model = CountedModel(forward_model, _RUNS_OF_A_FORECAST)
    with quietly():
        report(0.0, "forecasting the case as given")
        truth = simulated(case, logger, model)
        limits = Limits(rise or max(peak_rise(case, truth), _USUAL_RISE), duration, nearest)
        knobs = Knobs(case, limits, kept)
        given = with_coupled_fit(first_look(case, knobs.given, truth, logger), case, truth, logger, model)
        aims = _aims(case, given, [aim] if isinstance(aim, str) else aim)
        allowed = given.peak_rise <= limits.peak_rise and knobs.settings(knobs.start()) == knobs.given
        report(0.3, "ranking other settings")
        finalists = _finalists(knobs, logger, model, given, aims, allowed)
        report(0.7, "confirming the best")
        found = _confirmed(finalists, knobs, logger, model, given, aims, allowed)
    if found is None and not (allowed and given.parameters):
        reason = "" if given.parameters else f" {given.warnings[-1]}"
        raise InputError(
            "no settings within the limits give a record that can be fitted while every method stays as valid as it "
            f"is. Widen the limits, keep less, or start from other settings.{reason}"
        )
    report(1.0, f"{model.runs} runs")
    return Plan(case, logger, limits, aims, given, found or given, allowed, model.runs)


def _read(name: str, reader: Callable[[object], float], value: float | str | None) -> float | None:
    with within(name):
        return None if value is None else reader(value)


def _require_an_experiment(case: Case) -> None:
    if not isinstance(case, Case):
        raise InputError('a plan needs a case; read one with condrad.load_case("case.toml")')
    case.problem()
    if case.steady:
        raise KeyedError("duration", 'a "steady" case has no record to fit; give the duration in seconds')
    if analysis_of(case.rig.kind).with_sample_apart(case).sample is None:
        raise KeyedError("sample", "this table is missing; a plan needs a guess at the material to be measured")


def _logger(case: Case, noise: float | str, baseline_time: float | str, measured_power: bool) -> Logger:
    with within("noise"):
        level = Quantity("K", 1e-9, 1e3)(noise)
    with within("baseline_time"):
        before = Quantity("s", 0, 1e12)(baseline_time)
        if before / case.output_interval > MOST_ROWS:
            raise InputError(f"it makes more than the limit of {MOST_ROWS:,} rows; shorten it")
    if measured_power and case.rig.drive is None:
        raise KeyedError("measured_power", "this rig has no power or flux that a record could measure; leave it out")
    return Logger(level, before, measured_power)


def _aims(case: Case, given: Forecast, asked: Sequence[str]) -> tuple[str, ...]:
    known = list(given.parameters) or [*_USUAL_AIMS, *_OTHER_AIMS]
    for name in asked:
        if name not in known:
            raise KeyedError("aim", f"a fit of this case does not report '{str(name)[:60]}'. {suggest(name, known)}")
    usual = _OTHER_AIMS[:1] if analysis_of(case.rig.kind).aims_at_conduction else _USUAL_AIMS
    determined = relative_stds(given.parameters)
    choices = asked, [name for name in usual if name in determined], [name for name in usual if name in known]
    return tuple(dict.fromkeys(next(filter(None, choices), determined or known)))


def _of(aims: Collection[str], stds: Mapping[str, float]) -> dict[str, float]:
    return {name: stds.get(name, UNDETERMINED) for name in aims}


def _finalists(
    knobs: Knobs, logger: Logger, model: CountedModel, given: Forecast, aims: Sequence[str], allowed: bool
) -> list[Factors]:
    """The search's path, from its end back. A guide goes most of the way, and runs go the rest."""
    reserve = min(max(2 * model.runs, _RUNS_OF_A_FORECAST / 2), _RUNS_OF_A_FORECAST)
    whole_fits = analysis_of(knobs.case.rig.kind).own_coupled_fit is not None
    search = _WHOLE_FITS * model.runs if whole_fits else _RUNS_OF_A_SEARCH[knobs.case.rig.dimension]
    model.most, guided = int(min(model.runs + search, MOST_RUNS - reserve)), has_guide(knobs.case)
    own = start = knobs.start()
    strongest = lowered(start, given.peak_rise, knobs.limits.peak_rise) if HEATING in start else start
    if given.peak_rise > knobs.limits.peak_rise or not given.parameters:
        own = start = strongest
    if not guided:  # Few settings can be tried, so the first has as much signal as the limits allow.
        start = knobs.clipped({**strongest, DURATION: _LONGER}) if DURATION in start else strongest
    found: list[Factors] = []
    for runs in (False, True) if guided else (True,):
        ranking = Ranking(knobs, logger, model, runs)
        if whole_fits and allowed and given.parameters:
            known = CandidateSettings(own, given.peak_rise, relative_stds(given.parameters), lambda: given.methods)
            ranking.tried[repr(knobs.given)] = known
        with suppress(RunsSpentError):
            if first := ranking.candidate(own, limited=not allowed) or ranking.candidate(start):
                ranking.search(first, start, (1.4, 1.15) if found else (2.0, 1.4, 1.15), _of(aims, first.stds))
        found += [one.factors for one in ranking.path[int(allowed) :] if one.factors not in found]
        start = found[-1] if found else own
    return found[::-1]


def _confirmed(
    finalists: list[Factors],
    knobs: Knobs,
    logger: Logger,
    model: CountedModel,
    given: Forecast,
    aims: Sequence[str],
    allowed: bool,
) -> Forecast | None:
    """The first that keeps the limits and every method's validity, and is better if the given settings are `allowed`.

    After a failure the next lies halfway back along the path, since its neighbours would fail alike.
    """
    model.most, reference = MOST_RUNS, _of(aims, relative_stds(given.parameters))
    places = dict.fromkeys(int(len(finalists) * (1 - 0.5**number)) for number in range(_FINALISTS))
    for factors in [finalists[place] for place in places if finalists] + [knobs.start()] * (not allowed):
        with suppress(CondradError):
            for _ in range(_FINALISTS):
                case = knobs.variant(settings := knobs.settings(factors))
                peak = peak_rise(case, truth := simulated(case, logger, model))
                if peak <= knobs.limits.peak_rise or HEATING not in factors:
                    break
                factors = lowered(factors, peak, knobs.limits.peak_rise)
            if peak > knobs.limits.peak_rise or settings == knobs.given or knobs.leaves_validity(case):
                continue
            look = first_look(case, settings, truth, logger)
            if allowed and (spoiled(given.methods, look.methods) or _new(truth.notes, given.warnings)):
                continue
            forecast = with_coupled_fit(look, case, truth, logger, model)
            stds = _of(aims, relative_stds(forecast.parameters))
            better = cost(stds, reference) < math.log(_BETTER)
            better &= all(stds[name] <= _NO_WORSE * reference[name] for name in aims)
            if forecast.parameters and (better or not allowed):
                return forecast
    return None


def _new(warnings: Sequence[str], known: Sequence[str]) -> bool:
    """Whether any warning is of another kind than those known. They are told apart by their opening words."""
    return not {tuple(text.split()[:2]) for text in warnings} <= {tuple(text.split()[:2]) for text in known}
