"""Configurations: a direction of travel and a variant of the ship.

Tests of different configurations are never analysed together.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...records.base.errors import IcetankError, suggest
from ...records.base.notices import Notice, placed
from ...records.base.quantities import name_key
from ...records.schema.campaign_settings import CampaignSettings
from ...records.schema.kinds import kinds_without_hull
from ...records.schema.plan import DIRECTIONS, parse_direction

_SIGNED = r"^(speed|resistance|(duct_)?thrust|torque|shaft_rate)(?!.*_(u95|std|min|max)$)"


@dataclass(frozen=True)
class Configuration:
    """A direction of travel and a variant. An empty `variant` is the ship under `[ship]`."""

    direction: str = "ahead"
    variant: str = ""

    @property
    def name(self) -> str:
        """The name for messages and titles, such as "astern" or "ballast, ahead"."""
        return ", ".join(filter(None, (self.variant, self.direction)))

    def matches(self, table: pd.DataFrame) -> np.ndarray:
        """Return, for each row of the table, whether it belongs to this configuration."""
        key = (self.direction, name_key(self.variant))
        return np.array([(c.direction, name_key(c.variant)) == key for c in _each(table)], bool)

    def rows_of(self, table: pd.DataFrame, warnings: list[Notice]) -> pd.DataFrame:
        """Return this configuration's rows.

        If none of them is in open water, the open-water rows of the most similar configuration are
        added, with a warning.
        """
        if table.empty:
            return table
        mine, open_water = self.matches(table), _in_open_water(table)
        substitutes = [Configuration(direction, self.variant) for direction in DIRECTIONS]
        substitutes += [Configuration(self.direction), Configuration()]
        source = next(
            (c for c in [self, *substitutes] if (c.matches(table) & open_water).any()), self
        )
        parts = [self._in_direction_of_travel(table.loc[mine], warnings)]
        if source != self:
            kind = "propulsion test" if "shaft_rate" in table else "resistance test"
            warnings.append(
                Notice(
                    "open-water-of-other-configuration",
                    f"There is no open-water {kind} for {self.name}, so that for {source.name} is "
                    "used.",
                )
            )
            borrowed = table.loc[source.matches(table) & open_water]
            borrowed = source._in_direction_of_travel(borrowed, warnings)
            parts.append(borrowed.assign(direction=self.direction, variant=self.variant))
        rows = pd.DataFrame(pd.concat(parts).sort_index())
        rows.attrs = table.attrs
        return rows

    def _in_direction_of_travel(self, rows: pd.DataFrame, warnings: list[Notice]) -> pd.DataFrame:
        """Make astern values positive in the direction of travel, if they are in the ship's axes.

        A speed or a resistance is reversed wherever it is negative. A shaft's loads may change sign
        within a test, so their columns are reversed as a whole. The tow force is reversed together
        with the thrust.
        """
        if self.direction != "astern":
            return rows
        reversed_columns = {}
        for name, values in rows.filter(regex=_SIGNED).select_dtypes("number").items():
            if name in ("speed", "resistance") and values.min() < 0:
                reversed_columns[name] = values.abs()
            elif values.min() < 0 and not values.max() > -0.05 * values.min():
                reversed_columns[str(name)] = -values
        if "tow_force" in rows and any("thrust" in name for name in reversed_columns):
            reversed_columns["tow_force"] = -rows["tow_force"]
        if reversed_columns:
            warnings.append(
                Notice(
                    "astern-signs-reversed",
                    "The astern rows are in the ship's axes, so the sign is reversed in "
                    f"{', '.join(reversed_columns)}.",
                )
            )
        return rows.assign(**reversed_columns)

    def settings_of(self, settings: CampaignSettings, warnings: list[Notice]) -> CampaignSettings:
        """Return the settings with this variant's particulars in place of the ship's."""
        described = {name_key(variant.name): variant for variant in settings.variant}
        if variant := described.get(name_key(self.variant)):
            changes = variant.model_dump(exclude={"name", "description"}, exclude_none=True)
            return settings.model_copy(update={"ship": settings.ship.model_copy(update=changes)})
        if self.variant:
            hint = suggest(self.variant, [variant.name for variant in settings.variant])
            warnings.append(
                Notice(
                    "variant-not-described",
                    f'The variant "{self.variant}" is not described, so it has the particulars of '
                    f"the ship. {hint or 'Describe it under [[variant]] in campaign.toml.'}",
                )
            )
        return settings


def _texts(table: pd.DataFrame, name: str) -> list[str]:
    return list(table[name].fillna("").astype(str)) if name in table else [""] * len(table)


def _each(table: pd.DataFrame) -> list[Configuration]:
    pairs = list(zip(_texts(table, "direction"), _texts(table, "variant"), strict=True))
    known = {pair: Configuration(parse_direction(pair[0]), pair[1].strip()) for pair in set(pairs)}
    return [known[pair] for pair in pairs]


def _in_open_water(table: pd.DataFrame) -> np.ndarray:
    """Return which rows are in open water. A step with no condition and no thickness is."""
    conditions = np.array(_texts(table, "condition"), dtype=object)
    if "shaft_rate" not in table:
        return conditions == "open_water"
    in_ice = table["thickness"].to_numpy(dtype=float) > 0 if "thickness" in table else False
    return (conditions == "open_water") | ((conditions == "") & np.logical_not(in_ice))


def configurations_in(tables: Iterable[pd.DataFrame]) -> list[Configuration]:
    """Return the configurations that were tested in ice, or all of them if none was.

    The first is the main one. Ahead comes before astern, and the ship under `[ship]` comes before
    its variants.
    """
    rows = [
        (configuration, open_water)
        for table in tables
        for configuration, open_water, kind in zip(
            _each(table), _in_open_water(table), _texts(table, "kind"), strict=True
        )
        if kind not in kinds_without_hull()
    ]
    found = (
        [c for c, open_water in rows if not open_water] or [c for c, _ in rows] or [Configuration()]
    )
    spellings = {"": ""}
    for configuration in found:
        spellings.setdefault(name_key(configuration.variant), configuration.variant)
    tested = {(c.direction, name_key(c.variant)) for c in found}
    return [
        Configuration(direction, variant)
        for key, variant in spellings.items()
        for direction in DIRECTIONS
        if (direction, key) in tested
    ]


def chosen(
    tested: list[Configuration], direction: str | None, variant: str | None
) -> list[Configuration]:
    """Return the `tested` configurations with this direction and variant. None matches any."""
    found = [
        c
        for c in tested
        if (direction is None or c.direction == parse_direction(direction))
        and (variant is None or name_key(c.variant) == name_key(variant))
    ]
    if not found:
        wanted = ", ".join(filter(None, (variant, direction))) or "the ship with no variant"
        raise IcetankError(
            f"There is no test for {wanted}. There are tests for: "
            f"{'; '.join(c.name for c in tested)}."
        )
    return found


def others_warning(used: Configuration, tested: list[Configuration]) -> list[Notice]:
    """Warn that a result is for one configuration, if others were tested too."""
    others = "; ".join(c.name for c in tested if c != used)
    if not others:
        return []
    return [
        Notice(
            "other-configurations",
            f"This result is for {used.name} alone. There are also tests for: {others}. Choose "
            "those by their direction and variant (--direction, --variant).",
        )
    ]


def main_rows(table: pd.DataFrame, warnings: list[Notice]) -> pd.DataFrame:
    """Return the rows of a table's main configuration, with a warning if it has others."""
    tested = configurations_in([table])
    warnings += others_warning(tested[0], tested)
    return tested[0].rows_of(table, warnings)


