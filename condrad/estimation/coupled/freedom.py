"""Which parameters a fit may free, and the user's choice among them."""

from collections.abc import Sequence
from dataclasses import dataclass

from condrad.cases.case import Case
from condrad.cases.uncertainty import quantities
from condrad.errors import KeyedError, suggest
from condrad.estimation import fixed
from condrad.estimation.coupled.sample import PROPERTIES

OPTICS = ("absorption", "scattering", "extinction")
CONTACT = "rig.wire.contact_resistance"
MOST_FREE = 12

_OWN = (*PROPERTIES, "scattering")


@dataclass(frozen=True)
class Freedom:
    """The free `properties` of the sample, and the dotted key of each other free constant, by its reported name."""

    properties: tuple[str, ...]
    constants: dict[str, str]

    @property
    def optics(self) -> list[str]:
        return [name for name in OPTICS if name in self.properties]


def choose(case: Case, sensors: Sequence[str], free: Sequence[str] | None) -> Freedom:
    """By default all of kc, C, ka and beta that the case's radiation model can tell apart."""
    model = case.radiation.model if case.radiation and case.radiation.model else "p1"
    banded = fixed.stated(case, "sample.bands") is not None
    possible = () if model == "none" else ("extinction",) if model == "rosseland" or banded else OPTICS
    if not free:
        return Freedom(tuple(name for name in PROPERTIES if name in possible or name not in OPTICS), {})
    properties: list[str] = []
    constants: dict[str, str] = {}
    for name in dict.fromkeys([free] if isinstance(free, str) else free):
        if (short := str(name).removeprefix("sample.")) not in _OWN:
            constants |= _constants(case, sensors, str(name))
        elif short in OPTICS and short not in possible:
            why = "a sample with bands" if banded and model != "none" else f'radiation.model = "{model}"'
            cure = "free extinction, which scales all of its optics" if possible else 'leave it out, or choose "p1"'
            raise KeyedError("free", f"{short} cannot be fitted for {why}; {cure}")
        elif short not in properties:
            properties.append(short)
    if set(OPTICS) <= set(properties):
        raise KeyedError("free", "extinction is absorption plus scattering; free two of them at most")
    if len(properties) + len(constants) > MOST_FREE:
        raise KeyedError("free", f"at most {MOST_FREE} parameters can be free; hold the others")
    return Freedom(tuple(properties), constants)


def _constants(case: Case, sensors: Sequence[str], name: str) -> dict[str, str]:
    known = {key: value for key, value, _ in quantities(case.rig, "rig.")}
    known = {key: value for key, value in known.items() if not key.endswith(".distance")}
    distances = {f"distance_{one}": key for one in sensors if (key := f"rig.sensors.{one}") in known}
    radius = fixed.stated(case, "rig.wire.radius") or 0.0
    remote = {label: key for label, key in distances.items() if known[key] > radius}
    short = distances | ({"contact_resistance": CONTACT} if case.rig.kind == "hot-wire" else {})
    if name == "distance" and remote:
        return {name: next(iter(remote.values()))} if len(sensors) == 1 else remote
    key = short.get(name, name.removesuffix(".distance"))
    if key == CONTACT and key in short.values():
        return {"contact_resistance": key}
    if key not in known:
        hint = suggest(name, [*_OWN, *short, *known])
        hint = hint if len(hint) < 150 else f"Choose from: {', '.join([*_OWN, *short])}, or a dotted key of the rig."
        raise KeyedError("free", f"'{name[:60]}' is no parameter of this case. {hint}")
    if known[key] <= 0:
        raise KeyedError(key, "a free constant starts from its value in the case; give it one above zero")
    return {next((label for label, own in short.items() if own == key), key): key}
