"""Reducing a whole season, beside just reading its files with npTDMS.

python benchmarks/season.py [RUNS [FOLDER]]

The runs last 90 s and have 16 channels at 1,000 samples a second. One in four is self-propelled.
Twenty are recorded in the virtual tank, in segments of 0.4 s as a real rig writes them, and the
rest are copies. Each time is the median of three, in a new process and without its start-up.
"""

import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from unittest.mock import patch

_DISTINCT = 20
_SPARE = '\n[[device.channel]]\nname = "spare{}"\ninput = "load_cell"\n'


def record_season(folder: Path, runs: int) -> None:
    from icetank.acquisition import Recorder
    from icetank.hardware_sims import create_simulated_campaign
    from icetank.records import Campaign

    create_simulated_campaign(folder, rate=1000, propellers=3)
    with (folder / "rig.toml").open("r+", encoding="utf-8") as rig:
        head, mark, tail = rig.read().partition("\n[[friction]]")
        rig.seek(0)
        rig.write(head + _SPARE.format(1) + _SPARE.format(2) + mark + tail)
    plan = ["sheet,test,condition,speed [m/s],start [m],end [m],shaft_rate [1/s]"]
    for n in range(_DISTINCT):
        for step, (start, end) in enumerate(((3, 18), (18, 29), (29, 43))):
            speed, rate = (0.623, 10 + 2.5 * step) if n % 4 == 3 else (0.5 + 0.12 * step, "")
            plan.append(f"A{1 + n % 3},T{n},level,{speed},{start},{end},{rate}")
    (folder / "plan.csv").write_text("\n".join(plan), encoding="utf-8")
    with (
        patch("icetank.acquisition.engine.session._SIMULATED_FLUSH", 0.39),
        patch("icetank.hardware_sims.tank.device._FAST_BLOCK", 0.4),
    ):
        for n in range(_DISTINCT):
            Recorder(Campaign(folder), test=f"T{n}", real_time=False).record(seconds=90)
    recorded = sorted(folder.glob("runs/*.tdms"))
    for n in range(_DISTINCT, runs):
        shutil.copyfile(recorded[n % _DISTINCT], folder / "runs" / f"{n + 1:04}_copy.tdms")


def timed(job: str, folder: Path) -> dict[str, float]:
    """In this process. Memory is the peak of the largest among it and its helpers."""
    import threading

    import psutil
    from nptdms import TdmsFile

    from icetank.analysis import reduce_campaign

    peak, done, me = 0, threading.Event(), psutil.Process()

    def watch() -> None:
        nonlocal peak
        while not done.wait(0.05):
            try:
                peak = max(peak, *(p.memory_info().rss for p in [me, *me.children()]))
            except psutil.Error:
                continue

    if job == "memory":
        threading.Thread(target=watch, daemon=True).start()
    started = time.perf_counter()
    if job == "read":
        for path in sorted(folder.glob("runs/*.tdms")):
            for group in TdmsFile.read(path).groups():
                _ = [channel[:] for channel in group.channels()]
    else:
        reduction = reduce_campaign(folder, fresh=job != "edited")
        assert not reduction.failures
        reduction.save_points()
    seconds = time.perf_counter() - started
    done.set()
    return {"seconds": seconds, "megabytes": peak / 1e6}


def measure(job: str, folder: Path, key: str = "seconds") -> float:
    results = []
    for attempt in range(3 if key == "seconds" else 1):
        if job == "edited":
            window = f"run = '0001_T0'\nstart = {25 + attempt}\nend = 38\nreason = 'edited'"
            (folder / "review.toml").write_text(f"format = 1\n[[window]]\n{window}", "utf-8")
        output = subprocess.check_output([sys.executable, __file__, "--job", job, str(folder)])
        results.append(json.loads(output)[key])
    return statistics.median(results)


def start_up(*arguments: str) -> float:
    times = []
    for _ in range(9):
        started = time.perf_counter()
        subprocess.run([sys.executable, "-P", *arguments], check=True, capture_output=True)
        times.append(time.perf_counter() - started)
    return statistics.median(times)


def main(runs: int, scratch: Path) -> None:
    os.environ["XDG_CACHE_HOME"] = str(scratch / "cache")
    whole, tenth = scratch / "whole", scratch / "tenth"
    if not whole.exists():
        record_season(whole, runs)
        later = {path.name for path in sorted(whole.glob("runs/*"))[runs // 10 :]}
        shutil.copytree(whole, tenth, ignore=lambda *_: {*later, "checksums.txt"})
    read, first, edited = (measure(job, whole) for job in ("read", "first", "edited"))
    small = measure("first", tenth)
    memory = [measure("memory", folder, "megabytes") for folder in (whole, tenth)]
    helped, pandas = start_up("-m", "icetank.cli", "--help"), start_up("-c", "import pandas")
    for name, value, baseline, unit, target in (
        ("First reduction / reading with npTDMS", first, read, "s", "1.5"),
        ("After one edit / first reduction", edited, first, "s", "0.1"),
        (f"Time, {runs} runs / {runs // 10}", first, small, "s", "about 10"),
        (f"Largest process, {runs} runs / {runs // 10}", *memory, "MB", "about 1"),
        ("icetank --help / import pandas", helped, pandas, "s", "under 1"),
    ):
        print(f"{name}: {value:.3g} / {baseline:.3g} {unit} = {value / baseline:.2f} ({target})")


if __name__ == "__main__":
    if sys.argv[1:2] == ["--job"]:
        print(json.dumps(timed(sys.argv[2], Path(sys.argv[3]))))
    else:
        with tempfile.TemporaryDirectory() as temporary:
            count = int(sys.argv[1]) if len(sys.argv) > 1 else 200
            main(count, Path(sys.argv[2] if len(sys.argv) > 2 else temporary))
