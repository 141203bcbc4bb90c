"""Opening STEP, IGES and BREP with Gmsh's OpenCASCADE. Solids that touch are joined, and all are numbered."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from condrad.files import decode
from condrad.geometries.readers.cells import Drawing
from condrad.geometries.readers.request import Request

_SUFFIXES = {".step": ".step", ".stp": ".step", ".iges": ".iges", ".igs": ".iges", ".brep": ".brep", ".brp": ".brep"}
_ENDINGS = {".step": "END-ISO-10303-21", ".iges": r"(?m)^.{72}T *\d+ *$", ".brep": "TShapes"}
_MILLIMETRE = 1e-3
"""OpenCASCADE converts STEP and IGES to this unit."""
_STEP_UNITS = {"": 1.0, "KILO": 1e3, "DECI": 0.1, "CENTI": 1e-2, "MILLI": 1e-3, "MICRO": 1e-6, "NANO": 1e-9}
_NAMED_UNITS = {"INCH": 0.0254, "FOOT": 0.3048, "MIL": 2.54e-5, "": 0.0}
_IGES_UNITS = {1: 0.0254, 2: 1e-3, 4: 0.3048, 5: 1609.344, 6: 1.0, 7: 1e3, 8: 2.54e-5, 9: 1e-6, 10: 1e-2, 11: 2.54e-8}
_SIZE_TOLERANCE = 1e-2
"""Joining that fails loses whole pieces in silence. OpenCASCADE integrates splines to about a tenth of this."""
_SEAM_WIDTH = 1e-5
"""As a share of the model's size. Loose faces whose edges are nearer than this are sewn."""


def open_cad(gmsh: Any, request: Request, scratch: Path) -> Drawing:
    """Give the model a physical group for each solid, face and part. The drawing has their facts, and no mesh yet."""
    suffix, text = _SUFFIXES[request.path.suffix.lower()], decode(request.path.read_bytes())[0].strip("\n\x1a")
    if not re.search(_ENDINGS[suffix], text):
        raise request.complaint(f"is cut short, or is no {suffix[1:].upper()} file. Export it again")
    text = re.sub(r"(?m) +$", "", text) if suffix == ".brep" else text  # Its first lines are matched whole.
    (copy := scratch / f"model{suffix}").write_text(
        text + "\n", encoding="latin-1" if suffix == ".iges" else "utf-8", errors="replace"
    )
    units = set() if suffix == ".brep" else _step_units(text) if suffix == ".step" else _iges_units(text)
    if len(units) == 1:
        request.check_stated_unit(*units)
    model, occ = gmsh.model, gmsh.model.occ
    occ.importShapes(str(copy), highestDimOnly=False)
    occ.synchronize()
    sewn = _sew(gmsh, request, copy) if request.dimension in (3, 0) or model.getEntities(3) else []
    top = max((dimension for dimension, _ in model.getEntities()), default=0)
    request.check_dimension(top)
    bodies = model.getEntities(top)
    labels = [_part_name(model.getEntityName(*body)) for body in bodies]
    sizes = [occ.getMass(*body) for body in bodies]
    pieces = occ.fragment(bodies, [])[1] if len(bodies) > 1 else [bodies]
    for number, (size, own) in enumerate(zip(sizes, pieces, strict=True), start=1):
        if not math.isclose(size, sum(occ.getMass(*piece) for piece in own), rel_tol=_SIZE_TOLERANCE):
            raise request.complaint(
                f"has a faulty body, number {number}, which cannot be joined to the rest. Repair it"
            )
    occ.synchronize()
    for dimension in reversed(range(top)):  # Sketches and axes.
        occ.remove([entity for entity in model.getEntities(dimension) if not len(model.getAdjacencies(*entity)[0])])
        occ.synchronize()
    parents = defaultdict(list)
    for number, own in enumerate(pieces):
        for _, piece in own:
            parents[piece].append(number)
    if any(sum(bodies[number][1] in sewn for number in own) > 1 for own in parents.values()):
        problem = "has loose faces with one shell inside another, which may be a body or a hollow"
        raise request.complaint(f"{problem}. Export it as solids, in STEP")
    automatic = _name_groups(model, top, parents, labels)
    # Without a unit of its own, a STEP file is read unscaled.
    return Drawing(np.zeros((0, 3)), [], automatic=automatic, metres=_MILLIMETRE if units else None)


def _name_groups(model: Any, top: int, parents: dict[int, list[int]], labels: list[str]) -> frozenset[str]:
    """Solids keep the file's order, and overlaps come last. Returns the names that need no material of their own."""
    order = sorted(parents, key=lambda piece: (len(parents[piece]) > 1, parents[piece], piece))
    for number, piece in enumerate(order, start=1):
        model.addPhysicalGroup(top, [piece], number)
    names = [name for name in dict.fromkeys(labels) if name]
    for name in names:
        model.addPhysicalGroup(
            top, [piece for piece in order if name in (labels[n] for n in parents[piece])], name=name
        )
    sides = [abs(side) for piece in order for _, side in model.getBoundary([(top, piece)], False, False)]
    for number, side in enumerate(dict.fromkeys(sides), start=1):
        model.addPhysicalGroup(top - 1, [side], number)
    overlaps = {str(number) for number, piece in enumerate(order, start=1) if len(parents[piece]) > 1}
    return frozenset([*map(str, range(1, max(len(order), len(sides)) + 1)), *names]) - overlaps


