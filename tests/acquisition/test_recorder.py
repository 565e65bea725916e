import numpy as np
import pytest
from nptdms import TdmsFile
from pytest import approx
from support import append, edit

from icetank.acquisition import Recorder
from icetank.hardware_sims.tank.tank import towing_run
from icetank.records import Campaign, read_file


def test_a_recorded_run_is_the_tanks_force_and_position_in_plain_nptdms(simulated):
    campaign = Campaign(simulated)
    run = Recorder(campaign, real_time=False).record()
    truth = towing_run(campaign, campaign.test("L1"), seed=1, number=1)
    group = TdmsFile.read(run.path)["carriage"]
    time = group["tow_force"].time_track()
    assert len(time) == round(truth.duration * 200)
    assert group["position"][:] == approx(truth.position(time), abs=2.1e-4)
    assert group["tow_force"][:] == approx(truth.tow_force(time), abs=3)
    assert group["tow_force"][:600].mean() == approx(0, abs=1e-9)
    assert np.abs(group["tow_force"].read_data(scaled=False)).max() < 2.5e-3


def test_a_run_carries_its_plan_rig_and_calibration(simulated, cli):
    run = read_file(
        cli.json("record", simulated, "--test", "L2", "--fast", "--note", "hi")["run"]
    ).run
    assert [step.condition for step in run.test.steps] == ["level", "level", "presawn"]
    assert (run.sheet.sheet, run.sheet.start, run.note, run.simulated) == ("S2", 8, "hi", True)
    assert run.setup["sensors"]["SIM-LC1"]["calibration"][0]["slope"] == 500
    assert run.setup["rig"]["device"][0]["driver"] == "virtual-tank"


def test_the_plan_moves_on_only_after_a_complete_run(simulated, cli):
    options = [["--seconds", "0.3"], ["--fast"], ["--fast"], ["--fast", "--test", "L1"]]
    runs = [cli.json("record", simulated, *option) for option in options]
    assert [(r["test"], r["ending"]) for r in runs] == [
        ("L1", "stopped"),
        ("L1", "complete"),
        ("TBI1", "complete"),
        ("L1", "complete"),
    ]
    assert runs[0]["samples"] == 2 * 60
    assert len(list((simulated / "runs").iterdir())) == 4


def test_an_empty_plan_does_not_prevent_recording(sample, cli):
    result = cli.json("record", sample, "--seconds", "4", "--fast")
    assert result["run"].endswith("0014_unplanned.tdms")
    assert "unplanned" in result["warnings"][0]


def test_a_tests_name_cannot_put_the_file_in_another_folder(simulated):
    edit(simulated / "plan.csv", ",L1,", ",../../a:b,")
    run = Recorder(Campaign(simulated), real_time=False).record(1)
    assert run.path == simulated / "runs" / "0001_a-b.tdms"
    assert read_file(run.path).run.test.name == "../../a:b"


def test_load_cells_that_share_a_role_are_added(simulated):
    second = 'name = "right"\nrole = "tow_force"\ninput = "load_cell"\nsensor = "SIM-LC1"'
    edit(simulated / "rig.toml", 'name = "tow_force"', 'name = "left"\nrole = "tow_force"')
    append(simulated / "rig.toml", f"[[device.channel]]\n{second}")
    data = read_file(Recorder(Campaign(simulated), real_time=False).record(6).path)
    assert data.numbers("tow_force") == approx(data.numbers("left") + data.numbers("right"))


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("rig.toml", '"virtual-tank"', '"virtual_tank"', 'Did you mean "virtual-tank"'),
        ("rig.toml", "seed =", "sead =", 'device "carriage": unknown key "sead". Did you mean'),
        ("rig.toml", 'sensor = "SIM-LC1"', 'sensro = "SIM-LC1"', 'Did you mean "sensor"'),
        ("rig.toml", 'sensor = "SIM-LC1"', "", "a tow_force cannot be in V/V"),
        ("rig.toml", '"SIM-LC1"', '"SIM-LC2"', 'no sensor "SIM-LC2"'),
        ("rig.toml", '"SIM-LC1"', '"SIM-ENC1"', "was calibrated in count"),
        ("sensors/SIM-LC1.toml", "2020-01-01", "2999-01-01", "has no calibration"),
        ("plan.csv", "0.779,38,57", "0.779,38,39", "Give the step more room"),
        ("plan.csv", "L1,level", "L1,side_cut", "cannot make side_cut"),
    ],
)
def test_a_faulty_set_up_is_refused_before_a_file_is_made(simulated, cli, file, old, new, message):
    edit(simulated / file, old, new)
    assert message in cli.error("record", simulated, "--fast")
    assert not list((simulated / "runs").iterdir())
