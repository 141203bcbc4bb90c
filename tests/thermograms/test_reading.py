"""Small files in the shapes that loggers write, each with the record that it must give or the message."""

import datetime
import zipfile

import numpy as np
import openpyxl
import pytest

from condrad.errors import InputError
from condrad.tables import sources, workbooks
from condrad.thermograms.reading import read_thermogram

pytestmark = pytest.mark.filterwarnings("ignore::condrad.errors.CondradWarning")  # test_evidence holds the guesses.

CELSIUS = np.array([20.5, 21.25, 22.0])


def rows(pattern, times=(0, 2, 4), values=("20.5", "21.25", "22.0")):
    """Three lines: {t} is the time, {v} the reading, {c} the same with a decimal comma, and {n} counts from 1."""
    cells = enumerate(zip(times, values, strict=True), 1)
    return "".join(pattern.format(n=n, t=t, v=v, c=v.replace(".", ",")) + "\n" for n, (t, v) in cells)


PLAIN = rows("{t},{v}")
SHAPES = {
    "semicolons": "t [s];Tf [degC];P [W]\n" + rows("{t};{c};7188,89"),
    "bars": "| time (s) | T (°C) |\n|---|---|\n" + rows("| {t} | {v} |"),
    "quoted decimal commas": '"Zeit in s","Temperatur in °C"\n' + rows('"{t}","{c}"'),
    "spaces": "Time (s) Sample temperature (°C)\n" + rows("  {t}   {v}"),
    "spaces and decimal commas": "t/s T/°C\n" + rows("{t} {c}"),
    "spaces in a comment": "# time_s temp_C\n" + rows("{t}.0e+00 {v}"),
    "spaced names over commas": "# time_s temp_C\n" + PLAIN,
    "spaces with date and clock": "Date Time T(°C)\n" + rows("2024-03-05 01:00:0{t} PM {v}"),
    "row of units": "Run 7\n\nTime,Probe\ns,°C\n" + PLAIN + "\nMean,21.25\nEnd of data\n",
    "bracketed units": "Time\tProbe\n[sec]\t[deg C]\n" + rows("{t}\t{v}"),
    "groups above names": "Clock,Furnace\nTime (s),T (°C)\n" + PLAIN,
    "settings under names": "Time (s),T (°C)\nGain,1.0\n" + PLAIN,
    "table of settings": "Gain,Offset\n1.0,0.5\n1.1,0.2\n\nTime (s),T (°C)\n" + PLAIN,
    "many settings": "".join(f"Setting {i},{i}\n" for i in range(15)) + "Time (s),T (°C)\n" + PLAIN,
    "header again": "Time (s),T (°C)\n0,20.5\nTime (s),T (°C)\n2,21.25\n\n,\n# lid shut\n4,22.0\n",
    "time last": "T (°C),time (s)\n" + rows("{v},{t}"),
    "index column": ",time,temp_c\n" + rows("{n},{t},{v}"),
    "channels as numbers": "Time,101\ns,C\n" + PLAIN,
    "units in the cells": "time,probe\n" + rows("{t} s,{v} °C"),
    "column of units": "Part: DS1922\n\nDate/Time,Unit,Value\n" + rows("05/03/24 1:00:0{t} PM,C,{v}"),
    "serial on the first row": "Oven,Time,Celsius(°C),Serial Number\n1,05/03/2024 12:00:00,20.5,0100\n"
    "2,05/03/2024 12:00:02,21.25\n3,05/03/2024 12:00:04,22.0\n",
    "unit after a comma": '"Plot Title: 1"\n"#","Date Time, GMT+02:00","Temp, °C (LGR S/N: 1)","Stopped"\n'
    + rows("{n},03/05/24 01:00:0{t} PM,{v},"),
    "thermal analyser": "#SAMPLE:;x\n#MASS /mg:;3.1\n\n##Temp./°C;Time/s;DSC/(mW/mg)\n" + rows("{v};{t};0.01"),
    "scanner": "Name:,Data\nChannel,Name,Function,Gain\n101,,Temp (Type K),1.03\nScan,Time,101 (C),Alarm 101\n"
    + rows("{n},13-04-2017 16:07:0{t}:533,{v},0"),
    "column of milliseconds": 'Model,"GL"\nNo.,Date&Time,ms,CH1,Alarm\nNO.,Time,ms,degC,A1234\n'
    + rows("{n},2024/03/05 12:00:0{t},250,+ {v},LLLL"),
    "four header rows": '"TOA5","x"\n"TIMESTAMP","RECORD","Air_Min"\n"TS","RN","Deg C"\n"","","Min"\n'
    + rows('"2024-04-06 13:30:0{t}",{n},{v}'),
    "units further up": "Channels\t1\nY_Unit_Label\tDeg C\nDelta_X\t2.0\n***End_of_Header***\t\nX_Value\tai0\tComment\n"
    + rows("{t}.000000\t{v}"),
    "names in a comment": '% Model,a.mph\n% Time (s),"Temperature (W), p","Temperature (degC), probe"\n'
    + rows("{t},1.0E7,{v}"),
    "date and time apart": "Datum\tUhrzeit\tT [°C]\t\n\n" + rows("17.04.2014\t11:45:0{t}\t{c}\t"),
    "date only once": "Date,Time,T (°C)\n2024-03-05,23:59:58,20.5\n2024-03-06,00:00:00,21.25\n,00:00:02,22.0\n",
    "unnamed Unix time": '"","Outside (C)"\n' + rows('"166031524{t}","{v}"'),
    "Unix time last": "Outside (C),\n" + rows("{v},166031524{t}"),
    "unit as a setting": "Temperature unit,°C\nTime,Temp\n" + PLAIN,
    "unit under its channel": "LEVEL\nUNIT: kPa\nTEMPERATURE\nUNIT: °C\nDate,Time,ms,LEVEL,TEMPERATURE\n"
    + rows("2025/06/28,17:30:0{t},0,96.68,{v}"),
    "comments above": '# Source: lab\n"","Outside (C)","Flow (l/s)"\n' + rows("166031524{t},{v},1"),
    "title like names": "Temperature time\nt/s T/°C\n" + rows("{t} {v}"),
    "unit over the name": ",Temperature (°C)\nTime (s),TC1\n" + PLAIN,
    "three rows between spaces": "time  T1\ns  degC\nraw  avg\n" + rows("{t} {v}"),
    "settings in comments": "% Model: a\n% Table: x\n% Time (s)   Temperature (degC), Point: 1   P (W)\n"
    + rows("{t}   {v}   1"),
    "unit between columns": "Reading,Unit,Channel,Relative Time\n" + rows("{v},Celsius,101,{t}"),
    "steps and time": '("Time Step" "probe (C)" "flow-time")\n' + rows("{n} {v} {t}"),
    "per kelvin": "time (s),loss W/K,rate (°C/min),T (°C)\n" + rows("{t},1,2,{v}"),
    "summary below": "time (s),T (°C)\n" + PLAIN + "\nCount,Mean\n30,21.25\n",
    "units for names": "seconds,celsius\n" + PLAIN,
    "Excel's hint": "sep=;\ntime (s);T (°C)\n" + rows("{t};{v};"),
    "break in a heading": '"Time\n(s)","Probe\n(°C)"\n' + PLAIN,
    "unclosed quote": 'time (s),T (°C),note\n0,20.5,"lid\n2,21.25,\n4,22.0,\n',
    "cut off": "time (s),T (°C),P (W)\n" + rows("{t},{v},1") + "6,2",
    "newest first": "time (s),T (°C)\n4,22.0\n2,21.25\n0,20.5\n",
    "row twice": "time (s),T (°C)\n0,20.5\n2,21.25\n2,21.25\n4,22.0\n",
    "Russian": "Время, с;Температура, °С\n" + rows("{t};{c}"),
    "full width": "時間（ｓ）,温度（℃）\n" + PLAIN,
    "lost degree sign": "Time (s),T (\ufffdC)\n" + PLAIN,
    "type before unit": "Time (s),TC (K) [°C]\n" + PLAIN,
    "capitals": "TIME_S,TEMP_DEGC\n" + PLAIN,
    "rise beside it": "Time (s),T (°C),dT (K)\n" + rows("{t},{v},0.{n}"),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_shapes_of_file_give_one_record(read, shape):
    record = read(SHAPES[shape])
    (sensor,) = record.sensors
    assert record.times.tolist() == [0, 2, 4]
    assert record[sensor] == pytest.approx(CELSIUS + 273.15, abs=1e-11)
    assert not record.unitless


@pytest.mark.parametrize(
    ("heading", "times", "options", "seconds"),
    [
        ("t [s]", (35820, 35880, 35940), {}, (35820, 35880, 35940)),
        ("t [s]", (-1, 0, 1), {}, (-1, 0, 1)),
        ("Time/min", (0, 0.5, 1.5), {}, (0, 30, 90)),
        ("Elapsed minutes", (0, 0.5, 1.5), {}, (0, 30, 90)),
        ("Minutes since start", (0, 0.5, 1.5), {}, (0, 30, 90)),
        ("Hours", (0, 0.5, 1.5), {}, (0, 1800, 5400)),
        ("timeMs", (0, 500, 1500), {}, (0, 0.5, 1.5)),
        ("millis", (0, 500, 1500), {}, (0, 0.5, 1.5)),
        ("Time unit: min\nTime", (0, 1, 2), {}, (0, 60, 120)),
        ("Time", (0, 1, 2), {"time_unit": "min"}, (0, 60, 120)),
        ("Time", ("999", "1.000", "1.001,5"), {}, (999, 1000, 1001.5)),
        ("Time", ("999", "1,000", "1,001"), {}, (999, 1000, 1001)),
        ("stamp", (1700000000100, 1700000000350, 1700000001100), {}, (0, 0.25, 1)),
        ("Date", (45356.5, 45356.75, 45357), {}, (0, 21600, 43200)),
        ("Time", (20240305235959, 20240306000000, 20240306000001), {}, (0, 1, 2)),
        ("Time", ("23:59:59.5", "00:00:00", "0:00:01,25"), {}, (0, 0.5, 1.75)),
        ("Time", ("23:00:00", "24:00:00", "49:00:00"), {}, (0, 3600, 93600)),
        ("Time", ("11:59 AM", "12:00 PM", "1:00 p.m."), {}, (0, 60, 3660)),
        ("Time", ("59:59.5", "00:00.0", "00:01.0"), {}, (0, 0.5, 1.5)),
        ("Time (mm:ss)", ("0:59", "1:00", "1:30"), {}, (0, 1, 31)),
        ("Time", ("0:59", "1:00", "1:30"), {"time_unit": "h:min"}, (0, 60, 1860)),
        ("Time", ("2024-03-31T01:59:00+01:00", "2024-03-31T03:00:00+0200", "2024-03-31T01:01:00Z"), {}, (0, 60, 120)),
        ("Time", ("Thu Feb 29 23:59:59 2024", "Fri Mar  1 00:00:00 2024", "1-Mar-24 00:00:01"), {}, (0, 1, 2)),
        ("Time", ("2024年3月5日 下午11:59:00", "2024年3月6日 上午12:00:00", "2024年3月6日 0:01"), {}, (0, 60, 120)),
        ("Time", ("03/05/2024 23:59", "03/06/2024 00:00", "03/06/2024 00:01"), {}, (0, 60, 120)),
        ("Time", ("05/03/2024 23:59", "06/03/2024 00:00", "06/03/2024 00:01"), {}, (0, 60, 120)),
        ("Date", ("01/02/2023", "02/02/2023", "03/02/2023"), {"date_order": "mdy"}, (0, 31 * 86400, 59 * 86400)),
        ("Date", ("01.02.2023", "02.02.2023", "03.02.2023"), {}, (0, 86400, 172800)),
    ],
)
def test_spellings_of_time(read, heading, times, options, seconds):
    record = read(f"{heading}\tT (K)\n" + rows("{t}\t{v}", times), **options)
    assert record.times == pytest.approx(seconds, abs=1e-9)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("", {}, "is empty"),
        ("time (s),T (°C)\n", {}, "no rows of numbers"),
        (b"\xd0\xcf\x11\xe0" + bytes(100), {}, "locked or damaged"),
        (b"PK\x03\x04" + bytes(100), {}, "damaged"),
        (bytes(range(256)) * 9, {}, "not a text file"),
        ("CH0,CH1\n20.5,20.1\n21.0,20.2\n21.5,20.3\n", {}, "--interval"),
        ("Scan,T (°C)\n" + rows("{n},{v}"), {}, "--interval"),
        ("Nummer,T (°C)\n" + rows("{n},{v}"), {}, "only count the rows"),
        ("Date,T (°C)\n" + rows("0{n}/02/2023,{v}"), {}, "--date-order"),
        ("Time,T (°C)\n" + rows("12:0{t},{v}"), {}, "h:min or min:s"),
        ("Time,T (°C)\n" + rows("45356.5000{t},{v}"), {}, "--time-unit day"),
        ("Time,T (°C)\n" + rows("{t},{v}", (0.5, 0.500011574, 0.500023148)), {}, "--time-unit day"),
        ("Sweep Time (Sec),T (°C)\n" + rows("45356.5000{t},{v}"), {}, "--time-unit day"),
        ("Time (ticks),T (°C)\n" + PLAIN, {}, "--time-unit"),
        ("time_m,T (°C)\n" + PLAIN, {}, "--time-unit"),
        ("Time x10ms,T (°C)\n" + PLAIN, {}, "--time-unit"),
        ("Elapsed time min Sample temp\n" + rows("{t} {v}"), {}, "5 headings for 2 columns"),
        ("Time (m),T (°C)\n" + PLAIN, {}, "--time-unit"),
        ("Time (s),T (°C)\n" + PLAIN, {"time_unit": "min"}, "is in s, but"),
        ("Time (s),Heating time (s),T (°C)\n" + rows("{t},{n},{v}"), {}, "--time-column"),
        ("Time,T (°C)\n" + rows("2024-02-{t} 12:00,{v}", (28, 29, 30)), {}, "line 4: '2024-02-30' is not a date"),
        ("Time,T (°C)\n" + rows("12:{t}:00,{v}", (58, 59, 60)), {}, "line 4: '12:60:00' is not a time"),
        ("Time,T (°C)\n" + rows("12:00:0{t},{v}", (0, 0, 1)), {}, "too coarse"),
        ("time (s),T (°C)\n" + PLAIN + PLAIN, {}, "line 5: the time goes back"),
        ("time (s),T (°C)\n" + PLAIN + "time (s),T (°F)\n6,70\n", {}, "line 5 starts a second table"),
        ("time (s),T (°C)\n" + rows("{t},{c}"), {}, "decimal comma"),
        ("time (s),T (°C)\n" + PLAIN + "6,22,5\n8,23.0\n", {}, "line 5 has 3 cells"),
        ("time (s) A (K) B (K)\n0 1 2\n2 3\n4 5 6\n", {}, "line 3 has 2 cells"),
        ("time (s),T (K)\n" + rows('{t},"1,20{n}"'), {}, "--decimal"),
        ("time (s);T (K)\n0;999\n1;1.000\n2;1.001\n", {}, "--decimal"),
        ("time (s),T (K)\n" + PLAIN, {"decimal": "comma"}, "other decimal mark"),
        (rows("{c}"), {"interval": 1}, "one number or two"),
        ("time (s),T (°C)\n0,20\n1,about 21\n2,22\n", {}, "line 3: 'about 21' is not a number"),
        ("time (s),T (K)\n0,20\n1,-5\n", {}, "below absolute zero"),
        ("time (s),T (°C)\n0,20\n1,1e7\n", {}, "is no temperature"),
        ("time (s),T (°C)\n" + rows("{t},{v} °F"), {}, "has cells in"),
        ("time,T\n0,20 °C\n1,70 °F\n", {}, "another unit"),
        ("time,value,unit\n0,20,C\n1,70,F\n", {}, "unit in column 3 changes"),
        ("time (s),T (°C)\n" + PLAIN, {"unit": "K"}, "is in degC, but --unit says K"),
        ("time (s),Temperature (W)\n" + PLAIN, {}, "found no temperatures"),
        ("time (s),Temperature (W)\n" + PLAIN, {"column": 2}, "is in W"),
        ("time (s),T1 (K),T2 (K)\n" + rows("{t},{v},1"), {"column": "T3"}, "no column 'T3'"),
        ("time (s),TC1 (K),TC2 (K)\n" + rows("{t},{v},1"), {"column": "TC"}, "could be columns 2"),
        ("time (s),T (K)\n" + PLAIN, {"column": 0}, "from 1 to 2"),
        ("time (s),T (K)\n" + PLAIN, {"column": 1}, "is the time"),
        (PLAIN, {"interval": 0}, "above 0"),
        (PLAIN, {"interval": "1 m"}, "--interval"),
        (PLAIN, {"interval": 1, "time_column": 1}, "Leave one out"),
        (PLAIN, {"unit": "W"}, "no unit of temperature"),
        (PLAIN, {"encoding": "klingon"}, "not a known encoding"),
        (PLAIN, {"sheet": 1}, "not a workbook"),
        (PLAIN, {"lines": (9, 12)}, "--lines"),
    ],
)
def test_doubt_is_refused_with_its_cause(read, text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, **options)


