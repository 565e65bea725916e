"""run.py's choice between the network and wheels/, with pip replaced by a mock."""

import runpy
import shutil
import subprocess
import venv
from pathlib import Path

import pytest
from support import ROOT


@pytest.fixture
def script(tmp_path, monkeypatch):
    """The names of a copy of run.py, and the commands that it runs."""
    for name in ("run.py", "pyproject.toml", "constraints.txt"):
        shutil.copy(ROOT / name, tmp_path)
    commands = []

    def pip(command, **_):
        commands.append(words := [str(word) for word in command])
        if "download" in words:
            (saved := Path(words[words.index("-d") + 1])).mkdir()
            (saved / "numpy.whl").touch()
        if "--wrong" in words:
            raise subprocess.CalledProcessError(1, words)

    monkeypatch.setattr(subprocess, "run", pip)
    monkeypatch.setattr(venv, "create", lambda folder, **_: folder.mkdir(exist_ok=True))
    return runpy.run_path(str(tmp_path / "run.py")), commands


def test_after_a_download_the_installation_uses_no_network(script, tmp_path):
    names, commands = script
    assert names["main"](["download", "--platform", "win_amd64"]) == 0
    assert {"setuptools", "pywin32", "colorama", "win_amd64"} <= set(commands[0])
    assert (tmp_path / "wheels" / "numpy.whl").exists() and not (tmp_path / ".venv").exists()
    names["install"](test_tools=False)
    assert commands[1][-3:] == ["--no-index", "--find-links", str(names["WHEELS"])]


def test_a_failed_download_leaves_the_installation_on_the_network(script):
    names, commands = script
    with pytest.raises(SystemExit, match="download failed"):
        names["main"](["download", "--wrong"])
    names["install"](test_tools=False)
    assert "install" in commands[1] and "--no-index" not in commands[1]
