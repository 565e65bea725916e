"""`import` brings in runs from another recorder, and `export` writes data for other programs."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..common.file_options import FileReader
from ..common.options import Folder, From, Json, To, Zero, quantity, zero_span
from ..common.output import finish, print_table, progress_bar, user_errors

if TYPE_CHECKING:
    from ...records.campaign.importing import Candidate


def import_folder(
    folder: Folder,
    old: Annotated[Path, typer.Argument(metavar="FOLDER", help="The old runs, or one of them.")],
    pattern: Annotated[
        str, typer.Option(metavar="GLOB", help='The files to import, such as "*.lvm".')
    ] = "*",
    condition: Annotated[
        str | None, typer.Option(metavar="NAME", help="The condition of every run.")
    ] = None,
    speed: Annotated[
        str | None,
        typer.Option(metavar="V", help="The speed, for files with no speed or position."),
    ] = None,
    zero: Zero = None,
    log: Annotated[
        Path | None,
        typer.Option(
            metavar="TABLE", help="A table that gives each file's condition, ice or speed."
        ),
    ] = None,
    mapping: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Start from this saved mapping.")
    ] = None,
    save_mapping: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save the mapping, for the next folder.")
    ] = None,
    in_place: Annotated[
        bool, typer.Option("--in-place", help="Read the files where they are, with no copy.")
    ] = False,
    update: Annotated[
        bool, typer.Option("--update", help="Also apply the mapping to files imported earlier.")
    ] = False,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show how the files are read, and import nothing.")
    ] = False,
    as_json: Json = False,
    *,
    reader: FileReader,
) -> None:
    """Bring a folder of another recorder's runs into a campaign. The originals are only read."""
    with user_errors():
        from ...records.base.errors import IcetankError
        from ...records.campaign.folder import Campaign
        from ...records.campaign.importing import import_runs, preview_import
        from ...records.schema import mapping as mappings

        given = vars(reader.options) | {"condition": condition, "speed": speed}
        given["zero"] = zero_span(zero)
        given["columns"] = mappings.column_keys(reader.columns)
        keys = mappings.merged(mappings.mapping_keys(mapping) if mapping else {}, given)
        # The reading options go only into the mapping, so that existing runs are not affected.
        with progress_bar("Reading") as progress:
            preview = preview_import(
                Campaign(folder),
                old,
                keys,
                pattern=pattern,
                log=log,
                in_place=in_place,
                update=update,
                progress=progress,
            )
        if all(file.error for file in preview.files):
            raise IcetankError("No file could be imported.\n" + "\n".join(preview.errors))
        if save_mapping:
            mappings.save_mapping(save_mapping, keys)
        done = preview.ready if dry_run else import_runs(preview)
    if not as_json:
        print_table(
            ["file", "samples", "length [s]", "read as", ""],
            (
                [
                    file.name,
                    "" if file.error else str(file.samples),
                    "" if file.seconds is None else f"{file.seconds:.1f}",
                    ", ".join(f"{name} = {source}" for name, source in file.mapped.items()),
                    _state(file, dry_run),
                ]
                for file in preview.files
            ),
            left=(0, 3, 4),
        )
    files = [
        {"file": file.name, "state": _state(file, dry_run), "error": file.error or None}
        | {key: getattr(file, key) for key in ("target", "samples", "seconds", "mapped")}
        for file in preview.files
    ]
    counts = f"{len(done)} of {len(files)} file(s)"
    lines = [f"\nWould import {counts}." if dry_run else f"\nImported {counts}."]
    if save_mapping:
        lines.append(f"Mapping: {save_mapping}")
    if done and not dry_run:
        lines.append(f'Next: icetank reduce "{folder}"')
    finish(
        as_json,
        {"files": files, "imported": 0 if dry_run else len(done), "mapping": save_mapping},
        [*preview.errors, *preview.remarks],
        *lines,
    )


def _state(file: "Candidate", dry_run: bool) -> str:
    if file.error:
        return "failed"
    if file.known:
        return "unchanged"
    return "ready" if dry_run else "imported"


def imports(
    folder: Folder,
    undo: Annotated[
        int | None,
        typer.Option(metavar="N", help="Take this import out of the campaign. It deletes nothing."),
    ] = None,
    restore: Annotated[
        int | None, typer.Option(metavar="N", help="Put this undone import back.")
    ] = None,
    as_json: Json = False,
) -> None:
    """List a campaign's imports, undo one, or restore one that was undone."""
    with user_errors():
        from ...records.base.errors import IcetankError
        from ...records.campaign.folder import Campaign
        from ...records.campaign.import_history import restore_import, undo_import
        from ...reports.text.imports import IMPORT_HEADERS, listed_imports, undo_sentence

        if undo is not None and restore is not None:
            raise IcetankError("Give --undo or --restore, not both.")
        lines, done = [], None
        if undo is not None:
            done = undo_import(folder, undo)
            lines.append(undo_sentence(done, restored=False))
            lines.append(f'To restore it: icetank imports "{folder}" --restore {done.number}')
        elif restore is not None:
            done = restore_import(folder, restore)
            lines.append(undo_sentence(done, restored=True))
        campaign = Campaign(folder)
        listed = listed_imports(campaign)
    if listed and not as_json:
        print_table(IMPORT_HEADERS, (each.cells for each in listed), left=(1, 2, 3, 4))
    entries = [
        {"number": each.number, "undone": not each.present}
        | {"added": each.added, "updated": each.updated}
        for each in listed
    ]
    result = {"imports": entries, "done": done and vars(done)}
    finish(as_json, result, campaign.warnings, *(lines if listed else ["Nothing is imported."]))


def export(
    source: Annotated[
        Path, typer.Argument(metavar="SOURCE", help="A campaign's folder, a run or a table.")
    ],
    target: Annotated[
        Path,
        typer.Argument(metavar="TARGET", help="The .csv, .xlsx, .mat or .parquet file to write."),
    ],
    runs: Annotated[
        bool, typer.Option("--runs", help="For a campaign, also write each run's samples.")
    ] = False,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace existing files.")] = False,
    start: From = None,
    end: To = None,
    as_json: Json = False,
    *,
    reader: FileReader,
) -> None:
    """Write a run, a table or a campaign's results as CSV, Excel, MATLAB or Parquet."""
    with user_errors():
        from ...analysis.campaign.exports import export_campaign, export_file
        from ...records.base.errors import IcetankError
        from ...records.export.writers import export_paths
        from ..common.reducing import reduce_with_progress

        export_paths(target, [])  # a wrong ending is refused before the work
        first, last = quantity(start, "s", "--from"), quantity(end, "s", "--to")
        if source.is_dir():
            if first is not None or last is not None:
                raise IcetankError("--from and --to are for one file. Name a run, or remove them.")
            reduction = reduce_with_progress(source, reader)
            with progress_bar("Exporting") as update:
                done = export_campaign(
                    reduction, target, runs=runs, overwrite=overwrite, progress=update
                )
        else:
            done = export_file(
                reader.read(source), target, overwrite=overwrite, start=first, end=last
            )
    finish(as_json, {"files": done.files}, done.warnings, *(f"Wrote {p}" for p in done.files))
