"""What the pages share: the open campaign, its runs, and the link to the recorder."""

import contextlib
import math
import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
from PySide6.QtCore import QObject, QSettings, QUrl, Signal
from PySide6.QtGui import QDesktopServices

from ...acquisition.engine.status import RecordedRun
from ...analysis.campaign.batch import Progress, reduce_runs
from ...analysis.campaign.pipeline import Reduction, assemble, reduce_campaign
from ...analysis.campaign.plan_lengths import Stretch, UsedIce, broken_stretch
from ...analysis.campaign.reduce_run import ReducedRun
from ...analysis.reduction.motion import furthest_position
from ...records.base.errors import IcetankError
from ...records.base.notices import code_of
from ...records.base.resources import system_error
from ...records.base.saving import Snapshot
from ...records.campaign.folder import Campaign, RunSource
from ...records.schema.plan import PlannedTest
from ...records.schema.run_info import RunInfo
from ..common.background import Background
from ..common.theme import THEMES
from .recorder_link import RecorderLink


@dataclass(frozen=True, eq=False)
class RunEntry:
    """A run's reduction, or the `error` that prevents one. `broken_ice` is the ice that it used."""

    source: RunSource
    info: RunInfo | None
    reduced: ReducedRun | None
    error: str
    sheet: str
    broken_ice: Stretch | None


def _entry(campaign: Campaign, source: RunSource, result: ReducedRun | IcetankError) -> RunEntry:
    if isinstance(result, ReducedRun):
        reduced, error, info, name, furthest = (
            result,
            "",
            result.info,
            result.sheet,
            result.furthest,
        )
    else:
        reduced, error = None, str(result).removeprefix(f"{source.path}: ")
        info, name, furthest = None, "", math.nan
        with contextlib.suppress(IcetankError):  # a run that gives no point has still used its ice
            data = source.read()
            info = data.run
            name = source.overrides.sheet or (info.test.sheet if info and info.test else "")
            furthest = furthest_position(data)
    sheet = campaign.sheets.get(name)
    broken_ice = sheet and broken_stretch(info and info.test, furthest, sheet)
    return RunEntry(source, info, reduced, error, name, broken_ice)


