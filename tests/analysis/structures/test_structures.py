import shutil

import numpy as np
import pandas as pd
import pytest
from peak_recovery import against_truth, recorded
from pytest import approx
from sawtooth import FIRST, HEIGHTS, planted
from support import append, edit, write, write_csv

from icetank.analysis import reduce_campaign
from icetank.analysis.campaign.review_edits import RunEditor
from icetank.hardware_sims.examples.structures import create_structure_campaign
from icetank.hardware_sims.tank.tank import structure_run
from icetank.records import Campaign
from icetank.records.schema.review import change_review
from icetank.reports.sections.estimates import ship_estimates
from icetank.reports.sections.findings import Findings

HEADER = "sheet,test,structure,condition,speed [m/s],start [m],end [m]\n"


def planned(folder, plan, rate=250):
    create_structure_campaign(folder, seed=3, rate=rate)
    write(folder / "plan.csv", HEADER + plan)
    return folder


@pytest.fixture(scope="module")
def tested(tmp_path_factory):
    plan = (
        "S1,P1,Pile,level,0.08,8,12.5\nS1,P1,Pile,level,0.25,12.5,15\nS1,C1,Cone,level,0.25,16,26\n"
    )
    return recorded(Campaign(planned(tmp_path_factory.mktemp("structures") / "tank", plan)))


def test_simulated_peaks_are_recovered_from_the_raw_runs(tested):
    found = pd.DataFrame(against_truth(tested, seed=3))
    assert set(found["case"]) >= {"crushing", "buckling", "bending", "crushing, resonant"}
    assert (found["false"] == 0).all()
    undistorted = found.loc[~found["case"].str.contains("resonant")]
    for key, tolerance in {"first": 0.02, "rayleigh": 0.02, "largest": 0.03}.items():
        assert undistorted[key].to_numpy() == approx(1, abs=tolerance), key
    assert undistorted["count"].between(0.95, 1).all()
    assert undistorted["side"].to_numpy() == approx(1, abs=0.05)
    assert undistorted["scale_held"].all() and undistorted["shape_held"].all()
    flagged = {(r["test"], round(r["speed"], 2)) for r in tested.structures.rows if r["resonant"]}
    assert flagged == {("P1", 0.25)}
    assert any("lies in the load's frequency band" in warning for warning in tested.warnings)


def test_the_rigs_overshoot_is_not_in_the_side_forces_envelope(tested):
    cone = tested.structures.stretches[-1]
    assert len(cone.side_peaks) > 20 and cone.envelope[:, 0].min() > 0


def test_loads_become_pressures_and_are_scaled_to_full_scale(tested, tmp_path):
    pile, cone = (tested.structures.windows(name)[0] for name in ("Pile", "Cone"))
    assert pile["largest_pressure"] == approx(pile["largest"] / 0.196 / pile["thickness"])
    assert cone["full_largest"] == approx(cone["largest"] * 8000 * 1.025)
    assert cone["full_speed"] == approx(0.25 * 20**0.5, rel=0.01)
    assert cone["load_over_vertical"] == approx(np.tan(np.radians(30) + np.arctan(0.08)), rel=0.02)
    assert cone["largest_of"] == approx(3600 / 20**0.5 * cone["peak_rate"])

    folder = shutil.copytree(tested.campaign.folder, tmp_path / "copy")
    edit(folder / "campaign.toml", '"cylinder"', '"cylinder"\nscaling = "crushing"')
    reduce_campaign(folder)  # a strength that is measured later must not be hidden by the cache
    write(folder / "ice" / "compression.csv", "sheet,compressive_strength [kPa]\nS1,175\n")
    crushed = reduce_campaign(folder).structures.windows("Pile")[0]
    assert crushed["full_first_peak"] == approx(pile["first_peak"] * 400 * 10)
    assert crushed["indentation"] == approx(pile["largest_pressure"] / 175e3)


