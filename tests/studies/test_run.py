import csv
import shutil

import numpy as np
import pytest

from condrad.errors import InputError
from condrad.studies import execution
from condrad.studies.run import run_study
from condrad.thermograms.reading import read_thermogram
from tests.support import REFERENCE


@pytest.fixture
def simulated(monkeypatch):
    """The cases that reach the solver."""
    cases, simulate = [], execution.simulate
    monkeypatch.setattr(execution, "simulate", lambda case, *a, **k: cases.append(case) or simulate(case, *a, **k))
    return cases


def test_the_reference_validity_limits_are_matched(study, tmp_path):
    with (REFERENCE / "validity_limits.csv").open() as file:
        reference = [{key: float(value) for key, value in row.items()} for row in csv.DictReader(file)]
    properties = ("conductivity", "volumetric_heat_capacity", "absorption", "scattering")
    cases = [
        {
            "initial_temperature": f"{row['temperature_degC']} degC",
            "sample": {key: row[key] for key in properties},
            "fit.window": [row["window_start_s"], row["window_end_s"]],
        }
        for row in reference
    ]
    table = study(case=str(REFERENCE / "wire_hot_light.toml"), sweep={"cases": cases})
    table["fit"] = [{"method": "e2", "sensor": "tc2"}]
    overrides = {"rig.dimension": 1, "output_interval": 1}
    rows = run_study(table, tmp_path, overrides=overrides, report=False).rows
    for row, known in zip(rows, reference, strict=True):
        assert row["stark_number"] == pytest.approx(known["stark_number"], rel=2e-3)
        for column, points in (("conductivity_bias_percent", 0.5), ("heat_capacity_bias_percent", 1)):
            if abs(known[column]) < 40:
                assert row[column] == pytest.approx(known[column], abs=points)
            else:
                assert abs(row[column]) > 30


def test_a_wall_window_is_that_of_the_reference(study, tmp_path):
    table = study(sweep={"sample.extinction": [500]}, fit=[{"method": "e2", "sensor": "tc2", "wall_window": [0.25, 1]}])
    (row,) = run_study(table, tmp_path, overrides={"output_interval": 1}, report=False).rows
    assert (row["window_start_s"], row["window_end_s"]) == (44, 175)


def test_only_what_changed_is_run_again(study, tmp_path, simulated):
    def run(overwrite=False, **tables):
        simulated.clear()
        result = run_study(study(**tables), tmp_path, report=False, overwrite=overwrite)
        return result.ran, len(simulated), len(result.rows)

    assert run() == (2, 2, 2)
    assert run() == (0, 0, 2)
    assert run(sweep={"sample.extinction": [2000, 3000, 8000]}) == (1, 1, 3)
    assert run(fit=[{"method": method, "sensor": "tc1"} for method in ("e1", "e2")]) == (2, 0, 4)
    assert run(noise={"white": 0.01}) == (2, 0, 2)
    assert run(case=study()["case"] | {"initial_temperature": "900 degC"}) == (2, 2, 2)
    assert run(overwrite=True) == (2, 2, 2)


def test_damaged_files_are_made_again(study, tmp_path):
    first = run_study(study(), tmp_path, report=False)
    (tmp_path / first.rows[0]["thermogram"]).write_text("time_s,tc2_K\n0,1\n")
    next((tmp_path / "records").glob(first.rows[1]["case"] + "*")).write_text("{")
    again = run_study(study(), tmp_path, report=False)
    assert (again.ran, again.rows) == (2, first.rows)


def test_a_failed_case_and_a_failed_fit_are_rows_and_the_rest_go_on(study, tmp_path):
    cases = [{"solver.max_steps": 3}, {"rig.power": 30}, {"noise.resolution": "100 K"}]
    result = run_study(study(sweep={"cases": cases}), tmp_path)
    assert [row["status"] for row in result.rows] == ["failed", "ok", "failed"]
    assert "steps" in result.rows[0]["reason"]
    assert "does not rise" in result.rows[2]["reason"]
    assert result.failed == 2
    assert "2 of 3 rows failed" in (tmp_path / "report.html").read_text()


