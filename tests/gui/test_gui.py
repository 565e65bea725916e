"""Complete tasks in the app, with the real recording process."""

import os
import subprocess
import sys
import textwrap
from multiprocessing import AuthenticationError
from multiprocessing.connection import Client

import numpy as np
import pytest
from app_operator import recorders
from other_program import NOTHING
from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QApplication, QMessageBox
from pytest import approx
from rigs import bench_for, use_only
from support import append, edit

from icetank.acquisition.engine.status import RecordedRun
from icetank.acquisition.process.endpoint import Address, private_file
from icetank.gui.common.theme import THEMES
from icetank.gui.launch import missing_library
from icetank.gui.planning.plan_table import FIT, NEEDS
from icetank.gui.screen_scale import fitting_scale
from icetank.gui.welcome import practice_campaign
from icetank.records import Campaign, read_file
from icetank.records.campaign.armed_files import armed_path, leftover_notice


def speed_up(folder, pace=10):
    edit(folder / "rig.toml", 'driver = "virtual-tank"', f'driver = "virtual-tank"\npace = {pace}')
    return folder


@pytest.mark.slow
def test_a_newcomer_records_a_good_run_and_sees_it_on_the_curve(operator):
    window = operator.open()
    operator.click(window.welcome.practice)
    operator.until(lambda: window.page == "Record")
    folder = speed_up(window.state.campaign.folder)
    assert window.simulated.isVisible() and "press Zero" in operator.advice
    assert window.record.test.currentText().startswith("P1: sheet S7")

    operator.press("Zero", "ready")
    assert "Ready" in operator.advice and window.record.view.checks.isVisible()
    operator.press("Start", "recording")
    operator.until(lambda: "go to the next step" in operator.advice)
    early = window.record.view.status.window
    operator.type(window.record.note, "a <b>crack</b>")
    operator.press("Mark")
    operator.press("Stop")  # under way, one press is not enough
    assert window.state.live.phase == "recording"
    assert "samples written" in window.record.status.text()

    operator.until(lambda: "P1 agrees with the other runs" in window.results.verdict.text())
    points = window.state.points.query("test == 'P1'")
    assert (window.page, list(points.used)) == ("Results", [True, True])
    assert early.lengths >= 1.5
    assert early.mean.value == approx(points.resistance.iloc[0], abs=early.u95)
    run = read_file(folder / "runs" / "0015_P1.tdms").run
    assert [e.text for e in run.events if e.kind == "mark"] == ["a <b>crack</b>"]
    assert not list(folder.glob("runs/*armed*"))

    operator.type(window.results.note, "Fine.")
    operator.click(window.results.buttons["Keep"])
    assert Campaign(folder).review.note[0].reason == "Fine."
    assert window.page == "Record" and window.record.test.currentText().startswith("P2")
    window.ice.sheet.setCurrentText("S7")
    window.ice.sheet.activated.emit(0)
    assert window.ice.summary.text().startswith("24.0 m of 54.0 m left")


@pytest.mark.slow
def test_shaft_rates_are_suggested_and_the_f_t_line_is_drawn_as_steps_come_in(operator, tmp_path):
    folder = speed_up(practice_campaign(tmp_path / "practice").resolve())
    window = operator.open(folder)
    table, last = window.plan.table, window.plan.table.rowCount() - 1
    table.item(last, 7).setText("1")
    operator.until(lambda: Campaign(folder).plan[-1].steps[-1].shaft_rate == 1)
    operator.settle()
    table.setCurrentCell(last, 1)
    operator.click(window.plan.buttons["Suggest shaft rates"])
    # The true resistance in this sheet is 125 N, which the propellers overcome at 14.6 1/s.
    rates = [step.shaft_rate for step in Campaign(folder).plan[-1].steps]
    assert rates[0] < 13.5 < rates[1] < 15.5 < rates[2]

    assert table.currentRow() == last  # saving keeps the place
    operator.click(window.plan.buttons["Run this test next"])
    operator.press("Start", "recording")
    verdict = window.record.view.force_line.verdict
    operator.until(lambda: "Not bracketed: raise" in verdict.text())
    operator.until(lambda: "P5: self-propulsion is bracketed" in window.results.verdict.text())


