"""The bars across the top of every page: alarms, and messages."""

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QApplication, QFrame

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
    """An error stays until it is closed or put right; good news goes by itself."""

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
        self.text.setText(
            "\n".join(lines[:4] + [f"…and {len(lines) - 4} more."] * (len(lines) > 4))
        )
        self.colour(level)
        self.show()


class AlarmBar(_Bar):
    """Flashes and sounds until acknowledged, even if the trouble has passed meanwhile."""

    def __init__(self) -> None:
        super().__init__("alarm", "Acknowledge  F12")
        self.button.setShortcut(Qt.Key.Key_F12)
        self.button.setMinimumHeight(48)
        self._active: tuple[str, ...] = ()
        self._unseen: dict[str, None] = {}
        self._flash = QTimer(self, interval=500)
        self._flash.timeout.connect(self._blink)

    def show_alarms(self, active: tuple[str, ...]) -> None:
        if active != self._active:
            self._unseen |= {text: None for text in active if text not in self._active}
            self._active = active
            self._refresh()

    def dismiss(self) -> None:
        self._unseen = {}
        self._refresh()

    def _refresh(self) -> None:
        past = [
            f"{text} (It has passed.)"
            for text in self._unseen
            if text not in self._active and "has gone:" not in text
        ]
        lasting = [
            text for text in self._unseen if "has gone:" in text and text not in self._active
        ]
        lines = [*self._active, *lasting, *past]
        more = f"  (+{len(lines) - 2} more)" if len(lines) > 2 else ""
        self.text.setText("\n".join(f"ALARM  {line}" for line in lines[:2]) + more)
        self.setVisible(bool(lines))
        self.button.setVisible(bool(self._unseen))
        self.colour("fault")
        if self._unseen and not self._flash.isActive():
            QApplication.beep()
            QApplication.alert(self.window())
        (self._flash.start if self._unseen else self._flash.stop)()

    def _blink(self) -> None:
        red = self.property("level") != "fault"
        self.colour("fault" if red else "warning")
        if red:
            QApplication.beep()