def title_of(configuration: Configuration, tested: list[Configuration]) -> str:
    """Return a title such as "Astern". It is empty if neither astern nor a variant was tested."""
    if tested == [Configuration()]:
        return ""
    return configuration.name if configuration.variant else configuration.name.capitalize()


def merged_warnings(each: Mapping[str, Iterable[Notice]]) -> list[Notice]:
    """Join the warnings of several configurations, which are given by their titles.

    Each warning gets its configuration's title in front, unless all configurations have it.
    """
    lists = {title: list(dict.fromkeys(warnings)) for title, warnings in each.items()}
    return list(
        dict.fromkeys(
            text if all(text in other for other in lists.values()) else placed(title, text)
            for title, warnings in lists.items()
            for text in warnings
        )
    )


def stacked(each: Mapping[Configuration, Mapping[str, pd.DataFrame]]) -> dict[str, pd.DataFrame]:
    """Join the configurations' tables of the same name, and add their direction and variant."""
    parts: dict[str, list[pd.DataFrame]] = {}
    for configuration, tables in each.items():
        labels = {} if list(each) == [Configuration()] else vars(configuration)
        for name, table in tables.items():
            if len(table):
                parts.setdefault(name, []).append(table.assign(**labels))
    return {name: pd.concat(tables, ignore_index=True) for name, tables in parts.items()}
