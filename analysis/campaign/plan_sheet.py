"""A further sheet: how its steps fit on the ice, and adding it to the campaign's files."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...records.base.errors import IcetankError
from ...records.campaign.folder import Campaign
from ...records.reading.table_edit import Cell, EditableTable
from ...records.schema.ice import ICE_UNITS
from ...records.schema.kinds import kind_named
from ...records.schema.plan import PLAN_UNITS, Step
from ..core.configuration import Configuration
from ..resistance.expected import FutureStep
from .plan_lengths import needed_track


@dataclass(frozen=True)
class NewSheet:
    """A sheet to grow, and one run in it: the model's thickness [m], strength [Pa] and speeds.

    There is one of `speeds` [m/s] for each step. With `presawn`, the last step is in pre-sawn ice.
    """

    thickness: float
    flexural_strength: float
    speeds: tuple[float, ...]
    kind: str
    presawn: bool = False

    @property
    def conditions(self) -> list[str]:
        return ["level"] * (len(self.speeds) - 1) + ["presawn" if self.presawn else "level"]

    def future_steps(self, name: str) -> list[FutureStep]:
        propelled = kind_named(self.kind).uses_shafts
        return [
            FutureStep(name, condition, speed, self.thickness, self.flexural_strength, propelled)
            for condition, speed in zip(self.conditions, self.speeds, strict=True)
        ]


def unused_name(prefix: str, taken: set[str]) -> str:
    """Return a name such as S7, with the number after the highest one that is taken."""
    endings = (name.removeprefix(prefix) for name in taken if name.startswith(prefix))
    highest = max((int(ending) for ending in endings if ending.isdecimal()), default=0)
    return f"{prefix}{highest + 1}"


def usable_ice(campaign: Campaign) -> tuple[float, float] | None:
    """Where a new sheet starts and ends [m]: like the longest so far. None if there is none."""
    stretches = [(sheet.start, sheet.end) for sheet in campaign.sheets.values()]
    return max(stretches, key=lambda ends: ends[1] - ends[0], default=None)


def _tracks(campaign: Campaign, sheet: NewSheet) -> np.ndarray:
    """The track [m] that each step needs, or NaN if the model's length is not known."""
    rate = 1.0 if kind_named(sheet.kind).uses_shafts else None  # its value does not matter here
    speeds, conditions = sheet.speeds, sheet.conditions
    return np.array(
        [
            needed_track(
                Step(sheet="new", test="new", condition=condition, speed=speed, shaft_rate=rate),
                speed_before=speeds[max(number - 1, 0)],
                entering=not number or condition != conditions[number - 1],
                last=number == len(speeds) - 1,
                campaign=campaign,
            )
            for number, (condition, speed) in enumerate(zip(conditions, speeds, strict=True))
        ]
    )


def fits(campaign: Campaign, sheet: NewSheet) -> bool:
    """Whether the steps fit on the ice. If its length is not known, they are taken to fit."""
    ends = usable_ice(campaign)
    return ends is None or not _tracks(campaign, sheet).sum() > ends[1] - ends[0]


def add_sheet(
    campaign: Campaign,
    sheet: NewSheet,
    *,
    name: str,
    configuration: Configuration,
    rates: Sequence[float] = (),
) -> str:
    """Add the sheet to `ice/sheets.csv` and its run to `plan.csv`. Return a sentence on that.

    `rates` [1/s] are the steps' shaft rates, with NaN for one that is not known.
    """
    if campaign.settings.ship.scale == 1:
        raise IcetankError(
            "No sheet was added, since the results are at ship scale and a plan is at model scale."
        )
    sheets, plan = (
        EditableTable(campaign.folder / file, units, campaign.table_options)
        for file, units in (("ice/sheets.csv", ICE_UNITS), ("plan.csv", PLAN_UNITS))
    )
    tracks, ends = _tracks(campaign, sheet), usable_ice(campaign)
    if np.isnan(tracks).any():
        raise IcetankError("Give the ship's length and scale, to lay the steps out on the sheet.")
    start, end = ends or (0.0, float(np.ceil(tracks.sum())))
    # The spare ice is shared equally, and makes each window longer.
    edges = start + np.cumsum([0, *(tracks + (end - start - tracks.sum()) / len(tracks))])
    if name in {row.get("sheet") for row in sheets.rows}:
        raise IcetankError(f'A sheet "{name}" was added in the meantime. Ask for the advice again.')
    test = unused_name("T", {str(row.get("test", "")) for row in plan.rows})
    common: dict[str, Cell] = {"sheet": name, "test": test, "variant": configuration.variant}
    if configuration.direction != "ahead":
        common["direction"] = configuration.direction
    if propelled := kind_named(sheet.kind).uses_shafts:
        common["kind"] = sheet.kind
    for number, (condition, speed) in enumerate(zip(sheet.conditions, sheet.speeds, strict=True)):
        first, last = (round(float(x), 2) for x in edges[number : number + 2])
        row = common | {"condition": condition, "speed": speed, "start": first, "end": last}
        if rates and np.isfinite(rates[number]):
            row["shaft_rate"] = rates[number]
        plan.rows.append(row)
    targets = {"target_thickness": sheet.thickness, "target_strength": sheet.flexural_strength}
    sheets.rows.append({"sheet": name, "start": start, "end": end, **targets})
    sheets.save()
    try:
        plan.save()
    except IcetankError:
        sheets.rows.pop()
        sheets.save()
        raise
    sentences = [f"Sheet {name} and its test {test} were added to the plan."]
    if ends is None:
        sentences.append(f"It lies from 0 to {end:g} m. Correct that to the place of your ice.")
    if propelled and not (rates and np.isfinite(rates).all()):
        sentences.append("Fill in the shaft rates that are missing, before you run it.")
    return " ".join(sentences)
