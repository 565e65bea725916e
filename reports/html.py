"""The report as one HTML page that needs no other file. Nothing is calculated or decided here."""

import base64
import math
from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined, Template
from markupsafe import Markup

from ..analysis.core.water import sea_water, tank_water
from ..analysis.ice.datasheet import PROPERTIES
from ..records.base.errors import IcetankError
from ..records.base.quantities import CONDITIONS
from ..records.base.text import unreadable
from ..records.campaign.folder import Campaign
from ..records.schema.run_info import software_version
from .common import numbers
from .common.fonts import font_warnings
from .common.style import embedded, house_style
from .sections.contents import ReportContents
from .sections.section import Drawing, ReportInput
from .text import power, resistance

_IMAGE_SIGNATURES = {b"\x89PNG": "png", b"\xff\xd8\xff": "jpeg"}


def report_page(contents: ReportContents) -> str:
    """Render each section with its own template, and put them together in one page.

    If the page has characters that no font can draw, a warning is added to those of `contents`.
    """
    reduction = contents.main.findings.reduction
    logo, review = logo_of(reduction.campaign), reduction.campaign.review

    def embed(drawing: Drawing | None) -> str | None:
        figure = drawing and drawing()
        return figure and embedded(figure, simulated=reduction.simulated)

    shared = {
        "embed": embed,
        "warnings": contents.warnings,
        # The labels of failure modes are printed with their runs.
        "decisions": [decision for decision in review.decisions if decision not in review.mode],
    }
    with house_style():
        bodies = [
            template(f"{part.section.name}.html").render(
                shared | _common_values(part.source) | part.values
            )
            for part in contents.parts
        ]
    page = template("report.html").render(
        _common_values(contents.main),
        logo=logo,
        days=sorted({run.info.started.date() for run in reduction.runs if run.info}),
        parts=list(zip(contents.parts, map(Markup, bodies), strict=True)),
    )
    contents.warnings.extend(font_warnings(page))
    return page


def _common_values(source: ReportInput) -> dict[str, Any]:
    """The values that every section's template may use, in addition to its own."""
    findings = source.findings
    settings = findings.reduction.study.settings
    return {
        "findings": findings,
        "reduction": findings.reduction,
        "ship": findings.ship,
        "target": findings.target,
        "performance": findings.performance,
        "tag": source.tag,
        "manifest": source.manifest,
        "settings": settings,
        "units": numbers.Units.of(settings),
        "tank": tank_water(settings),
        "sea": sea_water(settings),
    }


def logo_of(campaign: Campaign) -> str | None:
    """The tank's logo as a data URL. Its content is checked, so only an image is embedded."""
    if not (name := campaign.settings.report.logo):
        return None
    try:
        content = (path := campaign.folder / name).read_bytes()
    except OSError as error:
        raise IcetankError(f"report.logo: {unreadable(campaign.folder / name, error)}") from None
    kind = next((k for start, k in _IMAGE_SIGNATURES.items() if content.startswith(start)), None)
    if not kind and not (path.suffix.lower() == ".svg" and b"<svg" in content):
        raise IcetankError(f"report.logo: {path} is not a PNG, JPEG or SVG image. Save it as one.")
    return f"data:image/{kind or 'svg+xml'};base64,{base64.b64encode(content).decode('ascii')}"


def template(name: str) -> Template:
    return _environment().get_template(name)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader(__package__ or ""),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"fixed": numbers.fixed, "significant": numbers.significant}
    environment.filters |= {"p_value": numbers.p_value, "degrees": math.degrees}
    environment.tests["known"] = lambda value: not math.isnan(value)
    environment.tests["error"] = lambda value: isinstance(value, IcetankError)
    shared: dict[str, Any] = {
        "pm": numbers.with_interval,
        "with_uncertainty": numbers.with_uncertainty,
        "need_sentence": power.need_sentence,
        "requirement": power.requirement,
        "trial_sentence": power.trial_sentence,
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
        "version": software_version(),
    }
    environment.globals.update(shared)
    return environment
