"""Every format and kind of element gives the body that was drawn."""

import itertools

import meshio
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from condrad.geometries.cell_maps import corners, outer_faces
from condrad.geometries.gmsh_model import gmsh_model
from condrad.geometries.mesh import Mesh
from condrad.geometries.meshing import build_mesh
from condrad.geometries.readers.cells import Elements, as_cells
from tests.geometries.own_support import (
    BLOCKS,
    GRID,
    GROUPS,
    HELD,
    LAYERS,
    SOLID,
    TETRAHEDRA,
    assert_layers,
    case_of,
    exported,
    mesh_here,
    volumes,
    wall_corners,
    written,
)

DISC = """SetFactory("OpenCASCADE"); Disk(1) = {0, 0, 0, 0.04}; MeshSize{:} = 0.015;
Physical Surface("a") = {1}; Physical Curve("rim") = {1};"""
ROUND = {"regions": {"a": SOLID}, "walls": {"rim": HELD}}
NUMBERED = {"regions": {"11": SOLID, "12": SOLID}, "walls": {"21": HELD, "22": HELD}}


@pytest.mark.parametrize(("version", "binary", "order"), list(itertools.product([2.2, 4.1], [0, 1], [1, 3])))
def test_msh(tmp_path, version, binary, order):
    path = exported(tmp_path / "m.msh", LAYERS + GROUPS, order=order, MshFileVersion=version, Binary=binary)
    mesh = mesh_here(case_of(path))
    assert_layers(mesh)
    assert mesh.order == 1


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("suffix", [".msh", ".geo", ".inp", ".unv"])
def test_files_as_windows_saves_them(tmp_path, suffix, encoding):
    path, script = tmp_path / f"m{suffix}", LAYERS + GROUPS.replace('"a"', '"béton"')
    if suffix == ".geo":
        written(tmp_path / "layers.geo", LAYERS)
        written(path, script.replace(LAYERS, 'Include "layers.geo";'))
    else:
        exported(path, script)
    path.write_bytes(path.read_text().strip().replace("\n", "\r\n").encode(encoding))
    assert_layers(mesh_here(case_of(path, regions={"béton": SOLID, "b": SOLID})))


@pytest.mark.parametrize("suffix", [".vtu", ".xdmf", ".vtk", ".mesh", ".med", ".msh"])
def test_numbered_tags_and_med_families(tmp_path, suffix):
    source = meshio.read(exported(tmp_path / "source.msh", LAYERS + GROUPS), "gmsh")
    cells, tags = list(source.cells_dict.items()), list(source.cell_data_dict["gmsh:physical"].values())
    data = {".med": "cell_tags", ".msh": "gmsh:physical"}.get(suffix, "marker")
    mesh = meshio.Mesh(source.points, cells, cell_data={data: [(-t if suffix == ".med" else t) for t in tags]})
    mesh.cell_tags = {-11: ["a", "all"], -12: ["b", "all"], -21: ["left"], -22: ["right"]}
    mesh.write(path := tmp_path / f"m{suffix}", **({"file_format": "gmsh22"} if suffix == ".msh" else {}))
    assert_layers(mesh_here(case_of(path, **({} if suffix == ".med" else NUMBERED))))


@pytest.mark.parametrize("suffix", [".msh", ".inp", ".unv"])
@pytest.mark.parametrize(("order", "incomplete"), [(1, 0), (2, 1)])
@pytest.mark.parametrize(
    ("script", "dimension", "shape"),
    [
        (LAYERS + GROUPS + "Recombine Surface{1};", 2, "triangle"),
        (LAYERS + GROUPS + GRID, 2, "quadrilateral"),
        (LAYERS + "Recombine Surface{1};" + BLOCKS, 3, "tetrahedron"),
        (LAYERS + GRID + BLOCKS, 3, "hexahedron"),
        (LAYERS + TETRAHEDRA, 3, "tetrahedron"),
    ],
    ids=["mixed", "quadrilaterals", "hexahedra and prisms", "hexahedra", "tetrahedra"],
)
def test_shapes(tmp_path, script, dimension, shape, order, incomplete, suffix):
    options = {"SecondOrderIncomplete": incomplete, "SaveGroupsOfNodes": 1}
    mesh = mesh_here(case_of(exported(tmp_path / f"m{suffix}", script, dimension, order, **options), dimension))
    assert (mesh.shape, mesh.order) == (shape, 1)
    assert_layers(mesh)


def test_pyramids_between_quadrilaterals_and_tetrahedra(tmp_path):
    script = LAYERS + TETRAHEDRA + "Recombine Surface{1};"
    assert "pyramid" in meshio.read(exported(tmp_path / "m.msh", script, 3), "gmsh").cells_dict
    assert_layers(mesh_here(case_of(written(tmp_path / "m.geo", script), 3)))


