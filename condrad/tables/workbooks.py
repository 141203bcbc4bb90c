"""The sheets of a workbook, as the lines of tab-separated text that the rest of the reader works on.

Calamine reads xls, xlsb and ods. It tells neither a cell's format nor its formula, so xlsx goes through openpyxl:
42 % is stored as 0.42, and a formula that was never computed looks like an empty cell.
"""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Mapping
from typing import Any

from condrad.errors import InputError, suggest
from condrad.tables.cells import UNCOMPUTED, VALUES, kind_of

LARGEST_UNPACKED_BYTES = 250_000_000
_ZIP = b"PK\x03\x04"
WORKBOOK_STARTS = (_ZIP, b"\xd0\xcf\x11\xe0")
_DURATION = re.compile(r"(-?)PT(\d+)H(\d+)M([\d.]+)S")  # From ods, if it is negative or a day or longer.
_WITHOUT_VALUE = re.compile(rb"(?:</(?:\w+:)?f>|<(?:\w+:)?f\b[^<>]*/>)\s*(?!\s|<(?:\w+:)?v>[^<])")

type _Sheets = tuple[list[str], dict[str, list[str]]]


def cell_text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, float):
        text = repr(value).removesuffix(".0")
        return text + "0" if text[-4:-3] == "." and "e" not in text else text  # 1.234 could be taken for thousands.
    if isinstance(value, str) and (parts := _DURATION.fullmatch(value)):
        return f"{parts[1]}{parts[2]}:{parts[3]}:{parts[4]}"
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(abs(value.total_seconds()), 60)
        return f"{'-' * (value.days < 0)}{int(minutes // 60)}:{int(minutes % 60):02}:{seconds:09.6f}"
    if type(value) is datetime.date:
        return f"{value} 00:00:00"
    return str(value).replace('"', "").replace("\t", " ").replace("\n", " ").replace("\r", " ")


def _as_lines(rows: Iterable[Iterable[str]]) -> list[str]:
    lines = ("\t".join(row).rstrip("\t") for row in rows)
    return [*(line and line + "\t" for line in lines), ""]


def _formatted(cell: Any, as_typed: Any = None) -> str:
    value = cell.value
    if value is None and as_typed is not None and as_typed.data_type == "f" and cell.data_type == "n":
        return UNCOMPUTED
    if isinstance(value, int | float) and "%" in (cell.number_format or "").split('"')[0].replace("\\%", ""):
        return f"{100 * value:.15e} %"
    return cell_text(value)


def _xlsx(content: bytes, sheet: str | int | None, has_bare_formulas: bool) -> _Sheets:
    import openpyxl

    def lines(name: str) -> list[str]:
        for book in books:
            book[name].reset_dimensions()  # Some programs write a wrong size, which would cut the sheet short.
        return _as_lines(map(_formatted, *row) for row in zip(*(book[name].iter_rows() for book in books), strict=True))

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # openpyxl warns of styles and extensions, which do not bear on values.
        views = (True, False) if has_bare_formulas else (True,)
        books = [openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=view) for view in views]
        names = [page.title for page in books[0].worksheets]
        return names, {name: lines(name) for name in (names if sheet is None else [chosen_sheet(names, sheet)])}


def _other_workbook(content: bytes, sheet: str | int | None) -> _Sheets:
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    def lines(name: str) -> list[str]:
        return _as_lines(map(cell_text, row) for row in book.get_sheet_by_name(name).to_python(skip_empty_area=False))

    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    names = [page.name for page in book.sheets_metadata if page.typ == SheetTypeEnum.WorkSheet]
    return names, {name: lines(name) for name in (names if sheet is None else [chosen_sheet(names, sheet)])}


def _read(content: bytes, sheet: str | int | None) -> tuple[str, _Sheets]:
    if content.startswith(_ZIP):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) > LARGEST_UNPACKED_BYTES:
                limit = f"{LARGEST_UNPACKED_BYTES / 1e6:g} MB"
                raise InputError(f"the workbook unpacks to more than the limit of {limit}. Save the sheet as CSV.")
            if not {"content.xml", "xl/workbook.bin"} & {*archive.namelist()}:
                pages = (archive.read(name) for name in archive.namelist() if "worksheets/" in name)
                return "xlsx", _xlsx(content, sheet, any(map(_WITHOUT_VALUE.search, pages)))
    return "workbook", _other_workbook(content, sheet)


def chosen_sheet(names: list[str], sheet: str | int, word: str = "sheet") -> str:
    if sheet in names:
        return str(sheet)
    if str(sheet).isdecimal() and 1 <= int(sheet) <= len(names):
        return names[int(sheet) - 1]
    raise InputError(f"there is no {word} '{sheet}'. {suggest(str(sheet), names)}")


def fullest_sheet(rows: Mapping[str, int], word: str = "sheet") -> str:
    """The one with the most rows of data, provided that the others have too few to be records."""
    best = max(rows, key=lambda name: rows[name])
    rivals = [name for name, size in rows.items() if size > min(rows[best] / 10, 100)]
    if len(rivals) > 1:
        raise InputError(f"the {word}s {', '.join(map(repr, rivals))} all hold numbers. Choose one with --sheet.")
    return best


def _rows_of_data(lines: list[str]) -> int:
    return sum(not VALUES.isdisjoint(map(kind_of, line.split("\t"))) for line in lines)


def sheet_lines(content: bytes, sheet: str | int | None) -> tuple[str, list[str], list[str]]:
    """The kind of workbook, the lines of the sheet asked for or of the one that holds the data, and a note."""
    try:
        kind, (names, sheets) = _read(content, sheet)
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException:  # A damaged workbook raises whatever the parsers do, and Rust's panic is no Exception.
        raise InputError("it is not a workbook, or is locked or damaged. Save it as xlsx or CSV.") from None
    if not sheets:
        raise InputError("the workbook has no sheet of cells. Check that it holds data.")
    best = fullest_sheet({name: _rows_of_data(lines) if len(sheets) > 1 else 1 for name, lines in sheets.items()})
    return kind, sheets[best], [f"workbook, sheet '{best}'" + (f" of {len(names)} (--sheet)" if len(names) > 1 else "")]
