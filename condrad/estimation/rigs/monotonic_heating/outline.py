"""The cylinder of monotonic heating in its shell, without ends."""

import numpy as np

from condrad.cases.histories import History
from condrad.cases.rigs.monotonic_heating import MonotonicHeating
from condrad.estimation.coupled.linearised import Body
from condrad.estimation.coupled.outline import Outline
from condrad.estimation.laplace import Complexes


class CylinderOutline(Outline):
    @property
    def drive(self) -> History:
        return self.drive_of("outer")

    def body(self, p: Complexes) -> Body:
        rig = self.case.rig
        assert isinstance(rig, MonotonicHeating)
        shell = self.face(p, rig.sample_radius, "outer", {"shell": rig.shell.thickness}, driven=True)
        return Body(p, True, None, shell, np.array([rig.sensors[name].distance for name in self.sensors]))
