"""Remake the pictures of the trial view, by sailing the virtual ship for two minutes.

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
        for thickness in ("30", "31", "92", "30"):
            until(then=5)
            window.entry.boxes["thickness"].setText(thickness)
            window.entry.boxes["thickness"].returnPressed.emit()
        window.buttons["ridge"].click()
        until(then=25)
        window.buttons["test"].click()
        until(lambda: " kn " in window.look.headline.text(), then=10)
        images = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent / "images"
        window.buttons["logbook"].click()
        until(lambda: not window.background.pending)
        logbook = window.logbook
        logbook.table.selectRow(1)
        logbook.strike.click()
        logbook.table.selectRow(3)
        logbook.boxes["thickness"].setText("29")
        logbook.reason.setText("typing error")
        logbook.save.click()
        until(lambda: not window.background.pending, then=0.2)
        window.grab().save(str(images / "trial-logbook.png"))
        window.buttons["logbook"].click()
        until(lambda: " kn " in window.look.headline.text(), then=8)
        window.grab().save(str(images / "trial.png"))
        window.set_up()
        window.setup.tabs.setCurrentIndex(2)
        until(then=0.5)
        window.setup.grab().save(str(images / "trial-setup.png"))
        window.buttons["log"].click()
        until(lambda: not window.link.active)
        window.close()
