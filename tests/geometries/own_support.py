"""Small meshes and cases for the tests of the user's own geometry."""

import basix
import numpy as np
import pytest

from condrad.cases.case import Case
from condrad.geometries.cell_maps import jacobians, outer_faces
from condrad.geometries.gmsh_model import gmsh_model
from condrad.geometries.rigs.own_geometry import request_of, requested_mesh

SOLID = {"conductivity": 2.5, "volumetric_heat_capacity": 3e5}
HELD = {"temperature": "400 K"}

# Two layers, "a" for x < 0.02 and "b" up to x = 0.05, both 0.03 high.
LAYERS = """
Point(1) = {0, 0, 0, 0.012}; Point(2) = {0.02, 0, 0, 0.012}; Point(3) = {0.05, 0, 0, 0.012};
Point(4) = {0.05, 0.03, 0, 0.012}; Point(5) = {0.02, 0.03, 0, 0.012}; Point(6) = {0, 0.03, 0, 0.012};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 5}; Line(5) = {5, 6}; Line(6) = {6, 1};
Line(7) = {2, 5};
Curve Loop(1) = {1, 7, 5, 6}; Plane Surface(1) = {1}; Curve Loop(2) = {2, 3, 4, -7}; Plane Surface(2) = {2};
"""
GROUPS = """
Physical Surface("a", 11) = {1}; Physical Surface("b", 12) = {2};
Physical Curve("left", 21) = {6}; Physical Curve("right", 22) = {3};
"""
GRID = "Transfinite Curve{:} = 3; Transfinite Surface{:}; Recombine Surface{:};"
# The same, 0.01 deep, in two layers of prisms, or of hexahedra where the surface is recombined.
BLOCKS = """
Extrude {0, 0, 0.01} { Surface{1, 2}; Layers{2}; Recombine; }
Physical Volume("a") = {1}; Physical Volume("b") = {2}; e = 1e-6;
Physical Surface("left") = Surface In BoundingBox{-e, -1, -1, e, 1, 1};
Physical Surface("right") = Surface In BoundingBox{0.05 - e, -1, -1, 1, 1, 1};
"""
TETRAHEDRA = BLOCKS.replace("Layers{2}; Recombine;", "")


def written(path, text):
    path.write_text(text + "\n")
    return path


def exported(path, script, dimension=2, order=1, **options):
    """A mesh file that Gmsh made from a script, with options of its `Mesh` family."""
    source = written(path.with_name(f"{path.name}.source.geo"), script)
    with gmsh_model({f"Mesh.{name}": value for name, value in options.items()}) as gmsh:
        gmsh.merge(str(source))
        gmsh.model.mesh.generate(dimension)
        gmsh.model.mesh.setOrder(order)
        gmsh.write(str(path))
    return path


def case_table(path, dimension=2, **rig):
    """For LAYERS, long enough to reach the steady state."""
    usual = {
        "regions": {"a": SOLID, "b": SOLID},
        "walls": {"left": HELD, "right": {"temperature": "300 K"}},
        "probes": {"p": [0.01, 0.013, 0.004][:dimension]},
    }
    timing = {"initial_temperature": "300 K", "duration": 1e5, "output_interval": 1e5}
    return {"format": 1, **timing, "rig": {"kind": "mesh", "file": str(path), "dimension": dimension} | usual | rig}


def case_of(path, dimension=2, **rig):
    return Case.from_table(case_table(path, dimension, **rig))


def mesh_here(case):
    """Without a process of its own, which is quicker."""
    return requested_mesh(request_of(case, case.rig, case.problem()))


def volumes(mesh):
    points, weights = basix.make_quadrature(basix.CellType[mesh.shape], 3 * mesh.order)
    cells = np.abs(np.linalg.det(jacobians(mesh.shape, mesh.order, mesh.points[mesh.cells], points))) @ weights
    return {name: cells[start:end].sum() for name, (start, end) in mesh.regions.items()}


def wall_corners(mesh, name):
    cells, facets = mesh.walls[name].T
    return mesh.points[mesh.cells[cells[:, None], mesh.facet_vertices[facets]]]


def assert_layers(mesh):
    depth = (1 / 0.03, 1, 0.01)[mesh.dimension - 1]
    assert list(volumes(mesh).values()) == pytest.approx([6e-4 * depth, 9e-4 * depth], rel=1e-9)
    outer = outer_faces(mesh, np.arange(len(mesh.cells)))
    x = mesh.points[mesh.cells[outer[:, :1], mesh.facet_vertices[outer[:, 1]]], 0]
    for name, level in zip(mesh.walls, (0, 0.05), strict=True):
        assert wall_corners(mesh, name)[..., 0] == pytest.approx(level, abs=1e-12)
        assert len(mesh.walls[name]) == np.isclose(x, level).all(axis=1).sum()
