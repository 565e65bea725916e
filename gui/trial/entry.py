"""One-line forms for observations of the ice, a core's sections and the machinery."""

from collections.abc import Callable

from PySide6.QtWidgets import QComboBox, QLineEdit, QTabWidget, QWidget

from ...records.base.errors import IcetankError
from ...records.trial.logbook import CORED, OBSERVED
from ...records.trial.logbook_writer import LogbookWriter
from ..common.widgets import button, holder, label, row, typed_number

_FORMS = {
    "Ice": ("thickness", "snow", "concentration", "separation"),
    "Core": tuple(CORED),
    "Machinery": ("fuel_flow", "shaft_temperature"),
}
_TEXTS = {"Ice": "Ice type or note", "Core": "Core"}
_UNITS = OBSERVED | CORED


class TrialEntry(QTabWidget):
    """The Enter key saves a form, for the present time or for the test chosen in `owner`."""

    def __init__(
        self,
        writer: LogbookWriter,
        noted: Callable[[str], None],
        guarded: Callable[[Callable[..., object]], Callable[..., None]],
    ) -> None:
        super().__init__(documentMode=True)
        self._writer, self._noted = writer, noted
        self.owner = QComboBox()
        self.owner.setFixedWidth(190)
        self.setCornerWidget(holder(row(self.owner)))
        self.offer("")
        self.boxes: dict[str, QLineEdit] = {}
        for form, names in _FORMS.items():
            note, items = guarded(lambda form=form: self._note(form)), list[QWidget]()
            fields = [(n, f"{n.replace('_', ' ').capitalize()} [{_UNITS[n][0]}]") for n in names]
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
        if form == "Core" and not text:
            raise IcetankError("Type the core's name.")
        values = {
            name: typed_number(
                self.boxes[name].text(), _UNITS[name][0], name.replace("_", " "), positive=False
            )
            for name in names
            if form == "Core" or self.boxes[name].text().strip()
        }
        if form == "Core":
            self._writer.core_section(text, values)
            owner = f"core {text}"
        else:
            owner = self.owner.currentData()
            self._writer.observe(values, test=owner, text=text)
        for name in names:
            self.boxes[name].clear()
        if form == "Ice":  # a core's name stays, for its next section
            self.boxes[form].clear()
        self.boxes[next(iter(values), names[0])].setFocus()
        noted = [f"{n.replace('_', ' ')} {v:g} {_UNITS[n][0]}" for n, v in values.items()] or [text]
        ending = f" for {owner}." if owner else "."
        self._noted(f"Noted {', '.join(noted)}{ending}")
