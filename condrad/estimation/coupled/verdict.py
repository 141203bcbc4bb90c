"""From the best fit and the region around it to an estimate, with the budget that all methods share."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from condrad.arrays import Floats
from condrad.cases.case import Case
from condrad.cases.rigs.hot_wire import HotWire
from condrad.errors import InputError
from condrad.estimation.coupled.bounds import DEVIATIONS, Region
from condrad.estimation.coupled.front import front_drive
from condrad.estimation.coupled.parameters import Parameters
from condrad.estimation.coupled.search import not_converged
from condrad.estimation.coupled.surrogate import Surrogate
from condrad.estimation.estimate import Estimate, Parameter, Signal, unit_of
from condrad.estimation.records.record import Record
from condrad.estimation.statistics.assessment import assess
from condrad.estimation.statistics.least_squares import Model, Optimum, Unknown, Values
from condrad.estimation.statistics.noise import estimate_noise

WIDEST_FACTOR = 1.5
"""A parameter whose bounds lie further than this from its best value is not determined."""

_NUDGE = 0.01  # Of a fixed quantity: large, since a new size gets a new mesh, whose own error must not count.
_FAR_LAYER, _RADIATING, _THIN_WIRE = 0.3, 0.1, 0.75  # Of the layer over the distance, kr/kc, and beta rw.
_LEFT_BY_CHECK = 0.2  # The share of what a finer mesh changed that is taken to remain.


def _solution(surrogate: Surrogate, point: Floats, coordinates: Sequence[int]) -> Optimum:
    """Over every reading, with only these coordinates free. Each is named by its number."""
    blocks = surrogate.blocks
    fitted = surrogate.rises(point) + surrogate.polish
    amounts = blocks.best_offsets(blocks.means(fitted)).tolist()
    steps = np.where(point + 1e-5 > surrogate.parameters.limits[1], -1e-5, 1e-5)
    means = surrogate.means(np.vstack([point, point + np.diag(steps)]))
    columns = [blocks.joined((means[index + 1] - means[0]) / steps[index]) for index in coordinates]
    unknowns = [Unknown(str(index), float(point[index]), 1.0) for index in coordinates]
    values = {unknown.name: unknown.guess for unknown in unknowns}
    for offset, amount in zip(blocks.offsets, amounts, strict=True):
        unknowns.append(Unknown(name := f"baseline of {offset.name}", 0.0, 1.0, readings=offset.readings))
        values[name], fitted = amount, fitted + amount * offset.shape
        columns.append(offset.shape)
    return Optimum(tuple(unknowns), values, blocks.clock, blocks.readings, fitted, np.stack(columns, axis=-1))


def residual_variance(surrogate: Surrogate, point: Floats) -> float:
    """That of white noise which would trouble the parameters as much as these residuals do, in K^2."""
    solution = _solution(surrogate, point, range(point.size))
    shapes = np.zeros(solution.jacobian.shape)
    shapes[solution.present] = np.linalg.qr(solution.jacobian[solution.present])[0]
    covariances = [
        estimate_noise(residuals[present], slopes[present]).covariance(own[present].T)
        for residuals, slopes, own, present in zip(
            solution.residuals, solution.jacobian, shapes, solution.present, strict=True
        )
    ]
    return float(np.diag(np.sum(covariances, axis=0)).mean()) + surrogate.floor


def verdict(
    surrogate: Surrogate, region: Region, record: Record, unsettled: Floats, notes: list[str], doubts: list[str]
) -> Estimate:
    """`unsettled` is what the last change of mesh did to the rises."""
    parameters, point = surrogate.parameters, region.best
    best = {name: float(values[0]) for name, values in parameters.reported(point[None]).items()}
    loose = {name: bounds for name in best if (bounds := _bounds(region, name, best[name]))}
    if len(loose) == len(best) or not (firm := region.firm_coordinates()):
        if not surrogate.explains(region.place.squares):
            raise not_converged(
                "the model misses the record by so much that no parameter is determined. If the sample's properties "
                "vary with temperature, give their shapes as tables in [sample]"
            )
        raise InputError(
            f"the record is too short to fit, or too faint: it determines none of {', '.join(best)}. "
            "Record for longer, heat more strongly, or free fewer parameters."
        )
    solution, plain = _solution(surrogate, point, firm), surrogate.rises(point)

    def of(case: Case) -> Parameters:
        return parameters if case is parameters.case else Parameters(case, parameters.freedom, parameters.temperature)

    def derived(values: Values, case: Case) -> Values:
        there = np.array([values.get(str(index), coordinate) for index, coordinate in enumerate(point)])
        return {name: float(row[0]) for name, row in of(case).reported(there[None]).items() if name not in loose}

    def model_of(case: Case) -> Model:
        """The budget asks only for the best values."""
        return lambda values, times: solution.fitted + surrogate.simulated(of(case).variant(point)) - plain

    drive = front_drive(surrogate, record, point)
    doubts = [*doubts, *_misfit(surrogate, region), *_about(loose), *_of_p1(parameters, point), *surrogate.reservations]
    estimate = assess(
        "coupled", solution, record, parameters.case, model_of, derived=derived, drive=drive, extrapolate=False,
        warnings=doubts, notes=notes, nudge=_NUDGE,
    )  # fmt: skip
    budget = {**estimate.budget, **_own_sources(surrogate, region, firm, estimate, best, unsettled)}
    results = {
        name: loose.get(name) or Parameter(value, math.hypot(*(shares.get(name, 0.0) for shares in budget.values())))
        for name, value in best.items()
    }
    return replace(
        estimate,
        parameters=results,
        budget=budget,
        mean_temperature=float(parameters.case.initial_temperature),
        signals=tuple(_with_sensitivities(signal, surrogate, point) for signal in estimate.signals),
        notes=(*estimate.notes, f"The fit took {surrogate.count} runs of the finite-element model."),
    )


def _bounds(region: Region, name: str, value: float) -> Parameter | None:
    """None if the record determines it."""
    reaches = [math.inf if (name, side) in region.open else region.reach(name, side) for side in (-1, 1)]
    if max(reaches) <= math.log(WIDEST_FACTOR):
        return None
    ends = zip((-1, 1), reaches, strict=True)
    return Parameter(
        None, None, *(value * math.exp(side * reach) if reach < math.inf else None for side, reach in ends)
    )


def _misfit(surrogate: Surrogate, region: Region) -> list[str]:
    """Radiation can imitate much, so even a small misfit may hide a large error."""
    blocks, squares = surrogate.blocks, region.place.squares
    if surrogate.explains(squares):
        return []
    excess = math.sqrt((squares - blocks.size * blocks.noise**2) / blocks.count)
    return [
        f"The best fit misses the record by {excess:.2g} K more than its noise of {blocks.noise:.2g} K explains. "
        "If the sensors do not drift by that much, the case is not quite the rig, and the results may be off by more "
        "than their uncertainties. Check the distances, the walls and the radiation model."
    ]


def _of_p1(parameters: Parameters, point: Floats) -> list[str]:
    """P1 misjudges what a thin wire radiates. That reaches the sensors if the sample does not absorb it first."""
    rig = parameters.case.rig
    if parameters.case.radiation_model != "p1" or not isinstance(rig, HotWire):
        return []
    conductivity, _, absorption, extinction = parameters.media(point[None])[0]
    ratio = parameters.sample.emission / (3 * conductivity * extinction + 1e-100)
    unabsorbed = 3 * absorption * extinction * (1 + ratio) * (_FAR_LAYER * parameters.length) ** 2 < 1
    if not (unabsorbed and ratio > _RADIATING and extinction * rig.wire.radius < _THIN_WIRE):
        return []
    return [
        "P1 is poor for this sample, which scatters and is optically thin at the wire: for a real one, extinction and "
        "effective_conductivity can be off by tens of percent with flat residuals. Fit it in 1D with "
        '--set radiation.model="discrete-ordinates".'
    ]


def _about(loose: dict[str, Parameter]) -> list[str]:
    def said(name: str, bounds: Parameter) -> str:
        sides = " and ".join(str(bounds).split(", ")[1:])
        return f"it lies {sides} {unit_of(name)}".rstrip() if sides else "it sets no bound on it"

    return [f"The record does not determine {name}: {said(name, bounds)}." for name, bounds in loose.items()]


def _own_sources(
    surrogate: Surrogate, region: Region, firm: list[int], estimate: Estimate, best: dict[str, float], unsettled: Floats
) -> dict[str, dict[str, float]]:
    """The model's own error; and how far the valleys reach that a linear budget cannot follow."""
    blocks, shift = surrogate.blocks, np.zeros(region.best.size)
    change = blocks.residuals(blocks.means(unsettled)) - blocks.residuals(np.zeros(blocks.size))
    shift[firm] = np.linalg.lstsq(region.place.slopes[:, firm], change)[0]
    moved = surrogate.parameters.reported(region.best + 1e-3 * shift[None])
    sources = {
        "mesh and steps": {
            name: 1e3 * _LEFT_BY_CHECK * abs(float(moved[name][0]) - best[name]) for name in estimate.parameters
        }
    }
    valleys = {}
    for name in estimate.parameters:
        reach = max(abs(math.expm1(side * region.reach(name, side))) for side in (-1, 1)) * best[name] / DEVIATIONS
        counted = math.hypot(*(estimate.budget[source][name] for source in ("noise", "baseline")))
        valleys[name] = math.sqrt(max(reach**2 - (counted**2 if name in region.doubtful else 0.0), 0.0))
    return sources | ({"weak parameters": valleys} if region.doubtful else {})


def _with_sensitivities(signal: Signal, surrogate: Surrogate, point: Floats) -> Signal:
    """To the parameters that the user freed, in place of the coordinates of the search."""
    if signal.sensor not in surrogate.sensors:
        return signal
    parameters = surrogate.parameters
    points = np.vstack([point, point - 1e-5 * np.eye(point.size)])
    reported, means = parameters.reported(points), surrogate.means(points)
    names = [*parameters.freedom.properties, *parameters.freedom.constants]
    logarithms = np.log([reported[name] for name in names]).T
    slopes = np.linalg.pinv(logarithms[1:] - logarithms[0]) @ (means[1:] - means[0])
    row = list(surrogate.sensors).index(signal.sensor)
    return replace(
        signal,
        sensitivities={name: surrogate.blocks.joined(slope)[row] for name, slope in zip(names, slopes, strict=True)},
    )
