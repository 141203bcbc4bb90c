"""VTK's XML files: a piece of a grid, the list of a snapshot's pieces, and the index of snapshots in time."""

import base64
import zlib
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, ParseError, SubElement, parse, tostring

import numpy as np

from condrad.arrays import Floats, Integers

INDEX = "fields.pvd"
_LAGRANGE_CELLS = {"interval": 68, "triangle": 69, "quadrilateral": 70, "tetrahedron": 71, "hexahedron": 72}


def _file(kind: str) -> tuple[Element, Element]:
    """Before version 2.2 a Lagrange hexahedron had another order of nodes."""
    root = Element("VTKFile", type=kind, version="2.2", byte_order="LittleEndian", header_type="UInt64")
    return root, SubElement(root, kind)


def _declared(parent: Element, tag: str, name: str, values: Any) -> Element:
    kind = {"f": "Float", "i": "Int", "u": "UInt"}[values.dtype.kind] + str(8 * values.itemsize)
    components = {"NumberOfComponents": str(values.shape[1])} if values.ndim > 1 else {}
    return SubElement(parent, tag, components, type=kind, Name=name)


def _add(parent: Element, arrays: Mapping[str, Any]) -> None:
    for name, values in arrays.items():
        raw = values.astype(values.dtype.newbyteorder("<")).tobytes()
        packed = zlib.compress(raw, 1)
        header = np.array([1, len(raw), len(raw), len(packed)], dtype="<u8").tobytes()
        array = _declared(parent, "DataArray", name, values)
        array.set("format", "binary")
        array.text = (base64.b64encode(header) + base64.b64encode(packed)).decode()


def piece(shape: str, points: Floats, cells: Integers, regions: Integers, fields: Mapping[str, Floats]) -> bytes:
    """A .vtu of Lagrange cells, with `fields` at the points."""
    root, grid = _file("UnstructuredGrid")
    root.set("compressor", "vtkZLibDataCompressor")
    body = SubElement(grid, "Piece", NumberOfPoints=str(len(points)), NumberOfCells=str(len(cells)))
    offsets = cells.shape[1] * np.arange(1, len(cells) + 1)
    types = np.full(len(cells), _LAGRANGE_CELLS[shape], dtype=np.uint8)
    _add(SubElement(body, "Points"), {"Points": points})
    _add(
        SubElement(body, "Cells"), {"connectivity": cells.ravel().astype(np.int64), "offsets": offsets, "types": types}
    )
    _add(SubElement(body, "PointData", Scalars="T"), fields)
    _add(SubElement(body, "CellData"), {"region": regions.astype(np.int32)})
    return tostring(root, xml_declaration=True)


def snapshot(pieces: Sequence[str], fields: Mapping[str, Floats]) -> bytes:
    """A .pvtu of pieces whose fields are like these."""
    root, grid = _file("PUnstructuredGrid")
    grid.set("GhostLevel", "0")
    _declared(SubElement(grid, "PPoints"), "PDataArray", "Points", np.zeros((0, 3)))
    at_points = SubElement(grid, "PPointData", Scalars="T")
    for name, values in fields.items():
        _declared(at_points, "PDataArray", name, values)
    _declared(SubElement(grid, "PCellData"), "PDataArray", "region", np.zeros(0, dtype=np.int32))
    for name in pieces:
        SubElement(grid, "Piece", Source=name)
    return tostring(root, xml_declaration=True)


def index(snapshots: Mapping[str, float]) -> bytes:
    """A .pvd of files, each with its time."""
    root, collection = _file("Collection")
    for name, time in snapshots.items():
        SubElement(collection, "DataSet", timestep=repr(float(time)), part="0", file=name).tail = "\n"
    return tostring(root, xml_declaration=True)


def indexed(path: Path) -> dict[str, float]:
    """What `index` was given, or nothing if the file is missing or damaged."""
    with suppress(OSError, ParseError, KeyError, ValueError):
        return {entry.attrib["file"]: float(entry.attrib["timestep"]) for entry in parse(path).iter("DataSet")}
    return {}
