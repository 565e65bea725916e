"""The trial commands on other people's files, as they are."""

import numpy as np
import pytest
from pytest import approx

from icetank.analysis.ice.brine import cox_weeks
from icetank.records import read_file

KNOT = 1852 / 3600


def mapped(*columns):
    return [part for column in columns for part in ("--column", column)]


MARIN = mapped("time=1:s", "x=2:m", "y=3:m", "heading=5:deg", "rudder=10:deg")


@pytest.mark.parametrize(
    ("name", "start", "end", "knots", "heading"),
    [
        ("gpsd/bundg_zeus_9.log", (52.8501567, 5.3136200), (52.8478817, 5.3084567), 5.689, None),
        ("gpsd/saab-r4.log", (50.2131800, -8.1146600), None, None, 4.0),
        ("nbp1406/NBP1406_s330-2014-08-01", (-22.0018483, -17.9393239), None, 9.452, None),
        ("nbp1406/NBP1406_gyr1-2014-08-01", None, None, None, 218.53),
    ],
)
def test_nmea_logs_give_their_known_fixes_speeds_and_headings(
    cli, public_data, name, start, end, knots, heading
):
    found = cli.json("trial", "track", public_data / name)
    for key, place in (("start", start), ("end", end)):
        assert place is None or (found[key]["lat_deg"], found[key]["lon_deg"]) == approx(
            place, abs=1e-7
        )
    assert knots is None or found["mean_speed"] / KNOT == approx(knots, abs=5e-4)
    assert heading is None or found["first_heading_deg"] == approx(heading)
    assert (found["start"] is None) == (start is None)


def test_marins_turn_counts_from_the_rudder_order(cli, public_data):
    found = cli.json(
        "trial", "turn", public_data / "kvlcc2-marin/MARIN_FREE_KVLCC2_tc_-35_m.dat", *MARIN
    )
    assert found["order"] == approx(6.2, abs=0.15)
    # The file gives positions beyond a kilometre to the nearest 10 m.
    assert [found[n] for n in ("advance", "transfer", "tactical_diameter")] == approx(
        [990, 435, 1070], abs=5
    )
    assert found["side"] == "starboard"


def test_marins_zigzag_gives_its_overshoots(cli, public_data):
    path = public_data / "kvlcc2-marin/MARIN_FREE_KVLCC2_zz_-10_m.dat"
    found = cli.json("trial", "zigzag", path, "--angle-deg", 10, *MARIN)
    # The reference counts from north, and we from the 0.1° that the ship heads at the order.
    assert found["overshoots_deg"] == approx([8.2, 21.9], abs=0.15)


def test_agulhas_shaft_gives_its_power_and_one_ringing_blow(cli, public_data):
    path = public_data / "agulhas2/Case_2019_10_30_20_06_20.mat"
    found = cli.json(
        "trial", "shaft", path, *mapped("torque=ForeTorqFinal:kNm", "shaft_rate=rpmFinal:rpm")
    )
    assert found["mean_torque"] == approx(217_325, abs=0.5)
    assert 60 * found["mean_shaft_rate"] == approx(138.656, abs=5e-4)
    assert found["mean_power"] == approx(3155e3, abs=500)
    assert [event["peak"] for event in found["events"]] == approx([276_962], abs=1)


def test_polarsterns_cores_give_the_published_brine_and_gas(cli, public_data):
    path = public_data / "ice-cores-contrasts/Coring_data_export.xlsx"
    columns = (
        "temperature=Temperature, ice/snow:°C",
        "salinity=Sea ice salinity:ppt",
        "density=Density, ice:kg/m3",
        "core=Core number (RHO)",
    )
    found, published = cli.json("ice", "core", path, *mapped(*columns)), read_file(path)
    sections = found["sections"]
    brine, gas = (np.array([s[key] for s in sections]) for key in ("brine_volume", "gas_volume"))
    assert len(sections) == 337
    assert np.nanmax(np.abs(brine - published.channel("Volume, brine").values)) < 0.008
    errors = np.abs(gas - published.channel("Volume, gas").values)
    assert (errors < 0.00051).sum() >= 322
    # Close to melting, the 0.005 °C to which a temperature is rounded matters more than that.
    warmer = [
        cox_weeks(
            salinity=s["salinity"], temperature=s["temperature"] + 0.005, density=s["density"]
        )[1]
        for s in sections
    ]
    assert (errors < 0.00051 + np.abs(warmer - gas)).all()
