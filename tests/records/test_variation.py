"""Text files in the many forms in which people and their programs save them."""

from datetime import datetime

import foreign
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from support import append, write

from icetank.analysis import read_points
from icetank.records import Campaign, IcetankError, read_file
from icetank.records.base import text
from icetank.records.base.units import factor, parse_typed
from icetank.records.formats import detect
from icetank.records.tabular import delimited


@pytest.mark.parametrize(
    ("content", "encoding"),
    [
        ("時間（s）,曳航力［ｋＮ］\n０,１．５\n０．１,－１２３４．５\n", "cp932"),
        ("time [s]\ttow_force [kN]\r\n0\t1.5\r\n0.1\t-1234.5\r\n", "utf-16-le"),
        ("time [s]\ttow_force [kN]\n0\t1.5\n0.1\t-1234.5\n", "utf-16-be"),
        ("Meßfahrt;3\nMaßstab;20\n\nZeit;Tow force\ns;kN\n0;1,5\n0,1;-1.234,5\n", "cp1252"),
        ('TIME [S],TOW FORCE [KN]\n0,1.5\n0.1,"-1,234.5"\n', "utf-8"),
        ("t_s;tow_force_kN\n0;1,5\n0,1;−1\u00a0234,5\n", "utf-8"),
        ("time, s|tow force, kN\n0|1.5\n0.1|-1.2345D+03\n", "utf-8"),
        ("Elapsed time [s]   Tow force [kN]\n   0   1.5\n 0.1   -1234.5\n", "utf-8"),
        ("time   tow_force\n[s]  [kN]\n0 1,5\n0,1 -1234,5\n", "utf-8"),
        ("# made by a script\n# time [s],tow_force [kN]\n0,1.5\n0.1,-1234.5\n", "utf-8"),
        ("% time[s] tow_force[kN]\n0 1.5\n0.1 -1234.5\n", "utf-8"),
        ("Clock,Loads\ntime (s),tow_force (kN)\n0,1.5\n0.1,-1234.5\nTotal,-1233\n", "utf-8"),
        ("time,tow_force\n0 s,1.5 kN\n100 ms,-1234500 N\n", "utf-8"),
        ("sep=;\ntime [s];tow_force [kN];\n0;1.5;\n;;\n0.1;-1234.5;\n\0\0\0", "utf-8"),
        ("TOA5,logger,1\ntime,tow_force,b\ns,kN,V\n,Smp,Smp\n0,1.5,1\n0.1,-1234.5,1\n", "utf-8"),
        ("time  tow force\n(s)  (kN)\n----  ----\n0  1.5\n0.1  -1234.5\n----  ----\n", "utf-8"),
        ("time [s],tow_force [kN]\n0,1.5\n0.1,-1234.5\nEnd of data\nsoft ice\nthe end\n", "utf-8"),
        ("時間（ｓ），曳航力（ｋＮ）\n０，１．５\n０．１，－１２３４．５\n", "utf-8"),
        ("time [s],tow_force [kN],note\n0,1.5,a; b\n0.1,-1234.5,c; d\n", "utf-8"),
    ],
)
def test_these_all_give_the_clean_files_result(read, content, encoding):
    signal = read(content, encoding=encoding).signal("tow_force")
    assert signal.values == approx([1500, -1234500]) and signal.time == approx([0, 0.1])


@pytest.mark.parametrize(
    ("name", "unit", "encoding"),
    [("Größe", "µm/m", "cp1252"), ("ship’s", "°C", "cp1252"), ("水温", "℃", "cp932")],
)
def test_a_guessed_code_page_gives_a_warning(read, name, unit, encoding):
    data = read(f"{name} [{unit}],b\n1,2\n", encoding=encoding)
    assert (data.channels[0].name, data.channels[0].unit) == (name, unit)
    assert "--encoding" in data.warnings[0]


def test_another_code_page_is_read_when_it_is_named(tmp_path, cli):
    (path := tmp_path / "t.csv").write_bytes("Сила,b\n1,2\n".encode("cp1251"))
    result = cli.json("inspect", path, "--encoding", "cp1251")
    assert (result["channels"][0]["name"], result["warnings"]) == ("Сила", [])


