"""Reading the mesh of an Abaqus or CalculiX input file.

meshio knows none of the heat-transfer elements and no *SURFACE, and gives a set to the wrong elements when several
*ELEMENT blocks share it.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from condrad.arrays import Floats
from condrad.geometries.readers.abaqus_cards import SECTIONS, Card, DeckError, read_cards, real
from condrad.geometries.readers.abaqus_elements import ElementType, element_type
from condrad.geometries.readers.abaqus_frames import local_system, node_coordinates, placed
from condrad.geometries.readers.cells import Drawing, Elements
from condrad.geometries.readers.node_orders import VTK, faces_named, laid_out
from condrad.geometries.readers.request import Request

_LAYOUTS = VTK | {("interval", 3): "0 01 1"}
_MADE_BY_GMSH = r"(?:LINE|SURFACE|VOLUME)\d+"
_OPERATIONS: dict[str, Any] = {"UNION": set.union, "INTERSECTION": set.intersection, "DIFFERENCE": set.difference}


def read_abaqus(request: Request) -> Drawing:
    try:
        return _Deck(request, _scopes(read_cards(request.path))).drawing()
    except DeckError as error:
        cure = "Mend it, or write it again from Abaqus/CAE as plain nodes, elements, sets and surfaces"
        raise request.complaint(f"cannot be read at {str(error)[:300]}. {cure}") from None


@contextmanager
def _at(card: Card) -> Iterator[None]:
    try:
        yield
    except (ValueError, KeyError) as error:
        reason = f"{error} is not defined" if isinstance(error, KeyError) else error
        raise DeckError(f"{card.place}: {reason}") from None


@dataclass(eq=False)
class _Scope:
    """An instance of a part, or the model round them. Each has labels and names of its own.

    `labels` leads to rows of the deck's nodes (NSET) and elements (ELSET). `sets` holds such rows by kind and by name
    in capitals. A SURFACE holds the nodes of each face, or single nodes if it is of TYPE=NODE (NODAL).
    """

    name: str = ""
    part: str = ""
    cards: list[Card] = field(default_factory=list)
    instance: Card | None = None
    labels: dict[str, dict[int, int]] = field(default_factory=lambda: defaultdict(dict))
    sets: dict[str, dict[str, list[Any]]] = field(default_factory=lambda: defaultdict(dict))


def _scopes(cards: list[Card]) -> list[_Scope]:
    """The instances, each with the cards of its part, and last the model. With no instance, each part stands once."""
    model, parts, instances = _Scope(), dict[str, _Scope](), list[_Scope]()
    current = model
    for card in cards:
        with _at(card):
            if card.keyword == "PART":
                current = parts[card.required("NAME").upper()] = _Scope(card.required("NAME"), card.required("NAME"))
            elif card.keyword == "INSTANCE":
                part = parts[card.required("PART").upper()]
                instances.append(current := _Scope(card.required("NAME"), part.name, list(part.cards), card))
            elif card.keyword in ("ENDPART", "ENDINSTANCE"):
                current = model
            else:
                current.cards.append(card)
    return [*(instances or parts.values()), model]


class _Deck:
    def __init__(self, request: Request, scopes: list[_Scope]) -> None:
        self._request, self._scopes = request, scopes
        self._spelling = {name.upper(): name for name in request.names}
        self._points: list[Floats] = [np.zeros((0, 3))]
        self._elements: list[tuple[ElementType, list[int]]] = []
        self._internal: set[str] = set()
        self._thicknesses: set[float] = set()
        defined = [self._define(scope) for scope in scopes]
        for scope, rows in zip(scopes, defined, strict=True):
            for number, card in enumerate(scope.cards):
                with _at(card):
                    self._collect(scope, card, rows.get(number, []))

    def _define(self, scope: _Scope) -> dict[int, list[int]]:
        """Nodes, then elements, wherever they stand. Returns the rows that each card made."""
        made, system = {}, None
        for number, card in sorted(enumerate(scope.cards), key=lambda pair: pair[1].keyword == "ELEMENT"):
            with _at(card):
                if card.keyword == "SYSTEM":
                    system = card
                elif card.keyword == "NODE":
                    origin, axes = local_system(system)
                    points = origin + node_coordinates(card) @ axes
                    labels = [int(row[0]) for row in card.rows if row]
                    made[number] = _label(scope.labels["NSET"], labels, sum(map(len, self._points)))
                    self._points.append(placed(points, scope.instance) if scope.instance else points)
                elif card.keyword == "ELEMENT":
                    made[number] = self._define_elements(scope, card)
        return made

    def _define_elements(self, scope: _Scope, card: Card) -> list[int]:
        kind, records = element_type(card.required("TYPE")), list[list[str]]()
        for row in filter(None, card.rows):
            if records and len(records[-1]) <= kind.count:
                records[-1] = records[-1] + row
            else:
                records.append(row)
        if wrong := next((record for record in records if len(record) != kind.count + 1), None):
            raise ValueError(f"element {wrong[0]} has not got the {kind.count} nodes of a {kind.name}")
        rows = _label(scope.labels["ELSET"], [int(record[0]) for record in records], len(self._elements))
        nodes = scope.labels["NSET"]
        for _, *words in records:
            own = [nodes[int(word)] if word.isdecimal() else self._members(scope, "NSET", word)[0] for word in words]
            self._elements.append((kind, own))
        return rows

    def _instance(self, name: str) -> _Scope | None:
        return next((scope for scope in self._scopes[:-1] if scope.name.upper() == name.upper()), None)

    def _members(self, scope: _Scope, kind: str, word: str) -> list[Any]:
        """A label or a set, with or without the name of an instance in front."""
        if word.upper() in scope.sets[kind]:
            return scope.sets[kind][word.upper()]
        if word.isdecimal() and int(word) in scope.labels[kind]:
            return [scope.labels[kind][int(word)]]
        owner, _, rest = word.replace('"', "").partition(".")
        if instance := self._instance(owner):
            return self._members(instance, kind, rest)
        if len(self._scopes) == 2 and scope is self._scopes[1]:  # The only instance need not be named.
            return self._members(self._scopes[0], kind, word)
        raise KeyError(word)

    def _add(self, scope: _Scope, card: Card, kind: str, name: str, members: list[Any]) -> None:
        self._spelling.setdefault(name.upper(), name)
        scope.sets[kind].setdefault(name.upper(), []).extend(members)
        if "INTERNAL" in card.parameters or re.fullmatch(_MADE_BY_GMSH, name.upper()):
            self._internal.add(name.upper())

    def _collect(self, scope: _Scope, card: Card, made: list[int]) -> None:
        if kind := {"NODE": "NSET", "ELEMENT": "ELSET"}.get(card.keyword):
            if card.parameters.get(kind):
                self._add(scope, card, kind, card.parameters[kind], made)
        elif card.keyword in ("NSET", "ELSET"):
            self._add(scope, card, card.keyword, card.required(card.keyword), self._set(scope, card))
        elif card.keyword == "SURFACE":
            try:
                self._add(scope, card, *self._surface(scope, card))
            except ValueError:
                if self._is_wall(scope, card.required("NAME")):  # Any other surface leaves the body as it is.
                    raise
        elif card.keyword in SECTIONS and self._request.dimension:
            self._check_section(scope, card)

    def _is_wall(self, scope: _Scope, name: str) -> bool:
        """Or a piece of one: a surface that another is combined from is missed there."""
        return bool({name.upper(), f"{scope.name}.{name}".upper()} & {wall.upper() for wall in self._request.walls})

    def _check_section(self, scope: _Scope, card: Card) -> None:
        """A section makes elements a part of the body, and gives plane ones their depth."""
        for kind in {self._elements[row][0] for row in self._members(scope, "ELSET", card.required("ELSET"))}:
            if kind.dimension < self._top_dimension:
                raise ValueError(
                    f"it makes {kind.name} elements a part of a {self._top_dimension}D body; mesh it whole"
                )
            has_depth = card.rows and card.rows[0] and kind.dimension < 3 and "AX" not in kind.name
            self._thicknesses.add(real(card.rows[0][0] if has_depth else "") or 1.0)
            if len(self._thicknesses) > 1:
                raise ValueError("its thickness or area differs from another section's, which is not supported")

    def _set(self, scope: _Scope, card: Card) -> list[int]:
        kind = card.keyword
        if name := card.parameters.get("INSTANCE"):
            if (instance := self._instance(name)) is None:
                raise KeyError(name)
            scope = instance
        words = [word for row in card.rows for word in row if word]
        if kind == "NSET" and "ELSET" in card.parameters:
            names = filter(None, [card.parameters["ELSET"], *words])
            return [n for name in names for row in self._members(scope, "ELSET", name) for n in self._elements[row][1]]
        if "GENERATE" not in card.parameters:
            return [row for word in words for row in self._members(scope, kind, word)]
        labels, members = scope.labels[kind] or (len(self._scopes) == 2 and self._scopes[0].labels[kind]) or {}, []
        for first, last, *step in filter(None, card.rows):
            span = range(int(first), int(last) + 1, int(step[0]) if step else 1)
            members += [labels[n] for n in (span if len(span) < len(labels) else labels) if n in labels and n in span]
        return members

    def _surface(self, scope: _Scope, card: Card) -> tuple[str, str, list[Any]]:
        name, kind = card.required("NAME"), card.parameters.get("TYPE", "ELEMENT").upper()
        if "CROP" in card.parameters or kind not in ("ELEMENT", "NODE"):
            raise ValueError(f"{'CROP' if 'CROP' in card.parameters else f'TYPE={kind}'} is not supported")
        if "COMBINE" in card.parameters:
            words = [word for row in card.rows for word in row if word]
            if (operation := _OPERATIONS.get(card.parameters["COMBINE"].upper())) is None or not words:
                raise ValueError(f"COMBINE={card.parameters['COMBINE']} is not supported")
            try:
                parts = [{frozenset(f): f for f in self._members(scope, "SURFACE", word)} for word in words]
            except KeyError as error:
                raise ValueError(f"COMBINE needs {error} to be a surface of element faces that is supported") from None
            faces = {key: face for part in parts for key, face in part.items()}
            return "SURFACE", name, [faces[key] for key in operation(*map(set, parts))]
        if kind == "NODE":
            return "NODAL", name, [node for row in card.rows if row for node in self._members(scope, "NSET", row[0])]
        rows = list(filter(None, card.rows)) or [[]]
        return "SURFACE", name, [face for row in rows for face in self._faces(scope, *row[:2])]

    def _faces(self, scope: _Scope, word: str = "", label: str = "") -> Iterator[list[int]]:
        """With no `label`, the free faces; with no `word`, those of every element."""
        top = self._top_dimension
        every = scope.labels["ELSET"].values() if scope.name else range(len(self._elements))
        for kind, nodes in (self._elements[row] for row in (self._members(scope, "ELSET", word) if word else every)):
            corners = [nodes[0], nodes[-1]] if kind.shape == "interval" else nodes
            is_whole = not label and (kind.is_shell or kind.dimension < top)
            for face in [kind.face(label)] if label else [kind.whole] if is_whole else kind.faces:
                if min(len(face) - 1, 2) != top - 1:
                    raise ValueError(f"the face {label or 'SPOS'} of a {kind.name} does not bound a {top}D body")
                own = [corners[n] for n in face]
                if label or is_whole or self._uses[frozenset(own)] == 1:
                    yield own

    @cached_property
    def _top_dimension(self) -> int:
        return max((kind.dimension for kind in {kind for kind, _ in self._elements}), default=0)

    @cached_property
    def _uses(self) -> Counter[frozenset[int]]:
        """How many cells have each face."""
        cells = [(kind, nodes) for kind, nodes in self._elements if kind.dimension == self._top_dimension]
        if self._top_dimension == 1:
            return Counter(frozenset([nodes[end]]) for _, nodes in cells for end in (0, -1))
        faces = {kind: kind.faces for kind in {kind for kind, _ in cells}}
        return Counter(frozenset(nodes[n] for n in face) for kind, nodes in cells for face in faces[kind])

    def _named(self, *kinds: str) -> Iterator[tuple[str, str, list[Any]]]:
        """A part's set has its instance's name in front. It has not, too, unless the model or another part has it."""
        model = self._scopes[-1]
        for scope in self._scopes:
            for kind, key, members in [(k, *item) for k in kinds for item in scope.sets[k].items()]:
                owners = {other.part for other in self._scopes if any(key in other.sets[k] for k in kinds)}
                is_plain = scope is model or len(owners) == 1
                full = f"{scope.name}.{self._spelling[key]}"
                if is_plain:
                    yield kind, self._spelling[key], members
                if scope is not model and (not is_plain or len(self._scopes) > 2 or full.upper() in self._spelling):
                    yield kind, self._spelling.setdefault(full.upper(), full), members

    def drawing(self) -> Drawing:
        named: dict[str, dict[str, list[Any]]] = {
            kind: defaultdict(list) for kind in ("ELSET", "NSET", "NODAL", "SURFACE")
        }
        for kinds in (["ELSET"], ["NSET", "NODAL", "SURFACE"]):
            for kind, name, members in self._named(*kinds):
                named[kind][name] += members
        automatic = {name for name in named["ELSET"] if name.upper().rpartition(".")[2] in self._internal}
        for scope in self._scopes[:-1] if len(self._scopes) > 2 else ():
            if (name := self._spelling.setdefault(scope.name.upper(), scope.name)) not in named["ELSET"]:
                named["ELSET"][name] = list(scope.labels["ELSET"].values())
                automatic.add(name)
        surfaces = named["SURFACE"].keys() | named["NODAL"].keys()
        blocks: dict[ElementType, list[int]] = defaultdict(list)
        for row, (own, _) in enumerate(self._elements):
            blocks[own].append(row)
        elements: list[Elements] = []
        for own, rows in blocks.items():
            numbers = np.array(rows)
            sets = {
                name: np.flatnonzero(np.isin(numbers, members))
                for name, members in named["ELSET"].items()
                if own.dimension == self._top_dimension or name not in surfaces
            }
            elements += laid_out(_LAYOUTS, own.shape, np.array([self._elements[row][1] for row in rows]), sets)
        for name, faces in named["SURFACE"].items():
            for width in set(map(len, faces)):
                elements += faces_named(name, np.array([face for face in faces if len(face) == width]))
        plain = {name: nodes for name, nodes in named["NSET"].items() if name not in surfaces}
        node_sets = {name: np.array(nodes, dtype=int) for name, nodes in (plain | named["NODAL"]).items()}
        turned = next((own.name for own in blocks if "AX" in own.name), None)
        return Drawing(np.concatenate(self._points), elements, node_sets, frozenset(automatic), axisymmetric=turned)


def _label(known: dict[int, int], labels: list[int], first_row: int) -> list[int]:
    for row, label in enumerate(labels, start=first_row):
        if known.setdefault(label, row) != row:
            raise ValueError(f"the label {label} is defined twice")
    return list(range(first_row, first_row + len(labels)))
