"""One of a campaign's runs with a structure, reduced to a row for each speed and failure mode."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...records.base.errors import IcetankError
from ...records.base.notices import placed
from ...records.schema.structure import Structure
from ..reduction.context import RunContext
from ..reduction.envelope import Envelope
from .record import PeakRecord, read_peaks
from .statistics import PeakStatistics, by_mode, unused_label_warnings

# The channels that may hold the load in the direction of motion, in order of preference.
_LOAD_CHANNELS = ("force_x", "tow_force", "resistance")


@dataclass(frozen=True, eq=False)
class StructureRun:
    """A reduced run with a structure.

    Each of `rows` is the summary of the stretch at the same index in `stretches`. `first` is the
    time [s] and the load [N] of the first break.
    """

    structure: Structure
    rows: list[dict[str, Any]]
    stretches: list[PeakStatistics]
    first: tuple[float, float]
    sign: int
    natural_frequency: float | None
    load: Envelope
    side: Envelope | None
    # The windows in the same form as for any other run, with the mean of the load's channel.
    windows: list[dict[str, Any]]


def reduce_structure(context: RunContext) -> tuple[StructureRun, PeakRecord]:
    """Reduce the run. Warnings about its windows are added to the context's notes."""
    campaign, data, overrides = context.campaign, context.data, context.source.overrides
    named = overrides.structure or (context.test.structure if context.test else "")
    structure = campaign.settings.structure_named(named)
    channel = next((name for name in _LOAD_CHANNELS if data.find(name)), None)
    channel = channel or data.refuse_missing("force_x")
    if unused := set(overrides.tare) - {channel, "force_y", "force_z"}:
        raise IcetankError(
            f"{data.path}: there is a tare for {min(unused)}, which is not used. Remove the tare."
        )
    record = read_peaks(
        data,
        channel,
        replace(context.recipe, length=structure.model_width),
        side="force_y" if data.find("force_y") else None,
        vertical="force_z" if data.find("force_z") else None,
        natural_frequency=structure.natural_frequency,
        threshold=overrides.peak_threshold,
        tares=overrides.tare,
    )
    exposure = campaign.settings.target.exposure
    # The exposure is given at full scale, and by Froude's law times scale with √λ.
    exposure = exposure and exposure / structure.scale**0.5
    labels = [
        (m.mode, (m.start, m.end)) for m in campaign.review.mode if m.run == context.source.name
    ]
    rows, stretches, windows = [], [], []
    for number, window in enumerate(record.steady.windows, 1):
        place = context.describe(number, window, window.flags)
        del place["lengths"]
        windows.append(place | {channel: window.mean.value, f"{channel}_u95": window.u95})
        parts = by_mode(record, [(window.start, window.end)], labels)
        for part in parts:
            first = number == 1 and part is parts[0] and not record.first_overloaded
            row = place | {"structure": structure.name, "whole": part is parts[0]}
            row |= {"first_peak": record.first_peak if first else np.nan} | part.summary(exposure)
            flags = place["flags"].split()
            if part.resonant:
                flags.append("resonance")
            row["flags"] = " ".join(flags)
            rows.append(row)
            # If the modes are fitted separately, a poor fit to their mixture needs no warning.
            if len(parts) == 1 or part is not parts[0]:
                title = ", ".join(filter(None, [f"Window {number}", part.mode]))
                context.notes.extend(
                    placed(title, w)
                    for w in (*part.warnings, *part.extrapolation_warnings(exposure))
                )
        stretches += parts
    context.notes.extend(unused_label_warnings(record, labels))
    run = StructureRun(
        structure,
        rows,
        stretches,
        (record.first_time, record.first_peak),
        record.sign,
        record.ringing and record.ringing.frequency,
        Envelope.of(record.load, 1500),
        record.side and Envelope.of(record.side, 1500),
        windows,
    )
    return run, record
