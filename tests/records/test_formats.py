"""Each format, on files built here; test_real_files.py has other people's."""

import contextlib
import sys
from datetime import datetime, time

import foreign
import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from nptdms import ChannelObject, TdmsWriter
from pytest import approx
from scipy.io import netcdf_file, savemat
from support import write

from icetank.records import FileOptions, IcetankError, read_file

TIME, FORCE = np.array([0, 0.5, 1.0]), np.array([1.5, -2.25, 3.0])
ROWS = [["time [s]", "tow_force [kN]"], *np.column_stack([TIME, FORCE]).tolist()]
STRUCT = {"time": TIME, "tow_force": FORCE, "units": {"time": "s", "tow_force": "kN"}}


def mdf(path, **more):
    from asammdf import MDF, Signal

    with MDF(version="4.10") as file:
        file.append([Signal(FORCE, TIME + 7, name="tow_force", unit="kN", **more)])
        file.save(path)


def tdms(path):
    with TdmsWriter(path) as writer:
        about = {"wf_increment": 0.5, "unit_string": "kN"}
        writer.write_segment([ChannelObject("g", "tow_force", FORCE, about)])


def hdf5(path):
    import h5py

    with h5py.File(path, "w") as file:
        file.create_dataset("run/time", data=TIME).attrs["units"] = "s"
        file.create_dataset("run/tow_force", data=FORCE).attrs["units"] = "kN"


def netcdf(path):
    with netcdf_file(path, "w") as file:
        file.createDimension("time", 3)
        for name, unit, values in (("time", "s", TIME), ("tow_force", "kN", FORCE)):
            variable = file.createVariable(name, "d", ["time"])
            variable[:], variable.units = values, unit


MAKERS = {
    "a.h5": hdf5,
    "a.nc": netcdf,
    "a.xlsx": lambda path: foreign.workbook(path, run=ROWS),
    "a.xls": lambda path: foreign.workbook(path, run=ROWS),
    "v5.mat": lambda path: savemat(path, STRUCT),
    "v7.mat": lambda path: savemat(path, {"run": STRUCT}, do_compression=True),
    "v73.mat": lambda path: foreign.matlab_73(path, {"run": STRUCT}),
    "a.parquet": lambda path: pd.DataFrame(ROWS[1:], columns=ROWS[0]).to_parquet(path),
    "a.bin": lambda path: foreign.catman(path, [("tow_force", "kN", 500, 4, FORCE)]),
    "a.lvm": lambda path: write(
        path, foreign.lvm((0, [("", f, 1) for f in FORCE])).replace("Drag\\2C aft", "tow_force")
    ),
    "a.mf4": mdf,
    "a.tdms": tdms,
}


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    folder = tmp_path_factory.mktemp("formats")
    for name, make in MAKERS.items():
        make(folder / name)
    return {name: (folder / name).read_bytes() for name in MAKERS}


@pytest.mark.parametrize("name", MAKERS)
def test_a_format_is_known_by_its_content_under_any_name(tmp_path, samples, name):
    (path := tmp_path / "試験 ä.DAT").write_bytes(samples[name])
    signal = read_file(path).signal("tow_force")
    assert (list(signal.time), list(signal.values)) == (list(TIME), list(1000 * FORCE))


@pytest.mark.parametrize("name", MAKERS)
@settings(max_examples=20)
@given(place=st.floats(0, 1), junk=st.sampled_from([b"\xff\xff\xff\x7f", b"\xff" * 8, b"\0", None]))
def test_a_damaged_file_gives_data_or_a_clear_error(tmp_path_factory, samples, name, place, junk):
    intact = samples[name]
    at = int(place * len(intact)) // 4 * 4
    path = tmp_path_factory.getbasetemp() / f"damaged-{name}"
    path.write_bytes(intact[:at] + (junk + intact[at + len(junk) :] if junk else b""))
    with contextlib.suppress(IcetankError):
        assert all(len(channel.values) < 10_000 for channel in read_file(path).channels)


@pytest.mark.parametrize("separator", ["\t", ","])
def test_lvm_segments_are_joined_with_the_gap_between_them(tmp_path, separator):
    text = foreign.lvm((0, [("", 1, 5), ("", 2, 5)]), (10, [("", 3, 5)]), separator=separator)
    signal = read_file(write(tmp_path / "a.lvm", text)).signal("Drag, aft")
    assert (list(signal.time), list(signal.values)) == ([0, 0.5, 10], [1000, 2000, 3000])


def test_lvm_segments_that_all_start_at_zero_need_a_sample_rate(tmp_path):
    rows = [(0, 1, 5), (0.5, 2, 5)]
    path = write(tmp_path / "a.lvm", foreign.lvm((0, rows), (0, rows), x_columns="One"))
    with pytest.raises(IcetankError, match="--sample-rate"):
        read_file(path).signal("speed")
    assert list(read_file(path, (), FileOptions(sample_rate=2)).signal("speed").time) == [
        0,
        0.5,
        1,
        1.5,
    ]


