import math

import basix
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from condrad.geometries.mesh import Mesh, coordinate_element
from condrad.geometries.meshing import build_mesh
from tests.support import reference_case


def mesh_of(name, overrides):
    case = reference_case(name, overrides)
    return build_mesh(case, case.problem())


def volumes(mesh):
    """Of each region of the whole body. No cell may be folded."""
    points, weights = basix.make_quadrature(basix.CellType[mesh.shape], 7)
    slopes = coordinate_element(mesh.shape, mesh.order).tabulate(1, points)[1:, :, :, 0]
    determinants = np.linalg.det(np.einsum("dqn,cnx->cqxd", slopes, mesh.points[mesh.cells]))
    assert (determinants.min(axis=1) * determinants.max(axis=1) > 0).all()
    cells = np.abs(determinants) @ weights / mesh.fraction
    return {name: cells[start:end].sum() for name, (start, end) in mesh.regions.items()}


@settings(max_examples=30)
@given(
    size=st.tuples(st.floats(0.04, 0.3), st.floats(0.01, 0.3)),
    block=st.booleans(),
    distance=st.floats(0.0016, 0.018),
    body=st.sampled_from([None, 1e-4, 5e-4]),
    opposite=st.booleans(),
    absorption=st.sampled_from([0, 3, 500, 1e5]),
    accuracy=st.sampled_from(["draft", "normal", "fine"]),
)
def test_sections_have_their_areas_and_no_folded_cell(size, block, distance, body, opposite, absorption, accuracy):
    shape = {"rig.sample_size": list(size)} if block else {"rig.sample_radius": size[0] / 2}
    sensor = {"distance": distance, "opposite": opposite} | (
        {"body": {"radius": body, "preset": "steel"}} if body else {}
    )
    mesh = mesh_of(
        "wire_hot_light",
        shape | {"rig.sensors.tc1": sensor, "sample.absorption": absorption, "solver.accuracy": accuracy},
    )
    areas, tolerance = volumes(mesh), 2e-3 if accuracy == "draft" else 1e-4
    assert sum(areas.values()) == pytest.approx(
        size[0] * size[1] if block else math.pi * size[0] ** 2 / 4, rel=tolerance
    )
    assert areas["wire"] == pytest.approx(math.pi * 2.5e-4**2, rel=tolerance)
    assert areas.get("tc1", 0) == pytest.approx(math.pi * (body or 0) ** 2, rel=tolerance)


def test_a_short_wire_ends_inside_its_block():
    mesh = mesh_of("wire_hot_light", {"rig.dimension": 3, "rig.sample_size": [0.12, 0.1, 0.23], "rig.length": 0.15})
    found = volumes(mesh)
    assert found["wire"] == pytest.approx(math.pi * 2.5e-4**2 * 0.15, rel=1e-3)
    assert sum(found.values()) == pytest.approx(0.12 * 0.1 * 0.23)


def test_a_swept_mesh_is_conforming_and_closed_by_its_walls():
    insulation = {"thickness": 0.02, "conductivity": 0.04, "volumetric_heat_capacity": 5e4}
    mesh = mesh_of("plane_hot", {"rig.dimension": 3, "rig.sample_size": [0.1, 0.06], "rig.side_insulation": insulation})
    assert volumes(mesh)["side_insulation"] == pytest.approx((0.14 * 0.1 - 0.1 * 0.06) * 0.062)
    faces, counts = np.unique(
        np.sort(mesh.cells[:, mesh.facet_vertices], axis=2).reshape(-1, 3), axis=0, return_counts=True
    )

    def area(faces):
        first, second, third = mesh.points[faces].transpose(1, 0, 2)
        return np.linalg.norm(np.cross(second - first, third - first), axis=1).sum() / 2

    assert area(faces[counts == 1]) == pytest.approx(2 * (0.07 * 0.05 + 0.12 * 0.062))
    for name, expected in {"front": 0.05 * 0.03, "back": 0.07 * 0.05, "side": 0.12 * 0.062}.items():
        cells, facets = mesh.walls[name].T
        assert area(mesh.cells[cells[:, None], mesh.facet_vertices[facets]]) == pytest.approx(expected)


@pytest.mark.parametrize("shape", [{}, {"rig.sample_size": [0.12, 0.1, 0.23]}], ids=["cylinder", "block"])
def test_flat_cells_along_a_wall_have_no_angle_near_180_degrees(shape):
    clear = {"rig.dimension": 3, "sample.absorption": 3, "sample.scattering": 0, "sample.conductivity": 0.03}
    mesh = mesh_of("wire_hot_light", clear | (shape or {"rig.sample_length": 0.23}) | {"solver.accuracy": "draft"})
    vertices = mesh.points[mesh.cells[:, :4]]
    inwards = np.linalg.inv(np.concatenate([vertices, np.ones((len(vertices), 4, 1))], axis=2))[:, :3]
    heights = 1 / np.linalg.norm(inwards, axis=1)
    normals = inwards * heights[:, None]
    assert (np.ptp(vertices[..., :2], axis=1).max(axis=1) / heights.min(axis=1)).max() > 15
    assert (
        np.degrees(np.arccos(-(normals.transpose(0, 2, 1) @ normals).max(where=~np.eye(4, dtype=bool), initial=-1)))
        < 160
    )


def test_a_stored_mesh_reads_back(tmp_path):
    mesh = mesh_of("cylinder_cryolite", {"rig.dimension": 2})
    mesh.save(tmp_path)
    stored = Mesh.load(tmp_path)
    assert (stored.regions, stored.fraction) == (mesh.regions, 0.5)
    assert np.array_equal(stored.points[stored.cells], mesh.points[mesh.cells])
    assert np.array_equal(stored.walls["ends"], mesh.walls["ends"])
