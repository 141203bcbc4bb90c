"""Bands from a measured spectrum in a table."""

from collections.abc import Mapping
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from condrad.cases.schema import FRACTION, integer, temperature
from condrad.cases.table_files import table_file
from condrad.errors import InputError, KeyedError, within
from condrad.materials.blackbody import rosseland_share

MOST_BANDS = 64
_SAMPLES = 4000
_KEYS = ["temperature", "count", "wavelength", "absorption", "scattering", "extinction", "albedo"]


def bands_of_spectrum(source: Mapping[str, Any]) -> list[dict[str, float]]:
    """Cut a spectrum, linear between its rows and level beyond them, into `count` bands of like optics.

    A band takes the Rosseland mean of the extinction and the mean of the absorption, both weighted at
    `temperature`, so the radiative conductivity at that temperature is the spectrum's own.
    """
    path, options = table_file(source, _KEYS)
    options = {key: value for key, value in options.items() if key not in _KEYS}
    if "temperature" not in source:
        raise KeyedError("temperature", "this key is missing; a spectrum is weighted at the temperature of its use")
    with within("temperature"):
        kelvin = np.array(temperature(source["temperature"]))
    with within("count"):
        count = integer(1, MOST_BANDS)(source.get("count", 8))
    with within("file"):
        wavelength, absorption, extinction = _read(path, source, options)
    edges = np.union1d(
        np.geomspace(wavelength[0], wavelength[-1], _SAMPLES), wavelength[:: 1 + len(wavelength) // _SAMPLES]
    )
    middles = np.r_[edges[0], (edges[1:] + edges[:-1]) / 2, edges[-1]]
    weight = np.diff([0.0, *(rosseland_share(0.0, edge, kelvin) for edge in edges), 1.0]).clip(1e-30)
    absorption, extinction = (np.interp(middles, wavelength, column).clip(1e-12) for column in (absorption, extinction))
    bands = []
    for start, end in pairwise(_cuts(np.log([absorption + 1e-3 * extinction, extinction]), weight, count)):
        share = weight[start:end] / weight[start:end].sum()
        mean_extinction = 1 / (share / extinction[start:end]).sum()
        mean_absorption = min(share @ absorption[start:end], mean_extinction)
        band = {"absorption": mean_absorption, "scattering": mean_extinction - mean_absorption}
        bands.append(band | ({"up_to": edges[end - 1]} if end <= len(edges) else {}))
    return bands


def _read(path: Path, source: Mapping[str, Any], options: Mapping[str, Any]) -> tuple[Any, Any, Any]:
    from condrad.tables.columns import read_columns

    wanted = [(source.get("wavelength", 1), "m")]
    if "extinction" in source:
        wavelength, extinction = read_columns(path, [*wanted, (source["extinction"], "1/m")], **options)
        with within("albedo"):
            absorption = (1 - FRACTION(source.get("albedo", 0.0))) * extinction
    else:
        wanted += [(source.get("absorption", 2), "1/m"), (source.get("scattering", 3), "1/m")]
        wavelength, absorption, scattering = read_columns(path, wanted, **options)
        extinction = absorption + scattering
    if len(wavelength) > 1 and wavelength[0] > wavelength[-1]:
        wavelength, absorption, extinction = wavelength[::-1], absorption[::-1], extinction[::-1]
    if len(wavelength) < 2 or np.any(np.diff(wavelength) <= 0):
        raise InputError(f"{path.name} needs two or more rows, in order of wavelength and without repeats")
    if wavelength[0] < 1e-9 or wavelength[-1] > 0.1:
        raise InputError(f"the wavelengths of {path.name} are not between 1 nm and 0.1 m; name the unit in the header")
    if absorption.min() < 0 or np.any(extinction < absorption):
        raise InputError(f"{path.name} has a negative coefficient; correct or remove that row")
    return wavelength, absorption, extinction


def _cuts(values: Any, weight: Any, count: int) -> list[int]:
    """Split, again and again, where that most lowers the weighted variance of the values within the pieces."""
    cuts = [0, len(weight)]
    while len(cuts) <= count:
        gain = np.zeros(len(weight))
        for start, end in pairwise(cuts):
            part, share = values[:, start:end], weight[start:end]
            moment = np.cumsum(share * (part - (part @ share / share.sum())[:, None]), axis=1)[:, :-1]
            left, right = np.cumsum(share)[:-1], np.cumsum(share[::-1])[::-1][1:]
            gain[start + 1 : end] = (moment**2).sum(axis=0) * (1 / (left + 1e-12) + 1 / (right + 1e-12))
        if gain.max() < 1e-10:
            break
        cuts = sorted([*cuts, int(gain.argmax())])
    return cuts
