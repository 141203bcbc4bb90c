"""One module for each kind of rig: its description, and all that shared code asks of it."""

from condrad.cases.rig import Rig
from condrad.cases.rigs.hot_plane import HotPlane
from condrad.cases.rigs.hot_wire import HotWire
from condrad.cases.rigs.laser_flash import LaserFlash
from condrad.cases.rigs.monotonic_heating import MonotonicHeating
from condrad.cases.rigs.own_geometry import OwnGeometry

RIGS: dict[str, type[Rig]] = {
    "hot-wire": HotWire,
    "hot-plane": HotPlane,
    "monotonic-heating": MonotonicHeating,
    "laser-flash": LaserFlash,
    "mesh": OwnGeometry,
}
