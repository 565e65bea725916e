from datetime import UTC, datetime
from functools import reduce
from operator import xor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from icetank.records.base.errors import IcetankError
from icetank.records.formats.nmea_log import is_nmea, parse_logs, read_log, read_nmea


def sentence(body):
    return f"${body}*{reduce(xor, body.encode()):02X}"


def gga(clock, place="6010.5000,N,02430.0000,E", quality=1):
    return sentence(f"GPGGA,{clock},{place},{quality},08,0.9,5.0,M,18.0,M,,")


def log_of(tmp_path, *lines, name="a.log"):
    (tmp_path / name).write_text("\r\n".join(lines) + "\r\n", encoding="ascii")
    return tmp_path / name


@pytest.mark.parametrize(
    ("name", "first", "speed"),
    [
        ("gpsd/bundg_zeus_9.log", (52.8501567, 5.3136200), 5.689),
        ("gpsd/saab-r4.log", (50.2131800, -8.1146600), None),
        ("nbp1406/NBP1406_s330-2014-08-01", (-22.0018483, -17.9393239), 9.452),
    ],
)
def test_real_logs_give_the_published_fixes(public_data, name, first, speed):
    assert is_nmea((public_data / name).read_bytes()[:4096])
    data = read_nmea(public_data / name)
    assert [data.channel(n).values[0] for n in ("latitude", "longitude")] == approx(first, abs=1e-7)
    assert speed is None or data.channel("speed").values.mean() == approx(speed, abs=5e-4)


def test_a_table_of_prices_is_not_nmea():
    assert not is_nmea(b"time [s],cost\n0,$12\n1,$13\n")


def test_time_continues_over_midnight_and_a_late_date_applies_to_the_whole_log(tmp_path):
    dated = sentence("GPRMC,000001,A,6010.5,N,02430.0,E,1.0,0.0,010127,,")
    log = read_log([log_of(tmp_path, gga("235958"), gga("235959"), gga("000000"), dated)])
    data = log.dataset(tmp_path, log.start)
    assert log.start == datetime(2026, 12, 31, 23, 59, 58, tzinfo=UTC).timestamp()
    assert data.times(data.channel("latitude")).tolist() == [0, 1, 2, 3]


def test_without_a_fix_the_position_and_the_speed_are_missing(tmp_path):
    vtg, zeros = sentence("GPVTG,10.0,T,,M,5.0,N,9.3,K"), "0000.0000,N,00000.0000,E"
    lines = [gga("120000"), vtg, gga("120001", zeros, 0), vtg, gga("120002", zeros), vtg]
    data = read_nmea(log_of(tmp_path, *lines, gga("120003", ",,,", 0), gga("120004"), vtg))
    assert data.channel("latitude").values == approx([60.175, *[np.nan] * 3, 60.175], nan_ok=True)
    assert data.channel("speed").values == approx([5, np.nan, np.nan, 5], nan_ok=True)


def test_a_bad_checksum_is_counted_and_a_talker_with_none_is_read(tmp_path):
    spoilt = gga("120001").replace("6010", "6110")
    data = read_nmea(log_of(tmp_path, gga("120000"), "$HEHDT,8.5,T", spoilt, "$HEHDT,9"))
    assert data.channel("latitude").values.tolist() == [60.175]
    assert data.channel("heading").values.tolist() == [8.5]
    assert "1 sentence(s) with a bad checksum" in data.warnings[0]
    assert "1 cut or garbled" in data.warnings[1]
    assert [w.code for w in data.warnings] == ["bad-checksum", "garbled-sentence", "no-checksum"]


def test_a_gyros_own_file_is_put_on_utc_by_the_receivers(tmp_path):
    gps = [f"2026-03-01T14:00:0{n}.5Z {gga(f'12000{n}')}" for n in range(3)]
    gyro = log_of(tmp_path, "2026-03-01T14:00:01.75Z $HEHDT,8.5,T", name="gyro.log")
    data = read_nmea(log_of(tmp_path, *gps), gyro)
    assert data.times(data.channel("heading")) == approx([1.25])
    with pytest.raises(IcetankError, match="cannot be joined"):
        read_nmea(log_of(tmp_path, gga("120000")), gyro)


def test_fast_headings_are_spread_between_the_fixes(tmp_path):
    lines = [x for n in range(2) for x in (gga(f"12000{n}"), "$HEHDT,1,T", "$HEHDT,2,T")]
    data = read_nmea(log_of(tmp_path, *lines))
    assert data.times(data.channel("heading")) == approx([0, 0.5, 1, 1.5])


@given(st.integers(0, 340), st.binary(min_size=1, max_size=1), st.integers(0, 345))
def test_a_damaged_log_never_gives_a_wrong_position(place, byte, cut):
    whole = "\n".join(gga(f"12000{n}") for n in range(5)).encode()
    log = parse_logs({"a": (whole[:place] + byte + whole[place + 1 :])[: cut + 140]})
    found = [rows[1] for source, rows in log.series.items() if source.field == "latitude"]
    assert set(np.concatenate([[], *found])) <= {60.175}