def test_units_of_temperature(read):
    record = read("time_s,a_K,b (°F),cDegC,d [K]\n0,300,212,-40,1\n1,301,-40,0,2\n")
    assert record.sensors == ("a", "b", "c", "d")
    assert np.array(list(record.temperatures.values())) == pytest.approx(
        np.array([[300, 301], [373.15, 233.15], [233.15, 273.15], [1, 2]])
    )


@pytest.mark.parametrize(
    "names", ["TC type K,TC type J", "probe B,probe C", "CH0,CH1", "T (left),T (right)", "T (0.1 °C),T [°C x10]"]
)
def test_a_label_is_no_unit(read, names):
    text = f"time,{names}\n" + rows("{t},{v},{v}")
    record = read(text)
    assert record.unitless == set(names.split(","))
    assert record[record.sensors[1]] == pytest.approx(CELSIUS)
    assert read(text, unit="degF")[record.sensors[1]] == pytest.approx((CELSIUS + 459.67) / 1.8)


def test_a_unit_that_spans_columns(read):
    record = read("Clock,Temperature (°C),,\nTime (min),TC1,TC2,Power\n" + rows("{t},{v},{v},3"))
    assert record.sensors == ("TC1", "TC2")
    assert record["TC2"] == pytest.approx(CELSIUS + 273.15)


