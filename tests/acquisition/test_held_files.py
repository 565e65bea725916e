"""A virus scanner or a viewer holds a file open, which on Windows forbids renaming it."""

import threading
import time

import pytest
from other_program import NOTHING, READ_AND_WRITE
from pytest import approx
from support import append, edit, write

from icetank.acquisition import Recorder, TrialLogger
from icetank.acquisition.engine.store import RunStore
from icetank.acquisition.process.endpoint import Address, Job, private_file
from icetank.acquisition.process.remote import RemoteRecorder
from icetank.acquisition.process.service import Service
from icetank.analysis import reduce_campaign
from icetank.hardware_sims.examples.trial import create_practice_trial
from icetank.records import Campaign, IcetankError, Trial
from icetank.records.base import held_files
from icetank.records.base.saving import Snapshot, write_text
from icetank.records.campaign.armed_files import put_away
from icetank.records.campaign.checksums import read_checksums
from icetank.records.trial.logbook_writer import LogbookWriter, Now

AT_REST, UNDER_WAY = "speed > 0.05 m/s", "position > 7 m"


@pytest.fixture
def impatient(monkeypatch):
    """Shortens the wait for a file that will not be released."""
    monkeypatch.setattr(held_files, "PATIENCE", 0.05)


def after(monkeypatch, owner, name, action):
    """Call `action`, with the same arguments, after each call of a function."""
    original = getattr(owner, name)

    def call(*arguments, **keywords):
        result = original(*arguments, **keywords)
        action(*arguments)
        return result

    monkeypatch.setattr(owner, name, call)


def codes(result):
    return [warning.code for warning in result.warnings]


def run_files(folder):
    return sorted(p.relative_to(folder / "runs").as_posix() for p in folder.glob("runs/**/*.tdms"))


def record(folder, seconds=1, **options):
    return Recorder(Campaign(folder), real_time=False, **options).record(seconds)


@pytest.fixture
def armed_file_is_held(monkeypatch, other_program):
    def hold(store, path, _info):
        if path.stem.endswith("_armed"):
            other_program.hold(path, READ_AND_WRITE)

    after(monkeypatch, RunStore, "__init__", hold)


@pytest.mark.parametrize(
    ("condition", "kept"), [(AT_REST, []), (UNDER_WAY, ["armed/0001_L1_armed.tdms"])]
)
def test_an_armed_file_that_is_held_at_the_start_is_put_away_after_the_run(
    simulated, armed_file_is_held, other_program, monkeypatch, condition, kept
):
    after(monkeypatch, RunStore, "close", lambda *_: other_program.release())
    run = record(simulated, start_when=condition)
    assert run_files(simulated) == ["0001_L1.tdms", *kept]
    assert codes(run) == ["moved-before-start"] * len(kept)
    assert all(str(simulated / "runs" / "armed") in warning for warning in run.warnings)


def test_an_armed_file_that_stays_held_is_no_second_run_with_that_number(
    simulated, armed_file_is_held, impatient
):
    run = record(simulated, None, start_when=AT_REST)
    assert (run.ending, codes(run)) == ("complete", ["armed-file-left"])
    assert record(simulated, None).path.name == "0002_TBI1.tdms"
    assert run_files(simulated) == ["0001_L1.tdms", "0001_L1_armed.tdms", "0002_TBI1.tdms"]
    reduction = reduce_campaign(simulated)
    assert [each.source.name for each in reduction.runs] == ["0001_L1", "0002_TBI1"]
    assert "armed-file-left" in codes(reduction)

    append(simulated / "review.toml", '[[note]]\nrun = "0001_L1_armed"\nreason = "Seen."')
    assert "0001_L1_armed" in [source.name for source in Campaign(simulated).runs]


def test_an_armed_file_never_replaces_an_earlier_one_of_the_same_name(tmp_path):
    earlier = write(tmp_path / "armed" / "0001_L1_armed.tdms", "earlier")
    later = put_away(write(tmp_path / earlier.name, "later"), keep=True)
    assert [path.read_text(encoding="utf-8") for path in (earlier, later)] == ["earlier", "later"]


def test_a_scan_of_a_new_run_costs_neither_its_checksum_nor_its_place_in_the_plan(
    simulated, other_program, monkeypatch
):
    after(monkeypatch, RunStore, "close", lambda s, _: other_program.hold(s.path, NOTHING, 0.2))
    run = record(simulated, None)
    assert (codes(run), list(read_checksums(simulated))) == ([], ["runs/0001_L1.tdms"])
    other_program.hold(run.path, NOTHING, 0.2)
    assert Campaign(simulated).pending_tests()[0].name == "TBI1"


def test_a_run_that_cannot_be_opened_keeps_its_number_and_is_reported(
    simulated, other_program, impatient
):
    other_program.hold(record(simulated, None).path, NOTHING)
    run = record(simulated, 4)
    assert (run.path.name, codes(run)) == ("0002_L1.tdms", ["run-held-open"])


