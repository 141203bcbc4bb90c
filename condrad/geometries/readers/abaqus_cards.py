"""The syntax of an Abaqus or CalculiX input file: keywords, their parameters, and their lines of data."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from condrad.files import decode

PARAMETERS = {
    "NODE": "NSET SYSTEM INPUT",
    "ELEMENT": "TYPE ELSET INPUT",
    "NSET": "NSET ELSET GENERATE INSTANCE INTERNAL UNSORTED",
    "ELSET": "ELSET GENERATE INSTANCE INTERNAL UNSORTED",
    "SURFACE": "NAME TYPE COMBINE CROP INTERNAL PROPERTY TRIM REGIONTYPE FILLETRADIUS MAXRATIO NOOFFSET NOTHICK"
    " SCALETHICK",
    "SYSTEM": "",
    "INCLUDE": "INPUT",
    "PART": "NAME",
    "ENDPART": "",
    "INSTANCE": "NAME PART",
    "ENDINSTANCE": "",
}
"""The keywords that make the mesh. Any other parameter of theirs is refused."""
SECTIONS = ("SOLIDSECTION", "SHELLSECTION", "MEMBRANESECTION", "SHELLGENERALSECTION", "BEAMSECTION")
_REFUSED = {
    **dict.fromkeys(("NGEN", "NFILL", "NCOPY", "ELGEN", "ELCOPY", "SYMMETRICMODELGENERATION"), "generates the mesh"),
    **dict.fromkeys(("NMAP", "ADJUST", "IMPERFECTION", "PARAMETERSHAPEVARIATION"), "moves nodes"),
    **dict.fromkeys(("TIE", "MPC", "EMBEDDEDELEMENT"), "joins parts that share no nodes"),
    "IMPORT": "takes the mesh from another analysis",
    "MODELCHANGE": "removes or adds elements",
    "NODALTHICKNESS": "varies the thickness",
}
"""Keywords that change the body and are not followed. All others are physics or output, which the case replaces."""
_FLAGS = ("GENERATE", "INTERNAL", "UNSORTED")
_FIELD = re.compile(r'(?:^|,)((?:"[^"]*"|[^,])*)')
_SHORTEST_KEYWORD = 4


class DeckError(ValueError):
    """Its message begins with the place."""


@dataclass
class Card:
    """A blank field within a row is an empty word. Those at its end are dropped."""

    keyword: str
    parameters: dict[str, str]
    place: str
    rows: list[list[str]] = field(default_factory=list)

    def required(self, name: str) -> str:
        if not self.parameters.get(name):
            raise ValueError(f"the parameter {name} is missing")
        return self.parameters[name]


def real(word: str) -> float:
    """As Fortran reads it: a blank is zero, and the exponent may have a D or just its sign."""
    try:
        return float(word)
    except ValueError:
        return float(re.sub(r"(?<=[\d.])(?:[dD]|(?=[-+]))", "e", word.replace(" ", "")) or 0)


def _words(line: str) -> list[str]:
    words = [word.strip().strip('"') for word in (_FIELD.findall(line) if '"' in line else line.split(","))]
    while words and not words[-1]:
        words.pop()
    return words


def _in_full(word: str, known: Iterable[str]) -> str | None:
    """Blanks and letter case mean nothing, and a name may be cut short while it stays unique."""
    word = "".join(word.upper().split())
    matches = [name for name in known if name.startswith(word)]
    return word if word in matches else matches[0] if len(matches) == 1 else None


def _lines(path: Path, including: tuple[Path, ...]) -> Iterator[tuple[str, str]]:
    """Without comments, with each keyword on one line together with its place, and with other files put in."""
    lines = [(line.strip(), n) for n, line in enumerate(decode(path.read_bytes())[0].split("\n"), start=1)]
    lines = [(line, n) for line, n in reversed(lines) if line.strip("\x1a") and not line.startswith("**")]
    while lines:
        line, number = lines.pop()
        if not line.startswith("*"):
            yield line, ""
            continue
        while line.endswith(",") and lines and _continues(lines[-1][0]):
            line += lines.pop()[0]
        place = f"line {number}" + (f" of {path.name}" if including else "")
        card = _card(line, place)
        if card.keyword != "INCLUDE":
            yield line, place
        if card.keyword in PARAMETERS and (card.keyword == "INCLUDE" or "INPUT" in card.parameters):
            other = path.parent / card.parameters.get("INPUT", "").replace("\\", "/")
            if not other.is_file() or other.resolve() in including:
                raise DeckError(f"{card.place}: INPUT={other.name} is missing or includes itself")
            yield from _lines(other, (*including, path.resolve()))


def _continues(line: str) -> bool:
    first = line.partition(",")[0].strip()
    return not line.startswith("*") and ("=" in first or (len(first) > 2 and _in_full(first, _FLAGS) is not None))


def _card(line: str, place: str) -> Card:
    name, *words = _words(line)
    keyword = "".join(name[1:].upper().split())
    if len(keyword) >= _SHORTEST_KEYWORD and keyword != "PARAMETER":
        keyword = _in_full(keyword, [*PARAMETERS, *SECTIONS, *_REFUSED]) or keyword
    card = Card(keyword, {}, f"{name.upper()[:40]}, {place}")
    if keyword in _REFUSED:
        raise DeckError(f"{card.place}: it {_REFUSED[keyword]}, which is not supported")
    for key, _, value in (word.partition("=") for word in words if word):
        full = _in_full(key, PARAMETERS[keyword].split()) if keyword in PARAMETERS else "".join(key.upper().split())
        if full is None:
            raise DeckError(f"{card.place}: the parameter {key.strip().upper()[:40]} is not supported")
        card.parameters[full] = value.strip().strip('"')
    return card


def read_cards(path: Path) -> list[Card]:
    cards: list[Card] = []
    for line, place in _lines(path, ()):
        if place:
            cards.append(_card(line, place))
        elif cards:
            cards[-1].rows.append(_words(line))
    return cards
