"""Derived channels from the recorder to the points: zeros, faults, calibrations and old runs."""

import math
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from support import append, edit, write, write_csv

from icetank.acquisition import Recorder
from icetank.acquisition.engine.trigger import Threshold
from icetank.acquisition.trial.logger import TrialLogger
from icetank.analysis import reduce_campaign, steady_windows
from icetank.analysis.campaign.samples import run_samples
from icetank.analysis.core.shafts import channel_suffixes
from icetank.hardware_sims import create_simulated_campaign
from icetank.hardware_sims.examples.trial import create_practice_trial
from icetank.records import Campaign, read_file
from icetank.records.base.column_spec import parse_column
from icetank.records.base.errors import IcetankError
from icetank.records.campaign.formulas import formula_decisions, outdated_formulas
from icetank.records.dataset import Channel, Clock, Dataset
from icetank.records.reading.columns import apply_columns
from icetank.records.reading.derived import with_derived
from icetank.records.schema.review import change_review
from icetank.records.schema.rig import DerivedChannel
from icetank.records.schema.run_info import Event, RunInfo
from icetank.records.trial.folder import Trial
from icetank.reports.text.runs import run_sentences

TIME = np.arange(6000) / 100
MOVING = (TIME >= 10) & (TIME < 50)
BACKING_OFF = (TIME >= 51) & (TIME < 52)


def table(name, formula, more=""):
    return f'[[derived]]\nname = "{name}"\nformula = "{formula}"\n{more}\n'


def made_run(formula, *, name="result", events=(), **changes):
    """Loads of 30 N and 40 N at 0.5 m/s and 60°. Their zeros drift by 6 N and -2 N."""
    rng, clock = np.random.default_rng(1), Clock(step=0.01)
    channels = {
        "speed": Channel("speed", "m/s", 0.5 * MOVING - 0.3 * BACKING_OFF, clock),
        "angle": Channel("angle", "deg", np.full(len(TIME), 60.0), clock),
    }
    for load, level, drift in (("fx", 30, 6), ("fy", 40, -2)):
        values = level * MOVING + drift * (TIME - 1.5) / 60 + rng.normal(0, 0.2, len(TIME))
        channels[load] = Channel(load, "N", values, clock, "daq", zeroed=True, sources=(load,))
    for load, change in changes.items():
        channels[load] = replace(channels[load], **change)
    run = RunInfo(
        datetime.now(UTC), setup={"rig": {}}, events=(Event("zero", 0, 3, "daq"), *events)
    )
    data = Dataset(Path("made.tdms"), tuple(channels.values()), run)
    return with_derived(data, [DerivedChannel(name=name, formula=formula)])


def window_of(data, name="result"):
    (window,) = steady_windows(data, name).windows
    return window


@pytest.mark.parametrize(
    ("formula", "true"),
    [
        ("fx + 2 * fy", 110),
        ("fx + 5 N", 35),
        ("hypot(fx, fy)", 50),
        ("fx * cos(angle)", 15),
        ("fx * speed", 15),
        ("fx / speed", 60),
    ],
)
def test_each_load_is_freed_of_its_drift_before_the_formula_is_applied(formula, true):
    window = window_of(made_run(formula))
    assert (window.mean.value, window.flags) == (approx(true, abs=0.06), ())


def test_the_zeros_uncertainty_follows_the_formulas_sensitivity():
    def of_zero(formula):
        window = window_of(made_run(formula))
        return math.sqrt(window.u95**2 - window.mean.u95**2)

    fx, fy = of_zero("fx"), of_zero("fy")
    assert of_zero("fx * cos(angle)") == approx(fx / 2, rel=1e-3)
    assert of_zero("hypot(fx, fy)") == approx(math.hypot(0.6 * fx, 0.8 * fy), rel=0.02)


@pytest.mark.parametrize("formula", ["fx + fy", "hypot(fx, fy) * cos(angle)"])
@pytest.mark.parametrize(
    ("flag", "fault"),
    [
        ("overload", {"fy": {"capacity": 35.0}}),
        ("overload", {"events": [Event("saturation", 20, 21, "daq", channel="fy")]}),
        ("flat", {"fy": {"values": np.zeros(len(TIME))}}),
        ("doubtful", {"fy": {"caveat": "Its cross-talk could not be corrected."}}),
        ("gap", {"fy": {"values": np.where(abs(TIME - 30) < 1, np.nan, np.sin(TIME * 50))}}),
    ],
)
def test_a_fault_in_one_input_flags_the_derived_channel(formula, flag, fault):
    assert flag in window_of(made_run(formula, **fault)).flags


