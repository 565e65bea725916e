"""Importing a folder of another recorder's runs into a campaign. The originals are only read."""

import filecmp
import os
import shutil
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fnmatch import fnmatch
from pathlib import Path

import tomlkit

from ..base.errors import IcetankError
from ..base.expected import refuse_impossible
from ..base.file_order import in_name_order
from ..base.held_files import patiently
from ..base.notices import Notice, placed, reworded
from ..base.quantities import quantity_of
from ..base.saving import Snapshot, replacing
from ..base.text import file_name_part, unreadable
from ..base.validation import parse_toml, save_settings, validate, value_notices
from ..dataset import Channel, Dataset
from ..reading.reader import split_worksheet
from ..schema.campaign_settings import CampaignSettings
from ..schema.kinds import kind_named
from ..schema.mapping import Keys, add_keys
from ..schema.run_overrides import RunOverrides
from .checksums import name_in
from .folder import Campaign, RunSource, is_data_file
from .import_history import adopt_entries, undone_imports
from .run_list import RunList, read_run_list

_LOADS = ("resistance", "tow_force", "thrust")


@dataclass(frozen=True)
class Candidate:
    """A file that may be imported, as it reads with the mapping.

    `name` is relative to the imported folder, and `target` to the campaign. `logged` is the file's
    row in the run list. `known` means that it is already in the campaign. For each standard channel
    name, `mapped` gives its source in the file, and `uses` the numbers of the source channels.
    """

    path: Path
    name: str
    target: str
    logged: Keys
    known: bool = False
    samples: int = 0
    seconds: float | None = None
    mapped: dict[str, str] = field(default_factory=dict)
    uses: dict[str, list[int]] = field(default_factory=dict)
    error: str = ""
    warnings: tuple[Notice, ...] = ()


@dataclass(frozen=True)
class Preview:
    """What an import would do. Nothing has been changed yet."""

    campaign: Campaign
    keys: Keys
    files: list[Candidate]
    warnings: list[Notice]
    snapshot: Snapshot

    @property
    def ready(self) -> list[Candidate]:
        return [file for file in self.files if not file.error and not file.known]

    @property
    def errors(self) -> list[Notice]:
        failed = [file for file in self.files if file.error]
        return _grouped((file.name, Notice("not-imported", file.error)) for file in failed)

    @property
    def remarks(self) -> list[Notice]:
        return self.warnings + _grouped((f.name, text) for f in self.files for text in f.warnings)


def _grouped(notices: Iterable[tuple[str, Notice]]) -> list[Notice]:
    """Merge the (file name, notice) pairs that differ only in the name into one notice."""
    names: dict[Notice, list[str]] = {}
    for name, notice in notices:
        # Most notices already begin with the name, which may be followed by a line or a column.
        rest = notice.removeprefix(name)
        names.setdefault(reworded(notice, f": {rest}" if rest == notice else rest), []).append(name)
    return [
        reworded(rest, f"{first} and {len(more)} more{rest}" if more else f"{first}{rest}")
        for rest, (first, *more) in names.items()
    ]


