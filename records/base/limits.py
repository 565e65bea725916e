"""Limits on the size of a file, and the errors for a file that is too large or damaged."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .errors import IcetankError
from .resources import lacks_memory, lacks_space, temporary_folder_error

TEXT_BYTES = 2_000_000_000
LINE_BYTES = 1_000_000
COLUMNS = 10_000
VALUES = 500_000_000
WORKBOOK_BYTES = 1_000_000_000
# A workbook may unpack to the larger of a fixed size and a multiple of its own size.
SMALL_WORKBOOK_BYTES = 50_000_000
COMPRESSION_RATIO = 200
WORKSHEET_CELLS = 30_000_000
UNPACKED_BYTES = 4_000_000_000


def require_within(path: Path | str, count: int, limit: int, what: str) -> None:
    if count > limit:
        raise IcetankError(
            f"{path}: {count:,} {what}, and the limit is {limit:,}. Split the file, or save only "
            "what is needed. If it should not be this large, restore it from a copy."
        )


def damaged(path: Path, reason: str) -> IcetankError:
    return IcetankError(
        f"{path}: the file is damaged and cannot be read ({reason}). Restore it from a copy."
    )


@contextmanager
def reporting_damage(path: Path) -> Iterator[None]:
    """Report any exception from a file format's library as a damaged file.

    A lack of memory is a `MemoryError`, however the library reports it.
    """
    try:
        yield
    except (IcetankError, ImportError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in a Rust library is not an Exception
        if lacks_memory(error):
            raise MemoryError from None
        if lacks_space(error):  # a reader writes only to the temporary folder
            raise temporary_folder_error(getattr(error, "strerror", None)) from None
        if isinstance(error, OSError) and error.filename:
            raise
        raise damaged(path, f"{type(error).__name__}: {str(error)[:200]}") from None
