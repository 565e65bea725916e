"""The real drivers against instruments that speak their protocols."""

import json
import socket
import sys
import time

import nitdms
import numpy as np
import pytest
from nptdms import TdmsFile
from pytest import approx
from rigs import STEADY_LOAD, bench_for, load_after_the_zero, record, use_only
from support import edit, write

from icetank.acquisition import Recorder
from icetank.analysis import reduce_campaign
from icetank.hardware_sims.instruments.ascii import AsciiSimulator
from icetank.hardware_sims.instruments.ni_chassis import Chassis
from icetank.hardware_sims.instruments.nmea import NmeaSimulator
from icetank.records import Campaign, read_file

FORCES = ["force_gsv", "force_modbus", "force_ascii", "force_ati"]
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs pseudo-terminals")


def note_answers(instrument):
    """Return a list that will get the (time, force) of each answer of a polled instrument."""
    answers, force = [], instrument.force

    def noted(times):
        answers.extend(zip(times, forces := force(times), strict=True))
        return forces

    instrument.force = noted
    return answers


def test_a_run_through_every_driver_reduces_to_the_tanks_truth(simulated):
    # A small, fast model keeps this run, which is in real time, to half a minute.
    edit(simulated / "campaign.toml", "scale = 10.889", "scale = 25")
    edit(simulated / "ice/sheets.csv", "S1,8,58", "S1,2,58")
    write(
        simulated / "plan.csv",
        "sheet,test,condition,speed [m/s],start [m],end [m]\n"
        "S1,A,level,0.6,2,8\nS1,A,level,0.8,8,15",
    )
    with bench_for(simulated) as bench:
        write(simulated / "rig.toml", bench.rig())
        for name, ppm in (("ni", 100), ("gsv", -100), ("ati", 300)):
            bench.instruments[name].faults.ppm = ppm
        answers = {f"force_{n}": note_answers(bench.instruments[n]) for n in ("modbus", "ascii")}
        run = Recorder(Campaign(simulated)).record(60, lambda _: bench.follow())
    assert (run.ending, run.simulated, run.warnings) == ("complete", True, ())
    assert run.seconds < 45  # the stop condition ended it

    data, truth = read_file(run.path), bench.run
    position = data.signal("position")
    start = position.time[np.argmax(position.values > 5)] - np.interp(
        5, truth.motion.position[:4000], truth.motion.time[:4000]
    )
    for name in ["tow_force", *FORCES]:
        points = reduce_campaign(simulated, columns=[f"tow_force={name}"]).points
        assert list(points.speed) == approx([0.6, 0.8], rel=2e-3)
        for step, point in enumerate(points.itertuples()):
            span = (point.start - start, point.end - start)
            felt = truth.tow_force(np.linspace(*span, 20000)).mean()
            assert felt == approx(truth.true_resistance(step, *span), rel=0.115)
            if name in answers:
                # A hundred polls of this spiky force have a mean that scatters by 5 % with their
                # timing. So the truth for these instruments is what they answered.
                times, forces = np.transpose(answers[name])
                times -= bench.tank._state.began
                felt = forces[(times >= span[0]) & (times <= span[1])].mean()
                felt -= forces[times < 0].mean()  # the load cell's zero
            assert point.resistance == approx(felt, rel=0.03 if name in answers else 0.005)

    # Each clocked force lines up with the encoder; uncorrected, the NI 9237's would be 25 ms late.
    for name in ("tow_force", "force_gsv", "force_ati"):
        force = data.signal(name).between(8, 20)
        lags = np.arange(-0.04, 0.04, 0.0005)
        misfit = [np.std(force.values - truth.tow_force(force.time - start - lag)) for lag in lags]
        assert abs(lags[np.argmin(misfit)]) <= 0.005, name
    assert np.median(data.numbers("shaft_rate")) == approx(10, rel=0.01)
    assert np.max(data.numbers("gps_speed")) == approx(0.8, rel=0.01)
    assert np.ptp(data.channel("latitude").values) * 60 * 1852 == approx(15, rel=0.01)
    assert np.max(data.numbers("carriage_speed")) == approx(0.8, rel=0.01)
    for name in ("carriage_travel", "model_x"):
        travel = data.signal(name).between(8, 20)
        missed = travel.values - truth.position(travel.time - start)
        assert np.median(np.abs(missed)) < 0.005, name
    second_reader = nitdms.TdmsFile(run.path)
    for group in TdmsFile.read(run.path).groups():
        for channel in group.channels():
            other = second_reader[group.name][channel.name].data
            np.testing.assert_array_equal(np.ravel(other), channel.read_data(scaled=False))
    # With the model as the only source of its position, the resistance is the same.
    by_camera = reduce_campaign(simulated, columns=["position=model_x"]).points
    assert list(by_camera.resistance) == approx(
        list(reduce_campaign(simulated).points.resistance), rel=0.02
    )