def preview_import(
    campaign: Campaign,
    folder: Path,
    keys: Keys,
    *,
    pattern: str = "*",
    log: Path | None = None,
    in_place: bool = False,
    update: bool = False,
    progress: Callable[[int, int], None] | None = None,
) -> Preview:
    """Read every file in `folder`, and those below it, with the mapping `keys`.

    A file that is already in the campaign keeps its settings, unless `update` is given.
    """
    snapshot = Snapshot(campaign.folder / "campaign.toml")
    campaign = Campaign(campaign.folder)
    overrides = validate(RunOverrides, keys, "The mapping")
    warnings = mapping_warnings(overrides)
    files = files_in(folder, pattern, campaign, log)
    run_list = read_run_list(log, list(files)) if log else RunList({}, [])
    warnings += run_list.warnings
    adopted = {source.path.resolve(): source for source in campaign.runs}
    reviewed = {decision.run for decision in campaign.review.decisions}
    set_aside = _with_undone_decisions(campaign)
    candidates = []
    for name, path in files.items():
        target = _target(campaign, folder, name, path, in_place)
        old = adopted.get((campaign.folder / target).resolve())
        if not old and (old := _identical_run(path, adopted.values())):
            target = name_in(campaign.folder, old.path)
        file = Candidate(path, name, target, run_list.rows.get(name, {}))
        file_overrides = overrides.overridden_by(validate(RunOverrides, file.logged, name))
        file_overrides = (old.overrides if old else campaign.default_overrides).overridden_by(
            file_overrides
        )
        changed = [
            key for key, value in file_overrides if old and getattr(old.overrides, key) != value
        ]
        file_overrides = old.overrides if old and not update else file_overrides
        try:
            _require_no_conflict(campaign, file, renames=not old and path.stem in reviewed)
            file = examined(
                campaign, file, RunSource(path.stem, path, file_overrides, adopted=True)
            )
        except IcetankError as error:
            file = replace(file, error=str(error).replace(str(path), name))
        known, notes = bool(old) and not (update and changed), []
        if log and name not in run_list.rows and not (file.error or known):
            notes.append(Notice("not-in-run-list", f"{name}: it has no row in the log."))
        if changed and not update:
            text = (
                f"{name}: it is already imported, and keeps its {', '.join(changed)}. To change "
                "that, use --update."
            )
            notes.append(Notice("already-imported", text))
        elif changed:
            text = f"{name}: the update replaces its {', '.join(changed)}."
            notes.append(Notice("import-updated", text))
        if not old and target in set_aside:
            text = (
                f"{name}: it had decisions in the review when its import was undone. To get them "
                "back, restore that import instead."
            )
            notes.append(Notice("decisions-set-aside", text))
        candidates.append(replace(file, known=known, warnings=(*notes, *file.warnings)))
        if progress:
            progress(len(candidates), len(files))
    return Preview(campaign, keys, candidates, warnings, snapshot)


def mapping_warnings(overrides: RunOverrides) -> list[Notice]:
    """Warnings of the unusual values. An impossible one is refused."""
    refuse_impossible(warnings := value_notices(overrides, "The mapping"))
    return warnings


def _with_undone_decisions(campaign: Campaign) -> set[str]:
    return {
        file
        for undone in undone_imports(campaign.folder).values()
        for run, file in undone.runs.items()
        if undone.review.on_run(run)
    }


def _identical_run(path: Path, runs: Iterable[RunSource]) -> RunSource | None:
    """The run with this file's name and content, even if it was imported from another place."""
    with suppress(OSError):
        alike = (run for run in runs if run.path.name == path.name)
        return next((run for run in alike if filecmp.cmp(path, run.path, shallow=False)), None)


def files_in(folder: Path, pattern: str, campaign: Campaign, log: Path | None) -> dict[str, Path]:
    """The files to import, keyed by their path relative to `folder`, which may be a single file."""
    if folder.is_file():
        return {folder.name: folder}
    if not folder.is_dir():
        raise IcetankError(f"{folder}: there is no such folder. Check its name.")
    home, skipped = campaign.folder.resolve(), log and split_worksheet(log)[0].resolve()
    if folder.resolve() == home:
        raise IcetankError(f"{folder}: this is the campaign itself. Name the folder of old runs.")
    within = folder.resolve().is_relative_to(home)
    files = {}
    for path in in_name_order(folder.rglob("*")):
        name, real = path.relative_to(folder).as_posix(), path.resolve()
        wanted = any(fnmatch(text.lower(), pattern.lower()) for text in (path.name, name))
        ours = real == skipped or (real.is_relative_to(home) and not within)
        if wanted and not ours and is_data_file(path) and "/." not in f"/{name}":
            files[name] = path
    if not files:
        raise IcetankError(f'{folder}: no file in it matches "{pattern}". Check --pattern.')
    return files


def _target(campaign: Campaign, folder: Path, name: str, path: Path, in_place: bool) -> str:
    """The path under which the campaign will list the file."""
    home, path = campaign.folder.resolve(), path.resolve()
    if path.is_relative_to(home):
        return path.relative_to(home).as_posix()
    if in_place:
        return path.as_posix()
    origin = path.parent if folder.is_file() else folder.resolve()
    return f"imported/{file_name_part(origin.name) or 'runs'}/{name}"


def _require_no_conflict(campaign: Campaign, file: Candidate, *, renames: bool) -> None:
    """Raise if the import would overwrite a file, or rename a run that the review refers to."""
    copy = campaign.folder / file.target
    try:
        differs = copy.exists() and not filecmp.cmp(file.path, copy, shallow=False)
    except OSError as error:
        raise unreadable(file.path, error) from None
    if differs:
        raise IcetankError(
            f"{file.name}: the campaign's {file.target} has other content. Rename the file or its "
            "folder, or delete that copy."
        )
    if renames:
        raise IcetankError(
            f'{file.name}: review.toml has decisions on another run called "{file.path.stem}". '
            "Rename the file."
        )


