"""Mistakes are caught where they are typed, and nothing that is typed is lost."""

import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication
from pytest import approx
from support import edit

from icetank.gui.common.checks import Confirmation
from icetank.gui.planning.ice_page import _typed_time
from icetank.gui.planning.plan_table import PLACES
from icetank.records import Campaign, IcetankError


@pytest.fixture
def no_pause(monkeypatch):
    monkeypatch.setattr(Confirmation, "PAUSE", 0)


def test_the_form_takes_its_own_units_and_points_at_a_mistake(operator, simulated, no_pause):
    edit(simulated / "campaign.toml", '"392 kPa"', "392000")
    window = operator.open(simulated)
    window.show_page("Set up")
    tab = window.setup.ship
    target, ship = tab.forms["target",].boxes, tab.forms["ship",].boxes
    assert target["flexural_strength"].text() == "392"
    place = tab.save.mapTo(window, tab.save.rect().center())

    operator.type(target["flexural_strength"], "0,5")
    operator.click(tab.save)
    assert operator.message.startswith("! Flexural strength: 0.5 kPa is not possible")
    assert operator.message.endswith("Did you mean 0.5 MPa?")
    assert target["flexural_strength"].property("marked") == "fault"
    QApplication.processEvents()
    assert tab.save.mapTo(window, tab.save.rect().center()) == place

    operator.type(target["flexural_strength"], "450,5")
    operator.type(ship["displacement"], "8,7")  # possible, but not for this hull
    operator.click(tab.save)
    assert operator.message.startswith("! Displacement: ") and "toml" not in operator.message

    operator.type(ship["displacement"], "870")
    operator.type(target["thickness"], "6")
    operator.click(tab.save)
    assert "6 m is unusual" in operator.message and "press Save again" in operator.message
    assert Campaign(simulated).settings.target.thickness == 0.55
    operator.click(tab.save)
    saved = Campaign(simulated).settings
    assert (saved.target.thickness, saved.target.flexural_strength) == approx((6, 450.5e3))
    assert saved.ship.displacement == approx(870e3)


def test_a_double_click_confirms_nothing(monkeypatch):
    from icetank.gui.common import checks

    confirmation = Confirmation()
    for now, is_refused in ((10.0, True), (10.2, True), (11.0, False)):
        monkeypatch.setattr(checks, "monotonic", lambda now=now: now)
        if is_refused:
            with pytest.raises(checks.IcetankError):
                confirmation.require(["It is unusual."])
        else:
            confirmation.require(["It is unusual."])


def test_structures_are_added_and_removed_in_the_form(operator, tmp_path):
    folder = Campaign.create(tmp_path / "new").folder
    tab = operator.open(folder).setup.ship
    for number, name in enumerate(("Pile", "Cone")):
        operator.click(tab.add_structure)
        boxes = tab.forms["structure", number].boxes
        for key, text in {"name": name, "shape": "cone", "width": "4,5", "scale": "20"}.items():
            operator.type(boxes[key], text)
    operator.click(tab.remove["structure", 0])
    operator.click(tab.save)
    assert operator.message.startswith("! Slope: it is needed")
    operator.type(tab.forms["structure", 0].boxes["slope"], "45")
    operator.click(tab.save)
    (cone,) = Campaign(folder).settings.structure
    assert (cone.name, cone.width, cone.slope) == ("Cone", 4.5, approx(0.7853982))
    assert ("ship",) not in tab.forms


def test_tab_in_the_plan_keeps_what_is_typed(operator, simulated, qtbot):
    window = operator.open(simulated)
    window.show_page("Plan")
    table = window.plan.table

    def type_slowly(text):
        """The plan is saved and reloaded between the keys."""
        for key in text:
            editor = (
                table.viewport().focusWidget()
                if table.state() == table.State.EditingState
                else table
            )
            qtbot.keyClick(editor, Qt.Key.Key_Tab if key == "\t" else key)
            QApplication.processEvents()
            operator.settle()

    table.setCurrentCell(0, PLACES["speed"])
    type_slowly("0,21\t8,5\t22\t")
    step = Campaign(simulated).plan[0].steps[0]
    assert (step.speed, step.start, step.end) == (0.21, 8.5, 22)


def test_a_wrong_cell_is_kept_and_marked_until_it_is_corrected_or_confirmed(operator, simulated):
    plan = operator.open(simulated).plan
    for text, message in (
        ("fast", 'Row 2, Speed: "fast" is not a quantity'),
        ("468", "468 m/s is not possible"),
        ("4,68", "4.68 m/s is unusual"),
    ):
        plan.table.item(1, PLACES["speed"]).setText(text)
        operator.until(lambda message=message: message in plan.summary.text())
        assert plan.table.text(1, PLACES["speed"]) == text.replace(",", ".")
        assert Campaign(simulated).plan[0].steps[1].speed == 0.468
    operator.click(plan.confirm)
    assert Campaign(simulated).plan[0].steps[1].speed == 4.68


def test_a_sheet_gets_lanes_and_a_reading_goes_to_the_chosen_lane(operator, tmp_path):
    folder = Campaign.create(tmp_path / "new").folder
    window = operator.open(folder)
    ice = window.ice
    boxes = ice.new_sheet.boxes
    for key, text in {"sheet": "A", "lanes": "2", "start": "5", "end": "45"}.items():
        operator.type(boxes[key], text)
    operator.type(boxes["target_strength"], "36000", enter=True)
    assert operator.message.startswith("! Target strength: 36000 kPa is not possible")
    operator.type(boxes["target_strength"], "36", enter=True)
    assert operator.message == 'Saved the sheet "A".'
    ice.lane.setCurrentIndex(1)
    operator.type(ice.thickness.boxes["position"], "6")
    operator.type(ice.thickness.boxes["thickness"], "0,04", enter=True)
    assert operator.message.endswith("Did you mean 0.04 m?")
    operator.type(ice.thickness.boxes["thickness"], "40", enter=True)
    (reading,) = Campaign(folder).ice.thickness
    assert (reading.lane, reading.thickness) == (2, approx(0.04))
    assert not window.plan.table.isColumnHidden(PLACES["lane"])


@pytest.mark.parametrize("text", ["8:15", "08.15", "8,15", "2026-01-31 08.15"])
def test_a_time_may_be_typed_with_a_point_or_a_comma(text):
    assert f"{_typed_time(text):%H:%M}" == "08:15"


@pytest.mark.parametrize("text", ["20", "20.5", "2015", "2026-01-31"])
def test_an_incomplete_time_is_refused(text):
    with pytest.raises(IcetankError, match="Write 14:05"):
        _typed_time(text)
