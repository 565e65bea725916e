"""Opening a run, a trial or a foreign file as a record."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ...records.base.errors import IcetankError
from ...records.base.file_options import FileOptions
from ...records.base.notices import Notice
from ...records.base.text import unreadable
from ...records.campaign.folder import Campaign
from ...records.dataset import Dataset
from ...records.reading.reader import read_file, split_worksheet
from ...records.trial.folder import Trial, is_trial
from ..reduction.context import RunContext
from .record import FileRecord, Record
from .trial_record import TrialRecord


def trial_folder(path: Path) -> Path | None:
    """The trial's folder, if `path` is that folder, its `log` folder or its `trial.toml`."""
    folder = path.absolute().parent if path.name in ("log", "trial.toml") else path
    return folder if is_trial(folder) else None


def require_viewable(path: Path) -> None:
    """Refuse a path that is neither a file nor a trial's folder."""
    try:
        split_worksheet(path)[0].stat()
    except OSError as error:
        raise unreadable(path, error) from None
    if path.is_dir() and not trial_folder(path):
        remedy = "one of the files in its folder runs" if (path / "runs").is_dir() else "a file"
        raise IcetankError(f"{path}: this folder is not a trial's. Choose {remedy}.")


def open_record(
    path: Path,
    columns: Sequence[str] = (),
    options: FileOptions | None = None,
    *,
    campaign: Path | None = None,
) -> Record:
    """A trial's whole log, or one file.

    A campaign's run is read as the analysis reads it. The `campaign` folder needs to be given only
    for a file that lies outside it.
    """
    require_viewable(path)
    if folder := trial_folder(path):
        return TrialRecord(Trial(folder, options))
    folders = [campaign] if campaign else path.absolute().parents[:4]
    folder = next((f for f in folders if (f / "campaign.toml").is_file()), None)
    try:
        data = folder and not is_trial(folder) and _as_run(Campaign(folder), path, columns, options)
    except IcetankError as error:
        data = read_file(path, columns, options)
        text = f"It is shown without the campaign's settings. {error}"
        data.warnings.append(Notice("campaign-not-read", text))
    return FileRecord(data or read_file(path, columns, options))


def _as_run(
    campaign: Campaign, path: Path, columns: Sequence[str], options: FileOptions | None
) -> Dataset | None:
    for source in campaign.runs:
        if source.path.resolve() == path.resolve():
            given = {key: v for key, v in vars(options or FileOptions()).items() if v is not None}
            source = replace(source, overrides=source.overrides.model_copy(update=given))
            return RunContext.of(campaign, source, columns).data
    return None
