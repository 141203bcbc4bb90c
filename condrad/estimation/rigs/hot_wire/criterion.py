"""Whether radiation lets the hot wire's conduction-only methods be trusted."""

from condrad.cases.case import Case
from condrad.estimation.radiative_layer import CURE, Medium
from condrad.materials.laws import value_at

LAYER_NUMBER_LIMIT = 0.0025
"""P1 alone would allow twice this. An absorbing sample departs from Rosseland's law 9/5 times as fast as P1 says."""


def _distances(case: Case, sensor: str | None) -> dict[str, float]:
    """Of the named sensor, or of all. A sensor on the wire has none."""
    return {name: distance for name, (_, distance) in case.rig.sensor_distances().items() if sensor in (None, name)}


def scales(case: Case, sensor: str | None, temperature: float) -> dict[str, float]:
    medium, distances = Medium.of(case, temperature), _distances(case, sensor)
    if medium is None or not distances:
        return {}
    distance = min(distances.values())
    return {"layer_over_distance": medium.layer / distance, "layer_number": medium.layer_number(distance)}


def validity(case: Case, method: str, sensor: str | None, temperature: float) -> list[str]:
    medium, distances = Medium.of(case, temperature), _distances(case, sensor)
    if medium is None or not distances or method == "log-slope":
        return _stark_warnings(case, temperature)
    numbers = {name: medium.layer_number(distance) for name, distance in distances.items()}
    past = " and ".join(f"{number:.2g} at {name}" for name, number in numbers.items() if number > LAYER_NUMBER_LIMIT)
    effect = "radiation may bias the conductivity or the heat capacity by more than 2 %"
    return [f"The layer number is {past}, above {LAYER_NUMBER_LIMIT:g}: {effect}. {CURE}"] if past else []


def _stark_warnings(case: Case, temperature: float) -> list[str]:
    """Where no distance is known: the limits of Penazzi 2022 for 2 % in the conductivity."""
    if case.sample is None or Medium.of(case, temperature) is None:
        return []
    stark, bands = case.sample.stark_number(temperature), case.sample.spectrum
    scatters = any(value_at(b.absorption, temperature) < 0.5 * value_at(b.extinction, temperature) for b in bands)
    limit, kind = (2.0, "a scattering") if scatters else (0.1, "an absorbing")
    effect = "radiation may bias the conductivity by more than 2 %"
    return [f"The Stark number is {stark:.2g}, below {limit:g} for {kind} sample: {effect}."] if stark < limit else []
