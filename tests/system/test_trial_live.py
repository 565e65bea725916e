"""The virtual ship through the real NI and NMEA drivers, in real time."""

import threading
import time

import numpy as np
from pytest import approx
from support import edit, write

from icetank.acquisition import TrialLogger
from icetank.analysis.trial.marked_tests import TrialAnalysis
from icetank.cli.trial.keys import TypedCommands
from icetank.hardware_sims.examples.trial import create_practice_trial
from icetank.hardware_sims.instruments.ship_bench import ShipBench
from icetank.hardware_sims.ship.voyage import voyage
from icetank.records import Trial


def test_real_drivers_log_on_the_receivers_utc_in_files_with_no_gap(tmp_path):
    folder = create_practice_trial(tmp_path / "trial").folder
    edit(folder / "trial.toml", '"5 min"', '"1 s"')
    edit(folder / "trial.toml", "gain = 4000\nzero = 0.08", "gain = 4120\nzero = 0.104")
    run = next(test for test in voyage().tests if test.name == "T6")
    said = []
    with ShipBench(skip=run.start + 5, clock_error=-5000, fix_rate=10) as bench:
        write(folder / "rig.toml", bench.rig())
        logger = TrialLogger(trial := Trial(folder))
        commands = TypedCommands(trial, logger, said.append)

        def type_in():
            commands.run("s")  # before the receiver has set the clock
            commands.run("h 42")
            time.sleep(3.5)
            for line in ("e", "e", "q"):
                commands.run(line)

        (typist := threading.Thread(target=type_in)).start()
        session = logger.log(60)
        typist.join()
    assert commands.finish() == [] and session.ending == "complete"
    assert "No test is going on" in said[3] and said[4].startswith("T1: ") and "in 42 cm" in said[4]

    trial = Trial(folder)
    log, (test,) = trial.log, trial.logbook.tests
    assert len(log.files) >= 3 and test.end - test.start == approx(3.5, abs=1)
    data = log.read(log.start, log.end)
    torque = data.channel("strain_torque")
    assert np.isfinite(torque.values).all() and np.diff(data.times(torque)).max() < 0.05
    raw = b"".join(path.read_bytes() for path in sorted(trial.log_folder.glob("*.nmea")))
    assert raw.count(b"$ERRPM") >= 25  # which no channel asks for

    start = log.start + 0.5
    (shaft,) = TrialAnalysis(trial).shafts(start, log.end - 0.2)
    planted = bench.shaft.events + 0.15 + bench.zero - start
    assert shaft.events and all(np.abs(planted - event.time).min() < 0.2 for event in shaft.events)
    assert 2 * 1.03 * shaft.steady_power == approx(run.truth["power"], rel=0.01)
