"""Any file that holds a table, as lines of text."""

import re
from dataclasses import dataclass
from pathlib import Path

from condrad.errors import InputError
from condrad.files import decode, read_bytes
from condrad.tables.notes import naming
from condrad.tables.serial import without_arrows
from condrad.tables.splitting import LONGEST_LINE, join_quoted_breaks
from condrad.tables.tdms import TDMS_START, group_lines
from condrad.tables.workbooks import WORKBOOK_STARTS, sheet_lines

LARGEST_FILE_BYTES = 250_000_000
MOST_LINES = 5_000_000

_NOT_TEXT = {
    b"\x1f\x8b": "compressed. Unpack it first",
    b"%PDF": "a PDF. Export the data as CSV",
    b"TDSh": "the index of a TDMS file. Give the .tdms file beside it",
}


@dataclass(frozen=True, eq=False)
class TableSource:
    """`lines` keep the file's numbering. The first of the `notes` says what `kind` of file it is.

    The kinds are `text`, `xlsx`, `workbook` (xls, xlsb, ods) and `tdms`. All but text have tabs between their cells.
    """

    path: Path
    kind: str
    lines: list[str]
    notes: tuple[str, ...]


def _text_lines(content: bytes, encoding: str | None) -> tuple[list[str], list[str]]:
    for start, what in _NOT_TEXT.items():
        if content.startswith(start):
            raise InputError(f"it is {what}.")
    text, name = decode(content, encoding)
    if len(re.findall(r"[\x01-\x08\x0e-\x19]", text[:4096])) > 40:
        raise InputError("it is not a text file, a workbook or a TDMS file. Export the data as CSV.")
    if re.match(r"\s*<(?:\?xml|!doctype|html|table)", text[:200], re.I):
        raise InputError("it is a web page or XML, whatever its name. Open it in a spreadsheet and save it as xlsx.")
    if text.count("\n") > MOST_LINES:
        raise InputError(f"it has more than the limit of {MOST_LINES:,} lines. Split it or thin it out.")
    lines = text.replace("\0", "").replace("\x1a", "").replace("\ufeff", "").split("\n")
    is_guess = encoding is None and not name.startswith("utf")
    return lines, [f"text in {name}" + " (a guess; --encoding)" * is_guess]


def read_source(path: Path, encoding: str | None = None, sheet: str | int | None = None) -> TableSource:
    """The kind of file is told by its content, since loggers call plain text .xls."""
    content = read_bytes(path, LARGEST_FILE_BYTES)
    with naming(path):
        if content.startswith(WORKBOOK_STARTS):
            kind, lines, notes = sheet_lines(content, sheet)
        elif content.startswith(TDMS_START):
            kind, (lines, notes) = "tdms", group_lines(content, sheet, MOST_LINES)
        elif sheet is not None:
            raise InputError("it is not a workbook. Leave out --sheet.")
        else:
            kind, (lines, notes) = "text", _text_lines(content, encoding)
        if max(map(len, lines)) > LONGEST_LINE:
            raise InputError(f"it has a line past the limit of {LONGEST_LINE:,} characters. Put a row on each line.")
        join_quoted_breaks(lines)
        return TableSource(path, kind, without_arrows(lines), tuple(notes))
