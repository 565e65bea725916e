"""One of a campaign's runs with a structure, reduced to a row for each speed and failure mode."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...records.base.errors import IcetankError
from ...records.schema.structure import Structure
from ..reduction.context import RunContext
from ..reduction.envelope import Envelope
from .record import PeakRecord, read_peaks
from .statistics import PeakStatistics, by_mode, stray_labels

_ALONG = ("force_x", "tow_force", "resistance")


@dataclass(frozen=True, eq=False)
class StructureRun:
    """Each of `rows` is the summary of the stretch at the same place in `stretches`."""

    structure: Structure
    rows: list[dict[str, Any]]
    stretches: list[PeakStatistics]
    first: tuple[float, float]
    sign: int
    natural_frequency: float | None
    load: Envelope
    side: Envelope | None
    # The windows as any other run has them, with the mean of the load's channel.
    windows: list[dict[str, Any]]


def reduce_structure(context: RunContext) -> tuple[StructureRun, PeakRecord]:
    """What is doubtful goes into the context's notes."""
    campaign, data, overrides = context.campaign, context.data, context.source.overrides
    named = overrides.structure or (context.test.structure if context.test else "")
    structure = campaign.settings.structure_named(named)
    channel = next((name for name in _ALONG if data.find(name)), None)
    channel = channel or data.refuse_missing("force_x")
    if odd := set(overrides.tare) - {channel, "force_y", "force_z"}:
        raise IcetankError(f"{data.path}: there is a tare for {min(odd)}, which is not read.")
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
            row["flags"] = " ".join([*place["flags"].split(), *["resonance"] * part.resonant])
            rows.append(row)
            # With its modes apart, the mixture in the whole window is no longer a fault.
            if len(parts) == 1 or part is not parts[0]:
                title = ", ".join(filter(None, [f"Window {number}", part.mode]))
                context.notes.extend(
                    f"{title}: {w}" for w in (*part.warnings, *part.beyond(exposure))
                )
        stretches += parts
    context.notes.extend(stray_labels(record, labels))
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