def test_every_kind_of_ni_channel(simulated, bench):
    kinds = [
        'name = "volts"\nkind = "voltage"\ninput = "cDAQ1Mod2/ai0"\nterminals = "diff"\n'
        "zero = true",
        'name = "strain"\nkind = "strain"\ninput = "cDAQ1Mod1/ai1"\nbridge = "full_i"\n'
        "gauge_factor = 2.1\nnull = true\nshunt = 100000",
        'name = "shaft_angle_port"\nkind = "angular_encoder"\ninput = "cDAQ1Mod3/ctr2"\n'
        'pulses_per_rev = 360\na_terminal = "/cDAQ1Mod3/PFI0"',
    ]
    use_only(
        simulated,
        bench.instruments["ni"],
        extra="".join(f"[[device.channel]]\n{k}\n" for k in kinds),
    )
    run, data, _ = record(simulated, 2, load_after_the_zero(bench))
    expected = {"force_ni": 200, "volts": 1.0, "strain": 4e-4 / 2.1, "shaft_rate_port": 10}
    for name, value in expected.items():
        assert data.signal(name).between(1.4, 1.8).values.mean() == approx(value, rel=0.003), name
    group = TdmsFile.read(run.path)["ni"]
    assert group.properties["rate_hz"] == approx(1612.903)
    assert len(group["force_ni"]) == 3226
    assert group["force_ni"].properties["delay"] == approx(0.0248, abs=1e-4)
    adjusted = json.loads(group.properties["details"])["adjustments"]["force_ni"]
    assert adjusted["ai_bridge_shunt_cal_gain_adjust"] == approx(1 / 0.99)


def test_the_ni_driver_keeps_up_when_each_read_is_slow(simulated, bench, monkeypatch):
    def slow(chassis, task, *arguments):
        if task.channels[0].is_bridge:
            time.sleep(0.2)
        return read(chassis, task, *arguments)

    read = Chassis.read
    monkeypatch.setattr(Chassis, "read", slow)
    use_only(simulated, bench.instruments["ni"])
    run, data, _ = record(simulated, 3)
    assert run.warnings == () and np.isfinite(data.numbers("force_ni")).sum() == 4839


@pytest.mark.parametrize(
    ("fault", "victims"),
    [
        ("unplug", ["ni", "gsv", "ascii"]),
        ("unplug", ["modbus", "ati", "nmea", "plc", "qtm"]),
        ("overflow", ["ni", "gsv", "ati", "qtm"]),
        ("silence", ["gsv", "modbus", "ascii", "nmea", "plc", "qtm"]),
    ],
)
def test_a_failing_device_leaves_a_gap_comes_back_and_stops_no_other(
    simulated, bench, fault, victims
):
    use_only(simulated, *bench.instruments.values())

    def fail(_):
        for name in victims:
            bench.instruments[name].faults.inject(fault, 1.4)

    run, data, seen = record(simulated, 7, load_after_the_zero(bench), (1.5, fail))
    gaps = {event.device.split(".")[0] for event in data.run.events if event.kind == "gap"}
    assert gaps >= set(victims)
    assert run.ending == "complete" and not seen[-1].alarms
    others = {"nmea": ("heading", 0), "plc": ("carriage_speed", 0), "qtm": ("model_y", -0.2)}
    for name in bench.instruments:
        channel, expected = others.get(name, (f"force_{name}", STEADY_LOAD))
        signal = data.signal(channel)
        during, after = signal.between(2.1, 2.7).values, signal.between(6.3, 7).values
        assert len(during) and len(after)
        if name in victims:
            assert np.isnan(during).all(), name
            assert any(f'"{name}' in alarm for progress in seen for alarm in progress.alarms), name
        else:
            assert np.isfinite(during).all(), name
        # For NI, this also shows that the bridge was not nulled again under load.
        assert after.mean() == approx(expected, abs=0.001, rel=0.005), name
    turns = data.signal("shaft_angle").between(0.2, 6.8)
    assert np.diff(turns.values[[0, -1]]) / 2 / np.pi == approx(66, rel=0.02)


