"""The fixed quantities that a method needs from a case, which may be partial."""

from typing import TYPE_CHECKING, Any

from condrad.cases.case import Case
from condrad.errors import KeyedError
from condrad.materials.laws import value_at

if TYPE_CHECKING:
    from condrad.estimation.records.record import Record

ROOM_TEMPERATURE = 293.15


def stated(case: Case, key: str) -> Any:
    """What a dotted key holds, or None."""
    value: Any = case
    for name in key.split("."):
        value = getattr(value, name, None)
    return value


def required(case: Case, key: str, temperature: float = ROOM_TEMPERATURE, axis: int = 0) -> float:
    """A number; or a property at `temperature`, along `axis` if it differs by axis."""
    value = stated(case, key)
    if value is None:
        raise KeyedError(key, f"this key is missing; give it in the case, or with --set {key}=VALUE")
    if isinstance(value, tuple):
        value = stated(case, key.rpartition(".")[0]).conductivity_along(axis)
    return value_at(value, temperature) if callable(value) else float(value)


def starting_temperature(record: "Record", case: Case) -> float:
    """At which the rig's own properties are taken, in K."""
    return record.baselines[0].level if record.absolute else case.initial_temperature or ROOM_TEMPERATURE


def sensor_distance(case: Case, sensor: str) -> float | None:
    return getattr((stated(case, "rig.sensors") or {}).get(sensor), "distance", None)


def required_distance(case: Case, sensor: str) -> float:
    distance = sensor_distance(case, sensor)
    if distance is None:
        cure = 'give the sensor\'s distance from the axis in the case, or like --set rig.sensors.NAME="10 mm"'
        raise KeyedError(f"rig.sensors.{sensor}", f"this key is missing; {cure}")
    return distance


def doubting(key: str, amount: str) -> str:
    """The option that states an uncertainty."""
    return f'--set uncertainty.{key}="{amount}"'
