import shutil

import pytest
from support import ROOT

from icetank.analysis.campaign.software import code_digest, digest_of_source


@pytest.fixture
def source(tmp_path):
    for package in ("records", "analysis", "reports"):
        ignored = shutil.ignore_patterns("__pycache__")
        shutil.copytree(ROOT / package, tmp_path / package, ignore=ignored)
    return tmp_path


def test_the_code_digest_is_that_of_the_source_wherever_it_lies(source):
    assert code_digest() == digest_of_source(source)


@pytest.mark.parametrize(
    "name",
    [
        "records/base/units.py",
        "analysis/resistance/regression.py",
        "reports/sections/findings.py",
        "reports/templates/report.html",
    ],
)
def test_the_code_digest_changes_with_a_file_in_a_subpackage(source, name):
    before = digest_of_source(source)
    (source / name).write_bytes((source / name).read_bytes() + b"\n")
    assert digest_of_source(source) != before


def test_a_folder_without_the_source_has_no_digest(tmp_path):
    with pytest.raises(FileNotFoundError, match="records"):
        digest_of_source(tmp_path)