@pytest.mark.parametrize(
    "cells",
    [
        ("2026-01-31 23:59:30", "2026-02-01 00:01:00"),
        ("2026-01-31T23:59:30.0Z", "2026-02-01T01:01:00+01:00"),
        ("31/01/2026 23:59:30", "01/02/2026 00:01"),
        ("1/31/26 11:59:30 PM", "2/1/26 12:01 AM"),
        ("31.01.2026 23:59:30,0", "01.02.2026 00:01:00,0"),
        ("2026/1/31 23:59:30", "2026/2/1 0:01"),
        ("31-Jan-2026 23:59:30", "Feb 1, 2026 00:01"),
        ("2026年1月31日 23時59分30秒", "２０２６年２月１日 0時1分"),
        ("01/02/2026 10:00:00", "01/02/2026 10:01:30"),
        ("23:59:30", "00:01:00"),
        ("20260131 23:59:30:000", "20260201 0:1:0"),
        ("04:00.0", "05:30.0"),
    ],
)
def test_times_in_their_usual_spellings_are_ninety_seconds_apart(read, cells):
    data = read("time;speed [m/s]\n" + "".join(f"{cell};1\n" for cell in cells))
    assert list(data.signal("speed").time) == [0, 90]


def test_a_date_column_and_a_time_column_make_one_clock(read):
    data = read("Date Time speed[m/s]\n2026-01-30 10:00:00 1\n2026-02-01 09:00:00 1\n")
    assert list(data.signal("speed").time) == [0, 47 * 3600]


@pytest.mark.parametrize(
    ("content", "option", "settled", "expected"),
    [
        ("time;speed [mm/s]\n0;1,234\n1;2,500\n", "--decimal", {"decimal": "point"}, 1.234),
        ("time;speed [m/s]\n0;1,234\n1;2,500\n", "--decimal", {"decimal": "comma"}, 1.234),
        ("time;speed [mm/s]\n0;1.234\n0,5;2.500\n", "--decimal", {"decimal": "comma"}, 1.234),
        ("time;speed [m/s]\n0.5;1,234\n1;2\n", "--decimal", {"decimal": "comma"}, 1.234),
        ("speed [m/s]\n1.5\n2\n", "--sample-rate", {"sample_rate": 10}, 1.5),
    ],
)
def test_an_ambiguous_file_is_refused_until_an_option_says_how_to_read_it(
    read, content, option, settled, expected
):
    with pytest.raises(IcetankError, match=option):
        read(content).signal("speed")
    assert read(content, **settled).signal("speed").values[0] == approx(expected)


def test_day_or_month_first_is_never_guessed(tmp_path, cli):
    path = write(tmp_path / "t.csv", "time,a\n01/02/2026 10:00,1\n02/02/2026 10:00,2\n")
    assert 'line 3, column "time"' in cli.error("inspect", path, "--to", "5")
    assert "--dates day-first" in cli.error("inspect", path, "--to", "5")
    for order, days in (("day-first", 1), ("month-first", 31)):
        rate = cli.json("inspect", path, "--dates", order)["channels"][1]["rate_hz"]
        assert 1 / rate == approx(days * 86400)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            "t [s],Vm [m/s],W [m/s],V [kn]\n0,1,1,2\n",
            '"Vm" and "V" could each.*--column "speed=Vm"',
        ),
        ("t [s],Vm\n0,1\n1,1\n", 'no unit.*--column "speed=Vm:UNIT"'),
        ("t [s],u [m/s],v [m/s]\n0,1,0\n", '"u" and "v" could each'),
        ("t [s],V [V]\n0,1\n1,1\n", "--column speed=SOURCE"),
        ("t [s],V_m\n0,1\n1,1\n", "no unit"),
        ("t [s],speed [m/s]\ns,kn\n0,1\n1,1\n", "two units, m/s and kn"),
        ("t [s],speed\n0,1\n1,1 kn\n", "only some cells have a unit"),
        ("t [s],speed [m/s]\n0,1\n1,10³\n", '"10³" is not a number'),
        ("time,speed [m/s]\n46053.5,1\n46053.6,1\n", 'date numbers.*"time=time:d"'),
        ("time,speed [m/s]\n1769853600000,1\n1769853600100,1\n", '"time=time:ms"'),
        ("time,speed [m/s]\n15/01/20 10:00,1\n15/01/21 10:00,1\n", "day or the year first"),
        ("time,speed [m/s]\n13/01/2026 10:00,1\n01/14/2026 10:00,1\n", "line 3.*order"),
        ("time,speed [m/s]\n2026-01-31 10:00Z,1\n2026-01-31 11:00,1\n", "date or zone"),
    ],
)
def test_what_could_be_misread_is_refused_with_the_remedy(read, content, message):
    with pytest.raises(IcetankError, match=message):
        read(content).signal("speed")


