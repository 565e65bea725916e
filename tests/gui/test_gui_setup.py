"""The channel grid, the corrections, the sensors, calibrating, and earlier imports in the app."""

import datetime
import tomllib

import foreign
import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication, QFileDialog
from pytest import approx
from support import append, write

from icetank.gui.common.checks import Confirmation
from icetank.hardware_sims import create_simulated_campaign
from icetank.records import Campaign

pytestmark = pytest.mark.slow
CONTROL = Qt.KeyboardModifier.ControlModifier


@pytest.fixture
def folder(tmp_path):
    return create_simulated_campaign(tmp_path / "tank", rate=200, propellers=2).folder


@pytest.fixture
def setup(operator, folder, monkeypatch):
    monkeypatch.setattr(Confirmation, "PAUSE", 0.0)
    window = operator.open(folder)
    window.resize(1366, 700)
    window.show_page("Set up")
    window.activateWindow()
    operator.until(window.isActiveWindow)
    yield window.setup
    # Whatever a test has shown, the page and its tab bar still fit a small screen.
    assert window.size().toTuple() == (1366, 700)
    assert window.setup.tabBar().sizeHint().width() <= window.setup.width()


def rig_view(setup, name):
    setup.setCurrentWidget(setup.rig)
    setup.rig.views.setCurrentWidget(view := getattr(setup.rig, name))
    return view


def keys(operator, text):
    """Type into whatever has the focus, one key at a time."""
    special = {"\t": Qt.Key.Key_Tab, "\n": Qt.Key.Key_Return}
    for character in text:
        operator.qtbot.keyClick(QApplication.focusWidget(), special.get(character, character))
        QApplication.processEvents()


def paste(operator, grid, cell, text):
    grid.go_to(cell)
    QApplication.clipboard().setText(text)
    operator.qtbot.keyClick(grid, Qt.Key.Key_V, CONTROL)
    QApplication.processEvents()


def save(operator):
    operator.click(operator.window.setup.rig.buttons["Save"])
    return operator.message


def test_tab_keeps_what_is_typed_and_an_error_marks_its_cell(operator, setup, folder):
    append(folder / "rig.toml", "# rewired in May")
    operator.window.state.reload()
    grid = rig_view(setup, "channels").grid
    zero, delay = grid.titles.index("Zero"), grid.titles.index("Delay [s]")
    grid.go_to((0, zero))
    keys(operator, "true\t200\t2,5\t0,5\t\t\t")
    assert (grid.currentRow(), grid.titles[grid.currentColumn()]) == (1, "Role")
    assert grid.marks[0, delay][0] == "fault"
    message = save(operator)
    assert "Channel tow_force, Delay [s]: 200 s is not possible" in message
    assert "toml" not in message and (grid.currentRow(), grid.currentColumn()) == (0, delay)

    keys(operator, "20")  # the editor is still open when Save is pressed
    operator.window.state.reload()
    assert "press Save again" in save(operator) and Campaign(folder).rig.channels[0].delay is None
    assert save(operator).startswith("Saved")
    channel = Campaign(folder).rig.channels[0]
    assert (channel.zero, channel.delay, channel.zero_limit, channel.noise_limit) == (
        True,
        20,
        2.5,
        0.5,
    )
    assert "# rewired in May" in (folder / "rig.toml").read_text(encoding="utf-8")
    grid.go_to((1, delay))
    keys(operator, "0,01\n")
    assert grid.currentRow() == 2 and save(operator).startswith("Saved")


