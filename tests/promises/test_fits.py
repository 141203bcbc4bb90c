"""A release's commands, given again: they read its records, fits and benchmark set, and print the same."""

import json
import shlex
from pathlib import Path

import pytest

from condrad.cli.main import main
from tests.promises.stored import assert_keys_kept, document, names, rows

# The record is the same, so an estimate may move by its stated uncertainty, or by what `normal` leaves open in the
# coupled model. The uncertainties themselves are free to improve.
LEAST_SHIFT = 2e-3


def printed(name, capsys, *more):
    assert main([*shlex.split(document("commands.json")[name]), *more]) == 0
    return capsys.readouterr().out


def assert_same_estimates(new, old):
    for name, then in old["parameters"].items():
        if then["value"] is not None:
            allowed = pytest.approx(then["value"], rel=LEAST_SHIFT, abs=then["std"] or 0)
            assert new["parameters"][name]["value"] == allowed, name


@pytest.mark.parametrize("name", sorted(set(names("printed/*.json")) - {"score.json", "material.json"}))
def test_fits_and_series_keep_their_keys_and_values(release, name, capsys):
    new, old = json.loads(printed(name, capsys)), document(f"printed/{name}")
    for now, then in zip(new.get("fits", [new]), old.get("fits", [old]), strict=True):
        assert_same_estimates(now, then)
        assert len(now.get("measurements", ())) == len(then.get("measurements", ()))
    assert_keys_kept(new, old)


def test_a_calibration_brings_its_uncertainty(release, capsys):
    """The capacity goes as the inverse square of the distance."""
    distance = document("printed/distance.json")["parameters"]["distance"]
    capacity = json.loads(printed("calibrated.json", capsys))["parameters"]["volumetric_heat_capacity"]
    assert capacity["std"] / capacity["value"] > 0.95 * 2 * distance["std"] / distance["value"] > 0.01


def test_several_fits_write_the_same_files(release, capsys):
    printed("several.json", capsys, "-o", "today")
    assert_keys_kept(document("today/fit.json"), document("printed/several.json"))
    assert rows("finished/fits.csv")[0].keys() <= rows("today/fits.csv")[0].keys()
    assert Path("today/report.html").is_file()


def test_a_benchmark_set_gives_the_same_scores(release, capsys):
    new, old = json.loads(printed("score.json", capsys)), document("printed/score.json")
    assert_keys_kept(new, old)
    for now, then in zip(new["scores"], old["scores"], strict=True):
        for key, value in then.items():
            assert now[key] == (pytest.approx(value, rel=1e-9) if isinstance(value, float) else value), key


def test_a_model_and_a_conversion_print_the_same(release, capsys):
    new, old = json.loads(printed("material.json", capsys)), document("printed/material.json")
    assert {key: new.get(key) for key in old} == pytest.approx(old, rel=1e-9)
    assert printed("converted.csv", capsys) == Path("printed/converted.csv").read_text()
