"""Decoders on bytes. The literal frames are those that the makers' own libraries produce."""

import math
import struct
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from icetank.acquisition.drivers import gsv8_protocol as gsv
from icetank.acquisition.drivers.ascii import AsciiChannel, AsciiOptions, parse_line
from icetank.acquisition.drivers.lines import LineSplitter
from icetank.acquisition.drivers.modbus import ModbusChannel
from icetank.acquisition.drivers.netft import RdtDecoder, error_bits, request
from icetank.acquisition.drivers.netft_page import settings_in
from icetank.acquisition.drivers.nmea_protocol import FieldSource, NmeaDecoder, Source

cuts = st.lists(st.integers(0, 400), max_size=12)


def in_pieces(decoder, data, cuts):
    edges = [0, *sorted(cuts), len(data) + 400]
    return [item for a, b in pairwise(edges) for item in decoder.feed(data[a:b])]


def test_gsv_requests_are_the_makers():
    assert gsv.request(gsv.STOP) == bytes.fromhex("AA 90 23 85")
    assert gsv.request(gsv.WRITE_RATE, struct.pack(">f", 1000)) == bytes.fromhex("AA948B447A000085")


@given(cuts)
def test_gsv_replies_and_measurements_decode_however_they_are_split(cuts):
    data = bytes.fromhex("AA5400447A000085 AA11B03F800000C020000085 AA500085 AA10B13F80000085")
    assert in_pieces(gsv.GsvDecoder(), data, cuts) == [
        gsv.Reply(0, struct.pack(">f", 1000)),
        gsv.Measurement((1.0, -2.5), overload=False),
        gsv.Reply(0, b""),
        gsv.Measurement((1.0,), overload=True),
    ]


@given(st.lists(st.sampled_from([0xAA, 0x85, 0x11, 0xB0, 0x41]), min_size=8, max_size=8), cuts)
def test_gsv_framing_bytes_inside_a_float_are_data(payload, cuts):
    frames = in_pieces(gsv.GsvDecoder(2), bytes([0xAA, 0x11, 0xB0, *payload, 0x85]) * 5, cuts)
    assert [frame.values for frame in frames] == [struct.unpack(">2f", bytes(payload))] * 5


