"""Separating breaking from submersion, with pre-sawn or true-broken-ice (TBI) partner runs.

A partner run measures every component except breaking. At each speed:

    R′ = β h + Rw              (eq. 10)
    Rb = R − R′ = α σ h²       (eq. 7 and 8)

R [N] is the resistance in level ice, R′ [N] that of the partner run, Rw [N] that in open water, and
Rb [N] the breaking component. h [m] is the thickness and σ [Pa] the flexural strength. α is
dimensionless, and β is in N/m. Both are then fitted as straight lines against speed.

The equation numbers are those of the IHI ice tank's paper on the TBI test, which writes β′ for β.
The rules for pairing the runs, and the intervals, are icetank's own.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...records.base.errors import IcetankError
from ...records.base.notices import Notice
from ...records.dataset import Floats
from ..core.configuration import main_rows
from ..core.points_table import column, complete, of_condition, require, sheets_of
from ..core.uncertainty import (
    expanded_uncertainty,
    group_numbers,
    ols_covariances,
    solve,
    u95_of_mean,
)
from .open_water import WaterCurve

SAME_SPEED = 0.05
SAME_THICKNESS = 0.15


@dataclass(frozen=True)
class Trend:
    """A straight line against speed: value = intercept + slope × V, with V in m/s.

    `significant` says whether the slope's 95 % interval excludes zero. It is None if there is no
    interval.
    """

    intercept: float
    intercept_u95: float
    slope: float
    slope_u95: float
    significant: bool | None


@dataclass(frozen=True, eq=False)
class Separation:
    """The components of the resistance, by speed and by point.

    `speeds` has `speed`, `alpha`, `beta` [N/m], their `_u95`, `open_water` [N], and the numbers of
    `pairs` and `partners`. `pairs` has each level-ice point with its `partner`, and its `breaking`,
    `submersion` and `open_water` components [N]. A value that the points cannot give is NaN or
    None, and `warnings` say why.
    """

    speeds: pd.DataFrame
    pairs: pd.DataFrame
    alpha: Trend | None
    beta: Trend | None
    warnings: list[Notice]

    def breaking_share(self) -> float | None:
        """Return the mean of breaking/(breaking + submersion), or None if it is unphysical."""
        breaking, submersion = column(self.pairs, "breaking"), column(self.pairs, "submersion")
        share = float(np.mean(breaking / (breaking + submersion))) if len(breaking) else np.nan
        return share if 0 < share <= 1 and (breaking > 0).all() else None

    def share_scatter(self) -> float:
        """Return the standard deviation of the pairs' breaking shares."""
        breaking, submersion = column(self.pairs, "breaking"), column(self.pairs, "submersion")
        return float(np.std(breaking / (breaking + submersion)))


