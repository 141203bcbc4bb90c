import pytest
from hypothesis import given
from hypothesis import strategies as st

from condrad.errors import InputError
from condrad.units import to_kelvin, to_si


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        ("0.25 mm", "m", 2.5e-4),
        ("4 µm", "m", 4e-6),
        ("2 inches", "m", 0.0508),
        ("0.3 W/cm", "W/m", 30),
        ("26 mW/(m K)", "W/(m K)", 0.026),
        ("0.2 W/m/K", "W/(m K)", 0.2),
        ("0.2 W·m⁻¹·K⁻¹", "W/(m K)", 0.2),
        ("0.2 W/(m*degC)", "W/(m K)", 0.2),
        ("3.7 MJ/(m**3*K)", "J/(m^3 K)", 3.7e6),
        ("0.04 W/cm2", "W/m^2", 400),
        ("69.2 1/cm", "1/m", 6920),
        ("5 /mm", "1/m", 5000),
        ("5 cm^-1", "1/m", 500),
        ("3 K/min", "K/s", 0.05),
        ("1.5 h", "s", 5400),
        ("80 %", "1", 0.8),
        ("100 mbar", "Pa", 1e4),
        ("1e3", "s", 1000),
    ],
)
def test_quantities(text, unit, value):
    assert to_si(text, unit) == pytest.approx(value, rel=1e-12)


@pytest.mark.parametrize("text", ["20 degC", "20 °C", "20°C", "68 degF", "293.15 K", "20 celsius"])
def test_temperatures(text):
    assert to_kelvin(text) == pytest.approx(293.15)


@pytest.mark.parametrize(
    "value", ["3 W", "3 furlong", "1,5 m", "nan m", "1e999 m", "9**9**9 m", "3 m/", True, [1], 10**400]
)
def test_what_is_no_length(value):
    with pytest.raises(InputError):
        to_si(value, "m")


@pytest.mark.parametrize("value", [20, "20", "-300 degC", "20 mm"])
def test_what_is_no_temperature(value):
    with pytest.raises(InputError):
        to_kelvin(value)


@given(st.text("0123456789.eE-+ mWKs/()^*°C", max_size=20))
def test_any_text_gives_a_finite_number_or_a_message(text):
    try:
        value = to_si(text, "W/m")
    except InputError as error:
        assert str(error)
    else:
        assert abs(value) < float("inf")
