"""What real instruments do, according to their makers, and a simple simulator would not."""

import contextlib
import socket
import threading
import time

import numpy as np
import pytest
from pytest import approx
from rigs import STEADY_LOAD, load_after_the_zero, record, use_only
from support import edit, write

from icetank.analysis import steady_windows
from icetank.hardware_sims.instruments import qualisys
from icetank.hardware_sims.instruments.ascii import AsciiSimulator
from icetank.hardware_sims.instruments.modbus import TARE
from icetank.hardware_sims.instruments.ni_chassis import HALL_TEMPERATURE, ICE_TEMPERATURE


def codes(warnings):
    return {warning.code for warning in warnings}


def known(data, name):
    values = data.numbers(name)
    return values[np.isfinite(values)]


def channels(*texts):
    return "".join(f"[[device.channel]]\n{text}\n" for text in texts)


def problems(cli, folder):
    checks = cli.json("check", folder)["checks"]
    return " ".join(check["text"] for check in checks if check["level"] != "ok")


@pytest.mark.parametrize("delay", [0.13, 0.6])
def test_a_late_modbus_answer_never_goes_to_another_channel(simulated, bench, delay):
    transmitter = bench.instruments["modbus"]
    tare = channels('name = "tare"\naddress = 9\ntype = "int32"\nscale = 0.01\nunit = "kg"')
    use_only(simulated, transmitter, extra=tare)
    edit(simulated / "rig.toml", "status_address = 6\noverload_mask = 0x0004", "")
    transmitter.delay = delay
    transmitter.faults.inject("late")
    run, data, _ = record(simulated, 3)
    assert len(known(data, "tare")) > 15 and set(known(data, "tare")) == {TARE}
    assert known(data, "force_modbus") == approx(0, abs=2.5)
    assert "late-answer" in codes(run.warnings)


@pytest.mark.parametrize(
    ("name", "channel"), [("ascii", "force_ascii"), ("plc", "carriage_travel")]
)
def test_a_late_answer_is_never_stored_with_a_later_time(simulated, bench, name, channel):
    use_only(simulated, instrument := bench.instruments[name])
    # Both quantities rise by 100 of their units a second, so a value shows when it was measured.
    bench.tank.tow_force = bench.tank.travel = lambda t: 100 * (t - bench.tank.started)
    edit(simulated / "rig.toml", 'name = "' + channel, 'zero = false\nname = "' + channel)
    instrument.faults.inject("late")
    run, data, _ = record(simulated, 3)
    signal = data.signal(channel)
    age = (signal.time - signal.values / 100)[np.isfinite(signal.values)]
    # A reading is dated in the middle of its poll, and a late one would be 0.35 s old.
    assert len(age) > 25 and np.abs(age - np.median(age)).max() < 0.15
    assert "late-answer" in codes(run.warnings)


def test_a_net_fts_own_rate_wins_over_the_rigs(simulated, bench, cli):
    use_only(simulated, bench.instruments["ati"])
    edit(simulated / "rig.toml", "host =", 'rate = "115 Hz"\nhost =')
    assert "states rate = 500, but rig.toml has 115" in problems(cli, simulated)
    _, data, _ = record(simulated, 2, load_after_the_zero(bench))
    assert len(data.numbers("force_ati")) == 1000
    moment = data.signal("pitch_moment").between(1.5, 2).values.mean()
    assert moment == approx(STEADY_LOAD * 0.254, rel=0.005)


@pytest.mark.parametrize(
    ("name", "channel", "share"),
    [
        ("ati", "force_ati", 4.35),
        ("ni", "force_ni", 0.5),
        ("gsv", "force_gsv", 2),
        ("qtm", "model_x", 0.5),
    ],
)
def test_a_clock_that_is_not_as_stated_is_found_before_the_run_and_times_stay_true(
    simulated, bench, name, channel, share
):
    use_only(simulated, instrument := bench.instruments[name])
    edit(simulated / "rig.toml", '"0.5 s"', '"2 s"')
    instrument.faults.ppm = (share - 1) * 1e6
    began = time.perf_counter()
    run, data, _ = record(simulated, 4)
    assert time.perf_counter() - began > 4
    assert any("samples a second, not" in finding.text for finding in run.checks)
    assert data.signal(channel).time[-1] == approx(4, abs=0.6)
    assert {"wrong-rate", "rate-measured"} <= codes(data.warnings)


