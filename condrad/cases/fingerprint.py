"""Telling whether two inputs are the same, so that a stored result may stand for a new one."""

import hashlib
import json
import os
from collections.abc import Callable, Iterator, Mapping
from pathlib import PurePath
from typing import Any

import numpy as np

type Namer = Callable[[Any], str]
"""Stands in for a value that cannot be compared."""

_COMPARABLE = (str, int, float, type(None), np.generic, PurePath)


def incomparables(table: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    """The Python functions and objects in a table, by dotted key.

    Neither the address nor the code of a function shows what it returns: it may read a variable or a file.
    """
    if isinstance(table, Mapping | list | tuple):
        for name, item in table.items() if isinstance(table, Mapping) else enumerate(table, start=1):
            if not isinstance(item, _COMPARABLE):
                yield from incomparables(item, f"{key}.{name}" if key else str(name))
    elif not isinstance(table, _COMPARABLE):
        yield key, table


def unlike_any_other(_: Any) -> str:
    return os.urandom(16).hex()


def table_digest(table: Any, name: Namer = unlike_any_other) -> str:
    """The SHA-256 of plain values. By default, a table that holds a function never has the same digest twice."""
    text = json.dumps(table, sort_keys=True, default=lambda x: repr(x) if isinstance(x, _COMPARABLE) else name(x))
    return hashlib.sha256(text.encode()).hexdigest()