@given(st.integers(12, 47), cuts)
def test_a_gsv_frame_that_lost_a_byte_is_skipped_alone(lost, cuts):
    data = b"".join(b"\xaa\x11\xb0" + struct.pack(">2f", n, -n) + b"\x85" for n in range(6))
    frames = in_pieces(gsv.GsvDecoder(2), data[:lost] + data[lost + 1 :], cuts)
    assert [frame.values[0] for frame in frames] == [n for n in range(6) if n != lost // 12]
    assert sum(frame.skipped for frame in frames) == 11


@given(st.binary(max_size=300), cuts)
def test_noise_decodes_the_same_however_it_is_split(noise, cuts):
    for decoder in (gsv.GsvDecoder, NmeaDecoder):
        assert repr(in_pieces(decoder(), noise, cuts)) == repr(decoder().feed(noise))


def test_rdt_losses_are_counted_across_the_counters_wrap():
    assert request(2) == bytes.fromhex("12 34 00 02 00 00 00 00")
    decoder = RdtDecoder(100)
    sequence = [2**32 - 1, 0, 3, 3, 2**30, 4]
    datagrams = [struct.pack(">III6i", n, 0, 0, -1, 2, 3, 4, 5, 6) for n in sequence]
    records = [record for datagram in [*datagrams, b"short"] for record in decoder.feed(datagram)]
    assert [record.lost for record in records] == [0, 0, 2, 0]
    assert (records[0].counts, decoder.rejected) == ((-1, 2, 3, 4, 5, 6), 3)


@pytest.mark.parametrize(
    ("keys", "registers", "status", "expected"),
    [
        ({"type": "int32"}, [0x0000, 0x0FA0], 0, 4000),
        ({"type": "int32", "word_order": "little", "scale": 0.5}, [0xFFFE, 0xFFFF], 0, -1),
        ({"type": "float32"}, [0xC020, 0], 0, -2.5),
        ({"type": "uint16", "negative_mask": 0x80}, [0xFFFF], 0x80, -65535),
        ({"type": "float64"}, [0xC004, 0, 0, 0], 0, -2.5),
        ({"type": "int64", "word_order": "little"}, [0, 0, 1, 0], 0, 2**32),
        ({"type": "int16", "invalid_mask": 3}, [5], 2, math.nan),
    ],
)
def test_modbus_registers_follow_the_map(keys, registers, status, expected):
    channel = ModbusChannel(unit="N", address=7, **keys)
    assert channel.value(registers, status) == approx(expected, nan_ok=True)


@given(cuts)
def test_only_complete_lines_are_returned(cuts):
    lines = LineSplitter(b"\r\n", synchronised=False)
    assert in_pieces(lines, b"3.4\r\n123.4\r\n567.8\r\n90", cuts) == [b"123.4", b"567.8"]


def test_a_line_that_is_too_long_is_dropped_completely():
    lines = LineSplitter(b"\n", synchronised=True)
    assert lines.feed(b"1" * 5000) + lines.feed(b"23\n45\n") == [b"45"]
    assert lines.dropped == 1


@pytest.mark.parametrize(
    ("line", "options", "channel", "expected"),
    [
        (b"-  12.5 N\r", {}, {}, [-12.5]),
        (b"10 lbF", {}, {"unit_column": 2}, [44.482216]),
        (b"7;1,5e1", {"separator": ";", "decimal": ","}, {"column": 2}, [15.0]),
        (b"1.234", {"decimal": ","}, {}, None),
        (b"10 rpm", {}, {"unit_column": 2}, None),
        (b"*10", {}, {}, None),
        (b"!04", {}, {}, None),
        (b"nan", {}, {}, None),
        (b"1 2 3", {"columns": 2}, {}, None),
        (b"ST,GS,+0012.34kg", {"separator": ","}, {"column": 3}, [12.34 * 9.80665]),
        (b"ST,NT,-  10.0 lb", {"separator": ","}, {"column": 3}, [-44.482216]),
        (b"1.5kN 7", {}, {}, [1500]),
        (b"1.5kN", {}, {"unit_column": 1}, [1500]),
        (b"1.5mm", {}, {}, None),
        (b"1N5", {}, {}, None),
    ],
)
def test_ascii_lines(line, options, channel, expected):
    options = AsciiOptions(port="COM1", rate=1, **options)
    parsed = parse_line(line, options, [AsciiChannel(unit="N", **channel)])
    assert (parsed and parsed.values) == approx(expected)


@pytest.mark.parametrize("line", [b"ST,GS,OL", b"OL,GS,+9999.99kg", b"US,GS,  -OL", b"OL"])
def test_an_indicators_overload_is_one_with_or_without_a_value(line):
    options = AsciiOptions(port="COM1", rate=1, separator=",")
    assert parse_line(line, options, [AsciiChannel(unit="N", column=3)]).overload


@pytest.mark.parametrize(
    ("line", "other"),
    [(b"12.3 kg", "kg"), (b"12.3 lbf", "lbf"), (b"12.3 N", None), (b"12.3 ST", None)],
)
def test_another_unit_in_the_next_cell_is_noticed(line, other):
    parsed = parse_line(line, AsciiOptions(port="COM1", rate=1), [AsciiChannel(unit="N")])
    assert parsed.values == [12.3] and (parsed.other_unit and parsed.other_unit[1]) == other


def test_nmea_invalid_fields_are_missing_and_never_zero():
    decoder = NmeaDecoder()
    text = b"$GPRMC,120000.00,V,0000.00,N,00000.00,E,0.0,,010126,,,N\r\n$HEROT,-12.0,V\r\n"
    no_fix, turn = decoder.feed(text + b"$ERRSA,5.0,A,,V\r\n")[:2]
    assert no_fix.fields["utc"] == 43200
    assert all(math.isnan(no_fix.fields[key]) for key in ("latitude", "longitude", "speed"))
    assert math.isnan(turn.fields["rate_of_turn"])


def test_nmea_bad_and_dropped_checksums_are_counted_and_skipped():
    decoder = NmeaDecoder()
    sentences = decoder.feed(b"$HEHDT,83.1,T*15\r\n$HEHDT,88.1,T*15\r\n$HEHDT,8\r\n")
    assert [sentence.fields for sentence in sentences] == [{"heading": 83.1}]
    assert decoder.rejected == 2


def test_a_real_receivers_log_gives_gpsds_fixes(public_data):
    sentences = NmeaDecoder().feed((public_data / "gpsd" / "bundg_zeus_9.log").read_bytes())
    fixes = [(s.fields["latitude"], s.fields["longitude"]) for s in sentences if s.kind == "GGA"]
    speeds = [s.fields["speed"] for s in sentences if s.kind == "VTG"]
    assert fixes[0] == approx((52.8501567, 5.3136200), abs=1e-7)
    assert sum(speeds) / len(speeds) == approx(5.689, abs=1e-3)


def test_a_speed_logs_vbw_gives_each_speed_that_it_marks_valid():
    both, water = NmeaDecoder().feed(b"$VDVBW,5.1,-0.2,A,5.3,0.1,A\r\n$VDVBW,-1.5,,A,9.9,9.9,V\r\n")
    names = ("water_speed", "water_sway", "bottom_speed", "bottom_sway")
    assert [both.fields[name] for name in names] == [5.1, -0.2, 5.3, 0.1]
    assert [water.fields[name] for name in names] == approx([-1.5, *[math.nan] * 3], nan_ok=True)


@pytest.mark.parametrize(
    ("sentence", "field", "measured", "not_measured"),
    [
        ("GPGGA,120000,6010.0,N,02450.0,E,{},9,0.8,5.0,M,18.0,M,,", "latitude", "1245", "0678"),
        ("GPRMC,120000,A,6010.0,N,02450.0,E,5.0,0.0,010126,,,{}", "speed", "ADR", "NEMS"),
        ("GPVTG,0.0,T,,M,5.0,N,9.3,K,{}", "speed", "AD", "NEMS"),
        ("HETHS,83.1,{}", "heading", "A", "VEMS"),
    ],
)
def test_estimated_typed_and_simulated_nmea_values_are_missing(
    sentence, field, measured, not_measured
):
    for mode in measured + not_measured:
        (decoded,) = NmeaDecoder().feed(f"${sentence.format(mode)}\r\n".encode("ascii"))
        assert math.isnan(decoded.fields[field]) == (mode in not_measured), mode


def test_only_a_present_value_counts_as_a_gsv_input():
    maximum_of_1, raw_of_2, force_of_2 = 0x000101, 0x100002, 0x020002
    assert gsv.places_of_inputs([maximum_of_1, raw_of_2, force_of_2, 5]) == {2: 2, 5: 3}


@pytest.mark.parametrize(
    ("status", "doubtful"),
    [(0, False), (0x80010000, False), (0x80020000, True), (0x80030000, True), (0x80000000, True)],
)
def test_a_latched_threshold_is_no_error_of_a_net_ft(status, doubtful):
    assert bool(error_bits(status)) == doubtful


@pytest.mark.parametrize(
    ("force", "newtons", "torque", "newton_metres"),
    [
        ("N", 1, "Nm", 1),
        ("kN", 1000, "N-mm", 0.001),
        ("lbf", 4.448222, "lbf-in", 0.1129848),
        ("klbf", 4448.222, "lbf-ft", 1.355818),
        ("kgf", 9.80665, "kg-cm", 0.0980665),
        ("kg", 9.80665, "kNm", 1000),
    ],
)
@pytest.mark.parametrize("tag", ["comrdtrate", "commrdtrate"])
def test_a_net_fts_page_gives_its_rate_and_its_counts(tag, force, newtons, torque, newton_metres):
    page = (
        f"<netft><cfgcpf>100</cfgcpf><cfgcpt>8</cfgcpt><scfgfu>{force}</scfgfu>"
        f"<scfgtu>{torque}</scfgtu><{tag}>7000</{tag}></netft>"
    )
    counts = {"counts_per_newton": 100 / newtons, "counts_per_newton_metre": 8 / newton_metres}
    assert settings_in(page.encode("ascii")) == approx({"rate": 7000} | counts, rel=1e-6)


def test_a_net_fts_unknown_unit_gives_no_counts():
    assert settings_in(b"<netft><cfgcpf>100</cfgcpf><scfgfu>Nm</scfgfu></netft>") == {}


def readings_of(field, rounds):
    """The readings and the changes of source, for one round of sentences a second."""
    source, decoder = FieldSource(field, Source(None, None, None), rate=1), NmeaDecoder()
    readings, changes = [], []
    for second, text in enumerate(rounds):
        for line in text.split():
            for sentence in decoder.feed(f"{line}\r\n".encode("ascii")):
                source.add(sentence, second)
            readings += source.take(second)
            changes += filter(None, [source.take_change()])
    return [reading for reading in readings if math.isfinite(reading[1])], changes


@pytest.mark.parametrize("log", ["$VDVHW,,T,,M,5.0,N,,K", "$VDVHW,77.0,T,,M,5.0,N,,K"])
def test_a_speed_log_never_hides_the_gyro(log):
    readings, _ = readings_of("heading", [f"{log} $HEHDT,83.1,T"] * 3)
    assert readings == [(0, 83.1), (1, 83.1), (2, 83.1)]


def test_a_lesser_sentence_is_used_whole_if_there_is_no_better_one():
    readings, _ = readings_of("heading", ["$VDVHW,77.0,T,,M,5.0,N,,K"] * 4)
    assert readings == [(second, 77.0) for second in range(4)]


def test_two_compasses_are_never_mixed():
    rounds = ["$HEHDT,83.1,T $HCHDT,90.0,T"] * 2 + ["$HCHDT,90.0,T"] * 9
    assert readings_of("heading", rounds) == ([(0, 83.1), (1, 83.1)], [])


def test_a_receiver_that_changes_its_talker_is_followed_with_a_warning():
    rounds = ["$GPVTG,0.0,T,,M,5.0,N,9.3,K,A"] * 2 + ["$GNVTG,0.0,T,,M,6.0,N,11.1,K,A"] * 5
    readings, changes = readings_of("speed", rounds)
    assert readings[-1] == (6, 6.0) and len(changes) == 1
