"""Remake the app's screenshots, by going through it as an operator would.

python docs/make_screenshots.py [FOLDER]

It needs a display; on a server, use xvfb-run.
"""

import contextlib
import datetime
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import pandas as pd
from PySide6.QtCore import QEventLoop, QSettings, QTimer
from PySide6.QtWidgets import QApplication

from icetank.acquisition import Recorder
from icetank.gui.setup.derived_tab import DerivedTab
from icetank.gui.welcome import practice_campaign
from icetank.gui.window import MainWindow
from icetank.hardware_sims import create_simulated_campaign
from icetank.records import read_file


def until(condition: Callable[[], object] = lambda: True, *, then: float = 0.0) -> None:
    deadline, loop = time.monotonic() + 120, QEventLoop()
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError("the app did not get there")
        QTimer.singleShot(20, loop.quit)
        loop.exec()
    QTimer.singleShot(round(1000 * then), loop.quit)
    loop.exec()


def walk_through(window: MainWindow, folder: Path, images: Path) -> None:
    def shoot(name: str, page: str) -> None:
        window.show_page(page)
        window.messages.hide()
        until(lambda: not window.state.background.pending, then=0.4)
        window.grab().save(str(images / f"{name}.png"))

    live, record = window.state.live, window.record
    window.open_campaign(folder, "Record")
    record.buttons["Zero"].click()
    until(lambda: live.phase == "ready")
    shoot("check", "Record")
    record.buttons["Start"].click()
    record.view.spectrum_of.setCurrentIndex(1)
    until(lambda: record.view.status.state == "enough", then=2)
    shoot("record", "Record")
    record.second_button.click()
    record.view.second.resize(1366, 700)
    until(then=1)
    record.view.second.grab().save(str(images / "second.png"))
    record.view.second.close()
    until(lambda: "_P1" in window.results.verdict.text())
    until(lambda: window.results.ship.other is not None)
    for page in ("Results", "Plan"):
        shoot(page.lower(), page)
    window.ice.sheet.setCurrentText("S7")
    window.ice.sheet.activated.emit(0)
    shoot("ice", "Ice")

    window.state.choose("P5")
    record.view.spectrum_of.setCurrentIndex(0)
    record.buttons["Start"].click()
    until(lambda: "Bracketed" in record.view.force_line.verdict.text(), then=4)
    shoot("propulsion", "Record")
    until(lambda: "_P5" in window.results.verdict.text())

    window.show_page("Set up")
    strength = window.setup.ship.forms["target",].boxes["flexural_strength"]
    strength.setText("0,5")
    window.setup.ship.save.click()
    until(lambda: True, then=0.4)
    window.grab().save(str(images / "ship.png"))
    strength.setText("392")
    window.setup.ship.save.click()

    window.theme_button.click()
    window.show_page("Set up")
    window.setup.setCurrentWidget(window.setup.rig)
    window.setup.rig.tree.setCurrentItem(window.setup.rig.tree.topLevelItem(1).child(0))
    window.setup.rig.buttons["Show live values"].click()
    until(lambda: live.traces.end > 2)
    shoot("rig", "Set up")
    window.setup.setCurrentWidget(window.setup.calibration)
    for step in range(9):
        window.setup.calibration.capture.click()
        until(lambda step=step: window.setup.calibration.table.rowCount() > step)
    shoot("calibrate", "Set up")
    window.setup.setCurrentWidget(derived := window.setup.findChild(DerivedTab))
    derived.buttons["Add"].click()
    derived.form.boxes["name"].setText("port_power")
    derived.form.boxes["formula"].setText("2 * pi * shaft_rate_port * torque_prot")
    shoot("derived", "Set up")
    derived.buttons["Remove"].click()