def test_a_pile_that_creeps_is_not_treated_as_stationary(tmp_path):
    folder = planned(tmp_path / "tank", "S1,P1,Pile,level,0.0015,8,8.4\n", rate=80)
    campaign = recorded(Campaign(folder))
    (row,) = campaign.structures.rows
    truth = structure_run(campaign.campaign, campaign.campaign.plan[0], seed=3, number=1)
    assert row["speed"] == approx(0.0015, rel=0.01)
    loads = np.array([one.load for one in truth.breaks if 8.196 < one.position < 8.4])
    found = campaign.structures.stretches[0].peaks["load"].to_numpy()
    assert found == approx(
        loads[loads > loads.max() / 10], rel=0.02
    )  # smaller peaks are not picked


def test_another_recorders_file_goes_from_a_blank_campaign_to_the_report(cli, tmp_path):
    cli("init", folder := tmp_path / "blank", "--structures")
    time, load, breaks = planted(HEIGHTS)
    write_csv(folder / "old" / "a.csv", {"t": time, "Fx": load + 30, "Fy": 0.2 * load})
    edit(folder / "campaign.toml", 'name = "Pile"', 'name = "<b>Pile"')
    edit(
        folder / "campaign.toml",
        '# compressive_strength = "1.75 MPa"',
        "compressive_strength = 2e6",
    )
    append(
        folder / "campaign.toml",
        '[[adopt]]\nfiles = "old/*.csv"\ncondition = "level"\nzero = "auto"\nspeed = 0.02\n'
        'thickness = 0.03\ncolumns = { time = "t:s", force_x = "Fx:N", force_y = "Fy:N" }\n',
    )
    label = f'run = "a"\nstart = 0\nend = {breaks[20] + 0.1}\nmode = "Buckling"\nreason = "Seen."'
    append(folder / "review.toml", f"[[mode]]\n{label}")
    whole, buckling = cli.json("reduce", folder)["loads"]
    assert (whole["first_peak"], whole["largest"]) == approx((FIRST, HEIGHTS.max()), rel=0.01)
    assert buckling["mean_peak"] == approx(HEIGHTS[:20].mean(), rel=0.01)
    peaks = pd.read_csv(folder / "report" / "peaks.csv", comment="#")
    assert list(peaks["mode"].fillna("")) == ["buckling"] * 20 + [""] * 40

    printed = cli("report", folder).stdout
    assert float(printed.split("first break ")[1].split()[0]) == approx(FIRST * 8, rel=0.01)
    page = (folder / "report" / "index.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;Pile" in page and "<b>Pile" not in page
    # Tryde's pressure for d/h = 6.67, and the model's strength of 100 kPa.
    ratio = whole["top_third"] / (0.8e5 * (1 + 2.1 / (0.4 + 0.2 / 0.03)) * 0.2 * 0.03)
    assert f"<td>{ratio:.2f}</td>" in page.split(">Tryde<")[1].split("</tr>")[0]
    assert "These were not measured, so the target" in page
    cli("verify", folder)


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        ('slope = "30 deg"', "slope = 30", 'write "30 deg"'),
        ('slope = "30 deg"', "", "needs a slope below 90°"),
        ('top_width = "2 m"', 'top_width = "7 m"', "A cone narrows"),
        ('name = "Cone"', 'name = "Pile"', "same name"),
        ("[tank]", "[ship]\nbeam = 10\n[tank]", "both a ship and a structure"),
        ('slope = "30 deg"', 'slope = "87 deg"', "cannot slide up a slope of 87°"),
    ],
)
def test_impossible_structures_are_refused(cli, tested, tmp_path, old, new, reason):
    folder = tmp_path / "copy"
    shutil.copytree(tested.campaign.folder, folder, ignore=shutil.ignore_patterns("runs"))
    edit(folder / "campaign.toml", old, new)
    assert reason in cli.error("estimate", "structure", folder, "--name", "Cone")


