"""A recorded front temperature drives a hot plane, and its noise and its baseline pass through to the rear."""

import numpy as np

from condrad.arrays import Floats
from condrad.estimation.coupled.baselines import readings_behind
from condrad.estimation.coupled.blocks import Offset
from condrad.estimation.coupled.guide import TransferLine
from condrad.estimation.coupled.search import guided_guess
from condrad.estimation.coupled.surrogate import Surrogate
from condrad.estimation.laplace import Complexes, Transform, invert
from condrad.estimation.records.record import Record
from condrad.estimation.rigs.hot_plane.transmittance import Front
from condrad.estimation.statistics.budget import Drive


def _to_the_rear(surrogate: Surrogate, point: Floats) -> Transform:
    parameters = surrogate.parameters

    def transfer(p: Complexes) -> Complexes:
        line = TransferLine(parameters.variant(point), ["rear"], parameters.temperature, p.ravel())
        return line(parameters.media(point[None])).reshape(p.shape)

    return transfer


def front_offset(surrogate: Surrogate, record: Record) -> list[Offset]:
    """The rear's answer to a step of the front, if the front's baseline was measured."""
    if not (readings := readings_behind(record.baselines[record.sensors.index("front")])):
        return []
    transfer = _to_the_rear(surrogate, guided_guess(surrogate))
    shape = -invert(lambda p: transfer(p) / p, surrogate.blocks.clock)
    return [Offset("front", shape[None], readings)]


def front_drive(surrogate: Surrogate, record: Record, point: Floats) -> Drive | None:
    """None unless the record has a sensor that drives the model."""
    if len(surrogate.sensors) == len(record.sensors):
        return None
    row, transfer = record.sensors.index("front"), _to_the_rear(surrogate, point)
    front = Front.of(record.times, record.rises[row])
    return Drive(
        row, lambda weights: front.adjoint(transfer, np.asarray(weights), surrogate.blocks.clock, record.times)
    )
