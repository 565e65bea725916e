"""Other people's files, against their published answers."""

import re
import shutil
from pathlib import Path

import numpy as np
import pytest
import scipy.io.matlab
from pytest import approx
from support import ROOT, append

from icetank.records import read_file

PUBLISHED_DRAG = 552.175


@pytest.fixture
def manual():
    """The settings exactly as the manual prints them."""
    text = (ROOT / "docs" / "guides" / "adopting.md").read_text(encoding="utf-8")
    return re.findall(r"```toml\n(.*?)```", text, re.DOTALL)


@pytest.fixture
def adopted(tmp_path, public_data, cli, manual):
    cli("init", folder := tmp_path / "unh")
    (folder / "old").mkdir()
    shutil.copy(public_data / "unh-rvat" / "run1.tdms", folder / "old")
    append(folder / "campaign.toml", manual[0])
    return folder


def test_the_authors_window_gives_their_published_drag(adopted, cli, manual):
    append(adopted / "review.toml", manual[1])
    (point,) = cli.json("reduce", adopted)["points"]
    assert point["resistance"] == approx(PUBLISHED_DRAG, abs=5e-4)
    result = cli.json("report", adopted)
    page = (adopted / "report" / "index.html").read_text(encoding="utf-8")
    assert "552.2 ±" in page
    assert "imulated" not in page.split("</style>")[1] and not result["simulated"]


def test_the_automatic_window_gives_the_drag_within_three_percent(adopted, cli):
    (point,) = cli.json("reduce", adopted)["points"]
    assert point["resistance"] == approx(PUBLISHED_DRAG, rel=0.03)
    assert point["used"]


def test_inspect_gives_the_published_zero_and_warns_of_the_wrong_time_step(public_data, cli):
    result = cli.json("inspect", public_data / "unh-rvat" / "run1.tdms", "--to", "1")
    channels = {channel["name"]: channel for channel in result["channels"]}
    assert channels["DragL"]["mean"] + channels["DragR"]["mean"] == approx(-30.49276, abs=1e-5)
    assert (channels["DragL"]["samples"], channels["DragL"]["rate_hz"]) == (2000, 2000)
    assert '"Untitled" states a step of 1 s' in result["warnings"][0]


@pytest.mark.parametrize(
    ("file", "name", "mean"),
    [("big_endian.tdms", "Amplitude sweep", 0.0264048), ("raw1.tdms", "First  Channel", 0.0647082)],
)
def test_labview_files_give_their_known_means(public_data, cli, file, name, mean):
    channels = cli.json("inspect", public_data / "nptdms" / file)["channels"]
    assert {c["name"]: c["mean"] for c in channels}[name] == approx(mean, abs=1e-7)


CATMAN_ASCII = "catman-ascii/init_sample_1_test_2.first10000rows.asc"
CATMAN_BINARY = "catman-bin/4byteJob1_2022_04_12_13_31_47.bin"
AGULHAS = "agulhas2/Case_2019_10_30_20_06_20.mat"


@pytest.mark.parametrize(
    ("file", "name", "known"),
    [
        ("lvm/short.lvm", "Excitation (Trigger)", {"mean": 0.691714, "rate_hz": 25600}),
        ("lvm/short.lvm", "Response (Trigger)", {"mean": 1.21387, "unit": "m/s^2"}),
        ("lvm/multi_time_column.lvm", "Acceleration", {"max": 0.532608, "rate_hz": 51200}),
        ("lvm/with_comments.lvm", "Pressão ABS.", {"max": 1.89337, "unit": "MPa"}),
        ("lvm/with_comments.lvm", "Temperatura", {"samples": 9, "unit": "°C"}),
        (CATMAN_BINARY, "poti5k", {"mean": 0.624232, "samples": 100, "rate_hz": 300}),
        (CATMAN_BINARY, "Thermocouple Type K", {"mean": None, "missing": 100}),
        (CATMAN_ASCII, "Load CH=2", {"mean": -34.8878, "samples": 10000, "rate_hz": 50}),
        ("mdf4/test_batch.mf4", "BNXJPMAPAVZXPSX", {"mean": 0.0128822, "samples": 1051}),
        (AGULHAS, "ForeTorqFinal", {"mean": 217.325, "rate_hz": 600}),
        (AGULHAS, "rpmFinal", {"mean": 138.656}),
        ("ice-cores-contrasts/Coring_data_export.xlsx", "Density, ice", {"samples": 337}),
        ("gpsd/bundg_zeus_9.log", "speed", {"mean": 5.689, "unit": "kn"}),
        ("nbp1406/NBP1406_s330-2014-08-01", "speed", {"mean": 9.452}),
        ("kvlcc2-marin/MARIN_FREE_KVLCC2_zz_-10_m.dat", "column 1", {"min": 0, "samples": 4177}),
    ],
)
def test_other_programs_files_give_their_known_values(public_data, cli, file, name, known):
    channels = {c["name"]: c for c in cli.json("inspect", public_data / file)["channels"]}
    digits = 1e-4 if name == "speed" else 1e-5
    for key, value in known.items():
        assert channels[name][key] == (
            approx(value, rel=digits) if type(value) in (int, float) else value
        )


def test_a_cut_catman_export_is_pointed_out(public_data, cli):
    warnings = cli.json("inspect", public_data / CATMAN_ASCII)["warnings"]
    assert "states 38,730 rows, but there are 10,000" in " ".join(warnings)


def test_a_matlab_matrix_is_mapped_by_column_number(public_data):
    path = public_data / "amc-catamaran" / "FullScaleRT_ITTC1978_2011.mat"
    data = read_file(path, ["speed=2:m/s", "resistance=4:N"])
    assert len(data.numbers("speed")) == 22
    # Its first column is the Froude number of a model 4.30 m long, to two decimals.
    assert data.numbers("speed") / (9.806 * 4.3) ** 0.5 == approx(data.numbers("1"), abs=0.006)


def test_a_file_that_matlab_saved_as_hdf5_equals_its_older_twin():
    folder = Path(scipy.io.matlab.__file__).parent / "tests" / "data"
    if not folder.is_dir():
        pytest.skip("this SciPy came without its test files")
    (channel,) = read_file(folder / "testhdf5_7.4_GLNX86.mat").channels
    (twin,) = read_file(folder / "testdouble_7.4_GLNX86.mat").channels
    assert channel.values == approx(np.arange(9) * np.pi / 4)
    assert list(channel.values) == list(twin.values)
