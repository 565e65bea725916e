"""The report as a PDF, typeset by Typst. It is made from the HTML, so the two cannot differ.

All text enters the Typst source as string literals, so it is never read as Typst markup.
"""

import base64
import re
import tempfile
from collections.abc import Iterator
from html.parser import HTMLParser
from importlib.resources import files
from pathlib import Path
from xml.etree.ElementTree import Element, TreeBuilder

import matplotlib
import typst

from ..records.base.errors import IcetankError
from ..records.base.resources import using_temporary_folder
from ..records.base.saving import replacing
from .common.fonts import families_for

_VOID = ("br", "img", "meta", "hr")
_SKIPPED = ("head", "nav", "summary", "footer")
_INLINE = {"strong": "strong", "b": "strong", "i": "emph", "sub": "sub", "sup": "super"}
_CLASSES = ("small", "alert", "outside", "unused", "value", "kicker", "hash")
_BOXES = ("result", "simulated", "run")


def write_pdf(page: str, path: Path) -> None:
    reader = _Reader()
    reader.feed(page)
    root = reader.tree.close()
    # A virus scanner may still hold one of the figures when the folder is removed.
    with (
        using_temporary_folder(),
        tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch,
    ):
        body = _Typesetter(Path(scratch)).content(root)
        title, footer = (root.findtext(f".//{tag}", "") for tag in ("title", "footer"))
        style = (files(__package__ or "") / "templates" / "report.typ").read_text(encoding="utf-8")
        source = Path(scratch) / "report.typ"
        families = "".join(f"{_text(family)}," for family in families_for(page))
        style = f"#let families = ({families})\n{style}"
        source.write_text(f"{style}\n#report({_text(title)}, {_text(footer)}, {body})", "utf-8")
        try:
            # The figures' font comes with matplotlib. System fonts supply any missing characters.
            fonts = [str(Path(matplotlib.get_data_path(), "fonts", "ttf"))]
            content = typst.compile(str(source), root=scratch, font_paths=fonts)
        except typst.TypstError as error:
            raise IcetankError(
                f"{path}: the PDF cannot be made ({error}). If there is a logo, save it as a PNG."
            ) from None
    assert isinstance(content, bytes)
    with replacing(path) as file:
        file.write(content)


class _Reader(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.tree = TreeBuilder()

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        self.tree.start(tag, {name: value or "" for name, value in attrs})
        if tag in _VOID:
            self.tree.end(tag)

    def handle_endtag(self, tag: str) -> None:
        self.tree.end(tag)

    def handle_data(self, data: str) -> None:
        self.tree.data(data)


def _text(text: str) -> str:
    text = re.sub(r"[ \t\r\n]+", " ", text).replace(" ± ", "\xa0±\xa0").replace(" %", "\xa0%")
    return '"' + re.sub(r'["\\]', r"\\\g<0>", re.sub(r"[\x00-\x1f]", "", text)) + '"'


def _classes(element: Element) -> list[str]:
    return element.get("class", "").split()


class _Typesetter:
    """Turns the elements that the templates use into calls of the functions in `report.typ`."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._images = folder, 0

    def content(self, parent: Element) -> str:
        pieces: list[str | Element] = [parent.text or ""]
        for child in parent:
            pieces += [child, child.tail or ""]
        flowing = parent.tag in ("p", "li", "td", "th", "caption", "figcaption", "span", "small")
        parts = []
        for place, piece in enumerate(pieces):
            if isinstance(piece, Element):
                parts.append(self._element(piece))
            elif piece.strip() or (piece and flowing and 0 < place < len(pieces) - 1):
                piece = piece.lstrip() if place == 0 else piece
                parts.append(_text(piece.rstrip() if place == len(pieces) - 1 else piece))
        return f"({''.join(f'{part},' for part in parts)}).sum(default: [])"

    def _element(self, element: Element) -> str:
        tag, classes = element.tag, _classes(element)
        if tag in _SKIPPED:
            return "[]"
        if tag == "br":
            return "linebreak()"
        if tag == "img":
            return self._image(element)
        if tag == "table":
            return self._table(element)
        if tag in ("ul", "dl") or "sheets" in classes:
            name = {"ul": "list", "dl": "facts"}.get(tag, "two-columns")
            return f"{name}({''.join(f'{self._element(item)},' for item in element)})"
        inner = _styled(self.content(element), classes)
        if tag in ("h2", "h3", "h4"):
            appendix = ", supplement: [Appendix]" if "appendix" in classes else ""
            return f"heading(level: {int(tag[1]) - 1}{appendix}, {inner})"
        if box := next((name for name in _BOXES if name in classes), None):
            return f"{box}({inner})"
        if tag in ("p", "h1", "header", "figure", "figcaption", "small", "dt", "dd"):
            return f"html-{tag}({inner})"
        return f"{_INLINE[tag]}({inner})" if tag in _INLINE else inner

    def _image(self, element: Element) -> str:
        kind, _, content = element.get("src", "").removeprefix("data:image/").partition(";base64,")
        self._images += 1
        name = f"{self._images}.{kind.removesuffix('+xml')}"
        (self._folder / name).write_bytes(base64.b64decode(content))
        place = "logo" if "logo" in _classes(element) else "picture"
        return f"{place}({_text(name)}, {_text(element.get('alt', ''))})"

    def _table(self, table: Element) -> str:
        caption, head = table.find("caption"), table.findall("thead/tr")
        rows = table.findall("tbody/tr")
        count = sum(int(cell.get("colspan", 1)) for cell in [*head, *rows][0])
        return (
            f"html-table({'none' if caption is None else self.content(caption)}, {count}, "
            f"{'60%' if 'narrow' in _classes(table) else '100%'}, "
            f"({''.join(self._cells(head))}), ({''.join(self._cells(rows))}))"
        )

    def _cells(self, rows: list[Element]) -> Iterator[str]:
        for row in rows:
            for cell in row:
                classes, across = _classes(row) + _classes(cell), int(cell.get("colspan", 1))
                side = "left" if {"text", "wrap"} & {*classes} else "right"
                side = "center" if cell.tag == "th" and across > 1 else side
                level = "bottom" if cell.tag == "th" else "horizon"
                fill = ", fill: shade" if {"target", "chosen"} & {*classes} else ""
                inner = _styled(self.content(cell), classes)
                inner = f"strong({inner})" if cell.tag == "th" or "target" in classes else inner
                yield (
                    f"table.cell(colspan: {across}, rowspan: {int(cell.get('rowspan', 1))}, "
                    f"align: {side} + {level}{fill}, {inner}),"
                )


def _styled(content: str, classes: list[str]) -> str:
    for name in _CLASSES:
        content = f"{name}({content})" if name in classes else content
    return content