def examined(campaign: Campaign, file: Candidate, source: RunSource) -> Candidate:
    """Read the file, and return its candidate with the channels and the warnings filled in."""
    data = source.read()
    for name in ("speed", "position", *_LOADS):
        data.find(name)  # raises if two channels match the name
    used = [c for c in data.channels if quantity_of(c.name) and not c.is_empty]
    loads = [channel for channel in used if quantity_of(channel.name) in _LOADS]
    load = data.signal(loads[0].name) if loads else data.signal("tow_force")
    for channel in used:
        if quantity_of(channel.name) != "time":
            data.numbers(channel.name)
    if source.overrides.test:
        campaign.test(source.overrides.test)
    warnings = [
        *data.warnings,
        *(
            placed(file.name, notice)
            for notice in _missing_settings(campaign, data, source.overrides)
        ),
    ]
    return replace(
        file,
        samples=len(load.values),
        seconds=load.end - float(load.time[0]),
        mapped={channel.name: _origin(channel, source.overrides) for channel in used},
        uses={c.name: [part.number for part in c.parts or [c]] for c in used},
        warnings=tuple(reworded(w, w.replace(str(file.path), file.name)) for w in warnings),
    )


def _origin(channel: Channel, overrides: RunOverrides) -> str:
    formula = overrides.columns.get(channel.name, "").removesuffix(f":{channel.unit}")
    own = formula if channel.parts else channel.spelled or (formula and channel.header)
    return f"{own or channel.name} [{channel.unit}]".removesuffix(" []")


def _missing_settings(
    campaign: Campaign, data: Dataset, overrides: RunOverrides
) -> Iterator[Notice]:
    """Warnings of what the reduction needs, but neither the file nor its settings give."""
    planned = overrides.test or (data.run and data.run.test)
    in_open_water = overrides.kind and kind_named(overrides.kind).open_water_only
    if not (planned or overrides.condition or in_open_water):
        yield Notice(
            "condition-missing", "its condition is not given, so its points will be left out."
        )
    if not (data.find("speed") or data.find("position") or overrides.speed):
        yield Notice("speed-missing", "it has neither speed nor position, and no speed is given.")
    if overrides.zero is None and not data.run:
        yield Notice("zero-not-given", "no zero is given, so none will be subtracted.")
    if overrides.sheet and overrides.sheet not in campaign.sheets and not overrides.thickness:
        yield Notice("unknown-sheet", f'sheet "{overrides.sheet}" is not in ice/sheets.csv.')


def import_runs(preview: Preview) -> list[Candidate]:
    """Copy the files that are ready, list them under `[[adopt]]`, and return them."""
    if not (files := preview.ready):
        return []
    if preview.snapshot.stale:
        raise IcetankError("campaign.toml has changed since the preview. Preview the files again.")
    document = parse_toml(path := preview.snapshot.path, [])
    adopt_entries(document, path)
    for file in files:
        if not (copy := preview.campaign.folder / file.target).exists():
            _copy(file.path, copy)
    listed = tomlkit.array().multiline(True)
    listed.extend(file.target for file in files)
    entries = [{"files": listed} | preview.keys]
    entries += [{"files": file.target} | file.logged for file in files if file.logged]
    text = tomlkit.dumps(document)
    for entry in entries:
        add_keys(table := tomlkit.document(), entry)
        text += f"\n[[adopt]]\n{tomlkit.dumps(table)}"
    # Copying can take minutes. If this is refused, the next import uses the copies that are made.
    save_settings(CampaignSettings, preview.snapshot, tomlkit.parse(text))
    return files


def _copy(original: Path, copy: Path) -> None:
    try:
        stream, before = original.open("rb"), original.stat()
    except OSError as error:
        raise unreadable(original, error) from None
    with stream, replacing(copy) as file:
        shutil.copyfileobj(stream, file)
    try:
        patiently(copy, lambda: os.utime(copy, ns=(before.st_atime_ns, before.st_mtime_ns)))
    except OSError as error:
        raise unreadable(copy, error) from None