def test_a_wrong_run_is_flagged_and_repeating_it_warns_that_the_ice_is_used_up(operator, sample):
    append(
        sample / "review.toml",
        '[[calibration]]\nrun="0004_L3"\nsensor="SIM-LC1"\nslope=750\nreason="x"',
    )
    window = operator.open(sample)
    results = window.results
    results.runs.selectRow(9)
    assert "0004_L3: 3 point(s) disagree with the other runs" in results.verdict.text()
    axis = results.plot.getAxis("bottom")
    assert axis.autoSIPrefixScale * axis.scale == 1  # or 0.2 m/s would be ticked as 200
    operator.click(results.buttons["Repeat"])
    operator.settle()
    assert window.page == "Plan" and "ice needed for L3" in window.plan.summary.text()
    assert window.plan.table.text(9, 0) == "▶ repeat"
    assert "already broken" in window.plan.table.text(9, FIT)
    assert not window.state.points.query("run == '0004_L3'").used.any()
    assert [test.name for test in Campaign(sample).pending_tests()] == ["L3"]


def test_the_operator_is_told_of_files_that_another_program_holds(operator, sample, other_program):
    other_program.hold(path := sample / "runs" / "0004_L3.tdms", NOTHING)
    window = operator.open(sample)
    assert f"{path.name} cannot be opened" in operator.message
    other_program.release()
    warnings = (leftover_notice(armed_path(path)),)
    window.state.run_recorded.emit(RecordedRun(path, "L3", "complete", 1, 1, True, (), warnings))
    assert "0004_L3_armed.tdms holds the wait" in operator.message


def test_a_stored_run_replays_with_its_advice_and_spectrum(operator, sample):
    window = operator.open(sample)
    window.results.runs.selectRow(9)
    operator.click(window.results.buttons["Replay"])
    operator.until(lambda: window.page == "Record" and window.record.replay.isVisible())
    view, replay = window.record.view, window.record.replay
    replay.slider.setValue(round(10_000 * 177 / 220))
    operator.until(lambda: view.status.window and view.readouts.values["speed"].text() == "0.468")
    stored = window.state.points.query("run == '0004_L3'").iloc[1]
    assert view.status.window.mean.value == approx(stored.resistance, rel=0.03)
    view.spectrum_of.setCurrentIndex(view.spectrum_of.findData("tow_force"))
    operator.until(lambda: np.isfinite(view.spectrum.peak))
    assert 1 < view.spectrum.peak < 8  # the breaking cycle or the mount
    operator.click(replay.play)
    operator.until(lambda: replay.now > 177.3)


@pytest.mark.slow
def test_an_unplugged_device_raises_an_alarm_that_stays_until_acknowledged(operator, simulated):
    with bench_for(simulated) as bench:
        use_only(simulated, bench.instruments["gsv"], bench.instruments["ati"])
        window = operator.open(simulated)
        operator.press("Start", "recording")
        window.show_page("Ice")
        bench.instruments["gsv"].faults.inject("unplug", 1.0)
        operator.until(window.alarms.isVisible)
        assert '"gsv" failed' in window.alarms.text.text()
        operator.until(lambda: "This has ended" in window.alarms.text.text())
        operator.click(window.alarms.button)
        assert not window.alarms.isVisible()
        operator.press("Stop", "idle")
    data = read_file(next(simulated.glob("runs/*")))
    assert (
        np.isnan(data.numbers("force_gsv")).any() and np.isfinite(data.numbers("force_ati")).all()
    )


