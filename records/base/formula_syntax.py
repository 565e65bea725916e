"""Parsing the formula of a derived channel into a tree. No part of it is ever run as Python.

sum     = product {("+" | "-") product}
product = signed {("*" | "/") signed}
signed  = ("+" | "-") signed | atom ["^" signed]
atom    = number [unit] | name | name "(" sum {"," sum} ")" | "(" sum ")"
"""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Literal

from .errors import IcetankError, suggest
from .quantities import GRAVITY
from .text import narrow
from .units import is_unit, with_decimal_point

LONGEST = 500
DEEPEST = 20
# The numbers of arguments that each function takes.
FUNCTIONS = {
    **dict.fromkeys(("abs", "sign", "sqrt", "exp", "ln", "log10", "rate"), (1,)),
    **dict.fromkeys(("sin", "cos", "tan", "asin", "acos", "atan"), (1,)),
    **dict.fromkeys(("atan2", "min", "max"), (2,)),
    "hypot": (2, 3),
}
_CONSTANTS = {"pi": (math.pi, ""), "π": (math.pi, ""), "gravity": (GRAVITY, "m/s2")}
# Signs that are pasted from a document, or typed on another keyboard.
_SIGNS = str.maketrans("−–×·⋅÷;“”„'", '--***/,""""')
_NUMBER = re.compile(r"(?:\d+(?:,\d+|\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?", re.ASCII)
_NAME = re.compile(r"[^\W\d]\w*")
_UNIT_PART = r"(?:[^\W\d]\w*|°C?|%)(?:(?:\^|\*\*)-?\d(?![\d.,]))?"
_UNIT_START = re.compile(rf"\s*((?:1/)?{_UNIT_PART})")
_UNIT_MORE = re.compile(rf"[*/]{_UNIT_PART}")
_BRACKETED_UNIT = re.compile(r"\s*\[([^\]]*)\]")


class FormulaError(IcetankError):
    """What is wrong with `formula[start:end]`. `reason` is the message without that place."""

    def __init__(self, formula: str, start: int, end: int, reason: str) -> None:
        part = formula[start:end].strip()[:60]
        place = f'at character {start + 1} ("{part}")' if part else "at the end"
        super().__init__(f"{place}: {reason}")
        self.formula, self.start, self.end, self.reason = formula, start, end, reason

    def __reduce__(self) -> tuple[object, ...]:
        return FormulaError, (self.formula, self.start, self.end, self.reason)


@dataclass(frozen=True)
class Node:
    """The part of a formula from `start` to `end`.

    `text` is a number's unit, a channel's name, or the name of an operator or a function. A "rate"
    is the time derivative of the channel `text`.
    """

    kind: Literal["number", "channel", "rate", "operation"]
    text: str
    start: int
    end: int
    value: float = 0.0
    arguments: tuple["Node", ...] = ()

    def walk(self) -> Iterator["Node"]:
        """This node and all below it, from left to right."""
        waiting: list[Node] = [self]
        while waiting:
            yield (node := waiting.pop())
            waiting += reversed(node.arguments)


@dataclass(frozen=True)
class Formula:
    text: str
    root: Node

    @property
    def inputs(self) -> list[Node]:
        """Each place at which a channel is used."""
        return [node for node in self.root.walk() if node.kind in ("channel", "rate")]

    def error(self, node: Node, reason: str) -> FormulaError:
        return FormulaError(self.text, node.start, node.end, reason)

    def unknown_channel(self, node: Node, known: list[str]) -> FormulaError:
        hint = suggest(node.text, known, label="The channels are")
        if node.text == "speed" and "position" in known:
            hint = "Write rate(position) for the speed."
        elif node.text == "g":
            hint = "Write gravity for 9.81 m/s2."
        elif is_unit(node.text):
            hint = f"A unit follows its number, with no space inside, as in 9.81 m/s2. {hint}"
        return self.error(node, f'there is no channel "{node.text}". {hint}'.strip())

    def require_plain_units(self, known: list[str]) -> None:
        """Refuse a constant such as `2 n`, whose unit could also be one of the `known` channels."""
        for node in self.root.walk():
            written = self.text[node.start : node.end]
            if node.kind == "number" and "[" not in written and _NUMBER.search(written):
                for word in set(_NAME.findall(node.text)) & set(known):
                    raise self.error(
                        node,
                        f'"{word}" may be a unit or a channel. For the unit, write '
                        f"{node.value:g} [{node.text}]. For the channel, put * or / before it, "
                        "between spaces.",
                    )


@lru_cache(maxsize=512)
def parse_formula(text: str) -> Formula:
    """The formula's tree. An error names the character at which it cannot be understood."""
    if not text.strip():
        raise IcetankError("it is empty. Write a formula such as fx_port + fx_stbd.")
    if len(text) > LONGEST:
        raise IcetankError(
            f"it has {len(text)} characters, and {LONGEST} is the limit. Make a part of it a "
            "derived channel of its own."
        )
    formula = Formula(text, _Parser(text).whole())
    if not formula.inputs:
        raise formula.error(formula.root, "it uses no channel. Name at least one.")
    return formula


