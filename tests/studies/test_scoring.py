import hashlib
import json
import shutil

import pytest

from condrad.cases.case import load_case
from condrad.cli.main import main
from condrad.errors import InputError
from condrad.fitting import fit
from condrad.studies.run import run_study
from condrad.studies.scoring import score
from condrad.thermograms.reading import read_thermogram

TRUTHS = [0.5 + 16 * 5.670374419e-8 * 1273.15**3 / (3 * extinction) for extinction in (2000, 8000)]


@pytest.fixture(scope="module")
def made(study, tmp_path_factory):
    return run_study(study(noise={"white": 0.01}), tmp_path_factory.mktemp("set"), report=False)


def scored(made, tmp_path, text):
    (tmp_path / "estimates.csv").write_text(text.format(*(row["case"] for row in made.rows)))
    return score(tmp_path / "estimates.csv", made.directory)


def test_the_manifest_holds_the_truth_versions_and_checksums(made):
    manifest = json.loads((made.directory / "manifest.json").read_text())
    assert "dolfinx" in manifest["versions"][0]
    for entry, truth in zip(manifest["cases"].values(), TRUTHS, strict=True):
        assert entry["truth"]["effective_conductivity"][0] == pytest.approx(truth, rel=1e-4)
        assert len(entry["files"]) == 3
        for file in entry["files"].values():
            assert hashlib.sha256((made.directory / file["path"]).read_bytes()).hexdigest() == file["sha256"]


def test_a_record_can_be_fitted_blind_from_its_two_files(made):
    row = made.rows[0]
    case = load_case(made.directory / row["rig"])
    estimate = fit(read_thermogram(made.directory / row["noisy"]), case, sensor="tc2", window=(50, 200), start=0)
    assert case.sample is None
    assert estimate.parameters["conductivity"].value == pytest.approx(row["conductivity"], rel=1e-6)


def test_known_errors_get_their_scores(made, tmp_path):
    lines = [f"noisy/{{0}}.csv;{1010 * TRUTHS[0]};5", f"{{1}};{950 * TRUTHS[1]};5"]
    (one,) = scored(made, tmp_path, "\n".join(["File;Conductivity (mW/(m K));Conductivity Std (mW/(m K))", *lines]))
    numbers = one.mean_bias_percent, one.median_error_percent, one.worst_bias_percent
    assert numbers == pytest.approx((-2, 3, -5), abs=1e-3)
    assert (one.answered, one.cases, one.within_tolerance_percent, one.covered_percent) == (2, 2, 50, 50)
    assert one.worst_case == made.rows[1]["case"]


def test_a_conductivity_beside_the_effective_one_is_conduction_alone(made, tmp_path):
    scores = scored(made, tmp_path, f"case,conductivity,effective_conductivity\n{{0}},0.5,{TRUTHS[0]}\n")
    assert [(one.answered, one.worst_bias_percent) for one in scores] == [(1, pytest.approx(0, abs=1e-3))] * 2


def test_the_command_scores_a_studys_own_results(made, capsys):
    assert main(["score", str(made.directory / "results.csv"), str(made.directory), "--json"]) == 0
    scores = {one["quantity"]: one for one in json.loads(capsys.readouterr().out)["scores"]}
    mean = sum(row["conductivity_bias_percent"] for row in made.rows) / 2
    assert scores["conductivity"]["mean_bias_percent"] == pytest.approx(mean, abs=1e-4)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("case,conductivity\n{0},1\ncase-0,1\n", "line 3: the set has no case 'case-0'"),
        ("name,conductivity\n{0},1\n", "no column 'case'"),
        ("case,temperature (K),conductivity\n{0},1274,1\n{1},,1\n", "line 3: the temperature is missing"),
        ("case,k\n{0},1\n", "no estimate to score"),
        ("case,conductivity (m)\n{0},1\n", "needs a unit like"),
        ("case,temperature (K),conductivity\n{0},1000,1\n", "1000 K was not reached"),
    ],
)
def test_a_table_that_cannot_be_scored_is_refused(made, tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        scored(made, tmp_path, text)


def test_a_changed_set_is_refused(made, tmp_path):
    shutil.copytree(made.directory, tmp_path / "set")
    (tmp_path / "set" / made.rows[0]["noisy"]).write_text("time_s,tc2_K\n")
    with pytest.raises(InputError, match="has changed"):
        score(made.directory / "results.csv", tmp_path / "set")
    with pytest.raises(InputError, match="not a benchmark's manifest"):
        score(made.directory / "results.csv", made.directory / "results.csv")
