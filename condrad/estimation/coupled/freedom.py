"""Which parameters a fit may free, and the user's choice among them."""

from collections.abc import Sequence
from dataclasses import dataclass

from condrad.cases.case import Case
from condrad.cases.uncertainty import quantities
from condrad.errors import KeyedError, suggest
from condrad.estimation import fixed
from condrad.estimation.coupled.sample import PROPERTIES
from condrad.estimation.rigs import analysis_of

OPTICS = ("absorption", "scattering", "extinction")
SAMPLE_KEYS = (*PROPERTIES, "scattering", "albedo")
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
    """By default all of kc, C, ka and beta that the case's radiation model can tell apart.

    A property with a stated uncertainty is free within that; with one of zero, it is held unless named.
    """
    model = case.radiation.model if case.radiation and case.radiation.model else "p1"
    banded = fixed.stated(case, "sample.bands") is not None
    possible = () if model == "none" else ("extinction",) if model == "rosseland" or banded else OPTICS
    stds = {key.removeprefix("sample."): std for key, (_, std) in case.standard_uncertainties().items()}
    properties: list[str] = []
    constants: dict[str, str] = {}
    if not free:
        properties = [name for name in PROPERTIES if name in possible or name not in OPTICS]
        if stds.get("scattering") == 0 or stds.get("albedo") == 0:
            stds["absorption" if "albedo" in stds else "extinction"] = 0
        properties = [name for name in properties if stds.get(name) != 0]
    for name in dict.fromkeys([free] if isinstance(free, str) else free or ()):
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
    for name in (name for name in SAMPLE_KEYS if stds.get(name)):
        name = "absorption" if name == "albedo" else name
        crowded = name in OPTICS and (name not in possible or len(set(OPTICS) & set(properties)) == 2)
        if name not in properties and not crowded:
            properties.append(name)
    return Freedom(tuple(properties), constants)


def _constants(case: Case, sensors: Sequence[str], name: str) -> dict[str, str]:
    known = {key: value for key, value, _ in quantities(case.rig, "rig.")}
    known = {key: value for key, value in known.items() if not key.endswith(".distance")}
    distances = {f"distance_{one}": key for one in sensors if (key := f"rig.sensors.{one}") in known}
    movable = {key.removesuffix(".distance") for key, distance in case.rig.sensor_distances().values() if distance}
    remote = {label: key for label, key in distances.items() if key in movable}
    optional = {label: key for label, (key, _) in analysis_of(case.rig.kind).short_names.items()}
    short = distances | optional
    if name == "distance" and remote:
        return {name: next(iter(remote.values()))} if len(sensors) == 1 else remote
    key = short.get(name, name.removesuffix(".distance"))
    if key not in known and key not in optional.values():
        hint = suggest(name, [*_OWN, *short, *known])
        hint = hint if len(hint) < 150 else f"Choose from: {', '.join([*_OWN, *short])}, or a dotted key of the rig."
        raise KeyedError("free", f"'{name[:60]}' is no parameter of this case. {hint}")
    if key not in optional.values() and known[key] <= 0:
        raise KeyedError(key, "a free constant starts from its value in the case; give it one above zero")
    return {next((label for label, own in short.items() if own == key), key): key}
