"""What a section of the report is, what it is made from, and what it gives to its template."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, field
from enum import IntEnum, auto
from typing import Any

from matplotlib.figure import Figure

from ...records.base.notices import Notice
from .findings import Findings

# A figure that is drawn only when its template is rendered. It gives None if it has no data.
Drawing = Callable[[], Figure | None]


@dataclass(frozen=True, eq=False)
class ReportInput:
    """`findings` are those of one direction and variant. `all_findings` has the main one first."""

    findings: Findings
    all_findings: list[Findings]
    manifest: dict[str, Any]
    progress: Callable[[int, int], None] | None = None

    @property
    def tag(self) -> str:
        """What this direction and variant adds to an anchor. The main one adds nothing."""
        number = self.all_findings.index(self.findings)
        return f"-{number + 1}" if number else ""


@dataclass(frozen=True, eq=False)
class Content:
    """The `values` that a section's template prints, and the `warnings` for the report's remarks.

    `title` replaces the section's own title.
    """

    values: dict[str, Any] = field(default_factory=dict)
    warnings: list[Notice] = field(default_factory=list)
    title: str = ""
    shown: bool = True


def omitted(*reasons: Notice) -> Content:
    """The content of a section that is not shown. Give a reason only if its tests were run."""
    return Content(warnings=list(reasons), shown=False)


class Place(IntEnum):
    """The parts of the report, in the order in which they are printed."""

    SUMMARY = auto()
    PARTICULARS = auto()
    ICE = auto()
    MAIN_RESULT = auto()
    RESULTS = auto()
    ASSESSMENT = auto()
    METHODS = auto()
    APPENDIX = auto()


@dataclass(frozen=True)
class Section:
    """One section of the report. Its template is `templates/NAME.html`.

    `gather` does all of the section's calculations. If it returns a list, the section is printed
    once for each item. Sections of one `place` are printed in the order in which they are listed.
    A section that is `per_configuration` is repeated for each direction and variant. The `anchor`
    in the page is the name, unless another is given.
    """

    name: str
    title: str
    gather: Callable[[ReportInput], Content | list[Content]]
    place: Place = Place.RESULTS
    _: KW_ONLY
    anchor: str = ""
    per_configuration: bool = False

    @property
    def appendix(self) -> bool:
        return self.place is Place.APPENDIX
