"""The trial view: log, mark and note, with a quick look at each test as it ends."""

import math
import traceback
from collections.abc import Callable
from pathlib import Path
from types import TracebackType

from PySide6.QtCore import QSettings, QTimer, QUrl
from PySide6.QtGui import QCloseEvent, QDesktopServices
from PySide6.QtWidgets import (
    QMainWindow,
    QMessageBox,
    QStackedWidget,
    QWidget,
)

from ...acquisition.trial.logger import LoggedSession
from ...analysis.trial.marked_tests import TestResult, TrialAnalysis
from ...analysis.trial.whole_trial import analyse_trial
from ...records.base.errors import IcetankError
from ...records.base.expected import IMPOSSIBLE
from ...records.base.utc import clock_text
from ...records.base.validation import doubtful_values
from ...records.trial.folder import Trial
from ...records.trial.logbook import Logbook, logbook_stamp
from ...records.trial.logbook_writer import LogbookWriter
from ..common.background import Background
from ..common.bars import Banner
from ..common.collector import Collector
from ..common.second_window import SecondWindow
from ..common.theme import THEMES, apply_theme
from ..common.widgets import column, holder, resize_within_screen, row, scrolling_if_small
from ..viewer.window import open_viewer
from .charts import TrackChart, TrialStrips
from .controls import VIEWS, TrialControls
from .entry import TrialEntry
from .logbook_panel import LogbookPanel
from .logger_link import TrialLink
from .presses import Once
from .quick_look import QuickLook, fresh_analysis
from .scene import TrialScene
from .setup import TrialSetup

# By then [ms], the last samples of a test are on the disk.
_SAVED = 1200


