"""Values that are far more likely a slip of the unit than a measurement."""

from collections.abc import Iterator

import numpy as np

from ..base.quantities import name_key
from ..base.units import converts, factor
from ..base.validation import Settings
from ..dataset import Channel, Dataset, Floats

# For each quantity: its SI unit, the least and the most that is credible at any scale, and the
# units that people mean when they slip, likeliest first.
_CREDIBLE = {
    "thickness": ("m", 1e-3, 15.0, ("mm", "cm", "m")),
    "flexural_strength": ("Pa", 1e3, 5e6, ("kPa", "MPa", "Pa")),
    "modulus": ("Pa", 2e5, 2e10, ("MPa", "GPa", "Pa")),
    "speed": ("m/s", 0.0, 25.0, ("mm/s", "cm/s")),
    "shaft_rate": ("1/s", 0.0, 100.0, ("rpm",)),
    "rudder": ("rad", 0.0, 7.0, ("deg",)),
    "salinity": ("1", 0.0, 0.3, ("ppt",)),
    "density": ("kg/m3", 100.0, 2e4, ("g/cm3", "kg/m3")),
}
_MODEL_ICE = {"thickness": (2e-3, 0.3), "flexural_strength": (1e3, 5e5)}
_SAME = {
    "target_thickness": "thickness",
    "beam_thickness": "thickness",
    "target_strength": "flexural_strength",
}
_APART = 8
_MODEL_FORCE = 3e3


def _quantity(name: str) -> str:
    key = name_key(name)
    return "shaft_rate" if key.startswith("shaft_rate_") else _SAME.get(key, key)


def slip(name: str, value: float, unit: str | None = None, *, model: bool = False) -> str:
    """Why a value in `unit`, by default SI, is not credible; or nothing if it is."""
    if (quantity := _quantity(name)) not in _CREDIBLE or not value or not np.isfinite(value):
        return ""
    si, low, high, meant = _CREDIBLE[quantity]
    unit, model = unit or si, model and quantity in _MODEL_ICE
    low, high = _MODEL_ICE[quantity] if model else (low, high)
    if not converts(unit, si) or low <= abs(value) * factor(unit, si) <= high:
        return ""
    likely = next((u for u in meant if low <= abs(value) * factor(u, si) <= high), None)
    shown = f"{value:g} {unit}".removesuffix(" 1")
    return f"{shown} is not a credible {name.replace('_', ' ')}{' for model ice' * model}. " + (
        f"Is it in {likely}?" if likely else "Check its unit."
    )


def settings_unit_warnings(settings: Settings, *, model: bool = False) -> Iterator[str]:
    for key, value in vars(settings).items():
        if isinstance(value, float) and (complaint := slip(key, value, model=model)):
            yield f"{key}: {complaint} A bare number is SI."


def unit_warnings(data: Dataset, *, model: bool = False) -> Iterator[str]:
    """`model` says that the table is of model ice, whose range is narrower."""
    model = model or _is_of_a_model(data)
    for channel in data.channels:
        if not channel.unit or _quantity(channel.name) not in _CREDIBLE:
            continue
        if not model and len(channel.values) > 10_000 and _plainly_credible(channel):
            continue
        sizes = np.where(channel.values == 0, np.nan, np.abs(channel.values))
        if np.isnan(sizes).all():
            continue
        for row in map(int, (np.nanargmax(sizes), np.nanargmin(sizes))):
            complaint = slip(channel.name, channel.values[row], channel.unit, model=model)
            if not complaint and model and _quantity(channel.name) in _MODEL_ICE:
                complaint = _outlier(sizes, row, channel.unit)
            if complaint:
                own = channel.spelled or channel.name
                yield f'{data.path}, {data.place(row)}, column "{own}": {complaint}'
                break


def _is_of_a_model(data: Dataset) -> bool:
    """A table of means whose forces no ship could have."""
    loads = [
        np.fmax.reduce(np.abs(channel.values)) * factor(channel.unit, "N")
        for channel in data.channels
        if name_key(channel.name) in ("resistance", "tow_force", "thrust")
        and channel.clock is None
        and len(channel.values)
        and converts(channel.unit, "N")
    ]
    return bool(loads) and bool(np.max(loads) < _MODEL_FORCE)


def _plainly_credible(channel: Channel) -> bool:
    """A quick look at a long record, for a quantity that may be as small as it likes."""
    ends = (np.fmin.reduce(channel.values), np.fmax.reduce(channel.values))
    floor = _CREDIBLE[_quantity(channel.name)][1]
    return not floor and not any(slip(channel.name, end, channel.unit) for end in ends)


def _outlier(sizes: Floats, row: int, unit: str) -> str:
    usual = float(np.nanmedian(sizes))
    if 1 / _APART < sizes[row] / usual < _APART:
        return ""
    return f"{sizes[row]:g} {unit} is far from the usual {usual:g}. Check its unit and its point."
