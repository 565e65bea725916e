"""The Plan page: the queue of tests, and whether the ice is enough for them."""

import html

import numpy as np
from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QFrame

from ...analysis.campaign.plan_lengths import expected_ice, plan_needs
from ...analysis.campaign.plan_loads import Forecast, forecast_loads
from ...analysis.core.configuration import Configuration
from ...records.base.errors import IcetankError
from ...records.reading.table_edit import Cell, EditableTable
from ...records.schema.plan import PLAN_UNITS
from ...reports.common.numbers import fixed, significant
from ..common.theme import SIGNS
from ..common.widgets import button, column, label, restyle, row
from ..state.campaign_state import CampaignState
from .plan_table import FIT, LOAD, NEEDS, PLACES, STATE, PlanTable, findings_in, typed_cell


def _load_tooltip(load: Forecast) -> str:
    if np.isnan(load.load):
        return load.unknown
    sensor = load.unknown or f"The sensor's capacity is {load.gauge.capacity:.0f} N."
    return (
        f"The formulas give {load.low:.3g} to {load.high:.0f} N, with peaks of about "
        f"{load.peak:.0f} N. {sensor}"
    )


class PlanPage(QFrame):
    """The plan as a table. An edit is saved as soon as the whole plan is valid."""

    def __init__(self, state: CampaignState) -> None:
        super().__init__()
        self._state = state
        self._file: EditableTable | None = None
        self.summary = label("", "summary", wrap=True)
        self.advice = label("", wrap=True)
        self.table = PlanTable()
        self._forecasts: dict[str, list[Forecast]] | None = None
        # The messages about unusual values that are already in the file, or were confirmed.
        self._accepted: set[str] = set()
        self._is_valid = False
        self.confirm = button("The value is right", state.guarded(self._confirm), primary=True)
        self.confirm.hide()
        self.table.cellChanged.connect(self._edited)
        # The plan is saved after the edit, because saving may rebuild the table under its editor.
        self._saver = QTimer(self, singleShot=True, interval=0)
        self._saver.timeout.connect(state.guarded(self._save))
        actions = {
            "Run this test next": self._choose,
            "Add a step": lambda: self._add(new_test=False),
            "Add a test": lambda: self._add(new_test=True),
            "Remove the step": self._remove,
            "Suggest shaft rates": self._suggest,
        }
        self.buttons = {
            name: button(name, state.guarded(action), "large") for name, action in actions.items()
        }
        hint = (
            "Type in a cell to change it; Tab moves on. Steps with the same test are one run. "
            "Positions refer to the bow. The load is the median of the published formulas."
        )
        self.setLayout(
            column(
                row((self.summary, 1), self.confirm),
                (self.table, 1),
                self.advice,
                label(hint, "soft", wrap=True),
                row(*self.buttons.values()),
            )
        )
        state.changed.connect(state.guarded(self._load))
        for signal in (state.runs_changed, state.restyled):
            signal.connect(state.guarded(self._show_checks))

    def _load(self) -> None:
        assert self._state.campaign is not None
        path = self._state.campaign.folder / "plan.csv"
        self.buttons["Suggest shaft rates"].setVisible(not self._state.campaign.settings.structure)
        self._forecasts = None
        if "plan" not in self._state.unsaved:
            try:
                self._file = EditableTable(path, PLAN_UNITS, self._state.campaign.table_options)
            except IcetankError:
                self._file = None
                self.table.fill([])
                raise
            self._accepted = {f.message for f in findings_in(self._file.rows) if not f.is_error}
        assert self._file is not None
        self.table.suit(self._state.campaign, self._file.rows)
        self._show()

    def _show(self) -> bool:
        """Show the rows with their findings or their checks. Return whether they are valid."""
        assert self._file is not None
        self.table.show_rows(self._file.rows)
        findings = [f for f in findings_in(self._file.rows) if f.message not in self._accepted]
        errors = [finding for finding in findings if finding.is_error]
        self.confirm.setVisible(bool(findings) and not errors)
        self._is_valid = not findings
        if findings:
            self.advice.hide()
            self.table.show_findings(findings, self._state.theme)
            unsaved = "Not saved yet. " if "plan" in self._state.unsaved else ""
            level = "fault" if errors else "warning"
            self._say(f"{SIGNS[level]} {unsaved}{(errors or findings)[0]}", level)
        self._show_checks()
        return self._is_valid

    def _show_checks(self) -> None:
        state, table = self._state, self.table
        if (
            state.campaign is None
            or self._file is None
            or "plan" in state.unsaved
            or not self._is_valid
        ):
            return
        upcoming = state.next_test and state.next_test.name
        waiting = {*state.waiting, upcoming or ""}
        loads = self._forecasts = self._forecasts or forecast_loads(state.campaign)
        needs = {
            test: zip(steps, loads[test], strict=True)
            for test, steps in plan_needs(state.campaign, waiting, state.used_ice).items()
        }
        ran = {e.info.test.name for e in state.runs.values() if e.info and e.info.test}
        problems, unmeasurable, advice = [], [], {}
        for number in range(table.rowCount()):
            test = table.text(number, 1)
            if (checked := next(needs.get(test, iter(())), None)) is None:
                continue
            need, load = checked
            if test == upcoming:
                progress = "▶ repeat" if test in ran else "▶ next"
            elif test in waiting:
                progress = "repeat" if test in ran else "to do"
            else:
                progress = "✓ done"
            problem = f"{need.problem} {load.problem}".strip() if test in waiting else ""
            if problem and need.problem:
                problems.append(test)
            if problem and load.problem:
                unmeasurable.append(test)
            if problem:
                advice.setdefault(test, f"{test}: {problem}")
            fit = f"! {problem}" if problem else "Fits" if test in waiting else ""
            table.put(number, STATE, progress)
            table.put(number, NEEDS, fixed(need.needed, 1))
            table.put(number, LOAD, significant(load.load, 3), _load_tooltip(load))
            table.put(number, FIT, fit, problem)
            if problem:
                table.tint(number, FIT, state.theme, "warning")
            if test == upcoming:
                table.tint(number, STATE, state.theme, "ok")
                if table.currentRow() < 0:
                    table.scrollTo(
                        table.model().index(number, 0), table.ScrollHint.PositionAtCenter
                    )
        # A problem may be wider than the window, so the first few are also written out.
        self.advice.setText("\n".join([*advice.values()][:3]))
        self.advice.setVisible(bool(advice))
        done = f"{len(state.plan) - len(state.waiting)} of {len(state.plan)} tests done."
        if problems or unmeasurable:
            sentences = [
                f"{text} {', '.join(dict.fromkeys(tests))}."
                for text, tests in (
                    ("Check the ice needed for", problems),
                    ("The sensors do not suit the load of", unmeasurable),
                )
                if tests
            ]
            self._say(" ".join(["!", done, *sentences]), "warning")
        else:
            self._say(
                f"✓ {done} There is enough ice for the rest." if state.waiting else done,
                "ok" if state.waiting else "",
            )

    def _say(self, text: str, level: str) -> None:
        self.summary.setText(text)
        self.summary.setToolTip(f"<p>{html.escape(text)}</p>")
        restyle(self.summary, level=level)

    def _edited(self, number: int, place: int) -> None:
        assert self._file is not None
        name = list(PLACES)[place - 1]
        self._file.rows[number][name] = typed_cell(name, self.table.text(number, place))
        self._state.unsaved.add("plan")
        self._saver.start()

    def _confirm(self) -> None:
        assert self._file is not None
        self._accepted |= {f.message for f in findings_in(self._file.rows) if not f.is_error}
        self._save()

    def _save(self) -> None:
        assert self._file is not None
        self._state.unsaved.add("plan")
        if not self._show():
            return
        self._state.require_current(self._file.snapshot, "plan")
        self._file.save()
        self._state.unsaved.discard("plan")
        self._state.reload()

    def _selected(self) -> int:
        if self.table.currentRow() < 0:
            raise IcetankError("Select a row of the plan first.")
        return self.table.currentRow()

    def _choose(self) -> None:
        self._state.choose(self.table.text(self._selected(), 1))
        self._state.page_wanted.emit("Record")

    def _add(self, *, new_test: bool) -> None:
        if self._file is None or self._state.campaign is None:
            return
        rows = self._file.rows
        after = (
            len(rows) - 1 if new_test or self.table.currentRow() < 0 else self.table.currentRow()
        )
        sheet = next(reversed(self._state.campaign.sheets), "")
        new: dict[str, Cell] = {
            "sheet": sheet,
            "condition": "level" if sheet else "open_water",
            "speed": "",
        }
        if rows and not new_test:
            new = {
                name: rows[after].get(name, "")
                for name in ("test", "sheet", "structure", "condition", "speed")
            }
            new |= {
                n: rows[after][n] for n in ("direction", "variant", "lane") if rows[after].get(n)
            }
            new["start"] = rows[after].get("end", "")
        else:
            taken = {row.get("test") for row in rows}
            new["test"] = next(
                name for n in range(1, len(rows) + 2) if (name := f"T{n}") not in taken
            )
        rows.insert(after + 1, new)
        self._save()
        self.table.setCurrentCell(after + 1, PLACES["speed"])
        self.table.setFocus()

    def _suggest(self) -> None:
        """Suggest shaft rates for the selected step and the adjacent steps at the same speed.

        A single step is first divided into three.
        """
        state = self._state
        assert self._file is not None and state.campaign is not None
        rows, first = self._file.rows, self._selected()
        step, last = rows[first], first
        if step.get("condition") != "level" or not isinstance(speed := step.get("speed"), float):
            raise IcetankError("Select a step in level ice that has its speed.")
        if step.get("test") not in state.waiting:
            raise IcetankError("That test is done. Select a step that is still to be run.")
        ice = expected_ice(state.campaign, str(step.get("sheet", "")))
        test = state.campaign.test(str(step["test"]))
        reduction = state.reduction().for_configuration(Configuration(test.direction, test.variant))
        rates = reduction.propulsion.rates(speed=speed, **ice)

        def alike(number: int) -> bool:
            keys = ("test", "condition", "speed")
            return 0 <= number < len(rows) and all(rows[number].get(k) == step[k] for k in keys)

        while alike(first - 1):
            first -= 1
        while alike(last + 1):
            last += 1
        if first == last:
            # With no positions, the steps are laid out by the ice that each needs.
            start, step = step.get("start", ""), step | {"start": "", "end": ""}
            rows[first : first + 1] = [
                step | {"start": start},
                *(step | {"note": ""} for _ in range(2)),
            ]
            last += 2
        along = np.linspace(0, 2, last - first + 1)
        for entry, rate in zip(rows[first:], np.interp(along, range(3), rates.steps), strict=False):
            entry["shaft_rate"] = round(float(rate), 1)
        self._save()
        state.message.emit(" ".join([rates.sentence, *rates.warnings]))

    def _remove(self) -> None:
        assert self._file is not None
        del self._file.rows[self._selected()]
        self._save()