def test_a_polled_instrument_that_cannot_keep_its_rate_is_found_before_the_run(
    simulated, bench, cli
):
    use_only(simulated, bench.instruments["nmea"])
    edit(simulated / "rig.toml", '"0.5 s"', '"2 s"')
    edit(simulated / "rig.toml", '"5 Hz"', '"20 Hz"')
    assert "samples a second, not 20" in problems(cli, simulated)


def test_a_net_ft_without_its_web_page_is_recorded_if_the_rig_gives_all(simulated, bench, cli):
    use_only(simulated, bench.instruments["ati"])
    with socket.create_server(("127.0.0.1", 0)) as closed:
        port = closed.getsockname()[1]
    edit(simulated / "rig.toml", "http_port = ", f"http_port = {port}\n# ")
    assert "give rate, counts_per_newton and" in cli.error("record", simulated)
    given = "rate = 500\ncounts_per_newton = 8992.36\ncounts_per_newton_metre = 1\nhost ="
    edit(simulated / "rig.toml", "host =", given)
    _, data, _ = record(simulated, 2, load_after_the_zero(bench))
    assert data.signal("force_ati").between(1.5, 2).values.mean() == approx(STEADY_LOAD, abs=1)


def test_a_latched_threshold_is_stored_and_leaves_the_points_in_use(simulated, bench):
    use_only(simulated, sensor := bench.instruments["ati"])
    latch = (1.0, lambda _: sensor.faults.inject("threshold"))
    run, data, _ = record(simulated, 2.5, load_after_the_zero(bench), latch)
    (window,) = steady_windows(data, "force_ati", window=(1.5, 2.4)).windows
    assert "overload" not in window.flags and "overload" not in codes(run.warnings)
    assert [event.text for event in data.run.events if event.kind == "status"] == ["0x80010000"]


def test_a_gsv_input_is_found_in_a_short_frame_and_its_unit_is_compared(simulated, bench, cli):
    use_only(simulated, amplifier := bench.instruments["gsv"])
    amplifier.mapping = [5, 0x201, 1]
    edit(simulated / "rig.toml", 'unit = "mV/V"', "")
    _, data, _ = record(simulated, 2, load_after_the_zero(bench))
    assert data.signal("force_gsv").between(1.5, 2).values.mean() == approx(STEADY_LOAD, abs=1)
    edit(simulated / "rig.toml", 'sensor = "SIM-LC1"', 'unit = "N"')
    assert "states mV/V for input 1, but rig.toml has N" in problems(cli, simulated)
    edit(simulated / "rig.toml", "input = 1", "input = 2")
    assert "does not send input 2; it sends 1, 5" in cli.error("record", simulated)


def test_a_locked_gsv_is_recorded_when_its_message_is_followed(simulated, bench, cli):
    use_only(simulated, amplifier := bench.instruments["gsv"])
    amplifier.locked = True
    assert "locked. Remove `rate`" in cli.error("record", simulated)
    edit(simulated / "rig.toml", 'rate = "250 Hz"', "")
    assert len(record(simulated, 1)[1].numbers("force_gsv")) == 10


def test_a_weighing_indicators_kilograms_become_newtons_and_its_overload_is_marked(
    simulated, bench
):
    indicator = AsciiSimulator(bench.tank, 1, polled=False, indicator=True)
    indicator.start()
    try:
        use_only(simulated, indicator)
        edit(simulated / "rig.toml", 'sensor = "SIM-GAUGE"', "")
        overload = (2, lambda _: indicator.faults.inject("saturate"))
        run, data, _ = record(simulated, 2.8, load_after_the_zero(bench), overload)
    finally:
        indicator.stop()
    assert data.signal("force_ascii").between(1.4, 1.8).values.mean() == approx(STEADY_LOAD, abs=1)
    assert "overload" in codes(run.warnings)


