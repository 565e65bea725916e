"""Correcting the logbook's entries and striking them out."""

import itertools
import shutil
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from support import append, edit

from icetank.records import IcetankError, Trial
from icetank.records.base.utc import parse_utc, utc_text
from icetank.records.trial.corrections import Correction
from icetank.records.trial.logbook import Logbook
from icetank.records.trial.logbook_writer import LogbookWriter, Now
from icetank.records.trial.typed_cells import typed_numbers, typed_time

START = parse_utc("2026-02-14T23:59:00Z")
RELEASED = Path(__file__).parents[1] / "formats" / "1" / "trial"


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    """T1 lasts from 0 to 40 s and T2 from 50 to 70 s, across midnight."""
    trial, clock = Trial.create(tmp_path_factory.mktemp("book")), itertools.count(START, 10)
    writer = LogbookWriter(trial, lambda: Now(next(clock), True))
    writer.start("continuous")
    writer.observe({"thickness": 40})
    writer.observe({"thickness": 420, "snow": 5})
    writer.mark("ridge")
    writer.end()
    writer.start("turn")
    writer.observe({"thickness": 50}, test="T2")
    writer.end()
    writer.core_section("K1", {"depth": 5, "temperature": -4, "salinity": 6})
    writer.core_section("K1", {"depth": 15, "temperature": -30, "salinity": 6})
    return trial.folder


@pytest.fixture
def folder(original, tmp_path):
    return shutil.copytree(original, tmp_path / "t")


def correct(folder, name, reason="", **texts):
    correction = Correction.begin(folder, START + 600, reason)
    correction.correct(name, texts)
    correction.save()
    return correction


def test_only_the_corrected_thickness_counts_and_the_original_is_kept(folder):
    correct(folder, "N2", '=typing error, "氷"', thickness="44")
    correct(folder, "n2", thickness="0,42 m", snow="")
    book = Trial(folder).logbook
    assert book.observed(book.test("T1"), "thickness") == approx([0.40, 0.42])
    assert book.observed(book.test("T1"), "snow") == [] and book.warnings == []
    assert [line.entry.corrections for line in book.corrected] == [
        'Thickness changed from 420 cm to 44 cm at 2026-02-15T00:09:00Z: =typing error, "氷". '
        "Thickness changed from 44 cm to 42 cm, snow changed from 5 cm to nothing at "
        "2026-02-15T00:09:00Z."
    ]


def test_a_test_gets_another_kind_and_times_and_a_mark_another_type(folder):
    correct(folder, "T1", kind="Stop", start="23:59:15", end="2026-02-14T23:59:45,5Z")
    correct(folder, "M2", mark="order", text="stop")
    assert "overlap" in correct(folder, "T2", start="23:59:44", end="00:01").doubts["time"]
    book = Trial(folder).logbook
    first, second = book.tests
    assert (first.kind, first.start - START, first.end - START) == ("stop", 15, 45.5)
    assert (first.times_of("order"), second.end - START) == ([15], 120)
    assert book.observed(first, "thickness") == approx([4.2])  # the first is now before its start


def test_a_test_that_is_struck_out_keeps_its_name_and_can_be_restored(folder, cli):
    assert "T2 is struck out" in cli.json("trial", "strike", folder, "T2")["warnings"][0]
    assert [test.name for test in Trial(folder).logbook.tests] == ["T1"]
    writer = LogbookWriter(Trial(folder), lambda: Now(START + 200, True))
    with pytest.raises(IcetankError, match="no test"):
        writer.observe({"snow": 3}, test="T2")
    assert writer.start("ram") == "T3"
    cli.json("trial", "strike", folder, "T2", "--restore")
    assert Trial(folder).logbook.test("T2").end == START + 70
    cli.json("trial", "correct", folder, "T3", "--end", "00:05:00")
    assert Trial(folder).logbook.test("T3").end == START + 360


def test_a_test_that_was_ended_too_early_goes_on_when_its_end_is_struck_out(folder):
    writer = LogbookWriter(Trial(folder), lambda: Now(START + 200, True))
    (correction := writer.correction()).strike("M5")
    writer.apply(correction)
    assert writer.end() == "T2" and Trial(folder).logbook.test("T2").end == START + 200
    with pytest.raises(IcetankError, match="one end"):
        writer.correction().strike("M5", restore=True)
    for restore in (False, True):  # with the whole test, only its later end comes back
        (correction := writer.correction()).strike("T2", restore=restore)
        book = writer.apply(correction)
    assert book.test("T2").end == START + 200 and not book.warnings


def test_a_wrong_correction_is_refused_with_its_remedy_and_changes_nothing(folder, cli):
    before = [path.read_bytes() for path in sorted(folder.glob("*.csv"))]
    for arguments, complaint in [
        (("correct", "N2", "--thickness", "42"), "Did you mean 42 cm?"),
        (("correct", "T1", "--end", "23:58:00"), "one end after it"),
        (("correct", "T1", "--kind", "rest"), "calibration step"),
        (("correct", "N1", "--thickness", ""), "Strike it out instead"),
        (("correct", "N1", "--test", "T9"), 'no test "T9"'),
        (("correct", "S1", "--snow", "3 cm"), "It has: time, core"),
        (("strike", "M3"), "T1 would have no end"),
        (("strike", "N9"), 'no entry or test "N9"'),
    ]:
        assert complaint in cli.error("trial", arguments[0], folder, *arguments[1:])
    assert [path.read_bytes() for path in sorted(folder.glob("*.csv"))] == before


