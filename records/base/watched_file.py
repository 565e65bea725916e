"""A file that is being recorded, and whose content survives if someone deletes or moves it.

Linux and macOS, and some network drives, let a user delete an open file or rename its folder.
"""

import os
import shutil
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from .notices import Notice


def _safe_place(wanted: Path) -> Path:
    """`wanted` if it is free and its folder exists, or else a free name in the home folder."""
    if wanted.parent.is_dir() and not wanted.exists():
        return wanted
    folder = Path.home() / "icetank-rescued" / wanted.absolute().parent.parent.name
    while (folder / wanted.name).exists():
        folder = folder.with_name(f"{folder.name}_")
    folder.mkdir(parents=True, exist_ok=True)
    return folder / wanted.name


class WatchedFile:
    """Creates `path`, which must not exist. Write to `file`, and call `check` after each write.

    `path` then says where the content is, and `notices` tell the operator what has happened.
    """

    def __init__(self, path: Path, notices: list[Notice]) -> None:
        self._wanted, self._notices = path, notices
        self._moved = self._given_up = False
        if not path.parent.is_dir():
            path = _safe_place(path)
            self._tell(f"cannot be created, as its folder is gone. It is recorded as {path}.")
        self._use(path, path.open("x+b"))

    def _use(self, path: Path, file: BinaryIO) -> None:
        self.path, self.file = path, file
        # Some network drives give a file no lasting identity. Its name must then be enough.
        self._has_identity = False
        with suppress(OSError):
            self._has_identity = os.path.samestat(os.fstat(file.fileno()), path.stat())

    def _tell(self, text: str) -> None:
        self._notices.append(Notice("run-file-moved", f"{self._wanted} {text}"))

    def _is_in_place(self) -> bool:
        try:
            found = self.path.stat()
        except (FileNotFoundError, NotADirectoryError):
            return False
        except OSError:
            return True
        return not self._has_identity or os.path.samestat(os.fstat(self.file.fileno()), found)

    def check(self) -> None:
        """If the file was deleted, continue in a copy. If it was only moved, continue in it."""
        if self._given_up or self._is_in_place():
            return
        if os.fstat(self.file.fileno()).st_nlink == 0:
            self._copy("was deleted during the run", "Recording continues in it.")
        elif not self._moved:
            self._moved = True
            self._tell(
                "was moved during the run, or its folder was. Recording continues in the moved "
                "file, and a copy will be saved at the end."
            )

    def _copy(self, what_happened: str, advice: str) -> None:
        self.file.flush()
        end, copy = self.file.tell(), None
        try:
            copy = (path := _safe_place(self._wanted)).open("x+b")
            self.file.seek(0)
            shutil.copyfileobj(self.file, copy)
            copy.flush()
            os.fsync(copy.fileno())
        except OSError as error:
            self._given_up = True
            self.file.seek(end)
            self._tell(
                f"{what_happened}, and cannot be copied ({error.strerror}). Free some space."
            )
            if copy:
                with suppress(OSError):
                    Path(copy.name).unlink()
                    copy.close()
            return
        self.file.close()
        self._use(path, copy)
        if path == self._wanted:
            self._tell(f"{what_happened}. It has been restored with all its samples.")
        else:
            self._tell(f"{what_happened}. All its samples are in {path}. {advice}")

    def cut_back(self, length: int) -> None:
        """Discard what follows the first `length` bytes, and what could not be written."""
        # The descriptor is kept, because the file may no longer have its name.
        descriptor = os.dup(self.file.fileno())
        with suppress(OSError):
            self.file.close()
        self.file = os.fdopen(descriptor, "r+b")
        self.file.truncate(length)
        self.file.seek(length)

    def close(self) -> None:
        try:
            if not self._is_in_place():
                advice = "Copy it into the campaign, unless it is there already."
                self._copy("was moved or deleted during the run", advice)
        finally:
            self.file.close()
