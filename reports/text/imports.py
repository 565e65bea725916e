"""The list of a campaign's imports, for the app and the command line."""

import posixpath
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from ...records.campaign.checksums import name_in
from ...records.campaign.folder import Campaign
from ...records.campaign.import_history import Import, Undo, imports_of, undone_imports
from ...records.schema.mapping import Keys

IMPORT_HEADERS = ("Number", "State", "Runs", "Files", "Mapping")


@dataclass(frozen=True)
class ListedImport:
    """`present` is None for an undone import. Those are numbered separately."""

    number: int
    added: list[str]
    updated: list[str]
    keys: Keys
    present: Import | None

    @property
    def cells(self) -> list[str]:
        counts = {"new": len(self.added), "updated": len(self.updated)}
        settings = self.keys.get("columns", {}) | self.keys
        return [
            str(self.number),
            "imported" if self.present else "undone",
            ", ".join(f"{count} {word}" for word, count in counts.items() if count) or "none",
            _short_list([*self.added, *self.updated]),
            ", ".join(f"{key} = {value}" for key, value in settings.items() if key != "columns"),
        ]


def _short_list(files: list[str]) -> str:
    if len(files) < 2:
        return "".join(files)
    return f"{files[0]} … {posixpath.basename(files[-1])}"


def listed_imports(campaign: Campaign) -> list[ListedImport]:
    def names(paths: Iterable[Path]) -> list[str]:
        return [name_in(campaign.folder, path) for path in paths]

    listed = [
        ListedImport(
            each.number,
            names(each.added),
            names(path for path in each.files if path not in each.added),
            each.keys,
            each,
        )
        for each in imports_of(campaign.folder)
    ]
    for number, undone in undone_imports(campaign.folder).items():
        keys = undone.adopt[0].model_dump(mode="json", exclude_unset=True, exclude={"files"})
        listed.append(ListedImport(number, list(undone.runs.values()), undone.updated, keys, None))
    return listed


def undo_sentence(undo: Undo, *, restored: bool) -> str:
    parts = []
    decisions = f", with {undo.decisions} decision(s) of the review" if undo.decisions else ""
    if undo.runs:
        verb = "are back in" if restored else "have left"
        parts.append(f"{len(undo.runs)} run(s) {verb} the campaign{decisions}.")
    if undo.updated:
        which = "updated" if restored else "earlier"
        parts.append(f"{len(undo.updated)} run(s) have their {which} settings again.")
    return " ".join(["Restored." if restored else "Undone, and nothing was deleted.", *parts])
