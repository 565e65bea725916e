"""Froude and Cauchy scaling between model and ship."""

# The powers of the scale ratio, and of the ratio of the water densities.
_POWERS = {
    "length": (1, 0),
    "area": (2, 0),
    "volume": (3, 0),
    "time": (0.5, 0),
    "speed": (0.5, 0),
    "shaft_rate": (-0.5, 0),
    "stress": (1, 1),
    "mass": (3, 1),
    "force": (3, 1),
    "torque": (4, 1),
    "energy": (4, 1),
    "power": (3.5, 1),
}


def ship_over_model(kind: str, *, scale: float, density_ratio: float = 1.0) -> float:
    """Return the factor that turns a model's value of this `kind` into the ship's.

        ship / model = λ^a (ρsea/ρtank)^b

    λ is `scale`, the ship's length over the model's, and ρsea/ρtank is `density_ratio`. All are
    dimensionless. `_POWERS` lists a and b. The powers of λ follow from equal Froude and Cauchy
    numbers. This is standard practice, and was not taken from a publication.
    """
    of_scale, of_density = _POWERS[kind]
    return scale**of_scale * density_ratio**of_density
