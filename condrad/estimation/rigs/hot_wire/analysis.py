"""What shared code asks of the hot wire's estimators."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, ClassVar

from condrad.arrays import Floats
from condrad.cases.case import Case
from condrad.cases.rigs.hot_wire import HotWire
from condrad.estimation import fixed
from condrad.estimation.analysis import Method, RigAnalysis, Suspect, lazily
from condrad.estimation.estimate import Estimate
from condrad.estimation.records.sensors import pair_by_name
from condrad.estimation.rigs.hot_wire import criterion

if TYPE_CHECKING:
    from condrad.estimation.coupled.outline import Outline
    from condrad.estimation.records.record import Record, Start

_FITS = f"{__package__}.quadrupole_fits"
_STEP = 1.01  # The factor by which a suspected length is tried.
_SHORTEST_PATH = 20  # Wire radii. A sensor on the wire sees about so far into the sample.
_SHEATH = {"preset": "steel", "radius": "0.25 mm"}


def _rig(case: Case) -> HotWire:
    assert isinstance(case.rig, HotWire)
    return case.rig


class HotWireAnalysis(RigAnalysis):
    methods: ClassVar[Mapping[str, Method]] = {
        "e2": Method(lazily(_FITS, "fit_hot_wire", "e2"), averages=True),
        "e1": Method(lazily(_FITS, "fit_hot_wire", "e1"), averages=True),
        "iso-8894-2": Method(lazily(f"{__package__}.iso", "fit_iso"), one_sensor=True, averages=True),
        "log-slope": Method(
            lazily(f"{__package__}.log_slope", "fit_log_slope"), one_sensor=True, averages=True, needs_distance=False
        ),
        "distance": Method(lazily(_FITS, "fit_hot_wire", "distance"), averages=True),
    }
    short_names: ClassVar[Mapping[str, tuple[str, float]]] = {
        "contact_resistance": ("rig.wire.contact_resistance", 0.1)
    }

    def pair_sensors(self, method: str, columns: Sequence[str], case: Case, asked: Sequence[str]) -> dict[str, str]:
        if method != "log-slope":
            return super().pair_sensors(method, columns, case, asked)
        known, beside = case.rig.sensor_names, case.rig.sensor_distances()
        on_wire = [name for name in known if name not in beside and name.casefold() in map(str.casefold, columns)]
        if not asked and len(columns) == 1 and len(known) > 1 and columns[0].casefold() not in map(str.casefold, known):
            return {columns[0]: columns[0]}  # It needs no distance, so it need not know which sensor this is.
        return pair_by_name(columns, known if asked else on_wire or known, asked, together=False)

    def find_start(self, times: Floats, readings: Mapping[str, Floats], case: Case, method: str) -> "Start | None":
        from condrad.estimation.rigs.hot_wire.start import find_start

        return find_start(times, readings, case, method)

    def scales(self, case: Case, sensor: str | None, temperature: float) -> dict[str, float]:
        return criterion.scales(case, sensor, temperature)

    def validity(self, case: Case, method: str, sensor: str | None, temperature: float) -> list[str]:
        return criterion.validity(case, method, sensor, temperature)

    def signs_of_radiation(self, estimate: Estimate, record: "Record", case: Case) -> Iterator[str]:
        from condrad.estimation.rigs.hot_wire.signs import signs_of_radiation

        return signs_of_radiation(estimate, record, case)

    def wall_time(self, case: Case, sensors: Sequence[str], diffusivity: float) -> float:
        rig = _rig(case)
        distance = max(rig.sensors[name].distance for name in sensors or rig.sensors)
        return (2 * (rig.wall_distance or math.inf) - distance) ** 2 / (36 * diffusivity)

    def outline(self, case: Case, sensors: Sequence[str], temperature: float) -> "Outline":
        from condrad.estimation.rigs.hot_wire.outline import WireOutline

        return WireOutline(case, sensors, temperature)

    def length(self, case: Case) -> float:
        rig = _rig(case)
        return max(_SHORTEST_PATH * rig.wire.radius, *(sensor.distance for sensor in rig.sensors.values()))

    def suspects(self, case: Case, sensors: Sequence[str]) -> Iterator[Suspect]:
        rig = _rig(case)
        wider: dict[str, object]
        if rig.sample_size:
            wider = {"rig.sample_size": [_STEP * size for size in rig.sample_size[:2]] + [*rig.sample_size[2:]]}
            test = "--set rig.dimension=2, and check rig.sample_size"
        else:
            wider, test = (
                {"rig.sample_radius": _STEP * rig.equivalent_radius},
                fixed.doubting("rig.sample_radius", "3 %"),
            )
        yield Suspect("the distance to the wall", wider, test, by_degrees=True, in_outline=True)
        if "outer" not in rig.walls:
            key = "rig.walls.outer.heat_transfer_coefficient"
            yield Suspect("heat lost through the wall", {key: 1.0}, f"--set {key}=20", by_degrees=True, in_outline=True)
        if bare := [name for name in sensors if name in rig.sensor_distances() and not rig.sensors[name].body]:
            body = '\'{ preset = "steel", radius = "0.25 mm" }\''
            flags = " ".join(f"--set rig.sensors.{name}.body={body}" for name in bare)
            settings = {"rig.dimension": max(rig.dimension, 2)} | {f"rig.sensors.{name}.body": _SHEATH for name in bare}
            test = f"--set rig.dimension={settings['rig.dimension']} {flags}"
            yield Suspect(
                "the heat and radiation that the thermocouples' bodies take up", settings, test, in_outline=True
            )


ANALYSIS = HotWireAnalysis()
