"""A field on the outside of a 3D body: drawn by VTK, and given axes along the edges of its box."""

from itertools import product
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.ticker import MaxNLocator

from condrad.arrays import Floats
from condrad.postprocess.mesh_scenes import TOWARDS_CAMERA

OPAQUE = "#c8c8c8"
_PIXELS = 600
_RIGHT = np.cross([0, 0, 1], TOWARDS_CAMERA)
_SCREEN = np.array([way / np.linalg.norm(way) for way in (_RIGHT, np.cross(TOWARDS_CAMERA, _RIGHT))])
"""The directions in space that point right and up in the picture."""
_TICKS_ACROSS = 6


def outer_surface(grid: Any, cut: Any) -> Any:
    """The outer faces with their curves, less the quarter in front of a point."""
    if cut is not None and (kept := ~(grid.cell_centers().points[:, :2] < cut[:2]).all(axis=1)).any():
        grid = grid.extract_cells(kept)
    return grid.extract_surface(nonlinear_subdivision=2 if grid.n_cells < 50_000 else 1, algorithm="dataset_surface")


def draw_body(axes: Axes, surface: Any, values: Floats, scale: ScalarMappable, labels: list[str]) -> None:
    import pyvista

    bounds = np.reshape(surface.bounds, (3, 2))
    middle, corners = bounds.mean(axis=1), np.array(list(product(*bounds)))
    reach = float(np.abs((corners - middle) @ _SCREEN.T).max())
    plotter: Any = pyvista.Plotter(off_screen=True, window_size=[_PIXELS, _PIXELS])
    look = {"clim": scale.get_clim(), "cmap": scale.cmap.name, "nan_color": OPAQUE, "ambient": 0.55, "diffuse": 0.5}
    plotter.add_mesh(surface.copy(deep=False), scalars=values, show_scalar_bar=False, **look)
    plotter.enable_parallel_projection()
    plotter.camera_position = [middle + 4 * reach * TOWARDS_CAMERA, middle, (0, 0, 1)]
    plotter.camera.parallel_scale = reach
    plotter.reset_camera_clipping_range()
    axes.imshow(plotter.screenshot(return_img=True), extent=(-reach, reach, -reach, reach))
    plotter.close()
    for axis, label in enumerate(labels):
        _draw_axis(axes, corners - middle, axis, middle[axis], label, reach)
    axes.set(xlim=(-1.4 * reach, 1.4 * reach), ylim=(-1.4 * reach, 1.2 * reach))
    axes.set_axis_off()


def _draw_axis(axes: Axes, corners: Floats, axis: int, middle: float, label: str, reach: float) -> None:
    """Along the edge of the box's outline that lies furthest to the left or below, with its numbers outside."""
    along = _SCREEN[:, axis]
    outward = np.array([along[1], -along[0]]) / np.linalg.norm(along)
    outward *= -np.sign(outward[0 if axis == 2 else 1])
    starts = corners[corners[:, axis] < 0]
    start = starts[(starts @ _SCREEN.T @ outward).argmax()]
    centre, half = _SCREEN @ start - start[axis] * along, -start[axis]
    axes.plot(*np.transpose([centre - half * along, centre + half * along]), color="black", linewidth=0.8)
    ticks = np.asarray(MaxNLocator(_TICKS_ACROSS).tick_values(middle - half, middle + half))
    ticks = ticks[np.abs(ticks - middle) <= half * (1 + 1e-6)]
    if axis == 1:  # Its lower end is that of x too, which has the number there.
        ticks = ticks[(ticks - middle) * np.sign(along[1]) > -0.7 * half]
    room = max(1.0, 0.7 * _TICKS_ACROSS * half * float(np.linalg.norm(along)) / reach)
    style: dict[str, Any] = {"ha": "center", "va": "center", "fontsize": 9}
    for tick in ticks[:: -max(1, int(np.ceil(len(ticks) / room)))]:
        at = centre + (tick - middle) * along
        axes.plot(*np.transpose([at, at + 0.03 * reach * outward]), color="black", linewidth=0.8)
        x, y = at + 0.14 * reach * outward
        axes.text(x, y, f"{round(tick, 9):g}".replace("-", "−"), **style)
    angle = (np.degrees(np.arctan2(along[1], along[0])) + 89) % 180 - 89
    x, y = centre + 0.34 * reach * outward
    axes.text(x, y, label, rotation=angle, **style)
