"""Steps and histories: corners are met, energy is exact, and noise that no probe feels is passed over."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from mpi4py import MPI

from condrad.cases.histories import History
from condrad.cases.material import Material
from condrad.cases.problem import Probe, Problem, Wall
from condrad.cases.settings import Solver
from condrad.fem_solver.solve import solve
from condrad.fem_solver.space import Space
from condrad.fem_solver.stepping.breakpoints import noise_of
from condrad.geometries.mesh import Mesh, at_level

LENGTH, CONDUCTIVITY, CAPACITY = 0.02, 0.7, 1e6


def bar(flux, places, times, conductivity=CONDUCTIVITY, **settings):
    """An insulated bar that takes in a flux at one end."""
    x = LENGTH * np.linspace(0, 1, 13) ** 2
    mesh = Mesh.sorted_by_region(x[:, None], "interval", 1, [("bar", np.arange(12)[:, None] + [0, 1])])
    problem = Problem(
        initial_temperature=300.0,
        regions={"bar": Material(conductivity=conductivity, volumetric_heat_capacity=CAPACITY)},
        probes={str(place): Probe(position=(place,)) for place in places},
        axes=(0,),
        walls={"front": Wall(flux=flux)},
    )
    space = Space(mesh.with_walls([("front", at_level(0, 0.0, LENGTH))]), 4, False, MPI.COMM_SELF)
    solution = solve(space, problem, Solver(**settings), np.array(times, dtype=float))
    assert solution.failure is None
    return solution


def exact(times, fluxes, place):
    """At the evenly spaced times of the history, by the bar's modes, each integrated exactly over every piece."""
    waves = np.pi * np.arange(1, 20_000) / LENGTH
    decay = CONDUCTIVITY / CAPACITY * waves**2 * (step := times[1])
    kept, mean = np.exp(-decay), -np.expm1(-decay) / decay
    modes, energy, rises = np.zeros(len(waves)), 0.0, [0.0]
    for early, late in pairwise(fluxes):
        modes = kept * modes + step / decay * (late * (1 - mean) + early * (mean - kept))
        energy += step * (early + late) / 2
        rises.append((energy + 2 * modes @ np.cos(waves * place)) / (CAPACITY * LENGTH))
    return np.array(rises)


@pytest.mark.parametrize("formula", ["bdf1", "bdf2"])
def test_fixed_steps_meet_a_pulse_that_lies_between_two_of_them(formula):
    pulse = History((0.0, 503.0, 504.0, 505.0), (0.0, 0.0, 2e5, 0.0))
    solution = bar(pulse, [0.01], [0, 1000, 2000, 3000], time_stepping=formula, time_step=20)
    assert {503, 504, 505} <= {time for time, _ in solution.schedule}
    assert 300 + solution.rises[-1, 0] == pytest.approx(310, abs=1e-6)


@settings(max_examples=12)
@given(
    st.lists(st.tuples(st.floats(0, 90), st.floats(1e3, 1e4)), min_size=2, max_size=12),
    st.sampled_from([{}, {"time_stepping": "bdf1", "time_step": 7}, {"time_stepping": "bdf2", "time_step": 7}]),
)
def test_the_energy_delivered_is_exact(points, stepping):
    times, fluxes = zip(*sorted((round(time, 3), flux) for time, flux in points), strict=True)
    energy = np.trapezoid([fluxes[0], *fluxes, fluxes[-1], 0], [0, *times, 95, 95])
    history = History((*times, 95.0, 95.0), (*fluxes, fluxes[-1], 0.0))
    rise = bar(history, [0.0], [0, 200], conductivity=3000.0, **stepping).rises[-1, 0]
    assert rise == pytest.approx(energy / (CAPACITY * LENGTH), rel=1e-6)


@pytest.mark.parametrize(("place", "most_steps"), [(0.012, 300), (0.0, 2000)], ids=["far", "at the heater"])
def test_a_noisy_drive_is_followed_as_far_as_the_probe_feels_it(place, most_steps):
    times = np.arange(601.0)
    fluxes = 3e3 * ((times < 400) + 0.005 * np.random.default_rng(5).normal(size=len(times)))
    solution, expected = bar(History(tuple(times), tuple(fluxes)), [place], times), exact(times, fluxes, place)
    assert np.abs(solution.rises[:, 0] - expected).max() < 1e-3 * expected.max()
    assert len(solution.schedule) < most_steps


def test_noise_is_told_from_a_curve():
    times = np.arange(400.0)
    curve, noise = np.sin(times / 9), 0.3 * np.random.default_rng(1).normal(size=len(times))
    assert noise_of(History(tuple(times), tuple(curve))) == 0
    assert noise_of(History(tuple(times), tuple(curve + noise))) == pytest.approx(0.3, rel=0.15)