@pytest.mark.slow
def test_a_killed_window_loses_nothing_and_the_next_one_reconnects_to_the_run(operator, simulated):
    speed_up(simulated, 4)
    script = f"""
        from pathlib import Path
        from PySide6.QtCore import QSettings
        from PySide6.QtWidgets import QApplication
        from icetank.gui.window import MainWindow
        app = QApplication([])
        settings = QSettings({str(operator.home / "app.ini")!r}, QSettings.Format.IniFormat)
        window = MainWindow(settings)
        window.resume(Path({str(simulated)!r}))
        settings.sync()
        live = window.state.live
        live.updated.connect(lambda: print(live.phase, flush=True))
        window.record.buttons["Start"].click()
        app.exec()
    """
    with subprocess.Popen(
        [sys.executable, "-P", "-c", textwrap.dedent(script)], stdout=subprocess.PIPE
    ) as first:
        assert any(line.strip() == b"recording" for line in first.stdout)
        first.kill()

    address = Address.of(simulated)
    with pytest.raises(AuthenticationError):
        Client(address.endpoint, authkey=b"not the key")
    (process,) = recorders(operator.home)
    assert process.net_connections("inet") == []
    assert sys.platform == "win32" or private_file(simulated, ".json").stat().st_mode & 0o077 == 0

    window = operator.open()
    operator.until(
        lambda: window.state.live.phase == "recording" and window.state.live.traces.end > 12
    )
    assert window.page == "Record" and window.state.live.traces.all[0].start < 0.1
    operator.press("Stop")
    operator.press("Stop", "idle")
    position = read_file(simulated / "runs" / "0001_L1.tdms").signal("position")
    assert position.end > 12 and np.isfinite(position.values).all()
    assert np.diff(position.values).max() < 0.156 * 0.005 * 1.5


@pytest.mark.slow
def test_closing_asks_first_and_a_killed_recorder_is_an_alarm(operator, simulated):
    edit(simulated / "rig.toml", '"3 s"', '"0.3 s"')
    window = operator.open(simulated)
    window.show_page("Ice")  # the keys work on every page
    window.activateWindow()
    operator.until(window.isActiveWindow)
    operator.qtbot.keyClick(window, Qt.Key.Key_F5)
    operator.until(lambda: window.state.live.phase == "ready")
    operator.press("Arm", "recording")  # the virtual carriage sets off, and meets the condition

    def stay():
        box = QApplication.activeModalWidget()
        assert isinstance(box, QMessageBox)
        box.defaultButton().click()

    QTimer.singleShot(0, stay)
    assert not window.close()

    view = window.record.view
    operator.click(view.freeze)
    span, reached = view.charts.span, view.traces.end
    operator.until(lambda: view.traces.end > reached + 0.5)
    assert view.charts.span == span

    recorders(operator.home)[0].kill()
    operator.until(
        lambda: "was lost" in window.alarms.text.text() and "Zero and start" in operator.message
    )
    assert read_file(simulated / "runs" / "0001_L1.tdms").run.ending == "interrupted"
    window.state.live.updated.emit()  # the link no longer reports the alarm, but it still holds
    assert window.alarms.isVisible() and "This has ended" not in window.alarms.text.text()


@pytest.mark.slow
def test_a_zero_that_is_not_used_leaves_no_file_and_no_process(operator, simulated):
    window = operator.open(speed_up(simulated))
    operator.press("Zero", "ready")
    assert window.close()
    operator.until(lambda: not recorders(operator.home))
    assert not list(simulated.glob("runs/*"))


