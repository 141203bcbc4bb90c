"""Which keys of a case make its mesh large, found by laying it out without each of them."""

import warnings
from collections.abc import Iterator
from contextlib import suppress
from copy import deepcopy
from typing import Any

from condrad.cases.case import Case
from condrad.errors import CondradError
from condrad.geometries.meshing import planned_layout
from condrad.geometries.size_limit import estimated_unknowns

_LONG_RUN = {1: 100_000, 2: 100_000, 3: 15_000}
"""By dimension: from about so many unknowns a run may take ten seconds or more."""
_LEAST_FACTOR = 1.5
_MOST_CAUSES = 3
_MUCH_LONGER = 100
_COARSER = {"fine": "normal", "normal": "draft"}


def size_notice(case: Case) -> str | None:
    """For a built-in rig that will take long: its size, and what would make it smaller."""
    size = _unknowns(case)
    if size < _LONG_RUN[case.rig.dimension]:
        return None
    smaller = []
    for change, table in _simpler(case):
        with suppress(CondradError), warnings.catch_warnings(action="ignore"):
            if (other := _unknowns(Case.from_table(table))) * _LEAST_FACTOR < size:
                smaller.append((other, change))
    ways = [f"\n  {_about(other)} {change}" for other, change in sorted(smaller)[:_MOST_CAUSES]]
    return (
        f"This run has about {_about(size)} unknowns and may take long."
        + " It would have:" * bool(ways)
        + "".join(ways)
    )


def _about(count: float) -> str:
    return f"{float(f'{count:.2g}'):,.0f}"


def _unknowns(case: Case) -> float:
    problem = case.problem()
    layout = planned_layout(case, problem)
    return 0.0 if layout is None else estimated_unknowns(case, problem, layout.vertex_count)


def _simpler(case: Case) -> Iterator[tuple[str, dict[str, Any]]]:
    whole = case.to_table()
    sensors = whole["rig"].get("sensors", {})
    optional = [("solver", "refinement"), ("solver", "degree"), ("rig", "length"), ("rig", "side_insulation")]
    paths: list[tuple[str, ...]] = [*optional, *(("rig", "walls", name) for name in case.rig.walls)]
    for path in [*paths, *(("rig", "sensors", name) for name in sensors)]:
        yield f"without {'.'.join(path)}", _without(whole, path)
    if bodies := [("rig", "sensors", name, "body") for name in sensors if "body" in sensors[name]]:
        yield f"without {', '.join('.'.join(path) for path in bodies)}", _without(whole, *bodies)
    if distances := case.rig.sensor_distances():
        farthest = max(distances, key=lambda name: distances[name][1])
        times = {key: _MUCH_LONGER * whole[key] for key in ("duration", "output_interval") if not case.steady}
        yield f"over a far longer duration, since the heat barely reaches the sensor {farthest}", whole | times
    if not case.steady:
        yield "with a longer output_interval", whole | {"output_interval": case.duration / 10}
    if case.radiation_model in ("p1", "discrete-ordinates"):
        yield 'with radiation.model = "rosseland"', whole | {"radiation": {"model": "rosseland"}}
    if coarser := _COARSER.get(case.solver.accuracy):
        yield f'with solver.accuracy = "{coarser}"', whole | {"solver": whole["solver"] | {"accuracy": coarser}}


def _without(table: dict[str, Any], *paths: tuple[str, ...]) -> dict[str, Any]:
    table = deepcopy(table)
    for *parents, key in paths:
        part = table
        for parent in parents:
            part = part[parent]
        part.pop(key, None)
    return table
