"""How well devices on different clocks line up after an hour, in simulated time.

python benchmarks/clock_alignment.py

Each device records the true time as its signal. Its blocks go through the recorder's own timeline,
file and reader, after delays like those of a busy computer.
"""

import tempfile
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from icetank.acquisition.engine.channel_group import ChannelGroup
from icetank.acquisition.engine.store import RunStore
from icetank.records import Block, Input, Stream, read_file
from icetank.records.schema.rig import RigChannel
from icetank.records.schema.run_info import RunInfo
from icetank.records.tdms.run_writer import StoredChannel, StoredGroup

# Name, rate [Hz], drift [ppm], least transport delay [s], timing.
DEVICES = [
    ("fast", 1000.0, 100, 0.0005, "counted"),
    ("slow", 250.0, -100, 0.002, "uncounted"),
]


def misalignment(folder: Path, seed: int, *, seconds: float = 3600) -> dict[str, float]:
    """The worst disagreement [s] between the two devices, with and without the clock fit."""
    rng = np.random.default_rng(seed)
    arrivals = []
    for name, rate, ppm, delay, timing in DEVICES:
        source = Input("s")
        group = StoredGroup(name, rate, (StoredChannel(name, "s", source),))
        track = ChannelGroup(name, group, [RigChannel(name=name)], Stream(rate, (source,), timing))
        nominal = np.arange(round(seconds * rate)) / rate
        # The crystal also wanders by 10 ppm as the hall's temperature cycles.
        true = rng.uniform(0, 0.3) + nominal * (1 - ppm * 1e-6) + 1e-5 * 300 * np.sin(nominal / 300)
        blocks = np.split(true, len(true) // round(rate / 5))
        if timing == "uncounted":
            del blocks[len(blocks) // 2 : len(blocks) // 2 + 7]  # it falls silent, and says nothing
        stalls = rng.exponential(0.004, len(blocks)) + 0.15 * (rng.random(len(blocks)) < 0.01)
        times = np.maximum.accumulate([block[-1] for block in blocks] + stalls + delay)
        arrivals += [(float(t), track, block) for t, block in zip(times, blocks, strict=True)]

    store = RunStore(folder / f"{seed}.tdms", RunInfo(datetime.now(UTC)))
    flushed = 0.0
    for arrived, track, block in sorted(arrivals, key=lambda arrival: arrival[0]):
        for chunk in track.timeline.add(Block(block[None, :]), arrived):
            store.add(track, chunk)
        if arrived - flushed > 2:
            store.flush()
            flushed = arrived
    store.close("complete")

    data = read_file(store.path)
    fast, slow = (data.signal(name) for name, *_ in DEVICES)
    nominal = [
        s.values[0] + np.arange(len(s.values)) / d[1]
        for s, d in zip((fast, slow), DEVICES, strict=True)
    ]
    return {
        "aligned": float(np.nanmax(np.abs(fast.at(slow.time[500:-500]) - slow.values[500:-500]))),
        "by nominal rate": abs(
            (nominal[0][-1] - fast.values[-1]) - (nominal[1][-1] - slow.values[-1])
        ),
    }


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        results = [misalignment(Path(scratch), seed) for seed in range(100, 110)]
    for key in results[0]:
        print(f"{key}: {1e3 * max(result[key] for result in results):.1f} ms at worst")
