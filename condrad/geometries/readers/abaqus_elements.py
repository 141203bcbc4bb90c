"""The element types of Abaqus and CalculiX, and the names of their faces."""

import re
from dataclasses import dataclass
from functools import cache

_SOLIDS = {
    4: "tetrahedron",
    10: "tetrahedron",
    8: "hexahedron",
    20: "hexahedron",
    6: "prism",
    15: "prism",
    5: "pyramid",
}
_SHEETS = {3: "triangle", 6: "triangle", 4: "quadrilateral", 8: "quadrilateral", 9: "quadrilateral"}
_LINES = {2: "interval", 3: "interval"}
_SHELL = r"(?:[MR]3D|SFM3D|D?S|STRI)(\d)"
_FAMILIES = (
    (r"(?:(?:DCC?|C|AC|F)3D|SC)(\d+)(?![\dV])", _SOLIDS),
    (r"(?:CP[SE]|CPEG|(?:DCC?|CG?)AX|DCC?2D)(\d)", _SHEETS),
    (_SHELL, _SHEETS),
    (r"(?:T[23]D|DCC?1D)(\d)", _LINES),
)
_BEAMS = r"B[23]([12])"
_FACES = {
    "interval": "0 1",
    "triangle": "01 12 20",
    "quadrilateral": "01 12 23 30",
    "tetrahedron": "012 031 132 230",
    "hexahedron": "0123 4765 0451 1562 2673 3740",
    "prism": "012 354 0341 1452 2530",
    "pyramid": "0123 041 142 243 340",
}


@dataclass(frozen=True)
class ElementType:
    """`is_shell` if it is a sheet in space rather than a part of a plane body."""

    name: str
    shape: str
    count: int
    is_shell: bool

    @property
    def dimension(self) -> int:
        return 1 if self.shape == "interval" else 2 if self.shape in _SHEETS.values() else 3

    @property
    def faces(self) -> list[list[int]]:
        return [list(map(int, face)) for face in _FACES[self.shape].split()]

    @property
    def whole(self) -> list[int]:
        """The vertices of a line or a sheet, which can itself be a face."""
        return list(range(len(self.faces)))

    def face(self, label: str) -> list[int]:
        """CalculiX numbers the edges of a shell from S3, after its two sides; Abaqus from E1."""
        label = label.upper()
        sides = ("SPOS", "SNEG", "SP", "SN", *(("S1", "S2") if self.is_shell else ()))
        if label in sides and self.dimension < 3:
            return self.whole
        if found := re.fullmatch({1: r"(S|END)(\d)", 2: r"([SE])(\d)", 3: r"(S)(\d)"}[self.dimension], label):
            number = int(found[2]) - (3 if self.is_shell and found[1] == "S" else 1)
            if 0 <= number < len(self.faces):
                return self.faces[number]
        raise ValueError(f"the face {label} of a {self.name} is not supported")


@cache
def element_type(name: str) -> ElementType:
    name = name.upper()
    if beam := re.match(_BEAMS, name):
        return ElementType(name, "interval", int(beam[1]) + 1, False)
    for pattern, shapes in _FAMILIES:
        if (found := re.match(pattern, name)) and int(found[1]) in shapes:
            return ElementType(name, shapes[int(found[1])], int(found[1]), pattern == _SHELL)
    raise ValueError(f"elements of the type {name} are not supported")
