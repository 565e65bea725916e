"""Finding the names, the units and the rate above a logger's table, or being told their lines."""

import contextlib
import re
import shutil

import foreign
import numpy as np
import pytest
import typer
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from support import FILES, append, options_in, write

from icetank.cli.main import app
from icetank.records import Campaign, FileOptions, IcetankError, read_file
from icetank.records.reading.table_edit import EditableTable
from icetank.records.tabular.stated_rate import sampling_rate, stated_rates

OPEN_WATER = ("--length", 7, "--wetted-surface", 12, "--water-density", 1000)


def codes(data):
    return [warning.code for warning in data.warnings]


@pytest.mark.parametrize(
    ("name", "channel"),
    [
        ("kyowa_ja.csv", "Drag"),
        ("kyowa_ja.csv", "CH1"),
        ("graphtec.csv", "CH1"),
        ("graphtec.csv", "Drag"),
        ("graphtec_6ch_padded_sign.csv", "CH1"),
        ("graphtec_date_time_us.csv", "CH1"),
        ("epoch_header.csv", "Fx"),
        ("unnamed_stamp.csv", "Fx"),
        ("whole_second_stamps.csv", "Fx"),
    ],
)
def test_a_loggers_record_gives_50_newtons_at_10_hertz(cli, name, channel):
    signal = read_file(FILES / name).signal(channel)
    assert signal.time == approx(np.arange(300) / 10, abs=1e-6) and signal.unit == "N"
    (window,) = cli.json("steady", FILES / name, "--channel", channel)["windows"]
    assert window["mean"] == approx(50, abs=0.05)


@pytest.mark.parametrize("name", ["stamp_then_csv.log", "stx_framed.log", "run.h5", "run.nc"])
def test_inspect_finds_the_records_mean(cli, name):
    channels = cli.json("inspect", FILES / name)["channels"]
    (force,) = (c for c in channels if c["mean"] == approx(33.32, abs=0.01))
    assert name == "stx_framed.log" or force["rate_hz"] == approx(10)


def test_campbells_four_header_lines_are_understood():
    signal = read_file(FILES / "toa5_one_channel.dat").signal("Fx")
    assert (list(signal.time), set(signal.values), signal.unit) == (list(range(20)), {50}, "N")


# Each has a channel F of 1.5 kN at 50 Hz.
LOGGERS = {
    "Kyowa, one channel": (
        '"ID番号","EDX"\n"デジタル入力","OFF"\n"サンプリング周波数(Hz)",50\n"CH名称","F"\n'
        '"CH No","CH1"\n"レンジ",10\n"単位","kN"',
        "{t},1.5",
    ),
    "labels in a column of their own": (
        "サンプリング周波数(Hz),50\nCH名称,F,G\nCH No,CH1,CH2\nレンジ,10,10\n単位,kN,N",
        "1.5,3.5",
    ),
    "Chinese, timed in ms, saved by Excel": (
        "设备,DH5922,,\n采样频率(Hz),50,,\n通道,F,G,H\n量程,10,10,10\n单位,kN,mm,G",
        "{ms},1.5,3,1",
    ),
    "an oscilloscope": (
        "Model,DL850\nTraceName,F,G\nBlockSize,60,60\nDate,2020/01/02,2020/01/02\nVUnit,kN,V\n"
        "SampleRate,50,50\nHOffset,0,0\nHUnit,s,s",
        ",1.5,2.5",
    ),
    "Russian": ("Частота дискретизации;50 Гц\nФильтр;10 Гц\n\nF;Скорость\nкН;м/с", "1,5;0,5"),
    "German, with settings below the units": (
        "Abtastintervall\t20 ms\nKanal\tF\tWeg\nEinheit\tkN\tmm\nFaktor\t2\t5\nNullpunkt\t0.1\t0",
        "{t}\t1.5\t2.5",
    ),
    "French, with the units above the names": (
        "Échantillonnage;50 Hz\nUnité;kN;mm\nGain;1;1\nVoie;F;Course",
        "{t};1.5;2.5",
    ),
    "Finnish, whose rate fits the first column": ("Taajuus,50 Hz\nAika,F [kN]", "{t},1.5"),
    "aligned": ("Sampling rate: 50 Hz\nName   F   G\nGain   2   2\nUnit   kN  N", "{t}  1.5  2"),
    "a table of events above": (
        "Data info\nSample rate: 50\n\nEvents\nType\tEvent\tTime\n1\tstarted\t0.0\n2\tended\t1.2\n"
        "\nData1\nTime (s)\tF (kN)\tG (V)",
        "{t}\t1.5\t2",
    ),
    "Japanese Graphtec": (
        "ベンダ,GRAPHTEC\nアンプ設定\nCH,信号名,入力,レンジ,スパン\nCH1,F,DC,10V,10.0,-10.0,kN\n"
        "CH2,G,DC,10V,10.0,-10.0,V\n測定値\n番号,日付 時間,ms,CH1,CH2\nNO.,Time,ms,kN,ﾟC",
        "{n},2026/02/14 09:00:0{s},{part},+  1.5,-  2.5",
    ),
    "saved by a spreadsheet with each line in one cell": ('"time,""F"""\n"s,""kN"""', '"{t},1.5"'),
    "a group between names and units": ("time,F\nmodel,model\n(s),(kN)", "{t},1.5"),
}


