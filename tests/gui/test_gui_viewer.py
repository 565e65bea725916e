"""The data viewer, and the marks and outliers in Review, operated as a user would."""

import gc
import shutil
import sys

import numpy as np
import pandas as pd
import pytest
from app_operator import must_scroll
from PySide6.QtCore import QEvent, QPoint, QPointF, QSettings, Qt
from PySide6.QtGui import QMouseEvent, QWheelEvent
from PySide6.QtWidgets import QApplication, QFileDialog
from pytest import approx
from support import ROOT, append, write

from icetank.acquisition import Recorder
from icetank.gui.viewer.window import open_viewer, open_viewers
from icetank.records import Campaign, Trial

LEFT = Qt.MouseButton.LeftButton
TIME = np.arange(2000) / 100


@pytest.fixture
def user(operator, tmp_path):
    def rest():
        operator.until(lambda: not any(viewer.busy for viewer in open_viewers))

    def view(path, **options):
        settings = QSettings(str(tmp_path / "app.ini"), QSettings.Format.IniFormat)
        viewer = open_viewer(path, settings, **options)
        rest()
        return viewer

    def enter(box, text):
        operator.type(box, text, enter=True)
        rest()

    operator.view, operator.rest, operator.enter = view, rest, enter
    yield operator
    rest()
    for viewer in list(open_viewers):
        viewer.close()
    assert not open_viewers


@pytest.fixture
def waves(tmp_path):
    load = 10 + 3 * np.sin(2 * np.pi * 5 * TIME)
    table = pd.DataFrame({"time [s]": TIME, "<b>Fx</b> [N]": load, "Fy [N]": 2 * TIME})
    table.to_csv(tmp_path / "waves.csv", index=False)
    return tmp_path / "waves.csv"


def statistics(viewer, row):
    table = viewer.view.statistics
    return {table.horizontalHeaderItem(n).text(): table.text(row, n) for n in range(11)}


def drawn(viewer, row):
    (trace,) = viewer.view.plots.rows[row].traces.values()
    return trace.curve.yData


def drag(qtbot, plots, start, end, key=Qt.KeyboardModifier.NoModifier):
    box = plots.rows[1].box
    height = np.mean(box.viewRange()[1])
    places = [
        plots.mapFromScene(box.mapViewToScene(QPointF(x, height)))
        for x in np.linspace(start, end, 3)
    ]
    qtbot.mouseMove(plots.viewport(), places[0])
    qtbot.mousePress(plots.viewport(), LEFT, key, places[0])
    for place in places[1:]:
        qtbot.wait(20)
        where = QPointF(place), QPointF(plots.viewport().mapToGlobal(place))
        move = QMouseEvent(QEvent.Type.MouseMove, *where, Qt.MouseButton.NoButton, LEFT, key)
        QApplication.sendEvent(plots.viewport(), move)
    qtbot.mouseRelease(plots.viewport(), LEFT, key, places[-1])


def test_the_filter_changes_the_plot_but_not_statistics_spectrum_or_export(user, waves, tmp_path):
    view = (viewer := user.view(waves)).view
    viewer.resize(1366, 700)
    assert not must_scroll(viewer.centralWidget())
    user.enter(view.cursor_boxes[0], "4,05")
    user.enter(view.cursor_boxes[1], "12.05")
    user.click(view.buttons["Zoom to cursors"])
    view.filter.kind.setCurrentText("Low-pass")
    user.rest()
    assert drawn(viewer, 0) == approx(10, abs=0.01)
    names = view.plots.rows[0].names.toPlainText()
    assert "<b>Fx</b> [N]" in names and "FILTERED, low-pass 1 Hz" in names
    assert view.plots.rows[1].box.viewRange()[0] == approx([3.25, 12.85])
    expected = {"Mean": "10", "Min": "7", "Max": "13", "Samples": "800", "Missing": "none"}
    assert expected.items() <= statistics(viewer, 0).items()
    assert statistics(viewer, 1)["B − A"] == "16"
    user.click(view.buttons["Copy statistics"])
    assert "Fy [N]\t8.1\t24.1\t16\t16.09\t" in QApplication.clipboard().text()

    view.tabs.setCurrentWidget(view.spectrum)
    user.rest()
    assert "3 N at 5 Hz" in view.spectrum.about.text()
    view.channels.list.item(1).setCheckState(Qt.CheckState.Unchecked)
    viewer.export_to(tmp_path / "part.csv")
    user.rest()
    part = pd.read_csv(tmp_path / "part.csv", comment="#")
    assert part.to_numpy() == approx(pd.read_csv(waves).to_numpy()[405:1205, :2], rel=1e-14)

    user.enter(view.filter.cutoff, "80")
    assert "too high" in view.plots.rows[0].names.toPlainText()
    assert np.ptp(drawn(viewer, 0)) == approx(6)
    for box, text, title in (
        (view.filter.cutoff, "0", "Cut-off"),
        (view.cursor_boxes[1], "99", "B"),
    ):
        user.enter(box, text)
        assert box.property("marked") == "fault" and f"{title}:" in viewer.messages.text.text()
    assert view.plots.cursors == approx((4.05, 12.05))


