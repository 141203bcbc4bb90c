"""Fits read back from their JSON files, and a calibrated distance carried into later fits."""

import json
from pathlib import Path
from typing import Any

from condrad.cases.case import check_format
from condrad.errors import InputError, within
from condrad.estimation.estimate import FORMAT
from condrad.files import decode, read_bytes

_LARGEST_BYTES = 50_000_000


def read_fits(path: Path) -> list[dict[str, Any]]:
    """What `condrad fit` wrote as JSON for one file, or for several. Fits that failed are left out."""
    text, _ = decode(read_bytes(path, _LARGEST_BYTES))
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON: {error}. Give the fit.json that `condrad fit` wrote.") from None
    fits = document.get("fits", [document]) if isinstance(document, dict) else None
    if not isinstance(fits, list) or not all(isinstance(fit, dict) for fit in fits):
        raise InputError(f"{path} holds no fit. Give the fit.json that `condrad fit` wrote.")
    with within(str(path)):
        check_format(document, FORMAT)
    return [fit for fit in fits if "error" not in fit]


def calibrated_distances(path: Path) -> dict[str, float]:
    """Dotted keys that set each sensor's distance, and its uncertainty, to the result of a `distance` fit."""
    fits = read_fits(path)
    if len(fits) != 1 or fits[0].get("method") != "distance":
        raise InputError(f"{path} is not one fit by --method distance, so it calibrates nothing.")
    keys = {}
    try:
        sensors = fits[0]["sensors"]
        for sensor in sensors:
            distance = fits[0]["parameters"]["distance" if len(sensors) == 1 else f"distance_{sensor}"]
            keys[f"rig.sensors.{sensor}"] = float(distance["value"])
            keys[f"uncertainty.rig.sensors.{sensor}"] = float(distance["std"])
    except (KeyError, TypeError, ValueError):
        raise InputError(f"{path} gives no value for a distance. Fit the calibration again.") from None
    return keys
