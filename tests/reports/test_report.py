import base64
import hashlib
import json
import re
import shutil
import subprocess
import sys
from importlib.metadata import version

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pypdf import PdfReader
from pytest import approx
from support import ROOT, append, edit, write

from icetank.reports.common.numbers import with_interval


def page_of(folder):
    return (folder / "report" / "index.html").read_text(encoding="utf-8")


def test_the_demo_finds_the_planted_ship_resistance(demo):
    v, h, strength = 3 * 1852 / 3600 / 10.889**0.5, 0.55 / 10.889, 392e3 / 10.889 / 1.025
    model = (1.15 + 0.6 * v) * strength * h**2 + (300 + 400 * v) * h + 2.9
    target = demo[1]["target"]
    assert target["resistance"] == approx(model * 10.889**3 * 1.025, abs=target["u95"])
    assert target["resistance"] == approx(model * 10.889**3 * 1.025, rel=0.08)
    assert with_interval(target["resistance"] / 1e3, target["u95"] / 1e3) in page_of(demo[0])


def test_the_report_needs_no_other_file_and_labels_every_figure_simulated(demo):
    page = page_of(demo[0])
    links = re.findall(r'(?:src|href)="([^"]*)"', page)
    assert all(link.startswith(("data:", "#")) for link in links)
    assert not re.search(r"<script|url\(|@import", page)
    figures = [base64.b64decode(link.split(",")[1]) for link in links if link.startswith("data:")]
    assert len(figures) == 18 + 23
    assert all(b"SIMULATED DATA" in figure for figure in figures)
    assert "Simulated data." in page


def pdf_text(folder):
    return " ".join(
        " ".join(p.extract_text() for p in PdfReader(folder / "report/report.pdf").pages).split()
    )


def test_the_verdict_comes_first_and_all_three_forms_give_it(demo):
    page, need = page_of(demo[0]), demo[1]["power"]
    order = ["verdict", "model", "sheets", "power", "result", "budget", "method", "runs"]
    assert [name for name in re.findall('<h2 id="(.*?)"', page) if name in order] == order
    assert re.search('<img [^>]*alt="(.*?)"', page)[1].startswith(
        "Ice thickness against ship speed"
    )
    sentence = f"The ship needs {with_interval(need['power'] / 1e3, need['power_u95'] / 1e3)} kW"
    book = pd.read_excel(demo[1]["workbook"], sheet_name=None, header=2, engine="openpyxl")
    assert sentence in page and sentence in pdf_text(demo[0])
    assert sentence in " ".join(book["summary"].text)
    row = book["ship_power"].loc[np.isclose(book["ship_power"]["speed [kn]"], 3)]
    assert row["power [kW]"].item() == approx(need["power"] / 1e3, rel=1e-12)


def test_every_run_is_traced_to_its_hash_windows_and_calibrations(demo):
    page, text = page_of(demo[0]), pdf_text(demo[0])
    files = pd.read_excel(
        demo[1]["workbook"], sheet_name="files", header=2, engine="openpyxl"
    ).set_index("file")
    for path in [*demo[0].glob("runs/*"), *demo[0].glob("ice/*"), demo[0] / "campaign.toml"]:
        digest = hashlib.sha256(path.read_bytes()).hexdigest()
        assert digest in page and digest in text
        assert files.sha256[path.relative_to(demo[0]).as_posix()] == digest
    manifest = json.loads((demo[0] / "report/provenance.json").read_text(encoding="utf-8"))
    run = manifest["runs"]["0001_L1"]
    assert [c["slope"] for c in run["calibrations"] if c["sensor"] == "SIM-LC1"] == [500]
    assert f"{run['windows'][0]['start']:.2f} to {run['windows'][0]['end']:.2f}" in text
    assert "0001_L1 point 2" in manifest["results"]["Resistance in level ice"]
    assert f"icetank {version('icetank')}" in text


