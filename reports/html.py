"""The report as one HTML page that needs nothing else."""

import base64
from collections.abc import Callable
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup
from matplotlib.figure import Figure

from ..analysis.core.configuration import merged_warnings
from ..analysis.core.water import sea_water, tank_water
from ..analysis.ice.datasheet import PROPERTIES
from ..analysis.resistance.ship import SOURCES
from ..records.base.errors import IcetankError
from ..records.base.notices import Notice
from ..records.base.quantities import CONDITIONS
from ..records.base.text import unreadable
from ..records.campaign.folder import Campaign
from ..records.schema.run_info import software_version
from .common import numbers
from .common.style import embedded, house_style
from .sections.appendix import appendix_sections
from .sections.estimates import ship_estimates
from .sections.findings import Findings
from .sections.power import power_sections
from .sections.resistance import Image, component_sections, measurement_sections, ship_section
from .sections.structures import structure_sections
from .text import resistance
from .text.power import need_sentence, requirement

_IMAGE_MARKS = {b"\x89PNG": "png", b"\xff\xd8\xff": "jpeg"}


def report_page(
    each: list[Findings],
    manifest: dict[str, Any],
    progress: Callable[[int, int], None] | None,
) -> tuple[str, list[str]]:
    """The page, and the remarks that it prints. `each` has the main configuration first."""
    main = each[0]
    reduction, campaign = main.reduction, main.reduction.campaign
    warnings = {findings.name: list(findings.warnings) for findings in each}
    logo, shared = logo_of(campaign), []

    def image(figure: Figure | None) -> str | None:
        return figure and embedded(figure, simulated=reduction.simulated)

    with house_style():
        parts = [
            _configuration(findings, number, image, warnings[findings.name])
            for number, findings in enumerate(each)
        ]
        sections = measurement_sections(reduction, image)
        sections["estimates"] = ship_estimates(main, image, shared)
        sections["structures"] = structure_sections(reduction, image, shared)
    remarks = list(dict.fromkeys([*merged_warnings(warnings), *shared]))
    others = [
        {
            "name": part["name"],
            "tag": part["tag"],
            "verdict": Markup(template("configuration_verdict.html").render(part)),
            "sections": Markup(template("configuration.html").render(part)),
        }
        for part in parts[1:]
    ]
    page = template("report.html").render(
        **parts[0],
        logo=logo,
        configurations=each,
        other_configurations=others,
        decisions=campaign.review.decisions,
        warnings=remarks,
        **sections,
        **appendix_sections(reduction, manifest, progress),
    )
    return page, remarks


def _configuration(
    findings: Findings, number: int, image: Image, warnings: list[Notice]
) -> dict[str, Any]:
    """What the sections of one direction and variant show. They add to `warnings`."""
    reduction, study = findings.reduction, findings.reduction.study
    settings = study.settings
    found = {
        "name": findings.name,
        "tag": f"-{number + 1}" if number else "",
        "suffix": f": {reduction.configuration.name}" if findings.name else "",
        "settings": settings,
        "units": numbers.Units.of(settings),
        "reduction": reduction,
        "points": reduction.points.to_dict("records"),
        "headline": findings.resistance_sentence,
        "target": findings.target,
        "ship": findings.ship,
        "tank": tank_water(settings),
        "sea": sea_water(settings),
    }
    found |= ship_section(study, findings.ship, findings.target, image)
    found |= component_sections(study, image, warnings)
    return found | power_sections(reduction, findings.performance, image, warnings, pot=not number)


def logo_of(campaign: Campaign) -> str | None:
    """The tank's logo as a data address. It is told by its content, so no other file gets in."""
    if not (name := campaign.settings.report.logo):
        return None
    try:
        content = (path := campaign.folder / name).read_bytes()
    except OSError as error:
        raise IcetankError(f"report.logo: {unreadable(campaign.folder / name, error)}") from None
    kind = next((kind for mark, kind in _IMAGE_MARKS.items() if content.startswith(mark)), None)
    if not kind and not (path.suffix.lower() == ".svg" and b"<svg" in content):
        raise IcetankError(f"report.logo: {path} is not a PNG, JPEG or SVG image. Save it as one.")
    return f"data:image/{kind or 'svg+xml'};base64,{base64.b64encode(content).decode('ascii')}"


def template(name: str) -> Any:
    environment = Environment(
        loader=PackageLoader(__package__ or ""),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"fixed": numbers.fixed, "significant": numbers.significant}
    environment.filters["p_value"] = numbers.p_value
    environment.tests["mentions"] = lambda text, words: words in text
    environment.tests["error"] = lambda value: isinstance(value, IcetankError)
    shared = {
        "pm": numbers.with_interval,
        "with_uncertainty": numbers.with_uncertainty,
        "need_sentence": need_sentence,
        "requirement": requirement,
        "trend_sentence": numbers.trend_sentence,
        "route_sentence": resistance.route_sentence,
        "assumed_sentence": resistance.assumed_sentence,
        "assumption_value": resistance.assumption_value,
        "repeatability_sentence": resistance.repeatability_sentence,
        "left_out_sentence": resistance.left_out_sentence,
        "ORIGINS": resistance.ORIGINS,
        "KNOT": numbers.KNOT,
        "CONDITIONS": CONDITIONS,
        "PROPERTIES": PROPERTIES,
        "SOURCES": SOURCES,
    }
    return environment.get_template(name, globals=shared | {"version": software_version()})
