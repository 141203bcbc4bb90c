"""Where the flash's conduction-only methods can be trusted. `study-laser-flash` is the study behind the limits."""

from collections.abc import Iterator, Mapping

from condrad.cases.case import Case
from condrad.cases.rigs.laser_flash import LaserFlash
from condrad.materials.blackbody import rosseland_share
from condrad.materials.laws import STEFAN_BOLTZMANN, value_at

LIMIT = 0.018
"""`heat-loss` is too high by up to 1.1 times the exchange number. For `parker`, add the Biot number to that."""
_WORST_BIAS = 0.5


def scales(case: Case, temperature: float) -> dict[str, float]:
    """`biot_number` is 4εσT³L/kc. `exchange_number` is the heat that radiation carries between the faces over the
    heat that is conducted: 4n²σT³L/kc over 2/ε - 1 + 3τ/4, summed over the bands."""
    rig, sample = case.rig, case.sample
    assert isinstance(rig, LaserFlash)
    if sample is None or sample.conductivity is None or rig.thickness is None:
        return {}
    black = 4 * STEFAN_BOLTZMANN * temperature**3 * rig.thickness / value_at(sample.conductivity_along(2), temperature)
    coating, back = 1.0 if rig.emissivity is None else rig.emissivity, rig.walls.get("back")
    inner = back.emissivity if back and back.emissivity is not None else coating
    outer = back.outer_emissivity if back and back.outer_emissivity is not None else inner
    exchange = 0.0
    for band in sample.spectrum:
        share = value_at(lambda at: rosseland_share(band.shortest, band.longest, at), temperature)  # noqa: B023
        depth = value_at(band.transport_extinction, temperature) * rig.thickness
        # A medium that absorbs radiates for itself, whatever its faces do.
        dull = (1 - inner) * max(1 - value_at(band.absorption, temperature) * rig.thickness, 0.0)
        exchange += share * (1 - dull) / (1 + dull + 0.75 * depth * (1 - dull))
    found = {"biot_number": outer * black}
    return found | ({"exchange_number": sample.refractive_index**2 * black * exchange} if sample.spectrum else {})


def radiation_bias(found: Mapping[str, float]) -> float:
    return min(found.get("exchange_number", 0.0), _WORST_BIAS)


def reservations(found: Mapping[str, float], method: str) -> Iterator[str]:
    if (exchange := found.get("exchange_number", 0.0)) > LIMIT:
        yield (
            f"Radiation carries {exchange:.2g} times as much heat through the sample as conduction. Above "
            f"{LIMIT:g}, `parker` and `heat-loss` may be over 2 % above kc/C. Use the method `coupled`."
        )
    if method == "parker" and (biot := found.get("biot_number", 0.0)) > LIMIT - exchange * (exchange <= LIMIT):
        yield (
            f"The faces' Biot number is {biot:.2g}. If it and the exchange number add up to over {LIMIT:g}, `parker` "
            "may be over 2 % too high. Use the method `heat-loss`."
        )