def test_a_copy_elsewhere_gives_the_same_page_and_pdf_and_takes_a_logo_and_units(tmp_path, cli):
    for place in ("a", "b"):
        shutil.copytree(
            ROOT / "sample_runs",
            tmp_path / place,
            ignore=shutil.ignore_patterns("virtual*", "report"),
        )
        folder = tmp_path / place / "teshio_power"
        append(
            folder / "campaign.toml",
            "[report]\nlogo = 'logo.svg'\nspeed_unit = 'm/s'\npower_unit = 'PS'",
        )
        assert "report.logo" in cli.error("report", folder)
        write(folder / "logo.svg", '<svg xmlns="http://www.w3.org/2000/svg" width="9" height="4"/>')
        cli("report", folder)
    for name in ("index.html", "report.pdf", "h-v.csv"):
        assert len({path.read_bytes() for path in tmp_path.glob(f"*/*/report/{name}")}) == 1
    page = page_of(folder)
    assert 'class="logo" src="data:image/svg+xml' in page
    assert "1.54 m/s in 0.55 m: met" in page and "The available power is 3600 PS" in page
    assert not re.search(r"<small>(kn|kW)", page)


@pytest.mark.slow
def test_the_demo_can_be_run_again_but_not_on_a_real_campaign(sample, cli, tmp_path):
    runs = {path: path.read_bytes() for path in sample.glob("runs/*")}
    assert cli.json("demo", sample)["target"]
    assert {path: path.read_bytes() for path in sample.glob("runs/*")} == runs
    cli("init", tmp_path)
    assert "real campaign" in cli.error("demo", tmp_path)


@pytest.mark.slow
def test_users_text_stays_text_and_extrapolation_is_marked(sample, cli):
    edit(sample / "campaign.toml", '"PM Teshio"', '"<b>x</b>"')
    edit(sample / "campaign.toml", '"0.55 m"', '"0.9 m"')
    for name in ("sheets", "thickness", "strength"):
        edit(sample / f"ice/{name}.csv", "S1,", "$\\bad{$ 氷,")
    correction = (
        "[[correct]]\nrun = '0001_L1'\nsheet = '$\\bad{$ 氷'\nreason = '=<script>\"); #panic()'"
    )
    append(sample / "review.toml", correction)
    result = cli.json("report", sample)
    page = page_of(sample)
    assert "&lt;b&gt;x" in page and "&lt;script&gt;" in page and "<script>" not in page
    assert result["target"]["outside"] == "thickness"
    assert '=<script>"); #panic()' in pdf_text(sample) and "<b>x</b>" in pdf_text(sample)
    cell = openpyxl.load_workbook(sample / "report/report.xlsx")["decisions"]["C4"]
    assert (cell.value, cell.data_type) == ('=<script>"); #panic()', "s")
    assert "Extrapolated" in page
    assert str(sample) not in page


def test_a_report_without_the_water_density_shows_the_points_and_says_why(sample, cli):
    edit(sample / "campaign.toml", 'tank_density = "1000 kg/m3"', "")
    assert "water.tank_density" in cli("report", sample).stdout
    assert "0007_L6" in page_of(sample)


@pytest.mark.parametrize(
    ("value", "u95", "text"),
    [(552.175, 7.56, "552.2 ± 7.6"), (12345, 678, "12340 ± 680"), (1.23456, 0.0996, "1.23 ± 0.10")],
)
def test_digits_match_the_interval(value, u95, text):
    assert with_interval(value, u95) == text


def test_help_loads_no_heavy_library():
    code = "import sys, icetank.cli.main; print({'numpy', 'pandas', 'pydantic'} & set(sys.modules))"
    assert (
        subprocess.check_output([sys.executable, "-c", code], encoding="utf-8").strip() == "set()"
    )


@pytest.mark.slow
def test_a_report_that_cannot_be_written_whole_leaves_the_last_one(case, cli):
    folder = case("control")
    cli("predict", folder)
    (folder / "report" / "report.pdf").mkdir()
    before = {path: path.read_bytes() for path in folder.glob("report/*") if path.is_file()}
    # Without its propulsion tests, the campaign has no prediction.
    edit(folder / "campaign.toml", "\npropulsion=", "\n# propulsion=")
    assert "report.pdf" in cli.error("report", folder)
    assert {path: path.read_bytes() for path in folder.glob("report/*") if path.is_file()} == before
    (folder / "report" / "report.pdf").rmdir()
    cli("report", folder)
    assert (folder / "report" / "prediction.csv") in before
    assert not list(folder.glob("report/prediction*")) and not list(folder.glob("report/h-v*"))
