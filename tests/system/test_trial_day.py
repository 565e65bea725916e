"""The virtual ship's day, from its raw log back to its truth."""

import math
import os
import re
import shutil

import numpy as np
import pytest
import tomlkit
from pytest import approx
from support import append, edit, write

from icetank.acquisition import TrialLogger
from icetank.analysis.trial import analyse_trial
from icetank.analysis.trial.marked_tests import TrialAnalysis
from icetank.hardware_sims.examples.trial import create_demo_trial
from icetank.hardware_sims.ship import model as ship
from icetank.hardware_sims.ship.signals import ShaftSignals
from icetank.hardware_sims.ship.voyage import voyage
from icetank.records import Campaign, Trial, read_file
from icetank.records.base.utc import utc_text
from icetank.reports.trial_report import write_trial_report

RATE = 100
TRUTH = {test.name: test for test in voyage().tests}
SHAFT = ShaftSignals(voyage(), 1)


@pytest.fixture(scope="module")
def day(tmp_path_factory):
    trial = create_demo_trial(tmp_path_factory.mktemp("trial") / "day", rate=RATE)
    edit(trial.folder / "campaign.toml", '"Virtual ship"', '"<b>Virtual</b> ship"')
    TrialLogger(trial, real_time=False).log()
    return trial.folder


@pytest.fixture(scope="module")
def results(day):
    return analyse_trial(day)


@pytest.fixture
def copy(day, tmp_path):
    return shutil.copytree(day, tmp_path / "copy")


def of_kind(results, kind):
    found = [(test, TRUTH[test.name]) for test in results.tests if test.kind == kind]
    assert len(found) == sum(test.kind == kind for test in TRUTH.values()) > 0
    return found


def test_rolling_files_hold_every_sample_once_and_in_order(day):
    log = Trial(day).log
    assert len(log.files) > 10
    data = log.read(log.start, log.end)
    turns = data.channel("shaft_angle")
    assert np.abs(np.diff(data.times(turns)) - 1 / RATE).max() < 1e-4
    sent = SHAFT.shaft_angle(np.arange(round(voyage().duration * RATE)) / RATE)
    assert np.array_equal(turns.values, sent)


