import datetime
import hashlib
import tomllib

import numpy as np
import pytest
from pytest import approx
from rigs import bench_for, record, use_only
from scipy import stats
from support import append, edit, write, write_csv

from icetank.analysis import fit_calibration, reduce_campaign
from icetank.analysis.calibration.fit import slope_from_certificate
from icetank.records import Campaign, IcetankError, read_file

LOADS = np.linspace(0, 1000, 11)
PARABOLA = 4 * LOADS / 1000 * (1 - LOADS / 1000)


def test_the_unh_calibration_is_reproduced(public_data, cli):
    tables = sorted((public_data / "unh-calibration" / "drag_left").iterdir())
    result = cli.json("calibrate", *tables, "--signal", "mean_volts_per_volt", "--load", "7")
    assert result["slope"] == approx(742830.298, abs=1e-3)
    assert result["intercept"] == approx(2.37367, abs=1e-5)
    assert [point["direction"] for point in result["points"]] == ["rising"] * 10 + ["falling"] * 10
    line = stats.linregress(*([p[key] for p in result["points"]] for key in ("signal", "load")))
    assert result["slope_u95"] == approx(2.101 * line.stderr, rel=1e-3)
    assert result["intercept_u95"] == approx(2.101 * line.intercept_stderr, rel=1e-3)


@pytest.mark.parametrize("one_table", [True, False])
def test_a_loop_between_rising_and_falling_loads_is_hysteresis_and_not_non_linearity(one_table):
    up, down = np.array([LOADS - PARABOLA, LOADS]), np.array([LOADS + PARABOLA, LOADS])[:, ::-1]
    fit = fit_calibration([np.hstack([up, down[:, 1:]])] if one_table else [up, down])
    assert fit.hysteresis == approx(0.002, rel=0.01)
    assert fit.nonlinearity < 2e-5


def test_a_parabolic_deviation_is_non_linearity():
    fit = fit_calibration([(LOADS + 5 * PARABOLA, LOADS)])
    # The best line through these eleven points of a parabola lies 0.6 of its height up.
    assert fit.nonlinearity == approx(0.6 * 5 / 1000, rel=0.02)
    assert np.isnan(fit.hysteresis) and "hysteresis is not known" in fit.warnings[0]


def test_a_certificate_of_2_kn_at_4_mv_per_v_gives_500_n_per_mv_per_v():
    assert slope_from_certificate(capacity=2000, rated_signal=4) == 500
    assert slope_from_certificate(capacity=2000, rated_signal=-4) == -500


@pytest.mark.parametrize(("capacity", "signal"), [(0, 2), (2000, 0), (np.nan, 2), (2000, np.inf)])
def test_a_certificate_that_gives_no_slope_is_refused(capacity, signal):
    with pytest.raises(IcetankError, match="other than zero"):
        slope_from_certificate(capacity=capacity, rated_signal=signal)


def test_a_saved_calibration_is_added_to_the_history_and_used(simulated, tmp_path, cli):
    sensor = append(simulated / "sensors/SIM-LC1.toml", "# dropped in May")
    table = write_csv(tmp_path / "c.csv", {"ratio": LOADS / 5.1e5, "weight [kN]": LOADS / 1e3})
    arguments = ("calibrate", table, "--load", "weight", "--save", simulated, "--sensor")
    assert "needs both units" in cli.error(*arguments, "SIM-LC1", "--signal", "ratio")
    cli(*arguments, "SIM-LC1", "--signal", "ratio:V/V", "--valid-days", "30")
    cli(*arguments, "../new", "--signal", "ratio:V/V", "--capacity", "2000 N")
    sensors = Campaign(simulated).sensors
    old, new = sensors["SIM-LC1"].calibration
    assert (old.slope, new.slope) == approx((500, 510))
    assert new.expires - new.date == datetime.timedelta(30)
    assert "# dropped in May" in sensor.read_text(encoding="utf-8")
    assert (sensors["../new"].capacity, sensors["../new"].unit) == (2, "kN")
    setup = record(simulated, 1, real_time=False)[1].run.setup
    assert len(setup["sensors"]["SIM-LC1"]["calibration"]) == 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("s,l\n0,0\n1,1", "three points"),
        ("s,l\n1,0\n1,1\n1,2", "never changes"),
        ("s,l\n0,0\n,1\n2,2", 'line 3: "s" is empty'),
        ("x,l\n0,0\n1,1\n2,2", "not in the file"),
    ],
)
def test_a_table_that_cannot_calibrate_is_refused(tmp_path, cli, text, message):
    assert message in cli.error(
        "calibrate", write(tmp_path / "c.csv", text), "--signal", "s", "--load", "l"
    )


