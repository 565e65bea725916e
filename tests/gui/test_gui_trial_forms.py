"""The trial view's logbook, its guards against double clicks, and the form that sets up a trial."""

import shutil
from pathlib import Path

import pytest
from app_operator import PATIENCE, must_scroll
from PySide6.QtCore import QSettings, Qt
from PySide6.QtWidgets import QFileDialog
from pytest import approx
from support import append, edit

from icetank.gui.common.checks import Confirmation
from icetank.gui.trial.presses import Once
from icetank.gui.trial.window import TrialWindow
from icetank.records import Trial

RELEASED = Path(__file__).parents[1] / "formats" / "1" / "trial"


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(RELEASED, tmp_path / "trial")


@pytest.fixture
def opened(qtbot, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.setattr(Confirmation, "PAUSE", 0)
    windows = []

    def opened(folder):
        settings = QSettings(str(tmp_path / "a.ini"), QSettings.Format.IniFormat)
        windows.append(window := TrialWindow(folder, settings))
        window.resize(1366, 700)
        with qtbot.waitActive(window):
            window.show()
        return window

    yield opened
    for window in windows:
        window.close()
        window.deleteLater()


def settle(qtbot, window):
    qtbot.waitUntil(lambda: not window.background.pending, timeout=PATIENCE)


@pytest.mark.slow
def test_a_mistyped_thickness_is_questioned_corrected_and_shown_anew(qtbot, opened, folder):
    window = opened(folder)
    window.look.show_test("T2")
    settle(qtbot, window)
    window.entry.owner.setCurrentIndex(1)
    qtbot.keyClicks(box := window.entry.boxes["thickness"], "430\r")
    assert "far from the other" in window.messages.text.text() and box.property("marked")
    qtbot.keyClicks(box, "\r\r")
    assert "Noted thickness 430 cm" in window.messages.text.text()
    settle(qtbot, window)
    assert "in 61 cm" in window.look.headline.text()  # (360.1 + 430)/13

    qtbot.keyClick(window, Qt.Key.Key_F9)
    settle(qtbot, window)
    (panel := window.logbook).table.selectRow(0)
    panel.boxes["thickness"].setText("0.43")
    panel.save.click()
    assert "Did you mean 0.43 m?" in window.messages.text.text()
    assert panel.boxes["thickness"].property("marked") == "fault"
    panel.boxes["thickness"].setText("43,0")
    panel.save.click()
    assert "61" not in window.look.headline.text() and "430 cm" in panel.table.text(0, 3)
    settle(qtbot, window)
    assert "in 31 cm" in window.look.headline.text()

    labels = [panel.table.text(n, 0) for n in range(panel.table.rowCount())]
    panel.table.selectRow(start := labels.index("M11"))
    panel.lists["kind"].setCurrentText("Echelon")
    panel.save.click()
    assert Trial(folder).logbook.test("T2").kind == "echelon"
    panel.strike.click()
    settle(qtbot, window)
    assert panel.table.item(start, 2).font().strikeOut() and panel.strike.text() == "Restore"
    assert not window.look.headline.text() and window.look.tests.findData("T2") < 0


def test_a_double_press_acts_once_and_no_message_moves_a_button(qtbot, opened, folder, monkeypatch):
    def places():
        qtbot.wait(1)
        widgets = [*window.buttons.values(), *window.entry.boxes.values()]
        return [(w.mapTo(window, w.rect().topLeft()), w.size()) for w in widgets if w.isVisible()]

    monkeypatch.setattr(Once, "PAUSE", 1e6)
    edit(folder / "trial.toml", "shunt = 175000\n", "shunt = 175\n")
    window = opened(folder)
    assert "Did you mean 175 kΩ?" in window.messages.text.text()
    window._ticker.stop()
    before = places()
    # As if it were logging: the buttons stay enabled.
    monkeypatch.setattr(window, "_show_state", lambda: None)
    for button in window.buttons.values():
        button.setEnabled(True)
    qtbot.mouseClick(window.buttons["test"], Qt.MouseButton.LeftButton)
    qtbot.mouseDClick(window.buttons["test"], Qt.MouseButton.LeftButton)
    for key in (Qt.Key.Key_F5, Qt.Key.Key_F6, Qt.Key.Key_F6):
        qtbot.keyClick(window, key)
    book = Trial(folder).logbook
    assert book.open.name == "T3" and [mark.mark for mark in book.open.marks] == ["ridge"]

    window.writer.end()
    window.writer.calibrate()
    window.controls.show_state(window.link, window.writer, has_devices=True)
    window.messages.error("A long message. " * 60)
    window.alarms.show_alarms(("The receiver has no fix.",))
    window.readouts["Torque"].setText("-12345.6 kN·m")
    assert "Stop the shaft" in window.guide.text() and places() == before
    assert window.height() == 700 and not must_scroll(
        window.centralWidget().layout().itemAt(1).widget()
    )


@pytest.mark.slow
def test_a_new_trial_is_set_up_from_the_welcome_page_with_no_text_file(
    operator, tmp_path, monkeypatch
):
    def fill(file, path, **texts):
        for key, text in texts.items():
            setup.forms[file][path].boxes[key].setText(text)

    def save():
        setup.buttons["Save"].click()
        return setup.messages.text.text()

    monkeypatch.setattr(Once, "PAUSE", 0)
    monkeypatch.setattr(Confirmation, "PAUSE", 0)
    monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_: str(tmp_path / "new"))
    (welcome := operator.open().welcome)._create_trial()
    window, setup = welcome.trial, welcome.trial.setup
    setup.may_drop_edits = lambda: True
    try:
        assert "Press Set up" in window.guide.text()
        fill("campaign.toml", (), client="Port & Co")
        fill("campaign.toml", ("ship",), length="49", displacement="870")
        fill("campaign.toml", ("propeller",), count="2", diameter="1,95")
        fill("trial.toml", (), receiver_lag="20", prediction="")
        for preset in (0, 1):
            setup.kind.setCurrentIndex(preset)
            setup.buttons["Add the device"].click()
        setup.buttons["Add a shaft"].click()
        assert save() == "! Port: it is needed. Fill it in." and setup.tabs.currentIndex() == 1
        fill("rig.toml", ("device", 0), port="COM3")
        fill("rig.toml", ("device", 1, "channel", 0), input="cDAQ1Mod2/ai0")
        fill("rig.toml", ("device", 1, "channel", 1), input="cDAQ1Mod3/ctr0", pulses_per_rev="12")
        fill("trial.toml", ("shaft", 0), name="port", outer_diameter="0,2", rate="shaft_angel")
        assert "Did you mean 0.2 m?" in save() and setup.tabs.currentIndex() == 2
        fill("trial.toml", ("shaft", 0), outer_diameter="200")
        assert 'Channel of the rate: the rig has no channel "shaft_angel"' in save()
        fill("trial.toml", ("shaft", 0), rate="shaft_angle")
        assert "Gauge factor: it is empty" in save()
        fill("trial.toml", ("shaft", 0, "torque"), gauge_factor="2,1", shunt="175")
        assert "20 s is unusual" in save() and not Trial(tmp_path / "new").settings.shaft
        assert save().startswith("Saved") and "Press Start logging" in window.guide.text()
    finally:
        window.close()
    trial = Trial(tmp_path / "new")
    (shaft,), settings = trial.settings.shaft, trial.campaign.settings
    assert (shaft.outer_diameter, shaft.torque.shunt, shaft.thrust) == (approx(0.2), 175e3, None)
    assert (settings.ship.displacement, settings.propeller.diameter) == (870e3, 1.95)
    assert (settings.client, trial.settings.receiver_lag) == ("Port & Co", 20)
    assert [device.driver for device in trial.campaign.rig.device] == ["nmea", "ni-daqmx"]


@pytest.mark.slow
def test_an_existing_trial_keeps_all_that_its_form_does_not_change(opened, folder):
    before = {path.name: path.read_text("utf-8") for path in folder.glob("*.toml")}
    (window := opened(folder)).buttons["setup"].click()
    window.setup.forms["trial.toml"]["shaft", 0].boxes["inner_diameter"].setText("90")
    window.setup.buttons["Save"].click()
    before["trial.toml"] = before["trial.toml"].replace('"80 mm"', '"90 mm"')
    after = {path.name: path.read_text("utf-8") for path in folder.glob("*.toml")}
    assert {n: t.strip() for n, t in after.items()} == {n: t.strip() for n, t in before.items()}
    append(folder / "rig.toml", "# changed elsewhere")
    window.setup.buttons["Save"].click()
    assert "changed elsewhere" in window.setup.messages.text.text()
