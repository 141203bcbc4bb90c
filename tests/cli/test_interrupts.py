"""Ctrl-C, and a second job in one directory. Signals go only to processes that the tests start."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager

import pytest

from condrad import InputError, read_thermogram, simulate
from condrad.cli.main import main
from tests.support import PATH, REFERENCE, launch, reference_case

WIRE = REFERENCE / "wire_hot_light.toml"
LONG = ["--set", "solver.time_stepping=bdf2", "--set", "solver.time_step=0.02", "--set", "rig.dimension=1"]


@contextmanager
def started(*command, ranks=None, until):
    launcher = ["mpirun", "-n", ranks] if ranks else []
    options = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    with subprocess.Popen(map(str, [*launcher, *command]), env=os.environ | {"PATH": PATH}, **options) as process:
        try:
            while not until():
                assert process.poll() is None, process.stdout.read()
                time.sleep(0.005)
            yield process
        finally:
            process.kill()


def stepping(directory, ranks=None):
    command = ["condrad", "run", WIRE, "-o", directory, *LONG, "--set", "output.checkpoint_interval=0.1"]
    return started(*command, ranks=ranks, until=(directory / "checkpoint" / "checkpoint.json").exists)


def test_ctrl_c_under_mpirun_keeps_the_thermogram(tmp_path):
    with stepping(tmp_path, ranks=2) as process:
        process.send_signal(signal.SIGINT)
        said = process.communicate(timeout=60)[0]
    assert process.returncode == 1
    assert said.count("left a checkpoint") == 1
    assert "Traceback" not in said
    assert read_thermogram(tmp_path / "thermogram.csv").partial
    assert sorted(path.name for path in tmp_path.iterdir() if "flows" not in path.name) == [
        "checkpoint",
        "summary.json",
        "thermogram.csv",
    ]


def test_a_second_run_is_refused_and_a_killed_one_blocks_nobody(tmp_path, capsys):
    second = ["run", str(WIRE), "-o", str(tmp_path), "--no-report", "--overwrite", "--set", "rig.power=7"]
    with stepping(tmp_path) as process:
        assert main(second) == 2
        assert f"in use by another run (process {process.pid} " in capsys.readouterr().err
        with pytest.raises(InputError, match="in use"):
            simulate(reference_case("wire_hot_light"), directory=tmp_path, overwrite=True)
    assert main(second) == 0
    assert json.loads((tmp_path / "summary.json").read_text())["case"]["rig"]["power"] == 7


AT_IMPORT = """
import os, runpy, signal, sys
module = sys.argv.pop(1)
sys.addaudithook(lambda event, of: event == "import" and of[0] == module and os.kill(os.getpid(), signal.SIGINT))
runpy.run_path(sys.argv.pop(1), run_name="__main__")
"""


@pytest.mark.parametrize(("module", "status"), [("argparse", -2), ("mpi4py", -2), ("dolfinx", 1)])
def test_ctrl_c_during_imports_leaves_earlier_results(tmp_path, module, status):
    (tmp_path / "thermogram.csv").write_text("earlier")
    script = f"{os.path.dirname(sys.executable)}/condrad"  # noqa: PTH120
    run = launch("python", "-c", AT_IMPORT, module, script, "run", WIRE, "-o", tmp_path, "--overwrite")
    assert run.returncode == status
    assert "Traceback" not in run.stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


def test_ctrl_c_ends_a_study_with_its_finished_cases(tmp_path, capsys):
    study = tmp_path / "study.toml"
    slow = '{ "solver.time_stepping" = "bdf2", "solver.time_step" = 0.02 }'
    study.write_text(f'format = 1\ncase = "{WIRE}"\nsweep.cases = [{{ "rig.power" = 3 }}, {slow}]\n')
    command = ["study", str(study), "-o", str(tmp_path / "out"), "--set", "rig.dimension=1"]
    with started("condrad", *command, ranks=2, until=lambda: any(tmp_path.glob("out/records/case*"))) as process:
        assert main(command) == 2
        assert "in use by another run" in capsys.readouterr().err
        process.send_signal(signal.SIGINT)
        said = process.communicate(timeout=60)[0]
    assert (process.returncode, said.count("told to stop, with 1 of 2 cases finished")) == (1, 1), said
    table = (tmp_path / "out" / "results.csv").read_text()
    assert (table.count(",ok,"), table.count(",pending,")) == (1, 1)


def test_a_python_caller_keeps_its_keyboard_interrupt(tmp_path):
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        assert main(["run", str(WIRE), "-o", str(tmp_path / "command"), "--no-report"]) == 0
        with pytest.raises(KeyboardInterrupt):
            case = reference_case("wire_hot_light")
            simulate(case, directory=tmp_path / "call", progress=lambda *_: signal.raise_signal(signal.SIGINT))
    finally:
        signal.signal(signal.SIGINT, earlier)
    assert not list((tmp_path / "call").iterdir())
