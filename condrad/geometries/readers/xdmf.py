"""Reading XDMF as DOLFINx writes it: a grid for the mesh, and a further one on the same points for each set of tags."""

from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, ParseError, parse

import numpy as np

from condrad.geometries.readers.cells import Drawing, Elements
from condrad.geometries.readers.meshio_files import read_with_meshio
from condrad.geometries.readers.node_orders import VTK, laid_out, rows_by_tag
from condrad.geometries.readers.request import Request

_SHAPES = {"polyvertex": "point", "polyline": "interval", "edge": "interval", "wedge": "prism"}


def read_xdmf(request: Request) -> Drawing:
    """Other programs' files, which have one grid with its tags as arrays, go to meshio."""
    try:
        grids = [grid for grid in parse(request.path).findall("Domain/Grid") if grid.find("Topology") is not None]
    except ParseError:
        grids = []
    if len(grids) < 2 and not (grids and _is_plain(grids[0])):
        return read_with_meshio(request)
    try:
        return _drawing(grids, request.path.parent)
    except (ValueError, KeyError, OSError) as error:
        reason = " ".join(str(error).replace(f"{request.path.parent}/", "").split())[:200]
        raise request.complaint(f"cannot be read ({reason}). Write it again, and keep its .h5 beside it") from None


def _is_plain(grid: Element) -> bool:
    """One kind of cell and no arrays. meshio does not know all of DOLFINx's kinds."""
    has_points = (
        grid.find("Geometry[@GeometryType='XY']") is not None or grid.find("Geometry[@GeometryType='XYZ']") is not None
    )
    return has_points and grid.find("Topology[@NodesPerElement]") is not None and grid.find("Attribute") is None


def _array(grid: Element, path: str, directory: Path) -> Any:
    if (item := grid.find(f"{path}/DataItem")) is None or not item.text:
        raise ValueError(f"the grid {grid.get('Name')} has no {path}")
    shape = [int(length) for length in item.attrib["Dimensions"].split()]
    if (storage := item.get("Format", "XML")) == "XML":
        return np.array(item.text.split(), dtype=float).reshape(shape)
    if storage != "HDF":
        raise ValueError(f"data in the format {storage} are not supported")
    import h5py

    name, _, dataset = item.text.strip().rpartition(":")
    with h5py.File(directory / name, "r") as file:
        return np.reshape(file[dataset], shape)


def _drawing(grids: list[Element], directory: Path) -> Drawing:
    """A tag is named by its number. If several sets tag one dimension, the set's name and a colon go before it."""
    mesh, *tagged = grids
    if any(grid.find("Geometry/DataItem") is not None for grid in tagged):
        raise ValueError("it holds several meshes, and one is needed")
    elements = _elements(mesh, directory, {})
    dimensions = [_elements(grid, directory, {})[:1] for grid in tagged]
    levels = [first[0].dimension if first else None for first in dimensions]
    for grid, level in zip(tagged, levels, strict=True):
        prefix = f"{grid.get('Name')}:" if levels.count(level) > 1 else ""
        if level is not None:
            tags = rows_by_tag(_array(grid, "Attribute[@Center='Cell']", directory).ravel().astype(np.int64))
            elements += _elements(grid, directory, {prefix + tag: rows for tag, rows in tags.items()})
    return Drawing(_array(mesh, "Geometry", directory).astype(float), elements)


def _elements(grid: Element, directory: Path, sets: dict[str, Any]) -> list[Elements]:
    topology = grid.findall("Topology")[0]
    if topology.get("NumberOfElements") == "0":
        return []
    kind = topology.get("TopologyType") or topology.attrib["Type"]
    family = kind.lower().partition("_")[0]
    shape, nodes = _SHAPES.get(family, family), _array(grid, "Topology", directory).astype(np.int64)
    if nodes.ndim != 2 or (shape, nodes.shape[1]) not in VTK:
        raise ValueError(f"cells of the kind {kind} are not supported")
    if sets and sum(map(len, sets.values())) != len(nodes):
        raise ValueError(f"the grid {grid.get('Name')} has not got one tag for each cell")
    return list(laid_out(VTK, shape, nodes, sets))
