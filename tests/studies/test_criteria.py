import csv
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from condrad.cases.case import load_case
from condrad.estimation.criteria import validity_scales, validity_warnings
from condrad.estimation.rigs.hot_wire.criterion import LAYER_NUMBER_LIMIT
from condrad.studies.run import run_study
from tests.support import REFERENCE

WIRE, PLANE, CYLINDER = (
    load_case(REFERENCE / f"{n}.toml") for n in ("wire_hot_light", "plane_hot", "cylinder_cryolite")
)


def test_the_layer_number_follows_its_definition():
    radiative = 16 * 5.670374419e-8 * 1773.15**3 / 3000
    layer = 1 / math.sqrt(3 * 500 * 1000 * (1 + radiative / 0.1))
    expected = {"layer_over_distance": layer / 0.015, "layer_number": radiative / 0.1 * (layer / 0.015) ** 2}
    assert validity_scales(WIRE, "tc2") == pytest.approx(expected)
    assert validity_scales(WIRE) == validity_scales(WIRE, "tc1")
    equal_bands = [{"up_to": "2 um", "absorption": 500, "scattering": 500}, {"absorption": 500, "scattering": 500}]
    assert validity_scales(WIRE.with_values({"sample.bands": equal_bands}), "tc2") == pytest.approx(expected)


def test_every_reference_case_past_two_percent_is_warned_of_and_no_good_one():
    for row in csv.DictReader((REFERENCE / "validity_limits.csv").read_text().splitlines()):
        sample = {key: float(row[key]) for key in ("conductivity", "absorption", "scattering")}
        case = WIRE.with_values({"initial_temperature": f"{row['temperature_degC']} degC", "sample": sample})
        worst = max(abs(float(row[f"{key}_bias_percent"])) for key in ("conductivity", "heat_capacity"))
        warned = bool(validity_warnings(case, "e2", "tc2"))
        assert warned == (validity_scales(case, "tc2")["layer_number"] > LAYER_NUMBER_LIMIT)
        # These biases are P1's. Exact transport makes an absorbing sample's 9/5 as large, and the limit allows for it.
        assert (warned or worst < 2) and (9 / 5 * worst > 0.8 or not warned)
        assert not validity_warnings(case, "coupled")


@pytest.mark.parametrize(
    ("name", "method", "changes", "column"),
    [
        ("plane_hot", "transmittance", {"sample.absorption": 600}, "conductivity_bias_percent"),
        ("cylinder_cryolite", "lag", {"sample.absorption": 30, "sample.scattering": 120}, "diffusivity_bias_percent"),
    ],
)
def test_the_jump_number_foretells_the_simulated_bias(tmp_path, name, method, changes, column):
    study = {"case": REFERENCE / f"{name}.toml", "fit": {"method": method}}
    (row,) = run_study(study, tmp_path, overrides=changes, report=False).rows
    assert row[column] < -4
    assert row[column] == pytest.approx(-100 * row["jump_number"] / (1 + row["jump_number"]), rel=0.2)
    assert "jump number" in row["warnings"]


@given(*[st.sampled_from([0, 1e-9, 0.3, 400, 1e8])] * 2, st.sampled_from([WIRE, PLANE, CYLINDER]))
def test_the_numbers_are_finite_from_clear_to_opaque(absorption, scattering, case):
    scales = validity_scales(case.with_values({"sample": {"absorption": absorption, "scattering": scattering}}))
    assert len(scales) == 2
    assert all(0 <= value < math.inf for value in scales.values())


def test_a_partial_case_is_judged_by_the_stark_number_or_not_at_all():
    def warnings(**sample):
        return validity_warnings(load_case(None, {"sample": sample}, partial=True), "e2", None, 1273.0)

    assert "below 2 for a scattering" in warnings(conductivity=0.1, extinction=5000, albedo=0.99)[0]
    assert warnings(conductivity=0.1, extinction=5000, albedo=0.3) == warnings(extinction=5) == warnings() == []
