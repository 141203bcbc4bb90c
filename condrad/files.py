"""Reading users' text files, and writing ours so that nothing is lost."""

import codecs
import hashlib
import io
import os
import re
import tomllib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import islice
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


def decode(content: bytes, encoding: str | None = None) -> tuple[str, str]:
    """Text with plain newlines, and the name of the encoding that it was saved in, which is found if not given."""
    name = encoding or _encoding(content)
    try:
        text = content.decode(name, errors="strict" if encoding else "replace")
    except LookupError:
        raise InputError(f"'{name}' is not a known encoding. Try utf-8, utf-16 or cp1252.") from None
    except UnicodeError:
        raise InputError(f"the text is not in {name}. Name another encoding, or none.") from None
    return text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n"), name


def _encoding(content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if content.startswith(codecs.BOM_UTF8):
        return "utf-8-sig"
    head = content[:4096].rstrip(b"\0")
    for name, zeros in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if zeros.count(0) > 0.6 * len(zeros):
            return name
    try:
        content.decode("utf-8")
    except UnicodeDecodeError:
        return _code_page(content)
    return "utf-8"


def _code_page(content: bytes) -> str:
    """The likeliest encoding of bytes that are not sound UTF-8, judged on the lines that are not ASCII."""
    sample = b"\n".join(islice((line for line in io.BytesIO(content) if not line.isascii()), 200))[:50_000]
    as_utf8 = sample.decode("utf-8", errors="replace")
    if 2 * as_utf8.count("\ufffd") <= len(re.findall(r"[^\0-\x7f]", as_utf8)) and not re.search("\ufffd{2}", as_utf8):
        return "utf-8"  # With a stray byte or two.
    # A few words are too little for statistics, but how a file spells degrees Celsius gives its code page away.
    for page in ("cp932", "gbk", "cp949", "cp950", "cp850", "mac_roman"):
        spellings = [degrees.encode(page, errors="ignore") for degrees in ("℃", "°C")]
        is_spelt = any(len(spelling) > 1 and spelling in sample for spelling in spellings)
        if is_spelt and "\ufffd" not in (text := sample.decode(page, errors="replace")) and re.search("℃|°C", text):
            return page
    if not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", sample):
        return "cp1252"  # Accents among Latin letters; other scripts come in runs.
    from charset_normalizer import from_bytes

    pages = ["cp1251", "cp1252", "cp1250", "cp1253", "cp1254", "cp1255", "cp1256", "cp932", "gbk", "cp949", "cp950"]
    best = from_bytes(sample, cp_isolation=pages).best()
    return best.encoding if best else "cp1252"


def read_toml(path: Path) -> dict[str, Any]:
    """A TOML file in any of the encodings that editors save."""
    text, _ = decode(read_bytes(path, LARGEST_TOML_BYTES))
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        place = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1] if place else ""
        unquoted = re.search(r"=\s*[-+]?[\d.]+ *[^\W\d]", line)
        cure = 'A value with a unit needs quotes: "20 W/m".' if unquoted else "Mend it there."
        raise InputError(f"{path} is not valid TOML: {error}{f', in {line[:80]!r}' if line else ''}. {cure}") from None


def digest(path: Path) -> str:
    """The SHA-256 of a file."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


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


def make_directory(directory: Path) -> None:
    """For results under an output directory that has been prepared."""
    try:
        directory.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise ComputationError(f"cannot make {directory}: {error.strerror}. Earlier files are intact.") from None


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
