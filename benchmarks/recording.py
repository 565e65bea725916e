"""The recorder at 64 channels and 50,000 samples a second.

python benchmarks/recording.py [SECONDS]

The real NI driver reads a simulated chassis, in another process, whose buffer overflows if it is
not read in time. Its channels count their samples, so any loss shows in the file. The run is
repeated ten times as long, which needs 260 MB of disk for each of SECONDS.
"""

import json
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import psutil
from nptdms import ChannelObject, TdmsFile, TdmsWriter

from icetank.acquisition.engine.channel_group import ChannelGroup
from icetank.acquisition.engine.store import RunStore
from icetank.hardware_sims.instruments.live_tank import LiveTank
from icetank.hardware_sims.instruments.ni_chassis import STAIRCASE
from icetank.hardware_sims.instruments.ni_server import NiSimulator
from icetank.records import Block, Campaign, Input, Stream
from icetank.records.schema.rig import RigChannel
from icetank.records.schema.run_info import RunInfo
from icetank.records.tdms.run_writer import StoredChannel, StoredGroup

CHANNELS, RATE = 64, 50_000
NAMES = [f"v{number}" for number in range(1, CHANNELS + 1)]


def serve(addresses: "multiprocessing.Queue[str]") -> None:
    chassis = NiSimulator(LiveTank(), seed=1)
    addresses.put(chassis.address)
    time.sleep(1e6)


def record(folder: Path, address: str, seconds: float) -> None:
    rig = f'format = 1\n[[device]]\nname = "ni"\ndriver = "ni-daqmx"\nserver = "{address}"\n'
    rig += f"simulated = true\nrate = {RATE}\n"
    for name in NAMES:
        rig += f'[[device.channel]]\nname = "{name}"\nkind = "voltage"\n'
        rig += f'input = "cDAQ1Mod2/ai{name[1:]}"\n'
    Campaign.create(folder, {"rig.toml": rig})
    command = ["-P", "-m", "icetank.cli", "record", folder, "--seconds", str(seconds), "--json"]
    child = psutil.Popen(
        [sys.executable, *command], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    )
    peak = 0
    while child.poll() is None:
        peak = max(peak, child.memory_info().rss)
        time.sleep(0.01)
    path = Path(json.loads(child.communicate()[0])["run"])
    counts, wrong = dict.fromkeys(NAMES, 0), 0
    with TdmsFile.open(path) as file:
        for chunk in file.data_chunks():
            for name in NAMES:
                values = chunk["ni"][name][:]
                expected = np.arange(counts[name], counts[name] + len(values)) % STAIRCASE * 1e-3
                wrong += int(np.count_nonzero(values != expected))
                counts[name] += len(values)
    lost = round(seconds * RATE) * CHANNELS - sum(counts.values()) + wrong
    print(f"{seconds:g} s: {sum(counts.values()):,} samples, {lost} lost, peak {peak / 1e6:.0f} MB")
    path.unlink()


def write_bare(path: Path, blocks: list[np.ndarray], flushes: int) -> None:
    """One segment and one sync for each 0.4 s, from data that are already joined."""
    joined = np.concatenate(blocks, axis=1)
    with path.open("xb") as file, TdmsWriter(file) as writer:
        for _ in range(flushes):
            writer.write_segment(
                [ChannelObject("ni", *pair) for pair in zip(NAMES, joined, strict=True)]
            )
            file.flush()
            os.fsync(file.fileno())


def write_ours(path: Path, blocks: list[np.ndarray], flushes: int) -> None:
    """From the driver's blocks, with their timing and overload checks."""
    source = Input("V", (-10, 10))
    group = StoredGroup("ni", RATE, tuple(StoredChannel(name, "V", source) for name in NAMES))
    track = ChannelGroup(
        "ni", group, [RigChannel(name=n) for n in NAMES], Stream(RATE, (source,) * CHANNELS)
    )
    track.resting = False
    store = RunStore(path, RunInfo(datetime.now(UTC)))
    for _ in range(flushes):
        for block in blocks:
            for chunk in track.timeline.add(Block(block), track.end + block.shape[1] / RATE):
                track.observe(chunk, 0)
                store.add(track, chunk)
        store.flush()
    store.close("complete")


def compare_writing(folder: Path) -> None:
    blocks = list(np.random.default_rng(1).normal(size=(8, CHANNELS, RATE // 20)))
    times: dict[object, list[np.ndarray]] = {write_bare: [], write_ours: []}
    for turn in range(41):
        for write in (write_bare, write_ours)[:: 1 if turn % 2 else -1]:
            began = np.array([time.perf_counter(), time.process_time()])
            write(folder / "run.tdms", blocks, 50)
            times[write].append([time.perf_counter(), time.process_time()] - began)
            (folder / "run.tdms").unlink()
    medians = (np.median(taken, axis=0) for taken in times.values())
    for kind, bare, ours in zip(("elapsed", "processor"), *medians, strict=True):
        print(f"writing 20 s, {kind}: bare {bare:.2f} s, icetank {ours:.2f} s, {ours / bare:.2f}×")


if __name__ == "__main__":
    duration = float(sys.argv[1]) if len(sys.argv) > 1 else 60
    context = multiprocessing.get_context("spawn")
    server = context.Process(target=serve, args=[queue := context.Queue()], daemon=True)
    server.start()
    with tempfile.TemporaryDirectory() as scratch:
        where = queue.get()
        compare_writing(Path(scratch))
        for factor in (1, 10):
            record(Path(scratch) / str(factor), where, duration * factor)
    server.kill()
