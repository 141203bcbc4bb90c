"""The sample as four numbers, kc, C, ka and beta, which scale the laws that the case gives it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from condrad.arrays import Floats
from condrad.cases.material import Band, Material
from condrad.materials.blackbody import rosseland_share
from condrad.materials.laws import STEFAN_BOLTZMANN, Constant, Law, scaled, value_at

PROPERTIES = ("conductivity", "volumetric_heat_capacity", "absorption", "extinction")
"""The columns of a medium."""


@dataclass(frozen=True, eq=False)
class Sample:
    """A medium is the `material`'s values at `temperature`, with its conductivity along `axis`.

    Bands count by their Rosseland mean, and scale all together. beta is that of transport, ka + ks (1 - g).
    """

    material: Material
    axis: int
    temperature: float

    @property
    def emission(self) -> float:
        """16 n^2 sigma T^3, which is 3 beta kr."""
        return 16 * self.material.refractive_index**2 * STEFAN_BOLTZMANN * self.temperature**3

    @cached_property
    def medium(self) -> Floats:
        material, at = self.material, self.temperature
        path = absorbed = 0.0
        for band in material.spectrum:
            extinction = max(value_at(band.transport_extinction, at), 1e-30)
            share = float(rosseland_share(band.shortest, band.longest, np.array([at]))[0]) / extinction
            path, absorbed = path + share, absorbed + share * value_at(band.absorption, at) / extinction
        thermal = [
            value_at(law, at) for law in (material.conductivity_along(self.axis), material.volumetric_heat_capacity)
        ]
        return np.array([*thermal, *((absorbed / path**2, 1 / path) if path else (0.0, 0.0))])

    @property
    def forward_share(self) -> float:
        """g, of a grey sample. The extinction of bands is reported as that of transport."""
        spectrum = self.material.spectrum
        return spectrum[0].asymmetry if len(spectrum) == 1 else 0.0

    def with_medium(self, medium: Floats) -> Material:
        material, (conductivity, capacity, absorption, extinction) = self.material, medium.tolist()
        factor = conductivity / self.medium[0]
        laws = material.conductivity
        along = tuple(scaled(law, factor) for law in laws) if isinstance(laws, tuple) else scaled(laws, factor)
        heat = self._through(capacity, material.volumetric_heat_capacity)
        material = replace(material, conductivity=along, volumetric_heat_capacity=heat)
        if np.array_equal(medium[2:], self.medium[2:]):
            return material
        if material.bands:
            factor = extinction / self.medium[3]
            bands = [
                Band(
                    up_to=band.up_to,
                    asymmetry=band.asymmetry,
                    absorption=scaled(own.absorption, factor),
                    scattering=scaled(own.scattering, factor),
                )
                for band, own in zip(material.bands, material.spectrum, strict=True)
            ]
            return replace(material, bands=tuple(bands))
        (band,) = material.spectrum
        return replace(
            material,
            absorption=self._through(absorption, band.absorption, band.scattering),
            scattering=self._through(
                max(extinction - absorption, 0.0) / (1 - band.asymmetry), band.scattering, band.absorption
            ),
            extinction=None,
            albedo=None,
        )

    def _through(self, value: float, *laws: Law) -> Law:
        """The first of the laws that is not zero, scaled to pass through `value`."""
        own = ((law, value_at(law, self.temperature)) for law in laws)
        return next((scaled(law, value / present) for law, present in own if present), Constant(value))

    def moved_to(self, other: "Sample", media: Floats) -> Floats:
        """Rows of media, at the temperature of `other`."""

        def apart(rows: Floats) -> Floats:
            return np.concatenate([rows[..., :3], rows[..., 3:] - rows[..., 2:3]], axis=-1)

        here, there = apart(self.medium), apart(other.medium)
        whole = other.medium[3] / self.medium[3] if self.medium[3] else 1.0
        stated = here > 1e-12 * self.medium
        moved = apart(media) * np.divide(there, here, out=np.full(4, whole), where=stated)
        moved[:, 3] += moved[:, 2]
        return moved


@dataclass(frozen=True)
class PowerLaw:
    """A law times (T/`temperature`)^`exponent`."""

    law: Law
    temperature: float
    exponent: float

    def __call__(self, temperature: Floats) -> Floats:
        return (
            self.law(temperature)
            * (np.maximum(temperature, 1e-3 * self.temperature) / self.temperature) ** self.exponent
        )