@pytest.mark.parametrize("cable", ["tcp", pytest.param("pty", marks=posix_only)])
def test_split_frames_cost_nothing_and_corrupt_ones_never_become_values(simulated, cable):
    with bench_for(simulated, cable=cable) as bench:
        names = ["gsv", "modbus", "ascii", "nmea", "ati"]
        use_only(simulated, *(bench.instruments[name] for name in [*names, "plc", "qtm"]))
        for name in [*names[:-1], "plc", "qtm"]:
            bench.instruments[name].faults.inject("split")

        _, split, _ = record(simulated, 2, load_after_the_zero(bench))
        bench.tank.tow_force = np.zeros_like

        def corrupt(_):
            for name in names:
                bench.instruments[name].faults.inject("corrupt")

        _, data, _ = record(simulated, 3, load_after_the_zero(bench), (1.0, corrupt))
    for name in FORCES:
        assert np.isfinite(split.numbers(name)).all(), name
        values = data.signal(name).between(1.4, 3).values
        assert values[np.isfinite(values)] == approx(STEADY_LOAD, abs=2.5), name
    assert np.isfinite([*split.numbers("carriage_travel"), *split.numbers("model_yaw")]).all()
    # From the first spoiled frame on, every fifth is spoiled, and each leaves a gap in its place.
    missing = np.isnan(data.numbers("force_gsv"))
    assert missing[missing.argmax() :].mean() == approx(0.2, abs=0.02)
    assert len(missing) == approx(750, abs=10)
    assert {e.device for e in data.run.events if e.kind == "rejected"} == set(names)


@posix_only
def test_a_serial_port_that_vanishes_is_opened_again(simulated):
    with bench_for(simulated, cable="pty") as bench:
        wired = [bench.instruments[name] for name in ("gsv", "modbus", "ascii")]
        use_only(simulated, *wired)
        _, data, _ = record(
            simulated, 4.5, (1, lambda _: [i.faults.inject("unplug", 0.8) for i in wired])
        )
    for name in FORCES[:3]:
        assert np.isnan(data.numbers(name)).any()
        assert data.signal(name).between(4, 4.5).values.mean() == approx(0, abs=1)


def test_nmea_over_udp_and_lines_that_come_unasked(simulated, bench):
    instruments = [NmeaSimulator(bench.tank, 1, "udp"), AsciiSimulator(bench.tank, 1, polled=False)]
    for instrument in instruments:
        instrument.start()
    try:
        use_only(simulated, *instruments)
        _, data, _ = record(simulated, 2, load_after_the_zero(bench))
    finally:
        for instrument in instruments:
            instrument.stop()
    assert data.channel("latitude").values == approx(60 + 10 / 60)
    assert data.channel("latitude").clock.rate == approx(5, rel=0.1)
    assert data.signal("force_ascii").between(1.4, 2).values == approx(STEADY_LOAD, abs=2.5)


def test_saturation_raises_an_alarm_on_every_force(simulated, bench):
    names = ["ni", "gsv", "modbus", "ascii", "ati"]
    use_only(simulated, *(bench.instruments[name] for name in names))
    _, data, seen = record(
        simulated,
        2,
        (1, lambda _: [bench.instruments[n].faults.inject("saturate", 0.3) for n in names]),
    )
    overloaded = {
        event.channel for event in data.run.events if event.kind in ("overload", "saturation")
    }
    assert overloaded >= {f"force_{name}" for name in names}
    assert '"force_ni" is overloaded or saturated.' in seen[-1].alarms


