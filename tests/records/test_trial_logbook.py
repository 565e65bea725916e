"""The logbook's marks and notes, and how the logger finds UTC."""

import itertools

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from icetank.acquisition.trial.navigation import Navigation
from icetank.hardware_sims.ship.bridge import sentence
from icetank.records import IcetankError, Trial
from icetank.records.base.utc import parse_utc, utc_text
from icetank.records.reading.table_edit import EditableTable
from icetank.records.trial.logbook_writer import LogbookWriter, Now

NOON = parse_utc("2026-02-14T12:00:00Z")


def writer_of(folder, start=NOON):
    clock = itertools.count(start, 10)
    return LogbookWriter(Trial(folder), lambda: Now(next(clock), True))


@pytest.fixture
def folder(tmp_path):
    return Trial.create(tmp_path / "t").folder


def test_marks_and_notes_come_back_with_their_test_and_a_new_writer_continues(folder):
    writer = writer_of(folder)
    writer.observe({"thickness": 90})
    writer.start("Ram")
    writer.mark("order", '=full, "ahead" – 氷')
    writer.observe({"thickness": 40, "concentration": 90})
    again = writer_of(folder, NOON + 100)
    assert again.end() == "T1"
    again.observe({"thickness": 50}, test="T1")
    again.core_section("K1", {"depth": 5, "temperature": -4, "salinity": 6})
    book = Trial(folder).logbook
    (test,) = book.tests
    assert (test.kind, test.end - test.start, test.times_of("order")) == ("ram", 90, [10])
    assert test.marks[0].text == '=full, "ahead" – 氷'
    assert book.observed(test, "thickness") == approx([0.4, 0.5])
    assert (book.cores[0].salinity, book.warnings) == (approx(0.006), [])
    assert again.start("stop") == "T2"


@pytest.mark.parametrize(
    ("values", "test", "complaint"),
    [
        ({"concentration": 900}, "", "concentration"),
        ({"thickness": -3}, "", "thickness"),
        ({"snow": 3}, "T7", "no test"),
    ],
)
def test_an_impossible_note_is_refused_and_not_written(folder, values, test, complaint):
    with pytest.raises(IcetankError, match=complaint):
        writer_of(folder).observe(values, test=test)
    assert Trial(folder).logbook.observations == []


def test_a_mark_waits_with_its_own_time_while_a_spreadsheet_holds_the_table(folder, monkeypatch):
    def locked(_):
        raise PermissionError(13, "Permission denied")

    writer = writer_of(folder)
    with monkeypatch.context() as patch, pytest.raises(IcetankError, match="tried again"):
        patch.setattr(EditableTable, "save", locked)
        writer.start("turn")
    writer.end()
    (test,) = Trial(folder).logbook.tests
    assert (test.start, test.end, writer.unsaved) == (NOON, NOON + 10, [])


def test_the_guide_marks_each_step_that_is_read_and_none_that_is_skipped(folder):
    writer, said = writer_of(folder), []
    for press in [writer.calibrate] * 3 + [writer.skip_step] + [writer.calibrate] * 4:
        said.append(press() or writer.instruction)
    assert "switch the shunt on" in said[2] and "slowly astern" in said[5] and said[-1] == "C1"
    assert [step.kind for step in Trial(folder).logbook.steps] == [
        "rest",
        "turn_ahead",
        "turn_astern",
    ]


@settings(max_examples=25)
@given(st.floats(-3e6, 3e6), st.integers(43190, 43205), st.integers(0, 9))
def test_a_receiver_sets_the_clock_over_midnight_whatever_the_computer_or_one_wild_fix_says(
    error, second, wild
):
    navigation = Navigation(NOON + second + error)
    for n in range(20):
        text = utc_text(NOON + second + n + 7000 * (n == wild), digits=0)
        clock, day = text[11:-1].replace(":", ""), text[8:10] + text[5:7] + text[2:4]
        fix = f"GPRMC,{clock},A,7800.0,N,17959.9,E,1.0,2.0,{day},,,A"
        navigation.hear("gps", n + 0.05 + 0.2 * (n % 3), sentence(fix))
        assert not navigation.from_receiver or navigation.zero == approx(NOON + second, abs=0.5)
    assert navigation.zero == approx(NOON + second - 0.05, abs=0.01)
    assert not navigation.fix_lost(20) and navigation.fix_lost(30)
