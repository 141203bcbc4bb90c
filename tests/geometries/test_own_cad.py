"""CAD files keep their units and are joined where they touch. Bodies need no groups, and Gmsh is left as it was."""

import re

import numpy as np
import pytest

import condrad
from condrad.errors import InputError
from condrad.geometries.gmsh_model import gmsh_model
from condrad.geometries.meshing import _kept_mesh, build_mesh
from condrad.geometries.readers.curvature import follow_curvature
from condrad.geometries.readers.request import Request
from condrad.geometries.rigs.own_geometry import requested_listing
from tests.geometries.own_support import (
    GROUPS,
    HELD,
    LAYERS,
    SOLID,
    assert_layers,
    case_of,
    mesh_here,
    volumes,
    wall_corners,
    written,
)
from tests.support import ROOT

BOXES = "Box(1) = {0, 0, 0, 20, 30, 10}; Box(2) = {20, 0, 0, 30, 30, 10};"
TWO = {"1": SOLID, "2": SOLID}
BODY = {"regions": {"sample": SOLID}, "walls": {"outer": HELD}}


def drawn(path, script):
    with gmsh_model() as gmsh:
        gmsh.merge(str(written(path.with_suffix(".geo"), f'SetFactory("OpenCASCADE"); {script}')))
        gmsh.write(str(path))
    return path


def ends(path):
    """The walls at x = 0 and at the far end, found in the listing as a user would."""
    listing = requested_listing(Request(path))
    sides = [group for group in listing.groups if group.dimension == listing.dimension - 1]
    return {pick(sides, key=lambda group: group.corners[:, 0].sum()).name: HELD for pick in (min, max)}


@pytest.mark.parametrize("suffix", [".step", ".igs", ".brep"])
@pytest.mark.parametrize("dimension", [2, 3])
def test_touching_bodies_are_joined(tmp_path, suffix, dimension):
    script = BOXES if dimension == 3 else BOXES.replace("Box", "Rectangle").replace(", 10}", "}")
    path, unit = drawn(tmp_path / f"m{suffix}", script), "mm" if suffix == ".brep" else None
    assert_layers(mesh_here(case_of(path, dimension, regions=TWO, walls=ends(path), mesh_unit=unit, element_size=0.02)))


@pytest.mark.parametrize(
    ("suffix", "old", "new", "metres"),
    [
        (".stp", ".MILLI.,.METRE.", "$,.METRE.", 1),
        (".stp", ".MILLI.,", ".MICRO.,", 1e-6),
        (".stp", "( LENGTH_UNIT() NAMED_UNIT(*) SI_UNIT(.MILLI.,.METRE.) );", "INCH", 0.0254),
        (".iges", "2,2HMM,", "1,2HIN,", 0.0254),
        (".iges", "2,2HMM,", "6,1HM ,", 1),
    ],
)
def test_the_unit_is_the_files_own(tmp_path, suffix, old, new, metres):
    inch = """( CONVERSION_BASED_UNIT('INCH',#9001) LENGTH_UNIT() NAMED_UNIT(#9002) );
#9001 = LENGTH_MEASURE_WITH_UNIT(LENGTH_MEASURE(25.4),#9003);
#9002 = DIMENSIONAL_EXPONENTS(1.,0.,0.,0.,0.,0.,0.);
#9003 = ( LENGTH_UNIT() NAMED_UNIT(*) SI_UNIT(.MILLI.,.METRE.) );"""
    path = drawn(tmp_path / f"m{suffix}", "Box(1) = {0, 0, 0, 2, 3, 4};")
    path.write_text(path.read_text().replace(old, inch if new == "INCH" else new))
    assert volumes(mesh_here(case_of(path, 3, **BODY)))["sample"] == pytest.approx(24 * metres**3, rel=1e-9, abs=0)
    with pytest.raises(InputError, match=r'rig.mesh_unit: it is "mm", but .* states'):
        mesh_here(case_of(path, 3, mesh_unit="mm", **BODY))


@pytest.mark.parametrize("suffix", [".step", ".iges"])
def test_a_rod_in_a_bore_with_a_cone_on_top(tmp_path, suffix):
    script = """Cylinder(1) = {0, 0, 0, 0, 0, 10, 4}; Cylinder(3) = {0, 0, 0, 0, 0, 10, 9};
    BooleanDifference(2) = { Volume{3}; Delete; }{ Volume{1}; }; Cone(3) = {0, 0, 10, 0, 0, 6, 3, 0};"""
    case = case_of(
        drawn(tmp_path / f"m{suffix}", script), 3, regions={"1": SOLID, "3": SOLID, "sample": SOLID}, walls={}
    )
    exact = {"1": 160e-9 * np.pi, "3": 18e-9 * np.pi, "sample": 650e-9 * np.pi}
    assert volumes(mesh_here(case)) == pytest.approx(exact, rel=2e-3)


def test_an_overlap_is_a_solid_of_its_own_and_parts_keep_their_names(tmp_path):
    path = drawn(tmp_path / "m.step", BOXES.replace("{20, 0, 0, 30", "{15, 0, 0, 35"))
    path.write_text(re.sub(r"Open CASCADE STEP translator [\d.]+ \d+\.2", "Heater", path.read_text()))
    with pytest.raises(InputError, match="no material"):
        mesh_here(case_of(path, 3, regions=TWO, walls={}))
    with pytest.raises(InputError, match="no material"):
        mesh_here(case_of(path, 3, regions={"2": SOLID, "sample": SOLID}, walls={}))
    mesh = mesh_here(case_of(path, 3, regions={"1": SOLID, "Heater": SOLID}, walls={}))
    assert volumes(mesh) == pytest.approx({"1": 4.5e-6, "Heater": 10.5e-6})


