"""Reading a .msh, and meshing a .geo or CAD. These may set any option of Gmsh, or crash it: use `isolated`."""

import math
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from condrad.arrays import Floats
from condrad.errors import CondradError, KeyedError
from condrad.files import decode
from condrad.geometries.gmsh_model import SHAPES, gmsh_model, points_by_tag
from condrad.geometries.readers.cad import open_cad
from condrad.geometries.readers.cells import Drawing, Elements
from condrad.geometries.readers.curvature import follow_curvature
from condrad.geometries.readers.listing import Listing, of_model
from condrad.geometries.readers.request import KINDS, Request, TooLargeError

_SHAPES = SHAPES | {"Prism": "prism", "Pyramid": "pyramid"}
_PYRAMID = 7


@contextmanager
def _failing(request: Request, problem: str, cure: str) -> Iterator[None]:
    try:
        yield
    except CondradError:
        raise
    except Exception as error:  # Gmsh raises nothing more specific.
        # Gmsh quotes the single byte that it stumbled on, which may be half a character.
        said = error.object.decode(errors="replace") if isinstance(error, UnicodeDecodeError) else str(error)
        said = re.sub(r"'[^']*/([^'/]*)'", r"'\1'", "".join(c if c.isprintable() else " " for c in said))[:300]
        raise request.complaint(f"{problem}: {said}. {cure}") from None


def read_msh(request: Request) -> Drawing:
    """Gmsh runs whatever it does not know for a mesh, and any .opt file beside it, so it is given a checked copy."""
    content = request.path.read_bytes()
    if not re.match(rb"\$MeshFormat\s+\S+\s+1\s", content):
        content = (decode(content)[0].strip() + "\n").encode()
    header = re.match(rb"\$MeshFormat\s+(\d)", content)
    if header is None:
        cure = "Save it from Gmsh in format 4.1 or 2.2; if it is a script, name it .geo"
        raise request.complaint(f"is not a Gmsh mesh, which begins with $MeshFormat. {cure}")
    if b"$EndElements" not in content:
        raise request.complaint("is cut short, or was saved before meshing: it has no $EndElements. Save it again")
    # In format 2 each element has its own physical tag, and other programs leave the elementary one at zero.
    by_physical = header[1] == b"2"
    with tempfile.TemporaryDirectory() as scratch, gmsh_model({"Mesh.SwitchElementTags": by_physical}) as gmsh:
        (copy := Path(scratch, request.path.name)).with_suffix(".msh").write_bytes(content)
        with _failing(request, "cannot be read", "Save it again from Gmsh"):
            gmsh.merge(str(copy.with_suffix(".msh")))
            return _drawing(gmsh, by_physical)


@contextmanager
def _opened(request: Request) -> Iterator[tuple[Any, Drawing]]:
    """Gmsh with the model of a script or a CAD file, and a drawing without a mesh that says what else is known."""
    with (
        tempfile.TemporaryDirectory() as scratch,
        gmsh_model() as gmsh,
    ):
        if request.path.suffix.lower() == ".geo":
            with _failing(request, "is not a script that Gmsh can run", "Open it in Gmsh to mend it"):
                gmsh.merge(str(_in_utf8(request.path, Path(scratch))))
            facts = Drawing(np.zeros((0, 3)), [])
        else:
            with _failing(request, "cannot be read", "Export it again, as solids in STEP"):
                facts = open_cad(gmsh, request, Path(scratch))
        gmsh.option.setNumber("General.AbortOnError", 2)
        yield gmsh, facts


def list_geometry(request: Request) -> Listing:
    """Without meshing it."""
    with _opened(request) as (gmsh, facts), _failing(request, "cannot be read", "Open it in Gmsh to mend it"):
        return of_model(gmsh.model, facts.metres or (request.metres if request.unit else None))


def mesh_geometry(request: Request) -> Drawing:
    cure = "Open it in Gmsh to mend it, or lower rig.element_size"
    with _opened(request) as (gmsh, facts), _failing(request, "could not be meshed", cure):
        request = replace(request, own_metres=facts.metres)
        request.check_dimension(max((dimension for dimension, _ in gmsh.model.getEntities()), default=0))
        request.check_unit(np.reshape(gmsh.model.getBoundingBox(-1, -1), (2, 3)))
        is_script = request.path.suffix.lower() == ".geo"
        if not (is_script and "FromCurvature" in decode(request.path.read_bytes())[0]):
            follow_curvature(gmsh, is_script)
        _generate(gmsh, request)
        drawing = _drawing(gmsh, False)
        for _, entity in gmsh.model.getEntities(request.dimension):
            if not len(gmsh.model.mesh.getElementTypes(request.dimension, entity)):
                kind = KINDS[request.dimension].removesuffix("s")
                raise request.complaint(f"leaves its {kind} {entity} without cells. Open it in Gmsh to mend it")
        return replace(facts, points=drawing.points, elements=drawing.elements)


def _in_utf8(path: Path, scratch: Path) -> Path:
    """The script, or a copy of it among links to its neighbours if Gmsh could not read its encoding."""
    content = path.read_bytes()
    text = decode(content)[0].encode()
    if text == content.replace(b"\r\n", b"\n") and path.suffix == ".geo" and content.endswith(b"\n"):
        return path
    directory = scratch / path.parent.name
    directory.mkdir(exist_ok=True)
    copy = directory / f"{path.stem}.geo"
    for source, links in ((path.parent, directory), (path.parent.parent, scratch)):
        with suppress(OSError):
            for neighbour in source.iterdir():
                if links / neighbour.name not in (copy, directory):
                    (links / neighbour.name).symlink_to(neighbour)
    copy.write_bytes(text + b"\n")
    return copy


