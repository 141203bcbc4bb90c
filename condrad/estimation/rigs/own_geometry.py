"""A mesh of the user's own, which only `coupled` fits."""

import math
from dataclasses import replace

from condrad.cases.case import Case
from condrad.cases.histories import History
from condrad.cases.rigs.own_geometry import OwnGeometry
from condrad.estimation.analysis import RigAnalysis

_USUAL_LENGTH = 0.01  # m, for one probe at the origin. It only scales the search's first guesses.


def _rig(case: Case) -> OwnGeometry:
    assert isinstance(case.rig, OwnGeometry)
    return case.rig


class OwnGeometryAnalysis(RigAnalysis):
    sensors_key = "rig.probes"

    def starts_with_drive(self, case: Case) -> bool:
        drivers = (*_rig(case).walls.values(), *_rig(case).sources.values())
        values = (value for driver in drivers for value in vars(driver).values())
        return not any(isinstance(value, History) and len(value.times) > 1 for value in values)

    def with_sample_apart(self, case: Case) -> Case:
        """A region named "sample" is the case's sample."""
        regions = dict(_rig(case).regions)
        if case.sample is not None or "sample" not in regions:
            return case
        sample = regions.pop("sample")
        stated = {key.replace("rig.regions.sample.", "sample."): value for key, value in case.uncertainty.items()}
        return replace(case, sample=sample, rig=replace(_rig(case), regions=regions), uncertainty=stated)

    def length(self, case: Case) -> float:
        places = [probe.position for probe in _rig(case).probes.values()]
        widest = max(math.dist(one, other) for one in places for other in places)
        return widest or math.hypot(*places[0]) or _USUAL_LENGTH


ANALYSIS = OwnGeometryAnalysis()
