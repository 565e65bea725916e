"""Zeros that the ice loads. The records are made here, so the true resistance is known."""

import shutil
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from support import ROOT, append, edit, write, write_csv

from icetank.acquisition import Recorder
from icetank.analysis import reduce_campaign
from icetank.analysis.campaign import batch
from icetank.hardware_sims.common import sensors
from icetank.hardware_sims.tank import tank
from icetank.records import Campaign

STEP, SPEED, LENGTH, EDGE = 0.05, 0.4, 2.0, 5.0
TRUE = [100.0, 80.0, 120.0, 90.0, 110.0, 70.0, 130.0, 95.0]
HELD = [18.0, 25.0, 12.0, 31.0, 21.0, 9.0, 40.0, 15.0]
RETARED = [14.0, -31.0, 52.0, 3.0, -12.0, 27.0, -55.0, 39.0]


@dataclass(frozen=True)
class Run:
    """`held` loads the opening zero and `held_after` the closing one. `drift` is over the run."""

    start: float = 2.0
    held: float = 0.0
    offset: float = 7.0
    backs_off: bool = False
    held_after: float = 0.0
    drift: float = 0.0
    noise: float = 0.3
    keys: str = f"ice_edge = {EDGE}"
    condition: str = "level"


CLEAR, AT_EDGE = Run(), Run(start=EDGE)


def columns_of(run, true, seed=0):
    """15.2 m are run from 6 s on. The ice holds the stopped model until it backs off."""
    time = np.arange(0, 62, STEP)
    astern = -0.2 * run.backs_off
    speed = np.interp(
        time, [6, 8, 44, 46, 49, 50, 52, 53], [0, SPEED, SPEED, 0, 0, astern, astern, 0]
    )
    position = run.start + np.cumsum(speed) * STEP
    noise = np.random.default_rng(seed).normal(size=(2, len(time)))
    load = true * np.clip((position - EDGE) / LENGTH, 0, 1) * (1 + 0.1 * noise[0])
    load[time < 6.5] = run.held
    load[time > 46] = 0.4 * true
    if run.backs_off:
        load[time > 51] = run.held_after
    load += run.offset + run.drift * time / 62 + run.noise * noise[1]
    return {"time [s]": time, "position [m]": position, "speed [m/s]": speed, "tow_force [N]": load}


def campaign(folder, runs, *, drop=(), change=None, zero='"auto"', seed=0):
    text = 'format = 1\nname = "zeros"\n[ship]\nlength = 40.0\nscale = 20.0\n'
    for number, run in enumerate(runs):
        columns = columns_of(run, TRUE[number % 8], 100 * seed + number)
        columns = change(columns) if change else columns
        write_csv(
            folder / f"old/run{number}.csv", {k: v for k, v in columns.items() if k not in drop}
        )
        text += (
            f'[[adopt]]\nfiles = "old/run{number}.csv"\ncondition = "{run.condition}"\n'
            f"thickness = 0.04\nflexural_strength = 30e3\nzero = {zero}\n{run.keys}\n"
        )
    write(folder / "campaign.toml", text)
    return reduce_campaign(folder)


def on_zeros(reduction):
    return [w for w in reduction.warnings if "opening" in w or "closing" in w]


def warned(reduction):
    return sorted(
        {int(warning.split(".csv")[0].rpartition("run")[2]) for warning in on_zeros(reduction)}
    )


def assert_right(reduction, *, left_out=()):
    points = reduction.points
    assert list(np.flatnonzero(~points.used)) == list(left_out)
    assert all("preloaded" in flags for flags in points["flags"][~points.used])
    assert list(points.resistance[points.used]) == approx(
        [true for true, used in zip(TRUE, points.used, strict=False) if used], rel=0.015
    )


def with_loaded(bad, unloaded=CLEAR, loaded=AT_EDGE):
    return [replace(loaded, held=HELD[n]) if n in bad else unloaded for n in range(8)]


