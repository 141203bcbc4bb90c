"""The fast model that guides the fit: a rig's outline, linearised and driven by its own heater."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from condrad.arrays import Floats, Integers
from condrad.cases.histories import History
from condrad.estimation.coupled.linearised import Body, transfer
from condrad.estimation.coupled.outline import Outline
from condrad.estimation.laplace import Complexes, jumps_and_bends

_NODES, _STEP, _ANGLE, _REACH = 24, 0.36, 0.65, 3.8  # The best for a step and a ramp, over three decades of time.


class Guide:
    """The rises of the sensors numbered `rows`, each at its entry of `times`, to about 1e-4 of the largest.

    One hyperbola p = mu (1 + sin(i u - alpha)) serves all times (Weideman and Trefethen 2007), and the drive is
    folded into its weights. That is a fifth of the work of `laplace.invert`, whose accuracy a guide does not need.

    Each of the `nudged` outlines has one constant of the rig moved. The body's numbers are taken as linear in those,
    which is exact for lengths, emissivities, contacts and the drive.
    """

    def __init__(self, outline: Outline, rows: Integers, times: Floats, nudged: Sequence[Outline] = ()) -> None:
        scale = _REACH / times.max()
        arguments = 1j * _STEP * (np.arange(_NODES) + 0.5) - _ANGLE
        self._p, self._factors = scale * (1 + np.sin(arguments)), _STEP * scale / math.pi * np.cos(arguments)
        self._rows, self._times, self._model = rows, times, outline.case.radiation_model
        self._body = outline.body(self._p)
        self._weights = self._weighing(outline.drive)
        self._numbers = _numbers(self._body)
        changes = [_numbers(other.body(self._p)) - self._numbers for other in nudged]
        self._changes = np.reshape(changes, (len(nudged), self._numbers.size))
        self._shaping = self._changes.any(axis=1)
        level = np.abs(outline.drive.values).max() or 1.0
        self._gains = np.array([np.abs(other.drive.values).max() / level - 1 for other in nudged])

    def _weighing(self, drive: History) -> Floats:
        """From the real and then the imaginary parts of the transforms, by sensor and p, to the rises.

        Each weight is the transform of the drive's jumps and bends before its time, times exp(p t).
        """
        p, result = self._p, np.zeros((self._times.size, self._p.size), dtype=complex)
        for corner, jump, bend in zip(*jumps_and_bends(drive), strict=True):
            after = self._times > corner
            result[after] += np.exp(np.outer(self._times[after] - corner, p)) * (jump + bend / p) / p
        own = np.equal.outer(np.arange(len(self._body.sensors)), self._rows)[:, None, :]
        weights = (own * (self._factors * result).T).reshape(-1, self._rows.size)
        return np.vstack([weights.real, -weights.imag])

    def __call__(self, media: Floats, emissions: Floats, nudges: Floats, drive: History | None = None) -> Floats:
        """A row for each medium, with its emission 16 n^2 sigma T^3 and so many of each nudge."""
        inputs = np.column_stack([media, emissions, nudges[:, self._shaping]])
        distinct: dict[bytes, int] = {}
        firsts = [distinct.setdefault(row.tobytes(), index) for index, row in enumerate(inputs)]
        kept = list(distinct.values())
        media, emission = media[kept], emissions[kept, None, None]
        if self._model == "rosseland":
            media = np.column_stack([media[:, 0] + emissions[kept] / (3 * media[:, 3]), media[:, 1:]])
        body = _with_numbers(self._body, self._numbers + nudges[kept] @ self._changes)
        rises = transfer(body, media, emission if self._model in ("p1", "discrete-ordinates") else None)
        weights = self._weights if drive is None else self._weighing(drive)
        flat = rises.transpose(0, 2, 1).reshape(len(kept), -1)
        result = np.hstack([flat.real, flat.imag]) @ weights
        return result[np.searchsorted(kept, firsts)] * (1 + nudges @ self._gains)[:, None]


def _numbers(body: Body) -> Complexes:
    found: list[Any] = []
    body.mapped(lambda value: found.append(np.ravel(value)))
    return np.concatenate(found)


def _with_numbers(body: Body, rows: Complexes) -> Body:
    """The body for each of the `rows` of its numbers, as `transfer` takes it."""
    taken = 0

    def next_numbers(old: Any) -> Any:
        nonlocal taken
        taken += np.size(old)
        part = rows[:, taken - np.size(old) : taken, None]
        return part if np.ndim(old) else part.real

    return body.mapped(next_numbers)
