"""Reading users' text files, and writing ours so that nothing is lost."""

import codecs
import hashlib
import io
import os
import random
import re
import subprocess
import sys
import time
import tomllib
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from itertools import accumulate, islice
from pathlib import Path
from typing import Any

from condrad.errors import ComputationError, CondradWarning, InputError

LARGEST_TOML_BYTES = 16_000_000
DEEPEST_TOML = 40
"""Levels of tables and lists. A study that sweeps a model of models needs about a dozen."""
_STRING_OR_COMMENT = (
    r'(?s)"{3}(?:[^"\\]|\\.|"(?!""))*+"*|"(?:[^"\\\n]|\\.)*+"?|' + r"'{3}.*?(?:'{3,}|\Z)|'[^'\n]*'?|#[^\n]*"
)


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


def parse_toml(text: str, source: str) -> dict[str, Any]:
    """As `tomllib.loads`, but deep nesting is refused first: tomllib's memory grows as the square of a key's length."""
    bare = re.sub(_STRING_OR_COMMENT, "s", text)
    brackets = accumulate(1 if bracket in "[{" else -1 for bracket in re.sub(r"[^][{}]+", "", bare))
    if max(brackets, default=0) <= DEEPEST_TOML and not re.search(rf"\.(?:[\w \t-]++\.){{{DEEPEST_TOML}}}", bare):
        table = tomllib.loads(text)
        level: list[Any] = [table]
        for _ in range(DEEPEST_TOML):  # Brackets and dots add up.
            items = (item for holder in level for item in (holder.values() if isinstance(holder, dict) else holder))
            if not (level := [item for item in items if isinstance(item, dict | list)]):
                return table
    raise InputError(f"{source} is nested more than {DEEPEST_TOML} levels deep. Look for a runaway key or bracket.")


def read_toml(path: Path) -> dict[str, Any]:
    """A TOML file in any of the encodings that editors save."""
    content = read_bytes(path, LARGEST_TOML_BYTES)
    text, encoding = decode(content)
    if not encoding.startswith("utf") or ("\ufffd" in text and "\ufffd".encode(encoding) not in content):
        message = f"{path} is not sound Unicode, so its accents and symbols are guessed ({encoding}); save it as UTF-8"
        warnings.warn(message, CondradWarning, stacklevel=2)
    try:
        return parse_toml(text, str(path))
    except InputError:
        raise
    except ValueError as error:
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


def sync_directory(directory: Path) -> None:
    """Put a directory's new names on the disk, so that a crash cannot keep a later deletion and lose them."""
    with suppress(OSError):  # Some file systems cannot, and order their changes themselves.
        descriptor = os.open(directory, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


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


_BEAT_SECONDS, _SILENCE_SECONDS = 1.0, 20.0
"""How often a mark is touched, and after how long without that its owner counts as dead: a file server may be slow."""
_TRIES = 4
_HEARTBEAT = """
import os, select, sys
while not select.select([0], [], [], float(sys.argv[2]))[0]:
    try: os.utime(sys.argv[1])
    except OSError: pass
os.unlink(sys.argv[1])
"""
_occupied: ContextVar[tuple[Path, ...]] = ContextVar("occupied", default=())


@contextmanager
def occupying(directory: Path, part: str = "") -> Iterator[None]:
    """Make an output directory, and keep other jobs out of it meanwhile. Refuses one that is busy.

    Jobs that name different `part`s, in letters and digits, may work side by side. It may be nested.

    Cluster file systems often lack locks, or keep them to one node without saying so. So each job leaves a mark, and
    then looks for the marks of others. A small process touches the mark for as long as the job lives; a thread would
    fall silent whenever a long solve holds the interpreter.
    """
    prepare_directory(directory, (), overwrite=True)
    if (place := directory.resolve()) in _occupied.get():
        yield
        return
    machine, host = _machine(place), re.sub(r"[^\w.-]", "", os.uname().nodename)
    mark = place / "+".join([".busy", part, host, machine, str(os.getpid()), _birth(os.getpid()), os.urandom(4).hex()])
    command = [sys.executable, "-I", "-S", "-c", _HEARTBEAT, str(mark), str(_BEAT_SECONDS)]
    quiet = subprocess.DEVNULL
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet, start_new_session=True) as heart:
        token = _occupied.set((*_occupied.get(), place))
        try:
            _enter(directory, mark)
            yield
        finally:
            _occupied.reset(token)
            heart.kill()
            with suppress(OSError):
                mark.unlink()


def _enter(directory: Path, mark: Path) -> None:
    part = mark.name.split("+")[1]
    for _ in range(_TRIES):
        try:
            mark.touch()
            others = [other for other in mark.parent.glob(".busy" + "+*" * 6) if other != mark]
            rivals = (other for other in others if not part or other.name.split("+")[1] in ("", part))
            if not (rival := next((other.name for other in rivals if _is_alive(other, mark)), "")):
                return
            mark.unlink()
        except OSError as error:
            raise InputError(f"cannot write in {directory}: {error.strerror}. Choose another with -o.") from None
        time.sleep(random.SystemRandom().uniform(0, 0.05))  # Of two that came at once, one now comes first.
    _, _, host, _, process, *_ = rival.split("+")
    raise InputError(
        f"{directory} is in use by another run (process {process} on {host}). "
        "Wait for it to end, or choose another directory with -o."
    )


def _is_alive(other: Path, mark: Path) -> bool:
    """Whether the owner of another mark still runs. A dead one's mark is removed."""
    _, _, _, machine, process, birth, *_ = other.name.split("+")
    with suppress(FileNotFoundError):
        if machine == mark.name.split("+")[3]:
            if _birth(process) == birth:
                return True
        else:
            last = _touched(other)
            deadline = time.monotonic() + _SILENCE_SECONDS - max(_touched(mark) - last, 0)  # By the server's clock.
            while time.monotonic() < deadline:
                time.sleep(_BEAT_SECONDS / 4)
                if _touched(other) != last:
                    return True
    with suppress(OSError):
        other.unlink()
    return False


def _touched(mark: Path) -> float:
    with mark.open("rb") as file:  # Opening makes NFS ask the server.
        return os.fstat(file.fileno()).st_mtime


def _machine(place: Path) -> str:
    """Equal for processes of one user that see each other's numbers, and this directory rather than a copy of it."""
    try:
        boot, numbering = Path("/proc/sys/kernel/random/boot_id").read_text(), Path("/proc/self/ns/pid").readlink()
        return hashlib.sha256(f"{boot} {numbering} {os.getuid()} {place.stat().st_ino}".encode()).hexdigest()[:12]
    except OSError:
        return os.urandom(6).hex()


def _birth(process: int | str) -> str:
    """When a process of this machine started, which tells it from a later one of the same number."""
    try:
        state, *fields = Path(f"/proc/{process}/stat").read_bytes().rpartition(b")")[2].split()
    except OSError:
        return "ended"
    return "ended" if state == b"Z" else fields[18].decode()
