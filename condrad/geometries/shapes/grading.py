"""Cell edges along a line, from a rule for the size of a cell at each place."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from condrad.errors import KeyedError

type Size = Callable[[float], float]

MOST_CELLS_IN_LINE = 10_000
_SLIVER = 0.01
ANY = ""
"""The region of a span that takes the name of whatever it is swept with."""


@dataclass(frozen=True)
class Span:
    """A stretch of one region, by the edges of its cells."""

    region: str
    edges: tuple[float, ...]


def count(spans: Sequence[Span]) -> int:
    return sum(len(span.edges) - 1 for span in spans)


def flattened(spans: Sequence[Span]) -> tuple[list[float], list[str]]:
    """All edges, and the region of each cell."""
    edges = [spans[0].edges[0], *(edge for span in spans for edge in span.edges[1:])]
    return edges, [span.region for span in spans for _ in span.edges[1:]]


def growing(start: float, size: float, growth: float, end: float | None = None) -> Size:
    """`size` from `start` to `end`, and larger by `growth` times the distance from there."""
    low, high = sorted((start, start if end is None else end))
    return lambda x: size + growth * max(low - x, x - high, 0.0)


def finer(size: Size, share: float) -> Size:
    return lambda x: share * size(x)


def graded(region: str, start: float, end: float, sizes: Sequence[Size], through: Iterable[float] = ()) -> Span:
    """The fewest cells that are nowhere larger than any of `sizes`, with an edge at each place of `through`.

    A place is passed over if it nearly is an edge already, or if that leaves a cell of under half the size.
    """
    stops = [start]
    for place, following in pairwise([*sorted({place for place in through if start < place < end}), end]):
        size = min(size(place) for size in sizes)
        if min(place - stops[-1], following - place if following == end else size) > _SLIVER * min(size, end - start):
            stops += [place] if following - stops[-1] > size / 2 else []
    inner = (edge for pair in pairwise([*stops, end]) for edge in _edges(*pair, sizes)[1:])
    return Span(region, (start, *inner))


def _edges(start: float, end: float, sizes: Sequence[Size]) -> list[float]:
    resolution = 1e-9 * max(abs(start), abs(end))
    places, counts = [start], [0.0]
    while (here := places[-1]) < end:
        ahead = min(here + max(min(size(here) for size in sizes), resolution) / 8, end)
        size_between = max(min(size((here + ahead) / 2) for size in sizes), resolution)
        places.append(ahead)
        counts.append(counts[-1] + (ahead - here) / size_between + 1e-300)
        if counts[-1] > MOST_CELLS_IN_LINE:
            cure = "lower it, raise solver.degree, or check the sizes of the rig"
            raise KeyedError("solver.refinement", f"the mesh needs over {MOST_CELLS_IN_LINE:,} cells in a row; {cure}")
    cells = max(1, math.ceil(counts[-1] - 0.05))
    return list(np.interp(np.linspace(0, counts[-1], cells + 1), counts, places).tolist())
