"""The models and presets described for a reader, from the functions themselves."""

import inspect
from itertools import groupby
from typing import Any

from condrad.materials.catalogue import MODELS
from condrad.materials.crystals import CRYSTALS
from condrad.materials.model import describe_range
from condrad.materials.presets import presets
from condrad.materials.quantities import QUANTITIES, Choice, number

_FAMILIES = {
    "beds": "Beds and powders",
    "percolation": "Beds and powders",
    "crystals": "Crystals",
    "microstructure": "Grains, pores and radiation",
    "gases": "Gases and small pores",
}


def model_entry(name: str) -> dict[str, Any]:
    model = MODELS[name]
    summary, _, details = (inspect.getdoc(model.function) or "").partition("\n\n")
    equation, _, source = details.partition("Source: ")
    return {
        "description": summary.replace("`", ""),
        "equation": equation.strip().replace("`", ""),
        "source": source,
        "gives": model.gives,
        "unit": number(model.gives).unit,
        "arguments": {key: _argument_entry(name, key) for key in model.arguments},
    }


def _argument_entry(name: str, key: str) -> dict[str, Any]:
    model, quantity = MODELS[name], QUANTITIES.get(key)
    entry: dict[str, Any] = {"required": key in model.required}
    if quantity is None:
        entry |= {"meaning": "a shipped crystal, or a table of constants", "options": list(CRYSTALS)}
    elif isinstance(quantity, Choice):
        entry |= {"meaning": quantity.meaning, "options": list(quantity.options)}
    else:
        entry |= {"meaning": quantity.meaning, "unit": quantity.unit}
    if not entry["required"] and model.arguments[key].default is not None:
        entry["default"] = model.arguments[key].default
    if key in model.ranges:
        entry["range"] = describe_range(key, model.ranges[key])
    return entry


def entry(name: str) -> dict[str, Any]:
    return model_entry(name) if name in MODELS else dict(vars(presets()[name]))


def _family(name: str) -> str:
    return _FAMILIES[MODELS[name].function.__module__.rpartition(".")[2]]


def overview() -> str:
    lines = []
    order = list(_FAMILIES.values())
    for family, names in groupby(sorted(MODELS, key=lambda name: order.index(_family(name))), _family):
        lines += [family, *(f"  {name:<25} {model_entry(name)['description']}" for name in names), ""]
    lines.append("Presets")
    for name, preset in presets().items():
        lines += [f"  {name:<25} {preset.description}", f"{'':<30}source: {preset.source}"]
        lines += [f"{'':<30}assumed: {constant}" for constant in preset.assumed]
    return "\n".join([*lines, "", "`condrad material NAME` shows the equation, the keys, the range and the source."])


def description(name: str) -> str:
    details = entry(name)
    lines = [f"{name}: {details['description']}", ""]
    if name in MODELS:
        unit = "" if details["unit"] == "1" else f" in {details['unit']}"
        lines += [details["equation"], "", f"Gives the {details['gives']}{unit}, from:"]
        lines += [_argument_line(key, argument) for key, argument in details["arguments"].items()]
    else:
        lines += _dotted_lines(details["keys"], "  ")
    assumed = [f"Assumed: {constant}" for constant in details.get("assumed", ())]
    return "\n".join([*lines, "", f"Source: {details['source']}", *assumed])


def _argument_line(key: str, argument: dict[str, Any]) -> str:
    notes = [argument["meaning"] + ("" if argument.get("unit", "1") == "1" else f", in {argument['unit']}")]
    if "options" in argument:
        notes.append(" or ".join(argument["options"]))
    if not argument["required"]:
        notes.append(f"default {argument['default']}" if "default" in argument else "optional")
    if "range" in argument:
        notes.append(f"range {argument['range']}")
    return f"  {key:<25} {'; '.join(notes)}"


def _dotted_lines(table: dict[str, Any], prefix: str) -> list[str]:
    lines = []
    for key, value in table.items():
        lines += _dotted_lines(value, f"{prefix}{key}.") if isinstance(value, dict) else [f"{prefix}{key} = {value!r}"]
    return lines
