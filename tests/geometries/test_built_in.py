import math
from dataclasses import replace
from pathlib import Path

import basix
import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import condrad
from condrad import load_case
from condrad.errors import InputError
from condrad.geometries.cell_maps import face_vertices, outer_faces
from condrad.geometries.mesh import Mesh, coordinate_element
from condrad.geometries.meshing import build_mesh, planned_layout
from condrad.geometries.size_causes import size_notice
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


@settings(max_examples=30)
@given(
    size=st.tuples(st.floats(0.02, 0.3), st.floats(0.01, 0.3)),
    block=st.booleans(),
    sensors=st.lists(
        st.tuples(st.floats(0.01, 1.0), st.sampled_from([None, 1e-4, 5e-4, 3e-3]), st.booleans()),
        min_size=1,
        max_size=3,
    ),
    duration=st.sampled_from([20, 1000]),
    absorption=st.sampled_from([0, 500, 1e5]),
    accuracy=st.sampled_from(["draft", "normal", "fine"]),
    refinement=st.sampled_from([0.1, 0.5, 1, 2]),
)
def test_grids_are_closed_and_have_no_folded_cell(size, block, sensors, duration, absorption, accuracy, refinement):
    placed = {
        f"tc{n}": {"distance": share * (size[0] / 2 - 1.5 * (body or 0)), "opposite": opposite}
        | ({"body": {"radius": body, "preset": "steel"}} if body else {})
        for n, (share, body, opposite) in enumerate(sensors)
    }
    shape = {"rig.sample_size": list(size)} if block else {"rig.sample_radius": size[0] / 2}
    values = {"rig.dimension": 3, "rig.sample_length": 0.1, "rig.sensors": placed, "duration": duration}
    try:
        case = reference_case("wire_hot_light", shape | {"sample.absorption": absorption, "solver.accuracy": accuracy})
        case = case.with_values(values | {"solver.refinement": refinement})
        case.validate()
    except InputError:
        assume(False)
    layout = planned_layout(case, case.problem())
    mesh = replace(layout, sweep=(), sides=layout.sides[:-1], fraction=2 * layout.fraction).mesh()
    assert len(mesh.cells) == layout.base.cell_count
    areas, tolerance = volumes(mesh), 6e-3 if accuracy == "draft" else 5e-4
    whole = size[0] * size[1] if block else math.pi * size[0] ** 2 / 4
    assert sum(areas.values()) == pytest.approx(whole, rel=tolerance)
    for name, (_, rod) in case.rig.bodies.items():
        assert areas[name] == pytest.approx(math.pi * rod.radius**2, rel=tolerance)
    open_faces = set(map(tuple, outer_faces(mesh, np.arange(len(mesh.cells))))) - set(map(tuple, mesh.walls["outer"]))
    for cell, facet in open_faces:
        assert np.abs(mesh.points[mesh.cells[cell, mesh.facet_vertices[facet]]]).max(axis=0).min() < 1e-15


def test_a_short_wire_ends_inside_its_block():
    mesh = mesh_of("wire_hot_light", {"rig.dimension": 3, "rig.sample_size": [0.12, 0.1, 0.23], "rig.length": 0.15})
    found = volumes(mesh)
    assert found["wire"] == pytest.approx(math.pi * 2.5e-4**2 * 0.15, rel=1e-3)
    assert sum(found.values()) == pytest.approx(0.12 * 0.1 * 0.23)


def test_a_swept_mesh_is_conforming_and_closed_by_its_walls():
    insulation = {"thickness": 0.02, "conductivity": 0.04, "volumetric_heat_capacity": 5e4}
    mesh = mesh_of("plane_hot", {"rig.dimension": 3, "rig.sample_size": [0.1, 0.06], "rig.side_insulation": insulation})
    assert volumes(mesh)["side_insulation"] == pytest.approx((0.14 * 0.1 - 0.1 * 0.06) * 0.062)
    faces, counts = np.unique(np.sort(face_vertices(mesh), axis=1), axis=0, return_counts=True)

    def area(faces):
        return np.sort(np.ptp(mesh.points[faces], axis=1))[:, 1:].prod(axis=1).sum()

    assert area(faces[counts == 1]) == pytest.approx(2 * (0.07 * 0.05 + 0.12 * 0.062))
    for name, expected in {"front": 0.05 * 0.03, "back": 0.07 * 0.05, "side": 0.12 * 0.062}.items():
        cells, facets = mesh.walls[name].T
        assert area(mesh.cells[cells[:, None], mesh.facet_vertices[facets]]) == pytest.approx(expected)


def test_a_mesh_that_is_like_another_is_smooth_in_a_bodys_distance():
    def moved(distance):
        sensor = {"distance": distance, "body": {"radius": 2.5e-4, "preset": "steel"}}
        shape = {"rig.dimension": 3, "rig.sample_size": [0.12, 0.12, 0.23], "rig.length": 0.2}
        return reference_case("wire_hot_light", shape | {"rig.sensors.tc1": sensor})

    cases = [moved(0.01 + shift) for shift in (-4e-4, 0, 4e-4)]
    assert len({len(build_mesh(case, case.problem()).cells) for case in cases}) > 1
    before, at, after = (build_mesh(case, case.problem(), like=cases[1]) for case in cases)
    assert np.abs(before.points - 2 * at.points + after.points).max() < 2e-5
    assert after.points[after.cells[slice(*after.regions["tc1"])], 0].max() == pytest.approx(0.01065)
    assert sum(volumes(after).values()) == pytest.approx(0.12 * 0.12 * 0.23)
    far = moved(0.02)
    assert build_mesh(far, far.problem(), like=cases[1]) is build_mesh(far, far.problem())


def test_a_long_run_names_what_makes_it_large():
    path = Path(condrad.__file__).parent / "cases" / "examples" / "hot-wire-3d.toml"
    assert size_notice(load_case(path)) is None
    short = {"duration": 5, "output_interval": 0.1, "rig.sensors.middle": "11 mm", "solver.accuracy": "fine"}
    assert "barely reaches the sensor middle" in size_notice(load_case(path, short))
    assert size_notice(load_case(path, {"solver.refinement": 8})).splitlines()[1].endswith("without solver.refinement")


def test_sensors_lie_on_vertices_in_3d():
    sensors = {"a": {"distance": 0.011, "height": 0.03}, "b": {"distance": 0.0302, "height": -0.07}}
    case = reference_case("cylinder_cryolite", {"rig.dimension": 3, "rig.sample_height": 0.2, "rig.ends": "leaking"})
    case = case.with_values({"rig.sensors": sensors})
    mesh = build_mesh(case, case.problem())
    for probe in case.problem().probes.values():
        assert np.abs(mesh.points[mesh.cells[:, :8]] - probe.position).sum(axis=2).min() < 1e-15


def test_a_stored_mesh_reads_back(tmp_path):
    mesh = mesh_of("cylinder_cryolite", {"rig.dimension": 2})
    mesh.save(tmp_path)
    stored = Mesh.load(tmp_path)
    assert (stored.regions, stored.fraction) == (mesh.regions, 0.5)
    assert np.array_equal(stored.points[stored.cells], mesh.points[mesh.cells])
    assert np.array_equal(stored.walls["ends"], mesh.walls["ends"])
