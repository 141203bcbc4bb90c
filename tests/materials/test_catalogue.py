import json
import pickle
import sys
import warnings

import numpy as np
import pytest

from condrad.cases.material import Material
from condrad.errors import CondradWarning, InputError
from condrad.materials import beds, crystals, gases
from condrad.materials.catalogue import MODELS, bind_model
from condrad.materials.laws import value_at
from condrad.materials.listing import entry
from condrad.materials.microstructure import grain_boundaries
from condrad.materials.presets import preset_table, presets
from tests.support import launch

UNIT = "W/(m K)"
BED = {"model": "bruggeman", "solid": 36.6, "gas": 0.025, "porosity": 0.42}
OWN_CRYSTAL = {
    "atomic_mass": "20.99413 g/mol",
    "atoms_per_cell": 20,
    "density": "2.885 g/cm^3",
    "debye_temperature": "515 K",
    "grueneisen": 1.61,
    "expansion_coefficients": [12.80e-5, 34.0e-9, 4.93e-3, 1.64],
}
CHAIN = {
    "model": "hsu",
    "solid": {
        "model": "grain-boundaries",
        "solid": {"model": "slack", "crystal": OWN_CRYSTAL},
        "crystal": "cryolite",
        "grain_size": "2 um",
    },
    "gas": {"model": "kaganer", "pore_size": "5 um", "pressure": {"table": [["300 K", "1 kPa"], ["600 K", "20 mbar"]]}},
    "porosity": "40 %",
}
BJH = {"model": "bjh", "pressure": "1 bar", "free_gas": 0.026}


def test_crystal_grains_bed_and_gas_compose_at_the_local_temperature():
    at, crystal = np.array([[300.0, 450.0], [500.0, 600.0]]), crystals.CRYSTALS["cryolite"]
    solid = grain_boundaries(crystals.slack(crystal, at), 2e-6, crystal, temperature=at)
    expected = beds.hsu(solid, gases.kaganer(5e-6, 1000 * at / 300, at), 0.4)
    assert bind_model(CHAIN, UNIT)(at) == pytest.approx(expected, rel=1e-12)
    assert bind_model(BED, UNIT)(at).shape == (2, 2)


@pytest.mark.parametrize("table", [BED, CHAIN, BJH | {"pore_sizes": ["10 nm", "20 nm"], "distribution": [1, 2]}])
def test_a_law_is_a_value(table):
    law = bind_model(table, UNIT)
    again = bind_model(json.loads(json.dumps(law.to_table(), allow_nan=False)), UNIT)
    assert law == again == pickle.loads(pickle.dumps(law)) and hash(law) == hash(again)
    assert law != bind_model(BED | {"porosity": 0.43}, UNIT)


def test_an_inner_table_warns_beyond_its_ends():
    with pytest.warns(CondradWarning, match="table of pressure: temperature 700 K .* 300 to 600 K"):
        value_at(bind_model(CHAIN, UNIT), 700)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"model": "brugeman"}, "Did you mean 'bruggeman'"),
        ({"model": ["bruggeman"]}, "not a model"),
        ({"porsity": 0.4}, "porsity: unknown key.*'porosity'"),
        ({"temperature": "300 K"}, "local temperature"),
        ({"porosity": 42}, "porosity: must be at least 0 and at most 1"),
        ({"porosity": True}, "porosity: expected a number"),
        ({"solid": "3 m"}, "solid: .*wrong unit"),
        ({"solid": "nan"}, "not a finite number"),
        ({"gas": "aire"}, "gas: .*Did you mean 'air'"),
        ({"gas": "cryolite-diffusivity"}, "gas: cryolite-diffusivity gives a diffusivity"),
        ({"gas": {"model": "kaganer", "pore_size": 1e-6}}, r"gas\.pressure: this key is missing"),
        ({"gas": {"table": [[300, 0.02]]}}, r"gas\.table: a temperature needs its unit"),
        ({"gas": {"table": [["400 K", 0.02], ["300 K", 0.03]]}}, "must increase"),
        ({"gas": {"table": [0.02]}}, "each row is a pair"),
        ({"solid": {"model": "slack", "crystal": "cryolit"}}, r"solid\.crystal: .*'cryolite'"),
        ({"solid": {"model": "slack", "crystal": OWN_CRYSTAL | {"atomic_mass": 21}}}, r"crystal\.atomic_mass: must"),
        ({"model": "xue-barlow", "solid": 0.1}, "at least 0.17778"),
    ],
)
def test_a_bad_table_names_its_key(changes, message):
    with pytest.raises(InputError, match=message):
        bind_model(BED | changes, UNIT)


