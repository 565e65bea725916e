"""A window with large readouts and charts, for another screen."""

import json
import math
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass

from PySide6.QtCore import QByteArray, QSettings, Qt, QTimer
from PySide6.QtGui import QCloseEvent, QGuiApplication, QKeyEvent, QKeySequence, QScreen, QShortcut
from PySide6.QtWidgets import QAbstractButton, QComboBox, QGridLayout, QMenu, QWidget

from .large_tiles import FittedText, Gauge, Tile
from .theme import Theme
from .widgets import button, clear, column, row

MOST_CHANNELS = 8
_AT_FIRST = 3
# Thick lines are slow to draw. More charts than this take turns, or the main window would stutter.
_CHARTS_AT_ONCE = 3
_SPANS = {
    "Charts of 20 s": 20.0,
    "Charts of 1 min": 60.0,
    "Charts of 4 min": 240.0,
    "Charts of 20 min": 1200.0,
    "No charts": None,
}


@dataclass(frozen=True)
class Scene:
    """All that the window can show at one moment. The most important `gauges` come first."""

    theme: Theme
    state: str
    state_level: str
    gauges: Sequence[Gauge]
    alarms: Sequence[str] = ()
    advice: str = ""
    advice_level: str = ""


def _identity(screen: QScreen) -> str:
    """Two screens of one model may have the same name."""
    return f"{screen.name()} {screen.serialNumber()} {screen.geometry().topLeft().toTuple()}"