@pytest.mark.parametrize("bad", [[3], [0], [1, 3, 5, 7], [0, 1, 3, 4, 6, 7]], ids=str)
@pytest.mark.parametrize("zero", ['"auto"', "[0, 5]"])
def test_a_loaded_zero_is_replaced_by_the_unloaded_ones_however_few_they_are(tmp_path, bad, zero):
    reduction = campaign(tmp_path, with_loaded(bad), zero=zero)
    assert_right(reduction)
    assert warned(reduction) == bad


def test_a_borrowed_zero_widens_the_interval_and_reaches_the_samples(tmp_path):
    unloaded = campaign(tmp_path / "a", with_loaded([])).points
    reduction = campaign(tmp_path / "b", with_loaded([3]))
    points = reduction.points
    assert points.resistance_u95[3] > max(1.1 * unloaded.resistance_u95[3], 0.5)
    assert reduction.samples("run3").query("point == 1").tow_force.mean() == approx(90, rel=0.015)
    assert reduction.runs[3].load.mean[:30].mean() == approx(HELD[3], abs=0.5)


@pytest.mark.parametrize("drop", [(), ("position [m]",)], ids=["position", "speed"])
def test_closing_zeros_correct_a_day_of_loaded_zeros_on_a_retared_amplifier(tmp_path, drop):
    runs = [
        Run(EDGE, 20 + held / 2, offset, True) for held, offset in zip(HELD, RETARED, strict=True)
    ]
    reduction = campaign(tmp_path, runs, drop=drop)
    assert_right(reduction)
    assert warned(reduction) == list(range(8))


def test_with_no_unloaded_zero_all_are_left_out_and_the_remedy_brings_a_run_back(tmp_path):
    reduction = campaign(tmp_path, with_loaded(range(8)))
    assert_right(reduction, left_out=range(8))
    assert "zero = [start, end] under [[correct]]" in on_zeros(reduction)[0]
    correction = 'run = "run0"\nzero = [0, 5]\ntare = { tow_force = "-18 N" }\nreason = "Known."'
    write(tmp_path / "review.toml", f"format = 1\n[[correct]]\n{correction}")
    reduction = reduce_campaign(tmp_path)
    assert_right(reduction, left_out=range(1, 8))
    assert 0 not in warned(reduction)


def test_loaded_zeros_that_the_analyst_keeps_are_not_used_for_other_runs(tmp_path):
    campaign(tmp_path, [Run(start=9, held=held) for held in (20, 45, 20)])
    kept = (f'[[correct]]\nrun = "run{n}"\nzero = [0, 5]\nreason = "x"\n' for n in (0, 2))
    write(tmp_path / "review.toml", "format = 1\n" + "".join(kept))
    assert list(reduce_campaign(tmp_path).points.used) == [True, False, True]


def test_the_app_has_the_same_points_as_the_command_line(tmp_path):
    state = pytest.importorskip("icetank.gui.state.campaign_state", exc_type=ImportError)
    points = campaign(tmp_path, [*with_loaded([3]), Run(start=9, offset=-50)]).points
    entries = state._refreshed(Campaign(tmp_path), None, lambda done, total: None)
    shown = pd.DataFrame([vars(p) for entry in entries.values() for p in entry.reduced.points])
    pd.testing.assert_frame_equal(shown, points)
    assert shown.resistance[3] == approx(TRUE[3], rel=0.015) and shown["flags"][8] == "preloaded"


def test_the_analysts_zero_wins_over_the_days(tmp_path):
    campaign(tmp_path, with_loaded([3]))
    write(
        tmp_path / "review.toml",
        'format = 1\n[[correct]]\nrun = "run3"\nzero = [0, 5]\nreason = "x"',
    )
    reduction = reduce_campaign(tmp_path)
    assert reduction.points.resistance[3] == approx(TRUE[3] - HELD[3], rel=0.02)
    assert reduction.points.used.all() and warned(reduction) == []


def test_zeros_at_the_edge_that_nothing_can_check_are_kept_with_a_warning(tmp_path):
    reduction = campaign(tmp_path, [replace(AT_EDGE, held=15)] * 4)
    assert reduction.points.used.all() and warned(reduction) == [0, 1, 2, 3]


