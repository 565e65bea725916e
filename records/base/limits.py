"""How large a file may be, and what is said of one that is larger or damaged."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .errors import IcetankError

TEXT_BYTES = 2_000_000_000
LINE_BYTES = 1_000_000
COLUMNS = 10_000
VALUES = 500_000_000
WORKBOOK_BYTES = 1_000_000_000
# A workbook that unpacks to more than this may not be more than so many times its own size.
ANY_PACKING_BYTES, PACKING = 50_000_000, 200
WORKSHEET_CELLS = 30_000_000
UNPACKED_BYTES = 4_000_000_000


def require_within(path: Path | str, count: int, limit: int, what: str) -> None:
    if count > limit:
        raise IcetankError(
            f"{path}: {count:,} {what}, and the limit is {limit:,}. If the file is sound, split it "
            "or save only what is needed; if not, restore it from a copy."
        )


def damaged(path: Path, reason: str) -> IcetankError:
    return IcetankError(
        f"{path}: the file is damaged and cannot be read ({reason}). Restore it from a copy."
    )


@contextmanager
def reporting_damage(path: Path) -> Iterator[None]:
    """Turn the many exception types of a format's library into one."""
    try:
        yield
    except (IcetankError, ImportError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in a Rust library is not an Exception
        if isinstance(error, OSError) and error.filename:
            raise
        raise damaged(path, f"{type(error).__name__}: {str(error)[:200]}") from None
