"""Where a result keeps its fields: in the run's directory, or in memory if it has none."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory

from condrad.errors import InputError
from condrad.fem_solver.output.vtk_files import INDEX
from condrad.files import make_directory, write_atomically

_PATTERNS = ("snapshot-*.vtu", "snapshot-*.pvtu", INDEX)


def field_files(directory: Path) -> list[Path]:
    """Pieces, then their lists, then the index: in this order, whatever a file names is there before it."""
    return [path for pattern in _PATTERNS for path in sorted(directory.glob(pattern))]


def move_fields(source: Path, target: Path) -> None:
    """Replace the snapshots in `target`, if `source` has any. Cut short, it can be done again."""
    if paths := field_files(source):
        make_directory(target)
        for path in paths:
            path.replace(target / path.name)
        listed = "".join(path.read_text() for path in target.glob("snapshot-*.pvtu"))
        for piece in target.glob("snapshot-*.vtu"):  # Another number of ranks named its pieces otherwise.
            if piece.name not in listed:
                piece.unlink()


@dataclass(frozen=True, eq=False)
class Snapshots:
    """The VTK files of a run: those in its `directory`, or else their `contents` by name."""

    directory: Path | None = None
    contents: Mapping[str, bytes] = field(default_factory=dict, repr=False)

    def write(self, target: Path) -> None:
        if self.directory is not None and self.directory.resolve() == target.resolve():
            return
        make_directory(target)
        for path in reversed(field_files(target)):
            path.unlink()
        for path in field_files(self.directory) if self.directory else ():
            write_atomically(target / path.name, path.read_bytes())
        for name in sorted(self.contents, key=lambda name: [Path(name).match(kind) for kind in reversed(_PATTERNS)]):
            write_atomically(target / name, self.contents[name])

    @contextmanager
    def index(self) -> Iterator[Path]:
        """The path of the index, for as long as the files are being read."""
        with TemporaryDirectory() as scratch:
            if self.directory is None:
                self.write(Path(scratch))
            if not (path := (self.directory or Path(scratch)) / INDEX).exists():
                raise InputError("the run left no fields, or they have been removed; simulate the case again")
            yield path
