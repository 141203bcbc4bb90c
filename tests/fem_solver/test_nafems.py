"""The NAFEMS conduction problems on the user's own meshes, against values computed from their series solutions."""

import math

import meshio
import numpy as np
import pytest
import tomli_w
from mpi4py import MPI

from condrad.cases.case import Case
from condrad.simulation.run import simulate
from tests.geometries.own_support import exported, written
from tests.support import launch

BAR = """Point(1) = {0, 0, 0, 0.01}; Point(2) = {0.1, 0, 0, 0.01}; Line(1) = {1, 2};
Physical Curve("sample") = {1}; Physical Point("near") = {1}; Physical Point("far") = {2};"""
PLATE = """Point(1) = {0, 0, 0, 0.1}; Point(2) = {0.6, 0, 0, 0.002}; Point(3) = {0.6, 0.2, 0, 0.05};
Point(4) = {0.6, 1, 0, 0.2}; Point(5) = {0, 1, 0, 0.2};
For n In {1:5}
  Line(n) = {n, n % 5 + 1};
EndFor
Curve Loop(1) = {1:5}; Plane Surface(1) = {1};
Physical Surface("sample") = {1}; Physical Curve("hot") = {1}; Physical Curve("cooled") = {2:4};"""
RING = """Point(1) = {20, 0, 0, 15}; Point(2) = {100, 0, 0, 25}; Point(3) = {100, 140, 0, 25};
Point(4) = {20, 140, 0, 15}; Point(5) = {20, 100, 0, 3}; Point(6) = {20, 40, 0, 2};
For n In {1:6}
  Line(n) = {n, n % 6 + 1};
EndFor
Curve Loop(1) = {1:6}; Plane Surface(1) = {1};
Physical Surface(7) = {1}; Physical Curve(8) = {1:3}; Physical Curve(9) = {5};"""


def table(path, initial, conductivity, position, duration=1e7, region="sample", **rig):
    """The steady problems run for hundreds of diffusion times."""
    regions = {region: {"conductivity": conductivity, "volumetric_heat_capacity": 440.5 * 7200}}
    rig |= {
        "kind": "mesh",
        "file": str(path),
        "dimension": len(position),
        "regions": regions,
        "probes": {"p": position},
    }
    timing = {"initial_temperature": initial, "duration": duration, "output_interval": duration}
    return {"format": 1, **timing, "rig": rig, "solver": {"accuracy": "fine"}}


def last_reading(case, directory, ranks=1):
    if ranks == 1:
        return simulate(Case.from_table(case), MPI.COMM_SELF).thermogram["p"][-1]
    path = written(directory / "case.toml", tomli_w.dumps(case))
    done = launch("condrad", "run", path, "-o", directory / "out", "--no-report", ranks=ranks)
    assert done.returncode == 0, done.stderr
    return np.loadtxt(directory / "out" / "thermogram.csv", delimiter=",", skiprows=1)[-1, 1]


def test_t2_a_bar_that_radiates(tmp_path):
    walls = {"near": {"temperature": "1000 K"}, "far": {"surroundings": "300 K", "emissivity": 0.98}}
    case = table(written(tmp_path / "bar.geo", BAR), "1000 K", 55.6, [0.1], walls=walls)
    assert 1000 - last_reading(case, tmp_path) == pytest.approx(1000 - 927.004, rel=1e-4)


def test_t3_a_bar_with_a_swinging_end(tmp_path):
    swing = [[time, f"{100 * math.sin(math.pi * time / 40):.9f} degC"] for time in np.linspace(0, 32, 641).tolist()]
    walls = {"near": {"temperature": "0 degC"}, "far": {"temperature": {"table": swing}}}
    case = table(exported(tmp_path / "bar.msh", BAR, 1), "0 degC", 35, [0.08], duration=32, walls=walls)
    assert last_reading(case, tmp_path) - 273.15 == pytest.approx(36.6031, rel=1e-4)


@pytest.mark.parametrize("ranks", [1, 2])
def test_t4_a_cooled_plate_from_a_msh_file(tmp_path, ranks):
    walls = {"hot": {"temperature": "100 degC"}, "cooled": {"heat_transfer_coefficient": 750, "ambient": "0 degC"}}
    case = table(exported(tmp_path / "plate.msh", PLATE), "0 degC", 52, [0.6, 0.2], walls=walls)
    assert last_reading(case, tmp_path, ranks) - 273.15 == pytest.approx(18.2538, rel=1e-4)


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_ring_heated_in_its_bore_through_meshio(tmp_path, ranks):
    source = meshio.read(exported(tmp_path / "ring.msh", RING), "gmsh")
    meshio.Mesh(source.points, source.cells, cell_data=source.cell_data).write(tmp_path / "ring.vtu")
    rig = {"walls": {"8": {"temperature": "273.15 K"}, "9": {"flux": 5e5}}, "axisymmetric": True, "mesh_unit": "mm"}
    case = table(tmp_path / "ring.vtu", "273.15 K", 52, [0.04, 0.04], region="7", **rig)
    assert last_reading(case, tmp_path, ranks) - 273.15 == pytest.approx(332.9705 - 273.15, rel=1e-4)
