"""Forms that edit a table of a TOML file. They change only the keys that the user edits."""

import codecs
import types
import typing
from collections.abc import Callable, Iterator, Mapping, MutableMapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from pydantic import BaseModel
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QComboBox, QFormLayout, QFrame, QLineEdit

from ...records.base.errors import IcetankError
from ...records.base.expected import Expected
from ...records.base.units import (
    factor,
    parse_quantity,
    parse_typed,
    si_unit,
    unit_in,
    with_decimal_point,
)
from ...records.base.validation import InUnit, Problem, SettingsError, expected_of, rules_of
from .checks import question, refusal, typed_value, with_unit
from .widgets import label

# In these keys, control characters are typed as \r and \n. Elsewhere a backslash is ordinary text.
_ESCAPED = ("poll", "terminator", "separator")


@dataclass(frozen=True)
class FormField:
    """A number with no unit is taken in `unit`, which the title shows, and is stored with it.

    With `expected`, the field has that quantity's usual unit, and `Form.check` judges its value.
    """

    key: str
    title: str
    hint: str = ""
    choices: tuple[str, ...] = ()
    is_text: bool = False
    unit: str = ""
    expected: Expected | None = None

    @property
    def shown_unit(self) -> str:
        unit = self.unit or (self.expected.unit if self.expected else "")
        return "" if unit == "1" else unit


def _alternatives(annotation: Any) -> list[Any]:
    origin = typing.get_origin(annotation)
    if origin is typing.Annotated:
        return _alternatives(typing.get_args(annotation)[0])
    if origin in (typing.Union, types.UnionType):
        return [one for part in typing.get_args(annotation) for one in _alternatives(part)]
    return list(typing.get_args(annotation)) if origin is typing.Literal else [annotation]


def fields_of(
    model: type[BaseModel], choices: Mapping[str, Sequence[str]], skip: Sequence[str] = ()
) -> list[FormField]:
    """Return a field for each key of a settings model. `choices` adds suggestions to some."""
    fields = []
    for key, info in model.model_fields.items():
        if key not in skip:
            kinds = [kind for kind in _alternatives(info.annotation) if kind is not type(None)]
            listed = (
                [str(kind) for kind in kinds if not isinstance(kind, type)] or info.examples or []
            )
            is_text = all(kind is str or isinstance(kind, str) for kind in kinds)
            if kinds == [bool]:
                listed = ["true", "false"]
            elif is_text:  # a network port, for instance, is not offered the serial ports
                listed = listed or choices.get(key, ())
            hint = "required" if info.is_required() else info.description
            title, hint = key.replace("_", " ").capitalize(), hint or _shown(key, info.default)
            units = (rule.unit for rule in rules_of(model, key) if isinstance(rule, InUnit))
            unit = next((unit for unit in units if unit != "1"), "")
            expected = expected_of(model, key)
            fields.append(FormField(key, title, hint, tuple(listed), is_text, unit, expected))
    return fields


