"""Warnings about values that are more likely to be a unit error than a measurement."""

from collections.abc import Iterator

import numpy as np

from ..base.expected import Range
from ..base.notices import Notice, placed
from ..base.plausible_ranges import ANY_SCALE, MODEL_ICE
from ..base.quantities import COLUMN_UNITS, name_key
from ..base.samples import extremes
from ..base.units import converts, factor
from ..dataset import Channel, Dataset, Floats

_IMPLAUSIBLE, _OUTLIER = "implausible-value", "outlying-value"
UNIT_WARNING_CODES = (_IMPLAUSIBLE, _OUTLIER)

_SAME_QUANTITY = {
    "target_thickness": "thickness",
    "beam_thickness": "thickness",
    "target_strength": "flexural_strength",
}
# A value is an outlier if it differs from its column's median by this factor or more.
_OUTLIER_RATIO = 8
# A table whose forces [N] are all below this is from a model test.
_MODEL_FORCE = 3e3
# A table of means may have a column of times, but it has fewer rows than this.
_MOST_MEANS = 100
_RESISTANCE_RATIO = Range(0.03, 300)


def _quantity(name: str) -> str:
    key = name_key(name)
    return "shaft_rate" if key.startswith("shaft_rate_") else _SAME_QUANTITY.get(key, key)


def implausible_value(
    name: str, value: float, unit: str | None = None, *, model: bool = False
) -> Notice | None:
    """A warning if a value in `unit`, by default SI, is outside the range for its quantity.

    With `model`, the narrower ranges for model ice are used.
    """
    if (quantity := _quantity(name)) not in ANY_SCALE or not value or not np.isfinite(value):
        return None
    si = COLUMN_UNITS[quantity]
    unit, title, plausible = unit or si, name.replace("_", " "), ANY_SCALE[quantity]
    if model and quantity in MODEL_ICE:
        title, plausible = f"{title} for model ice", MODEL_ICE[quantity]
    if not converts(unit, si) or abs(value) * factor(unit, si) in plausible.usual:
        return None
    likely = [u for u in plausible.units if abs(value) * factor(u, si) in plausible.usual]
    advice = f"Is it in {likely[0]}?" if likely else "Check its unit."
    shown = f"{value:g}" if unit == "1" else f"{value:g} {unit}"
    return Notice(_IMPLAUSIBLE, f"{shown} is not a credible {title}. {advice}")


def unit_warnings(data: Dataset, *, model: bool = False) -> Iterator[Notice]:
    """A warning for each column whose largest or smallest value is implausible.

    `model` says that the table is of model ice, whose ranges are narrower.
    """
    yield from _force_warnings(data)
    model = model or _is_model_test(data)
    for channel in data.channels:
        if not channel.unit or _quantity(channel.name) not in ANY_SCALE:
            continue
        if not model and len(channel.values) > 10_000 and _clearly_plausible(channel):
            continue
        sizes = np.where(channel.values == 0, np.nan, np.abs(channel.values))
        if np.isnan(sizes).all():
            continue
        for row in map(int, (np.nanargmax(sizes), np.nanargmin(sizes))):
            notice = implausible_value(channel.name, channel.values[row], channel.unit, model=model)
            if not notice and model and _quantity(channel.name) in MODEL_ICE:
                notice = _outlier(sizes, row, channel.unit)
            if notice:
                own = channel.spelled or channel.name
                yield placed(f'{data.path}, {data.place(row)}, column "{own}"', notice)
                break


def _force_warnings(data: Dataset) -> Iterator[Notice]:
    """A warning if the resistance R does not suit the ice, as with kN in a column of N.

    R/(σ h²) has about the same size for a model and for a ship, so the scale need not be known.
    """
    columns = {}
    for channel in data.channels:
        name = name_key(channel.name)
        si = COLUMN_UNITS.get(name, "")
        is_wanted = name in ("resistance", "thickness", "flexural_strength")
        if is_wanted and len(channel.values) < _MOST_MEANS and converts(channel.unit, si):
            columns[name] = np.abs(channel.values) * factor(channel.unit, si)
    if len(columns) < 3 or len({len(values) for values in columns.values()}) > 1:
        return
    with np.errstate(all="ignore"):
        ratios = columns["resistance"] / (columns["flexural_strength"] * columns["thickness"] ** 2)
    ratios = ratios[np.isfinite(ratios) & (ratios > 0)]
    if len(ratios) and (ratio := float(np.median(ratios))) not in _RESISTANCE_RATIO:
        yield Notice(
            _IMPLAUSIBLE,
            f"{data.path}: the resistance is {ratio:.2g} times the flexural strength times the "
            "square of the thickness, but is usually 0.3 to 30 times. Check the units of these "
            "three columns.",
        )


def _is_model_test(data: Dataset) -> bool:
    """Whether this is a table of mean values whose forces are too small for a ship."""
    loads = [
        np.max(np.abs(extremes(channel.values))) * factor(channel.unit, "N")
        for channel in data.channels
        if name_key(channel.name) in ("resistance", "tow_force", "thrust")
        and (channel.clock is None or len(channel.values) < _MOST_MEANS)
        and len(channel.values)
        and converts(channel.unit, "N")
    ]
    return bool(loads) and bool(np.max(loads) < _MODEL_FORCE)


def _clearly_plausible(channel: Channel) -> bool:
    """A fast check of a long record, for a quantity that has no lower limit."""
    if ANY_SCALE[_quantity(channel.name)].usual.low:
        return False
    ends = extremes(channel.values)
    return not any(implausible_value(channel.name, value, channel.unit) for value in ends)


def _outlier(sizes: Floats, row: int, unit: str) -> Notice | None:
    usual = float(np.nanmedian(sizes))
    if 1 / _OUTLIER_RATIO < sizes[row] / usual < _OUTLIER_RATIO:
        return None
    return Notice(
        _OUTLIER,
        f"{sizes[row]:g} {unit} is far from the usual {usual:g}. "
        "Check its unit and its decimal point.",
    )