def test_a_file_that_needs_options_is_opened_with_them(user, tmp_path):
    rows = "".join(f"{n};1,{n:03}\n" for n in range(200))
    viewer = user.view(write(tmp_path / "bare.txt", f"Count;Fx [N]\n{rows}"))
    boxes = viewer.options.form.overrides
    assert "the box Sample rate" in viewer.view.warnings.toPlainText()
    user.click(viewer.buttons["Reading options"])
    user.rest()
    assert viewer.options.lines.table.text(0, 2) == "Count;Fx [N]"
    boxes["sample_rate"].setEditText("fast")
    user.click(viewer.options.read)
    assert viewer.messages.text.text().startswith("! Sample rate:")
    boxes["sample_rate"].setEditText("12,5")
    boxes["decimal"].setEditText("comma")
    user.click(viewer.options.read)
    user.rest()
    assert viewer.view.isVisible() and viewer.view.plots.cursors == approx((0, 16))
    assert statistics(viewer, 1)["Max"] == "1.199"

    viewer = user.view(write(tmp_path / "empty.csv", ""))
    assert viewer.options.isVisible() and "The file is empty" in viewer.options.problem.text()
    assert not viewer.buttons["Export…"].isEnabled()


def test_the_command_refuses_what_cannot_be_viewed_before_it_opens_a_window(cli, tmp_path):
    assert "absent.csv" in cli.error("view", tmp_path / "absent.csv")
    assert "its folder runs" in cli.error("view", ROOT / "sample_runs" / "virtual_tank")


@pytest.mark.slow
def test_the_command_opens_the_file_with_its_options(user, waves, cli, monkeypatch):
    monkeypatch.setattr(QApplication, "exec", lambda _: 0)
    monkeypatch.setattr(sys, "excepthook", sys.excepthook)
    cli("view", waves, "--column", "twice=Fy + Fy")
    user.rest()
    open_viewers[0].view.channels.choose(["twice"])
    user.rest()
    assert statistics(open_viewers[0], 0)["Max"] == "79.96"


@pytest.mark.slow
def test_the_first_page_opens_a_file_and_the_mouse_moves_cursors_and_view(user, waves, monkeypatch):
    monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_: (str(waves), ""))
    user.click(user.open().welcome.view_file)
    user.rest()
    plots = (viewer := open_viewers[0]).view.plots
    user.qtbot.wait(50)
    drag(user.qtbot, plots, 0, 6)
    assert plots.cursors == approx((6, 20), abs=0.05)
    user.click(viewer.view.buttons["Zoom to cursors"])
    before = plots.span
    drag(user.qtbot, plots, 12, 14)
    assert plots.span[0] < before[0] - 0.5 and plots.cursors == approx((6, 20), abs=0.05)
    assert plots.rows[0].box.viewRange()[0] == approx(plots.rows[1].box.viewRange()[0])
    drag(user.qtbot, plots, 14, 9, Qt.KeyboardModifier.ShiftModifier)
    assert plots.cursors == approx((9, 14), abs=0.05)
    before, place = plots.span, QPointF(plots.rect().center())
    keys = Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier, Qt.ScrollPhase.NoScrollPhase
    where = place, plots.viewport().mapToGlobal(place)
    QApplication.sendEvent(
        plots.viewport(), QWheelEvent(*where, QPoint(), QPoint(0, 240), *keys, False)
    )
    assert np.ptp(plots.span) < 0.9 * np.ptp(before)
    viewer.view.channels.together.setChecked(True)
    assert [len(row.traces) for row in plots.rows] == [2]
    for names in ([], ["Fy"]):
        viewer.view.channels.choose(names)
        user.rest()
    assert plots.rows[0].box.height() > plots.height() / 2
    user.window.close()
    assert not gc.isenabled()  # the viewer's threads still need that


