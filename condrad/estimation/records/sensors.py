"""Which of a record's columns are fitted, and which of the case's sensors each one is."""

from collections.abc import Sequence

from condrad.cases.case import Case
from condrad.errors import InputError, suggest
from condrad.estimation import fixed

_FACES = ("front", "rear")


def case_sensors(case: Case) -> list[str]:
    if case.rig.kind == "hot-plane":
        return list(_FACES)
    return list(fixed.stated(case, "rig.sensors") or fixed.stated(case, "rig.probes") or ())


def _namesake(name: str, names: Sequence[str]) -> str | None:
    alike = [other for other in names if other.casefold() == name.casefold()]
    return name if name in names else alike[0] if len(alike) == 1 else None


def pair_sensors(method: str, columns: Sequence[str], case: Case, asked: Sequence[str]) -> dict[str, str]:
    """The column of each sensor to be fitted, in the order that the method takes them.

    Equal names pair up. So do a lone column and a lone sensor. Between several, nothing is guessed.
    """
    known = case_sensors(case)
    if len(set(asked)) < len(asked):
        raise InputError("a sensor is named twice. Name each one once.")
    if method == "transmittance" and len(asked) == 2 and not all(_namesake(name, _FACES) for name in asked):
        return {face: _column(name, columns) for face, name in zip(_FACES, asked, strict=True)}
    if method == "transmittance" or (method == "lag" and len(asked) == 1):
        asked = ()
    if asked:
        pairs = dict(_pair(name, columns, known, alone=len(asked) == 1) for name in asked)
    else:
        pairs = _unasked(method, columns, case)
    if method == "lag":
        if len(pairs) < 2 or len(asked) > 2:
            raise InputError(
                'lag needs two sensors, each a column of the record and a key like rig.sensors.centre="0 mm". '
                f"The record has {', '.join(columns)}. Pair them with --sensor and --column, twice each."
            )
        outwards = sorted(pairs, key=lambda sensor: fixed.required_distance(case, sensor))
        return {sensor: pairs[sensor] for sensor in (outwards[0], outwards[-1])}
    return pairs


def _column(name: str, columns: Sequence[str]) -> str:
    if (column := _namesake(name, columns)) is None:
        raise InputError(f"the record has no column '{name}'. {suggest(name, columns)} Or pair them with --column.")
    return column


def _pair(name: str, columns: Sequence[str], known: Sequence[str], alone: bool) -> tuple[str, str]:
    sensor = _namesake(name, known)
    if sensor and alone and len(columns) == 1:
        return sensor, columns[0]
    column = _column(name, columns)
    if sensor is None and alone and len(known) == 1 and not _namesake(known[0], columns):
        sensor = known[0]
    return sensor or column, column


def _unasked(method: str, columns: Sequence[str], case: Case) -> dict[str, str]:
    known = case_sensors(case)
    pairs = {sensor: column for sensor in known if (column := _namesake(sensor, columns))}
    if method == "transmittance" and len(pairs) < 2:
        raise InputError(
            f"transmittance needs the columns front and rear, but the record has {', '.join(columns)}. "
            "Name them in that order, with --column twice."
        )
    if method in ("transmittance", "lag") or (method == "coupled" and pairs):
        return pairs
    if method == "log-slope":
        radius = fixed.stated(case, "rig.wire.radius") or 0.0
        pairs = {
            name: column for name, column in pairs.items() if fixed.required_distance(case, name) <= radius
        } or pairs
    if len(pairs) == 1:
        return pairs
    if len(columns) > 1:
        choices = ", ".join(pairs or columns)
        raise InputError(f"the record has several temperatures: {choices}. Choose with --sensor or --column.")
    if len(known) > 1 and method != "log-slope":
        raise InputError(f"the case has several sensors: {', '.join(known)}. Say which {columns[0]} is with --sensor.")
    return {known[0] if len(known) == 1 else columns[0]: columns[0]}