def test_a_held_list_of_checksums_is_completed_by_the_next_reduction(
    simulated, other_program, impatient
):
    record(simulated, None)
    other_program.hold(simulated / "checksums.txt")
    run = record(simulated, None)
    assert (run.ending, codes(run)) == ("complete", ["checksum-not-saved"])
    other_program.release()
    reduce_campaign(simulated)
    assert list(read_checksums(simulated)) == ["runs/0001_L1.tdms", "runs/0002_TBI1.tdms"]


def test_a_scan_of_the_lock_file_is_not_taken_for_another_recorder(simulated, other_program):
    other_program.hold(write(simulated / ".recording.lock", ""), NOTHING, 0.2)
    assert record(simulated).samples == 400


def test_one_held_file_of_a_trials_log_costs_only_its_own_checksum(
    tmp_path, other_program, monkeypatch, impatient
):
    folder = create_practice_trial(tmp_path / "trial").folder
    edit(folder / "trial.toml", '"5 min"', '"10 s"')
    logger = TrialLogger(Trial(folder), real_time=False)
    after(monkeypatch, RunStore, "close", lambda s, _: other_program.hold(s.paths[0], NOTHING))
    session = logger.log(30)
    assert session.seconds == approx(30, abs=0.5)
    assert codes(session).count("checksum-not-saved") == 1
    listed = {folder / name for name in read_checksums(folder)}
    assert set(folder.glob("log/*")) - listed == {session.files[0]} != set(session.files)


def test_saving_waits_for_a_scanner(tmp_path, other_program):
    other_program.hold(path := write(tmp_path / "rig.toml", "old"), seconds=0.2)
    write_text(path, "new")
    assert path.read_text(encoding="utf-8") == "new"


def test_saving_over_a_viewers_file_changes_nothing_and_waits_only_once(
    tmp_path, other_program, impatient, monkeypatch
):
    other_program.hold(path := write(tmp_path / "rig.toml", "old"))
    for patience in (0.05, 60):
        monkeypatch.setattr(held_files, "PATIENCE", patience)
        began = time.monotonic()
        with pytest.raises(IcetankError, match=r"rig\.toml.*Close other programs"):
            write_text(path, "new")
        assert time.monotonic() - began < 30
    assert (path.read_text(encoding="utf-8"), list(tmp_path.iterdir())) == ("old", [path])


def test_a_logbook_that_is_held_just_after_a_save_gets_no_entry_twice(
    tmp_path, other_program, monkeypatch, impatient
):
    folder = Trial.create(tmp_path / "trial").folder
    writer = LogbookWriter(Trial(folder), lambda: Now(1.8e9, True))
    after(monkeypatch, Snapshot, "save", lambda s, *_: other_program.hold(s.path, NOTHING))
    writer.mark("note", "first")
    with pytest.raises(IcetankError, match="will be tried again"):
        writer.mark("note", "second")
    other_program.release()
    writer.save()
    other_program.release()
    assert [mark.text for mark in Trial(folder).logbook.marks] == ["first", "second"]


def until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_the_apps_recorder_works_while_its_address_and_an_unused_zero_are_held(
    simulated, other_program, armed_file_is_held, impatient, monkeypatch
):
    monkeypatch.setattr("signal.signal", lambda *_: None)  # which only the main thread may call
    edit(simulated / "rig.toml", '"3 s"', '"0.3 s"')
    other_program.hold(write(private_file(simulated, ".json"), "left by a killed recorder"))
    service = Service(Job(str(simulated), start_when="manual"), address := Address.new())
    (serving := threading.Thread(target=service.run, daemon=True)).start()
    until(lambda: run_files(simulated))
    window = RemoteRecorder(simulated, address, None, lambda _: None)
    until(lambda: window.update and window.update.progress and window.update.progress.checks)

    other_program.release()
    until(lambda: Address.of(simulated) == address)
    other_program.hold(private_file(simulated, ".json"))
    other_program.hold(simulated / "runs" / "0001_L1_armed.tdms", READ_AND_WRITE)
    window.send("stop")
    until(lambda: window.update.finished)
    serving.join()
    assert (window.update.error, codes(window.update.result)[-1]) == (None, "unused-zero-kept")
    assert Campaign(simulated).next_run_number() == 2


def test_an_address_that_cannot_be_deleted_leads_to_no_recorder(simulated, other_program):
    Address.new().publish(simulated)
    other_program.hold(private_file(simulated, ".json"))
    window = RemoteRecorder.attach(simulated, lambda _: None)
    until(lambda: window.absent)
    assert window.lost is None


@pytest.mark.slow
def test_the_apps_recorder_starts_while_a_viewer_holds_its_last_log(simulated, other_program):
    other_program.hold(write(private_file(simulated, ".log"), "the last run's log"))
    window = RemoteRecorder.launch(Job(str(simulated)), lambda _: None)
    try:
        until(lambda: window.update and window.update.progress and window.update.progress.samples)
    finally:
        window.send("stop")
    until(lambda: window.update.finished)
    assert window.update.result.path.name == "0001_L1.tdms"
