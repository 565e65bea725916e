"""Faults that leave a plausible number, and so must be reported."""

import numpy as np
import pytest
from pytest import approx
from rigs import bench_for, record, use_only
from support import append, edit, write_csv

from icetank.analysis import reduce_campaign, steady_windows
from icetank.records import Campaign, IcetankError, read_file

TIME = np.arange(0, 30, 0.01)
LOAD = 50 + 5 * np.random.default_rng(1).normal(size=len(TIME))


@pytest.mark.parametrize(
    ("right", "flag"),
    [
        (0 * LOAD, "flat"),
        (np.where(TIME > 18, 48.0, LOAD), "flat"),
        (np.minimum(LOAD, 50), "overload"),
    ],
)
def test_one_bad_cell_in_a_sum_flags_the_window(tmp_path, right, flag):
    columns = {"time [s]": TIME, "speed [m/s]": 0 * TIME + 1, "L [N]": LOAD[::-1], "R [N]": right}
    data = read_file(write_csv(tmp_path / "r.csv", columns), ["tow_force=L+R"])
    assert flag in steady_windows(data, "tow_force").windows[0].flags


def test_the_force_is_still_reduced_if_the_encoder_gives_nothing(tmp_path):
    columns = {"time [s]": TIME, "position [m]": np.nan * TIME, "tow_force [N]": LOAD}
    result = steady_windows(read_file(write_csv(tmp_path / "r.csv", columns)), "tow_force")
    assert result.windows[0].mean.value == approx(50, abs=0.3)
    assert '"position" holds no value' in result.warnings[0]


def test_a_window_chosen_before_the_ice_is_not_fitted_as_ice(sample):
    append(sample / "review.toml", '[[window]]\nrun = "0001_L1"\nstart = 8\nend = 45\nreason = "x"')
    reduction = reduce_campaign(sample)
    assert list(reduction.points.used[:2]) == [False, True]
    assert "outside the planned ice" in reduction.warnings[0]


def test_correcting_a_calibration_removes_the_overload_that_it_caused(simulated):
    edit(simulated / "sensors/SIM-LC1.toml", "500.0", "4905.0")
    record(simulated, None, real_time=False)
    assert not reduce_campaign(simulated).points.used.all()
    append(
        simulated / "review.toml",
        '[[calibration]]\nrun="*"\nsensor="SIM-LC1"\nslope=500\nreason="x"',
    )
    assert reduce_campaign(simulated).points.used.all()


def test_a_load_that_is_not_to_be_zeroed_keeps_its_preload(simulated):
    edit(simulated / "rig.toml", 'input = "load_cell"', 'input = "load_cell"\nzero = false')
    _, data, _ = record(simulated, None, real_time=False, position=1.0)
    assert steady_windows(data, "tow_force").signal.values == approx(data.numbers("tow_force"))


def test_crosstalk_cannot_name_a_role_that_two_cells_share(simulated):
    second = 'name = "b"\nrole = "tow_force"\ninput = "load_cell"'
    matrix = 'channels = ["tow_force", "position"]\nmatrix = [[1, 0], [0, 1]]'
    append(simulated / "rig.toml", f"[[device.channel]]\n{second}\n[[crosstalk]]\n{matrix}")
    with pytest.raises(IcetankError, match="several channels share"):
        _ = Campaign(simulated).rig


def test_a_sum_of_load_cells_is_refused_if_one_was_not_recorded(simulated):
    with bench_for(simulated) as bench:
        use_only(simulated, *map(bench.instruments.get, ("gsv", "ni")))
        for name in ("force_gsv", "force_ni"):
            edit(simulated / "rig.toml", f'"{name}"', f'"{name}"\nrole = "tow_force"')
        bench.instruments["ni"].faults.inject("unplug")
        _, data, _ = record(simulated, 0.7)
    with pytest.raises(IcetankError, match="force_ni was not recorded"):
        data.signal("tow_force")


def test_a_bridge_that_joins_late_is_neither_nulled_under_load_nor_trusted(simulated):
    with bench_for(simulated) as bench:
        use_only(simulated, *map(bench.instruments.get, ("gsv", "ni")))
        bench.instruments["ni"].faults.inject("unplug")
        bench.tank.tow_force = lambda times: np.full_like(times, 400.0)
        run, data, _ = record(
            simulated, 2.5, (0.6, lambda _: bench.instruments["ni"].faults.clear())
        )
    (window,) = steady_windows(data, "force_ni", window=(2, 2.4)).windows
    assert window.mean.value == approx(400, abs=50)
    assert {"unzeroed", "doubtful"} <= set(window.flags)
    assert any("shunt calibration was not made" in warning for warning in run.warnings)


def test_what_a_buffer_holds_when_the_run_ends_is_kept(simulated):
    with bench_for(simulated) as bench:
        use_only(simulated, ni := bench.instruments["ni"])

        def catch_up_and_stop(recorder):
            ni.faults.clear()
            recorder.stop()

        run, _, _ = record(
            simulated, None, (0.6, lambda _: ni.faults.inject("silence")), (2.2, catch_up_and_stop)
        )
    assert run.seconds > 2.1
