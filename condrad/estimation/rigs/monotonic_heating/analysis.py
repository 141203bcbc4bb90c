"""What shared code asks of the estimators of monotonic heating."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from condrad.cases.case import Case
from condrad.cases.rigs.monotonic_heating import MonotonicHeating
from condrad.errors import InputError
from condrad.estimation import fixed
from condrad.estimation.analysis import Method, RigAnalysis, Suspect, lazily
from condrad.estimation.estimate import Estimate
from condrad.estimation.radiative_layer import Medium, jump_warnings
from condrad.estimation.records.sensors import namesake, pair_by_name

if TYPE_CHECKING:
    from condrad.estimation.coupled.outline import Outline
    from condrad.estimation.records.record import Record

_RISING = 1.1  # Phonons conduct worse when hot, so a diffusivity that climbs by this factor is carried by radiation.


def _rig(case: Case) -> MonotonicHeating:
    assert isinstance(case.rig, MonotonicHeating)
    return case.rig


class MonotonicHeatingAnalysis(RigAnalysis):
    methods: ClassVar[Mapping[str, Method]] = {"lag": Method(lazily(f"{__package__}.lag", "fit_lag"), absolute=True)}

    def pair_sensors(self, method: str, columns: Sequence[str], case: Case, asked: Sequence[str]) -> dict[str, str]:
        if method != "lag":
            return super().pair_sensors(method, columns, case, asked)
        known = case.rig.sensor_names
        pairs = {sensor: column for sensor in known if (column := namesake(sensor, columns))}
        pairs = pair_by_name(columns, known, asked, together=True) if len(asked) > 1 else pairs
        if len(pairs) < 2 or len(asked) > 2:
            raise InputError(
                'lag needs two sensors, each a column of the record and a key like rig.sensors.centre="0 mm". '
                f"The record has {', '.join(columns)}. Pair them with --sensor and --column, twice each."
            )
        outwards = sorted(pairs, key=lambda sensor: fixed.required_distance(case, sensor))
        return {sensor: pairs[sensor] for sensor in (outwards[0], outwards[-1])}

    def hottest(self, case: Case) -> float:
        """The end of the ramp."""
        rise = (_rig(case).heating_rate or 0) * (0 if case.steady else case.duration or 0)
        return case.initial_temperature + rise if case.initial_temperature else 0.0

    def scales(self, case: Case, sensor: str | None, temperature: float) -> dict[str, float]:
        rig, medium = _rig(case), Medium.of(case, temperature)
        radii = sorted({distance for _, distance in rig.sensor_distances().values()})
        if medium is None or not rig.sample_radius or len(radii) < 2:
            return {}
        jump = medium.cylinder_jump(rig.sample_radius, radii[0], radii[-1], rig.shell.emissivity if rig.shell else 1.0)
        return {"layer_over_distance": medium.layer / radii[-1], "jump_number": jump}

    def validity(self, case: Case, method: str, sensor: str | None, temperature: float) -> list[str]:
        return jump_warnings(self.scales(case, sensor, temperature), "diffusivity")

    def signs_of_radiation(self, estimate: Estimate, record: "Record", case: Case) -> Iterator[str]:
        if (curve := estimate.curve) and curve.diffusivity.size > 5:
            last = float(np.median(curve.diffusivity[-3:]))
            if last > _RISING * float(np.quantile(curve.diffusivity, 0.1)) + 3 * float(np.median(curve.std)):
                yield "the diffusivity climbs with temperature"

    def outline(self, case: Case, sensors: Sequence[str], temperature: float) -> "Outline":
        from condrad.estimation.rigs.monotonic_heating.outline import CylinderOutline

        return CylinderOutline(case, sensors, temperature)

    def suspects(self, case: Case, sensors: Sequence[str]) -> Iterator[Suspect]:
        rig = _rig(case)
        wider, test = {"rig.sample_radius": 1.01 * rig.sample_radius}, fixed.doubting("rig.sample_radius", "2 %")
        yield Suspect("the distance to the wall", wider, test, by_degrees=True, in_outline=True)
        faster, test = {"rig.heating_rate": 1.01 * rig.heating_rate}, fixed.doubting("rig.heating_rate", "2 %")
        yield Suspect("the heating rate", faster, test, by_degrees=True, in_outline=True)


ANALYSIS = MonotonicHeatingAnalysis()
