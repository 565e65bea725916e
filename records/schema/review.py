"""`review.toml`: the analyst's decisions, each with its reason."""

import re
from collections.abc import Sequence
from fnmatch import fnmatchcase
from functools import lru_cache
from pathlib import Path
from typing import Any, Self, get_args

import tomlkit
from pydantic import Field, model_validator

from ..base.notices import Notice
from ..base.saving import Snapshot, changed_elsewhere
from ..base.text import read_text
from ..base.validation import (
    SETTINGS_FORMAT,
    Name,
    Seconds,
    Settings,
    SettingsFile,
    load_settings,
    parse_toml,
    save_settings,
    validate,
)
from .rig import Crosstalk, DerivedChannel, Friction, overridden
from .run_overrides import RunOverrides
from .sensors import Line
from .structure import Mode


class Decision(Settings):
    run: Name
    reason: str = Field(min_length=1)

    @property
    def summary(self) -> str:
        return "note"

    def covers(self, run: str) -> bool:
        return self.run == run


class ChosenWindow(Decision):
    """A window that the analyst chose. It replaces the automatic windows that it overlaps."""

    start: Seconds
    end: Seconds

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.end <= self.start:
            raise ValueError("the end must come after the start.")
        return self

    @property
    def summary(self) -> str:
        return f"window chosen from {self.start:g} to {self.end:g} s"


class ModeLabel(ChosenWindow):
    """How the ice failed against a structure between `start` and `end`."""

    mode: Mode

    @property
    def summary(self) -> str:
        return f"{self.mode} from {self.start:g} to {self.end:g} s"


class Exclusion(Decision):
    """Leaves a point out of the fits, by its number or by a time that lies in its window.

    If neither is given, the whole run is left out. A time still finds the same point after other
    windows are added or removed.
    """

    point: int | None = Field(default=None, ge=1)
    at: Seconds | None = None

    @model_validator(mode="after")
    def _names_one_point(self) -> Self:
        if self.point is not None and self.at is not None:
            raise ValueError("it has both point and at. Keep one.")
        return self

    @property
    def summary(self) -> str:
        if self.at is not None:
            return f"the point at {self.at:g} s left out"
        return f"point {self.point} left out" if self.point else "left out"

    def leaves_out(self, number: int, start: float, end: float) -> bool:
        return self.point in (None, number) and (self.at is None or start <= self.at < end)


class Repeat(Decision):
    """Marks a run to be repeated, so that its test counts as not yet done."""

    @property
    def summary(self) -> str:
        return "to be repeated"


class Correction(Decision, RunOverrides):
    """Overrides what the run file or its `[[adopt]]` entry says."""

    @property
    def summary(self) -> str:
        keys = sorted(self.model_fields_set - {"run", "reason"})
        return f"{', '.join(keys).replace('_', ' ')} corrected"


class InstrumentDecision(Decision):
    """A decision on an instrument. Its `run` may be a pattern for several, such as "001[2-7]_*"."""

    def covers(self, run: str) -> bool:
        return self.run == run or fnmatchcase(run, self.run)


class Recalibration(InstrumentDecision, Line):
    """Replaces the calibration that a sensor was recorded with, in the same units."""

    sensor: Name

    @property
    def summary(self) -> str:
        return f"sensor {self.sensor} recalibrated to a slope of {self.slope:g}"


class NewCrosstalk(InstrumentDecision, Crosstalk):
    @property
    def summary(self) -> str:
        return f"cross-talk of {', '.join(self.channels)} replaced"


class NewFriction(InstrumentDecision, Friction):
    @property
    def summary(self) -> str:
        return f"shaft friction of {self.channel} replaced"


class NewFormula(InstrumentDecision, DerivedChannel):
    """Adds a derived channel to runs, or replaces their channel of that name or role."""

    @property
    def summary(self) -> str:
        return f"derived channel {self.name} = {self.formula}"


