"""HDF5, netCDF, Dewesoft and Qualisys files, and HMRI's workbook."""

import sys
from types import SimpleNamespace

import h5py
import numpy as np
import pytest
from pytest import approx
from scipy.spatial.transform import Rotation
from support import FILES, options_in, write

from icetank.records import IcetankError, read_file

NAN = float("nan")


def test_a_file_from_the_netcdf_library_is_unpacked_and_has_its_gaps():
    """It has milliseconds since a date, 16-bit drag with a fill value, and a speed cut short."""
    data = read_file(FILES / "netcdf4_library.nc")
    assert data.signal("drag").time == approx([0, 0.1, 0.2, 0.3])
    assert data.numbers("drag") == approx([50, 51, NAN, 53], nan_ok=True)
    assert data.signal("speed").values == approx([0.5, 0.5, 0.5, NAN], nan_ok=True)
    assert list(data.numbers("temperature(2)", "°C")) == [-2] * 4


def test_hdf5_tables_matrices_and_stated_rates(tmp_path):
    with h5py.File(path := tmp_path / "a.h5", "w") as file:
        file.attrs["sample_rate"] = 10
        file["slow/Fx [kN]"] = [1.0, 2.0]
        matrix = file.create_dataset("fast/data", data=np.arange(6.0).reshape(2, 3))
        matrix.attrs.update({"columns": ["Fy", "Fz"], "units": ["N", "kN"], "wf_increment_ms": 5})
        file["table"] = np.array(
            [(0, 7), (2, 8), (3, 9), (9, 9)], [("time [s]", "f"), ("Q [Nm]", "f")]
        )
        file["elsewhere"] = h5py.ExternalLink("other.h5", "/a")
        file["slow/loop"] = file["slow"]
    data = read_file(path)
    found = {name: data.signal(name) for name in ("Fx", "Fz", "Q")}
    assert [list(signal.values) for signal in found.values()] == [
        [1e3, 2e3],
        [3e3, 4e3, 5e3],
        [7, 8, 9, 9],
    ]
    assert [signal.time[1] for signal in found.values()] == approx([0.1, 0.005, 2])
    assert any('"elsewhere" is stored in another file' in warning for warning in data.warnings)
    assert [channel.name for channel in read_file(f"{path}#slow").channels] == ["Fx"]


def test_a_time_variable_comes_before_a_stated_rate(tmp_path):
    with h5py.File(path := tmp_path / "a.h5", "w") as file:
        file.attrs["sample_rate"] = 10
        file["Zeit [s]"], file["loads/a"] = [0.0, 5.0], [1.0, 2.0]
    assert list(read_file(path).signal("a").time) == [0, 5]


def test_dewesofts_library_refuses_a_damaged_file_and_its_absence_is_explained(
    tmp_path, monkeypatch
):
    (path := tmp_path / "a.dxd").write_bytes(b"MULTI_STREAM_FILE_VER0210" + b"\x7f" * 2000)
    with pytest.raises(IcetankError, match=r"damaged|does not run on this computer"):
        read_file(path)
    monkeypatch.setitem(sys.modules, "dwdatareader", None)
    with pytest.raises(IcetankError, match=r"icetank\[dewesoft\]"):
        read_file(path)


STAND_IN = """
from contextlib import nullcontext
from types import SimpleNamespace

def channel(times, data_type=5):
    about = {"name": "AI", "unit": "kN", "array_size": 1, "number_of_samples": len(times)}
    return SimpleNamespace(**about, data_type=data_type, scaled=lambda: (times, [1.5] * len(times)))

def DWFile(path):
    return nullcontext(dict(Fx=channel([7, 7.5, 20]), Fy=channel([8, 9]), CAN=channel([7], 13)))
"""


