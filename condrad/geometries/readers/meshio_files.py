"""Reading the formats of meshio, whose groups are named sets or numbered tags."""

import contextlib
import io
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from condrad.arrays import Integers
from condrad.geometries.readers.cells import Drawing, Elements
from condrad.geometries.readers.node_orders import VTK, laid_out
from condrad.geometries.readers.request import Request

_SHAPES = {"vertex": "point", "line": "interval", "quad": "quadrilateral", "tetra": "tetrahedron", "wedge": "prism"}
_NO_GROUPS = ("gmsh:geometrical", "gmsh:bounding_entities", "gmsh:dim_tags", "vtkOriginalCellIds", "med:num")
_MOST_TAGS = 1000


def _elements(request: Request, kind: str, nodes: Integers, sets: Mapping[str, Integers]) -> Iterator[Elements]:
    """Of a `kind` as meshio names it."""
    family = kind.rstrip("0123456789")
    shape = _SHAPES.get(family, family)
    if nodes.ndim != 2 or (shape, nodes.shape[1]) not in VTK:
        cure = "Export linear or quadratic elements, or save it as .msh"
        raise request.complaint(f"has elements of the kind {kind}, which are not supported. {cure}")
    return laid_out(VTK, shape, nodes, sets)


def read_with_meshio(request: Request) -> Drawing:
    import meshio

    said = io.StringIO()
    try:
        with contextlib.redirect_stdout(said), contextlib.redirect_stderr(said):
            mesh = meshio.read(request.path)
    except ModuleNotFoundError as error:
        raise request.complaint(f"needs a further package to be read. Run: pip install {error.name}") from None
    except (Exception, SystemExit) as error:  # meshio exits when none of its readers succeeds.
        reason = said.getvalue() if isinstance(error, SystemExit) else str(error) or type(error).__name__
        reason = " ".join(reason.replace(str(request.path), request.path.name).split())[:200]
        cure = "Export it again, as .msh, .inp, .med, .xdmf or .vtu"
        raise request.complaint(f"cannot be read as a mesh ({reason}). {cure}") from None
    elements: list[Elements] = []
    tags = _tags(mesh, request)
    for number, block in enumerate(mesh.cells):
        sets = {
            name: np.asarray(rows[number], dtype=int)
            for name, rows in mesh.cell_sets.items()
            if name not in _NO_GROUPS and number < len(rows) and rows[number] is not None
        }
        for tag in np.unique(tags[number]).tolist() if tags else ():
            for name in _names(mesh, tag, block.dim):
                sets[name] = np.append(sets.get(name, []), np.flatnonzero(tags[number] == tag)).astype(int)
        elements += _elements(request, block.type, np.asarray(block.data), sets)
    node_sets = {name: np.asarray(rows, dtype=int) for name, rows in mesh.point_sets.items()}
    for tag, names in getattr(mesh, "point_tags", {}).items():
        for name in names:
            tagged = np.flatnonzero(mesh.point_data.get("point_tags") == tag)
            node_sets[name] = np.append(node_sets.get(name, []), tagged).astype(int)
    return Drawing(np.asarray(mesh.points, dtype=float), elements, node_sets, automatic=frozenset(["0"]))


def _names(mesh: Any, tag: int, dimension: int) -> list[str]:
    """A MED family's groups, the name that Gmsh gave the tag, or its number."""
    if families := getattr(mesh, "cell_tags", None):
        return list(families.get(tag, []))
    named = [name for name, value in mesh.field_data.items() if np.ravel(value).tolist() == [tag, dimension]]
    return named or [str(tag)]


def _tags(mesh: Any, request: Request) -> list[Integers]:
    """Of the arrays of whole numbers on the cells, the one that has most of the names that the case uses."""
    wanted = request.names
    candidates = {}
    for key, arrays in mesh.cell_data.items():
        whole = all(np.size(a) == len(a) and a.dtype.kind in "iuf" and (a % 1 == 0).all() for a in arrays)
        if whole and key not in _NO_GROUPS and len(np.unique(np.concatenate(arrays, axis=None))) <= _MOST_TAGS:
            candidates[key] = [np.ravel(array).astype(int) for array in arrays]

    def matches(key: str) -> int:
        pairs = zip(mesh.cells, candidates[key], strict=True)
        return len(
            wanted & {n for block, tags in pairs for tag in set(tags.tolist()) for n in _names(mesh, tag, block.dim)}
        )

    scores = {key: matches(key) for key in candidates}
    best = [key for key, score in scores.items() if score == max(scores.values())]
    for other in best[1:]:
        if scores[other] and not all(map(np.array_equal, candidates[best[0]], candidates[other])):
            raise request.complaint(f"has two arrays that could be its groups, {best[0]} and {other}. Remove one")
    return candidates[best[0]] if best else []
