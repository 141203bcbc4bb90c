"""From the groups of a user's mesh to regions and walls."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from condrad.arrays import Floats, Integers
from condrad.errors import KeyedError, suggest
from condrad.geometries.cell_maps import face_vertices, row_numbers
from condrad.geometries.mesh import Mesh
from condrad.geometries.readers.cells import Drawing, Elements, as_cells, grouped
from condrad.geometries.readers.request import KINDS, Request, TooLargeError
from condrad.geometries.readers.soundness import check_cells, check_joined, place

_ROUND_OFF = 1e-7
_BODY, _BOUNDARY = "sample", "outer"


def check_drawing(drawing: Drawing, request: Request) -> None:
    request.check_dimension(max((block.dimension for block in drawing.elements), default=0))
    used = [*(block.nodes for block in drawing.elements), *drawing.node_sets.values()]
    if any(nodes.size and (nodes.min() < 0 or nodes.max() >= len(drawing.points)) for nodes in used):
        raise request.complaint("has elements whose nodes are missing. Export it again")


def tagged_mesh(drawing: Drawing, request: Request) -> Mesh:
    """In metres, checked against all that the case says of it."""
    request = replace(request, own_metres=drawing.metres)
    check_drawing(drawing, request)
    if drawing.axisymmetric and not request.axisymmetric:
        problem = f"{request.path.name} has axisymmetric elements ({drawing.axisymmetric}), which are no plane body"
        raise KeyedError("rig.axisymmetric", f"{problem}; set this key to true")
    blocks = _merged([block for block in drawing.elements if block.dimension == request.dimension])
    names = frozenset[str]().union(*(block.groups for block in blocks))
    if len(names) == 1 and min(names).lstrip("-").isdecimal():  # Many formats cannot leave a cell without a tag.
        drawing = replace(drawing, automatic=drawing.automatic | names)
    if (vertices := len(np.unique(np.concatenate([b.vertices for b in blocks], axis=None)))) > request.most_vertices:
        raise TooLargeError(vertices)
    points = _coordinates(drawing.points, np.concatenate([block.nodes for block in blocks], axis=None), request)
    regions = _regions(drawing, blocks, points, request)
    points, shape, order, cells = as_cells(points, blocks)
    order_of_blocks = [n for name, _ in request.regions for n, own in enumerate(regions) if own == name]
    named = [(regions[n], cells[n]) for n in order_of_blocks]
    mesh = Mesh.sorted_by_region(points, shape, order, named)
    owners = np.repeat(order_of_blocks, [len(part) for _, part in named])
    subsets = {
        name: np.flatnonzero(np.isin(owners, _heated(name, drawing, blocks, request)))
        for name in request.sources
        if name not in mesh.regions
    }
    # The same cells with the file's numbers for their nodes, by which it names its walls.
    as_filed = replace(mesh, points=points, cells=np.concatenate([part for _, part in named]))
    check_cells(mesh, request)
    faces = face_vertices(as_filed)
    numbers = row_numbers(faces)
    uses = np.bincount(numbers)[numbers]
    if uses.max() > 2:
        where = place(points[faces[uses.argmax()]])
        raise request.complaint(f"has cells that overlap near {where}: three share a face. Mesh it again")
    check_joined(mesh, np.flatnonzero(uses == 1), request)
    has_rest = _BOUNDARY in request.walls and _boundary_is_free(drawing, blocks, request)
    walls = {
        name: _wall(name, drawing, faces, uses == 1, points, request)
        for name in request.walls
        if not (has_rest and name == _BOUNDARY)
    }
    if has_rest:
        walls[_BOUNDARY] = _rest(list(walls.values()), faces, uses == 1, points, request)
    for first, second in combinations(walls, 2):
        if len(shared := np.intersect1d(walls[first], walls[second])):
            where = f"it shares faces with the wall '{first}', near {place(points[faces[shared[0]]])}"
            raise KeyedError(f"rig.walls.{second}", f"{where}; put each face in one wall, with all its conditions")
    count = len(mesh.facet_vertices)
    walls = {name: np.column_stack(np.divmod(walls[name], count)) for name in request.walls}
    return replace(mesh, walls=walls, subsets=subsets)


def _merged(blocks: Sequence[Elements]) -> list[Elements]:
    """Some formats repeat an element for each group that it is in."""
    merged: list[Elements] = []
    for kind in dict.fromkeys((block.shape, block.nodes.shape[1]) for block in blocks):
        alike = [block for block in blocks if (block.shape, block.nodes.shape[1]) == kind]
        numbers = row_numbers(np.concatenate([block.vertices for block in alike]))
        _, firsts = np.unique(numbers, return_index=True)
        places = np.argsort(np.argsort(firsts))[numbers]
        sets: dict[str, list[Integers]] = {}
        for block, rows in zip(alike, np.split(places, np.cumsum([len(b.nodes) for b in alike])[:-1]), strict=True):
            for name in sorted(block.groups):
                sets.setdefault(name, []).append(rows)
        nodes = np.concatenate([block.nodes for block in alike])[np.sort(firsts)]
        members = {name: np.concatenate(rows) for name, rows in sets.items()}
        merged += grouped(alike[0].shape, alike[0].order, alike[0].reference, nodes, members)
    return merged


def _coordinates(points: Floats, used: Integers, request: Request) -> Floats:
    own, dimension = points[used], request.dimension
    if not np.isfinite(own).all():
        raise request.complaint("has coordinates that are not numbers. Export it again")
    spans = np.ptp(own, axis=0)
    if points.shape[1] < dimension or spans[dimension:].max(initial=0.0) > _ROUND_OFF * spans.max():
        where = ("lie along the x axis", "lie in the xy plane", "have three coordinates")[dimension - 1]
        cure = "Turn it, or check rig.dimension; Gmsh saves only the cells that are in a physical group"
        raise request.complaint(f"is {dimension}D, so it must {where}, but it does not. {cure}")
    request.check_unit(own[:, :dimension])
    scaled = request.metres * points[:, :dimension]
    if request.axisymmetric:
        if (least := own[:, 0].min()) < -_ROUND_OFF * spans.max():
            cure = "keep the half with x >= 0, with the axis along y"
            raise KeyedError(
                "rig.axisymmetric", f"x is the radius, but {request.path.name} reaches x = {least:g}; {cure}"
            )
        scaled[:, 0] = np.maximum(scaled[:, 0], 0.0)
    return scaled


def _missing(key: str, name: str, dimension: int, drawing: Drawing, request: Request) -> KeyedError:
    kinds = {group: block.dimension for block in drawing.elements for group in block.groups}
    wanted = f"{request.path.name} has no group of {KINDS[dimension]} named '{name}'"
    if name in kinds:
        return KeyedError(key, f"{wanted}; that one holds {KINDS[kinds[name]]}. Name a group of {KINDS[dimension]}")
    known = {group for block in drawing.elements if block.dimension == dimension for group in block.groups}
    known |= set(drawing.node_sets) if dimension < request.dimension else set()
    if not known:
        whole = (
            f"Call the whole body '{_BODY}'" if dimension == request.dimension else f"Call its boundary '{_BOUNDARY}'"
        )
        return KeyedError(key, f"{wanted}, nor any other. {whole}, or add a physical group or a set of that name")
    return KeyedError(key, f"{wanted}. {suggest(name, sorted(known)[:200])[:400]} `condrad check` lists them all")


def _body_is_free(drawing: Drawing, blocks: Sequence[Elements], request: Request) -> bool:
    """Whether no group is called `sample`, and some cells are in none that the user made or gave a material."""
    unnamed = (drawing.automatic | set(request.sources)) - dict(request.regions).keys()
    return all(_BODY not in block.groups for block in blocks) and any(block.groups <= unnamed for block in blocks)


def _boundary_is_free(drawing: Drawing, blocks: Sequence[Elements], request: Request) -> bool:
    """Whether `outer` can mean nothing but the rest of the boundary, and is no slip for one of the file's walls."""
    known = {name for block in drawing.elements if block.dimension == request.dimension - 1 for name in block.groups}
    known |= set(drawing.node_sets)
    unused = known - drawing.automatic - set(request.walls)
    if _BOUNDARY in known or any(name.lower().startswith("out") for name in unused):
        return False
    return not unused or any(block.groups <= drawing.automatic for block in blocks)


