"""One-line forms for observations of the ice, a core's sections and the machinery."""

import math
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager

from PySide6.QtWidgets import QComboBox, QLineEdit, QTabWidget, QWidget

from ...records.base.errors import IcetankError
from ...records.base.validation import SettingsError
from ...records.trial.logbook import CORED, UNITS
from ...records.trial.logbook_writer import LogbookWriter
from ...records.trial.typed_cells import title_of
from ..common.checks import Confirmation, question, refusal, with_unit
from ..common.widgets import button, holder, label, row
from .presses import Once

_FORMS = {
    "Ice": ("thickness", "snow", "concentration", "separation"),
    "Core": tuple(CORED),
    "Machinery": ("fuel_flow", "shaft_temperature"),
}
_TEXTS = {"Ice": "Ice type or note", "Core": "Core"}
# Wraps an action, so that its error is shown in the window.
Guard = Callable[[Callable[..., object]], Callable[..., None]]


@contextmanager
def pointing(boxes: Mapping[str, QLineEdit]) -> Iterator[None]:
    """Mark the box that an error in an entry is about."""
    try:
        yield
    except SettingsError as error:
        for problem in error.problems:
            if problem.key and (name := str(problem.key[0])) in boxes:
                raise refusal(boxes[name], title_of(name), problem.message) from None
        raise


def confirm(asked: Confirmation, boxes: Mapping[str, QLineEdit], doubts: Mapping[str, str]) -> None:
    """Mark the unusual values, and raise an error until the user has confirmed them."""
    asked.require(
        [
            question(boxes[name], title_of(name), doubt) if name in boxes else doubt
            for name, doubt in doubts.items()
        ]
    )


class TrialEntry(QTabWidget):
    """The Enter key saves a form, for the present time or for the test chosen in `owner`."""

    def __init__(self, writer: LogbookWriter, noted: Callable[[str], None], guarded: Guard) -> None:
        super().__init__(documentMode=True)
        self._writer, self._noted, self._noted_at = writer, noted, -math.inf
        self._confirmation = Confirmation("press Enter again")
        self.owner = QComboBox()
        self.owner.setFixedWidth(190)
        self.setCornerWidget(holder(row(self.owner)))
        self.offer("")
        self.boxes: dict[str, QLineEdit] = {}
        for form, names in _FORMS.items():
            note, items = guarded(lambda form=form: self._note(form)), list[QWidget]()
            fields = [(n, with_unit(title_of(n), UNITS[n][0])) for n in names]
            if form in _TEXTS:
                fields.insert(0 if form == "Core" else len(fields), (form, _TEXTS[form]))
            for name, text in fields:
                box = self.boxes[name] = QLineEdit()
                box.setFixedWidth(200 if name == "Ice" else 76)
                box.setAccessibleName(text)
                box.returnPressed.connect(note)
                items += [label(text), box]
            self.addTab(holder(row(*items, button("Note it", note), None, margin=6)), form)

    def offer(self, test: str, *, choose: bool = False) -> None:
        """Offer a finished test in `owner`, so that later measurements can be added to it."""
        if test != self.owner.itemData(1) or choose:
            self.owner.clear()
            self.owner.addItem("For the present time", "")
            if test:
                self.owner.addItem(f"For test {test}", test)
            self.owner.setCurrentIndex(int(choose))

    def _note(self, form: str) -> None:
        names = _FORMS[form]
        text = self.boxes[form].text().strip() if form in _TEXTS else ""
        texts = {name: self.boxes[name].text() for name in names if self.boxes[name].text().strip()}
        is_empty = not texts and (form == "Core" or not text)
        if is_empty and time.monotonic() - self._noted_at < Once.PAUSE:
            return  # the second half of a double click
        if form == "Core" and not text:
            raise refusal(self.boxes[form], "Core", "type its name.")
        with pointing(self.boxes):
            typed = self._writer.typed(dict.fromkeys(names if form == "Core" else (), "") | texts)
        confirm(self._confirmation, self.boxes, typed.doubts)
        values, waiting = typed.values, len(self._writer.unsaved)
        owner = f"core {text}" if form == "Core" else self.owner.currentData()
        try:
            if form == "Core":
                self._writer.core_section(text, values)
            else:
                self._writer.observe(values, test=owner, text=text)
        except IcetankError:
            if len(self._writer.unsaved) > waiting:  # it is kept, and must not be noted twice
                self._clear(form)
            raise
        self._clear(form)
        self.boxes[next(iter(values), names[0])].setFocus()
        noted = [f"{title_of(n).lower()} {v:g} {UNITS[n][0]}" for n, v in values.items()] or [text]
        ending = f" for {owner}." if owner else "."
        self._noted(f"Noted {', '.join(noted)}{ending} To correct it, open the logbook (F9).")

    def _clear(self, form: str) -> None:
        for name in _FORMS[form]:
            self.boxes[name].clear()
        if form == "Ice":  # a core's name stays, for its next section
            self.boxes[form].clear()
        self._noted_at = time.monotonic()