def test_a_wrong_calibration_is_corrected_without_touching_the_raw_files(sample, cli):
    def digests():
        return [
            hashlib.sha256(path.read_bytes()).digest() for path in sorted(sample.glob("runs/*"))
        ]

    before, raw = reduce_campaign(sample).points, digests()
    entry = 'run = "000[1-3]_*"\nsensor = "SIM-LC1"\nslope = 510\nintercept = 40\nreason = "x"'
    append(sample / "review.toml", f"[[calibration]]\n{entry}")
    after = reduce_campaign(sample).points
    assert list(after.resistance / before.resistance) == approx([1.02] * 9 + [1] * 31)
    windows = cli.json("steady", sample / "runs/0001_L1.tdms", "--channel", "tow_force")["windows"]
    assert windows[0]["mean"] == after.resistance[0]
    assert digests() == raw


def test_a_fitted_crosstalk_matrix_undoes_the_true_one(simulated, tmp_path, cli):
    crosstalk = np.array([[1.0, 0.05], [-0.02, 1.0]])
    loads = np.array([[0, 100, 200, 0, 0, 50], [0, 0, 0, 100, 200, 50]])
    names = ["tow_force", "side", "Fx", "Fy"]
    table = write_csv(
        tmp_path / "x.csv", dict(zip(names, [*crosstalk @ loads, *loads], strict=True))
    )
    pairs = ("--signal", "tow_force", "--load", "Fx", "--signal", "side", "--load", "Fy")
    snippet = cli("calibrate", table, *pairs).stdout
    matrix = np.array(tomllib.loads(snippet)["crosstalk"][0]["matrix"])
    assert matrix @ crosstalk == approx(np.eye(2), abs=1e-6)

    side = (
        '[[device.channel]]\nname = "side"\ninput = "load_cell"\nsensor = "SIM-LC1"\nzero = true\n'
    )
    append(simulated / "rig.toml", side + snippet)
    run, data, _ = record(simulated, 8, real_time=False)
    corrected = np.array([data.numbers("tow_force"), data.numbers("side")])
    off = 'run = "*"\nreason = "x"\nchannels = ["tow_force", "side"]\nmatrix = [[1, 0], [0, 1]]'
    append(simulated / "review.toml", f"[[crosstalk]]\n{off}")
    indicated = [read_file(run.path).numbers(name) for name in ("tow_force", "side")]
    assert crosstalk @ corrected == approx(np.array(indicated), abs=1e-3)


def test_shaft_friction_is_subtracted_at_the_measured_rate(simulated):
    friction = 'channel = "torque"\nrates = ["300 rpm", 15]\ntorques = ["20 Ncm", 0.4]'
    with bench_for(simulated) as bench:
        use_only(
            simulated, *map(bench.instruments.get, ("ni", "ati")), extra=f"[[friction]]\n{friction}"
        )
        edit(simulated / "rig.toml", '"pitch_moment"', '"torque"')
        run, data, _ = record(simulated, 1.5)
    assert data.signal("torque").between(0.3, 1.2).values.mean() == approx(-0.3, abs=0.02)
    assert data.warnings == []
    narrow = friction.replace("15]", "8]")
    append(simulated / "review.toml", f'[[friction]]\nrun = "*"\nreason = "x"\n{narrow}')
    assert "outside the 5 to 8 1/s" in read_file(run.path).warnings[0]
