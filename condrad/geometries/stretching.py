"""The cells of one layout, stretched to the sizes of another.

A layout gains or loses a cell now and then as a length changes, and its results jump by a part of their error.
A fit divides such results by a small step, so it keeps the cells of its first layout.
"""

from dataclasses import replace

import numpy as np

from condrad.geometries.layout import Layout
from condrad.geometries.shapes.grading import Span, flattened
from condrad.geometries.shapes.grids import Disc, Grid

_MOST_STRETCH = 1.3
"""Cells that are longer than this, over what they were made for, may cost accuracy."""


class _UnlikeError(Exception):
    pass


def stretched(first: Layout, layout: Layout) -> Layout:
    """`layout` with the cells of `first`; or as it is, if it is flat or the two differ by more than a stretch."""
    base, old = layout.base, first.base
    try:
        if isinstance(base, Disc) and isinstance(old, Disc):
            base = replace(old, spans=_spans(old.spans, base.spans))
        elif isinstance(base, Grid) and isinstance(old, Grid):
            base = _grid(old, base)
        else:
            return layout
        return replace(layout, base=base, sweep=_spans(first.sweep, layout.sweep))
    except _UnlikeError:
        return layout


def _grid(old: Grid, new: Grid) -> Grid:
    if len(old.insets) != len(new.insets):
        raise _UnlikeError
    insets = [
        replace(before, centre=after.centre, spans=_spans(before.spans, after.spans))
        for before, after in zip(old.insets, new.insets, strict=True)
    ]
    rims = _spans(*((grid.rim,) if grid.rim else () for grid in (old, new)))
    grid = Grid(_spans(old.columns, new.columns), _spans(old.rows, new.rows), old.order, tuple(insets), *rims)
    if _boxes(grid) != _boxes(new):
        raise _UnlikeError
    return grid


def _boxes(grid: Grid) -> list[tuple[float, float, float]]:
    x, y = flattened(grid.columns)[0], flattened(grid.rows)[0]
    return [(x[inset.columns[0]], x[inset.columns[1]], y[inset.rows]) for inset in grid.insets]


def _spans(old: tuple[Span, ...], new: tuple[Span, ...]) -> tuple[Span, ...]:
    if [span.region for span in old] != [span.region for span in new]:
        raise _UnlikeError
    spans = []
    for before, after in zip(old, new, strict=True):
        ends, moved = ([span.edges[0], span.edges[-1]] for span in (before, after))
        if np.ptp(moved) > _MOST_STRETCH * np.ptp(ends):
            raise _UnlikeError
        spans.append(Span(after.region, tuple(np.interp(before.edges, ends, moved).tolist())))
    return tuple(spans)
