"""A result's fields as PyVista data."""

from pathlib import Path
from typing import Any

from condrad.errors import InputError
from condrad.fem_solver.output.vtk_files import indexed


def read_snapshot(index: Path, time: float | None, regions: list[str]) -> Any:
    """The snapshot at `time`, or the last one. Its `field_data` holds the time and the names of the regions."""
    import pyvista

    times = indexed(index)
    name = min(times, key=lambda name: -times[name] if time is None else abs(times[name] - time))
    if time is not None and abs(times[name] - time) > 1e-6 * times[name]:
        cure = f"the nearest is at {times[name]:.9g} s. Choose that, or set output.field_interval"
        raise InputError(f"there is no snapshot at {time:g} s; {cure}")
    grid: Any = pyvista.read(index.with_name(name))
    grid.field_data["time"], grid.field_data["region_names"] = [times[name]], regions
    return grid
