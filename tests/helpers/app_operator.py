"""Works the app with the mouse and the keyboard, as an operator would."""

import psutil
from PySide6.QtCore import QSettings, Qt
from PySide6.QtWidgets import QApplication

from icetank.gui.window import MainWindow

PATIENCE = 30_000


def recorders(folder):
    """The recording processes that belong to this test."""
    found = []
    for process in psutil.process_iter(["cmdline", "environ", "status"]):
        ours = (process.info["environ"] or {}).get("ICETANK_TEST") == str(folder)
        if ours and "icetank.acquisition.process.service" in (process.info["cmdline"] or ()):
            found.append(process)
    return found


def must_scroll(area):
    for _ in range(3):  # a new size passes through several layouts
        QApplication.processEvents()
    return bool(area.horizontalScrollBar().maximum() or area.verticalScrollBar().maximum())


class Operator:
    def __init__(self, qtbot, home):
        self.qtbot, self.home = qtbot, home
        self.windows = []

    def open(self, folder=None):
        window = MainWindow(QSettings(str(self.home / "app.ini"), QSettings.Format.IniFormat))
        self.windows.append(window)
        window.welcome.practice_folder = self.home / "practice"
        window.resize(1366, 700)
        window.show()
        window.resume(folder)
        self.window = window
        self.settle()
        return window

    def until(self, condition):
        self.qtbot.waitUntil(lambda: bool(condition()), timeout=PATIENCE)

    def settle(self):
        self.until(lambda: not self.window.state.background.pending)

    def click(self, button):
        assert button.isEnabled()
        self.qtbot.mouseClick(button, Qt.MouseButton.LeftButton)

    def press(self, name, phase=None):
        self.click(self.window.record.buttons[name])
        self.until(lambda: phase in (None, self.window.state.live.phase))

    def type(self, box, text, *, enter=False):
        box.clear()
        self.qtbot.keyClicks(box, text + "\r" * enter)

    @property
    def must_scroll(self):
        """Whether the present page is too large for the window."""
        return must_scroll(self.window._stack.currentWidget())

    @property
    def advice(self):
        return self.window.record.view.advice.headline.text()

    @property
    def message(self):
        return self.window.messages.text.text() if self.window.messages.isVisible() else ""
