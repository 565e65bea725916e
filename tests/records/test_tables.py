import contextlib
import csv

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from support import write

from icetank.records import IcetankError, read_file
from icetank.records.tabular.delimited import write_table


@pytest.mark.parametrize(
    "text",
    [
        "time [s],tow_force [kN]\n0,1.5\n0.1,-2.25\n",
        "\ufeffTime (s);Tow Force (kN)\r\n0;1,5\r\n0,1;−2,25\r\n\r\n",
        "time\ttow_force\n[s]\t[kN]\n0\t1.5\n0.1\t-2.25",
        "Run 12\n\ntime [s]   tow_force [kN]\n 0  1.5\n 0.1  -2.25\n",
        '# note\n"time [s]", "tow_force [kN]",\n0, 1.5,\n,,\n0.1, -2.25,\n',
        "time [ms],tow_force [N]\r5000,1500\r5100,-2250\r",
    ],
)
def test_ordinary_spellings_of_a_table_read_alike(tmp_path, text):
    (path := tmp_path / "t.csv").write_bytes(text.encode("utf-8"))
    signal = read_file(path).signal("tow_force")
    assert signal.values == approx([1500, -2250])
    assert signal.time == approx([0, 0.1])


@given(
    st.lists(st.tuples(*[st.floats(-1e9, 1e9)] * 2), min_size=1, max_size=8),
    st.sampled_from([",", ";", "\t", "  "]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_every_number_comes_back_exactly(tmp_path_factory, rows, delimiter, encoding, newline):
    lines = [delimiter.join(map(str, row)) for row in [("Fähre [µm]", "b [N]"), *rows]]
    path = tmp_path_factory.getbasetemp() / "exact.txt"
    path.write_bytes(newline.join(lines).encode(encoding))
    first, second = read_file(path).channels
    assert (first.name, first.unit) == ("Fähre", "µm")
    assert list(zip(first.values, second.values, strict=True)) == rows


@given(st.binary(max_size=60) | st.text('01.,;"\n\t []#time', max_size=60).map(str.encode))
def test_any_bytes_give_a_table_or_a_clear_error(tmp_path_factory, content):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_bytes(content)
    with contextlib.suppress(IcetankError):
        data = read_file(path)
        assert all(len(channel.values) == len(data.lines) for channel in data.channels)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "the file is empty"),
        ("time [s],tow_force [N]\n", "is empty"),
        ("time [s],tow_force [N]\n0,1\n1,2x\n", 'line 3, column "tow_force": "2x" is not'),
        ("time [s],tow_force [N]\n0,1\n1,2,3\n2,3\n", "line 3: 3 cells"),
        ("time [s];tow_force [N]\n0;1,234\n1;2,500\n", "decimal or thousands"),
        ("time [s],tow_force [stone]\n0,1\n1,2\n", 'the unit "stone" is not known'),
        ("time [s],tow_force [kg]\n0,1\n1,2\n", "cannot be converted to N"),
        ("time [s],tow_force\n0,1\n1,2\n", "there is no unit"),
        ("time [s],tow_forse [N]\n0,1\n1,2\n", 'Did you mean "tow_forse".*--column tow_force='),
        ("time [s],tow_force [N]\n0,1\n2,2\n1,3\n", "line 4: time runs backwards"),
        ("time [s] speed [m/s] tow_force [N]\n0 1 5\n1   6\n2 1 7\n", "line 3: 2 cells"),
        ("clock [s],tow_force [N]\n0,1\n1,2\n", "--column time="),
        ("time [s],tow_force [N],tow_force [N]\n0,1,1\n1,2,2\n", "columns 2 and 3"),
        ('time [s],tow_force [N],note\n0,1,"a\n1,2,b\n2,3,c\n', "quotation mark"),
    ],
)
def test_a_faulty_table_is_refused_with_the_place(tmp_path, text, message):
    with pytest.raises(IcetankError, match=message):
        read_file(write(tmp_path / "t.csv", text)).signal("tow_force")


def test_an_empty_cell_is_missing_and_never_zero(tmp_path):
    data = read_file(write(tmp_path / "t.csv", "a [N],b [N]\n1,\n,2\n3,4\n"))
    np.testing.assert_array_equal(data.numbers("b"), [np.nan, 2, 4])


@pytest.mark.parametrize(
    ("mapping", "expected"),
    [
        ("tow_force=Fx-1", [1000, 2000]),
        ("tow_force=Fx-1 [kN]", [1000, 2000]),
        ("tow_force=3", [10, 20]),
        ("tow_force=3:kgf", [98.0665, 196.133]),
        ("tow_force=Fx-1+Fx-2", [1010, 2020]),
        ("tow_force=Fx-1 - Fx-2", [990, 1980]),
        ("tow_force=-tow_force", [-7, -8]),
    ],
)
def test_a_column_is_mapped_by_header_number_or_sum(tmp_path, mapping, expected):
    text = "t,Fx-1 [kN],Fx-2 [N],tow_force [N]\n0,1,10,7\n50,2,20,8\n"
    signal = read_file(write(tmp_path / "t.csv", text), [mapping, "time=t:ms"]).signal("tow_force")
    assert signal.values == approx(expected)
    assert signal.time == approx([0, 0.05])


def test_two_mislabelled_columns_can_be_swapped(tmp_path):
    path = write(tmp_path / "t.csv", "thrust [N],tow_force [N]\n1,2\n")
    data = read_file(path, ["thrust=tow_force", "tow_force=thrust"])
    assert (data.numbers("thrust")[0], data.numbers("tow_force")[0]) == (2, 1)


def test_a_table_with_no_header_keeps_its_first_row(tmp_path):
    data = read_file(write(tmp_path / "t.dat", "0 5\n1 6\n"), ["time=1:s", "speed=2:m/s"])
    assert data.signal("speed").values == approx([5, 6])


def test_text_that_looks_like_a_formula_is_written_as_text(tmp_path):
    write_table(path := tmp_path / "t.csv", ["note", "x"], [["=1+1", -2.0]])
    assert list(csv.reader(path.read_text(encoding="utf-8").splitlines()))[1] == ["'=1+1", "-2"]


@pytest.mark.parametrize("source", ["-", "a+", "+", "a++a"])
def test_a_sum_with_an_empty_term_is_refused(tmp_path, source):
    with pytest.raises(IcetankError, match="not in the file"):
        read_file(write(tmp_path / "t.csv", "a [N],b [N]\n1,2\n"), [f"tow_force={source}"])


def test_a_file_cut_inside_its_last_number_is_pointed_out(tmp_path):
    data = read_file(write(tmp_path / "t.csv", "a [N],b [N]\n" + "1,552.1\n" * 60 + "1,55"))
    assert "line 62: the file seems cut off" in data.warnings[0]