@pytest.mark.parametrize("suffix", [".msh", ".inp", ".vtu"])
@pytest.mark.parametrize(("extra", "incomplete"), [("", 0), ("Recombine Surface{1};", 0), ("Recombine Surface{1};", 1)])
def test_curved_cells_follow_a_circle(tmp_path, suffix, extra, incomplete):
    path, names = tmp_path / f"m{suffix.replace('vtu', 'msh')}", ROUND
    exported(path, DISC + extra, order=2, SecondOrderIncomplete=incomplete)
    if suffix == ".vtu":
        source = meshio.read(path, "gmsh")
        meshio.Mesh(source.points, source.cells, cell_data=source.cell_data).write(path := tmp_path / "m.vtu")
        names = {"regions": {"1": SOLID}, "walls": {"2": HELD}}
    assert sum(volumes(mesh_here(case_of(path, **names))).values()) == pytest.approx(np.pi * 0.04**2, rel=1e-4)


def test_a_script_is_curved_to_the_degree_and_sized_on_request(tmp_path):
    path = written(tmp_path / "m.geo", DISC.replace("0.04", "40").replace("0.015", "15"))
    plain = mesh_here(case := case_of(path, mesh_unit="mm", **ROUND))
    assert plain.order == 3
    assert volumes(plain)["a"] == pytest.approx(np.pi * 0.04**2, rel=3e-5)
    for size, refinement in ((None, 3), ("5 mm", 1), (0.01, 2)):
        finer = case.with_values({"rig.element_size": size, "solver.refinement": refinement})
        rim = wall_corners(mesh_here(finer), "rim")
        assert np.linalg.norm(rim[:, 0] - rim[:, 1], axis=1) == pytest.approx(0.005, rel=0.03)


def test_refinement_reaches_structured_parts(tmp_path):
    case = case_of(written(tmp_path / "m.geo", LAYERS + GROUPS + GRID))
    assert len(mesh_here(case.with_values({"solver.refinement": 2})).cells) >= 4 * len(mesh_here(case).cells)


def test_options_of_a_script_stay_with_it_and_an_edit_is_noticed(tmp_path):
    script = LAYERS + GROUPS + "Mesh.RecombineAll = 1; Mesh.SubdivisionAlgorithm = 1; Mesh 2;"
    case = case_of(path := written(tmp_path / "m.geo", script))
    first = build_mesh(case, case.problem())
    assert first.shape == "quadrilateral"
    assert build_mesh(case, case.problem()) is first
    with gmsh_model() as gmsh:
        assert gmsh.option.getNumber("Mesh.RecombineAll") == 0
    written(path, LAYERS + GROUPS)
    assert build_mesh(case, case.problem()).shape == "triangle"


def test_abaqus_heat_transfer_deck(tmp_path):
    deck = """*Heading
*Part, name=P
*Node
10, 0, 0
20, 0.02, 0
30, 0.05, 0
40, 0.05, 0.03
50, 0.02, 0.03
60, 0, 0.03
** Two blocks share a set, after one that has none.
*Element, type=DC2D4
7, 10, 20, 50, 60
*Element, type=DC2D3, elset=B
8, 20, 30, 40
*Element, type=DC2D3, elset=B
9, 20, 40, 50
*Elset, elset=first, generate
7, 7, 1
*Elset, elset=A
first
*End Part
*Instance, name=P-1, part=P
*End Instance
*Nset, nset=Right, instance=P-1
30, 40,
*Surface, type=ELEMENT, name=left
P-1.first, S4"""
    assert_layers(mesh_here(case_of(written(tmp_path / "m.inp", deck))))


@given(st.permutations(range(18)))
def test_hexahedra_are_cut_alike_on_both_sides_of_a_face(numbers):
    grid = np.array(list(itertools.product(range(3), range(3), range(2))))
    label = dict(zip(map(tuple, grid), numbers, strict=True))
    cubes = [[label[x + i, y + j, k] for i, j, k in corners("hexahedron")] for x in (0, 1) for y in (0, 1)]
    block = Elements("hexahedron", 1, corners("hexahedron"), np.array(cubes), frozenset())
    other = Elements("tetrahedron", 1, corners("tetrahedron"), np.array([[0, 1, 2, 3]]), frozenset())
    points, shape, _, (cells, _) = as_cells(0.3 * grid[np.argsort(numbers)], [block, other])
    mesh = Mesh.sorted_by_region(points, shape, 1, [("a", cells)])
    assert volumes(mesh)["a"] == pytest.approx(4 * 0.3**3)
    assert len(outer_faces(mesh, np.arange(len(cells)))) == 2 * 16
