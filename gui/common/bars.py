"""The banner across the top of every page, with a bar for alarms and a bar for messages."""

from PySide6.QtCore import QEvent, QObject, Qt, QTimer
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QApplication, QFrame, QMessageBox, QSizePolicy

from ...records.base.notices import code_of
from .widgets import button, label, restyle, row

_HEIGHT = 56


class _Bar(QFrame):
    """A text of fixed height. "Show all" appears when a part of the text does not fit."""

    def __init__(self, role: str, dismiss: str) -> None:
        super().__init__()
        self.setProperty("role", "bar")
        self.text = label("", role, wrap=True)
        self.text.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.text.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.more = button("Show all", self._show_all)
        self.button = button(dismiss, self.dismiss)
        for made in (self.more, self.button):
            made.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        layout = row((self.text, 1), self.more, self.button)
        layout.setContentsMargins(8, 2, 6, 2)
        self.setLayout(layout)
        self.hide()

    def set_text(self, text: str) -> None:
        self.text.setText(text)
        self._fit()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._fit()

    def _fit(self) -> None:
        self.text.ensurePolished()
        room = self.width() - self.button.sizeHint().width() - 22
        fits = self.text.heightForWidth(max(room, 1)) <= _HEIGHT - 4
        self.more.setVisible(not fits)
        align = Qt.AlignmentFlag
        self.text.setAlignment(align.AlignLeft | (align.AlignVCenter if fits else align.AlignTop))

    def _show_all(self) -> None:
        # The box is not modal, so that a run can still be stopped.
        box = QMessageBox(self.window())
        box.setWindowTitle("icetank")
        box.setTextFormat(Qt.TextFormat.PlainText)
        box.setText(self.text.text())
        box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        box.setModal(False)
        box.show()

    def dismiss(self) -> None:
        self.hide()

    def colour(self, level: str) -> None:
        for widget in (self, self.text):
            restyle(widget, level=level)


class MessageBar(_Bar):
    """An error stays until it is closed or replaced. Other messages disappear after a while."""

    def __init__(self) -> None:
        super().__init__("", "Close")
        self._expiry = QTimer(self, singleShot=True)
        self._expiry.timeout.connect(self.hide)

    def error(self, text: str) -> None:
        self._expiry.stop()
        self._say(f"! {text}", "warning")

    def tell(self, text: str) -> None:
        self._expiry.start(3000 + 80 * len(text))
        self._say(text, "ok")

    def _say(self, text: str, level: str) -> None:
        self.set_text(text)
        self.colour(level)
        self.show()


def _is_lasting(alarm: str) -> bool:
    """Whether the alarm still holds after it is no longer reported, as with a lost recorder."""
    return code_of(alarm) == "recorder-lost"


class AlarmBar(_Bar):
    """Flashes and sounds until it is acknowledged, even if the fault has ended by then."""

    def __init__(self) -> None:
        super().__init__("alarm", "Acknowledge  F12")
        self.button.setShortcut(Qt.Key.Key_F12)
        self.button.setMinimumHeight(44)
        self._active: tuple[str, ...] = ()
        self._unacknowledged: dict[str, None] = {}
        self._flash = QTimer(self, interval=500)
        self._flash.timeout.connect(self._blink)

    def show_alarms(self, active: tuple[str, ...]) -> None:
        if active != self._active:
            self._unacknowledged |= {text: None for text in active if text not in self._active}
            self._active = active
            self._refresh()

    def dismiss(self) -> None:
        self._unacknowledged = {}
        self._refresh()

    def _refresh(self) -> None:
        inactive = [alarm for alarm in self._unacknowledged if alarm not in self._active]
        lasting = [alarm for alarm in inactive if _is_lasting(alarm)]
        past = [f"{alarm} (This has ended.)" for alarm in inactive if not _is_lasting(alarm)]
        lines = [*self._active, *lasting, *past]
        self.set_text("\n".join(f"ALARM  {line}" for line in lines))
        self.setVisible(bool(lines))
        self.button.setVisible(bool(self._unacknowledged))
        self.colour("fault")
        if self._unacknowledged and not self._flash.isActive():
            QApplication.beep()
            QApplication.alert(self.window())
        if self._unacknowledged:
            self._flash.start()
        else:
            self._flash.stop()

    def _blink(self) -> None:
        red = self.property("level") != "fault"
        self.colour("fault" if red else "warning")
        if red:
            QApplication.beep()


class Banner(QFrame):
    """Keeps its height, so that a message never moves a button. The bars cover its `title`."""

    def __init__(self) -> None:
        super().__init__()
        self.alarms, self.messages = AlarmBar(), MessageBar()
        self.title = label("", "title")
        self.title.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.setLayout(row((self.title, 1), (self.alarms, 3), (self.messages, 2)))
        for bar in (self.alarms, self.messages):
            bar.installEventFilter(self)
        self.setFixedHeight(_HEIGHT)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() in (QEvent.Type.ShowToParent, QEvent.Type.HideToParent):
            self.title.setVisible(self.alarms.isHidden() and self.messages.isHidden())
        return False