def test_catman_channels_keep_their_own_rates_and_lose_their_overflows(tmp_path):
    channels = [("Kraft", "N", 10, 8, [1, -1e6, 3, 4]), ("Dehnung", "µm/m", 20, 2, [-5, 15])]
    data = read_file(foreign.catman(tmp_path / "a.bin", channels))
    np.testing.assert_array_equal(data.numbers("Kraft"), [1, np.nan, 3, 4])
    assert data.numbers("Dehnung") == approx([-5e-6, 15e-6])
    assert [channel.clock.rate for channel in data.channels] == [100, 50]
    assert '"Kraft" has 1 overflow' in data.warnings[0] and "sample 2" in data.warnings[0]


def test_catman_ascii_with_decimal_commas_and_a_slower_channel(tmp_path):
    lines = ["HBM_CATMAN_DATAFILE_40", "", "CHANNELS: 2", "SEPARATOR: 59", "MAXLINES: 3", ""]
    lines += ["Kraft;Weg", "kN;mm", "dt =10 ms;dt =20 ms", "0  Zero;0  Zero", ""]
    data = read_file(write(tmp_path / "a.asc", "\n".join([*lines, "1,5;7", "-1000000;8", "2,5;"])))
    np.testing.assert_array_equal(data.numbers("Kraft"), [1500, np.nan, 2500])
    assert list(data.signal("Weg").time) == [0, 0.02]


@pytest.mark.parametrize("save", [savemat, foreign.matlab_73])
def test_matlab_matrices_texts_and_date_numbers(tmp_path, save):
    days = datetime(2019, 10, 30).toordinal() + 366 + np.arange(3) / 86400  # noqa: DTZ001
    labels = ["level", "tbi", "brash"]
    cells = np.array(labels, dtype=object) if save is savemat else labels
    save(
        tmp_path / "a.mat", {"M": np.arange(6.0).reshape(3, 2), "Time": days, "c": cells, "fs": 1.0}
    )
    data = read_file(tmp_path / "a.mat", ["tow_force=M(2):N"])
    signal = data.signal("tow_force")
    assert list(signal.values) == [1, 3, 5] and signal.time == approx([0, 1, 2], abs=1e-4)
    assert list(data.texts("c")) == labels and data.comments == ("fs = 1",)


def test_a_matlab_variable_that_is_not_read_is_named(tmp_path):
    savemat(tmp_path / "a.mat", {"cube": np.ones((2, 2, 2)), "z": np.array([1j, 2]), "v": FORCE})
    data = read_file(tmp_path / "a.mat")
    assert [channel.name for channel in data.channels] == ["v"]
    assert '"cube" is not' in data.warnings[0] and '"z" is not' in data.warnings[1]


def test_mdf_samples_flagged_invalid_are_missing(tmp_path):
    mdf(tmp_path / "a.mf4", invalidation_bits=np.array([False, True, False]))
    data = read_file(tmp_path / "a.mf4")
    np.testing.assert_array_equal(data.numbers("tow_force"), [1500, np.nan, 3000])
    assert "1 overflow or error mark" in data.warnings[0]


def test_mdf_without_its_extra_says_what_to_install(tmp_path, samples, monkeypatch):
    monkeypatch.setitem(sys.modules, "asammdf", None)
    (path := tmp_path / "a.mf4").write_bytes(samples["a.mf4"])
    with pytest.raises(IcetankError, match=r"icetank\[mdf\]"):
        read_file(path)


@pytest.mark.parametrize("suffix", [".xlsx", ".xls"])
def test_a_worksheet_as_people_fill_it_in(tmp_path, suffix):
    day = (datetime(2026, 2, 1), "dd/mm/yyyy")  # noqa: DTZ001
    rows = [
        [None, "Sheet 12"],
        [],
        [None, "Date", "Time", "Ice thickness", "share [%]"],
        [None, None, None, "(mm)"],
        [None, day, (time(9, 30), "hh:mm"), 40.125, (0.05, "0%")],
        [None, None, (time(9, 45), "hh:mm"), "41,5", 7],
        [None, None, (time(10, 0), "hh:mm"), "#DIV/0!", None],
        [None, "Mean", None, 40.8],
    ]
    data = read_file(foreign.workbook(tmp_path / f"a{suffix}", notes=[["Read me"]], ice=rows))
    np.testing.assert_allclose(data.numbers("thickness"), [0.040125, 0.0415, np.nan])
    np.testing.assert_allclose(data.numbers("share"), [0.05, 0.07, np.nan])
    assert data.texts("time") == ("2026-02-01 09:30", "2026-02-01 09:45", "2026-02-01 10:00")
    warnings = " ".join(data.warnings)
    assert 'line 8: the row "Mean"' in warnings and "first is at line 7" in warnings
    assert "--worksheet" not in warnings


