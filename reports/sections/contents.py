"""The choice of the report's sections, and the gathering of all that they show.

Each kind of test names the functions that list its sections, in `TestKind.sections`. To add a
section, write its `gather` function and its template, and add it to such a list.
"""

from dataclasses import dataclass, replace
from typing import Any

from ...analysis.campaign.pipeline import Reduction
from ...analysis.core.configuration import merged_warnings
from ...records.base.notices import Notice
from ...records.schema.kinds import resolve
from .appendix import appendix_sections
from .measurements import SHEETS
from .section import Content, ReportInput, Section
from .summary import ship_sections


@dataclass(frozen=True, eq=False)
class Part:
    """A section as it is printed once, with its heading and the values for its template."""

    section: Section
    source: ReportInput
    title: str
    anchor: str
    values: dict[str, Any]


@dataclass(frozen=True, eq=False)
class ReportContents:
    """All that the report says. Rendering it adds no result and no warning."""

    main: ReportInput
    parts: list[Part]
    warnings: list[Notice]


def sections_of(reduction: Reduction) -> list[Section]:
    """The sections of every report and those that the kinds of test ask for, in printing order."""
    listed = [SHEETS, *appendix_sections()]
    if not reduction.campaign.settings.structure:
        listed += ship_sections()
    for reference in reduction.sections:
        listed += resolve(reference)()
    by_name = {section.name: section for section in listed}
    return sorted(by_name.values(), key=lambda section: section.place)


def gather_contents(main: ReportInput) -> ReportContents:
    """Calculate every section that the campaign has, and collect the warnings of them all."""
    own = {findings.name: list(findings.warnings) for findings in main.all_findings}
    shared: list[Notice] = []
    parts = []
    for section, source in _in_order(main):
        found = section.gather(source)
        anchor = (section.anchor or section.name) + source.tag
        for number, content in enumerate(found if isinstance(found, list) else [found], 1):
            warnings = own[source.findings.name] if section.per_configuration else shared
            warnings.extend(content.warnings)
            if content.shown:
                unique = f"{anchor}-{number}" if isinstance(found, list) else anchor
                title = _title(section, source, content)
                parts.append(Part(section, source, title, unique, content.values))
    new = [warning for warning in shared if not any(warning in each for each in own.values())]
    return ReportContents(main, parts, list(dict.fromkeys([*merged_warnings(own), *new])))


def _in_order(main: ReportInput) -> list[tuple[Section, ReportInput]]:
    """The other directions and variants follow the last section that each has for itself."""
    sections = sections_of(main.findings.reduction)
    repeated = [section for section in sections if section.per_configuration]
    others = [replace(main, findings=findings) for findings in main.all_findings[1:]]
    order = []
    for section in sections:
        order.append((section, main))
        if repeated and section is repeated[-1]:
            order += [(each, other) for other in others for each in repeated]
    return order


def _title(section: Section, source: ReportInput, content: Content) -> str:
    title = content.title or section.title
    return title + source.findings.title_suffix if section.per_configuration else title
