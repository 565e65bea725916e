"""The imports that a campaign has had, and undoing and restoring them.

An undo deletes nothing. The copies stay where they are, and the import's `[[adopt]]` entries and
the review's decisions on its runs move to a file in `undone_imports/`.
"""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import tomlkit
from pydantic import Field
from tomlkit.items import AoT, Table

from ..base.errors import IcetankError
from ..base.saving import Snapshot, unwritable, write_text
from ..base.validation import SETTINGS_FORMAT, load_settings, parse_toml, save_settings
from ..schema.campaign_settings import CampaignSettings
from ..schema.mapping import Keys
from ..schema.review import Review, remove_entry
from ..schema.run_overrides import Adoption
from .checksums import name_in
from .folder import Campaign

UNDONE = "undone_imports"
_DECISIONS = [key for key in Review.model_fields if key != "format"]
_HEAD = "# An import that was undone. Restore it in the app, or with `icetank imports --restore`.\n"


@dataclass(frozen=True)
class Import:
    """An `[[adopt]]` entry, with the entries after it that each describe one of its files.

    `entries` are their indices, and `keys` the mapping of the first. `added` are those of its
    `files` that no earlier import has; for the others it is an update.
    """

    number: int
    entries: tuple[int, ...]
    files: tuple[Path, ...]
    added: tuple[Path, ...]
    keys: Keys


class UndoneImport(Review):
    """`runs` has the file of each run that left, and `updated` the files that stayed."""

    runs: dict[str, str] = {}
    updated: list[str] = []
    adopt: list[Adoption] = Field(min_length=1)

    @property
    def review(self) -> Review:
        return Review.model_construct(**{key: getattr(self, key) for key in Review.model_fields})


@dataclass(frozen=True)
class Undo:
    """`number` restores the import. `runs` left the campaign, with `decisions` of the review."""

    number: int
    runs: list[str]
    decisions: int
    updated: list[str]


def adopt_entries(document: Any, path: Path) -> Any:
    if "adopt" in document and not isinstance(document["adopt"], AoT):
        raise IcetankError(f"{path}: adopt is written as a list. Write each entry as [[adopt]].")
    return document.get("adopt", [])


def imports_of(folder: Path) -> list[Import]:
    campaign = Campaign(folder)
    entries = parse_toml(folder / "campaign.toml", []).unwrap().get("adopt", [])
    found: list[Import] = []
    earlier: set[Path] = set()
    for index, (entry, adoption) in enumerate(zip(entries, campaign.settings.adopt, strict=True)):
        files = tuple(dict.fromkeys(p for text in adoption.files for p in campaign.matching(text)))
        is_row = isinstance(entry["files"], str) and len(files) == 1
        if is_row and found and files[0] in found[-1].files:
            found[-1] = replace(found[-1], entries=(*found[-1].entries, index))
            continue
        added = tuple(path for path in files if path.resolve() not in earlier)
        earlier.update(path.resolve() for path in files)
        keys = {key: value for key, value in entry.items() if key != "files"}
        found.append(Import(len(found) + 1, (index,), files, added, keys))
    return found


def undone_imports(folder: Path) -> dict[int, UndoneImport]:
    paths = (path for path in (folder / UNDONE).glob("*.toml") if path.stem.isdecimal())
    return {
        int(path.stem): load_settings(UndoneImport, path, [])
        for path in sorted(paths, key=lambda path: int(path.stem))
    }


def with_adoptions(folder: Path, adoptions: list[Adoption]) -> Campaign:
    """The campaign as it would be with these entries, and with no review."""
    campaign = Campaign(folder)
    campaign.settings = campaign.settings.model_copy(update={"adopt": adoptions})
    campaign.review = Review(format=SETTINGS_FORMAT)
    return campaign


def _run_names(folder: Path, adoptions: list[Adoption]) -> dict[str, str]:
    """The name of each run, by its file."""
    return {name_in(folder, run.path): run.name for run in with_adoptions(folder, adoptions).runs}


class _Edit:
    """A settings file that is being changed."""

    def __init__(self, path: Path, model: type[CampaignSettings | Review]) -> None:
        self._snapshot, self._model = Snapshot(path), model
        blank = tomlkit.parse(f"format = {SETTINGS_FORMAT}\n")
        self.document: Any = parse_toml(path, []) if path.exists() else blank
        self._original = tomlkit.dumps(self.document)

    def rename_runs(self, names: dict[str, str]) -> None:
        for kind in _DECISIONS:
            for entry in self.document.get(kind, []):
                if (name := names.get(str(entry["run"]), entry["run"])) != entry["run"]:
                    entry["run"] = name

    def append(self, kind: str, entries: Any) -> None:
        if kind in self.document and not isinstance(self.document[kind], AoT):
            self.document[kind].extend(entries.unwrap())  # it is written as an inline list
            return
        text = tomlkit.dumps(self.document).rstrip() + "\n\n" + _as_text(kind, list(entries))
        self.document = tomlkit.parse(text)

    def save(self) -> None:
        if tomlkit.dumps(self.document) != self._original:
            save_settings(self._model, self._snapshot, self.document)

    def save_before(self, other: "_Edit") -> None:
        """Save both files, or neither."""
        self.save()
        try:
            other.save()
        except IcetankError:
            self._snapshot.save(self._original.encode("utf-8"))
            raise


