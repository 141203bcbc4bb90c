"""What a case asks of a mesh file, as plain values that can go to another process."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from condrad.arrays import Floats
from condrad.cases.rigs.own_geometry import MESH_UNITS
from condrad.errors import InputError, KeyedError

_LARGEST_RIG = 2.0
"""In metres. A larger mesh must state its unit."""
KINDS = ("points", "curves", "surfaces", "volumes")


class TooLargeError(InputError):
    """Its one argument is about how many vertices the mesh would have."""


@dataclass(frozen=True)
class Request:
    """`regions` pairs each name with the key of its material. `order` is that of the curved cells of a .geo."""

    path: Path
    dimension: int
    axisymmetric: bool
    unit: str | None
    regions: tuple[tuple[str, str], ...]
    walls: tuple[str, ...]
    farthest_probe: float
    element_size: float | None
    refinement: float
    order: int
    most_vertices: float

    @property
    def metres(self) -> float:
        """In one unit of the file."""
        return MESH_UNITS[self.unit or "m"]

    def complaint(self, problem: str) -> KeyedError:
        return KeyedError("rig.file", f"{self.path.name} {problem}")

    def check_dimension(self, found: int) -> None:
        if found < 1:
            raise self.complaint("holds no cells. Give it curves, surfaces or volumes, and save it with its mesh")
        if found != self.dimension:
            cure = f"set rig.dimension = {found}"
            if found < self.dimension:
                cure += f", or add the {KINDS[self.dimension]}; Gmsh saves only those that are in a physical group"
            raise KeyedError("rig.dimension", f"it is {self.dimension}, but {self.path.name} is {found}D; {cure}")

    def check_unit(self, points: Floats) -> None:
        """With no unit stated, refuse a huge mesh, and one whose probes would all fit it a thousand times smaller."""
        extent = float(np.ptp(points, axis=0).max())
        huddled = 0 < self.farthest_probe <= 1.001e-3 * np.abs(points).max()
        if self.unit is None and (extent > _LARGEST_RIG or huddled):
            size = f"{self.path.name} is {extent:.4g} across, so it looks to be in millimetres"
            raise KeyedError("rig.mesh_unit", f'{size}; set mesh_unit = "mm", or "m" if it is {extent:.4g} m')
