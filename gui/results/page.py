"""The Results page: a run's points, its effect on the ship's curve, and what to do with it."""

from typing import Any

import numpy as np
from PySide6.QtGui import QHideEvent, QShowEvent
from PySide6.QtWidgets import QCheckBox, QFrame, QLineEdit, QSizePolicy

from ...acquisition.engine.status import RecordedRun
from ...analysis.campaign.pipeline import Reduction
from ...analysis.campaign.ship_curve import configuration_of
from ...analysis.reduction.quality import is_flagged
from ...analysis.resistance.consistency import RunComparison, compare_with_other_runs
from ...records.base.errors import IcetankError
from ...records.base.notices import code_of, without_path
from ...records.base.quantities import CONDITIONS
from ...records.schema.review import Decision, Exclusion, Repeat, change_review
from ...reports.common.numbers import fixed, with_interval
from ..common.widgets import (
    Table,
    button,
    column,
    faded,
    fresh_legend,
    label,
    pg,
    restyle,
    row,
    scrolling,
    style_plot,
)
from ..state.campaign_state import CampaignState, RunEntry
from . import step_results, structure_results
from .ship_panel import HEADLINE_HEIGHT, ShipPanel

# The warnings of a file that another program held open, which the operator has to act on.
_HELD_OPEN = ("armed-file-left", "unused-zero-kept")
_HEADERS = [
    "Point",
    "Condition",
    "Speed [m/s]",
    "Resistance [N]",
    "Expected [N]",
    "Lengths",
    "Verdict",
]