def _generate(gmsh: Any, request: Request) -> None:
    mesh, option = gmsh.model.mesh, gmsh.option
    # A script that meshes itself may have refined or recombined the result.
    if request.element_size or request.refinement != 1 or not len(mesh.getElementTypes(request.dimension)):
        if request.element_size:
            option.setNumber("Mesh.MeshSizeMax", request.element_size / request.metres)
        option.setNumber("Mesh.ElementOrder", 1)
        factor = option.getNumber("Mesh.MeshSizeFactor") / request.refinement
        flexible = option.getNumber("Mesh.FlexibleTransfinite") or (request.refinement > 1 > factor)
        option.setNumber("Mesh.FlexibleTransfinite", 0)  # Gmsh hangs on a graded curve that is left no cells.
        _refuse_a_huge_mesh(gmsh, request, factor)
        if request.refinement > 4:  # Those trials saw nothing of what refinement does to structured parts.
            expected = (
                _vertices(gmsh, request.dimension, factor * request.refinement) * request.refinement**request.dimension
            )
            if expected > 8 * request.most_vertices:
                raise TooLargeError(expected)
        option.setNumber("Mesh.FlexibleTransfinite", flexible)
        _vertices(gmsh, request.dimension, factor)
    if all(mesh.getElementProperties(kind)[2] == 1 for kind in mesh.getElementTypes(request.dimension)):
        if (vertices := len(mesh.getNodes()[0])) > request.most_vertices:
            raise TooLargeError(vertices)
        option.setNumber("Mesh.SecondOrderIncomplete", 0)
        mesh.setOrder(2 if _PYRAMID in mesh.getElementTypes(3) else request.order)
        cells = np.concatenate([np.zeros(0, dtype=int), *mesh.getElements(request.dimension)[1]]).astype(int)
        if request.dimension > 1 and len(cells) and mesh.getElementQualities(cells, "minSJ").min() <= 0:
            with suppress(Exception):  # Cells that stay folded are refused later.
                mesh.optimize("HighOrder")


def _vertices(gmsh: Any, dimension: int, factor: float) -> int:
    gmsh.model.mesh.clear()
    gmsh.option.setNumber("Mesh.MeshSizeFactor", factor)
    gmsh.model.mesh.generate(dimension)
    return len(gmsh.model.mesh.getNodes(returnParametricCoord=False)[0])


def _refuse_a_huge_mesh(gmsh: Any, request: Request, factor: float) -> None:
    """Extrapolate from ever finer trial meshes, for as long as the cells on the curves leave room for doubt."""
    dimension, fewest, earlier, coarser = request.dimension, 0, 0, 2**25
    while (coarser := coarser // 2) > 1:
        try:
            on_curves = _vertices(gmsh, 1, factor * coarser)
            fewest = fewest or on_curves
            if on_curves < 1.5 * fewest:
                coarser //= 4 if coarser > 64 else 1
                continue
            if (on_curves * coarser) ** dimension < request.most_vertices * (1, 4, 8)[dimension - 1]:
                return
            found = _vertices(gmsh, dimension, factor * coarser)
        except Exception:  # A geometry need not be meshable this coarsely.
            earlier = 0
            continue
        if earlier and found > 500:
            expected = found * coarser ** min(math.log2(found / earlier), dimension)
            if expected > 1.5 * request.most_vertices:
                raise TooLargeError(expected)
        earlier = found


def _drawing(gmsh: Any, by_physical: bool) -> Drawing:
    """With `by_physical`, an entity's tag is that of its one group."""
    model, elements = gmsh.model, []
    if (count := len(model.mesh.getNodes(returnParametricCoord=False)[0])) and model.mesh.getMaxNodeTag() > 10 * count:
        model.mesh.renumberNodes()
    for dimension, entity in model.getEntities():
        tags = filter(None, [entity]) if by_physical else map(abs, model.getPhysicalGroupsForEntity(dimension, entity))
        groups = frozenset(model.getPhysicalName(dimension, int(tag)) or str(tag) for tag in tags)
        for kind, numbers, nodes in zip(*model.mesh.getElements(dimension, entity), strict=True):
            if len(numbers):
                rows = nodes.astype(np.int64).reshape(len(numbers), -1)
                elements.append(Elements(*_kind(gmsh, kind), rows, groups))
    return Drawing(points_by_tag(gmsh), elements)


def _kind(gmsh: Any, kind: int) -> tuple[str, int, Floats]:
    """Shape, order, and the nodes in the reference cell of Basix."""
    name, dimension, order, _, reference, _ = gmsh.model.mesh.getElementProperties(kind)
    if dimension == 0:
        return "point", 1, np.zeros((1, 0))
    if (shape := _SHAPES.get(name.split()[0])) is None:
        raise KeyedError("rig.file", f"it has elements of the kind {name}, which are not supported; mesh it without")
    reference = reference.reshape(-1, dimension)
    if shape == "pyramid":
        reference[:, :2] -= reference[:, 2:]
    return shape, order, np.where(reference.min(axis=0) < -0.5, (reference + 1) / 2, reference)
