"""The time from the end of a run until the Results page has drawn the ship's h-V curve.

python benchmarks/after_run.py [FOLDER]

The runs are recorded in the app by the real recording process, from the virtual tank at 500
samples a second. The clock starts when the run's last sample reaches the app, and stops when both
curves have been painted. Each case starts the app in a new process, whose first run is timed too.
The baseline is `icetank predict` on the same campaign, with every run already in its cache. The
page's numbers are checked against that command's. On a server, set QT_QPA_PLATFORM=offscreen.
"""

import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

# The tests that are recorded in the app, and the number of runs that are there before them.
_CASES = {
    "Empty campaign": (["L1", "L2"], 0),
    "End of the demo campaign": (["I4", "L6"], 21),
    "End of a campaign of 100 runs": (["I4", "L6"], 98),
}
_REPEATS = 3


def prepare(folder: Path, left: list[str], runs: int) -> None:
    from icetank.acquisition import Recorder
    from icetank.hardware_sims import create_simulated_campaign

    campaign = create_simulated_campaign(folder, propellers=2)
    for test in campaign.plan if runs else ():
        if test.name not in left:
            Recorder(campaign, test=test.name, real_time=False).record()
    recorded = sorted(folder.glob("runs/*.tdms"))
    for n in range(len(recorded), runs):
        shutil.copyfile(recorded[n % len(recorded)], folder / "runs" / f"{n + 1:04}_copy.tdms")
    rig, driver = folder / "rig.toml", 'driver = "virtual-tank"'
    rig.write_text(rig.read_text("utf-8").replace(driver, f"{driver}\npace = 25"), "utf-8")


def record_in_app(folder: Path, tests: list[str]) -> dict[str, object]:
    from PySide6.QtCore import QEventLoop, QSettings, QTimer
    from PySide6.QtWidgets import QApplication

    from icetank.gui.window import MainWindow

    def until(condition: Callable[[], object]) -> None:
        loop, timer = QEventLoop(), QTimer(interval=10)
        timer.timeout.connect(lambda: condition() and loop.quit())
        timer.start()
        loop.exec()
        timer.stop()

    def idle() -> bool:
        nonlocal last
        if live.traces.end != last[0]:
            last = live.traces.end, time.perf_counter(), time.process_time()
        return live.phase == "idle"

    app = QApplication([])
    window = MainWindow(QSettings(str(folder / "app.ini"), QSettings.Format.IniFormat))
    window.resize(1366, 700)
    window.show()
    window.resume(folder)
    state, live, ship, times = window.state, window.state.live, window.results.ship, []
    paint = ship.repaint

    def paint_and_time() -> None:
        paint()  # the panel calls this when it has both curves
        times.append([time.perf_counter() - last[1], time.process_time() - last[2]])

    ship.repaint = paint_and_time
    for test in tests:
        window.show_page("Record")
        state.choose(test)
        until(lambda: not state.background.pending)
        window.record.buttons["Zero"].click()
        until(lambda: live.phase == "ready" and not state.background.pending)
        window.record.buttons["Start"].click()
        last = (None, 0.0, 0.0)
        until(idle)
        until(lambda: ship.other is not None and not state.background.pending)
        assert window.page == "Results" and window.results.entry.source.name.endswith(test)
    curve = ship.now.table if ship.now.prediction else None
    window.close()
    app.quit()
    assert len(times) == len(tests)
    return {"times": times, "curve": None if curve is None else curve["value"].tolist()}


def predict(folder: Path) -> tuple[float, list[float] | None]:
    started = time.perf_counter()
    command = [sys.executable, "-P", "-m", "icetank.cli", "predict", str(folder), "--json"]
    output = subprocess.run(command, capture_output=True, check=False).stdout
    seconds = time.perf_counter() - started
    rows = json.loads(output)["curves"] if output else []
    full = [row["thickness"] for row in rows if row["power"] == rows[-1]["power"]]
    return seconds, full or None


def main(scratch: Path) -> None:
    os.environ["XDG_CACHE_HOME"] = str(scratch / "cache")
    for title, (tests, runs) in _CASES.items():
        original, folder = scratch / f"before-{runs}", scratch / "campaign"
        if not original.exists():
            prepare(original, tests, runs)
        times, baselines = [], []
        for _ in range(_REPEATS):
            shutil.rmtree(folder, ignore_errors=True)
            shutil.copytree(original, folder)
            predict(folder)  # as if the earlier runs had been reduced on an earlier day
            command = [sys.executable, __file__, "--app", str(folder), *tests]
            found = json.loads(subprocess.check_output(command))
            seconds, curve = predict(folder)
            shown, printed = (np.array(each, dtype=float) for each in (found["curve"], curve))
            np.testing.assert_array_equal(shown, printed)
            times.append(found["times"])
            baselines.append(seconds)
        baseline = statistics.median(baselines)
        for which, (wall, processor) in zip(("first", "next"), np.median(times, 0), strict=True):
            print(
                f"{title}, {which} run after the start: {wall:.2f} s ({processor:.2f} s of "
                f"processor time) / icetank predict {baseline:.2f} s = {wall / baseline:.2f}",
                flush=True,
            )
    print("The target is under 2 s. Each curve equals that of icetank predict.")


if __name__ == "__main__":
    if sys.argv[1:2] == ["--app"]:
        print(json.dumps(record_in_app(Path(sys.argv[2]), sys.argv[3:])))
    else:
        with tempfile.TemporaryDirectory() as temporary:
            main(Path(sys.argv[1] if len(sys.argv) > 1 else temporary))
