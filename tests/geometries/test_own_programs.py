"""The meshes of COMSOL, Exodus, I-DEAS and DOLFINx, in every shape and order.

The cells are straight, so a node that is taken for another bends one, and the mesh's order is then no longer 1.
"""

import meshio
import netCDF4
import numpy as np
import pytest
from mpi4py import MPI

from condrad.errors import InputError
from condrad.fem_solver.stack import dolfinx
from condrad.geometries.cell_maps import corners, outer_faces
from condrad.geometries.gmsh_model import gmsh_model, points_by_tag
from condrad.geometries.mesh import coordinate_element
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
    written,
)

BAR = """Point(1) = {0, 0, 0}; Point(2) = {0.02, 0, 0}; Point(3) = {0.05, 0, 0}; Line(1) = {1, 2}; Line(2) = {2, 3};
Physical Curve("a") = {1}; Physical Curve("b") = {2}; Physical Point("left") = {1}; Physical Point("right") = {3};"""
SCRIPTS = {
    "interval": (BAR, 1),
    "triangle": (LAYERS + GROUPS, 2),
    "quadrilateral": (LAYERS + GROUPS + GRID, 2),
    "tetrahedron": (LAYERS + TETRAHEDRA, 3),
    "hexahedron": (LAYERS + GRID + BLOCKS, 3),
    "prism": (LAYERS + BLOCKS, 3),
    "pyramid": (LAYERS + TETRAHEDRA + "Transfinite Surface{1}; Recombine Surface{1};", 3),
}
NUMBERS = {"a": 1, "b": 2, "left": 1, "right": 2}
NUMBERED = {"regions": {"1": SOLID, "2": SOLID}, "walls": {"1": HELD, "2": HELD}}


def blocks_of(tmp_path, shape, order):
    """Dimension, points, and for each block its group, Gmsh's word for it, its reference nodes and its nodes."""
    script, dimension = SCRIPTS[shape]
    with gmsh_model() as gmsh:
        gmsh.merge(str(written(tmp_path / "source.geo", script)))
        gmsh.model.mesh.generate(dimension)
        gmsh.model.mesh.setOrder(order)
        blocks = []
        for level, tag in gmsh.model.getPhysicalGroups()[::-1]:
            for entity in gmsh.model.getEntitiesForPhysicalGroup(level, tag):
                for kind, _, nodes in zip(*gmsh.model.mesh.getElements(level, entity), strict=True):
                    word, _, _, count, reference, _ = gmsh.model.mesh.getElementProperties(kind)
                    rows, reference = nodes.astype(int).reshape(-1, count), reference.reshape(count, -1)
                    blocks.append((gmsh.model.getPhysicalName(level, tag), word.split()[0], reference, rows))
        return dimension, points_by_tag(gmsh)[:, :dimension], blocks


def assert_straight_layers(path, dimension, **names):
    mesh = mesh_here(case_of(path, dimension, **names))
    assert mesh.order == 1
    assert_layers(mesh)


def mphtxt(tmp_path, shape, order, version):
    words = {"Point": "vtx", "Line": "edg", "Quadrilateral": "quad", "Prism": "prism"}
    vertices = {"vtx": 1, "edg": 2, "tri": 3, "quad": 4, "tet": 4, "pyr": 5, "prism": 6, "hex": 8}
    dimension, points, blocks = blocks_of(tmp_path, shape, order)
    lowest = int(version < 8)
    lines = ["# Made for a test", "0 1", "5 # tags", "5 mesh1", *["3 sel"] * 4, "5", *["3 obj"] * 5]
    lines += ["0 0 1", "4 Mesh # class", version, dimension]
    lines += ["1", "3 # entities", "0 0 2", "0", "0", "0"] if version == 8 else []
    lines += [f"{len(points)} # number of mesh vertices", *["1"] * lowest, *(" ".join(map(str, p)) for p in points)]
    lines.append(len(blocks))
    for group, word, reference, nodes in blocks:
        kind = words.get(word, word[:3].lower())
        sequence = sorted(range(len(reference)), key=lambda n: (n >= vertices[kind], *reference[n, ::-1].round(6)))
        kind += "2" * (len(reference) > vertices[kind])
        lines += [f"{len(kind)} {kind}", len(reference), len(nodes)]
        lines += [" ".join(map(str, row + lowest)) for row in nodes[:, sequence]]
        lines += ["2", "1", "0.5 0.25"] if version == 2 else []
        entity = NUMBERS[group] - (group in ("left", "right"))
        lines += [f"{len(nodes)} # number of geometric entity indices", *[entity] * len(nodes)]
        lines += ["1", "0 1"] if version == 2 else []
    for label, level, entity in (("Layer #1", 0, 1), ("béton", 0, 2), ("left", 1, 0), ("right", 1, 1)):
        lines += ["0 0 1", "9 Selection", "0", f"{len(label)} {label} # Label", "5 mesh1", dimension - level, 1, entity]
    return written(tmp_path / "m.mphtxt", "\n".join(map(str, lines))), dimension


