"""The flexural strength of sea ice, from the temperature and salinity of a core's sections."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from ...records.base.errors import IcetankError, suggest
from ...records.base.file_options import FileOptions
from ...records.base.notices import Notice
from ...records.reading.reader import read_table
from ...records.trial.logbook import struck_rows
from .brine import FRANKENSTEIN_GARNER_RANGE, cox_weeks, frankenstein_garner, timco_obrien

METHODS = ("auto", "frankenstein-garner", "cox-weeks")
# Above this brine volume, the strength from the formula is only a rough estimate.
_HIGH_BRINE_VOLUME = 0.25


@dataclass(frozen=True, eq=False)
class Core:
    """One core.

    `flexural_strength` [Pa] is the mean over its `sections`, and `std` [Pa] is their standard
    deviation.
    """

    name: str
    flexural_strength: float
    std: float
    sections: pd.DataFrame
    warnings: list[Notice]


def read_cores(
    path: str | Path,
    columns: Iterable[str] = (),
    warnings: list[Notice] | None = None,
    *,
    options: FileOptions | None = None,
) -> pd.DataFrame:
    """Read a table with a row for each section of a core.

    The result has `temperature` [°C], `salinity` [kg/kg] and `core`, and also `depth` [m]
    and `density` [kg/m³] if the file has them. Warnings from reading the file are added to
    `warnings`.
    """
    data = read_table(path, columns, options)
    for name in ("temperature", "salinity"):
        if not data.find(name):
            hint = suggest(name, (channel.name for channel in data.channels), label="The file has")
            raise IcetankError(
                f"{path}: there is no {name}. {hint} Name it with --column {name}=SOURCE:UNIT."
            )
    units = {"depth": "m", "temperature": "°C", "salinity": "ppt", "density": "kg/m3"}
    table = pd.DataFrame({n: data.numbers(n, unit) for n, unit in units.items() if data.find(n)})
    struck = struck_rows(data)
    if len(table) == len(struck):
        raise IcetankError(f"{path}: the table has no rows. Add a row for each section.")
    for name, low, high in (("salinity", 0, 45), ("temperature", -60, 5), ("density", 500, 1050)):
        if name in table and len(bad := np.flatnonzero((table[name] < low) | (table[name] > high))):
            place = data.place(int(bad[0]))
            raise IcetankError(
                f"{path}, {place}: a {name} of {table[name].iloc[bad[0]]:g} {units[name]} is not "
                "possible for sea ice. Check the number, its sign and its unit."
            )
    if warnings is not None:
        warnings += data.warnings
    names = data.texts("core") if data.find("core") else ""
    table = table.assign(salinity=table["salinity"] / 1e3, core=names)
    return table.drop(index=struck).reset_index(drop=True)


def analyse_cores(sections: pd.DataFrame, *, method: str = "auto") -> list[Core]:
    """The flexural strength of each core: the mean of `timco_obrien` over its sections.

    The `method` gives the brine volume. With "auto" it is `frankenstein_garner`, but `cox_weeks`
    for a section that has a density, or whose temperature is outside the range of the former.

    Source: averaging the sections' strengths follows Koyama et al., first hand. The choice of
    method is icetank's own rule.
    """
    if method not in METHODS:
        raise IcetankError(f'"{method}" is not a method. {suggest(method, METHODS)}')
    named = sections if "core" in sections else sections.assign(core="")
    return [_core(str(name), rows, method) for name, rows in named.groupby("core", sort=False)]


@dataclass(frozen=True)
class MeanStrength:
    """The mean `flexural_strength` [Pa] over `count` cores."""

    flexural_strength: float
    count: int


def mean_strength(cores: Iterable[Core]) -> MeanStrength | None:
    """The mean over the cores that have a strength, or None if no core has one.

    Each core has the same weight, whatever its number of sections. This is icetank's own rule; it
    has no publication.
    """
    strengths = [core.flexural_strength for core in cores if core.flexural_strength > 0]
    return MeanStrength(float(np.mean(strengths)), len(strengths)) if strengths else None


def _section(
    temperature: float, salinity: float, density: float, method: str
) -> tuple[float, float, str]:
    """A section's brine volume, its gas volume, and the name of the method that gave them."""
    low, high = FRANKENSTEIN_GARNER_RANGE
    inside = low <= temperature <= high
    if method == "cox-weeks" or (method == "auto" and not (inside and math.isnan(density))):
        volumes = cox_weeks(salinity=salinity, temperature=temperature, density=density)
        return volumes.brine, volumes.gas, "cox-weeks"
    brine = frankenstein_garner(salinity=salinity, temperature=temperature) if inside else math.nan
    return brine, math.nan, "frankenstein-garner"


def _core(name: str, rows: pd.DataFrame, method: str) -> Core:
    table = rows.reindex(columns=["depth", "temperature", "salinity", "density"])
    found = [_section(t, s, rho, method) for _, t, s, rho in table.itertuples(index=False)]
    brine, gas, methods = (np.array(each) for each in zip(*found, strict=True))
    strength = np.array([timco_obrien(brine_volume=v) if v < 1 else np.nan for v in brine])
    known = np.isfinite(strength)
    blank = np.isnan(table[["temperature", "salinity"]].to_numpy()).any(axis=1)
    title = f"Core {name}" if name else "The core"
    warnings = [
        Notice(code, f"{title}: {affected.sum()} of {len(table)} sections {text}.")
        for code, affected, text in (
            ("section-incomplete", blank, "lack a temperature or a salinity, and are left out"),
            (
                "section-outside-range",
                ~known & ~blank,
                "are melting, or outside the formula's range, and are left out",
            ),
            (
                "section-high-brine",
                known & (brine > _HIGH_BRINE_VOLUME),
                "have a brine volume over 25 %, so their strength is only a rough estimate",
            ),
        )
        if affected.any()
    ]
    return Core(
        name,
        float(strength[known].mean()) if known.any() else np.nan,
        float(strength[known].std(ddof=1)) if known.sum() > 1 else np.nan,
        table.assign(
            brine_volume=brine, gas_volume=gas, method=methods, flexural_strength=strength
        ),
        warnings,
    )
