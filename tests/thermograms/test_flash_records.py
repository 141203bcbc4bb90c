"""Files in the shapes that laser-flash instruments write."""

import numpy as np
import pytest

from condrad.cli.main import main
from condrad.errors import InputError

pytestmark = pytest.mark.filterwarnings("error")

TIMES, SIGNAL = np.array([-0.002, 0, 0.002, 0.004, 0.006]), np.array([-0.25, -0.25, 0.5, 1.75, 2.25])
IN_MS = "".join(f"{1000 * time:g},{value}\n" for time, value in zip(TIMES, SIGNAL, strict=True))
HEADER = """##Shot_data,4

##General_information
#Material,Alumina 3
#Thickness_RT/mm,2.0100
#Diameter/mm,12.650
#Furnace_TC,S

##Known_layers
#Thickness_T/mm,0.5

##Shot_information
#Sample_temperature/°C,800.5
#Pulse_width/ms,0.60
#Thermal_diffusivity_T/(mm^2/s),1.875

"""
DETECTOR = "##Detector_data\n#Time/ms,#Detector/V\n" + IN_MS + "\n"
PULSE = "##Laser_pulse_data\n#Time/ms,#Pulse/V\n0,0\n0.25,3.5\n0.5,0.5\n\n"
STATED = {"thickness": 2.01e-3, "diameter": 12.65e-3, "temperature": 1073.65, "pulse": 6e-4, "diffusivity": 1.875e-6}


def assert_is_the_shot(record):
    assert (record.sensors, record.unitless, record.is_signal) == (("rear",), {"rear"}, True)
    np.testing.assert_allclose([record.times, record["rear"]], [TIMES, SIGNAL])


@pytest.mark.parametrize("german", [False, True])
@pytest.mark.parametrize("sections", [DETECTOR + PULSE, PULSE + DETECTOR, DETECTOR])
def test_netzsch(read, sections, german):
    text = HEADER + sections
    record = read((text.replace(",", ";").replace(".", ",") if german else text).replace("\n", "\r\n").encode("cp1252"))
    assert_is_the_shot(record)
    stated = dict(record.stated)
    if PULSE in sections:
        np.testing.assert_allclose(stated.pop("pulse_shape"), [[0, 0], [2.5e-4, 3.5], [5e-4, 0.5]])
    assert stated == pytest.approx(STATED)


def test_netzsch_files_that_hold_no_shot_or_two(read):
    with pytest.raises(InputError, match="only the laser's pulse"):
        read(HEADER + PULSE)
    two = HEADER + DETECTOR + HEADER.replace("800.5", "900.5") + DETECTOR
    with pytest.raises(InputError, match=r"2 shots.*18 24, 42 49"):
        read(two)
    assert read(two, lines=(42, 49)).stated["temperature"] == pytest.approx(1173.65)


def test_a_temperature_on_the_first_line(read):
    text = "612.250\r\n" + "".join(f"{t:.7f}   {v:.5f}  8.4064E+0000\r\n" for t, v in zip(TIMES, SIGNAL, strict=True))
    assert_is_the_shot(record := read(text))
    assert record.stated == pytest.approx({"temperature": 885.4, "baseline": 0.0})
    with pytest.raises(InputError, match="detector's signal, and no temperature"):
        read(text, unit="degC")


def test_a_signal_beside_the_instruments_own_curve(read):
    rows = [row.replace(",", " \t") + "\t0.5\t0.1" * (at < 3) for at, row in enumerate(IN_MS.splitlines())]
    assert_is_the_shot(read("\n".join(["t_in_ms  \tRise_in_V  \tt_modell \tY_modell ", *rows, ""])))


def test_any_column_is_a_signal_on_request(read):
    text = "Thickness: 1.5 mm\nTemperature (K) = 900\nPulse length;300 µs\nDiameter: 10\nt (ms),U (mV)\n" + IN_MS
    with pytest.raises(InputError, match="found no temperatures"):
        read(text)
    assert_is_the_shot(record := read(text, signal=True))
    assert record.stated == pytest.approx({"thickness": 1.5e-3, "temperature": 900, "pulse": 3e-4})
    assert not read("time_s,rear_K\n0,300\n1,301\n", signal=True).is_signal
    assert read("t (s),furnace (°C),detector (V)\n0,800,0\n1,800,2\n", signal=True)["rear"].tolist() == [0, 2]
    with pytest.raises(InputError, match="--column"):
        read("t (s),A (V),B (V)\n0,1,2\n1,2,3\n", signal=True)
    assert read("t (s),A (V),B (V)\n0,1,2\n1,2,3\n", signal=True, column="B")["rear"].tolist() == [2, 3]


def test_convert_prints_a_signal_without_a_unit(read, tmp_path, capsys):
    (path := tmp_path / "shot.csv").write_text(HEADER + DETECTOR, encoding="utf-8")
    assert main(["convert", str(path)]) == 0
    out, err = capsys.readouterr()
    assert "thickness 0.00201 m" in err
    assert_is_the_shot(read(out, signal=True))
