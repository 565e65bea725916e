import re
import shutil
from importlib import import_module

import pytest
import typer
from support import ROOT

from icetank.cli.main import app

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]
TEXTS = {page: page.read_text(encoding="utf-8") for page in PAGES}


@pytest.mark.parametrize(
    "page", [p for p in PAGES if "```python" in TEXTS[p]], ids=lambda p: p.name
)
@pytest.mark.slow
def test_python_examples_run(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "sample_runs", tmp_path / "sample_runs")
    monkeypatch.chdir(tmp_path)
    for example in re.findall(r"```python\n(.*?)```", TEXTS[page], re.DOTALL):
        exec(example, {})


def test_links_lead_somewhere():
    for page, text in TEXTS.items():
        for target, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]+))?\)", text):
            linked = page.parent / target if target else page
            assert linked.exists(), (page.name, target)
            if anchor:
                titles = re.findall(r"^#+ (.*)", linked.read_text(encoding="utf-8"), re.MULTILINE)
                slugs = [re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles]
                assert anchor in slugs, (page.name, anchor)


def commands_of(group, prefix=""):
    for name, command in group.commands.items():
        if hasattr(command, "commands"):
            yield from commands_of(command, f"{name} ")
        else:
            yield prefix + name


def test_the_reference_lists_every_command_and_public_name():
    text = TEXTS[ROOT / "docs" / "reference" / "commands.md"]
    names = list(commands_of(typer.main.get_command(app)))
    for package in set(re.findall(r"`(icetank\.[\w.]+)`", text)):
        names += import_module(package).__all__
    assert len(names) > 100
    assert [name for name in names if not re.search(f"`{name}[` ]", text)] == []
