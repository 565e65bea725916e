"""How the app refuses a typed value, or asks whether an unusual one is meant."""

import re
from collections.abc import Sequence
from html import escape
from time import monotonic

from PySide6.QtWidgets import QComboBox, QLineEdit, QScrollArea

from ...records.base.errors import IcetankError
from ...records.base.expected import Expected
from ...records.base.notices import Notice
from ...records.base.units import factor, parse_typed, unit_in, with_decimal_point
from .bars import MessageBar
from .widgets import restyle


def with_unit(title: str, unit: str) -> str:
    """The title of a field or a column, such as "Thickness [mm]"."""
    unit = re.sub(r"(?<=[a-z])[23]\b", lambda power: "²³"[int(power[0]) - 2], unit)
    return f"{title} [{unit}]" if unit not in ("", "1") else title


def typed_value(text: str, expected: Expected, unit: str = "") -> tuple[float, Notice | None]:
    """Return the SI value of the text, and a notice if it is unusual. An impossible one is refused.

    A number with no unit is in `unit`, or else in the quantity's usual unit.
    """
    unit = unit or expected.unit
    value = parse_typed(text, unit) * factor(unit, expected.si)
    return value, expected.check(value, unit_in(with_decimal_point(text)) or unit)


def mark(box: QLineEdit, level: str, message: str) -> None:
    """Frame the box as a "fault" or a "warning". The frame goes when the text is changed."""
    framed = parent if isinstance(parent := box.parentWidget(), QComboBox) else box
    if framed.property("marked") is None:
        box.textChanged.connect(lambda: (restyle(framed, marked=""), box.setToolTip("")))
        box.editingFinished.connect(lambda: framed.property("marked") or _withdraw(box))
    restyle(framed, marked=level)
    box.setProperty("message", str(message))
    box.setToolTip(f"<p>{escape(message)}</p>")


def _withdraw(box: QLineEdit) -> None:
    """Close the window's message, if it is still the one about this box."""
    for bar in box.window().findChildren(MessageBar):
        if box.property("message") in bar.text.text():
            bar.hide()


def go_to(box: QLineEdit) -> None:
    """Scroll the box into view, and put the cursor in it."""
    parent = box.parentWidget()
    while parent and not isinstance(parent, QScrollArea):
        parent = parent.parentWidget()
    if isinstance(parent, QScrollArea):
        parent.ensureWidgetVisible(box)
    box.setFocus()


def refusal(box: QLineEdit, title: str, message: str) -> IcetankError:
    """Mark the box as wrong, and return the error to raise."""
    mark(box, "fault", message)
    go_to(box)
    return IcetankError(f"{title}: {message}")


def question(box: QLineEdit, title: str, message: str) -> str:
    """Mark the box as unusual, and return the text for `Confirmation.require`."""
    mark(box, "warning", message)
    go_to(box)
    return f"{title}: {message}"


class Confirmation:
    """An unusual value is accepted when the user repeats the action without changing it.

    No dialog opens, because a dialog would block the keys that stop a run.
    """

    # The second click of a double click comes within this time [s], and confirms nothing.
    PAUSE = 0.5

    def __init__(self, repeat: str = "press Save again") -> None:
        self._repeat = repeat
        self._asked: tuple[str, ...] = ()
        self._asked_at = 0.0

    def require(self, questions: Sequence[str]) -> None:
        """Raise an error that asks the questions, unless they have just been asked."""
        is_new = tuple(questions) != self._asked
        if is_new:
            self._asked, self._asked_at = tuple(questions), monotonic()
        if questions and (is_new or monotonic() - self._asked_at < self.PAUSE):
            raise IcetankError(
                f"Not saved yet. {' '.join(questions)} If it is right, {self._repeat}."
            )
        self._asked = ()
