"""The mesh of the user's own geometry, made in a process of its own so that no file can crash or hang a run."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path

from condrad.cases.case import Case
from condrad.cases.problem import Problem
from condrad.cases.rigs.own_geometry import GEOMETRY_SUFFIXES, OwnGeometry
from condrad.errors import KeyedError
from condrad.files import decode, read_bytes
from condrad.geometries.mesh import Mesh
from condrad.geometries.readers.abaqus import read_abaqus
from condrad.geometries.readers.cells import Drawing
from condrad.geometries.readers.comsol import read_mphtxt
from condrad.geometries.readers.exodus import read_exodus
from condrad.geometries.readers.gmsh_files import list_geometry, mesh_geometry, read_msh
from condrad.geometries.readers.groups import check_drawing, tagged_mesh
from condrad.geometries.readers.isolation import CrashError, OvertimeError, isolated
from condrad.geometries.readers.listing import Listing, of_drawing
from condrad.geometries.readers.meshio_files import read_with_meshio
from condrad.geometries.readers.request import Request, TooLargeError
from condrad.geometries.readers.unv import read_unv
from condrad.geometries.readers.xdmf import read_xdmf
from condrad.geometries.resolution import element_degree
from condrad.geometries.size_limit import MOST_CELLS_FOR_ORDINATES, check_size, estimated_unknowns

_LARGEST_SCRIPT_BYTES = 200_000_000
_LARGEST_KEPT_BYTES = 20_000_000
_READERS = {
    **dict.fromkeys(GEOMETRY_SUFFIXES, mesh_geometry),
    **dict.fromkeys((".e", ".exo", ".ex2", ".exii", ".g", ".gen"), read_exodus),
    **dict.fromkeys((".xdmf", ".xmf"), read_xdmf),
    **{".msh": read_msh, ".inp": read_abaqus, ".unv": read_unv, ".mphtxt": read_mphtxt},
}
_UNREADABLE = {
    **dict.fromkeys((".mph", ".mphbin"), "In COMSOL, export the Mesh node as .mphtxt"),
    **dict.fromkeys((".sldprt", ".sldasm", ".ipt", ".x_t", ".x_b", ".sat", ".fcstd", ".f3d"), "Export it as STEP"),
    ".cae": "In Abaqus/CAE, write the job's .inp",
}


def mesh(case: Case, rig: OwnGeometry, problem: Problem) -> Mesh:
    """The cases of a sweep get the very same mesh, for as long as its file is unchanged."""
    request = request_of(case, rig, problem)
    try:
        stamp = _stamp(request.path)
        with _explained(request, rig):
            return (_kept_mesh if stamp else _kept_mesh.__wrapped__)(request, rig.meshing_time_limit, stamp)
    except TooLargeError as error:
        key = (
            "solver.refinement"
            if case.solver.refinement > 1
            else "rig.element_size"
            if rig.element_size
            else "rig.file"
        )
        check_size(case, problem, error.args[0], key)
        raise


def listing(rig: OwnGeometry) -> list[str]:
    """A table of the groups of the rig's file, whatever else the rig lacks or has wrong."""
    if not rig.file or not Path(rig.file).is_file():
        return []
    # The names only choose among a file's arrays of tags and spellings, so their uses do not matter.
    request = Request(Path(rig.file).absolute(), unit=rig.mesh_unit, sources=(*rig.regions, *rig.sources, *rig.walls))
    with _explained(request, rig):
        return isolated(rig.meshing_time_limit, requested_listing, request).lines(request.path.name)


@contextmanager
def _explained(request: Request, rig: OwnGeometry) -> Iterator[None]:
    try:
        yield
    except OvertimeError:
        problem_text = f"{request.path.name} gave no mesh within {rig.meshing_time_limit:g} s"
        cure = "look for a loop without end or for tiny cells in it, or raise this limit"
        raise KeyedError("rig.meshing_time_limit", f"{problem_text}; {cure}") from None
    except CrashError as error:
        is_script = request.path.suffix.lower() == ".geo"
        cure = "Try it in Gmsh, and remove any Exit" if is_script else "It is damaged or too large; export it again"
        raise request.complaint(f"stopped its reader ({error}). {cure}") from None


def request_of(case: Case, rig: OwnGeometry, problem: Problem) -> Request:
    path = Path(rig.file).absolute()
    if not rig.is_meshed_here and (rig.element_size or case.solver.refinement != 1):
        key = "rig.element_size" if rig.element_size else "solver.refinement"
        raise KeyedError(key, f"{path.name} is meshed already, so this has no effect; raise solver.degree instead")
    most = case.solver.max_unknowns / estimated_unknowns(case, problem, 1)
    return Request(
        path=path,
        dimension=rig.dimension,
        axisymmetric=rig.axisymmetric,
        unit=rig.mesh_unit,
        regions=tuple((name, f"rig.regions.{name}" if name in rig.regions else "sample") for name in problem.regions),
        walls=tuple(problem.walls),
        sources=tuple(problem.sources),
        farthest_probe=max(abs(x) for probe in problem.probes.values() for x in probe.position),
        element_size=rig.element_size,
        refinement=case.solver.refinement,
        order=min(max(element_degree(case), 2), 3 if rig.dimension == 3 else 4),
        most_vertices=min(most, MOST_CELLS_FOR_ORDINATES)
        if problem.radiation == "discrete-ordinates" and rig.dimension == 1
        else most,
    )


def _stamp(path: Path) -> tuple[int, int] | None:
    """What changes when the mesh does. None for a large file, and for one that may read others."""
    if path.suffix.lower() == ".geo":
        script = decode(read_bytes(path, _LARGEST_SCRIPT_BYTES))[0]
        return None if re.search(r"\b(Include|Merge|ShapeFromFile|ListFromFile)", script) else (hash(script), 0)
    status = path.stat()
    small = status.st_size < _LARGEST_KEPT_BYTES and path.suffix.lower() not in (".xdmf", ".xmf")
    if small and path.suffix.lower() == ".inp" and re.search(r"(?i),\s*INP\w*\s*=", decode(path.read_bytes())[0]):
        return None
    return (status.st_mtime_ns, status.st_size) if small else None


@lru_cache(maxsize=2)
def _kept_mesh(request: Request, seconds: float, stamp: object) -> Mesh:
    return isolated(seconds, requested_mesh, request)


def requested_mesh(request: Request) -> Mesh:
    """The work itself, in the process that calls it."""
    return tagged_mesh(_read(request), request)


def requested_listing(request: Request) -> Listing:
    if request.path.suffix.lower() in GEOMETRY_SUFFIXES:
        return list_geometry(request)
    check_drawing(drawing := _read(request), request)
    return of_drawing(drawing, drawing.metres or (request.metres if request.unit else None))


def _read(request: Request) -> Drawing:
    suffix = request.path.suffix.lower()
    if suffix in _UNREADABLE:
        raise request.complaint(f"is in a format that only its own program reads. {_UNREADABLE[suffix]}")
    try:
        return _READERS.get(suffix, read_with_meshio)(request)
    except OSError as error:
        cure = "Check the file and the temporary directory"
        raise request.complaint(f"cannot be read: {error.strerror}. {cure}") from None
