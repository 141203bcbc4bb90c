"""What a case asks of a mesh file, as plain values that can go to another process."""

import math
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
    """`regions` pairs each name with the key of its material. `order` is that of the curved cells of a .geo.

    To list a file's groups its path is enough. `own_metres` is the file's own unit, once that is known.
    """

    path: Path
    dimension: int = 0
    axisymmetric: bool = False
    unit: str | None = None
    regions: tuple[tuple[str, str], ...] = ()
    walls: tuple[str, ...] = ()
    sources: tuple[str, ...] = ()
    farthest_probe: float = 0.0
    element_size: float | None = None
    refinement: float = 1.0
    order: int = 2
    most_vertices: float = math.inf
    own_metres: float | None = None

    @property
    def metres(self) -> float:
        """In one unit of the file."""
        return self.own_metres or MESH_UNITS[self.unit or "m"]

    @property
    def names(self) -> set[str]:
        return {*dict(self.regions), *self.walls, *self.sources}

    def complaint(self, problem: str) -> KeyedError:
        return KeyedError("rig.file", f"{self.path.name} {problem}")

    def check_dimension(self, found: int) -> None:
        if found < 1:
            raise self.complaint("holds no cells. Give it curves, surfaces or volumes, and save it with its mesh")
        if self.dimension not in (0, found):
            cure = f"set rig.dimension = {found}"
            if found < self.dimension:
                cure += f", or add the {KINDS[self.dimension]}; Gmsh saves only those that are in a physical group"
            raise KeyedError("rig.dimension", f"it is {self.dimension}, but {self.path.name} is {found}D; {cure}")

    def check_stated_unit(self, metres: float) -> None:
        """A case may repeat the unit that its file states, but not gainsay it."""
        if self.unit and metres and not math.isclose(metres, MESH_UNITS[self.unit], rel_tol=1e-6):
            own = next((name for name, size in MESH_UNITS.items() if math.isclose(size, metres)), f"{metres:g} m")
            problem = f'it is "{self.unit}", but {self.path.name} states that its unit is {own}'
            raise KeyedError("rig.mesh_unit", f"{problem}; remove this key, or export the file with the right unit")

    def check_unit(self, points: Floats) -> None:
        """With no unit stated, refuse a huge mesh, and one whose probes would all fit it a thousand times smaller."""
        extent = float(np.ptp(points, axis=0).max())
        huddled = 0 < self.farthest_probe <= 1.001e-3 * np.abs(points).max()
        if self.unit is None and self.own_metres is None and (extent > _LARGEST_RIG or huddled):
            size = f"{self.path.name} is {extent:.4g} across, so it looks to be in millimetres"
            raise KeyedError("rig.mesh_unit", f'{size}; set mesh_unit = "mm", or "m" if it is {extent:.4g} m')