class ResultsPage(QFrame):
    def __init__(self, state: CampaignState) -> None:
        super().__init__()
        self._state = state
        self._wanted: str | None = None
        # The run's plot and the ship's curve share this, so that the fits are made only once.
        self._reduction: Reduction | None = None
        self.runs = Table(["Run", "Ended", "Points"])
        self.runs.setFixedWidth(290)
        self.runs.itemSelectionChanged.connect(state.guarded(self._show))
        self.verdict = label("", "advice", wrap=True)
        self.verdict.setFixedHeight(HEADLINE_HEIGHT)
        self.plot, self.ship = pg.PlotWidget(), ShipPanel(state)
        for plot in (self.plot, self.ship.plot):
            # With its preferred height, a plot would push the buttons out of a small window.
            plot.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
            plot.setMinimumSize(240, 160)
        self.points = Table(_HEADERS)
        self.points.setFixedHeight(132)
        self.remarks = label("", "soft", wrap=True)
        remarks = scrolling(self.remarks)
        remarks.setFixedHeight(54)
        self.note = QLineEdit(placeholderText="A note on this run, or the reason for repeating it")
        self.leave_out = QCheckBox("On repeat, leave this run out of the fits")
        actions = {
            "Keep": self._keep,
            "Annotate": self._annotate,
            "Repeat": self._repeat,
            "Replay": self._replay,
        }
        self.buttons = {
            name: button(name, state.guarded(action), "large", primary=name == "Keep")
            for name, action in actions.items()
        }
        for made in self.buttons.values():
            made.setMinimumWidth(130)
        run = column(self.verdict, (row(self.runs, (self.plot, 1)), 1), self.points, remarks)
        report = button("Write the report", state.write_report)
        decision = row(report, (column(self.note, self.leave_out), 1), *self.buttons.values())
        self.setLayout(column((row((run, 2), (self.ship, 1)), 1), decision))
        for signal in (state.outdated, state.reduced, state.restyled):
            signal.connect(state.guarded(self._list))
        state.run_recorded.connect(self._recorded)
        state.live.began.connect(self._prepare)

    def showEvent(self, event: QShowEvent) -> None:
        self._state.guarded(self._show)()

    def hideEvent(self, event: QHideEvent) -> None:
        self._state.update_pages()

    @property
    def entry(self) -> RunEntry | None:
        return self._state.runs.get(self.runs.text(self.runs.currentRow(), 0))

    def _recorded(self, run: RecordedRun) -> None:
        self._wanted = run.path.stem
        self.runs.setCurrentCell(-1, -1)
        self._state.guarded(self._show)()
        if run.ending == "failed":
            self._state.failed.emit(" ".join(["The run failed.", *run.warnings[-2:]]))
        elif held := [text for text in run.warnings if code_of(text) in _HELD_OPEN]:
            self._state.failed.emit(" ".join(held))
        self._state.page_wanted.emit("Results")

    def _list(self) -> None:
        entries, current = self._state.runs, self._state.current
        chosen = self._wanted or self.runs.text(self.runs.currentRow(), 0)
        names, self._reduction = list(reversed(entries)), None

        def points(entry: RunEntry) -> str:
            if not current:
                return "…"
            return str(len(entry.reduced.rows)) if entry.reduced else "none"

        self.runs.fill(
            [
                [name, entry.info.ending if entry.info else "adopted", points(entry)]
                for name, entry in reversed(entries.items())
            ]
        )
        if current or self._wanted in entries:
            self._wanted = None
        if names and not self._wanted:
            blocked = self.runs.blockSignals(True)
            self.runs.selectRow(names.index(chosen) if chosen in names else 0)
            self.runs.blockSignals(blocked)
        self._show()
        self._prepare()

    def _prepare(self) -> None:
        # Not while a run is recorded, because the live view would stutter.
        live = self._state.live
        if live.holds_test and live.phase != "recording" and not self.ship.isHidden():
            self.ship.prepare()

    def _reduction_for(self, entry: RunEntry) -> Reduction:
        whole = self._reduction = self._reduction or self._state.reduction()
        tested = entry.reduced and configuration_of(entry.reduced)
        return whole.for_configuration(tested) if tested else whole

    def _show(self) -> None:
        state, entry = self._state, self.entry
        self.ship.setHidden(bool(state.campaign and state.campaign.settings.structure))
        waiting = state.campaign and not state.current and not state.problem
        self.ship.clear("Calculating the h-V curve…" if waiting else "No h-V curve yet.")
        self._show_run()
        if state.current and entry and self.isVisible() and not self.ship.isHidden():
            self.ship.show_run(entry.source.name, self._reduction_for(entry))

    def _show_run(self) -> None:
        entry, campaign, theme = self.entry, self._state.campaign, self._state.theme
        self.plot.clear()
        self.plot.setBackground(theme.panel)
        style_plot(self.plot.getPlotItem(), theme, "Model speed [m/s]", "Resistance [N]")
        self.points.fill([])
        self.points.setHorizontalHeaderLabels(_HEADERS)
        self._remark([self._state.problem])
        for widget in self.buttons.values():
            widget.setEnabled(entry is not None)
        if self._state.problem:
            return self._say("✕ The runs cannot be reduced. The reason is below.", "fault")
        if campaign and not self._state.current:
            return self._say("Calculating the points…", "")
        if entry is None or campaign is None:
            return self._say("There is no run yet.", "")
        remarks = [
            f"{d.summary[:1].upper()}{d.summary[1:]}: {d.reason}"
            for d in campaign.review.decisions
            if d.covers(entry.source.name)
        ]
        if entry.reduced is None:
            self._remark([entry.error[:1].upper() + entry.error[1:], *remarks])
            return self._say("✕ This run gives no point. The reason is below.", "fault")
        remarks += [without_path(entry.source.path, w) for w in entry.reduced.warnings]
        if peaks := entry.reduced.structure:
            shown = structure_results.show_peaks(self.plot, entry.source.name, peaks, theme)
            self.points.setHorizontalHeaderLabels(structure_results.HEADERS)
            self.points.fill(structure_results.load_rows(peaks))
            self._remark(remarks[::-1])
            return self._say(shown.text, shown.level)
        if entry.reduced.steps:
            shown = step_results.show_steps(
                self.plot, entry.reduced, self._reduction_for(entry), theme
            )
            self.points.setHorizontalHeaderLabels(step_results.HEADERS)
            self.points.fill(step_results.step_rows(entry.reduced))
            self.leave_out.setChecked(False)
            self._remark([*shown.remarks, *remarks])
            return self._say(shown.text, shown.level)
        family = compare_with_other_runs(entry.source.name, self._state.points, campaign)
        self._remark([*remarks, family.note])
        self._draw(family)
        self._tabulate(family)

    def _remark(self, lines: list[str]) -> None:
        self.remarks.setText("\n".join(filter(None, lines)))

    def _say(self, text: str, level: str) -> None:
        self.verdict.setText(text)
        restyle(self.verdict, level=level)

    def _tabulate(self, family: RunComparison) -> None:
        points = family.points.to_dict("records")
        verdicts = []
        for p in points:
            if p["out"]:
                verdicts.append(("fault", f"✕ Outlier: {p['resistance'] / p['expected'] - 1:+.0%}"))
            elif is_flagged(p["flags"]):
                verdicts.append(("warning", f"! {p['flags']}"))
            else:
                verdicts.append(
                    ("ok", "✓ As expected") if np.isfinite(p["expected"]) else ("", "Not compared")
                )
        self.points.fill(
            [
                [
                    str(p["point"]),
                    CONDITIONS.get(p["condition"], ""),
                    fixed(p["speed"], 3),
                    with_interval(p["resistance"], p["resistance_u95"]),
                    with_interval(p["expected"], p["allowed"])
                    if np.isfinite(p["expected"])
                    else "–",
                    fixed(p["lengths"], 1),
                    text + ("" if p["used"] else " (not in the fit)"),
                ]
                for p, (_, text) in zip(points, verdicts, strict=True)
            ]
        )
        levels = [level for level, _ in verdicts]
        for number, level in enumerate(levels):
            if level:
                self.points.tint(number, 6, self._state.theme, level)
        self.leave_out.setChecked("fault" in levels)
        name = points[0]["run"]
        if "fault" in levels:
            self._say(
                f"✕ {name}: {levels.count('fault')} point(s) disagree with the other runs. "
                "Check the ice and the rig.",
                "fault",
            )
        elif "warning" in levels:
            self._say(f"! {name}: {levels.count('warning')} point(s) flagged.", "warning")
        elif "ok" in levels:
            self._say(f"✓ {name} agrees with the other runs.", "ok")
        else:
            self._say(f"{name} cannot be compared with other runs yet.", "busy")

    def _draw(self, family: RunComparison) -> None:
        theme, plot = self._state.theme, self.plot
        fresh_legend(plot, theme, offset=(6, 2))

        def columns(table: Any, *names: str) -> list[np.ndarray]:
            return [table[name].to_numpy(dtype=float) for name in names]

        if family.curve is not None:
            speed, mean, allowed = columns(family.curve, "speed", "resistance", "allowed")
            edges = [pg.PlotCurveItem(speed, mean + side * allowed) for side in (-1, 1)]
            plot.addItem(pg.FillBetweenItem(*edges, brush=faded(theme.curves[0], 40)))
            plot.plot(
                speed,
                mean,
                pen=pg.mkPen(theme.curves[0], width=2),
                antialias=True,
                name="Fit to the other runs, with its 95 % prediction interval",
            )
        if len(family.others):
            name = "Other runs" + (", corrected to this ice" if family.curve is not None else "")
            plot.plot(
                *columns(family.others, "speed", "shown"),
                pen=None,
                symbol="o",
                symbolSize=7,
                symbolPen=None,
                symbolBrush=theme.soft,
                name=name,
            )
        mine = family.points.loc[family.points["speed"].notna()]
        speed, shown, u95 = columns(mine, "speed", "shown", "resistance_u95")
        if len(mine):
            plot.addItem(
                pg.ErrorBarItem(
                    x=speed,
                    y=shown,
                    height=2 * np.nan_to_num(u95),
                    pen=pg.mkPen(theme.text, width=2),
                )
            )
        for out, symbol, colour, name in (
            (False, "s", theme.curves[2], "This run"),
            (True, "x", theme.fault, "Outlier"),
        ):
            if (chosen := mine["out"].to_numpy() == out).any():
                plot.plot(
                    speed[chosen],
                    shown[chosen],
                    pen=None,
                    symbol=symbol,
                    symbolSize=20 if out else 13,
                    symbolPen=theme.panel,
                    symbolBrush=colour,
                    name=name,
                )
        plot.autoRange()
        plot.setYRange(min(0, *shown, 0), 1.3 * plot.viewRange()[1][1])

    def _decide(self, kinds: list[type[Decision]], reason: str) -> None:
        assert self._state.campaign is not None and self.entry is not None
        decisions = [kind(run=self.entry.source.name, reason=reason) for kind in kinds]
        change_review(self._state.campaign.folder, add=decisions)
        self.note.clear()
        self._state.reload()

    def _keep(self) -> None:
        if self.note.text().strip():
            self._annotate()
        self._state.page_wanted.emit("Record")

    def _annotate(self) -> None:
        if not self.note.text().strip():
            self.note.setFocus()
            raise IcetankError("Type the note in the box above the buttons first.")
        self._decide([Decision], self.note.text().strip())

    def _repeat(self) -> None:
        test = self.entry and self.entry.info and self.entry.info.test
        kinds: list[type[Decision]] = (
            [Repeat, Exclusion] if self.leave_out.isChecked() else [Repeat]
        )
        self._decide(kinds, self.note.text().strip() or "The operator chose to repeat it.")
        if test:
            self._state.choose(test.name)
        # The first try has used ice, and the plan shows whether there is enough for another.
        self._state.page_wanted.emit("Plan")

    def _replay(self) -> None:
        assert self.entry is not None
        self._state.replay_wanted.emit(self.entry.source)
