"""The hot plane as a slab between its plates."""

import numpy as np

from condrad.cases.histories import History
from condrad.cases.rigs.hot_plane import HotPlane
from condrad.estimation.coupled.linearised import Body
from condrad.estimation.coupled.outline import Outline
from condrad.estimation.laplace import Complexes


class PlaneOutline(Outline):
    @property
    def drive(self) -> History:
        return self.drive_of("front")

    def body(self, p: Complexes) -> Body:
        rig = self.case.rig
        assert isinstance(rig, HotPlane)
        layers, middle = list(rig.stack.items()), list(rig.stack).index("sample")
        front = self.face(p, 0.0, "front", dict(layers[:middle]), driven=True)
        rear = self.face(p, rig.thickness, "back", dict(layers[:middle:-1]))
        return Body(p, False, front, rear, np.array([rig.thickness * (name == "rear") for name in self.sensors]))
