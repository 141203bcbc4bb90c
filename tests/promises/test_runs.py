"""A release's cases, thermograms, summaries and checkpoints."""

import re
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

import condrad
from tests.promises.stored import assert_keys_kept, assert_same_thermogram, columns, contents, document, names
from tests.support import launch


def test_cases_keep_their_fingerprints(release):
    """Checkpoints and studies find their case by it. A new key must default to None, which leaves it out."""
    promised = document("fingerprints.json")
    assert {name: condrad.load_case(f"{name}.toml").fingerprint() for name in promised} == promised


def test_the_case_in_a_summary_is_the_case_that_ran(release):
    for name, fingerprint in document("fingerprints.json").items():
        assert condrad.Case.from_table(document(f"runs/{name}/summary.json")["case"]).fingerprint() == fingerprint


def test_thermograms_are_read_to_the_last_digit(release):
    for path in [*Path().glob("*/*/thermogram.csv"), *Path().glob("benchmark/noisy/*.csv")]:
        record, written = condrad.read_thermogram(path), columns(path)
        assert record.partial == (path.parts[0] == "stopped")
        assert ["time_s", *(f"{sensor}_K" for sensor in record.sensors)] == list(written)
        assert np.array_equal([record.times, *record.temperatures.values()], list(written.values()))


@pytest.mark.parametrize("name", names("runs/*"))
def test_a_case_gives_the_same_thermogram_and_summary(release, name):
    case = condrad.load_case(f"{name}.toml")
    condrad.simulate(case, directory="today")
    assert_same_thermogram("today/thermogram.csv", f"runs/{name}/thermogram.csv", case.solver.accuracy)
    summary = document(f"runs/{name}/summary.json")
    summary.pop("p1_error", None)  # Only the command adds it.
    summary["versions"].pop("gmsh", None)  # It is named only once something has loaded it.
    assert_keys_kept(document("today/summary.json"), summary)


def test_the_command_writes_the_same_files(release):
    run = launch("condrad", "run", "radial-wire.toml", "--p1-error")
    assert run.returncode == 0, run.stderr
    assert {"thermogram.csv", "summary.json", "report.html"} <= {path.name for path in Path("out").glob("*/*")}
    new, old = document("out/radial-wire/summary.json"), document("runs/radial-wire/summary.json")
    old["versions"].pop("gmsh", None)
    assert_keys_kept(new, old)
    assert (new["status"], new["partial"]) == ("complete", False)
    assert new["p1_error"] == pytest.approx(old["p1_error"], abs=4e-3)  # A difference of two runs, made twice.


def snapshots(directory):
    """The times and files that ParaView is told of."""
    listed = (entry for path in directory.glob("fields/*.pvd") for entry in ElementTree.parse(path).iter("DataSet"))
    return [(float(entry.get("timestep")), directory / "fields" / entry.get("file")) for entry in listed]


def array_names(path):
    return set(re.findall(rb'Name="([^"]+)"', path.read_bytes().partition(b"<AppendedData")[0]))


@pytest.mark.parametrize("name", names("stopped/*"))
def test_a_checkpoint_goes_on_from_where_it_stopped(release, name):
    case, directory, fractions = condrad.load_case(f"{name}.toml"), Path("stopped", name), []
    before, earlier = contents(directory, "fields/*vtu"), snapshots(directory)

    def progress(fraction, detail):
        if not detail.startswith("estimating the error"):  # That is a solve of its own, from the start.
            fractions.append(fraction)

    result = condrad.simulate(case, directory=directory, restart=True, progress=progress)

    assert min(fractions) * case.duration >= document(release / directory / "checkpoint/checkpoint.json")["times"][0]
    assert_same_thermogram(directory / "thermogram.csv", f"runs/{name}/thermogram.csv", case.solver.accuracy)
    for column, kept in columns(release / directory / "thermogram.csv").items():
        assert columns(directory / "thermogram.csv")[column][: len(kept)] == pytest.approx(kept, rel=1e-12)
    assert result.energy_balance_error < case.solver.target
    assert document(directory / "summary.json")["status"] == "complete"

    assert before.items() <= contents(directory, "fields/*vtu").items()
    if case.output.fields:
        later = snapshots(directory)
        assert later[: len(earlier)] == earlier != []
        assert [time for time, _ in later[len(earlier) :]] == [t for t in case.field_times if t > earlier[-1][0]]
        assert array_names(earlier[-1][1]) <= array_names(later[-1][1])
