"""A direction of travel and a variant of the ship. Tests of different ones are never pooled."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...records.base.errors import IcetankError, suggest
from ...records.base.notices import Notice
from ...records.base.quantities import name_key
from ...records.schema.campaign_settings import CampaignSettings
from ...records.schema.plan import DIRECTIONS, parse_direction

_SIGNED = r"^(speed|resistance|(duct_)?thrust|torque|shaft_rate)(?!.*_(u95|std|min|max)$)"


@dataclass(frozen=True)
class Configuration:
    direction: str = "ahead"
    variant: str = ""

    @property
    def name(self) -> str:
        """Such as "astern" or "ballast, ahead"."""
        return ", ".join(filter(None, (self.variant, self.direction)))

    def matches(self, table: pd.DataFrame) -> np.ndarray:
        key = (self.direction, name_key(self.variant))
        return np.array([(c.direction, name_key(c.variant)) == key for c in _each(table)], bool)

    def rows_of(self, table: pd.DataFrame, warnings: list[Notice]) -> pd.DataFrame:
        """Its own rows. If none is in open water, those of the nearest configuration are added."""
        if table.empty:
            return table
        mine, afloat = self.matches(table), _in_open_water(table)
        lenders = [Configuration(direction, self.variant) for direction in DIRECTIONS]
        lenders += [Configuration(self.direction), Configuration()]
        lender = next((c for c in [self, *lenders] if (c.matches(table) & afloat).any()), self)
        parts = [self._in_direction_of_travel(table.loc[mine], warnings)]
        if lender != self:
            kind = "propulsion test" if "shaft_rate" in table else "resistance test"
            warnings.append(
                f"There is no open-water {kind} for {self.name}, so that for {lender.name} is used."
            )
            lent = table.loc[lender.matches(table) & afloat]
            lent = lender._in_direction_of_travel(lent, warnings)
            parts.append(lent.assign(direction=self.direction, variant=self.variant))
        rows = pd.DataFrame(pd.concat(parts).sort_index())
        rows.attrs = table.attrs
        return rows

    def _in_direction_of_travel(self, rows: pd.DataFrame, warnings: list[Notice]) -> pd.DataFrame:
        """Astern, a table may be in the ship's axes.

        A speed or a resistance is reversed wherever it is negative. A shaft's loads may change
        sign within a test, so their columns are reversed whole, and the tow force with the thrust.
        """
        if self.direction != "astern":
            return rows
        turned = {}
        for name, values in rows.filter(regex=_SIGNED).select_dtypes("number").items():
            if name in ("speed", "resistance") and values.min() < 0:
                turned[name] = values.abs()
            elif values.min() < 0 and not values.max() > -0.05 * values.min():
                turned[str(name)] = -values
        if "tow_force" in rows and any("thrust" in name for name in turned):
            turned["tow_force"] = -rows["tow_force"]
        if turned:
            warnings.append(
                "The astern rows are in the ship's axes, so the sign is reversed in "
                f"{', '.join(turned)}."
            )
        return rows.assign(**turned)

    def settings_of(self, settings: CampaignSettings, warnings: list[Notice]) -> CampaignSettings:
        """The settings with this variant's particulars in place of the ship's."""
        described = {name_key(variant.name): variant for variant in settings.variant}
        if variant := described.get(name_key(self.variant)):
            changes = variant.model_dump(exclude={"name", "description"}, exclude_none=True)
            return settings.model_copy(update={"ship": settings.ship.model_copy(update=changes)})
        if self.variant:
            hint = suggest(self.variant, [variant.name for variant in settings.variant])
            warnings.append(
                f'The variant "{self.variant}" is not described, so it has the particulars of the '
                f"ship. {hint or 'Describe it under [[variant]] in campaign.toml.'}"
            )
        return settings


def _texts(table: pd.DataFrame, name: str) -> list[str]:
    return list(table[name].fillna("").astype(str)) if name in table else [""] * len(table)


def _each(table: pd.DataFrame) -> list[Configuration]:
    pairs = list(zip(_texts(table, "direction"), _texts(table, "variant"), strict=True))
    known = {pair: Configuration(parse_direction(pair[0]), pair[1].strip()) for pair in set(pairs)}
    return [known[pair] for pair in pairs]


def _in_open_water(table: pd.DataFrame) -> np.ndarray:
    """A step with no condition is in open water unless it has a thickness."""
    conditions = np.array(_texts(table, "condition"), dtype=object)
    if "shaft_rate" not in table:
        return conditions == "open_water"
    in_ice = table["thickness"].to_numpy(dtype=float) > 0 if "thickness" in table else False
    return (conditions == "open_water") | ((conditions == "") & np.logical_not(in_ice))


def configurations_in(tables: Iterable[pd.DataFrame]) -> list[Configuration]:
    """Those that were tested in ice, or else at all. The first is the main one.

    Ahead comes before astern, and the ship as it is described comes before its variants.
    """
    rows = [
        (configuration, afloat)
        for table in tables
        for configuration, afloat, kind in zip(
            _each(table), _in_open_water(table), _texts(table, "kind"), strict=True
        )
        if kind not in ("pot", "hub")
    ]
    found = [c for c, afloat in rows if not afloat] or [c for c, _ in rows] or [Configuration()]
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
    """Those of the `tested` that have this direction and variant, where one is given."""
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


def others_warning(used: Configuration, tested: list[Configuration]) -> list[str]:
    others = "; ".join(c.name for c in tested if c != used)
    text = (
        f"This is for {used.name} alone. There are also tests for: {others}. Choose those by their "
        "direction and variant (--direction, --variant)."
    )
    return [text] if others else []


def main_rows(table: pd.DataFrame, warnings: list[Notice]) -> pd.DataFrame:
    """The rows of a table's main configuration, with a warning if it has others."""
    tested = configurations_in([table])
    warnings += others_warning(tested[0], tested)
    return tested[0].rows_of(table, warnings)


def title_of(configuration: Configuration, tested: list[Configuration]) -> str:
    """Such as "Astern". It is empty if only the plain ship was tested, and only ahead."""
    if tested == [Configuration()]:
        return ""
    return configuration.name if configuration.variant else configuration.name.capitalize()


def merged_warnings(each: Mapping[str, Iterable[str]]) -> list[str]:
    """From each configuration's, by its title. One that they all share gets no title."""
    lists = {title: list(dict.fromkeys(warnings)) for title, warnings in each.items()}
    return list(
        dict.fromkeys(
            text if all(text in other for other in lists.values()) else f"{title}: {text}"
            for title, warnings in lists.items()
            for text in warnings
        )
    )


def stacked(each: Mapping[Configuration, Mapping[str, pd.DataFrame]]) -> dict[str, pd.DataFrame]:
    """The configurations' tables of one name in one table, which says whose each row is."""
    parts: dict[str, list[pd.DataFrame]] = {}
    for configuration, tables in each.items():
        labels = {} if list(each) == [Configuration()] else vars(configuration)
        for name, table in tables.items():
            if len(table):
                parts.setdefault(name, []).append(table.assign(**labels))
    return {name: pd.concat(tables, ignore_index=True) for name, tables in parts.items()}
