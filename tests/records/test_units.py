import contextlib
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from icetank.records import IcetankError
from icetank.records.base.units import factor, parse_quantity, si_unit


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


def test_si_unit_is_of_the_same_kind():
    assert [si_unit(u) for u in ("kN", "Ncm", "rpm", "mV/V")] == ["N", "N·m", "1/s", "1"]


@given(st.text("mskNgV/*^-·01239 .%°", max_size=8))
def test_any_unit_text_gives_a_number_or_a_clear_error(unit):
    with contextlib.suppress(IcetankError):
        assert factor(unit, si_unit(unit)) > 0
