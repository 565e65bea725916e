"""The report's figures by name, for notebooks."""

import io
import warnings
from collections.abc import Callable
from typing import Any

from matplotlib.figure import Figure

from ..analysis.campaign.pipeline import Reduction
from ..analysis.resistance.form_selection import selected_fit
from ..records.base.errors import IcetankError, suggest
from .common.fonts import use_fonts
from .common.numbers import TableScale
from .common.style import house_style, mark
from .figures.components import coefficient_figure, water_figure
from .figures.power import speed_figure, thickness_figure
from .figures.propulsion import factor_figure, force_figure, pot_figure
from .figures.resistance import residual_figure
from .figures.runs import trace_figure
from .sections.measurements import measured_figure
from .sections.resistance import ship_curves


def _or_raise(part: Any) -> Any:
    """Return the result, or raise the error that was returned in its place."""
    if isinstance(part, IcetankError):
        raise part
    return part


_FIGURES: dict[str, Callable[[Reduction], Figure | None]] = {
    "points": measured_figure,
    "residuals": lambda r: residual_figure(
        [selected_fit(r.study)], TableScale.of(r.study.settings)
    ),
    "components": lambda r: coefficient_figure(
        _or_raise(r.study.separation), TableScale.of(r.study.settings)
    ),
    "open-water": lambda r: water_figure(_or_raise(r.study.water)),
    "ship": lambda r: ship_curves(r.study, r.study.ship([]), None),
    "pot": lambda r: pot_figure(r.propulsion.pot),
    "f-t": lambda r: force_figure(r.propulsion.propulsion),
    "factors": lambda r: factor_figure(r.propulsion.propulsion),
    "power": lambda r: speed_figure(r.performance),
    "h-v": lambda r: thickness_figure(r.performance),
}


def plot(reduction: Reduction, name: str) -> Figure:
    """One of the report's figures, or the trace of the run that has this name.

    The names are "points", "residuals", "components", "open-water", "ship", "pot", "f-t",
    "factors", "power" and "h-v".
    """
    runs = {run.source.name: run for run in reduction.runs}
    if name not in runs and name not in _FIGURES:
        hint = suggest(name, [*_FIGURES, *runs])
        raise IcetankError(f'There is no figure or run "{name}". {hint}')
    with house_style():
        figure = _FIGURES[name](reduction) if name in _FIGURES else trace_figure(runs[name])
        if figure is None:
            raise IcetankError(f'The campaign has too few points for "{name}". Record more runs.')
        mark(figure, reduction.simulated)
        for notice in use_fonts(figure):
            warnings.warn(notice, stacklevel=2)
        figure.draw_without_rendering()  # the ticks must be created while the style applies

    def png() -> bytes:
        figure.savefig(image := io.BytesIO(), format="png")
        return image.getvalue()

    vars(figure)["_repr_png_"] = png  # lets a notebook show the figure without pyplot
    return figure
