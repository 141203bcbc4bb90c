"""Coupled conduction and radiation in thermal-property measurements.

    case = condrad.load_case("wire.toml")
    result = condrad.simulate(case)
    print(condrad.fit(result.thermogram, case, method="e2", sensor="tc2"))

The names in `__all__` are promised to keep working. Each is imported when first used, so that reading and fitting
need neither MPI, Gmsh nor DOLFINx.
"""

# ruff: noqa: E402
from condrad.cli.interrupts import guard_imports

guard_imports()  # Before anything that takes time.

import importlib
from typing import TYPE_CHECKING, Any

from condrad.environment import set_defaults
from condrad.version import __version__

if TYPE_CHECKING:
    from condrad.campaigns.result import CampaignResult
    from condrad.campaigns.run import run_campaign
    from condrad.cases.case import Case, load_case
    from condrad.cases.histories import History
    from condrad.cases.material import Band, Material
    from condrad.cases.problem import Contact, Probe, Source, Wall
    from condrad.cases.record import Recording
    from condrad.cases.rig import Layer, Sensor
    from condrad.cases.rigs.hot_plane import HotPlane
    from condrad.cases.rigs.hot_wire import HotWire, Rod, Thermocouple, Wire
    from condrad.cases.rigs.laser_flash import LaserFlash
    from condrad.cases.rigs.monotonic_heating import MonotonicHeating
    from condrad.cases.rigs.own_geometry import OwnGeometry
    from condrad.cases.settings import Output, Radiation, Solver
    from condrad.errors import ComputationError, CondradError, CondradWarning, InputError
    from condrad.estimation.estimate import Estimate
    from condrad.fitting import fit
    from condrad.planning.advice import Plan
    from condrad.planning.planner import plan
    from condrad.simulation.result import Result
    from condrad.simulation.run import simulate
    from condrad.studies.run import run_study
    from condrad.studies.summaries import StudyResult
    from condrad.thermograms.reading import read_thermogram
    from condrad.thermograms.thermogram import Thermogram

__all__ = [
    "Band",
    "CampaignResult",
    "Case",
    "ComputationError",
    "CondradError",
    "CondradWarning",
    "Contact",
    "Estimate",
    "History",
    "HotPlane",
    "HotWire",
    "InputError",
    "LaserFlash",
    "Layer",
    "Material",
    "MonotonicHeating",
    "Output",
    "OwnGeometry",
    "Plan",
    "Probe",
    "Radiation",
    "Recording",
    "Result",
    "Rod",
    "Sensor",
    "Solver",
    "Source",
    "StudyResult",
    "Thermocouple",
    "Thermogram",
    "Wall",
    "Wire",
    "__version__",
    "fit",
    "load_case",
    "plan",
    "read_thermogram",
    "run_campaign",
    "run_study",
    "simulate",
]

_HOMES = {
    "campaigns.result": ("CampaignResult",),
    "campaigns.run": ("run_campaign",),
    "cases.case": ("Case", "load_case"),
    "cases.histories": ("History",),
    "cases.material": ("Band", "Material"),
    "cases.problem": ("Contact", "Probe", "Source", "Wall"),
    "cases.record": ("Recording",),
    "cases.rig": ("Layer", "Sensor"),
    "cases.rigs.hot_plane": ("HotPlane",),
    "cases.rigs.hot_wire": ("HotWire", "Rod", "Thermocouple", "Wire"),
    "cases.rigs.laser_flash": ("LaserFlash",),
    "cases.rigs.monotonic_heating": ("MonotonicHeating",),
    "cases.rigs.own_geometry": ("OwnGeometry",),
    "cases.settings": ("Output", "Radiation", "Solver"),
    "errors": ("ComputationError", "CondradError", "CondradWarning", "InputError"),
    "estimation.estimate": ("Estimate",),
    "fitting": ("fit",),
    "planning.advice": ("Plan",),
    "planning.planner": ("plan",),
    "simulation.result": ("Result",),
    "simulation.run": ("simulate",),
    "studies.run": ("run_study",),
    "studies.summaries": ("StudyResult",),
    "thermograms.reading": ("read_thermogram",),
    "thermograms.thermogram": ("Thermogram",),
}

set_defaults()


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"condrad.{module}"), name)
    raise AttributeError(f"module 'condrad' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
