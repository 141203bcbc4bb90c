import errno
import json
import os
import signal
import stat
import subprocess
import time
from itertools import count
from pathlib import Path

import numpy as np
import pytest

from condrad import ComputationError, InputError, read_thermogram, simulate
from tests.support import PATH, REFERENCE, launch, reference_case, reference_thermogram, worst_error

CASE = reference_case("wire_pulse", {"rig.dimension": 1})


def stopped(directory, steps=60, case=CASE, **options):
    calls = count(1)
    with pytest.raises(ComputationError, match="told to stop") as caught:
        simulate(case, directory=directory, stop=lambda: next(calls) >= steps, **options)
    return caught.value.result


def test_a_restart_goes_on_where_the_run_stopped(tmp_path):
    assert stopped(tmp_path).thermogram.partial
    with pytest.raises(InputError, match="--restart"):
        simulate(CASE, directory=tmp_path)
    seen = []
    resumed = simulate(CASE, directory=tmp_path, restart=True, progress=lambda *_: seen.append(1))
    assert len(seen) == resumed.steps - 60
    assert worst_error(resumed.thermogram, simulate(CASE).thermogram.temperatures) < CASE.solver.target
    assert resumed.energy_balance_error < 1e-4
    assert sorted(path.name for path in tmp_path.iterdir()) == ["heat_flows.csv", "summary.json", "thermogram.csv"]
    with pytest.raises(InputError, match="--overwrite"):
        simulate(CASE, directory=tmp_path, restart=True)


@pytest.mark.parametrize("pattern", ["checkpoint.json", "state-*-values-0.npy", "mesh-cells.npy"])
def test_a_damaged_checkpoint_is_refused_by_name(tmp_path, pattern):
    stopped(tmp_path)
    (path,) = (tmp_path / "checkpoint").glob(pattern)
    path.write_bytes(path.read_bytes().replace(b"1", b"2")[: None if path.suffix == ".json" else -8])
    with pytest.raises(InputError, match=f"damaged.*{path.name}|{path.name} is damaged"):
        simulate(CASE, directory=tmp_path, restart=True)


def test_the_checkpoint_of_another_case_is_refused(tmp_path):
    stopped(tmp_path)
    with pytest.raises(InputError, match="of another case"):
        simulate(CASE.with_values({"rig.power": 81}), directory=tmp_path, restart=True)


def test_a_full_disk_leaves_the_last_good_files(tmp_path, monkeypatch):
    stopped(tmp_path)
    before = {path: path.read_bytes() for path in tmp_path.rglob("*.*")}
    calls = count()

    def full(_):
        if next(calls):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full)
        with pytest.raises(ComputationError, match="No space left"):
            simulate(CASE.with_values({"output.checkpoint_interval": 0}), directory=tmp_path, restart=True)
    assert {path: path.read_bytes() for path in tmp_path.rglob("*.*")} == before
    assert not simulate(CASE, directory=tmp_path, restart=True).thermogram.partial


@pytest.mark.parametrize(("kill", "before", "after"), [(signal.SIGTERM, 2, 1), (signal.SIGKILL, 1, 2)])
def test_a_killed_run_restarts_on_another_number_of_ranks(tmp_path, kill, before, after):
    command = ["condrad", "run", str(REFERENCE / "wire_pulse.toml"), "-o", str(tmp_path), "--no-report"]
    launcher = ["mpirun", "-n", str(before)] if before > 1 else []
    manifest = tmp_path / "checkpoint" / "checkpoint.json"
    with subprocess.Popen(
        [*launcher, *command, "--set", "output.checkpoint_interval=0"],
        env=os.environ | {"PATH": PATH},
        stdin=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
    ) as process:
        while process.poll() is None and not (manifest.exists() and json.loads(manifest.read_text())["times"][0] > 1):
            time.sleep(0.005)
        process.send_signal(kill)
        said = process.communicate(timeout=60)[1]
    assert process.returncode != 0
    if kill == signal.SIGTERM:
        assert "left a checkpoint" in said
        assert read_thermogram(tmp_path / "thermogram.csv").partial
    assert json.loads(manifest.read_text())["ranks"] == before
    run = launch(*command, "--restart", ranks=after)
    assert run.returncode == 0, run.stderr
    record = read_thermogram(tmp_path / "thermogram.csv")
    assert np.array_equal(record.times, reference_thermogram("wire_pulse")[0])
    assert worst_error(record, simulate(reference_case("wire_pulse")).thermogram.temperatures) < CASE.solver.target


def test_files_are_deleted_only_when_their_successors_are_synced_and_they_are_not_mapped(tmp_path, monkeypatch):
    stopped(tmp_path)
    events, unlink, fsync = [], Path.unlink, os.fsync

    def deleting(path, **options):
        if path.suffix == ".npy":
            assert str(path) not in Path("/proc/self/maps").read_text()
            assert events[-1] in ("directory", "deleted")
            events.append("deleted")
        unlink(path, **options)

    def syncing(descriptor):
        events.append("directory" if stat.S_ISDIR(os.fstat(descriptor).st_mode) else "file")
        fsync(descriptor)

    monkeypatch.setattr(Path, "unlink", deleting)
    monkeypatch.setattr(os, "fsync", syncing)
    stopped(tmp_path, steps=1, restart=True)
    assert len(simulate(CASE, directory=tmp_path, restart=True).mesh.cells)
    assert events.count("deleted") > 8
