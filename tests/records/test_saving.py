"""No writer undoes what someone else has saved in the meantime."""

import datetime
import os
from concurrent.futures import ThreadPoolExecutor

import pytest
from support import append, write, write_csv

from icetank.records import Campaign, IcetankError
from icetank.records.base.saving import Snapshot
from icetank.records.campaign import importing
from icetank.records.reading.table_edit import EditableTable
from icetank.records.schema.review import ChosenWindow, Exclusion, change_review
from icetank.records.schema.sensors import Calibration, add_calibration

NOTE = '[[note]]\nrun = "{}"\nreason = "typed in an editor"'


def import_a_run(folder):
    old = write_csv(folder.parent / "old" / "a.csv", {"time [s]": [0, 1], "tow_force [N]": [1, 2]})
    importing.import_runs(importing.preview_import(Campaign(folder), old.parent, {}))


def add_a_step(folder):
    table = EditableTable(folder / "plan.csv", {})
    table.rows.append(table.rows[-1])
    table.save()


WRITERS = {
    "campaign.toml": import_a_run,
    "plan.csv": add_a_step,
    "review.toml": lambda folder: change_review(folder, add=[Exclusion(run="0001_L1", reason="x")]),
    "sensors/SIM-LC1.toml": lambda folder: add_calibration(
        folder / "sensors/SIM-LC1.toml",
        {},
        Calibration(date=datetime.date(2026, 1, 1), slope=501.0),
    ),
}


@pytest.mark.parametrize("name", WRITERS)
def test_an_edit_at_the_last_moment_is_kept_and_repeating_the_change_works(
    sample, monkeypatch, name
):
    path = sample / name
    with monkeypatch.context() as patch:
        # The last thing before a file is replaced is that its draft is written to the disk.
        patch.setattr(os, "fsync", lambda _: append(path, "# edited\n"))
        with pytest.raises(IcetankError, match=r"changed elsewhere.*repeat yours"):
            WRITERS[name](sample)
    edited = path.read_bytes()
    assert edited.endswith(b"# edited" + os.linesep.encode("ascii"))
    WRITERS[name](sample)
    assert b"edited" in path.read_bytes() and path.read_bytes() != edited
    assert not list(path.parent.glob(".*.tmp"))


def test_the_review_page_does_not_override_a_decision_that_it_has_not_shown(sample):
    seen = Campaign(sample).review
    window = ChosenWindow(run="0001_L1", start=20, end=40, reason="dragged")
    append(sample / "review.toml", NOTE.format("0001_L1"))
    with pytest.raises(IcetankError, match="changed elsewhere"):
        change_review(sample, add=[window], seen=seen)
    seen = Campaign(sample).review
    append(sample / "review.toml", NOTE.format("another run"))
    change_review(sample, add=[window], seen=seen)
    assert len(Campaign(sample).review.decisions) == len(seen.decisions) + 2


def test_of_many_simultaneous_saves_each_is_either_kept_or_refused(tmp_path):
    path = write(tmp_path / "shared.txt", "")

    def add(number):
        snapshot = Snapshot(path)
        try:
            snapshot.save(path.read_bytes() + b"%d " % number)
        except (IcetankError, PermissionError):
            return None
        return number

    with ThreadPoolExecutor(8) as pool:
        saved = set(pool.map(add, range(80))) - {None}
    assert saved and saved == set(map(int, path.read_bytes().split()))
