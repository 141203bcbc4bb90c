"""A group of channels in a TDMS file from LabVIEW, as lines of tab-separated text."""

import io
from itertools import zip_longest
from typing import Any

import numpy as np

from condrad.errors import InputError
from condrad.tables.notes import Guess
from condrad.tables.workbooks import cell_text, chosen_sheet, fullest_sheet

TDMS_START = b"TDSm"
_MOST_VALUES = 10_000_000  # Each becomes a string, and this many take about a gigabyte.


def _heading(name: str, unit: object) -> str:
    return cell_text(f"{name} [{unit}]" if unit and str(unit) != "Custom" else name)


def _cells(values: Any) -> list[str]:
    if values.dtype.kind == "M":
        return [str(stamp).replace("T", " ") for stamp in values]
    return list(map(cell_text, (values.astype(str).astype(float) if values.dtype == np.float32 else values).tolist()))


def _clock(channel: Any, origin: Any) -> tuple[float, float, str] | None:
    """The first time, the step and their unit, for a waveform. LabVIEW gives plain arrays a step of 1 and no start."""
    given = channel.properties
    step, start = given.get("wf_increment"), _start(channel)
    if not step or (step == 1 and start is None and not given.get("wf_xunit_string")):
        return None
    unit = str(given.get("wf_xunit_string") or "s")
    delay = (start - origin) / np.timedelta64(1, "s") if start is not None and unit == "s" else 0.0
    return float(given.get("wf_start_offset", 0.0) + delay), float(step), unit


def _start(channel: Any) -> Any:
    start = channel.properties.get("wf_start_time")
    return start if isinstance(start, np.datetime64) and start > np.datetime64("1905") else None


def _lines(group: Any) -> list[str]:
    """A column of times stands before each channel that is on another clock than the one before it."""
    channels = [channel for channel in group.channels() if len(channel)]
    origin = min((start for channel in channels if (start := _start(channel)) is not None), default=None)
    clocks = [_clock(channel, origin) for channel in channels]
    columns, last = [], None
    for channel, clock in zip(channels, clocks, strict=True):
        if clock and clock != last:
            rows = max(len(other) for other, its in zip(channels, clocks, strict=True) if its == clock)
            columns.append([_heading("Time", clock[2]), *_cells(np.round(clock[0] + clock[1] * np.arange(rows), 12))])
            last = clock
        unit = channel.properties.get("unit_string") or channel.properties.get("NI_UnitDescription")
        columns.append([_heading(channel.name, unit), *_cells(channel[:])])
    return [*("\t".join(row) + "\t" for row in zip_longest(*columns, fillvalue="")), ""]


def group_lines(content: bytes, group: str | int | None, most_rows: int) -> tuple[list[str], list[str]]:
    """The lines of the group asked for, or of the one that holds the data, and notes."""
    from nptdms import TdmsFile

    try:
        with TdmsFile.open(io.BytesIO(content)) as file:
            sizes = {each.name: max(map(len, each.channels()), default=0) for each in file.groups()}
            if not any(sizes.values()):
                raise InputError("the TDMS file has no channel with readings. Check that it holds data.")
            name = fullest_sheet(sizes, "group") if group is None else chosen_sheet(list(sizes), group, "group")
            if sizes[name] > most_rows or sum(map(len, file[name].channels())) > _MOST_VALUES:
                raise InputError(f"it is past the limit of {most_rows:,} rows or {_MOST_VALUES:,} values. Thin it out.")
            lines, is_cut = _lines(file[name]), file.file_status.incomplete_final_segment
    except InputError:
        raise
    except Exception:  # npTDMS raises whatever its parser meets in a damaged file.
        raise InputError("the TDMS file is damaged. Write it again, or export the data as CSV.") from None
    note = f"TDMS, group '{name}'" + (f" of {len(sizes)} (--sheet)" if len(sizes) > 1 else "")
    return lines, [note, *[Guess("the file was cut short, so its last readings are missing")] * is_cut]
