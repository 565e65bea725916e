"""The errors for a computer that runs out of memory or disk space. Neither is a file's fault."""

import errno
import os
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .errors import IcetankError

# Libraries written in C or Rust, and child processes, report these only as text.
_NO_MEMORY = re.compile(
    r"MemoryError|out of memory|bad_alloc|(unable to|cannot|can't|failed to) allocate"
    r"|memory allocation.* failed|can't start new thread|failed to map segment",
    re.IGNORECASE,
)
_NO_SPACE = (errno.ENOSPC, errno.EFBIG, errno.EDQUOT)


def lacks_memory(error: BaseException | str) -> bool:
    if isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOMEM:
        return True
    return bool(_NO_MEMORY.search(str(error)))


def lacks_space(error: BaseException | str) -> bool:
    if isinstance(error, str):
        return any(f"[Errno {code}]" in error for code in _NO_SPACE)
    return isinstance(error, OSError) and error.errno in _NO_SPACE


def too_large_to_read(path: Path) -> IcetankError:
    return IcetankError(
        f"{path}: there is not enough memory to read this file. Close other programs, use a "
        "computer with more memory, or save a shorter part from the program that wrote it."
    )


def temporary_folder_error(reason: str | None) -> IcetankError:
    try:
        place = f"The temporary folder {tempfile.gettempdir()} cannot be written ({reason})"
    except OSError:
        place = "No temporary folder can be written"
    return IcetankError(
        f"{place}. Free some space there, or set the environment variable "
        f"{'TEMP' if os.name == 'nt' else 'TMPDIR'} to a folder on another disk."
    )


@contextmanager
def using_temporary_folder() -> Iterator[None]:
    """For work that writes to the temporary folder, and to no other place."""
    try:
        yield
    except OSError as error:
        raise temporary_folder_error(error.strerror) from None


def system_error(error: BaseException, paths: list[Path]) -> IcetankError | None:
    """The message for a lack of memory or an error of the operating system, or else None.

    `paths` are the files and folders that the user has named.
    """
    place = f"{paths[0]}: " if paths else ""
    if isinstance(error, IcetankError):
        return None
    if lacks_memory(error):
        remedy = "Close other programs, or use a computer with more memory."
        if paths and paths[0].suffix.lower() == ".tdms":
            remedy = (
                f'Cut out a shorter stretch with `icetank export "{paths[0]}" part.parquet '
                "--from SECONDS --to SECONDS`, and use that file. Or use a computer with more "
                "memory."
            )
        lack = f"{place}there is" if place else "There is"
        return IcetankError(f"{lack} not enough memory for this work. {remedy}")
    if not isinstance(error, OSError):
        return None
    if "No usable temporary directory" in str(error):  # tempfile gives it no code of its own
        return temporary_folder_error(error.strerror)
    place = f"{error.filename}: " if error.filename else place
    remedy = "Check the name and the permissions, and close other programs that use it."
    if lacks_space(error):
        remedy = "Free some space on the disk that is written to, and in the temporary folder."
    return IcetankError(f"{place}{error.strerror or error}. {remedy}")
