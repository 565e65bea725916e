"""How every figure looks, and how it is saved or embedded in a page."""

import base64
import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

from ...records.base.errors import IcetankError
from ...records.base.notices import Notice
from ...records.base.saving import replacing
from .fonts import use_fonts

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#8c6d31")
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "<")
INK = "#1c2b39"
GREY = "#7b8794"

_STYLE = {
    "font.size": 9,
    "text.parse_math": False,
    "text.color": INK,
    "axes.labelcolor": INK,
    "axes.edgecolor": GREY,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e6eaee",
    "xtick.color": INK,
    "ytick.color": INK,
    "legend.frameon": False,
    "figure.constrained_layout.use": True,
    "svg.hashsalt": "icetank",
}


@contextmanager
def house_style() -> Iterator[None]:
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():  # pyright: ignore[reportArgumentType]
        # `use_fonts` gives one warning with a remedy, in place of one for each character.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        warnings.filterwarnings("ignore", "Matplotlib currently does not support")
        yield


def mark(figure: Figure, simulated: bool) -> None:
    """Label a figure of simulated data, so that the label stays with any copy of it."""
    if simulated:
        if engine := figure.get_layout_engine():
            strip = 0.12 / figure.get_figheight()
            engine.set(rect=(0, strip, 1, 1 - strip))  # pyright: ignore[reportCallIssue]
        figure.text(
            0.998, 0.004, "SIMULATED DATA", ha="right", va="bottom", size=7, color="#a33c00"
        )


def save_figure(figure: Figure, path: Path, *, simulated: bool) -> list[Notice]:
    if path.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise IcetankError(f"{path}: the name of a figure must end in .png, .svg or .pdf.")
    mark(figure, simulated)
    notices = use_fonts(figure)
    with replacing(path) as file:
        figure.savefig(file, format=path.suffix[1:].lower(), dpi=150)
    return notices


def embedded(figure: Figure, *, simulated: bool) -> str:
    """The figure as a data URL."""
    mark(figure, simulated)
    use_fonts(figure)
    svg = io.BytesIO()
    figure.savefig(svg, format="svg", metadata={"Date": None, "Creator": None})
    return "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode("ascii")