def _rest(walls: list[Integers], faces: Integers, outer: Integers, points: Floats, request: Request) -> Integers:
    """The outer faces that are in none of the `walls`. The axis of an axisymmetric body is no boundary."""
    found = np.setdiff1d(np.flatnonzero(outer), np.concatenate([np.zeros(0, dtype=int), *walls]))
    if request.axisymmetric:
        radii = points[faces[found], 0].max(axis=1)
        found = found[radii > _ROUND_OFF * points[faces, 0].max()]
    if not len(found):
        raise KeyedError(f"rig.walls.{_BOUNDARY}", "the other walls leave it no face; remove it")
    return found


def _heated(name: str, drawing: Drawing, blocks: Sequence[Elements], request: Request) -> list[int]:
    """The blocks of a source's group."""
    if found := [number for number, block in enumerate(blocks) if name in block.groups]:
        return found
    error = _missing(f"rig.sources.{name}", name, request.dimension, drawing, request)
    if any(name in block.groups for block in drawing.elements):
        raise KeyedError(error.key, f"{error.problem}; to heat a wall, give it a flux")
    raise error


def _regions(drawing: Drawing, blocks: Sequence[Elements], points: Floats, request: Request) -> list[str]:
    """The region of each block. Further groups of its cells, which have no material, do no harm."""
    keys = dict(request.regions)
    fills = _BODY in keys and _body_is_free(drawing, blocks, request)
    for name, key in keys.items():
        if not any(name in block.groups for block in blocks) and not (fills and name == _BODY):
            raise _missing(key, name, request.dimension, drawing, request)
    regions = []
    for block in blocks:
        own = sorted(block.groups & keys.keys())
        # Beside other materials, a named group without one has more likely been forgotten.
        if fills and not own and (len(keys) == 1 or block.groups <= drawing.automatic | set(request.sources)):
            own = [_BODY]
        cells = f"{len(block.nodes):,} cells near {place(points[block.nodes[0]])}"
        if len(own) > 1:
            raise request.complaint(f"has {cells} in both '{own[0]}' and '{own[1]}'. Put each cell in one region")
        if not own and block.groups:
            name = min(block.groups, key=lambda name: (sum(len(b.nodes) for b in blocks if name in b.groups), name))
            problem = f"the region '{name}' of {request.path.name} has no material; add it here"
            raise KeyedError("rig.regions", f"{problem}, with its conductivity and volumetric_heat_capacity")
        if not own:
            raise request.complaint(f"has {cells} that are in no group. Put them in one, and give it a material")
        regions.append(own[0])
    return regions