class SecondWindow(QWidget):
    """Shows what `scene` returns, and keeps its choices in `settings` under `key`.

    It has no parent, so that it stays on its screen when the `owner`'s window is minimised.
    """

    def __init__(
        self, owner: QWidget, settings: QSettings, key: str, scene: Callable[[], Scene]
    ) -> None:
        super().__init__()
        self._owner, self._settings, self._key, self._scene = owner, settings, key, scene
        self.setWindowTitle("Second window – icetank")
        self.setAttribute(Qt.WidgetAttribute.WA_QuitOnClose, False)
        self.state, self.headline = FittedText(least=12), FittedText(least=24, wrap=True)
        self.tiles: dict[str, Tile] = {}
        self._chosen = self._remembered_channels()
        self._arranged: object = None
        self._refreshes = 0
        self._grid = QGridLayout()

        self.menu = QMenu(self)
        self.menu.aboutToShow.connect(self._list_channels)
        channels = button("Channels", lambda: None)
        channels.setMenu(self.menu)
        self.span, self.screens = QComboBox(), QComboBox()
        self.span.addItems(list(_SPANS))
        self.span.setCurrentText(str(settings.value(f"{key}/span", "Charts of 1 min")))
        self.span.textActivated.connect(lambda text: settings.setValue(f"{key}/span", text))
        self.screens.setMinimumWidth(200)
        self.screens.activated.connect(self._move_to_screen)
        self.full_screen = button("Full screen  F11", self._switch_full_screen)
        self.full_screen.setCheckable(True)
        for control in (channels, self.span, self.screens, self.full_screen):
            control.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        tools = row(channels, self.span, None, self.screens, self.full_screen)
        top = row((self.state, 1), (self.headline, 2))
        self.setLayout(column((top, 1), (self._grid, 5), tools, margin=8))
        self._timer = QTimer(self, interval=200)
        self._timer.timeout.connect(self.refresh)

    def _remembered_channels(self) -> list[str] | None:
        with suppress(ValueError, TypeError):
            return [*map(str, json.loads(str(self._settings.value(f"{self._key}/channels"))))]
        return None

    def open(self) -> None:
        """Show the window where it was last. If that screen is gone, it is not made full screen."""
        if not self.isVisible():
            screens, was = QGuiApplication.screens(), self._settings.value(f"{self._key}/screen")
            known = next((screen for screen in screens if _identity(screen) == was), None)
            geometry = self._settings.value(f"{self._key}/geometry")
            if known and isinstance(geometry, QByteArray):
                self.setScreen(known)
                self.restoreGeometry(geometry)
                self.show()
            else:
                own = self._owner.screen()
                self._place_on(next((screen for screen in screens if screen != own), own))
            self._timer.start()
        self.setWindowState(self.windowState() & ~Qt.WindowState.WindowMinimized)
        self.raise_()
        self.refresh()

    def _place_on(self, screen: QScreen) -> None:
        self.setWindowState(Qt.WindowState.WindowNoState)
        self.setScreen(screen)
        room = screen.availableGeometry()
        across, down = room.width() // 10, room.height() // 10
        self.setGeometry(room.adjusted(across, down, -across, -down))
        self.show()

    def _move_to_screen(self, number: int) -> None:
        if number < len(screens := QGuiApplication.screens()):
            was_full = self.isFullScreen()
            self._place_on(screens[number])
            if was_full:
                self.showFullScreen()
            self._remember_place()

    def _switch_full_screen(self) -> None:
        self.setWindowState(self.windowState() ^ Qt.WindowState.WindowFullScreen)
        self._remember_place()
        self.refresh()

    def _remember_place(self) -> None:
        self._settings.setValue(f"{self._key}/geometry", self.saveGeometry())
        self._settings.setValue(f"{self._key}/screen", _identity(self.screen()))

    def closeEvent(self, event: QCloseEvent) -> None:
        if self.isVisible():
            self._remember_place()
        self._timer.stop()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        """The owner's function keys work here too, so that a run can always be stopped."""
        key = event.key()
        if event.isAutoRepeat():
            return
        if key == Qt.Key.Key_F11 or (key == Qt.Key.Key_Escape and self.isFullScreen()):
            self._switch_full_screen()
        elif Qt.Key.Key_F1 <= key <= Qt.Key.Key_F12:
            pressed, window = QKeySequence(event.keyCombination()), self._owner.window()
            for shortcut in window.findChildren(QShortcut):
                if shortcut.key() == pressed:
                    shortcut.activated.emit()
            for made in window.findChildren(QAbstractButton):
                if made.shortcut() == pressed and made.isVisibleTo(window):
                    made.click()

    def _shown(self, scene: Scene) -> list[str]:
        """The chosen channels. A choice that has none of this rig's channels was for another."""
        offered = [gauge.name for gauge in scene.gauges]
        if self._chosen is None or (self._chosen and not {*self._chosen} & {*offered}):
            return offered[:_AT_FIRST]
        return self._chosen[:MOST_CHANNELS]

    def _list_channels(self) -> None:
        scene = self._scene()
        shown = self._shown(scene)
        self.menu.clear()
        for name in dict.fromkeys([*(gauge.name for gauge in scene.gauges), *shown]):
            action = self.menu.addAction(name.replace("&", "&&"))
            action.setCheckable(True)
            action.setChecked(name in shown)
            action.setEnabled(name in shown or len(shown) < MOST_CHANNELS)
            action.triggered.connect(lambda _=False, name=name: self._toggle(name))

    def _toggle(self, name: str) -> None:
        shown = self._shown(self._scene())
        self._chosen = [each for each in shown if each != name] if name in shown else [*shown, name]
        self._settings.setValue(f"{self._key}/channels", json.dumps(self._chosen))
        self.refresh()

    def refresh(self) -> None:
        scene, span = self._scene(), _SPANS[self.span.currentText()]
        self._arrange(self._shown(scene), scene.theme, charts=span is not None)
        self.state.show_text(scene.state, scene.theme, scene.state_level)
        if scene.alarms:
            more = f" (and {len(scene.alarms) - 1} more)" if scene.alarms[1:] else ""
            level = "fault" if time.monotonic() % 2 < 1 else "warning"
            self.headline.show_text(f"ALARM  {scene.alarms[0]}{more}", scene.theme, level)
        else:
            self.headline.show_text(scene.advice, scene.theme, scene.advice_level)
        gauges = {gauge.name: gauge for gauge in scene.gauges}
        self._refreshes, turns = self._refreshes + 1, math.ceil(len(self.tiles) / _CHARTS_AT_ONCE)
        for number, (name, tile) in enumerate(self.tiles.items()):
            tile.show_value(gauge := gauges.get(name) or Gauge(name, "", fault="not in the rig"))
            if span and (number + self._refreshes) % turns == 0:
                tile.draw_chart(gauge, span)
        self.full_screen.setChecked(self.isFullScreen())
        self._list_screens()

    def _list_screens(self) -> None:
        screens = QGuiApplication.screens()
        titles = [
            f"Screen {number} ({screen.size().width()} × {screen.size().height()})"
            for number, screen in enumerate(screens, 1)
        ]
        if titles != [self.screens.itemText(n) for n in range(self.screens.count())]:
            self.screens.clear()
            self.screens.addItems(titles)
        if self.screen() in screens and not self.screens.view().isVisible():
            self.screens.setCurrentIndex(screens.index(self.screen()))

    def _arrange(self, names: list[str], theme: Theme, *, charts: bool) -> None:
        if (names, theme, charts) == self._arranged:
            return
        self._arranged = (list(names), theme, charts)
        self.setStyleSheet(self._owner.window().styleSheet())
        clear(self._grid)
        columns = 1 if len(names) <= (4 if charts else 2) else 2
        rows = math.ceil(len(names) / columns)
        self.tiles = {name: Tile(theme, with_chart=charts) for name in names}
        for number, tile in enumerate(self.tiles.values()):
            self._grid.addWidget(tile, number % rows, number // rows)
        for number in range(MOST_CHANNELS):
            self._grid.setRowStretch(number, int(number < max(rows, 1)))
        for number in range(2):
            self._grid.setColumnStretch(number, int(number < columns))