class Review(SettingsFile):
    window: list[ChosenWindow] = []
    mode: list[ModeLabel] = []
    exclude: list[Exclusion] = []
    correct: list[Correction] = []
    note: list[Decision] = []
    repeat: list[Repeat] = []
    calibration: list[Recalibration] = []
    crosstalk: list[NewCrosstalk] = []
    friction: list[NewFriction] = []
    derived: list[NewFormula] = Field(default=[], max_length=1000)

    @property
    def decisions(self) -> list[Decision]:
        return [entry for key, entries in self if key != "format" for entry in entries]

    def on_run(self, run: str) -> list[Decision]:
        """The decisions that name this run, and not a pattern."""
        return [decision for decision in self.decisions if decision.run == run]

    def for_instruments(self, run: str) -> list[InstrumentDecision]:
        decisions = (*self.calibration, *self.crosstalk, *self.friction, *self.derived)
        return [decision for decision in decisions if decision.covers(run)]

    def formulas_for(self, run: str, rig: dict[str, Any]) -> list[DerivedChannel]:
        """The derived channels of a run: those of its stored `rig`, and those decided on here."""
        decided = (d.model_dump(exclude={"run", "reason"}) for d in self.derived if d.covers(run))
        stored = map(DerivedChannel.model_validate, rig.get("derived", []))
        return overridden(stored, map(DerivedChannel.model_validate, decided))


_KINDS = {
    get_args(field.annotation)[0]: key
    for key, field in Review.model_fields.items()
    if key != "format"
}


def load_review(folder: Path, warnings: list[Notice]) -> Review:
    path = folder / "review.toml"
    if not path.exists():
        return Review(format=SETTINGS_FORMAT)
    review, found = _parsed(path, read_text(path, []))
    warnings += found
    return review


@lru_cache(4)
def _parsed(path: Path, _text: str) -> tuple[Review, list[Notice]]:
    """The review and its warnings. They are cached, because every run that is opened needs them."""
    return load_settings(Review, path, warnings := []), warnings


def review_beside(run_file: Path, warnings: list[Notice]) -> Review:
    """The review of the campaign whose `runs/` holds this file, or else an empty review.

    Every command reads the file with this review, so that they all give the same values.
    """
    folder = run_file.resolve().parent.parent
    in_campaign = (folder / "campaign.toml").is_file()
    return load_review(folder, warnings) if in_campaign else Review(format=SETTINGS_FORMAT)


def change_review(
    folder: Path,
    *,
    add: Sequence[Decision] = (),
    remove: Sequence[Decision] = (),
    seen: Review | None = None,
) -> None:
    """Change `review.toml` in one step, keeping all else that is in it.

    `seen` is the review that the user was looking at. If the decisions on the same runs have been
    changed since, the change is refused, because it could override them.
    """
    snapshot = Snapshot(path := folder / "review.toml")
    document = (
        parse_toml(path, []) if path.exists() else tomlkit.parse(f"format = {SETTINGS_FORMAT}\n")
    )
    if seen is not None:
        now, runs = validate(Review, document.unwrap(), str(path)), {d.run for d in (*add, *remove)}
        if any(seen.on_run(run) != now.on_run(run) for run in runs):
            raise changed_elsewhere(path)
    for decision in remove:
        kind = _KINDS[type(decision)]
        present = getattr(validate(Review, document.unwrap(), str(path)), kind)
        if decision not in present:
            raise changed_elsewhere(path)
        remove_entry(document, kind, present.index(decision))
    for decision in add:
        entry = decision.model_dump(mode="json", exclude_unset=True, exclude_none=True)
        entry["reason"] = entry.pop("reason")
        table = tomlkit.item(entry)
        table.trivia.indent = "\n"
        document.setdefault(_KINDS[type(decision)], tomlkit.aot()).append(table)
    text = re.sub(r"\n{3,}(?=\[\[)", "\n\n", tomlkit.dumps(document)).rstrip() + "\n"
    save_settings(Review, snapshot, tomlkit.parse(text))


def remove_entry(document: Any, kind: str, index: int) -> None:
    """Remove one entry, but keep its comments.

    tomlkit attaches the comments below an entry to that entry, though most describe the next one.
    """
    comments = re.findall(r"^\s*#.*", document[kind][index].as_string(), re.MULTILINE)
    del document[kind][index]
    if not document[kind]:
        del document[kind]
    for comment in comments:
        document.add(tomlkit.comment(comment.strip()[1:].strip()))