def test_the_plan_warns_of_overload_and_noise_before_any_ice_is_grown(cli, tmp_path):
    folder = planned(tmp_path / "tank", "S1,P1,Pile,level,0.05,8,12\nS1,C1,Cone,level,0.1,13,20\n")
    for name in ("thickness", "strength", "modulus", "density", "compression", "friction"):
        (folder / "ice" / f"{name}.csv").unlink()
    result = cli.json("plan", folder)
    assert result["ok"] and not result["warnings"]
    for number, (test, step) in enumerate(zip(Campaign(folder).plan, result["steps"], strict=True)):
        loads = [
            b.load for b in structure_run(Campaign(folder), test, seed=3, number=number).breaks
        ]
        assert np.mean(loads) / 2 < step["load"] < max(loads) < step["peak"]

    sensor = folder / "sensors" / "SIM-FX.toml"
    for old, new, affected, words in (
        ("capacity = 4000.0", "capacity = 2000.0", "P1", "may exceed the 2000 N range of force_x"),
        ("capacity = 2000.0", 'capacity = "1 kN"', "P1", "will exceed the 1000 N range of force_x"),
        ("u95 = 2.0", "u95 = 20.0", "C1", "lost in the noise of force_x"),
    ):
        edit(sensor, old, new)
        problems = {s["test"]: " ".join(s["problems"]) for s in cli.json("plan", folder)["steps"]}
        assert words in problems[affected]
    assert "noise" not in problems["P1"] and "exceed" not in problems["C1"]


def test_a_ships_plan_is_sized_at_model_scale(cli, simulated):
    first = cli.json("plan", simulated)["steps"][0]
    # The virtual hull's true resistance law, in the sheet's target ice at 0.156 m/s.
    truth = (1.15 + 0.6 * 0.156) * 36e3 * 0.028**2 + (300 + 400 * 0.156) * 0.028
    assert first["low"] < truth < first["high"] and not first["problems"]
    edit(simulated / "sensors" / "SIM-LC1.toml", '"1 kN"', '"50 N"')
    assert "L1, step 1: Peaks of about" in cli("plan", simulated).stderr


def test_a_new_label_splits_older_ones_and_can_be_undone(tested, tmp_path):
    folder = shutil.copytree(tested.campaign.folder, tmp_path / "copy")
    before = tested.campaign.review
    change = RunEditor(tested.runs[1], before).label_mode(20, 25, "splitting", "Seen.")
    change_review(folder, add=change.add, remove=change.remove)
    after = [m for m in Campaign(folder).review.mode if m.run == "0002_C1"]
    assert [(m.start, m.mode) for m in sorted(after, key=lambda m: m.start)] == [
        (0, "bending"),
        (20, "splitting"),
        (25, "bending"),
    ]
    change_review(folder, add=change.inverse.add, remove=change.inverse.remove)
    assert set(Campaign(folder).review.mode) == set(before.mode)


def test_a_ships_report_compares_its_points_with_the_formulas(tmp_path):
    """The points are twice Lewis and Edwards's resistance, written out here."""
    v, h = (x.ravel() for x in np.meshgrid([0.2, 0.4, 0.6], [0.03, 0.04]))
    strength = np.array([3e4, 4e4, 3.5e4, 4e4, 3e4, 3.6e4])
    force = 2 * (0.146 * strength * h**2 + 8.84 * 880 * 9.81 * h**2 + 5.905 * 880 * h * v**2)
    columns = {"speed [m/s]": v, "thickness [m]": h, "flexural_strength [Pa]": strength}
    write_csv(tmp_path / "means.csv", columns | {"resistance [N]": force})
    write(
        tmp_path / "campaign.toml",
        "format = 1\n[ship]\nscale = 10\nbeam = 10\n[water]\ntank_density = 1000\n[model_ice]\n"
        'density = 880\n[tables]\nresistance = "means.csv"\n',
    )
    shown = ship_estimates(Findings.of(reduce_campaign(tmp_path))).values["estimates"]
    ratios = {row.title: [row.median, row.lowest, row.highest] for row in shown.rows}
    assert ratios["Lewis-Edwards"] == approx([2, 2, 2])
    assert any(note.startswith("Lindqvist is left out") for note in shown.notes)
