"""Whether a run's points agree with the rest of the campaign."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from ...records.base.errors import IcetankError
from ...records.base.notices import Notice
from ...records.campaign.folder import Campaign
from ..core.configuration import Configuration
from ..core.water import tank_water
from .regression import ResistanceFit, fit_resistance
from .sheet_errors import COVERAGE_FACTOR, USUAL_REPEATABILITY

COMPARED = ("level", "side_cut", "presawn", "tbi")
_FEWEST_POINTS = 6
_ICE = {"thickness": "target_thickness", "flexural_strength": "target_strength"}


@dataclass(frozen=True, eq=False)
class RunComparison:
    """One run's points, compared with a fit to the other runs.

    `points` are the run's, with these columns added: `expected` [N] from the fit, `allowed` [N],
    which is half the 95 % prediction interval, and `out`, which marks an outlier. `others` are the
    other runs' points, and `curve` is their fit. The curve and the column `shown` [N] are corrected
    to the run's mean ice, so that all can be drawn against speed. `note` says what was assumed, or
    why no comparison is possible.
    """

    points: pd.DataFrame
    others: pd.DataFrame
    curve: pd.DataFrame | None
    note: str


def compare_with_other_runs(run: str, points: pd.DataFrame, campaign: Campaign) -> RunComparison:
    """Mark the run's points that lie outside the other runs' 95 % prediction interval."""
    mine = points.loc[points["run"] == run].copy()
    mine = mine.assign(expected=np.nan, allowed=np.nan, out=False, shown=mine["resistance"])
    conditions = list(mine["condition"])
    condition = "level" if "level" in conditions else conditions[0]
    others = points.loc[
        (points["run"] != run) & points["used"] & (points["condition"] == condition)
    ]
    alike = Configuration(mine["direction"].iloc[0], mine["variant"].iloc[0]).matches(others)
    others = others.loc[alike].assign(shown=lambda rows: rows["resistance"])
    if condition not in COMPARED:
        return RunComparison(
            mine,
            others,
            None,
            Notice(
                "run-not-compared", "Points in this ice condition are not compared with other runs."
            ),
        )
    note = ""
    compared = mine.loc[mine["condition"] == condition].copy()
    for name, target in _ICE.items():
        planned = getattr(campaign.sheets.get(str(mine["sheet"].iloc[0])), target, None)
        if compared[name].isna().any() and planned:
            compared[name] = compared[name].fillna(planned)
            note = Notice(
                "ice-not-measured",
                "The ice is not measured yet, so the sheet's target values are used here.",
            )
    beam, density = (
        campaign.settings.model_beam,
        (water := tank_water(campaign.settings)) and water.density,
    )
    known = others.dropna(subset=list(_ICE))
    if not beam or not density or compared[[*_ICE, "speed"]].isna().any(axis=None):
        return RunComparison(
            mine,
            others,
            None,
            Notice(
                "run-not-compared",
                "The comparison needs the ice's thickness and strength, the beam and the water's "
                "density.",
            ),
        )
    try:
        if len(known) < _FEWEST_POINTS:
            raise IcetankError(
                f"The comparison needs {_FEWEST_POINTS} points of the same kind from other runs."
            )
        fit = fit_resistance(known.assign(condition="level"), beam=beam, water_density=density)
    except IcetankError as error:
        return RunComparison(mine, others, None, Notice("run-not-compared", str(error)))

    # A new sheet has an error of its own, which a few earlier sheets may not show.
    stated = campaign.settings.uncertainty.sheet_repeatability
    repeatability = USUAL_REPEATABILITY if stated is None else stated
    new_sheet = mine["sheet"].iloc[0] not in set(known["sheet"])
    least = COVERAGE_FACTOR * repeatability if new_sheet else 0.0

    def predict(table: pd.DataFrame, **instead: object) -> pd.DataFrame:
        inputs = {name: table[name].to_numpy() for name in ("speed", *_ICE)} | instead
        table = fit.predict(**inputs, beam=beam, water_density=density)  # pyright: ignore[reportArgumentType]
        return _with_allowance(fit, table, least)

    ice = {name: float(compared[name].mean()) for name in _ICE}

    def shown(table: pd.DataFrame) -> np.ndarray:
        ratio = predict(table, **ice)["resistance"] / predict(table)["resistance"]
        return table["resistance"].to_numpy() * ratio.to_numpy()

    expected, allowed = (predict(compared)[name].to_numpy() for name in ("resistance", "allowed"))
    out = np.abs(compared["resistance"].to_numpy() - expected) > allowed
    for name, values in (
        ("expected", expected),
        ("allowed", allowed),
        ("out", out),
        ("shown", shown(compared)),
    ):
        mine.loc[compared.index, name] = values
    speeds = np.concatenate([known["speed"], compared["speed"]])
    curve = predict(compared, speed=np.linspace(0.9 * speeds.min(), 1.05 * speeds.max(), 40), **ice)
    return RunComparison(mine, known.assign(shown=shown(known)), curve, note)


def _with_allowance(fit: ResistanceFit, table: pd.DataFrame, least: float) -> pd.DataFrame:
    """Add `allowed` [N], half the 95 % prediction interval for one new point.

        allowed = √(U² + (max(t s, least) R)²)

    R [N] is the fitted resistance and U [N] its 95 % uncertainty. s is the relative standard
    deviation of the residuals, and t is Student's t. This is icetank's own rule; it has no
    publication.
    """
    freedom = len(fit.points) - len(fit.coefficients)
    scatter = stdtrit(freedom, 0.975) * fit.scatter * np.sqrt(len(fit.points) / freedom)
    return table.assign(allowed=np.hypot(table["u95"], max(scatter, least) * table["resistance"]))
