"""What in a hot wire's record points to radiation, when the case gives no optics."""

import math
from collections.abc import Iterator
from contextlib import suppress

from condrad.cases.case import Case
from condrad.errors import CondradError
from condrad.estimation.estimate import Estimate
from condrad.estimation.records.record import Record
from condrad.estimation.rigs.hot_wire.quadrupole_fits import QuadrupoleFit

_OFFSET = 0.02  # Of q/(4 pi k). An offset of this size goes with a bias of about 2 % in the heat capacity.
_DISAGREEMENT = 0.03  # Between two sensors' conductivities, which do not depend on their distances.
_SIGNIFICANT = 3.0  # Standard uncertainties.


def signs_of_radiation(estimate: Estimate, record: Record, case: Case) -> Iterator[str]:
    """Heat that runs ahead shows as an offset in e2, and as a conductivity that depends on the sensor."""
    conductivities = {}
    for sensor in (name for name in record.sensors if name in case.rig.sensor_distances()):
        with suppress(CondradError):
            fit = QuadrupoleFit("e2", record.only([sensor]), case)
            values = fit.rough(estimate.window_s).values
            conductivities[sensor] = values["conductivity"]
            offset = estimate.parameters.get(f"offset_{sensor}") or estimate.parameters.get("offset")
            least = _OFFSET * fit.heater.power / (4 * math.pi * values["conductivity"])
            least = max(least, _SIGNIFICANT * (offset.std or 0.0)) if offset else least
            if sensor in estimate.sensors and record.anchored and values["offset"] > least:
                yield f"{sensor} runs ahead of conduction by an offset of {values['offset']:.2g} K"
    found = estimate.parameters["conductivity"]
    if conductivities and found.value and found.std:
        spread = max(conductivities.values()) / min(conductivities.values()) - 1
        if spread > max(_DISAGREEMENT, _SIGNIFICANT * found.std / found.value):
            yield f"the conductivities from {' and '.join(conductivities)} disagree by {spread:.0%}"
