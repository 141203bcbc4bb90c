"""The heater's measured power, and the line that each row came from."""

import numpy as np
import pytest

from condrad.cli.main import main
from condrad.errors import CondradWarning, InputError
from condrad.thermograms.noise import sampled

ELECTRIC = "t (s),T (°C),U (mV),I (A)\n0,20,0,0\n1,21,1500,2\n\n2,22,,2\n3,23,1600,2\n"
BOTH = {"voltage_column": "U", "current_column": "I"}


@pytest.mark.parametrize(
    ("heading", "size", "unit"),
    [
        ("P (W)", 1, "W"), ("P [mW]", 1e-3, "W"), ("power_kW", 1e3, "W"), ("P/W", 1, "W"), ("Watts", 1, "W"),
        ("POWER (KW)", 1e3, "W"), ("q (kW/m)", 1e3, "W/m"), ("power_W_m", 1, "W/m"), ("power_W_per_m", 1, "W/m"),
        ("q in W/cm", 100, "W/m"), ("Q (W/M)", 1, "W/m"), ("flux (W/cm²)", 1e4, "W/m^2"), ("P / W/m", 1, "W/m"),
        ("power_W_per_m2", 1, "W/m^2"), ("P (MW)", 1e-3, "W"), ("power", 1, ""),
    ],
)  # fmt: skip
def test_the_power_is_in_the_unit_of_its_heading(read, heading, size, unit):
    record = read(f"t (s),{heading},T1\n0,0,20\n1,2.5,21\n2,-9999,22\n", power_column=2)
    np.testing.assert_allclose(record.drive.values, [0, 2.5 * size, np.nan])
    assert (record.drive.unit, record.sensors) == (unit, ("T1",))


def test_voltage_times_current_follows_the_rows(read):
    record = read(ELECTRIC, **BOTH)
    np.testing.assert_allclose(record.drive.values, [0, 3, np.nan, 3.2])
    assert (record.drive.unit, record.lines.tolist()) == ("W", [2, 3, 5, 6])
    np.testing.assert_allclose(sampled(record.at(slice(1, None)), 2, 1).drive.values, [0, 3, 3.2])
    assert sampled(record, 2).lines.tolist() == [2, 5]
    backwards = read("t (s),T (°C),P (W)\n3,23,6\n2,22,5\n2,22,5\n,21,9\n0,20,0\n", power_column="P")
    assert (backwards.drive.values.tolist(), backwards.lines.tolist()) == ([0, 5, 6], [6, 4, 2])


def test_swapped_leads_and_missing_units_are_warned_of(read):
    with pytest.warns(CondradWarning, match="changed its sign"):
        assert read(ELECTRIC.replace(",2\n", ",-2\n"), **BOTH).drive.values[1] == 3
    with pytest.warns(CondradWarning, match="'I' is in A"):
        assert read(ELECTRIC.replace("I (A)", "I"), **BOTH).drive.values[1] == 3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"power_column": "Leistung"}, "--power-column: there is no column 'Leistung'"),
        ({"power_column": "U"}, "is in 'mV', but a power needs"),
        ({"power_column": "T"}, "is in '°C'"),
        ({"voltage_column": "I", "current_column": "U"}, "is in 'A', but a voltage needs"),
        ({"voltage_column": "U"}, "needs --current-column"),
        ({"current_column": "I"}, "needs --voltage-column"),
        ({"voltage_column": "U", "current_column": 3}, "both the voltage and the current"),
        ({"power_column": "U", **BOTH}, "both give the power"),
        ({"column": "U", **BOTH}, "both a temperature and the voltage"),
    ],
)
def test_a_drive_that_cannot_be_is_refused(read, options, message):
    with pytest.raises(InputError, match=message):
        read(ELECTRIC, **options)


def test_convert_keeps_the_drive(read, tmp_path, capsys):
    (path := tmp_path / "a.csv").write_text(ELECTRIC)
    assert main(["convert", str(path), "--voltage-column", "U", "--current-column", "I"]) == 0
    again = read(capsys.readouterr().out, power_column="power")
    np.testing.assert_allclose(again.drive.values, [0, 3, np.nan, 3.2])
    assert (again.drive.unit, again.sensors) == ("W", ("T",))
