"""The checks of a trial's options and settings."""

import numpy as np
import pytest
from support import edit, write

from icetank.acquisition import TrialLogger
from icetank.cli.trial.keys import TypedCommands
from icetank.hardware_sims.examples.trial import create_practice_trial
from icetank.records import Trial
from icetank.records.trial.logbook_writer import Now


def stop_table(folder, speed, scale):
    """A ship that stops from `speed` at 0.08 m/s², or its model by Froude's law."""
    time = np.arange(0, 120, 0.5)
    speeds = np.clip(speed - 0.08 * (time - 30), 0, speed)
    rows = [f"{t},{v}" for t, v in zip(time / scale**0.5, speeds / scale**0.5, strict=True)]
    write(folder / "stop.csv", "\n".join(["time [s],speed [m/s]", *rows]))
    return folder / "stop.csv"


@pytest.mark.parametrize(("speed", "scale"), [(4.0, 1), (1.6, 1), (3.0, 11)])
def test_a_mass_of_870_is_questioned_for_a_ship_but_not_for_a_model(tmp_path, cli, speed, scale):
    warnings = cli.json("trial", "stop", stop_table(tmp_path, speed, scale), "--mass", 870)[
        "warnings"
    ]
    about_mass = [text for text in warnings if text.startswith("--mass")]
    assert [text.endswith("Did you mean 870 t?") for text in about_mass] == [True] * (scale == 1)


def test_impossible_options_are_refused_with_their_likely_meaning(tmp_path, cli):
    table = stop_table(tmp_path, 3, 1)
    write(shop := tmp_path / "shop.csv", "power [kW],fuel_flow [kg/h]\n500,110\n2000,410\n")
    for arguments, meant in [
        (("stop", table, "--mass", 870, "--length", 49), "870 t"),
        (("stop", table, "--mass", "870 t", "--lag", 2000), "2000 ms"),
        (("stop", table, "--mass", "870 t", "--added-mass", 10), "10 %"),
        (("stop", table, "--mass", "870 t", "--drift-speed", 20, "--drift-to-deg", 0), "20 cm/s"),
        (("shaft", table, "--outer-diameter", 200), "200 mm"),
        (("shaft", table, "--modulus", 206), "206 GPa"),
        (("shaft", table, "--shaft-rate", 140), "140 rpm"),
        (("shaft", table, "--thickness", 55), "55 cm"),
        (("fuel", shop, "--flow", 310), "310 kg/h"),
    ]:
        assert f"Did you mean {meant}?" in cli.error("trial", *arguments)


@pytest.mark.slow
def test_a_trial_with_an_impossible_setting_logs_but_gives_no_result(tmp_path, cli):
    folder = create_practice_trial(tmp_path / "t", rate=100).folder
    edit(folder / "trial.toml", "shunt = 175000\n", "shunt = 175\n")
    session = TrialLogger(Trial(folder), real_time=False).log(3)
    assert session.files and any("Did you mean 175 kΩ?" in text for text in session.warnings)
    assert "shaft[1].torque.shunt" in cli.error("trial", "report", folder)
    edit(folder / "trial.toml", "shunt = 175\n", 'shunt = "175 kohm"\n')
    edit(folder / "trial.toml", '"2 s"', "20")
    assert Trial(folder).settings.shaft[0].torque.shunt == 175e3
    (warning,) = cli.json("trial", "gauges", folder)["warnings"][:1]
    assert "receiver_lag: 20 s is unusual" in warning


def test_typed_commands_correct_the_logbook_and_ignore_a_second_enter(tmp_path, monkeypatch):
    class Logger:
        now = Now(1.8e9, True)
        mark = cue = staticmethod(lambda text: None)

        def status(self):
            self.now = Now(self.now.utc + 5, True)
            return self

    monkeypatch.setattr("icetank.cli.trial.keys.SHORTEST_TEST", 1e6)
    trial, said = Trial.create(tmp_path / "t"), []
    commands = TypedCommands(trial, Logger(), said.append)
    for line in ("s", "h 41", "h 420", "fix last h 42 because typo", "fix T1 kind ram", "l 1"):
        commands.run(line)
    assert 'type "fix N2 thickness VALUE"' in said[2] and said[5].startswith("N2 ")
    assert "from 420 cm to 42 cm" in said[5] and said[5].endswith(": typo.")
    for line in ("strike T1", "c", ""):
        commands.run(line)
    book = Trial(trial.folder).logbook
    assert "Step 1" in said[7] and "ignored" in said[8] and not book.spans
    assert [row.thickness for row in book.observations] == pytest.approx([0.41, 0.42])
