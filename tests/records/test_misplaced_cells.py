"""Rows with too few or too many cells, marks for no reading, and the user's choice of column."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from support import FILES, ROOT, options_in, write

from icetank.analysis import read_points
from icetank.records import IcetankError, read_file
from icetank.records.tabular import delimited


def test_short_rows_of_a_recording_are_named_and_their_readings_are_missing():
    data = read_file(FILES / "short_rows.csv")
    assert "lines 152, 153, 154, 155, 156: there are too few cells" in data.warnings[0]
    assert np.nanmax(data.numbers("temperature")) == -2
    assert list(data.signal("Fx").time[np.isnan(data.numbers("Fx"))]) == [
        15,
        15.1,
        15.2,
        15.3,
        15.4,
    ]


@given(st.sets(st.integers(0, 79), min_size=1, max_size=6), st.integers(0, 3), st.booleans())
def test_a_lost_cell_never_moves_a_value_to_another_column(tmp_path_factory, rows, lost, fast):
    table = np.arange(80)[:, None] / 8 + [0, 100, 200, 300]
    lines = [np.delete(row, lost) if n in rows else row for n, row in enumerate(table)]
    text = "\n".join(["a,b,c,d", *(",".join(map(str, line)) for line in lines), ""])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(delimited, "BULK_BYTES", 0 if fast else 10**6)
        data = read_file(write(tmp_path_factory.getbasetemp() / "lost.csv", text))
    found = np.column_stack([channel.values for channel in data.channels])
    assert (np.isnan(found) | (found == table)).all() and str(min(rows) + 2) in data.warnings[0]


def test_a_typed_row_may_end_early_unless_its_values_belong_further_right(read):
    text = "speed,thickness,resistance,note\n0.2,40,310,a\n0.4,41,350\n0.6,39,420\n"
    assert not read(text).warnings
    assert "line 5: there are too few cells" in read(text + "0.5,40\n").warnings[0]
    with pytest.raises(IcetankError, match=r"line 5: 2 cells.*belong further right"):
        read(text + "0.5,380\n")
    assert read(text + "0.5,,380,\n").channel("resistance").values[3] == 380


def test_a_decimal_comma_between_commas_is_named_and_both_remedies_work(read, cli):
    path = FILES / "decimal_comma_typed.csv"
    assert 'line 6: "39,6"' in cli.error("resistance", "fit", path, "--beam", 1)
    text = path.read_text(encoding="utf-8")
    assert read(text.replace("39,6", "39.6")).numbers("resistance")[4] == 101.6
    assert read(text.replace("39,6", "39.0,6")).numbers("resistance")[4] == 34.2
    with pytest.raises(IcetankError, match='line 6: "101,6"'):
        read(text.replace("39,6", "39.6").replace("101.6", "101,6"))


def test_a_number_in_a_column_of_notes_is_no_fault_by_itself(read):
    assert read("a,b,note\n1,20,x\n2,21\n3,22,7\n4,23\n").texts("note")[2] == "7"


def test_campbells_mark_for_no_reading_is_a_gap(cli):
    (window,) = cli.json("steady", FILES / "filler_7999.csv", "--channel", "Fx")["windows"]
    assert window["mean"] == approx(50, abs=0.05) and "gap" in window["flags"]


def test_a_positive_mark_is_a_gap_but_a_count_that_ends_at_9999_is_not(read):
    data = read("a,b\n" + "".join(f"{9970 + n},{7999 if n == 3 else 5}\n" for n in range(30)))
    assert data.numbers("a")[-1] == 9999 and np.nanmax(data.numbers("b")) == 5
    assert len(data.warnings) == 1


def assert_the_true_curve(result):
    advance = np.arange(8) / 10
    assert [point["KT"] for point in result["points"]] == approx(0.32 - 0.4 * advance)
    assert [point["KQ"] for point in result["points"]] == approx(0.034 - 0.035 * advance)


def test_a_mapped_10kq_is_used_before_the_files_kq(cli):
    result = cli.json("pot", FILES / "pot_explicit_10kq_loses.csv", "--column", "10KQ=corrected")
    assert_the_true_curve(result)
    assert result["points"][6]["eta_0"] == approx(0.588, abs=5e-4)


@pytest.mark.parametrize(
    ("name", "steps"),
    [("pot_10kq_as_kq.csv", 1), ("pot_10kt_100kq.csv", 1), ("pot_model_and_ship.csv", 2)],
)
def test_following_the_messages_gives_the_true_curve(cli, name, steps):
    options = []
    for _ in range(steps):
        options += options_in(cli.error("pot", FILES / name, *options))
    assert_the_true_curve(cli.json("pot", FILES / name, *options))


def test_a_mapped_column_is_used_before_another_that_the_command_would_prefer(tmp_path, cli):
    path = write(tmp_path / "t.csv", "speed [m/s],resistance [N],corrected [N]\n0.2,10,11\n")
    assert list(read_points(path, ["tow_force=corrected"])["resistance"]) == [11]
    rows = "".join(f"{n},60,25,{2 * n},0\n" for n in range(11))
    write(path, "time [s],latitude [deg],longitude [deg],a [m],b [m]\n" + rows)
    track = cli.json("trial", "track", path, "--column", "x=a", "--column", "y=b")
    assert track["distance"] == approx(20)


def test_the_remedy_for_a_pot_beside_a_propulsion_table_names_its_own_option(cli):
    tables = ROOT / "tests/surface/tables"
    command = ["propulsion", tables / "prop.csv", "--pot", FILES / "pot_10kq_as_kq.csv"]
    command += ["--diameter", 0.21, "--shafts", 2, "--water-density", 1002]
    remedy = options_in(cli.error(*command))
    assert remedy == ["--pot-column", "10KQ=KQ"]
    assert cli.json(*command, *remedy)["points"]


@pytest.mark.parametrize("earlier", [(), ("thrust=Fx",)])
def test_a_column_is_reversed_by_its_standard_name_however_it_got_that(read, earlier):
    data = read("T [N],Fx [N]\n1,2\n", *earlier, "thrust=-thrust")
    assert list(data.numbers("thrust")) == [-2 if earlier else -1]


def test_the_remedy_for_a_mapped_column_with_no_unit_names_its_source(read):
    with pytest.raises(IcetankError) as raised:
        read("Fx,b\n1,2\n", "tow_force=Fx").numbers("tow_force")
    remedy = options_in(str(raised.value))[1].replace("UNIT", "kN")
    assert list(read("Fx,b\n1,2\n", remedy).numbers("tow_force")) == [1000]


def test_a_misspelled_name_in_a_mapping_is_pointed_out(read):
    assert 'Did you mean "tow_force"' in read("a [N],b\n1,2\n", "tow_forse=a").warnings[0]


def test_rival_columns_of_one_name_are_offered_so_that_the_choice_works(tmp_path, cli):
    path = write(tmp_path / "t.csv", "Zeit [s],V [m/s],V [kn]\n0,1,2\n1,1,2\n")
    remedy = options_in(cli.error("trial", "track", path))
    assert cli.json("trial", "track", path, *remedy)["mean_speed"] == approx(1)


def test_a_20_10_zigzag_counts_from_the_check_angle_in_the_record(cli):
    found = cli.json("trial", "zigzag", FILES / "zigzag_20_10.csv")
    assert found["overshoots_deg"][0] == approx(13.2, abs=0.05)
    assert any("reversed at about 10°" in warning for warning in found["warnings"])


@pytest.mark.parametrize("mark", ["32767", "65535", "-99.99"])
def test_the_largest_integer_far_from_all_readings_is_a_mark_for_none(read, mark):
    rows = "".join(f"{n},{mark if n == 7 else 100}\n" for n in range(30))
    data = read(f"time [s],Fx [N]\n{rows}")
    assert [n for n, value in enumerate(data.numbers("Fx")) if value != 100] == [7]
    assert "values-marked-missing" in [warning.code for warning in data.warnings]


def test_settings_with_their_labels_in_an_empty_column_are_not_samples(read):
    head = "Messung;Eistank\nKanal;Kraft;Weg\nEinheit;kN;mm\nBereich;500;1000\n"
    data = read(head + "".join(f";100,5;{n},5\n" for n in range(30)))
    assert list(data.numbers("Kraft", "kN")) == [100.5] * 30
