import math

import numpy as np
import pytest
import tomli_w
from hypothesis import given
from hypothesis import strategies as st

from condrad.errors import InputError
from condrad.studies.run import run_study
from condrad.studies.study import load_study
from condrad.studies.trials import trials_of
from tests.support import REFERENCE, ROOT


def trials(table):
    return trials_of(load_study(table))


def test_the_sweep_is_the_product_of_its_lists(study):
    made = trials(study(sweep={"initial_temperature": ["20 degC", "900 K"], "rig": {"power": [5, "0.01 kW/m"]}}))
    expected = [(293.15, 5), (293.15, 10), (900, 5), (900, 10)]
    assert [(trial.case.initial_temperature, trial.case.rig.power) for trial in made] == expected
    assert [(trial.swept["initial_temperature"], trial.swept["rig.power"]) for trial in made] == expected


@pytest.mark.parametrize(
    "axis",
    [
        {"sample": [{"conductivity": 0.2}]},
        {"sample": [{"sample.conductivity": 0.2}]},
        {"material": [{"sample.conductivity": 0.2}]},
        {"material": [{"sample": {"conductivity": 0.2}}]},
    ],
)
def test_a_table_in_a_list_is_merged_into_the_case(study, axis):
    (trial,) = trials(study(sweep=axis))
    assert (trial.case.sample.conductivity.value, trial.case.sample.albedo) == (0.2, 0.5)
    assert trial.swept == {"sample.conductivity": 0.2}


def test_ranges_take_units_and_absolute_temperatures(study):
    lengths = {"from": "1 mm", "to": "0.04 m", "count": 3, "scale": "log"}
    temperatures = {"from": "-173.15 degC", "to": "900 K", "count": 3, "scale": "log"}
    made = trials(study(sweep={"initial_temperature": temperatures, "rig.sensors.tc1": lengths}))
    assert [t.case.initial_temperature for t in made[::3]] == pytest.approx([100, 300, 900])
    assert [t.case.rig.sensors["tc1"].distance for t in made[:3]] == pytest.approx([1e-3, math.sqrt(4e-5), 0.04])


@given(st.integers(1, 12), st.integers(0, 2**32))
def test_a_hypercube_has_one_case_in_each_slice_of_each_range(study, count, seed):
    ranges = {"sample.extinction": {"from": 10, "to": 1e5, "scale": "log"}, "rig.power": {"from": 4, "to": 24}}
    steps = load_study(study(sweep={}, hypercube={"count": count, "seed": seed, "ranges": ranges})).hypercube.steps
    shares = np.array([[(math.log10(s["sample.extinction"]) - 1) / 4, (s["rig.power"] - 4) / 20] for s in steps])
    assert np.array_equal(np.sort((shares * count).astype(int), axis=0).T, [range(count)] * 2)


def test_a_hypercube_follows_its_seed_and_mixes_its_ranges(study):
    ranges = {"sample.extinction": {"from": 10, "to": 20}, "rig.power": {"from": 10, "to": 20}}
    first, again, other = (
        load_study(study(sweep={}, hypercube={"count": 200, "seed": seed, "ranges": ranges})).hypercube.steps
        for seed in (1, 1, 2)
    )
    assert first == again != other
    assert abs(np.corrcoef([list(step.values()) for step in first], rowvar=False)[0, 1]) < 0.2


def test_names_follow_the_inputs_that_decide_each_file(study):
    def names(**tables):
        trial = trials(study(**tables))[0]
        return np.array([trial.simulation, trial.name, trial.key])

    noise = {"white": 0.01}
    assert list(names(sweep={"sample.extinction": ["20 1/cm", 1]}, title="x") == names()) == [True, True, True]
    assert list(names(fit=[{"method": "e1", "sensor": "tc1"}]) == names()) == [True, True, False]
    assert list(names(noise=noise) == names(noise=noise | {"seed": 1})) == [True, False, False]
    assert list(names(sweep={"sample.extinction": [2001]}) == names()) == [False, False, False]


def test_a_case_file_is_found_beside_the_study_and_can_be_overridden(tmp_path):
    (tmp_path / "wire.toml").write_bytes((REFERENCE / "wire_absorbing.toml").read_bytes())
    (tmp_path / "study.toml").write_text('format = 1\ncase = "wire.toml"\n', encoding="utf-16")
    loaded = load_study(tmp_path / "study.toml", {"rig.power": "7 W/m", "report.tolerance": "5 %"})
    assert (loaded.case.rig.power, loaded.case.duration, loaded.report.tolerance) == (7, 1000, 0.05)