@pytest.mark.parametrize("pressed", [TIME < 10, TIME >= 50])
def test_a_zero_that_the_ice_loads_is_not_used_for_the_inputs_either(pressed):
    noise = np.random.default_rng(3).normal(0, 0.2, len(TIME))
    values = 30 * MOVING + 12 * pressed + noise
    data = made_run("fx * cos(angle)", fx={"values": values - values[:300].mean()})
    result = steady_windows(data, "result")
    assert len(result.baseline.rejected) == 1 and result.warnings
    assert result.windows[0].mean.value == approx(15, abs=0.05)


def test_a_reversed_derived_channel_keeps_the_zeros_of_its_loads():
    data = apply_columns(made_run("fx * cos(angle)"), [parse_column("pull=-result")])
    assert window_of(data, "pull").mean.value == approx(-15, abs=0.05)


@pytest.fixture
def two_cells(tmp_path):
    """A rig whose two load cells each read the whole force, and a short test in open water."""
    folder = create_simulated_campaign(tmp_path / "tank", rate=50).folder
    edit(folder / "rig.toml", 'name = "tow_force"', 'name = "fx_port"')
    cell = '[[device.channel]]\nname = "fx_stbd"\ninput = "load_cell"\nsensor = "SIM-LC2"\n'
    append(folder / "rig.toml", cell + table("tow_force", "0.6 * fx_port + 0.4 * fx_stbd"))
    sensor = (folder / "sensors" / "SIM-LC1.toml").read_text(encoding="utf-8")
    write(folder / "sensors" / "SIM-LC2.toml", sensor.replace("LC1", "LC2"))
    write(folder / "plan.csv", "test,condition,speed [m/s],start [m],end [m]\nW,open_water,1,0,40")
    return folder


def test_a_derived_tow_force_is_checked_reduced_recalibrated_and_exported(two_cells, cli, tmp_path):
    append(two_cells / "rig.toml", table("power", "tow_force * rate(position)", 'unit = "kW"'))
    run = Recorder(Campaign(two_cells), real_time=False).record()
    assert "power: is derived, in kW." in map(str, run.checks) and not run.warnings
    raw = run.path.read_bytes()
    (cell,) = cli.json("steady", run.path, "--channel", "fx_port")["windows"]
    (power,) = cli.json("steady", run.path, "--channel", "power")["windows"]
    assert power["mean"] == approx(cell["mean"] * 1.0, abs=0.05)
    units = {c["name"]: c["unit"] for c in cli.json("inspect", run.path)["channels"]}
    assert units == {
        "fx_port": "N",
        "position": "m",
        "fx_stbd": "N",
        "tow_force": "N",
        "power": "kW",
    }
    cli("export", run.path, tmp_path / "run.csv")
    assert read_file(tmp_path / "run.csv").numbers("power") == approx(
        read_file(run.path).numbers("power"), abs=1e-6
    )

    reduction = reduce_campaign(two_cells)
    assert list(reduction.points.resistance) == [approx(cell["mean"], abs=0.05)]
    assert reduction.runs[0].force_u95 == approx(math.hypot(0.6 * 0.5, 0.4 * 0.5))
    append(
        two_cells / "review.toml",
        '[[calibration]]\nrun="*"\nsensor="SIM-LC2"\nslope=1000\nreason="x"',
    )
    assert list(reduce_campaign(two_cells).points.resistance) == [
        approx(1.4 * cell["mean"], abs=0.1)
    ]
    assert run.path.read_bytes() == raw


