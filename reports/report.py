"""Writing the client's report as an HTML page, a PDF and a workbook."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from ..analysis.campaign.manifest import describe, save_manifest
from ..analysis.campaign.pipeline import Reduction, write_points
from ..records.base.notices import Notice
from ..records.base.saving import write_text
from ..records.campaign.report_folder import replacing_outputs
from .html import report_page
from .pdf import write_pdf
from .sections.contents import gather_contents
from .sections.findings import Findings
from .sections.section import ReportInput
from .workbook import write_workbook


@dataclass(frozen=True, eq=False)
class Report:
    """`path` is the HTML page. The PDF and the workbook are in the same folder."""

    path: Path
    pdf: Path
    workbook: Path
    headline: str
    warnings: list[Notice]


def write_report(
    reduction: Reduction, *, progress: Callable[[int, int], None] | None = None
) -> Report:
    """Write `index.html`, `report.pdf`, `report.xlsx` and their tables in the campaign's `report/`.

    `progress` gets (done, total) as the runs' traces are drawn.
    """
    return write_findings(Findings.of_each(reduction), progress)


def write_findings(each: list[Findings], progress: Callable[[int, int], None] | None) -> Report:
    """`each` has the findings of every direction and variant, with the main one first."""
    reduction = each[0].reduction
    folder = reduction.campaign.report_folder
    files = [folder / name for name in ("index.html", "report.pdf", "report.xlsx")]
    manifest = describe(reduction, {k: v for findings in each for k, v in findings.bases.items()})
    contents = gather_contents(ReportInput(each[0], each, manifest, progress))
    page = report_page(contents)
    with replacing_outputs(folder) as draft:
        html, pdf, workbook = (draft / file.name for file in files)
        write_text(html, page)
        write_points(reduction, draft)
        for findings in each:
            if findings.performance:
                findings.performance.save(draft, findings.reduction.file_suffix)
        write_pdf(page, pdf)
        write_workbook(each, manifest, contents.warnings, workbook)
        save_manifest(draft, manifest, [html, pdf, workbook])
    headline = "\n".join(findings.headline for findings in each)
    return Report(*files, headline=headline, warnings=contents.warnings)
