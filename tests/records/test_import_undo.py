"""Undoing, restoring and changing an import."""

import tomllib

import pytest
from support import append, write

from icetank.records import Campaign, IcetankError
from icetank.records.base import saving
from icetank.records.campaign.import_history import imports_of, restore_import, undo_import
from icetank.records.campaign.importing import import_runs, preview_import
from icetank.records.campaign.remapping import apply_remapping, preview_remapping

DECISIONS = """
# about the first day
[[exclude]]
run = "a"
reason = "The model touched the wall."  # seen on video

[[note]]
run = "b"
reason = "Cold hall."
"""


def old_runs(folder, *names):
    for name in names:
        rows = "".join(f"{n / 10},{n % 3},{len(folder.name)}\n" for n in range(20))
        write(folder / f"{name}.csv", f"time [s],tow_force [N],other [N]\n{rows}")
    return folder


def bring(folder, old, keys=None, **options):
    preview = preview_import(Campaign(folder), old, keys or {}, **options)
    import_runs(preview)
    return preview


def state(folder):
    campaign = Campaign(folder)
    return {
        run.name: (dict(run.overrides), campaign.review.on_run(run.name)) for run in campaign.runs
    }


@pytest.fixture
def folder(tmp_path):
    folder = Campaign.create(tmp_path / "c").folder
    log = write(tmp_path / "log.csv", "file,condition\na.csv,presawn\n")
    keys = {"condition": "level", "speed": "0.3 m/s"}
    bring(folder, old_runs(tmp_path / "day1", "a", "b"), keys, log=log)
    append(folder / "review.toml", DECISIONS)
    return folder


def test_an_undo_deletes_nothing_and_is_restored_whole(folder, tmp_path, cli):
    bring(folder, old_runs(tmp_path / "second", "c"))
    append(folder / "review.toml", '[[note]]\nrun = "c"\nreason = "Stays."')
    before, copies = state(folder), sorted(folder.glob("imported/*/*"))

    done = cli.json("imports", folder, "--undo", 1)
    assert (done["done"]["runs"], done["done"]["decisions"]) == (["a", "b"], 2)
    assert [(each["number"], each["undone"]) for each in done["imports"]] == [(1, False), (1, True)]
    assert state(folder) == {"c": before["c"]} and sorted(folder.glob("imported/*/*")) == copies
    assert "# about the first day" in (folder / "review.toml").read_text(encoding="utf-8")
    again = preview_import(Campaign(folder), tmp_path / "day1", {})
    assert "decisions-set-aside" in [notice.code for notice in again.remarks]

    assert "2 run(s) are back" in cli("imports", folder, "--restore", 1).stdout
    assert state(folder) == before and not list(folder.glob("undone_imports/*"))
    assert "# seen on video" in (folder / "review.toml").read_text(encoding="utf-8")
    assert "no undone import 1" in cli.error("imports", folder, "--restore", 1)
    assert "no import 3" in cli.error("imports", folder, "--undo", 3)


def test_an_update_is_undone_before_the_import_that_it_changes(folder, tmp_path):
    before = state(folder)
    update = bring(folder, tmp_path / "day1", {"speed": "0.5 m/s"}, update=True)
    assert "the update replaces its speed" in " ".join(update.remarks)
    with pytest.raises(IcetankError, match="Import 2 has updated"):
        undo_import(folder, 1)
    assert undo_import(folder, 2).runs == [] and state(folder) == before
    undo_import(folder, 1)
    with pytest.raises(IcetankError, match="Restore that first"):
        restore_import(folder, 1)
    bring(folder, tmp_path / "day1")
    with pytest.raises(IcetankError, match="imported again"):
        restore_import(folder, 2)


def test_decisions_follow_their_files_when_two_runs_have_one_name(folder, tmp_path):
    undo_import(folder, 1)
    bring(folder, old_runs(tmp_path / "second", "a"))
    append(folder / "review.toml", '[[note]]\nrun = "a"\nreason = "The second."')

    def reasons():
        return {run: [d.reason for d in found] for run, (_, found) in state(folder).items()}

    restore_import(folder, 1)
    assert reasons() == {
        "imported/second/a.csv": ["The second."],
        "imported/day1/a.csv": ["The model touched the wall."],
        "b": ["Cold hall."],
    }
    undo_import(folder, 1)
    assert reasons() == {"a": ["The model touched the wall."], "b": ["Cold hall."]}


def test_entries_written_by_hand_are_undone_and_restored(tmp_path):
    folder = Campaign.create(tmp_path / "c").folder
    old_runs(folder / "old", "a", "b")
    entries = '[[adopt]]\nfiles = "old/*.csv"\n[adopt.columns]\ntow_force = "other"\n\n'
    append(folder / "campaign.toml", entries + '[[adopt]]\nfiles = "old/a.csv"\nspeed = 1\n[files]')
    bring(folder, old_runs(tmp_path / "other", "c"))
    notes = '{run = "a", reason = "Inline."}, {run = "c", reason = "Stays."}'
    write(folder / "review.toml", f"format = 1\nnote = [{notes}]")
    before = state(folder)
    assert undo_import(folder, 1).decisions == 1 and state(folder) == {"c": before["c"]}
    restore_import(folder, 1)
    assert state(folder) == before


def test_an_undo_that_cannot_write_the_review_changes_nothing(folder, monkeypatch):
    before, replacing = (folder / "campaign.toml").read_bytes(), saving.replacing

    def refusing(path, **options):
        if path.name == "review.toml":
            raise saving.unwritable(path, PermissionError(13, "Permission denied"))
        return replacing(path, **options)

    monkeypatch.setattr(saving, "replacing", refusing)
    with pytest.raises(IcetankError, match="cannot be written"):
        undo_import(folder, 1)
    assert (folder / "campaign.toml").read_bytes() == before
    assert not list(folder.glob("undone_imports/*"))


def test_a_changed_mapping_drops_cleared_keys_and_keeps_the_run_log(folder):
    (chosen,) = imports_of(folder)

    def change(keys):
        return apply_remapping(preview_remapping(Campaign(folder), chosen, keys), chosen)

    with pytest.raises(IcetankError, match="Nothing was changed"):
        change({"columns": {"tow_force": "absent"}})
    assert len(change({"condition": "broken", "columns": {"tow_force": "other"}})) == 2
    runs = {run.name: run for run in Campaign(folder).runs}
    assert [runs[name].overrides.condition for name in "ab"] == ["presawn", "broken"]
    assert runs["a"].overrides.speed is None and runs["a"].read().numbers("tow_force")[0] == 4
    assert len(tomllib.loads((folder / "campaign.toml").read_text(encoding="utf-8"))["adopt"]) == 2
