"""A release's studies: their finished cases are kept and used, and only the rest are run."""

from pathlib import Path

import pytest

import condrad
from tests.promises.stored import assert_keys_kept, columns, contents, document, rows

# A fit magnifies the 1e-3 of the rise that `normal` allows a thermogram some tenfold.
ESTIMATE_SHIFT = 1e-2
ESTIMATES = ("conductivity", "volumetric_heat_capacity", "stark_number", "sample.absorption")


def assert_same_results(new_path, old_path):
    for new, old in zip(rows(new_path), rows(old_path), strict=True):
        assert old.keys() <= new.keys()
        assert [new[key] for key in ("fit", "sensor", "status")] == [old[key] for key in ("fit", "sensor", "status")]
        for key in filter(old.get, ESTIMATES):
            assert float(new[key]) == pytest.approx(float(old[key]), rel=ESTIMATE_SHIFT), key


def test_a_study_resumes_and_runs_only_what_it_lacks(release):
    before = contents("study", "*/*")
    pending = {row["case"] for row in rows("study/results.csv") if row["status"] == "pending"}
    result = condrad.run_study("study.toml", "study", report=False)
    assert (result.ran, result.failed) == (len(pending), 0)
    assert before.items() < contents("study", "*/*").items()
    assert_same_results("study/results.csv", "finished/results.csv")
    for new, old in zip(rows("study/limits.csv"), rows("finished/limits.csv"), strict=True):
        assert old.keys() <= new.keys()


def test_a_study_is_merged_into_a_new_directory(release):
    result = condrad.run_study("study.toml", "today", share=(1, 2), merge=["study"], report=False)
    assert result.ran == 0
    assert contents("study", "*/*").items() <= contents("today", "*/*").items()


def test_a_finished_benchmark_set_stays_as_it_is(release):
    """Estimates that were made of it name its cases, so those must stay in the manifest."""
    result = condrad.run_study("benchmark.toml", "benchmark")
    assert result.ran == 0
    assert contents("benchmark", "*/*") == contents(release / "benchmark", "*/*")
    new, old = document("benchmark/manifest.json"), document(release / "benchmark/manifest.json")
    assert_keys_kept(new, old)
    assert new["versions"] == old["versions"]
    for name, case in old["cases"].items():
        assert [new["cases"][name][key] for key in ("files", "truth")] == [case["files"], case["truth"]]
    for new, old in zip(rows("benchmark/results.csv"), rows(release / "benchmark/results.csv"), strict=True):
        assert old.items() <= new.items()


def test_a_benchmark_study_makes_the_same_set_from_its_seeds(release):
    condrad.run_study("benchmark.toml", "today", report=False)
    assert_same_results("today/results.csv", "benchmark/results.csv")
    manifests = {folder: document(f"{folder}/manifest.json") for folder in ("today", "benchmark")}
    for manifest in manifests.values():
        manifest["cases"] = list(manifest["cases"].values())
        manifest["versions"][0].pop("gmsh", None)  # It is named only once something has loaded it.
    assert_keys_kept(manifests["today"], manifests["benchmark"])

    def noise(folder, case):
        noisy, clean = (
            columns(Path(folder, case["files"][kind]["path"]))["near_K"] for kind in ("noisy", "thermogram")
        )
        return noisy[-len(clean) :] - clean

    for new, old in zip(manifests["today"]["cases"], manifests["benchmark"]["cases"], strict=True):
        assert noise("today", new) == pytest.approx(noise("benchmark", old), abs=1e-5)


def test_the_rig_of_a_blind_trial_fits_its_record(release):
    for row in rows("benchmark/results.csv"):
        record = condrad.read_thermogram(Path("benchmark", row["noisy"]))
        rig = condrad.load_case(Path("benchmark", row["rig"]), {"record.ideal": True})  # As that release took it.
        estimate = condrad.fit(record, rig, "e2", sensor="near", window=(40, 200), start=0)
        expected = pytest.approx(float(row["conductivity"]), abs=float(row["conductivity_std"]))
        assert estimate.parameters["conductivity"].value == expected