def test_clock_times_without_colons(read):
    record = read("Time,T (K)\n" + "".join(f"{time},300\n" for time in (95940, 95950, 100000, 100010, 100020)))
    assert record.times.tolist() == [0, 10, 20, 30, 40]


def test_no_headings(read):
    record = read("#1\ndouble data(3, 4)\n" + rows("{t}\t{v}\t19\t0.9"), column=(2, "3"), unit="degC")
    assert record.sensors == ("column2", "column3")
    assert record.times.tolist() == [0, 2, 4]
    assert sum("assumed" in note for note in record.notes) == 2


def test_rows_without_a_reading_keep_their_place_in_time(read):
    record = read("T (°C)\n20,5\nOVER\nno contact\n\n22,5\n", interval="500 ms")
    assert "assumed that empty or skipped lines take no time: line 5" in record.notes
    assert record.times.tolist() == [0, 1.5]
    assert record["T"] == pytest.approx([293.65, 295.65])


@pytest.mark.parametrize("mark", ["", "NaN", "#-1", "#N/A", "---", "BURNOUT", "-9999", "+9.9E+37", "inf", "Logged"])
def test_marks_for_no_reading(read, mark):
    record = read(f"Time;A (K);B (K)\n12:00:00;{mark};{mark}\n12:00:05;1,5;{mark}\n12:00:07;2,5;3,5\n")
    assert record.times.tolist() == [5, 7]
    np.testing.assert_array_equal([record["A"], record["B"]], [[1.5, 2.5], [np.nan, 3.5]])
    assert "skipped for having no reading: line 2" in record.notes


