"""Names in other scripts. The tests bring a font of their own, and see no other."""

import io
import warnings

import numpy as np
import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib.figure import Figure
from matplotlib.image import imread

from icetank.reports.common import fonts
from icetank.reports.common.style import house_style, save_figure


@pytest.fixture
def installed(monkeypatch):
    files = []
    monkeypatch.setattr("matplotlib.font_manager.findSystemFonts", lambda: files)
    monkeypatch.setattr(fonts, "_FOUND", {})
    fonts._search.cache_clear()
    yield files
    fonts._search.cache_clear()


def square_font(path):
    """A font in which 氷 is a filled square."""
    pen, builder = TTGlyphPen(None), FontBuilder(1000)
    pen.moveTo((0, 0))
    for corner in ((0, 800), (800, 800), (800, 0)):
        pen.lineTo(corner)
    pen.closePath()
    builder.setupGlyphOrder([".notdef", "ice"])
    builder.setupCharacterMap({ord("氷"): "ice"})
    builder.setupGlyf({".notdef": TTGlyphPen(None).glyph(), "ice": pen.glyph()})
    builder.setupHorizontalMetrics({".notdef": (1000, 0), "ice": (1000, 0)})
    builder.setupHorizontalHeader(ascent=800, descent=-200)
    builder.setupNameTable({"familyName": "Square", "styleName": "Regular"})
    builder.setupOS2()
    builder.setupPost()
    builder.save(path)
    return str(path)


def test_a_newly_installed_font_draws_the_name(tmp_path, installed):
    (broken := tmp_path / "broken.ttf").write_bytes(b"not a font")
    installed += [str(broken), square_font(tmp_path / "square.ttf")]
    with house_style():
        (figure := Figure((2, 2))).text(0.1, 0.1, "氷", size=72, color="black")
        assert save_figure(figure, tmp_path / "ice.png", simulated=False) == []
    # The square is 0.8 inches wide, at 150 dots an inch.
    assert np.sum(imread(tmp_path / "ice.png")[..., 0] < 0.5) == pytest.approx(120**2, rel=0.03)
    assert fonts.families_for("Sheet 氷 ± σ") == ["DejaVu Sans", "Square"]


def test_names_on_an_axis_get_the_font_too(tmp_path, installed):
    installed.append(square_font(tmp_path / "axis.ttf"))
    (figure := Figure()).subplots().bar(["S1", "S2", "氷"], [1, 2, 3])
    fonts.use_fonts(figure)
    with warnings.catch_warnings(action="error"):  # matplotlib warns of each box
        figure.savefig(io.BytesIO(), format="svg")


def test_without_a_font_the_warning_says_what_to_install(tmp_path, installed):
    with house_style():
        (figure := Figure((1, 1))).text(0, 0, "氷 Лёд σ")
        (notice,) = save_figure(figure, tmp_path / "ice.svg", simulated=False)
    assert notice.code == "font-missing" and '"氷"' in notice and "font" in notice.split("boxes")[1]
