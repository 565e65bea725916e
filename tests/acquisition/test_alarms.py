import pickle

import numpy as np
from rigs import bench_for, use_only

from icetank.acquisition import Recorder
from icetank.acquisition.engine.alarms import Alarms
from icetank.acquisition.engine.channel_group import ChannelGroup
from icetank.acquisition.engine.timeline import Chunk
from icetank.acquisition.process.endpoint import Job, Update
from icetank.hardware_sims.common.sensors import LoadCell
from icetank.records import Campaign, Input, Stream
from icetank.records.schema.rig import RigChannel
from icetank.records.tdms.run_writer import StoredChannel, StoredGroup

NAMES = ("force", "force_2")


def two_channels():
    source = Input("N")
    stored = StoredGroup("daq", 100.0, tuple(StoredChannel(name, "N", source) for name in NAMES))
    settings = [RigChannel(name=name) for name in NAMES]
    return ChannelGroup("daq", stored, settings, Stream(100.0, (source, source)))


def test_an_overload_names_only_its_own_channel_until_it_is_over():
    alarms, group = Alarms(lambda _: None), two_channels()
    alarms.overload(group, {1: "overload"}, Chunk(np.ones((2, 10)), 0.0, 0.1))
    assert alarms.channels == {"force_2"}
    alarms.review([group], 5.0, real_time=False)
    assert (alarms.channels, alarms.active) == (set(), ())
    assert [warning.code for warning in alarms.summary] == ["overload"]


def test_a_silent_device_names_all_its_channels_until_it_sends_again():
    alarms, group = Alarms(lambda _: None), two_channels()
    alarms.review([group], 5.0, real_time=True)
    assert alarms.channels == set(NAMES)
    group.last_received = 5.0
    alarms.review([group], 5.1, real_time=True)
    assert alarms.channels == set()


def test_a_device_that_fails_to_open_names_its_channels(simulated):
    seen = []
    with bench_for(simulated) as bench:
        use_only(simulated, *map(bench.instruments.get, ("gsv", "ni")))
        bench.instruments["ni"].faults.inject("unplug")
        Recorder(Campaign(simulated)).record(0.7, seen.append)
    assert "force_ni" in seen[-1].alarmed_channels


def test_the_alarmed_channels_are_in_the_update_that_the_app_receives(simulated, monkeypatch):
    monkeypatch.setattr(LoadCell, "signal", lambda _, time, force: np.full_like(time, 2.5e-3))
    seen = []
    Recorder(Campaign(simulated), real_time=False).record(5, seen.append)
    sent = Update(Job(str(simulated)), None, seen[-1], [], [], False, None, None)
    received = pickle.loads(pickle.dumps(sent)).progress  # as the connection carries it
    assert received.alarmed_channels == {"tow_force"}
    assert [alarm.code for alarm in received.alarms] == ["overload"]