def logged(head, row, count=60):
    fields = ({"n": n, "t": n / 50, "ms": 20 * n, "s": n // 50} for n in range(count))
    return head + "\n" + "".join(row.format(**f, part=f["ms"] % 1000) + "\n" for f in fields)


@pytest.mark.parametrize("logger", LOGGERS)
def test_other_loggers_and_languages_are_read_by_their_structure(read, logger):
    signal = read(logged(*LOGGERS[logger])).signal("F")
    assert signal.values == approx([1500] * 60) and signal.time == approx(np.arange(60) / 50)


WORDS = st.sampled_from(["Gerät", "設定", "Канал", "Voie", "Laite", "Bereich", "채널", "Ganancia"])


@settings(max_examples=60)
@given(
    st.lists(
        st.tuples(WORDS, st.sampled_from(["DL-8", "12", "0.5", "2026/02/14", ""])), max_size=4
    ),
    st.lists(WORDS, min_size=4, max_size=4, unique=True),
    st.integers(2, 4),
    st.integers(0, 2),
    st.booleans(),
    st.sampled_from([",", ";", "\t"]),
    st.booleans(),
)
def test_any_preamble_of_labelled_rows_gives_the_names_units_and_every_row(
    tmp_path_factory, titles, labels, count, between, after, separator, padded
):
    names, units = ["Fa", "Fb", "Fc", "Fd"][:count], ["N", "kN", "mm", "V"][:count]
    numbers = [[label, *["2.5"] * count] for label in labels[2:]]
    rows = [*map(list, titles), [labels[0], *names], *numbers[:between], [labels[1], *units]]
    rows += numbers[:after] + [[str(n / 4), *[str(n + 0.5)] * count] for n in range(8)]
    rows = [row + [""] * (count + 1 - len(row)) * padded for row in rows]
    path = write(tmp_path_factory.getbasetemp() / "p.csv", "\n".join(map(separator.join, rows)))
    channels = read_file(path).channels[1:]
    assert [(c.name, c.unit) for c in channels] == list(zip(names, units, strict=True))
    assert all(list(c.values) == [n + 0.5 for n in range(8)] for c in channels)


LINE = st.none() | st.integers(0, 9)
CELL = st.sampled_from(["1", "2.5", "", "N", "Unit", "time [s]", "CH1", "09:00:00", '"', "# x"])


@settings(max_examples=150)
@given(st.lists(st.lists(CELL, max_size=4), max_size=9), st.sampled_from(",; \t"), LINE, LINE, LINE)
def test_any_rows_and_lines_give_a_table_or_a_clear_error(
    tmp_path_factory, rows, separator, header, units, first
):
    path = write(tmp_path_factory.getbasetemp() / "q.csv", "\n".join(map(separator.join, rows)))
    with contextlib.suppress(IcetankError):
        data = read_file(
            path, (), FileOptions(header_line=header, units_line=units, first_line=first)
        )
        assert all(len(channel.values) == len(data.lines) for channel in data.channels)
        assert all(line > max(header or 0, units or 0, (first or 0) - 1) for line in data.lines)


@pytest.mark.parametrize(
    ("line", "rate"),
    [
        ("Sampling 100ms", 10),
        ("Sample rate (kHz): 2.5", 2500),
        ("Abtastrate = 0,5 Hz", 0.5),
        ("fs = 200", 200),
        ("sample_rate_hz = 200", 200),
        ("Sampling interval, 500, us", 2000),
        ("Low-pass filter 10 Hz", None),
        ("Sampling time (s) 30", None),
        ("Number of samples 300", None),
        ("Sample rate 1,000 Hz", None),
        ("Sample rate 2 MHz", None),
        ("Sample rate 60 per minute", None),
        ("Sample rate 1/10 s", None),
        ("Rate = 12 rpm", None),
        ("Strain rate 0.001", None),
        ("dt = 10", None),
    ],
)
def test_only_a_clear_statement_gives_the_sample_rate(line, rate):
    found = sampling_rate(stated_rates([line]))
    assert (found and found.rate) == (rate and approx(rate))


def test_a_frequency_that_may_be_a_filters_is_offered_and_not_used(tmp_path, cli):
    path = write(tmp_path / "t.csv", logged("Suodatin,20 Hz\nF [N],G [N]", "1.5,2"))
    remedy = options_in(cli.error("inspect", path, "--to", 1))[:2]
    assert cli.json("inspect", path, "--to", 1, *remedy)["channels"][0]["samples"] == 20


def test_the_first_of_two_tables_is_read_and_the_warning_leads_to_the_second(cli):
    result = cli.json("resistance", "open-water", FILES / "two_tables.csv", *OPEN_WATER)
    assert [point["speed"] for point in result["points"]] == [0.8, 0.9, 1.0, 1.1, 1.2]
    other = cli.json("inspect", FILES / "two_tables.csv", *options_in(result["warnings"][0]))
    assert [(c["name"], c["mean"]) for c in other["channels"]] == [("Speed", 12.5), ("PE", 8000)]


def test_a_repeated_header_joins_its_rows_but_words_for_readings_are_an_error(read):
    head = "time,F\ns,N\n"
    data = read(f"{head}0,1\n1,2\n{head}2,3\n")
    assert list(data.numbers("F")) == [1, 2, 3] and codes(data) == ["header-repeated"]
    with pytest.raises(IcetankError, match='line 4, column "F": "failed"'):
        read(f"{head}0,1\nsensor,failed\n" + "2,3\n" * 30).numbers("F")


@pytest.mark.parametrize(
    ("text", "lines"),
    [
        ("Tank,A\nLength [m],4.5\nthickness [mm],condition\n40,level\n", [4]),
        ("sheet,thickness [mm]\n7,40\n8,41\n\nS1,39\n", [2, 3, 5]),
        ("shaft_rate [rps],note\n10,a\n,speed\n12,b\n", [2, 3, 4]),
        ("speed [m/s],R [N]\n1,40\n2,90\n\nWake fraction,0.35\n", [2, 3]),
    ],
)
def test_a_small_table_is_told_from_its_title_and_its_remarks(read, text, lines):
    assert list(read(text).lines) == lines


def test_stated_lines_settle_what_cannot_be_detected(read):
    junk = 'He said "no\n' + "".join(f"{n};{n};{n};{n}\n" for n in range(700))
    text = f"{junk}# a|b\n7|8\nkN|mm\n9|9\n1|2\n3|4\n"
    data = read(text, header_line=702, units_line=704, first_line=706)
    assert list(data.numbers("a")) == [1000, 3000] and list(data.lines) == [706, 707]
    data = read("1,2\n3,4\n5,6\n", header_line=0, first_line=2)
    assert list(data.numbers("2")) == [4, 6] and codes(data) == ["rows-skipped"]


def test_stated_lines_are_rows_in_a_workbook(tmp_path):
    rows = [["a [N]", "b [N]"], [1, 2], [], ["c [N]", "d [N]"], [3, 4]]
    path = foreign.workbook(tmp_path / "t.xlsx", one=rows)
    assert list(read_file(path, (), FileOptions(header_line=4)).numbers("d")) == [4]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--header-line", 3), "line 3: it holds numbers.*FILE=3"),
        (("--units-line", 70), "line 70 is empty or does not exist"),
        (("--header-line", 9, "--first-line", 2), "must come after"),
        (("--first-line", "two"), "takes a line's number"),
    ],
)
def test_a_line_that_cannot_be_meant_is_refused(cli, options, message):
    assert re.search(message, cli.error("inspect", FILES / "two_tables.csv", *options))