class _Parser:
    def __init__(self, text: str) -> None:
        self._written = text
        # One character replaces one, so that a place is the same in both texts.
        plain = (narrow(c) if len(narrow(c)) == 1 else " " for c in text)
        self._text = "".join(plain).translate(_SIGNS)
        self._at = self._depth = 0

    def whole(self) -> Node:
        root = self._sum()
        if self._next():
            raise self._unexpected()
        return root

    def _error(self, start: int, end: int, reason: str) -> FormulaError:
        return FormulaError(self._written, start, end, reason)

    def _next(self) -> str:
        """The next character that is not a space, or "" at the end."""
        while self._text[self._at : self._at + 1].isspace():
            self._at += 1
        return self._text[self._at : self._at + 1]

    def _take(self, *signs: str) -> str | None:
        self._next()
        sign = next((sign for sign in signs if self._text.startswith(sign, self._at)), None)
        self._at += len(sign or "")
        return sign

    def _unexpected(self) -> FormulaError:
        """The error for what follows a complete value, and is not an operator."""
        word = _NAME.match(self._text, self._at) or _NUMBER.match(self._text, self._at)
        reasons = {
            ")": 'this bracket closes nothing. Remove it, or add a "(".',
            "=": "write only what stands to the right of the equals sign.",
            "(": "an operator is missing before this. Add one of + - * / ^.",
        }
        reason = reasons.get(self._next(), "this cannot be used here. The operators are + - * / ^.")
        if word:
            reason = f"{reasons['(']} Put a channel's name in quotes if it has a space."
        return self._error(self._at, word.end() if word else self._at + 1, reason)

    def _sum(self) -> Node:
        node = self._product()
        while sign := self._take("+", "-"):
            node = _operation(sign, node, self._product())
        return node

    def _product(self) -> Node:
        node = self._signed()
        while sign := self._take("*", "/"):
            node = _operation(sign, node, self._signed())
        return node

    def _signed(self) -> Node:
        self._next()
        start, self._depth = self._at, self._depth + 1
        if self._depth > DEEPEST:
            reason = (
                f"the formula is nested more than {DEEPEST} deep. Make a part of it a derived "
                "channel of its own."
            )
            raise self._error(start, start + 1, reason)
        if sign := self._take("+", "-"):
            node = self._signed()
            node = replace(_operation("negative", node) if sign == "-" else node, start=start)
        else:
            node = self._atom()
            if self._take("^", "**"):
                node = _operation("^", node, self._signed())
        self._depth -= 1
        return node

    def _atom(self) -> Node:
        first, start = self._next(), self._at
        if self._take("("):
            node = self._sum()
            self._close(start)
            return replace(node, start=start, end=self._at)
        if first == '"':
            if (end := self._text.find('"', start + 1)) < 0:
                raise self._error(start, len(self._text), "the closing quote is missing. Add it.")
            self._at = end + 1
            return Node("channel", self._written[start + 1 : end], start, self._at)
        if number := _NUMBER.match(self._text, start):
            return self._number(number)
        if name := _NAME.match(self._text, start):
            self._at = name.end()
            if self._next() == "(" and name[0] not in _CONSTANTS:
                return self._call(name)
            if constant := _CONSTANTS.get(name[0]):
                return Node("number", constant[1], *name.span(), constant[0])
            return Node("channel", name[0], *name.span())
        raise self._error(start, start + 1, 'a channel, a number or a "(" is needed here.')

    def _close(self, opening: int) -> None:
        if not self._next():
            raise self._error(opening, opening + 1, 'this bracket is not closed. Add a ")".')
        if not self._take(")"):
            raise self._unexpected()

    def _number(self, number: re.Match[str]) -> Node:
        try:
            value = float(with_decimal_point(number[0]))
        except IcetankError as error:
            raise self._error(*number.span(), str(error)) from None
        if not math.isfinite(value):
            raise self._error(*number.span(), "this number is too large. Check its exponent.")
        self._at = number.end()
        unit = self._unit()
        return Node("number", unit, number.start(), self._at, value)

    def _unit(self) -> str:
        """The unit after a number. It ends at a space, or before a word that is not a unit."""
        if bracketed := _BRACKETED_UNIT.match(self._text, self._at):
            self._at = bracketed.end()
            return bracketed[1].strip()
        if not (first := _UNIT_START.match(self._text, self._at)):
            return ""
        if not is_unit(first[1]):
            reason = "this is not a known unit. To multiply by it, put * before it."
            raise self._error(*first.span(1), reason)
        start, self._at = first.span(1)
        while (more := _UNIT_MORE.match(self._text, self._at)) and is_unit(more[0][1:]):
            self._at = more.end()
        return self._text[start : self._at]

    def _call(self, name: re.Match[str]) -> Node:
        function, opening = name[0].lower(), self._at
        if function not in FUNCTIONS:
            hint = suggest(function, FUNCTIONS, label="The functions are")
            raise self._error(*name.span(), f"there is no such function. {hint}")
        self._take("(")
        arguments = [self._sum()]
        while self._take(","):
            arguments.append(self._sum())
        self._close(opening)
        span = name.start(), self._at
        if len(arguments) not in FUNCTIONS[function]:
            count = " or ".join(map(str, FUNCTIONS[function]))
            reason = f"{function} takes {count} value(s). Separate values by a comma and a space."
            raise self._error(*span, reason)
        if function != "rate":
            return Node("operation", function, *span, arguments=tuple(arguments))
        if arguments[0].kind != "channel":
            reason = "rate takes one channel's name. Make the part in brackets a derived channel."
            raise self._error(*span, reason)
        return Node("rate", arguments[0].text, *span)


def _operation(name: str, *arguments: Node) -> Node:
    return Node("operation", name, arguments[0].start, arguments[-1].end, arguments=arguments)
