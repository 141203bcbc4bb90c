"""Reading an I-DEAS universal file, as SALOME, NX and Gmsh write it. Gmsh's reader drops units and groups of nodes."""

import re
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from condrad.files import decode
from condrad.geometries.readers.cells import Drawing, Elements
from condrad.geometries.readers.node_orders import VTK, laid_out
from condrad.geometries.readers.request import Request

_UNITS, _NODES, _ELEMENTS = 164, (781, 2411), 2412
_GROUPS = dict.fromkeys((2417, 2429, 2430, 2432), 2) | dict.fromkeys((2435, 2452, 2467, 2477), 4)
"""The datasets of groups, and how many numbers each spends on a member."""
_OUTDATED = (15, 71, 752, 780)
_NODE, _ELEMENT = 7, 8
_SHEETS = (40, 50, 60, 70, 80, 90)
_AXISYMMETRIC = range(81, 86)
_SHAPES = {
    **dict.fromkeys((11, 21, 22, 23, 24), "interval"),
    **{family + n: "triangle" for family in _SHEETS for n in (1, 2)},
    **{family + n: "quadrilateral" for family in _SHEETS for n in (4, 5)},
    **{111: "tetrahedron", 118: "tetrahedron", 112: "prism", 113: "prism", 115: "hexahedron", 116: "hexahedron"},
    **{161: "point", 312: "pyramid"},
}
_LAYOUTS = {key: places for key, places in VTK.items() if all(len(place) == 1 for place in places.split())} | {
    ("interval", 3): "0 01 1",
    ("triangle", 6): "0 01 1 12 2 20",
    ("quadrilateral", 8): "0 01 1 12 2 23 3 30",
    ("tetrahedron", 10): "0 01 1 12 2 20 03 13 23 3",
    ("prism", 15): "0 01 1 12 2 20 03 14 25 3 34 4 45 5 53",
    ("hexahedron", 20): "0 01 1 12 2 23 3 30 04 15 26 37 4 45 5 56 6 67 7 74",
}


def read_unv(request: Request) -> Drawing:
    _, *parts = re.split(r"(?m)^[ \t]*-1[ \t]*$\n?", decode(request.path.read_bytes())[0])
    if not parts or len(parts) % 2:
        raise request.complaint("is cut short, or is no universal file: lines of -1 enclose its data. Export it again")
    model, dataset = _Universal(), "?"
    try:
        for part in parts[::2]:
            dataset, *lines = part.strip().split("\n")
            model.read(int(dataset), lines)
        drawing = model.drawing()
    except (ValueError, KeyError, IndexError, ArithmeticError, StopIteration) as error:
        reason = f"the label {error} is not defined" if isinstance(error, KeyError) else str(error) or "it is cut short"
        problem = f"cannot be read at its dataset {dataset.strip()[:20]}: {reason[:200]}"
        raise request.complaint(f"{problem}. Export it again") from None
    request.check_stated_unit(drawing.metres or 0.0)
    return drawing


def _real(word: str) -> float:
    return float(word.upper().replace("D", "E"))


def _take(lines: Iterator[str], count: int) -> list[int]:
    """So many whole numbers, which must fill their lines."""
    words: list[str] = []
    while len(words) < count:
        words += next(lines).split()
    if len(words) > count:
        raise ValueError(f"'{' '.join(words[-8:])}' has too many numbers")
    return list(map(int, words))


class _Universal:
    def __init__(self) -> None:
        self._points: dict[int, list[float]] = {}
        self._elements: dict[tuple[str, int], dict[int, list[int]]] = defaultdict(dict)
        self._members: dict[tuple[int, str], list[int]] = defaultdict(list)
        self._metres: float | None = None
        self._axisymmetric: str | None = None

    def read(self, dataset: int, lines: list[str]) -> None:
        rest = iter(lines)
        if dataset in _OUTDATED:
            raise ValueError("it is of an outdated kind; 2411, 2412 and 2467 are read")
        if dataset == _UNITS:
            # SALOME writes metres whatever was drawn, so only another unit is evidence.
            per_metre = _real(lines[1].split()[0])
            self._metres = None if per_metre == 1 else 1 / per_metre
        elif dataset in _NODES:
            for line in filter(str.strip, rest):
                label, _, _, _ = map(int, line.split())
                x, y, z = map(_real, next(filter(str.strip, rest)).split())
                if self._points.setdefault(label, [x, y, z]) != [x, y, z]:
                    raise ValueError(f"node {label} is defined twice")
        elif dataset == _ELEMENTS:
            for line in filter(str.strip, rest):
                label, kind, _, _, _, count = map(int, line.split())
                if (shape := _SHAPES.get(kind, ""), count) not in _LAYOUTS:
                    raise ValueError(f"elements of the type {kind} with {count} nodes are not supported")
                _take(rest, 3 if shape == "interval" else 0)  # A beam's orientation and sections.
                self._elements[shape, count][label] = _take(rest, count)
                self._axisymmetric = f"of the type {kind}" if kind in _AXISYMMETRIC else self._axisymmetric
        elif width := _GROUPS.get(dataset):
            for line in filter(str.strip, rest):
                number, *_, count = map(int, line.split())
                name = next(rest).strip() or str(number)
                members = _take(rest, count * width)
                for kind, label in zip(members[::width], members[1::width], strict=True):
                    self._members[kind, name].append(label)

    def drawing(self) -> Drawing:
        rows = {label: row for row, label in enumerate(self._points)}
        elements: list[Elements] = []
        for (shape, _), block in self._elements.items():
            sets = {
                name: np.flatnonzero(np.isin(list(block), labels))
                for (kind, name), labels in self._members.items()
                if kind == _ELEMENT
            }
            nodes = np.array([[rows[label] for label in labels] for labels in block.values()])
            elements += laid_out(_LAYOUTS, shape, nodes, sets)
        node_sets = {
            name: np.array([rows[label] for label in labels])
            for (kind, name), labels in self._members.items()
            if kind == _NODE
        }
        points = np.reshape(list(self._points.values()), (-1, 3))
        return Drawing(points, elements, node_sets, metres=self._metres, axisymmetric=self._axisymmetric)
