"""The separate pieces of a mesh."""

import numpy as np

from condrad.arrays import Integers
from condrad.geometries.mesh import Mesh


def piece_numbers(mesh: Mesh) -> Integers:
    """For each cell, a number that it shares with just those cells to which shared nodes lead."""
    cells, roots = np.asarray(mesh.cells), np.arange(len(mesh.points))
    while ((own := roots[cells]) != own[:, :1]).any():
        np.minimum.at(roots, own, own.min(axis=1, keepdims=True))
        while ((above := roots[roots]) != roots).any():
            roots = above
    return own[:, 0]