def test_the_worksheet_is_chosen_by_name_or_number(tmp_path, cli):
    path = foreign.workbook(tmp_path / "a.xlsx", first=[["a"], [1]], Second=[["a"], [2]])

    def mean(*arguments):
        return cli.json("inspect", *arguments)["channels"][0]["mean"]

    assert [mean(path), mean(f"{path}#second"), mean(path, "--worksheet", "2")] == [1, 2, 2]
    assert 'also has "Second"; choose with --worksheet' in read_file(path).warnings[0]
    assert 'Did you mean "Second"' in cli.error("inspect", path, "--worksheet", "Secnd")


def test_a_formula_that_was_never_calculated_is_pointed_out(tmp_path):
    data = read_file(foreign.workbook(tmp_path / "a.xlsx", a=[["a", "b"], [1, "=A2*2"]]))
    assert "first in B2, have no stored result" in data.warnings[0]


def test_a_workbook_with_one_far_cell_is_refused_before_memory_is_allocated(tmp_path):
    path = foreign.workbook(tmp_path / "a.xlsx", a=ROWS)
    foreign.repacked(path, "xl/worksheets/sheet1.xml", lambda x: x.replace(b'"B4"', b'"ZZ1048576"'))
    with pytest.raises(IcetankError, match="736,100,352 cells up to the furthest"):
        read_file(path)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (b" " * 51_000_000, "bytes unpacked from"),
        (b'<row r="1000000">' + b"<c><v>1</v></c>" * 99 + b"</row>", "cells up to the furthest"),
    ],
    ids=["spaces", "cells with no address"],
)
def test_a_small_workbook_that_unpacks_to_a_huge_size_is_refused(tmp_path, rows, message):
    path, end = foreign.workbook(tmp_path / "a.xlsx", a=ROWS), b"</sheetData>"
    foreign.repacked(path, "xl/worksheets/sheet1.xml", lambda xml: xml.replace(end, rows + end))
    assert path.stat().st_size < 100_000
    with pytest.raises(IcetankError, match=message):
        read_file(path)


def test_a_cell_merged_down_the_rows_holds_for_each(tmp_path):
    rows = [["sheet", "thickness"], [None, "mm"], ["S1", 40], [None, 41], ["S2", 50], [None, 51]]
    book = openpyxl.load_workbook(path := foreign.workbook(tmp_path / "a.xlsx", a=rows))
    for block in ("A1:A2", "A3:A4"):
        book.active.merge_cells(block)
    book.save(path)
    assert read_file(path).texts("sheet") == ("S1", "S1", "S2", "")


def test_tdms_groups_with_their_own_time_stamps_stay_in_step(tmp_path):
    stamps = np.datetime64("2026-01-31T10:00", "us") + np.arange(3).astype("m8[s]")
    with TdmsWriter(tmp_path / "a.tdms") as writer:
        for group, delay in (("a", 0), ("b", 5)):
            later = ChannelObject(group, "Time", stamps + np.timedelta64(delay, "s"))
            writer.write_segment([later, ChannelObject(group, f"of {group}", FORCE)])
    data = read_file(tmp_path / "a.tdms")
    assert [data.signal(name).time[0] for name in ("of a", "of b")] == [0, 5]


def test_arrays_of_different_lengths_are_not_a_table(tmp_path, cli):
    savemat(tmp_path / "a.mat", {"Vm_m_s": [1, 2, 3], "RTm_N": [4, 5]})
    assert "has 3" in cli.error("resistance", "separate", tmp_path / "a.mat")


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("a.bin", b"\x03\0\0\0\x09\0tow", b"\xff\xff\xff\x7f\x09\0tow"),
        ("v5.mat", b"\x09\0\0\0\x18\0\0\0", b"\x09\0\0\0\xf8\xff\xff\x7f"),
        ("v5.mat", b"\x01\0\0\0\x03\0\0\0", b"\xff\xff\xff\x7f\xff\xff\xff\x7f"),
        ("a.mf4", b"##DT\0\0\0\0\x48\0\0\0\0\0", b"##DT\0\0\0\0\x48\0\0\0\0\1"),
        ("a.tdms", b"\x01\0\0\0\x03\0\0\0\0\0\0\0", b"\x01\0\0\0\xff\xff\xff\xff\xff\0\0\0"),
    ],
)
def test_a_corrupt_length_field_is_refused(tmp_path, samples, name, old, new):
    assert old in samples[name]
    (path := tmp_path / name).write_bytes(samples[name].replace(old, new, 1))
    with pytest.raises(IcetankError, match="damaged"):
        read_file(path)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"a,b\n1,2\n" + b"7" * 1_000_001 + b"\n", "1,000,001 bytes in line 3"),
        (b"7" * 5_000_000, "in line 1"),
        (b"1," * 10_000 + b"1\n", "10,001 columns, and the limit is 10,000"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "this is not text"),
    ],
    ids=["line", "first line", "columns", "picture"],
)
def test_text_beyond_the_limits_is_refused(tmp_path, content, message):
    (path := tmp_path / "a.csv").write_bytes(content)
    with pytest.raises(IcetankError, match=message):
        read_file(path)
