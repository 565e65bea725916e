"""An analyst's edits to one run's points, as changes to `review.toml` that can be undone."""

from dataclasses import dataclass
from typing import Any

from ...records.base.errors import IcetankError
from ...records.schema.review import ChosenWindow, Decision, Exclusion, ModeLabel, Review
from .reduce_run import ReducedRun

_SHORTEST = 0.1


@dataclass(frozen=True)
class Change:
    add: tuple[Decision, ...] = ()
    remove: tuple[Decision, ...] = ()

    @property
    def inverse(self) -> "Change":
        return Change(self.remove, self.add)


@dataclass(frozen=True, eq=False)
class RunEditor:
    """Points are named by their numbers in `run`, which was reduced under `review`."""

    run: ReducedRun
    review: Review

    def exclude(self, number: int, reason: str) -> Change:
        return Change((self._exclusion(self._row(number), reason),))

    def exclusions(self, number: int) -> list[Exclusion]:
        row = self._row(number)
        return [
            entry
            for entry in self.review.exclude
            if entry.run == self.run.source.name
            and entry.leaves_out(number, row["start"], row["end"])
        ]

    def include(self, number: int) -> Change:
        """Put a point back. If the whole run was left out, its other points stay left out."""
        entries = self.exclusions(number)
        others = [
            self._exclusion(row, entry.reason)
            for entry in entries
            if entry.point is None and entry.at is None
            for row in self.run.rows
            if row["point"] != number
        ]
        return Change(tuple(others), tuple(entries))

    def chosen(self, number: int) -> list[ChosenWindow]:
        row = self._row(number)
        return [
            window
            for window in self.review.window
            if (window.run, window.start, window.end) == (row["run"], row["start"], row["end"])
        ]

    def set_window(self, number: int | None, start: float, end: float, reason: str) -> Change:
        """Move a point's window, or with no `number` add one."""
        start, end = round(max(start, 0), 3), round(end, 3)
        if end - start < _SHORTEST:
            raise IcetankError("That window has no length. Drag its edges apart.")
        for row in self.run.rows:
            if row["point"] != number and min(row["end"], end) > max(row["start"], start):
                raise IcetankError(f"That overlaps point {row['point']}. Move its edge first.")
        window = ChosenWindow(run=self.run.source.name, start=start, end=end, reason=reason)
        old = self.chosen(number) if number else []
        kept = self._pinned({number: {"start": start, "end": end}} if number else {})
        return Change((window, *kept.add), (*old, *kept.remove))

    def reset_window(self, number: int) -> Change:
        kept = self._pinned({})
        return Change(kept.add, (*self.chosen(number), *kept.remove))

    def label_mode(self, start: float, end: float, mode: str | None, reason: str) -> Change:
        """Label a stretch, or with no `mode` clear it. Older labels are kept outside it."""
        start, end, name = round(max(start, 0), 2), round(end, 2), self.run.source.name
        if end - start < _SHORTEST:
            raise IcetankError("That stretch has no length. Bring more of the run into view.")
        old = [m for m in self.review.mode if m.run == name and m.start < end and start < m.end]
        new = [m.model_copy(update={"end": start}) for m in old if m.start < start]
        new += [m.model_copy(update={"start": end}) for m in old if m.end > end]
        label = {"run": name, "start": start, "end": end, "mode": mode, "reason": reason}
        return Change((*new, *([ModeLabel.model_validate(label)] if mode else [])), tuple(old))

    def _pinned(self, moved: dict[int, dict[str, float]]) -> Change:
        """Keep each exclusion on its own point, even if windows move or are renumbered."""
        add, remove = [], []
        for row in self.run.rows:
            for entry in self.exclusions(row["point"]):
                if entry.point is not None or (entry.at is not None and row["point"] in moved):
                    remove.append(entry)
                    add.append(self._exclusion(moved.get(row["point"], row), entry.reason))
        return Change(tuple(add), tuple(remove))

    def _row(self, number: int) -> dict[str, Any]:
        return self.run.rows[number - 1]

    def _exclusion(self, row: dict[str, Any], reason: str) -> Exclusion:
        middle = round((row["start"] + row["end"]) / 2, 2)
        return Exclusion(run=self.run.source.name, at=middle, reason=reason)
