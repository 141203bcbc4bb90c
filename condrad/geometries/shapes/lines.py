"""Meshes of one dimension."""

from collections.abc import Sequence
from itertools import pairwise

from condrad.geometries.gmsh_model import cells_of, gmsh_model, points_by_tag
from condrad.geometries.mesh import Mesh
from condrad.geometries.shapes.grading import Span


def line(spans: Sequence[Span]) -> Mesh:
    """Spans that follow each other. Gmsh lays out each one evenly, and its nodes then move to the graded edges."""
    with gmsh_model() as gmsh:
        geo = gmsh.model.geo
        ends = [geo.addPoint(number, 0, 0) for number in range(len(spans) + 1)]
        curves = [geo.addLine(*pair) for pair in pairwise(ends)]
        for curve, span in zip(curves, spans, strict=True):
            geo.mesh.setTransfiniteCurve(curve, len(span.edges))
        geo.synchronize()
        gmsh.model.mesh.generate(1)
        points = points_by_tag(gmsh)[:, :1]
        blocks = [(span.region, cells_of(gmsh, 1, curve)) for curve, span in zip(curves, spans, strict=True)]
    for (_, cells), span in zip(blocks, spans, strict=True):
        points[cells, 0] = list(pairwise(span.edges))
    return Mesh.sorted_by_region(points, "interval", 1, blocks)
