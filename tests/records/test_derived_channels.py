"""Derived channels in files: their clocks, their gaps, and the settings that describe them."""

from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from support import append

from icetank.acquisition.engine.feed import LiveChannel, Packet
from icetank.acquisition.engine.live_formulas import LiveFormulas
from icetank.records import Campaign
from icetank.records.base.errors import IcetankError
from icetank.records.base.samples import Stored, stored
from icetank.records.dataset import Channel, Clock, Dataset
from icetank.records.reading.derived import with_derived
from icetank.records.schema.rig import DerivedChannel

FAST, SLOW = np.arange(1000) / 100, 0.03 + np.arange(100) / 10


def entries(**formulas):
    return [DerivedChannel(name=name, formula=formula) for name, formula in formulas.items()]


def made(*channels, **formulas):
    return with_derived(Dataset(Path("a.csv"), channels), entries(**formulas))


def ramp(name, unit, time):
    return Channel(name, unit, time.copy(), Clock(stamps=time))


def test_a_slow_channel_is_interpolated_to_the_fast_clock_but_never_across_a_gap():
    slow = ramp("slow", "kN", SLOW[(SLOW < 4) | (SLOW > 6)])
    slow.values[10] = np.nan
    total = made(slow, ramp("fast", "N", FAST), total="slow + fast").signal("total")
    assert total.time == approx(FAST)
    for start, end in ((0.1, 0.9), (1.2, 3.9), (6.1, 9.9)):
        assert total.between(start, end).values == approx(1001 * total.between(start, end).time)
    for start, end in ((0.95, 1.12), (3.95, 6.02)):
        assert np.isnan(total.between(start, end).values).all()


def test_clocks_with_the_same_count_and_span_are_not_taken_for_one_clock():
    uneven = FAST + 0.004 * np.sin(np.pi * FAST / FAST[-1])
    data = made(ramp("a", "N", FAST), ramp("b", "N", uneven), difference="a - b")
    assert data.numbers("difference") == approx(0, abs=1e-9)


def test_a_heading_is_interpolated_and_differentiated_through_north():
    heading = Channel("heading", "deg", (355 + 2 * SLOW) % 360, Clock(stamps=SLOW))
    data = made(heading, ramp("f", "N", FAST), ahead="f * cos(heading)", turning="rate(heading)")
    true = FAST * np.cos(np.radians(355 + 2 * FAST))
    assert data.numbers("ahead")[5:-10] == approx(true[5:-10])
    assert data.numbers("turning") == approx(np.radians(2))


def test_a_rate_is_the_derivative_and_is_missing_around_a_gap():
    position = Channel("position", "mm", 500 * FAST**2, Clock(step=0.01))
    position.values[500] = np.nan
    data = made(position, inertia="20 kg * rate(speed)", speed="rate(position)")
    assert data.signal("speed").between(1, 4).values == approx(FAST[100:400])
    assert data.signal("inertia").between(1, 4).values == approx(20)
    assert np.isnan(data.signal("speed").between(4.9, 5.1).values).all()
    assert not data.warnings


def test_undefined_values_are_missing_and_are_counted():
    data = made(ramp("n", "1", FAST), root="sqrt(n - 1)", inverse="1 / n")
    assert np.isnan(data.numbers("root")[:100]).all() and np.isnan(data.numbers("inverse")[0])
    assert [w.code for w in data.warnings] == ["formula-undefined"] * 2
    assert "100 of 1000 samples" in data.warnings[0]


def test_a_formula_that_fails_warns_and_leaves_the_other_channels_usable():
    data = made(ramp("f", "N", FAST), tow_force="f + lost", double="2 * tow_force", half="f / 2")
    assert [warning.code for warning in data.warnings] == ["formula-failed"] * 2
    assert data.numbers("half") == approx(FAST / 2)
    with pytest.raises(IcetankError, match=r'character 5 .*no channel "lost"'):
        data.signal("tow_force")


def test_a_large_files_samples_stay_in_the_file():
    read = []
    values = stored(10**9, lambda first, end: read.append(end - first) or np.ones(end - first))
    channel = made(Channel("f", "kN", values, Clock(step=1e-3)), twice="2 * f").channel("twice")
    assert isinstance(channel.values, Stored) and not read
    assert list(channel.values[5:7]) == [2000, 2000]


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"a": "tow_forse * 2"}, 'derived channel "a": at character 1 .*Did you mean "tow_force"'),
        ({"a": "tow_force *"}, r"derived\[1\].formula: at the end"),
        ({"a": "tow_force * speed"}, r"Write rate\(position\)"),
        ({"a": "b", "b": "c", "c": "a"}, 'cycle: "a", which uses "b", which uses "c", which'),
        ({"a": "a + tow_force"}, "cannot use its own result"),
        ({"Tow Force": "position"}, 'another channel has the name or the role "tow_force"'),
        ({"time": "position"}, "Choose another name"),
    ],
)
def test_the_rig_refuses_a_formula_that_no_run_could_calculate(simulated, tables, words):
    for name, formula in tables.items():
        append(simulated / "rig.toml", f'[[derived]]\nname = "{name}"\nformula = "{formula}"\n')
    with pytest.raises(IcetankError, match=words):
        _ = Campaign(simulated).rig


def live(formulas, until=lambda name: 10.0):
    """Each derived channel's times and values, from devices that send in blocks of 0.2 s."""
    signals = {
        LiveChannel("q", "N·m", "torque"): (FAST, 2 + np.sin(FAST)),
        LiveChannel("encoder", "deg", "shaft_angle"): (SLOW, 3600 * SLOW),
    }
    following, found = LiveFormulas(entries(**formulas)), {}
    for start in np.arange(50) / 5:
        packets = []
        for channel, (time, values) in signals.items():
            rows = (time >= start - 1e-9) & (time < min(start + 0.2, until(channel.name)) - 1e-9)
            packets += [Packet((channel,), time[rows], values[None, rows])] if rows.any() else []
        for packet in following.follow(packets):
            found.setdefault(packet.channels[0], []).append([packet.times, packet.values[0]])
    return {channel: np.hstack(parts) for channel, parts in found.items()}


def test_live_values_have_every_sample_once_and_the_true_value():
    found = live({"half": "power / 2", "power": "2 * pi * shaft_rate * torque"})
    assert [(c.name, c.unit, c.sources) for c in found] == [
        (name, "W", ("q", "encoder")) for name in ("power", "half")
    ]
    for share, (time, values) in zip((1, 0.5), found.values(), strict=True):
        assert time == approx(FAST[: len(time)]) and time[-1] > 9.5
        assert values == approx(share * 20 * np.pi * (2 + np.sin(time)))


def test_a_live_channel_stops_with_its_input_and_a_wrong_formula_stops_no_other():
    formulas = {"power": "2 * pi * shaft_rate * torque", "wrong": "q + encoder", "twice": "2 * q"}
    found = live(formulas, until=lambda name: 4.0 if name == "encoder" else 10.0)
    ends = {channel.name: time[-1] for channel, (time, _) in found.items()}
    assert ends == {"power": approx(3.8, abs=0.15), "twice": approx(9.99)}
