"""A formula's grammar, its units and its values."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from icetank.records.base.dimensions import Dimension, dimension_of, size_of
from icetank.records.base.errors import IcetankError
from icetank.records.base.formula_syntax import FormulaError, parse_formula
from icetank.records.dataset import Channel, Clock
from icetank.records.reading.derived import derive
from icetank.records.schema.rig import DerivedChannel

CLOCK = Clock(step=0.1)
CHANNELS = [
    Channel(name, unit, np.full(9, value), CLOCK)
    for name, value, unit in (
        ("fx", 3.0, "N"),
        ("fy", 0.004, "kN"),
        ("torque", 2.0, "N·m"),
        ("shaft_rate", 600.0, "rpm"),
        ("shaft_rate_port", 20 * math.pi, "rad/s"),
        ("omega", 180.0, "deg/s"),
        ("rudder", 60.0, "deg"),
        ("h", 40.0, "mm"),
        ("n", 2.0, "1"),
        ("Fx port", 5.0, "kgf"),
        ("volts", 24000.0, "mV"),
        ("amps", 2.0, "A"),
        ("力", 7.0, "N"),
    )
]


def derived(formula, **keys):
    parse_formula(formula)
    return derive(DerivedChannel(**{"name": "result", "formula": formula} | keys), CHANNELS)


@pytest.mark.parametrize(
    ("formula", "value", "unit"),
    [
        ("fx + fy", 7, "N"),
        ("2 * pi * shaft_rate * torque", 40 * math.pi, "W"),
        ("2 * pi * shaft_rate_port * torque", 40 * math.pi, "W"),
        ("omega * torque", 2 * math.pi, "W"),
        ("volts * amps", 48, "W"),
        ("hypot(fx, fy)", 5, "N"),
        ("fx * cos(rudder) - fy * sin(30°)", -0.5, "N"),
        ("atan2(fy, fx)", math.atan2(4, 3), "rad"),
        ("0,35 m * fx", 1.05, "N·m"),
        ("350mm*fx", 1.05, "N·m"),
        ("fx - 2 kg * 9.81 m/s^2", -16.62, "N"),
        ("fx − 2 [kg] × gravity", -16.62, "N"),
        ("fx / (2 m * h)", 37.5, "Pa"),
        ("fx / h", 75, "N/m"),
        ("1.5 m/s / sqrt(gravity * h)", 1.5 / math.sqrt(0.3924), "1"),
        ("(h / 10 mm)^1.5", 8, "1"),
        ("-n^2 + 2^n^3 - 8 / n / 2", -4 + 256 - 2, "1"),
        ("n ** -1 * 50 %", 0.25, "1"),
        ("shaft_rate - 4 1/s", 6, "1/s"),
        ("max(fx - 5 N, 0)", 0, "N"),
        ("min(fx; fy)", 3, "N"),
        ('"Fx port" + FX + 力', 5 * 9.80665 + 10, "N"),
        ("ｆｘ＋ｆｙ", 7, "N"),
        ("rate(h)", 0, "m/s"),
    ],
)
def test_a_formula_gives_its_value_in_its_si_unit(formula, value, unit):
    channel = derived(formula)
    assert (channel.values[4], channel.unit) == (approx(value), unit)


def test_the_result_is_converted_to_the_unit_that_is_asked_for():
    assert derived("2 * pi * shaft_rate * torque", unit="kW").values[0] == approx(0.04 * math.pi)
    assert derived("atan(n / n)", unit="deg").values[0] == approx(45)
    assert derived("omega", unit="rpm").values[0] == approx(30)
    assert derived("omega", role="shaft_rate").values[0] == approx(0.5)


@pytest.mark.parametrize(
    ("formula", "part", "words"),
    [
        ("fx + torqe / 1 m", "torqe", 'Did you mean "torque"?'),
        ("2 * (fx + h)", "(fx + h)", "in N and the other is in m, so they cannot be added"),
        ("fx + 5", "fx + 5", "such as 5 N"),
        ("omega - shaft_rate", "omega - shaft_rate", "in rad/s and the other is in 1/s"),
        ("sin(fx)", "sin(fx)", "needs an angle"),
        ("fx * cos(30)", "cos(30)", "Write 30 deg"),
        ("ln(h)", "ln(h)", "Divide it by a constant in m"),
        ("h^n", "h^n", "constant exponent"),
        ("h^1.5", "h^1.5", "not a unit"),
        ("fx / (1 - 1)", "fx / (1 - 1)", "divides by zero"),
        ("fx * 9^9^9", "9^9^9", "no finite value"),
        ("fx * 1e999", "1e999", "too large"),
        ("fx * 1,000", "1,000", "decimal or thousands"),
        ("fx * 2 n", "2 n", "may be a unit or a channel"),
        ("fx * 2 m/h", "2 m/h", "2 [m/h]"),
        ("fx * 2 g", "2 g", "grams or gravity"),
        ("2 fx", "fx", "put * before it"),
        ("Fx port", "port", "in quotes"),
        ("(fx + fy", "(", "not closed"),
        ("fx + fy)", ")", "closes nothing"),
        ("fx +", "", "is needed here"),
        ("f = fx", "=", "right of the equals sign"),
        ("sqr(n)", "sqr", 'Did you mean "sqrt"?'),
        ("max(fx)", "max(fx)", "takes 2"),
        ("rate(2 * h)", "rate(2 * h)", "one channel"),
        ("3 N", "3 N", "uses no channel"),
        ("fx.real", ".", "cannot be used here"),
        ("fx[0]", "[", "cannot be used here"),
        ("print('fx')", "print", "no such function"),
        ("(" * 30 + "fx" + ")" * 30, "(", "nested more than 20"),
        ("-" * 400 + "fx", "-", "nested more than 20"),
    ],
)
def test_an_error_names_the_place_and_the_remedy(formula, part, words):
    with pytest.raises(FormulaError) as raised:
        derived(formula)
    assert formula[raised.value.start : raised.value.end] == part
    assert words in str(raised.value)


def test_the_longest_formula_is_calculated_and_a_longer_one_is_refused():
    assert derived("+".join("n" * 250)).values[0] == 500
    with pytest.raises(IcetankError, match="500 is the limit"):
        parse_formula("+".join("n" * 251))


@pytest.mark.parametrize(
    ("formula", "keys", "words"),
    [
        ("fx * h", {"name": "tow_force"}, "gives N·m, but a channel that counts as tow_force"),
        ("fx", {"unit": "kW"}, "gives N, which cannot be converted to kW"),
        ("shaft_rate", {"unit": "rad/s"}, "gives 1/s, which cannot be converted"),
        ("2 * torque", {"name": "torque_total"}, "Name it total_torque"),
    ],
)
def test_a_result_that_does_not_suit_its_name_or_unit_is_refused(formula, keys, words):
    with pytest.raises(IcetankError, match=words):
        derived(formula, **keys)


WORDS = [*'+-*/^(),."[]% °π²e\\\n\0', "fx", "h", "n", "2", "0", "1e308", "m", "kN", "rate", "max"]


@given(st.one_of(st.text(max_size=30), st.lists(st.sampled_from(WORDS), max_size=9).map("".join)))
def test_any_text_gives_a_channel_or_an_error_for_the_user(text):
    try:
        channel = derived(text)
    except IcetankError as error:
        assert str(error).endswith((".", "?"))
    else:
        assert len(channel.values) == 9 and not np.isinf(channel.values).any()


def _joined(parts):
    """A term as (text, value, precedence), with only the brackets that the precedence needs."""
    (left, a, first), sign, (right, b, second) = parts
    rank = 1 if sign in "+-" else 2
    left, right = f"({left})" if first < rank else left, f"({right})" if second <= rank else right
    value = {"+": a + b, "-": a - b, "*": a * b, "/": a / b if b else math.nan}[sign]
    return f"{left} {sign} {right}", value, rank


TERMS = st.recursive(
    st.sampled_from([("n", 2.0, 3), ("-n", -2.0, 3), ("n^3", 8.0, 3), ("abs(-n) ", 2.0, 3)]),
    lambda inner: st.tuples(inner, st.sampled_from("+-*/"), inner).map(_joined),
    max_leaves=10,
)


@given(TERMS)
def test_operators_have_their_usual_precedence(term):
    text, value, _ = term
    assert derived(text).values[0] == approx(value, nan_ok=True)


@given(st.tuples(*[st.integers(-2, 2)] * 4))
def test_every_unit_that_is_written_can_be_read_again(exponents):
    dimension = Dimension((*exponents, 0, 0, 0))
    assert (dimension_of(dimension.unit), size_of(dimension.unit)) == (dimension, approx(1))