@pytest.mark.parametrize(("order", "version"), [(1, 2), (2, 4), (2, 8)])
@pytest.mark.parametrize("shape", SCRIPTS)
def test_comsol(tmp_path, shape, order, version):
    names = NUMBERED if version == 4 else {"regions": {"Layer #1": SOLID, "béton": SOLID}}
    assert_straight_layers(*mphtxt(tmp_path, shape, order, version), **names)


def test_comsol_with_a_number_too_few_or_too_many(tmp_path):
    path, _ = mphtxt(tmp_path, "triangle", 1, 4)
    text = path.read_text()
    for damaged in (text[: len(text) // 2], text.replace("0.05 0.03", "0.05"), text.replace("0.05 0.03", "0.05 0 3")):
        with pytest.raises(InputError, match=r"m.mphtxt cannot be read at line \d+"):
            mesh_here(case_of(written(path, damaged), **NUMBERED))


# From the manual of Exodus II, counted from 1: the vertices that each further node lies between, and the sides.
EXODUS = {
    "Line": ("BAR", "12", "1 2"),
    "Triangle": ("TRI", "12 23 31", "12 23 31"),
    "Quadrilateral": ("QUAD", "12 23 34 41 1234", "12 23 34 41"),
    "Tetrahedron": ("TETRA", "12 23 31 14 24 34", "124 234 143 132"),
    "Hexahedron": (
        "HEX",
        "12 23 34 41 15 26 37 48 56 67 78 85 12345678 1234 5678 1485 2376 1265 3487",
        "1265 2376 3487 1584 1432 5678",
    ),
    "Prism": ("WEDGE", "12 23 31 14 25 36 45 56 64 1254 2365 1364", "1254 2365 1463 132 456"),
    "Pyramid": ("PYRAMID", "12 23 34 41 15 25 35 45 1234", "125 235 345 415 1432"),
}


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("shape", SCRIPTS)
def test_exodus(tmp_path, shape, order):
    dimension, points, blocks = blocks_of(tmp_path, shape, order)
    blocks = [block for block in blocks if block[0] in "ab"]
    with netCDF4.Dataset(path := tmp_path / "m.exo", "w", format=("NETCDF3_CLASSIC", "NETCDF4")[order - 1]) as file:

        def put(name, values, kind="i4"):
            axes = [file.createDimension(f"{name}{n}", length).name for n, length in enumerate(np.shape(values))]
            file.createVariable(name, kind, axes)[:] = values
            return file[name]

        def names(words):
            return np.array(words, dtype="S33").view("S1").reshape(-1, 33)

        put("coord", points[1:].T, "f8")
        put("eb_prop1", 10 + np.arange(len(blocks)))
        put("eb_names", names([block[0] for block in blocks]), "S1")
        sides, start = {0: [], 0.05: []}, 1
        for place, (_, word, reference, nodes) in enumerate(blocks, start=1):
            kind, further, faces = EXODUS[word]
            between = [[int(n) - 1 for n in node] for node in further.split() if order == 2]
            found = [np.abs(reference - reference[n].mean(axis=0)).sum(axis=1).argmin() for n in between]
            put(f"connect{place}", nodes[:, [*range(len(reference) - len(found)), *found]]).elem_type = kind
            for level, members in sides.items():
                for number, face in enumerate(faces.split(), start=1):
                    on = np.isclose(points[nodes[:, [int(n) - 1 for n in face]], 0], level).all(axis=1)
                    members += [(start + row, number) for row in np.flatnonzero(on)]
            start += len(nodes)
        put("ss_prop1", [7, 3])
        put("ss_names", names(["left", ""]), "S1")
        for place, members in enumerate(sides.values(), start=1):
            put(f"elem_ss{place}", np.transpose(members)[0])
            put(f"side_ss{place}", np.transpose(members)[1])
    assert_straight_layers(path, dimension, walls={"left": HELD, "3": HELD})


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("shape", list(SCRIPTS)[:5])
def test_dolfinx(tmp_path, shape, order):
    dimension = SCRIPTS[shape][1]
    source = mesh_here(case_of(written(tmp_path / "m.geo", SCRIPTS[shape][0]), dimension))
    element = coordinate_element(shape, order)
    weights = coordinate_element(shape, 1).tabulate(0, element.points)[0, :, :, 0]
    nodes = (weights @ source.points[source.cells]).reshape(-1, dimension)
    _, firsts, cells = np.unique(nodes.round(9) + 0.0, axis=0, return_index=True, return_inverse=True)
    domain = dolfinx.mesh.create_mesh(MPI.COMM_SELF, cells.reshape(len(source.cells), -1), element, nodes[firsts])
    domain.topology.create_connectivity(dimension - 1, dimension)
    encoding = dolfinx.io.XDMFFile.Encoding.ASCII if order == 2 else dolfinx.io.XDMFFile.Encoding.HDF5
    with dolfinx.io.XDMFFile(MPI.COMM_SELF, path := tmp_path / "m.xdmf", "w", encoding=encoding) as file:
        file.write_mesh(domain)
        for level, test in ((dimension, lambda x: x[0] < 1), (dimension - 1, lambda x: abs(x[0] - 0.025) > 0.02499)):
            found = dolfinx.mesh.locate_entities(domain, level, test)
            values = 1 + (dolfinx.mesh.compute_midpoints(domain, level, found)[:, 0] > 0.02).astype(np.int32)
            tags = dolfinx.mesh.meshtags(domain, level, found, values)
            tags.name = f"tags{level}"
            file.write_meshtags(tags, domain.geometry)
    assert_straight_layers(path, dimension, **NUMBERED)


def test_dolfinx_without_tags_or_without_its_data(tmp_path):
    domain = dolfinx.mesh.create_unit_square(MPI.COMM_SELF, 2, 2, dolfinx.mesh.CellType.quadrilateral)
    with dolfinx.io.XDMFFile(MPI.COMM_SELF, path := tmp_path / "m.xdmf", "w") as file:
        file.write_mesh(domain)
    mesh = mesh_here(case := case_of(path, regions={"sample": SOLID}, walls={"outer": HELD}))
    assert (volumes(mesh), len(mesh.walls["outer"])) == (pytest.approx({"sample": 1}), 8)
    (tmp_path / "m.h5").unlink()
    with pytest.raises(InputError, match=r"m\.h5"):
        mesh_here(case)


@pytest.mark.parametrize("suffix", [".vtu", ".exo"])
def test_one_body_from_meshio(tmp_path, suffix):
    meshio.Mesh(0.1 * corners("tetrahedron"), [("tetra", [[0, 1, 2, 3]])]).write(path := tmp_path / f"m{suffix}")
    mesh = mesh_here(case_of(path, 3, regions={"sample": SOLID}, walls={"outer": HELD}))
    assert (volumes(mesh), len(mesh.walls["outer"])) == (pytest.approx({"sample": 1e-3 / 6}), 4)


@pytest.mark.parametrize("suffix", [".inp", ".unv", ".mesh", ".vtk"])
def test_one_body_from_gmsh(tmp_path, suffix):
    path = exported(
        tmp_path / f"m{suffix}", 'SetFactory("OpenCASCADE"); Box(1) = {0, 0, 0, 0.5, 0.5, 0.25}; MeshSize{:} = 1;', 3
    )
    mesh = mesh_here(case_of(path, 3, regions={"sample": SOLID}, walls={"outer": HELD}))
    assert volumes(mesh) == pytest.approx({"sample": 0.0625})
    assert len(mesh.walls["outer"]) == len(outer_faces(mesh, np.arange(len(mesh.cells))))


def test_exodus_in_the_node_order_of_meshio(tmp_path):
    source = meshio.read(exported(tmp_path / "m.msh", LAYERS + GRID + BLOCKS, 3, 2), "gmsh")
    meshio.Mesh(source.points, {"hexahedron27": source.cells_dict["hexahedron27"]}).write(path := tmp_path / "m.e")
    mesh = mesh_here(case_of(path, 3, regions={"sample": SOLID}, walls={}))
    assert (mesh.order, volumes(mesh)) == (1, pytest.approx({"sample": 1.5e-5}))


def test_a_universal_file_keeps_its_unit(tmp_path):
    path = exported(tmp_path / "m.unv", LAYERS + GROUPS, ScalingFactor=1000)
    text, units = (
        path.read_text(),
        "    -1\n   164\n         5mm (milli-newton)  2\n {} 1.0D+03 1.0D+00\n 273.15\n    -1\n",
    )
    assert_straight_layers(written(path, units.format("1.0D+03") + text), 2)
    with pytest.raises(InputError, match=r"mesh_unit.*states that its unit is mm"):
        mesh_here(case_of(path, mesh_unit="cm"))
    assert_straight_layers(written(path, units.format("1.0") + text), 2, mesh_unit="mm")
