"""The file that holds the wait for a run's start trigger, and has the same number as the run."""

from collections.abc import Collection
from pathlib import Path

from ..base.notices import Notice

_ENDING = "_armed"


def armed_path(run: Path) -> Path:
    return run.with_stem(run.stem + _ENDING)


def put_away(armed: Path, *, keep: bool) -> Path | None:
    """Delete the file of a run that has started, or `keep` it in `armed/` and return its path.

    Raises OSError if another program holds it open.
    """
    if not keep:
        armed.unlink(missing_ok=True)
        return None
    (aside := armed.parent / "armed").mkdir(exist_ok=True)
    stem = armed.stem
    while (kept := aside / f"{stem}{armed.suffix}").exists():
        stem += "_"
    return armed.rename(kept)


def leftovers(files: Collection[Path]) -> set[Path]:
    """The armed files that lie beside their own run, because they could not be put away."""
    return set(map(armed_path, files)).intersection(files)


def leftover_notice(armed: Path) -> Notice:
    return Notice(
        "armed-file-left",
        f"{armed} holds the wait before its run, and does not count as a run. Close any program "
        f"that has it open, and move it to {armed.parent / 'armed'}.",
    )
