import pytest

from icetank.records import FileOptions, read_file


@pytest.fixture
def read(tmp_path):
    """Read text as if it were a file."""

    def read(content, *columns, encoding="utf-8", **options):
        (path := tmp_path / "t.csv").write_bytes(content.encode(encoding))
        return read_file(path, columns, FileOptions(**options))

    return read
