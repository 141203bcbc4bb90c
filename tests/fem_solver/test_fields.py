"""The fields as VTK reads them, against exact answers and against the thermogram."""

import numpy as np
import pytest
import pyvista
import tomli_w
from mpi4py import MPI

from condrad.cases.case import Case, load_case
from condrad.errors import ComputationError
from condrad.simulation.run import simulate
from tests.geometries.own_support import BLOCKS, GRID, GROUPS, LAYERS, SOLID, case_of, case_table, exported, written
from tests.support import REFERENCE, launch

SIGMA = 5.670374419e-8
FIELDS = {"output": {"fields": True}}


def snapshots(directory):
    reader = pyvista.get_reader(directory / "fields" / "fields.pvd")
    return reader.time_values, lambda number: (reader.set_active_time_point(number), reader.read()[0])[1]


def last_snapshot(case, directory):
    simulate(case, MPI.COMM_SELF, directory=directory)
    times, read = snapshots(directory)
    return read(len(times) - 1)


def slab(tmp_path, model, sample, hot, cold, emissivities=(1, 1)):
    """0.02 m between two held walls, in its steady state."""
    script = """Point(1) = {0, 0, 0}; Point(2) = {0.02, 0, 0}; Line(1) = {1, 2};
    Transfinite Curve{1} = 61 Using Bump 0.01;
    Physical Curve("a") = {1}; Physical Point("left") = {1}; Physical Point("right") = {2};"""
    ends = zip(("left", "right"), (hot, cold), emissivities, strict=True)
    walls = {name: {"temperature": f"{held} K", "emissivity": emissivity} for name, held, emissivity in ends}
    regions = {"a": sample | {"volumetric_heat_capacity": 1e4}}
    case = case_of(written(tmp_path / "slab.geo", script), 1, regions=regions, walls=walls)
    changes = {"initial_temperature": f"{cold} K", "radiation.model": model} | FIELDS
    return last_snapshot(case.with_values(changes), tmp_path / "out")


@pytest.mark.parametrize(
    "optics",
    [{"scattering": 150}, {"bands": [{"up_to": "3 um", "scattering": 150}, {"scattering": 150}]}],
    ids=["grey", "bands"],
)
def test_p1_across_a_scattering_slab(tmp_path, optics):
    """G is linear, and the flux is n^2 sigma (T1^4 - T2^4)/(3 tau/4 + 1/eps1 + 1/eps2 - 1)."""
    grid = slab(tmp_path, "p1", {"conductivity": 0.4, "refractive_index": 1.3} | optics, 1000, 700, (0.6, 0.9))
    x, black = grid.points[:, 0], 1.3**2 * SIGMA
    flux = black * (1000.0**4 - 700.0**4) / (0.75 * 3 + 1 / 0.6 + 1 / 0.9 - 1)
    assert grid["radiative_flux"][:, 0] == pytest.approx(flux, rel=1e-4)
    assert grid["G"] == pytest.approx(4 * black * 1000.0**4 - flux * (4 / 0.6 - 2 + 3 * 150 * x), rel=1e-4)


def test_rosseland_flux_makes_up_the_total(tmp_path):
    grid = slab(tmp_path, "rosseland", {"conductivity": 0.4, "absorption": 900, "refractive_index": 1.3}, 1000, 700)
    black, radiative = 4 * 1.3**2 * SIGMA, 16 * 1.3**2 * SIGMA * grid["T"] ** 3 / (3 * 900)
    total = (0.4 * 300 + black * (1000.0**4 - 700.0**4) / (3 * 900)) / 0.02
    assert grid["radiative_flux"][:, 0] == pytest.approx(total * radiative / (0.4 + radiative), rel=1e-3)
    assert grid["G"] == pytest.approx(black * grid["T"] ** 4, rel=1e-6)


def test_ordinates_carry_the_flux_of_heaslet_and_warming(tmp_path):
    grid = slab(tmp_path, "discrete-ordinates", {"conductivity": 0.4, "scattering": 50}, 1000, 700)
    assert grid["radiative_flux"][:, 0] == pytest.approx(0.553406 * SIGMA * (1000.0**4 - 700.0**4), rel=3e-4)
    middle = np.abs(grid.points[:, 0] - 0.01).argmin()
    assert grid["G"][middle] == pytest.approx(2 * SIGMA * (1000.0**4 + 700.0**4), rel=3e-4)