@pytest.mark.slow
def test_a_trial_is_shown_in_utc_with_its_logbook_and_its_shaft_loads(user, tmp_path):
    trial = Trial(shutil.copytree(ROOT / "tests/formats/1/trial", tmp_path / "trial"))
    view = (viewer := user.view(trial.folder)).view
    reported = pd.read_csv(trial.folder / "report/tests.csv", comment="#").set_index("test")
    test = next(test for test in trial.logbook.tests if test.kind == "continuous")
    rows = range(view.marks.rowCount())
    view.channels.choose(["thrust_port", "speed"])
    view.marks.selectRow(next(n for n in rows if view.marks.text(n, 2).startswith(f"{test.name}:")))
    user.rest()
    assert np.add(view.plots.cursors, view.scale.origin) == approx([test.start, test.end], abs=1e-3)
    # The stored report has the thrust of the ship's two shafts, of which one has gauges.
    thrust = reported.loc[test.name, "thrust [N]"] / 2
    assert 1e3 * float(statistics(viewer, 0)["Mean"]) == approx(thrust, rel=0.002)
    user.enter(view.cursor_boxes[0], "23:52:00,5")
    assert (view.scale.origin + view.plots.cursors[0]) % 86400 == approx(23 * 3600 + 52 * 60 + 0.5)
    viewer.buttons["Reload"].click()
    viewer.close()  # while it is being read
    user.until(lambda: not open_viewers)


@pytest.mark.slow
def test_review_shows_outliers_and_marks_and_opens_the_run_in_the_viewer(user, sample):
    recorder = Recorder(Campaign(sample), test="L3", real_time=False)
    recorder.mark("A <b>crack</b> ahead")
    name = recorder.record().path.stem
    append(
        sample / "review.toml", f'[[correct]]\nrun = "{name}"\nthickness = "28 mm"\nreason = "x"'
    )
    (window := user.open(sample)).show_page("Review")
    page = window.review

    def settle():
        user.qtbot.wait(20)
        user.until(lambda: window.state.current and not window.state.background.pending)

    settle()
    page.pick(f"{name} point 2")
    settle()
    table = page.browser.table
    assert table.text(table.rowCount() - 1, 2).startswith("outlier")
    assert "outlier, +" in page.about.text() and "Outlier\n+" in page.trace.labels[2].format
    assert page.included.text().startswith(f"! 3 outliers in {name} are included")
    page.trace.grab()
    assert page.trace.marks.written == ["A <b>crack</b> ahead"]
    assert "A <b>crack</b> ahead at" in page.notes.text()
    user.type(page.reason, "Wrong ice.")
    user.click(page.buttons["Leave out"])
    settle()
    assert f"{name} point 2" not in page.included.toolTip() and "outlier" in page.about.text()

    user.click(page.open_data)
    user.rest()
    marks = (viewer := open_viewers[0]).view.marks
    texts = [marks.text(n, 2) for n in range(marks.rowCount())]
    assert "A <b>crack</b> ahead" in texts
    marks.selectRow(texts.index("Point 2"))
    user.rest()
    point = window.state.runs[name].reduced.rows[1]
    assert float(statistics(viewer, 0)["Mean"]) == approx(point["resistance"], rel=0.02)
