"""The Results page: a run's points on the campaign's curve, and what to do with the run."""

from typing import Any

import numpy as np
from PySide6.QtWidgets import QCheckBox, QFrame, QLineEdit

from ...acquisition.engine.status import RecordedRun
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
    holder,
    label,
    pg,
    restyle,
    row,
    scrolling,
    style_plot,
)
from ..state.campaign_state import CampaignState, RunEntry
from . import step_results, structure_results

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
        self.runs = Table(["Run", "Ended", "Points"])
        self.runs.setFixedWidth(290)
        self.runs.itemSelectionChanged.connect(state.guarded(self._show))
        self.verdict = label("", "advice", wrap=True)
        self.plot = pg.PlotWidget()
        self.points = Table(_HEADERS)
        self.points.setFixedHeight(132)
        self.remarks = label("", "soft", wrap=True)
        remarks = self._remarks_area = scrolling(self.remarks)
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
        left = column((self.runs, 1), button("Write the report", state.write_report))
        right = column(
            self.verdict,
            (self.plot, 1),
            self.points,
            remarks,
            row((self.note, 1), self.leave_out),
            holder(row(*self.buttons.values())),
        )
        self.setLayout(row(left, (right, 1)))
        for signal in (state.runs_changed, state.restyled):
            signal.connect(state.guarded(self._list))
        state.run_recorded.connect(self._recorded)

    @property
    def entry(self) -> RunEntry | None:
        return self._state.runs.get(self.runs.text(self.runs.currentRow(), 0))

    def _recorded(self, run: RecordedRun) -> None:
        self._wanted = run.path.stem
        self.runs.setCurrentCell(-1, -1)
        self._show()
        if run.ending == "failed":
            self._state.failed.emit(" ".join(["The run failed.", *run.warnings[-2:]]))
        elif held := [text for text in run.warnings if code_of(text) in _HELD_OPEN]:
            self._state.failed.emit(" ".join(held))
        self._state.page_wanted.emit("Results")

    def _list(self) -> None:
        entries = self._state.runs
        chosen = self._wanted or self.runs.text(self.runs.currentRow(), 0)
        names = list(reversed(entries))
        self.runs.fill(
            [
                [
                    n,
                    e.info.ending if e.info else "adopted",
                    str(len(e.reduced.rows)) if e.reduced else "none",
                ]
                for n in names
                for e in [entries[n]]
            ]
        )
        if self._wanted in entries:
            self._wanted = None
        if names and not self._wanted:
            self.runs.selectRow(names.index(chosen) if chosen in names else 0)
        self._show()

    def _show(self) -> None:
        entry, campaign, theme = self.entry, self._state.campaign, self._state.theme
        self.plot.clear()
        self.plot.setBackground(theme.panel)
        style_plot(self.plot.getPlotItem(), theme, "Model speed [m/s]", "Resistance [N]")
        self.points.fill([])
        self.points.setHorizontalHeaderLabels(_HEADERS)
        self._remark([])
        for widget in self.buttons.values():
            widget.setEnabled(entry is not None)
        if entry is None or campaign is None:
            return self._say(
                "Calculating the points…" if self._wanted else "There is no run yet.", ""
            )
        remarks = [
            f"{d.summary.capitalize()}: {d.reason}"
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
                self.plot, entry.reduced, self._state.reduction(), theme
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
        self._remarks_area.setVisible(any(lines))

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
        fresh_legend(plot, theme, offset=(10, 6), columns=3)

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
        plot.setYRange(min(0, *shown, 0), 1.12 * plot.viewRange()[1][1])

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
