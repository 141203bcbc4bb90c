"""What a region is made of."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple, Self

import numpy as np

from condrad.arrays import Floats
from condrad.cases.properties import CONDUCTIVITY, HEAT_CAPACITY, OPTICAL_COEFFICIENT
from condrad.cases.schema import FRACTION, Description, Quantity, entry, list_of
from condrad.cases.spectra import MOST_BANDS, bands_of_spectrum
from condrad.cases.tables import with_preset
from condrad.errors import KeyedError
from condrad.materials.blackbody import rosseland_share
from condrad.materials.laws import STEFAN_BOLTZMANN, Constant, Law, scaled, value_at


class SpectralBand(NamedTuple):
    """The optics between two vacuum wavelengths, in whichever way they were given."""

    shortest: float
    longest: float
    absorption: Law
    scattering: Law

    def extinction(self, temperature: Floats) -> Floats:
        return self.absorption(temperature) + self.scattering(temperature)


@dataclass(frozen=True, kw_only=True)
class Optics(Description):
    """Absorption and scattering, or extinction and albedo."""

    absorption: Law | None = entry(OPTICAL_COEFFICIENT)
    scattering: Law | None = entry(OPTICAL_COEFFICIENT)
    extinction: Law | None = entry(OPTICAL_COEFFICIENT)
    albedo: float | None = entry(FRACTION)

    @property
    def is_grey(self) -> bool:
        return any(law is not None for law in (self.absorption, self.scattering, self.extinction))

    def between(self, shortest: float, longest: float) -> SpectralBand:
        if self.extinction is None:
            return SpectralBand(shortest, longest, self.absorption or Constant(0.0), self.scattering or Constant(0.0))
        albedo = self.albedo or 0.0
        return SpectralBand(shortest, longest, scaled(self.extinction, 1 - albedo), scaled(self.extinction, albedo))

    def validate(self) -> None:
        super().validate()
        for key in ("absorption", "scattering"):
            self.at_most_one(key, "extinction")
            self.at_most_one(key, "albedo")
        if self.albedo is not None and self.extinction is None:
            raise KeyedError("extinction", "this key is missing; albedo needs it")


@dataclass(frozen=True, kw_only=True)
class Band(Optics):
    """The optics from the previous band's end `up_to` a vacuum wavelength. The last band has no end."""

    up_to: float | None = entry(Quantity("m", 1e-9, 0.1))

    def validate(self) -> None:
        super().validate()
        if not self.is_grey:
            raise KeyedError("absorption", "this key is missing; give absorption and scattering, or extinction")


def _bands(value: Any) -> tuple[Band, ...]:
    listed = bands_of_spectrum(value) if isinstance(value, Mapping) else value
    bands = list_of(Band.from_table, 1, MOST_BANDS)(listed)
    for number, band in enumerate(bands, start=1):
        if band.up_to is None and number < len(bands):
            raise KeyedError(f"[{number}].up_to", "this key is missing; only the last band goes without an end")
        if number > 1 and band.up_to is not None and band.up_to <= bands[number - 2].up_to:
            raise KeyedError(f"[{number}].up_to", "the bands are out of order; list them by increasing wavelength")
    if bands[-1].up_to is not None:
        raise KeyedError(f"[{len(bands)}].up_to", "the last band covers all longer wavelengths; remove its up_to")
    return bands


@dataclass(frozen=True, kw_only=True)
class Material(Optics):
    """With optics it takes part in radiation. Without, it is opaque and its faces have the `emissivity`."""

    conductivity: Law | tuple[Law, ...] = entry(CONDUCTIVITY, required=True)
    volumetric_heat_capacity: Law = entry(HEAT_CAPACITY, required=True)
    emissivity: float = entry(FRACTION, 1.0)
    bands: tuple[Band, ...] | None = entry(_bands)
    refractive_index: float = entry(Quantity("1", 1, 10), 1.0)

    @classmethod
    def from_table(cls, table: Any) -> Self:
        return super().from_table(with_preset(table))

    def validate(self) -> None:
        super().validate()
        for key in ("absorption", "scattering", "extinction"):
            self.at_most_one(key, "bands")

    @property
    def spectrum(self) -> tuple[SpectralBand, ...]:
        """Its bands: one if it is grey, none if it is opaque."""
        if self.bands is None:
            return (self.between(0.0, math.inf),) if self.is_grey else ()
        edges = pairwise([0.0, *(band.up_to or math.inf for band in self.bands)])
        return tuple(band.between(*ends) for band, ends in zip(self.bands, edges, strict=True))

    def conductivity_along(self, axis: int) -> Law:
        """Along x, y or z (0, 1, 2). A list of two is (across, along): x and y share the first."""
        if not isinstance(self.conductivity, tuple):
            return self.conductivity
        return self.conductivity[axis if len(self.conductivity) == 3 else axis // 2]

    def radiative_conductivity(self, temperature: Floats) -> Floats:
        """kr = 16 n^2 sigma T^3/(3 beta), with the Rosseland mean for beta: zero if opaque, infinite if clear."""
        path = np.zeros(np.shape(temperature))
        for band in self.spectrum:
            share = np.maximum(rosseland_share(band.shortest, band.longest, temperature), 1e-200)
            with np.errstate(divide="ignore"):
                path = path + share / band.extinction(temperature)
        return 16 / 3 * self.refractive_index**2 * STEFAN_BOLTZMANN * temperature**3 * path

    def stark_number(self, temperature: float) -> float:
        """N = beta kc/(4 n^2 sigma T^3), which is 4 kc/(3 kr)."""
        radiative = value_at(self.radiative_conductivity, temperature)
        return 4 / 3 * value_at(self.conductivity_along(0), temperature) / radiative if radiative else math.inf
