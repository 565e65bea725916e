"""The Review page, where the analyst edits windows and points and sees the results change."""

import html

import pandas as pd
from PySide6.QtCore import Qt
from PySide6.QtGui import QKeySequence, QShowEvent
from PySide6.QtWidgets import QComboBox, QFrame, QLineEdit, QSizePolicy

from ...analysis.campaign.outliers import Outlier, find_outliers, outlier_warnings
from ...analysis.campaign.reduce_run import ReducedRun
from ...analysis.campaign.review_edits import Change, RunEditor
from ...analysis.campaign.samples import run_samples
from ...analysis.viewing.record import Mark
from ...records.base.errors import IcetankError
from ...records.base.notices import without_path
from ...records.schema.review import change_review
from ...records.schema.structure import MODES
from ...reports.sections.findings import Findings
from ...reports.text.power import short_verdict
from ...reports.text.resistance import assumed_sentence, route_sentence
from ..common.widgets import button, column, label, pg, restyle, row
from ..state.campaign_state import CampaignState
from ..viewer.window import open_viewer
from .plots import FitPlot, draw_ship
from .run_browser import RunBrowser
from .texts import describe_point, included_line
from .trace import ReviewTrace, operator_marks
from .views import View, views_of

_MOST_OVERLAID = 8
_HINT = "Drag a window's edge. The wheel zooms; a double click shows all."


