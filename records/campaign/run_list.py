"""A tank's own list of its runs: one row for each file, with its ice and its speed."""

from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from ..base.errors import IcetankError
from ..base.expected import refuse_impossible
from ..base.notices import Notice
from ..base.validation import (
    Condition,
    DateTime,
    Lane,
    ModelStrength,
    ModelThickness,
    Position,
    Rate,
    Settings,
    Speed,
)
from ..reading.reader import split_worksheet
from ..reading.validated_rows import rows_of
from ..schema.mapping import Keys
from ..schema.plan import Direction, Kind

_UNITS = {
    "speed": "m/s",
    "shaft_rate": "1/s",
    "thickness": "m",
    "flexural_strength": "Pa",
    "ice_edge": "m",
    "position_offset": "m",
}


class _Row(Settings):
    file: str
    test: str | None = None
    sheet: str | None = None
    lane: Lane | None = None
    condition: Condition | None = None
    kind: Kind | None = None
    direction: Direction | None = None
    variant: str | None = None
    speed: Speed | None = None
    shaft_rate: Rate | None = None
    thickness: ModelThickness | None = None
    flexural_strength: ModelStrength | None = None
    time: DateTime | None = None
    ice_edge: Position | None = None
    position_offset: Position | None = None


@dataclass(frozen=True)
class RunList:
    """`rows` maps a file's name to its row, written as keys of `[[adopt]]`."""

    rows: dict[str, Keys]
    warnings: list[Notice]


def read_run_list(log: Path, names: list[str]) -> RunList:
    """Find the row of each file in `names`. A row may omit the file's folder and extension."""
    warnings: list[Notice] = []
    found: dict[str, Keys] = {}
    spellings: dict[str, list[str]] = {}
    for name in names:
        path = PurePosixPath(name.casefold())
        for spelling in {str(path), str(path.with_suffix("")), path.name, path.stem}:
            spellings.setdefault(spelling, []).append(name)
    rows = rows_of(_Row, log, _UNITS, warnings)
    refuse_impossible(warnings)
    for row in rows:
        place = f'{split_worksheet(log)[0]}: "{row.file}"'
        matches = spellings.get(row.file.replace("\\", "/").casefold(), [])
        if len(matches) > 1:
            raise IcetankError(f"{place} could be {' or '.join(matches)}. Write its full name.")
        if not matches:
            text = f"{place} is not among the files. Check its name."
            warnings.append(Notice("listed-file-missing", text))
        elif matches[0] in found:
            raise IcetankError(f"{place} has two rows. Keep one.")
        else:
            stated = row.model_dump(exclude={"file"}, exclude_none=True)
            found[matches[0]] = {
                key: f"{value:.12g} {_UNITS[key]}" if key in _UNITS else value
                for key, value in stated.items()
            }
    return RunList(found, warnings)
