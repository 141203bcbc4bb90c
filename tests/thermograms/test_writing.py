"""Our own CSV files, and `condrad convert`, which prints one."""

import csv
import io
import re
import sys

import numpy as np
from hypothesis import example, given, settings
from hypothesis import strategies as st

from condrad.cli.main import main
from condrad.tables.writing import csv_text
from condrad.thermograms.reading import read_thermogram
from condrad.thermograms.thermogram import Thermogram
from condrad.thermograms.writing import thermogram_csv, write_thermogram
from tests.support import REFERENCE, launch, reference_thermogram

NAMES = st.text("=+-@'\",;\t #%()_aCKT1°é<", min_size=1, max_size=8).filter(lambda name: name == name.strip())


def test_numpy_reads_a_thermogram_to_14_digits(tmp_path):
    times = np.arange(45_000) / 7  # More rows than are handled at once.
    record = Thermogram(times, {"nano": 1273.15 + np.sqrt(times)}, partial=True)
    write_thermogram(record, path := tmp_path / "a.csv")
    assert path.read_text().startswith("time_s,nano_K\n0,1273.15\n")
    table = np.loadtxt(path, delimiter=",", skiprows=1)
    np.testing.assert_allclose(table.T, [times, record["nano"]], rtol=1e-14)
    again = read_thermogram(path)
    np.testing.assert_array_equal([again.times, again["nano"]], table.T)
    assert again.partial
    assert "partial" in again.notes[-1]


def test_a_reference_thermogram_reads_as_numpy_reads_it():
    times, temperatures = reference_thermogram("wire_hot_light")
    record = read_thermogram(REFERENCE / "wire_hot_light.csv")
    assert record.sensors == tuple(temperatures)
    np.testing.assert_array_equal([record.times, *record.temperatures.values()], [times, *temperatures.values()])
    assert not record.partial


@settings(max_examples=150)
@given(st.lists(NAMES, min_size=1, max_size=3, unique=True))
@example(["=1+1", "'=1", "a;=1", "rise (C)"])
def test_names_survive_and_are_no_formulas(tmp_path_factory, names):
    record = Thermogram(np.arange(3.0), {name: np.array([300, np.nan, 301.5 + i]) for i, name in enumerate(names)})
    write_thermogram(record, path := tmp_path_factory.getbasetemp() / "names.csv")
    again = read_thermogram(path)
    assert again.sensors == tuple(names)
    np.testing.assert_array_equal(list(again.temperatures.values()), list(record.temperatures.values()))
    for separator in ",;\t":
        header = next(csv.reader(io.StringIO(thermogram_csv(record)), delimiter=separator))
        assert not any(re.match(r"\s*[=+\-@]", cell) for cell in header)


def test_other_tables():
    rows = [["-2+3", -2.5, None], ["a,\nb", float("nan"), np.int64(3)]]
    assert csv_text(["@name", "k", "n"], rows) == "'@name,k,n\n'-2+3,-2.5,\n\"a, b\",,3\n"


def test_convert_prints_the_record_and_says_what_it_read(tmp_path, capsys):
    (path := tmp_path / "a.txt").write_text("=A1;B;C2\n20,5;1;x\n21,5;;x\n")
    command = ["convert", str(path), "--interval", "0.5", "--column", "1", "--column", "B"]
    assert main(command) == 2
    refusal = capsys.readouterr()
    assert not refusal.out
    assert "--unit" in refusal.err
    assert main([*command, "--unit", "degC"]) == 0
    printed = capsys.readouterr()
    assert printed.out == "time_s,'=A1_K,B_K\n0,293.65,274.15\n0.5,294.65,\n"
    assert all(words in printed.err for words in ("semicolon", "decimal comma", "1 missing", "not used: column 3"))


def test_convert_needs_only_numpy_and_prints_utf8(tmp_path):
    (tmp_path / "a.csv").write_text("time (s),Fühler (K)\n0,300\n", encoding="utf-8")
    heavy = "{'scipy', 'dolfinx', 'gmsh', 'mpi4py', 'openpyxl', 'charset_normalizer'}"
    script = f"import sys, condrad.cli.main as c; c.main(['convert', 'a.csv']); print({heavy} & set(sys.modules))"
    plain = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    assert launch(sys.executable, "-c", script, cwd=tmp_path, env=plain).stdout == "time_s,Fühler_K\n0,300\nset()\n"
