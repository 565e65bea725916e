"""The quick look: one test against the tank's prediction, or the calibration just made."""

from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QComboBox, QFrame

from ...analysis.trial.marked_tests import TestResult, TrialAnalysis
from ...records.base.notices import Notice
from ...records.trial.folder import Trial
from ...records.trial.logbook import Logbook
from ...reports.text import trial as words
from ..common.background import Background
from ..common.theme import Theme
from ..common.widgets import column, holder, label, row, scrolling
from .charts import LookChart

_INVITATION = "Each test appears here as soon as it ends."


def fresh_analysis(folder: Path) -> TrialAnalysis:
    """A new analysis with its calibrations already read, so the window's thread opens no file."""
    analysis = TrialAnalysis(Trial(folder))
    _ = analysis.gauges, analysis.prediction
    return analysis


class QuickLook(QFrame):
    """`name` is the test that is shown."""

    shown = Signal(object)

    def __init__(self, trial: Trial, theme: Theme, background: Background) -> None:
        super().__init__()
        self.setProperty("role", "card")
        self._folder, self._background, self.name = trial.folder, background, ""
        self._request = 0
        self.tests = QComboBox(placeholderText="No test yet")
        self.tests.activated.connect(lambda: self.show_test(self.tests.currentData()))
        self.headline = label("", "title", wrap=True)
        self.tank = label(_INVITATION, wrap=True)
        self.warnings, self.facts = label("", "row", wrap=True), label("", "soft", wrap=True)
        self.warnings.setProperty("level", "warning")
        self.warnings.hide()
        self.chart = LookChart(theme)
        self.chart.setFixedHeight(156)
        body = holder(
            column(self.headline, self.tank, self.warnings, self.chart, self.facts, None), "card"
        )
        area = scrolling(body)
        area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setLayout(
            column(row(label("Quick look", "soft"), (self.tests, 1)), (area, 1), margin=10)
        )
        self.chart.hide()
        self._list(trial.logbook)

    def _list(self, book: Logbook) -> None:
        self.tests.clear()
        for test in book.tests:
            if test.end:
                self.tests.addItem(f"{test.name}  {test.traits.label}", test.name)
        self.tests.setPlaceholderText("Choose a test" if self.tests.count() else "No test yet")
        self.tests.setCurrentIndex(self.tests.findData(self.name))

    def show_test(self, name: str) -> None:
        def analyse() -> tuple[TrialAnalysis, TestResult]:
            analysis = fresh_analysis(folder)
            return analysis, analysis.result(name)

        def show(found: tuple[TrialAnalysis, TestResult]) -> None:
            if request == self._request:
                self._show(*found)

        def failed(error: BaseException) -> None:
            if request == self._request:
                self._say(f"{name} cannot be analysed", str(error), [], [])

        self.wait_for(name)
        folder, request = self._folder, self._request
        self._background.run(analyse, show, failed=failed)

    def wait_for(self, name: str) -> None:
        """Clear the earlier result, which would be taken for that of this test as it is now."""
        self.name, self._request = name, self._request + 1
        self.tests.setCurrentIndex(self.tests.findData(name))
        self._say(f"Calculating {name}…" if name else "", "" if name else _INVITATION, [], [])
        self.chart.hide()

    def follow(self, book: Logbook) -> None:
        """Show the test again after a correction, or nothing if it is no longer there."""
        self._list(book)
        if self.tests.currentIndex() >= 0:
            self.show_test(self.name)
        else:
            self.wait_for("")

    def _show(self, analysis: TrialAnalysis, test: TestResult) -> None:
        self._list(analysis.trial.logbook)
        comparison = words.against_tank(test)
        if not comparison and test.traits.compared_with_tank and test.thickness > 0:
            if analysis.prediction:
                comparison = "The tank's prediction has no value for this test."
            else:
                comparison = "To compare with the tank, name its prediction under Set up."
        facts = words.test_facts(test, analysis.settings.ship.length)
        self._say(
            words.headline(test),
            comparison,
            test.warnings,
            [*(f"{name}: {text}" for name, text in facts), *analysis.warnings],
        )
        self.chart.draw(test, analysis.prediction)
        self.shown.emit(test)

    def show_calibration(self, analysis: TrialAnalysis, name: str) -> None:
        self.wait_for("")
        self._list(analysis.trial.logbook)
        found = words.calibration_lines([c for c in analysis.gauges.calibrations if c.name == name])
        self._say(f"Calibration {name}", "\n".join(found), analysis.gauges.warnings, [])

    def _say(self, headline: str, tank: str, warnings: list[Notice], facts: list[str]) -> None:
        for widget, text in (
            (self.headline, headline),
            (self.tank, tank),
            (self.warnings, "\n".join(warnings)),
            (self.facts, "\n".join(facts)),
        ):
            widget.setText(text)
            widget.setVisible(bool(text))