E2 = {"method": "e2", "sensor": "tc2"}
MANY = {"from": 1, "to": 2, "count": 3000}


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"sweep": {"sample.absorbtion": [1]}}, "Did you mean 'absorption'"),
        ({"sweep": {"smaple": [{"conductivity": 1}]}}, "Did you mean 'sample'"),
        ({"sweep": {"sample.conductivity": [0.1, 0.2, -1]}}, "must be positive.*sample.conductivity = -1"),
        ({"sweep": {"initial_temperature": ["20 degC", 500]}}, "needs its unit"),
        ({"sweep": {"rig.sample_radius": ["60 mm", "20 mm"], "rig.sensors.tc2": [0.01, 0.03]}}, "outside the sample"),
        ({"sweep": {"rig.power": {"from": "1 kg", "to": "2 kg", "count": 2}}}, "wrong unit"),
        ({"sweep": {"rig.power": {"from": 0, "to": 2, "count": 2, "scale": "log"}}}, "ends that are positive"),
        ({"sweep": {"rig.power": {"from": 1, "to": 2}}}, "count: this key is missing"),
        ({"sweep": {"rig.power": []}}, "must be a list"),
        ({"sweep": {"rig.power": 3}}, "must be a list"),
        ({"sweep": {"rig.power": MANY, "duration": MANY, "sample.conductivity": MANY}}, "limit of 10,000"),
        ({"sweep": {"solver.refinement": [1, 1e6]}}, "the mesh needs"),
        ({"sweep": {"rig.power": [1], "rig": [{"power": 2}]}}, "both rig.power and rig"),
        ({"sweep": {"sample.absorption": [1], "sample.extinction": [5]}}, "overrides it"),
        ({"sweep": {"fit.window": [[50, 200], [300, 400]]}}, "holds 0 readings"),
        ({"sweep": {"noise.white": [0.1, "1 m"]}}, "noise.white.*wrong unit"),
        ({"sweeps": {}}, "Did you mean 'sweep'"),
        ({"format": 2}, "newer"),
        ({"fit": [E2 | {"method": "e3"}]}, "method: 'e3' is not known"),
        ({"fit": [E2 | {"sensor": "tc3"}]}, "no such sensor"),
        ({"fit": [{"method": "e2"}]}, "sensor: this key is missing"),
        ({"fit": [{"method": "lag"}]}, "monotonic-heating rig"),
        ({"fit": [{"method": "lag", "rig": "monotonic-heating"}]}, "no case has"),
        ({"fit": [E2 | {"window": [200, 50]}]}, "end after it starts"),
        ({"fit": [E2 | {"free": ["conductivity"]}]}, "fixed set"),
        ({"fit": [E2 | {"assume": {"rig.powr": 3}}]}, "assume.rig.powr"),
        ({"fit": [{"method": "coupled", "free": ["conductivty"]}]}, "conductivty"),
        ({"noise": {"correlated": 0.1}}, "correlation_time"),
        ({"report": {"against": "sample.extintion"}}, "Did you mean 'sample.extinction'"),
        ({"report": {"refine": 1}, "sweep": {"rig.dimension": [1, 2]}}, "report.refine"),
    ],
)
def test_bad_input_is_refused_before_anything_is_run(study, tmp_path, tables, message):
    (tmp_path / "study.toml").write_text(tomli_w.dumps(study(**tables)))
    with pytest.raises(InputError, match=message):
        run_study(tmp_path / "study.toml", tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("name", "count"), [("penazzi", 48), ("hot-plane", 40), ("monotonic-heating", 48), ("benchmark", 24)]
)
def test_a_shipped_study_is_sound_and_its_first_case_runs(tmp_path, name, count):
    path = ROOT / "condrad" / "cases" / "examples" / f"study-{name}.toml"
    result = run_study(path, tmp_path, share=(1, count), overrides={"solver.accuracy": "draft"}, report=False)
    assert len({row["case"] for row in result.rows}) == count
    assert [row["status"] for row in result.rows][:2] == ["ok", "pending"]