def separate_resistance(points: pd.DataFrame) -> Separation:
    """Separate level-ice resistance into breaking, submersion and open water.

        R′ = β h + Rw,    R − R′ = α σ h²

    The table has `condition`, `speed` [m/s], `thickness` [m], `flexural_strength` [Pa] and
    `resistance` [N]. The module's docstring explains the symbols and gives the source.
    """
    warnings: list[Notice] = []
    table = main_rows(complete(points), warnings)
    level, partners = of_condition(table, "level"), of_condition(table, "presawn", "tbi")
    if level.empty or partners.empty:
        raise IcetankError(
            f"Separation needs points in level ice ({len(level)} here) and partners in pre-sawn or "
            f"TBI ice ({len(partners)} here), named in the column condition. Run the missing ones."
        )
    require(level, "speed", "thickness", "flexural_strength")
    require(partners, "speed", "thickness")
    curve = WaterCurve.of(table)
    warnings += (
        curve.extrapolation_warnings(partners)
        if curve
        else [
            Notice(
                "no-open-water",
                "There is no open-water point, so that component is taken as the intercept of R′ "
                "against thickness, which is much more uncertain. Run open water at each speed.",
            )
        ]
    )
    ice = pd.concat([level, partners]).sort_values("speed")
    rows, paired, ratios = [], [], []
    for group in _speed_groups(ice):
        level, partners = of_condition(group, "level"), of_condition(group, "presawn", "tbi")
        speed = float(column(group, "speed").mean())
        if partners.empty:
            warnings.append(
                Notice(
                    "no-partner-run",
                    f"At {speed:.3g} m/s there is no pre-sawn or TBI run, so nothing is "
                    "separated there.",
                )
            )
            continue
        curve_here = curve or _intercept(partners, speed, warnings)
        if curve_here:
            water = curve_here(column(partners, "speed"))
            beta = (column(partners, "resistance") - water) / column(partners, "thickness")
        else:
            beta = np.full(len(partners), np.nan)
        pairs = _pairs(level, partners, curve_here, warnings)
        alpha = column(pairs, "alpha")
        alpha = _positive(
            alpha, pairs, "breaking", "Check that its partner is the right run", warnings
        )
        beta = _positive(
            beta, partners, "submersion", "Check its zero and the open water", warnings
        )
        if len(pairs) == 1:
            warnings.append(
                Notice(
                    "single-pair",
                    f"At {speed:.3g} m/s there is one pair, so α has no interval. Run another "
                    "sheet.",
                )
            )
        rows.append(
            {
                "speed": speed,
                "alpha": alpha.mean() if len(alpha) else np.nan,
                "alpha_u95": u95_of_mean(alpha),
                "beta": beta.mean(),
                "beta_u95": u95_of_mean(beta) if curve else np.nan,
                "open_water": float(curve_here(np.array([speed]))[0]) if curve_here else np.nan,
                "pairs": len(pairs),
                "partners": len(partners),
            }
        )
        paired.append(pairs.assign(ratio=alpha))
        ratios.append(partners.assign(ratio=beta))
    pairs = pd.concat(paired)
    trends = (
        _trend(pairs, "α", warnings),
        _trend(pd.concat(ratios), "β", warnings, with_interval=bool(curve)),
    )
    return Separation(pd.DataFrame(rows), pairs.drop(columns="ratio"), *trends, warnings)


def _speed_groups(points: pd.DataFrame) -> list[pd.DataFrame]:
    """Split at the widest gaps in speed, until no gap is over 5 % and no group over 10 %."""
    speeds = np.log(column(points, "speed"))
    gaps, groups, waiting = np.diff(speeds), [], [(0, len(points))]
    while waiting:
        first, end = waiting.pop()
        cut = first + 1 + int(np.argmax(gaps[first : end - 1])) if end - first > 1 else None
        if cut and (gaps[cut - 1] > SAME_SPEED or speeds[end - 1] - speeds[first] > 2 * SAME_SPEED):
            waiting += [(cut, end), (first, cut)]
        else:
            groups.append(points.iloc[first:end])
    return groups


def _intercept(partners: pd.DataFrame, speed: float, warnings: list[Notice]) -> WaterCurve | None:
    """Estimate the open-water resistance as the intercept of the partners' R′ against h."""
    h = column(partners, "thickness")
    if h.max() < (1 + SAME_THICKNESS) * h.min():
        warnings.append(
            Notice(
                "submersion-unknown",
                f"At {speed:.3g} m/s the partners have one thickness, so β is not known.",
            )
        )
        return None
    water = np.polyfit(h, column(partners, "resistance"), 1)[1]
    if water < 0:
        warnings.append(
            Notice(
                "submersion-unknown",
                f"At {speed:.3g} m/s the intercept of R′ against thickness is negative, so β is "
                "not known.",
            )
        )
        return None
    return WaterCurve(np.array([speed]), np.array([water / speed**2]), np.zeros(1))