def test_a_time_in_minutes_or_hours_gives_a_warning_and_accepts_a_unit(read):
    content = "time,speed [m/s]\n0:00,1\n1:30,1\n"
    assert "read as seconds" in read(content).warnings[0]
    assert read(content, "time=time:min").signal("speed").time[1] == 5400
    assert read(content.replace("time", "time [mm:ss]")).signal("speed").time[1] == 90


def test_common_headers_are_recognised_and_the_mapping_is_shown(tmp_path, cli):
    headers = "Vm_m_s,RTm (kgf),K_T,10 KQ,T [N],T [°C],Q_port [Ncm],rpm,σf [kPa],Fr,V_s [kn]"
    path = write(tmp_path / "t.csv", headers + "\n" + ",".join(["30"] * 11))
    result = cli.json("inspect", path)
    assert [channel["read_as"] for channel in result["channels"]] == [
        *("speed", "resistance", "KT", "10KQ", "thrust", "temperature", "torque_port"),
        *("shaft_rate", "flexural_strength", None, None),
    ]
    assert result["channels"][0]["name"] == "Vm_m_s"
    assert '"Vm_m_s" as speed [m/s], "RTm" as resistance [kgf]' in result["warnings"][0]
    assert read_file(path).numbers("shaft_rate")[0] == 0.5


def test_a_mapped_column_is_preferred_to_a_recognised_one(read):
    data = read("Drag [N],Fx [N],Vm [m/s],U [m/s]\n1,2,3,4\n", "tow_force=Fx", "speed=U")
    assert data.find("resistance") is None and data.numbers("speed")[0] == 4


@pytest.mark.parametrize("mark", ["OVER", "+Inf", "-1.#IND", "*****", "#REF!", "9.9E+37", "-9999"])
def test_an_overflow_mark_is_missing_with_a_warning(read, mark):
    data = read(f"a [N],b [N]\n1,2\n{mark},3\n5,6\n")
    np.testing.assert_array_equal(data.numbers("a"), [1, np.nan, 5])
    assert '"a" has 1 ' in data.warnings[0] and "line 3" in data.warnings[0]


def test_names_that_look_like_dates_or_quantities_stay_as_typed(read):
    data = read("sheet,test,speed [m/s]\n12.03.98,3A,1\n13.03.98,4A,1\n")
    assert data.texts("sheet") == ("12.03.98", "13.03.98") and data.channel("test").unit == ""


@pytest.mark.parametrize(
    "content", ["sheet,test\nA,m\nB,N\n", "sheet,x [m]\nS1,1\nS2,\n", "a,b\nx,n/a\ny,1\n"]
)
def test_a_row_of_words_is_not_lost_as_units_a_header_or_a_remark(read, content):
    assert list(read(content).lines) == [2, 3]


def test_a_typing_error_is_pointed_out_by_inspect_and_a_column_of_text_is_not(tmp_path, cli):
    path = write(tmp_path / "t.csv", "a,remark\n1,fine\n2O,cracked\n3,fine\n")
    (warning,) = cli.json("inspect", path)["warnings"]
    assert 'line 3, column "a": "2O" is not a number' in warning


def test_thick_ice_gives_a_warning_with_model_forces_but_not_with_ship_forces(read):
    assert not read("thickness [cm],resistance [kN]\n40,150\n").warnings
    assert "Is it in mm?" in read("thickness [cm],resistance [N]\n40,150\n").warnings[0]


def test_each_kind_of_warning_has_its_code(read):
    data = read("Größe\nt [s],Vm [m/s],a [N]\n0,468,OVER\n1,470,2\nMean,469,2\n", encoding="cp1252")
    assert [warning.code for warning in data.warnings] == [
        *("encoding-guessed", "summary-row-skipped", "title-skipped", "values-marked-missing"),
        *("columns-recognised", "implausible-value"),
    ]


