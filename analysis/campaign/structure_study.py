"""The results of a campaign of structure tests: pressures, and loads at full size."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...records.base.notices import Notice
from ...records.campaign.folder import Campaign
from ...records.schema.structure import Structure
from ...records.tabular.delimited import write_table
from ..core.water import tank_water
from ..estimates.cases import Cases
from ..estimates.slopes import slope_friction
from ..structures.campaign_run import StructureRun
from ..structures.full_scale import FullScale, pressures
from ..structures.statistics import FORCES, PeakStatistics

_UNITS = {
    **dict.fromkeys([*FORCES, "load", "side", "vertical"], "N"),
    **{
        f"{fit}_{key}": "N"
        for fit in ("rayleigh", "weibull")
        for key in ("largest", "probable_largest")
    },
    **dict.fromkeys(("start", "end", "duration", "time"), "s"),
    **dict.fromkeys(("thickness", "position_start", "position_end"), "m"),
    "speed": "m/s",
    "peak_rate": "1/s",
}


@dataclass(frozen=True, eq=False)
class StructureStudy:
    """`rows` has one for each window as a `whole`, and one for each failure mode labelled in it.

    Each belongs to the stretch at the same place in `stretches`. Values are in SI at model scale,
    except in the columns `full_…`.
    """

    rows: list[dict[str, Any]]
    stretches: list[PeakStatistics]
    cases: dict[str, Cases]
    warnings: list[Notice]

    @classmethod
    def of(cls, campaign: Campaign, runs: Sequence[StructureRun]) -> "StructureStudy":
        cases = {s.name: Cases(campaign, s) for s in campaign.settings.structure}
        rows, warnings = [], []
        for run in runs:
            for row in run.rows:
                completed, found = _completed(row, run.structure, cases[run.structure.name])
                rows.append(completed)
                warnings += found
        stretches = [stretch for run in runs for stretch in run.stretches]
        return cls(rows, stretches, cases, list(dict.fromkeys(warnings)))

    def windows(self, structure: str) -> list[dict[str, Any]]:
        """Its usable windows, each as a whole."""
        return [r for r in self.rows if r["structure"] == structure and r["whole"] and r["used"]]

    def modes(self, window: dict[str, Any]) -> list[dict[str, Any]]:
        """The rows to take a window's fits from: its modes if they cover it, or else itself."""
        place = window["run"], window["point"]
        parts = [r for r in self.rows if (r["run"], r["point"]) == place and not r["whole"]]
        covered = sum(part["count"] for part in parts) >= 0.9 * window["count"]
        return parts if parts and covered else [window]

    def governing(self, structure: str) -> dict[str, Any] | None:
        """The row with the largest expected load at full size."""
        rows = [row for window in self.windows(structure) for row in self.modes(window)]
        known = [row for row in rows if row["full_expected_largest"] > 0]
        return max(known, key=lambda row: row["full_expected_largest"], default=None)

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """The table `loads` holds the rows, and `peaks` holds every peak."""
        peaks = [
            part.peaks.assign(run=row["run"], point=row["point"], mode=self._labels(row, part))
            for row, part in zip(self.rows, self.stretches, strict=True)
            if row["whole"]
        ]
        if not peaks:
            return {}
        order = ["run", "point", "mode", "time", "load", "side", "vertical"]
        return {"loads": pd.DataFrame(self.rows), "peaks": pd.concat(peaks).loc[:, order]}

    def save(self, folder: Path) -> Path:
        for name, table in self.tables.items():
            headers = [f"{c} [{load_unit(c)}]" if load_unit(c) else c for c in table.columns]
            write_table(folder / f"{name}.csv", headers, table.itertuples(index=False))
        return folder / "loads.csv"

    def _labels(self, window: dict[str, Any], whole: PeakStatistics) -> list[str]:
        modes = {
            index: row["mode"]
            for row, stretch in zip(self.rows, self.stretches, strict=True)
            if (row["run"], row["point"]) == (window["run"], window["point"])
            for index in stretch.peaks.index
        }
        return [modes[index] for index in whole.peaks.index]


def load_unit(name: str) -> str | None:
    base = name.removeprefix("full_").removesuffix("_u95")
    return "Pa" if base.endswith(("_pressure", "_strength")) else _UNITS.get(base)


def _completed(
    row: dict[str, Any], structure: Structure, cases: Cases
) -> tuple[dict[str, Any], list[Notice]]:
    """The row with its pressures and its loads at full size, and the warnings on the scaling."""
    warnings = []
    settings, strength = (
        cases.campaign.settings,
        cases.model_ice(row["sheet"]).get("compressive_strength"),
    )
    row = row | {"compressive_strength": strength or np.nan}
    row |= pressures(
        row,
        width=structure.model_width,
        thickness=row["thickness"],
        compressive_strength=None if structure.sloping else strength,
    )
    plane = structure.slope if structure.shape == "slope" else None
    row["friction"] = (
        slope_friction(slope=plane, ratio=row["load_over_vertical"]) if plane else np.nan
    )
    assert cases.scaling is not None
    full = FullScale(structure.scale, cases.scaling.density_ratio)
    if structure.scaling == "crushing":
        ratio = (settings.target.compressive_strength or np.nan) / (strength or np.nan)
        full = FullScale(structure.scale, strength_ratio=ratio)
        if np.isnan(ratio):
            warnings.append(
                Notice(
                    "no-full-size-load",
                    f"{structure.name} has no load at full size: scaling by crushing needs "
                    "target.compressive_strength, and readings in ice/compression.csv.",
                )
            )
    elif tank_water(settings) is None:
        text = "water.tank_density is not given, so it is taken to be the sea's."
        warnings.append(Notice("tank-density-assumed", text))
    return row | {f"full_{name}": value for name, value in full.of(row).items()}, warnings
