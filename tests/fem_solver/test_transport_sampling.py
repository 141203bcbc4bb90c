"""Where chords start, and the flat pieces that they cross."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import qmc

import condrad
from benchmarks.enclosures import traced
from condrad.fem_solver.transport.chords.sobol import sobol
from condrad.fem_solver.transport.chords.tessellation import tessellate
from condrad.fem_solver.transport.chords.watched import attention
from condrad.geometries.cell_maps import positions
from condrad.geometries.mesh import node_steps

RADIUS, THICKNESS = 5e-3, 2e-3


def disc(dimension, extinction=0):
    rig = {"kind": "laser-flash", "dimension": dimension, "energy": 1e-3, "pulse": 1e-3}
    sample = {"conductivity": 2, "volumetric_heat_capacity": 3e6, "extinction": extinction, "albedo": 0}
    table = {"initial_temperature": "1500 K", "duration": 4, "output_interval": 0.1, "sample": sample}
    table |= {"rig": rig | {"thickness": THICKNESS, "sample_radius": RADIUS}, "solver": {"accuracy": "draft"}}
    return condrad.Case.from_table(table | {"radiation": {"model": "discrete-ordinates"}})


def test_the_points_are_sobols_but_for_a_shift_of_their_digits():
    numbers = np.arange(1024)
    digits = (sobol(numbers ^ numbers >> 1, 3).T * 2**32).astype(int)  # SciPy takes them in the order of Gray's code.
    assert np.array_equal(digits ^ digits[0], qmc.Sobol(3, scramble=False).random(1024) * 2**32)


@pytest.mark.parametrize(("dimension", "extinction", "within"), [(2, 0, 3e-3), (2, 300, 3e-3), (3, 0, 5e-3)])
def test_the_irradiation_at_a_probe_on_the_axis(dimension, extinction, within):
    """The front of a black disc glows as 1 - (r/R)^2, and all else is cold. In 3D it is cut a little small."""
    with traced(disc(dimension, extinction)) as (_, radiation):
        enclosure, response = radiation.enclosure, radiation.bands[0].response
    faces = slice(len(enclosure.cells), None)
    table, points = (
        response.places.table[faces],
        positions(enclosure.mesh, enclosure.element_cells[faces], enclosure.basis.points),
    )
    squares, walls = (points[..., :-1] ** 2).sum(axis=2), np.array(list(enclosure.problem.walls))[enclosure.faces.walls]
    front, back = ((walls == name)[:, None] & (table >= 0) for name in ("front", "back"))
    emission, mass = np.zeros(response.size), np.zeros((response.size + 1,) * 2)
    emission[table[front]] = 4 * (1 - squares[front] / RADIUS**2)
    np.add.at(mass, (table[:, :, None], table[:, None]), enclosure.masses()[faces])
    places, first = np.unique(table[back], return_index=True)
    irradiation = np.linalg.solve(mass[np.ix_(places, places)], -response.loss(emission)[places])

    def from_ring(r):
        path = np.hypot(r, THICKNESS)
        return (1 - (r / RADIUS) ** 2) * np.exp(-extinction * path) * 2 * r * THICKNESS**2 / path**4

    assert irradiation[squares[back][first].argmin()] == pytest.approx(quad(from_ring, 0, RADIUS)[0], rel=within)


@pytest.fixture(scope="module")
def quarter():
    with traced(disc(3)) as (_, radiation):
        return radiation.enclosure


@pytest.mark.parametrize(
    ("position", "on_wall"),
    [((2e-3, 1e-3, THICKNESS), True), ((3e-3, 4e-3, 1e-3), True), ((1e-3, 0, 1e-3), False), ((0, 0, 1.9e-3), False)],
)
def test_only_a_probe_on_a_wall_draws_chords_flat_or_curved(quarter, position, on_wall):
    cut, walls = quarter.cut(0.25)
    problem = replace(quarter.problem, probes={"one": condrad.Probe(position=position)})
    density, _ = attention(cut, walls, np.ones(len(quarter.regions), dtype=bool), problem)
    assert (density * cut.measures[1]).sum() == pytest.approx(float(on_wall))
    if on_wall:
        assert np.linalg.norm(cut.points[cut.vertices[density.argmax() // 4]].mean(axis=0) - position) < 0.2 * RADIUS


@pytest.mark.parametrize(("turned", "deficit"), [(False, 1e-3), (True, 5e-3)])
def test_a_swept_disc_is_cut_finer_across_and_has_no_gaps_if_a_cell_lies_otherwise(quarter, turned, deficit):
    mesh, cells = quarter.mesh, quarter.mesh.cells.copy()
    if turned:  # The cell in the middle is then still a prism along its last axis, but not along its neighbours'.
        steps = node_steps(mesh.shape, mesh.order)
        cells[0] = cells[0, (steps[:, None, [1, 2, 0]] == steps).all(axis=2).argmax(axis=1)]
    cut = tessellate(replace(mesh, cells=cells), quarter.cells, np.ones((len(cells), 6), dtype=bool), 0.01, False)
    volumes, areas = cut.measures
    assert volumes.sum() == pytest.approx(quarter.masses()[: len(cells)].sum(), rel=deficit)
    assert areas[cut.beyond < 0].sum() == pytest.approx(
        np.pi / 2 * RADIUS * (RADIUS + THICKNESS) + 2 * RADIUS * THICKNESS, rel=deficit
    )
