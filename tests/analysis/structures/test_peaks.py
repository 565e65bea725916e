import numpy as np
import pytest
from pytest import approx
from sawtooth import FIRST, HEIGHTS, planted
from scipy import stats
from support import record_of, write_csv

from icetank.analysis import peak_loads
from icetank.analysis.structures.distributions import fit_rayleigh, fit_weibull
from icetank.analysis.structures.full_scale import FullScale
from icetank.analysis.structures.single_file import summary_rows
from icetank.records import IcetankError


@pytest.mark.parametrize(
    "how",
    [
        {"noise": 0},
        {"noise": 10},
        {"rounded": True, "noise": 4},
        {"mount": (15, 0.05)},
        {"mount": (12, 0.02), "noise": 4},
        {"mount": (20, 0.15)},
    ],
    ids=str,
)
def test_each_break_is_one_peak_whatever_the_noise_and_ringing(how):
    time, load, _ = planted(HEIGHTS, **how)
    found = peak_loads(record_of(time, fx=load), "fx")
    assert found.record.first_peak == approx(FIRST, rel=0.03)
    peaks = found.whole.peaks["load"].to_numpy()
    assert peaks == approx(HEIGHTS, abs=30)
    assert peaks.mean() == approx(HEIGHTS.mean(), rel=0.02)
    ringing = found.record.ringing
    assert (ringing and ringing.frequency) == (
        approx(how["mount"][0], rel=0.04) if "mount" in how else None
    )
    assert not found.whole.resonant


def test_noise_alone_has_no_peak():
    time = np.arange(20_000) / 200
    noise = np.random.default_rng(1).normal(0, 1, len(time)) + np.sin(2 * np.pi * 50.02 * time)
    with pytest.raises(IcetankError, match="has no peak"):
        peak_loads(record_of(time, fx=noise), "fx")


def test_resonance_in_the_loads_band_gives_a_warning():
    time, load, _ = planted(HEIGHTS, apart=0.3, mount=(9, 0.05))
    found = peak_loads(record_of(time, fx=load), "fx", natural_frequency=9)
    assert found.whole.resonant
    assert "lies in the load's frequency band" in " ".join(found.warnings)
    unaided = " ".join(peak_loads(record_of(time, fx=load), "fx").warnings)
    assert "in the load's frequency band" in unaided


def test_a_chipped_edge_is_not_the_first_break():
    time, load, _ = planted(HEIGHTS)
    load += 60 * np.exp(-(((time - 1.9) / 0.03) ** 2))
    found = peak_loads(record_of(time, fx=load), "fx")
    assert found.record.first_peak == approx(FIRST, rel=0.02)
    assert len(found.whole.peaks) == len(HEIGHTS)
    assert "1 small peak(s) before the first break" in " ".join(found.warnings)


def test_no_peak_is_reported_at_a_gap():
    time, load, breaks = planted(HEIGHTS)
    missing = abs(time - breaks[10]) < 0.2
    for data in (
        record_of(time, fx=np.where(missing, np.nan, load)),
        record_of(time[~missing], fx=load[~missing]),
    ):
        found = peak_loads(data, "fx")
        assert found.whole.peaks["load"].to_numpy() == approx(np.delete(HEIGHTS, 9), abs=8)
        assert "1 gap(s)" in " ".join(found.warnings)


def test_offset_sign_and_clipping_give_warnings():
    time, load, _ = planted(HEIGHTS)
    data = record_of(time, fx=40 - load)
    warnings = peak_loads(data, "fx").warnings
    text = " ".join(warnings)
    assert "sign was reversed" in text and "No zero was subtracted" in text
    codes = [warning.code for warning in warnings]
    assert codes.count("zero-not-taken") == codes.count("sign-reversed") == 1
    assert peak_loads(data, "fx", zero="auto").whole.peaks["load"].to_numpy() == approx(
        HEIGHTS, abs=8
    )
    clipped = peak_loads(record_of(time, fx=np.minimum(load, 600)), "fx")
    assert "overloaded at the first break" in " ".join(clipped.warnings)


