"""A rig that the package does not know: a slab along z, heated on one face. docs/architecture.md walks through it."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from condrad.cases.histories import History
from condrad.cases.problem import Probe, Problem, Wall
from condrad.cases.rig import Rig
from condrad.cases.schema import LENGTH, Quantity, entry
from condrad.estimation.analysis import Method, RigAnalysis
from condrad.estimation.statistics.assessment import assess
from condrad.estimation.statistics.least_squares import Unknown, solve
from condrad.geometries.layout import Layout, Side
from condrad.geometries.shapes.grading import Span


@dataclass(frozen=True, kw_only=True)
class HeatedSlab(Rig):
    kind = "heated-slab"
    heat_axis = 2
    thickness: float = entry(LENGTH, required=True)
    flux: float = entry(Quantity("W/m^2", 0), required=True)

    @property
    def sensor_names(self):
        return ["face"]

    def paths(self):
        return {"across the slab": self.thickness}

    def problem(self, sample, initial_temperature, duration):
        return Problem(
            initial_temperature=initial_temperature,
            regions={"sample": sample},
            probes={"face": Probe(position=(0.0,))},
            axes=(self.heat_axis,),
            walls=self._walls({"front": Wall(flux=History.pulse(self.flux, None))}),
        )


def layout(case, rig, problem):
    edges = rig.thickness * np.linspace(0, 1, 13) ** 2
    return Layout((Span("sample", tuple(edges)),), (Side("front", 0, 0.0),))


def model_of(case):
    """The face of an insulated slab, by the method of images."""
    flux, thickness = case.rig.flux, case.rig.thickness

    def model(values, times):
        conductivity, times = values["conductivity"], np.maximum(times, 1e-12)
        depth = np.sqrt(conductivity / values["volumetric_heat_capacity"] * times)
        images = np.abs(np.arange(-12, 13))[:, None] * thickness / depth
        integrals = np.exp(-(images**2)) / math.sqrt(math.pi) - images * np.vectorize(math.erfc)(images)
        return (2 * flux * depth / conductivity * integrals.sum(axis=0))[None]

    return model


def fit_images(record, case, window):
    unknowns = [Unknown("conductivity", 1.0), Unknown("volumetric_heat_capacity", 1e6)]
    solution = solve(model_of(case), unknowns, *record.cut(window or record.span))
    return assess("images", solution, record, case, model_of)


class SlabAnalysis(RigAnalysis):
    methods: ClassVar = {"images": Method(fit_images)}


ANALYSIS = SlabAnalysis()
