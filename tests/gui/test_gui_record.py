"""The Record page's advice and buttons, the second window, and the editor of derived channels."""

from types import SimpleNamespace

import numpy as np
import pytest
from app_operator import recorders
from PySide6.QtCore import QPoint, QSettings, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QAbstractButton, QComboBox, QTabBar, QWidget
from pytest import approx
from rigs import bench_for, use_only
from support import append, edit, write

from icetank.acquisition.engine.feed import LiveChannel, Packet
from icetank.cli.tank.recording import _announce
from icetank.gui.common.large_tiles import Gauge
from icetank.gui.common.second_window import Scene, SecondWindow
from icetank.gui.common.theme import THEMES
from icetank.gui.record.advice import Advice, phase_headline
from icetank.gui.setup.derived_tab import DerivedTab
from icetank.gui.state import channel_watch
from icetank.gui.trial.logger_link import TrialLink
from icetank.gui.trial.scene import TrialScene
from icetank.hardware_sims.examples.trial import create_practice_trial
from icetank.records import Campaign, read_file

POWER = '[[derived]]  # for the client\nname = "power"\nformula = "tow_force * rate(position)"\n'


def speed_up(folder, pace):
    edit(folder / "rig.toml", 'driver = "virtual-tank"', f'driver = "virtual-tank"\npace = {pace}')
    return folder


def double_click(widget):
    """As the window system sends it, to whatever lies under the pointer."""
    window = widget.window()
    place = widget.mapTo(window, widget.rect().center())
    QTest.mouseDClick(window.windowHandle(), Qt.MouseButton.LeftButton, pos=place)


def places(page):
    controls = (*page.findChildren(QAbstractButton), *page.findChildren(QComboBox))
    fixed = [c for c in (*controls, *page.findChildren(QTabBar)) if c.isVisible()]
    fixed = [c for c in fixed if not page.view.readouts.isAncestorOf(c)]
    return {c: (c.mapTo(page.window(), QPoint()), c.size()) for c in fixed}


def test_a_channel_is_dead_by_its_own_pace_and_a_derived_one_with_its_source(monkeypatch):
    clock, watch = SimpleNamespace(monotonic=lambda: now), channel_watch.ChannelWatch()
    monkeypatch.setattr(channel_watch, "time", clock)

    def send(name, value=1.0, sources=()):
        channel = LiveChannel(name, "N", sources=sources)
        watch.add(Packet((channel,), np.array([now]), np.array([[value]])))

    for now in np.arange(0, 13, 0.25):
        send("invalid", np.nan)
        send("undefined", np.nan, ("fast",))
        send("fast")
        if now % 4 == 0:
            send("slow")
            send("sum", sources=("fast", "slow"))
    assert watch.faults(None) == {"invalid": "no data"}
    now = 15.0
    progress = SimpleNamespace(clock=now, overloaded_at={"slow": 14.5}, dead_channels={"absent"})
    assert watch.faults(progress)["sum"] == "overloaded" and "absent" in watch.faults(progress)
    now = 16.0
    assert set(watch.faults(None)) == {"invalid", "undefined", "fast", "sum"}


def test_before_a_run_a_dead_instrument_outweighs_ready_and_armed():
    for phase in ("ready", "armed"):
        assert phase_headline(phase, ["fx", "fy"], 0, 0.0).text == "✕ No data from fx and 1 more"
    assert "press Start" in phase_headline("ready", ["fx"], 0, 0.3).text


def test_a_figure_is_never_rounded_onto_its_limit(qtbot):
    window = SimpleNamespace(
        step=1, condition="level", speed=0.3, lengths=1.48, u95=8.0, mean=SimpleNamespace(value=99)
    )
    guide = SimpleNamespace(
        test=None,
        kind=SimpleNamespace(structure=False, peak_loads=True),
        rules=SimpleNamespace(target_precision=0.08),
        needed_lengths=lambda _: 1.5,
    )
    advice = Advice()
    advice.show_figures(SimpleNamespace(state="", window=window, precision=0.0803), guide)
    assert advice.lengths.text() == "1.48 ship lengths, of 1.5 needed"
    assert advice.precision.text() == "± 8.03 %, for a target of 8 %"