def test_a_reading_that_happens_to_be_minus_999_stays(read):
    assert list(read("a [N],b\n-950,1\n-999,1\n").numbers("a")) == [-950, -999]


@pytest.mark.parametrize(
    ("header", "value", "question"),
    [
        ("thickness [m]", 40, "Is it in mm?"),
        ("flexural_strength [MPa]", 35, "Is it in kPa?"),
        ("shaft_rate [rps]", 600, "Is it in rpm?"),
        ("speed [m/s]", 468, "Is it in mm/s?"),
    ],
)
def test_a_likely_unit_error_gives_a_warning_and_is_not_changed(read, header, value, question):
    data = read(f"{header},b\n{value},1\n")
    assert "line 2" in data.warnings[0] and data.warnings[0].endswith(question)
    assert data.channels[0].values[0] == value


@pytest.mark.parametrize(
    ("unit", "target", "expected"),
    [
        *((unit, "m/s", 1852 / 3600) for unit in ("kn", "kt", "knots", "Knots", "KTS")),
        *((unit, "1/s", 1 / 60) for unit in ("rpm", "RPM", "r/min", "rev/min", "min⁻¹", "U/min")),
        *((unit, "1/s", 1) for unit in ("rps", "rev/s", "r.p.s.", "Hz")),
        *((unit, "N·m", 0.0980665) for unit in ("kgf·cm", "kgf・cm", "kgf-cm", "kgfcm")),
        *((unit, "1", 1e-6) for unit in ("µm/m", "μm/m", "um/m", "µε")),
        *((unit, "1", 1e-3) for unit in ("mV/V", "ppt", "psu", "PSU", "‰")),
        ("Ncm", "N·m", 0.01),
        ("tf", "N", 9806.65),
        ("PS", "W", 75 * 9.80665),
        ("HP", "W", 550 * 0.3048 * 0.45359237 * 9.80665),
        ("kgf/cm²", "kPa", 98.0665),
    ],
)
def test_units_as_people_write_them(unit, target, expected):
    assert factor(unit, target) == approx(expected, rel=1e-12)


CELLS = st.sampled_from(
    [*["1.5", "-2", "1e3", "0.1234567890123456"] * 6, "", "NaN", "OVER", "1,234", "0,5", " 7 ", "x"]
)


