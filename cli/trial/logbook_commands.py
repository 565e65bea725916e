"""`trial logbook`, `correct` and `strike`: listing the logbook, and correcting its entries."""

import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..common.options import Json, option
from ..common.output import finish, print_grid, user_errors
from .options import TrialFolder

if TYPE_CHECKING:
    from ...records.trial.corrections import Correction
    from ...records.trial.logbook import Line

Entry = Annotated[
    str,
    typer.Argument(
        metavar="ENTRY", help="An entry as `trial logbook` names it, such as N12; or a test."
    ),
]
Reason = Annotated[str, option("Why. It is kept with the correction.", "TEXT")]
_Text = str | None


def logbook(
    folder: TrialFolder,
    corrected: Annotated[
        bool, typer.Option("--corrected", help="Only what was corrected or struck out.")
    ] = False,
    as_json: Json = False,
) -> None:
    """List the logbook's entries, with their corrections."""
    with user_errors():
        from ...records.trial.folder import Trial
        from ...reports.text.logbook import logbook_grid

        book = Trial(folder).logbook
    lines = book.corrected if corrected else book.lines
    print_grid(logbook_grid(lines), as_json)
    none = [] if lines else ["Nothing was corrected." if corrected else "The logbook is empty."]
    finish(as_json, {"entries": entries_json(lines)}, book.warnings, *none)


def entries_json(lines: "list[Line]") -> list[dict[str, Any]]:
    return [
        {"entry": line.label, "file": line.file, "utc": line.text("time")} | line.entry.model_dump()
        for line in lines
    ]


def correct(
    folder: TrialFolder,
    entry: Entry,
    kind: Annotated[_Text, option("A test's kind, such as stop.", "KIND")] = None,
    start: Annotated[_Text, option("A test's start, as 08:15:00 or with its date.", "UTC")] = None,
    end: Annotated[_Text, option("A test's end.", "UTC")] = None,
    at: Annotated[_Text, typer.Option("--time", metavar="UTC", help="An entry's time.")] = None,
    mark: Annotated[_Text, option("A mark's type: ridge, order or note.", "TYPE")] = None,
    text: Annotated[_Text, option("The text of a mark or an observation.", "TEXT")] = None,
    test: Annotated[_Text, option("The test that an observation is for.", "NAME")] = None,
    thickness: Annotated[_Text, option('Such as "42 cm". "" removes a value.')] = None,
    snow: Annotated[_Text, option('Such as "5 cm".')] = None,
    concentration: Annotated[_Text, option('Such as "90 %" or 9/10.')] = None,
    separation: Annotated[_Text, option('Such as "30 m".')] = None,
    fuel_flow: Annotated[_Text, option('Such as "365 L/h".')] = None,
    shaft_temperature: Annotated[_Text, option("In °C.")] = None,
    core: Annotated[_Text, option("The name of a section's core.", "NAME")] = None,
    depth: Annotated[_Text, option('A section\'s depth, such as "15 cm".')] = None,
    temperature: Annotated[_Text, option("A section's temperature, in °C.")] = None,
    salinity: Annotated[_Text, option('A section\'s salinity, such as "5.2 ppt".')] = None,
    reason: Reason = "",
    as_json: Json = False,
) -> None:
    """Correct an entry of the logbook, or a test's kind and times. The original is kept."""
    given = {"kind": kind, "start": start, "end": end, "time": at, "mark": mark, "text": text}
    given |= {"test": test, "thickness": thickness, "snow": snow, "concentration": concentration}
    given |= {"separation": separation, "fuel_flow": fuel_flow, "core": core, "depth": depth}
    given |= {"shaft_temperature": shaft_temperature, "temperature": temperature}
    given["salinity"] = salinity
    with user_errors():
        correction = _begin(folder, reason)
        texts = {name: value for name, value in given.items() if value is not None}
        correction.correct(entry, texts, bare_si=True)
        _save(folder, correction, as_json)


def strike(
    folder: TrialFolder,
    entry: Entry,
    restore: Annotated[
        bool, typer.Option("--restore", help="Bring back what was struck out.")
    ] = False,
    reason: Reason = "",
    as_json: Json = False,
) -> None:
    """Strike out an entry, a test or a calibration. It stays in the logbook, and is not used."""
    with user_errors():
        correction = _begin(folder, reason)
        correction.strike(entry, restore=restore)
        _save(folder, correction, as_json)


def _begin(folder: Path, reason: str) -> "Correction":
    from ...records.trial.corrections import Correction

    return Correction.begin(folder, time.time(), reason)


def _save(folder: Path, correction: "Correction", as_json: bool) -> None:
    from ...records.base.expected import UNUSUAL
    from ...records.trial.folder import Trial

    correction.save()
    book = Trial(folder).logbook
    changed = [line for line in book.lines if line.label in correction.labels]
    new = [w for w in book.warnings if w not in correction.book.warnings and w.code != UNUSUAL]
    warnings = [*correction.doubts.values(), *new]
    finish(as_json, {"entries": entries_json(changed)}, warnings, correction.summary)
