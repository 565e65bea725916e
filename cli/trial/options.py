"""What the `trial` commands share: where their data come from, and how results are shown."""

import cmath
import math
from collections.abc import Mapping, Sequence
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..common.file_options import FileReader
from ..common.options import option, quantity

if TYPE_CHECKING:
    from ...analysis.trial.track import Track
    from ...records.base.notices import Notice
    from ...records.base.validation import S
    from ...records.trial.logbook import Mark
    from ...reports.text.trial import Facts

TrialFolder = Annotated[Path, typer.Argument(metavar="DIR", help="The trial's folder.")]
Logs = Annotated[
    list[Path],
    typer.Argument(
        metavar="FILE...",
        help="A table, a recording, NMEA logs of one or more instruments, or a trial's folder.",
    ),
]
Test = Annotated[str | None, option("A marked test of a trial's folder.", "NAME")]
_WHEN = "in seconds from the first sample; or as UTC, such as 2026-02-14T08:15:00Z."
From = Annotated[str | None, typer.Option("--from", metavar="S", help=f"Start, {_WHEN}")]
To = Annotated[str | None, typer.Option("--to", metavar="S", help="End, in the same way.")]
Length = Annotated[str | None, option("The ship's length, for results in ship lengths.")]
Order = Annotated[str | None, option("When the order was given. [default: from the data]", "S")]
Lag = Annotated[
    str | None, option("The time constant with which the receiver smooths its speed.", "S")
]
DriftSpeed = Annotated[
    str | None, option("The floe's drift speed. With 0, no drift is subtracted.")
]
DriftTo = Annotated[float | None, option("The bearing towards which the floe drifts.", "DEG")]


