"""The sheets of an xlsx workbook, as the lines of tab-separated text that the rest of the reader works on."""

import datetime
import io
import warnings
import zipfile
from typing import Any

from condrad.errors import InputError, suggest
from condrad.tables.cells import VALUES, kind_of

LARGEST_UNPACKED_BYTES = 250_000_000


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, int | float) and "%" in (cell.number_format or "").split('"')[0].replace("\\%", ""):
        return f"{100 * value:.15e} %"
    if isinstance(value, float):
        text = repr(value)
        return text + "0" if text[-4:-3] == "." and "e" not in text else text  # 1.234 could be taken for thousands.
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{int(minutes // 60)}:{int(minutes % 60):02}:{seconds:09.6f}"
    return " ".join(str(value).replace('"', "").split(" ")).replace("\t", " ").replace("\n", " ").replace("\r", " ")


def _lines(sheet: Any) -> list[str]:
    sheet.reset_dimensions()  # Some programs write a wrong size, which would cut the sheet short.
    rows = ["\t".join(map(_text, row)).rstrip("\t") for row in sheet.iter_rows()]
    return [*(row and row + "\t" for row in rows), ""]


def _rows_of_data(lines: list[str]) -> int:
    return sum(not VALUES.isdisjoint(map(kind_of, line.split("\t"))) for line in lines)


def _chosen(names: list[str], sheet: str | int) -> str:
    if sheet in names:
        return str(sheet)
    if str(sheet).isdecimal() and 1 <= int(sheet) <= len(names):
        return names[int(sheet) - 1]
    raise InputError(f"there is no sheet '{sheet}'. {suggest(str(sheet), names)}")


def _read(content: bytes, sheet: str | int | None) -> tuple[list[str], dict[str, list[str]]]:
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > LARGEST_UNPACKED_BYTES:
            limit = f"{LARGEST_UNPACKED_BYTES / 1e6:g} MB"
            raise InputError(f"the workbook unpacks to more than the limit of {limit}. Save the sheet as CSV.")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # openpyxl warns of styles and extensions, which do not bear on values.
        workbook = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        names = [page.title for page in workbook.worksheets]
        return names, {name: _lines(workbook[name]) for name in (names if sheet is None else [_chosen(names, sheet)])}


def sheet_lines(content: bytes, sheet: str | int | None) -> tuple[list[str], str]:
    """The lines of the sheet asked for, or of the one that holds the data, and a note on which that was."""
    try:
        names, sheets = _read(content, sheet)
    except InputError:
        raise
    except Exception:  # A damaged workbook raises whatever the zip, XML or number parser under openpyxl does.
        raise InputError("it is not an xlsx workbook, or is damaged. Save it again as xlsx or CSV.") from None
    if not sheets:
        raise InputError("the workbook has no sheet of cells. Check that it holds data.")
    sizes = {name: _rows_of_data(lines) if len(sheets) > 1 else 1 for name, lines in sheets.items()}
    best = max(sizes, key=lambda name: sizes[name])
    rivals = [name for name, size in sizes.items() if size > min(sizes[best] / 10, 100)]
    if len(rivals) > 1:
        raise InputError(f"the sheets {', '.join(map(repr, rivals))} all hold numbers. Choose one with --sheet.")
    return sheets[best], f"workbook, sheet '{best}'" + (f" of {len(names)} (--sheet)" if len(names) > 1 else "")
