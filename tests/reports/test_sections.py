import re
import shutil
from dataclasses import replace

import pandas as pd
import pytest
from pytest import approx
from support import ROOT, edit

from icetank.analysis import reduce_campaign
from icetank.analysis.campaign.exports import result_tables
from icetank.analysis.campaign.manifest import describe
from icetank.analysis.resistance.form_selection import compare_forms
from icetank.analysis.resistance.forms import FORMS
from icetank.records.schema.kinds import TANK_KINDS, resolve
from icetank.reports.html import report_page, template
from icetank.reports.sections import resistance
from icetank.reports.sections.contents import gather_contents, sections_of
from icetank.reports.sections.findings import Findings
from icetank.reports.sections.section import Content, ReportInput, Section
from icetank.reports.workbook import write_workbook


def copy_of(name, folder):
    derived = shutil.ignore_patterns("report", "checksums.txt")
    return shutil.copytree(ROOT / "sample_runs" / name, folder / name, ignore=derived)


def contents_of(folder):
    each = Findings.of_each(reduction := reduce_campaign(folder))
    return gather_contents(ReportInput(each[0], each, describe(reduction, {})))


@pytest.fixture(scope="module")
def uikku(tmp_path_factory):
    return contents_of(copy_of("mt_uikku", tmp_path_factory.mktemp("sections")))


@pytest.mark.parametrize("kind", TANK_KINDS)
def test_every_section_of_a_kind_has_a_template_of_its_name(kind):
    sections = [each for reference in TANK_KINDS[kind].sections for each in resolve(reference)()]
    assert sections and all(template(f"{section.name}.html") for section in sections)


def test_a_report_has_the_sections_that_its_kinds_of_test_ask_for(uikku, case):
    towed = [section.name for section in sections_of(uikku.main.findings.reduction)]
    assert "resistance" in towed and not {"power", "pot", "structures"} & set(towed)
    both = [section.name for section in sections_of(reduce_campaign(case("control")))]
    assert both[:5] == ["verdict", "particulars", "sheets", "power", "resistance"]
    assert [name for name in both if name not in towed] == ["power", "pot", "propulsion"]


def test_a_section_that_a_kind_adds_is_printed_among_the_results(uikku, monkeypatch):
    added = Section("turning", "Turning circle", lambda source: Content())
    monkeypatch.setattr(resistance, "component_sections", lambda: [added])
    names = [part.section.name for part in gather_contents(uikku.main).parts]
    assert names.index("particulars") < names.index("turning") < names.index("budget")


def test_the_warnings_of_the_sections_are_known_before_anything_is_rendered(tmp_path):
    folder = copy_of("mt_uikku", tmp_path)
    edit(folder / "campaign.toml", "[ship]", '[ship]\nstem_angle = "30 deg"')
    contents = contents_of(folder)
    assert "bow" not in [part.section.name for part in contents.parts]
    assert "table-not-made" in [warning.code for warning in contents.warnings]


def test_the_form_in_use_gives_the_resistance_of_the_result(uikku):
    findings = uikku.main.findings
    forms = compare_forms(findings.reduction.study, findings.ship)
    assert [form.name for form in forms] == list(FORMS)
    assert all((form.fit is None) != (form.error is None) for form in forms)
    regression = findings.reduction.study.by_other_laws()["tatinclaux-linear"]
    chosen = [f for f in compare_forms(findings.reduction.study, regression) if f.in_use]
    expected = regression.at(speed=findings.target["speed"], thickness=findings.target["thickness"])
    assert [form.resistance for form in chosen] == approx(list(expected["resistance"]))


@pytest.mark.parametrize(("mark", "fault"), [("†", "unphysical"), ("‡", "poorly_determined")])
def test_a_dagger_marks_each_faulty_coefficient_and_no_other(uikku, mark, fault):
    (part,) = (part for part in uikku.parts if part.section.name == "regression")
    fits = [form.fit for form in part.values["forms"] if form.fit]
    expected = [term for fit in fits for term in getattr(fit, fault)]
    page = report_page(replace(uikku, parts=[part]))
    marked = re.findall(rf">([\w ]+)</span> [^<]*{mark}[^<]*<br>", page)
    assert expected and marked == [term.replace("_", " ") for term in expected]


def test_a_full_stop_in_a_name_does_not_split_the_summary_of_the_workbook(uikku, tmp_path):
    sentence = "Pier No. 2: no run gives a load at full scale."
    findings = replace(uikku.main.findings, result_sentences=[sentence])
    write_workbook([findings], uikku.main.manifest, [], tmp_path / "report.xlsx")
    summary = pd.read_excel(tmp_path / "report.xlsx", header=None, engine="openpyxl")
    assert ["Result", sentence] in summary.to_numpy().tolist()


def test_a_result_that_cannot_be_exported_has_the_code_not_exported(sample):
    edit(sample / "campaign.toml", 'tank_density = "1000 kg/m3"', "")
    warnings = result_tables(reduce_campaign(sample)).warnings
    assert [warning.code for warning in warnings] == ["not-exported"]
