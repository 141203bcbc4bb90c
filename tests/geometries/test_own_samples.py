"""Small files in the shape of users' own, each with the temperature that its probe must reach."""

import shutil
from pathlib import Path

import pytest

import condrad
from condrad.cli.main import main
from condrad.errors import InputError
from condrad.geometries.rigs import own_geometry

SAMPLES = Path(__file__).parent / "meshes"
ANSWERS = {
    "surf_mixed": 319.96,
    "ring_cyl": 306.69,
    "revolved": 400,
    "no_groups": 310,
    "no_set": 400,
    "source_in_subgroup": 310,
    "fenicsx": 325,
    "exodus": 375,
    **dict.fromkeys(["step", "unv", "mphtxt"], 310),
    **dict.fromkeys(["continuation", "fortranD", "blank_field"], 305.02),
}


@pytest.fixture(autouse=True)
def in_this_process(monkeypatch):
    monkeypatch.setattr(own_geometry, "isolated", lambda seconds, function, request: function(request))


def final(name, changes=None):
    return condrad.simulate(condrad.load_case(SAMPLES / f"{name}.toml", changes)).thermogram.temperatures["p"][-1]


@pytest.mark.parametrize("name", ANSWERS)
def test_right_answer(name):
    assert final(name) == pytest.approx(ANSWERS[name], abs=0.006)


def test_the_nodes_of_an_element_set_are_a_wall():
    """Three edges take 30 W/m for 100 s. The probe is within 0.1 K of the mean."""
    assert final("nset_elset") == pytest.approx(315, abs=0.1)


def test_axisymmetric_elements_are_no_plane_body():
    with pytest.raises(InputError, match=r"rig.axisymmetric.*DCAX4.*true"):
        final("axi_elements")
    assert final("axi_elements", {"rig.axisymmetric": True}) == pytest.approx(309.96, abs=0.006)


def test_a_source_spans_regions_and_overlaps_another(tmp_path):
    script = (SAMPLES / "bar.geo").read_text() + 'Physical Curve("far")={2};'
    (path := tmp_path / "bar.geo").write_text(script)
    table = condrad.load_case(SAMPLES / "source_in_subgroup.toml").to_table()
    material, pulse = table["rig"]["regions"]["bar"], {"table": [[0, 6e3], [10, 6e3], [10, 0]]}
    table["rig"] |= {"file": str(path), "regions": {"heater": material, "far": material}}
    table["rig"]["sources"]["bar"] = {"power": pulse}
    assert condrad.simulate(condrad.Case.from_table(table)).thermogram.temperatures["p"][-1] == pytest.approx(
        313, abs=1e-3
    )


@pytest.mark.parametrize(
    ("rig", "status"),
    [
        ("", 2),
        ("dimension = 2", 2),
        ("dimension = 3\nprobes.p = [0, 0, 0]\nwalls.top.flux = 1", 2),
        ("dimension = 3\nprobes.p = [0, 0, 0]\nwalls.6.flux = 1", 0),
    ],
)
def test_check_lists_a_solid_and_its_faces_whatever_the_case_lacks(tmp_path, capsys, rig, status):
    shutil.copy(SAMPLES / "cube.step", tmp_path)
    head = 'format = 1\ninitial_temperature = "300 K"\nduration = 1\noutput_interval = 1\n'
    sample = "[sample]\nconductivity = 1\nvolumetric_heat_capacity = 1e6\n"
    (case := tmp_path / "case.toml").write_text(f'{head}{sample}[rig]\nkind = "mesh"\nfile = "cube.step"\n{rig}')
    assert main(["check", str(case)]) == status
    rows = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert "region 1 volume 1 0 to 1 0 to 1 0 to 1" in rows
    assert "wall 6 area 1 0 to 1 0 to 1 1 plane, of 1" in rows


def test_check_lists_the_groups_of_a_mesh(capsys):
    assert main(["check", str(SAMPLES / "exodus.toml"), "--set", "rig.walls.warm.flux=1"]) == 2
    rows = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert {"region mortar area 2.5e+05 500 to 1000 0 to 500", "wall hot nodes 1000 0 to 500"} <= set(rows)
