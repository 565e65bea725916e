"""The Precision tab of the Plan page."""

import pytest

from icetank.records import Campaign

pytestmark = pytest.mark.slow


@pytest.fixture
def one_sheet(simulated):
    path = simulated / "plan.csv"
    lines = path.read_text(encoding="utf-8").splitlines(keepends=True)
    path.write_text("".join(lines[:4]), encoding="utf-8")
    return simulated


def show_precision(operator, folder):
    window = operator.open(folder)
    window.show_page("Plan")
    assert window.plan.precision.advice is None  # nothing is calculated until it is wanted
    window.plan.tabs.setCurrentWidget(window.plan.precision)
    operator.settle()
    return window.plan.precision


def test_the_page_shows_what_the_command_gives_and_adds_the_selected_sheet(
    operator, cli, one_sheet
):
    expected, panel = cli.json("plan", one_sheet)["precision"], show_precision(operator, one_sheet)
    planned = 100 * expected["after_plan"]["resistance_relative_u95"]
    assert f"± {planned:.1f} % after the plan" in panel.headline.text()
    panel.options.selectRow(2)
    promised, option = panel.options.text(2, 4), expected["options"][2]
    operator.click(panel.add)
    assert "Sheet S7 and its test T1 were added" in operator.message
    # The old advice is gone at once, so a double click adds one sheet.
    assert (panel.options.rowCount(), panel.add.isEnabled()) == (0, False)
    assert panel.headline.text().startswith("Calculating")
    assert Campaign(one_sheet).sheets["S7"].target_thickness == pytest.approx(option["thickness"])
    operator.until(lambda: panel.advice)
    assert f"{promised} after the plan" in panel.headline.text()
    assert operator.window.plan.table.text(3, 1) == "T1"


def test_advice_that_a_change_has_overtaken_is_never_shown(operator, one_sheet):
    panel = show_precision(operator, one_sheet)
    state, settings = operator.window.state, one_sheet / "campaign.toml"
    state.reload()
    operator.until(lambda: state.current)  # the calculation for 0.55 m has started
    text = settings.read_text(encoding="utf-8")
    settings.write_text(text.replace('"0.55 m"', '"0.4 m"'), encoding="utf-8")
    state.reload()
    operator.until(lambda: panel.advice)
    assert "in 0.4 m" in panel.headline.text()
    settings.write_text(text.replace('thickness = "0.55 m"', ""), encoding="utf-8")
    state.reload()
    operator.until(lambda: "Give the target's" in panel.headline.text())
    assert not panel.add.isEnabled()


def test_a_plan_that_is_not_saved_has_no_forecast(operator, one_sheet):
    panel = show_precision(operator, one_sheet)
    page = operator.window.plan
    page.tabs.setCurrentIndex(0)
    operator.click(page.buttons["Add a test"])  # it has no speed yet
    page.tabs.setCurrentWidget(panel)
    assert "not saved" in panel.headline.text()
    assert not panel.add.isEnabled()
