"""One package for each kind of rig: its methods, its outline for the coupled fit, and its validity criterion."""

from importlib import import_module

from condrad.cases.rigs import RIGS
from condrad.estimation.analysis import COUPLED, RigAnalysis

ANALYSES = {
    "hot-wire": "condrad.estimation.rigs.hot_wire.analysis",
    "hot-plane": "condrad.estimation.rigs.hot_plane.analysis",
    "monotonic-heating": "condrad.estimation.rigs.monotonic_heating.analysis",
    "laser-flash": "condrad.estimation.rigs.laser_flash.analysis",
    "mesh": "condrad.estimation.rigs.own_geometry",
}
"""The module whose `ANALYSIS` answers for each kind of rig."""


def analysis_of(kind: str) -> RigAnalysis:
    analysis: RigAnalysis = import_module(ANALYSES[kind]).ANALYSIS if kind in ANALYSES else RigAnalysis()
    return analysis


def methods() -> dict[str, tuple[str, ...]]:
    """Each method, and the kinds of rig that it suits."""
    kinds: dict[str, tuple[str, ...]] = {}
    for kind in RIGS:
        for method in analysis_of(kind).methods:
            kinds[method] = (*kinds.get(method, ()), kind)
    return kinds | {COUPLED: tuple(RIGS)}
