"""Reading Exodus II, with its blocks, side sets and node sets. meshio drops the first two, and misorders hexahedra."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from condrad.arrays import Floats, Integers
from condrad.errors import CondradError
from condrad.geometries.readers.cells import Drawing, Elements
from condrad.geometries.readers.node_orders import VTK, Layouts, faces_named, laid_out, layouts
from condrad.geometries.readers.request import Request

_SHAPES = {
    **dict.fromkeys(("SPH", "CIR"), "point"),
    **dict.fromkeys(("BAR", "BEA", "TRU", "EDG", "ROD"), "interval"),
    **dict.fromkeys(("QUA", "SHE"), "quadrilateral"),
    **{"TRI": "triangle", "TET": "tetrahedron", "HEX": "hexahedron", "WED": "prism", "PYR": "pyramid"},
}
_LAYOUTS = VTK | layouts(
    hexahedron=("0 1 2 3 4 5 6 7 01 12 23 30 04 15 26 37 45 56 67 74 06 02 46 07 16 05 27", (20, 27)),
    prism=("0 1 2 3 4 5 01 12 20 03 14 25 34 45 53 04 15 23", (15, 18)),
)
_WITH_BUBBLES = {("triangle", 7): 6, ("tetrahedron", 11): 10, ("tetrahedron", 14): 10, ("tetrahedron", 15): 10}
_SIDES = {
    "interval": "0 1",
    "triangle": "01 12 20",
    "quadrilateral": "01 12 23 30",
    "tetrahedron": "013 123 032 021",
    "hexahedron": "0154 1265 2376 0473 0321 4567",
    "prism": "0143 1254 0352 021 345",
    "pyramid": "014 124 234 304 0321",
}
_SHELL_SIDES = {"triangle": "012 021 01 12 20", "quadrilateral": "0123 0321 01 12 23 30", "interval": "01 10 0 1"}


def read_exodus(request: Request) -> Drawing:
    import netCDF4

    try:
        with netCDF4.Dataset(request.path) as file:
            file.set_auto_mask(False)
            file.set_auto_chartostring(False)
            return _drawing(file.variables, request)
    except CondradError:
        raise
    except (OSError, KeyError, IndexError, ValueError, AttributeError, RuntimeError) as error:
        reason = f"it has no {error}" if isinstance(error, KeyError) else getattr(error, "strerror", None) or error
        raise request.complaint(f"cannot be read as Exodus II ({reason}). Export it again") from None


def _listed(variables: Any, prefix: str) -> Iterator[tuple[int, list[str]]]:
    """The place in the file of each block or set, with its number and its name, if it has one."""
    numbers = variables[f"{prefix}_prop1"][:] if f"{prefix}_prop1" in variables else ()
    for place, number in enumerate(numbers):
        letters = variables[f"{prefix}_names"][place].tobytes() if f"{prefix}_names" in variables else b""
        name = letters.partition(b"\0")[0].decode(errors="replace").strip()
        yield place + 1, [str(number), *filter(None, [name])]


def _drawing(variables: Any, request: Request) -> Drawing:
    axes = [variables[f"coord{axis}"][:] for axis in "xyz" if f"coord{axis}" in variables]
    points = np.array(axes or variables["coord"][:], dtype=float).T
    elements: list[Elements] = []
    blocks: list[tuple[Integers, str]] = []
    for place, names in _listed(variables, "eb"):
        if (connect := variables.get(f"connect{place}")) is None:  # An empty block.
            continue
        kind, nodes = connect.elem_type.upper().strip(), np.asarray(connect[:], dtype=np.int64) - 1
        shape = _SHAPES.get(kind[:3], "")
        if kind[:3] == "SHE" and nodes.shape[-1] in (2, 3, 6):
            shape = "interval" if points.shape[1] == 2 else "triangle"
        nodes = nodes[..., : _WITH_BUBBLES.get((shape, nodes.shape[-1]))]
        if (shape, nodes.shape[-1]) not in _LAYOUTS:
            raise request.complaint(f"has elements of the type {kind}, which are not supported. Mesh it without")
        elements += laid_out(
            _likelier_layouts(shape, points[nodes[0]]), shape, nodes, dict.fromkeys(names, np.arange(len(nodes)))
        )
        is_shell = "SHELL" in kind or (shape == "triangle" and points.shape[1] == 3)
        blocks.append((nodes, (_SHELL_SIDES if is_shell else _SIDES).get(shape, "")))
    for place, names in _listed(variables, "ss"):
        if f"elem_ss{place}" in variables:
            faces = list(_sides(blocks, variables[f"elem_ss{place}"][:] - 1, variables[f"side_ss{place}"][:] - 1))
            if any(part.shape[1] > 2 for part in faces) and request.dimension == 2 and set(names) & set(request.walls):
                raise request.complaint(f"has the flat sides of cells in its side set {names[-1]}. Keep it to edges")
            elements += [block for name in names for part in faces for block in faces_named(name, part)]
    node_sets = {
        name: np.asarray(variables[f"node_ns{place}"][:], dtype=np.int64) - 1
        for place, names in _listed(variables, "ns")
        for name in names
        if f"node_ns{place}" in variables
    }
    return Drawing(points, elements, node_sets)


def _likelier_layouts(shape: str, nodes: Floats) -> Layouts:
    """meshio and VTK write their own order into Exodus. In the wrong one, a cell's nodes are far from their edges."""

    def misfit(table: Layouts) -> float:
        places = [nodes[list(map(int, place))].mean(axis=0) for place in table[shape, len(nodes)].split()]
        return float(np.abs(places - nodes).sum())

    return min(_LAYOUTS, VTK, key=misfit)


def _sides(blocks: list[tuple[Integers, str]], members: Integers, sides: Integers) -> Iterator[Integers]:
    """Elements are counted through the blocks in the file's order, whatever their own numbers."""
    start, found = 0, 0
    for nodes, table in blocks:
        for number, side in enumerate(table.split()):
            rows = members[(sides == number) & (members >= start) & (members < start + len(nodes))] - start
            found += len(rows)
            if len(rows):
                yield nodes[rows][:, list(map(int, side))]
        start += len(nodes)
    if found != len(members):
        raise ValueError("a side set names sides that no element has")
