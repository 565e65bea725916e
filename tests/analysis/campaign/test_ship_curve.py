"""The words for what a run has changed in the verdict, and the curve from too few runs."""

from types import SimpleNamespace

import pandas as pd
import pytest

from icetank.analysis.campaign.pipeline import assemble
from icetank.analysis.campaign.ship_curve import ShipCurve, ShipCurves
from icetank.analysis.propulsion.verdict import Verdict
from icetank.records import Campaign
from icetank.reports.common.numbers import Units
from icetank.reports.text.ship_curve import explanation, verdict_change


def curve(answer):
    if answer is None:
        return ShipCurve()
    verdict = Verdict(answer, "", 2e6, {"speed": 1852 / 1200, "thickness": 0.55})
    return ShipCurve(pd.DataFrame(), SimpleNamespace(), 2e6, verdict)


@pytest.mark.parametrize(
    ("before", "after", "words"),
    [
        (None, "undecided", "undecided."),
        (None, "not met", "not met. This run decided it."),
        ("undecided", "undecided", "still undecided."),
        ("met", "undecided", "undecided again."),
        ("met", "not met", "now not met. It was met."),
    ],
)
def test_the_headline_says_whether_the_run_has_decided_the_verdict(before, after, words):
    assert verdict_change(curve(after), curve(before), Units()) == f"3 kn in 0.55 m: {words}"


def test_a_campaign_with_no_run_says_what_a_curve_needs(tmp_path):
    campaign = Campaign.create(tmp_path / "c")
    found = ShipCurves().of(assemble(campaign, [], {}))
    assert verdict_change(found, None, Units()) == "No h-V curve yet."
    assert "ship.scale" in explanation(found, campaign.settings)
