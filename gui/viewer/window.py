"""The viewer's window: opening, reading in the background, and export."""

import re
import traceback
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from types import TracebackType

from platformdirs import user_documents_path
from PySide6.QtCore import QSettings, Qt, QTimer, Signal
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QKeySequence
from PySide6.QtWidgets import QFileDialog, QMainWindow, QProgressBar, QStackedWidget

from ...analysis.campaign.exports import Exported
from ...analysis.viewing.opening import open_record, trial_folder
from ...analysis.viewing.overview import Overview, survey
from ...analysis.viewing.record import Mark, Progress
from ...analysis.viewing.selection import export_between
from ...records.base.errors import IcetankError
from ...records.base.file_options import FileOptions
from ...records.base.notices import code_of
from ...records.base.resources import system_error
from ...records.export.writers import SUFFIXES
from ...records.formats.first_lines import first_lines
from ...records.reading.reader import split_worksheet
from ..common.bars import Banner
from ..common.collector import Collector
from ..common.theme import THEMES, Theme, apply_theme
from ..common.widgets import (
    button,
    column,
    holder,
    label,
    resize_within_screen,
    row,
    scrolling_if_small,
)
from ..setup.mapping_form import with_box_names
from .jobs import Job
from .options_page import OptionsPage, Reading
from .record_view import RecordView

_FORMATS = "CSV (*.csv);;Excel workbook (*.xlsx);;MATLAB (*.mat);;Parquet (*.parquet)"
_EMPTY = "Open a run, a file from another recorder or a trial's folder, or drop one here."
# A viewer has no parent, and would be destroyed at once if it were not kept here.
open_viewers: list["ViewerWindow"] = []


def open_viewer(
    path: Path | None,
    settings: QSettings | None = None,
    *,
    columns: Sequence[str] = (),
    options: FileOptions | None = None,
    campaign: Path | None = None,
    marks: Sequence[Mark] = (),
) -> "ViewerWindow":
    """Show a file or a trial's folder in a window of its own. `marks` are added to its own."""
    window = ViewerWindow(settings or QSettings("icetank", "console"))
    open_viewers.append(window)
    window.show()
    if path:
        window.open(Reading(path, columns, options or FileOptions(), campaign), marks)
    return window


