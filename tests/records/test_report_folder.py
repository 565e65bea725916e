import json

import pytest
from support import write

from icetank.records import IcetankError
from icetank.records.base import held_files
from icetank.records.campaign.report_folder import replacing_outputs


def analyse(folder, text, *names, **options):
    with replacing_outputs(folder, **options) as draft:
        for name in names:
            write(draft / name, text)


def contents(folder):
    paths = (path for path in folder.iterdir() if path.name != ".icetank-outputs.json")
    return {path.name: path.read_text(encoding="utf-8") for path in paths}


def test_earlier_results_go_and_the_users_own_files_stay(tmp_path):
    analyse(tmp_path, "old", "index.html", "prediction.csv", "prediction-astern.csv", "h-v.csv")
    write(tmp_path / "prediction-mine.csv", "mine")
    write(tmp_path / "h-v.csv", "edited")
    analyse(tmp_path, "new", "index.html")
    expected = {"index.html": "new", "prediction-mine.csv": "mine", "h-v.csv": "edited"}
    assert contents(tmp_path) == expected


def test_the_results_of_the_first_release_go_too(tmp_path):
    for name in ("index.html", "prediction.csv", "steps.csv", "letter.docx"):
        write(tmp_path / name, "old")
    analyse(tmp_path, "new", "points.csv", beginning=("points", "steps"))
    assert set(contents(tmp_path)) == {"index.html", "prediction.csv", "points.csv", "letter.docx"}
    analyse(tmp_path, "new", "index.html")
    assert contents(tmp_path) == {"index.html": "new", "letter.docx": "old"}


@pytest.mark.parametrize("held", ["index.html", "report.pdf", "steps.csv"])
def test_a_file_in_a_viewer_leaves_the_whole_old_report(tmp_path, other_program, monkeypatch, held):
    monkeypatch.setattr(held_files, "PATIENCE", 0.05)
    names = ("index.html", "provenance.json", "report.pdf")
    analyse(tmp_path, "old", *names, "steps.csv")
    before = contents(tmp_path)
    other_program.hold(tmp_path / held)
    with pytest.raises(IcetankError, match=f"{held}.*Close other programs.*results are unchanged"):
        analyse(tmp_path, "new", *names)
    other_program.release()
    assert contents(tmp_path) == before
    analyse(tmp_path, "new", *names)
    assert contents(tmp_path) == dict.fromkeys(names, "new")


def test_an_analysis_that_fails_halfway_changes_nothing(tmp_path):
    analyse(tmp_path, "old", "index.html")
    with pytest.raises(IcetankError) as raised, replacing_outputs(tmp_path) as draft:
        write(draft / "index.html", "new")
        raise IcetankError(f"{draft / 'report.pdf'}: the PDF cannot be made.")
    assert str(raised.value).startswith(str(tmp_path / "report.pdf"))
    assert contents(tmp_path) == {"index.html": "old"}


def test_a_damaged_list_removes_nothing_outside_the_folder(tmp_path):
    outside = write(tmp_path / "plan.csv", "plan")
    outputs = {"format": 1, "outputs": {"../plan.csv": None}}
    write(tmp_path / "report" / ".icetank-outputs.json", json.dumps(outputs))
    analyse(tmp_path / "report", "new", "index.html")
    assert outside.exists()
