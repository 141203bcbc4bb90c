"""Reading the mesh of an Abaqus or CalculiX input file.

meshio knows none of the heat-transfer elements and no *SURFACE, and gives a set to the wrong elements when several
*ELEMENT blocks share it.
"""

import re
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from condrad.files import decode
from condrad.geometries.readers.cells import Drawing, Elements
from condrad.geometries.readers.meshio_files import vtk_elements
from condrad.geometries.readers.request import Request

_SOLIDS = {4: "tetra", 10: "tetra", 8: "hexahedron", 20: "hexahedron", 6: "wedge", 15: "wedge", 5: "pyramid"}
_SHEETS = {3: "triangle", 6: "triangle", 4: "quad", 8: "quad", 9: "quad"}
_FAMILIES = (
    (r"(?:DCC?|C)3D(\d+)", _SOLIDS),
    (r"(?:CP[SE]|(?:DCC?|C)AX|DCC?2D|[MR]3D|D?S|STRI)(\d)", _SHEETS),
    (r"(?:T[23]D|DC1D)(\d)", {2: "line", 3: "line"}),
)
_FACES = {
    "triangle": "01 12 20",
    "quad": "01 12 23 30",
    "tetra": "012 031 132 230",
    "hexahedron": "0123 4765 0451 1562 2673 3740",
    "wedge": "012 354 0341 1452 2530",
    "pyramid": "0123 041 142 243 340",
}

type Card = tuple[str, dict[str, str], list[list[str]], int]
"""A keyword, its parameters, its lines of data, and the number of its line."""


def read_abaqus(request: Request) -> Drawing:
    deck = _Deck(request)
    for keyword, parameters, rows, line in _cards(decode(request.path.read_bytes())[0]):
        try:
            deck.read(keyword, parameters, rows)
        except (ValueError, KeyError, IndexError) as error:
            reason = f"{error} is not defined" if isinstance(error, KeyError) else error
            raise request.complaint(f"cannot be read at *{keyword}, line {line}: {reason}. Export it again") from None
    return deck.drawing()


def _cards(text: str) -> list[Card]:
    cards: list[Card] = []
    for number, line in enumerate(map(str.strip, text.splitlines()), start=1):
        words = [word for word in (word.strip().strip('"') for word in line.split(",")) if word]
        if line.startswith("**") or not words:
            continue
        if line.startswith("*"):
            pairs = (word.partition("=") for word in words[1:])
            parameters = {key.strip().upper(): value.strip().strip('"') for key, _, value in pairs}
            cards.append((words[0][1:].strip().upper(), parameters, [], number))
        elif cards:
            cards[-1][2].append(words)
    return cards