def test_a_line_may_be_given_for_one_of_several_files(tmp_path, cli):
    rows = "load,signal\n0,0\n10,1\n20,2\n"
    plain = write(tmp_path / "plain.csv", rows)
    titled = write(tmp_path / "titled [1].csv", f'"Cell 7\n\n{rows}')
    command = ("calibrate", plain, titled, "--signal", "signal", "--load", "load", "--header-line")
    assert "--header-line FILE=3" in cli.error(*command, 3)
    assert cli.json(*command, "titled [1].csv=3")["slope"] == approx(10)


def test_every_command_that_takes_columns_takes_the_lines():
    def commands(group):
        for command in group.commands.values():
            yield from commands(command) if hasattr(command, "commands") else [command]

    for command in commands(typer.main.get_command(app)):
        options = {name for parameter in command.params for name in parameter.opts}
        assert (
            "--column" not in options
            or {"--header-line", "--units-line", "--first-line"} <= options
        )


def test_an_import_keeps_the_lines_and_leaves_the_campaigns_tables_alone(tmp_path, cli):
    folder = Campaign.create(tmp_path / "c").folder
    (tmp_path / "old").mkdir()
    shutil.copy(FILES / "kyowa_ja.csv", tmp_path / "old")
    lines = ("--header-line", 9, "--units-line", 13, "--first-line", 14)
    mapping = ("--column", "tow_force=CH1", "--column", "speed=CH2", "--condition", "open_water")
    cli("import", folder, tmp_path / "old", *lines, *mapping, "--save-mapping", tmp_path / "m.toml")
    for again in ((), lines):
        (point,) = cli.json("reduce", folder, *again)["points"]
        assert point["resistance"] == approx(50, abs=0.1)
    found = cli.json("inspect", FILES / "kyowa_ja.csv", "--mapping", tmp_path / "m.toml")
    assert found["channels"][2]["name"] == "speed"


