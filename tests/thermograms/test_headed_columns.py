"""Spectra, histories, series and measured points are read by their headings, and by position only aloud."""

from pathlib import Path

import numpy as np
import pytest

from condrad.cases.histories import history
from condrad.cases.schema import Quantity
from condrad.cases.spectra import bands_of_spectrum
from condrad.errors import CondradWarning, InputError
from condrad.estimation.measurements import ChosenColumns, read_measurements
from condrad.materials.measurements import read_points

pytestmark = pytest.mark.filterwarnings("error")
RECORDS = Path(__file__).parent / "records"


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "table.csv").write_text(text, encoding="utf-8")
        return tmp_path / "table.csv"

    return save


def bands(path, **keys):
    return bands_of_spectrum({"file": str(path), "temperature": "1200 degC", "count": 4, **keys})


def test_a_spectrum_with_its_columns_swapped():
    assert bands(RECORDS / "swapped.csv") == bands(RECORDS / "spectrum.csv")
    with pytest.raises(InputError, match="is headed as the scattering, but is given as the absorption"):
        bands(RECORDS / "swapped.csv", absorption=2)


@pytest.mark.parametrize(
    ("header", "row", "keys"),
    [
        ("ks (1/m),ka (1/m),λ (µm)", "300,100,{}", {}),
        ("No.,Wellenlänge [µm],Streuung [1/cm],Absorption [1/cm]", "{0},{0},3,1", {}),
        ("WAVELENGTH (UM),SCATTERING (1/CM),ABSORPTION (1/MM)", "{},3,0.1", {}),
        ("wavelength (um),extinction (1/m),scattering albedo", "{},400,0.75", {}),
        ("wavelength (um),extinction (1/m),absorption (1/m)", "{},400,100", {}),
        ("wavelength (um),beta (1/m),sigma_s (1/m)", "{},400,300", {}),
        ("wavelength (um),albedo (%),absorption (1/m)", "{},75,100", {}),
        ("wavelength (um),extinction (1/m)", "{},400", {"albedo": 0.75}),
        ("wavenumber (cm-1),absorption (1/m),absorption error (1/m),scattering (1/m)", "{}000,100,5,300", {}),
    ],
)
def test_spellings_of_one_spectrum(saved, header, row, keys):
    (band,) = bands(saved(f"{header}\n{row.format(2)}\n{row.format(5)}\n"), **keys)
    assert band == pytest.approx({"absorption": 100, "scattering": 300})


def test_a_spectrum_that_leaves_doubt(saved):
    with pytest.warns(CondradWarning, match="from its place"):
        assert bands(saved("x (um),A (1/m),B (1/m)\n2,100,300\n5,100,300\n"))[0]["absorption"] == pytest.approx(100)
    with pytest.warns(CondradWarning, match="'scattering' is in 1/m"):
        bands(saved("wavelength (um),absorption (1/cm),scattering\n2,1,3\n5,1,3\n"))
    with pytest.raises(InputError, match="add albedo"):
        bands(saved("wavelength (um),extinction (1/m),n\n2,400,1.4\n5,400,1.4\n"))


@pytest.mark.parametrize(
    "text",
    [
        "flux (kW/m2),time (min)\n1,0\n3,2\n",
        "No.,time (s),U (V),q (W/m2)\n1,0,5,1000\n2,120,9,3000\n",
        "Date,Time,q (W/m2)\n2025-03-14,23:59:00,1000\n2025-03-15,00:01:00,3000\n",
        "timestamp,q (W/m2)\n1700000000,1000\n1700000120,3000\n",
    ],
)
def test_spellings_of_one_history(saved, text):
    read = history(Quantity("W/m^2"))({"file": str(saved(text))})
    assert (read.times, read.values) == ((0, 120), (1000, 3000))


def test_a_history_that_leaves_doubt(saved):
    with pytest.warns(CondradWarning, match="first of columns 2"):
        history(Quantity("W"))({"file": str(saved("t (s),P1 (W),P2 (W)\n0,1,2\n5,1,2\n"))})
    with pytest.warns(CondradWarning, match="assumed"):
        assert history(Quantity("W"))({"file": str(saved("1 5\n4 6\n9 7\n"))}).times == (1, 4, 9)


def test_a_series_in_capitals():
    series = read_measurements([RECORDS / "upper_series.csv"])
    assert [series.temperatures[0], series.values[0], series.stds[0]] == pytest.approx([473.15, 0.112, 0.002])


@pytest.mark.parametrize(
    ("unit", "size"), [("MW/(M K)", 1e-3), ("W/MK", 1), ("w/(m k)", 1), ("mw/mk", 1e-3), ("W/CM K", 100)]
)
def test_units_without_case(saved, unit, size):
    assert read_measurements([saved(f"T (K),k ({unit})\n300,3\n400,4\n")]).values == pytest.approx([3 * size, 4 * size])


def test_a_series_that_leaves_doubt(saved):
    with pytest.raises(InputError, match="needs a unit like"):
        read_measurements([saved("T (K),CONDUCTIVITY (W/M)\n300,30\n400,40\n")])
    with pytest.raises(InputError, match="is a diffusivity, not a conductivity"):
        read_measurements([saved("T (K),diffusivity\n300,1e-6\n")], "conductivity", ChosenColumns(value="2"))
    with pytest.warns(CondradWarning, match="halved"):
        series = read_measurements([saved("T (K),k (mW/mK),uncertainty (k=2)\n300,30,2\n400,40,4\n")])
    assert series.stds == pytest.approx([0.001, 0.002])


@pytest.mark.parametrize("header", ["k (W/mK),p (hPa)", "measured (W/mK),vacuum (hPa)"])
def test_measured_points_in_any_order(saved, header):
    points = read_points(saved(f"{header}\n0.02,10\n0.03,100\n"), "pressure", "conductivity", None, None)
    np.testing.assert_allclose(points, [[1e3, 1e4], [0.02, 0.03]])