@pytest.mark.slow
def test_a_campaign_is_set_up_calibrated_and_planned_with_no_text_editor(operator, tmp_path):
    folder = Campaign.create(tmp_path / "new").folder
    window = operator.open(folder)
    operator.press("Zero")
    operator.until(lambda: "no device to record" in operator.message)

    window.show_page("Set up")
    ship = window.setup.ship.forms["ship",].boxes
    for key, text in {
        "name": "101",
        "length": "49 m",
        "beam": "10.6 kn",
        "scale": "10.889",
    }.items():
        operator.type(ship[key], text)
    operator.click(window.setup.ship.save)
    assert operator.message.startswith("! Beam: ")
    operator.type(ship["beam"], "10.6")
    operator.click(window.setup.ship.save)
    assert Campaign(folder).settings.model_beam == approx(0.9735, abs=1e-4)
    assert "# Remove the" in (folder / "campaign.toml").read_text(encoding="utf-8")

    rig = window.setup.rig
    window.setup.setCurrentWidget(rig)
    rig.driver.setCurrentText("virtual-tank")
    operator.click(rig.buttons["Add device"])
    operator.type(rig.forms[0].boxes["pace"], "20")
    operator.click(rig.buttons["Save"])
    assert "Channel channel1, Input: it is needed" in operator.message
    operator.type(rig.forms[0].boxes["name"], "tow_force")
    operator.type(rig.forms[0].boxes["input"], "load_cell")
    operator.click(rig.buttons["Save"])
    operator.click(rig.buttons["Show live values"])
    operator.until(lambda: rig.tree.currentItem().text(3).endswith("V/V"))

    calibration = window.setup.calibration
    window.setup.setCurrentWidget(calibration)
    operator.type(calibration.serial, "LC-7")
    operator.type(calibration.capacity, "1 kN")
    for step in range(9):
        assert f"Step {step + 1} of 9" in calibration.prompt.text()
        operator.click(calibration.capture)
        operator.until(lambda step=step: calibration.table.rowCount() > step)
    operator.click(calibration.save)
    campaign = Campaign(folder)
    assert campaign.rig.channels[0].sensor == "LC-7"
    assert campaign.sensors["LC-7"].calibration[0].slope == approx(5e5, rel=1e-3)
    operator.type(calibration.rated, "2.02 mV/V")
    operator.click(calibration.certify)
    assert Campaign(folder).sensors["LC-7"].calibration[1].slope == approx(1e6 / 2.02)

    ice = window.ice
    window.show_page("Ice")
    for key, text in {"start": "5", "end": "15", "target_thickness": "40", "sheet": "=A"}.items():
        operator.type(ice.new_sheet.boxes[key], text, enter=key == "sheet")
    operator.type(ice.thickness.boxes["position"], "6")
    for text in ("40,5", "39", "400"):
        operator.type(ice.thickness.boxes["thickness"], text, enter=True)
    assert "400 mm is far from this sheet" in operator.message
    for box, text in zip(ice.beam.boxes.values(), ("7", "5", "240", "80", "4 cm"), strict=False):
        operator.type(box, text, enter=True)
    readings = Campaign(folder).ice
    assert np.array(readings.thickness_of("=A")) == approx(np.array([(6, 0.0405), (7, 0.039)]))
    assert (readings.strength[0].position, readings.strength[0].flexural_strength) == approx(
        (7, 56.25e3)
    )

    plan = window.plan
    window.show_page("Plan")
    operator.click(plan.buttons["Add a test"])
    assert "Not saved yet" in plan.summary.text()
    plan.table.item(0, 4).setText("0.6")
    operator.until(lambda: "past the end of the sheet" in plan.table.text(0, FIT))
    # One length to get in, one and a half to measure, and 0.6²/(2 × 0.12) to brake.
    assert float(plan.table.text(0, NEEDS)) == approx(4.5 + 6.75 + 1.5, abs=0.06)
    assert Campaign(folder).plan[0].steps[0].speed == 0.6


def test_every_page_fits_a_small_screen_and_the_layout_is_remembered(operator, tmp_path):
    window = operator.open(practice_campaign(tmp_path / "practice"))
    window.messages.error("A message takes room too.")
    window.alarms.show_alarms(("So does an alarm.",))
    window.resize(1350, 688)  # what a task bar and the frame leave
    for page in window.rail:
        window.show_page(page)
        assert not operator.must_scroll, page
    assert window.minimumSizeHint().width() <= 960 and window.minimumSizeHint().height() <= 490
    window.record.view.setSizes([600, 600])
    operator.click(window.theme_button)
    sizes = window.record.view.saveState()
    window.close()
    again = operator.open()
    assert again.state.theme is THEMES["dark"]
    assert again.page == "Campaign" and again.welcome.last.isVisible()
    assert again.record.view.saveState() == sizes


@pytest.mark.parametrize(
    ("pixels", "scaling", "used"),
    [
        ((1920, 1080), 2, 1920 / 1366),
        ((3840, 2160), 2, 2),
        ((1366, 768), 1, 1),
        ((1366, 700), 2, 1),
    ],
)
def test_the_scaling_is_lowered_only_until_the_app_fits(pixels, scaling, used):
    width, height = (size / scaling for size in pixels)
    assert scaling * fitting_scale(width=width, height=height, scaling=scaling) == approx(used)


