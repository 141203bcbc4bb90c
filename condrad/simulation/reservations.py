"""Warnings about a finished run."""

import math
import warnings
from collections.abc import Iterator
from contextlib import suppress
from itertools import combinations

import numpy as np

from condrad.cases.case import Case
from condrad.cases.consistency import laws_of
from condrad.cases.problem import Problem
from condrad.errors import CondradError
from condrad.fem_solver.solve import QUIETEST, Solution
from condrad.geometries.mesh import Mesh
from condrad.materials.laws import Constant, Table
from condrad.simulation.sharpness import sharp_laws

_HOTTER_THAN_ANY_SOLID = 4300.0
_ENERGY_TOLERANCE = 1e-4


def reservations(case: Case, problem: Problem, solution: Solution, verified: bool = False) -> tuple[str, ...]:
    """A run that is `verified` has an estimate of its error, which speaks for itself."""
    found = [*case.rig.notes(), *_laws_out_of_range(case, problem, solution)]
    lowest, highest = np.min(list(solution.ranges.values())), np.max(list(solution.ranges.values()))
    if highest > _HOTTER_THAN_ANY_SOLID:
        found.append(
            f"The temperature reached {highest:.0f} K, where nothing is solid. Check the heating and its unit."
        )
    swing = max(highest - case.initial_temperature, case.initial_temperature - lowest)
    for name, peak in zip(problem.probes, np.abs(solution.rises).max(axis=0), strict=True):
        if peak <= QUIETEST * swing and not (solution.failure or case.steady):
            found.append(
                f"Sensor {name} barely responds ({peak:.1g} K), so its accuracy is not assured. Record longer."
            )
    if solution.energy_balance_error > _ENERGY_TOLERANCE:
        found.append(f"Energy balances only to {solution.energy_balance_error:.1g}. Raise solver.accuracy.")
    if not (verified or solution.failure or case.solver.verify is False):
        for region, key, _ in sharp_laws(problem, solution.ranges):
            sharp = f"{case.key_of(problem.regions[region])}.{key} changes sharply over this run's temperatures"
            found.append(f"{sharp}, so the mesh may be too coarse. Run the case to see its estimated error.")
    if case.solver.time_step and not (verified or case.steady):
        found.append("The steps are fixed, so their error is not controlled. Set solver.verify = true to estimate it.")
    return tuple(dict.fromkeys(found))


def touching_walls(mesh: Mesh, problem: Problem) -> list[str]:
    """Held walls that meet at different temperatures. Where a contact resistance might lie between, none is named."""
    held = {name: wall.temperature for name, wall in problem.walls.items() if wall.temperature and name in mesh.walls}
    if len(held) < 2 or problem.contacts:
        return []
    vertices = {name: mesh.cells[mesh.walls[name][:, :1], mesh.facet_vertices[mesh.walls[name][:, 1]]] for name in held}
    return [
        f"The walls {one} and {other} touch and are held at different temperatures, so the true heat flow between them "
        "is infinite, and the one given depends on the mesh. Hold walls that lie apart, or cool one by convection."
        for one, other in combinations(held, 2)
        if not math.isclose(held[one].values[-1], held[other].values[-1])
        and np.isin(vertices[one], vertices[other]).any()
    ]


def _laws_out_of_range(case: Case, problem: Problem, solution: Solution) -> Iterator[str]:
    for region, material in problem.regions.items():
        low, high = solution.ranges[region]
        # Nodes ahead of a front wiggle by a little of the rise, which is no reason to warn.
        slack = 0.02 * (high - low)
        low = problem.initial_temperature if 0 < problem.initial_temperature - low < slack else low
        high = problem.initial_temperature if 0 < high - problem.initial_temperature < slack else high
        for key, law in laws_of(material, problem.radiation != "none"):
            if isinstance(law, Constant) or (case.steady and key == "volumetric_heat_capacity"):
                continue
            name = f"{case.key_of(material)}.{key}"
            if isinstance(law, Table):
                first, last = law.temperatures[0], law.temperatures[-1]
                if first < last and (low < first - 0.01 or high > last + 0.01):
                    covers = f"its table covers {first:g} to {last:g} K, but the run spans {low:.1f} to {high:.1f} K"
                    yield f"{name}: {covers}. The end value was used beyond it."
                continue
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                with suppress(CondradError):  # Then the run failed, and says so itself.
                    law(np.linspace(low, high, 9))
            yield from (f"{name}: {warning.message}" for warning in caught)