class CampaignState(QObject):
    changed = Signal()
    # The runs are being reduced again, or cannot be. Their old results must not be shown.
    outdated = Signal()
    # `reduced` is for the Results page, and `runs_changed` follows it for all others.
    reduced = Signal()
    runs_changed = Signal()
    reducing = Signal(int, int)
    restyled = Signal()
    failed = Signal(str)
    message = Signal(str)
    page_wanted = Signal(str)
    run_recorded = Signal(object)
    replay_wanted = Signal(object)

    def __init__(self, parent: QObject, settings: QSettings) -> None:
        super().__init__(parent)
        self.settings = settings
        self.theme = THEMES.get(str(settings.value("theme")), THEMES["light"])
        self.background = Background(self, self.report)
        self.live = RecorderLink(self, self.background)
        self.live.failed.connect(self.failed)
        self.live.finished.connect(self._finished)
        self.campaign: Campaign | None = None
        self.plan: list[PlannedTest] = []
        self.waiting: list[str] = []
        self.runs: dict[str, RunEntry] = {}
        # Whether `runs` were reduced from the files as `campaign` has them.
        self.current = False
        # Why the runs could not be reduced, if that is so.
        self.problem = ""
        self.unsaved: set[str] = set()
        self._chosen: str | None = None
        self._pages_behind = False

    def report(self, error: BaseException) -> None:
        error = system_error(error, []) or error
        expected = isinstance(error, IcetankError)
        folder = f"{self.campaign.folder}{os.sep}" if self.campaign else ""
        self.failed.emit(
            str(error).replace(folder, "")
            if expected
            else f"An unexpected error occurred ({error!r}). Any recording in progress continues. "
            "If the app does not work properly, close it and open it again."
        )

    def guarded(self, action: Callable[..., object]) -> Callable[..., None]:
        """Return the action, wrapped so that an `IcetankError` is shown in the window."""

        def run(*arguments: Any) -> None:
            try:
                action(*arguments)
            except IcetankError as error:
                self.report(error)

        return run

    def require_current(self, snapshot: Snapshot, part: str) -> None:
        """Before a save: if the file has changed on disk, reload it and raise an error."""
        if snapshot.stale:
            self.unsaved.discard(part)
            self.reload()
            snapshot.require_current()

    def open(self, folder: Path) -> None:
        if self.live.in_run:
            raise IcetankError("A run is being recorded. Stop it before you open another campaign.")
        campaign = Campaign(folder.resolve())
        self.unsaved.clear()
        self.live.leave()
        self.campaign, self.runs, self._chosen = campaign, {}, None
        self.settings.setValue("campaign", str(campaign.folder))
        self.reload()
        self.live.attach(campaign.folder)
        self.live.updated.emit()

    def reload(self, *, results_first: bool = False) -> None:
        """Read the campaign's files again, update the pages, and then reduce the runs.

        With `results_first`, the other pages wait until the Results page is complete, or is left.
        """
        campaign = self._read_again()
        self.plan, self.waiting = [], []
        try:
            self.plan, self.waiting = campaign.plan, [t.name for t in campaign.pending_tests()]
        except IcetankError as error:
            self.report(error)
        if held := [text for text in campaign.warnings if code_of(text) == "run-held-open"]:
            self.failed.emit(" ".join(held))
        self._pages_behind = results_first
        if not results_first:
            self.changed.emit()
        self._reduce(campaign)

    def update_pages(self) -> None:
        """Update the pages that have waited for the Results page."""
        if self._pages_behind:
            self._pages_behind = False
            self.changed.emit()
            if self.current:
                self.runs_changed.emit()

    def reload_runs(self) -> None:
        """Reduce the runs again after a change to `review.toml`, without reloading the forms."""
        self._reduce(self._read_again())

    def _read_again(self) -> Campaign:
        assert self.campaign is not None
        try:
            self.campaign = Campaign(self.campaign.folder)
        except IcetankError as error:
            self._outdate(str(error))
            raise
        self._outdate("")
        return self.campaign

    def _outdate(self, problem: str) -> None:
        self.current, self.problem = False, problem
        self.outdated.emit()

    def _reduce(self, campaign: Campaign) -> None:
        growing = (
            self.live.progress.path if self.live.progress and self.live.phase != "idle" else None
        )

        def work() -> dict[str, RunEntry] | None:
            if campaign is not self.campaign:
                return None  # the files have been read again, and that reduction follows
            return _refreshed(campaign, growing, self.reducing.emit)

        def adopt(runs: dict[str, RunEntry] | None) -> None:
            if runs is not None and self.campaign and campaign.folder == self.campaign.folder:
                self.runs, self.current = runs, campaign is self.campaign and not self.problem
                self.reduced.emit()
                if self._pages_behind:  # this job follows those that the Results page has begun
                    self.background.run(lambda: None, lambda _: self.update_pages())
                else:
                    self.runs_changed.emit()

        def failed(error: BaseException) -> None:
            if campaign is self.campaign:
                self._outdate(str(error))
                self.update_pages()
            self.report(error)

        self.background.run(work, adopt, failed=failed)

    def _finished(self, run: RecordedRun | None) -> None:
        if run and run.ending == "complete" and run.test == self._chosen:
            self._chosen = None
        self.guarded(lambda: self.reload(results_first=run is not None))()
        if run:
            self.run_recorded.emit(run)

    @property
    def next_test(self) -> PlannedTest | None:
        name = self._chosen or next(iter(self.waiting), None)
        return self.test_named(name)

    def test_named(self, name: str | None) -> PlannedTest | None:
        return next((test for test in self.plan if test.name == name), None)

    def choose(self, test: str | None) -> None:
        if self.live.holds_test and not self.live.in_run:
            self.live.stop()
            self.message.emit("That zero was for another test. Press Zero again.")
        self._chosen = test
        self.changed.emit()

    @property
    def used_ice(self) -> UsedIce:
        used: UsedIce = {}
        for entry in self.runs.values():
            if entry.broken_ice:
                overrides = entry.source.overrides
                test = self.test_named(overrides.test) or (entry.info and entry.info.test)
                lane = overrides.lane or (test.lane if test else 1)
                used.setdefault((entry.sheet, lane), []).append(entry.broken_ice)
        return used

    @property
    def reduced_runs(self) -> list[ReducedRun]:
        return [entry.reduced for entry in self.runs.values() if entry.reduced]

    @property
    def points(self) -> pd.DataFrame:
        return pd.DataFrame([vars(point) for run in self.reduced_runs for point in run.points])

    def reduction(self) -> Reduction:
        """Return the campaign's reduction, from the runs as they are now."""
        assert self.campaign is not None
        return assemble(self.campaign, self.reduced_runs, {})

    def write_report(self) -> None:
        from ...reports.report import Report, write_report

        assert self.campaign is not None
        folder = self.campaign.folder

        def show(report: Report) -> None:
            self.message.emit(f"{report.headline} The report is in {report.path.parent}.")
            QDesktopServices.openUrl(QUrl.fromLocalFile(report.path))

        self.message.emit("Writing the report…")
        self.background.run(lambda: write_report(reduce_campaign(folder)), show, long=True)

    def close(self) -> None:
        self._pages_behind = False
        self.live.leave()
        self.background.close()


def _refreshed(campaign: Campaign, growing: Path | None, progress: Progress) -> dict[str, RunEntry]:
    sources = [source for source in campaign.runs if source.path != growing]
    # While a run is recorded, the other cores are left free for the recorder.
    results = reduce_runs(campaign, sources, progress=progress, alone=growing is not None)
    return {
        source.name: _entry(campaign, source, results[source.name])
        for source in sources
        if source.path.exists()  # an armed run's file is removed when the run starts
    }
