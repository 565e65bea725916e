"""All resistance analyses of one table of points. Each is done if the points allow it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ...records.base.errors import IcetankError, suggest
from ...records.base.notices import Notice
from ...records.schema.campaign_settings import CampaignSettings
from ..core.attempt import attempt
from ..core.points_table import column, complete, of_condition
from ..core.ridge_energy import net_ridge_energy
from ..core.water import tank_water
from ..ice.datasheet import DataSheet
from .assumptions import USUAL_EXPONENT, USUAL_SHARE, Assumption, stated_or
from .forms import FORMS
from .level_ice import Evidence, Form, LevelIce
from .level_points import (
    LevelPoints,
    PropelledPoints,
    level_points,
    point_warnings,
    target_warnings,
)
from .open_water import WaterCurve
from .regression import ResistanceFit, coefficient_warnings, fit_resistance
from .routes import choose_route, direct_law
from .separation import SAME_SPEED, Separation, separate_resistance
from .sheet_errors import USUAL_REPEATABILITY
from .ship import ShipResistance
from .ship_water import ScaledWater, ShipWater, Similitude
from .simple_bow import bow_components
from .target_ice import buoyancy_correction, friction_correction, uncorrected_warnings

# The least 95 % uncertainty of a measured breaking share.
_MEASURED_SHARE_U95 = 0.12


@dataclass(frozen=True, eq=False)
class ResistanceStudy:
    """The points of one configuration, with the campaign's settings and ice data.

    `points` are from towed runs, and `propelled` are derived from the propulsion steps in level
    ice. `force_u95` [N] is the uncertainty of the force calibration. It is used unless the settings
    give one.
    """

    points: pd.DataFrame
    settings: CampaignSettings
    sheets: Sequence[DataSheet] = ()
    force_u95: float = np.nan
    warnings: list[Notice] = field(default_factory=list)
    propelled: PropelledPoints = field(default_factory=PropelledPoints)

    @cached_property
    def usable(self) -> pd.DataFrame:
        return complete(self.points)

    @property
    def open_water_points(self) -> pd.DataFrame:
        """The usable points in open water.

        In a table with no `condition` column, these are the rows that have no thickness.
        """
        points = self.usable
        if "labelled" in points and not any(points["labelled"]):
            return points.loc[points["thickness"].isna()].assign(condition="open_water")
        return of_condition(points, "open_water")

    def measured(self, name: str) -> float | None:
        """Return a property of the model ice: from the settings, or else the sheets' mean."""
        values = [value for sheet in self.sheets if (value := sheet.value(name))]
        return getattr(self.settings.model_ice, name) or (
            float(np.mean(values)) if values else None
        )

    def fit(self, form: str, *, net: bool) -> ResistanceFit:
        """Fit a regression form to the towed points.

        The propelled points are included if the settings ask for that, or if none was towed.
        """
        ship, water = self.settings.ship, tank_water(self.settings)
        points, propelled = self.usable, self.propelled.points
        towed = of_condition(points, "level")
        if len(propelled) and (self.settings.analysis.use_propelled or towed.empty):
            known = propelled.dropna(subset=["thickness", "flexural_strength"]).assign(used=True)
            joined = pd.concat([part for part in (points, known) if len(part)] or [points])
            joined = joined.drop(columns=["run", "point", "direction", "variant"], errors="ignore")
            points = complete(joined)
        if of_condition(points, "level").empty:
            raise IcetankError("There is no usable point in level ice.")
        if not (beam := self.settings.model_beam) or not water:
            raise IcetankError(
                "The fit needs ship.beam, ship.scale and water.tank_density (--beam, "
                "--water-density)."
            )
        return fit_resistance(
            points,
            beam=beam,
            water_density=water.density,
            form=form,
            net=net,
            ice_density=self.measured("density"),
            length=self.settings.model_length,
            draught=ship.at_model_scale(ship.draught),
            repeatability=self.repeatability,
        )

    def fits(self, *, net: bool) -> dict[str, ResistanceFit | IcetankError]:
        """Return the fit of every form, or the error that prevented it."""
        return {form: attempt(lambda form=form: self.fit(form, net=net)) for form in FORMS}

    @cached_property
    def separation(self) -> Separation | IcetankError:
        return attempt(lambda: separate_resistance(self.usable))

    @cached_property
    def water(self) -> ShipWater | IcetankError:
        if self.settings.ship.scale == 1:
            return IcetankError("The results are at ship scale already.")
        return attempt(lambda: ShipWater.of(self.usable, self.settings))

    @property
    def breaking_share(self) -> float | None:
        return (
            None if isinstance(self.separation, IcetankError) else self.separation.breaking_share()
        )

    def ship(self, warnings: list[Notice]) -> ShipResistance:
        """Return the ship's resistance in level ice, by the route that the points support.

        The result's warnings are also added to `warnings`.
        """
        warnings += self._ship.warnings
        return self._ship

    def by_other_laws(self) -> dict[str, ShipResistance]:
        """Return the ship's resistance by the direct route, and by each form that can be fitted."""
        ship, found = self._ship, {}
        evidence = ship.law.evidence
        forms: dict[str, Form | None] = {"direct": None}
        if evidence.varies_thickness and evidence.speed_count > 1:
            fits = self.fits(net=ship.water is not None)
            forms |= {
                name: Form.of(fit)
                for name, fit in fits.items()
                if not isinstance(fit, IcetankError)
            }
        for name, form in forms.items():
            law = LevelIce(evidence, form) if form else direct_law(evidence)
            if not isinstance(attempt(lambda law=law: law.fit), IcetankError):
                found[name] = replace(ship, law=law)
        return found

    @cached_property
    def _level(self) -> LevelPoints:
        if (form := self.settings.analysis.form) not in FORMS:
            raise IcetankError(f'There is no form "{form}". {suggest(form, FORMS)}')
        strength = self.model_target["strength"]
        self._require_level_ice()
        return level_points(self.usable, self.propelled.points, self.water_curve, strength)

    @cached_property
    def water_curve(self) -> WaterCurve | None:
        return WaterCurve.of(self.usable)

    @property
    def model_target(self) -> dict[str, float | None]:
        """The target's `speed` [m/s], `thickness` [m] and `strength` [Pa], at model scale."""
        target, similar = self.settings.target, Similitude.of(self.settings)
        return {
            "speed": target.speed and target.speed / similar("speed"),
            "thickness": target.thickness and target.thickness / similar("length"),
            "strength": target.flexural_strength and target.flexural_strength / similar("stress"),
        }

    @cached_property
    def evidence(self) -> Evidence:
        exponent = stated_or(self.settings.analysis.thickness_exponent, USUAL_EXPONENT)
        return Evidence(self._level.points, exponent, self._share, self.repeatability)

    @cached_property
    def _selected_fit(self) -> ResistanceFit | IcetankError:
        net = self.water_curve is not None
        return attempt(lambda: self.fit(self.settings.analysis.form, net=net))

    @property
    def form(self) -> Form | IcetankError:
        """The regression form that the settings select, or the error that prevents its fit."""
        fit = self._selected_fit
        return fit if isinstance(fit, IcetankError) else Form.of(fit)

    @cached_property
    def _ship(self) -> ShipResistance:
        settings, similar = self.settings, Similitude.of(self.settings)
        warnings = [*self.propelled.warnings, *filter(None, [self.propelled.problem])]
        warnings += self._level.warnings
        choice = choose_route(self.evidence, self.form, settings.analysis)
        law, fit = choice.law, self._selected_fit
        if not law.uses_share and not isinstance(fit, IcetankError):
            warnings += coefficient_warnings(fit)
        warnings += point_warnings(law, similar, settings.report.speed_unit)
        warnings += [*choice.warnings, *target_warnings(law, self.model_target)]
        return self.ship_by(law, choice.reason, warnings)

    def ship_by(self, law: LevelIce, reason: str, warnings: list[Notice]) -> ShipResistance:
        """Correct and scale a law that is fitted to this study's points."""
        settings, similar = self.settings, Similitude.of(self.settings)
        evidence, fit, curve = law.evidence, self._selected_fit, self.water_curve
        points, strength = evidence.points, self.model_target["strength"]
        separation = None if isinstance(self.separation, IcetankError) else self.separation
        stated = settings.uncertainty.sheet_repeatability is not None
        # If towed and propelled tests are used together, each sheet has the same weight.
        kinds = column(points.drop_duplicates(["sheet", "propelled"]), "propelled")
        water, biases = self._ship_water(curve, similar, warnings), self._biases(warnings)
        density, friction = self.measured("density"), self.measured("friction")
        warnings += uncorrected_warnings(settings, density=density, friction=friction)
        return ShipResistance(
            law,
            reason,
            None if isinstance(fit, IcetankError) else fit,
            water,
            similar,
            (strength or float(evidence.ice.strength.mean())) * similar("stress"),
            biases,
            Assumption(
                "sheet_repeatability",
                self.repeatability,
                np.nan,
                "stated" if stated else "assumed",
            ),
            buoyancy_correction(law, settings, density, separation),
            friction_correction(settings, friction),
            self.propelled.deduction,
            float(kinds.mean() if settings.analysis.use_propelled else kinds.min()),
            tuple(warnings),
        )

    def _require_level_ice(self) -> None:
        if len(of_condition(self.usable, "level")) or len(self.propelled.points):
            return
        rows = of_condition(self.points, "level") if "condition" in self.points else self.points
        reasons = "; ".join(dict.fromkeys(rows["left_out"])) if "left_out" in rows else ""
        why = [f"All {len(rows)} are left out: {reasons}."] if reasons else []
        parts = ["There is no usable point in level ice.", *why, self.propelled.problem]
        raise IcetankError(" ".join(filter(None, parts)))

    @property
    def repeatability(self) -> float:
        stated = self.settings.uncertainty.sheet_repeatability
        return USUAL_REPEATABILITY if stated is None else stated

    @property
    def _share(self) -> Assumption:
        """The breaking share: as stated, or from the separation, or else the default."""
        stated, separation = self.settings.analysis.breaking_share, self.separation
        if stated is not None or isinstance(separation, IcetankError) or not self.breaking_share:
            return stated_or(stated, USUAL_SHARE)
        u95 = float(np.hypot(_MEASURED_SHARE_U95, 2 * separation.share_scatter()))
        return Assumption(USUAL_SHARE.name, self.breaking_share, u95, "measured")

    def _ship_water(
        self, curve: WaterCurve | None, similar: Similitude, warnings: list[Notice]
    ) -> ShipWater | ScaledWater | None:
        if not isinstance(water := self.water, IcetankError):
            warnings += water.warnings
            return water
        if similar.scale != 1:
            warnings.append(
                Notice(
                    "open-water-scaled-as-ice",
                    "Open-water resistance is scaled like ice resistance, by λ³, which "
                    f"overestimates it. {water}",
                )
            )
        return curve and ScaledWater(curve, similar)

    def _biases(self, warnings: list[Notice]) -> dict[str, float]:
        """Return the systematic 95 % uncertainties. One that is not known is NaN."""
        stated = self.settings.uncertainty
        force = self.force_u95 if stated.force is None else stated.force
        if np.isnan(force):
            warnings.append(
                Notice(
                    "calibration-uncertainty-unknown",
                    "The uncertainty of the force calibration is not known, so the budget leaves "
                    "it out. Give it as uncertainty.force in campaign.toml, or as --force-u95 with "
                    "`resistance ship`.",
                )
            )
        ice = {name: getattr(stated, name) for name in ("thickness", "flexural_strength")}
        return {"force": force} | {n: np.nan if x is None else x for n, x in ice.items()}

    def other_conditions(self) -> pd.DataFrame:
        """Return the points in broken ice, brash and ridges, with their values at ship scale.

            net_energy = energy − R (x_end − x_start)    [J]

        R [N] is the level-ice resistance at the same speed in the same run, and x [m] is the
        position. This is icetank's own rule; it has no publication.
        """
        rows = of_condition(self.usable, "broken", "brash", "ridge")
        if rows.empty:
            return rows
        similar, speed = Similitude.of(self.settings), column(rows, "speed")
        ship = column(rows, "resistance") * similar("force")
        if not isinstance(self.water, IcetankError) and (curve := self.water_curve):
            ship += self.water.at(speed) - curve(speed) * similar("force")
        rows = rows.assign(
            ship_speed=speed * similar("speed"),
            ship_resistance=ship,
            ship_u95=column(rows, "resistance_u95") * similar("force"),
        )
        if "energy" not in rows:  # a table of means has none of a ridge's figures
            unknown = ("net_energy", "ship_peak", "ship_energy", "ship_net_energy")
            return rows.assign(**dict.fromkeys(unknown, np.nan))
        level = of_condition(self.usable, "level")
        in_level_ice = [
            column(
                level.loc[(level["run"] == run) & (np.abs(level["speed"] / v - 1) < SAME_SPEED)],
                "resistance",
            )
            for run, v in zip(rows["run"], speed, strict=True)
        ]
        baseline = np.array([values.mean() if len(values) else np.nan for values in in_level_ice])
        distance = column(rows, "position_end") - column(rows, "position_start")
        net = net_ridge_energy(energy=column(rows, "energy"), baseline=baseline, distance=distance)
        return rows.assign(
            net_energy=net,
            ship_peak=column(rows, "peak") * similar("force"),
            ship_energy=column(rows, "energy") * similar("energy"),
            ship_net_energy=net * similar("energy"),
        )

    def simple_bow(self) -> pd.DataFrame:
        """Compare each record's peaks, troughs and piece length with those of a simple bow."""
        ship, water = self.settings.ship, tank_water(self.settings)
        given: dict[str, Any] = {
            "modulus": self.measured("modulus"),
            "ice_density": self.measured("density"),
            "friction": self.measured("friction"),
            "beam": self.settings.model_beam,
            "draught": ship.at_model_scale(ship.draught),
            "water_density": water and water.density,
            "bow_angle": ship.stem_angle,
        }
        if missing := [name.replace("_", " ") for name, value in given.items() if not value]:
            raise IcetankError(f"The simple-bow components need the {', '.join(missing)}.")
        rows = []
        for p in self.usable.to_dict("records"):
            if np.isfinite(p.get("piece_length", np.nan) + p["flexural_strength"]):
                ice = {
                    name: p[name]
                    for name in ("speed", "thickness", "flexural_strength", "piece_length")
                }
                parts = attempt(
                    lambda ice=ice: bow_components(
                        **ice, **given, waterline_angle=ship.waterline_angle
                    )
                )
                if not isinstance(parts, IcetankError):
                    sawn = p["condition"] == "presawn"
                    humps = {model: parts.hump(None if sawn else model) for model in parts.breaking}
                    p |= humps | {
                        "buoyancy": parts.buoyancy,
                        "natural_length": parts.natural_length,
                    }
                rows.append(p)
        return pd.DataFrame(rows)
