"""The app with 16 channels at 5,000 samples a second.

python benchmarks/console.py [SECONDS]

It needs a display; on a server, use xvfb-run. All 16 curves are noisy loads, which is the costliest
thing to draw.
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, QEventLoop, QObject, QSettings, Qt, QTimer
from PySide6.QtWidgets import QApplication

from icetank.acquisition.engine.feed import LiveChannel, Packet
from icetank.gui.common.traces import Traces
from icetank.gui.window import MainWindow
from icetank.hardware_sims import create_simulated_campaign
from icetank.records import read_file

CHANNELS, RATE = 16, 5000


class PaintCounter(QObject):
    """Counts the paints that show something new; pyqtgraph often paints a frame twice."""

    count = 0
    shown = None

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Paint and (span := watched.parent().span) != self.shown:
            self.count, self.shown = self.count + 1, span
        return False


def wait(seconds: float) -> None:
    loop = QEventLoop()
    QTimer.singleShot(round(1000 * seconds), loop.quit)
    loop.exec()


def watch_a_run(window: MainWindow, seconds: float) -> None:
    live, view = window.state.live, window.record.view
    window.record.buttons["Start"].click()
    while live.phase != "recording":
        wait(0.1)
    view.spectrum_of.setCurrentIndex(1)
    wait(30)  # until the charts are full
    view.charts.viewport().installEventFilter(painted := PaintCounter())
    ticks: list[float] = []
    timer = QTimer(interval=5, timerType=Qt.TimerType.PreciseTimer)
    timer.timeout.connect(lambda: ticks.append(time.perf_counter()))
    timer.start()
    wait(seconds)
    timer.stop()
    frames, delays = painted.count / (ticks[-1] - ticks[0]), 1e3 * np.diff(ticks) - 5
    print(
        f"{frames:.1f} frames a second; event-loop delay {np.percentile(delays, 99):.0f} ms at 99 %"
    )
    print(f"longest delay {delays.max():.0f} ms")
    path, reached = live.progress.path, live.traces.end
    live.stop()
    while live.phase != "idle" or window.state.background.pending:
        wait(0.1)
    channels = read_file(path).channels
    missing = sum(
        np.isnan(c.values).sum() + max(0, int(reached * RATE) - len(c.values)) for c in channels
    )
    print(f"{sum(len(c.values) for c in channels):,} samples written, {missing} lost")


def filled(seconds: int) -> Traces:
    traces, rng = Traces(), np.random.default_rng(1)
    channels = tuple(LiveChannel(f"f{n}", "N") for n in range(CHANNELS))
    block = rng.normal(size=(CHANNELS, 10 * RATE)) + 8 * np.arange(CHANNELS)[:, None]
    for start in range(0, seconds, 10):
        traces.add(Packet(channels, start + np.arange(10 * RATE) / RATE, block))
    return traces


def milliseconds(draw: object) -> float:
    taken = []
    for frame in range(60):
        began = time.perf_counter()
        draw(frame)
        QApplication.processEvents()
        taken.append(time.perf_counter() - began)
    return 1e3 * float(np.median(taken))


def compare_frames(window: MainWindow) -> None:
    window.show_page("Record")
    view = window.record.view
    view.shut()
    charts = view.charts
    runs = [filled(60), filled(3600)]
    plot = pg.PlotWidget()
    plot.resize(charts.size())
    plot.show()
    plot.disableAutoRange()
    curves = [plot.plot() for _ in range(CHANNELS)]

    def ours(traces: Traces, span: float) -> float:
        def draw(frame: int) -> None:
            charts.show_span(traces.end - 0.025 * frame - span, traces.end - 0.025 * frame)
            charts.draw(traces)

        charts.arrange(traces, window.state.theme)
        return milliseconds(draw)

    def bare(traces: Traces, span: float) -> float:
        times, lines = traces.all[0].outline(3600 - span, 3600, round(charts.width() / 3))

        def draw(frame: int) -> None:
            plot.setXRange(times[0] - 0.025 * frame, times[-1] - 0.025 * frame, padding=0)
            for curve, line in zip(curves, lines, strict=True):
                curve.setData(times, line)

        plot.setYRange(*charts.getItem(0, 0).viewRange()[1], padding=0)
        return milliseconds(draw)

    for title, spans in (("last 30 s", (30, 30)), ("whole run", (60, 3600))):
        # In turns, since the machine's speed wanders.
        turns = [[*map(ours, runs, spans), bare(runs[1], spans[1])] for _ in range(9)]
        minute, hour, baseline = np.median(turns, axis=0)
        print(
            f"{title}: {minute:.1f} ms a frame after a minute, {hour:.1f} ms after an hour "
            f"({hour / minute:.2f}×); bare pyqtgraph {baseline:.1f} ms ({hour / baseline:.2f}×)"
        )
    plot.close()


if __name__ == "__main__":
    app = QApplication([])
    with tempfile.TemporaryDirectory() as scratch:
        folder = create_simulated_campaign(Path(scratch) / "tank", rate=RATE).folder
        with (folder / "rig.toml").open("a", encoding="utf-8") as rig:
            for number in range(CHANNELS - 2):
                rig.write(
                    f'[[device.channel]]\nname = "f{number}"\ninput = "load_cell"\nsensor '
                    '= "SIM-LC1"\n'
                )
        main = MainWindow(QSettings(f"{scratch}/app.ini", QSettings.Format.IniFormat))
        main.resize(1366, 720)
        main.show()
        main.resume(folder)
        watch_a_run(main, float(sys.argv[1]) if len(sys.argv) > 1 else 90)
        compare_frames(main)
        main.close()
