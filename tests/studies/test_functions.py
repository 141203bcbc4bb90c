"""A property that is a Python function cannot be compared, so nothing that was computed with it is reused."""

import json
import sys

import numpy as np
import pytest

from condrad import Case, ComputationError, InputError, run_study, simulate
from tests.support import launch


class Law:
    def __init__(self, value):
        self.value = value

    def __call__(self, temperature):
        return np.full(np.shape(temperature), self.value)


def test_a_study_sees_that_its_function_has_changed(study, tmp_path):
    law, found = Law(0.1), []
    overrides = {"sample.conductivity": law}
    for law.value in (0.1, 0.4):
        result = run_study(study(sweep={}), tmp_path, overrides=overrides, report=False)
        found.append(result.rows[0]["conductivity"])
    assert found[1] - found[0] == pytest.approx(0.3, rel=0.1)
    with pytest.raises(InputError, match=r"sample\.conductivity: a Python function"):
        run_study(study(), tmp_path, overrides=overrides, share=(1, 2))


def test_a_run_with_a_function_does_not_restart(study, tmp_path):
    case = Case.from_table(study()["case"]).with_values({"sample.conductivity": Law(0.1)})
    assert case.fingerprint() != case.fingerprint()
    with pytest.raises(ComputationError, match=r"told to stop$"):
        simulate(case, directory=tmp_path, restart=True, stop=lambda: True)
    with pytest.raises(InputError, match=r"sample\.conductivity: a Python function"):
        simulate(case, directory=tmp_path, restart=True)


def test_a_fit_that_assumes_a_file_is_made_again_when_it_changes(study, tmp_path):
    fit = study()["fit"][0] | {
        "assume": {"sample.bands": {"file": str(tmp_path / "bands.csv"), "temperature": "1000 degC"}}
    }
    ran = []
    for absorption in (100, 100, 900):
        rows = "".join(f"{wavelength},{absorption},50\n" for wavelength in (1, 5, 20))
        (tmp_path / "bands.csv").write_text("wavelength (um),absorption (1/m),scattering (1/m)\n" + rows)
        ran.append(run_study(study(sweep={}, fit=[fit]), tmp_path / "out", report=False).ran)
    assert ran == [1, 0, 1]


SWEEP = """
import json, sys
import condrad
table = json.loads(sys.argv[1])
table["sweep"]["sample.conductivity"] = [lambda t: 0.3 + 0 * t, lambda t: 0.6 + 0 * t]
result = condrad.run_study(table, sys.argv[2], report=False)
sys.stdout.write(json.dumps([[r["status"], r["sample.conductivity"], r["conductivity"]] for r in result.rows]) + ";")
case = condrad.Case.from_table(table["case"])
case = case.with_values({"sample.conductivity": lambda t: 0.3 + 0 * t, "radiation.model": "discrete-ordinates"})
assert condrad.simulate(case).case is case
"""


def test_two_ranks_sweep_and_refine_over_functions(study, tmp_path):
    report = {"refine": 1, "along": "sample.extinction", "against": "sample.extinction"}
    table = study(sweep={"sample.extinction": [300, 20000]}, noise={"white": 1e-4}, report=report)
    run = launch(sys.executable, "-c", SWEEP, json.dumps(table), tmp_path, ranks=2)
    assert run.returncode == 0, run.stderr
    first, second = map(json.loads, run.stdout.split(";")[:2])
    assert first == second
    assert len(first) > 4
    assert {row[0] for row in first} == {"ok"}
    assert [row[1] for row in first[2:4]] == ["function 1 (<lambda>)", "function 2 (<lambda>)"]
    assert first[3][2] - first[2][2] == pytest.approx(0.3, rel=0.1)
