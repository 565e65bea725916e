"""Corrections from the model ice's density and friction to the target's."""

from dataclasses import dataclass

import numpy as np

from ...records.base.errors import IcetankError
from ...records.base.notices import Notice
from ...records.dataset import Floats
from ...records.schema.campaign_settings import CampaignSettings
from .assumptions import USUAL_SPEED_EXPONENT, Assumption
from .corrections import friction_factor
from .level_ice import Ice, LevelIce
from .separation import Separation
from .ship_water import Similitude

# The law that brash-channel tests use. Some hulls in level ice depend much more on friction.
_USUAL_FRICTION_LAW = (0.6, 4.0)
# The 95 % uncertainty of the density correction, as a share of it.
_MEASURED_BUOYANCY_U95, _ASSUMED_BUOYANCY_U95 = 0.5, 0.8


@dataclass(frozen=True, eq=False)
class Buoyancy:
    """The buoyancy component Rb of the resistance, and its correction to the target's ice density.

        ΔR = (r − 1) Rb,    r = (1 − ρi/ρw) of the target/(1 − ρi/ρw) of the model ice
        Rb = β0 h                         if the separation gives β0
        Rb = (1 − b) (1 − k) R(V0, h)     otherwise

    r is `ratio`. β0 is `per_thickness` [N/m], the separation's β at zero speed. h [m] is the
    thickness, b the breaking share, and k the default speed exponent. R(V0, h) [N] is the fitted
    resistance at the mean tested speed. This is icetank's own rule; it has no publication.
    """

    ratio: float
    per_thickness: float | None
    law: LevelIce

    def force(self, thickness: Floats) -> Floats:
        """Return Rb [N] for the model, in model ice of this thickness [m]."""
        if self.per_thickness:
            return self.per_thickness * thickness
        evidence, level = self.law.evidence, np.ones(len(thickness))
        speed, _, strength = evidence.centre
        share = (1 - evidence.share.value) * (1 - USUAL_SPEED_EXPONENT.value)
        return share * self.law.resistance(Ice(speed * level, thickness, strength * level))

    def change(self, thickness: Floats) -> Floats:
        """Return ΔR [N] for the model, at this thickness [m]."""
        return (self.ratio - 1) * self.force(thickness)

    @property
    def relative_u95(self) -> float:
        return _MEASURED_BUOYANCY_U95 if self.per_thickness else _ASSUMED_BUOYANCY_U95

    @property
    def assumption(self) -> Assumption:
        """Rb as a fraction of the resistance, in the mean tested ice and at the mean speed."""
        centre = Ice(*(np.array([x]) for x in self.law.evidence.centre))
        share = float((self.force(centre.thickness) / self.law.resistance(centre))[0])
        origin = "measured" if self.per_thickness else "assumed"
        return Assumption("buoyancy_share", share, share * self.relative_u95, origin)


def buoyancy_correction(
    law: LevelIce,
    settings: CampaignSettings,
    model_density: float | None,
    separation: Separation | None,
) -> Buoyancy | None:
    """Return the correction for ice density, or None if it is negligible or not possible."""
    similar, target = Similitude.of(settings), settings.target
    if model_density is None:
        return None
    for name, ice, water in (
        ("model ice", model_density, similar.tank.density),
        ("target ice", target.ice_density, similar.sea.density),
    ):
        if ice >= water:
            raise IcetankError(
                f"The {name} ({ice:.0f} kg/m³) is as dense as its water ({water:.0f} kg/m³), so "
                "it would not float. Check both."
            )
    ratio = (1 - target.ice_density / similar.sea.density) / (
        1 - model_density / similar.tank.density
    )
    if abs(ratio - 1) < 0.002:
        return None
    at_rest = separation.beta.intercept if separation and separation.beta else 0.0
    return Buoyancy(ratio, at_rest if at_rest > 0 else None, law)


def friction_correction(settings: CampaignSettings, measured: float | None) -> Assumption | None:
    """Return the friction factor on the ice resistance, or None if a coefficient is not known.

    Without the tank's own friction law, the uncertainty is as large as the correction.
    """
    target, law = settings.target.friction, settings.analysis.friction_law
    if not target or not measured:
        return None
    factor = friction_factor(measured=measured, target=target, law=law or _USUAL_FRICTION_LAW)
    if law:
        return Assumption("friction_factor", factor, 0.0, "stated")
    return Assumption("friction_factor", factor, abs(factor - 1), "assumed")


def uncorrected_warnings(
    settings: CampaignSettings, *, density: float | None, friction: float | None
) -> list[Notice]:
    """Warn if the target has an ice density or a friction coefficient, but the model has none."""
    warnings = []
    if density is None and "ice_density" in settings.target.model_fields_set:
        warnings.append(
            Notice(
                "density-not-corrected",
                "Ice density is not corrected, since the model ice's is not known. Measure it, "
                "or give model_ice.density (--ice-density).",
            )
        )
    if settings.target.friction and not friction:
        warnings.append(
            Notice(
                "friction-not-corrected",
                "Friction is not corrected, since the model's is not known. Measure it, or give "
                "model_ice.friction (--friction).",
            )
        )
    return warnings
