import os
import sys

import pytest

from condrad import environment
from tests.support import REFERENCE, launch

ANOTHER_MPI = {"OMPI_COMM_WORLD_SIZE": "2", "OMPI_COMM_WORLD_RANK": "0", "PMIX_NAMESPACE": "7", "PMIX_RANK": "0"}
ANOTHER_MPI |= {"PMIX_VERSION": "4.2.2", "PRTE_LAUNCHED": "1"}


def test_a_sound_installation():
    run = launch("condrad", "doctor")
    assert run.returncode == 0, run.stdout
    assert "dispatched jobs and solved it on 2 ranks" in run.stdout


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
    recorder.Recorder.record = broken
from condrad.cli.main import main
raise SystemExit(main(["doctor"]))
"""
    run = launch("python", "-c", script, ranks=2, timeout=60)
    assert run.returncode != 0
    assert "FAILED  solve       a broken library" in run.stdout


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ("PETSc.ScalarType = complex", "built for complex128 numbers"),
        ("PETSc.Sys = type('Sys', (), {'hasExternalPackage': lambda name: False})", "built without MUMPS"),
    ],
)
def test_doctor_names_a_petsc_that_does_not_suit(change, said):
    script = f"import condrad.cli.main as cli, dolfinx_solver, dolfinx; from petsc4py import PETSc; {change}"
    run = launch("python", "-c", f"{script}; raise SystemExit(cli.main(['doctor']))")
    assert run.returncode == 1
    assert said in run.stdout
    assert "Traceback" not in run.stderr


STEP = {"SLURM_STEP_NUM_TASKS": "2", "SLURM_PROCID": "0", "SLURM_TASK_PID": "1", "SLURM_STEP_NUM_NODES": "2"}
SHELL = STEP | {"SLURM_PTY_PORT": "4000"}


@pytest.mark.parametrize(
    ("variables", "terminal", "ranks", "one_machine", "forgotten"),
    [
        (STEP, False, 2, False, []),
        (STEP | {"SLURM_STEP_NUM_NODES": "1", "PMI_SIZE": "2", "PMI_FD": "9"}, False, 2, True, []),
        (SHELL, False, 1, True, []),
        (SHELL | {"PMI_SIZE": "2", "PMI_FD": "9"}, True, 1, True, ["PMI_SIZE", "PMI_FD"]),
        (SHELL | {"PMI_SIZE": "3", "MPI_LOCALNRANKS": "3", "PMIX_RANK": "0"}, True, 3, True, ["PMIX_RANK"]),
        (SHELL | {"SLURM_TASK_PID": str(os.getpid())}, False, 2, False, []),
        (SHELL | {"SLURM_PROCID": "1"}, False, 2, False, []),
        ({"SLURM_NTASKS": "64", "SLURM_JOB_NUM_NODES": "2"}, False, 1, True, []),
        ({"PMIX_RANK": "3"}, False, 4, True, ["PMIX_RANK"]),
        ({"PMIX_RANK": "1", "OMPI_COMM_WORLD_SIZE": "2", "MPI4PY_LIBMPI": "libmpi.so.40"}, False, 2, False, []),
    ],
)
def test_what_a_launchers_variables_mean(monkeypatch, variables, terminal, ranks, one_machine, forgotten):
    with monkeypatch.context() as patch:
        patch.setattr(os, "environ", left := dict(variables))
        patch.setattr(environment, "_has_terminal", lambda: terminal)
        patch.delitem(sys.modules, "mpi4py.MPI", raising=False)
        environment.set_defaults()
        assert environment.launched_ranks()[0] == ranks
    assert ("UCX_TLS" in left) == one_machine
    assert [name for name in variables if name not in left] == forgotten
