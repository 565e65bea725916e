"""The precision to expect of the plan, and the sheets that could follow it."""

from collections.abc import Callable
from dataclasses import dataclass
from threading import Event

from PySide6.QtGui import QHideEvent, QShowEvent
from PySide6.QtWidgets import QComboBox, QFrame, QTabWidget

from ...analysis.campaign.pipeline import assemble
from ...analysis.campaign.plan_advice import PlanAdvice, advise
from ...analysis.campaign.plan_precision import planned_configurations
from ...analysis.core.configuration import Configuration
from ...records.base.errors import IcetankError
from ...records.campaign.folder import Campaign
from ...reports.text import precision as text
from ...reports.text.trial import Grid
from ..common.widgets import Table, button, column, holder, label, restyle, row, scrolling
from ..state.campaign_state import CampaignState, RunEntry


class _Superseded(Exception):
    """The advice that is being calculated is no longer wanted."""


@dataclass(frozen=True)
class _Result:
    """`advice` is the reason if there is none."""

    advice: PlanAdvice | str
    configurations: tuple[Configuration, ...] = ()


def _advised(
    campaign: Campaign, entries: dict[str, RunEntry], wanted: Configuration | None, stop: Event
) -> _Result | None:
    """This runs on the worker thread."""

    def between() -> None:
        if stop.is_set():
            raise _Superseded

    found: tuple[Configuration, ...] = ()
    try:
        between()
        runs = [entry.reduced for entry in entries.values() if entry.reduced]
        failures = {name: entry.error for name, entry in entries.items() if not entry.reduced}
        reduction = assemble(campaign, runs, failures)
        found = tuple(planned_configurations(reduction))
        chosen = wanted if wanted and wanted in found else found[0]
        return _Result(advise(reduction.for_configuration(chosen), between), found)
    except IcetankError as error:
        return _Result(f"There is no forecast. {error}", found)
    except _Superseded:
        return None


class PrecisionPanel(QFrame):
    """It calculates only while it is shown, and is cleared as soon as the campaign changes."""

    def __init__(self, state: CampaignState) -> None:
        super().__init__()
        self._state = state
        self.advice: PlanAdvice | None = None
        # The campaign whose runs are reduced, and the one that is shown or being calculated.
        self._reduced: Campaign | None = None
        self._started: Campaign | None = None
        self._stop = Event()
        self._configurations: tuple[Configuration, ...] = ()
        self._wanted: Configuration | None = None
        self.headline = label("", "title", wrap=True)
        self.worth = label("", "advice", wrap=True)
        self.configuration = QComboBox()
        self.configuration.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        self.configuration.setToolTip("The direction and the variant that the forecast is for")
        self.configuration.activated.connect(self._choose)
        self.configuration.hide()
        self.stages, self.options = Table([]), Table([])
        self._option_title = label("A further sheet")
        self.remarks = label("", wrap=True)
        remarks = scrolling(holder(column(self.remarks, None)))
        remarks.setFixedHeight(100)
        self.add = button("Add the selected sheet to the plan", state.guarded(self._add), "large")
        self.options.itemSelectionChanged.connect(
            lambda: self.add.setEnabled(self.advice is not None and self.options.currentRow() >= 0)
        )
        tables = row(
            (column(label("The 95 % intervals to expect, sheet by sheet"), self.stages), 10),
            (column(self._option_title, self.options), 11),
        )
        self.setLayout(
            column(
                row((self.headline, 1), self.configuration),
                self.worth,
                (tables, 1),
                remarks,
                row((label(text.RANKING, "soft", wrap=True), 1), (self.add, 1)),
            )
        )
        state.changed.connect(self._update)
        state.runs_changed.connect(self._runs_changed)
        self._clear("")

    def beside(self, page: QFrame) -> QTabWidget:
        """Divide the page into two tabs: what it holds so far, and this panel."""
        tabs, steps, own = QTabWidget(documentMode=True), page.layout(), self.layout()
        assert steps is not None and own is not None
        for layout in (steps, own):
            layout.setContentsMargins(0, 8, 0, 0)
        tabs.addTab(holder(steps), "Steps")
        tabs.addTab(self, "Precision")
        page.setLayout(column(tabs))

        def offer() -> None:
            of_ship = not (self._state.campaign and self._state.campaign.settings.structure)
            tabs.tabBar().setVisible(of_ship)
            if not of_ship:
                tabs.setCurrentIndex(0)

        self._state.changed.connect(offer)
        # Other pages send the operator to the plan to check the steps.
        self._state.page_wanted.connect(lambda: tabs.setCurrentIndex(0))
        return tabs

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self._update()

    def hideEvent(self, event: QHideEvent) -> None:
        super().hideEvent(event)
        if self.advice is None:  # other pages must not wait for this calculation
            self._clear("")

    def _runs_changed(self) -> None:
        self._reduced = self._state.campaign if self._state.current else None
        self._update()

    def _choose(self, number: int) -> None:
        self._wanted, self._started = self._configurations[number], None
        self._update()

    def _clear(self, headline: str) -> None:
        self._stop.set()
        self.advice = self._started = None
        self.headline.setText(headline)
        self.worth.setText(" ")
        restyle(self.worth, level="")
        self.remarks.clear()
        for table in (self.stages, self.options):
            _fill(table, Grid([], []))
        self.add.setEnabled(False)

    def _update(self) -> None:
        state, campaign = self._state, self._state.campaign
        if "plan" in state.unsaved:
            return self._clear("The plan is not saved yet. Correct it under Steps.")
        if campaign is None or campaign is self._started:
            return None
        self._clear("Calculating the precision…")
        if self.isVisible() and campaign is self._reduced:
            runs, wanted, stop = dict(state.runs), self._wanted, Event()
            self._started, self._stop = campaign, stop
            state.background.run(lambda: _advised(campaign, runs, wanted, stop), self._shower(stop))
        return None

    def _shower(self, stop: Event) -> Callable[[_Result | None], None]:
        return lambda result: self._show(result) if result and not stop.is_set() else None

    def _show(self, result: _Result) -> None:
        found = self._configurations = result.configurations
        self.configuration.clear()
        self.configuration.addItems([each.name for each in found])
        self.configuration.setVisible(len(found) > 1)
        if self._wanted and self._wanted in found:
            self.configuration.setCurrentIndex(found.index(self._wanted))
        if isinstance(advice := result.advice, str):
            return self.headline.setText(advice)
        self.advice = advice
        self.headline.setText(text.headline(advice))
        worth, *others = text.advice_sentences(advice)
        self.worth.setText(worth)
        restyle(self.worth, level="busy" if advice.worth_growing else "ok")
        lines = [*(f"! {w}" for w in advice.warnings), *others]
        self.remarks.setText("\n".join([*lines, " ".join(text.basis_sentences(advice))]))
        _fill(self.stages, text.stage_grid(advice))
        self._option_title.setText(text.option_title(advice))
        _fill(self.options, text.option_grid(advice))
        return self.options.selectRow(0)

    def _add(self) -> None:
        if self.advice is None:
            return
        try:
            said = self.advice.add_to_plan(self.options.currentRow())
        finally:
            self._state.reload()
        self._state.message.emit(said)


def _fill(table: Table, grid: Grid) -> None:
    table.setColumnCount(len(grid.headers))
    table.setHorizontalHeaderLabels(grid.headers)
    table.fill(grid.rows)
