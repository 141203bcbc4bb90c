"""What the pictures of a mesh and of its fields share: colours, units, and where to look closely."""

from dataclasses import dataclass

import numpy as np
from matplotlib.colors import to_hex

from condrad.arrays import Floats
from condrad.geometries.cell_maps import boxes
from condrad.geometries.mesh import Mesh
from condrad.postprocess.page import curve_style

MILLIMETRES = 1e3
MOST_LABELS = 12
WIRE = "The wire"
_COLOURS = ("#f0a35e", "#8fb8de", "#9ccc9c", "#c9a7d8", "#e79a9a", "#8fd3cd", "#b9b9b9", "#c7b07a")


def sensor_colour(number: int) -> str:
    return to_hex(curve_style(number)["color"])


def region_colours(mesh: Mesh) -> dict[str, str]:
    others = [name for name in mesh.regions if name != "sample"]
    return {
        name: _COLOURS[others.index(name) % len(_COLOURS)] if name in others else "#f3ecd9" for name in mesh.regions
    }


def is_stout(sides: Floats, ratio: float) -> bool:
    """Whether a box is square enough to be drawn to scale."""
    return bool(sides.max() < ratio * sides.min())


@dataclass(frozen=True, eq=False)
class Detail:
    """A cube that reaches `reach` each way from its `centre`, in metres."""

    title: str
    centre: Floats
    reach: float


def detail_of(mesh: Mesh) -> Detail:
    """The wire if there is one, and otherwise the smallest cells."""
    low, high = boxes(mesh)
    extent = float((high.max(axis=0) - low.min(axis=0)).max())
    if "wire" in mesh.regions:
        wire = slice(*mesh.regions["wire"])
        first, last = low[wire].min(axis=0), high[wire].max(axis=0)
        if (reach := 3 * float((last - first).min())) < extent / 4:
            return Detail(WIRE, np.clip(0.0, first, last), reach)
    sizes = np.linalg.norm(high - low, axis=1)
    finest = int(sizes.argmin())
    return Detail("The finest cells", (low[finest] + high[finest]) / 2, min(5 * float(sizes[finest]), extent / 8))
