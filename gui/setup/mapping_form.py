"""The form for a mapping: which channel is which, and the settings that the files lack."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import get_args

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QComboBox, QFormLayout, QFrame, QLineEdit

from ...records.base.errors import IcetankError
from ...records.base.file_options import LINE_OPTIONS, DateOrder, DecimalMark, parse_lines
from ...records.base.plausible_ranges import CARRIAGE_SPEED
from ...records.base.quantities import CONDITIONS, SI_UNITS
from ...records.base.units import factor, is_unit, with_decimal_point
from ...records.base.validation import SettingsError, validate
from ...records.schema.mapping import Keys, parse_zero
from ...records.schema.run_overrides import RunOverrides
from ..common.checks import mark, typed_value, with_unit
from ..common.widgets import label, row

_COLUMNS = ("time", "tow_force", "speed", "position", "thrust", "torque", "shaft_rate")
# Each key's title, its hint and its choices.
_OVERRIDES: dict[str, tuple[str, str, Sequence[str]]] = {
    "condition": ("Condition", "of every run", list(CONDITIONS)),
    "zero": ("Zero", "time at rest, as 0:2", ["auto"]),
    "speed": ("Given speed", "if no channel has it", ()),
    "sample_rate": ("Sample rate", "if there are no times", ()),
    "worksheet": ("Worksheet", "the first with numbers", ()),
    "decimal": ("Decimal mark", "from the file", get_args(DecimalMark)),
    "dates": ("Dates", "from the file", get_args(DateOrder)),
    "encoding": ("Encoding", "from the file", ["cp1252", "shift_jis", "cp1251", "gbk", "cp949"]),
    "header_line": ("Header line", "from the file; 0 for none", ()),
    "units_line": ("Units line", "from the file; 0 for none", ()),
    "first_line": ("First line", "of data, from the file", ()),
}
_UNITS = {"zero": "s", "speed": "m/s", "sample_rate": "Hz"}


def quiet_refusal(box: QLineEdit, title: str, message: str) -> IcetankError:
    """Like `refusal`, but the focus stays where it is, because the user may still be typing."""
    mark(box, "fault", message)
    return IcetankError(f"{title}: {message}")


def with_box_names(message: str) -> str:
    """Return the message with each command-line option replaced by its box in this form.

    Only the names of the options are looked for, so the message may have any wording.
    """
    message = message.replace("--pattern", "the pattern")
    message = message.replace("use --update", 'tick "Update files imported earlier"')
    message = re.sub(
        r"give --(?:header|units|first)-line (\d+)", r"click on line \1 under First lines", message
    )
    message = re.sub(
        r"give --(?:header|units|first)-line", "click on it under First lines", message
    )
    message = re.sub(
        r'--column "?(\w+)=(?:[^"\n]*"|\S*\w)', lambda match: f"the box {_title(match[1])}", message
    )
    message = message.replace(". --column", ". This form")
    for key, (title, _, _) in _OVERRIDES.items():
        message = message.replace(f"--{key.replace('_', '-')}", f"the box {title}")
    return re.sub(r"(the box [\w ]+?) (\S+) or \1 ", r"\1: \2 or ", message)


def _title(name: str) -> str:
    return name.replace("_", " ").capitalize()


def _combo(hint: str, choices: Sequence[str]) -> QComboBox:
    combo = QComboBox(editable=True, insertPolicy=QComboBox.InsertPolicy.NoInsert)
    combo.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    combo.addItems(["", *choices])
    combo.setLineEdit(QLineEdit(placeholderText=hint))
    return combo


class MappingForm(QFrame):
    """The boxes of a mapping. Loaded keys that have no box are kept, and listed in a label."""

    edited = Signal()

    def __init__(self) -> None:
        super().__init__()
        self._others: Keys = {}
        self.sources = {name: _combo("", ()) for name in _COLUMNS}
        self.units = {name: QLineEdit(placeholderText="unit") for name in _COLUMNS}
        self.overrides = {
            key: _combo(hint, choices) for key, (_, hint, choices) in _OVERRIDES.items()
        }
        self._kept = label("", "soft", wrap=True)
        layout = QFormLayout(self)
        layout.setContentsMargins(0, 0, 4, 0)
        layout.setVerticalSpacing(1)
        layout.addRow(label("Choose a channel, or type a sum such as A + B.", "soft", wrap=True))
        for name in _COLUMNS:
            self.units[name].setFixedWidth(56)
            self.units[name].textChanged.connect(lambda _: self.edited.emit())
            layout.addRow(label(_title(name)), row((self.sources[name], 1), self.units[name]))
        for key, box in self.overrides.items():
            layout.addRow(label(with_unit(_OVERRIDES[key][0], _UNITS.get(key, ""))), box)
        layout.addRow(self._kept)
        self._kept.hide()
        for box in (*self.sources.values(), *self.overrides.values()):
            box.editTextChanged.connect(lambda _: self.edited.emit())

    def offer(self, channels: Sequence[str], found: Mapping[str, str]) -> None:
        """Offer a file's channels as choices. Those `found` without a mapping are shown in grey."""
        for name, box in self.sources.items():
            if (edit := box.lineEdit()) is None:
                continue
            edit.setPlaceholderText(found.get(name, ""))
            if [box.itemText(n) for n in range(1, box.count())] != list(channels):
                typed, blocked = box.currentText(), box.blockSignals(True)
                box.clear()
                box.addItems(["", *channels])
                box.setEditText(typed)
                box.blockSignals(blocked)

    @contextmanager
    def _pointing(self, key: str) -> Iterator[None]:
        try:
            yield
        except IcetankError as error:
            box = self.overrides[key].lineEdit()
            assert box is not None
            raise quiet_refusal(box, _OVERRIDES[key][0], str(error)) from None

    def checked_keys(self) -> Keys:
        """The keys, if they are a valid mapping. An error marks and names its box."""
        keys = self.keys()
        for name, box in self.units.items():
            try:
                if box.text().strip() and name != "time":  # a time may be a date in any form
                    factor(box.text().strip(), SI_UNITS[name])
            except IcetankError as error:
                raise quiet_refusal(box, f"Unit of {_title(name).lower()}", str(error)) from None
        if "speed" in keys:
            with self._pointing("speed"):
                typed_value(keys["speed"], CARRIAGE_SPEED)
        try:
            validate(RunOverrides, keys, "The mapping")
        except SettingsError as error:
            problem = error.problems[0]
            if not problem.key or (key := str(problem.key[0])) not in self.overrides:
                raise
            with self._pointing(key):
                raise IcetankError(problem.message) from None
        return keys

    def keys(self) -> Keys:
        columns = dict(self._others.get("columns", {}))
        for name in _COLUMNS:
            source, unit = self.sources[name].currentText().strip(), self.units[name].text().strip()
            if unit and not source:
                text = f"choose the channel that is in {unit}, or clear the unit."
                raise quiet_refusal(self.units[name], _title(name), text)
            if source:
                columns[name] = f"{source}:{unit}" if unit else source
        typed: Keys = {key: box.currentText().strip() for key, box in self.overrides.items()}
        for key in _UNITS:
            with self._pointing(key):
                typed[key] = ":".join(map(with_decimal_point, typed[key].split(":")))
        with self._pointing("zero"):
            typed["zero"] = parse_zero(typed["zero"] or None, "The time at rest")
        for key in LINE_OPTIONS:
            with self._pointing(key):
                typed[key] = parse_lines(key, filter(str.strip, typed[key].split(";")))
        keys = self._others | typed | {"columns": columns}
        return {key: value for key, value in keys.items() if value or value == 0}

    def set_line(self, key: str, line: int) -> None:
        self.overrides[key].setEditText(str(line))

    def clear_lines(self) -> None:
        for key in LINE_OPTIONS:
            self.overrides[key].setEditText("")

    def set_keys(self, keys: Keys) -> None:
        columns = {name: str(source) for name, source in keys.get("columns", {}).items()}
        for name in _COLUMNS:
            text = columns.pop(name, "")
            source, _, unit = text.rpartition(":")
            source, unit = (source, unit) if source and is_unit(unit) else (text, "")
            self.sources[name].setEditText(source)
            self.units[name].setText(unit)
        for key, box in self.overrides.items():
            if isinstance(value := keys.get(key, ""), dict):
                value = "; ".join(f"{name}={line}" for name, line in value.items())
            box.setEditText(
                ":".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
            )
        self._others = {key: v for key, v in keys.items() if key not in _OVERRIDES} | {
            "columns": columns
        }
        kept = [*columns, *(key for key in self._others if key != "columns")]
        self._kept.setText(f"The loaded mapping also sets {', '.join(kept)}.")
        self._kept.setVisible(bool(kept))
        self.edited.emit()