class Source:
    """A stretch of a file or of a trial's log. A trial's settings and marks give the defaults."""

    def __init__(
        self,
        paths: Sequence[Path],
        test: str | None,
        start: str | None,
        end: str | None,
        reader: FileReader,
        *,
        uses_settings: bool = True,
    ) -> None:
        from ...analysis.trial.marked_tests import TrialAnalysis
        from ...analysis.trial.source import read_logs, stretch_of
        from ...records.base.errors import IcetankError
        from ...records.trial.folder import Trial

        self.analysis = self.marked = self.log = self.data = None
        self.origin: float | None = None
        if not paths[0].is_dir():
            if test:
                raise IcetankError(
                    f"{paths[0]}: only a trial's folder has marked tests. Use --from and --to."
                )
            data, self.log = read_logs(paths, reader.columns, reader.options)
            self.origin = self.log.start if self.log and self.log.dated else None
            self.data = stretch_of(data, self._seconds(start, "--from"), self._seconds(end, "--to"))
            self.whole_file = data
            self.simulated = bool(data.run and data.run.simulated)
            return
        if reader.columns or len(paths) > 1:
            raise IcetankError(f"{paths[0]}: a trial names its own channels. Give only its folder.")
        self.analysis = TrialAnalysis(trial := Trial(paths[0], reader.options))
        if uses_settings:
            trial.require_possible()
        self.simulated, self.marked = trial.simulated, trial.logbook.test(test) if test else None
        self.origin = origin = self.marked.start if self.marked else trial.log.start
        last = (self.marked and self.marked.end) or trial.log.end
        first, until = self._seconds(start, "--from"), self._seconds(end, "--to")
        self.span = (origin + (first or 0), last if until is None else origin + until)
        if self.span[1] <= self.span[0]:
            raise IcetankError("--to must come after --from.")
        self.origin = self.span[0]

    def _seconds(self, text: str | None, name: str) -> float | None:
        from ...records.base.errors import IcetankError
        from ...records.base.utc import parse_utc

        if text is None or ":" not in text:
            return quantity(text, "s", name)
        if self.origin is None:
            raise IcetankError(f"{name}: this file has no dates. Give seconds from its start.")
        return parse_utc(text) - self.origin

    def require_test(self) -> None:
        from ...records.base.errors import IcetankError, suggest

        if (
            self.analysis
            and not self.marked
            and self.span == ((log := self.analysis.trial.log).start, log.end)
        ):
            names = (f"{test.name} ({test.kind})" for test in self.analysis.trial.logbook.tests)
            raise IcetankError(
                f"Choose a --test, or give --from and --to. {suggest('', names, label='It has')}"
            )

    @property
    def warnings(self) -> "list[Notice]":
        if self.analysis:
            return [*self.analysis.trial.warnings, *self.analysis.trial.log.warnings]
        return self.data.warnings if self.data else []

    def track(self) -> "Track":
        from ...analysis.trial.track import read_track

        if self.analysis:
            return self.analysis.track(*self.span)
        assert self.data is not None
        return read_track(self.data)

    def through_ice(self, speed: str | None, bearing: float | None) -> "Track":
        """The track relative to the floe. The drift is the given one, or else the trial's."""
        from ...records.base.notices import Notice

        drift, track = given_drift(speed, bearing), self.track()
        if drift is None and self.analysis:
            drift = self.analysis.drift_at(sum(self.span) / 2)
            if drift is None:
                text = "No floe drift was measured, so the results are over ground."
                track.warnings.append(Notice("drift-not-measured", text))
        return track.through_ice(drift or 0)

    def _marks(self) -> "list[Mark]":
        marks = self.analysis.trial.logbook.marks if self.analysis else []
        return [mark for mark in marks if self.span[0] <= mark.time <= self.span[1]]

    def contacts(self) -> list[float]:
        return [mark.time - self.span[0] for mark in self._marks() if mark.mark == "ridge"]

    def order(self, text: str | None, *, word: str = "", marked: bool = True) -> float | None:
        from ...records.trial.logbook import order_time

        if text or not marked:
            return self._seconds(text, "--order")
        utc = order_time(self._marks(), word)
        return utc and utc - self.span[0]

    def length(self, text: str | None) -> float | None:
        given = quantity(text, "m", "--length", positive=True)
        return given or (self.analysis.settings.ship.length if self.analysis else None)

    def lag(self, text: str | None) -> float:
        from ...records.base.errors import IcetankError
        from ...records.base.plausible_ranges import RECEIVER_LAG

        if (given := quantity(text, "s", "--lag", expected=RECEIVER_LAG)) is None:
            return self.analysis.trial.settings.receiver_lag if self.analysis else 0.0
        if given < 0:
            raise IcetankError("--lag cannot be negative.")
        return given


def given_drift(speed: str | None, bearing: float | None) -> complex | None:
    from ...records.base.errors import IcetankError
    from ...records.base.plausible_ranges import FLOE_DRIFT

    size = quantity(speed, "m/s", "--drift-speed", expected=FLOE_DRIFT)
    if size != 0 and (size is None) != (bearing is None):
        raise IcetankError("Give both --drift-speed and --drift-to-deg.")
    return None if size is None else cmath.rect(size, math.radians(bearing or 0))


def checked_options(model: "type[S]", given: Mapping[str, object], place: str) -> "S":
    """Options that are named after a settings table's keys, with the checks of those keys."""
    from ...records.base.validation import expected_of, validate

    values = {}
    for key, text in given.items():
        expected, flag = expected_of(model, key), f"--{key.replace('_', '-')}"
        if text is not None:
            values[key] = (
                quantity(str(text), expected.si, flag, expected=expected) if expected else text
            )
    return validate(model, values, place)


def for_json(value: Any) -> Any:
    """A result for JSON, without its warnings and the curves that only figures need."""
    if is_dataclass(value):
        shown = (f.name for f in fields(value) if f.repr and f.name != "warnings")
        return {name: for_json(getattr(value, name)) for name in shown}
    if isinstance(value, complex):
        return {"north": value.real, "east": value.imag}
    if isinstance(value, list | tuple):
        return [for_json(item) for item in value]
    return value.to_dict("records") if hasattr(value, "to_dict") else value


def fact_lines(facts: "Facts") -> list[str]:
    width = max((len(label) for label, _ in facts), default=0)
    return [f"{label:<{width}}  {text}" for label, text in facts]
