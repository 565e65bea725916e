"""`report/provenance.json`: what a report was made from, and the check that it is current."""

import json
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...records.base.errors import IcetankError
from ...records.base.file_order import in_name_order
from ...records.base.nesting import require_shallow
from ...records.base.notices import Notice
from ...records.base.saving import write_text
from ...records.base.text import read_text
from ...records.campaign.checksums import LEDGER, name_in, read_checksums, sha256_of
from ...records.campaign.folder import Campaign, is_data_file
from ...records.campaign.report_folder import MANIFEST
from ...records.schema.run_info import software_version
from ...records.trial.folder import Trial, is_trial
from .provenance import (
    calibrations_of,
    changed_notice,
    check_and_add_checksums,
    input_digests,
    is_finished,
    missing_notice,
)
from .software import code_digest, libraries

if TYPE_CHECKING:
    from .pipeline import Reduction

_FORMAT = 1


def describe(reduction: "Reduction", results: dict[str, list[str]]) -> dict[str, Any]:
    """The manifest of a campaign's report. `results` has the points that each result is based on.

    It holds no time and no path of this computer, so the same inputs give the same file.
    """
    folder = reduction.campaign.folder
    reduced = {run.source.name: run for run in reduction.runs}
    runs = {}
    for source in reduction.campaign.runs:
        run, rows = reduced.get(source.name), ("point", "start", "end", "used")
        inside = source.path.is_relative_to(folder)
        runs[source.name] = {
            "file": name_in(folder, source.path) if inside else source.path.name,
            "sha256": run.sha256 if run else _digest(source.path),
            "recorded_with": run.info.software if run and run.info else None,
            "windows": [{key: row[key] for key in rows} for row in run.rows] if run else [],
            "calibrations": calibrations_of(run) if run else [],
        }
    options = [*reduction.columns, *reduction.options]
    return _head() | {
        "options": options,
        "inputs": reduction.inputs,
        "results": results,
        "runs": runs,
    }


@dataclass(frozen=True)
class TrialDescription:
    """The `warnings` are about files of the log that have changed or are missing."""

    manifest: dict[str, Any]
    warnings: list[Notice]


def describe_trial(trial: Trial) -> TrialDescription:
    """The manifest of a trial's report. Each file of the log is listed as a run."""
    campaign = trial.campaign
    digests = {path: sha256_of(path) for path in _raw_files(campaign).values()}
    warnings = check_and_add_checksums(campaign, digests, finished=filter(is_finished, digests))
    runs = {name_in(trial.folder, path): {"sha256": digest} for path, digest in digests.items()}
    return TrialDescription(_head() | {"inputs": input_digests(campaign), "runs": runs}, warnings)


def _head() -> dict[str, Any]:
    software = {"icetank": software_version(), "code": code_digest(), "libraries": libraries()}
    return {"format": _FORMAT, "software": software}


def _raw_files(campaign: Campaign) -> dict[str, Path]:
    if not is_trial(campaign.folder):
        return {source.name: source.path for source in campaign.runs}
    paths = in_name_order(filter(is_data_file, campaign.folder.glob("log/*")))
    return {name_in(campaign.folder, path): path for path in paths}


def save_manifest(folder: Path, manifest: dict[str, Any], outputs: list[Path]) -> None:
    whole = manifest | {"outputs": {path.name: sha256_of(path) for path in outputs}}
    write_text(folder / MANIFEST, json.dumps(whole, indent=1, ensure_ascii=False) + "\n")


def _digest(path: Path) -> str | None:
    try:
        return sha256_of(path)
    except IcetankError:
        return None


@dataclass(frozen=True)
class Verification:
    """`raw` says what is wrong with the raw files, and `report` why the report is not current.

    `files` is the number of raw files that were checked.
    """

    files: int
    raw: list[str]
    report: list[str]
    warnings: list[Notice]


def verify_campaign(
    folder: str | Path, progress: Callable[[int, int], None] | None = None
) -> Verification:
    """Check that the raw files are unchanged and that the report is current.

    Every raw file is read in full; no cache or file date is trusted. Nothing is written.
    """
    campaign = Campaign(folder)
    folder, known = campaign.folder, read_checksums(campaign.folder)
    raw, report, warnings = [], [], []
    try:
        sources = {run: name_in(folder, path) for run, path in _raw_files(campaign).items()}
    except IcetankError as error:  # such as a decision on a run that no longer exists
        sources = None
        report.append(str(error))
    names, found = sorted({*known, *(sources or {}).values()}), {}
    with ThreadPoolExecutor(2) as pool:
        for name, digest in zip(names, pool.map(_digest, (folder / n for n in names)), strict=True):
            found[name] = digest
            if progress:
                progress(len(found), len(names))
    for name, digest in found.items():
        if digest is None and (folder / name).exists():
            raw.append(f"{name} cannot be read. If another program has it open, close it there.")
        elif digest is None:
            raw.append(missing_notice(name))
        elif name not in known:
            raw.append(f"{name} has no checksum in {LEDGER}. The next report will add one.")
        elif digest != known[name]:
            raw.append(changed_notice(name))
    if sources is not None:
        check = _check_report(campaign, {run: found[name] for run, name in sources.items()})
        report, warnings = check.problems, check.warnings
    return Verification(len(names), raw, report, [*campaign.warnings, *warnings])


@dataclass(frozen=True)
class _ReportCheck:
    problems: list[str]
    warnings: list[Notice] = field(default_factory=list)


def _check_report(campaign: Campaign, runs: dict[str, str | None]) -> _ReportCheck:
    """Compare the report's manifest with the present files. `runs` has each run's digest."""
    path, warnings = campaign.report_folder / MANIFEST, []
    if not path.is_file():
        return _ReportCheck(["There is no report."])
    try:
        require_shallow(path, text := read_text(path, []))
    except IcetankError as error:
        return _ReportCheck([f"report/{MANIFEST} is damaged. {error}"])
    try:
        then = json.loads(text)
        if then["format"] > _FORMAT:
            raise IcetankError(f"{path}: its format is newer than this icetank. Upgrade icetank.")
        reasons = [
            *_differences(then["inputs"], input_digests(campaign), ""),
            *_differences(
                {name: run["sha256"] for name, run in then["runs"].items()}, runs, "Run "
            ),
            *(
                f"report/{name} is missing, or has been changed."
                for name, digest in then["outputs"].items()
                if _digest(path.with_name(name)) != digest
            ),
        ]
        software = then["software"]
        if (software["icetank"], software["code"]) != (software_version(), code_digest()):
            reasons.append(f"It was made by another build of icetank ({software['icetank']}).")
        if other := [n for n, v in software["libraries"].items() if libraries().get(n, v) != v]:
            text = f"The report was made with other versions of {', '.join(other)}."
            warnings.append(Notice("other-library-versions", text))
    except (ValueError, LookupError, TypeError, AttributeError):
        return _ReportCheck([f"report/{MANIFEST} is damaged."])
    return _ReportCheck(reasons, warnings)


def _differences(then: dict[str, Any], now: dict[str, Any], kind: str) -> list[str]:
    return [
        *(f"{kind}{name} is new." for name in now if name not in then),
        *(f"{kind}{name} no longer exists." for name in then if name not in now),
        *(f"{kind}{name} has changed." for name in then if now.get(name, then[name]) != then[name]),
    ]
