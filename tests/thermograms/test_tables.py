"""Spectra, histories and tables of estimates go through the reader of records."""

import numpy as np
import openpyxl
import pytest

from condrad.errors import CondradWarning, InputError
from condrad.tables.columns import columns_in_si
from condrad.tables.table import read_table
from condrad.tables.time_axis import times_in


def read_columns(path, wanted):
    return columns_in_si(read_table(path), wanted)


def saved(tmp_path, text):
    (tmp_path / "table.csv").write_text(text, encoding="utf-8")
    return tmp_path / "table.csv"


@pytest.mark.parametrize(
    ("heading", "unit", "size"),
    [
        ("wavelength (µm)", "m", 1e-6),
        ("wavelength_um", "m", 1e-6),
        ("Pore diameter [nm]", "m", 1e-9),
        ("wavelength", "m", 1),
        ("absorption (cm⁻¹)", "1/m", 100),
        ("absorption_per_cm", "1/m", 100),
        ("absorption_1_mm", "1/m", 1000),
        ("absorption / 1/cm", "1/m", 100),
        ("k (mW/(m K))", "W/(m K)", 1e-3),
        ("k [mW/mK]", "W/(m K)", 1e-3),
        ("k (mW/m·K)", "W/(m K)", 1e-3),
        ("k_mW_mK", "W/(m K)", 1e-3),
        ("k, mW m-1 K-1", "W/(m K)", 1e-3),
        ("conductivity_std", "W/(m K)", 1),
        ("flux_kW_m2", "W/m2", 1e3),
        ("a (mm²/s)", "m2/s", 1e-6),
        ("porosity (%)", "1", 0.01),
        ("porosity (-)", "1", 1),
        ("Time (min)", "s", 60),
    ],
)
def test_a_column_is_converted_from_its_heading(tmp_path, heading, unit, size):
    path = saved(tmp_path, f"T (°C);{heading}\n20;1,5\n100;2,5\n")
    temperature, values = read_columns(path, [("T (°C)", "K"), (2, unit)])
    assert temperature == pytest.approx([293.15, 373.15])
    assert values == pytest.approx([1.5 * size, 2.5 * size], rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("heading", "unit"), [("x (cm-1)", "m"), ("x (furlong)", "m"), ("x_kg", "m"), ("x/furlong", "m"), ("T", "K")]
)
def test_a_wrong_or_unknown_unit_is_not_taken_for_si(tmp_path, heading, unit):
    with pytest.raises(InputError, match=r"table\.csv: .*unit"):
        read_columns(saved(tmp_path, f"{heading},y\n1.5,2\n"), [(1, unit)])


def test_rows_with_a_gap_are_dropped_aloud(tmp_path):
    table = read_table(saved(tmp_path, "clock,flux (W/m2)\n12:00:00,5\n12:00:10,n/a\n12:01:00,7\nlater,8\n"))
    with pytest.warns(CondradWarning, match="lines 3, 5"):
        times, flux = columns_in_si(table, [("flux", "W/m2")], times_in(table, 0))
    assert (times.tolist(), flux.tolist()) == ([0, 60], [5, 7])


@pytest.mark.parametrize("names", [["a", "b", "c", "d"], ["001", "002", "003", "x4"]])
def test_a_table_keyed_by_names_keeps_its_failed_rows(tmp_path, names):
    text = "record,k (W/(m K)),status\n{},,failed\n{},0.25,ok\n{},0.5,ok\n{},0.75,ok\n".format(*names)
    table = read_table(saved(tmp_path, text))
    assert (table.names, table.units) == (("record", "k", "status"), ("", "W/(m K)", ""))
    assert table.text("record") == names
    np.testing.assert_array_equal(table.numbers("k"), [np.nan, 0.25, 0.5, 0.75])


def test_a_cell_formatted_as_percent_is_not_divided_twice(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["porosity (%)"])
    book.active.append([0.42])
    book.active["A2"].number_format = "0%"
    book.save(tmp_path / "a.xlsx")
    assert read_columns(tmp_path / "a.xlsx", [(1, "1")])[0] == pytest.approx([0.42])