@settings(max_examples=100)
@given(
    st.lists(st.lists(CELLS, min_size=2, max_size=2) | st.lists(CELLS, max_size=3), max_size=3),
    st.sampled_from([",", ";", "\t", " "]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from(["1.5", "0,5", "007", "2026-01-31T10:00:00", "level"]),
    st.sampled_from(["", "\n", "\n\n", "\n# end", "\nTotal"]),
)
def test_the_fast_reader_agrees_with_the_line_by_line_reader(
    tmp_path_factory, rows, delimiter, newline, usual, ending
):
    lines = map(delimiter.join, [["a[N]", "b"], *[["1", usual]] * 12, *rows])
    path = tmp_path_factory.getbasetemp() / "long.csv"
    path.write_bytes(("\n".join(lines) + ending).replace("\n", newline).encode("utf-8"))

    def outcome():
        try:
            data = read_file(path)
        except IcetankError as error:
            return str(error)
        columns = [(c.name, c.unit, c.problem, c.values.tobytes()) for c in data.channels]
        return columns, list(data.lines), data.warnings

    line_by_line = outcome()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(delimited, "BULK_BYTES", 0)
        patch.setattr(detect, "_STREAMED_BYTES", 0)
        patch.setattr(text, "_BLOCK", 24)
        assert outcome() == line_by_line


def test_a_long_table_names_the_line_of_a_fault_near_its_end(read):
    rows = [f"{n};{n % 7},5" for n in range(50_000)]
    rows[20_000], rows[49_000] = "", "48000;1,5"
    data = read("Titel\ntime [s];speed [m/s]\n" + "\r\n".join(rows))
    assert data.channels[1].cells is None  # this shows that the fast reader was used
    assert data.numbers("speed")[-1] == 49_999 % 7 + 0.5
    assert "line 49003: time runs backwards" in data.time_problem


def test_settings_as_notepad_and_a_word_processor_leave_them(tmp_path):
    folder = Campaign.create(tmp_path / "c").folder
    for name in ("old/runs/a.csv", "Old/Data/b.csv"):
        write(folder / name, "")
    typed = (
        'format = 1\r\nname\u00a0= “Fähre # 2”\r\nclient = "O’Neill “A”"\r\n[ship]\r\n'
        'beam\u3000= "１０．６ m"\r\n[[adopt]]\r\nfiles = ["old\\runs/a.csv", "Old\\Data\\*.csv"]'
    )
    for encoding in ("utf-8-sig", "utf-16"):
        (folder / "campaign.toml").write_bytes(typed.encode(encoding))
        campaign = Campaign(folder)
        assert (campaign.settings.name, campaign.settings.client) == ("Fähre # 2", "O’Neill “A”")
        assert campaign.settings.ship.beam == 10.6
        assert [run.name for run in campaign.runs] == ["a", "b"]


def test_ice_readings_may_be_a_workbook_until_the_csv_has_rows(tmp_path):
    folder = Campaign.create(tmp_path / "c").folder
    write(folder / "ice/sheets.csv", "sheet,start [m],end [m]\n7,0,30\n")
    rows = [["Sheet", "h (mm)"], [7, 40], [7, 41], [7, 4.2]]
    foreign.workbook(folder / "ice/thickness.xlsx", a=rows)
    campaign = Campaign(folder)
    assert [h for _, h in campaign.ice.thickness_of("7")] == approx([0.04, 0.041, 0.0042])
    assert 'line 4, column "h": 4.2 mm is far from the usual 40' in campaign.warnings[-1]
    append(folder / "ice/thickness.csv", "7,,,400\n")
    campaign = Campaign(folder)
    assert campaign.ice.thickness_of("7") == [(None, approx(0.4))]
    assert "thickness.xlsx: it is not read" in campaign.warnings[0]
    assert "400 mm is not a credible thickness for model ice" in campaign.warnings[1]


def test_the_order_of_dates_can_be_set_for_a_campaign(tmp_path):
    folder = Campaign.create(tmp_path / "c").folder
    append(folder / "ice/strength.csv", "S1,1,01/02/2026 09:30,35\n")
    with pytest.raises(IcetankError, match="day or the month first"):
        Campaign(folder).ice  # noqa: B018
    append(
        folder / "campaign.toml",
        '[files]\ndates = "day-first"\n[[adopt]]\nfiles = "a"\nthickness = 40',
    )
    campaign = Campaign(folder)
    assert campaign.ice.strength[0].time == datetime(2026, 2, 1, 9, 30)  # noqa: DTZ001
    assert "adopt[1].thickness: 40 m is not possible for the thickness" in campaign.warnings[0]


def test_placeholders_are_missing_among_loads_of_any_size(read):
    data = read("a [N],b\n150,1\n-999,1\n-9999,1\n-20,1\n")
    assert data.numbers("a") == approx([150, float("nan"), float("nan"), -20], nan_ok=True)


def test_a_point_beside_whole_hundreds_may_mark_thousands(read):
    with pytest.raises(IcetankError, match="--decimal"):
        read("a [N];b\n867;1\n1.110;2\n").numbers("a")


def test_milli_is_never_mega():
    assert (factor("mNm", "N·m"), factor("MNm", "N·m")) == approx((1e-3, 1e6))
    with pytest.raises(IcetankError, match="may be MNm or mNm"):
        factor("mnm", "N·m")


def test_a_typed_number_may_have_a_comma_or_tenths_but_not_an_ambiguous_comma():
    assert (parse_typed("0,125", "m"), parse_typed("9/10", "%")) == approx((0.125, 90))
    with pytest.raises(IcetankError, match="decimal or thousands"):
        parse_typed("1,200", "L/h")


def test_a_row_with_no_resistance_is_left_out_with_a_warning(tmp_path):
    path = write(tmp_path / "t.csv", "speed [m/s],resistance [N]\n0.2,10\n0.4,\n0.6,30\n")
    points = read_points(path, warnings=(warnings := []))
    assert (
        list(points.used) == [True, False, True] and "line 3: it has no resistance" in warnings[0]
    )