def _as_text(kind: str, entries: list[Any]) -> str:
    """The entries as they are written, with their comments."""
    listed = tomlkit.aot()
    for entry in entries:
        listed.append(entry if isinstance(entry, Table) else entry.unwrap())
    return tomlkit.dumps(tomlkit.document().add(kind, listed)).strip() + "\n"


def undo_import(folder: Path, number: int, *, seen: Import | None = None) -> Undo:
    """Take an import out of the campaign. `seen` is the import as the user saw it listed."""
    settings = _Edit(folder / "campaign.toml", CampaignSettings)
    review = _Edit(folder / "review.toml", Review)
    campaign, imports = Campaign(folder), imports_of(folder)
    if not 1 <= number <= len(imports):
        raise IcetankError(f"There is no import {number}. The campaign has {len(imports)}.")
    chosen = imports[number - 1]
    if seen not in (None, chosen):
        raise IcetankError("The imports were changed elsewhere in the meantime. Choose one again.")
    files = {path.resolve() for path in chosen.files}
    for later in reversed(imports[number:]):
        if any(path.resolve() in files for path in later.files):
            raise IcetankError(
                f"Import {later.number} has updated runs of import {number}. Undo that one first."
            )
    adoptions = campaign.settings.adopt
    before = _run_names(folder, adoptions)
    after = _run_names(folder, [a for n, a in enumerate(adoptions) if n not in chosen.entries])
    leaving = {name: file for file, name in before.items() if file not in after}
    staying = [name for name in before.values() if name not in leaving]
    updated = [file for path in chosen.files if (file := name_in(folder, path)) in after]

    entries = adopt_entries(settings.document, folder / "campaign.toml")
    head = {"format": SETTINGS_FORMAT, "updated": updated, "runs": leaving}
    parts = [_HEAD + tomlkit.dumps(head), _as_text("adopt", [entries[n] for n in chosen.entries])]
    for index in reversed(chosen.entries):
        remove_entry(settings.document, "adopt", index)
    count = 0
    for kind in _DECISIONS:
        indices = [
            index
            for index, decision in enumerate(getattr(campaign.review, kind))
            if any(map(decision.covers, leaving)) and not any(map(decision.covers, staying))
        ]
        if indices:
            parts.append(_as_text(kind, [review.document[kind][n] for n in indices]))
            count += len(indices)
        for index in reversed(indices):
            remove_entry(review.document, kind, index)
    # Two runs with one file name are named by their paths, so a run that stays may be renamed.
    review.rename_runs({before[file]: name for file, name in after.items() if file in before})

    kept = 1 + max(undone_imports(folder), default=0)
    write_text(path := folder / UNDONE / f"{kept}.toml", "\n".join(parts))
    try:
        # In this order, a crash between the two gives an error, and never a run without its review.
        settings.save_before(review)
    except IcetankError:
        if len(Campaign(folder).settings.adopt) >= len(adoptions):
            _delete(path)
        raise
    return Undo(kept, list(leaving), count, updated)


def restore_import(folder: Path, number: int) -> Undo:
    """Put an undone import back as the last one, with the decisions on its runs."""
    settings = _Edit(folder / "campaign.toml", CampaignSettings)
    review = _Edit(folder / "review.toml", Review)
    if (undone := undone_imports(folder).get(number)) is None:
        raise IcetankError(f"There is no undone import {number}.")
    adoptions = Campaign(folder).settings.adopt
    before, after = _run_names(folder, adoptions), _run_names(folder, [*adoptions, *undone.adopt])
    if again := [file for file in undone.runs.values() if file in before]:
        raise IcetankError(f"{again[0]} has been imported again. Undo that import first.")
    if absent := [file for file in undone.updated if file not in before]:
        raise IcetankError(f"This updates {absent[0]}, which is not imported. Restore that first.")
    if missing := [file for file in undone.runs.values() if file not in after]:
        raise IcetankError(f"{missing[0]} is missing. Put the file back first.")

    kept = _Edit(path := folder / UNDONE / f"{number}.toml", Review)
    kept.rename_runs({name: after[file] for name, file in undone.runs.items()})
    review.rename_runs({name: after[file] for file, name in before.items()})
    adopt_entries(settings.document, folder / "campaign.toml")
    settings.append("adopt", kept.document["adopt"])
    for kind in _DECISIONS:
        if kind in kept.document:
            review.append(kind, kept.document[kind])
    review.save_before(settings)
    _delete(path)
    runs = [after[file] for file in undone.runs.values()]
    return Undo(number, runs, len(undone.review.decisions), undone.updated)


def _delete(path: Path) -> None:
    try:
        path.unlink()
    except OSError as error:
        raise unwritable(path, error) from None
