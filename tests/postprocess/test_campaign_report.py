"""A campaign's plot, page and table."""

import numpy as np
import pytest

from condrad import CampaignResult, Estimate, InputError
from condrad.estimation.estimate import Parameter, Remark
from condrad.estimation.repeats import Outcome
from condrad.postprocess.campaign_report import campaign_report


def shot(name, kelvin, conduction, *warnings):
    parameters = {"effective_conductivity": Parameter(kelvin / 1000, 0.01), "conductivity": conduction}
    usual = {"method": "coupled", "window_s": (0, 9), "residual_rms_K": 0.01}
    return Outcome(name, Estimate(parameters=parameters, mean_temperature=kelvin, warnings=warnings, **usual))


SHOTS = (
    shot("<hot>", 1273.17, Parameter(None, None, 0.2, 0.9), Remark("kc is open")),
    Outcome("lost", error=InputError("it is empty")),
    shot("cold", 293.17, Parameter(0.29, 0.01)),
)
LAWS = {"conductivity": (0.3, -1e-5)}
CAMPAIGN = CampaignResult({"distance_tc": Parameter(0.01, 1e-4)}, SHOTS, laws=LAWS, title="Board")


def test_values_intervals_bounds_and_laws_are_drawn():
    total, conduction = CAMPAIGN.plot().axes
    assert total.lines[0].get_ydata() == pytest.approx([0.29317 - 0.0196, 0.29317 + 0.0196])
    marks = {line.get_marker(): line.get_xydata()[-1].tolist() for line in conduction.lines}
    assert (marks["o"], marks["^"], marks["v"]) == ([293.17, 0.29], [1273.17, 0.2], [1273.17, 0.9])
    assert marks["None"] == pytest.approx([1273.17, 0.3 - 1273.17e-5])


def test_the_page_opens_with_the_answer_and_names_a_warned_shot():
    page = campaign_report(CAMPAIGN)
    assert "At 1273.2 K (1000.0 °C) it is <strong>1.273 W/(m·K)" in page and "passed its checks" in page
    assert "<hot>" not in page and "<td>10.00 mm</td>" in page and "0.3 − 1 × 10⁻⁵ T" in page
    warned = CampaignResult({}, (*SHOTS, shot("odd", 500, Parameter(0.3, 0.01), "it drifts")))
    for text in (campaign_report(warned), warned._repr_html_()):
        assert "odd: it drifts" in text and "passed its checks" not in text


def test_its_table_has_numbers_only():
    np.testing.assert_array_equal(CAMPAIGN.to_dataframe()["conductivity"].to_numpy(), [0.29, np.nan])
