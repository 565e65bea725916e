from pathlib import PurePosixPath, PureWindowsPath

import pytest

from icetank.records.base.file_order import in_name_order


@pytest.mark.parametrize("kind", [PurePosixPath, PureWindowsPath])
def test_files_have_one_order_on_every_system(kind):
    names = ["B.csv", "Z/1.csv", "a/2.csv", "a-b/1.csv", "a.csv"]
    assert [path.as_posix() for path in in_name_order(map(kind, names[::-1]))] == names