def test_shares_in_separate_directories_merge_without_a_new_simulation(study, tmp_path, simulated):
    table = study(sweep={"sample.extinction": [1000, 2000, 4000]}, noise={"white": 0.01})
    run_study(table, tmp_path / "whole", report=False)
    parts = [run_study(table, tmp_path / str(part), share=(part, 2), report=False) for part in (1, 2)]
    assert [row["status"] for row in parts[1].rows] == ["pending", "ok", "pending"]
    assert len(simulated) == 6
    merged = run_study(table, tmp_path / "merged", merge=[tmp_path / "1", tmp_path / "2"], report=False)
    shutil.rmtree(tmp_path / "1")
    assert (merged.ran, len(simulated)) == (0, 6)
    for name in ("results.csv", "manifest.json", merged.rows[0]["noisy"]):
        assert (tmp_path / "merged" / name).read_bytes() == (tmp_path / "whole" / name).read_bytes()


def test_results_of_something_else_are_not_overwritten(study, tmp_path):
    (tmp_path / "report.html").write_text("mine")
    with pytest.raises(InputError, match="--overwrite"):
        run_study(study(), tmp_path)


def test_refinement_closes_in_on_the_limit(study, tmp_path):
    """A sensor that is really s further out than its 15 mm makes the heat capacity ((15 + s)/15)^2 too high."""
    table = study(
        sweep={"noise.misplacement.tc2": ["0 mm", "3 mm"]},
        report={"tolerance": "10 %", "refine": 4},
        fit=[{"method": "e2", "sensor": "tc2"}],
    )
    result = run_study(
        table, tmp_path, overrides={"radiation.model": "none", "solver.accuracy": "normal"}, report=False
    )
    (limit,) = [row for row in result.limits if row["quantity"] == "heat capacity"]
    assert (limit["against"], limit["trusted_from"]) == ("noise.misplacement.tc2", None)
    shifts = np.array([row[limit["against"]] for row in result.rows])
    assert np.sum(np.abs(shifts - limit["trusted_to"]) <= 0.003 / 2**4) == 2
    assert limit["trusted_to"] == pytest.approx(0.015 * (1.1**0.5 - 1), rel=0.02)


def test_the_stark_limit_is_found_for_each_albedo(study, tmp_path):
    sweep = {"sample.albedo": [0.5, 0.9999], "sample.extinction": [5000, 10000, 20000]}
    table = study(sweep=sweep, fit=[{"method": "e2", "sensor": "tc2", "wall_window": [0.25, 1]}])
    result = run_study(table, tmp_path, overrides={"duration": 600, "solver.accuracy": "normal"}, report=False)
    limits = {row["group"]: row for row in result.limits if row["quantity"] == "conductivity"}
    assert limits["albedo 0.5"]["verdict"] == "in every case"
    # The reference has -4.37 % at N = 5.31 and -1.11 % at N = 10.62.
    assert limits["albedo 0.9999"]["trusted_from"] == pytest.approx(7.9, rel=0.05)


def test_the_noisy_record_is_the_one_that_is_fitted(study, tmp_path):
    result = run_study(study(sweep={"noise.seed": [1, 2]}, noise={"white": "20 mK"}), tmp_path, report=False)
    one, other = result.rows
    assert one["thermogram"] == other["thermogram"]
    assert one["conductivity"] != other["conductivity"]
    clean, noisy = (read_thermogram(tmp_path / one[kind])["tc2"] for kind in ("thermogram", "noisy"))
    assert [np.std(noisy - clean), one["residual_rms_K"]] == pytest.approx([0.02, 0.02], rel=0.25)


def test_coupled_removes_the_bias_of_e2_from_a_noisy_record(study, tmp_path):
    guesses = {"sample.conductivity": 1.0, "sample.volumetric_heat_capacity": 5e5}
    fits = [{"method": "e2", "sensor": "tc2"}, {"method": "coupled", "assume": guesses}]
    table = study(sweep={"sample.albedo": [0.9999]}, fit=fits, noise={"white": "2 mK", "baseline": 100})
    overrides = {"sample.extinction": 2000, "duration": 600, "solver.accuracy": "normal"}
    e2, coupled = run_study(table, tmp_path, overrides=overrides, report=False).rows
    assert abs(e2["heat_capacity_bias_percent"]) > 10
    assert abs(coupled["heat_capacity_bias_percent"]) < 1
    assert abs(coupled["conductivity_bias_percent"]) < 1


def test_a_users_text_is_neither_markup_nor_a_formula(study, tmp_path):
    name = "=1+<script>$\\x$"
    table = study(title=name, sweep={"title": [name], "sample.extinction": [1000, 5000]}, report={"by": "title"})
    table["fit"][0]["name"] = name
    run_study(table, tmp_path)
    assert "<script>" not in (tmp_path / "report.html").read_text()
    for file in ("results.csv", "limits.csv"):
        assert not any(
            cell.startswith("=") for row in csv.reader((tmp_path / file).read_text().splitlines()) for cell in row
        )