def test_the_day_crosses_midnight_and_the_date_line_with_lost_fixes_and_bad_checksums(results):
    minutes = results.minutes
    assert len(set(minutes["utc"] // 86400)) == 2 and np.diff(minutes["utc"]) == approx(60)
    assert minutes["lon_deg"].max() > 179.9 and minutes["lon_deg"].min() < -179.7
    assert minutes["lat_deg"].min() > 77.9
    said = " ".join(results.warnings)
    assert ".csv" not in said and "nothing was logged" not in said
    assert "3 sentence(s) with a bad checksum" in said and "no position for 16 s" in said


def test_every_warning_of_a_trial_has_a_code(results):
    codes = {warning.code for warning in results.warnings}
    assert {"track-gaps", "saving-extrapolated"} <= codes and "" not in codes


def test_only_the_file_that_is_still_being_written_is_not_reported_as_interrupted(copy):
    def codes(file):
        log = Trial(copy).log
        log.read(file.start + 1, file.start + 2)
        return [warning.code for warning in log.warnings if file.path.name in warning]

    files = Trial(copy).log.files
    for file in (files[2], files[-1]):
        file.path.write_bytes(file.path.read_bytes()[: file.path.stat().st_size * 6 // 10])
    assert "recording-interrupted" not in codes(files[-1])
    assert "recording-interrupted" in codes(files[2])
    os.utime(files[-1].path, (0, 0))
    assert "recording-interrupted" in codes(files[-1])


def test_the_shunt_and_the_turning_zero_find_the_planted_gain_and_drift(results):
    torque = [c for c in results.calibrations if c.quantity == "torque"]
    assert [c.gain for c in torque] == approx([4120, 4120], rel=1e-3)
    assert [c.zero for c in torque] == approx([0.08, 0.17], abs=2.5e-3)
    assert [c.temperature for c in torque] == [4, 11]


def test_power_thrust_speed_and_every_ice_event_are_recovered(results):
    for test, true in of_kind(results, "continuous") + of_kind(results, "echelon"):
        assert test.power == approx(SHAFT.true_power(true.start, true.end), rel=3e-3)
        assert test.steady_power == approx(true.truth["power"], rel=3e-3)
        assert test.fuel_power == approx(test.power, rel=0.04)
        assert test.thrust == approx(np.interp(true.end, voyage().time, voyage().thrust), rel=0.01)
        assert test.speed == approx(true.truth["speed"], abs=0.015)
        planted = SHAFT.events[(SHAFT.events > true.start) & (SHAFT.events < true.end)]
        assert [true.start + e.time for e in test.shafts[0].events] == approx(
            planted + 0.15, abs=0.03
        )
    assert results.event_lines[0].followed
    assert results.event_lines[0].slope == approx(ship.EVENTS_PER_PI, rel=0.08)


def test_stops_give_r0_r1_the_distance_and_the_drift(results):
    stops = of_kind(results, "stop")
    for test, true in stops:
        stop = test.manoeuvre
        assert stop.r0 == approx(true.truth["r0"], abs=stop.r0_u95)
        assert stop.r1 == approx(true.truth["r1"], abs=stop.r1_u95)
        assert stop.distance == approx(true.truth["distance"], rel=0.02)
        assert stop.drift == approx(ship.FLOE_DRIFT, abs=0.015)
    fastest, true = stops[0][0].manoeuvre, stops[0][1].truth
    assert (fastest.r0, fastest.r1) == approx((true["r0"], true["r1"]), rel=0.03)
    (law,) = results.stopping_laws
    assert law.linear * true["speed"] + law.quadratic * true["speed"] ** 2 == approx(
        true["distance"], rel=0.02
    )


def test_the_zigzag_the_turn_and_the_rams_are_recovered(results):
    ((test, true),) = of_kind(results, "zigzag")
    zigzag = test.manoeuvre
    assert (zigzag.k, zigzag.k_prime, zigzag.t_prime) == approx(
        (true.truth["k"], ship.NOMOTO_K, ship.NOMOTO_T), rel=0.01
    )
    assert max(zigzag.overshoots) == approx(true.truth["overshoot"], abs=math.radians(0.1))
    ((test, true),) = of_kind(results, "turn")
    assert {name: getattr(test.manoeuvre, name) for name in true.truth} == approx(
        true.truth, rel=0.01
    )
    ((test, true),) = of_kind(results, "ram")
    rams = test.manoeuvre.rams
    assert [ram.penetration for ram in rams] == approx(true.penetrations, abs=0.7)
    assert [ram.impact_speed for ram in rams] == approx(true.impact_speeds, rel=0.04)
    assert [ram.power for ram in rams] == approx([ship.RATED_POWER] * 4, rel=0.08)
    assert test.manoeuvre.average_advance == approx(true.truth["average_advance"], rel=0.02)


def test_the_correlation_and_the_echelon_give_the_planted_ratios(results):
    ratios = [
        true.truth["power"] / ship.CORRELATION / SHAFT.true_power(true.start, true.end)
        for _, true in of_kind(results, "continuous")
    ]
    assert results.runs.points["ratio"].tolist() == approx(ratios, rel=0.01)
    closest, *others = results.runs.echelon.to_dict("records")
    assert closest["saved"] == approx(TRUTH[closest["test"]].truth["saved"], abs=0.02)
    assert [row["outside"] for row in (closest, *others)] == [False, True, True]


def test_the_report_stands_alone_and_keeps_names_as_text(results):
    page = (path := write_trial_report(results)).read_text(encoding="utf-8")
    assert "&lt;b&gt;Virtual" in page and "Simulated data" in page
    assert not re.search(r"https?://|\bnan\b|None", re.sub(r'"data:[^"]*"', "", page))
    assert page.count("<h3>") == len(results.tests) == 19
    table = read_file(path.with_name("tests.csv"))
    assert table.numbers("power", "W")[1] == approx(results.tests[1].power)


def test_commands_take_a_marked_test_and_an_export_gives_the_same(cli, day, results, tmp_path):
    by_name = {test.name: test for test in results.tests}
    assert cli.json("trial", "stop", day, "--test", "T8")["r0"] == by_name["T8"].manoeuvre.r0
    assert cli.json("trial", "ram", day, "--test", "T18")["rams"][0]["contact_from"] == "mark"
    assert "T14 (turn)" in cli.error("trial", "turn", day)
    assert "1.06 times the ship's" in cli("trial", "look", day, "T2").stdout
    cli("trial", "export", day, table := tmp_path / "t.csv", "--test", "T2", "--rate", RATE)
    again, first = cli.json("trial", "shaft", table), by_name["T2"].shafts[0]
    assert (again["mean_power"], len(again["events"])) == (
        approx(first.mean_power),
        len(first.events),
    )
    assert cli.json("trial", "track", table)["mean_speed"] == approx(
        cli.json("trial", "track", day, "--test", "T2")["mean_speed"]
    )


def test_a_long_test_is_read_in_pieces_with_no_event_lost(day):
    analysis = TrialAnalysis(Trial(day))
    turn, zigzag = (analysis.trial.logbook.test(name) for name in ("T14", "T13"))
    (shaft,) = analysis.shafts(zigzag.start - 60, turn.end)
    start, end = TRUTH["T13"].start - 60, TRUTH["T14"].end
    assert shaft.seconds == approx(end - start, abs=0.1)
    assert len(shaft.events) == ((SHAFT.events > start) & (SHAFT.events < end)).sum()


def test_a_cut_or_ruined_file_costs_only_its_own_minutes(copy, results):
    files = Trial(copy).log.files
    cut, ruined = files[2].path, files[4].path
    cut.write_bytes(cut.read_bytes()[: cut.stat().st_size * 6 // 10])
    ruined.write_bytes(b"TDSm" + bytes(range(200)))
    analysis = TrialAnalysis(Trial(copy))
    partial, lost, whole = (analysis.result(name) for name in ("T3", "T7", "T9"))
    assert 10 < partial.shafts[0].seconds < 70
    assert any("only" in text for text in partial.warnings)
    assert "only 11 s of 80 s" in lost.warnings[0]
    assert lost.warnings[0].code == "torque-partly-logged"
    assert lost.speed == approx(TRUTH["T7"].truth["speed"], abs=0.02)
    assert whole.power == next(test.power for test in results.tests if test.name == "T9")
    assert all(path.name in " ".join(analysis.warnings) for path in (cut, ruined))


def test_without_calibrations_or_a_drift_the_result_says_so(cli, copy):
    marks = (copy / "marks.csv").read_text(encoding="utf-8").splitlines()
    write(
        copy / "marks.csv", "\n".join([marks[0], *(line for line in marks if ",T2," in line + ",")])
    )
    found = cli.json("trial", "look", copy)
    said = " ".join(found["warnings"])
    assert "not calibrated" in said and "over ground" in said
    # The label on the amplifier says 4,000, and the truth is 4,120.
    assert found["steady_power"] / TRUTH["T2"].truth["power"] == approx(1.04, abs=0.005)
    append(copy / "marks.csv", "2026-02-14T08:00:00Z,start,T9,zigzg")
    assert re.search(r'line 4.*Did you mean "zigzag"', cli.error("trial", "look", copy), re.DOTALL)


def test_a_models_events_are_counted_from_its_campaign_and_called_crowded(cli, demo):
    found, settings = cli.json("trial", "events", demo[0]), Campaign(demo[0]).settings
    # The virtual tank strikes each propeller eight times a metre, whatever Π; many blows overlap.
    planted = 8 * settings.model_length
    assert len(found["points"]) > 20
    assert all(0.3 * planted < point["per_length"] < planted for point in found["points"])
    assert not found["lines"][0]["followed"] and "events merge" in found["warnings"][-1]


def test_a_blank_trial_says_what_it_lacks(cli, tmp_path):
    cli("trial", "init", tmp_path / "t")
    assert "no device" in cli.error("trial", "log", tmp_path / "t")
    assert "nothing has been logged" in cli.error("trial", "report", tmp_path / "t")
    assert "already holds" in cli.error("trial", "init", tmp_path / "t")
    assert "not a trial" in cli.error("trial", "report", tmp_path)


def test_a_zero_under_power_is_refused_and_lost_samples_keep_their_sentences(copy):
    start = Trial(copy).logbook.test("T3").start
    for offset, step in ((0, "rest"), (20, "turn_ahead"), (40, "turn_astern")):
        append(copy / "marks.csv", f"{utc_text(start + offset)},start,C9,{step}")
        append(copy / "marks.csv", f"{utc_text(start + offset + 15)},end,C9")
    settings = tomlkit.parse((copy / "campaign.toml").read_text(encoding="utf-8"))
    del settings["propeller"]
    (copy / "campaign.toml").write_text(settings.as_string(), encoding="utf-8")
    analysis = TrialAnalysis(Trial(copy))
    assert analysis.result("T4").steady_power == approx(TRUTH["T4"].truth["power"] / 2, rel=0.02)
    assert "that of one shaft" in " ".join(analysis.result("T4").warnings)
    assert sum("torque: the shaft ran at" in text for text in analysis.warnings) == 3

    next(file for file in analysis.trial.log.files if file.part == 4).path.unlink()
    analysis = TrialAnalysis(Trial(copy))
    assert analysis.result("T4").speed == approx(TRUTH["T4"].truth["speed"], rel=0.01)
    assert any("001-0004" in text for text in analysis.warnings)
