"""Remake the picture of the trial view, by sailing the virtual ship for two minutes.

python docs/make_trial_screenshots.py [FOLDER]

It needs a display; on a server, use xvfb-run.
"""

import sys
import tempfile
from pathlib import Path

from make_screenshots import until
from PySide6.QtCore import QSettings
from PySide6.QtWidgets import QApplication

from icetank.gui.trial.window import TrialWindow
from icetank.hardware_sims.examples.trial import create_practice_trial

if __name__ == "__main__":
    app = QApplication([])
    with tempfile.TemporaryDirectory() as scratch:
        folder = create_practice_trial(Path(scratch) / "trial").folder
        window = TrialWindow(folder, QSettings(f"{scratch}/app.ini", QSettings.Format.IniFormat))
        window.ask = lambda *choices: choices[-1]
        window.show()
        window.buttons["log"].click()
        until(lambda: window.link.status, then=55)
        window.buttons["test"].click()
        window.entry.boxes["thickness"].setText("30")
        window.entry.boxes["thickness"].returnPressed.emit()
        until(then=45)
        window.buttons["test"].click()
        until(window.look.headline.text, then=15)
        images = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent / "images"
        window.grab().save(str(images / "trial.png"))
        window.buttons["log"].click()
        until(lambda: not window.link.active)
        window.close()