class ViewerWindow(QMainWindow):
    _grew = Signal(object, object)

    def __init__(self, settings: QSettings) -> None:
        super().__init__()
        self._settings = settings
        self._theme = THEMES.get(str(settings.value("theme")), THEMES["light"])
        self._reading: Reading | None = None
        self._marks: Sequence[Mark] = ()
        self._collector = Collector(self)
        banner = Banner()
        self.messages = banner.messages
        self.view = RecordView(self.report, self._theme)
        self.options = OptionsPage(self._read_with_options)
        self.notice = label(_EMPTY, "title", wrap=True)
        self.notice.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.pages = QStackedWidget()
        for page in (self.notice, self.view, self.options):
            self.pages.addWidget(page)
        self._loading, self._exporting = Job(self, self._not_read), Job(self, self.report)
        self._peeking = Job(self, self.report)
        self._jobs = [self._loading, self._exporting, self._peeking, *self.view.jobs]
        actions = {
            "Open a file…": self.choose_file,
            "Open a trial…": self._choose_trial,
            "Reading options": self._switch_page,
            "Reload": self._load,
            "Export…": self._choose_export,
        }
        self.buttons = {name: button(name, action) for name, action in actions.items()}
        self.buttons["Open a file…"].setShortcut(QKeySequence.StandardKey.Open)
        self.buttons["Reading options"].setCheckable(True)
        self.buttons["Reload"].setToolTip("Read it again, with what has been recorded since")
        self.buttons["Export…"].setToolTip("Export the chosen channels between the cursors")
        self._bar = QProgressBar(textVisible=False)
        self._bar.setStyleSheet("max-height: 4px")
        for job in self._jobs:
            job.progressed.connect(self._show_progress)
        self._watch = QTimer(self, interval=100)
        self._watch.timeout.connect(self._end_progress)
        self._grew.connect(self._show_overview)
        layout = column(
            row(*self.buttons.values(), (banner, 1)), self._bar, (self.pages, 1), margin=8
        )
        layout.setSpacing(3)
        self.setCentralWidget(scrolling_if_small(holder(layout)))
        self.setAcceptDrops(True)
        self.setWindowTitle("Data viewer – icetank")
        resize_within_screen(self, 1340, 700)
        self.restyle(self._theme)
        self._show_page(self.notice)

    @property
    def busy(self) -> bool:
        return self.view.busy or any(job.busy for job in self._jobs)

    def restyle(self, theme: Theme) -> None:
        self._theme = theme
        self.setStyleSheet(apply_theme(theme))
        self.view.restyle(theme)

    def report(self, error: BaseException) -> None:
        self.messages.error(self._explained(error))

    def show_crash(
        self, kind: type[BaseException], error: BaseException, trace: TracebackType | None
    ) -> None:
        traceback.print_exception(kind, error, trace)
        if self in open_viewers:
            self.report(error)

    def _explained(self, error: BaseException) -> str:
        error = system_error(error, []) or error
        if isinstance(error, IcetankError):
            return self._reworded(str(error))
        traceback.print_exception(error)
        return f"An unexpected error occurred ({error!r}). Your files are unchanged."

    def _reworded(self, text: str) -> str:
        """The text without the file's path, and with this window's boxes for the options."""
        if self._reading:
            path = re.escape(str(split_worksheet(self._reading.path)[0]))
            text = re.sub(rf"{path}(?:[:,] |[/\\])", "", text)
        text = text.replace(", or use --overwrite", "")
        if (named := with_box_names(text)) != text:
            text = f"{named} (See Reading options.)"
        return text[:1].upper() + text[1:]

    def choose_file(self) -> None:
        start = str(self._settings.value("viewer_folder", ""))
        if name := QFileDialog.getOpenFileName(self, "View a data file", start)[0]:
            self._settings.setValue("viewer_folder", str(Path(name).parent))
            self.open(Reading(Path(name)))

    def _choose_trial(self) -> None:
        if folder := QFileDialog.getExistingDirectory(self, "View a trial's log"):
            self.open(Reading(Path(folder)))

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()[:1]):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        self.open(Reading(Path(event.mimeData().urls()[0].toLocalFile())))

    def open(self, reading: Reading, marks: Sequence[Mark] = ()) -> None:
        reading = replace(reading, path=trial_folder(reading.path) or reading.path)
        self._reading, self._marks = reading, marks
        self.options.set_reading(reading)
        self._load()

    def _read_with_options(self) -> None:
        assert self._reading is not None
        try:
            columns, options = self.options.chosen()
        except IcetankError as error:
            return self.report(error)
        self._reading = replace(self._reading, columns=columns, options=options)
        self._load()

    def _load(self) -> None:
        assert self._reading is not None
        # A copy, so that what an earlier reading of the same file still sends is told apart.
        reading = self._reading = replace(self._reading)
        self.view.forget()
        self.messages.hide()
        self.options.problem.clear()
        self.setWindowTitle(f"{reading.path.absolute().name} – icetank viewer")
        self.notice.setText(f"Reading {reading.path.absolute().name}…")
        self._show_page(self.notice)

        def work(progress: Progress) -> Overview:
            path, columns, options = reading.path, reading.columns, reading.options
            record = open_record(path, columns, options, campaign=reading.campaign)
            return survey(record, progress, lambda so_far: self._grew.emit(reading, so_far))

        self._loading.start(work, lambda overview: self._show_overview(reading, overview))

    def _show_overview(self, reading: Reading, overview: Overview) -> None:
        if reading is not self._reading:
            return
        is_first, warnings = (
            self.view.overview is None,
            list(map(self._reworded, overview.warnings)),
        )
        self.view.show_overview(overview, self._marks, warnings)
        self._show_page(self.view if is_first else self.pages.currentWidget())
        if overview.record.simulated:
            self.setWindowTitle(f"{reading.path.absolute().name} (SIMULATED) – icetank viewer")
        if overview.complete and warnings:
            self.messages.error(
                warnings[0]
                if len(warnings) == 1
                else f"There are {len(warnings)} warnings. Read them under Warnings, below."
            )

    def _not_read(self, error: BaseException) -> None:
        assert self._reading is not None
        self.view.forget()
        self.notice.setText(text := self._explained(error))
        self.options.problem.setText(text)
        if split_worksheet(self._reading.path)[0].is_file():
            self.messages.error("The file could not be read. The reason is below.")
            return self._show_options()
        self._show_page(self.notice)

    def _switch_page(self) -> None:
        if self.pages.currentWidget() is self.options:
            return self._show_page(self.view if self.view.overview else self.notice)
        self._show_options()

    def _show_options(self) -> None:
        assert self._reading is not None
        path, worksheet = split_worksheet(self._reading.path)
        options = FileOptions(worksheet).over(self._reading.options)
        names = [track.name for track in self.view.overview.outlines] if self.view.overview else []
        self._show_page(self.options)
        self._peeking.start(
            lambda _: first_lines(path, options),
            lambda lines: self.options.show_file(lines, names, self._theme),
        )

    def _show_page(self, page: object) -> None:
        pages, reading, overview = self.pages, self._reading, self.view.overview
        pages.setCurrentIndex([self.notice, self.view, self.options].index(page))
        self.buttons["Reading options"].setChecked(page is self.options)
        self.buttons["Reading options"].setEnabled(bool(reading and not reading.path.is_dir()))
        self.buttons["Reload"].setEnabled(reading is not None)
        self.buttons["Export…"].setEnabled(bool(overview and overview.complete))

    def _show_progress(self, done: int, total: int) -> None:
        if total > 2:
            self._bar.setRange(0, total)
            self._bar.setValue(done)
            self._watch.start()

    def _end_progress(self) -> None:
        if not self.busy:
            self._watch.stop()
            self._bar.reset()

    def _choose_export(self) -> None:
        assert self._reading is not None
        source = split_worksheet(self._reading.path)[0].absolute()
        # A file among a campaign's runs or adopted files would be taken for a run.
        folder = Path(str(self._settings.value("export_folder", user_documents_path())))
        offered = str(folder / f"{source.stem}-selection.csv")
        name, kind = QFileDialog.getSaveFileName(self, "Export the selection", offered, _FORMATS)
        if name:
            suffix = next((each for each in SUFFIXES if each in kind), ".csv")
            path = Path(name if name.lower().endswith(SUFFIXES) else name + suffix)
            self._settings.setValue("export_folder", str(path.parent))
            # The dialog confirmed overwriting only the name as typed, without an added suffix.
            self.export_to(path, overwrite=path == Path(name) and path.exists())

    def export_to(self, path: Path, *, overwrite: bool = False) -> None:
        overview, tracks = self.view.overview, self.view.channels.chosen
        assert overview is not None
        start, end = self.view.plots.cursors
        if self._exporting.busy:
            return self.messages.error("Wait until the last export is written.")
        self.messages.tell("Exporting…")
        self._exporting.start(
            lambda progress: export_between(
                overview, tracks, start, end, path, overwrite=overwrite, progress=progress
            ),
            self._exported,
        )

    def _exported(self, done: Exported) -> None:
        names = ", ".join(path.name for path in done.files)
        lacking = [warning for warning in done.warnings if code_of(warning) == "not-exported"]
        say = self.messages.error if lacking else self.messages.tell
        say(" ".join([f"Wrote {names}, with no filter.", *lacking]))

    def closeEvent(self, event: QCloseEvent) -> None:
        if self._exporting.busy:
            self.messages.error("The export is still being written. Close the window after it.")
            return event.ignore()
        self._reading = None
        self.view.forget()
        self._loading.cancel()
        self._peeking.cancel()
        self._leave()
        event.accept()

    def _leave(self) -> None:
        """To wait for a thread here would freeze the other windows, and perhaps a run's Stop."""
        if any(job.busy for job in self._jobs):
            return QTimer.singleShot(50, self, self._leave)
        if self in open_viewers:
            for job in self._jobs:
                job.close()
            self._collector.stop()
            self.view.plots.reset()
            open_viewers.remove(self)
            self.deleteLater()
