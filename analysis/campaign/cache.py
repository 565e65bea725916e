"""Results kept between commands, each under a digest of all its inputs.

They are stored in the user's own cache folder and never in the campaign. Campaigns are shared, and
loading someone else's pickle would run their code.
"""

import hashlib
import os
import pickle
import shutil
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from platformdirs import user_cache_path

from ...records.schema.run_info import software_version
from .software import code_digest, libraries

_KEPT_DAYS = 60


def digest_of(*parts: object) -> str:
    """A digest of these parts and of the program. Different parts must differ in their `repr`."""
    program = (software_version(), code_digest(), libraries())
    return hashlib.sha256(ascii((program, parts)).encode("ascii")).hexdigest()


class Cache:
    """One entry for each name. A cache that cannot be read or written only costs time."""

    def __init__(self, campaign_folder: Path, kind: str) -> None:
        place = _file_name(str(campaign_folder.resolve()))
        self._folder = user_cache_path("icetank", False) / "results" / f"{place}-{kind}"
        with suppress(OSError):
            if not self._folder.is_dir():
                self._folder.mkdir(mode=0o700, parents=True)
                self._remove_old()
            os.utime(self._folder)

    def get(self, name: str) -> Any:
        try:
            content = (self._folder / _file_name(name)).read_bytes()
            intact = hashlib.sha256(content[32:]).digest() == content[:32]
            return pickle.loads(content[32:]) if intact else None
        except Exception:  # another version's classes can fail in any way
            return None

    def put(self, name: str, value: object) -> None:
        path, content = self._folder / _file_name(name), pickle.dumps(value)
        draft = path.with_suffix(f".{os.getpid()}-{threading.get_ident()}")
        with suppress(OSError):
            draft.write_bytes(hashlib.sha256(content).digest() + content)
            draft.replace(path)

    def clear(self) -> None:
        for path in self._folder.glob("*"):
            with suppress(OSError):
                path.unlink()

    def _remove_old(self) -> None:
        for folder in self._folder.parent.iterdir():
            if time.time() - folder.stat().st_mtime > _KEPT_DAYS * 86400:
                shutil.rmtree(folder, ignore_errors=True)


def _file_name(name: str) -> str:
    return hashlib.sha256(ascii(name).encode("ascii")).hexdigest()[:24]
