"""Editing a case while it is still a table: overrides, presets and the paths of its files."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from condrad.cases.schema import text
from condrad.errors import KeyedError, within
from condrad.materials.laws import Constant
from condrad.units import to_si

# Ways to say the same thing. Setting a key of one drops those of the others.
_RIVALS = (
    ({"absorption", "scattering"}, {"extinction", "albedo"}, {"bands"}),
    ({"volumetric_heat_capacity"}, {"density", "specific_heat"}),
    ({"sample_radius"}, {"sample_size"}),
    ({"power"}, {"voltage", "current"}),
    ({"flux", "heating_time"}, {"front_temperature"}),
)


def merged(table: Mapping[str, Any], changes: Mapping[str, Any], name: str = "") -> dict[str, Any]:
    """A copy of `table`, which stands under the key `name`, with `changes` laid over it. Their keys may be dotted."""
    result = dict(table)
    for key, value in sorted(changes.items(), key=lambda change: change[0] != "preset"):
        if key == "preset":
            result = merged(result, _preset(value))
            continue
        if "." in key and key not in table and name != "uncertainty":
            key, _, rest = key.partition(".")
            value = {rest: value}
        result = _without_rivals(result, key, keep=changes)
        old = result.get(key)
        if name == "sensors":
            old, value = (item if isinstance(item, Mapping) else {"distance": item} for item in (old, value))
        if isinstance(value, Mapping) and name != "uncertainty":
            value = merged(old if isinstance(old, Mapping) and not _replaces(value, old) else {}, value, key)
        result[key] = value
    return result


def _replaces(new: Mapping[str, Any], old: Mapping[str, Any]) -> bool:
    """A table, a file or another model stands in for what was there, and is not mixed with it."""
    if "model" in new:
        return bool(new["model"] != old.get("model"))
    return "table" in new or ("file" in new and "table" in old)


def _without_rivals(table: dict[str, Any], key: str, keep: Mapping[str, Any]) -> dict[str, Any]:
    for ways in _RIVALS:
        if any(key in way for way in ways):
            rivals = {other for way in ways if key not in way for other in way if other not in keep}
            table = _restated_optics(table, key) if rivals & table.keys() else table
            return {name: value for name, value in table.items() if name not in rivals}
    return table


def _restated_optics(table: dict[str, Any], key: str) -> dict[str, Any]:
    """Add the other pair of grey optics, so that setting the albedo keeps the extinction, and so on."""

    def number(name: str, unit: str = "1/m") -> float:
        value = table.get(name, 0.0)
        return value.value if isinstance(value, Constant) else to_si(value, unit)

    try:
        if key in ("extinction", "albedo") and "bands" not in table:
            extinction = number("absorption") + number("scattering")
            return {"extinction": extinction, "albedo": number("scattering") / (extinction or 1)} | table
        if key in ("absorption", "scattering") and "extinction" in table:
            extinction, albedo = number("extinction"), number("albedo", "1")
            return {"absorption": extinction * (1 - albedo), "scattering": extinction * albedo} | table
    except ValueError:
        raise KeyedError(key, "the case gives its optics the other way, and not as numbers; set those keys") from None
    return table


def _preset(name: Any) -> Mapping[str, Any]:
    from condrad.materials.presets import preset_table

    with within("preset"):
        return preset_table(text(name))


def with_preset(table: Any) -> Any:
    """A material's table with the keys of its `preset` under its own."""
    return merged({}, table) if isinstance(table, Mapping) and "preset" in table else table


def resolved(value: Any, directory: Path) -> Any:
    """A table with its presets filled in, and every `file` made absolute from `directory`."""
    if isinstance(value, list):
        return [resolved(item, directory) for item in value]
    if not isinstance(value, Mapping):
        return value
    table = {}
    for key, item in value.items():
        is_path = str(key).rpartition(".")[2] == "file" and isinstance(item, str)
        with within(str(key)):
            table[key] = str((directory / text(item)).absolute()) if is_path else resolved(item, directory)
    return with_preset(table)