def test_a_hollow_is_kept_or_refused_and_so_is_an_open_shell(tmp_path):
    script = "Box(1) = {0, 0, 0, 3, 3, 3}; Box(2) = {1, 1, 1, 1, 1, 1};"
    script += "BooleanDifference{ Volume{1}; Delete; }{ Volume{2}; Delete; }"
    assert volumes(mesh_here(case_of(drawn(tmp_path / "m.step", script), 3, **BODY))) == pytest.approx(
        {"sample": 26e-9}
    )
    with pytest.raises(InputError, match="a body or a hollow"):
        mesh_here(case_of(drawn(tmp_path / "m.iges", script), 3, **BODY))
    with pytest.raises(InputError, match="1 faces that enclose no solid"):
        mesh_here(case_of(drawn(tmp_path / "m.step", BOXES + "Disk(99) = {0, 0, 50, 4};"), 3, **BODY))


def test_iges_is_read_by_a_process_that_has_never_written_any(tmp_path):
    path = drawn(tmp_path / "m.iges", "Box(1) = {0, 0, 0, 2, 3, 4};")
    path.write_text(path.read_text().replace("2,2HMM,", "1,2HIN,"))
    case = case_of(path, 3, **BODY)
    assert volumes(build_mesh(case, case.problem()))["sample"] == pytest.approx(24 * 0.0254**3)


def test_a_script_keeps_its_sizes_along_a_thin_wire(tmp_path):
    script = """SetFactory("OpenCASCADE"); Cylinder(1) = {0, 0, 0, 0, 0, 100, 0.05}; Mesh.MeshSizeMax = 1;
    Mesh.MeshSizeExtendFromBoundary = 0;"""
    with gmsh_model() as gmsh:
        gmsh.merge(str(written(tmp_path / "m.geo", script)))
        follow_curvature(gmsh, is_script=True)
        gmsh.model.mesh.generate(1)
        assert len(gmsh.model.mesh.getNodes()[0]) < 200


def test_an_arc_of_the_built_in_kernel_is_followed_without_a_stall(tmp_path):
    script = LAYERS.replace("Line(3) = {3, 4};", "Point(9) = {0.04, 0.015, 0}; Circle(3) = {3, 9, 4};") + GROUPS
    case = case_of(written(tmp_path / "m.geo", script.replace("0.012", "1")), meshing_time_limit=60)
    mesh, segment = build_mesh(case, case.problem()), 3.25e-4 * np.arctan(1.5) - 1.5e-4
    assert len(mesh.walls["right"]) >= 4
    assert volumes(mesh)["b"] == pytest.approx(9e-4 + segment, rel=1e-5)


def test_outer_is_what_the_other_walls_and_the_axis_leave(tmp_path):
    path = written(tmp_path / "m.geo", LAYERS + 'Physical Curve("right") = {3};')
    mesh = mesh_here(case_of(path, regions={"sample": SOLID}, walls={"outer": HELD, "right": HELD}, axisymmetric=True))
    edges = wall_corners(mesh, "outer")
    assert np.linalg.norm(edges[:, 0] - edges[:, 1], axis=1).sum() == pytest.approx(0.1)


@pytest.mark.parametrize(
    ("groups", "names", "message"),
    [
        (GROUPS, {"walls": {"outer": HELD}}, "no group of curves named 'outer'"),
        ('Physical Curve("Outside") = {3};', BODY, "no group of curves named 'outer'"),
        (GROUPS, {"regions": {"sample": SOLID, "a": SOLID}}, "no group of surfaces named 'sample'"),
        (GROUPS, {"sources": {"c": {"power": 1}}}, "rig.sources.c.*no group of surfaces"),
        (GROUPS, {"sources": {"left": {"power": 1}}}, "rig.sources.left.*holds curves"),
    ],
)
def test_a_slip_is_not_taken_for_the_whole(tmp_path, groups, names, message):
    with pytest.raises(InputError, match=message):
        mesh_here(case_of(written(tmp_path / "m.geo", LAYERS + groups), **names))


def test_a_callers_gmsh_neither_reaches_a_mesh_nor_is_disturbed():
    case = condrad.load_case(ROOT / "condrad/cases/examples/hot-wire.toml", {"rig.dimension": 2})
    plain = build_mesh(case, case.problem())
    _kept_mesh.cache_clear()
    options = {"Mesh.RecombineAll": 1, "Mesh.MeshSizeMin": 0.3, "Mesh.SubdivisionAlgorithm": 1, "General.Terminal": 0}
    with gmsh_model(options) as gmsh:
        for name in ("mine", "another"):
            gmsh.model.add(name)
        gmsh.model.setCurrent("mine")
        assert np.array_equal(build_mesh(case, case.problem()).points, plain.points)
        assert gmsh.model.getCurrent() == "mine"
        assert {name: gmsh.option.getNumber(name) for name in options} == options
    assert not gmsh.isInitialized()
