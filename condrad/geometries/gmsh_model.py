"""A Gmsh model that cleans up after itself, and its elements as arrays."""

import atexit
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np

from condrad.arrays import Floats, Integers
from condrad.environment import keeping_signal_handlers
from condrad.errors import ComputationError, CondradError
from condrad.geometries.mesh import coordinate_element

SHAPES = {
    "Line": "interval",
    "Triangle": "triangle",
    "Quadrilateral": "quadrilateral",
    "Tetrahedron": "tetrahedron",
    "Hexahedron": "hexahedron",
}
_LIBRARIES = "libglu1-mesa libgl1 libopengl0 libxrender1 libxcursor1 libxft2 libxinerama1 libgomp1"


def _started() -> Any:
    try:
        import gmsh
    except (ImportError, OSError) as error:
        cure = f"On Debian or Ubuntu, run: sudo apt-get install {_LIBRARIES}"
        raise ComputationError(f"Gmsh does not load: {error}. {cure}") from None
    if not gmsh.isInitialized():
        with keeping_signal_handlers():
            gmsh.initialize([], readConfigFiles=False, interruptible=False)
        atexit.register(lambda: gmsh.isInitialized() and gmsh.finalize())
    return gmsh


@contextmanager
def gmsh_model(options: Mapping[str, float] | None = None) -> Iterator[Any]:
    """Yields the gmsh module on an empty model. The `options` hold until it is left."""
    gmsh = _started()
    options = {"General.Terminal": 0, "General.AbortOnError": 2, **(options or {})}
    earlier = {name: gmsh.option.getNumber(name) for name in options}
    for name, value in options.items():
        gmsh.option.setNumber(name, value)
    gmsh.model.add("condrad")
    try:
        yield gmsh
    except CondradError:
        raise
    except Exception as error:
        if type(error) is not Exception:  # Gmsh raises nothing more specific.
            raise
        raise ComputationError(f"Gmsh could not make the mesh: {error}") from None
    finally:
        gmsh.model.remove()
        for name, value in earlier.items():
            gmsh.option.setNumber(name, value)


def points_by_tag(gmsh: Any) -> Floats:
    """Coordinates, in rows that the nodes' tags index."""
    tags, coordinates, _ = gmsh.model.mesh.getNodes(returnParametricCoord=False)
    points = np.zeros((int(tags.max(initial=0)) + 1, 3))
    points[tags] = coordinates.reshape(-1, 3)
    return points


@cache
def element_layout(element_type: int) -> tuple[str, int, Integers]:
    """The shape and order of a complete Gmsh element, and the permutation of its nodes into the order of Basix."""
    name, dimension, order, _, reference, _ = _started().model.mesh.getElementProperties(element_type)
    shape = SHAPES[name.split()[0]]
    reference = reference.reshape(-1, dimension)
    if reference.min() < -0.5:
        reference = (reference + 1) / 2
    wanted = coordinate_element(shape, order).points
    return shape, order, np.abs(wanted[:, None] - reference).sum(axis=2).argmin(axis=1)


def cells_of(gmsh: Any, dimension: int, entity: int) -> Integers:
    """The node tags of an entity whose elements are of one type."""
    (element_type,), (tags,), (nodes,) = gmsh.model.mesh.getElements(dimension, entity)
    return nodes.astype(np.int64).reshape(len(tags), -1)[:, element_layout(int(element_type))[2]]
