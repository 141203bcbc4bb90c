import json

import numpy as np
import pytest

from condrad.cases.case import load_case
from condrad.cli.main import main
from condrad.errors import InputError
from condrad.estimation.measurements import Measurements, read_measurements
from condrad.estimation.series import separate
from tests.support import REFERENCE

SIGMA = 5.670374419e-8
BOARDS = [(0.0909, 1.15e-4, 6830), (0.134, 1.2e-4, 7860), (0.183, 1.31e-4, 13500)]
AT = np.repeat(273.15 + np.array([20, 200, 400, 600, 800, 1000, 1200]), 6)


def board(intercept, slope, extinction, at=AT):
    return intercept + slope * at + 16 * SIGMA * at**3 / (3 * extinction)


def separated(values, at=AT, stds=None, quantity="conductivity", **keys):
    method, kind = ("e2", "hot-wire") if quantity == "conductivity" else ("lag", "monotonic-heating")
    measurements = Measurements(quantity, at, values, stds, (method,) * at.size, (None,) * at.size)
    return separate(measurements, load_case(None, {"rig.kind": kind} | keys, partial=True))


@pytest.mark.parametrize("truth", BOARDS)
@pytest.mark.parametrize("stated", [False, True])
def test_the_boards_of_penazzi_give_back_their_extinction(truth, stated):
    exact, scores = board(*truth), []
    assert separated(exact).parameters["extinction"].value == pytest.approx(truth[2])
    for seed in range(40):
        values = exact * np.random.default_rng(seed).normal(1, 0.01, AT.size)
        extinction = separated(values, stds=0.01 * exact if stated else None).parameters["extinction"]
        scores.append((extinction.value - truth[2]) / extinction.std)
    assert np.mean(np.abs(scores) < 2) >= 0.9
    assert np.std(scores) > 0.6


def test_stark_numbers_and_limits():
    hottest = separated(board(*BOARDS[0])).points[-1]
    assert hottest.stark_number == pytest.approx(6830 * (0.0909 + 1.15e-4 * 1473.15) / (4 * SIGMA * 1473.15**3))
    assert hottest.within_limits
    light = board(0.05, 1e-5, 1000)
    assert separated(light).points[-10].verdict == "only if absorbing"
    scattering = separated(light, **{"sample.albedo": 0.9999})
    assert [scattering.points[index].within_limits for index in (0, -1)] == [True, False]
    assert "outside" in scattering.warnings[0]


def test_no_radiation_gives_a_bound():
    result = separated(board(0.2, 1e-4, np.inf) + np.random.default_rng(1).normal(0, 0.002, AT.size))
    assert result.parameters["extinction"].value is None
    assert result.parameters["extinction"].lower > 5e4
    json.dumps(result.to_json(), allow_nan=False)


def test_the_split_of_a_diffusivity():
    at = np.linspace(450, 830, 20)
    capacity = {"table": [["400 K", 2e6], ["900 K", 2.5e6]]}
    values = (1100 / at + 2e-9 * at**3) / (1.6e6 + 1000 * at)
    keys = {"sample.volumetric_heat_capacity": capacity, "sample.refractive_index": 1.34}
    result = separated(values, at, quantity="diffusivity", **keys, **{"uncertainty.sample.refractive_index": "1 %"})
    found = {name: parameter.value for name, parameter in result.parameters.items()}
    extinction = 16 * 1.34**2 * SIGMA / 6e-9
    assert found == pytest.approx(
        {"conduction_coefficient": 1100, "radiation_coefficient": 2e-9, "extinction": extinction}
    )
    assert result.parameters["extinction"].std == pytest.approx(0.02 * extinction, rel=0.01)
    assert result.points[0].within_limits is None
    with pytest.raises(InputError, match=r"sample\.volumetric_heat_capacity"):
        separated(values, at, quantity="diffusivity")


def test_a_users_table_through_the_command(tmp_path, capsys):
    rows = [f"{at - 273.15:.1f};{1000 * value:.5f};1" for at, value in zip(AT, board(*BOARDS[1]), strict=True)]
    path = tmp_path / "board.csv"
    path.write_text("\n".join(["T (°C);Conductivity (mW/(m K));std (%)", *rows]).replace(".", ","), encoding="cp1252")
    assert read_measurements([path]).stds == pytest.approx(0.01 * board(*BOARDS[1]), rel=1e-5)
    assert main(["series", str(path), "--json", "-o", str(tmp_path / "out")]) == 0
    result = json.loads(capsys.readouterr().out)
    assert result["parameters"]["extinction"]["value"] == pytest.approx(7860, rel=1e-4)
    assert np.shape(result["covariance"]["matrix"]) == (4, 4)
    assert "Stark number" in (tmp_path / "out" / "report.html").read_text()


def test_the_curve_of_a_lag_fit_is_a_series(tmp_path, capsys):
    case = ["--case", str(REFERENCE / "cylinder_cryolite.toml"), "--json"]
    assert main(["fit", str(REFERENCE / "cylinder_cryolite.csv"), "--method", "lag", *case]) == 0
    (tmp_path / "fit.json").write_text(capsys.readouterr().out)
    assert main(["series", str(tmp_path / "fit.json"), *case]) == 0
    assert json.loads(capsys.readouterr().out)["parameters"]["extinction"]["value"] == pytest.approx(800, rel=0.25)


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("a.csv", "T,k\n300,1\n400,2\n500,3\n600,4\n", "no unit of temperature"),
        ("a.csv", "T (K),k\n300,1\n400,2\n", "too short"),
        ("a.csv", "T (K),k\n300,1\n400,-2\n500,3\n600,4\n", "impossible"),
        ("a.csv", "T (K),x\n300,1\n400,2\n500,3\n600,4\n", "--column"),
        ("a.json", "[1, 2]", "holds no fit"),
        ("a.json", '{"format": 2}', "newer"),
        ("a.json", '{"format": 1, "parameters": 3}', "holds no conductivity"),
    ],
)
def test_bad_series_name_their_cause(tmp_path, capsys, name, text, words):
    (tmp_path / name).write_text(text)
    assert main(["series", str(tmp_path / name)]) == 2
    assert words in capsys.readouterr().err
