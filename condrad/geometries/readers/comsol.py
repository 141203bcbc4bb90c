"""Reading COMSOL's text mesh, .mphtxt: a stream of numbers and counted strings, with comments after #."""

import re
from dataclasses import dataclass

import numpy as np

from condrad.arrays import Floats, Integers
from condrad.files import decode
from condrad.geometries.readers.cells import Drawing, Elements
from condrad.geometries.readers.node_orders import laid_out, layouts, rows_by_tag
from condrad.geometries.readers.request import Request

_SHAPES = {
    "vtx": "point",
    "edg": "interval",
    "tri": "triangle",
    "quad": "quadrilateral",
    "tet": "tetrahedron",
    "pyr": "pyramid",
    "prism": "prism",
    "hex": "hexahedron",
}
# The vertices and then the other nodes, each in order of z, y and x in the reference cell.
_LAYOUTS = layouts(
    point=("0", (1,)),
    interval=("0 1 01", (2, 3)),
    triangle=("0 1 2 01 02 12", (3, 6)),
    quadrilateral=("0 1 3 2 01 03 02 12 23", (4, 9)),
    tetrahedron=("0 1 2 3 01 02 12 03 13 23", (4, 10)),
    pyramid=("0 1 3 2 4 01 03 02 12 23 04 14 34 24", (5, 14)),
    prism=("0 1 2 3 4 5 01 02 12 03 04 14 05 15 25 34 35 45", (6, 18)),
    hexahedron=("0 1 3 2 4 5 7 6 01 03 02 12 23 04 05 15 07 06 16 37 27 26 45 47 46 56 67", (8, 27)),
)
_BLANK = r"(?:\s|#[^\n]*+)*+"
_WORD = re.compile(rf"{_BLANK}([^\s#]+)")
_CHUNK = 4096


class _Stream:
    def __init__(self, text: str) -> None:
        self.text, self.position = text, 0

    @property
    def line(self) -> int:
        return self.text.count("\n", 0, self.position) + 1

    def integer(self) -> int:
        if (word := _WORD.match(self.text, self.position)) is None:
            raise ValueError("it is cut short")
        self.position = word.end()
        return int(word[1])

    def string(self) -> str:
        """A length, a blank, and so many characters, which may hold blanks and #."""
        length = self.integer()
        found = self.text[self.position + 1 : self.position + 1 + length]
        if self.text[self.position + 1 + length :][:1].strip() or "\n" in found or found != found.rstrip():
            found = found.encode()[:length].decode(errors="replace")  # The length was counted in bytes.
        self.position += 1 + len(found)
        return found

    def numbers(self, count: int) -> Floats:
        if not 0 <= count <= len(self.text):
            raise ValueError(f"it has no room for {count} numbers")
        parts = [np.zeros(0)]
        for start in range(0, count, _CHUNK):
            pattern = rf"(?:{_BLANK}[-+.\d][^\s#]*+){{{min(_CHUNK, count - start)}}}"
            found = re.compile(pattern).match(self.text, self.position)
            if found is None:
                raise ValueError(f"fewer than the {count} numbers that it announces follow")
            parts.append(np.array(re.sub("#.*", "", found[0]).split(), dtype=float))
            self.position = found.end()
        return np.concatenate(parts)

    def integers(self, count: int) -> Integers:
        if ((values := self.numbers(count)) % 1).any():
            raise ValueError("a fraction stands where a whole number belongs")
        return values.astype(np.int64)

    def skip_to(self, comment: str) -> None:
        """To the line with a comment of COMSOL's, past fields whose length the format does not state."""
        found = re.compile(rf"^[ \t]*\d+\s*#\s*{comment}", re.I | re.M).search(self.text, self.position)
        if found is None:
            raise ValueError("the comments that COMSOL wrote, which divide this version of the format, are missing")
        self.position = found.start()


@dataclass(frozen=True)
class _Block:
    shape: str
    nodes: Integers
    entities: Integers


def read_mphtxt(request: Request) -> Drawing:
    """Domains and boundaries are numbered as COMSOL's window shows them: the file counts boundaries from 0."""
    stream = _Stream(decode(request.path.read_bytes())[0])
    try:
        points, blocks, selections = _objects(stream)
    except ValueError as error:
        cure = "In COMSOL, export the Mesh node again as .mphtxt"
        raise request.complaint(f"cannot be read at line {stream.line}: {str(error)[:200]}. {cure}") from None
    elements: list[Elements] = []
    numbers = set()
    for block in blocks:
        dimension = next(laid_out(_LAYOUTS, block.shape, block.nodes[:1], {})).dimension
        is_domain = dimension == points.shape[1]
        sets = rows_by_tag(block.entities + (not is_domain))
        numbers |= set(sets)
        for label, level, entities in selections:
            if level == dimension and len(rows := np.flatnonzero(np.isin(block.entities, entities))):
                sets[label] = rows
        elements += laid_out(_LAYOUTS, block.shape, block.nodes, sets)
    return Drawing(points, elements, automatic=frozenset(numbers))


def _objects(stream: _Stream) -> tuple[Floats, list[_Block], list[tuple[str, int, Integers]]]:
    if (stream.integer(), stream.integer()) != (0, 1):
        raise ValueError("it does not begin with the version 0 1")
    tags = [stream.string() for _ in range(stream.integer())]
    for _ in range(stream.integer()):
        stream.string()
    meshes, selections = [], []
    for _ in tags:
        stream.integers(3)
        kind, version = stream.string(), stream.integer()
        if kind == "Mesh":
            meshes.append(_mesh(stream, version))
        elif kind == "Selection":
            label, _, level = stream.string(), stream.string(), stream.integer()
            selections.append((label, level, stream.integers(stream.integer())))
        else:
            raise ValueError(f"it holds a {kind}, which is no mesh")
    if len(meshes) != 1:
        raise ValueError(f"it holds {len(meshes)} meshes, and one is needed")
    if _WORD.match(stream.text, stream.position):
        raise ValueError("more follows than its counts announce")
    return *meshes[0], selections


def _mesh(stream: _Stream, version: int) -> tuple[Floats, list[_Block]]:
    if (dimension := stream.integer()) not in (1, 2, 3):
        raise ValueError("its mesh is empty")
    if version >= 8 and stream.integer():  # The geometric model comes first.
        stream.skip_to("number of mesh vertices")
    count = stream.integer()
    lowest = stream.integer() if version < 8 else 0
    points, blocks = stream.numbers(count * dimension).reshape(count, dimension), []
    for _ in range(stream.integer()):
        name, width, count = stream.string(), stream.integer(), stream.integer()
        if (shape := _SHAPES.get(name.removesuffix("2"), ""), width) not in _LAYOUTS:
            raise ValueError(f"elements of the type {name} with {width} nodes are not supported")
        nodes = stream.integers(count * width).reshape(count, width) - lowest
        if version < 4:  # Each node's parameters on its curve or surface.
            stream.integer()
            if stream.integer():
                stream.skip_to("number of (?:domains|geometric entity)")
        if len(entities := stream.integers(stream.integer())) not in (0, count):
            raise ValueError(f"{count} elements have {len(entities)} entity numbers")
        if version < 4:  # The domains on either side of each boundary.
            stream.integers(2 * stream.integer())
        blocks += [_Block(shape, nodes, entities)] if count else []
    return points, blocks