def test_a_fault_that_could_be_a_temperature_is_pointed_out(read):
    text = "time (s),T (°C)\n" + "".join(f"{i},{-127 if i == 9 else 20 + i / 10:.2f}\n" for i in range(20))
    assert any("--missing=-127" in note for note in read(text).notes)
    assert read(text, missing=-127).times.tolist() == [i for i in range(20) if i != 9]


def test_choosing_columns(read):
    text = "Scan,t (s),101 (C),Outer Ave. (C),Outer Max. (C),T (K),T (K)\n" + rows("{n},{t},1,2,3,4,5")
    assert read(text).sensors == ("101", "Outer Ave.", "Outer Max.", "T_6", "T_7")
    assert read(text, column=["outer a", "101", "5", 7]).sensors == ("Outer Ave.", "101", "Outer Max.", "T")
    assert read(text, time_column="Scan").times.tolist() == [1, 2, 3]


def test_lines_choose_one_run(read):
    text = "time (min),T (K)\n0,1\n1,2\ntime (s),T (°C)\n" + PLAIN
    assert read(text, lines=(1, 3)).times.tolist() == [0, 60]
    assert read(text, lines=(4, 7))["T"] == pytest.approx(CELSIUS + 273.15)
    assert read(text, lines=(6, 7))["T"] == pytest.approx(CELSIUS[1:] + 273.15)


