import csv
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from nptdms import ChannelObject, TdmsFile, TdmsWriter
from scipy.io import loadmat
from support import ROOT, write

from icetank.records import IcetankError, read_file
from icetank.records.export.tables import Table, TableColumn
from icetank.records.export.writers import SUFFIXES, write_tables

NOTES = [
    *("=1+1", "@SUM(A1)", "-x", "'=quoted", "<b>&amp;</b>", "# 3", "a; b, c", 'say "no"'),
    *("two\n# lines", "氷 ä", "_x0041_", "bell\x07", "007", ""),
]


def notes_table(name="points"):
    numbers = np.arange(len(NOTES)) / 7
    return Table(name, [TableColumn("note", "", NOTES), TableColumn("=F", "kgf·cm", numbers)])


@pytest.mark.parametrize("suffix", SUFFIXES)
@settings(max_examples=12)
@given(st.lists(st.floats(-1e30, 1e30).filter(lambda x: x > -999) | st.just(np.nan), min_size=2))
def test_numbers_read_back_to_the_last_bit(tmp_path_factory, suffix, numbers):
    path = tmp_path_factory.getbasetemp() / f"exact{suffix}"
    write_tables(path, [Table("a", [TableColumn("Größe 1", "µm/m", np.array(numbers))])])
    (channel,) = read_file(path).channels
    assert (channel.name, channel.unit) == ("Größe 1", "µm/m")
    np.testing.assert_array_equal(channel.values, numbers)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_text_reads_back_as_it_was(tmp_path, suffix):
    (path,) = write_tables(tmp_path / f"a{suffix}", [notes_table()])
    data = read_file(path)
    assert list(data.texts("note")) == NOTES
    assert (data.channels[1].name, data.channels[1].unit) == ("=F", "kgf·cm")


def test_no_cell_of_a_spreadsheet_is_a_formula(tmp_path):
    table = Table("a", notes_table().columns, notes=["=2+2", "x,=3+3"])
    for suffix in (".xlsx", ".csv"):
        write_tables(tmp_path / f"a{suffix}", [table])
    cells = [cell for row in openpyxl.load_workbook(tmp_path / "a.xlsx").active for cell in row]
    assert {cell.data_type for cell in cells if cell.value in ("=1+1", "=2+2")} == {"s"}
    with zipfile.ZipFile(tmp_path / "a.xlsx") as archive:
        assert b"<f>" not in archive.read("xl/worksheets/sheet1.xml")
    with (tmp_path / "a.csv").open(encoding="utf-8-sig", newline="") as file:
        assert not [
            cell for row in csv.reader(file) for cell in row if cell.startswith(tuple("=@"))
        ]


def test_several_tables_get_names_that_each_format_allows(tmp_path):
    tables = [notes_table(name) for name in ("a/b: " + "long " * 9, "A/B: " + "long " * 9, "end")]
    write_tables(tmp_path / "a.xlsx", tables)
    titles = openpyxl.load_workbook(tmp_path / "a.xlsx").sheetnames
    assert len({title.lower() for title in titles}) == 3 and max(map(len, titles)) == 31
    write_tables(tmp_path / "a.mat", tables)
    assert loadmat(tmp_path / "a.mat", simplify_cells=True)["end_2"]["units"]["F"] == "kgf·cm"
    paths = write_tables(tmp_path / "a.csv", tables)
    assert len({path.name.lower() for path in paths if path.parent == tmp_path}) == 3


def test_more_rows_than_excel_holds_are_refused_and_leave_no_file(tmp_path):
    with pytest.raises(IcetankError, match="Excel holds 1,048,576"):
        write_tables(tmp_path / "a.xlsx", [Table("a", [TableColumn("x", "", np.ones(2**20))])])
    assert not list(tmp_path.iterdir())


def test_a_run_is_exported_as_nptdms_reads_it_and_says_it_is_simulated(tmp_path, cli):
    run = ROOT / "sample_runs" / "virtual_tank" / "runs" / "0009_OW2.tdms"
    cli("export", run, tmp_path / "run.parquet")
    table, force = (
        pd.read_parquet(tmp_path / "run.parquet"),
        TdmsFile.read(run)["carriage"]["tow_force"],
    )
    np.testing.assert_array_equal(table["tow_force [N]"], force[:])
    np.testing.assert_allclose(
        table["time [s]"], force.time_track() - force.time_track()[0], atol=1e-9
    )
    assert "SIMULATED" in read_file(tmp_path / "run.parquet").comments


def test_channels_on_different_clocks_are_never_interpolated(tmp_path, cli):
    def channel(group, name, unit, count, **timing):
        return ChannelObject(group, name, np.arange(count * 1.0), {"unit_string": unit} | timing)

    with TdmsWriter(tmp_path / "a.tdms") as writer:
        fast = channel("fast", "tow_force", "N", 8, wf_increment=0.25)
        writer.write_segment(
            [fast, channel("slow", "speed", "kn", 2, wf_increment=1.0, wf_start_offset=0.5)]
        )
    files = cli.json("export", tmp_path / "a.tdms", tmp_path / "b.csv")["files"]
    assert [len(pd.read_csv(file)) for file in files] == [8, 2] and files[1].endswith("b-slow.csv")
    cli("export", tmp_path / "a.tdms", tmp_path / "b.mat")
    back = read_file(tmp_path / "b.mat")
    assert list(back.signal("speed").time) == [0.5, 1.5] and len(back.signal("tow_force").time) == 8


def test_a_campaigns_results_are_those_of_reduce(sample, cli, tmp_path):
    for run in sorted((sample / "runs").glob("*.tdms"))[:-1]:
        if run.stem[5] not in "LO":
            run.unlink()
    write(
        sample / "review.toml",
        'format = 1\n[[exclude]]\nrun = "0001_L1"\npoint = 1\nreason = "=A1"',
    )
    points = cli.json("reduce", sample)["points"]
    files = cli.json("export", sample, tmp_path / "r.mat", "--runs")["files"]
    assert len(files) == 1 + len(list((sample / "runs").glob("*.tdms")))
    back = read_file(f"{tmp_path / 'r.mat'}#points")
    assert list(back.numbers("resistance")) == [point["resistance"] for point in points]
    assert back.texts("left_out")[0] == "=A1" and back.comments == ("SIMULATED",)
    assert read_file(f"{tmp_path / 'r.mat'}#ship_resistance").channel("resistance_u95").unit == "N"


def test_nothing_is_overwritten_unasked_and_the_source_never(tmp_path, cli):
    source, other = (write(tmp_path / name, "a [N]\n1\n") for name in ("a.csv", "b.csv"))
    assert "--overwrite" in cli.error("export", source, other)
    assert "made from this file" in cli.error("export", source, source, "--overwrite")
    assert ".csv, .xlsx, .mat or .parquet" in cli.error("export", source, tmp_path / "a.doc")
    cli("export", source, other, "--overwrite", "--column", "tow_force=a")
    assert other.read_text(encoding="utf-8") == "tow_force [N]\n1.0\n"
