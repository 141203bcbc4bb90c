"""Halving cells keeps a mesh whole: its volumes, its walls, and its cells face to face."""

import numpy as np
import pytest
from mpi4py import MPI

from condrad.fem_solver.space import Space
from condrad.geometries.cell_maps import outer_faces
from condrad.geometries.pieces import piece_numbers
from condrad.geometries.subdivision import subdivided
from tests.geometries.own_support import BLOCKS, GRID, GROUPS, LAYERS, TETRAHEDRA, case_of, mesh_here, written

LINE = """Point(1) = {0, 0, 0, 0.01}; Point(2) = {0.02, 0, 0, 0.01}; Point(3) = {0.05, 0, 0, 0.01};
Line(1) = {1, 2}; Line(2) = {2, 3}; Physical Curve("a") = {1}; Physical Curve("b") = {2};
Physical Point("left") = {1}; Physical Point("right") = {3};"""
CURVED = LAYERS.replace("Line(3) = {3, 4};", "Point(9) = {0.053, 0.015, 0, 0.012}; Bezier(3) = {3, 9, 4};")


def measures(mesh):
    """The volumes of the regions, the areas of the walls, and the area of all faces that have no neighbour."""
    whole = type(mesh)(**vars(mesh) | {"walls": {**mesh.walls, "all": outer_faces(mesh, np.arange(len(mesh.cells)))}})
    space = Space(whole, 3, False, MPI.COMM_SELF)
    blocks = [space.mass(region) for region in mesh.regions]
    blocks += [space.face_mass(region, wall=wall) for wall in whole.walls for region in mesh.regions]
    return [block.row_sums.sum() if block else 0.0 for block in blocks]


@pytest.mark.parametrize(
    ("script", "dimension"),
    [
        (LINE, 1),
        (CURVED + GROUPS, 2),
        (CURVED + GRID + GROUPS, 2),
        (LAYERS + TETRAHEDRA, 3),
        (LAYERS + GRID + BLOCKS, 3),
    ],
    ids=["intervals", "triangles", "quadrilaterals", "tetrahedra", "hexahedra"],
)
def test_halving_keeps_volumes_and_walls_and_leaves_no_hanging_node(tmp_path, script, dimension):
    mesh = mesh_here(case_of(written(tmp_path / "m.geo", script), dimension))
    before, random = measures(mesh), np.random.default_rng(dimension)
    assert len(subdivided(mesh)[0].cells) == 2**dimension * len(mesh.cells)
    for _ in range(2):
        marked = np.arange(len(mesh.cells)) == random.integers(len(mesh.cells))
        mesh, parents = subdivided(mesh, marked)
        assert marked[parents].sum() == 2**dimension
        assert measures(mesh) == pytest.approx(before, rel=1e-6)
    assert len(set(piece_numbers(mesh))) == 1
