"""Remake the picture of the data viewer, from the virtual ship's log.

python docs/make_viewer_screenshot.py [FOLDER]

It needs a display; on a server, use xvfb-run.
"""

import sys
import tempfile
from pathlib import Path

from make_screenshots import until
from PySide6.QtCore import QSettings
from PySide6.QtWidgets import QApplication

from icetank.acquisition import TrialLogger
from icetank.gui.viewer.window import open_viewer
from icetank.hardware_sims.examples.trial import create_demo_trial

if __name__ == "__main__":
    app = QApplication([])
    with tempfile.TemporaryDirectory() as scratch:
        trial = create_demo_trial(Path(scratch) / "trial", rate=200)
        TrialLogger(trial, real_time=False).log()
        settings = QSettings(f"{scratch}/app.ini", QSettings.Format.IniFormat)
        view = (window := open_viewer(trial.folder, settings)).view
        window.resize(1366, 700)
        until(lambda: not window.busy)
        view.channels.choose(["torque_port", "power_port", "speed"])
        view.go_to(next(mark for mark in view.overview.marks if mark.text.startswith("T3:")))
        view.filter.cutoff.setText("0.4")
        view.filter.kind.setCurrentText("Low-pass")
        window.messages.hide()
        until(lambda: not window.busy, then=0.5)
        images = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent / "images"
        window.grab().save(str(images / "viewer.png"))
        window.close()
