"""The plausibility checks of a new ice reading."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from icetank.analysis.ice.reading_checks import (
    beam_time_warnings,
    position_warnings,
    value_warnings,
)
from icetank.analysis.ice.strength import SheetStrength
from icetank.records.schema.ice import Sheet

NOON = datetime(2026, 1, 31, 12, tzinfo=UTC)
FAR = ["reading-far-from-usual"]


def codes(notices):
    return [notice.code for notice in notices]


@pytest.mark.parametrize(
    ("value", "earlier", "target", "expected"),
    [
        (89.9, [], 30, []),
        (90, [], 30, FAR),
        (10.1, [], 30, []),
        (10, [], 30, FAR),
        (400, [], None, []),
        (100, [41, 39, 40], 10, []),  # readings count before the target
        (400, [40, 4000, 39], None, FAR),  # one wrong reading does not move the median
        (140, [50, 30], None, []),  # the higher of the middle two
    ],
)
def test_a_strength_a_factor_of_three_from_the_usual_is_reported(value, earlier, target, expected):
    assert codes(value_warnings(value, earlier=earlier, target=target, unit="kPa")) == expected


@pytest.mark.parametrize(("value", "expected"), [(44, []), (46, FAR), (21, []), (19, FAR)])
def test_a_thickness_is_reported_from_a_factor_of_one_and_a_half(value, expected):
    assert codes(value_warnings(value, earlier=[], target=30, unit="mm")) == expected


def test_a_position_is_reported_only_beyond_the_ends_of_the_sheet():
    sheet = Sheet(sheet="S1", start=5, end=15)
    assert position_warnings(5, sheet) == position_warnings(15, sheet) == []
    for position in (4.9, 15.1):
        assert codes(position_warnings(position, sheet)) == ["reading-outside-sheet"]


def test_a_beam_is_reported_if_no_other_was_broken_within_three_hours():
    times = NOON.timestamp() / 3600 + np.array([0.0, 2.0])
    strength = SheetStrength("S1", [(8, 36e3), (16, 35e3)], times, None, [])
    for hours in (-3, 1, 5):
        assert beam_time_warnings(NOON + timedelta(hours=hours), strength) == []
    for hours in (-3.1, 5.1):
        found = beam_time_warnings(NOON + timedelta(hours=hours), strength)
        assert codes(found) == ["beam-time-far-from-others"]


def test_a_beams_time_is_not_checked_if_the_other_beams_have_none():
    assert beam_time_warnings(NOON, SheetStrength("S1", [(8, 36e3)], None, None, [])) == []
