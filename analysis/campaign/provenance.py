"""The files and calibrations that a result was made from, and checks that they are unchanged."""

import time
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ...records.base.errors import IcetankError
from ...records.base.notices import Notice
from ...records.campaign.checksums import LEDGER, add_checksums, name_in, read_checksums, sha256_of
from ...records.campaign.folder import Campaign
from ...records.campaign.formulas import outdated_formulas
from ...records.schema.sensors import Sensor
from ...records.trial.folder import Trial, is_trial
from .reduce_run import ReducedRun

# A recorder writes several times a second, so a file unchanged for this long [s] is finished.
_FINISHED_AFTER = 10.0


def input_digests(campaign: Campaign) -> dict[str, str]:
    """The SHA-256 digest of every file that the results depend on, except the runs."""
    folder, settings = campaign.folder, campaign.settings
    names = ["campaign.toml", "review.toml", settings.report.logo]
    names += [*settings.tables.model_dump().values(), *(row.trace for row in campaign.ice.strength)]
    # A table's name may end in "#" and the name of a worksheet.
    paths = {folder / n for name in names if name for n in (name, name.rpartition("#")[0])}
    patterns = ["plan.*", "sensors/*.toml", "ice/**/*"]
    if is_trial(folder):
        patterns += ["trial.toml", "*.csv"]
        if stated := Trial(folder).settings.prediction:
            paths |= {folder / stated, folder / stated / "report" / "prediction.csv"}
    for pattern in patterns:
        paths.update(path for path in folder.glob(pattern) if path.name[0] not in ".~")
    return dict(sorted((name_in(folder, p), sha256_of(p)) for p in paths if p.is_file()))


def check_runs(campaign: Campaign, runs: list[ReducedRun]) -> list[Notice]:
    """Warn of run files that have changed, are missing, or are copies of each other."""
    finished = (
        run.source.path
        for run in runs
        if run.key
        and (not run.info or run.info.ending != "interrupted" or is_finished(run.source.path))
    )
    digests = {run.source.path: run.sha256 for run in runs}
    return check_and_add_checksums(campaign, digests, finished) + _copies(runs)


def refusal_of_decisions(campaign: Campaign, runs: Iterable[ReducedRun]) -> dict[str, IcetankError]:
    """An error for each run whose decisions were made for another file of the same name."""
    try:
        known = read_checksums(campaign.folder)
    except IcetankError:
        return {}  # `check_runs` reports this
    refusals = {}
    for run in runs:
        name = name_in(campaign.folder, run.source.path)
        if known.get(name, run.sha256) != run.sha256 and campaign.review.on_run(run.source.name):
            refusals[run.source.name] = IcetankError(
                f"{run.source.path}: this is not the file that the decisions on {run.source.name} "
                "in review.toml were made for. If it is another recording, give it another name. "
                f"If the decisions still hold, delete its line in {LEDGER}."
            )
    return refusals


def _copies(runs: list[ReducedRun]) -> list[Notice]:
    alike: dict[str, list[str]] = {}
    for run in runs:
        alike.setdefault(run.sha256, []).append(run.source.name)
    return [
        Notice(
            "duplicate-runs",
            f"{' and '.join(names)} are copies of one file, so its points count more than once. "
            "Remove a copy, or exclude it in review.toml.",
        )
        for digest, names in alike.items()
        if digest and len(names) > 1
    ]


def check_and_add_checksums(
    campaign: Campaign, digests: dict[Path, str], finished: Iterable[Path]
) -> list[Notice]:
    """Warn of changed or missing raw files, and store the checksums of new `finished` files."""
    folder = campaign.folder
    try:
        known = read_checksums(folder)
    except IcetankError as error:
        return [Notice("checksums-not-read", f"{error} Until then, the raw files are not checked.")]
    now = {name_in(folder, path): digest for path, digest in digests.items()}
    warnings = [changed_notice(name) for name in now if known.get(name, now[name]) != now[name]]
    warnings += [missing_notice(name) for name in known if not (folder / name).is_file()]
    try:
        if new := {path: digests[path] for path in finished if name_in(folder, path) not in known}:
            add_checksums(folder, new)
    except OSError as error:
        text = (
            f"{LEDGER} cannot be written ({error.strerror}), so the new files have no checksum. "
            "Check that the campaign's folder is writable."
        )
        warnings.append(Notice("checksums-not-written", text))
    return warnings


def is_finished(path: Path) -> bool:
    """Whether the file has been unchanged for so long that no recorder can be writing it."""
    return path.is_file() and time.time() - path.stat().st_mtime > _FINISHED_AFTER


def changed_notice(name: str) -> Notice:
    return Notice(
        "raw-file-changed",
        f"{name} has changed since its checksum was taken. Restore it from a copy. If the change "
        f"is intended, delete its line in {LEDGER}.",
    )


def missing_notice(name: str) -> Notice:
    return Notice(
        "raw-file-missing",
        f"{name} is missing. Restore it. If it was removed on purpose, delete its line in "
        f"{LEDGER}.",
    )


def calibrations_of(run: ReducedRun) -> list[dict[str, Any]]:
    """The calibration that converted each sensor's signal into this run's values."""
    if run.info is None:
        return []
    day, rows = run.info.day, []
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


def superseded_calibrations(campaign: Campaign, runs: list[ReducedRun]) -> list[Notice]:
    """Warn of runs whose calibration differs from the one that is now in the sensor's file.

    Editing that file does not change runs that are already recorded, although users expect it to.
    """
    try:
        sensors = campaign.sensors
    except IcetankError as error:
        return [Notice("sensors-not-read", str(error))]
    differing: dict[str, list[str]] = {}
    for run in runs:
        for used in calibrations_of(run):
            assert run.info is not None
            sensor = sensors.get(used["sensor"])
            now = sensor and sensor.calibration_on(run.info.day)
            if not now or used["sensor"] in run.recalibrated:
                continue
            if (now.slope, now.intercept) != (used["slope"], used["intercept"]):
                differing.setdefault(used["sensor"], []).append(run.source.name)
    return [_superseded_notice(serial, names) for serial, names in differing.items()]


def superseded_formulas(campaign: Campaign, runs: list[ReducedRun]) -> list[Notice]:
    """Warn of runs that lack a formula with a role in rig.toml, or have another one for it."""
    recorded = {run.source.name: run.info for run in runs if run.info and not run.source.adopted}
    try:
        outdated = outdated_formulas(campaign, recorded) if recorded else {}
    except IcetankError:
        return []  # the analysis needs no rig.toml, and the recorder reports its errors
    return [
        Notice(
            "formula-superseded",
            f"rig.toml now has {entry.name} = {entry.formula}, which is not used for "
            f"{_listed(names)}. A run keeps the formulas that it was recorded with. To replace "
            "them, add [[derived]] to review.toml.",
        )
        for entry, names in outdated.items()
        if entry.effective_role
    ]


def _listed(runs: list[str]) -> str:
    more = f" and {len(runs) - 3} more" if len(runs) > 3 else ""
    return ", ".join(runs[:3]) + more


def _superseded_notice(serial: str, runs: list[str]) -> Notice:
    listed = _listed(runs)
    return Notice(
        "calibration-superseded",
        f"The file of sensor {serial} now has another calibration for the day of {listed}. A run "
        "keeps the calibration that it was recorded with. To replace it, add [[calibration]] to "
        "review.toml.",
    )
