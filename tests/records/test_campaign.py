import pytest
from pytest import approx
from support import append, edit, write

from icetank.records import Campaign, IcetankError


def test_a_new_campaign_is_valid_and_has_no_ship_particulars(tmp_path):
    campaign = Campaign.create(tmp_path / "Jäämeri 'one'")
    assert campaign.settings.name == "Jäämeri 'one'"
    assert campaign.settings.ship.beam is None
    assert (campaign.plan, campaign.runs, campaign.rig.device) == ([], [], [])
    assert campaign.ice.thickness == []


def test_init_never_overwrites(tmp_path, cli):
    plan = write(tmp_path / "plan.csv", "mine")
    assert "already holds plan.csv" in cli.error("init", tmp_path, "--simulated")
    assert plan.read_text(encoding="utf-8") == "mine"
    assert list(tmp_path.iterdir()) == [plan]


def test_settings_are_si_inside(simulated):
    settings = Campaign(simulated).settings
    assert settings.target.speed == approx(1.54333, abs=1e-5)
    assert settings.ship.displacement == 870_000
    assert (settings.model_length, settings.model_beam) == approx((4.500, 0.973), abs=1e-3)


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("campaign.toml", "beam =", "baem =", 'ship: unknown key "baem". Did you mean "beam"'),
        ("campaign.toml", "[water]", "[watre]", 'Did you mean "water"'),
        ("campaign.toml", '"3 kn"', '"3 kN"', "target.speed: .*cannot be converted"),
        ("campaign.toml", '"10.6 m"', "-1", "ship.beam: it must be more than 0"),
        ("campaign.toml", '"10.6 m"', "10.6 m", "not valid TOML.*line 9"),
        ("campaign.toml", '"1000 kg/m3"', "1.0", "tank_density"),
        ("campaign.toml", "format = 1", "format = 2", "newer.*Upgrade"),
        ("campaign.toml", "format = 1", "", "Add format = 1"),
        ("rig.toml", 'name = "position"', 'name = "tow_force"', "two channels"),
        ("sensors/SIM-LC1.toml", "slope", "slop", r'calibration\[1\]: unknown key "slop"'),
        ("plan.csv", "S3,L3,level,0.156", "S3,L3,levle,0.156", 'line 11, condition.*"level"'),
        ("plan.csv", "S3,L3,level,0.156", "S3,L3,level,", "line 11, speed: this is missing"),
        ("plan.csv", "S3,L3,level,0.156", "S4,L3,level,0.156", '"L3": it names two sheets'),
        ("plan.csv", "presawn,0.623,40", "presawn,0.623,", "needs a start"),
        ("plan.csv", "speed [m/s]", "pace [m/s]", r'add a column "speed \[m/s\]"'),
        ("ice/sheets.csv", "S2,8,58", "S2,58,8", "line 3, end: it must lie beyond"),
        ("ice/thickness.csv", "[mm]", "[kPa]", "cannot be converted to m"),
    ],
)
def test_a_mistake_is_named_with_its_file_and_place(simulated, file, old, new, message):
    edit(simulated / file, old, new)
    with pytest.raises(IcetankError, match=f"{file.split('/')[-1]}.*{message}"):
        campaign = Campaign(simulated)
        _ = campaign.rig, campaign.sensors, campaign.plan, campaign.ice


def test_a_misspelt_optional_column_or_sheet_is_pointed_out(simulated):
    edit(simulated / "ice/thickness.csv", "position", "positon")
    append(simulated / "ice/strength.csv", "s1,12,35")
    campaign = Campaign(simulated)
    _ = campaign.ice
    assert 'Did you mean "position"' in campaign.warnings[0]
    assert 'Did you mean "S1"' in campaign.warnings[1]
    assert campaign.warnings[1].code == "unknown-sheet"


def test_a_decision_on_an_unknown_run_is_an_error(sample, cli):
    append(sample / "review.toml", '[[exclude]]\nrun = "0001-L1"\nreason = "x"')
    assert 'Did you mean "0001_L1"' in cli.error("reduce", sample)