def test_a_correction_does_not_undo_an_entry_that_was_made_meanwhile(folder):
    (correction := Correction.begin(folder, START)).strike("N1")
    append(folder / "observations.csv", "2026-02-15T00:30:00Z,,33")
    with pytest.raises(IcetankError, match="changed elsewhere"):
        correction.save()
    assert len(Trial(folder).logbook.observations) == 4


def test_a_corrected_time_stays_on_the_computers_clock(folder, monkeypatch):
    append(folder / "marks.csv", "2026-02-14T22:59:25.00Z,note,,,slush,computer")
    monkeypatch.setattr("icetank.records.trial.log_reader.DayLog.corrected", lambda _, t: t + 3600)
    correct(folder, "M6", time="23:59:35")
    assert Trial(folder).logbook.test("T1").times_of("note") == [35]
    assert utc_text(Logbook(folder, float).line("M6").entry.time) == "2026-02-14T22:59:35.00Z"


def test_methods_that_read_the_logbooks_tables_leave_out_what_is_struck_out(folder, cli):
    for name in ("N2", "S2"):
        cli.json("trial", "strike", folder, name)
    readings = cli.json("trial", "thickness", folder / "observations.csv")["readings"]
    assert [reading["thickness"] for reading in readings] == approx([0.4, 0.5])
    from icetank.analysis import read_cores

    assert list(read_cores(folder / "cores.csv")["temperature"]) == [-4]


@pytest.mark.slow
def test_a_released_trial_is_corrected_and_its_report_lists_that(tmp_path, cli):
    folder = shutil.copytree(RELEASED, tmp_path / "t")
    cli.json("trial", "correct", folder, "N2", "--thickness", "40.8 cm", "--reason", "<b>video")
    cli.json("trial", "strike", folder, "N3")
    found = cli.json("trial", "report", folder)
    # The twelve readings add up to 360.1 cm, of which N2 was 28.8 cm and N3 31.3 cm.
    assert found["tests"][1]["thickness"] == approx((3.601 + 0.12 - 0.313) / 11)
    assert [entry["entry"] for entry in found["corrections"]] == ["N2", "N3"]
    page = Path(found["report"]).read_text(encoding="utf-8")
    assert "from 28.8 cm to 40.8 cm" in page and "31.3 cm, for T2 (struck out)" in page
    assert "&lt;b&gt;video" in page


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("thickness", "0.42", "not possible.*Did you mean 0.42 m"),
        ("thickness", "-3", "more than zero"),
        ("temperature", "4", "Did you mean -4 °C"),
        ("concentration", "900", "not possible"),
        ("salinity", "1,000", "decimal or thousands"),
    ],
)
def test_an_impossible_number_is_refused_with_its_likely_meaning(name, text, words):
    with pytest.raises(IcetankError, match=words):
        typed_numbers({name: text})


def test_an_unusual_number_and_one_far_from_the_last_readings_are_questioned(original):
    writer = LogbookWriter(Trial(original), lambda: Now(START, True))
    assert "far from the other readings" in writer.typed({"thickness": "450"}).doubts["thickness"]
    assert "9/10" in writer.typed({"concentration": "9"}).doubts["concentration"]
    typed = writer.typed({"thickness": "45,5", "concentration": "10/10", "snow": "0"})
    assert (typed.values, typed.doubts) == (
        {"thickness": 45.5, "concentration": 100, "snow": 0},
        {},
    )


@settings(max_examples=40)
@given(st.integers(-4_300_000, 4_300_000), st.text("0123456789:.,-TZ +/cm%e", max_size=12))
def test_a_time_of_day_is_put_on_the_nearest_day_and_other_text_never_crashes(hundredths, text):
    time = START + hundredths / 100
    assert typed_time(utc_text(time)[11:-1], START) == approx(time, abs=1e-3, rel=0)
    for read in (lambda: typed_time(text, START), lambda: typed_numbers({"concentration": text})):
        try:
            read()
        except IcetankError as error:
            assert str(error)


def test_a_correction_that_is_far_from_its_neighbours_is_questioned(folder):
    assert not correct(folder, "N2", thickness="42").doubts
    assert "288 cm is far from" in correct(folder, "N2", thickness="288").doubts["thickness"]
    assert "by 9.0 h. Times are in UTC" in correct(folder, "N3", time="09:00:00").doubts["time"]


def test_one_channel_for_two_gauges_gives_no_result(tmp_path):
    folder = shutil.copytree(RELEASED, tmp_path / "t")
    Trial(folder).require_possible()
    edit(folder / "trial.toml", '"strain_torque"', '"strain_thrust"')
    with pytest.raises(IcetankError, match="also given for the torque"):
        Trial(folder).require_possible()
