"""Replacing the results in `report/` all together, and leaving the user's own files there alone."""

import json
import os
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ..base.errors import IcetankError
from ..base.held_files import patiently
from ..base.saving import taking_turns, unwritable, write_text
from .checksums import sha256_of

MANIFEST = "provenance.json"
# The names of the files that icetank wrote in the folder.
_LIST = ".icetank-outputs.json"
_FORMAT = 1
# The first release kept no list. These are the files that only some of its analyses wrote.
_UNLISTED = ("steps.csv", "prediction.csv", "h-v.csv", "h-v.png")
_DRAFT = ".icetank-draft-"
# A draft of this age [s] was left by a program that was killed.
_ABANDONED = 3600.0


@contextmanager
def replacing_outputs(folder: Path, *, beginning: tuple[str, ...] = ("",)) -> Iterator[Path]:
    """Give an empty folder for new results, and then move all or none of them into `folder`.

    Earlier results whose names have one of these `beginning`s are removed with them.
    """
    draft = folder / f"{_DRAFT}{os.urandom(4).hex()}"
    try:
        try:
            (draft / "old").mkdir(parents=True)
            (new := draft / "new").mkdir()
        except OSError as error:
            raise unwritable(folder, error) from None
        yield new
        with taking_turns(folder):
            _swap(folder, draft, beginning)
    except IcetankError as error:
        raise IcetankError(str(error).replace(str(draft / "new"), str(folder))) from None
    finally:
        for path in folder.glob(f"{_DRAFT}*"):
            with suppress(OSError):
                if path == draft or time.time() - path.stat().st_mtime > _ABANDONED:
                    shutil.rmtree(path, ignore_errors=True)


def _swap(folder: Path, draft: Path, beginning: tuple[str, ...]) -> None:
    """Move every old file out before a new one comes in, so that even a crash mixes no results."""
    written = {path.name: sha256_of(path) for path in (draft / "new").iterdir()}
    listed = _listed(folder)
    earlier = {name for name in listed if name.startswith(beginning)}
    # A result that the user has edited has become the user's own file.
    outdated = {name for name in earlier - written.keys() if _is_as_written(folder / name, listed)}
    outputs = {name: digest for name, digest in listed.items() if name not in earlier} | written
    write_text(draft / "new" / _LIST, json.dumps({"format": _FORMAT, "outputs": outputs}, indent=1))
    # The manifest is the first to go and the last to come, so it never describes half a report.
    order = sorted({*outdated, *written}, key=lambda name: (name != MANIFEST, name))
    moves = [(folder / n, draft / "old" / n) for n in (*order, _LIST) if (folder / n).is_file()]
    moves += [(draft / "new" / n, folder / n) for n in (_LIST, *order[::-1]) if n not in outdated]
    done: list[tuple[Path, Path]] = []
    try:
        for source, target in moves:
            try:
                patiently(source, lambda: source.replace(target))  # noqa: B023
            except OSError as error:
                problem = unwritable(folder / source.name, error)
                raise IcetankError(f"{problem} The earlier results are unchanged.") from None
            done.append((source, target))
    except BaseException:
        for source, target in reversed(done):
            with suppress(OSError):
                patiently(target, lambda: target.replace(source))  # noqa: B023
        raise


def _listed(folder: Path) -> dict[str, str | None]:
    """The SHA-256 of each file that icetank wrote, or None where that is not known."""
    try:
        outputs = json.loads((folder / _LIST).read_text(encoding="utf-8"))["outputs"]
        # The folder may come from someone else, so a name must not lead out of it.
        return {name: digest for name, digest in outputs.items() if Path(name).name == name}
    except (OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError):
        return {name: None for name in _UNLISTED if (folder / name).is_file()}


def _is_as_written(path: Path, listed: dict[str, str | None]) -> bool:
    return path.is_file() and listed[path.name] in (None, sha256_of(path))
