"""What a result was made from, and whether that is still so."""

import time
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ...records.base.errors import IcetankError
from ...records.campaign.checksums import LEDGER, add_checksums, name_in, read_checksums, sha256_of
from ...records.campaign.folder import Campaign
from ...records.schema.sensors import Sensor
from ...records.trial.folder import Trial, is_trial
from .reduce_run import ReducedRun

# A recorder writes several times a second, so a file that has lain this long [s] is finished.
_AT_REST = 10.0


def input_digests(campaign: Campaign) -> dict[str, str]:
    """Of every file that the results depend on, but for the runs."""
    folder, settings = campaign.folder, campaign.settings
    names = ["campaign.toml", "review.toml", settings.report.logo]
    names += [*settings.tables.model_dump().values(), *(row.trace for row in campaign.ice.strength)]
    # A table's name may end in "#" and a worksheet's.
    paths = {folder / n for name in names if name for n in (name, name.rpartition("#")[0])}
    patterns = ["plan.*", "sensors/*.toml", "ice/**/*"]
    if is_trial(folder):
        patterns += ["trial.toml", "*.csv"]
        if stated := Trial(folder).settings.prediction:
            paths |= {folder / stated, folder / stated / "report" / "prediction.csv"}
    for pattern in patterns:
        paths.update(path for path in folder.glob(pattern) if path.name[0] not in ".~")
    return dict(sorted((name_in(folder, p), sha256_of(p)) for p in paths if p.is_file()))


def check_runs(campaign: Campaign, runs: list[ReducedRun]) -> list[str]:
    finished = (
        run.source.path
        for run in runs
        if run.key
        and (not run.info or run.info.ending != "interrupted" or at_rest(run.source.path))
    )
    digests = {run.source.path: run.sha256 for run in runs}
    return check_and_seal(campaign, digests, finished) + _copies(runs)


def _copies(runs: list[ReducedRun]) -> list[str]:
    alike: dict[str, list[str]] = {}
    for run in runs:
        alike.setdefault(run.sha256, []).append(run.source.name)
    return [
        f"{' and '.join(names)} are copies of one file, so its points count more than once. "
        "Remove a copy, or exclude it in review.toml."
        for digest, names in alike.items()
        if digest and len(names) > 1
    ]


def check_and_seal(
    campaign: Campaign, digests: dict[Path, str], finished: Iterable[Path]
) -> list[str]:
    """Warnings about raw files that have changed or gone. New `finished` ones get checksums."""
    folder = campaign.folder
    try:
        known = read_checksums(folder)
    except IcetankError as error:
        return [f"{error} Until then, the raw files are not checked."]
    now = {name_in(folder, path): digest for path, digest in digests.items()}
    warnings = [changed_message(name) for name in now if known.get(name, now[name]) != now[name]]
    warnings += [missing_message(name) for name in known if not (folder / name).is_file()]
    try:
        if new := {path: digests[path] for path in finished if name_in(folder, path) not in known}:
            add_checksums(folder, new)
    except OSError as error:
        warnings.append(
            f"{LEDGER} cannot be written ({error.strerror}), so new files are not in it."
        )
    return warnings


def at_rest(path: Path) -> bool:
    return path.is_file() and time.time() - path.stat().st_mtime > _AT_REST


def changed_message(name: str) -> str:
    return (
        f"{name} has changed since its checksum was taken. Restore it from a copy; or if the "
        f"change is meant, delete its line in {LEDGER}."
    )


def missing_message(name: str) -> str:
    return f"{name} is missing. Restore it; or if it was meant to go, delete its line in {LEDGER}."


def calibrations_of(run: ReducedRun) -> list[dict[str, Any]]:
    """The line that turned each sensor's signal into this run's values."""
    if run.info is None:
        return []
    day, rows = run.info.started.astimezone().date(), []
    for serial, stored in run.info.setup.get("sensors", {}).items():
        sensor, new = Sensor.model_validate(stored), run.recalibrated.get(serial)
        if old := sensor.calibration_on(day):
            rows.append(
                {
                    "sensor": serial,
                    "date": "review.toml" if new else old.date.isoformat(),
                    "slope": (new or old).slope,
                    "intercept": (new or old).intercept,
                    "unit": sensor.unit,
                    "signal_unit": sensor.signal_unit,
                }
            )
    return rows


def superseded_calibrations(campaign: Campaign, runs: list[ReducedRun]) -> list[str]:
    """Editing a sensor's file does not reach the runs that are recorded, and users expect it to."""
    try:
        sensors = campaign.sensors
    except IcetankError as error:
        return [str(error)]
    differing: dict[str, list[str]] = {}
    for run in runs:
        for used in calibrations_of(run):
            assert run.info is not None
            sensor = sensors.get(used["sensor"])
            now = sensor and sensor.calibration_on(run.info.started.astimezone().date())
            if not now or used["sensor"] in run.recalibrated:
                continue
            if (now.slope, now.intercept) != (used["slope"], used["intercept"]):
                differing.setdefault(used["sensor"], []).append(run.source.name)
    return [
        f"The file of sensor {serial} now has another calibration for the day of "
        f"{', '.join(names[:3])}{f' and {len(names) - 3} more' * (len(names) > 3)}. A run keeps "
        "the one that it was recorded with; to replace that, add [[calibration]] to review.toml."
        for serial, names in differing.items()
    ]