@pytest.mark.slow
def test_a_run_keeps_its_formula_until_the_review_replaces_it(two_cells):
    for _ in range(2):
        Recorder(Campaign(two_cells), test="W", real_time=False).record()
    before = reduce_campaign(two_cells).points.resistance
    edit(two_cells / "rig.toml", "0.6 * fx_port + 0.4 * fx_stbd", "fx_port * cos(60 deg) + 2 N")
    kept = reduce_campaign(two_cells)
    assert list(kept.points.resistance) == list(before)
    assert "formula-superseded" in [warning.code for warning in kept.warnings]

    infos = {run.source.name: run.info for run in kept.runs}
    decisions = formula_decisions(outdated_formulas(Campaign(two_cells), infos), "The post slants.")
    assert [decision.run for decision in decisions] == ["000[12]_*"]
    change_review(two_cells, add=decisions)
    changed = reduce_campaign(two_cells)
    assert list(changed.points.resistance) == approx(list(before / 2 + 2), abs=0.03)
    assert "formula-superseded" not in [warning.code for warning in changed.warnings]
    assert changed.runs[0].force_u95 == approx(0.25)
    sentences = run_sentences(changed.runs[0], changed.campaign.review)
    assert "The channel tow_force is fx_port * cos(60 deg) + 2 N." in sentences
    samples = run_samples(changed.campaign, changed.runs[0]).query("point == 1")
    assert samples.tow_force.mean() == approx(changed.points.resistance[0])


def test_a_derived_thrust_keeps_its_shafts_place():
    names = ("cell", "torque_port", "thrust_starboard", "torque_starboard")
    channels = tuple(
        Channel(name, "N", TIME, Clock(step=0.01), number=n) for n, name in enumerate(names, 1)
    )
    entry = DerivedChannel(name="thrust_port", formula="2 * cell")
    data = with_derived(Dataset(Path("a"), channels), [entry])
    assert channel_suffixes(data, "thrust", "torque") == ["_port", "_starboard"]


def test_a_trigger_refuses_a_derived_channel(two_cells):
    with pytest.raises(IcetankError, match="is derived"):
        Threshold("tow_force > 5 N", Campaign(two_cells).rig)


def test_a_formula_with_wrong_units_is_a_fault_in_the_check_and_the_run_is_recorded(two_cells):
    append(two_cells / "rig.toml", table("nonsense", "fx_port + position"))
    run = Recorder(Campaign(two_cells), real_time=False).record(5)
    (fault,) = (finding for finding in run.checks if finding.level != "ok")
    assert fault.subject == "nonsense" and "in N and the other is in m" in fault.text
    assert len(read_file(run.path).numbers("tow_force")) == 250


def test_the_review_corrects_a_measured_force_by_a_formula(sample):
    for path in sorted((sample / "runs").iterdir())[1:]:
        path.unlink()
    write(sample / "review.toml", "format = 1\n")
    before = reduce_campaign(sample).points.resistance
    append(sample / "review.toml", table("tow_force", "1.1 * tow_force", 'run="*"\nreason="x"'))
    after = reduce_campaign(sample)
    assert list(after.points.resistance) == approx(list(1.1 * before))
    assert after.runs[0].force_u95 == approx(0.55)
    assert "channel-replaced" in [warning.code for warning in after.warnings]


def test_an_adopted_file_gets_its_formula_from_the_review(simulated):
    noise = np.random.default_rng(2).normal(0, 0.1, (2, len(TIME)))
    columns = {"time [s]": TIME, "speed [m/s]": 0.5 * MOVING}
    columns |= {"Cell A [N]": 30 * MOVING + 7 + noise[0], "B [daN]": 4 * MOVING - 2 + noise[1] / 10}
    write_csv(simulated / "old" / "v1.csv", columns)
    adopt = '[[adopt]]\nfiles = ["old/*.csv"]\ncondition = "open_water"\nzero = "auto"'
    append(simulated / "campaign.toml", adopt)
    append(
        simulated / "review.toml", table("tow_force", "hypot('Cell A', B)", 'run="v*"\nreason="x"')
    )
    assert list(reduce_campaign(simulated).points.resistance) == [approx(50, abs=0.02)]


@pytest.mark.slow
def test_a_trials_log_has_its_derived_channels(tmp_path):
    folder = create_practice_trial(tmp_path / "trial").folder
    gauge = Trial(folder).settings.shaft[0].torque.channel
    append(folder / "rig.toml", table("doubled", f"2 * {gauge}"))
    session = TrialLogger(Trial(folder), real_time=False).log(20)
    assert not session.warnings
    log = Trial(folder).log
    data = log.read(log.start, log.end)
    assert data.numbers("doubled") == approx(2 * data.numbers(gauge))
