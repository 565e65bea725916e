"""Coarse time stamps, the time axes of TDMS files, and receivers that change their ways."""

from functools import reduce
from operator import xor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from nptdms import ChannelObject, TdmsWriter
from pytest import approx
from support import FILES, write

from icetank.records import FileOptions, IcetankError, read_file
from icetank.records.reading.repeated_stamps import spread
from icetank.records.reading.table_edit import EditableTable

START = np.datetime64("2026-02-14T09:00:00", "us")


def codes(data):
    return [warning.code for warning in data.warnings]


@pytest.mark.parametrize(
    ("name", "code"),
    [
        ("graphtec_date_time_us.csv", "time-fraction-added"),
        ("whole_second_stamps.csv", "time-stamps-repeat"),
        ("epoch_header.csv", "time-column-found"),
    ],
)
def test_a_time_that_was_worked_out_gives_a_warning(name, code):
    assert code in codes(read_file(FILES / name))


@pytest.mark.parametrize("more", [(), ("--sample-rate", 20)])
def test_stamps_in_whole_minutes_give_the_mean_of_the_true_times(cli, more):
    options = ("--channel", "tow_force", "--from", 45, "--to", 75)
    (true,) = cli.json("steady", FILES / "true_times.csv", *options)["windows"]
    (found,) = cli.json("steady", FILES / "stamps_to_minutes.csv", *options, *more)["windows"]
    assert found["mean"] == approx(true["mean"]) == approx(54.1, abs=0.05)


