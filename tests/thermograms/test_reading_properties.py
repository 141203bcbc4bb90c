"""However a record is saved it reads the same, and however a file is damaged there is no traceback."""

import csv
import datetime
import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from condrad.errors import InputError
from condrad.thermograms.reading import read_thermogram

STAMPS = ["%Y-%m-%dT%H:%M:%S", "%d/%m/%Y %H:%M:%S", "%m/%d/%y %I:%M:%S %p", "%d.%m.%Y %H:%M:%S", "%d %b %Y %H:%M:%S"]
FROM_CELSIUS = {"°C": (1, 0), "degC": (1, 0), "K": (1, 273.15), "°F": (1.8, 32)}


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("records") / "record.txt"


@st.composite
def saved_records(draw):
    """The text of a file, its times, its temperatures, and its decimal mark."""

    def pick(*choices):
        return draw(st.sampled_from(choices))

    celsius = np.array(draw(st.lists(st.integers(-5000, 150_000), min_size=3, max_size=14))) / 100
    times = pick(1, 15, 600) * np.arange(len(celsius))
    separator, decimal, unit, digits = pick(*",;\t "), pick(*".,"), pick(*FROM_CELSIUS), pick(".3f", ".5f", ".9e")
    start = draw(st.datetimes(datetime.datetime(2001, 1, 1), datetime.datetime(2040, 1, 1)))
    clock = pick("s", "ms", "unix", "%H:%M:%S", *STAMPS)
    if "%" in clock:
        cells = [(start + datetime.timedelta(seconds=int(time))).strftime(clock) for time in times]
    else:
        cells = {"s": times, "ms": 1000 * times, "unix": 1_700_000_000 + times}[clock].tolist()
    style = pick("{} ({})", "{} [{}]", "{}/{}", "{}_{}")
    header = [style.format("Time", clock) if clock in ("s", "ms") else "Time", style.format("Probe", unit)]
    readings = celsius * FROM_CELSIUS[unit][0] + FROM_CELSIUS[unit][1]
    table = [list(map(pick(str, str.upper, str.lower), header))]
    table += [[cell, f"{value:{digits}}".replace(".", decimal)] for cell, value in zip(cells, readings, strict=True)]
    order = pick(1, -1)
    table = [row[::order] for row in table]
    table.insert(draw(st.integers(1, len(table))), [])
    text = io.StringIO()
    text.write(pick("", "Hot wire, run 7\n\n", "Operator: lab\nRate: 2 Hz\n", "# exported 2024-03-05\n"))
    quoting = pick(csv.QUOTE_MINIMAL, csv.QUOTE_ALL)
    csv.writer(text, delimiter=separator, quoting=quoting, lineterminator=pick("\n", "\r\n", "\r")).writerows(table)
    text.write(pick("", "End of record\n", "\n\n"))
    return text.getvalue(), times, celsius + 273.15, decimal


@settings(max_examples=150)
@given(saved_records(), st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]))
def test_a_record_saved_any_way_reads_the_same(path, saved, encoding):
    text, times, kelvin, decimal = saved
    path.write_bytes(text.encode(encoding))
    try:
        record = read_thermogram(path)
    except InputError as error:
        assert "--decimal" in str(error)
        record = read_thermogram(path, decimal=decimal)
    assert record.times == pytest.approx(times, abs=1e-9)
    assert not record.unitless
    assert record[record.sensors[0]] == pytest.approx(kelvin, abs=1e-5)


DEBRIS = st.lists(st.sampled_from([*'0159,;.:-/"\t\n e#(°CK%\0²٣', "1e999", "nan", "12:00", "time"]), max_size=6).map(
    "".join
)


def read_or_refuse(path, **options):
    try:
        record = read_thermogram(path, **options)
    except InputError as error:
        assert path.name in str(error)
        return
    assert np.isfinite(record.times).all()
    assert (np.diff(record.times) > 0).all()
    assert all(len(values) == len(record.times) for values in record.temperatures.values())


@pytest.mark.filterwarnings("error", "ignore::condrad.errors.CondradWarning")
@settings(max_examples=150)
@given(saved_records(), st.lists(st.tuples(st.integers(0, 999), st.integers(0, 9), DEBRIS), min_size=1, max_size=4))
def test_a_damaged_record_is_read_or_refused(path, saved, injuries):
    text = saved[0]
    for place, length, debris in injuries:
        place %= len(text) + 1
        text = text[:place] + debris + text[place + length :]
    path.write_bytes(text.encode())
    read_or_refuse(path)


@pytest.mark.filterwarnings("error", "ignore::condrad.errors.CondradWarning")
@settings(max_examples=150)
@given(
    st.binary(max_size=60) | st.lists(DEBRIS, max_size=8).map(lambda lines: "\n".join(lines).encode()),
    st.sampled_from([{}, {"interval": 1}, {"time_column": 1}, {"column": 2, "unit": "K"}, {"lines": (2, 5)}]),
)
def test_anything_is_read_or_refused(path, content, options):
    path.write_bytes(content)
    read_or_refuse(path, **options)
