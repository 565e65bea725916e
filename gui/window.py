"""The main window: the alarm and message bars, the page buttons and the pages."""

import traceback
from contextlib import suppress
from pathlib import Path
from types import TracebackType

from PySide6.QtCore import QByteArray, QSettings
from PySide6.QtGui import QCloseEvent, QKeySequence
from PySide6.QtWidgets import QMainWindow, QMessageBox, QSizePolicy, QStackedWidget, QWidget

from ..acquisition.process.endpoint import Address
from ..records.base.errors import IcetankError
from ..records.base.expected import refuse_impossible
from ..reports.common.fonts import missing_font
from .common.bars import Banner
from .common.collector import Collector
from .common.theme import THEMES, apply_theme
from .common.widgets import (
    button,
    column,
    holder,
    label,
    resize_within_screen,
    restyle,
    row,
    scrolling_if_small,
)
from .planning.ice_page import IcePage
from .planning.plan_page import PlanPage
from .record.page import RecordPage
from .results.page import ResultsPage
from .review.page import ReviewPage
from .setup.page import SetupPage
from .state.campaign_state import CampaignState
from .viewer.window import open_viewers
from .welcome import WelcomePage


class MainWindow(QMainWindow):
    def __init__(self, settings: QSettings | None = None) -> None:
        super().__init__()
        self._settings = settings or QSettings("icetank", "console")
        state = self.state = CampaignState(self, self._settings)
        self.banner = Banner()
        self.messages, self.alarms = self.banner.messages, self.banner.alarms
        state.failed.connect(self.messages.error)
        state.message.connect(self.messages.tell)
        state.page_wanted.connect(self.show_page)
        state.changed.connect(state.guarded(self._retitle))
        state.live.began.connect(self.messages.hide)
        state.live.updated.connect(self._show_live_state)

        self.welcome = WelcomePage(state, self.open_campaign)
        self.setup = SetupPage(state)
        self.ice, self.plan = IcePage(state), PlanPage(state)
        self.record, self.results = RecordPage(state), ResultsPage(state)
        self.review = ReviewPage(state)
        self._pages: dict[str, QWidget] = {
            "Campaign": self.welcome,
            "Set up": self.setup,
            "Ice": self.ice,
            "Plan": self.plan,
            "Record": self.record,
            "Results": self.results,
            "Review": self.review,
        }
        self._stack = QStackedWidget()
        self.rail = {
            name: button(name, lambda name=name: self.show_page(name), "page")
            for name in self._pages
        }
        for number, (name, made) in enumerate(self.rail.items(), 1):
            # A page scrolls only on a screen that is smaller than 1366 × 768 after scaling.
            self._stack.addWidget(scrolling_if_small(self._pages[name]))
            made.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Expanding)
            made.setCheckable(True)
            made.setShortcut(QKeySequence(f"Ctrl+{number}"))
            made.setToolTip(f"Ctrl+{number}")
        self.status_line, self.simulated = label("", "row"), label("SIMULATED", "row")
        self.simulated.setProperty("level", "warning")
        self.simulated.hide()
        self.theme_button = button("", self._switch_theme)
        rail = holder(
            column(
                *((made, 9) for made in self.rail.values()),
                None,
                self.status_line,
                self.simulated,
                self.theme_button,
            )
        )
        rail.setFixedWidth(112)
        self.setCentralWidget(
            holder(column(self.banner, (row(rail, (self._stack, 1)), 1), margin=8))
        )
        self.setWindowTitle("icetank")
        resize_within_screen(self, 1340, 700)
        self._restore()
        self._restyle()
        self.show_page("Campaign")
        self._collector = Collector(self, lambda: state.live.in_run)

    @property
    def page(self) -> str:
        return list(self._pages)[self._stack.currentIndex()]

    def resume(self, folder: Path | None) -> None:
        """Open `folder`. Without one, open the last campaign if its recorder is still running."""
        last = Path(str(self._settings.value("campaign", "")))
        if folder or (last.is_absolute() and Address.of(last)):
            self.state.guarded(self.open_campaign)(folder or last, "Record")

    def open_campaign(self, folder: Path, page: str) -> None:
        if not self.may_drop_edits():
            return
        self.messages.hide()
        self.state.open(folder)
        self.show_page(page)
        assert self.state.campaign is not None
        self.state.guarded(refuse_impossible)(self.state.campaign.warnings)
        if self.messages.isHidden():  # an error in the campaign matters more
            self._check_fonts(folder)

    def _check_fonts(self, folder: Path) -> None:
        """Qt finds the fonts by itself, but says nothing if there is none for a name."""
        campaign, font = self.state.campaign, self.fontMetrics()
        names = f"{campaign and campaign.settings}{[path.name for path in folder.glob('runs/*')]}"
        with suppress(IcetankError):
            names += "".join(campaign.sheets if campaign else ())
        lacking = [c for c in sorted(set(names)) if c.isalpha() and not font.inFontUcs4(ord(c))]
        for notice in missing_font([c for c in lacking if not c.isascii()]):
            self.messages.error(notice)

    def show_page(self, name: str) -> None:
        self._stack.setCurrentIndex(list(self._pages).index(name))
        for other, made in self.rail.items():
            made.setChecked(other == name)
            made.setEnabled(other == "Campaign" or self.state.campaign is not None)

    def show_crash(
        self, kind: type[BaseException], error: BaseException, trace: TracebackType | None
    ) -> None:
        traceback.print_exception(kind, error, trace)
        self.state.report(error)

    def _retitle(self) -> None:
        campaign = self.state.campaign
        assert campaign is not None
        self.banner.title.setText(name := campaign.settings.name or campaign.folder.name)
        self.setWindowTitle(f"{name} – icetank")
        devices = campaign.rig.device
        self.simulated.setVisible(any(d.simulated or d.driver == "virtual-tank" for d in devices))

    def _show_live_state(self) -> None:
        live = self.state.live
        self.alarms.show_alarms(live.alarms)
        text = {
            "recording": "● Recording",
            "armed": "Armed",
            "ready": "Zeroed",
            "monitoring": "Live values",
        }
        self.status_line.setText(text.get(live.phase, ""))
        restyle(self.status_line, level="busy" if live.phase in text else "")

    def _switch_theme(self) -> None:
        name = "light" if self.state.theme is THEMES["dark"] else "dark"
        self._settings.setValue("theme", name)
        self.state.theme = THEMES[name]
        self._restyle()

    def _restyle(self) -> None:
        self.setStyleSheet(apply_theme(self.state.theme))
        self.theme_button.setText("Light" if self.state.theme is THEMES["dark"] else "Dark")
        self.state.restyled.emit()
        for viewer in open_viewers:
            viewer.restyle(self.state.theme)

    def _restore(self) -> None:
        view = self.record.view
        for key, restore in (
            ("geometry", self.restoreGeometry),
            ("side", view.restoreState),
            ("plots", view.plots.restoreState),
        ):
            if isinstance(saved := self._settings.value(key), QByteArray):
                restore(saved)

    def ask_about_run(self) -> str:
        """Ask what to do with the run in progress, and return "leave", "stop" or "stay"."""
        box = QMessageBox(self)
        box.setWindowTitle("A run is being recorded")
        box.setText(
            "A run is being recorded. If you close the window and keep recording, open "
            "icetank again to return to the run."
        )
        role = QMessageBox.ButtonRole
        stay = box.addButton("Do not close", role.RejectRole)
        answers = {
            box.addButton("Close and keep recording", role.AcceptRole): "leave",
            box.addButton("Stop the run and close", role.DestructiveRole): "stop",
        }
        box.setDefaultButton(stay)
        box.exec()
        return next(
            (answer for made, answer in answers.items() if made is box.clickedButton()), "stay"
        )

    def may_drop_edits(self) -> bool:
        if not self.state.unsaved:
            return True
        parts, answer = " and ".join(sorted(self.state.unsaved)), QMessageBox.StandardButton
        text = f"The changes to the {parts} are not saved."
        return (
            QMessageBox.question(
                self, "Unsaved changes", text, answer.Discard | answer.Cancel, answer.Cancel
            )
            == answer.Discard
        )

    def closeEvent(self, event: QCloseEvent) -> None:
        if not self.may_drop_edits():
            return event.ignore()
        answer = self.ask_about_run() if self.state.live.in_run else "leave"
        if answer == "stay":
            return event.ignore()
        if answer == "stop":
            self.state.live.stop()
        view = self.record.view
        for key, saved in (
            ("geometry", self.saveGeometry()),
            ("side", view.saveState()),
            ("plots", view.plots.saveState()),
        ):
            self._settings.setValue(key, saved)
        view.shut()
        self.state.close()
        self._collector.stop()
        event.accept()
