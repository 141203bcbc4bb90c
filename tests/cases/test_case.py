import codecs
import dataclasses
import json
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import condrad
from condrad.cases.case import Case, load_case
from condrad.errors import InputError
from condrad.simulation.run import preflight
from tests.support import REFERENCE, reference_case

WIRE = (REFERENCE / "wire_hot_light.toml").read_text()
BODY = {"radius": "0.25 mm", "preset": "steel"}


@pytest.mark.parametrize("name", sorted(path.stem for path in REFERENCE.glob("*.toml")))
def test_a_resolved_case_reads_back_equal(name):
    case = reference_case(name)
    assert Case.from_table(json.loads(json.dumps(case.to_table()))) == case == pickle.loads(pickle.dumps(case))


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"rig.powr": 3}, r"rig.powr: unknown key. Did you mean 'power'"),
        ({"rig.power": "20 W"}, r"rig.power: .*wrong unit"),
        ({"initial_temperature": 20}, r"initial_temperature: .*needs its unit"),
        ({"sample.conductivity": -1}, r"sample.conductivity: must be positive"),
        ({"sample.conductivity": 0}, r"sample.conductivity: must be positive"),
        ({"sample.absorption": float("nan")}, r"sample.absorption: .*not a finite"),
        ({"sample.scattering": -2}, r"sample.scattering: must not be negative"),
        ({"rig.wire.emissivity": 1.2}, r"rig.wire.emissivity: .*0 to 1"),
        ({"rig.sensors.tc2": "61 mm"}, r"rig.sensors.tc2: .*outside the sample"),
        ({"rig.sensors.tc1.body": BODY, "rig.dimension": 1}, r"rig.sensors.tc1.body: .*dimension = 2"),
        ({"rig.sensors.tc1": {"distance": "0.6 mm", "body": BODY}}, r"rig.sensors.tc1: .*too near"),
        ({"rig.wire.radius": "70 mm"}, r"rig.wire.radius: .*does not fit"),
        ({"format": 2, "novelty": 1}, r"format: .*newer"),
        ({"output_interval": "1 us"}, r"output_interval: .*limit"),
        ({"solver.refinement": 500}, r"solver.refinement: .*limit"),
        ({"solver.refinement": 1e6}, r"solver.refinement: "),
        ({"solver.time_stepping": "bdf1", "solver.time_step": 1e-7}, r"solver.time_step: .*limit"),
        ({"solver.time_stepping": "bdf2"}, r"solver.time_step: .*missing"),
        ({"solver.accuracy": "fien"}, r"solver.accuracy: .*'fine'"),
        ({"rig.dimension": 3}, r"rig.sample_length: .*missing"),
        ({"rig.walls.outre": {"flux": 1}}, r"rig.walls.outre: .*'outer'"),
        ({"rig.contacts": [{"between": ["wire", "sampel"], "resistance": 1}]}, r"rig.contacts.*'sample'"),
        ({"radiation.model": "rosseland", "sample.extinction": 0}, r"sample.absorption: .*infinite"),
        ({"sample.conductivity": {"table": [["900 K", 1], ["800 K", 2]]}}, r"conductivity.table: .*increase"),
        ({"sample.conductivity": {"table": [[900, 1]]}}, r"conductivity.table\[1\]: .*needs its unit"),
        ({"sample.conductivity": [0.1, 0.2, 0.1], "rig.dimension": 1}, r"sample.conductivity: .*x and y"),
        ({"sample.bands": [{"up_to": "5 um", "absorption": 1}, {"up_to": "2 um", "absorption": 1}, {"absorption": 1}]},
         r"sample.bands\[2\].up_to: .*out of order"),
        ({"uncertainty.rig.powr": "1 %"}, r"uncertainty.rig.powr: .*'rig.power'"),
    ],
)  # fmt: skip
def test_bad_input_names_its_key(overrides, message):
    with pytest.raises(InputError, match=message):
        preflight(reference_case("wire_hot_light", overrides))


def _keys(table, prefix=""):
    for key, value in table.items():
        yield prefix + key
        if isinstance(value, dict):
            yield from _keys(value, f"{prefix}{key}.")


KEYS = [
    (name, key)
    for name in ("wire_bands", "plane_hot", "cylinder_cryolite")
    for key in _keys(reference_case(name).to_table())
]
LEAVES = st.floats() | st.integers() | st.booleans() | st.sampled_from(["", "3 mm", "5 K", "p1", "1e30 s"])
NAMES = st.sampled_from(["table", "model", "file", "preset", "distance", "kind", "x"])