def test_a_gauge_that_sends_another_unit_is_found_and_the_remedy_works(simulated, bench, cli):
    use_only(simulated, bench.instruments["ascii"])
    edit(simulated / "rig.toml", 'unit = "N"\nunit_column = 2\nsensor = "SIM-GAUGE"', 'unit = "kN"')
    assert "To convert them, give unit_column = 2" in problems(cli, simulated)
    edit(simulated / "rig.toml", 'unit = "kN"', 'unit = "kN"\nunit_column = 2')
    _, data, _ = record(simulated, 2, load_after_the_zero(bench))
    assert data.signal("force_ascii").between(1.5, 2).values.mean() == approx(STEADY_LOAD, abs=1)


def test_values_that_an_instrument_marks_invalid_during_the_run_are_reported(simulated, bench):
    use_only(simulated, transmitter := bench.instruments["modbus"])
    edit(simulated / "rig.toml", "overload_mask", "invalid_mask")
    run, data, _ = record(simulated, 2, (1.2, lambda _: transmitter.faults.inject("saturate")))
    assert "value-invalid" in codes(run.warnings)
    assert any("marked invalid" in warning for warning in data.warnings)


def test_a_multicast_group_is_shared_with_a_chart_program(simulated):
    group, local = "239.192.0.4", socket.inet_aton("127.0.0.1")
    stop = threading.Event()
    with (
        socket.socket(type=socket.SOCK_DGRAM) as chart,
        socket.socket(type=socket.SOCK_DGRAM) as bridge,
    ):
        chart.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            chart.bind((group, 0))
        except OSError:  # Windows cannot bind to a group's address
            chart.bind(("127.0.0.1", 0))
        chart.setsockopt(
            socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, socket.inet_aton(group) + local
        )
        port = chart.getsockname()[1]
        # The datagrams stay on the loopback interface.
        bridge.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_IF, local)
        bridge.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_TTL, 0)

        def send():
            while not stop.wait(0.1):
                bridge.sendto(b"UdPbC\0\\s:HE0001*45\\$HEHDT,83.1,T*15\r\n", (group, port))

        write(
            simulated / "rig.toml",
            f'format = 1\nzero_time = 0.5\n[[device]]\nname = "bridge"\ndriver = "nmea"\n'
            f'port = "udp://{group}:{port}"\ninterface = "127.0.0.1"\n'
            + channels('name = "heading"\nfield = "heading"'),
        )
        with contextlib.ExitStack() as stack:
            (thread := threading.Thread(target=send)).start()
            stack.callback(thread.join)
            stack.callback(stop.set)
            _, data, _ = record(simulated, 1.5)
        chart.settimeout(1)
        assert b"HEHDT" in chart.recv(100)
    assert len(data.channel("heading").values) > 5 and set(data.channel("heading").values) == {83.1}


def test_blocks_of_a_usb_chassis_are_not_dated_late(simulated, bench):
    use_only(simulated, bench.instruments["ni"], bench.instruments["ati"])
    bench.tank.tow_force = lambda times: 100 * np.sin(2 * np.pi * times)
    edit(simulated / "rig.toml", "null = true", "")
    _, data, _ = record(simulated, 3)
    phases = []
    for name in ("force_ni", "force_ati"):
        signal = data.signal(name).between(0.5, 2.5)
        wave = signal.values - signal.values.mean()
        phases.append(np.sum(wave * np.exp(-2j * np.pi * signal.time)))
    # Reading only the samples that the chassis reports would make them 40 ms late.
    assert np.angle(phases[0] / phases[1]) / (2 * np.pi) == approx(0, abs=0.005)


