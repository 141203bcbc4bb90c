"""What all rigs share."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

from condrad.cases.histories import History
from condrad.cases.material import Material
from condrad.cases.problem import Contact, Problem, Wall
from condrad.cases.schema import LENGTH, Description, Quantity, entry, fields, integer, list_of, named
from condrad.errors import KeyedError, suggest


@dataclass(frozen=True, kw_only=True)
class Layer(Material):
    """A plate, a shell or a backing."""

    thickness: float = entry(LENGTH, required=True)


@dataclass(frozen=True, kw_only=True)
class Sensor(Description):
    """A point at a `distance` from the rig's axis, and `height` along it from the middle."""

    distance: float = entry(Quantity("m", 0, 1e3), required=True)
    height: float = entry(Quantity("m", -1e3, 1e3), 0.0)

    @classmethod
    def from_table(cls, table: Any) -> Self:
        if isinstance(table, Sensor) and not isinstance(table, cls):
            table = table.to_table()
        return super().from_table(table if isinstance(table, Mapping | cls) else {"distance": table})


@dataclass(frozen=True, kw_only=True)
class Rig(Description):
    """An apparatus. With a sample in it, it becomes a `Problem` on the mesh that `condrad.geometries` makes.

    Shared code learns what it needs from these attributes and methods, and never asks which rig it has.
    `heat_axis` is the material axis (x, y, z as 0, 1, 2) along which heat crosses the sample. It has no default.
    `drive_key` names the key of its power or flux, in `drive_unit`, if a record may measure that.
    """

    kind: ClassVar[str]
    heat_axis: ClassVar[int]
    drive_key: ClassVar[str | None] = None
    drive_unit: ClassVar[str] = ""
    needs_sample: ClassVar[bool] = True
    meshed_from_file: ClassVar[bool] = False
    dimension: int = entry(integer(1, 3), 1)
    walls: Mapping[str, Wall] = entry(named(Wall.from_table), {})
    contacts: tuple[Contact, ...] = entry(list_of(Contact.from_table, 0, 200), ())

    def to_table(self) -> dict[str, Any]:
        return {"kind": self.kind} | super().to_table()

    def problem(self, sample: Material, initial_temperature: float, duration: float) -> Problem:
        raise NotImplementedError

    @property
    def title(self) -> str:
        return self.kind.replace("-", " ").capitalize()

    @property
    def sensor_names(self) -> list[str]:
        """As far as a partial case gives them."""
        raise NotImplementedError

    @property
    def drive(self) -> History | None:
        """Its power or flux against time, if the case gives it."""
        return None

    def with_drive(self, drive: History) -> Self:
        raise NotImplementedError

    def heating_keys(self) -> dict[str, float]:
        """The rig's keys that set how strongly it heats. Each grows as the heating to this exponent."""
        return {self.drive_key: 1.0} if self.drive_key and self.drive else {}

    def heated_extent(self) -> tuple[str, float | None]:
        """The key that gives the length or the area over which a power in watts is spread, and that extent."""
        raise NotImplementedError

    def paths(self) -> dict[str, float]:
        """The distances that heat travels in the sample, by a phrase such as "to tc1". The last is its size."""
        return {}

    def sensor_distances(self) -> dict[str, tuple[str, float]]:
        """For each sensor that can be misplaced, the case's key for its distance, and the value."""
        return {}

    def mesh_sizes(self) -> list[object]:
        """What shapes the mesh besides the rig's plain lengths. While these stay equal, a mesh can be used again."""
        return []

    def identity(self) -> dict[str, Any]:
        """The rig's table, reduced to what decides a thermogram."""
        return self.to_table()

    def one_dimensional(self) -> dict[str, Any] | None:
        """The table of this rig in 1D, without the bodies, sides and ends that 1D cannot hold; None if it has none."""
        return self._flattened(self.to_table(), regions=(), walls=("side", "ends"))

    @staticmethod
    def _flattened(table: dict[str, Any], regions: Iterable[str], walls: Iterable[str]) -> dict[str, Any]:
        contacts = [contact for contact in table["contacts"] if not set(regions) & set(contact["between"])]
        kept = {name: wall for name, wall in table["walls"].items() if name not in walls}
        return table | {"dimension": 1, "contacts": contacts, "walls": kept}

    def notes(self) -> list[str]:
        """Where the chosen dimension solves something other than what was described."""
        return []

    def _walls(self, own: Mapping[str, Wall | None]) -> dict[str, Wall]:
        """The rig's `own` walls (None: it reflects and is insulated), with the user's keys laid over them."""
        known_names("walls", self.walls, own, f"a {self.kind} rig in {self.dimension}D has no such wall")
        walls = {name: wall for name, wall in own.items() if wall is not None}
        for name, wall in self.walls.items():
            base = walls.get(name, Wall())
            given = {key.name: value for key in fields(wall) if (value := getattr(wall, key.name)) is not None}
            walls[name] = replace(base, **given)
            if base.flux is not None and wall.temperature is not None:
                raise KeyedError(f"walls.{name}.temperature", "this wall takes the rig's flux; remove its temperature")
            if base.temperature is not None and given.keys() & {"flux", "heat_transfer_coefficient", "surroundings"}:
                raise KeyedError(f"walls.{name}", "the rig sets this wall's temperature; remove its other heat flows")
        return walls


def known_names(key: str, used: Iterable[str], known: Iterable[str], complaint: str) -> None:
    names = list(known)
    for name in used:
        if name not in names:
            raise KeyedError(f"{key}.{name}", f"{complaint}. {suggest(name, names)}")