def _wall(name: str, drawing: Drawing, faces: Integers, outer: Integers, points: Floats, request: Request) -> Integers:
    """The rows of `faces` that a group of faces names, or else the outer ones within a set of nodes."""
    key, inside = f"rig.walls.{name}", "For a face between two regions use rig.contacts"
    blocks = [block for block in drawing.elements if block.dimension == request.dimension - 1 and name in block.groups]
    if not blocks:
        if name not in drawing.node_sets:
            raise _missing(key, name, request.dimension - 1, drawing, request)
        found = np.flatnonzero(outer & np.isin(faces, drawing.node_sets[name]).all(axis=1))
        if not len(found):
            raise KeyedError(key, f"its nodes span no face on the outer boundary of the mesh. {inside}")
        return found
    candidates, walls = np.flatnonzero(outer), []
    for block in blocks:
        vertices = block.nodes if block.shape == "point" else block.vertices
        # A quadrilateral may have been cut along either diagonal.
        choices = list(combinations(range(vertices.shape[1]), faces.shape[1]))
        pieces = vertices[:, np.array(choices, dtype=int).reshape(-1, faces.shape[1])].reshape(-1, faces.shape[1])
        own, named = np.split(row_numbers(np.concatenate([faces[candidates], pieces])), [len(candidates)])
        if not (is_outer := np.isin(named, own).reshape(len(vertices), -1).any(axis=1)).all():
            where = place(points[vertices[is_outer.argmin()]])
            raise KeyedError(
                key, f"it is not on the outer boundary of the mesh near {where}; keep it to that. {inside}"
            )
        walls.append(candidates[np.isin(own, named)])
    return np.unique(np.concatenate(walls))
