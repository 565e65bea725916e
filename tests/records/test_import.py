import shutil

import foreign
import pytest
from pytest import approx
from support import append, edit, write

from icetank.records import Campaign

MAPPING = ("--column", "tow_force=F außen+F innen", "--column", "speed=Wagen", "--zero", "0:3")
LOADS = [10 * 9.80665, 20 * 9.80665, 30 * 9.80665]


@pytest.fixture
def old(tmp_path):
    return foreign.old_runs(tmp_path / "Eis [1998]")


@pytest.fixture
def folder(tmp_path):
    return Campaign.create(tmp_path / "c").folder


def contents(folder):
    return {p: (p.read_bytes(), p.stat().st_mtime_ns) for p in folder.rglob("*") if p.is_file()}


def loads(cli, folder, *options):
    points = cli.json("reduce", folder, *options)["points"]
    return [point["resistance"] for point in sorted(points, key=lambda point: point["run"])]


def test_one_saved_mapping_imports_a_folder_and_leaves_it_untouched(old, folder, cli, tmp_path):
    before, settings, saved = contents(old), contents(folder), tmp_path / "tank.toml"
    trial = cli.json("import", folder, old, *MAPPING, "--dry-run", "--save-mapping", saved)
    states = {file["file"]: file["state"] for file in trial["files"]}
    assert states == dict.fromkeys(["Tag 2/V3.txt", "V1.txt", "V2.txt"], "ready") | {
        "liesmich.txt": "failed"
    }
    assert trial["files"][0]["mapped"]["speed"] == "Wagen [mm/s]"
    assert "and 2 more: its condition is not given" in " ".join(trial["warnings"])
    assert contents(folder) == settings

    done = cli.json("import", folder, old, "--mapping", saved, "--condition", "Open water")
    assert done["imported"] == 3 and contents(old) == before
    assert (folder / "campaign.toml").read_bytes().startswith(settings[folder / "campaign.toml"][0])
    window = cli.json("steady", old / "V2.txt", "--channel", "tow_force", "--mapping", saved)
    assert window["windows"][0]["mean"] == approx(LOADS[1], abs=0.05)
    shutil.rmtree(old)
    assert loads(cli, shutil.move(folder, tmp_path / "moved")) == approx(LOADS, abs=0.05)


def test_a_second_import_adds_only_what_is_new(old, folder, cli):
    arguments = ("import", folder, old, *MAPPING, "--pattern", "v*.TXT")
    cli(*arguments)
    settings = contents(folder)
    assert cli.json(*arguments)["imported"] == 0 and contents(folder) == settings
    shutil.copy(old / "V1.txt", old / "V4.txt")
    shutil.copy(old / "V1.txt", old / "V2.txt")
    result = cli.json(*arguments)
    assert [f["state"] for f in result["files"]] == ["unchanged", "unchanged", "failed", "imported"]
    assert "has other content" in result["warnings"][0]


def test_a_run_log_gives_each_file_its_ice(old, folder, cli):
    rows = [["File", "Condition", "h (mm)", "σf (kPa)"], ["v1", "Level", 30, 25]]
    rows += [["Tag 2\\V3.txt", "Pre-sawn", 50, None], ["V9", "level", 1, 30]]
    log = foreign.workbook(old / "log.xlsx", runs=rows)
    warnings = " ".join(
        cli.json("import", folder, old, *MAPPING, "--log", log, "--in-place")["warnings"]
    )
    assert (
        '"V9" is not among the files' in warnings and "V2.txt: it has no row in the log" in warnings
    )
    overrides = {run.name: run.overrides for run in Campaign(folder).runs}
    assert (overrides["V1"].thickness, overrides["V1"].flexural_strength) == (0.03, 25e3)
    assert (overrides["V3"].condition, overrides["V2"].condition) == ("presawn", None)
    assert not (folder / "imported").exists()


def test_with_no_usable_file_nothing_changes(old, folder, cli):
    before = contents(folder)
    assert "and 2 more: there is no channel" in cli.error("import", folder, old)
    assert "is not a condition" in cli.error("import", folder, old, *MAPPING, "--condition", "x")
    assert contents(folder) == before


def test_a_run_with_decisions_keeps_its_name(old, folder, cli, tmp_path):
    cli("import", folder, old / "V1.txt", *MAPPING)
    append(folder / "review.toml", '[[exclude]]\nrun = "V1"\nreason = "Cracked."')
    other = foreign.old_runs(tmp_path / "other")
    shutil.copy(other / "V2.txt", other / "V1.txt")
    assert "review.toml has decisions" in cli.error("import", folder, other / "V1.txt", *MAPPING)


def test_an_option_of_reduce_applies_to_adopted_runs_that_are_cached(folder, cli):
    write(folder / "a.txt", "n;tow_force [N]\n" + "1;1,250\n2;1,252\n" * 200)
    entry = '[[adopt]]\nfiles = "a.txt"\ncondition = "open_water"\nspeed = 1\nsample_rate = 20'
    append(folder / "campaign.toml", entry)
    assert "--decimal comma" in cli.error("reduce", folder)
    assert loads(cli, folder, "--decimal", "comma") == approx([1.251], rel=1e-3)
    assert loads(cli, folder, "--decimal", "point") == approx([1251], rel=1e-3)
    edit(folder / "campaign.toml", "sample_rate", 'decimal = "comma"\nsample_rate')
    assert loads(cli, folder) == approx([1.251], rel=1e-3)


def test_imported_runs_keep_their_settings_unless_updated_and_never_come_twice(old, folder, cli):
    arguments = ("import", folder, old, *MAPPING, "--pattern", "v*.TXT")
    cli(*arguments, "--speed", 0.5, "--in-place")
    again = cli.json(*arguments, "--speed", 1)
    assert again["imported"] == 0 and "keeps its speed" in " ".join(again["warnings"])
    assert [run.overrides.speed for run in Campaign(folder).runs] == [0.5] * 3
    assert cli.json(*arguments, "--speed", 1, "--update")["imported"] == 3
    assert [run.overrides.speed for run in Campaign(folder).runs] == [1] * 3
    shutil.copy(old / "V1.txt", old / "V4.txt")
    cli(*arguments)
    assert "V1 and V4 are copies" in " ".join(cli.json("reduce", folder)["warnings"])
