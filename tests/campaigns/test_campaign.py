import json
import tomllib

import numpy as np
import pytest
import tomli_w

from condrad import Case, Thermogram, run_campaign, simulate
from condrad.cli.main import main
from condrad.thermograms.noise import disturbed, sampled
from condrad.thermograms.writing import write_thermogram
from tests.support import launch

WIRE = {"radius": "0.25 mm", "conductivity": 11, "volumetric_heat_capacity": 3.7e6, "emissivity": 0.8}
RIG = {"kind": "hot-wire", "sample_radius": "60 mm", "wire": WIRE, "sensors": {"tc1": "10 mm", "tc2": "15 mm"}}
STATED = {
    "format": 1,
    "rig": RIG | {"power": 8},
    "uncertainty": {"rig.sensors.tc1": "0.4 mm", "rig.sensors.tc2": "0.4 mm"},
}
BUILT = {"rig.sensors.tc1": 0.0104, "rig.sensors.tc2": 0.0146}
CAPACITY, EXTINCTION = 6e5, 4000
KNOWN = {"sample.volumetric_heat_capacity": CAPACITY, "uncertainty.sample.volumetric_heat_capacity": "0.5 %"}


def conduction(temperature):
    return 0.2 + 1e-4 * temperature


def record(temperature, seed=0, **changes):
    sample = {
        "conductivity": conduction(temperature),
        "volumetric_heat_capacity": CAPACITY,
        "extinction": EXTINCTION,
        "albedo": 0.5,
    }
    run = {
        "initial_temperature": f"{temperature} K",
        "duration": 600,
        "output_interval": 2,
        "radiation": {"model": "p1"},
    }
    case = Case.from_table(STATED | run | {"sample": sample}).with_values(BUILT | changes)
    return disturbed(sampled(simulate(case).thermogram, 1, 40), (temperature, seed), white=0.005)


def holds(parameter, truth, within):
    return abs(parameter["value"] - truth) < 3 * parameter["std"] < 3 * within * truth


def test_files_to_a_table_on_two_ranks(tmp_path):
    """The cold shot calibrates the distances, the laws split kc from kr, and the flat record is only itself lost."""
    temperatures = (1500, 300, 900, 1200)
    for temperature in temperatures:
        write_thermogram(record(temperature), tmp_path / f"{temperature}.csv")
    flat = Thermogram(np.arange(100.0), dict.fromkeys(("tc1", "tc2"), np.full(100, 700.0)))
    write_thermogram(disturbed(flat, 0, white=0.005), tmp_path / "flat.csv")
    shots = [{"file": f"{name}.csv"} | ({"set": KNOWN} if name == 300 else {}) for name in (*temperatures, "flat")]
    (tmp_path / "rig.toml").write_text(tomli_w.dumps(STATED | {"record": {"ideal": True}}))
    (tmp_path / "all.toml").write_text(tomli_w.dumps({"format": 1, "case": "rig.toml", "smooth": True, "shot": shots}))
    done = launch("condrad", "campaign", "all.toml", "-o", "out", "--json", ranks=2, cwd=tmp_path, timeout=280)
    assert done.returncode == 0, done.stderr
    assert "flat.csv is left out" in done.stderr
    assert "100%" in done.stderr
    found = json.loads(done.stdout, parse_constant=pytest.fail)
    assert holds(found["shared"]["distance_tc1"], 0.0104, 0.004)
    assert holds(found["shared"]["extinction"], EXTINCTION, 0.03)
    for temperature, shot in zip(temperatures, found["shots"], strict=False):
        assert holds(shot["parameters"]["conductivity"], conduction(temperature), 0.02)
        assert holds(shot["parameters"]["volumetric_heat_capacity"], CAPACITY, 0.008)
    assert found["laws"]["conductivity"] == pytest.approx([0.2, 1e-4], rel=0.05)
    assert (tmp_path / "out" / "table.csv").read_text().splitlines()[1].startswith("300.csv,300.0")
    sample = tomllib.loads((tmp_path / "out" / "sample.toml").read_text())
    run = {"initial_temperature": "1200 K", "duration": 600, "output_interval": 2, "radiation": {"model": "p1"}}
    again = simulate(Case.from_table(STATED | run | sample).with_values(BUILT)).thermogram
    assert again["tc1"] == pytest.approx(record(1200)["tc1"][40:], abs=0.05)
    assert launch("condrad", "campaign", "all.toml", "-o", "out", cwd=tmp_path).returncode == 2


def test_a_shot_whose_sensor_moved_is_named_and_spoils_nothing():
    records = [record(300), record(300, 1), record(300, 2, **{"rig.sensors.tc2": 0.0152}), record(300, 3)]
    shots = [{"record": one, "name": f"shot {number}"} for number, one in enumerate(records)]
    case = STATED | {"radiation": {"model": "none"}}
    result = run_campaign({"case": case, "shot": [shots[0] | {"set": KNOWN}, *shots[1:]]})
    assert [warning.split(" is ")[0] for warning in result.warnings if "bad shot" in warning] == ["shot 2"]
    assert holds(result.shared["distance_tc2"].to_json(), 0.0146, 0.015)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('case = "rig.toml"', "shot: this key is missing"),
        ('[[shot]]\nfile = "a.csv"', "case: this key is missing"),
        ('case = "rig.toml"\n[[shot]]\nfiel = "a.csv"', "shot[1].fiel: unknown key. Did you mean 'file'"),
        ('case = "rig.toml"\n[[shot]]\nfile = "b.csv"', "b.csv"),
        ('case = "rig.toml"\n[[shot]]\nfile = "a.csv"\npower_column = "watts"', "watts"),
        ('case = "rig.toml"\n[[shot]]\nfile = "a.csv"\npower_column = "off"', "shot[1].drive: the heater is never on"),
        ('case = "rig.toml"\n[[shot]]\nfile = "a.csv"\nset = { "rig.powr" = 3 }', "shot[1].set.rig.powr"),
        ('case = "rig.toml"\n[[shot]]\nfile = "a.csv"\nset = 3', "shot[1].set: must be a table"),
        ('case = "rig.toml"\nsmooth = { conductivity = 9 }\n[[shot]]\nfile = "a.csv"', "smooth.conductivity"),
        ('case = "rig.toml"\nown = ["optic"]\n[[shot]]\nfile = "a.csv"', "Did you mean 'optics'"),
        ('[rig]\nkind = "hot-wire"', "is a case, not a campaign"),
    ],
)
def test_a_bad_campaign_is_refused_before_any_work(tmp_path, capsys, text, cause):
    rows = "".join(f"{time},{300 + 0.1 * time**0.9},{300 + 0.05 * time**0.9},0\n" for time in range(60))
    (tmp_path / "a.csv").write_text("time_s,tc1_K,tc2_K,off (W/m)\n" + rows)
    (tmp_path / "rig.toml").write_text(tomli_w.dumps(STATED))
    (tmp_path / "bad.toml").write_text(f"format = 1\n{text}\n")
    assert main(["campaign", str(tmp_path / "bad.toml")]) == 2
    assert cause in capsys.readouterr().err
