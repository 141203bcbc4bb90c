"""Pictures of the fields, from the files that a run wrote. VTK may crash: call `field_picture` through `isolated`."""

from pathlib import Path
from typing import Any

import numpy as np

from condrad.fem_solver.output.vtk_files import indexed
from condrad.postprocess.mesh_scenes import aim, caption, screenshot, stage
from condrad.postprocess.mesh_view import MILLIMETRES, Detail

_TITLES = {"T": "T (K)", "G": "G (W/m²)", "radiative_flux": "radiative flux (W/m²)"}
_COLOURS = {"T": "inferno", "G": "viridis", "radiative_flux": "cividis"}
_MOST_PROFILES = 5


def field_picture(index: Path, detail: Detail, labels: list[str], whole: bool) -> dict[str, Any]:
    """A `picture` and its `caption`. A quarter is cut out of a 3D body that is `whole`, with no mirror plane."""
    import pyvista

    snapshots = [(index.with_name(name), time) for name, time in indexed(index).items()]
    if len(labels) == 1:
        shown = snapshots[:: -((len(snapshots) - 1) // _MOST_PROFILES + 1)][::-1]
        picture = _profiles([(pyvista.read(path), time) for path, time in shown], labels[0])
        return {"picture": picture, "caption": "Profiles at some of the snapshots."}
    path, time = snapshots[-1]
    text = f"At the last snapshot, t = {time:.6g} s."
    grid = pyvista.read(path)
    if "G" in grid.point_data:
        text += " Opaque regions have no G, and are grey. The flux is shown by its magnitude."
    return {"picture": _maps(grid, detail, len(labels), whole), "caption": text}


def _maps(grid: Any, detail: Detail, dimension: int, whole: bool) -> bytes:
    names = [name for name in _TITLES if name in grid.point_data]
    grid.points = MILLIMETRES * grid.points
    plotter = stage(len(names), 380)
    for column, near in enumerate((None, detail)):
        surface = _surface(grid, (grid.center if near is None else MILLIMETRES * near.centre) if whole else None)
        for row, name in enumerate(names):
            values = np.asarray(surface.point_data[name])
            if values.ndim > 1:
                values = np.where(np.isnan(surface.point_data["G"]), np.nan, np.linalg.norm(values, axis=1))
            seen = np.isfinite(values)
            if near is not None:
                distances = np.abs(surface.points[:, :dimension] / MILLIMETRES - near.centre).max(axis=1)
                close = seen & (distances < 1.5 * near.reach)
                seen = close if close.any() else seen
            limits = (values[seen].min(), values[seen].max()) if seen.any() else (0.0, 1.0)
            digits = int(np.clip(np.log10(max(map(abs, limits)) / (limits[1] - limits[0] + 1e-300) + 1) + 3, 3, 9))
            bar = {"title": " " * (1 + 2 * row + column), "vertical": True, "position_x": 0.81, "position_y": 0.08}
            bar |= {"height": 0.8, "width": 0.17, "color": "black", "label_font_size": 12}
            bar |= {"fill": True, "background_color": "white", "unconstrained_font_size": True}
            plotter.subplot(row, column)
            plotter.add_mesh(
                surface.copy(deep=False),
                scalars=values,
                clim=limits,
                cmap=_COLOURS[name],
                nan_color="#c8c8c8",
                lighting=dimension == 3,
                ambient=0.55,
                diffuse=0.5,
                scalar_bar_args=bar | {"fmt": f"%.{max(digits, len(str(int(limits[1]))))}g"},
            )
            aim(plotter, dimension, near)
            plotter.scalar_bars[bar["title"]].SetBarRatio(0.2)
            plotter.camera.SetWindowCenter(0.17, 0)
            caption(plotter, _TITLES[name] + (f": {near.title.lower()}" if near else ""))
    return screenshot(plotter)


def _surface(grid: Any, cut: Any) -> Any:
    """The outer faces with their curves, less the quarter in front of a point."""
    if cut is not None and (kept := ~(grid.cell_centers().points[:, :2] < cut[:2]).all(axis=1)).any():
        grid = grid.extract_cells(kept)
    return grid.extract_surface(nonlinear_subdivision=2 if grid.n_cells < 50_000 else 1, algorithm="dataset_surface")


def _profiles(snapshots: list[tuple[Any, float]], label: str) -> bytes:
    from matplotlib.figure import Figure

    from condrad.postprocess.page import png

    names = [name for name in _TITLES if name in snapshots[0][0].point_data]
    figure = Figure(figsize=(9, 1 + 2.1 * len(names)), layout="constrained")
    rows = figure.subplots(len(names), sharex=True, squeeze=False)[:, 0]
    for grid, time in snapshots:
        cells = grid.cell_connectivity.reshape(grid.n_cells, -1)
        x = MILLIMETRES * np.asarray(grid.points[:, 0])
        cells = np.take_along_axis(cells, x[cells].argsort(axis=1), axis=1)
        along = cells[x[cells[:, 0]].argsort()].ravel()
        for axes, name in zip(rows, names, strict=True):
            axes.plot(x[along], np.reshape(grid.point_data[name], (len(x), -1))[along, 0], label=f"{time:.6g} s")
            axes.set_ylabel(_TITLES[name])
    rows[-1].set_xlabel(label)
    figure.legend(handles=list(rows[0].lines), loc="outside right upper", frameon=False)
    return png(figure)