def test_the_second_window_keeps_its_choices_and_fills_the_screen(qtbot, tmp_path):
    gauges = [Gauge(name, "N", "123.4") for name in ("a", "b", "c", "d,&e")]
    settings = QSettings(str(tmp_path / "app.ini"), QSettings.Format.IniFormat)
    qtbot.addWidget(owner := QWidget())

    def opened():
        window = SecondWindow(owner, settings, "k", lambda: Scene(THEMES["light"], "", "", gauges))
        qtbot.addWidget(window)
        window.open()
        return window

    first = opened()
    assert list(first.tiles) == ["a", "b", "c"]
    first.menu.aboutToShow.emit()
    for number in (1, 3):
        first.menu.actions()[number].trigger()
    qtbot.keyClick(first, Qt.Key.Key_F11)
    first.close()

    gauges[0] = Gauge("a", "N", "123.4", "no data")
    del gauges[2]
    again = opened()
    shown = {name: tile.value.text for name, tile in again.tiles.items()}
    assert shown == {"a": "✕ no data", "c": "✕ not in the rig", "d,&e": "123.4"}
    assert again.isFullScreen()
    qtbot.waitUntil(lambda: again.tiles["d,&e"].value.pixels > 0)
    assert again.tiles["d,&e"].value.pixels > again.width() / 16
    again.close()
    settings.setValue("k/screen", "a screen that has been unplugged")
    assert not opened().isFullScreen()


@pytest.mark.slow
def test_a_formula_is_checked_as_it_is_typed_saved_and_used_for_old_runs(operator, sample):
    append(sample / "rig.toml", POWER)
    window = operator.open(sample)
    window.show_page("Set up")
    window.setup.setCurrentWidget(tab := window.setup.findChild(DerivedTab))
    operator.click(tab.buttons["Add"])
    operator.type(tab.form.boxes["name"], "moment")
    formula = tab.form.boxes["formula"]
    operator.type(formula, "0,35 m * tow_forse")
    assert "<u>tow_forse</u>" in tab.verdict.text() and "Did you mean" in tab.verdict.text()
    operator.click(tab.buttons["Save"])
    assert operator.message.startswith("! Formula:") and formula.selectedText() == "tow_forse"
    operator.type(formula, "power + <b>")
    assert "<b>&lt;" not in tab.verdict.text() and "&lt;" in tab.verdict.text()
    operator.type(formula, "0,35 m * ")
    tab.channels.cellDoubleClicked.emit(0, 0)
    assert "The result is in N·m" in tab.verdict.text()
    operator.type(tab.form.boxes["unit"], "kW")
    assert "cannot be converted to kW" in tab.verdict.text()
    operator.type(tab.form.boxes["unit"], "kNm")
    append(sample / "rig.toml", "# rewired meanwhile")
    operator.click(tab.buttons["Save"])
    operator.settle()
    assert [entry.name for entry in Campaign(sample).rig.derived] == ["power", "moment"]
    text = (sample / "rig.toml").read_text(encoding="utf-8")
    assert "# for the client" in text and "# rewired meanwhile" in text

    run = sample / "runs" / "0001_L1.tdms"
    assert not read_file(run).find("moment") and "power, moment" in tab.earlier.text()
    operator.click(tab.buttons["Use for recorded runs"])
    assert operator.message.startswith("! Reason")
    operator.type(tab.reason, "Asked for by the client.")
    operator.click(tab.buttons["Use for recorded runs"])
    operator.settle()
    data = read_file(run)
    assert data.numbers("moment") == approx(0.35 * data.numbers("tow_force"))
    assert "keeps the formulas" in tab.earlier.text()

    tab.table.selectRow(0)
    operator.click(tab.buttons["Remove"])
    operator.click(tab.buttons["Save"])
    assert [entry.name for entry in Campaign(sample).rig.derived] == ["moment"]