def test_dewesoft_channels_keep_their_own_times(tmp_path, monkeypatch):
    """No Dewesoft file was to be had, so a stand-in gives what the library documents."""
    monkeypatch.setenv("PYTHONPATH", str(write(tmp_path / "dwdatareader.py", STAND_IN).parent))
    monkeypatch.setitem(sys.modules, "dwdatareader", SimpleNamespace())
    data = read_file(write(tmp_path / "a.bin", "MULTI_STREAM_FILE_VER0210"))
    assert [list(data.signal(name).time) for name in ("Fx", "Fy")] == [[0, 0.5, 13], [1, 2]]
    assert data.numbers("Fx")[0] == 1500 and '"CAN"' in data.warnings[0]


def test_qualisys_markers_have_names_a_rate_and_gaps_where_they_were_not_seen():
    signal = read_file(FILES / "qualisys_bare.tsv").signal("bow X")
    seen = np.isfinite(signal.values)
    assert signal.time == approx(np.arange(300) / 10) and seen.sum() == 280
    assert signal.values[seen] == approx(1 + 0.5 * signal.time[seen])


@pytest.mark.parametrize("separator", ["\t", ","])
def test_each_qualisys_body_has_its_heel_at_any_heading(tmp_path, separator):
    turned = Rotation.from_euler("ZYX", [90, 0, 5], degrees=True)
    body = [1, 2, 3, *turned.as_euler("XYZ", degrees=True), 0.5, *turned.as_matrix().T.ravel()]
    seen, lost = "\t".join(f"{x:.5f}" for x in body), "\t".join(["0.00000"] * 16)
    head = "NO_OF_FRAMES\t2\nFREQUENCY\t50\nDATA_INCLUDED\t6D\nBODY_NAMES\tship\tfloe\n"
    text = f"{head}{seen}\t\t{seen}\t\n{seen}\t\t{seen}\t\n{seen}\t\t{lost}\t\n".replace(
        "\t", separator
    )
    data = read_file(write(tmp_path / "a.tsv", text))
    assert data.numbers("ship roll", "deg") == approx([5] * 3, abs=1e-3)
    assert data.numbers("ship Roll (in the file)", "deg") == approx([0] * 3, abs=1e-3)
    assert data.signal("floe Y").values == approx([0.002, 0.002, NAN], nan_ok=True)
    assert list(data.signal("ship X").time) == [0, 0.02, 0.04]


def test_the_real_qualisys_export_gives_heel_and_pitch_in_a_ships_order(public_data):
    data = read_file(public_data / "qualisys/M510A_6D_frames_11001-13000.tsv")
    assert data.numbers("X", "mm").mean() == approx(-242.3102, abs=1e-4)
    assert data.numbers("Yaw (in the file)", "deg").mean() == approx(66.1421, abs=1e-4)
    deviations = [data.numbers(name, "deg").std() for name in ("roll", "pitch")]
    assert deviations == approx([2.459, 0.983], abs=1e-3)
    assert data.channel("heading").clock.rate == approx(100)


def test_hmris_workbook_gives_its_tables_below_their_legends(public_data, cli):
    book = public_data / "kvlcc2-hmri/KVLCC2 HMRI_Model Self PP.xls"
    assert list(read_file(book).numbers("resistance")[[0, -1]]) == [22.97, 43.2]
    sway = read_file(f"{book}#Pure Sway Test")
    acceleration, force = sway.numbers("vdot"), sway.numbers("Y_in'")
    assert force @ acceleration / (acceleration @ acceleration) == approx(-0.034393, abs=1e-6)
    drift = read_file(f"{book}#Static Drift Test")
    v = -np.sin(np.radians(drift.numbers("beta")))
    fit = np.linalg.lstsq(np.column_stack([v**0, v, v**3]), drift.numbers("Y'"))[0]
    assert fit[1:] == approx([-0.023644, -0.039271], abs=2e-6)
    options = [f"{book}#Propeller Open Water Test"]
    for _ in range(3):
        options += options_in(cli.error("pot", *options))
    first = cli.json("pot", *options)["points"][0]
    assert (first["KT"], first["KQ"]) == approx((0.3113, 0.03184))