def test_a_load_that_relaxes_shows_that_a_bow_at_the_edge_touches(tmp_path):
    def relaxing(columns):
        time = columns["time [s]"]
        return columns | {"tow_force [N]": columns["tow_force [N]"] + (time < 6) * (20 - time)}

    assert_right(campaign(tmp_path, [AT_EDGE], change=relaxing), left_out=[0])


def test_an_amplifier_tared_under_load_is_not_cleared_by_the_other_tared_zeros(tmp_path):
    runs = [Run(offset=0)] * 3 + [Run(start=9, held=30, offset=-30)] + [Run(offset=0)] * 2
    assert_right(campaign(tmp_path, runs), left_out=[3])


def test_zeros_that_differ_from_run_to_run_are_not_used_for_others(tmp_path):
    runs = [replace(run, offset=x) for run, x in zip(with_loaded([3]), RETARED, strict=True)]
    assert_right(campaign(tmp_path, runs), left_out=[3])


@pytest.mark.parametrize(
    ("bad", "left_out"), [([3], []), ([1, 3, 5], []), ([1, 2, 4, 5, 6], []), ([7], [7])], ids=str
)
@pytest.mark.parametrize("drop", [("position [m]",), ("position [m]", "speed [m/s]")], ids=len)
def test_with_no_position_the_lowest_zeros_that_agree_are_the_unloaded_ones(
    tmp_path, bad, left_out, drop
):
    def ends_under_way(columns):
        return {name: values[:880] for name, values in columns.items()}

    inside = Run(start=9, keys="speed = 0.4")
    runs = with_loaded(bad, inside, inside)
    reduction = campaign(tmp_path, runs, drop=drop, change=ends_under_way, zero="[0, 5]")
    assert_right(reduction, left_out=left_out)
    assert warned(reduction) == bad


def test_the_ice_begins_where_the_last_run_in_the_sheet_stopped(tmp_path):
    def sheet(name, offset, back, held):
        keys = f'sheet = "{name}"\nice_edge = '
        return [
            Run(offset=offset, keys=f"{keys}{EDGE}"),
            Run(start=17.2 - back, held=held, offset=-offset, keys=f"{keys}{EDGE if back else 18}"),
        ]

    # The second run stands where the first stopped, though its ice_edge says that it is clear.
    # The fourth has backed off in the channel, though its ice_edge says that it is in the ice.
    reduction = campaign(tmp_path, sheet("A", 40, 0, 20) + sheet("B", 15, 1, 0))
    assert_right(reduction, left_out=[1])
    assert warned(reduction) == [1]


def test_another_days_zeros_are_not_borrowed(tmp_path):
    def on(day, run):
        return replace(run, keys=f"{run.keys}\ntime = 2024-03-0{day}T10:00:00")

    runs = [on(1, CLEAR)] * 4 + [on(2, Run(start=9, held=20, offset=-3))]
    assert_right(campaign(tmp_path, runs), left_out=[4])


def test_a_standstill_astern_of_the_ice_serves_as_the_zero(tmp_path):
    def creeping_up(columns):
        time = np.arange(-9, 0, STEP)
        before = {
            "time [s]": time,
            "position [m]": np.interp(time, [-2, -1], [EDGE - 0.3, EDGE]),
            "tow_force [N]": np.interp(time, [-1.2, -1], [7, 25]),
        }
        return {name: np.concatenate([values, columns[name]]) for name, values in before.items()}

    reduction = campaign(tmp_path, [replace(AT_EDGE, held=18)], change=creeping_up)
    assert_right(reduction)
    assert warned(reduction) == [0]


