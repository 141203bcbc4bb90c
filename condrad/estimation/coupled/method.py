"""coupled: the finite-element model of conduction and radiation, fitted to the whole record of every sensor."""

import math
import warnings
from collections.abc import Iterator, Sequence

import numpy as np

from condrad.arrays import Floats
from condrad.cases.case import Case
from condrad.cases.rigs.hot_plane import HotPlane
from condrad.cases.uncertainty import quantities
from condrad.errors import CondradWarning, InputError
from condrad.estimation.coupled.baselines import asks_for_offsets, from_the_case, offsets
from condrad.estimation.coupled.blocks import Blocks, Offset
from condrad.estimation.coupled.bounds import Region
from condrad.estimation.coupled.freedom import Freedom, choose
from condrad.estimation.coupled.front import front_offset
from condrad.estimation.coupled.parameters import Parameters
from condrad.estimation.coupled.search import not_converged, refine, search
from condrad.estimation.coupled.setting import completed, with_sample_apart
from condrad.estimation.coupled.surrogate import Factory, Surrogate
from condrad.estimation.coupled.verdict import residual_variance, verdict
from condrad.estimation.estimate import Estimate
from condrad.estimation.records.record import Record, Window
from condrad.materials.laws import Constant

FEWEST_READINGS = 12

_HOPELESS = 0.05  # Residuals beyond the noise, as a share of the signal.
_MOST_ROUNDS = 6


def fit_coupled(
    record: Record, case: Case, *, window: Window | None, model: Factory | None, free: Sequence[str] | None
) -> Estimate:
    """`model` makes the finite-element model of a case. The window is the whole record unless given."""
    if model is None:
        raise InputError("coupled needs the finite-element model. Call condrad.fit, which supplies it.")
    record.require_baseline()
    case, window = with_sample_apart(case), window or record.span
    freedom = choose(case, record.sensors, free)
    if (count := int(np.isfinite(record.cut(window)[1]).sum(axis=1).min())) < FEWEST_READINGS:
        raise InputError(
            f"the record is too short to fit: coupled needs {FEWEST_READINGS} readings of each sensor after the start "
            f"of heating, and one has {count}. Widen the window, or record for longer or more often."
        )
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore", CondradWarning)  # Of trial values. The run that checks the mesh gives its own.
        for reading in filter(None, (from_the_case(record, case), record)):
            whole, notes, doubts = completed(case, reading, reading.cut(window)[0], freedom)
            surrogate = _surrogate(reading, whole, window, freedom, model)
            region, unsettled = _best_region(surrogate)
            if reading is record or not asks_for_offsets(surrogate.blocks, region.place, surrogate.floor):
                break
        return verdict(surrogate, region, reading, unsettled, [*notes, *_assumptions(surrogate.parameters)], doubts)


def _surrogate(record: Record, case: Case, window: Window, freedom: Freedom, model: Factory) -> Surrogate:
    driven = isinstance(case.rig, HotPlane) and case.rig.front_temperature is not None
    rows = [row for row, name in enumerate(record.sensors) if not (driven and name == "front")]
    if not rows:
        raise InputError("the front temperature drives the model, so the fit needs the rear. Add its column.")
    times, rises = record.cut(window)
    parameters = Parameters(case, freedom, case.initial_temperature + max(float(np.nanmean(rises)), 0.0))
    jumps = [jump for history in case.problem().histories() for jump in history.jumps]

    def with_offsets(*more: Offset) -> Surrogate:
        blocks = Blocks(times, rises[rows], jumps, [*offsets(record, rows, times.size), *more])
        return Surrogate(parameters, blocks, [record.sensors[row] for row in rows], model)

    plain = with_offsets()
    return with_offsets(*front_offset(plain, record)) if len(rows) < len(record.sensors) else plain


def _best_region(surrogate: Surrogate) -> tuple[Region, Floats]:
    """The best fit with all that fits as well, and what the last change of mesh did to the rises."""
    point, rivals = search(surrogate)
    _require_resemblance(surrogate, point)
    unsettled = np.zeros(0)
    for _ in range(_MOST_ROUNDS):
        if surrogate.checked is None or surrogate.distance(point, surrogate.checked) > 0.5:
            unsettled = surrogate.check(point)
        point = refine(surrogate, point)
        if surrogate.checked is None:  # It went so far that it took a new mesh.
            continue
        region = Region(surrogate, point, residual_variance(surrogate, point))
        region.explore(rivals)
        squares = np.sum(surrogate.residuals(np.array(region.points)) ** 2, axis=1)
        if squares[0] - squares.min() < region.variance:
            return region, unsettled
        point, rivals = refine(surrogate, region.points[squares.argmin()]), [*rivals, point]
    raise not_converged("each search around the best values finds better ones")


def _require_resemblance(surrogate: Surrogate, point: Floats) -> None:
    blocks = surrogate.blocks
    squares = surrogate.place(point).squares
    share = math.sqrt(max(squares - 2 * blocks.size * blocks.noise**2, 0.0)) / blocks.signal
    if share > _HOPELESS and not surrogate.explains(squares):
        raise not_converged(f"no values make the model resemble the record; the best miss it by {share:.0%}")


def _assumptions(parameters: Parameters) -> Iterator[str]:
    sample, freedom = parameters.case.sample, parameters.freedom
    if parameters.held_optics and parameters.case.radiation_model != "rosseland":
        yield f"The sample's {parameters.held_optics} is held as the case gives it."
    units = {key: unit for key, _, unit in quantities(parameters.case.rig, "rig.") if unit != "1"}
    yield from (f"{name} is in {units[name]}." for name in freedom.constants if name in units)
    if sample is None:
        return
    if freedom.optics and sample.refractive_index == 1:
        yield "The sample's refractive index is 1. The optics found depend on it; set sample.refractive_index."
    laws = {name: getattr(sample, name) for name in freedom.properties}
    if sample.bands and freedom.optics:
        yield "One factor scales the optics of all bands; extinction is their Rosseland mean."
    elif freedom.optics:
        (band,) = sample.spectrum
        laws |= {"absorption": band.absorption, "scattering": band.scattering, "extinction": None}
    if isinstance(laws.get("conductivity"), tuple):
        yield f"One factor scales the conductivity along all axes; the result is along {'xyz'[parameters.sample.axis]}."
        laws["conductivity"] = sample.conductivity_along(parameters.sample.axis)
    if varying := [name for name, law in laws.items() if law is not None and not isinstance(law, Constant)]:
        yield (
            f"The case makes {' and '.join(varying)} vary with temperature. The fit keeps each shape and frees its "
            "scale; the results are at the initial temperature."
        )
    elif laws and parameters.spans_widely:
        yield "The record spans a wide range of temperature, over which the sample's properties are taken as constant."
