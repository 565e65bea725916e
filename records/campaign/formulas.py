"""A campaign's formulas: checking them before a run, and bringing recorded runs up to date."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..base.errors import IcetankError
from ..base.formula_syntax import FormulaError, parse_formula
from ..base.quantities import SI_UNITS, name_key, quantity_of
from ..base.validation import SettingsError, validate
from ..dataset import Channel, Clock
from ..reading.derived import channel_named, derive
from ..schema.review import NewFormula
from ..schema.rig import DerivedChannel, Rig, in_order_of_use
from ..schema.run_info import RunInfo
from .folder import Campaign
from .run_numbers import number_of

_NAME_RULE = "give it a name of letters, digits, spaces, hyphens and underscores."


@dataclass(frozen=True)
class Verdict:
    """The `unit` of a derived channel that is being edited, or the `error` in its `key`.

    With neither, the unit of the channel that is named in `unknown` is not known yet.
    """

    unit: str = ""
    error: IcetankError | None = None
    key: str = "formula"
    unknown: str = ""


def check_drafts(
    rig: Rig, drafts: Sequence[Mapping[str, Any]], units: Mapping[str, str]
) -> list[Verdict]:
    """Check each `[[derived]]` table as the recorder will. `units` are as in `stated_units`."""
    verdicts: dict[int, Verdict] = {}
    entries: dict[int, DerivedChannel] = {}
    for number, draft in enumerate(drafts):
        try:
            parse_formula(str(draft.get("formula", "")))
            entries[number] = validate(DerivedChannel, dict(draft), "")
        except SettingsError as error:
            problem = error.problems[0]
            key = str(problem.key[0]) if problem.key else "name"
            text = _NAME_RULE if problem.key == ("name",) else problem.message
            verdicts[number] = Verdict(error=IcetankError(text), key=key)
        except IcetankError as error:
            verdicts[number] = Verdict(error=error)
    for number, entry in entries.items():
        try:
            rig.check_names(entry, [other for n, other in entries.items() if n != number])
        except IcetankError as error:
            key = "formula" if isinstance(error, FormulaError) else "name"
            verdicts[number] = Verdict(error=error, key=key)
    good = {number: entry for number, entry in entries.items() if number not in verdicts}
    try:
        found = units_of_formulas(rig, list(good.values()), units)
    except IcetankError as error:  # a cycle
        return [verdicts.get(number, Verdict(error=error)) for number in range(len(drafts))]
    lacking = [channel.name for channel in rig.channels if channel.name not in units]
    lacking += [e.name for e in entries.values() if not isinstance(found.get(e.name), str)]
    for number, entry in good.items():
        if isinstance(result := found[entry.name], IcetankError):
            verdicts[number] = Verdict(error=result)
        else:
            unknown = next((name for name in lacking if name_key(name) in entry.inputs), "an input")
            verdicts[number] = Verdict(result) if result else Verdict(unknown=unknown)
    return [verdicts[number] for number in range(len(drafts))]


def with_shaft_rates(entries: Sequence[DerivedChannel]) -> list[DerivedChannel]:
    """The formulas in their order, after one for each shaft rate that an angle could give."""
    wanted = (name for e in entries for name in e.inputs if quantity_of(name) == "shaft_rate")
    rates = [
        DerivedChannel(name=name, formula=f'rate("{name.replace("_rate", "_angle", 1)}")')
        for name in dict.fromkeys(wanted)
        if not any(name in entry.names for entry in entries)
    ]
    return in_order_of_use([*rates, *entries])


def units_of_formulas(
    rig: Rig, entries: Sequence[DerivedChannel], units: Mapping[str, str]
) -> dict[str, str | IcetankError | None]:
    """Each derived channel's unit, or its error. `units` are those of the measured channels.

    It is None if the unit of one of the formula's inputs is not known.
    """
    channels: list[Channel] = []
    for setting in rig.channels:
        if setting.name in units:
            role = setting.effective_role
            # Load cells that share a role are added, so any one of them has the unit of the sum.
            role = None if any(role in (c.role, name_key(c.name)) for c in channels) else role
            unit, clock = units[setting.name], Clock(step=1.0)
            channels.append(Channel(setting.name, unit, np.empty(0), clock, role=role))
    found: dict[str, str | IcetankError | None] = {}
    for entry in with_shaft_rates(entries):
        found[entry.name] = None
        try:
            is_needed = entry in entries or not channel_named(entry.name, channels)
            if is_needed and all(channel_named(name, channels) for name in entry.inputs):
                channels.append(derive(entry, channels))
                found[entry.name] = channels[-1].unit
        except IcetankError as error:
            found[entry.name] = error
    return {entry.name: found[entry.name] for entry in entries}


def stated_units(campaign: Campaign, rig: Rig) -> dict[str, str]:
    """Each channel's unit, if its sensor, its settings or its role give one of the right kind."""
    units = {}
    for channel in rig.channels:
        sensor = campaign.sensors.get(channel.sensor or "")
        of_role = SI_UNITS.get(quantity_of(channel.effective_role or "") or "")
        if unit := sensor.unit if sensor else channel.options.get("unit") or of_role:
            units[channel.name] = str(unit)
    return units


def outdated_formulas(
    campaign: Campaign, runs: Mapping[str, RunInfo]
) -> dict[DerivedChannel, list[str]]:
    """For each formula in rig.toml, the runs that have its inputs but lack it or have another."""
    outdated: dict[DerivedChannel, list[str]] = {}
    ordered = in_order_of_use(campaign.rig.derived)
    for name, info in runs.items() if ordered else ():
        stored = info.setup.get("rig", {})
        present = campaign.review.formulas_for(name, stored)
        known = _measured_names(stored)
        for entry in ordered:
            if known.issuperset(entry.inputs):
                known |= entry.names
                if entry not in present:
                    outdated.setdefault(entry, []).append(name)
    return outdated


def _measured_names(stored: dict[str, Any]) -> set[str]:
    with suppress(ValueError, IcetankError):
        return set(map(name_key, Rig.model_validate(stored | {"derived": []}).measured_names))
    return set()


def formula_decisions(
    outdated: Mapping[DerivedChannel, list[str]], reason: str
) -> list[NewFormula]:
    """The entries for review.toml that give these runs their formulas, and affect no later run."""
    return [
        NewFormula.model_validate(entry.model_dump() | {"run": pattern, "reason": reason})
        for entry, runs in outdated.items()
        for pattern in _patterns(runs)
    ]


def _patterns(runs: Iterable[str]) -> list[str]:
    """Names and patterns such as "001[247]_*" that match just these runs."""
    tens: dict[str, list[str]] = {}
    for name in sorted(runs):
        numbered = number_of(name) is not None and name[4:5] == "_"
        tens.setdefault(name[:3] if numbered else f"={name}", []).append(name)
    return [
        f"{start}[{''.join(name[3] for name in names)}]_*" if names[1:] else names[0]
        for start, names in tens.items()
    ]
