"""Settings beyond the limits, and a computer that runs out of memory or disk space."""

import errno
import re
import tempfile

import numpy as np
import pandas as pd
import pytest
from support import ROOT, append, write

from icetank.records.base.nesting import require_shallow

RECORD = ("--fast", "--seconds", 1)


@pytest.mark.parametrize(
    ("file", "old", "new", "words"),
    [
        ("rig.toml", "rate = .*", "rate = 1e9", "rate: 1e+09 Hz is above the limit of 50,000 Hz"),
        ("rig.toml", "zero_time = .*", "zero_time = 1e9", "above the limit of 3,600 s"),
        ("rig.toml", "seed = .*", "x = " + "[" * 5000 + "]" * 5000, "line 8: it is nested"),
        ("rig.toml", "seed = .*", "a." * 5000 + "b = 1", "line 8: it is nested"),
        ("rig.toml", "seed = .*", "#\n" * 1_000_001, "the limit is 2,000,000"),
        ("campaign.toml", "\nscale = .*", "\nscale = 1e300", "ship.scale"),
        ("plan.csv", r"\Z", "S1,slow,level,1e-9,8,23,\n", "limits are 7200 s"),
        ("plan.csv", r"\Z", "S1,slow,level,0.5,8,1e12,\n", "above the limit of 1,000,000 m"),
    ],
    ids=lambda value: value[:20],
)
def test_a_setting_beyond_its_limit_is_refused(sample, cli, file, old, new, words):
    write(sample / file, re.sub(old, new, (sample / file).read_text(encoding="utf-8"), count=1))
    test = "slow" if file == "plan.csv" else "L1"
    message = cli.error("record", sample, *RECORD, "--test", test)
    assert file in message and words in message


def test_an_option_beyond_its_limit_is_refused(sample, tmp_path, cli):
    table = write(tmp_path / "t.csv", "load [N]\n1\n2\n")
    assert cli.json("inspect", table, "--sample-rate", 5e7)["channels"][0]["rate_hz"] == 5e7
    for *arguments, option, value in (
        ("inspect", table, "--sample-rate", 1e9),
        ("inspect", table, "--sample-rate", 1e-300),
        ("record", sample, "--seconds", 1e300),
        ("record", sample, "--pre-trigger", 1e9),
        ("demo", tmp_path / "demo", "--rate", 1e6),
    ):
        assert re.search(f"{option}: .* the limit of", cli.error(*arguments, option, value))


def test_brackets_and_dots_in_texts_comments_and_numbers_are_not_nesting(tmp_path):
    many = "[{." * 100
    numbers = ", ".join(["[1.5, 2.5]"] * 100)
    require_shallow(tmp_path, f'a = "{many}" # {many}\nb = """\n{many}"""\nc = [{numbers}]\n')


def test_a_deeply_nested_provenance_file_gets_a_verdict(sample, cli):
    (sample / "report").mkdir()
    append(write(sample / "report" / "provenance.json", "[" * 100_000), "]" * 100_000)
    assert "provenance.json is damaged" in cli("verify", sample, status=1).output


def failing(error):
    def fail(*_, **__):
        raise error

    return fail


@pytest.mark.parametrize(
    "error", [MemoryError(), OSError(errno.ENOMEM, "No"), RuntimeError("C error: out of memory")]
)
def test_a_lack_of_memory_is_not_called_damage(tmp_path, monkeypatch, cli, error):
    pd.DataFrame({"load": np.ones(3)}).to_parquet(table := tmp_path / "t.parquet")
    monkeypatch.setattr("pyarrow.parquet.ParquetFile", failing(error))
    monkeypatch.setattr("nptdms.TdmsFile.__init__", failing(error))
    for path in (table, ROOT / "tests" / "files" / "tdms_paused.tdms"):
        message = cli.error("inspect", path)
        assert f"{path}: there is not enough memory" in message and "damaged" not in message


def test_a_workbook_without_a_temporary_folder_names_that_folder(tmp_path, monkeypatch, cli):
    table = write(tmp_path / "t.csv", "load [N]\n1\n2\n")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "gone"))
    message = cli.error("export", table, tmp_path / "t.xlsx")
    assert f"temporary folder {tmp_path / 'gone'}" in message and "environment variable" in message
    assert not (tmp_path / "t.xlsx").exists()


def test_any_other_error_of_the_system_names_its_place(tmp_path, monkeypatch, cli):
    error = OSError(errno.ENOSPC, "No space left on device", "the/place")
    monkeypatch.setattr("icetank.records.reading.reader.read_file", failing(error))
    assert "the/place: No space left on device. Free" in cli.error("inspect", tmp_path / "t.csv")
