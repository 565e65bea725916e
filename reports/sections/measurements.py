"""The sections on what was measured: the ice sheets and the towed points."""

from functools import partial

import numpy as np
from matplotlib.figure import Figure

from ...analysis.campaign.pipeline import Reduction
from ...analysis.ice.datasheet import DataSheet
from ...analysis.ice.strength import hour_of
from ...records.campaign.folder import Campaign
from ..figures.resistance import points_figure
from ..figures.runs import StrengthHistory, ice_figure, strength_time_figure
from .section import Content, Place, ReportInput, Section, omitted


def sheets(source: ReportInput) -> Content:
    reduction = source.findings.reduction
    measured = [sheet for sheet in reduction.study.sheets if sheet.properties]
    if not measured:
        return omitted()
    histories = strength_histories(reduction.campaign, measured)
    return Content(
        {
            "sheets": measured,
            "ice_figure": partial(ice_figure, reduction.campaign.ice, measured),
            "strength_time_figure": partial(strength_time_figure, histories),
        }
    )


SHEETS = Section("sheets", "Ice sheets", sheets, Place.ICE)


def strength_histories(campaign: Campaign, measured: list[DataSheet]) -> list[StrengthHistory]:
    """The strength readings and their trend, for each sheet whose readings show a trend in time.

    The trend is ln σ = mean(ln σ) + rate (t − mean(t)), with σ in Pa, t in h and the rate in 1/h.
    This is icetank's own rule; it has no publication. Time counts from the start of tempering if
    that is known for every sheet, and otherwise from each sheet's first reading.
    """
    timed = [(n, s.strength) for n, s in enumerate(measured) if s.strength.rate is not None]
    starts = [
        hour_of(getattr(campaign.sheets.get(s.name), "tempered", None), campaign) for _, s in timed
    ]
    from_tempering, histories = all(starts), []
    for (number, strength), start in zip(timed, starts, strict=True):
        assert strength.times is not None and strength.rate is not None
        hours = strength.times - (start if start and from_tempering else strength.times.min())
        values = np.array([value for _, value in strength.readings])
        along = np.linspace(hours.min(), hours.max())
        trend = np.exp(np.log(values).mean() + strength.rate * (along - hours.mean()))
        histories.append(
            StrengthHistory(strength.name, number, from_tempering, hours, values, along, trend)
        )
    return histories


def points(source: ReportInput) -> Content:
    reduction = source.findings.reduction
    if reduction.points.empty:
        return omitted()
    rows = reduction.points.to_dict("records")
    return Content(
        {
            "points": rows,
            "any_left_out": not all(row["used"] for row in rows),
            "points_figure": partial(measured_figure, reduction),
        }
    )


def measured_figure(reduction: Reduction) -> Figure | None:
    """The towed points of the reduction's direction and variant; None with fewer than two."""
    rows = reduction.points
    thicknesses = {s.name: s.value("thickness") or np.nan for s in reduction.study.sheets}
    if len(reduction.configurations) > 1:
        rows = rows.loc[reduction.configuration.matches(rows)]
    plotted = rows.loc[rows["speed"].notna() & (rows["condition"] != "ridge")]
    return points_figure(plotted, thicknesses) if len(plotted) > 1 else None
