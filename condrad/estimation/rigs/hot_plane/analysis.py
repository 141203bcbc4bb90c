"""What shared code asks of the hot plane's estimators."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, ClassVar

from condrad.arrays import Floats
from condrad.cases.case import Case
from condrad.cases.histories import History
from condrad.cases.rigs.hot_plane import HotPlane
from condrad.errors import InputError
from condrad.estimation.analysis import Method, RigAnalysis, Suspect, lazily
from condrad.estimation.estimate import Estimate
from condrad.estimation.radiative_layer import Medium, jump_warnings
from condrad.estimation.records.sensors import column_named, namesake
from condrad.units import Kelvin

if TYPE_CHECKING:
    from condrad.estimation.coupled.outline import Outline
    from condrad.estimation.records.record import Record, Start

_FACES = ("front", "rear")
_CONTACT = 1e-4  # m^2 K/W: a gap of a few micrometres of air, as the step by which a contact is tried.


def _rig(case: Case) -> HotPlane:
    assert isinstance(case.rig, HotPlane)
    return case.rig


class HotPlaneAnalysis(RigAnalysis):
    methods: ClassVar[Mapping[str, Method]] = {
        "transmittance": Method(lazily(f"{__package__}.transmittance", "fit_transmittance"))
    }

    def pair_sensors(self, method: str, columns: Sequence[str], case: Case, asked: Sequence[str]) -> dict[str, str]:
        if method != "transmittance":
            return super().pair_sensors(method, columns, case, asked)
        if len(asked) == 2 and not all(namesake(name, _FACES) for name in asked):
            return {face: column_named(name, columns) for face, name in zip(_FACES, asked, strict=True)}
        pairs = {face: column for face in _FACES if (column := namesake(face, columns))}
        if len(pairs) < 2:
            raise InputError(
                f"transmittance needs the columns front and rear, but the record has {', '.join(columns)}. "
                "Name them in that order, with --column twice."
            )
        return pairs

    def find_start(self, times: Floats, readings: Mapping[str, Floats], case: Case, method: str) -> "Start | None":
        from condrad.estimation.records.onset import kink_start

        return kink_start(times, [readings["front"]] if "front" in readings else [], sharp=False)

    def starts_with_drive(self, case: Case) -> bool:
        return _rig(case).front_temperature is None

    def scales(self, case: Case, sensor: str | None, temperature: float) -> dict[str, float]:
        rig, medium = _rig(case), Medium.of(case, temperature)
        if medium is None or not rig.thickness:
            return {}
        jump = medium.slab_jump(rig.thickness, rig.plates.emissivity if rig.plates else 1.0)
        return {"layer_over_distance": medium.layer / rig.thickness, "jump_number": jump}

    def validity(self, case: Case, method: str, sensor: str | None, temperature: float) -> list[str]:
        return jump_warnings(self.scales(case, sensor, temperature), "conductivity")

    def signs_of_radiation(self, estimate: Estimate, record: "Record", case: Case) -> Iterator[str]:
        from condrad.estimation.rigs.hot_plane.transmittance import runs_ahead

        if runs_ahead(estimate):
            yield "the rear warms sooner than conduction allows"

    def driving_sensor(self, case: Case) -> str | None:
        return "front" if _rig(case).flux is None and _rig(case).front_temperature is None else None

    def driven(self, case: Case, times: Floats, temperatures: Floats) -> Case:
        front = History(tuple(times.tolist()), tuple(map(Kelvin, temperatures)))
        return replace(case, rig=replace(_rig(case), front_temperature=front, heating_time=None))

    def outline(self, case: Case, sensors: Sequence[str], temperature: float) -> "Outline":
        from condrad.estimation.rigs.hot_plane.outline import PlaneOutline

        return PlaneOutline(case, sensors, temperature)

    def suspects(self, case: Case, sensors: Sequence[str]) -> Iterator[Suspect]:
        rig = _rig(case)
        if not rig.contacts:
            plates = [name for name in rig.stack if name.endswith("plate")]
            contacts = [{"between": [plate, "sample"], "resistance": _CONTACT} for plate in plates]
            name, test = "a contact resistance at the plates", "rig.contacts in the case"
            yield Suspect(name, {"rig.contacts": contacts}, test, by_degrees=True, in_outline=True)
        if not rig.has_side_effects and (rig.sample_radius or rig.sample_size):
            key = "rig.walls.side.heat_transfer_coefficient"
            test = f"--set rig.dimension=2 --set {key}=10"
            yield Suspect("heat lost through the side wall", {"rig.dimension": 2, key: 5.0}, test, by_degrees=True)


ANALYSIS = HotPlaneAnalysis()