def test_a_record_that_starts_under_load_has_no_zero_and_keeps_its_sign():
    time, load, breaks = planted(HEIGHTS, mount=(15, 0.05))
    for start in breaks[5] + np.array([0.02, 0.1, 0.3]):
        found = peak_loads(record_of(time[time > start] - start, fx=load[time > start]), "fx")
        assert found.whole.peaks["load"].to_numpy()[-50:] == approx(HEIGHTS[-50:], abs=15)
        assert "no unloaded start" in " ".join(found.warnings)


def test_coarse_times_lose_no_peak_and_drift_is_noticed():
    time, load, _ = planted(HEIGHTS)
    found = peak_loads(record_of(time.round(2), fx=load), "fx")
    assert found.whole.peaks["load"].to_numpy() == approx(HEIGHTS, abs=8)
    assert "drifted" not in " ".join(found.warnings)
    assert "drifted" in " ".join(peak_loads(record_of(time, fx=load + time / 2), "fx").warnings)


def test_fits_agree_with_scipy():
    loads = 50 * np.random.default_rng(2).weibull(3.2, 300)
    shape, _, scale = stats.weibull_min.fit(loads, floc=0)
    weibull, rayleigh = fit_weibull(loads), fit_rayleigh(loads)
    assert (weibull.shape, weibull.scale) == approx((shape, scale), rel=1e-4)
    assert weibull.distance == approx(
        stats.kstest(loads, "weibull_min", (shape, 0, scale))[0], rel=1e-3
    )
    assert rayleigh.scale == approx(stats.rayleigh.fit(loads, floc=0)[1])
    assert weibull.fits and not rayleigh.fits


def test_equal_peaks_give_the_largest_weibull_shape_and_no_error():
    fit = fit_weibull(np.full(10, 3.0))
    assert (fit.shape, fit.scale) == approx((1e4, 3))


def test_a_true_fit_is_rejected_one_time_in_twenty_and_its_interval_holds():
    samples = np.random.default_rng(3).rayleigh(10, (400, 55))
    for fit, truth in ((fit_rayleigh, 10), (fit_weibull, 10 * 2**0.5)):
        fits = [fit(sample) for sample in samples]
        assert 0.02 < np.mean([not f.fits for f in fits]) < 0.08
        assert 0.92 < np.mean([abs(f.scale - truth) < f.scale_u95 for f in fits]) < 0.99


def test_the_largest_load_matches_a_simulation():
    rng = np.random.default_rng(4)
    fit = fit_rayleigh(rng.rayleigh(10, 100))
    largest = rng.rayleigh(fit.scale, (4000, 500)).max(axis=1)
    assert fit.expected_largest(500) == approx(largest.mean(), rel=0.005)
    assert fit.largest(500, 0.95) == approx(np.percentile(largest, 95), rel=0.01)
    assert fit.most_probable_largest(500) == approx(fit.scale * np.sqrt(2 * np.log(500)))


def test_summary_rows_give_each_mode_with_its_pressures_and_full_scale_loads():
    time, load, breaks = planted(HEIGHTS, noise=0.3)
    modes = [("crushing", (0, breaks[30] + 0.1))]
    loads = peak_loads(record_of(time, fx=load), "fx", modes=modes)
    whole, crushing = summary_rows(loads, width=0.2, thickness=0.03, full_scale=FullScale(10))
    assert whole["first_peak_pressure"] == approx(FIRST / 0.006, rel=0.01)
    assert (crushing["mode"], crushing["count"]) == ("crushing", 30)
    assert np.isnan(crushing["first_peak"])
    assert crushing["full_scale"]["largest"] == approx(1000 * HEIGHTS[:30].max(), rel=0.01)
    assert not {"largest_pressure", "full_scale"} & set(summary_rows(loads)[0])


@pytest.fixture
def recorded(tmp_path):
    time, load, breaks = planted(HEIGHTS, noise=0.3)
    side = load * np.where(time < breaks[30] + 0.01, 0.25, -0.5)
    columns = {"time [s]": time, "Fx [kN]": load / 1e3, "Fy [N]": side}
    return write_csv(tmp_path / "pile.csv", columns), breaks


