"""A rig from outside the package needs one line in each table of rigs, and nothing else."""

import pytest

import condrad
from condrad.cases.rigs import RIGS
from condrad.estimation.comparison import comparison
from condrad.estimation.rigs import ANALYSES
from condrad.geometries.rigs import GEOMETRIES
from condrad.thermograms.noise import disturbed
from tests import toy_rig

# It conducts ten times as well across the heat's path, so that code which guessed the axis would show.
CASE = {
    "initial_temperature": "350 K",
    "duration": 300,
    "output_interval": 3,
    "rig": {"kind": "heated-slab", "thickness": "9 mm", "flux": 150},
    "sample": {"conductivity": [4.0, 0.4], "volumetric_heat_capacity": 1.3e6},
    "record": {"ideal": True},
}


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    monkeypatch.setitem(RIGS, "heated-slab", toy_rig.HeatedSlab)
    monkeypatch.setitem(GEOMETRIES, "heated-slab", "tests.toy_rig")
    monkeypatch.setitem(ANALYSES, "heated-slab", "tests.toy_rig")


@pytest.mark.parametrize("method", ["images", "coupled"])
def test_it_runs_and_is_fitted(method):
    case = condrad.Case.from_table(CASE)
    record = disturbed(condrad.simulate(case).thermogram, 1, white=0.002)
    estimate = condrad.fit(record, case.with_values({"sample.conductivity": [7.0, 0.7]}), method)
    assert estimate.parameters["conductivity"].value == pytest.approx(0.4, rel=0.005)
    assert max(map(abs, comparison(estimate, case).bias_percent.values())) < 0.5


def test_it_is_swept(tmp_path):
    study = {"case": CASE, "sweep": {"rig.thickness": [0.007, 0.011]}, "fit": {"method": "images"}}
    rows = condrad.run_study(study, tmp_path, report=False).rows
    assert [row["status"] for row in rows] == ["ok", "ok"]
    assert all(abs(row["conductivity_bias_percent"]) < 0.1 for row in rows)
