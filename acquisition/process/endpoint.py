"""How a window finds the process that records its campaign.

They communicate over a Unix socket or a Windows named pipe, never a network port. Each end must
prove that it has a key, which is kept in a file that only this user can read.
"""

import hashlib
import json
import os
import secrets
import sys
import tempfile
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path

from platformdirs import user_cache_path

from ...records.base.held_files import patiently
from ...records.schema.rig import DerivedChannel
from ..engine.feed import Packet
from ..engine.status import Progress, RecordedRun
from ..trial.logger import LoggedSession, LoggerStatus


@dataclass(frozen=True)
class Job:
    """A `monitor` job shows live values and records nothing. A `trial` job logs until stopped."""

    folder: str
    monitor: bool = False
    test: str | None = None
    note: str = ""
    position: float | None = None
    start_when: str | None = None
    trial: bool = False


@dataclass(frozen=True, eq=False)
class Update:
    """The recorder's answer to a poll. `refusals` are the errors of the orders that it refused.

    Once it is `finished`, it has a `result` or an `error`, or neither if no run was kept. The
    window calculates the `derived` channels, so that no formula takes time from the recorder.
    """

    job: Job
    test: str | None
    progress: Progress | None
    packets: list[Packet]
    refusals: list[str]
    finished: bool
    result: RecordedRun | None
    error: str | None
    logger: LoggerStatus | None = None
    logged: LoggedSession | None = None
    derived: tuple[DerivedChannel, ...] = ()


@dataclass(frozen=True)
class Address:
    endpoint: str
    key: str

    @classmethod
    def new(cls) -> "Address":
        if sys.platform == "win32":
            endpoint = rf"\\.\pipe\icetank-{secrets.token_hex(12)}"
        else:
            endpoint = str(Path(tempfile.mkdtemp(prefix="icetank-")) / "socket")
        return cls(endpoint, secrets.token_hex(32))

    @classmethod
    def of(cls, folder: Path) -> "Address | None":
        try:
            path = private_file(folder, ".json")
            return cls(**json.loads(patiently(path, lambda: path.read_text(encoding="utf-8"))))
        except (OSError, ValueError, TypeError):
            return None

    def publish(self, folder: Path) -> None:
        flags = os.O_WRONLY | os.O_CREAT | os.O_TRUNC
        descriptor = os.open(private_file(folder, ".json"), flags, 0o600)
        with os.fdopen(descriptor, "w", encoding="utf-8") as file:
            json.dump(asdict(self), file)

    def withdraw(self, folder: Path) -> None:
        """Remove the address. If its file cannot be deleted, a window finds nobody there."""
        with suppress(OSError):
            if Address.of(folder) == self:
                private_file(folder, ".json").unlink()
        if sys.platform != "win32":
            with suppress(OSError):
                (endpoint := Path(self.endpoint)).unlink(missing_ok=True)
                endpoint.parent.rmdir()


def private_file(campaign_folder: Path, suffix: str) -> Path:
    folder = user_cache_path("icetank", appauthor=False) / "recorders"
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    name = hashlib.sha256(os.fsencode(campaign_folder.resolve())).hexdigest()[:16]
    return folder / f"{name}{suffix}"
