"""The bars across the top of every page: alarms, and messages."""

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QApplication, QFrame

from ...records.base.notices import code_of
from .widgets import button, label, restyle, row


class _Bar(QFrame):
    def __init__(self, role: str, dismiss: str) -> None:
        super().__init__()
        self.setProperty("role", "bar")
        self.text = label("", role, wrap=True)
        self.text.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.button = button(dismiss, self.dismiss)
        self.button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setLayout(row((self.text, 1), self.button, margin=6))
        self.hide()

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
        lines = text.splitlines()
        if len(lines) > 4:
            lines = [*lines[:4], f"…and {len(lines) - 4} more."]
        self.text.setText("\n".join(lines))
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
        self.button.setMinimumHeight(48)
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
        more = f"  (+{len(lines) - 2} more)" if len(lines) > 2 else ""
        self.text.setText("\n".join(f"ALARM  {line}" for line in lines[:2]) + more)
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