def test_channels_are_pasted_from_a_spreadsheet_and_copied_back(operator, setup, folder):
    before = Campaign(folder).rig
    rig_view(setup, "devices").driver.setCurrentText("ni-daqmx")
    operator.click(setup.rig.buttons["Add device"])
    operator.type(setup.rig.forms[0].boxes["rate"], "2000")
    view = rig_view(setup, "channels")
    grid, last = view.grid, view.grid.rowCount() - 1
    sheet = (
        "Name\tDevice\tKind\tInput\tExcitation\tDistance per pulse [mm]\tOwner\r\n"
        "side\tdevice1\tbridge\tMod1/ai0\t3,3\t\t\r\n"
        "wheel\tdevice1\tlinear_encoder\tMod3/ctr0\t\t0,8\ttank\r\n"
        "spare\tcarriag\t\tload_cell\t\t\t\r\n"
    )
    paste(operator, grid, (last, 0), sheet)
    assert '"tank" (Owner' in operator.message
    assert 'Did you mean "carriage"' in save(operator)
    keys(operator, "carriage\n")
    assert save(operator).startswith("Saved")
    rig = Campaign(folder).rig
    side, wheel = rig.device[1].channel
    assert side.options == {"kind": "bridge", "input": "Mod1/ai0", "excitation": "3.3 V"}
    assert wheel.options["distance_per_pulse"] == "0.8 mm"
    assert rig.device[0].channel[:-1] == before.channels and rig.friction == before.friction
    assert rig.device[0].channel[-1].name == "spare"

    grid.selectAll()
    operator.qtbot.keyClick(grid, Qt.Key.Key_C, CONTROL)
    paste(operator, grid, (0, 0), QApplication.clipboard().text().replace("Mod1/ai0", "Mod1/ai2"))
    grid.go_to((last, 0))
    operator.click(view.remove)
    assert save(operator).startswith("Saved")
    rig = Campaign(folder).rig
    assert (
        rig.device[0] == before.device[0]
        and rig.device[1].channel[0].options["input"] == "Mod1/ai2"
    )


def test_crosstalk_is_fitted_to_pasted_load_cases(operator, setup, folder):
    view = rig_view(setup, "crosstalk")
    operator.click(view.add)
    assert "choose two channels" in save(operator)
    for number in (0, 2):
        view.channels.item(number).setCheckState(Qt.CheckState.Checked)
    true = np.array([[1.0, 0.05], [-0.02, 1.0]])
    loads = np.array([[0, 100, 200, 0, 0, 50], [0, 0, 0, 100, 200, 50]])
    rows = ["\t".join(f"{v:g}" for v in case) for case in np.vstack([loads, true @ loads]).T]
    paste(operator, view.cases, (0, 0), "\n".join(rows))
    operator.click(view.fit)
    assert save(operator).startswith("Saved")
    (entry,) = Campaign(folder).rig.crosstalk
    assert entry.channels == ["tow_force", "thrust_port"]
    assert entry.matrix @ true == approx(np.eye(2), abs=1e-6)

    view.grid.go_to((1, 0))
    keys(operator, "x")  # the editor is still open when another view is chosen
    rig_view(setup, "devices")
    assert "the weight of tow_force in thrust_port" in save(operator)
    assert setup.rig.views.currentWidget() is view and (1, 0) in view.grid.marks


def test_shaft_friction_is_typed_in_any_order_and_unit(operator, setup, folder):
    view = rig_view(setup, "friction")
    operator.click(view.remove)
    operator.click(view.add)
    view.grid.go_to((0, 0))
    keys(operator, "900 rpm\t3,1 Ncm\t300\t0,02\t")
    assert "torque_port, row 2, Shaft rate [1/s]" in save(operator)
    keys(operator, "300 rpm\n")
    assert save(operator).startswith("Saved")
    entry = Campaign(folder).rig.friction[1]
    assert (entry.channel, entry.rate_channel) == ("torque_port", "shaft_rate_port")
    assert (entry.rates, entry.torques) == (approx([5, 15]), approx([0.02, 0.031]))


def test_tables_that_no_view_shows_are_kept_in_any_order(operator, setup, folder):
    append(folder / "rig.toml", '[[derived]]\nname = "sum"\nformula = "thrust_port + tow_force"')
    text = '[[device]]\nname = "b"\ndriver = "virtual-tank"\n[[device.channel]]\nname = "c"\n'
    path = append(folder / "rig.toml", text + 'input = "encoder"\n[trigger]\npre_trigger = 2')
    expected = tomllib.loads(path.read_text(encoding="utf-8"))
    expected["device"][1]["channel"][0]["delay"] = "0.1 s"
    operator.window.state.reload()
    grid = rig_view(setup, "channels").grid
    paste(operator, grid, (grid.rowCount() - 1, grid.titles.index("Delay [s]")), "0.1\r\n")
    assert save(operator).startswith("Saved")
    assert tomllib.loads(path.read_text(encoding="utf-8")) == expected