@pytest.mark.parametrize(
    ("count", "run"),
    [
        (1, Run(backs_off=True, held_after=25)),
        (5, Run(backs_off=True, held_after=8)),
        (5, Run(backs_off=True, held_after=-15)),
        (1, Run(keys=f"ice_edge = {EDGE}\nzero_end = [55, 60]")),
    ],
    ids=["large", "small", "pushed from astern", "stated"],
)
def test_a_loaded_closing_zero_is_not_taken_for_drift(tmp_path, count, run):
    runs = [run if number == count // 2 else CLEAR for number in range(count)]
    reduction = campaign(tmp_path, runs)
    assert_right(reduction)
    assert warned(reduction) == [count // 2] and "closing zero" in on_zeros(reduction)[0]


def test_the_analysts_closing_zero_wins(tmp_path):
    warning = on_zeros(campaign(tmp_path, [Run(backs_off=True, drift=15, noise=6)]))[0]
    remedy = warning.partition("give ")[2].partition(" under")[0]
    write(
        tmp_path / "review.toml", f'format = 1\n[[correct]]\nrun = "run0"\n{remedy}\nreason = "x"'
    )
    reduction = reduce_campaign(tmp_path)
    assert_right(reduction)
    assert warned(reduction) == []


def test_the_tow_force_of_a_propelled_run_is_corrected_too(tmp_path):
    def propelled(columns):
        turning = (columns["speed [m/s]"] > 0).astype(float)
        ripple = np.sin(7 * columns["time [s]"])
        return columns | {
            "shaft_rate [1/s]": 9 * turning,
            "thrust [N]": 100 * turning + ripple,
            "torque [N·m]": 3 * turning + 0.1 * ripple,
            "tow_force [N]": columns["tow_force [N]"] - 90 * turning,
        }

    reduction = campaign(tmp_path, with_loaded([1, 4]), change=propelled)
    assert list(reduction.steps.tow_force) == approx(np.array(TRUE) - 90, abs=1.5)
    assert reduction.steps.used.all() and warned(reduction) == [1, 4]


def test_a_reversed_load_cell_is_corrected_in_its_own_direction(tmp_path):
    def reversed_(columns):
        return columns | {"tow_force [N]": -columns["tow_force [N]"]}

    points = campaign(tmp_path, with_loaded([2, 5]), change=reversed_).points
    assert list(-points.resistance) == approx(TRUE, rel=0.015)


INNOCENT = {
    "drift through the day": [Run(offset=7 + n, drift=0.8) for n in range(8)],
    "drift at the edge": [Run(EDGE, offset=7 - 2 * n, drift=-2, backs_off=True) for n in range(8)],
    "large drift that shows at rest": [Run(EDGE, drift=-15, backs_off=True, noise=0.1)],
    "retared": [Run(offset=offset) for offset in RETARED],
    "retared, edge unknown": [Run(offset=offset, keys="") for offset in RETARED],
    "retared at the edge": [Run(EDGE, offset=offset, backs_off=True) for offset in RETARED],
    "zeroed again at noon": [CLEAR] * 4
    + [Run(offset=30)] * 2
    + [Run(EDGE, offset=30), Run(offset=30)],
    "at the edge without touching": [CLEAR, AT_EDGE, AT_EDGE, CLEAR, AT_EDGE],
    "just short of the edge": [Run(EDGE - 0.05, offset=offset) for offset in RETARED],
    "in a channel": [Run(start=9, offset=offset, condition="tbi") for offset in RETARED],
    "open water": [Run(9, offset=x, condition="open_water", backs_off=True) for x in RETARED],
}


@pytest.mark.parametrize("name", INNOCENT)
def test_an_unloaded_zero_raises_no_alarm(tmp_path, name):
    reduction = campaign(tmp_path, INNOCENT[name])
    assert_right(reduction)
    assert warned(reduction) == []


def test_a_change_to_another_run_reaches_a_cached_one(tmp_path, monkeypatch):
    first = campaign(tmp_path, [CLEAR, replace(AT_EDGE, held=25), CLEAR])
    names, real = [], batch.reduce_run
    monkeypatch.setattr(batch, "reduce_run", lambda *a: names.append(a[1].name) or real(*a))
    pd.testing.assert_frame_equal(reduce_campaign(tmp_path).points, first.points)
    assert names == [] and first.points.used.all()
    write_csv(tmp_path / "old/run2.csv", columns_of(Run(offset=-40), TRUE[2]))
    second = reduce_campaign(tmp_path)
    assert_right(second, left_out=[1])
    assert names == ["run2", "run1"] and second.runs[1].key != first.runs[1].key


def test_steady_checks_what_one_file_shows(tmp_path, cli):
    def steady(run, *options):
        path = write_csv(tmp_path / "run.csv", columns_of(run, 100))
        place = ("--ice-edge", EDGE, "--length", LENGTH)
        result = cli.json("steady", path, "--channel", "tow_force", *place, *options)
        return result["windows"][0], " ".join(result["warnings"])

    window, warnings = steady(Run(EDGE, 18, backs_off=True), "--zero", "auto")
    assert window["mean"] == approx(100, rel=0.015) and "taken to be loaded" in warnings
    window, warnings = steady(Run(9, 18), "--zero", "auto")
    assert window["flags"] == ["preloaded"] and "--zero" in warnings
    window, warnings = steady(Run(9, 18), "--zero", "0:5")
    assert (window["mean"], window["flags"]) == (approx(82, rel=0.015), [])
    assert "used as it was given" in warnings


def test_the_recorders_own_zero_is_compared_with_the_days_raw_zeros(simulated, monkeypatch, cli):
    def same_offset(self, rng, capacity=1000.0, real=sensors.LoadCell.__init__):
        real(self, rng, capacity)
        self._offset, self._warm_up = 12.0, 0.0

    def loaded(self, time, real=tank.TowingRun.tow_force):
        return real(self, time) + 25 * (time < 4) * (self.legs[0].start == 0)

    monkeypatch.setattr(sensors.LoadCell, "__init__", same_offset)
    write(
        simulated / "plan.csv",
        "sheet,test,condition,speed [m/s],start [m],end [m]\n"
        "S1,A,level,0.6,8,24\nS2,B,level,0.6,0,24\nS3,C,level,0.6,8,24\n",
    )
    edit(simulated / "ice/sheets.csv", "S2,8,", "S2,0,")
    truth = shutil.copytree(simulated, simulated.with_name("truth"))
    for folder in (truth, simulated):
        for _ in range(3):
            Recorder(Campaign(folder), real_time=False).record()
        monkeypatch.setattr(tank.TowingRun, "tow_force", loaded)
    true = list(reduce_campaign(truth).points.resistance)
    for borrowed in (False, True):
        reduction = reduce_campaign(simulated)
        assert list(reduction.points.resistance) == approx(true, abs=0.3)
        assert reduction.runs[1].baseline.borrowed == borrowed
        assert ["0002_B" in warning for warning in on_zeros(reduction)] == [True]
        append(
            simulated / "review.toml",
            '[[correct]]\nrun = "0002_B"\nzero_end = "none"\nreason = "x"',
        )
    page = simulated.joinpath(cli.json("report", simulated)["report"]).read_text(encoding="utf-8")
    assert "The zero comes from the neighbouring runs" in page


def test_the_simulated_campaigns_have_no_loaded_zero(sample, tmp_path):
    stored = shutil.copytree(ROOT / "tests/formats/1/campaign", tmp_path / "stored")
    for folder in (sample, stored):
        reduction = reduce_campaign(folder)
        assert all(run.zero_evidence for run in reduction.runs)
        assert on_zeros(reduction) == []


def test_with_no_position_a_zero_far_above_the_lowest_is_never_used_without_a_warning(tmp_path):
    runs = [replace(CLEAR, held=held) for held in (18, 25, 0, 31, 0)]
    reduction = campaign(tmp_path / "some", runs, drop=["position [m]"])
    assert_right(reduction, left_out=[0, 1, 3])
    runs = [replace(CLEAR, held=held) for held in (18, 35, 5, 45)]
    assert warned(campaign(tmp_path / "all", runs, drop=["position [m]"])) == [0, 1, 3]