def test_currents_iepe_sensors_thermometers_and_frequencies(simulated, bench):
    use_only(
        simulated,
        chassis := bench.instruments["ni"],
        extra=channels(
            'name = "loop"\nkind = "current"\ninput = "cDAQ1Mod4/ai0"\nzero = true',
            'name = "vibration"\nkind = "iepe"\ninput = "cDAQ1Mod5/ai0"',
            'name = "pt100"\nkind = "rtd"\ninput = "cDAQ1Mod6/ai0"\nwires = 3',
            'name = "junction"\nkind = "thermocouple"\ninput = "cDAQ1Mod7/ai0"\ntype = "T"',
            'name = "in_bath"\nkind = "thermocouple"\ninput = "cDAQ1Mod7/ai1"\ntype = "T"\n'
            f'cold_junction = "{HALL_TEMPERATURE} °C"',
            'name = "filtered"\nkind = "frequency"\ninput = "cDAQ1Mod3/ctr2"\n'
            'min_pulse_width = "5 us"',
            'name = "unfiltered"\nkind = "frequency"\ninput = "cDAQ1Mod3/ctr3"\ngate = "0.5 s"',
        ),
    )
    chassis.chassis.spikes = 30
    run, data, _ = record(simulated, 2.5, load_after_the_zero(bench))
    assert "overload" not in codes(run.warnings)
    # The shaft has 12 stripes and makes 10 turns a second.
    expected = {"loop": 0.016 * STEADY_LOAD / 1000, "filtered": 120, "unfiltered": 150}
    expected |= dict.fromkeys(("pt100", "junction", "in_bath"), ICE_TEMPERATURE)
    for name, value in expected.items():
        values = data.channel(name).values[-1000:]
        assert values.mean() == approx(value, rel=0.005), name
    assert data.numbers("vibration").std() == approx(0.1 / np.sqrt(2), rel=0.01)


def test_a_broken_current_loop_is_a_fault_and_not_a_negative_load(simulated, bench, cli):
    loop = channels('name = "loop"\nkind = "current"\ninput = "cDAQ1Mod4/ai0"')
    use_only(simulated, chassis := bench.instruments["ni"], extra=loop)
    chassis.chassis.wiring["cDAQ1Mod4/ai0"] = np.zeros_like
    (check,) = [c for c in cli.json("check", simulated)["checks"] if c["subject"] == "loop"]
    assert check["level"] == "fault" and "Check its wiring" in check["text"]


def test_a_slow_ni_task_is_recorded_whole(simulated, bench):
    write(
        simulated / "rig.toml",
        f'format = 1\nzero_time = 1\n[[device]]\nname = "ni"\ndriver = "ni-daqmx"\nrate = 2\n'
        f'server = "{bench.instruments["ni"].address}"\n'
        + channels('name = "pt100"\nkind = "rtd"\ninput = "cDAQ1Mod6/ai0"\nwires = 4'),
    )
    run, data, _ = record(simulated, 3)
    assert list(data.channel("pt100").values) == [ICE_TEMPERATURE] * 6
    assert "wrong-rate" not in codes(run.warnings)


def test_frames_in_which_qualisys_does_not_see_the_model_are_one_gap(simulated, bench):
    use_only(simulated, cameras := bench.instruments["qtm"])
    run, data, seen = record(simulated, 6, (1, lambda _: cameras.faults.inject("hidden", 3.5)))
    (gap,) = [event for event in data.run.events if event.kind == "gap"]
    assert gap.end - gap.time == approx(3.5, abs=0.3) and len(data.numbers("model_x")) == 600
    assert np.isnan(data.numbers("model_roll")).sum() == round(100 * (gap.end - gap.time))
    assert any('cannot see "Model"' in alarm for progress in seen for alarm in progress.alarms)
    assert "device-failed" not in codes(run.warnings)
    angles = [np.nanmean(data.channel(f"model_{n}").values) for n in ("roll", "pitch", "yaw")]
    assert angles == approx([qualisys.HEEL, qualisys.TRIM, qualisys.DRIFT], abs=1e-4)


def test_qualisys_is_followed_when_it_begins_a_capture(simulated, bench):
    use_only(simulated, cameras := bench.instruments["qtm"])
    run, data, _ = record(simulated, 3, (1, lambda _: cameras.begin_capture()))
    assert np.isfinite(data.signal("model_x").between(2.3, 2.9).values).all()
    assert any("count its frames anew" in warning for warning in run.warnings)


def test_a_file_that_qualisys_is_playing_is_not_taken_for_the_model(simulated, bench, cli):
    use_only(simulated, cameras := bench.instruments["qtm"])
    cameras.state = 8  # the protocol's event "RT from file started"
    assert "playing a saved file" in problems(cli, simulated)