class _Deck:
    """Nodes and elements by their labels. Names of sets are the same in upper and lower case."""

    def __init__(self, request: Request) -> None:
        self._request = request
        self._spelling = {name.upper(): name for name in (*dict(request.regions), *request.walls)}
        self._points: list[list[float]] = []
        self._nodes: dict[int, int] = {}
        self._elements: dict[int, tuple[str, list[int]]] = {}
        self._sets: dict[str, dict[str, list[int]]] = {"NSET": {}, "ELSET": {}}
        self._faces: dict[tuple[str, str], list[list[int]]] = defaultdict(list)
        self._instances = 0

    def _name(self, name: str) -> str:
        return self._spelling.setdefault(name.upper(), name)

    def _labels(self, kind: str, word: str) -> list[int]:
        """A label, or a set of them, with or without the name of the instance in front."""
        sets = self._sets[kind]
        word = word if self._name(word) in sets else word.rpartition(".")[2]
        return [int(word)] if word.isdecimal() else sets[self._name(word)]

    def _add(self, kind: str, name: str | None, labels: list[int]) -> None:
        if name:
            self._sets[kind].setdefault(self._name(name), []).extend(labels)

    def read(self, keyword: str, parameters: dict[str, str], rows: list[list[str]]) -> None:
        self._instances += keyword == "INSTANCE"
        moved = keyword in ("INSTANCE", "SYSTEM") and any(float(word) for row in rows for word in row)
        if keyword == "INCLUDE" or "INPUT" in parameters or self._instances > 1 or moved:
            raise ValueError("it must be one file, without several or moved instances; leave out parts and assemblies")
        if keyword == "NODE":
            for label, *coordinates in rows:
                if int(label) in self._nodes:
                    raise ValueError(f"node {label} is defined twice; leave out parts and assemblies")
                self._nodes[int(label)] = len(self._points)
                self._points.append([*map(float, coordinates), 0.0, 0.0, 0.0][:3])
            self._add("NSET", parameters.get("NSET"), [int(row[0]) for row in rows])
        elif keyword == "ELEMENT":
            self._add("ELSET", parameters.get("ELSET"), list(self._read_elements(parameters["TYPE"].upper(), rows)))
        elif keyword in self._sets:
            self._add(keyword, parameters[keyword], self._read_set(keyword, "GENERATE" in parameters, rows))
        elif keyword == "SURFACE" and parameters.get("TYPE", "ELEMENT").upper() == "ELEMENT":
            for word, side in (row for row in rows if len(row) == 2 and re.fullmatch(r"[Ss]\d", row[1])):
                for kind, nodes in (self._elements[label] for label in self._labels("ELSET", word)):
                    face = [nodes[int(n)] for n in _FACES[kind].split()[int(side[1]) - 1]]
                    self._faces[self._name(parameters["NAME"]), ("line", "triangle", "quad")[len(face) - 2]].append(
                        face
                    )

    def _read_set(self, kind: str, generated: bool, rows: list[list[str]]) -> list[int]:
        if not generated:
            return [label for row in rows for word in row for label in self._labels(kind, word)]
        spans = [range(int(first), int(last) + 1, int(step[0]) if step else 1) for first, last, *step in rows]
        return [
            label for label in (self._nodes if kind == "NSET" else self._elements) if any(label in s for s in spans)
        ]

    def _read_elements(self, name: str, rows: list[list[str]]) -> Iterator[int]:
        found = [(int(match[1]), kinds) for pattern, kinds in _FAMILIES if (match := re.match(pattern, name))]
        if not found or found[0][0] not in found[0][1]:
            raise ValueError(f"elements of the type {name} are not supported")
        count, kinds = found[0]
        numbers = [int(word) for row in rows for word in row]
        if len(numbers) % (count + 1):
            raise ValueError(f"an element has not got its {count} nodes")
        for start in range(0, len(numbers), count + 1):
            nodes = [self._nodes[label] for label in numbers[start + 1 : start + count + 1]]
            is_line3 = (kinds[count], count) == ("line", 3)  # Its middle node comes second.
            self._elements[numbers[start]] = kinds[count], [nodes[n] for n in (0, 2, 1)] if is_line3 else nodes
            yield numbers[start]

    def drawing(self) -> Drawing:
        blocks: dict[tuple[str, int], list[int]] = defaultdict(list)
        for label, (kind, nodes) in self._elements.items():
            blocks[kind, len(nodes)].append(label)
        elements: list[Elements] = []
        for (kind, _), labels in blocks.items():
            sets = {name: np.flatnonzero(np.isin(labels, members)) for name, members in self._sets["ELSET"].items()}
            elements += vtk_elements(self._request, kind, np.array([self._elements[n][1] for n in labels]), sets)
        for (name, kind), faces in self._faces.items():
            elements += vtk_elements(self._request, kind, np.array(faces), {name: np.arange(len(faces))})
        node_sets = {
            name: np.array([self._nodes[label] for label in labels if label in self._nodes], dtype=int)
            for name, labels in self._sets["NSET"].items()
        }
        return Drawing(np.reshape(self._points, (-1, 3)), elements, node_sets)
