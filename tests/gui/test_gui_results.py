"""The ship's curve on the Results page, and that the page never shows outdated numbers."""

import threading

import numpy as np
import pytest
from pytest import approx
from support import edit

from icetank.acquisition import Recorder
from icetank.acquisition.engine.status import RecordedRun
from icetank.hardware_sims import create_simulated_campaign


def assert_same(shown, predicted):
    """On Windows, the same calculation can round differently in its last digits."""
    np.testing.assert_allclose(shown, predicted, rtol=1e-11)


def texts_of(page):
    cells = [page.points.text(0, n) for n in range(page.points.columnCount())]
    labels = (page.verdict, page.remarks, page.ship.headline, page.ship.numbers, page.ship.reason)
    return " ".join([*cells, *(label.text() for label in labels)])


def places_of(page):
    return [(button.mapTo(page, button.rect().topLeft())) for button in page.buttons.values()]


@pytest.mark.slow
def test_a_run_that_ends_shows_the_curves_that_predict_gives_before_and_after_it(
    operator, tmp_path, cli
):
    def full_power(found, bound):
        rows = [row for row in found["curves"] if row["power"] == found["verdict"]["available"]]
        edges = [[row[f"thickness{bound}{e}"] for e in ("", "_low", "_high")] for row in rows]
        return np.array(edges, dtype=float)

    def shown(curve):
        return curve.table[["value", "low", "high"]].to_numpy()

    campaign = create_simulated_campaign(tmp_path / "tank", propellers=2, rate=100)
    for test in ("L1", "L3", "L5", "OW1", "POT1", "POT2", "OL1", "OL2"):
        Recorder(campaign, test=test, real_time=False).record()
    edit(campaign.folder / "campaign.toml", "3600 PS", "6000 PS")
    before = cli.json("predict", campaign.folder)
    window = operator.open(campaign.folder)
    page, state = window.results, window.state
    run = Recorder(campaign, test="I1", real_time=False).record()
    assert isinstance(run, RecordedRun)
    state.live.finished.emit(run)
    assert window.page == "Results" and "Calculating" in page.ship.headline.text()
    operator.settle()
    after = cli.json("predict", campaign.folder)

    assert_same(shown(page.ship.now), full_power(after, ""))
    assert_same(shown(page.ship.other), full_power(before, "_no_interaction"))
    assert page.ship.now.verdict.need["power"] == approx(after["target"]["power"], rel=1e-12)
    assert [found["verdict"]["answer"] for found in (before, after)] == ["undecided", "met"]
    assert page.ship.headline.text() == "✓ 3 kn in 0.55 m: met. This run decided it."
    drawn = {item.name(): item for item in page.ship.plot.listDataItems()}
    assert {"Before this run", "After this run", "Target"} <= set(drawn)
    # The other pages have caught up.
    rows = range(window.plan.table.rowCount())
    states = {window.plan.table.text(n, 1): window.plan.table.text(n, 0) for n in rows}
    assert states["I1"] == "✓ done"

    page.runs.selectRow(8)  # the first run: the curve is still that of all runs
    operator.settle()
    assert_same(shown(page.ship.now), full_power(after, ""))
    assert "Without this run" in page.ship.numbers.text()
    assert "decided it" not in page.ship.headline.text()

    edit(campaign.folder / "campaign.toml", "6000 PS", "600 PS")
    state.reload()
    operator.settle()
    assert "not met" in page.ship.headline.text()


def test_no_old_number_is_shown_while_new_ones_are_calculated_or_cannot_be(operator, sample):
    window = operator.open(sample)
    page, state = window.results, window.state
    window.show_page("Results")
    page.runs.selectRow(9)
    operator.settle()
    assert "working propellers" in page.ship.reason.text() and " kN " in page.ship.numbers.text()
    old, places = texts_of(page), places_of(page)
    keep = page.buttons["Keep"]
    assert keep.mapTo(window, keep.rect().bottomLeft()).y() < window.height() == 700

    state.background.run((held := threading.Event()).wait, lambda _: None)
    try:
        state.reload()
        operator.qtbot.wait(1)
        assert not any(map(str.isdigit, texts_of(page))) and "Calculating" in texts_of(page)
        assert not page.plot.listDataItems() and not page.ship.plot.listDataItems()
        assert places_of(page) == places and not operator.must_scroll
    finally:
        held.set()
    operator.settle()
    assert texts_of(page) == old and places_of(page) == places

    (sample / "review.toml").write_text("[[exclude", encoding="utf-8")
    state.reload()
    operator.settle()
    assert "cannot be reduced" in page.verdict.text() and "review.toml" in page.remarks.text()
    assert page.ship.now is None and not page.points.rowCount()
