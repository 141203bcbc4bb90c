from dataclasses import replace

import pytest

from condrad import Material
from condrad.errors import InputError
from condrad.materials.laws import value_at

SOLID = {"conductivity": 2, "volumetric_heat_capacity": 3e6}


def test_a_preset_gives_way_to_stated_keys_even_at_their_defaults():
    assert Material(preset="steel") == Material.from_table({"preset": "steel"})
    assert Material(preset="steel").emissivity == 0.8
    assert replace(Material(preset="steel", emissivity=1), conductivity=5).emissivity == 1


@pytest.mark.parametrize(
    ("specific_heat", "expected"),
    [
        ("0.7 kJ/(kg K)", 700),
        ({"table": [["300 K", 700], ["500 K", 900]]}, 800),
        ({"model": "silica-specific-heat"}, 908.4),
    ],
)
def test_density_with_specific_heat(specific_heat, expected):
    material = Material(preset="steel", density="2 g/cm^3", specific_heat=specific_heat)
    assert value_at(material.volumetric_heat_capacity, 400) == pytest.approx(2000 * expected, rel=1e-4)
    assert Material.from_table(material.to_table()) == material


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"conductivity": 2, "density": 5}, "specific_heat: this key is missing"),
        (SOLID | {"density": 5, "specific_heat": 7}, "density: cannot be combined"),
        (SOLID | {"asymmetry": 0.5}, "asymmetry: an opaque material"),
        (SOLID | {"scattering": 5, "asymmetry": 1}, "asymmetry: 1 is outside"),
    ],
)
def test_refusals(keys, message):
    with pytest.raises(InputError, match=message):
        Material.from_table(keys).validate()


def test_a_band_takes_the_materials_asymmetry_unless_it_has_its_own():
    bands = [{"up_to": "3 um", "absorption": 10, "scattering": 100, "asymmetry": 0}, {"extinction": 50, "albedo": 0.8}]
    spectrum = Material(**SOLID, bands=bands, asymmetry=0.75).spectrum
    assert [value_at(band.transport_extinction, 300) for band in spectrum] == pytest.approx([110, 20])
