"""A mesh that cannot be used is refused, with its cause."""

import os
import signal

import meshio
import numpy as np
import pytest
import tomli_w

from condrad.errors import InputError
from condrad.geometries.meshing import build_mesh
from condrad.geometries.readers.isolation import CrashError, isolated
from condrad.simulation.survey import survey
from tests.geometries.own_support import (
    GRID,
    GROUPS,
    HELD,
    LAYERS,
    SOLID,
    case_of,
    case_table,
    exported,
    mesh_here,
    volumes,
    written,
)
from tests.support import launch

PLATE = 'SetFactory("OpenCASCADE"); Rectangle(1) = {0, 0, 0, 0.02, 0.03};'
BOTH = 'Physical Surface("a") = {1}; Physical Surface("b") = {2};'
HOLE = "Disk(3) = {0.01, 0.01, 0, 0.004}; BooleanDifference{ Surface{1}; Delete; }{ Surface{3}; Delete; }"
WHOLE = LAYERS + GROUPS
FAULTS = {
    "misspelt region": (WHOLE.replace('"b"', '"bed"'), {"regions": {"a": SOLID, "bad": SOLID}}, "bad.*mean 'bed'"),
    "misspelt wall": (WHOLE, {"walls": {"lefft": HELD}}, "rig.walls.lefft.*mean 'left'"),
    "no groups": (LAYERS, {}, "no group of surfaces named 'a', nor any other"),
    "a region as a wall": (WHOLE, {"walls": {"a": HELD}}, "rig.walls.a.*holds surfaces"),
    "no material": (WHOLE, {"regions": {"a": SOLID}}, "region 'b'.*has no material"),
    "no group": (WHOLE.replace('Physical Surface("b", 12) = {2};', ""), {"regions": {"a": SOLID}}, "in no group"),
    "two groups": (WHOLE.replace("12) = {2}", "12) = {1, 2}"), {}, "in both 'a' and 'b'"),
    "inner wall": (WHOLE.replace("21) = {6}", "21) = {6, 7}"), {}, r"left.*outer boundary.*near \(0.02,"),
    "two walls": (WHOLE.replace("21) = {6}", "21) = {6, 3}"), {}, "right.*shares faces with the wall 'left'"),
    "touching": (PLATE + "Rectangle(2) = {0.02, 0.004, 0, 0.03, 0.02};" + BOTH, {"walls": {}}, "without sharing nodes"),
    "overlapping": (PLATE + "Disk(2) = {0.01, 0.01, 0, 0.004};" + BOTH, {"walls": {}}, "'b' and 'a' touching or overl"),
    "loose in a hole": (PLATE + HOLE + "Disk(2) = {0.01, 0.01, 0, 0.004};" + BOTH, {"walls": {}}, "without sharing"),
    "too few dimensions": (WHOLE, {"dimension": 3}, "rig.dimension: it is 3, but m.geo is 2D"),
    "too many dimensions": (WHOLE, {"dimension": 1}, "rig.dimension: it is 1, but m.geo is 2D"),
    "tilted": (WHOLE + "Rotate {{1, 0, 0}, {0, 0, 0}, 1} { Surface{:}; }", {}, "xy plane"),
    "negative radius": (WHOLE + "Translate {-0.01, 0, 0} { Surface{:}; }", {"axisymmetric": True}, "x = -0.01"),
    "millimetres": (WHOLE.replace("0.0", "1"), {}, "rig.mesh_unit.*millimetres"),
    "few millimetres": (WHOLE.replace("0.0", "0."), {"probes": {"p": ["0.1 mm", "0.1 mm"]}}, "millimetres"),
    "empty": ("// nothing", {}, "holds no cells"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_faults_of_a_drawing(tmp_path, fault):
    script, rig, message = FAULTS[fault]
    with pytest.raises(InputError, match=message):
        mesh_here(case_of(written(tmp_path / "m.geo", script), **rig))


def test_a_thin_curved_gap_and_a_stated_unit_are_no_faults(tmp_path):
    gap = written(tmp_path / "gap.geo", PLATE + HOLE + "Disk(2) = {0.01, 0.01, 0, 0.00398};" + BOTH)
    assert list(mesh_here(case_of(gap, walls={})).regions) == ["a", "b"]
    large = written(tmp_path / "large.geo", WHOLE.replace("0.0", "1"))
    assert mesh_here(case_of(large, mesh_unit="m")).points.max() == 15


def test_repeated_elements_of_format_2_are_one_cell_in_two_groups(tmp_path):
    path = exported(tmp_path / "m.msh", WHOLE + 'Physical Surface("all") = {1, 2};', MshFileVersion=2.2)
    assert volumes(mesh_here(case_of(path))) == pytest.approx({"a": 6e-4, "b": 9e-4})
    with pytest.raises(InputError, match="in both 'a' and 'all'"):
        mesh_here(case_of(path, regions={"a": SOLID, "all": SOLID}))


@pytest.mark.parametrize(
    ("corner", "nodes", "message"),
    [
        (0.002, [0, 1, 2, 3], "flat or folded"),
        (np.nan, [0, 1, 2, 3], "not numbers"),
        (0.03, [0, 1, 2, 9], "missing"),
        (0.03, [0, 1, 2, 2], "collapsed"),
    ],
)
def test_unsound_cells(tmp_path, corner, nodes, message):
    points = [[0, 0, 0], [0.02, 0, 0], [corner, corner, 0], [0, 0.02, 0]]
    meshio.Mesh(points, [("quad", [nodes])], cell_data={"tag": [[4]]}).write(tmp_path / "m.vtu")
    with pytest.raises(InputError, match=message):
        mesh_here(case_of(tmp_path / "m.vtu", regions={"4": SOLID}, walls={}))


@pytest.mark.parametrize(
    "suffix",
    [".msh", ".inp", ".vtu", ".xdmf", ".med", ".docx", ".unv", ".e", ".mphtxt", ".step", ".igs", ".brep", ".mph"],
)
@pytest.mark.parametrize("content", [b"", b"\x00\xff\x17 no mesh"])
def test_unreadable_files(tmp_path, suffix, content):
    (path := tmp_path / f"m{suffix}").write_bytes(content)
    with pytest.raises(InputError, match=f"rig.file: m{suffix} "):
        mesh_here(case_of(path))


def test_a_mesh_file_runs_no_script(tmp_path):
    script = f'Printf("ran") > "{tmp_path / "trace"}";'
    with pytest.raises(InputError, match=r"not a Gmsh mesh.*name it \.geo"):
        mesh_here(case_of(written(tmp_path / "script.msh", script + WHOLE)))
    written(tmp_path / "m.msh.opt", script)
    mesh_here(case_of(exported(tmp_path / "m.msh", WHOLE)))
    assert not (tmp_path / "trace").exists()


def test_damaged_msh(tmp_path):
    content = (path := exported(tmp_path / "m.msh", WHOLE, Binary=1)).read_bytes()
    path.write_bytes(content[:-200])
    with pytest.raises(InputError, match="cut short"):
        mesh_here(case := case_of(path))
    start = content.index(b"$Nodes") + 60
    path.write_bytes(content[:start] + content[start + 333 :])
    with pytest.raises(InputError, match=r"rig.file: m.msh (cannot be read|stopped its reader)"):
        build_mesh(case, case.problem())


@pytest.mark.parametrize(
    ("script", "changes", "message"),
    [
        (WHOLE + "Line(9) =\u00a0{1, 2};", {}, r"not a script that Gmsh can run.*line \d+"),
        (WHOLE + "For n In {1:1e12}\nx = n;\nEndFor", {"rig.meshing_time_limit": 1}, "no mesh within 1 s"),
        (WHOLE + "Exit;", {}, "remove any Exit"),
        (WHOLE, {"rig.element_size": "0.1 um"}, r"rig.element_size.*e\+1[012] unknowns"),
        (WHOLE + GRID, {"solver.refinement": 1e5}, r"solver.refinement.*e\+1[12] unknowns"),
    ],
    ids=["syntax", "endless", "exit", "huge", "huge grid"],
)
def test_scripts_that_fail_or_never_end(tmp_path, script, changes, message):
    case = case_of(written(tmp_path / "m.geo", script)).with_values(changes)
    with pytest.raises(InputError, match=message):
        build_mesh(case, case.problem())


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"solver.max_unknowns": 50}, "rig.file.*past the limit of 50"),
        ({"solver.refinement": 2}, "solver.refinement.*meshed already"),
        ({"rig.probes.p": [0.051, 0.01]}, "rig.probes.p.*outside the mesh"),
    ],
)
def test_a_case_that_does_not_fit_its_mesh(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        survey(case_of(exported(tmp_path / "m.msh", WHOLE)).with_values(changes))


def test_every_rank_leaves_with_one_message(tmp_path):
    table = case_table(written(tmp_path / "m.geo", WHOLE), walls={"rigth": HELD})
    done = launch("condrad", "run", written(tmp_path / "case.toml", tomli_w.dumps(table)), ranks=2, cwd=tmp_path)
    assert done.returncode == 2
    assert done.stderr.count("Did you mean 'right'?") == 1
    assert "Traceback" not in done.stderr


def test_an_isolated_process_is_no_rank_and_may_crash(monkeypatch):
    monkeypatch.setenv("PMI_SIZE", "2")
    assert isolated(60, os.getenv, "PMI_SIZE", "unset") == "unset"
    with pytest.raises(CrashError, match="crashed"):
        isolated(60, signal.raise_signal, signal.SIGSEGV)
