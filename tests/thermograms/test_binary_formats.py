"""xls, ods and TDMS, written here from their specifications or by their own library."""

import struct
import zipfile

import numpy as np
import openpyxl
import pytest
from nptdms import ChannelObject, TdmsWriter

from condrad.errors import CondradWarning, InputError
from condrad.tables.table import read_table
from condrad.thermograms.reading import read_thermogram

ROWS = [["Run 7"], [], ["Time (min)", "Probe (°C)", 101], [0, 20.5, 1], [0.5, 1.125, 1], [1, 999, 1]]


def write_ods(path, rows):
    def cell(value):
        if isinstance(value, tuple):
            return '<table:table-cell office:value-type="{0}" office:{0}-value="{1}"/>'.format(*value)
        if isinstance(value, str):
            return f'<table:table-cell office:value-type="string"><text:p>{value}</text:p></table:table-cell>'
        return f'<table:table-cell office:value-type="float" office:value="{value}"/>'

    body = "".join(
        f"<table:table-row>{''.join(map(cell, row)) or '<table:table-cell/>'}</table:table-row>" for row in rows
    )
    spaces = " ".join(f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table", "text"))
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest></manifest:manifest>")
        archive.writestr(
            "content.xml",
            f'<office:document-content {spaces}><office:body><office:spreadsheet><table:table table:name="run">{body}'
            "</table:table></office:spreadsheet></office:body></office:document-content>",
        )
    return path


def write_xls(path, rows):
    """One BIFF8 sheet, in a compound file of one table of sectors, one directory and one stream."""

    def record(kind, data=b""):
        return struct.pack("<HH", kind, len(data)) + data

    def cell(row, column, value):
        if isinstance(value, str):
            return record(0x204, struct.pack("<HHHHB", row, column, 0, len(value), 1) + value.encode("utf-16-le"))
        return record(0x203, struct.pack("<HHHd", row, column, 0, value))

    def entry(name, kind, child, start, size):
        text = (name + "\0").encode("utf-16-le")
        return struct.pack("<64sHBBiii36xiQ", text, len(text), kind, 1, -1, -1, child, start, size)

    book, page = (record(0x809, struct.pack("<HH12x", 0x600, kind)) for kind in (0x5, 0x10))
    book += record(0x85, struct.pack("<IHBB3s", len(book) + 19, 0, 3, 0, b"run")) + record(0xA)
    page += b"".join(cell(r, c, value) for r, row in enumerate(rows) for c, value in enumerate(row)) + record(0xA)
    start = struct.pack(
        "<8s16x5H6x9i", b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", 62, 3, 0xFFFE, 9, 6, 0, 1, 1, 0, 4096, -2, 0, -2, 0
    )
    start += struct.pack("<109i", 0, *[-1] * 108)
    sectors = struct.pack("<128i", -3, -2, *range(3, 10), -2, *[-1] * 118)
    directory = entry("Root Entry", 5, 1, -2, 0) + entry("Workbook", 2, -1, 2, 4096)
    path.write_bytes(start + sectors + directory.ljust(512, b"\0") + (book + page).ljust(4096, b"\0"))
    return path


@pytest.mark.parametrize("write", [write_ods, write_xls])
def test_other_workbooks(tmp_path, write):
    record = read_thermogram(path := write(tmp_path / "run", ROWS))
    assert (record.times.tolist(), record.lines.tolist()) == ([0, 30, 60], [4, 5, 6])
    assert record["Probe"] - 273.15 == pytest.approx([20.5, 1.125, 999])
    assert read_table(path, sheet="run").names[2] == "101"
    path.write_bytes(path.read_bytes()[:700])
    with pytest.raises(InputError, match="damaged"):
        read_thermogram(path)


@pytest.mark.parametrize(
    "times",
    [
        [("date", f"2025-03-{stamp}") for stamp in ("14T23:59:58.5", "15", "15T00:00:01")],
        [("time", stamp) for stamp in ("PT23H59M58.5S", "PT24H00M00S", "PT24H00M01S")],
    ],
)
def test_times_in_ods(tmp_path, times):
    record = read_thermogram(write_ods(tmp_path / "a.ods", [["Time", "T (K)"], *([time, 300] for time in times)]))
    assert record.times.tolist() == [0, 1.5, 2.5]


def test_a_format_that_cannot_be_seen_is_warned_of(tmp_path):
    with pytest.warns(CondradWarning, match="formatted as %"):
        read_table(write_ods(tmp_path / "a.ods", [["porosity (%)"], [0.42], [0.5]]))


@pytest.mark.filterwarnings("ignore::condrad.errors.CondradWarning")
@pytest.mark.parametrize("row", [lambda at: ["=1+1", 20], lambda at: [at, "=1+1"]])
def test_a_needed_column_of_bare_formulas_is_named(tmp_path, row):
    book = openpyxl.Workbook()
    for cells in (["t (s)", "T (°C)"], row(0), row(1)):
        book.active.append(cells)
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(InputError, match="holds formulas"):
        read_thermogram(tmp_path / "a.xlsx")


def write_tdms(path, *channels):
    with TdmsWriter(path) as writer:
        writer.write_segment(
            [ChannelObject(group, name, np.asarray(data), about) for group, name, data, about in channels]
        )
    return path


def waveform(unit, step=0.25):
    return {
        "unit_string": unit,
        "wf_increment": step,
        "wf_start_offset": 0.0,
        "wf_start_time": np.datetime64("2025-03-14"),
    }


def test_tdms_waveforms(tmp_path):
    path = write_tdms(
        tmp_path / "a.tdms",
        ("run", "cDAQ1Mod1/ai0", np.float32([20.1, 21.125, 22]), waveform("Deg C")),
        ("run", "U", [0.0, 2, 2], waveform("Volts")),
        ("run", "I", [0.0, 3, 3], waveform("Amps")),
        ("run", "room", [68.0, 77], waveform("Deg F", 10.0)),
    )
    with pytest.warns(CondradWarning, match="left out column 6 'room"):
        record = read_thermogram(path, time_column=1, voltage_column="U", current_column="I")
    assert (record.times.tolist(), record.drive.values.tolist()) == ([0, 0.25, 0.5], [0, 6, 6])
    assert record["cDAQ1Mod1/ai0"] == pytest.approx([293.25, 294.275, 295.15], abs=1e-10)
    slow = read_thermogram(path, column="room")
    assert (slow.times.tolist(), slow["room"].tolist()) == ([0, 10], pytest.approx([293.15, 298.15]))


def test_tdms_groups_time_stamps_and_damage(tmp_path):
    stamps = np.datetime64("2025-03-14T10:00:00") + np.array([0, 1500, 4000], "m8[ms]")
    path = write_tdms(
        tmp_path / "a.tdms",
        ("cold", "T", [1.0, 2, 3], {"wf_increment": 1.0}),
        ("hot", "Stamp", stamps, {}),
        ("hot", "T", [1.0, 2, 3], {"NI_UnitDescription": "K"}),
    )
    assert read_thermogram(path, sheet="hot").times == pytest.approx([0, 1.5, 4], abs=1e-5)
    for options, message in (({}, "groups 'cold', 'hot'"), ({"sheet": 1}, "--interval")):
        with pytest.raises(InputError, match=message):
            read_thermogram(path, **options)
    path.write_bytes(path.read_bytes()[:-8])
    with pytest.warns(CondradWarning, match="cut short"):
        read_thermogram(path, sheet="hot")
    path.write_bytes(b"TDSm" + bytes(range(200)))
    with pytest.raises(InputError, match="TDMS file"):
        read_thermogram(path)
