"""Reading users' text files, and writing ours so that nothing is lost."""

import codecs
import os
import tomllib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from condrad.errors import ComputationError, InputError

LARGEST_TOML_BYTES = 16_000_000


def read_bytes(path: Path, limit: int) -> bytes:
    """A whole file, refused unread when it is larger than `limit` bytes."""
    try:
        with path.open("rb") as file:
            content = b"" if (size := os.fstat(file.fileno()).st_size) > limit else file.read(limit + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}. Check the path.") from None
    if max(size, len(content)) > limit:
        raise InputError(f"{path} is larger than the limit of {limit / 1e6:g} MB. Split it or thin it out.")
    return content


def decode(content: bytes) -> tuple[str, str]:
    """Text with plain newlines, and the name of the encoding that it was saved in."""
    encoding = _encoding(content)
    return content.decode(encoding, errors="replace").replace("\r\n", "\n").replace("\r", "\n"), encoding


def _encoding(content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    head = content[:4096]
    for name, zeros in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if zeros.count(0) > 0.6 * len(zeros):
            return name
    try:
        content.decode("utf-8")
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8-sig" if content.startswith(codecs.BOM_UTF8) else "utf-8"


def read_toml(path: Path) -> dict[str, Any]:
    """A TOML file in any of the encodings that editors save."""
    text, _ = decode(read_bytes(path, LARGEST_TOML_BYTES))
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f'{path} is not valid TOML: {error}. A value with a unit needs quotes: "20 W/m".') from None


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A scratch path to write to, which becomes `path` only once it is whole and on the disk."""
    scratch = path.with_name(f".{path.name}.{os.urandom(4).hex()}.part")
    try:
        yield scratch
        with scratch.open("rb") as file:
            os.fsync(file.fileno())
        scratch.replace(path)
    except OSError as error:
        raise ComputationError(f"cannot write {path}: {error.strerror or error}. Earlier files are intact.") from None
    finally:
        scratch.unlink(missing_ok=True)


def write_atomically(path: Path, content: str | bytes) -> None:
    """Write all of `content`, or leave `path` as it was."""
    with replacing(path) as scratch:
        scratch.write_bytes(content.encode() if isinstance(content, str) else content)


def prepare_directory(directory: Path, results: Iterable[str], overwrite: bool) -> None:
    """Make an output directory, refusing one that holds any of `results` unless told to overwrite."""
    try:
        directory.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the directory {directory}: {error.strerror}. Choose another with -o.") from None
    if not os.access(directory, os.W_OK):
        raise InputError(f"cannot write in {directory}. Choose another directory with -o.")
    taken = [name for name in results if (directory / name).exists()]
    if taken and not overwrite:
        raise InputError(f"{directory / taken[0]} exists. Choose another directory, or pass --overwrite.")