def test_a_campaigns_own_table_takes_its_lines_by_name(tmp_path, cli):
    folder = Campaign.create(tmp_path / "c").folder
    table = "sheet,start [m],end [m]\nold,0,9\n\nsheet,start [cm],end [cm]\nnew,0,3000\n"
    path = write(folder / "ice/sheets.csv", table)
    campaign = Campaign(folder)
    assert list(campaign.sheets) == ["old"]
    assert options_in(campaign.warnings[-1]) == ["--header-line", "sheets.csv=4"]
    with pytest.raises(IcetankError, match="would be lost"):
        EditableTable(path, {}).save()
    assert list(Campaign(folder, FileOptions(header_line={"sheets.csv": 4})).sheets) == ["new"]
    append(folder / "campaign.toml", '[files]\nheader_line = { "ice/sheets.csv" = 4 }')
    campaign = Campaign(folder)
    assert campaign.sheets["new"].end == approx(30)
    with pytest.raises(IcetankError, match="which would change"):
        EditableTable(path, {}, campaign.table_options).save()


@pytest.mark.parametrize(
    "row",
    [
        "09:00:0{n}.125 -> 1.5,2",
        "[2026-02-14 09:00:0{n}.125] +  1.5,2",
        "09:00:0{n},\x021.5,2\x0357",
        "\x1b[32m09:00:0{n}\x1b[0m,1.5,2",
    ],
)
def test_what_a_terminal_adds_to_a_line_does_not_join_its_numbers(read, row):
    data = read("".join(row.format(n=n) + "\r\n" for n in range(6)))
    assert (set(data.numbers("2")), set(data.numbers("3"))) == ({1.5}, {2})
    assert list(data.signal("2").time) == list(range(6))


def test_one_japanese_character_is_enough_to_show_shift_jis():
    assert read_file(FILES / "mm_cp932.csv").numbers("thickness") == approx([0.0278])
    assert read_file(FILES / "sheet_cp932.csv").texts("sheet") == ("氷1",)
    assert list(read_file(FILES / "kanji_date_cp932.csv").signal("tow_force").time) == [*range(9)]


@pytest.mark.parametrize("note", ["“soft” ice", "‘a’ b", "a–b", "5 [‰]", "Škoda’s", "so…on", "9 €"])
def test_western_signs_are_not_taken_for_japanese(read, note):
    assert read(f"note,a\n{note},1\n", encoding="cp1252").texts("note") == (note,)


def test_the_units_of_netcdf_files_and_load_cells_are_known(read):
    assert list(read_file(FILES / "core_cf_units.csv").numbers("temperature", "°C")) == [-5, -4]
    data = read("a [daN],b [lbs],c [K Pa],d [meters per second]\n1,1,1,1\n")
    assert [data.numbers(name)[0] for name in "abcd"] == approx([10, 4.44822, 1000, 1])


def test_signs_and_fences_as_other_programs_write_them(read):
    assert list(read("```csv\na [N];b\n1,5-;1\n-  2,5;1\n```\n").numbers("a")) == [-1.5, -2.5]
    with pytest.raises(IcetankError, match=r"Write it as -1\.5 or 1\.5"):
        read("a [N],b\n2,1\n(1.5),1\n").numbers("a")
