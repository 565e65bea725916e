"""The data viewer on eight hours at 2,000 samples a second, beside pyqtgraph alone.

python benchmarks/viewer.py [FOLDER]

It needs a display; on a server, use xvfb-run. It opens the two logs of trial_day.py and one large
TDMS file, which need 3 GB of disk. FOLDER keeps them for another run. All times are processor
times, and those of a frame are of the window's thread.
"""

import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import nptdms
import numpy as np
import psutil
import pyqtgraph as pg
from PySide6.QtCore import QEventLoop, QSettings, QTimer
from PySide6.QtWidgets import QApplication
from trial_day import RATE, logged

from icetank.gui.viewer.window import ViewerWindow, open_viewer
from icetank.records import Trial

HOURS = 8 * 3600
CHANNELS = 3


def large_file(path: Path) -> Path:
    """Three noisy loads, which are the costliest thing to draw."""
    if not path.exists():
        random, about = np.random.default_rng(1), {"wf_increment": 1 / RATE, "unit_string": "N"}
        with nptdms.TdmsWriter(path) as writer:
            for _ in range(HOURS // 60):
                rows = enumerate(random.standard_normal((CHANNELS, 60 * RATE), np.float32))
                writer.write_segment(
                    [nptdms.ChannelObject("g", f"f{n}", x, about) for n, x in rows]
                )
    return path


def wait_for(window: ViewerWindow) -> float:
    """Return the most processor time [s] that the window's thread took without a pause."""
    loop, longest = QEventLoop(), 0.0
    while True:
        began = time.thread_time()
        QTimer.singleShot(5, loop.quit)
        loop.exec()
        longest = max(longest, time.thread_time() - began)
        if not window.busy:
            return longest


def frame(move: Callable[[int], object], frames: int = 40) -> float:
    taken = []
    for number in range(frames):
        began = time.thread_time()
        move(number)
        for _ in range(3):  # the drawing, the painting, and pyqtgraph's second painting
            QApplication.processEvents()
        taken.append(time.thread_time() - began)
    return 1e3 * float(np.median(taken))


def seconds(work: Callable[[], object]) -> float:
    began = time.process_time()
    work()
    return time.process_time() - began


def measure(path: Path, settings: QSettings) -> dict[str, float]:
    memory, began = psutil.Process().memory_info().rss, time.process_time()
    window = open_viewer(path, settings)
    window.resize(1366, 700)
    while window.view.overview is None:
        QApplication.processEvents(QEventLoop.ProcessEventsFlag.WaitForMoreEvents)
    found = {"first picture": time.process_time() - began}
    found["stall"] = 1e3 * wait_for(window)
    found["loading"] = time.process_time() - began
    plots = window.view.plots
    assert len(plots.rows) == CHANNELS
    length = plots.whole[1]
    found["all"] = frame(lambda n: plots.set_span(n * length / 1000, (0.96 + n / 1000) * length))
    middle = length / 2 + 100
    found["zoom"] = seconds(lambda: (plots.set_span(middle, middle + 10), wait_for(window)))
    found["10 s"] = frame(lambda n: plots.set_span(middle + n / 20, middle + 10 + n / 20))
    found["statistics"] = seconds(lambda: (plots.set_cursors(100, length - 100), wait_for(window)))
    found["memory"] = (psutil.Process().memory_info().rss - memory) / 1e6
    window.close()
    return found


def plain_frame() -> float:
    """pyqtgraph's own peak decimation, with every sample in memory."""
    widget = pg.GraphicsLayoutWidget()
    widget.resize(1110, 380)
    widget.show()
    times = np.arange(HOURS * RATE) / RATE
    values = np.random.default_rng(1).standard_normal(len(times), np.float32)
    plots = [widget.addPlot(row, 0) for row in range(CHANNELS)]
    for plot in plots:
        plot.setRange(xRange=(0, HOURS), yRange=(-6, 6))
        plot.setDownsampling(auto=True, mode="peak")
        plot.setClipToView(True)
        plot.plot(skipFiniteCheck=True).setData(times, values)

    def move(number: int) -> None:
        for plot in plots:
            plot.setXRange(number * HOURS / 1000, (0.96 + number / 1000) * HOURS, padding=0)

    return frame(move, 5)


def read_log(folder: Path) -> None:
    log = Trial(folder).log
    for stretch in log.stretches():
        log.read(*stretch)


def main(home: Path) -> None:
    settings = QSettings(str(home / "app.ini"), QSettings.Format.IniFormat)
    paths = (
        logged(home / "8-h", HOURS),
        logged(home / "48-min", 2880),
        large_file(home / "8-h.tdms"),
    )
    long, short, large = (measure(path, settings) for path in paths)
    plain, reading = plain_frame(), seconds(lambda: read_log(paths[0]))
    whole = seconds(lambda: [c[:].mean() for c in nptdms.TdmsFile(paths[2])["g"].channels()])
    size = sum(path.stat().st_size for path in paths[0].glob("log/*")) / 1e6
    for name, value, baseline, unit, target in (
        ("A frame of the 8 h log / of the 48 min log", long["all"], short["all"], "ms", "1.5"),
        (
            "A frame of 10 s in the 8 h log / in the 48 min log",
            long["10 s"],
            short["10 s"],
            "ms",
            "1.5",
        ),
        ("A frame of the 8 h log / pyqtgraph alone", long["all"], plain, "ms", "0.1"),
        ("A frame of the 8 h TDMS file / pyqtgraph alone", large["all"], plain, "ms", "0.1"),
        ("Loading the log / only reading it", long["loading"], reading, "s", "3"),
        ("Loading the TDMS file / reading it with npTDMS", large["loading"], whole, "s", "none"),
        (
            "First picture of the log / loading it",
            long["first picture"],
            long["loading"],
            "s",
            "0.1",
        ),
        ("Every sample of 10 s / loading the log", long["zoom"], long["loading"], "s", "0.05"),
        ("Statistics of 8 h / loading the log", long["statistics"], long["loading"], "s", "0.05"),
        ("Memory / size of the log", long["memory"], size, "MB", "0.5"),
    ):
        print(f"{name}: {value:.3g} / {baseline:.4g} {unit} = {value / baseline:.3f} ({target})")
    print(f"Longest work of the window's thread while the log loads: {long['stall']:.0f} ms")


if __name__ == "__main__":
    app = QApplication([])
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1] if len(sys.argv) > 1 else scratch))
