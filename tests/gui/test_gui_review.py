"""The Review page, operated with the mouse."""

import shutil

import pytest
from PySide6.QtCore import QPointF, Qt
from pytest import approx

from icetank.records import Campaign

LEFT = Qt.MouseButton.LeftButton


@pytest.fixture
def analyst(operator):
    def settle():
        operator.qtbot.wait(20)
        operator.until(lambda: operator.window.state.current)
        operator.settle()

    def review(folder):
        window = operator.open(folder)
        window.show_page("Review")
        settle()
        return window.review

    operator.review, operator.rest = review, settle
    return operator


def pixel(plot, x, y):
    return plot.mapFromScene(plot.getPlotItem().vb.mapViewToScene(QPointF(x, y)))


@pytest.mark.slow
def test_a_clicked_point_is_reviewed_and_the_command_line_agrees(analyst, sample, cli):
    page, qtbot = analyst.review(sample), analyst.qtbot
    before, text = page.findings.target["resistance"], (sample / "review.toml").read_bytes()
    point = analyst.window.state.points.query("run == '0006_L5' and point == 1").iloc[0]
    qtbot.mouseClick(page.fit.viewport(), LEFT, pos=pixel(page.fit, point.speed, point.resistance))
    analyst.rest()
    assert page.about.text().startswith("0006_L5, point 1")

    view, places = (
        page.trace.viewport(),
        [pixel(page.trace, point.start + s, 0) for s in (0, 5, 12)],
    )
    qtbot.mouseMove(view, places[0])
    qtbot.mousePress(view, LEFT, pos=places[0])
    for place in places[1:]:
        qtbot.wait(20)
        qtbot.mouseMove(view, place)
    qtbot.mouseRelease(view, LEFT, pos=places[-1])
    analyst.rest()
    (window,) = Campaign(sample).review.window
    assert (window.start, window.end) == approx((point.start + 12, point.end), abs=0.6)

    page.pick("0004_L3 point 3")
    analyst.rest()
    analyst.click(page.buttons["Leave out"])
    assert "Type the reason" in analyst.message
    analyst.type(page.reason, "A <b>crack</b>")
    analyst.click(page.buttons["Leave out"])
    analyst.rest()
    assert page.about.text().endswith("left out: A <b>crack</b>")
    shown = page.findings.target["resistance"]
    assert shown != before
    assert cli.json("resistance", "ship", sample)["resistance"] == approx(shown, rel=1e-12)

    flag = page.browser.filters["flag"]
    for value, runs in (("left out", ["0004_L3"]), ("chosen", ["0006_L5"])):
        flag.setCurrentText(value)
        flag.activated.emit(0)
        assert page.browser.names == runs and page.browser.table.rowCount() == 1
    for name in ("Undo", "Undo", "Redo", "Undo"):
        analyst.rest()
        analyst.click(page.buttons[name])
    analyst.rest()
    assert page.findings.target["resistance"] == before
    assert (sample / "review.toml").read_bytes() == text


def test_the_h_v_curve_follows_a_propelled_step_and_runs_can_be_overlaid(analyst, demo, tmp_path):
    page = analyst.review(shutil.copytree(demo[0], tmp_path / "copy"))

    for number in range(page.view.count()):
        page.view.setCurrentIndex(number)
        page.view.activated.emit(number)
    assert page.view.currentText() == "F-T lines in ice"
    before = page.findings.performance.limits["thickness"].iloc[-1]
    page.pick("0022_I3 point 2")
    analyst.rest()
    analyst.type(page.reason, "A jam.")
    analyst.click(page.buttons["Leave out"])
    analyst.rest()
    after = page.findings.performance
    assert after.limits["thickness"].iloc[-1] != before
    assert after.limits["thickness"].iloc[-1] in page.ship.listDataItems()[0].yData
    assert page.result.text().startswith("3 kn in 0.55 m: met")

    sheet, table = page.browser.filters["sheet"], page.browser.table
    sheet.setCurrentText("S1")
    sheet.activated.emit(0)
    place = table.visualItemRect(table.item(1, 0)).center()
    analyst.qtbot.mouseClick(table.viewport(), LEFT, Qt.KeyboardModifier.ControlModifier, place)
    analyst.rest()
    assert [curve.name() for curve in page.trace.listDataItems()] == ["0001_L1", "0002_TBI1"]
    assert not page.buttons["Leave out"].isEnabled()


def test_each_direction_is_reviewed_by_itself_and_the_route_is_set_in_the_app(analyst, case):
    folder = case("ahead-and-astern")
    page = analyst.review(folder)
    ahead = page.findings.target["ice"]
    page.configuration.setCurrentText("astern")
    page.configuration.activated.emit(1)
    analyst.rest()
    assert page.findings.target["ice"] == approx(0.7 * ahead, rel=0.02)
    assert page.findings.ship.route == "direct"
    page.view.setCurrentText("Corrected to the target ice")
    page.view.activated.emit(0)
    assert page.fit.getPlotItem().getAxis("left").labelText == "Ship resistance [kN]"

    window = analyst.window
    window.show_page("Set up")
    analyst.type(window.setup.ship.forms["analysis",].boxes["route"], "regression")
    analyst.type(window.setup.ship.forms["uncertainty",].boxes["sheet_repeatability"], "5 %")
    analyst.click(window.setup.ship.save)
    window.show_page("Review")
    analyst.rest()
    assert (page.findings.ship.route, page.findings.ship.repeatability.value) == (
        "regression",
        0.05,
    )