@given(
    st.floats(1.2, 60),
    st.floats(0, 1),
    st.sampled_from([np.floor, np.round]),
    st.sampled_from([0, 7.3, 100]),
)
def test_spread_stamps_are_within_about_a_sample_of_the_true_times(rate, start, cut, pause):
    true = start + np.arange(round(20 * rate)) / rate
    true[len(true) // 2 :] += pause
    found = spread(cut(true)).times
    assert found - found[0] == approx(true - true[0], abs=1.5 / rate)


@pytest.mark.parametrize("counts", [(30, 40), (30, 60, 20, 60, 10)])
def test_stamps_that_show_no_steady_rate_ask_for_it(read, counts):
    text = "time,a\n" + "".join(f"2026-02-14 09:0{n},1\n" * c for n, c in enumerate(counts))
    with pytest.raises(IcetankError, match="Give --sample-rate"):
        read(text).signal("a")
    assert read(text, sample_rate=1).signal("a").time[-1] == sum(counts) - 1
    assert "so check it" in read(text, sample_rate=0.1).warnings[0]


@given(st.lists(st.sampled_from([0, 1, 1, 2, 3, 9, 70]), min_size=8, max_size=40))
def test_irregular_stamps_of_which_a_few_repeat_are_never_refused(tmp_path_factory, steps):
    stamps = np.cumsum([0, 1, *(x for step in steps for x in (step, 1))]) / 1000
    path = tmp_path_factory.getbasetemp() / "irregular.csv"
    time = (
        read_file(write(path, "time [s],a\n" + "".join(f"{t},1\n" for t in stamps)))
        .signal("a")
        .time
    )
    assert time == approx(stamps, abs=0.003) and (np.diff(time) >= 0).all()


def test_a_typed_tables_column_of_dates_keeps_its_name(tmp_path):
    path = write(tmp_path / "t.csv", "sheet,poured\nA,2026-02-14 09:00\nB,2026-02-15 09:00\n")
    EditableTable(path, {}).save()
    assert path.read_text(encoding="utf-8").startswith("sheet,poured\n")


def test_dates_times_and_milliseconds_are_found_in_any_language(read):
    times = 86_398.3 + np.arange(40) / 10
    stamps = np.datetime64("2026-02-14", "ms") + (times * 1e3).round().astype("m8[ms]")
    rows = (f"{t[8:10]}.02.2026;{t[11:19]};{int(t[20:])};2" for t in stamps.astype(str))
    data = read("\n".join(["Päivä;Kello;Osa;Voima [N]", *rows]))
    assert data.signal("Voima").time == approx(times - times[0])


@pytest.mark.parametrize(
    ("header", "cell"), [("delay [ms]", "{n}"), ("gauge", "7{n}"), ("Ms [Nm]", "{n}")]
)
def test_a_channel_next_to_the_stamps_is_not_taken_for_their_fractions(read, header, cell):
    rows = "".join(f"09:00:0{s},{cell.format(n=n)}\n" for s in range(5) for n in range(4))
    assert "time-fraction-added" not in codes(read(f"time,{header}\n{rows}"))


def tdms(path, *segments):
    with TdmsWriter(path) as writer:
        for count, properties in segments:
            writer.write_segment([ChannelObject("g", "a", np.full(count, 4.0), properties)])
    return path


def at(seconds, step=0.1):
    return {
        "wf_start_time": START + np.timedelta64(round(seconds * 1e6), "us"),
        "wf_increment": step,
    }


def test_a_tdms_axis_in_milliseconds_is_converted_and_one_in_hertz_is_no_time(tmp_path):
    assert read_file(FILES / "tdms_x_in_ms.tdms").channel("Fx").clock.rate == approx(10)
    path = tdms(tmp_path / "a.tdms", (3, {"wf_increment": 2.0, "wf_xunit_string": "Hz"}))
    assert codes(data := read_file(path)) == ["axis-not-time"] and data.channel("a").clock is None
    assert read_file(path, (), FileOptions(sample_rate=2)).signal("a").time[-1] == 1


def test_a_pause_between_tdms_segments_is_a_gap(cli):
    time = read_file(FILES / "tdms_paused.tdms").signal("Fx").time
    assert time == approx(np.r_[0:100, 150:300] / 10)
    result = cli.json("steady", FILES / "tdms_paused.tdms", "--channel", "Fx")
    assert "from 10 to 15 s" in result["warnings"][0]


@pytest.mark.parametrize(
    ("segments", "times", "warned"),
    [
        ([(2, at(0)), (2, at(0.2)), (1, {})], [0, 0.1, 0.2, 0.3, 0.4], []),
        ([(2, at(0)), (2, at(0))], [0, 0.1, 0.2, 0.3], []),
        ([(2, at(0)), (2, {"wf_increment": 0.5})], [0, 0.1, 0.2, 0.7], ["sample-rate-changes"]),
        ([(2, at(0)), (2, {"wf_start_offset": 3.0})], [0, 0.1, 3, 3.1], ["recording-paused"]),
        ([(2, at(9)), (2, at(2))], [0, 0.1, 0.2, 0.3], ["time-runs-backwards"]),
        ([(2, at(0, 1e-3)), (1, at(0.001, 1e-3)), (1, at(0.004, 1e-3))], [0, 1e-3, 2e-3, 3e-3], []),
        ([(2, {"wf_increment": 1.0}), (0, {"wf_increment": 0.5})], [0, 0.5], []),
    ],
)
def test_each_tdms_segment_may_restate_the_start_or_the_step(tmp_path, segments, times, warned):
    data = read_file(tdms(tmp_path / "a.tdms", *segments))
    assert data.signal("a").time == approx(times) and codes(data) == warned


def test_a_reciprocal_scale_is_applied_and_an_unknown_or_changing_one_is_refused(tmp_path):
    assert read_file(FILES / "tdms_reciprocal.tdms").numbers("rate") == approx(10)
    linear = {"Scale_Type": "Linear", "Linear_Slope": 2.0, "Linear_Y_Intercept": 2.0}
    chain = {f"NI_Scale[0]_{key}": value for key, value in linear.items()}
    chain |= {"NI_Scale[1]_Scale_Type": "Reciprocal", "NI_Scale[1]_Reciprocal_Input_Source": 0}
    assert read_file(tdms(tmp_path / "a.tdms", (1, chain))).numbers("a") == approx([0.1])
    for segments in (
        [(1, {"NI_Scale[0]_Scale_Type": "Cubic"})],
        [(1, chain), (1, {"NI_Scale[0]_Linear_Slope": 3.0})],
    ):
        with pytest.raises(IcetankError, match="with its scale applied"):
            read_file(tdms(tmp_path / "a.tdms", *segments)).numbers("a")


@pytest.mark.parametrize(
    ("name", "fixes", "distance"),
    [
        ("nmea_clock_steps_back.log", 33, 82),
        ("nmea_talker_switch.log", 61, 154),
        ("nmea_numeric_talker.log", 21, 51),
        ("nmea_gns.log", 21, 51),
    ],
)
def test_no_fix_is_dropped(cli, name, fixes, distance):
    assert read_file(FILES / name).signal("latitude").time == approx(np.arange(fixes))
    assert cli.json("trial", "track", FILES / name)["distance"] == approx(distance, abs=0.6)


def test_a_stop_is_followed_through_a_change_of_talker(cli):
    found = cli.json("trial", "stop", FILES / "nmea_stop_talker_switch.log", "--mass", "870 t")
    assert found["distance"] == approx(60, abs=1)


@pytest.mark.parametrize(
    ("name", "channel", "key", "value"),
    [
        ("nmea_hdg.log", "heading", "mean", 0),
        ("nmea_heading_north.log", "heading", "mean", 0),
        ("nmea_before_fix.log", "latitude", "rate_hz", 1),
    ],
)
def test_a_logs_summary_is_right(cli, name, channel, key, value):
    (found,) = (c for c in cli.json("inspect", FILES / name)["channels"] if c["name"] == channel)
    assert found[key] == approx(value, abs=1e-6)


def test_the_steady_mean_of_a_heading_about_north_is_north(cli):
    found = cli.json("steady", FILES / "nmea_heading_north.log", "--channel", "heading", "--to", 20)
    assert found["windows"][0]["mean"] == approx(0, abs=1e-9)


def log_of(tmp_path, bodies):
    lines = (f"${body}*{reduce(xor, body.encode()):02X}\n" for body in bodies)
    return write(tmp_path / "a.log", "".join(lines))


def gns(second, talker="GN", mode="AN"):
    return f"{talker}GNS,0900{second:05.2f},60{second / 100:07.4f},N,02500.0,E,{mode},9,1,5,17,,"


def test_two_receivers_that_speak_at_once_are_not_merged(tmp_path):
    bodies = [gns(n + late, talker) for n in range(9) for late, talker in ((0, "GP"), (0.5, "GN"))]
    data = read_file(log_of(tmp_path, bodies))
    assert len(data.channel("latitude").values) == 9 and codes(data) == ["several-receivers"]


def test_a_gns_fix_needs_one_system_that_measures(tmp_path):
    data = read_file(
        log_of(tmp_path, [gns(n, mode=m) for n, m in enumerate(["NA", "NN", "EN", "RN"])])
    )
    assert list(np.isfinite(data.channel("latitude").values)) == [True, False, False, True]


def test_a_second_compass_that_takes_over_is_pointed_out(tmp_path):
    bodies = [b for n in range(12) for b in (gns(n), f"{'HE' if n < 8 else 'IN'}HDT,5.0,T")]
    assert codes(read_file(log_of(tmp_path, bodies))) == ["source-not-used"]


def test_a_compass_without_variation_gives_no_true_heading_and_a_gyro_comes_first(tmp_path):
    def read(*sentences, columns=()):
        bodies = [body for n in range(3) for body in (gns(n), *sentences)]
        return read_file(log_of(tmp_path, bodies), columns)

    data = read("HCHDG,100.0,2.0,W,,")
    assert data.find("heading") is None and "heading=magnetic_heading" in data.warnings[0]
    assert (
        read("HCHDM,98.0,M", columns=["heading=magnetic_heading"]).channel("heading").values[0]
        == 98
    )
    assert read("HCHDG,100.0,2.0,W,7.0,W").channel("heading").values[0] == 91
    assert read("HCHDG,100.0,2.0,W,7.0,W", "HEHDT,90.0,T").channel("heading").values[0] == 90


def test_a_log_that_repeats_itself_is_not_taken_for_a_clock_that_was_set(tmp_path):
    data = read_file(log_of(tmp_path, map(gns, [*range(10), *range(5, 12)])))
    assert codes(data) == ["time-runs-backwards"] and len(data.channel("latitude").values) == 12


ROWS = "Fx;Fy\nN;N\n" + "100,5;0,5\n" * 30


@pytest.mark.parametrize("text", ["1 200 Hz", "1'200 Hz", "1\u00a0200 Hz", "1,2 kHz"])
def test_a_stated_rate_may_have_a_mark_for_thousands(read, text):
    assert read(f"Sampling rate;{text}\n{ROWS}").channel("Fx").clock.rate == approx(1200)


@pytest.mark.parametrize("text", ["1.200 Hz", "1,200 Hz"])
def test_both_meanings_of_an_ambiguous_rate_are_offered(read, text):
    with pytest.raises(IcetankError, match=r"--sample-rate 1200 if .* --sample-rate 1\.2 if"):
        read(f"Sampling rate;{text}\n{ROWS}").signal("Fx")


def test_the_unit_of_a_stated_rate_may_be_another_attribute(tmp_path):
    import h5py

    with h5py.File(path := tmp_path / "a.h5", "w") as file:
        file["force"] = np.arange(30.0)
        file["force"].attrs.update(units="N", sample_rate=2, sample_rate_units="kHz")
    assert read_file(path).channel("force").clock.rate == approx(2000)


@pytest.mark.parametrize("header", ["Time", "Time [mm:ss]"])
def test_minutes_and_seconds_go_on_after_a_full_hour(read, header):
    stamps = ["59:58.5", "59:59.0", "59:59.5", "00:00.0", "00:00.5"]
    data = read(f"{header},Fx [N]\n" + "".join(f"{stamp},1\n" for stamp in stamps))
    assert data.signal("Fx").time == approx(np.arange(5) / 2)


@pytest.mark.parametrize("options", [[], ["--sample-rate", "20"]])
def test_an_export_has_the_times_that_were_worked_out(cli, tmp_path, options):
    cli("export", FILES / "whole_second_stamps.csv", path := tmp_path / "out.csv", *options)
    data = read_file(path)
    assert "time-stamps-repeat" not in codes(data)
    assert data.channels[-1].clock.rate == approx(20 if options else 10)


def test_a_command_that_fails_still_says_where_its_times_came_from(cli, tmp_path):
    rows = "".join(f"{n % 7},{n * n}\n" for n in range(300))
    path = write(tmp_path / "a.csv", f"Sampling rate,1 Hz\ntow_force [N],position [m]\n{rows}")
    assert "sample rate of 1 Hz was taken from" in cli.error(
        "steady", path, "--channel", "tow_force"
    )


@pytest.mark.parametrize(("lost_fixes", "seconds"), [(0, 39), (18, 57)], ids=["clock set", "gap"])
def test_a_step_forward_of_a_receivers_clock_is_told_from_a_gap(read, lost_fixes, seconds):
    lines = ""
    for fix in range(40):
        time, way = (fix, fix) if fix < 20 else (fix + 18, fix + lost_fixes)
        lines += f"$GPRMC,1200{time:02},A,60{10 + way / 600:08.5f},N,02500.0,E,6.0,0.0,140326,,,A\n"
    data = read(lines)
    assert data.signal("latitude").time[-1] == approx(seconds)
    assert ("receiver-clock-set" in codes(data)) == (not lost_fixes)