class TrialWindow(QMainWindow):
    def __init__(self, folder: Path, settings: QSettings | None = None) -> None:
        super().__init__()
        self.trial = trial = Trial(folder.resolve())
        book, settings = trial.logbook, settings or QSettings("icetank", "console")
        settings.setValue("trial", str(trial.folder))
        theme = THEMES.get(str(settings.value("theme")), THEMES["light"])
        self.banner = Banner()
        self.messages, self.alarms = self.banner.messages, self.banner.alarms
        self.background = Background(self, self.report)
        link = self.link = TrialLink(self, trial.folder)
        self.writer = LogbookWriter(trial, link.now, lambda text: link.send("mark", text))
        self._spans: list[tuple[float, float]] = []
        self._marks: list[float] = []
        self._lines, self._stamp = set(book.lines), logbook_stamp(trial.folder)
        self._was_live = False
        self.setup: TrialSetup | None = None
        self.track, self.strips = TrackChart(theme), TrialStrips(theme)
        self.look = QuickLook(trial, theme, self.background)
        self.entry = TrialEntry(self.writer, self._noted, self.guarded)
        self.logbook = LogbookPanel(self.writer, theme, self._corrected, self.guarded)
        self.look.shown.connect(self._offer)
        scene = TrialScene(link, link.watch, theme)
        self.second = SecondWindow(self, settings, "trial_second_window", scene)
        self._settings = settings
        self.setCentralWidget(self._build())
        link.updated.connect(self._show_state)
        link.advanced.connect(self._draw)
        link.failed.connect(self.messages.error)
        link.ended.connect(self._ended)
        self.setStyleSheet(apply_theme(theme))
        resize_within_screen(self, 1340, 700)
        self._show_settings()
        self._show_logbook(book)

        self._collector = Collector(self)
        self._ticker = QTimer(self, interval=5000)
        self._ticker.timeout.connect(self.guarded(self._tick))
        self._ticker.start()

    def _build(self) -> QWidget:
        actions = {
            "log": self._switch_logging,
            "report": self._write_report,
            "test": self._switch_test,
            "ridge": lambda: self._mark("ridge"),
            "order": lambda: self._mark("order"),
            "calibrate": lambda: self._calibrate(self.writer.calibrate),
            "skip": lambda: self._calibrate(self.writer.skip_step),
            "setup": self.set_up,
            "viewer": lambda: open_viewer(self.trial.folder, self._settings),
            "second": self.second.open,
        }
        presses = {name: self.guarded(Once(action)) for name, action in actions.items()}
        controls = self.controls = TrialControls(presses | {"logbook": self._switch_view})
        self.buttons, self.readouts, self.guide = (
            controls.buttons,
            controls.readouts,
            controls.guide,
        )
        controls.view.currentIndexChanged.connect(lambda: self._draw())
        self.views = QStackedWidget()
        self.views.addWidget(holder(row((self.track, 3), (self.strips, 4), (self.look, 5))))
        self.views.addWidget(self.logbook)
        below = (controls.guide_row, controls.keys, self.entry)
        page = scrolling_if_small(holder(column(controls.top, (self.views, 1), *below)))
        return holder(column(self.banner, (page, 1), margin=8))

    def report(self, error: BaseException) -> None:
        expected = isinstance(error, IcetankError)
        self.messages.error(
            str(error)
            if expected
            else f"Something unexpected went wrong ({error!r}). Logging continues."
        )

    def show_crash(
        self, kind: type[BaseException], error: BaseException, trace: TracebackType | None
    ) -> None:
        traceback.print_exception(kind, error, trace)
        self.report(error)

    def guarded(self, action: Callable[..., object]) -> Callable[..., None]:
        def run() -> None:
            try:
                action()
            except IcetankError as error:
                self.report(error)
            self._follow_logbook()
            self._show_state()

        return run

    def _tick(self) -> None:
        if self.writer.unsaved:
            self.writer.save()
            self.messages.tell("The logbook has been written.")

    def _show_state(self) -> None:
        live = self.link.status is not None and not self.link.stopping
        if live and not self._was_live:
            self._recall()
        self._was_live = live
        self.alarms.show_alarms(self.link.alarms)
        self.controls.show_state(self.link, self.writer, has_devices=self._has_devices)

    def _switch_view(self) -> None:
        self.views.setCurrentIndex(int(self.buttons["logbook"].isChecked()))
        self._follow_logbook(again=True)

    def _follow_logbook(self, *, again: bool = False) -> None:
        """Read the logbook if it has been saved, here or by another program."""
        folder, stamp = self.trial.folder, logbook_stamp(self.trial.folder)

        def show(book: Logbook) -> None:
            if stamp == logbook_stamp(folder):
                self._show_logbook(book)

        if again or stamp != self._stamp:
            self._stamp = stamp
            self.background.run(lambda: Trial(folder).logbook, show)

    def _show_logbook(self, book: Logbook) -> None:
        self.writer.follow(book)
        if not self.writer.unsaved:
            self._spans = [(test.start, test.end or math.inf) for test in book.tests]
            self._marks = [mark.time for mark in book.marks if mark.mark in ("ridge", "order")]
        if self.logbook.isVisible():
            self.logbook.show_book(book)
        if not self._lines <= set(book.lines):  # an earlier entry has changed
            if self.entry.owner.itemData(1) not in [test.name for test in book.tests]:
                self.entry.offer("")
            self.look.follow(book)
            self._recalibrate()
        self._lines = set(book.lines)
        self._show_state()
        self._draw()

    def _corrected(self, text: str) -> None:
        self.messages.tell(text)
        self.look.wait_for(self.look.name)
        self.link.send("cue", self.writer.step or "")

    def set_up(self) -> None:
        if not (self.setup and self.setup.isVisible()):
            if self.setup:
                self.setup.deleteLater()
            self.setup = None
            self.setup = TrialSetup(self, self.trial.folder)
            self.setup.saved.connect(self.guarded(self._set_up_again))
        self.setup.show()
        self.setup.activateWindow()

    def _set_up_again(self) -> None:
        self.trial = Trial(self.trial.folder)
        self.messages.hide()
        self._show_settings()
        if self.look.name:
            self.look.show_test(self.look.name)

    def _show_settings(self) -> None:
        campaign = self.trial.campaign
        self.banner.title.setText(name := campaign.settings.name or campaign.folder.name)
        self.setWindowTitle(f"{name} – icetank")
        self._has_devices = bool(campaign.rig.device)
        self.controls.simulated.setVisible(any(device.simulated for device in campaign.rig.device))
        self._recalibrate()
        doubts = [*doubtful_values(campaign.settings), *doubtful_values(self.trial.settings)]
        if wrong := [doubt.message for doubt in doubts if doubt.message.code == IMPOSSIBLE]:
            remedy = "You can log, but there are no results until it is corrected under Set up."
            self.messages.error(" ".join([*wrong, remedy]))

    def _draw(self) -> None:
        link, length = self.link, VIEWS[self.controls.view.currentText()]
        now, heading = (
            link.now().utc,
            link.status.navigation.get("heading") if link.status else None,
        )
        spans = [(start, min(end, now)) for start, end in self._spans]
        self.track.draw(link.fixes, now - length, spans, math.nan if heading is None else heading)
        self.strips.draw(link.fixes, link.seconds, now, length, spans, self._marks)

    def _recall(self) -> None:
        """Load the track so far, for a window that opens while the logger is running."""
        folder, status = self.trial.folder, self.link.status
        assert status is not None

        def read() -> list[tuple[float, float, float, float]]:
            try:
                start = max(status.zero, status.now.utc - max(VIEWS.values()))
                track = TrialAnalysis(Trial(folder)).track(start, status.now.utc)
            except IcetankError:
                return []  # it has only just begun
            return track.timed_fixes(start)

        def show(earlier: list[tuple[float, float, float, float]]) -> None:
            merged = sorted([*earlier, *self.link.fixes])
            self.link.fixes.clear()
            self.link.fixes.extend(merged)

        self.background.run(read, show)

    def _switch_logging(self) -> None:
        if not self.link.active:
            self.messages.hide()
            self._recalibrate()
            self.link.start()
        elif self.ask(
            "Stop logging?", "Nothing is recorded until you start again.", "Stop logging"
        ):
            self._stop()

    def _stop(self) -> None:
        try:
            while self.writer.step:
                self.writer.skip_step()
            if self.writer.open:
                self._switch_test()
        finally:
            self.link.stop()

    def _ended(self, session: LoggedSession) -> None:
        summary = f"Logged {session.seconds / 60:.1f} min in {len(session.files)} file(s)."
        if session.warnings:
            self.messages.error("\n".join([summary, *session.warnings]))
        else:
            self.messages.tell(summary)

    def _switch_test(self) -> None:
        now = self.link.now().utc
        if not self.writer.open:
            self._spans.append((now, math.inf))
            self.entry.offer("")
            self.writer.start(self.controls.kind.currentData())
            return
        name = self.writer.open.name
        self._spans = [(start, min(end, now)) for start, end in self._spans]
        self.look.wait_for(name)
        QTimer.singleShot(_SAVED, self, lambda: self.look.show_test(name))
        self.writer.end()

    def _mark(self, kind: str) -> None:
        self._marks.append(now := self.link.now().utc)
        text = self.controls.order.text().strip() if kind == "order" else ""
        self.writer.mark(kind, text)
        self.messages.tell(f"Marked {kind} at {clock_text(now)}{f': {text}' if text else ''}.")

    def _offer(self, test: TestResult) -> None:
        self.entry.offer(test.name, choose=test.lacks_thickness and not self.writer.open)

    def _noted(self, text: str) -> None:
        self.messages.tell(text)
        if owner := self.entry.owner.currentData():
            self.look.show_test(owner)

    def _calibrate(self, press: Callable[[], str | None]) -> None:
        try:
            if done := press():
                QTimer.singleShot(_SAVED, self, lambda: self._recalibrate(done))
        finally:
            self.link.send("cue", self.writer.step or "")

    def _recalibrate(self, done: str = "") -> None:
        def use(analysis: TrialAnalysis) -> None:
            self.link.analysis = analysis
            if done:
                self.look.show_calibration(analysis, done)

        folder = self.trial.folder
        self.background.run(lambda: fresh_analysis(folder), use)

    def _write_report(self) -> None:
        def write() -> Path:
            from ...reports.trial_report import write_trial_report

            return write_trial_report(analyse_trial(folder))

        def done(path: Path) -> None:
            self.messages.tell(f"The report is in {path}.")
            self.open_in_browser(path)

        folder = self.trial.folder
        self.messages.tell("Writing the report…")
        self.background.run(write, done, long=True)

    def open_in_browser(self, path: Path) -> None:
        QDesktopServices.openUrl(QUrl.fromLocalFile(str(path)))

    def ask(self, title: str, text: str, *choices: str) -> str:
        """Ask the user, and return the choice. It is empty if the user cancels."""
        box = QMessageBox(QMessageBox.Icon.Question, title, text, parent=self)
        created = {
            box.addButton(choice, QMessageBox.ButtonRole.AcceptRole): choice for choice in choices
        }
        box.setDefaultButton(box.addButton(QMessageBox.StandardButton.Cancel))
        box.exec()
        return next((choice for each, choice in created.items() if each is box.clickedButton()), "")

    def closeEvent(self, event: QCloseEvent) -> None:
        if self.setup and self.setup.isVisible() and not self.setup.close():
            return event.ignore()
        if self.writer.unsaved:
            self.guarded(self.writer.save)()
        text = "Some entries cannot be written while their table is open elsewhere."
        if self.writer.unsaved and not self.ask("Unsaved entries", text, "Close and lose them"):
            return event.ignore()
        if self.link.active and not self.link.stopping:
            keep, text = "Close and keep logging", "Logging can continue without this window."
            if not (answer := self.ask("The trial is being logged", text, keep, "Stop and close")):
                return event.ignore()
            if answer != keep:
                self.guarded(self._stop)()
        self._ticker.stop()
        self.second.close()
        self.link.leave()
        self.background.close()
        self._collector.stop()
        event.accept()
