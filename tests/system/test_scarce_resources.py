"""Commands in a process that really has too little memory, or cannot write long files."""

import json
import os
import re
import subprocess
import sys

import numpy as np
import pytest
from nptdms import ChannelObject, TdmsWriter
from pytest import approx
from support import edit, write_csv

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="It uses Linux's process limits.")

# The libraries are loaded first, because their size differs between computers.
LITTLE_MEMORY = """
import resource, pyarrow.parquet
import icetank.analysis.reduction.steady, icetank.analysis.campaign.exports
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 250_000_000,) * 2)
"""
SHORT_FILES = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (20_000,) * 2)"


def run(limit, *arguments, status=0, **environment):
    code = f"{limit}\nfrom icetank.cli.main import main; main()"
    done = subprocess.run(
        [sys.executable, "-c", code, *map(str, arguments)],
        capture_output=True,
        encoding="utf-8",
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"} | environment,
    )
    assert done.returncode == status and "Traceback" not in done.stderr, done.stderr
    return done.stderr if status else json.loads(done.stdout)


def test_a_tdms_file_larger_than_the_memory_can_be_used(tmp_path, cli):
    """One segment has a channel of 40 million samples, which are 320 MB as numbers."""
    path, pattern = tmp_path / "long.tdms", np.array([49, 50, 51, 50], dtype=np.float32)
    with TdmsWriter(path) as writer:
        writer.write_segment(
            [
                ChannelObject(
                    "g", name, np.tile(pattern, count // 4), {"wf_increment": 400 / count}
                )
                for name, count in (("fast", 40_000_000), ("slow", 40_000))
            ]
        )
    for span, count in (((), 40_000_000), (("--from", 100, "--to", 101), 100_000)):
        fast = run(LITTLE_MEMORY, "inspect", path, *span, "--json")["channels"][0]
        assert [fast[key] for key in ("samples", "mean", "min", "max")] == [count, 50, 49, 51]
    steady = ("--from", 0.1, "--to", 0.9, "--json")
    slow = run(LITTLE_MEMORY, "steady", path, "--channel", "slow", *steady)
    assert slow["windows"][0]["mean"] == approx(50, abs=0.02)

    message = run(LITTLE_MEMORY, "steady", path, "--channel", "fast", status=2)
    assert "not enough memory" in message and "damaged" not in message
    assert re.search(r"icetank export .* part.parquet --from SECONDS --to SECONDS", message)
    stretch = (tmp_path / "part.parquet", "--from", 100, "--to", 101, "--json")
    part = run(LITTLE_MEMORY, "export", path, *stretch)["files"][0]
    fast = cli.json("steady", part, "--channel", "fast", *steady[:-1])
    assert fast["windows"][0]["mean"] == approx(50, abs=0.02)


def test_a_full_temporary_folder_is_named(tmp_path):
    table = write_csv(tmp_path / "t.csv", {"load [N]": np.arange(5000) / 7})
    message = run(SHORT_FILES, "export", table, tmp_path / "t.xlsx", status=2, TMPDIR=str(tmp_path))
    assert f"temporary folder {tmp_path} cannot be written" in message and "TMPDIR" in message


def test_a_report_without_a_temporary_folder_or_a_font_says_so(sample, tmp_path, monkeypatch, cli):
    with monkeypatch.context() as patch:
        patch.setattr("tempfile.tempdir", str(tmp_path / "gone"))
        assert f"temporary folder {tmp_path / 'gone'}" in cli.error("report", sample)
    monkeypatch.setattr("matplotlib.font_manager.findSystemFonts", list)
    edit(sample / "campaign.toml", 'name = "', 'name = "ꦲꦺꦱ꧀ ')
    assert any("No installed font" in text for text in cli.json("report", sample)["warnings"])
