"""Shipped materials, each with its source and its assumed constants."""

import tomllib
from copy import deepcopy
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from condrad.errors import InputError, suggest


@dataclass(frozen=True)
class Preset:
    description: str
    source: str
    assumed: list[str]
    keys: dict[str, Any]


@cache
def presets() -> dict[str, Preset]:
    tables = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
    return {name: Preset(**table) for name, table in tables.items() if name != "format"}


def preset_table(name: str) -> dict[str, Any]:
    """The keys that `preset = name` stands for in a material's table."""
    if name not in presets():
        raise InputError(f"'{name[:40]}' is not a preset. {suggest(name, presets())}")
    return deepcopy(presets()[name].keys)
