"""A column is a temperature only on evidence, what a file states beats an option, and every guess is a warning."""

import warnings
from pathlib import Path

import numpy as np
import pytest

import condrad
from condrad.cli.main import main
from condrad.errors import CondradWarning, InputError

RECORDS = Path(__file__).parent / "records"
CELSIUS = {"unit": "degC"}


def warned(read, source, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        record = read(source, **options)
    assert all(warning.category is CondradWarning for warning in caught)
    return record, "\n".join(str(warning.message) for warning in caught)


@pytest.mark.parametrize(
    ("name", "options", "times", "starts", "warning"),
    [
        ("series_header.dat", {}, (0, 60, 6), {"Temp": 288.15}, ""),
        ("two_clocks.csv", {"time_column": 2, **CELSIUS}, (1, 1, 6), {"Temp": 293.15}, "left out column 5"),
        ("two_clocks.csv", {"time_column": 4, **CELSIUS}, (4, 4, 6), {"Temp": 303.15}, "left out column 3"),
        ("pulse_count.csv", {}, (0, 1, 6), {"CH-2": 293.15}, "assumed seconds"),
        ("row_counter.csv", CELSIUS, (0, 60, 6), {"1": 291.15}, ""),
        ("serial_c_f.txt", {"interval": 1, "channel": "F"}, (0, 1, 6), {"column3": 293.15}, ""),
        ("formula_col.xlsx", {}, (0, 1, 40), {"T1": 293.15}, "formulas in column 3 'T2 (degC)'"),
        ("elapsed.xlsx", {}, (-5, 1, 40), {"T1": 293.15}, ""),
        ("hms_past_24h.xlsx", {}, (0, 90, 40), {"T1": 293.15}, ""),
        ("count_line.mon", CELSIUS, (0, 60, 6), {"TEMPERATURE": 288.15}, ""),
        ("microseconds.csv", {}, (0, 0.25, 8), {"CH1": 294.15}, ""),
        ("serial_stamped.txt", CELSIUS, (0, 1, 6), {"column2": 293.15, "column3": 303.15}, "are all temperatures"),
        ("delta_x.lvm", {}, (0, 0.5, 6), {"Temperature": 293.15}, ""),
        ("unit_in_settings.csv", {}, (0, 60, 6), {"Temperature": 293.15}, ""),
    ],
)
def test_files_that_were_once_misread(name, options, times, starts, warning):
    record, said = warned(condrad.read_thermogram, RECORDS / name, **options)
    assert record.times == pytest.approx(times[0] + times[1] * np.arange(times[2]))
    assert {sensor: record[sensor][0] for sensor in record.sensors} == pytest.approx(starts)
    assert warning in said if warning else not said


@pytest.mark.parametrize("options", [{}, {"column": 2, "unit": "K"}])
def test_a_rise_in_millikelvin(options):
    record = condrad.read_thermogram(RECORDS / "millikelvin.csv", **options)
    rig = {"rig.kind": "hot-wire", "rig.power": "20 W/m", "rig.sensors.rise": "6 mm"}
    estimate = condrad.fit(record, condrad.load_case(None, rig, partial=True), "e2")
    assert estimate.parameters["conductivity"].value == pytest.approx(1.6, rel=0.01)


def test_a_converted_rise_stays_a_rise(read, capsys):
    assert main(["convert", str(RECORDS / "millikelvin.csv")]) == 0
    again = read(capsys.readouterr().out)
    assert (again.rises, again["rise"][2]) == ({"rise"}, 0.007)


def table(header, row, count=6):
    """{n} counts from 1, {t} is 0, 2, 4 ..., {v} is 20.5, 20.6 ..., and {h} is a humidity."""
    cells = ({"n": at + 1, "t": 2 * at, "v": f"{20.5 + at / 10:.1f}", "h": 61 - at % 3} for at in range(count))
    return header + "\n" + "".join(row.format(**each) + "\n" for each in cells)


ONE_SENSOR = {
    "humidity by name": (table("t (s),Probe,Humidity,Battery", "{t},{v},{h},3.7"), CELSIUS),
    "short names": (table("t (s),inlet,RH,U,I", "{t},{v},{h},2,1"), CELSIUS),
    "named like a temperature, and not one": (table("t (s),T1,Tilt,Thermal power", "{t},{v},3,{h}"), CELSIUS),
    "battery temperature": (table("t (s),Battery temp,CH2", "{t},{v},{h}"), CELSIUS),
    "unnamed counter": (table(",t (s),probe", "{n},{t},{v}"), CELSIUS),
    "coulombs": (table("t (s),Cell (C),Charge (C)", "{t},{v},{n}"), {}),
    "counts in a row of units": (table("t,CH1,CH2\ns,C,c", "{t},{v},{h}"), {}),
    "kinds in a second row": (table("Type,Pressure,Temperature\nt (s),CH1,CH2", "{t},{h},{v}"), CELSIUS),
    "units beside": (table("t (s),Value,Unit,Value,Unit", "{t},{h},%RH,{v},°C"), {}),
    "millidegrees": (table("t (s),cpu (m°C)", "{t},{v}e3"), {}),
    "columns in comments": (table("# Column 1: t (s)\n# Column 2: p (hPa)\n# Column 3: T (°C)", "{t} {h} {v}"), {}),
    "channels in lines": (table("Channel 1;Humidity [%]\nChannel 2;Air [°C]", "10:00:{t:02};{h};{v}"), {}),
    "units of named channels": (
        table("[Channel 1]\nUnit=kPa\n[Channel 2]\nName=Probe\nUnit=°C\n[Data]\nt (s),CH1,CH2", "{t},{h},{v}"), {},
    ),
    "scale as a setting": (table("Temperature scale: Celsius\nt (s),CH1", "{t},{v}"), {}),
    "unit of one channel": (table("CH2 unit: °C\nt (s),CH1,CH2", "{t},{h},{v}"), {}),
    "interval as a setting": (table("Sample interval: 2000 ms\nT (°C)", "{v}"), {}),
    "rate as a setting": (table("Sampling rate (Hz),0.5\nScan,T (°C)", "{n},{v}"), {}),
    "interval as a clock": (table("Logging interval;00:00:02\nNo.;T (°C)", "{n};{v}"), {}),
    "count of rows": (table("t (s),T (°C)\n6", "{t},{v}"), {}),
    "labels on a serial line": (table("", "10:00:{t:02}.5 -> Humidity: {h} %  Temperature: {v} *C"), {}),
    "pairs on a serial line": (table("", "RH={h},Temp={v}"), {"interval": 2, **CELSIUS}),
    "headings on a serial line": (table("09:59:59.000 -> RH (%)\tT (°C)", "10:00:{t:02}.000 -> {h}\t{v}"), {}),
    "rows of one channel": (
        table("t (s),Channel,T (°C)", "{t},101,{v}\n{t}.5,102,{h}"), {"channel": "101"},
    ),
    "a flag that alternates": (table("t (s),T (°C),lamp", "{t},{v},L{h}").replace("L59", "L61"), {}),
    "units as last words": (table("t (s),probe,heater_W,TC1 mV", "{t},{v},5,{h}"), CELSIUS),
    "about the reading": (table("t (s),T (°C),T std (°C),Temp (raw)", "{t},{v},0.01,512"), CELSIUS),
    "a thermocouple's type": (table("t (s),Thermocouple type K,out", "{t},{v},{h}"), CELSIUS),
    "unit in a sentence": (table("All temperatures are in degrees Celsius\nt (s),Temp", "{t},{v}"), {}),
    "titles over the columns": (table("Hot wire,Power 20 W/m\nt (s),CH1", "{t},{v}"), CELSIUS),
    "count over one column": (table("6", "{v}"), {"interval": 2, **CELSIUS}),
    "stamps in brackets": (table("", "[2025-03-14 10:00:{t:02}.123] {v},{h}"), {"column": 2, **CELSIUS}),
    "the same clock twice": (table("t (s),p (hPa),t (s),T (°C)", "{t},{h},{t},{v}"), {}),
    "its own clock": (table("Time (s),p (hPa),Time (s),T (°C)", "{t}.9,{h},{t},{v}"), {}),
}  # fmt: skip


@pytest.mark.parametrize("shape", ONE_SENSOR)
def test_one_sensor_is_found_without_a_guess(read, shape):
    text, options = ONE_SENSOR[shape]
    record, said = warned(read, text, **options)
    (sensor,) = record.sensors
    assert (record.times.tolist(), said) == ([0, 2, 4, 6, 8, 10], "")
    assert record[sensor] == pytest.approx(293.65 + np.arange(6) / 10)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (table("t (s),U (mV)", "{t},{v}"), {"column": 2, **CELSIUS}, "is in mV"),
        (table("t (s),T (mK)", "{t},{v}"), CELSIUS, "is in mK, but --unit says degC"),
        (table("Units: °F\nt (s),CH1", "{t},{v}"), CELSIUS, "is in degF, but"),
        (table("t (s),Humidity,Pressure", "{t},{h},1013"), CELSIUS, "found no temperatures"),
        (table("x (mm),T (°C)", "{t},{v}"), {"time_column": 1, "time_unit": "s"}, "so it is no time"),
        (table("Interval: 5 s\nT (°C)", "{v}"), {"interval": 1}, "line 1 gives 5 s"),
        (table("Interval: 2 h\nTime,T (°C)", "{t},{v}"), {}, "seems to be in h"),
        (table("t (s),A (°C),t (s),B (°C)", "{t},{v},{n}0,{v}"), {"time_column": 1, "column": "B"}, "its own times"),
        (table("t (s),sensor,value", "{t},top,{v}\n{t}.5,bottom,{v}"), CELSIUS, "top, bottom take turns"),
        (table("", "Temp: {v}\nHum: {h}"), {"interval": 1, **CELSIUS}, "Temp, Hum take turns"),
        (table("t (s),where,T (°C)", "{t},in,{v}\n{t}.5,out,{h}"), {"channel": "inn"}, "Did you mean 'in'"),
        ((RECORDS / "serial_c_f.txt").read_text(), {"interval": 1, **CELSIUS}, "C, F take turns"),
        ((RECORDS / "formula_col.xlsx").read_bytes(), {"column": "T2"}, "'T2 .degC.' holds formulas"),
        ("<html><table><tr><td>1</td></tr></table>", {}, "web page"),
        (table("t (s),T (°R)", "{t},530"), CELSIUS, "found no temperatures"),
        (table("t (s),C,F", "{t},{v},{h}"), CELSIUS, "is in degF"),
    ],
    ids=range(16),
)
@pytest.mark.filterwarnings("ignore::condrad.errors.CondradWarning")
def test_what_the_file_states_is_not_overruled(read, text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, **options)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (table("Time,T (°C)", "{t},{v}"), {}, "assumed seconds"),
        (table("", "{t} {v}"), {"time_unit": "s", **CELSIUS}, "column 1 is the time"),
        (table("t (s),CH0,CH1", "{t},{v},{h}"), CELSIUS, "are all temperatures"),
        (table("t (s),Humidity", "{t},{h}"), {"column": 2, **CELSIUS}, "names something else"),
        (table("t (s),T (0.1 °C)", "{t},{h}"), CELSIUS, "plainly in degC"),
        (table("t (s),TC (J)", "{t},{v}"), CELSIUS, "though it says 'J'"),
        (table("t (s),TC1 (K)", "{t},{v}"), {}, "not the thermocouple's type"),
        (table("t (s),T (°C)", "{t},{v}"), {"interval": 1}, "a row every 2 s"),
        (table("Date,T (°C)", "0{n}.02.2023,{v}"), {}, "put the day first"),
        (table("t (s),T (°C)", "{t},{v}").replace("\n4,", "\n,"), {}, "no time: line 4"),
        (table("Time,A (°C),Time,B (°C)", "10:00:{t:02}.0,{v},10:00:{t:02}.4,{v}"), {}, "0.4 s off"),
        (table("Time,A (°C),Time,B (°C)", "10:00:{t:02},{v},10:05:{t:02},{v}"), {}, "left out column 4"),
        (table("Time A,Time B,T A (°C),T B (°C)", "{t},{n}0,{v},{v}"), {"time_column": 1}, "left out column 4"),
        (table("", "{v}\n{h}.5"), {"interval": 1, **CELSIUS}, "repeats every 2 rows"),
        (table("t (s),T (°C)\nabout -2,20.4", "{t},{v}"), {}, "a row with a mistake"),
    ],
    ids=range(15),
)
def test_a_guess_is_a_warning_and_no_plain_note(tmp_path, capsys, text, options, message):
    (path := tmp_path / "a.csv").write_text(text, encoding="utf-8")
    assert main(["convert", str(path), *(f"--{key.replace('_', '-')}={value}" for key, value in options.items())]) == 0
    (line,) = [line for line in capsys.readouterr().err.splitlines() if message in line]
    assert line.startswith("warning: ")


@pytest.mark.parametrize(
    ("stamps", "seconds"),
    [
        (("-0:00:02", "-0:00:00.5", "0:00:01"), (-2, -0.5, 1)),
        (("23:59:00", "1900-01-01 00:00:00", "1900-01-02 00:00:00"), (0, 60, 86460)),
        (("23:59:00", "01/01/1900 00:00:00", "02/01/1900 00:00:00"), (0, 60, 86460)),
        (("23:59:00", "1904-01-02 00:00:00", "1904-01-02 00:01:00"), (0, 60, 120)),
    ],
)
def test_durations_as_spreadsheets_show_them(read, stamps, seconds):
    assert read("Time,T (K)\n" + "".join(f"{stamp},300\n" for stamp in stamps)).times == pytest.approx(seconds)
