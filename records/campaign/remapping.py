"""Changing the mapping of an earlier import. What its run log says of each file stays in force."""

from collections.abc import Callable
from dataclasses import replace

from ..base.errors import IcetankError
from ..base.saving import Snapshot
from ..base.validation import parse_toml, save_settings, validate
from ..schema.campaign_settings import CampaignSettings
from ..schema.mapping import Keys, add_keys
from ..schema.run_overrides import Adoption
from .checksums import name_in
from .folder import Campaign
from .import_history import Import, adopt_entries, imports_of, with_adoptions
from .importing import Candidate, Preview, examined, mapping_warnings


def _adoption(keys: Keys, files: list[str]) -> Adoption:
    return validate(Adoption, keys | {"files": files}, "The mapping")


def preview_remapping(
    campaign: Campaign,
    chosen: Import,
    keys: Keys,
    *,
    progress: Callable[[int, int], None] | None = None,
) -> Preview:
    """Read the files of an import with `keys` in place of its mapping.

    A file is `known` if that changes nothing for it.
    """
    snapshot = Snapshot(campaign.folder / "campaign.toml")
    campaign = Campaign(folder := campaign.folder)
    if chosen not in imports_of(folder):
        raise IcetankError("That import was changed in the meantime. Cancel, and choose it again.")
    adoptions, index = list(campaign.settings.adopt), chosen.entries[0]
    before = {run.path: run.overrides for run in with_adoptions(folder, adoptions).runs}
    adoptions[index] = _adoption(keys, adoptions[index].files)
    files, candidates = {path.resolve() for path in chosen.files}, []
    for run in with_adoptions(folder, adoptions).runs:
        if run.path.resolve() not in files:
            continue
        name = name_in(folder, run.path)
        is_same = dict(run.overrides) == dict(before[run.path])
        file = Candidate(run.path, name, name, {}, known=is_same)
        try:
            file = examined(campaign, file, run)
        except IcetankError as error:
            file = replace(file, error=str(error).replace(str(run.path), name))
        candidates.append(file)
        if progress:
            progress(len(candidates), len(files))
    return Preview(campaign, keys, candidates, mapping_warnings(adoptions[index]), snapshot)


def apply_remapping(preview: Preview, chosen: Import) -> list[Candidate]:
    """Save the previewed mapping, and return the files that it changes."""
    if spoiled := [file for file in preview.files if file.error and not file.known]:
        raise IcetankError(f"Nothing was changed, as a run could not be read. {spoiled[0].error}")
    preview.snapshot.require_current()
    document = parse_toml(path := preview.snapshot.path, [])
    entry = adopt_entries(document, path)[chosen.entries[0]]
    for key in chosen.keys.keys() - preview.keys.keys():
        del entry[key]
    old, new = (dict(_adoption(keys, ["*"])) for keys in (chosen.keys, preview.keys))
    changed = {k: v for k, v in preview.keys.items() if k not in chosen.keys or old[k] != new[k]}
    add_keys(entry, changed)
    save_settings(CampaignSettings, preview.snapshot, document)
    return preview.ready
