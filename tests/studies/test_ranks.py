"""The command as a cluster runs it: under a real mpirun, and killed."""

import csv
import os
import random
import signal
import subprocess
import sys
import time

import pytest
import tomli_w

from tests.support import PATH, ROOT, launch


def write(directory, table):
    (directory / "study.toml").write_text(tomli_w.dumps(table))
    return ["condrad", "study", directory / "study.toml", "--no-report", "-o"]


def contents(directory):
    files = [*directory.rglob("[!.]*.csv"), directory / "manifest.json"]
    return {path.relative_to(directory): path.read_bytes() for path in files}


def rows(directory):
    return list(csv.DictReader((directory / "results.csv").read_text().splitlines()))


@pytest.fixture(scope="module")
def unbroken(study, tmp_path_factory):
    directory = tmp_path_factory.mktemp("unbroken")
    noise = {"seed": 5, "white": 0.01, "correlated": 0.005, "correlation_time": 9, "misplacement": "0.1 mm"}
    sweep = {"sample.extinction": {"from": 1000, "to": 9000, "count": 16, "scale": "log"}}
    command = write(directory, study(sweep=sweep, noise=noise))
    finished = launch(*command, directory / "out")
    assert finished.returncode == 0, finished.stderr
    return command, directory / "out"


def test_three_ranks_write_the_same_bytes_as_one(unbroken, tmp_path):
    command, expected = unbroken
    finished = launch(*command, tmp_path, ranks=3)
    assert finished.returncode == 0, finished.stderr
    assert finished.stdout.count("results.csv") == 1
    assert contents(tmp_path) == contents(expected)


def test_a_study_killed_at_random_moments_loses_and_repeats_nothing(unbroken, tmp_path):
    command, expected = unbroken
    chance, stamps = random.Random(6), {}
    for more in (1, 2, 3):
        wanted = len(list(tmp_path.glob("records/case*"))) + more
        process = subprocess.Popen(map(str, [*command, tmp_path]), env=os.environ | {"PATH": PATH})
        while len(list(tmp_path.glob("records/case*"))) < wanted and process.poll() is None:
            time.sleep(0.002)
        time.sleep(chance.uniform(0, 0.04))
        process.kill()
        assert process.wait() == -signal.SIGKILL
        stamps = {path: path.stat().st_mtime_ns for path in tmp_path.glob("*/[!.]*.csv")} | stamps
    finished = launch(*command, tmp_path)
    assert finished.returncode == 0, finished.stderr
    assert contents(tmp_path) == contents(expected)
    assert len(stamps) >= 10
    assert not list(tmp_path.rglob("*.part"))
    assert {path: path.stat().st_mtime_ns for path in stamps} == stamps


def test_a_group_of_ranks_solves_a_case_and_survives_one_that_fails(study, tmp_path):
    command = write(tmp_path, study(sweep={"cases": [{"solver.max_steps": 3}, {"rig.power": 30}]}))
    finished = launch(*command, tmp_path / "out", "--ranks-per-case", 2, ranks=2)
    assert finished.returncode == 1
    assert finished.stderr.count("1 of 2 rows failed") == 1
    failed, solved = rows(tmp_path / "out")
    assert (failed["status"], solved["status"]) == ("failed", "ok")
    assert abs(float(solved["conductivity_bias_percent"])) < 3
    assert '"ranks": 2' in (tmp_path / "out" / solved["thermogram"]).with_suffix(".json").read_text()


def test_a_bad_value_that_one_rank_finds_stops_all(study, tmp_path):
    command = write(tmp_path, study(sweep={"fit.sensor": ["tc1", "tc9"]}))
    finished = launch(*command, tmp_path / "out", ranks=2)
    assert (finished.returncode, finished.stderr.count("error:")) == (2, 1)
    assert "tc9" in finished.stderr
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(("as_if_on_two_nodes", "threads"), [("0", "multiple"), ("1", "multiple"), ("1", "single")])
def test_jobs_are_handed_out_while_the_first_rank_works_and_an_error_reaches_all(tmp_path, as_if_on_two_nodes, threads):
    env = {"MPIR_CVAR_NOLOCAL": as_if_on_two_nodes, "MPI4PY_RC_THREAD_LEVEL": threads, "UCX_NET_DEVICES": "lo"}
    finished = launch(sys.executable, ROOT / "scripts" / "try_dispatch.py", tmp_path, ranks=2, timeout=60, env=env)
    assert finished.returncode == 0, finished.stderr
    assert finished.stdout.endswith(f"thread level {threads}: passed\n")