@pytest.mark.parametrize(
    ("script", "dimension", "degree"),
    [(LAYERS + GROUPS, 2, 4), (LAYERS + GRID + GROUPS, 2, 2), (LAYERS + GRID + BLOCKS, 3, 2), (LAYERS + BLOCKS, 3, 2)],
    ids=["triangles", "quadrilaterals", "hexahedra", "tetrahedra"],
)
def test_cells_hold_a_parabola_with_its_jump_at_a_contact(tmp_path, script, dimension, degree):
    rig = {"contacts": [{"between": ["a", "b"], "resistance": 0.013}], "sources": {"a": {"density": 2e5}}}
    case = case_of(
        exported(tmp_path / "m.msh", script, dimension), dimension, walls={"right": {"temperature": "300 K"}}, **rig
    )
    grid = last_snapshot(case.with_values({"solver": {"degree": degree, "linear_solver": "direct"}} | FIELDS), tmp_path)
    flux = 2e5 * 0.02
    places = np.random.default_rng(1).random((200, 3)) * [0.05, 0.03, 0.01 * (dimension - 2)]
    x = np.append(places[:, 0], [0.02 - 1e-6, 0.02 + 1e-6])
    places = np.column_stack([x, np.resize(places[:, 1:], (len(x), 2))])
    heated = flux * (0.03 / 2.5 + 0.013) + 2e5 * (0.02**2 - x**2) / (2 * 2.5)
    found = pyvista.PolyData(places).sample(grid, tolerance=1e-9)
    assert np.asarray(found["T"]) - 300 == pytest.approx(np.where(x < 0.02, heated, flux * (0.05 - x) / 2.5), abs=0.02)
    assert (found["region"] == (x > 0.02)).all()
    assert "G" not in grid.point_data


def test_snapshots_agree_with_the_thermogram_across_a_restart(tmp_path):
    case = load_case(REFERENCE / "plane_hot.toml", {"output": {"fields": True, "field_interval": 60}})
    done = []
    with pytest.raises(ComputationError, match="told to stop"):
        options = {"progress": lambda share, _: done.append(share), "stop": lambda: done[-1] > 0.3}
        simulate(case, MPI.COMM_SELF, directory=tmp_path, **options)
    assert 3 < len(snapshots(tmp_path)[0]) < len(case.field_times)
    thermogram = simulate(case, MPI.COMM_SELF, directory=tmp_path, restart=True).thermogram
    times, read = snapshots(tmp_path)
    assert times == pytest.approx(case.field_times)
    for number, time in enumerate(times):
        grid = read(number)
        rear = np.isclose(grid.points[:, 0], case.rig.thickness)
        assert grid["T"][rear] == pytest.approx(thermogram["rear"][thermogram.times == time][0], abs=1e-7)
        assert np.isnan(grid["G"][rear]).sum() == 1  # The plate's side is opaque.


def test_two_ranks_write_the_fields_of_one_and_fail_together(tmp_path):
    regions = {"a": SOLID | {"absorption": 80, "scattering": 30}, "b": SOLID}
    table = case_table(exported(tmp_path / "m.msh", LAYERS + GROUPS), regions=regions) | {"radiation": {"model": "p1"}}
    table |= {"duration": 40, "output_interval": 40, "output": {"fields": True, "field_interval": 20}}
    table["solver"] = {"degree": 4, "time_stepping": "bdf2", "time_step": 4}
    simulate(Case.from_table(table), MPI.COMM_SELF, directory=tmp_path / "one")
    # The second rank's piece of the last snapshot cannot be written.
    path, fields = written(tmp_path / "case.toml", tomli_w.dumps(table)), tmp_path / "two" / "fields"
    (fields / "snapshot-0002-2of2.vtu").mkdir(parents=True)
    command = "condrad", "run", path, "-o", fields.parent, "--no-report", "--overwrite"
    done = launch(*command, ranks=2)
    assert (done.returncode, "cannot write" in done.stderr, "Traceback" in done.stderr) == (1, True, False)
    assert snapshots(fields.parent)[0] == [20]

    one, two = snapshots(tmp_path / "one")[1](0), snapshots(fields.parent)[1](0)
    assert all(0 < pyvista.read(piece).n_cells < one.n_cells for piece in fields.glob("snapshot-0001-*.vtu"))
    for name in ("T", "G", "radiative_flux"):
        values = []
        for grid in (one, two):
            order = np.lexsort(grid.cell_centers().points.round(9).T)
            cells = grid.cell_connectivity.reshape(grid.n_cells, -1)[order]
            values.append(np.sort(np.asarray(grid[name])[cells], axis=1))
        assert values[1] == pytest.approx(values[0], abs=1e-7 * np.nanmax(values[0]), nan_ok=True)
