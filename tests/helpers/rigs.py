"""Campaigns whose real drivers talk to simulated instruments."""

import contextlib

import numpy as np
from support import edit, write

from icetank.acquisition import Recorder
from icetank.hardware_sims.instruments.bench import Bench, rig_entry
from icetank.records import Campaign, read_file

STEADY_LOAD = 200.0


@contextlib.contextmanager
def bench_for(folder, **options):
    edit(folder / "rig.toml", '"3 s"', '"1 s"')
    with Bench(Campaign(folder), **options) as bench:
        bench.add_sensors()
        yield bench


def load_after_the_zero(bench):
    def apply(_):
        bench.tank.tow_force = lambda times: np.full_like(times, STEADY_LOAD)

    return 0.9, apply


def use_only(folder, *instruments, extra=""):
    entries = "".join(
        rig_entry(instrument, f"force_{instrument.name}") for instrument in instruments
    )
    write(
        folder / "rig.toml",
        f'format = 1\nzero_time = "0.5 s"\nstart_position = 0\n{entries}{extra}',
    )


def record(folder, seconds, *cues, **options):
    """Record, and run each cue (seconds, function) when its time comes."""
    recorder, waiting, seen = Recorder(Campaign(folder), **options), list(cues), []

    def watch(progress):
        seen.append(progress)
        while waiting and progress.seconds >= waiting[0][0]:
            waiting.pop(0)[1](recorder)

    run = recorder.record(seconds, watch)
    return run, read_file(run.path), seen
