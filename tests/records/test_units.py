import contextlib
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from icetank.records import IcetankError
from icetank.records.base.number_patterns import PLAIN_NUMBER, POINT_NUMBER, plain_float
from icetank.records.base.units import factor, parse_labelled, parse_quantity, parse_typed, si_unit
from icetank.records.base.utc import iso_datetime, utc_seconds


@pytest.mark.parametrize(
    ("text", "target", "expected"),
    [
        ("179 mm", "m", 0.179),
        ("3kn", "m/s", 3 * 1852 / 3600),
        ("3 kN", "N", 3000),
        ("3 KN", "N", 3000),
        ("3 KN", "m/s", 3 * 1852 / 3600),
        ("600 rpm", "1/s", 10),
        ("10 1/s", "Hz", 10),
        (f"{2 * math.pi} rad/s", "1/s", 1),
        ("4 kgf/cm²", "Pa", 392266),
        ("50 kgf·cm", "N·m", 4.903325),
        ("2 Nm", "N·m", 2),
        ("2 N m", "N·m", 2),
        ("1800 PS", "W", 1323897.75),
        ("2 mV/V", "V/V", 0.002),
        ("100 µm/m", "1", 1e-4),
        ("1.025 t/m3", "kg/m3", 1025),
        ("5 m s-1", "m/s", 5),
        ("2 MM/S", "m/s", 0.002),
        ("30°", "rad", math.pi / 6),
        ("−1.5e3", "N", -1500),
    ],
)
def test_quantities_convert_to_their_defined_values(text, target, expected):
    assert parse_quantity(text, target) == approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    "text", ["3 kn", "3 kg", "3 mn", "1,5 N", "nan", "1e999", "N", "3 furlong", True]
)
def test_what_is_not_a_force_is_refused(text):
    with pytest.raises(IcetankError):
        parse_quantity(text, "N")


def test_an_unknown_unit_gets_a_suggestion():
    with pytest.raises(IcetankError, match='Did you mean "kPa"'):
        factor("kPas", "Pa")


def test_an_error_in_an_option_or_a_box_starts_with_its_label():
    assert parse_labelled("0,5 mm", "m", "The beam", positive=True, parse=parse_typed) == 0.0005
    with pytest.raises(IcetankError, match=r"^--length must be more than zero"):
        parse_labelled("0", "m", "--length", positive=True)
    with pytest.raises(IcetankError, match=r'^--length: the unit "N" cannot'):
        parse_labelled("1 N", "m", "--length", positive=False)


@given(st.text("01.+-eE", max_size=6))
def test_the_pattern_of_a_number_accepts_what_python_accepts(text):
    try:
        value = float(text)
    except ValueError:
        assert not POINT_NUMBER.fullmatch(text)
    else:
        fortran = text.replace(".", ",").replace("E", "D")
        assert POINT_NUMBER.fullmatch(text) and PLAIN_NUMBER.fullmatch(fortran)
        assert plain_float(fortran) == value


def test_an_iso_time_with_no_zone_is_utc_and_a_date_alone_is_not_a_time():
    texts = ("1970-01-02T00:00:01", "1970-01-02T02:00:01+02:00")
    assert [utc_seconds(iso_datetime(text)) for text in texts] == [86401, 86401]
    assert iso_datetime("1970-01-02") is None and iso_datetime("1970-13-02 10:00") is None


def test_si_unit_has_the_same_dimension():
    assert [si_unit(u) for u in ("kN", "Ncm", "rpm", "mV/V")] == ["N", "N·m", "1/s", "1"]


@given(st.text("mskNgV/*^-·01239 .%°", max_size=8))
def test_any_unit_text_gives_a_number_or_a_clear_error(unit):
    with contextlib.suppress(IcetankError):
        assert factor(unit, si_unit(unit)) > 0
