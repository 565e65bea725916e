"""What one run has changed in the ship's prediction, in sentences."""

import numpy as np

from ...analysis.campaign.ship_curve import ShipCurve
from ...analysis.core.points_table import column
from ...records.schema.campaign_settings import CampaignSettings
from ..common.numbers import Units, with_uncertainty
from .power import requirement


def verdict_change(
    now: ShipCurve, other: ShipCurve | None, units: Units, *, latest: bool = True
) -> str:
    """The verdict, and whether the run decided it. `other` is the curve without that run."""
    if now.table is None:
        return "No h-V curve yet."
    if now.prediction is None:
        return "No h-V curve yet. This is the ship's resistance."
    if (verdict := now.verdict) is None:
        return "No verdict: the target speed and ice are not set."
    if not np.isfinite(verdict.available):
        return "No verdict: the engines' power is not set."
    start, answer = requirement(verdict, units), verdict.answer
    if other is None or not latest:
        return f"{start}: {answer}."
    earlier = other.verdict.answer if other.verdict else None
    if answer == earlier:
        return f"{start}: still {answer}."
    if answer == "undecided":
        return f"{start}: {'undecided again' if earlier else 'undecided'}."
    if earlier in (None, "undecided"):
        return f"{start}: {answer}. This run decided it."
    return f"{start}: now {answer}. It was {earlier}."


def need_at_target(curve: ShipCurve, settings: CampaignSettings) -> str:
    """The power or the resistance at the target, with its 95 % interval. It may be empty."""
    units, target = Units.of(settings), settings.target
    if curve.prediction and curve.verdict:
        name = f"power{curve.prediction.bound}"
        power, u95 = (curve.verdict.need[key] / units.power for key in (name, f"{name}_u95"))
        if not np.isfinite(power):
            return "no power at the target"
        excluded = " without propeller-ice interaction" if curve.prediction.bound else ""
        answer = f" ({curve.verdict.answer})" if settings.machinery.power else ""
        return f"needs {with_uncertainty(power, u95)} {units.power_name}{excluded}{answer}"
    if curve.ship and target.speed and target.thickness:
        row = curve.ship.at(speed=target.speed, thickness=target.thickness).iloc[0]
        force = with_uncertainty(row["resistance"] / 1e3, row["u95"] / 1e3)
        beyond = ", extrapolated" if row["outside"] else ""
        return f"{force} kN at {units.speed_text(target.speed)}{beyond}"
    return "too few data for a curve" if curve.table is None else ""


def explanation(curve: ShipCurve, settings: CampaignSettings) -> str:
    """The reason for the verdict, or what is missing for a curve or a verdict."""
    if curve.table is None:
        return curve.problem
    if curve.prediction is None:
        if curve.has_propulsion_data:
            return curve.problem
        return "An h-V curve and a verdict need a test with working propellers."
    if curve.verdict and settings.machinery.power:
        reason = curve.verdict.reason
    else:
        reason = "For a verdict, give the target and the engines' power on the Set up page."
    if np.isnan(column(curve.table, "value")).all():
        reason += " At this power, the thickness lies too far from the tested ice to be drawn."
    elif np.isnan(column(curve.table, "high")).any():
        reason += " Where the band leaves the plot, the tests give no upper limit."
    return reason
