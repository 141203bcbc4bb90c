import json
import os
import pty
import subprocess
import sys

import pytest

from condrad import load_case, read_thermogram, simulate
from condrad.cli.main import main
from condrad.cli.options import assignments
from tests.support import PATH, REFERENCE, launch, worst_error

WIRE = REFERENCE / "wire_hot_light.toml"
SIDES = [
    "rig.dimension=2",
    "rig.sample_radius=0.03",
    "rig.walls.side.heat_transfer_coefficient=8",
    "solver.accuracy=draft",
]
CONTACT = 'rig.contacts=[{between=["sample", "front_plate"], resistance=2e-3}]'
VARYING = 'sample.scattering={table=[["970 K", 300], ["985 K", 600]]}'


def sets(settings):
    return [word for setting in settings for word in ("--set", setting)]


@pytest.mark.parametrize(
    ("name", "settings", "ranks"),
    [
        ("wire_pulse", [], 2),
        ("wire_transparent_limit", ["rig.wire.emissivity=0.5", "solver.accuracy=draft"], 2),
        ("plane_hot", [*SIDES, CONTACT, VARYING], 2),
        ("plane_transport", [], 2),
        ("wire_hot_light", ["solver.accuracy=draft", "duration=10", "solver.time_tolerance=0.03"], 3),
    ],
)
def test_ranks_agree(tmp_path, name, settings, ranks):
    path = REFERENCE / f"{name}.toml"
    run = launch("condrad", "run", path, "-o", tmp_path, "--no-report", *sets(settings), ranks=ranks, timeout=280)
    assert run.returncode == 0, run.stderr
    assert run.stdout.count("thermogram:") == 1
    serial = simulate(load_case(path, assignments(settings)))
    assert worst_error(read_thermogram(tmp_path / "thermogram.csv"), serial.thermogram.temperatures) < 1e-5
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert (summary["format"], summary["ranks"], summary["unknowns"]) == (1, ranks, serial.unknowns)
    assert summary["energy_balance_error"] < 1e-4


@pytest.mark.parametrize("setting", ["rig.powr=3", "solver.refinement=300", "rig.sensors.tc1=1"])
def test_bad_input_under_mpirun_is_said_once(tmp_path, setting):
    run = launch("condrad", "run", WIRE, "-o", tmp_path / "out", "--set", setting, ranks=2, timeout=60)
    assert (run.returncode, run.stderr.count(f"error: {setting.split('=')[0]}:")) == (2, 1)
    assert "Traceback" not in run.stderr
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("ranks", [None, 2])
def test_a_failed_solve_keeps_its_partial_thermogram(tmp_path, ranks):
    runaway = ["radiation.model=none", "rig.power=12000", "rig.dimension=1"]
    run = launch("condrad", "run", WIRE, "-o", tmp_path, "--no-report", *sets(runaway), ranks=ranks)
    assert run.returncode == 1
    assert "error: the solve stopped at t = " in run.stderr
    record = read_thermogram(tmp_path / "thermogram.csv")
    assert record.partial
    assert 1 < len(record.times) < 201
    assert json.loads((tmp_path / "summary.json").read_text())["status"] == "partial"


def test_results_are_not_overwritten_unasked(tmp_path, capsys):
    (tmp_path / "thermogram.csv").write_text("mine")
    command = ["run", str(WIRE), "-o", str(tmp_path), "--no-report"]
    assert main(command) == 2
    assert "--overwrite" in capsys.readouterr().err
    assert (tmp_path / "thermogram.csv").read_text() == "mine"
    assert main([*command, "--overwrite"]) == 0
    assert (tmp_path / "thermogram.csv").read_text().startswith("time_s,wire_K,tc1_K,tc2_K\n0,1773.15")


def test_p1_error(tmp_path, capsys):
    settings = sets(["radiation.model=p1", "rig.dimension=2"])
    assert (
        main(
            ["run", str(REFERENCE / "wire_transport.toml"), "-o", str(tmp_path), "--no-report", "--p1-error", *settings]
        )
        == 0
    )
    assert "P1 error at wire: -12." in capsys.readouterr().out
    assert abs(json.loads((tmp_path / "summary.json").read_text())["p1_error"]["tc2"]) < 0.005


def test_a_terminal_gets_a_bar_and_a_log_gets_lines(tmp_path):
    command = ["condrad", "run", str(WIRE), "-o", str(tmp_path), "--no-report", "--overwrite"]
    log = launch(*command).stderr
    assert "solving: 100%" in log
    assert "\x1b" not in log
    screen, terminal = pty.openpty()
    subprocess.run(command, stderr=terminal, env=os.environ | {"PATH": PATH, "TERM": "xterm"}, check=True, timeout=60)
    assert b"\x1b[" in os.read(screen, 4096)


def test_a_run_imports_nothing_heavy_that_it_does_not_need(tmp_path):
    script = "import sys; from condrad.cli.main import main; main(sys.argv[1:]); print(*sys.modules)"
    loaded = set(launch(sys.executable, "-c", script, "run", WIRE, "-o", tmp_path, "--no-report").stdout.split())
    assert "dolfinx" in loaded
    assert not loaded & {"scipy", "matplotlib", "pyvista", "rich", "meshio"}


def test_new_and_check(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["new"]) == 0
    assert "hot-wire " in capsys.readouterr().out
    assert [main(["new", name]) for name in ("hot-wire", "hot-wire", "hot-wrie")] == [0, 2, 2]
    assert main(["check", "hot-wire.toml"]) == 0
    rows = {" ".join(line.split()) for line in capsys.readouterr().out.splitlines()}
    assert {"Stark number 2.51", "optical thickness to tc1 69.2", "diffusion time to tc1 (L^2/a) 173.8 s"} <= rows