def test_a_device_that_is_absent_at_the_start_is_reported_and_joins_later(simulated, bench):
    use_only(simulated, bench.instruments["gsv"], bench.instruments["ni"])
    bench.instruments["ni"].faults.inject("unplug")
    run, data, _ = record(simulated, 3.5, (1, lambda _: bench.instruments["ni"].faults.clear()))
    assert [f.level for f in run.checks if f.subject == "device ni"] == ["fault"]
    assert 1 < data.signal("force_ni").time[0] < 3
    assert np.isfinite(data.numbers("force_gsv")).all()


def test_a_dead_modbus_unit_does_not_silence_its_neighbour(simulated, bench):
    dead = (
        '[[device.channel]]\nname = "other"\ndevice_id = 2\naddress = 7\ntype = "int32"\nunit = "N"'
    )
    use_only(simulated, bench.instruments["modbus"], extra=dead)
    run, data, _ = record(simulated, 2.5)
    assert np.isfinite(data.numbers("force_modbus")).sum() > 50
    assert [f.subject for f in run.checks if f.level == "fault"] == ["other"]


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("ni", "cDAQ1Mod1/ai0", "Dev9/ai0", "`icetank devices` lists them"),
        ("ni", "shunt = 100000", "shunt = 100000\nresistance = 120", "shunt calibration is out of"),
        ("ni", 'kind = "bridge"', 'kind = "brige"', 'Did you mean "bridge"'),
        ("ni", "null = true", "gauge_factor = 2", 'unknown key "gauge_factor"'),
        ("gsv", '"250 Hz"', '"90 kHz"', "refused command 8B"),
        ("gsv", "port = ", "# port = ", "port: this is missing"),
        ("ati", "host = ", "# host = ", "host: this is missing"),
        ("qtm", 'body = "Model"', "", "several bodies. Give `body`: L-frame, Model"),
        ("plc", '127.0.0.1"', '127.0.0.1:502"', "and the port as `port`"),
        ("gsv", "[[device]]", "[device]", "double brackets, as [[device]]"),
        ("qtm", '"Model"', '"Modle"', 'Did you mean "Model"'),
        ("qtm", "body = ", 'forward = "+z"\nbody = ', "must be different axes"),
        ("nmea", "tcp://127.0.0.1:", "tcp://:", "needs a host and a port"),
        ("nmea", '"latitude"\n\n', '"lat"\n\n', "not an NMEA field"),
    ],
)
def test_a_wrong_setting_gets_a_remedy_and_no_file(simulated, bench, cli, name, old, new, message):
    use_only(simulated, bench.instruments[name])
    edit(simulated / "rig.toml", old, new)
    assert message in cli.error("record", simulated, "--seconds", "1")
    assert not list((simulated / "runs").iterdir())


def test_without_ni_daqmx_the_message_says_what_to_install(simulated, bench, cli):
    if not any("not installed" in warning for warning in cli.json("devices")["warnings"]):
        pytest.skip("this computer has NI-DAQmx, or cannot have it")
    use_only(simulated, bench.instruments["ni"])
    edit(simulated / "rig.toml", "server =", "# server =")
    assert "python -m nidaqmx installdriver" in cli.error("record", simulated)


def test_ni_devices_are_listed(bench, cli):
    listing = cli.json("devices", "--server", bench.instruments["ni"].address)
    assert [device["product"] for device in listing["ni"][:3]] == ["NI 9237", "NI 9205", "NI 9401"]
    assert listing["ni"][2]["counters"][0] == "cDAQ1Mod3/ctr0"


def test_the_modbus_simulator_answers_as_pymodbus_servers_do(bench):
    port = int(bench.instruments["modbus"].wire.port.rpartition(":")[2])
    with socket.create_connection(("127.0.0.1", port), timeout=2) as line:
        line.sendall(bytes.fromhex("01 03 00 07 00 02 75 CA"))
        assert line.recv(64)[:3] == bytes.fromhex("01 03 04")
        time.sleep(0.01)
        line.sendall(bytes.fromhex("01 03 00 64 00 01 C5 D5"))
        assert line.recv(64) == bytes.fromhex("01 83 02 C0 F1")