@pytest.mark.slow
def test_a_run_is_followed_in_both_windows_until_the_recorder_hangs(operator, simulated):
    append(speed_up(simulated, 4) / "rig.toml", POWER)
    # One long step, whose precision is never met.
    write(
        simulated / "plan.csv",
        "test,condition,speed [m/s],start [m],end [m]\nW,open_water,0.156,0,55",
    )
    append(simulated / "campaign.toml", "[reduction]\ntarget_precision = 0.001")
    window = operator.open(simulated)
    window.resize(1366, 700)
    record, live = window.record, window.state.live
    operator.click(record.second_button)
    second, at_first = record.view.second, places(record)
    assert second.state.text == "Not recording" and len(at_first) > 10

    operator.press("Zero", "ready")
    assert places(record) == at_first
    double_click(record.buttons["Start"])
    operator.until(lambda: live.phase == "recording" and live.progress.speed > 0.1)
    double_click(record.buttons["Mark"])
    double_click(record.buttons["Stop"])
    assert live.phase == "recording" and "Press again" in record.buttons["Stop"].text()
    operator.until(lambda: live.progress.marks)
    assert places(record) == at_first and len(live.progress.marks) == 1

    window.show_page("Ice")
    operator.until(lambda: second.headline.text.startswith("Keep going"))
    (recorder,) = recorders(operator.home)
    recorder.suspend()
    try:
        tiles = second.tiles
        assert list(tiles) == ["tow_force", "speed", "power"]
        second.refresh()
        assert float(tiles["speed"].value.text) == approx(0.156, abs=0.003)
        span = (live.traces.end - 2, live.traces.end - 1)
        means = {c.name: t.means(row, *span)[1].mean() for c, t, row in live.traces.channels()}
        assert means["power"] == approx(0.156 * means["tow_force"], abs=0.003)
        window.show_page("Record")
        operator.until(lambda: "does not answer" in second.headline.text)
        operator.until(lambda: operator.advice.startswith("✕ No data from tow_force"))
        assert {tile.value.text for tile in tiles.values()} == {"✕ no data"}
        assert record.view.readouts.values["power"].text() == "no data"
        assert record.view.advice.mean.text() == "–" and places(record) == at_first
        assert (window.width(), window.height()) == (1366, 700)
    finally:
        recorder.resume()
    operator.until(lambda: "No data" not in operator.advice)
    for _ in range(2):
        operator.qtbot.keyClick(second, Qt.Key.Key_F9)
    assert live.phase == "stopping"
    operator.until(lambda: tiles["power"].value.text == "–")
    window.close()
    assert not second.isVisible()


@pytest.mark.slow
def test_a_silent_instrument_replaces_the_advice(operator, simulated, capsys):
    with bench_for(simulated) as bench:
        use_only(simulated, bench.instruments["gsv"], bench.instruments["ati"])
        formula = '[[derived]]\nname = "tow_force"\nformula = "(force_gsv + force_ati) / 2"'
        append(simulated / "rig.toml", formula)
        window = operator.open(simulated)
        operator.press("Start", "recording")
        values = window.record.view.readouts
        operator.until(lambda: values.values["tow_force"].text()[-1].isdigit())
        bench.instruments["gsv"].faults.inject("silence")
        operator.until(lambda: operator.advice.startswith("✕ No data from force_gsv"))
        operator.until(lambda: values.values["tow_force"].text() == "no data")
        assert values.values["force_ati"].text()[-1].isdigit()
        progress = window.state.live.progress
        assert np.isnan(progress.readings["force_gsv"][0]) and "force_gsv" in progress.dead_channels
        _announce(None, progress)  # the command line is given the same progress
        assert "there are no data from force_gsv" in capsys.readouterr().err
        operator.press("Stop", "idle")


@pytest.mark.slow
def test_a_trial_gives_the_second_window_its_readouts_and_derived_channels(operator, tmp_path):
    trial = create_practice_trial(tmp_path / "trial")
    gauge = trial.settings.shaft[0].torque.channel
    append(trial.folder / "rig.toml", f'[[derived]]\nname = "twice"\nformula = "2 * {gauge}"')
    operator.qtbot.addWidget(owner := QWidget())
    link = TrialLink(owner, trial.folder)
    scene = TrialScene(link, link.watch, THEMES["light"])

    def gauges():
        return {gauge.name: gauge for gauge in scene().gauges}

    assert scene().state == "Not logging" and gauges()["Over ground"].value == "–"
    link.start()
    try:
        operator.until(lambda: "twice" in gauges() and not gauges()["Over ground"].fault)
        operator.until(lambda: len(gauges()["twice"].line(60)[0]))
        assert float(gauges()["Over ground"].value) > 1 and not gauges()["twice"].fault
        (logger,) = recorders(operator.home)
        logger.suspend()
        try:
            operator.until(lambda: scene().state == "No answer")
            assert {gauge.fault for gauge in scene().gauges} == {"no data"}
        finally:
            logger.resume()
    finally:
        link.stop()
        operator.until(lambda: not link.active)