class ReviewPage(QFrame):
    """Every edit is saved to `review.toml` at once, and all results are computed from that file."""

    def __init__(self, state: CampaignState) -> None:
        super().__init__()
        self._state = state
        self.findings: Findings | None = None
        self.point: int | None = None
        self.outliers: list[Outlier] = []
        self._views: dict[str, View] = {}
        self._samples: dict[str, pd.DataFrame] = {}
        self._undo: list[Change] = []
        self._redo: list[Change] = []
        self._folder = None

        self.browser, self.trace, self.fit = RunBrowser(), ReviewTrace(), FitPlot()
        self.ship, self.view = pg.PlotWidget(), QComboBox()
        self.configuration = QComboBox()
        self.configuration.setToolTip("The direction and variant that are shown")
        self.configuration.hide()
        self.browser.setFixedWidth(290)
        self.about, self.result = label(), label("", "soft", wrap=True)
        self.notes = label("", "soft")
        self.included = label("", "row")
        for line in (self.about, self.notes, self.included):
            line.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.reason = QLineEdit(placeholderText="The reason, which the report prints")
        actions = {
            "Leave out": self._leave_out,
            "Put back": lambda: self._apply(self._editor().include(self._chosen())),
            "Add a window": self._add_window,
            "Reset window": lambda: self._apply(self._editor().reset_window(self._chosen())),
            "Undo": lambda: self._step(self._undo, self._redo),
            "Redo": lambda: self._step(self._redo, self._undo),
        }
        self.buttons = {name: button(name, state.guarded(do)) for name, do in actions.items()}
        self.mode = QComboBox(placeholderText="Label what is in view")
        self.mode.addItems([*MODES, "no label"])
        self.mode.textActivated.connect(state.guarded(self._label_mode))
        self.buttons["Undo"].setShortcut(QKeySequence.StandardKey.Undo)
        self.buttons["Redo"].setShortcut(QKeySequence.StandardKey.Redo)
        for plot in (self.trace, self.fit, self.ship):
            plot.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        for part in (self.configuration, self.view, self.result):
            part.setFixedHeight(38)
        choices = row(self.configuration, (self.view, 1))
        lower = row((column(choices, (self.fit, 1)), 1), (column(self.result, (self.ship, 1)), 1))
        right = column(
            self.about,
            self.notes,
            (self.trace, 5),
            row((self.reason, 1), self.mode, *self.buttons.values()),
            (lower, 6),
            self.included,
        )
        self.open_data = button("View the data", self._view_data)
        self.open_data.setToolTip("Open all channels of this run in the data viewer")
        report = button("Write the report", state.write_report)
        left = column((self.browser, 1), row(self.open_data, report))
        self.setLayout(row(left, (right, 1)))

        queued = Qt.ConnectionType.QueuedConnection
        self.browser.chosen.connect(self._show_runs)
        self.view.activated.connect(lambda _: self._show_view())
        self.configuration.activated.connect(lambda _: self._runs_changed())
        self.fit.picked.connect(self.pick, queued)
        self.trace.picked.connect(self._choose_point)
        self.trace.moved.connect(state.guarded(self._move_window), queued)
        state.runs_changed.connect(self._runs_changed)
        state.restyled.connect(self._runs_changed)
        state.reducing.connect(self._show_progress)

    def showEvent(self, event: QShowEvent) -> None:
        if self._state.campaign:  # its files may have been edited by hand meanwhile
            self._state.guarded(self._state.reload_runs)()

    def _show_progress(self, done: int, total: int) -> None:
        if done < total:
            self.about.setText(f"Reducing the runs: {done} of {total}")

    def _runs_changed(self) -> None:
        state = self._state
        if not self.isVisible() or state.campaign is None:
            return
        if self._folder != state.campaign.folder:
            self._folder, self._undo, self._redo = state.campaign.folder, [], []
            self.outliers = []
        self._list_runs()
        try:
            reduction = state.reduction()
        except IcetankError as error:
            self._show_findings((None, {}))
            return state.report(error)

        shown = self.configuration.currentText()

        def work() -> tuple[Findings | None, dict[str, View]]:
            tested = reduction.configurations
            wanted = next((c for c in tested if c.name == shown), tested[0])
            one = reduction.for_configuration(wanted)
            found = Findings.of(one) if reduction.runs or reduction.tables else None
            return found, views_of(found) if found else {}

        state.background.run(work, self._show_findings)
        state.background.run(
            lambda: find_outliers(reduction.points, reduction.campaign), self._show_outliers
        )

    def _list_runs(self) -> None:
        state = self._state
        self.browser.show_runs(state.runs, {each.run for each in self.outliers}, state.theme)

    def _show_outliers(self, outliers: list[Outlier]) -> None:
        self.included.setText(included_line(outliers))
        self.included.setToolTip(
            "".join(f"<p>{html.escape(w)}</p>" for w in outlier_warnings(outliers))
        )
        restyle(self.included, level="warning" if self.included.text() else "")
        if outliers != self.outliers:
            self.outliers = outliers
            self._list_runs()
            self._show_view()

    def _outliers_of(self, run: ReducedRun) -> list[Outlier]:
        return [each for each in self.outliers if each.run == run.source.name]

    def _view_data(self) -> None:
        state = self._state
        assert state.campaign is not None
        entry = state.runs[self.browser.names[0]]
        windows = [
            Mark("span", row["start"], row["end"], f"Point {row['point']}")
            for row in (entry.reduced.rows if entry.reduced else ())
        ]
        open_viewer(
            entry.source.path, state.settings, campaign=state.campaign.folder, marks=windows
        )

    def _show_findings(self, result: tuple[Findings | None, dict[str, View]]) -> None:
        self.findings, self._views = found, views = result
        self.configuration.clear()
        if found:
            self.configuration.addItems([c.name for c in found.reduction.configurations])
            self.configuration.setCurrentText(found.reduction.configuration.name)
        self.configuration.setVisible(bool(found and found.name))
        chosen = self.view.currentText()
        self.view.clear()
        self.view.addItems(list(views))
        self.view.setCurrentText(chosen)
        self._show_view()
        self.ship.setVisible(not (found and found.reduction.campaign.settings.structure))
        draw_ship(self.ship, found, self._state.theme)
        verdict = found and found.performance and short_verdict(found.performance)
        self.result.setFixedHeight(120 if self.ship.isHidden() else 38)
        self.result.setText(verdict or (found.resistance_sentence if found else ""))
        ship = found and found.ship
        how = f"{route_sentence(ship)} {assumed_sentence(ship)}" if ship else ""
        self.result.setToolTip(how and f"<p>{html.escape(how)}</p>")

    def _show_view(self) -> None:
        view, outliers = self._views.get(self.view.currentText()), {o.label for o in self.outliers}
        self.fit.show_view(view, outliers, self._state.theme)
        self._choose_point(self.point)

    @property
    def _runs(self) -> list[ReducedRun]:
        entries = (self._state.runs.get(name) for name in self.browser.names)
        return [entry.reduced for entry in entries if entry and entry.reduced]

    def _show_runs(self) -> None:
        campaign, runs = self._state.campaign, self._runs[:_MOST_OVERLAID]
        known = dict(self._samples)

        def load() -> dict[str, pd.DataFrame]:
            assert campaign is not None
            return {
                key: known[key] if key in known else run_samples(campaign, run)
                for run in runs
                for key in [run.key or run.sha256]
            }

        def show(samples: dict[str, pd.DataFrame]) -> None:
            if runs == self._runs[:_MOST_OVERLAID]:
                self._samples, theme = samples, self._state.theme
                pairs = [(run, samples[run.key or run.sha256]) for run in runs]
                if len(pairs) == 1:
                    self.trace.show_run(*pairs[0], self._outliers_of(runs[0]), theme)
                elif pairs:
                    self.trace.show_overlay(pairs, theme)
                else:
                    self.trace.show_nothing(theme)
                self._choose_point(self.point)

        # The old trace shows until the new one has loaded, and its windows must not be dragged.
        self.trace.setEnabled(False)
        self._choose_point(self.point, ready=False)
        self._state.background.run(load, show)

    def pick(self, point: str) -> None:
        """Show the trace of a point, named as in "0001_L1 point 2"."""
        name, _, number = point.rpartition(" point ")
        if name not in self._state.runs:
            return self._state.message.emit(
                f"That point is from a table ({point}), and has no trace."
            )
        self.point = int(number)
        self.browser.choose(name)

    def _choose_point(self, number: int | None, *, ready: bool = True) -> None:
        runs, names = self._runs, self.browser.names
        run = runs[0] if len(runs) == len(names) == 1 else None
        self.point = min(number or 1, len(run.rows)) if run else None
        ready = (
            ready
            and self._state.current
            and all((r.key or r.sha256) in self._samples for r in runs)
        )
        self.trace.setEnabled(ready)
        self.open_data.setEnabled(len(names) == 1)
        self.mode.setVisible(bool(run and run.structure))
        self.mode.setEnabled(ready)
        self.trace.highlight(self.point)
        self.fit.ring(f"{names[0]} point {self.point}" if run else "")
        out = chosen = False
        if run and self.point:
            editor = self._editor()
            out, chosen = bool(editor.exclusions(self.point)), bool(editor.chosen(self.point))
            outlier = next((o for o in self._outliers_of(run) if o.point == self.point), None)
            self.about.setText(describe_point(run, run.rows[self.point - 1], outlier))
        elif len(names) == 1:
            self.about.setText(f"{names[0]} gives no point: {self._state.runs[names[0]].error}")
        elif len(runs) > _MOST_OVERLAID:
            self.about.setText(f"{len(runs)} runs, of which the first {_MOST_OVERLAID} are drawn.")
        else:
            self.about.setText(f"{len(runs)} runs." if runs else "There is no such run.")
        notes: list[str] = (
            [without_path(run.source.path, note) for note in run.warnings] if run else []
        )
        if run and (marks := operator_marks(run)):
            notes.append(f"Marks: {'; '.join(f'{m.text} at {m.time:.1f} s' for m in marks)}.")
        self.notes.setText((" ".join(notes) or _HINT) if run else "")
        self.notes.setToolTip("".join(f"<p>{html.escape(note)}</p>" for note in notes))
        for name, enabled in (
            ("Leave out", run and not out),
            ("Put back", out),
            ("Add a window", run),
            ("Reset window", chosen),
            ("Undo", self._undo),
            ("Redo", self._redo),
        ):
            self.buttons[name].setEnabled(bool(enabled) and ready)

    def _editor(self) -> RunEditor:
        assert self._state.campaign is not None
        return RunEditor(self._runs[0], self._state.campaign.review)

    def _chosen(self) -> int:
        assert self.point is not None
        return self.point

    def _leave_out(self) -> None:
        if not (reason := self.reason.text().strip()):
            self.reason.setFocus()
            raise IcetankError("Type the reason first, and then press Leave out.")
        self._apply(self._editor().exclude(self._chosen(), reason))

    def _add_window(self) -> None:
        reason = self.reason.text().strip() or "Added in review."
        self._apply(self._editor().set_window(None, *self.trace.free_span(), reason))

    def _label_mode(self, mode: str) -> None:
        self.mode.setCurrentIndex(-1)
        start, end = self.trace.viewRange()[0]
        end = min(end, float(self._runs[0].load.time[-1]))
        reason = self.reason.text().strip() or "Labelled in review."
        self._apply(self._editor().label_mode(start, end, mode if mode in MODES else None, reason))

    def _move_window(self, number: int, start: float, end: float) -> None:
        editor, self.point = self._editor(), number
        reasons = [self.reason.text().strip(), *(old.reason for old in editor.chosen(number))]
        reason = next(filter(None, reasons), "Edges moved in review.")
        try:
            self._apply(editor.set_window(number, start, end, reason))
        except IcetankError:
            self._show_runs()
            raise

    def _apply(self, change: Change) -> None:
        self._save(change)
        self._undo.append(change.inverse)
        self._redo.clear()
        self.reason.clear()

    def _step(self, source: list[Change], target: list[Change]) -> None:
        self._save(change := source.pop())
        target.append(change.inverse)

    def _save(self, change: Change) -> None:
        assert self._state.campaign is not None
        campaign = self._state.campaign
        try:
            change_review(
                campaign.folder, add=change.add, remove=change.remove, seen=campaign.review
            )
        finally:
            self._state.reload_runs()
            self._choose_point(self.point)
