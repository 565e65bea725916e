"""Finding installed fonts for the characters that the report's own font lacks."""

import re
import sys
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...records.base.notices import Notice

if TYPE_CHECKING:
    from matplotlib.figure import Figure

OWN_FAMILY = "DejaVu Sans"
# The beginnings of the file names of plain fonts on Linux, Windows and macOS. Japanese ones come
# first, because some characters have another shape in a Chinese font.
_PREFERRED = ("notosanscjk", "notosansjp", "yugothr", "meiryo", "msgothic", "ヒラ", "hiragino")
_PREFERRED += ("ipaexg", "ipag", "msyh", "malgun", "notosans", "segoeui", "nirmala", "arial")
_NOT_PLAIN = re.compile("bold|italic|oblique|light|thin|black|medium|condensed|mono", re.IGNORECASE)


@dataclass(frozen=True)
class _Font:
    path: str
    family: str


def _is_in_own_font(character: str) -> bool:
    return bool(_own_font().get_char_index(ord(character)))


@cache
def _own_font() -> Any:
    from matplotlib import ft2font, get_data_path

    return ft2font.FT2Font(str(Path(get_data_path(), "fonts", "ttf", "DejaVuSans.ttf")))


def _installed() -> list[str]:
    """The font files, best first. matplotlib's stored list would lack a newly installed font."""
    from matplotlib.font_manager import findSystemFonts

    def rank(path: str) -> tuple[bool, int, str]:
        name = Path(path).stem.lower()
        places = (place for place, start in enumerate(_PREFERRED) if name.startswith(start))
        return bool(_NOT_PLAIN.search(name)), next(places, len(_PREFERRED)), path

    # A font of last resort has a box for every character.
    return sorted((p for p in findSystemFonts() if "lastresort" not in p.lower()), key=rank)


_FOUND: dict[str, _Font] = {}


def _fonts_for(text: str) -> dict[str, _Font | None]:
    """The font, or None, for each character of `text` that the report's own font lacks."""
    unusual = sorted(set(re.findall(r"[^\x00-\xff]", text)))
    wanted = [c for c in unusual if c.isprintable() and not _is_in_own_font(c)]
    if new := "".join(c for c in wanted if c not in _FOUND):
        _FOUND.update(_search(new))
    return {character: _FOUND.get(character) for character in wanted}


@cache
def _search(characters: str) -> dict[str, _Font]:
    from matplotlib.ft2font import FT2Font

    found: dict[str, _Font] = {}
    for path in _installed():
        with suppress(OSError, RuntimeError):  # a font file that cannot be read
            face = FT2Font(path)
            for character in characters if face.scalable and not face.num_fixed_sizes else "":
                if face.get_char_index(ord(character)):
                    found.setdefault(character, _Font(path, face.family_name))
        if len(found) == len(characters):
            break
    return found


def families_for(text: str) -> list[str]:
    """The report's own font family, and then those that `text` needs as well."""
    found = (font.family for font in _fonts_for(text).values() if font)
    return [OWN_FAMILY, *dict.fromkeys(found)]


@cache
def _registered(font: _Font) -> str:
    """A family name that leads matplotlib to this very file, in any weight and style."""
    from matplotlib.font_manager import FontEntry, fontManager

    name = f"icetank {Path(font.path).stem}"
    fontManager.ttflist += [
        FontEntry(font.path, name=name, weight=weight, size="scalable") for weight in (400, 700)
    ]
    return name


def use_fonts(figure: "Figure") -> list[Notice]:
    """Give the figure's texts the fonts that they need. Warn if a character has none."""
    from matplotlib.category import StrCategoryFormatter
    from matplotlib.text import Text

    for axis in (axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)):
        if isinstance(axis.get_major_formatter(), StrCategoryFormatter):
            axis.get_ticklabels()  # these labels get their texts only when they are asked for
    labels = figure.findobj(Text)
    text = "".join(label.get_text() for label in labels)
    if needed := dict.fromkeys(filter(None, _fonts_for(text).values())):
        families = [OWN_FAMILY, *map(_registered, needed)]
        for label in labels:
            if not label.get_text().isascii():
                label.set_fontfamily(families)
    return font_warnings(text)


def font_warnings(text: str) -> list[Notice]:
    return missing_font([c for c, font in _fonts_for(text).items() if not font and c.isalpha()])


def missing_font(characters: list[str]) -> list[Notice]:
    """The warning for characters that no installed font has, if there are any."""
    if not characters:
        return []
    remedy = "Install a Noto Sans font for that script, such as Noto Sans JP for Japanese."
    if sys.platform == "win32":
        remedy = "Add that language's supplemental fonts in Windows Settings, Optional features."
    elif sys.platform == "linux":
        remedy += " On Debian or Ubuntu, run: sudo apt install fonts-noto-cjk fonts-noto-core."
    first = characters[0]
    text = (
        f'No installed font has the characters "{"".join(characters[:8])}" (the first is '
        f"U+{ord(first):04X}), so they are drawn as boxes. {remedy} Then start icetank again."
    )
    return [Notice("font-missing", text)]
