"""Open one minute of a long trial log, and analyse all of it.

python benchmarks/trial_day.py [FOLDER]

It logs four channels at 2,000 samples a second, for 48 minutes and for 8 hours, which needs 2 GB
of disk. The files have as many segments as a real-time log's. FOLDER keeps them for another run.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil

from icetank.acquisition import TrialLogger
from icetank.acquisition.engine import session
from icetank.hardware_sims.examples.trial import create_demo_trial
from icetank.records import Trial
from icetank.records.trial import log_clock

RATE = 2000
FOURTH = 'channel = [\n    { name = "rudder", input = "rudder" },'


def logged(folder: Path, seconds: float) -> Path:
    if not folder.exists():
        rig = create_demo_trial(folder, rate=RATE, rounds=9).folder / "rig.toml"
        text = rig.read_text(encoding="utf-8").replace("channel = [", f'block = "0.4 s"\n{FOURTH}')
        rig.write_text(text, encoding="utf-8")
        session._SIMULATED_FLUSH = session._FLUSH - 0.01
        done = TrialLogger(Trial(folder), real_time=False).log(seconds)
        assert done.samples == 4 * RATE * seconds, done
    return folder


def opening_times(folders: dict[Path, float]) -> dict[Path, list[float]]:
    """From nothing each time, for minutes all over each log, taken in turn."""
    times: dict[Path, list[float]] = {folder: [] for folder in folders}
    for share in np.random.default_rng(1).uniform(size=60):
        for folder, seconds in folders.items():
            log_clock._outline_as_of.cache_clear()
            began = time.process_time()
            log = Trial(folder).log
            start = log.start + share * (seconds - 60)
            data = log.read(start, start + 60)
            times[folder].append(time.process_time() - began)
            assert abs(len(data.channel("strain_torque").values) - 60 * RATE) <= 1
    return times


def peak_memory(folder: Path) -> tuple[float, float]:
    """Megabytes and seconds for `icetank trial report`."""
    began, peak = time.perf_counter(), 0
    command = [sys.executable, "-m", "icetank.cli", "trial", "report", str(folder)]
    child = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while child.poll() is None:
        try:
            peak = max(peak, child.memory_info().rss)
        except psutil.NoSuchProcess:
            break
        time.sleep(0.005)
    assert child.wait() == 0
    return peak / 1e6, time.perf_counter() - began


def main(home: Path) -> None:
    folders = {logged(home / name, s): s for name, s in (("48-min", 2880), ("8-h", 28800))}
    short, long = opening_times(folders).values()
    for name, summary in (("median", np.median), ("slowest", np.max)):
        print(
            f"One minute, {name}: {1e3 * summary(short):.0f} ms in 48 min, "
            f"{1e3 * summary(long):.0f} ms in 8 h; ratio {summary(long) / summary(short):.2f} "
            "(target 2)"
        )
    for folder in folders:
        memory, seconds = peak_memory(folder)
        print(f"Report on {folder.name}: peak {memory:.0f} MB (target 500), {seconds:.0f} s")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1] if len(sys.argv) > 1 else scratch))
