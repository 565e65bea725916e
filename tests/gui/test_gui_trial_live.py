"""A short day in the trial view, with the real logging process behind it."""

import pytest
from app_operator import PATIENCE, recorders
from PySide6.QtCore import QSettings, Qt
from pytest import approx

from icetank.gui.trial.window import TrialWindow
from icetank.hardware_sims.examples.trial import create_practice_trial
from icetank.records import Trial


@pytest.fixture
def open_window(qtbot, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.setenv("ICETANK_TEST", str(tmp_path))
    folder, windows = create_practice_trial(tmp_path / "trial").folder, []

    def opened():
        windows.append(
            TrialWindow(folder, QSettings(str(tmp_path / "a.ini"), QSettings.Format.IniFormat))
        )
        windows[-1].ask = lambda *choices: choices[2]
        with qtbot.waitActive(windows[-1]):
            windows[-1].show()
        return windows[-1]

    yield opened
    for process in recorders(tmp_path):
        process.kill()
    for window in reversed(windows):
        window.close()
        window.deleteLater()


@pytest.mark.slow
def test_an_operator_marks_a_test_with_keys_leaves_and_finds_it_beside_the_tank(qtbot, open_window):
    def until(condition):
        qtbot.waitUntil(lambda: bool(condition()), timeout=PATIENCE)

    def press(key, name):
        with qtbot.waitSignal(window.buttons[name].clicked):
            qtbot.keyClick(window, key)

    window = open_window()
    assert not window.buttons["test"].isEnabled()
    window.buttons["log"].click()
    until(lambda: window.buttons["test"].isEnabled())
    press(Qt.Key.Key_F5, "test")
    press(Qt.Key.Key_F6, "ridge")
    window.close()  # and keep logging

    window = open_window()
    until(lambda: len(window.link.seconds) >= 3 and "kW" in window.readouts["Engine power"].text())
    assert min(second.power for second in window.link.seconds) == approx(1325e3, rel=0.06)
    assert window.readouts["Heading"].text() == "85°" and len(window.track.path.xData) >= 2
    assert window.buttons["test"].text() == "End T1  F5"
    press(Qt.Key.Key_F5, "test")
    until(lambda: "No thickness" in window.look.warnings.text())
    qtbot.keyClicks(window.entry.boxes["thickness"], "thick\r")
    assert 'Thickness: "thick"' in window.messages.text.text()
    window.entry.boxes["thickness"].clear()
    qtbot.keyClicks(window.entry.boxes["thickness"], "30,0\r")
    until(lambda: "The tank predicts" in window.look.tank.text())
    assert "in 30 cm" in window.look.headline.text() and window.look.chart.isVisible()

    press(Qt.Key.Key_F8, "calibrate")
    assert "Stop the shaft" in window.guide.text() and not window.buttons["test"].isEnabled()
    window.buttons["log"].click()
    until(lambda: not window.link.active)
    assert "Logged" in window.messages.text.text()
    (test,) = Trial(window.trial.folder).logbook.tests
    assert [mark.mark for mark in test.marks] == ["ridge"]