def channels_and_sensors(window: MainWindow, scratch: Path, images: Path) -> None:
    def shoot(name: str) -> None:
        window.messages.hide()
        until(lambda: not window.state.background.pending, then=0.5)
        window.grab().save(str(images / f"{name}.png"))

    folder = create_simulated_campaign(scratch / "rig", rate=200, propellers=2).folder
    today, year = datetime.datetime.now().astimezone().date(), datetime.timedelta(days=365)
    with (folder / "sensors" / "SIM-LC1.toml").open("a", encoding="utf-8") as file:
        for days, slope in ((1130, 500.4), (760, 500.9), (380, 501.1)):
            day = today - datetime.timedelta(days=days)
            file.write(f"\n[[calibration]]\ndate = {day}\nexpires = {day + year}\n")
            file.write(f"slope = {slope}\nu95 = 0.4\n")
    window.open_campaign(folder, "Set up")
    window.setup.setCurrentWidget(window.setup.sensors)
    shoot("sensors")
    window.setup.setCurrentWidget(rig := window.setup.rig)
    rig.views.setCurrentWidget(rig.channels)
    grid = rig.channels.grid
    grid.item(*(cell := (0, grid.titles.index("Delay [s]")))).setText("200")
    grid.go_to(cell)
    shoot("channels")
    rig.views.setCurrentWidget(rig.devices)
    window.state.unsaved.clear()


def review_and_import(window: MainWindow, scratch: Path, images: Path) -> None:
    def shoot(name: str) -> None:
        window.messages.hide()
        for _ in range(3):  # one job may start the next
            until(
                lambda: not window.state.background.pending and not window.setup.old_runs.busy,
                then=1,
            )
        window.grab().save(str(images / f"{name}.png"))

    first = ("L5", "OW1", "HUB", "POT1", "POT2", "OL1", "OL2", "I3")
    early = create_simulated_campaign(scratch / "early", rate=100, propellers=2)
    for name in first:
        Recorder(early, test=name, real_time=False).record()
    window.open_campaign(early.folder, "Plan")
    window.plan.tabs.setCurrentWidget(window.plan.precision)
    until(lambda: window.plan.precision.advice)
    shoot("precision")
    window.plan.tabs.setCurrentIndex(0)

    campaign = create_simulated_campaign(scratch / "demo", rate=200, propellers=2)
    for test in campaign.plan:
        Recorder(campaign, test=test.name, real_time=False).record()
    window.open_campaign(campaign.folder, "Review")
    until(lambda: window.review.findings)
    window.review.pick("0004_L3 point 2")
    shoot("review")

    for run in campaign.runs[:6:2]:
        data = read_file(run.path)
        force = data.signal("tow_force")
        table = pd.DataFrame({"t": force.time, "Xc": data.numbers("position"), "Fx": force.values})
        preamble = "Logger,DL-8\nSampling rate,200 Hz\nName,Xc,Fx\nRange,100,500\nUnit,m,N\n"
        (scratch / "old").mkdir(exist_ok=True)
        (scratch / "old" / f"V{run.name[1:4]}.csv").write_text(
            preamble + table.round(3).to_csv(index=False, header=False, lineterminator="\n"),
            encoding="utf-8",
        )
    window.show_page("Set up")
    window.setup.setCurrentWidget(tab := window.setup.old_runs)
    with contextlib.chdir(scratch):
        tab.folder.setText("old")
        tab.form.sources["position"].setEditText("Xc")
        tab.form.sources["tow_force"].setEditText("Fx")
        tab.form.overrides["zero"].setEditText("auto")
        tab.form.overrides["condition"].setEditText("level")
        tab.views.setCurrentWidget(tab.lines)
        shoot("import")


if __name__ == "__main__":
    app = QApplication([])
    with tempfile.TemporaryDirectory() as scratch:
        main = MainWindow(QSettings(f"{scratch}/app.ini", QSettings.Format.IniFormat))
        main.resize(1366, 700)
        main.show()
        target = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent / "images"
        channels_and_sensors(main, Path(scratch), target)
        review_and_import(main, Path(scratch), target)
        walk_through(main, practice_campaign(Path(scratch) / "practice"), target)
        main.close()
