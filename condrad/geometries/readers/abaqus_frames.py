"""The coordinates of an Abaqus file: cylindrical nodes, local systems, and the placing of an instance."""

import numpy as np

from condrad.arrays import Floats
from condrad.geometries.readers.abaqus_cards import Card, real


def _padded(row: list[str], count: int) -> Floats:
    if len(row) > count:
        raise ValueError(f"the line '{','.join(row)[:80]}' has more than {count} numbers")
    return np.array([*map(real, row), *[0.0] * (count - len(row))])


def _unit(vector: Floats) -> Floats:
    if not (length := np.linalg.norm(vector)):
        raise ValueError("its points give no direction")
    return vector / length


def node_coordinates(card: Card) -> Floats:
    """Rectangular, in the local system. The normal that may follow them means nothing here."""
    values = np.reshape([_padded(row[1:], 6) for row in card.rows if row], (-1, 6))
    points, system = values[:, :3], card.parameters.get("SYSTEM", "R").upper()
    if system == "R":
        if np.abs(values[:, 3:]).max(initial=0) > 1.001:
            raise ValueError("a node has more than three coordinates; numbers need a decimal point, not a comma")
        return points
    if system != "C":
        raise ValueError(f"SYSTEM={system} is not supported")
    angles = np.radians(points[:, 1])
    return np.column_stack([points[:, 0] * np.cos(angles), points[:, 0] * np.sin(angles), points[:, 2]])


def local_system(card: Card | None) -> tuple[Floats, Floats]:
    """The origin and, as rows, the axes of a *SYSTEM. Without data it is the global one."""
    first, second = [*(card.rows if card else []), [], []][:2]
    origin, on_x = _padded(first, 6).reshape(2, 3)
    if len(first) <= 3 or not (on_x.any() or origin.any()):
        return origin, np.eye(3)
    x = _unit((on_x - origin) * (1 if second else np.array([1, 1, 0])))
    z = _unit(np.cross(x, _padded(second, 3) - origin)) if second else np.array([0.0, 0.0, 1.0])
    return origin, np.array([x, np.cross(z, x), z])


def placed(points: Floats, instance: Card) -> Floats:
    """Moved by the first line of an *INSTANCE, then turned about the axis of the second by its angle in degrees."""
    first, second = [*instance.rows, [], []][:2]
    points, turn = points + _padded(first, 3), _padded(second, 7)
    if not turn[6]:
        return points
    axis, angle, arms = _unit(turn[3:6] - turn[:3]), np.radians(turn[6]), points - turn[:3]
    along = np.outer(arms @ axis, axis)
    return turn[:3] + along + (arms - along) * np.cos(angle) + np.cross(axis, arms) * np.sin(angle)
