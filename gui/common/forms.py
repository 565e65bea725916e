"""Forms that edit a table of a TOML file. They change only the keys that the user edits."""

import codecs
import types
import typing
from collections.abc import Callable, Mapping, MutableMapping, Sequence
from dataclasses import dataclass
from typing import Any

from pydantic import BaseModel
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QComboBox, QFormLayout, QFrame, QLineEdit

from ...records.base.validation import InUnit
from .widgets import label

# In these keys, control characters are typed as \r and \n. Elsewhere a backslash is ordinary text.
_ESCAPED = ("poll", "terminator", "separator")


@dataclass(frozen=True)
class FormField:
    key: str
    title: str
    hint: str = ""
    choices: tuple[str, ...] = ()
    is_text: bool = False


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
            default = _shown(key, info.default)
            units = [rule.unit for rule in info.metadata if isinstance(rule, InUnit)]
            if default and units and units != ["1"]:
                default += f" {units[0]}"
            hint = "required" if info.is_required() else info.description or default
            fields.append(
                FormField(key, key.replace("_", " ").capitalize(), hint, tuple(listed), is_text)
            )
    return fields


def _shown(key: str, value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if key in _ESCAPED and isinstance(value, str):
        return value.encode("unicode_escape").decode("ascii")
    if value is None:
        return ""
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def _stored(field: FormField, text: str) -> object:
    if field.key in _ESCAPED:
        return codecs.decode(text.encode("latin-1", "replace"), "unicode_escape", "replace")
    text = text.strip()
    if field.is_text:
        return text
    converters: tuple[Callable[[str], object], ...] = (lambda t: int(t, 0), float)
    for convert in converters:
        try:
            return convert(text)
        except ValueError:
            continue
    return {"true": True, "false": False}.get(text, text)


class Form(QFrame):
    """A box for each field. Emptying a box removes its key, so that the default is used."""

    edited = Signal(str)

    def __init__(self, table: MutableMapping[str, Any], fields: Sequence[FormField]) -> None:
        super().__init__()
        self._table = table
        self.boxes: dict[str, QLineEdit] = {}
        layout = QFormLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        for field in fields:
            widget = box = QLineEdit()
            if field.choices:
                widget = QComboBox(editable=True, insertPolicy=QComboBox.InsertPolicy.NoInsert)
                widget.addItems(list(field.choices))
                widget.setLineEdit(box)
            value = table.get(field.key)
            box.setText(_shown(field.key, getattr(value, "unwrap", lambda v=value: v)()))
            box.setCursorPosition(0)
            box.setPlaceholderText(field.hint)
            box.textChanged.connect(lambda text, field=field: self._change(field, text))
            title = label(field.title)
            title.setMinimumWidth(140)
            layout.addRow(title, widget)
            self.boxes[field.key] = box

    def _change(self, field: FormField, text: str) -> None:
        if text.strip() or (text and field.key in _ESCAPED):
            self._table[field.key] = _stored(field, text)
        elif field.key in self._table:
            del self._table[field.key]
        self.edited.emit(field.key)