def test_a_wrong_point_is_corrected_and_a_large_change_is_confirmed(operator, setup, folder):
    today = datetime.datetime.now().astimezone().date()
    append(folder / "sensors/SIM-TP.toml", f"expires = {today - datetime.timedelta(days=2)}")
    operator.window.state.reload()
    setup.setCurrentWidget(setup.sensors)
    assert [setup.sensors.table.text(0, n) for n in (0, 1)] == ["SIM-TP", "✕ overdue by 2 days"]
    operator.click(setup.sensors.calibrate)
    tab = setup.calibration
    assert setup.currentWidget() is tab and tab.serial.text() == "SIM-TP"
    for load, typed in ((0, 0), (100, 100), (200, 20), (300, 300), (400, 400), (200, 200), (0, 0)):
        tab.add_point(load / 275, "mV/V", typed)
    operator.click(tab.save)
    assert "20 (point 3)" in operator.message and "probably 200" in operator.message
    keys(operator, "200\n")
    assert not tab.table.marks and "+10.00 %" in tab.verdict.text()
    tab.add_point(0.0, "mV/V", 350)  # the weight was not yet on
    tab.table.go_to((7, 0))
    operator.click(tab.remove)
    operator.click(tab.save)
    assert "press Save again" in operator.message
    assert len(Campaign(folder).sensors["SIM-TP"].calibration) == 1
    operator.click(tab.save)
    new = Campaign(folder).sensors["SIM-TP"].calibration[1]
    assert new.slope == approx(275) and "200 (first typed as 20)" in new.note
    assert not tab.save.isEnabled()
    setup.setCurrentWidget(setup.sensors)
    assert setup.sensors.history.text(0, 3) == "+10.00" and not setup.sensors.summary.text()


def test_a_dead_sensor_and_an_absurd_certificate_are_refused(operator, setup, folder):
    setup.setCurrentWidget(tab := setup.calibration)
    for number, load in enumerate((0, 200, 400, 600, 800)):
        tab.add_point(1e-7 * (number % 2), "V/V", load)
    operator.click(tab.save)
    assert "does not follow the load" in operator.message
    operator.type(tab.rated, "2 V/V")
    operator.click(tab.certify)
    assert "Did you mean 2 mV/V" in operator.message and tab.rated.property("marked") == "fault"
    operator.type(tab.unit, "kg")
    operator.click(tab.capture)
    assert "write kgf" in operator.message and tab.unit.property("marked") == "fault"
    operator.type(tab.unit, "kN")
    operator.type(tab.rated, "2,01")
    operator.click(tab.certify)
    sensor = Campaign(folder).sensors["SIM-LC1"]
    assert sensor.capacity == 1000
    assert [made.slope for made in sensor.calibration] == approx([500, 1000 / 2.01])


def test_an_import_is_changed_undone_and_restored(operator, setup, folder, tmp_path, monkeypatch):
    setup.setCurrentWidget(tab := setup.old_runs)
    old = foreign.old_runs(tmp_path / "old")
    (old / "A.dat").write_bytes(b"\0\1" * 9000)
    write(old / "B.txt", "day,runs\n1,2\n2,1\n")

    def settle():
        operator.until(lambda: not tab.busy)

    def act(button):
        tab.views.setCurrentWidget(tab.earlier)
        tab.earlier.table.selectRow(0)
        operator.click(button)
        settle()

    tab.folder.setText(str(old))
    settle()
    assert tab.form.sources["speed"].findText("Wagen") > 0
    tab.form.sources["tow_force"].setEditText("F außen")
    tab.form.overrides["speed"].setEditText("500")
    settle()
    assert "Did you mean 500 mm/s" in tab.notes.toPlainText() and not tab.start.isEnabled()
    assert tab.form.overrides["speed"].property("marked") == "fault"
    tab.form.overrides["speed"].setEditText("0,5")
    settle()
    operator.click(tab.start)
    settle()
    assert tab.summary.text().startswith("0 to import")

    act(tab.earlier.change)
    tab.form.overrides["speed"].setEditText("")
    tab.form.sources["speed"].setEditText("Wagen")
    settle()
    operator.click(tab.start)
    settle()
    overrides = Campaign(folder).runs[0].overrides
    assert (overrides.speed, overrides.columns["speed"]) == (None, "Wagen")
    act(tab.earlier.undo)
    assert not operator.window.state.runs and not tab.earlier.undo.isEnabled()
    act(tab.earlier.restore)
    assert sorted(operator.window.state.runs) == ["V1", "V2", "V3"]

    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(tmp_path / "out"), ""))
    write(tmp_path / "out.xlsx", "")
    setup.export.start.click()
    settle()
    assert "! out.xlsx already exists" in operator.message and "Replace" in operator.message
