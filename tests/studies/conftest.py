import copy

import pytest

WIRE = {
    "initial_temperature": "1000 degC",
    "duration": "200 s",
    "output_interval": "2 s",
    "rig": {
        "kind": "hot-wire",
        "sample_radius": "60 mm",
        "power": "20 W/m",
        "wire": {"radius": "0.25 mm", "conductivity": 11, "volumetric_heat_capacity": 3.7e6, "emissivity": 0.8},
        "sensors": {"tc1": "10 mm", "tc2": "15 mm"},
    },
    "sample": {"conductivity": 0.5, "volumetric_heat_capacity": 1e6, "extinction": 5000, "albedo": 0.5},
    "radiation": {"model": "p1"},
    "solver": {"accuracy": "draft"},
}


@pytest.fixture(scope="session")
def study():
    """Makes a quick study of a radial hot wire, with the given tables in place of its own."""

    def make(**tables):
        fit = {"method": "e2", "sensor": "tc2", "window": [50, 200]}
        sweep = {"sample.extinction": [2000, 8000]}
        return copy.deepcopy({"format": 1, "case": WIRE, "sweep": sweep, "fit": [fit]} | tables)

    return make
