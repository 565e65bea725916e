"""Limits on files and settings, and the errors for what is too large or damaged."""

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
SETTINGS_BYTES = 2_000_000
NESTING = 32
LANES = 10
# Rates [Hz]: of a device, of a simulated one, and of a file that another system has recorded.
LOWEST_RATE, DEVICE_RATE, VIRTUAL_RATE, FILE_RATE = 1e-6, 2e6, 5e4, 1e8
# Times [s]: any, and those that are held in memory or waited for before and after a run.
SECONDS, WAIT = 1e7, 3600.0
METRES, SPEED = 1e6, 100.0
# The longest run in the virtual tank, in time [s] and in distance [m].
VIRTUAL_SECONDS, VIRTUAL_METRES = 7200.0, 2000.0


def within(value: float, lowest: float, highest: float, unit: str) -> float:
    """The value, if it is within these limits."""
    if not lowest <= value <= highest:
        side, limit = ("above", highest) if value > highest else ("below", lowest)
        raise IcetankError(
            f"{value:g} {unit} is {side} the limit of {limit:,.10g} {unit}. Check the number and "
            "its unit."
        )
    return value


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
