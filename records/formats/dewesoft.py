"""Dewesoft's files, read with the optional package dwdatareader, which has Dewesoft's library."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from ..base import limits
from ..base.errors import IcetankError
from ..base.extras import import_extra
from ..base.notices import Notice
from ..base.resources import (
    lacks_memory,
    lacks_space,
    temporary_folder_error,
    using_temporary_folder,
)
from ..dataset import Channel, Clock, Dataset, from_first_sample

SIGNATURE = b"MULTI_STREAM_FILE_VER"
SUFFIXES = (".dxd", ".dxz", ".d7d", ".d7z")
# The library is stopped after this time [s], and one more second for each megabyte.
_PATIENCE = 60


def read_dewesoft(path: Path) -> Dataset:
    try:
        import_extra(
            "dwdatareader", extra="dewesoft", place=path, purpose="reading a Dewesoft file"
        )
    except (NotImplementedError, OSError) as error:
        raise IcetankError(
            f"{path}: Dewesoft's library does not run on this computer ({error}). Export the file "
            "from DewesoftX as MATLAB or text."
        ) from None
    with using_temporary_folder(), tempfile.TemporaryDirectory() as scratch:
        _copy(path, copy := Path(scratch) / "copy.npz")
        with np.load(copy) as arrays:
            about = json.loads(str(arrays["about"]))
            limits.require_within(path, about["total"], limits.VALUES, "values")
            channels = [
                Channel(
                    name,
                    unit.strip(),
                    arrays[f"values{n}"],
                    _clock(arrays[f"times{n}"]),
                    header=short,
                )
                for n, (name, short, unit) in enumerate(about["channels"])
            ]
    if not about["total"]:
        raise IcetankError(
            f"{path}: it holds no samples at the full rate. If only statistics were stored, export "
            "them from DewesoftX as text."
        )
    reason = "does not hold one real number per sample, and is left out"
    warnings = [Notice("variable-not-read", f'{path}: "{n}" {reason}.') for n in about["left_out"]]
    return Dataset(path, from_first_sample(channels)[0], warnings=warnings)


def _copy(path: Path, copy: Path) -> None:
    child = Path(__file__).with_name("dewesoft_child.py")
    try:
        done = subprocess.run(
            [sys.executable, "-P", child, path.absolute(), copy, str(limits.VALUES)],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=_PATIENCE + path.stat().st_size / 1e6,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
    except subprocess.TimeoutExpired:
        raise limits.damaged(path, "Dewesoft's library did not finish") from None
    if done.returncode:
        said = " ".join(done.stderr.decode("utf-8", "replace").splitlines()[-2:]).strip()
        if lacks_memory(said):
            raise MemoryError
        if lacks_space(said):
            raise temporary_folder_error("it is full")
        raise limits.damaged(path, said[-200:] or "Dewesoft's library crashed")


def _clock(times: np.ndarray) -> Clock | None:
    """Each sample has its own time, so the pauses of a triggered recording are kept."""
    timed = len(times) > 1 and np.isfinite(times).all() and (np.diff(times) >= 0).all()
    return Clock(stamps=times) if timed else None
