import json
from dataclasses import replace

import numpy as np
import pytest

from condrad import fit
from condrad.errors import ComputationError, InputError
from condrad.estimation.coupled import search
from condrad.simulation import forward
from condrad.thermograms.writing import write_thermogram
from tests.support import REFERENCE, launch

BOTH = ["tc1", "tc2"]


def first_rows(record, count):
    return replace(
        record, times=record.times[:count], temperatures={name: record[name][:count] for name in record.sensors}
    )


@pytest.mark.parametrize(
    ("changes", "free", "message"),
    [
        ({}, ["conductivty"], "Did you mean 'conductivity'"),
        ({}, ["absorption", "scattering", "extinction"], "two of them at most"),
        ({"radiation.model": "none"}, ["absorption"], "cannot be fitted"),
        ({"rig.wall_emissivity": 0}, ["rig.wall_emissivity"], "above zero"),
    ],
)
def test_parameters_that_cannot_be_free(lab, changes, free, message):
    case, record = lab.scattering()
    with pytest.raises(InputError, match=message):
        fit(record, case.with_values(changes), "coupled", free=free)


@pytest.mark.parametrize(
    ("free", "message"),
    [
        (["conductivity"], "sample.volumetric_heat_capacity: this key is missing"),
        (["conductivity", "volumetric_heat_capacity", "absorption"], "the rest must be known"),
    ],
)
def test_what_is_held_must_be_given(lab, free, message):
    case, record = lab.scattering()
    with pytest.raises(InputError, match=message):
        fit(record, lab.bare(case), "coupled", free=free)


def test_too_few_readings(lab):
    case, record = lab.scattering()
    with pytest.raises(InputError, match=r"too short to fit.*one has 9"):
        fit(first_rows(record, 10), case, "coupled", sensor="wire")


def test_a_record_that_ends_as_the_heat_arrives(lab):
    case = lab.wire(duration=15, sample__absorption=2500, sample__scattering=2500)
    with pytest.raises(InputError, match=r"too short to fit.*determines none"):
        fit(lab.record(case, noise=0.06), lab.bare(case), "coupled", sensor="tc1")


def test_a_record_of_something_else(lab):
    case, record = lab.scattering()
    waves = replace(record, temperatures=dict.fromkeys(BOTH, 1773.15 + 5 * np.sin(record.times / 60) ** 2))
    with pytest.raises(ComputationError, match="did not converge: no values make the model resemble the record"):
        fit(waves, case, "coupled", start=0)


def test_a_search_that_runs_out(lab, monkeypatch):
    case, record = lab.scattering()
    monkeypatch.setattr(search, "MOST_RUNS", 5)
    with pytest.raises(ComputationError, match="did not converge: 5 runs"):
        fit(record, lab.bare(case), "coupled")


def test_a_model_that_fails(lab, monkeypatch):
    def failing(variant):
        raise ComputationError("the model stopped")

    case, record = lab.scattering()
    monkeypatch.setattr(forward, "forward_model", lambda case, times: failing)
    with pytest.raises(ComputationError, match=r"did not converge.*the model stopped"):
        fit(record, case, "coupled")


def test_the_command_gives_strict_json_and_a_report(lab, tmp_path):
    write_thermogram(lab.record(lab.wire()), tmp_path / "record.csv")
    case = "--case", REFERENCE / "wire_hot_light.toml", "--set", "rig.dimension=1", "--set", "record.ideal=true"
    choices = "--method", "coupled", "--sensor", "tc1", "--sensor", "tc2", "--json", "-o", tmp_path / "out"
    done = launch("condrad", "fit", tmp_path / "record.csv", *case, *choices)
    assert done.returncode == 0, done.stderr
    found = json.loads(done.stdout, parse_constant=pytest.fail)["parameters"]
    assert found["effective_conductivity"]["value"] == pytest.approx(1.786, rel=5e-3)
    assert found["conductivity"]["value"] is None
    assert "does not determine conductivity" in done.stderr
    assert "undetermined" in (tmp_path / "out" / "report.html").read_text()


def test_in_a_study(tmp_path):
    (tmp_path / "study.toml").write_text(
        f'format = 1\ncase = "{REFERENCE / "plane_alumina.toml"}"\n[sweep]\n"sample.conductivity" = [0.3]\n'
        '[[fit]]\nmethod = "coupled"\nassume = { "sample.conductivity" = 0.9 }\n'
    )
    done = launch("condrad", "study", tmp_path / "study.toml", "-o", tmp_path / "out")
    assert done.returncode == 0, done.stderr
    header, row = (line.split(",") for line in (tmp_path / "out" / "results.csv").read_text().splitlines())
    assert abs(float(row[header.index("conductivity_bias_percent")])) < 0.05
