"""Records from an independent code, each with a laboratory's flaw. The truth is that of TRUTH unless a test says."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from condrad import fit, load_case, read_thermogram
from condrad.cli.main import main
from tests.estimation.records import warned

FLAWED = Path(__file__).parent / "flawed"
TRUTH = {"effective_conductivity": 0.3580, "conductivity": 0.15, "volumetric_heat_capacity": 4e5, "extinction": 3000}


def fitted(name, method="coupled", case="rig", changes=None, **options):
    record = read_thermogram(FLAWED / f"{name}.csv")
    return fit(record, load_case(FLAWED / f"{case}.toml", changes, partial=True), method, **options)


def assert_holds(parameter, truth):
    if parameter.value is None:
        assert (parameter.lower or 0) <= truth <= (parameter.upper or np.inf)
    else:
        assert parameter.value == pytest.approx(truth, abs=3 * parameter.std)


@pytest.mark.parametrize("name", ["start1", "pdrift", "kT", "lag2", "drift_short", "spike_big", "dist", "all"])
def test_the_result_holds_the_truth_and_is_still_of_use(name):
    estimate = fitted(name, case="rig_uncertain" if name == "dist" else "rig")
    for key, truth in TRUTH.items():
        assert_holds(estimate.parameters[key], truth)
    assert estimate.parameters["effective_conductivity"].std < (0.04 if name == "all" else 0.012) * 0.358
    assert not warned(estimate, "misses")
    assert warned(estimate, "line 272") == (name == "spike_big")
    if name == "dist":
        ratio = estimate.doubts["rig.sensors.tc1"].value / estimate.doubts["rig.sensors.tc2"].value
        assert ratio == pytest.approx(10.3 / 14.7, rel=0.003)


@pytest.mark.parametrize("name", ["start1", "pdrift", "lag2", "drift_short", "all"])
def test_e2_holds_it_too(name):
    found = fitted(name, "e2", sensor="tc2").parameters
    assert_holds(found["conductivity"], 0.3580 * 1.008)  # At the sensor's mean temperature.
    assert_holds(found["volumetric_heat_capacity"], 4e5)


def test_a_known_lag_and_start_narrow_the_result():
    exact = {"record.lag": 2, "uncertainty.record.lag": 0, "uncertainty.record.creep": 0}
    known, unknown = fitted("lag2", "e1", changes=exact, sensor="tc2", start=0), fitted("lag2", "e1", sensor="tc2")
    plain = fitted("spike_big", "e1", changes={"record.ideal": True}, sensor="tc2", window=known.window_s)
    resistances = [one.parameters["contact_resistance"].value for one in (known, unknown, plain)]
    assert abs(resistances[0] - resistances[2]) < 0.2 * abs(resistances[1] - resistances[2])
    assert not known.budget.keys() & {"record.lag", "record.creep", "start of heating"}


@pytest.mark.parametrize(
    ("name", "method", "words"),
    [("exact_thin", "coupled", "exact transport"), ("bands2", "coupled", "not grey"), ("bands2", "e2", "disagree")],
)
def test_what_the_model_lacks_is_named(name, method, words):
    assert warned(fitted(name, method, sensor="tc2" if method == "e2" else None), words)


def test_a_misfit_names_its_suspect_and_widens_the_uncertainty():
    estimate = fitted(
        "dist",
        changes={"record.ideal": True},
        free=["conductivity", "volumetric_heat_capacity", "extinction", "absorption"],
    )
    (misfit,) = (warning for warning in estimate.warnings if "misses" in warning)
    assert "explained by the sensors' distances (test it with --set uncertainty.rig.sensors.tc1" in misfit
    assert all(estimate.budget["misfit"][name] > share for name, share in estimate.budget["noise"].items())


def test_a_start_far_beyond_its_doubt_is_named():
    record = read_thermogram(FLAWED / "start1.csv")
    estimate = fit(replace(record, times=record.times + 7), load_case(FLAWED / "rig.toml", partial=True), "coupled")
    assert warned(estimate, "explained by the start of heating") or warned(estimate, "record.start")
    assert_holds(estimate.parameters["effective_conductivity"], TRUTH["effective_conductivity"])


@pytest.fixture
def run3(capsys):
    def fitted(*options):
        status = main(["fit", str(FLAWED / "run3.xlsx"), "--case", str(FLAWED / "run3.toml"), "--json", *options])
        printed = capsys.readouterr()
        return json.loads(printed.out) if status == 0 else (status, printed.err)

    return fitted


def test_a_loggers_workbook_with_its_voltage_and_current(run3):
    found = run3("--method", "coupled", "--voltage-column", "U", "--current-column", "I", "--set", "rig.length=0.2")
    assert found["start_s"] == 119.5
    assert any("explained by the heat and radiation that the thermocouples' bodies" in one for one in found["warnings"])


def test_its_flat_beginning_and_its_radiation_show_without_them(run3):
    found = run3("--method", "e2", "--sensor", "tc2")
    assert found["start_s"] == pytest.approx(120, abs=1.5)
    assert any("shows radiation" in warning for warning in found["warnings"])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--power-column", "P"], "'P'"),
        (["--voltage-column", "U"], "current"),
        (["--voltage-column", "U", "--current-column", "I", "--start", "30"], "comes on at 119.5 s"),
    ],
)
def test_a_missing_or_contradictory_column(run3, options, cause):
    status, message = run3("--method", "e2", "--sensor", "tc2", *options)
    assert status == 2
    assert cause in message.splitlines()[-1]
