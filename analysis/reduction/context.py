"""The campaign's information on one run, and the columns that all kinds of point share."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...records.base.notices import Notice, code_of, placed
from ...records.campaign.folder import Campaign, RunSource
from ...records.dataset import Dataset
from ...records.schema.kinds import STRUCTURE, kind_named
from ...records.schema.plan import PlannedTest
from ...records.tabular.stated_start import stated_start
from ..ice.strength import hour_of, sheet_strength
from .ice_along import LocalIce, Profile
from .loaded_zero import ZeroDecision
from .propelled import kind_of
from .quality import DISQUALIFYING, FLAGS
from .steady import Recipe, SteadyWindow, SteadyWindows
from .windows import Window, stretches_of


@dataclass(frozen=True, eq=False)
class RunContext:
    """All that a reducer needs for one run. `notes` collects the run's warnings as it works."""

    campaign: Campaign
    source: RunSource
    data: Dataset
    test: PlannedTest | None
    sheet: str
    profiles: dict[str, Profile]
    recipe: Recipe
    notes: list[Notice]

    @classmethod
    def of(
        cls,
        campaign: Campaign,
        source: RunSource,
        columns: Sequence[str],
        zero_decision: ZeroDecision | None = None,
    ) -> "RunContext":
        overrides = source.overrides
        data = source.read(columns)
        if overrides.position_offset is not None:
            old = data.channel("position")
            values = old.values + overrides.position_offset / data.unit_factor(old, "m")
            moved = replace(old, values=values, caveat="")
            data = replace(data, channels=tuple(moved if c is old else c for c in data.channels))
            if old.caveat:
                data.warnings[:] = [w for w in data.warnings if code_of(w) != "position-uncertain"]
        test = campaign.test(overrides.test) if overrides.test else data.run and data.run.test
        sheet = overrides.sheet or (test.sheet if test else "")
        notes: list[Notice] = []
        strength = sheet_strength(campaign, sheet)
        hour = hour_of(overrides.time or (data.run.started if data.run else None), campaign)
        if hour is None and strength.rate is not None and not overrides.flexural_strength:
            began = stated_start(
                data.comments, source.options.dates or overrides.file_options.dates
            )
            # A time from another day than the ice tests is not this run's start.
            if (stated := hour_of(began, campaign)) and strength.is_near(stated):
                hour = stated
                text = f"Its header states {began}, so the ice's strength is that of this time."
                notes.append(Notice("start-from-header", text))
        lane = overrides.lane or (test.lane if test else 1)
        is_named = overrides.lane or (test and test.names_its_lane)
        if not is_named and sheet in campaign.sheets and campaign.sheets[sheet].lanes > 1:
            text = (
                f'It names no lane of sheet "{sheet}", so lane 1 is assumed. Give its lane under '
                "[[correct]] in review.toml."
            )
            notes.append(Notice("lane-not-named", text))
        measured = campaign.ice.measured_lanes(sheet)
        if measured and not measured & {lane, None} and not overrides.thickness:
            text = (
                f'Lane {lane} of sheet "{sheet}" has no thickness readings, so those of the other '
                "lanes are used. Add its readings to ice/thickness.csv."
            )
            notes.append(Notice("lane-not-measured", text))
        profiles = {
            "thickness": Profile(campaign.ice.thickness_of(sheet, lane)),
            "flexural_strength": Profile(
                strength.at(hour, [] if overrides.flexural_strength else notes)
            ),
        }
        for key in profiles:
            if stated := getattr(overrides, key):
                profiles[key] = Profile([(None, stated)])
        kind = kind_named(overrides.kind) if overrides.kind else kind_of(data, test)
        if campaign.settings.structure:
            kind = STRUCTURE
        elif test and not overrides.kind and kind.name != test.kind:
            notes.append(
                Notice(
                    "kind-not-as-planned",
                    f"It was planned as a {test.kind} test, but the propellers gave thrust, so it "
                    f'counts as {kind.label}. If that is wrong, set kind = "{test.kind}" in '
                    "review.toml.",
                )
            )
        kind_is_stated = bool(overrides.kind or (test and test.kind == kind.name))
        condition = overrides.condition or ("open_water" if kind.open_water_only else None)
        recipe = Recipe(
            stretches_of(test, campaign.sheets.get(sheet), condition, overrides.ice_edge),
            length=campaign.settings.model_length,
            zero=overrides.zero,
            zero_end=overrides.zero_end,
            speed=overrides.speed,
            chosen=[
                Window(window.start, window.end, reason=window.reason)
                for window in campaign.review.window
                if window.run == source.name
            ],
            thickness=profiles["thickness"],
            rules=campaign.settings.reduction,
            kind=kind,
            inferred=not kind.towed and not kind_is_stated,
            chosen_zeros=tuple(
                key
                for correction in campaign.review.correct
                for key in ("zero", "zero_end")
                if correction.run == source.name and isinstance(getattr(correction, key), tuple)
            ),
            zero_decision=zero_decision,
        )
        return cls(campaign, source, data, test, sheet, profiles, recipe, notes)

    def describe(self, number: int, window: SteadyWindow, flags: Sequence[str]) -> dict[str, Any]:
        """The columns that say where a point comes from, its ice, and whether it is used."""
        reasons = [FLAGS[flag] for flag in flags if flag in DISQUALIFYING]
        reasons += [
            exclusion.reason
            for exclusion in self.campaign.review.exclude
            if exclusion.run == self.source.name
            and exclusion.leaves_out(number, window.start, window.end)
        ]
        if window.condition is None:
            reasons.append("its condition is not known")
            self._warn(
                "condition-unknown",
                "The condition is not known. Set it under [[adopt]], or in review.toml.",
            )
        if np.isnan(window.speed):
            reasons.append("its speed is not known")
            self._warn(
                "speed-unknown",
                "The speed is not known. Map a speed or position column, or state the speed.",
            )
        ice = {key: self._ice(key, number, window, reasons) for key in self.profiles}
        overrides, test = self.source.overrides, self.test
        return {
            "run": self.source.name,
            "point": number,
            "test": self.test.name if self.test else "",
            "sheet": self.sheet,
            "condition": window.condition or "",
            "speed": window.speed,
            **{key: local.value for key, local in ice.items()},
            **{f"{key}_u95": local.u95 for key, local in ice.items()},
            "start": window.start,
            "end": window.end,
            "position_start": window.position_start,
            "position_end": window.position_end,
            "lengths": window.lengths,
            "flags": " ".join([*flags, *(["chosen"] if window.reason else [])]),
            "used": not reasons,
            "left_out": "; ".join(reasons),
            "simulated": bool(self.data.run and self.data.run.simulated),
            "direction": overrides.direction or (test.direction if test else "ahead"),
            "variant": overrides.variant or (test.variant if test else ""),
        }

    def _warn(self, code: str, text: str) -> None:
        self.notes.append(Notice(code, text))

    def _ice(self, key: str, number: int, window: SteadyWindow, reasons: list[str]) -> LocalIce:
        if window.condition in (None, "open_water"):
            return LocalIce()
        profile, label, sheet = self.profiles[key], key.replace("_", " "), self.sheet
        ice = profile.over(window.position_start, window.position_end)
        if np.isnan(ice.value):
            if key == "thickness":
                needed = window.condition in ("level", "presawn", "tbi")
            else:
                needed = window.condition == "level" and self.recipe.kind.measures_resistance
            if needed:
                reasons.append(f"its {label} is not known")
                self._warn(
                    "ice-not-measured",
                    f'ice/ has no {label} for sheet "{sheet}". Enter the readings.',
                )
        elif profile.partly_located:
            self._warn(
                "ice-reading-without-position",
                f'Some {label} readings of sheet "{sheet}" have no position, so the mean of '
                "the whole sheet is used.",
            )
        elif ice.beyond:
            self._warn(
                "window-beyond-readings",
                f"Window {number} reaches {ice.beyond:.1f} m beyond the {label} readings; "
                "the nearest reading is used there.",
            )
        return ice

    def warnings(self, *reduced: SteadyWindows) -> list[Notice]:
        """The warnings of these channels, of which the first is the main load, and of the run."""
        steady, notes = reduced[0], list(self.notes)
        if not steady.baseline.opening and not steady.baseline.closing:
            text = "No zero is known. Give the stretch at rest as zero = [start, end]."
            notes.append(Notice("zero-unknown", text))
        if steady.motion is None and any(np.isfinite(w.speed) for w in steady.windows):
            text = "The speed is the stated one, not a measurement."
            notes.append(Notice("speed-not-measured", text))
        notes += [
            Notice(
                "exclusion-not-matched",
                f"review.toml has {exclusion.summary}, but none of its {len(steady.windows)} "
                "points is that one. Correct the entry, or remove it.",
            )
            for exclusion in self.campaign.review.exclude
            if exclusion.run == self.source.name
            and not any(
                exclusion.leaves_out(number, window.start, window.end)
                for number, window in enumerate(steady.windows, 1)
            )
        ]
        found = [warning for channel in reduced for warning in channel.warnings]
        return list(dict.fromkeys([*found, *(placed(self.source.path, note) for note in notes)]))