def _shown(key: str, value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if key in _ESCAPED and isinstance(value, str):
        return value.encode("unicode_escape").decode("ascii")
    if value is None:
        return ""
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def text_of(field: FormField, value: Any) -> str:
    """The text of a stored value. A number with no unit in a file is in SI units."""
    unit, value = field.shown_unit, value.unwrap() if hasattr(value, "unwrap") else value
    if unit and value is not None:
        with suppress(IcetankError):
            si = field.expected.si if field.expected else si_unit(unit)
            stored = parse_quantity(value, si) / factor(unit, si)
            # A value with another unit stays as it was written, so that no digits are invented.
            if not isinstance(value, str) or unit_in(value) in ("", unit):
                return _shown(field.key, stored)
    return _shown(field.key, value)


def value_of(field: FormField, text: str) -> object:
    """The value to store for a typed text. A number with no unit gets the field's unit."""
    if field.key in _ESCAPED:
        return codecs.decode(text.encode("latin-1", "replace"), "unicode_escape", "replace")
    text = text.strip()
    if field.is_text:
        return text
    with suppress(IcetankError):  # `Form.check` reports a comma that may be a thousands mark
        text = with_decimal_point(text)
    converters: tuple[Callable[[str], object], ...] = (lambda t: int(t, 0), float)
    for convert in converters:
        with suppress(ValueError):
            number = convert(text)
            return f"{number} {field.shown_unit}" if field.shown_unit else number
    return {"true": True, "false": False}.get(text, text)


class Form(QFrame):
    """A box for each field. Emptying a box removes its key, so that the default is used."""

    edited = Signal(str)

    def __init__(self, table: MutableMapping[str, Any], fields: Sequence[FormField]) -> None:
        super().__init__()
        self._table = table
        self.fields = {field.key: field for field in fields}
        self.boxes: dict[str, QLineEdit] = {}
        self.changed_keys: set[str] = set()
        layout = QFormLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        for field in fields:
            widget = box = QLineEdit()
            if field.choices:
                widget = QComboBox(editable=True, insertPolicy=QComboBox.InsertPolicy.NoInsert)
                widget.addItems(list(field.choices))
                widget.setLineEdit(box)
            box.setText(text_of(field, table.get(field.key)))
            box.setCursorPosition(0)
            box.setPlaceholderText(field.hint)
            box.textChanged.connect(lambda text, field=field: self._change(field, text))
            title = label(with_unit(field.title, field.shown_unit))
            title.setMinimumWidth(140)
            title.setMinimumHeight(32)
            layout.addRow(title, widget)
            self.boxes[field.key] = box

    def _change(self, field: FormField, text: str) -> None:
        if text.strip() or (text and field.key in _ESCAPED):
            self._table[field.key] = value_of(field, text)
        elif field.key in self._table:
            del self._table[field.key]
        self.changed_keys.add(field.key)
        self.edited.emit(field.key)

    def check(self) -> list[str]:
        """Refuse an impossible value, and return the questions about new unusual ones."""
        questions = []
        for key, field in self.fields.items():
            box = self.boxes[key]
            if field.is_text or not box.text().strip():
                continue
            try:
                if field.shown_unit:
                    parse_typed(box.text(), field.shown_unit)
                else:
                    with_decimal_point(box.text())
                notice = field.expected and typed_value(box.text(), field.expected, field.unit)[1]
            except IcetankError as error:
                raise refusal(box, field.title, str(error)) from None
            if notice and key in self.changed_keys:
                questions.append(question(box, field.title, notice))
        return questions


Forms = Mapping[tuple[str | int, ...], Form]


@contextmanager
def pointing_at(forms: Forms) -> Iterator[None]:
    """Turn an error in the settings into one that names and marks the field, not file and key.

    `forms` has the path of each form's table, such as ("ship",) or ("channel", 0).
    """
    try:
        yield
    except SettingsError as error:
        lines = []
        for problem in reversed(
            error.problems
        ):  # the first field is marked last, and has the focus
            lines.insert(0, _pointed(forms, problem))
        raise IcetankError("\n".join(lines)) from None


def field_of(forms: Forms, problem: Problem) -> tuple[Form, str] | None:
    """The form and the key of the box that holds the problem's value, if there is one."""
    for depth in reversed(range(len(problem.key))):
        form, key = forms.get(problem.key[:depth]), str(problem.key[depth])
        if form and key in form.boxes:
            return form, key
    return None


def _pointed(forms: Forms, problem: Problem) -> str:
    if found := field_of(forms, problem):
        box, field = found[0].boxes[found[1]], found[0].fields[found[1]]
        message = problem.message if box.text() else "it is needed. Fill it in."
        return str(refusal(box, field.title, message))
    place = " ".join(str(p + 1) if isinstance(p, int) else p for p in problem.key).replace("_", " ")
    text = f"{place}: {problem.message}" if place else problem.message
    return text[0].upper() + text[1:]
