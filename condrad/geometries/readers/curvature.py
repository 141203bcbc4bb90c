"""Making cells small enough for the curves of a geometry, in a way that always ends."""

import math
from typing import Any

import numpy as np

_CELLS_TO_A_CIRCLE = 12
_EVENLY_CURVED = ("Plane", "Cylinder", "Sphere")
_SAMPLES = 49
"""Along a curve, to see how far it turns."""
_SHARPEST = 4
"""How many times smaller than anything else asks for the cells may get at the tip of a cone."""
_MOST_TRIANGLES = 50_000
"""That the rule may ask for on a script's surfaces. The volume between so many takes tens of seconds to mesh."""


def follow_curvature(gmsh: Any, is_script: bool) -> None:
    """Gmsh's own rule never finishes where curvature has no bound, so it is given a smallest size.

    Where that would override a script's size field, or Gmsh's curvature is unsound, only the edges' turning counts.
    A script keeps its own sizes where the rule would swamp them, as along a thin wire.
    """
    model, option = gmsh.model, gmsh.option
    kinds = {model.getType(*surface) for surface in model.getEntities(2)}
    if option.getNumber("Mesh.MeshSizeFromCurvature") or (is_script and _triangles(model) > _MOST_TRIANGLES):
        return
    # Outside OpenCASCADE curvature is taken by differences, whose noise can keep Gmsh for ever on a single arc.
    is_exact = {*model.getEntities(1), *model.getEntities(2)} <= set(model.occ.getEntities())
    if not (is_exact and kinds.issubset(_EVENLY_CURVED)):
        usual = float(np.linalg.norm(np.ptp(np.reshape(model.getBoundingBox(-1, -1), (2, 3)), axis=0))) / 10  # Gmsh's.
        asked = _sizes_at_ends(model, usual)
        if not is_exact or len(model.mesh.field.list()):
            fewest = max(option.getNumber("Mesh.MinimumCircleNodes"), _CELLS_TO_A_CIRCLE + 1)
            option.setNumber("Mesh.MinimumCircleNodes", fewest)
            for point, size in asked.items():
                model.mesh.setSize([(0, point)], size)
            return
        sizes = [usual, *asked.values(), *filter(None, model.mesh.getSizes(model.getEntities(0)))]
        option.setNumber("Mesh.MeshSizeMin", option.getNumber("Mesh.MeshSizeMin") or min(sizes) / _SHARPEST)
    option.setNumber("Mesh.MeshSizeFromCurvature", _CELLS_TO_A_CIRCLE)


def _triangles(model: Any) -> float:
    """About how many the rule asks for, from the curvature in the middle of each surface of OpenCASCADE's."""
    total = 0.0
    for surface in set(model.occ.getEntities(2)) & set(model.getEntities(2)):
        curvature = model.getCurvature(*surface, np.mean(model.getParametrizationBounds(*surface), axis=0))[0]
        if curvature:
            total += model.occ.getMass(*surface) * (curvature * _CELLS_TO_A_CIRCLE / (2 * math.pi)) ** 2
    return total * 4 / math.sqrt(3)


def _sizes_at_ends(model: Any, usual: float) -> dict[int, float]:
    """The points of curved edges at which the cells must be smaller than they would be."""
    sizes: dict[int, float] = {}
    for curve in model.getEntities(1):
        if model.getType(*curve) in ("Line", "Discrete curve", "Unknown"):
            continue
        (first,), (last,) = model.getParametrizationBounds(*curve)
        chords = np.diff(np.reshape(model.getValue(*curve, np.linspace(first, last, _SAMPLES)), (-1, 3)), axis=0)
        lengths = np.linalg.norm(chords, axis=1)
        if lengths.min() <= 1e-9 * usual:
            continue
        cosines = (chords[1:] * chords[:-1]).sum(axis=1) / (lengths[1:] * lengths[:-1])
        cells = _CELLS_TO_A_CIRCLE * np.arccos(cosines.clip(-1, 1)).sum() / (2 * math.pi)
        for point in model.getAdjacencies(*curve)[1] if cells > 1 else ():
            if lengths.sum() / cells < sizes.get(point, model.mesh.getSizes([(0, point)])[0] or usual):
                sizes[point] = lengths.sum() / cells
    return sizes
