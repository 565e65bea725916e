"""An impossible value is refused with its likely meaning, in a file and on the command line."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from support import append, edit, write

from icetank.records import Campaign, read_file
from icetank.records.base import plausible_ranges
from icetank.records.base.errors import IcetankError
from icetank.records.base.expected import Expected
from icetank.records.base.units import parse_typed

EVERY = {n: e for n, e in vars(plausible_ranges).items() if isinstance(e, Expected)}
TABLE = "sheet,condition,speed [m/s],thickness [mm],flexural_strength [kPa],resistance [N]\n" + (
    "A,level,0.3,50,36,100\nA,level,0.6,50,36,130\n"
)
SHIP = ("--scale", "10.889", "--beam", "0.97", "--speed", "3 kn", "--water-density", "1000")


def campaign_with(tmp_path, text):
    folder = Campaign.create(tmp_path / "c").folder
    write(folder / "campaign.toml", f"format = 1\n{text}")
    return Campaign(folder)


@pytest.mark.parametrize("name", EVERY)
def test_every_usual_value_is_possible(name):
    usual, possible = EVERY[name].usual, EVERY[name].possible
    assert possible.low <= usual.low < usual.high <= possible.high


@pytest.mark.parametrize(
    ("text", "key", "meant"),
    [
        ("[target]\nflexural_strength = 392", "target.flexural_strength", "392 kPa"),
        ("[target]\nflexural_strength = 0.5", "target.flexural_strength", "0.5 MPa"),
        ('[target]\nflexural_strength = "392 MPa"', "target.flexural_strength", "392 kPa"),
        ("[target]\nthickness = 55", "target.thickness", "55 cm"),
        ("[target]\nthickness = 550", "target.thickness", "550 mm"),
        ("[propeller]\ndiameter = 1950", "propeller.diameter", "1950 mm"),
        ("[model_ice]\nmodulus = 80", "model_ice.modulus", "80 MPa"),
        ("[uncertainty]\nthickness = 0.5", "uncertainty.thickness", "0.5 mm"),
        ("[ship]\nlength = 49\n[machinery]\npower = 2650", "machinery.power", "2650 kW"),
        (
            "[ship]\nlength = 49\nbeam = 10.6\ndraught = 3.3\ndisplacement = 870",
            "ship.displacement",
            "870 t",
        ),
        ("[ship]\nlength = 20\ndraught = 90", "ship.draught", "90 cm"),
        ('[[adopt]]\nfiles = "a"\nflexural_strength = 36', "adopt[1].flexural_strength", "36 kPa"),
    ],
)
def test_a_campaign_with_a_wrong_unit_opens_but_gives_no_result(tmp_path, text, key, meant):
    campaign = campaign_with(tmp_path, text)
    with pytest.raises(IcetankError) as refused:
        campaign.require_possible()
    assert f"campaign.toml, {key}: " in str(refused.value)
    assert str(refused.value).endswith(f"Did you mean {meant}?")


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ("[water]\ntank_density = 1.002", "1.002 g/cm3"),
        ("[uncertainty]\nsheet_repeatability = 8", "8 %"),
        ("[machinery]\nshaft_efficiency = 95", "95 %"),
    ],
)
def test_a_value_outside_its_bounds_is_refused_with_its_likely_meaning(tmp_path, text, meant):
    with pytest.raises(IcetankError, match=f"Did you mean {meant}"):
        campaign_with(tmp_path, text)


@pytest.mark.parametrize(
    ("length", "beam", "draught", "tonnes", "kilowatts"),
    [
        pytest.param(49, 10.6, 3.3, 870, 2650, id="a patrol icebreaker"),
        pytest.param(160, 33, 10.5, 33500, 60000, id="a nuclear icebreaker"),
        pytest.param(290, 50, 12, 143000, 45000, id="a gas carrier"),
        pytest.param(70, 20.5, 6.3, 4000, 7500, id="an oblique icebreaker"),
        pytest.param(14, 4.8, 2, 60, 400, id="a harbour tug"),
    ],
)
def test_ships_of_all_sizes_are_not_questioned(tmp_path, length, beam, draught, tonnes, kilowatts):
    ship = f'length = {length}\nbeam = {beam}\ndraught = {draught}\ndisplacement = "{tonnes} t"'
    assert not campaign_with(
        tmp_path, f'[ship]\n{ship}\n[machinery]\npower = "{kilowatts} kW"'
    ).warnings


def test_an_unusual_value_gives_a_warning_and_a_result(tmp_path):
    campaign = campaign_with(tmp_path, "[ship]\nlength = 4.5\nscale = 10.889")
    campaign.require_possible()
    assert "ship.length: 4.5 m is unusual for a ship's length" in campaign.warnings[0]


def test_a_run_is_recorded_in_spite_of_an_impossible_target_but_is_not_reduced(simulated, cli):
    edit(simulated / "campaign.toml", '"392 kPa"', "392")
    recorded = cli.json("record", simulated, "--fast", "--seconds", 5)
    assert any("Did you mean 392 kPa?" in warning for warning in recorded["warnings"])
    for command in ("reduce", "report", "predict", "plan", "ice sheet", "estimate ship"):
        assert "Did you mean 392 kPa?" in cli.error(*command.split(), simulated), command


def test_a_reading_in_the_wrong_unit_is_refused_with_its_line(tmp_path):
    folder = Campaign.create(tmp_path / "c").folder
    write(folder / "ice/thickness.csv", "sheet,thickness [m]\nS1,0.04\nS1,41\nS1,42\n")
    with pytest.raises(IcetankError, match=r'line 3, column "thickness": 41 m .* mean 41 mm\?$'):
        Campaign(folder).require_possible()


def test_a_mistake_in_the_plan_stops_the_plan_but_not_the_results(simulated, cli):
    append(simulated / "plan.csv", "S1,X,level,300,,,\n")
    campaign = Campaign(simulated)
    assert campaign.test("X").steps[0].speed == 300
    campaign.require_possible()
    assert "300 m/s is not possible for a carriage's speed" in cli.error("plan", simulated)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--thickness", "0.55", "--strength", "392"), "Did you mean 392 kPa?"),
        (("--thickness", "55"), "Did you mean 55 cm?"),
        (("--thickness", "0.55", "--beam", "97"), "--beam times the scale"),
        (("--thickness", "0.55", "--ice-density", "0.9"), "Did you mean 0.9 g/cm3?"),
    ],
)
def test_an_impossible_option_is_refused(tmp_path, cli, options, message):
    write(table := tmp_path / "means.csv", TABLE)
    assert message in cli.error("resistance", "ship", table, *SHIP, *options)


def test_an_option_takes_a_decimal_comma_and_an_unusual_one_gives_a_warning(tmp_path, cli):
    write(table := tmp_path / "means.csv", TABLE)
    point, comma, strong = (
        cli.json("resistance", "ship", table, *SHIP, "--thickness", thickness, *more)
        for thickness, *more in (("0.55",), ("0,55 m",), ("0.55", "--strength", "3 MPa"))
    )
    assert comma == point and not any("unusual" in warning for warning in point["warnings"])
    assert any(w.startswith("--strength: 3 MPa is unusual") for w in strong["warnings"])


@given(st.integers(0, 10**6), st.integers(0, 99), st.sampled_from(["", " mm", "mm"]))
def test_a_decimal_comma_means_the_same_as_a_point(whole, part, unit):
    assert parse_typed(f"{whole},{part:02}{unit}", "mm") == approx(whole + part / 100)


def test_a_comma_that_may_mark_thousands_is_refused():
    with pytest.raises(IcetankError, match="decimal or thousands"):
        parse_typed("2,650", "kW")


@pytest.mark.parametrize(("unit", "is_wrong"), [("N", False), ("kN", True), ("mN", True)])
def test_a_force_in_the_wrong_unit_gives_a_warning(tmp_path, unit, is_wrong):
    write(table := tmp_path / "means.csv", TABLE.replace("[N]", f"[{unit}]"))
    assert any("Check the units" in text for text in read_file(table).warnings) == is_wrong


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("S1,12.5,283", "at 12.5 m: 283 mm is far from this sheet's usual 28"),
        ("S1,12.5,82.3", "82.3 mm is far"),
        ("S1,125,28.3", "125 m is outside the sheet"),
    ],
)
def test_a_stored_reading_is_compared_with_its_own_sheet(simulated, cli, row, message):
    assert not cli.json("ice", "sheet", simulated, "S1")["warnings"]
    append(simulated / "ice/thickness.csv", f"{row}\n")
    assert any(message in text for text in cli.json("ice", "sheet", simulated, "S1")["warnings"])


def test_a_fraction_in_a_field_of_per_cent_is_offered_in_per_cent():
    assert plausible_ranges.PRECISION.check(0.0008, "%").endswith("Did you mean 8 %?")
