"""Checking the units of a parsed formula, and calculating its values."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from .dimensions import Dimension, dimension_of, size_of
from .errors import IcetankError
from .formula_syntax import Formula, Node
from .samples import Floats

# A channel's name, and whether its rate is meant and not its value.
Input = tuple[str, bool]

_OPERATIONS: dict[str, Callable[..., Floats]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "negative": np.negative,
    "abs": np.abs,
    "sign": np.sign,
    "sqrt": np.sqrt,
    "exp": np.exp,
    "ln": np.log,
    "log10": np.log10,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
    "atan2": np.arctan2,
    "min": np.minimum,
    "max": np.maximum,
    "hypot": lambda x, y, z=0.0: np.hypot(np.hypot(x, y), z),
}
_NUMBER = Dimension()


def input_of(node: Node) -> Input:
    return node.text, node.kind == "rate"


@dataclass(frozen=True)
class Term:
    """What is known of a part of a formula before there are samples.

    `value` is its value in SI, if it is a constant. If it is a sum of channels with constant
    factors and no offset, `weights` has those factors.
    """

    dimension: Dimension
    value: float | None = None
    weights: Mapping[Input, float] | None = None


def check_units(formula: Formula, units: Mapping[str, str]) -> Term:
    """Check the formula for channels in these units, and describe its result."""
    result = _term(formula, formula.root, units)
    if not result.dimension.has_a_unit:
        raise formula.error(
            formula.root,
            f"the result is in {result.dimension.unit}, which is not a unit. Divide by a constant "
            "before you take the root or the power, as in (thickness / 1 m)^1.5.",
        )
    return result


def _term(formula: Formula, node: Node, units: Mapping[str, str]) -> Term:
    terms = [_term(formula, argument, units) for argument in node.arguments]
    try:
        if node.kind == "number":
            unit = node.text or "1"
            return Term(dimension_of(unit), node.value * size_of(unit))
        if node.kind != "operation":
            unit = units[node.text]
            per = dimension_of("1/s") if node.kind == "rate" else _NUMBER
            return Term(dimension_of(unit) * per, weights={input_of(node): 1.0})
        dimension = _dimension(node.text, terms)
    except IcetankError as error:
        raise formula.error(node, str(error)) from None
    if node.text == "/" and terms[1].value == 0:
        raise formula.error(node, "this divides by zero. Check the divisor.")
    if any(term.value is None for term in terms):
        return Term(dimension, weights=_weights(node.text, terms))
    with np.errstate(all="ignore"):
        value = float(_OPERATIONS[node.text](*(term.value for term in terms)))
    if not math.isfinite(value):
        raise formula.error(node, "this has no finite value. Check its numbers.")
    return Term(dimension, value)


def _dimension(operation: str, terms: list[Term]) -> Dimension:
    first, angle = terms[0].dimension, dimension_of("rad")
    match operation:
        case "*":
            return first * terms[1].dimension
        case "/":
            return first * terms[1].dimension ** -1
        case "^":
            return _power(*terms)
        case "sqrt":
            return first**0.5
        case "sign":
            return _NUMBER
        case "sin" | "cos" | "tan":
            size = terms[0].value
            if first == _NUMBER and size is not None and abs(size) >= 2 and size == round(size, 3):
                raise IcetankError(
                    f"the angle has no unit. Write {size:g} deg, or {size:g} rad if you mean that."
                )
            if first not in (angle, _NUMBER):
                raise IcetankError(
                    f"{operation} needs an angle, and this is {_words(first)}. Use a channel or a "
                    "constant in deg or rad."
                )
            return _NUMBER
        case "exp" | "ln" | "log10" | "asin" | "acos" | "atan":
            if first != _NUMBER:
                raise IcetankError(
                    f"{operation} needs a pure number, and this is {_words(first)}. Divide it by "
                    f"a constant in {first.unit}."
                )
            return angle if operation in ("asin", "acos", "atan") else _NUMBER
        case _:
            _require_alike(operation, terms)
            return angle if operation == "atan2" else first


def _power(base: Term, exponent: Term) -> Dimension:
    if exponent.dimension != _NUMBER:
        raise IcetankError(f"the exponent is {_words(exponent.dimension)}. Use a pure number.")
    if exponent.value is None and base.dimension != _NUMBER:
        raise IcetankError(
            f"a value {_words(base.dimension)} needs a constant exponent. Divide it by a constant "
            f"in {base.dimension.unit} first."
        )
    return base.dimension ** (exponent.value or 0.0)


def _require_alike(operation: str, terms: list[Term]) -> None:
    """A constant 0 needs no unit, as in max(force, 0)."""
    first = terms[0]
    for other in terms[1:]:
        if other.dimension == first.dimension or (other.value == 0 and other.dimension == _NUMBER):
            continue
        a, b = _words(first.dimension), _words(other.dimension)
        verb = {"+": "added", "-": "subtracted"}.get(operation, f"used together in {operation}")
        remedy = "Check the channels, or convert one with a constant that has a unit."
        for bare, rest in ((first, other), (other, first)):
            if bare.value is not None and bare.dimension == _NUMBER:
                remedy = f"Give the number a unit, such as {bare.value:g} {rest.dimension.unit}."
        raise IcetankError(
            f"one value is {a} and the other is {b}, so they cannot be {verb}. {remedy}"
        )


def _words(dimension: Dimension) -> str:
    return "a pure number" if dimension == _NUMBER else f"in {dimension.unit}"


def _weights(operation: str, terms: list[Term]) -> dict[Input, float] | None:
    left, right = terms[0], terms[-1]
    if operation in ("+", "-", "negative"):
        factors = {"+": [1.0, 1.0], "-": [1.0, -1.0], "negative": [-1.0]}[operation]
        scaled = list(zip(factors, terms, strict=True))
    elif operation == "*" and left.value is not None:
        scaled = [(left.value, right)]
    elif operation in ("*", "/") and right.value is not None:
        scaled = [(right.value if operation == "*" else 1 / right.value, left)]
    else:
        return None
    weights: dict[Input, float] = {}
    for factor, term in scaled:
        if term.weights is None:
            return None
        for name, weight in term.weights.items():
            weights[name] = weights.get(name, 0.0) + factor * weight
    return weights


def evaluate(formula: Formula, inputs: Mapping[Input, Floats]) -> Floats:
    """The values in SI, from equally long inputs in SI.

    The result is NaN where an input is missing, and where it is undefined or infinite.
    """

    def values(node: Node) -> Floats | float:
        if node.kind == "number":
            return node.value * size_of(node.text or "1")
        if node.kind != "operation":
            return inputs[input_of(node)]
        return _OPERATIONS[node.text](*map(values, node.arguments))

    with np.errstate(all="ignore"):
        result = values(formula.root)
    known = np.isfinite(result)
    for column in inputs.values():
        known &= np.isfinite(column)
    return np.where(known, result, np.nan)
