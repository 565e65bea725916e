"""The text that Qualisys Track Manager (QTM) exports for markers (3D) and rigid bodies (6D)."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..base.errors import IcetankError
from ..base.file_options import FileOptions
from ..base.notices import Notice
from ..base.number_patterns import plain_float
from ..base.rotations import ship_angles
from ..dataset import Channel, Clock, Dataset
from ..tabular.cells import is_number
from ..tabular.delimited import Text, read_body
from ..tabular.layout import Layout
from ..tabular.rows import extent

_START = re.compile(rb'"?(?:FILE_VERSION|NO_OF_FRAMES)"?[\t,;]')
_ANGLES = ("Roll", "Pitch", "Yaw")
_MARKER = dict.fromkeys("XYZ", "mm")
_MATRIX = [f"Rot[{n}]" for n in range(9)]
_BODY = _MARKER | dict.fromkeys(_ANGLES, "deg") | {"Residual": "mm"} | dict.fromkeys(_MATRIX, "")


def is_qualisys(content: bytes) -> bool:
    named = re.search(rb'^"?(?:MARKER|BODY)_NAMES"?[\t,;]', content[:100_000], re.MULTILINE)
    return bool(_START.match(content) and named)


def read_qualisys(path: Path, text: Text, options: FileOptions, warnings: list[Notice]) -> Dataset:
    """Lengths are in mm and angles in degrees, which QTM does not state in the file."""
    lines = text.content[:400_000].decode("utf-8", "ignore").split("\n")
    separator = next(c for c in lines[0] if c in "\t,;")
    rows = [[cell.strip('" ') for cell in line.split(separator)] for line in lines]
    start = next((n for n, cells in enumerate(rows) if _is_frame(cells)), None)
    if start is None:
        raise IcetankError(f"{path}: no frames follow QTM's header. Check that it is complete.")
    tags = {cells[0]: cells[1 : extent(cells)] for cells in rows[:start]}
    is_body = "BODY_NAMES" in tags
    things = list(filter(None, tags["BODY_NAMES" if is_body else "MARKER_NAMES"]))
    above = next(cells for cells in reversed(rows[:start]) if any(cells))
    columns = _columns(path, things, _BODY if is_body else _MARKER, above, rows[start])
    # The names of a single body's columns need no prefix, and X and Y are then its track.
    prefixes = {thing: "" if is_body and len(things) == 1 else f"{thing} " for thing in things}
    names = [prefixes.get(thing, "") + name for thing, name, _ in columns]
    layout = Layout(names, [unit for _, _, unit in columns], 0)
    if separator == "\t" and "," not in lines[start]:
        options = replace(options, decimal="point")
    data = read_body(path, text, start, separator, layout, options, warnings)
    channels = [
        c for c in data.channels if c.header and c.header not in _prefixed(prefixes, is_body)
    ]
    by_name = {c.header: c for c in data.channels}
    for thing, prefix in prefixes.items():
        own = {name: by_name[prefix + name] for name in (_BODY if is_body else _MARKER)}
        channels += _tracked(data, thing, prefix, own)
    stated = (tags.get("NO_OF_FRAMES") or [""])[0]
    if stated.isdecimal() and int(stated) > len(data.lines):
        message = (
            f"{path}: the header states {int(stated):,} frames, but there are {len(data.lines):,}. "
            "The file may have been cut short."
        )
        warnings.append(Notice("file-cut-short", message))
    rate = (tags.get("FREQUENCY") or [""])[0]
    if "Time" not in names and is_number(rate) and plain_float(rate) > 0:
        channels = [replace(c, clock=Clock(0, 1 / plain_float(rate))) for c in channels]
    if is_body:
        message = (
            f"{path}: roll, pitch and yaw were calculated from the rotation matrix in a ship's "
            "order, so that roll is the heel at every heading. QTM's own angles are kept as "
            '"Roll (in the file)" and so on.'
        )
        warnings.append(Notice("angles-in-ship-order", message))
    comments = tuple(" ".join(filter(None, cells)) for cells in rows[:start] if cells[0].isupper())
    return replace(data, channels=tuple(channels), comments=comments)


def _is_frame(cells: list[str]) -> bool:
    return is_number(cells[0]) or cells[0] == "NULL"


def _prefixed(prefixes: dict[str, str], is_body: bool) -> set[str]:
    return {
        prefix + name for prefix in prefixes.values() for name in (_BODY if is_body else _MARKER)
    }


def _columns(
    path: Path, things: list[str], parts: dict[str, str], header: list[str], first: list[str]
) -> list[tuple[str, str, str]]:
    """Each column's marker or body, name and unit. QTM can leave out the names and the times."""
    has_names = not re.fullmatch(r"[A-Z_]{5,}", header[0])
    row = header if has_names else first
    # An empty column follows each body, and a word such as "Measured" may follow each marker.
    places = [n for n, cell in enumerate(row) if cell and not _is_extra(cell, has_names)]
    leading = len(places) - len(things) * len(parts)
    if leading < 0 or (leading not in (0, 2) and not has_names):
        raise IcetankError(
            f"{path}: its {len(places)} columns do not fit the {len(things)} name(s) in its "
            "header. Export it from QTM with the column headers, or give --first-line to read it "
            "as a plain table."
        )
    front = [row[n] for n in places[:leading]] if has_names else ["Frame", "Time"][:leading]
    named = [("", name, "s" if name == "Time" else "") for name in front]
    named += [(thing, name, unit) for thing in things for name, unit in parts.items()]
    found = dict(zip(places, named, strict=True))
    return [found.get(n, ("", "", "")) for n in range(max(extent(row), extent(first)))]


def _is_extra(cell: str, in_header: bool) -> bool:
    if in_header:
        return cell == "Type" or cell.endswith(" Type")
    return not is_number(cell) and cell != "NULL"


def _tracked(data: Dataset, thing: str, prefix: str, own: dict[str, Channel]) -> list[Channel]:
    """The channels of a marker or a body, with gaps where the cameras did not see it."""
    lost = np.all([own[name].values == 0 for name in _MARKER], axis=0)
    derived = []
    if "Rot[0]" in own:
        # Rot[0] to Rot[8] run down the matrix's columns.
        matrices = np.column_stack([own[name].values for name in _MATRIX]).reshape(-1, 3, 3)
        with np.errstate(invalid="ignore"):
            lost = (np.abs(np.linalg.det(matrices) - 1) > 0.05) | (own["Residual"].values < 0)
        angles = np.degrees(ship_angles(matrices.transpose(0, 2, 1)))
        problem = next((own[name].problem for name in _MATRIX if own[name].problem), "")
        derived = [
            Channel(prefix + name.lower(), "deg", values, problem=problem)
            for name, values in zip(_ANGLES, angles.T, strict=True)
        ]
        own = own | {
            name: replace(own[name], name=f"{prefix}{name} (in the file)", header="")
            for name in _ANGLES
        }
    if lost.any():
        message = (
            f'{data.path}: "{thing}" was not seen in {np.count_nonzero(lost)} frame(s), which '
            f"count as missing. The first is at {data.place(int(np.argmax(lost)))}."
        )
        data.warnings.append(Notice("values-marked-missing", message))
    return [
        replace(c, values=np.where(lost, np.nan, c.values), cells=None, group="")
        for c in (*own.values(), *derived)
    ]