def _part_name(label: str) -> str:
    """The last step of a path such as Shapes/Assembly/Heater/SOLID that the exporter did not make up."""
    steps = [step.strip() for step in reversed(label.split("/"))]
    return next((s for s in steps if not re.fullmatch(r"\d*|Open CASCADE.*|Shapes|SOLID|COMPOUND|=>.*", s)), "")


def _step_units(text: str) -> set[float]:
    """In metres, the units of length of its contexts. Zero stands for one that is not known here."""
    text, units = "".join(text.upper().split()), set()
    lengths = dict(re.findall(r"(#\d+)=(\([^;]*LENGTH_UNIT\(\)[^;]*);", text))
    for context in re.findall(r"GLOBAL_UNIT_ASSIGNED_CONTEXT\(\(([^)]*)\)", text):
        for unit in filter(None, map(lengths.get, context.split(","))):
            if found := re.search(r"SI_UNIT\((?:\.(\w+)\.|\$),\.METRE", unit):
                units.add(_STEP_UNITS.get(found[1] or "", 0.0))
            else:
                units.add(next(metres for name, metres in _NAMED_UNITS.items() if f"('{name}" in unit or not name))
    return units


def _iges_units(text: str) -> set[float]:
    """The 14th field of the global section. A string is its length, an H and its letters."""
    rest, fields = "".join(line[:72] for line in text.split("\n") if line[72:73] == "G"), list[str]()
    comma = rest[2] if rest.startswith("1H") else ","
    while rest and len(fields) < 14:
        if found := re.match(r" *(\d+)H", rest):
            rest = rest[found.end() + int(found[1]) :]
        field, _, rest = rest.partition(comma)
        fields.append(field.strip())
    flag = fields[-1] if len(fields) == 14 else ""
    return {_IGES_UNITS.get(int(flag), 0.0) if flag.isdecimal() else 0.0}


def _sew(gmsh: Any, request: Request, copy: Path) -> list[int]:
    """Make solids of the loose faces that IGES usually holds. A flat drawing is left as it is."""
    model, occ = gmsh.model, gmsh.model.occ
    loose = [face for _, face in model.getEntities(2) if not len(model.getAdjacencies(2, face)[0])]
    if not loose:
        return []
    extent = np.ptp(np.reshape(model.getBoundingBox(-1, -1), (2, 3)), axis=0)
    if extent[2] < _SEAM_WIDTH * extent.max():
        return []
    width = _SEAM_WIDTH * float(extent.max())
    shells = list(_closed_shells(model, loose, width))
    if left := set(loose).difference(*shells):
        middle = ", ".join(f"{x:.4g}" for x in occ.getCenterOfMass(2, min(left)))
        problem = f"has {len(left)} faces that enclose no solid, one near ({middle})"
        raise request.complaint(f"{problem}. Remove them, or export it as solids, in STEP")
    # Gmsh sews with a tolerance only the whole of a model, so each shell gets a model of its own.
    home, files = model.getCurrent(), [str(copy.with_name(f"solid{n}.brep")) for n in range(len(shells))]
    for shell, file in zip(shells, files, strict=True):
        model.add("shell")
        occ.importShapes(str(copy), highestDimOnly=False)
        occ.remove(occ.getEntities(3), recursive=True)
        occ.remove([face for face in occ.getEntities(2) if face[1] not in shell], recursive=True)
        occ.healShapes([], width, fixDegenerated=False, fixSmallEdges=False, fixSmallFaces=False)
        if not occ.getEntities(3):  # Healing takes the tip of a cone for a hole.
            occ.addVolume([occ.addSurfaceLoop([face for _, face in occ.getEntities(2)], sewing=True)])
        occ.synchronize()
        sides = model.getBoundary(model.getEntities(3), False, False)
        uses = Counter(edge for _, edge in model.getBoundary(sides, False, False) if occ.getMass(1, edge) > width)
        if len(sides) != len(shell) or set(uses.values()) - {2}:
            raise request.complaint("has loose faces that cannot be sewn into solids. Export it as solids, in STEP")
        gmsh.write(file)
        model.remove()
        model.setCurrent(home)
    occ.remove([(2, face) for face in loose], recursive=True)
    sewn = [solid for file in files for _, solid in occ.importShapes(file)]
    occ.synchronize()
    return sewn


def _closed_shells(model: Any, faces: list[int], width: float) -> Iterator[list[int]]:
    """Runs of faces in the file's order in which each edge meets another, so that touching solids stay apart."""
    shell, unmatched = [], np.zeros((0, 4))
    for face in faces:
        shell.append(face)
        for _, edge in model.getBoundary([(2, face)], False, False):
            if (length := model.occ.getMass(1, abs(edge))) > width:
                mark = np.array([*model.occ.getCenterOfMass(1, abs(edge)), length])
                twins = np.flatnonzero(np.abs(unmatched - mark).max(axis=1) < 10 * width)
                unmatched = np.delete(unmatched, twins[0], axis=0) if len(twins) else np.vstack([unmatched, mark])
        if not len(unmatched):
            yield shell
            shell = []