@pytest.mark.parametrize(
    ("encoding", "name", "degrees"),
    [
        *[(page, "Température", "°C") for page in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")],
        ("cp850", "Fühler", "°C"),
        ("mac_roman", "Fühler", "°C"),
        ("cp1251", "Температура образца", "°C"),
        ("cp932", "試料温度", "℃"),
        ("gbk", "样品温度", "℃"),
        ("cp949", "시료 온도", "℃"),
        ("cp950", "樣品溫度", "℃"),
    ],
)
def test_encodings(read, encoding, name, degrees):
    record = read(f"time (s),{name} ({degrees})\n{PLAIN}".replace("\n", "\r\n").encode(encoding))
    assert record[name] == pytest.approx(CELSIUS + 273.15)


def test_a_stray_byte_or_a_named_encoding(read):
    assert read(b"Op\xe9rateur\n" + f"time (s),T (°C)\n{PLAIN}".encode())["T"] == pytest.approx(CELSIUS + 273.15)
    assert read(f"czas (s),Próbka ś (°C)\n{PLAIN}".encode("cp1250"), encoding="cp1250").sensors == ("Próbka ś",)


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, content in sheets.items():
        sheet = book.create_sheet(name)
        for row in content:
            sheet.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize(
    "time",
    [
        lambda s: [s, None],
        lambda s: [datetime.datetime(2024, 3, 5, 23, 59, 58) + datetime.timedelta(seconds=s), None],
        lambda s: [datetime.date(2024, 3, 5), datetime.time(12, 0, s)],
        lambda s: [datetime.timedelta(hours=25, seconds=s), None],
    ],
)
def test_workbook(tmp_path, time):
    data = [[], [None, "Run 7"], [None, "Time", None, "T (°C)"]]
    data += [[None, *time(2 * i), value] for i, value in enumerate([999, 1.125, "21,5"])]
    record = read_thermogram(workbook(tmp_path / "a.xlsx", notes=[["By the lab"]], data=data))
    assert record.times.tolist() == [0, 2, 4]
    assert record["T"] - 273.15 == pytest.approx([999, 1.125, 21.5])


def test_two_sheets_of_data_need_a_choice(tmp_path):
    runs = {name: [["time_s", f"{name}_K"], [0, 300], [1, 301]] for name in ("first", "second")}
    path = workbook(tmp_path / "a.xlsx", **runs)
    with pytest.raises(InputError, match="--sheet"):
        read_thermogram(path)
    assert read_thermogram(path, sheet="second").sensors == read_thermogram(path, sheet="2").sensors == ("second",)


def test_limits(tmp_path, read, monkeypatch):
    with (tmp_path / "large.csv").open("wb") as file:
        file.truncate(sources.LARGEST_FILE_BYTES + 1)
    with pytest.raises(InputError, match="limit of 250 MB"):
        read_thermogram(tmp_path / "large.csv")
    for text in ("1,2\n" * (sources.MOST_LINES + 1), "1," * 60_000, ("1," * 1001 + "\n") * 2, ("1 " * 1001 + "\n") * 2):
        with pytest.raises(InputError, match="limit"):
            read(text)
    monkeypatch.setattr(workbooks, "LARGEST_UNPACKED_BYTES", 1000)
    with zipfile.ZipFile(tmp_path / "a.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", " " * 1001)
    with pytest.raises(InputError, match="unpacks to more"):
        read_thermogram(tmp_path / "a.xlsx")
