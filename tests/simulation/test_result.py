"""A result in a script or a notebook."""

import json
import sys

import pytest

from condrad import InputError, simulate
from tests.support import REFERENCE, launch, reference_case

CASE = reference_case("plane_hot", {"solver.accuracy": "draft"})
WITH_FIELDS = CASE.with_values({"output.fields": True})
FOLDERS = ("one", "two/deep", "three")


def test_a_directory_may_be_text_and_need_not_exist(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = simulate(WITH_FIELDS, "one")
    result.write("two/deep")
    simulate(WITH_FIELDS).write("three")
    listings = [
        sorted(str(path.relative_to(top)) for path in top.rglob("*")) for top in map(tmp_path.joinpath, FOLDERS)
    ]
    assert listings[0] == listings[1] == listings[2] and "fields/fields.pvd" in listings[0]
    assert json.loads((tmp_path / "two/deep/summary.json").read_text())["steps"] == result.steps
    with pytest.raises(InputError, match="twice"):
        simulate(CASE, "one", directory="four")
    with pytest.raises(InputError, match="load_case"):
        simulate("case.toml")


def test_fields_come_without_a_directory():
    result = simulate(WITH_FIELDS)
    for row, time in ((-1, None), (len(CASE.output_times) // 2, CASE.duration / 2)):
        grid = result.fields(time)
        assert grid["T"][grid.find_closest_point((0, 0, 0))] == pytest.approx(result.thermogram["front"][row])
    with pytest.raises(InputError, match="nearest"):
        result.fields(0.123)
    with pytest.raises(InputError, match=r"output\.fields"):
        simulate(CASE).fields()


def test_every_rank_has_all_the_fields(tmp_path):
    script = f"""import condrad, mpi4py.MPI
result = condrad.simulate(condrad.load_case("{REFERENCE / "plane_hot.toml"}", {{"output.fields": True}}))
if mpi4py.MPI.COMM_WORLD.rank == 1:
    result.write("out")"""
    done = launch(sys.executable, "-c", script, ranks=2, cwd=tmp_path)
    names = {path.name for path in tmp_path.glob("out/fields/*")}
    assert names >= {"fields.pvd", "snapshot-0010-1of2.vtu", "snapshot-0010-2of2.vtu"}, done.stderr