def test_a_model_of_another_property_is_refused():
    with pytest.raises(InputError, match="debye-heat-capacity"):
        bind_model(BED, "J/(m^3 K)")
    with pytest.raises(InputError, match="No model gives that"):
        bind_model(BED, "1/m")


def test_nesting_has_a_limit():
    table = BED
    for _ in range(10):
        table = BED | {"solid": table}
    with pytest.raises(InputError, match="more than 10 deep"):
        bind_model(table, UNIT)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("D (nm),dV/dD\n10,1\n20,4\n40,2\n80,0.5\n", {}),
        ("D (nm);dV/dD (cm³/g/nm)\n80;0,5\n40;2\n20;4\n10;1\n", {}),
        ("Pore radius (Å),dV/dlog(r) (cc/g)\n50,10\n100,80\n200,80\n400,40\n", {}),
        ("dV/dD,Diameter (nm)\n1,10\n4,20\n2,40\n0.5,80\n", {}),
        ("n,V,Width [nm]\n1,10,10\n2,80,20\n3,80,40\n4,40,80\n", {"distribution_column": "V", "basis": "dV/dlogD"}),
    ],
)
def test_a_measured_distribution_is_read_and_kept(tmp_path, text, options):
    path = tmp_path / "bjh.csv"
    path.write_text(text, encoding="utf-8")
    table = bind_model(BJH | {"file": str(path)} | options, UNIT).to_table()
    path.unlink()
    assert value_at(bind_model(table, UNIT), 300) == pytest.approx(0.0032405, abs=5e-8)


@pytest.mark.parametrize(
    ("heading", "message"), [("size,dV/dD", "need their unit"), ("D (nm),Cumulative volume", "not a density")]
)
def test_a_distribution_that_would_be_misread_is_refused(tmp_path, heading, message):
    (tmp_path / "bjh.csv").write_text(f"{heading}\n10,1\n20,4\n")
    with pytest.raises(InputError, match=message):
        bind_model(BJH | {"file": str(tmp_path / "bjh.csv")}, UNIT)


@pytest.mark.parametrize("name", presets())
def test_a_preset_is_a_whole_material_in_range_near_room_temperature(name):
    material = Material.from_table({"preset": name})
    material.validate()
    with warnings.catch_warnings(action="error"):
        assert 1e-8 < value_at(material.conductivity, 305) / value_at(material.volumetric_heat_capacity, 305) < 2e-4
    assert Material.from_table(material.to_table()) == material


def test_presets_give_their_sources_figures():
    def at(name, temperature):
        material = Material.from_table({"preset": name})
        return value_at(material.conductivity, temperature), value_at(material.volumetric_heat_capacity, temperature)

    assert at("steel", 300) == (11, 3.7e6)
    assert np.prod(at("pvc", 300)) ** 0.5 == pytest.approx(518, abs=0.5)
    assert at("alumina-powder", 298)[0] == pytest.approx(0.13171, abs=5e-6)
    assert at("cryolite", 500) == pytest.approx((0.671 * 2.2022, 0.671 * 2790.3 * 1273.9), rel=1e-4)
    for grade, density, a, b in (("sg", 581, 0.0909, 1.15e-4), ("mg", 741, 0.134, 1.2e-4), ("hg", 910, 0.183, 1.31e-4)):
        assert at(f"silica-board-{grade}", 900)[0] == pytest.approx(a + 900 * b)
        assert at(f"silica-board-{grade}", 293.15)[1] == pytest.approx(760 * density)


def test_a_preset_cannot_be_spoilt_and_its_name_is_suggested():
    preset_table("cryolite")["conductivity"]["porosity"] = 0
    assert preset_table("cryolite")["conductivity"]["porosity"] == 0.329
    with pytest.raises(InputError, match="'copper'"):
        preset_table("coper")


def test_every_model_has_an_equation_and_a_source_and_is_the_conductivity_of_a_preset_of_its_name():
    assert all("=" in entry(name)["equation"] and entry(name)["source"] for name in MODELS)
    assert all(preset_table(name)["conductivity"] == {"model": name} for name in MODELS.keys() & presets().keys())


def test_no_preset_imports_scipy():
    script = (
        "import sys; from condrad.cases.material import Material; from condrad.materials.presets import presets\n"
        "for name in presets(): Material.from_table({'preset': name}).conductivity(320.0)\n"
        "print('scipy' in sys.modules)"
    )
    assert launch(sys.executable, "-c", script).stdout == "False\n"
