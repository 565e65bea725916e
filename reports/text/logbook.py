"""The logbook's entries as text, the same on the terminal, in the app and in the report."""

from collections.abc import Iterable

from ...records.base.utc import utc_text
from ...records.trial.kinds import TEST_KINDS
from ...records.trial.logbook import CORED, OBSERVED, CoreSection, Line, Mark
from .trial import Grid


def kind_label(kind: str) -> str:
    return (
        TEST_KINDS[kind].label if kind in TEST_KINDS else f"Calibration, {kind.replace('_', ' ')}"
    )


def entry_text(line: Line) -> str:
    """What an entry says now, such as "Thickness 42 cm, for T3"."""
    entry = line.entry
    if isinstance(entry, Mark):
        if entry.mark in ("start", "end"):
            kind = f": {kind_label(entry.kind)}" if entry.mark == "start" and entry.kind else ""
            return f"{entry.mark.capitalize()} of {entry.test or 'the test'}{kind}"
        return entry.mark.capitalize() + (f": {entry.text}" if entry.text else "")
    names = CORED if isinstance(entry, CoreSection) else OBSERVED
    parts = [f"{name.replace('_', ' ')} {line.shown(name)}" for name in names if line.text(name)]
    if isinstance(entry, CoreSection):
        return f"Core {entry.core}: {', '.join(parts)}"
    if line.text("text"):
        parts.append(line.shown("text"))
    if test := line.text("test"):
        parts.append(f"for {test}")
    text = ", ".join(parts)
    return text[:1].upper() + text[1:]


def logbook_grid(lines: Iterable[Line]) -> Grid:
    """Each entry as it is now, with what it was before."""
    rows = [
        [
            line.label,
            utc_text(line.entry.time, digits=0)[:-1].replace("T", " "),
            entry_text(line) + (" (struck out)" if line.entry.struck_out else ""),
            line.entry.corrections,
        ]
        for line in lines
    ]
    return Grid(["Entry", "UTC", "Content", "Corrections"], rows, (0, 1, 2, 3))