def _nearest_partners(level: pd.DataFrame, partners: pd.DataFrame) -> np.ndarray:
    """Return the row of each point's partner. Of partners that are equally good, it is the first.

    Only the next thinner and the next thicker partner can be best, in the point's sheet or in any.
    """
    both, count = pd.concat([level, partners]), len(level)
    h, sheet = column(both, "thickness"), group_numbers(both["sheet"].to_numpy(dtype=str))
    rank, candidates = group_numbers(h), []
    for order in (rank, sheet * len(both) + rank):
        known, rows = np.unique(order[count:], return_index=True)
        above = np.searchsorted(known, order[:count])
        candidates += [rows[np.clip(place, 0, len(rows) - 1)] for place in (above - 1, above)]
    rows = np.sort(candidates, axis=0)
    apart = np.abs(np.log(h[:count] / h[count + rows]))
    cost = apart + (sheet[:count] != sheet[count + rows]) + 10 * (apart > SAME_THICKNESS)
    return rows[np.argmin(cost, axis=0), np.arange(count)]


def _pairs(
    level: pd.DataFrame, partners: pd.DataFrame, curve: WaterCurve | None, warnings: list[Notice]
) -> pd.DataFrame:
    """Pair each point with the partner nearest in thickness, from its own sheet if possible."""
    h, v, resistance = (column(level, name) for name in ("thickness", "speed", "resistance"))
    nearest = _nearest_partners(level, partners)
    near = np.abs(np.log(h / column(partners, "thickness")[nearest])) <= SAME_THICKNESS
    warnings += [
        Notice(
            "no-partner-run",
            f"{label} has no partner within {SAME_THICKNESS:.0%} of its thickness, so it is "
            "not separated.",
        )
        for label in level["label"][~near]
    ]
    partner = partners.iloc[nearest]
    water, partner_water = (
        curve(x) if curve else np.zeros(len(x)) for x in (v, column(partner, "speed"))
    )
    # The partner's submersion component is scaled in proportion to this point's thickness.
    submersion = (column(partner, "resistance") - partner_water) * h / column(partner, "thickness")
    breaking = resistance - water - submersion
    return level.assign(
        partner=partner["label"].to_numpy(),
        breaking=breaking,
        submersion=submersion,
        open_water=water if curve else np.nan,
        alpha=breaking / (column(level, "flexural_strength") * h**2),
    ).loc[near]


def _positive(
    ratios: Floats, rows: pd.DataFrame, part: str, remedy: str, warnings: list[Notice]
) -> Floats:
    """Return the ratios, or all NaN if one of them is not positive.

    To drop only that one would bias the mean of the others upward.
    """
    for label in rows["label"][ratios <= 0]:
        warnings.append(
            Notice(
                "component-not-positive",
                f"The {part} part of {label} is negative or zero, which is unphysical, so that "
                f"speed gets no coefficient for it. {remedy}, or leave it out with a reason.",
            )
        )
    return np.full(len(ratios), np.nan) if (ratios <= 0).any() else ratios


def _trend(
    rows: pd.DataFrame, name: str, warnings: list[Notice], *, with_interval: bool = True
) -> Trend | None:
    rows = rows.loc[rows["ratio"].notna()]
    v, ratio = column(rows, "speed"), column(rows, "ratio")
    design = np.column_stack([np.ones(len(v)), v])
    if (
        len(v) < 2
        or v.max() < (1 + 2 * SAME_SPEED) * v.min()
        or (line := solve(design, ratio)) is None
    ):
        warnings.append(
            Notice(
                "trend-unknown",
                f"{name} is known at fewer than two speeds, so its trend with speed cannot be "
                "fitted. Run another speed.",
            )
        )
        return None
    u95 = expanded_uncertainty(
        ols_covariances(design, ratio, line, sheets_of(rows)) if with_interval else (), np.eye(2)
    )
    significant = (
        bool(abs(line[1]) > max(u95[1], 1e-9 * abs(line[0]))) if np.isfinite(u95[1]) else None
    )
    return Trend(float(line[0]), float(u95[0]), float(line[1]), float(u95[1]), significant)
