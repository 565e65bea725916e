"""All propulsion analyses of one campaign. Each is done if the tests allow it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from ...records.base.errors import IcetankError
from ...records.base.notices import Notice
from ...records.schema.campaign_settings import CampaignSettings, Propeller
from ..core.attempt import attempt
from ..core.points_table import of_condition
from ..core.water import sea_water, tank_water
from ..resistance.level_ice import Ice
from ..resistance.published_regression import StatedShip
from ..resistance.ship import ShipResistance
from ..resistance.ship_water import Similitude
from ..resistance.study import ResistanceStudy
from .behind_hull import BehindHull, Size, behind_hull
from .blade import ScaleCorrection
from .curve import Identity
from .factors import Model, Propulsion, analyse_lines
from .interaction import MeasuredInteraction, StatedInteraction
from .load_varying import LoadVarying, load_varying
from .open_water_power import OpenWaterPower, open_water_power
from .operating_point import Drive, HullFactors
from .pot import Pot, reduce_pot
from .prediction import Prediction
from .rates import Rates, suggest_rates
from .table import usable


def with_towed(steps: pd.DataFrame, points: pd.DataFrame) -> pd.DataFrame:
    """Return the steps, joined with the towed open-water points that give their R0."""
    if steps.empty or (towed := of_condition(points, "open_water")).empty:
        return steps
    names = ["label", "condition", "speed", "resistance", "resistance_u95"]
    joined = pd.concat(
        [usable(steps).drop(columns="used", errors="ignore"), towed.filter(names)],
        ignore_index=True,
    ).drop(columns=["direction", "variant"], errors="ignore")
    joined.attrs = steps.attrs
    return pd.DataFrame(joined if "tow_force" in steps else joined.drop(columns="tow_force"))


@dataclass(frozen=True, eq=False)
class PropulsionStudy:
    """The propulsion tests of one configuration, with its settings and its resistance study.

    `pot_rows` are the runs of the POT and of its dummy hub. `steps` are those behind the hull.
    """

    settings: CampaignSettings
    resistance: ResistanceStudy
    pot_rows: pd.DataFrame
    steps: pd.DataFrame
    friction: pd.DataFrame | None = None

    def with_settings(self, settings: CampaignSettings) -> "PropulsionStudy":
        """Return the same tests, with other settings for both propulsion and resistance."""
        return replace(
            self, settings=settings, resistance=replace(self.resistance, settings=settings)
        )

    def with_propelled_points(self, resistance: ResistanceStudy) -> "PropulsionStudy":
        """Return the same tests with the study that `with_propelled` has made from their lines."""
        tests = replace(self, resistance=resistance)
        if "lines" in vars(self):  # they depend only on the towed points, and are slow to find
            vars(tests)["lines"] = self.lines
        return tests

    @property
    def tried(self) -> bool:
        """Whether the campaign has a POT, a propulsion test or stated propulsion factors."""
        return not (self.pot_rows.empty and self.steps.empty) or bool(
            self.settings.stated.propulsion
        )

    @property
    def propeller(self) -> Propeller:
        if self.settings.propeller is None:
            raise IcetankError(
                "The propulsion analysis needs propeller.diameter and propeller.count "
                "(--diameter, --shafts)."
            )
        return self.settings.propeller

    @cached_property
    def pot(self) -> Pot:
        if self.pot_rows.empty:
            raise IcetankError(
                'There is no POT. Run a test of the kind "pot", or name a table of J, KT and KQ '
                "as tables.pot in campaign.toml, or as --pot with `propulsion`."
            )
        given, water = self.settings.propeller, tank_water(self.settings)
        at_model_scale = self.settings.ship.at_model_scale
        return reduce_pot(
            self.pot_rows,
            diameter=given and at_model_scale(given.diameter),
            water_density=water and water.density,
            pitch_ratio=given and given.pitch_ratio,
            chord=given and at_model_scale(given.chord),
            friction=self.friction,
            **({"viscosity": water.viscosity} if water else {}),
        )

    @property
    def _rows(self) -> pd.DataFrame:
        if self.steps.empty:
            raise IcetankError(
                "There is no propulsion test. Run an overload test: steps in open water that have "
                "a shaft_rate."
            )
        return with_towed(self.steps, self.resistance.usable)

    @cached_property
    def lines(self) -> LoadVarying:
        """The F-T lines, which need no POT."""
        rows, share = self._rows, self.resistance.breaking_share
        count = self.settings.propeller.count if self.settings.propeller else 1
        return load_varying(rows, shafts=count, friction=self.friction, breaking_share=share)

    @cached_property
    def propulsion(self) -> Propulsion:
        return self._analysed(self.settings.analysis.identity)

    @property
    def size(self) -> Size:
        given, water = self.propeller, tank_water(self.settings)
        if not (diameter := self.settings.ship.at_model_scale(given.diameter)) or not water:
            raise IcetankError(
                "The propulsion analysis needs ship.scale and water.tank_density (--water-density)."
            )
        return Size(diameter, given.count, water.density, given.pitch_ratio)

    def _analysed(self, identity: Identity, pot: Pot | None = None) -> Propulsion:
        lines, size = self.lines, self.size
        return analyse_lines(lines, Model(pot or self.pot, **vars(size), identity=identity))

    @cached_property
    def prediction(self) -> Prediction:
        settings, warnings = self.settings, []
        stated, machinery = settings.stated, settings.machinery
        ship: ShipResistance | StatedShip = (
            StatedShip.of(settings, stated.resistance)
            if stated.resistance
            else self.resistance.ship(warnings).under_power
        )
        if self.steps.empty and self.pot_rows.empty and not stated.propulsion:
            raise IcetankError(
                "The ship's power needs tests with working propellers, and there are none. Run "
                'propulsion tests and a test of the kind "pot". For the resistance alone, use '
                "`icetank resistance ship`."
            )
        pot = None
        if stated.propulsion or not self.pot_rows.empty:
            if not (pot := self.pot).curves:
                raise IcetankError(" ".join(pot.warnings))
            warnings += pot.warnings
        if given := stated.propulsion:
            curve = self.pot.curve(self.propeller.pitch_ratio)
            hull = HullFactors.stated(given.one_minus_t, given.one_minus_w, given.eta_r)
            ice = StatedInteraction(given) if given.ice_wake or given.ice_eta_r else None
            model = None
        else:
            model = self._behind_hull(pot)
            curve, hull = model.drive.curve, model.drive.hull
            steps = self.size.at_pitch(self.resistance.propelled.points)
            ice = MeasuredInteraction.of(steps, model.drive, Similitude.of(settings))
            warnings += model.warnings
        if ice is None:
            warnings.append(
                Notice(
                    "interaction-unknown",
                    "Propeller-ice interaction is not known, so the power excludes it and may be "
                    "too low. Run a propulsion test in level ice.",
                )
            )
        if machinery.shaft_efficiency is None:
            warnings.append(
                Notice(
                    "no-shaft-efficiency",
                    "machinery.shaft_efficiency is not given, so all powers are delivered powers "
                    "at the propellers.",
                )
            )
        if pot and (correction := self._scale_correction(pot)):
            curve = curve.shifted(correction.kt, correction.kq)
        size = (self.propeller.diameter, self.propeller.count, sea_water(settings).density)
        drive = Drive(curve, hull, *size, machinery.shaft_efficiency or 1.0)
        return Prediction(
            settings,
            ship,
            drive,
            ice,
            model.u95 if model else np.nan,
            warnings,
            model is None or model.in_open_water,
        )

    def _scale_correction(self, pot: Pot) -> ScaleCorrection | None:
        """Return the POT curve's correction to ship scale, or None if it cannot be made."""
        curve = pot.curve(self.propeller.pitch_ratio)
        try:
            return pot.correction(curve, self.propeller)
        except IcetankError:
            return None

    def _behind_hull(self, pot: Pot | None) -> BehindHull:
        """Always use thrust identity, since torque hardly changes with J near the bollard point."""

        def analysed(curves: Pot) -> Propulsion:
            same = curves is pot and self.settings.analysis.identity == "thrust"
            return self.propulsion if same else self._analysed("thrust", curves)

        return behind_hull(self.lines, pot, self.size, self.resistance.propelled, analysed)

    @cached_property
    def open_water(self) -> OpenWaterPower:
        """The ship's power in open water. The table is empty if the tests do not give it."""
        water = self.resistance.water
        if self.steps.empty or self.pot_rows.empty or isinstance(water, IcetankError):
            return OpenWaterPower(pd.DataFrame(), [])
        return open_water_power(self.propulsion, water, self.prediction.drive)

    def rates(
        self,
        *,
        speed: float,
        thickness: float | None = None,
        flexural_strength: float | None = None,
        resistance: float | None = None,
    ) -> Rates:
        """Suggest shaft rates for a model run in level ice. All arguments are the model's, in SI.

        By default, the `resistance` is predicted from the tests so far.
        """
        lines, notes = self.lines, ()
        if resistance is None:
            ship = attempt(lambda: self.resistance.ship([]).under_power)
            if isinstance(ship, IcetankError) or not thickness:
                reason = (
                    ship if isinstance(ship, IcetankError) else "The ice's thickness is not known."
                )
                raise IcetankError(
                    f"The resistance to expect is not known. {reason} You can also give it with "
                    "--resistance."
                )
            tested = ship.law.evidence.ice
            ice = (speed, thickness, flexural_strength or tested.strength.mean(), ship.propelled)
            there = Ice(*(np.array([x]) for x in ice))
            water = ship.water.curve(there.speed) if ship.water else 0
            resistance = float((ship.law.resistance(there) + water)[0])
            if not 0.9 * tested.thickness.min() <= thickness <= 1.1 * tested.thickness.max():
                notes = (
                    Notice(
                        "rate-extrapolated",
                        "No resistance test was in ice of this thickness, so the rates are "
                        "approximate.",
                    ),
                )
        pitch = self.propeller.pitch_ratio or np.nan
        found = suggest_rates(lines, speed=speed, resistance=resistance, pitch_ratio=pitch)
        return replace(found, warnings=(*notes, *found.warnings))