@pytest.mark.parametrize(
    ("library", "package"),
    [
        ("libEGL.so.1", "libegl1"),
        ("libxcb-cursor.so.0", "libxcb-cursor0"),
        ("libxkbcommon-x11.so.0", "libxkbcommon-x11-0"),
    ],
)
def test_a_missing_library_is_named_with_its_package(library, package):
    error = missing_library(f"{library}: cannot open shared object file: No such file or directory")
    assert f"apt install {package}." in str(error)


@pytest.mark.skipif(not sys.platform.startswith("linux"), reason="other systems always have one")
def test_with_no_display_there_is_a_message_and_no_abort():
    bare = {
        k: v
        for k, v in os.environ.items()
        if k not in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    }
    result = subprocess.run(
        [sys.executable, "-P", "-m", "icetank.cli", "gui"], env=bare, capture_output=True
    )
    assert (result.returncode, b"no display" in result.stderr) == (2, True)


@pytest.mark.slow
def test_choosing_another_test_after_the_zero_does_not_record_the_first(operator, simulated):
    window = operator.open(speed_up(simulated))
    operator.press("Zero", "ready")
    window.plan.table.setCurrentCell(9, 1)
    operator.click(window.plan.buttons["Run this test next"])
    operator.until(lambda: window.state.live.phase == "idle")
    operator.press("Start", "recording")
    assert window.record.test.currentText().startswith("L3")
    assert [path.name for path in simulated.glob("runs/*")] == ["0001_L3.tdms"]


def test_the_editors_never_undo_what_changed_on_disk(operator, simulated):
    window = operator.open(simulated)

    def delete_a_reading():
        window.ice.tables["thickness"].selectRow(0)
        window.state.guarded(window.ice._remove)("thickness")

    for name, addition, save in (
        ("campaign.toml", "[uncertainty]\nforce = 1", window.setup.ship.save.click),
        ("rig.toml", "# rewired", window.setup.rig.buttons["Save"].click),
        ("plan.csv", "S1,X,level,0.3,8,20,", lambda: window.plan.table.item(0, 4).setText("0.2")),
        ("ice/thickness.csv", "S1,33.3,29.9", delete_a_reading),
    ):
        content = append(simulated / name, addition).read_bytes()
        save()
        operator.until(lambda name=name: f"{name.split('/')[-1]} was changed" in operator.message)
        assert (simulated / name).read_bytes() == content


def test_the_forms_set_up_a_controller_cameras_and_an_amplifier(operator, simulated):
    window = operator.open(simulated)
    rig = window.setup.rig
    window.setup.setCurrentWidget(rig)
    typed = {
        "modbus-tcp": (
            {"host": "plc", "port": "1502"},
            {"address": "7", "type": "int32", "unit": "mm"},
        ),
        "opcua": ({"address": "opc.tcp://plc:4840"}, {"node": "ns=4;i=12", "unit": "m/s"}),
        "qualisys": ({"host": "qtm", "body": "101", "point_forward": "-1.2 m"}, {"input": "yaw"}),
        "opendaq": ({"address": "daq.ns://amplifier"}, {"signal": "1"}),
        "ni-daqmx": ({"rate": "2 Hz"}, {"kind": "rtd", "input": "Mod6/ai0", "wires": "3"}),
    }
    for driver, forms in typed.items():
        rig.driver.setCurrentText(driver)
        operator.click(rig.buttons["Add device"])
        for keys in forms:
            for key, text in keys.items():
                operator.type(rig.forms[0].boxes[key], text)
            rig.tree.setCurrentItem(rig.tree.currentItem().child(0) or rig.tree.currentItem())
    operator.click(rig.buttons["Save"])
    assert operator.message.startswith("Saved")
    plc, _, cameras, amplifier, chassis = Campaign(simulated).rig.device[1:]
    assert plc.options == {"host": "plc", "port": 1502}
    assert (cameras.options["body"], amplifier.channel[0].options) == ("101", {"signal": "1"})
    assert chassis.channel[0].options["wires"] == 3
