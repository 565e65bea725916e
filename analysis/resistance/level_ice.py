"""The model's resistance in level ice as a smooth function of speed, thickness and strength.

The direct route corrects each point to one ice, and fairs the points over speed:

    R = R0 (1 + k w + q w²) (h/h0)^x ((1 − b) + b σ/σ0),        w = V/V0 − 1

R [N] is the resistance net of open water, V [m/s] the speed, h [m] the thickness and σ [Pa] the
flexural strength. V0, h0 and σ0 are the means of the tested values. The parameters are R0 (whose
logarithm is `level`), the `speed_exponent` k, the `curvature` q, the `thickness_exponent` x and the
`breaking_share` b.

The regression route puts one of the published forms in place of the first three factors. It keeps
the last factor unless the sheets differ enough in strength to determine the form's own strength
term.

The corrections for thickness and strength are common tank practice. The fairing and the uncertainty
budget are icetank's own; they have no publication.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from ...records.base.errors import IcetankError
from ...records.dataset import Floats
from ..core.points_table import clusters, column
from . import spencer_jones
from .assumptions import USUAL_SPEED_EXPONENT, Assumption
from .forms import LINEAR_FORMS, SPENCER_JONES, Conditions
from .regression import ResistanceFit
from .sheet_errors import (
    COVERAGE_FACTOR,
    Law,
    Parameter,
    Scatter,
    SheetFit,
    Values,
    fit_sheets,
    linearised,
)

Route = Literal["direct", "regression"]

# Values count as different if they are this far apart: as a logarithm, or for speed as a fraction.
TWO_THICKNESSES = np.log(1.15)
_TWO_STRENGTHS = np.log(1.3)
_TWO_SPEEDS = 0.15
# The expected relative standard deviation of a point within its sheet. The first is for a point
# with no interval. The second is added to a point's interval, for the error of its ice readings.
_POINT_SCATTER, _LOCAL_ICE = 0.04, 0.03
# Propeller wash changes the resistance. These are the least standard deviations of that change,
# and of its trends with speed and thickness.
_WASH, _WASH_TREND = 0.05, 0.1
# No fitted equation is exact. These are the standard deviations of the terms that it may lack.
_MISSING_TERMS = {"speed_bend": 0.1, "thickness_bend": 0.1, "exponent_by_speed": 0.15}
_UNKNOWN = 1e3


@dataclass(frozen=True, eq=False)
class Ice:
    """The model's speed [m/s], thickness [m] and strength [Pa] at which a law is evaluated.

    `propelled` is 0 for a towed model, and 1 for a model under its own power.
    """

    speed: Floats
    thickness: Floats
    strength: Floats
    propelled: Floats | float = 0.0

    @classmethod
    def of(cls, points: pd.DataFrame) -> "Ice":
        names = ("speed", "thickness", "flexural_strength", "propelled")
        return cls(*(column(points, name) for name in names))


@dataclass(frozen=True, eq=False)
class Form:
    """A regression form, the hull that it is for, and its least-squares coefficients."""

    name: str
    hull: Conditions
    coefficients: dict[str, float]

    @classmethod
    def of(cls, fit: ResistanceFit) -> "Form":
        return cls(fit.form, fit.conditions, fit.coefficients)


@dataclass(frozen=True, eq=False)
class Evidence:
    """The level-ice points, and the prior values that they are fitted with.

    `points` have the columns `sheet` and `propelled`. `exponent` is the thickness exponent, `share`
    the breaking share, and `repeatability` the relative standard deviation between sheets.
    `known` is given if some points are only expected, and so show no scatter of their own.
    """

    points: pd.DataFrame
    exponent: Assumption
    share: Assumption
    repeatability: float
    known: Scatter | None = None

    @cached_property
    def ice(self) -> Ice:
        return Ice.of(self.points)

    @cached_property
    def resistance(self) -> Floats:
        return column(self.points, "resistance")

    @cached_property
    def sheets(self) -> np.ndarray:
        return self.points["sheet"].to_numpy(dtype=str)

    @cached_property
    def _sheet_means(self) -> tuple[Floats, Floats, np.ndarray]:
        """Each sheet's mean ln h and mean ln σ, and the number of each point's sheet."""
        member = np.unique(self.sheets, return_inverse=True)[1]
        h, strength = (
            np.bincount(member, np.log(x)) / np.bincount(member)
            for x in (self.ice.thickness, self.ice.strength)
        )
        return h, strength, member

    @cached_property
    def mean_ice(self) -> Ice:
        """The points' conditions, with each thickness and strength replaced by its sheet's mean."""
        h, strength, member = self._sheet_means
        return replace(self.ice, thickness=np.exp(h)[member], strength=np.exp(strength)[member])

    @cached_property
    def centre(self) -> tuple[float, float, float]:
        """The mean tested speed V0 [m/s], thickness h0 [m] and strength σ0 [Pa]."""
        h, strength, _ = self._sheet_means
        return float(self.ice.speed.mean()), float(np.exp(h.mean())), float(np.exp(strength.mean()))

    @property
    def sheet_count(self) -> int:
        return len(self._sheet_means[0])

    @property
    def speed_count(self) -> int:
        return len(set(clusters(self.ice.speed, _TWO_SPEEDS)))

    @property
    def varies_thickness(self) -> bool:
        return bool(np.ptp(self._sheet_means[0]) >= TWO_THICKNESSES)

    @cached_property
    def varies_strength(self) -> bool:
        """Whether the sheets differ in strength, after any trend with thickness is removed."""
        h, strength, _ = self._sheet_means
        if self.varies_thickness:
            strength = strength - np.polyfit(h, strength, 1)[0] * h
        return bool(np.ptp(strength) >= _TWO_STRENGTHS)

    @property
    def is_mixed(self) -> bool:
        """Whether it has both towed and propelled points."""
        return bool(np.ptp(self.ice.propelled))

    @cached_property
    def deviations(self) -> Floats:
        """The expected relative standard deviation of each point within its sheet."""
        own = column(self.points, "resistance_u95") / self.resistance / COVERAGE_FACTOR
        return np.where(np.isfinite(own), np.hypot(own, _LOCAL_ICE), _POINT_SCATTER)

    def without(self, rows: np.ndarray) -> "Evidence":
        return replace(self, points=self.points.loc[~rows])


@dataclass(frozen=True, eq=False)
class LevelIce:
    """The resistance law that is fitted to the points. With no `form`, the route is direct.

    `held` names the assumptions that keep their prior value, even if the points vary enough to fit
    them.
    """

    evidence: Evidence
    form: Form | None = None
    held: frozenset[str] = frozenset()

    @property
    def route(self) -> Route:
        return "regression" if self.form else "direct"

    @property
    def name(self) -> str:
        """The name of the regression form, or "direct"."""
        return self.form.name if self.form else self.route

    @property
    def uses_share(self) -> bool:
        """Whether the effect of strength comes from the breaking share, and not from the form."""
        return self.form is None or not self.evidence.varies_strength

    @cached_property
    def fit(self) -> SheetFit:
        """The fit. Towed and propelled points affect each other's level as far as they agree."""
        if not self.evidence.is_mixed:
            return self.separate_fit
        return self._fitted(
            self._parameters, float(np.hypot(_WASH, self.separate_fit.values["wash"]))
        )

    @cached_property
    def separate_fit(self) -> SheetFit:
        """The fit in which the towed and the propelled points have independent levels."""
        return self._fitted(self._parameters, wash=1.0)

    def resistance(self, ice: Ice) -> Floats:
        """Return the model's net ice resistance [N], or NaN where it would not be positive."""
        values = {name: np.array([[value]]) for name, value in self.fit.values.items()}
        return np.exp(self.law(ice)(values)[0])

    def budget(self, ice: Ice) -> dict[str, Floats]:
        """Return each source's 95 % uncertainty, as a fraction of the resistance."""
        budget = self.fit.budget(linearised(self.law(ice), self.fit.values)[1])
        missing = [budget.pop(name) * share for name, share in self._missing_term_sizes.items()]
        # Scatter beyond what is expected of the points may be real, such as a hump at one speed.
        # Fairing does not average that out, so it is reduced only by the number of sheets.
        excess = max(self.fit.point_factor**2 - 1, 0) * np.mean(self.evidence.deviations**2)
        least = COVERAGE_FACTOR**2 * excess / self.evidence.sheet_count
        unexplained = np.sqrt(np.maximum(least - budget["scatter"] ** 2, 0))
        parts = [*missing, unexplained, budget.get("form", 0 * unexplained)]
        return budget | {"form": np.linalg.norm(parts, axis=0)}

    @property
    def scatter(self) -> Scatter:
        """The scatter that these points show, pooled with the priors."""
        return Scatter(self.fit.between_sheets, self.fit.point_factor, self._missing_term_sizes)

    @cached_property
    def _missing_term_sizes(self) -> dict[str, float]:
        """How large each term that the law lacks may be, relative to its prior deviation.

        The sizes come from a second fit, which includes these terms.
        """
        if known := self.evidence.known:
            return {
                p.name: known.missing_terms.get(p.name, 1.0) if p.held else 1.0
                for p in self._parameters
                if p.name in _MISSING_TERMS
            }
        freed = [replace(p, held=p.held and p.name not in _MISSING_TERMS) for p in self._parameters]
        try:
            fit = self._fitted(freed, wash=1.0)
        except IcetankError:  # the points cannot determine these terms
            return dict.fromkeys(_MISSING_TERMS, 1.0)
        return {
            p.name: float(np.hypot(fit.values[p.name], fit.u95_of(p.name) / COVERAGE_FACTOR))
            / p.deviation
            if p.held
            else 1.0
            for p in self._parameters
            if p.name in _MISSING_TERMS
        }

    @property
    def assumptions(self) -> list[Assumption]:
        held = {p.name for p in self._parameters if p.held}
        priors = [self.evidence.exponent, self.evidence.share]
        if USUAL_SPEED_EXPONENT.name in held:
            priors.append(USUAL_SPEED_EXPONENT)
        return [
            prior
            if name in held
            else Assumption(name, self.fit.values[name], self.fit.u95_of(name), "fitted")
            for prior in priors
            if (name := prior.name) in self.fit.values
        ]

    def law(self, ice: Ice) -> Law:
        """Return ln R in these conditions, as a function of the parameters' values."""
        speed, thickness, strength = self.evidence.centre
        faster, thicker = ice.speed / speed - 1, np.log(ice.thickness / thickness)
        # About the relative rise in resistance with speed. Unlike `faster`, it is bounded.
        rise = faster / (1 + USUAL_SPEED_EXPONENT.value * faster)
        terms = {
            "speed_bend": faster * rise,
            "thickness_bend": thicker**2,
            "exponent_by_speed": thicker * rise,
        }
        if self.evidence.is_mixed:
            side = ice.propelled - 0.5
            terms |= {"wash": side, "wash_by_speed": side * rise, "wash_by_ice": side * thicker}
        curve = self._regression(ice) if self.form else self._direct(faster, thicker)

        def law(values: Values) -> Floats:
            force = curve(values)
            if self.uses_share:
                force = force * (1 + values["breaking_share"] * (ice.strength / strength - 1))
            logarithm = np.log(np.where(force > 0, force, np.nan))
            return logarithm + sum(values[name] * term for name, term in terms.items())

        return law

    def _direct(self, faster: Floats, thicker: Floats) -> Law:
        """Return the direct route's curve. Beyond the tested speeds, it follows its tangent."""
        tested = self.evidence.ice.speed / self.evidence.centre[0] - 1
        inside = np.clip(faster, tested.min(), tested.max())
        square = inside * (2 * faster - inside)
        return lambda values: (
            np.exp(values["level"] + values["thickness_exponent"] * thicker)
            * (1 + values["speed_exponent"] * faster + values["curvature"] * square)
        )

    def _conditions(self, ice: Ice) -> Conditions:
        assert self.form is not None
        strength = 0 * ice.strength + self.evidence.centre[2] if self.uses_share else ice.strength
        return replace(self.form.hull, v=ice.speed, h=ice.thickness, strength=strength)

    def _regression(self, ice: Ice) -> Law:
        assert self.form is not None
        c = self._conditions(ice)
        if self.form.name == SPENCER_JONES:
            # Buoyancy and clearing come from the pre-sawn points, so only breaking is fitted here.
            known = [self.form.coefficients[name] for name in spencer_jones.TERMS[:3]]
            c = replace(c, v=np.maximum(c.v, 1e-6))
            return lambda values: sum(
                spencer_jones.parts(
                    [*known, values["breaking"], values["breaking_exponent"]], c
                ).values(),
                np.zeros(1),
            )
        design = LINEAR_FORMS[self.form.name].design(c) / self._sizes
        names = list(LINEAR_FORMS[self.form.name].terms)
        return lambda values: np.hstack([values[name] for name in names]) @ design.T

    @cached_property
    def _sizes(self) -> Floats:
        """What each term is divided by, so that every coefficient is of the order of 1."""
        assert self.form is not None
        design = LINEAR_FORMS[self.form.name].design(self._conditions(self.evidence.ice))
        return np.mean(np.abs(design) / self.evidence.resistance[:, None], axis=0)

    @cached_property
    def _parameters(self) -> list[Parameter]:
        evidence = self.evidence
        speeds = evidence.speed_count

        def prior(value: Assumption, source: str, *, can_fit: bool) -> Parameter:
            held = not can_fit or value.origin != "assumed" or value.name in self.held
            return Parameter(value.name, value.value, value.u95 / COVERAGE_FACTOR, source, held)

        missing = {
            name: Parameter(name, 0.0, deviation, name, held=True)
            for name, deviation in _MISSING_TERMS.items()
        }
        if self.form is None:
            exponent = prior(evidence.exponent, "exponent", can_fit=evidence.varies_thickness)
            found = [
                Parameter("level", float(np.log(evidence.resistance).mean()), _UNKNOWN, "scatter"),
                exponent,
                prior(USUAL_SPEED_EXPONENT, "form", can_fit=speeds > 1),
                Parameter("curvature", 0.0, 0.15, "form", held=speeds < 3),
            ]
            by_speed = missing["exponent_by_speed"]
            missing[by_speed.name] = replace(by_speed, held=exponent.held or speeds < 2)
        else:
            found = [Parameter(name, x, _UNKNOWN, "scatter") for name, x in self._start().items()]
        if self.uses_share:
            found.append(prior(evidence.share, "breaking_share", can_fit=evidence.varies_strength))
        return [*found, *missing.values()]

    def _start(self) -> dict[str, float]:
        assert self.form is not None
        if self.form.name == SPENCER_JONES:
            return {name: self.form.coefficients[name] for name in spencer_jones.TERMS[3:]}
        form, evidence = LINEAR_FORMS[self.form.name], self.evidence
        design = form.design(self._conditions(evidence.ice)) / self._sizes
        shares = design / evidence.resistance[:, None]
        solution = np.linalg.lstsq(shares, np.ones(len(shares)), rcond=1e-6)[0]
        return dict(zip(form.terms, map(float, solution), strict=True))

    def _fitted(self, parameters: list[Parameter], wash: float) -> SheetFit:
        evidence, parameters = self.evidence, list(parameters)
        if evidence.is_mixed:
            deviations = {"wash": wash, "wash_by_speed": _WASH_TREND, "wash_by_ice": _WASH_TREND}
            parameters += [Parameter(name, 0.0, x, "wash") for name, x in deviations.items()]
        return fit_sheets(
            self.law(evidence.ice),
            parameters,
            measured=np.log(evidence.resistance),
            deviations=evidence.deviations,
            sheets=evidence.sheets,
            repeatability=evidence.repeatability,
            law_in_mean_ice=self.law(evidence.mean_ice),
            scatter=evidence.known,
        )
