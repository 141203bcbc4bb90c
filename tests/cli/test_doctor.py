import pytest

from tests.support import REFERENCE, launch

ANOTHER_MPI = {"OMPI_COMM_WORLD_SIZE": "2", "OMPI_COMM_WORLD_RANK": "0"}


def test_a_sound_installation():
    run = launch("condrad", "doctor")
    assert run.returncode == 0, run.stdout
    assert "solved it on 2 ranks" in run.stdout


def test_a_launcher_whose_ranks_are_each_alone(tmp_path):
    launcher = tmp_path / "mpirun"
    launcher.write_text('#!/bin/sh\nshift 2\nOMPI_COMM_WORLD_SIZE=2 exec "$@"\n')
    launcher.chmod(0o755)
    run = launch("condrad", "doctor", "--launcher", launcher)
    assert run.returncode == 1
    assert "does not match the MPI library" in run.stdout


@pytest.mark.parametrize("command", ["run", "study"])
def test_work_is_refused_in_that_state(tmp_path, command):
    run = launch("condrad", command, REFERENCE / "wire_hot_light.toml", "-o", tmp_path / "out", env=ANOTHER_MPI)
    assert run.returncode == 2
    assert "does not match the MPI library" in run.stderr
    assert not (tmp_path / "out").exists()


def test_doctor_ends_when_its_solve_fails_on_one_rank_alone():
    script = """
from condrad.simulation.ranks import world
if world().rank == 1:
    from condrad.fem_solver.output import recorder
    def broken(*_): raise RuntimeError("a broken library")
    recorder.locate = broken
from condrad.cli.main import main
raise SystemExit(main(["doctor"]))
"""
    run = launch("python", "-c", script, ranks=2, timeout=60)
    assert run.returncode != 0
    assert "FAILED  solve       a broken library" in run.stdout
