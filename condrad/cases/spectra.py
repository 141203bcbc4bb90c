"""Bands from a measured spectrum in a table."""

import warnings
from collections.abc import Mapping
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from condrad.cases.schema import FRACTION, integer, temperature
from condrad.cases.table_files import table_file
from condrad.errors import CondradWarning, InputError, KeyedError, within
from condrad.materials.blackbody import rosseland_share

MOST_BANDS = 64
_SAMPLES = 4000
_KEYS = ["temperature", "count", "wavelength", "absorption", "scattering", "extinction", "albedo"]
_SYMBOL = "^(?:k|κ|kappa|mu|μ|σ|sigma|beta|β)[ _]?"
_COLUMNS = {
    "wavelength": ("wave ?l|wellenl|longueur|^(?:λ|lambda|wl)$", "m"),
    "wavenumber": ("wave ?n|wellenz|nombre d", "1/m"),
    "absorption": (f"absor[pb](?!an|tan)|^abs(?![a-z])|{_SYMBOL}a(?:bs)?$|^(?:κ|kappa|α|alpha)$", "1/m"),
    "scattering": (f"^(?!.*albedo).*(?:scat|streu|diffusion)|^sca(?![a-z])|{_SYMBOL}s(?:ca)?$|^(?:σ|sigma)$", "1/m"),
    "extinction": (f"extin[ck]|attenuat|^ext(?![a-z])|{_SYMBOL}(?:e|ext|t)$|^(?:β|beta)$", "1/m"),
    "albedo": ("albedo|^(?:ω|omega|ssa)$", "1"),
}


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


def _coefficients(path: Path, source: Mapping[str, Any], options: Mapping[str, Any]) -> tuple[Any, Any, Any]:
    """Wavelength, absorption and extinction, from whichever two of the four optical quantities are given or headed."""
    from condrad.tables.columns import Sought, columns_in_si, find_columns, named_columns
    from condrad.tables.table import read_table

    table = read_table(path, **options)
    given = {word: source.get(word) for word in _COLUMNS if word != "albedo"}
    sought = {word: Sought(names, unit, given.get(word)) for word, (names, unit) in _COLUMNS.items()}
    found = named_columns(table, sought)
    if "extinction" in source or ("albedo" in source and "extinction" in found):
        beside = (
            [] if "albedo" in source else [word for word in ("albedo", "absorption", "scattering") if word in found]
        )
        words: list[str] = ["extinction", *beside[:1]]
    else:
        words = [word for word in _COLUMNS if word in found and not word.startswith("wave")][:2]
    if "albedo" in source and (words != ["extinction"] or {"albedo", "absorption", "scattering"} & {*found}):
        used = "is used in place of the file's other columns" if words == ["extinction"] else "is not used"
        warnings.warn(f"{path.name}: the key albedo {used}", CondradWarning, stacklevel=1)
    if words == ["extinction"] and not {"albedo", "extinction"} & {*source}:
        raise InputError(f"{path.name} gives only the extinction; add albedo, which is 0 if nothing scatters")
    if len(words) < 2 and words != ["extinction"]:
        words = ["extinction", "albedo"] if words == ["albedo"] else ["absorption", "scattering"]
    words.insert(0, "wavenumber" if "wavenumber" in found and "wavelength" not in found else "wavelength")
    positions = find_columns(table, {word: sought[word] for word in words}, found)
    units = [sought[word].unit for word in words]
    read = dict(zip(words, columns_in_si(table, list(zip(positions, units, strict=True))), strict=True))
    with within("albedo"):
        albedo = read.get("albedo", FRACTION(source.get("albedo", 0.0)))
    with np.errstate(divide="ignore", invalid="ignore"):
        wavelength = read["wavelength"] if "wavelength" in read else 1 / read["wavenumber"]
        if "extinction" in read:
            extinction = read["extinction"]
        elif "albedo" not in read:
            extinction = read["absorption"] + read["scattering"]
        else:
            extinction = read["absorption"] / (1 - albedo) if "absorption" in read else read["scattering"] / albedo
    if not np.isfinite(extinction).all():
        raise InputError(f"an albedo of 0 or 1 in {path.name} leaves the extinction open; give that as a column")
    return wavelength, read.get("absorption", extinction - read.get("scattering", albedo * extinction)), extinction


def _read(path: Path, source: Mapping[str, Any], options: Mapping[str, Any]) -> tuple[Any, Any, Any]:
    wavelength, absorption, extinction = _coefficients(path, source, options)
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
