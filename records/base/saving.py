"""Writing files, so that a crash never leaves half a file and a save never undoes another."""

import hashlib
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from filelock import FileLock
from platformdirs import user_cache_path

from .errors import IcetankError
from .held_files import patiently
from .text import unreadable

_LOCK_TIME = 10.0


class Snapshot:
    """A file's content when an editor read it.

    Every file that people edit is saved through one of these. Take it before reading the file.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self._content = self._read()

    def _read(self) -> bytes | OSError | None:
        """An error equals no content. Raising it would make a finished save seem to fail."""
        try:
            return patiently(self.path, self.path.read_bytes) if self.path.is_file() else None
        except OSError as error:
            return error

    @property
    def stale(self) -> bool:
        return self._read() != self._content

    def require_current(self) -> None:
        if isinstance(content := self._read(), OSError):
            raise unreadable(self.path, content)
        if content != self._content:
            raise changed_elsewhere(self.path)

    def save(self, content: bytes) -> None:
        """Replace the file, unless someone else has changed it since it was read or last saved."""
        with replacing(self.path, unchanged=self) as file:
            file.write(content)
        self._content = content


def changed_elsewhere(path: Path) -> IcetankError:
    return IcetankError(
        f"{path.name} was changed elsewhere in the meantime, so nothing was saved. That change is "
        "kept; repeat yours."
    )


def unwritable(path: Path, error: OSError) -> IcetankError:
    return IcetankError(
        f"{path}: cannot be written ({error.strerror}). Close other programs that use it, "
        "and check the folder's permissions and the free space."
    )


@contextmanager
def taking_turns(path: Path) -> Iterator[None]:
    """Keep this user's other icetank programs from replacing `path` at the same moment.

    The lock lies in the user's cache folder. If that cannot be written, saving must still work.
    """
    name = hashlib.sha256(os.fsencode(path.resolve())).hexdigest()[:2]
    with ExitStack() as stack:
        with suppress(OSError):
            (folder := user_cache_path("icetank", appauthor=False) / "locks").mkdir(
                parents=True, exist_ok=True
            )
            stack.enter_context(FileLock(folder / name, timeout=_LOCK_TIME))
        yield


@contextmanager
def replacing(path: Path, *, unchanged: Snapshot | None = None) -> Iterator[BinaryIO]:
    """Open a file that replaces `path` in one step, if `path` is still as in `unchanged`."""
    draft = path.with_name(f".{path.name}.{os.urandom(4).hex()}.tmp")

    def replace() -> None:
        if unchanged:
            unchanged.require_current()
        draft.replace(path)

    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        with taking_turns(path) if unchanged else ExitStack():
            patiently(path, replace)
    except OSError as error:
        raise unwritable(path, error) from None
    finally:
        with suppress(OSError):
            draft.unlink()


def write_text(path: Path, text: str, *, encoding: str = "utf-8") -> None:
    with replacing(path) as file:
        file.write(text.encode(encoding))
