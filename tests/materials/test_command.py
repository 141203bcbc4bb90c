import json
import shlex

import numpy as np
import pytest

from condrad.cli.main import main
from condrad.materials import beds, gases
from condrad.materials.catalogue import MODELS
from condrad.materials.comparison import Candidate, sweep
from condrad.materials.percolation import percolation
from condrad.materials.presets import presets
from condrad.postprocess.material_plots import comparison_figure
from tests.support import launch


@pytest.fixture
def material(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(words, status=0):
        assert main(["material", *shlex.split(words)]) == status
        out, err = capsys.readouterr()
        return (json.loads(out) if "--json" in words else out), err

    return run


def test_the_installed_command():
    done = launch("condrad", "material", "bruggeman", "solid=36.6", "gas=0.025", "porosity=0.42", "--json")
    assert json.loads(done.stdout) == {"conductivity": pytest.approx(13.579, abs=5e-4)} and not done.stderr


def test_it_lists_and_describes_everything(material):
    names = [*MODELS, *presets()]
    overview, _ = material("")
    assert all(f"  {name} " in overview for name in names) and "assumed: " in overview
    assert material(" ".join(names))[0].count("Source: ") == len(names)
    listed, _ = material("--json")
    assert listed["models"]["kunii-smith"]["arguments"]["porosity"]["range"] == "0.26 to 0.476"


def test_a_warning_goes_once_to_standard_error(material):
    result, err = material("slack-diffusivity crystal=cryolite temperature=900K --json")
    assert list(result) == ["diffusivity"] and err.count("300 to 836 K") == 1


def test_keys_reach_inner_models_and_single_models(material):
    words = (
        "hsu hsu:contact=0 pressure=5mbar pore_size=3um gas=kaganer gas.free_gas=0.03 solid=2 porosity=0.4 contact=0.2"
    )
    result, _ = material(f"{words} temperature=50degC --json")
    gas = gases.kaganer(3e-6, 500, 323.15, 0.03)
    expected = [beds.hsu(2, gas, 0.4, contact) for contact in (0.2, 0)]
    assert [values["conductivity"] for values in result.values()] == pytest.approx(expected)


def test_a_key_changes_all_the_properties_of_a_preset(material):
    result, _ = material("cryolite porosity=0 temperature=500K --json")
    assert result == pytest.approx({"conductivity": 2.2022, "volumetric_heat_capacity": 2790.3 * 1273.9}, rel=1e-4)


def test_a_sweep_is_a_table(material):
    out, _ = material("silica-aerogel temperature=300K --against pressure --range 1mbar 1bar")
    table = np.loadtxt(out.splitlines(), delimiter=",", skiprows=1)
    assert table[[0, -1], 0] == pytest.approx([100, 1e5])
    assert table[:, 1] == pytest.approx(0.005 + 0.94 * gases.modified_gauss(29.12e-9, 28.03e-9, table[:, 0], 300))


def test_a_sweep_has_gaps_where_a_model_is_undefined(material):
    result, err = material("xue-barlow gas=0.026 porosity=0.5 --against solid --range 0.1 0.3 --json")
    assert [value is None for value in result["conductivity"]["xue-barlow"]] == [x < 0.17778 for x in result["solid"]]
    assert "has no value at 39 of 101 points" in err


def test_a_plot_over_measured_points(material, tmp_path):
    rows = "".join(f"{1.25e3 * gases.air(t + 273.15)},{t}\n" for t in (20, 100, 300))
    (tmp_path / "points.csv").write_text(f"k [mW/(m K)],T (degC)\n{rows}")
    words = "air air-linear --against temperature --measured points.csv --columns T 1 -o air.png"
    assert material(f"{words} --json")[0]["rms_deviation"]["air"] == pytest.approx(0.2)
    assert (tmp_path / "air.png").read_bytes().startswith(b"\x89PNG")
    assert "--overwrite" in material(words, status=2)[1]


@pytest.mark.filterwarnings("ignore::condrad.errors.CondradWarning")
def test_a_line_is_solid_only_within_the_range():
    points = np.linspace(0.2, 0.6, 9)
    candidate = Candidate.named("kunii-smith", "bed").given("solid", 30).given("gas", 0.03)
    figure = comparison_figure("porosity", points, "conductivity", [sweep(candidate, "porosity", points, None)])
    dotted, solid = (line.get_ydata() for line in figure.axes[0].lines[:2])
    assert dotted == pytest.approx(beds.kunii_smith(30, 0.03, points))
    assert points[np.isfinite(solid)] == pytest.approx([0.3, 0.35, 0.4, 0.45])


def test_fits_to_one_value_and_to_a_file(material, tmp_path):
    result, _ = material("alumina-powder temperature=298K conductivity=0.202 --fit critical_porosity --json")
    assert result["fit"]["value"] == pytest.approx(0.18922, abs=5e-6) and result["fit"]["std"] is None
    rows = "".join(f"{percolation(20, 0.03, e, critical_exponent=3.5)},{e}\n" for e in (0.3, 0.4, 0.45))
    (tmp_path / "beds.csv").write_text(f"conductivity,porosity\n{rows}")
    words = "percolation solid=20 gas=0.03 --against porosity --measured beds.csv --fit critical_exponent --json"
    result, _ = material(words)
    assert result["fit"]["value"] == pytest.approx(3.5) and result["rms_deviation"]["percolation"] < 1e-7


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("brugeman solid=1", "Did you mean 'bruggeman'"),
        ("solid=1", "name a model"),
        ("bruggeman solid=1 gas=0.1", "porosity: this key is missing"),
        ("bruggeman solid=1 gas=0.1 porsity=0.3", "Did you mean 'porosity'"),
        ("bruggeman solid=1 gas=air porosity=0.3", "air depends on the temperature"),
        ("air temperature=300", "needs its unit"),
        ("air -o air.png", "needs --against"),
        ("air --against temperature -o air.pdf", "PNG"),
        ("air --against temperature --range 500K 300K", "FROM must be below TO"),
        ("air --against temperature --measured none.csv", "none.csv"),
        ("air cryolite-diffusivity --against temperature", "cannot compare"),
        ("maxwell-eucken --against host", "cannot sweep"),
        ("series gas=0.1 porosity=0.3 --against solid", "give --range"),
        ("series solid=1 gas=0.1 porosity=0.3 conductivity=0.2 --fit critical_porosity", "one percolation model"),
        ("alumina-powder temperature=298K --fit critical_porosity", "--fit needs"),
    ],
)
def test_bad_input(material, words, message):
    assert message in material(words, status=2)[1]