@given(
    st.sampled_from(KEYS),
    st.recursive(LEAVES, lambda inner: st.lists(inner) | st.dictionaries(NAMES, inner), max_leaves=4),
)
def test_any_value_is_accepted_or_explained(place, value):
    name, key = place
    try:
        problem = preflight(reference_case(name, {key: value}))
    except InputError as error:
        assert ":" in str(error)
    else:
        assert problem.probes


@pytest.mark.parametrize(("mark", "encoding"), [(codecs.BOM_UTF8, "utf-8"), (b"", "utf-16"), (b"", "cp1252")])
def test_files_saved_on_windows(tmp_path, mark, encoding):
    (tmp_path / "case.toml").write_bytes(mark + WIRE.replace("degC", "°C").replace("\n", "\r\n").encode(encoding))
    assert load_case(tmp_path / "case.toml") == reference_case("wire_hot_light")


def test_setting_one_way_replaces_the_other():
    case = reference_case("wire_hot_light", {"sample.albedo": 0.9, "rig.sample_size": [0.1, 0.2]})
    (band,) = case.sample.spectrum
    assert (band.absorption.value, band.scattering.value) == pytest.approx((100, 900))
    assert case.rig.sample_radius is None
    assert case.with_values({"rig.voltage": "3 V", "rig.current": "2 A", "rig.length": "20 cm"}).rig.line_power == 30


def test_moving_a_sensor_keeps_its_body():
    case = reference_case("wire_hot_light", {"rig.sensors.tc1.body": BODY}).with_values({"rig.sensors.tc1": "9 mm"})
    assert (case.rig.sensors["tc1"].distance, case.rig.sensors["tc1"].body.radius) == pytest.approx((9e-3, 2.5e-4))


def test_a_case_from_python_equals_its_file():
    wire = {"radius": "0.25 mm", "conductivity": 11, "volumetric_heat_capacity": 3.7e6, "emissivity": 0.8}
    sensors = {"wire": 0, "tc1": "10 mm", "tc2": "15 mm"}
    case = condrad.Case(
        initial_temperature="1500 degC",
        duration=1000,
        output_interval=5,
        rig=condrad.HotWire(dimension=2, sample_radius="60 mm", power=20, wire=wire, sensors=sensors),
        sample=condrad.Material(conductivity=0.1, volumetric_heat_capacity=2.5e5, absorption=500, scattering=500),
        radiation={"model": "p1"},
    )
    assert case == reference_case("wire_hot_light")
    assert dataclasses.replace(case, title="another name").fingerprint() == case.fingerprint()
    assert dataclasses.replace(case, duration=900).fingerprint() != case.fingerprint()


def test_a_case_without_a_sample_loads_but_does_not_run(tmp_path):
    (tmp_path / "rig.toml").write_text(WIRE.split("[sample]")[0])
    with pytest.raises(InputError, match="sample: this table is missing"):
        load_case(tmp_path / "rig.toml").problem()


def test_a_spectrum_keeps_its_rosseland_mean(tmp_path):
    wavelength = np.geomspace(0.5, 30, 80)
    absorption, scattering = 5 + 4000 / (1 + (4.5 / wavelength) ** 8), 6000 / wavelength
    header = "wavelength (um),absorption (1/m),scattering (1/m)"
    np.savetxt(tmp_path / "s.csv", np.c_[wavelength, absorption, scattering], delimiter=",", header=header, comments="")
    source = {"file": str(tmp_path / "s.csv"), "temperature": "1400 K", "count": 5}
    sample = reference_case("wire_bands", {"sample.bands": source}).sample
    fine = np.geomspace(0.05, 3000, 200_001)
    z = 14387.76877 / (fine * 1400)
    weight = z**5 * np.exp(-z) / np.expm1(-z) ** 2  # d(Planck)/dT, for each step in ln(wavelength)
    path = np.average(1 / np.interp(fine, wavelength, absorption + scattering), weights=weight)
    assert len(sample.spectrum) == 5
    assert sample.radiative_conductivity(np.array(1400.0)) == pytest.approx(
        16 / 3 * 5.670374e-8 * 1400**3 * path, rel=1e-4
    )


def test_the_fingerprint_follows_the_files_that_a_geometry_includes(tmp_path):
    (tmp_path / "main.geo").write_text('Include "sizes.geo";\n')
    rig = {"kind": "mesh", "dimension": 1, "file": str(tmp_path / "main.geo")}
    prints = []
    for length in (1, 2, 1):
        (tmp_path / "sizes.geo").write_text(f'length = {length};\nInclude "main.geo";\n')
        prints.append(Case(rig=rig).fingerprint())
    assert prints[0] == prints[2] != prints[1]