def test_peaks_gives_side_force_modes_pressure_and_full_scale(cli, recorded, tmp_path):
    path, breaks = recorded
    result = cli.json(
        *("peaks", path, "--channel", "Fx", "--side", "Fy", "--plot", tmp_path / "peaks.png"),
        *("--mode", f"crushing=0:{breaks[30] + 0.1}", "--width", "200 mm", "--thickness", "30 mm"),
        *("--compressive-strength", "80 kPa", "--scale", 20, "--strength-ratio", 7.9),
    )
    assert result["first_peak"] == approx(FIRST, rel=0.01)
    assert result["peaks"] == approx(HEIGHTS, rel=0.02)
    assert result["rayleigh_scale"] == approx(np.sqrt(np.mean(HEIGHTS**2) / 2), rel=0.01)
    sides = HEIGHTS * np.repeat([0.25, -0.5], 30)
    assert result["side_forces"] == approx(sides, rel=0.02)
    assert result["load_over_side"] == approx(HEIGHTS.max() / abs(sides).max(), rel=0.02)
    corners = np.array(result["envelope"])
    assert corners.max(axis=0) == approx([HEIGHTS.max(), sides.max()], rel=0.02)
    assert corners[:, 1].min() == approx(sides.min(), rel=0.02)
    assert [(m["mode"], m["count"]) for m in result["modes"]] == [("crushing", 30)]
    assert result["first_peak_pressure"] == approx(FIRST / 0.006, rel=0.01)
    assert result["indentation"] == approx(HEIGHTS.max() / 0.006 / 8e4, rel=0.01)
    assert result["full_scale"]["first_peak"] == approx(FIRST * 400 * 7.9, rel=0.01)
    assert (tmp_path / "peaks.png").stat().st_size > 10_000


def test_a_window_limits_the_later_peaks_but_not_the_first_break(cli, recorded):
    path, breaks = recorded
    result = cli.json("peaks", path, "--channel", "Fx", "--from", breaks[40] + 0.1, "--scale", 10)
    assert result["first_peak"] == approx(FIRST, rel=0.01)
    assert result["peaks"] == approx(HEIGHTS[40:], rel=0.02)
    assert result["full_scale"]["largest"] == approx(HEIGHTS[40:].max() * 1000, rel=0.01)
    assert "Rayleigh scale [N]" in cli("peaks", path, "--channel", "Fx", "--scale", 10).stdout


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        (["--mode", "crushin=1:5"], 'Did you mean "crushing"'),
        (["--mode", "crushing=5"], "start and end"),
        (["--mode", "crushing=1:9", "--mode", "bending=5:12"], "overlaps"),
        (["--width", 0.2], "needs --width, --thickness"),
        (["--strength-ratio", 8], "Give --scale"),
        (["--threshold", "5 kN"], "has no peak"),
        (["--from", 900], "not covered"),
    ],
)
def test_mistakes_are_explained(cli, recorded, options, reason):
    assert reason in cli.error("peaks", recorded[0], "--channel", "Fx", *options)


@pytest.mark.parametrize("lag", [0, 5])
def test_the_first_breaks_side_force_is_reported_separately_even_if_it_lags(cli, tmp_path, lag):
    teeth = [np.linspace(0, peak, 250) for peak in (600, *np.tile([180, 220, 200], 10))]
    load = np.concatenate([np.zeros(1000), *teeth, np.zeros(500)])
    noise = np.random.default_rng(1).normal(0, 0.3, (2, len(load)))
    columns = {"time [s]": np.arange(len(load)) / 500, "force_x [N]": load + noise[0]}
    columns["force_y [N]"] = 0.25 * np.roll(load, lag) + noise[1]
    found = cli.json("peaks", write_csv(tmp_path / "p.csv", columns), "--channel", "force_x")
    assert (found["first_side"], found["side_max"]) == approx((150, 55), rel=0.03)
