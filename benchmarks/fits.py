"""How the time of each fit grows with its points.

python benchmarks/fits.py [POINTS]

Each command runs on a table of POINTS rows, 10,000 by default, and on one of a quarter as many. A
linear fit then takes at most 4 times as long, and a quadratic one up to 16 times. The target is at
most 5. Times are in processor seconds, and the short ones are the best of three.
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from typer.testing import CliRunner

from icetank.cli.main import app

TARGET = 5
MODEL = "--beam 1.05 --water-density 1002"
SCREW = "--diameter 0.21 --water-density 1002"
COMPONENTS = f"{MODEL} --form spencer-jones --ice-density 880 --draught 0.375"
COMMANDS = {
    "resistance fit": f"resistance fit DIR/sheets.csv {MODEL}",
    "resistance fit, no sheets": f"resistance fit DIR/no-sheets.csv {MODEL}",
    "resistance fit, Spencer-Jones": f"resistance fit DIR/sheets.csv {COMPONENTS}",
    "resistance separate": "resistance separate DIR/sheets.csv",
    "resistance ship": "resistance ship DIR",
    "predict": "predict DIR",
    "pot": f"pot DIR/pot.csv {SCREW}",
    "propulsion": f"propulsion DIR/propulsion.csv --pot DIR/pot.csv --shafts 2 {SCREW}",
    "calibrate": "calibrate DIR/calibration.csv --signal signal --load load",
}
CAMPAIGN = """format = 1
ship = {length = 100, beam = 21, draught = 7.5, scale = 20, wetted_surface = 2900}
water = {tank_density = 1002}
model_ice = {density = 880}
target = {thickness = 1.0, flexural_strength = 500e3, speed = "3 kn"}
propeller = {count = 2, diameter = 4.2}
tables = {resistance = "sheets.csv", pot = "pot.csv", propulsion = "propulsion.csv"}
"""


def write_tables(folder: Path, count: int) -> None:
    random = np.random.default_rng(1)

    def noisy(values: np.ndarray, share: float) -> np.ndarray:
        return values * random.normal(1, share, count)

    sheet = np.arange(count) // 12
    condition = np.resize(["level"] * 6 + ["presawn"] * 4 + ["open_water"] * 2, count)
    v = np.resize([0.12, 0.35, 0.58] * 2 + [0.02, 0.12, 0.35, 0.58, 0.12, 0.58], count)
    h = noisy(random.uniform(0.035, 0.065, count)[sheet], 0.01)
    strength = noisy(random.uniform(18e3, 32e3, count)[sheet], 0.03)
    sawn = (condition != "open_water") * h * (400 + 700 * v**1.5)
    broken = (condition == "level") * strength * h**2 * (0.8 + 0.6 * v)
    points = pd.DataFrame(
        {
            "sheet": [f"S{number}" for number in sheet],
            "condition": condition,
            "speed [m/s]": v,
            "thickness [m]": h,
            "flexural_strength [Pa]": strength,
            "resistance [N]": noisy(18 * v**2 + sawn + broken, 0.02),
        }
    )
    points.to_csv(folder / "sheets.csv", index=False)
    points.drop(columns="sheet").to_csv(folder / "no-sheets.csv", index=False)
    j = random.uniform(0, 0.9, count)
    pot = {"J": j, "KT": noisy(0.4 - 0.35 * j, 0.003), "KQ": noisy(0.052 - 0.035 * j, 0.003)}
    pd.DataFrame(pot).to_csv(folder / "pot.csv", index=False)
    v, rate = np.resize([0, 0.12, 0.35, 0.58], count), random.uniform(6, 14, count)
    j = 0.8 * v / (rate * 0.21)
    thrust = noisy(2 * (0.4 - 0.35 * j) * 1002 * rate**2 * 0.21**4, 0.003)
    in_ice = (sheet % 2 == 1) & (v > 0)
    resistance = 18 * v**2 + in_ice * (h * (400 + 700 * v**1.5) + strength * h**2 * (0.8 + 0.6 * v))
    steps = {
        "sheet": np.where(in_ice, points["sheet"], ""),
        "condition": np.where(in_ice, "level", "open_water"),
        "speed [m/s]": v,
        "shaft_rate [1/s]": rate,
        "thrust [N]": thrust,
        "torque [N·m]": noisy(2 * (0.052 - 0.035 * j) * 1002 * rate**2 * 0.21**5, 0.003),
        "tow_force [N]": resistance - 0.9 * thrust,
        "thickness [m]": np.where(in_ice, h, np.nan),
        "flexural_strength [Pa]": np.where(in_ice, strength, np.nan),
    }
    pd.DataFrame(steps).to_csv(folder / "propulsion.csv", index=False, encoding="utf-8")
    load = np.resize([0, 100, 200, 300, 400, 300, 200, 100], count)
    readings = {"signal [mV/V]": load / 200 + random.normal(0, 1e-4, count), "load [N]": load}
    pd.DataFrame(readings).to_csv(folder / "calibration.csv", index=False)
    (folder / "campaign.toml").write_text(CAMPAIGN, encoding="utf-8")


def run(command: str, folder: Path) -> str:
    words = [word.replace("DIR", str(folder)) for word in command.split()]
    result = CliRunner().invoke(app, [*words, "--json"], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def seconds(command: str, folder: Path) -> float:
    start = time.process_time()
    run(command, folder)
    return time.process_time() - start


if __name__ == "__main__":
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 10_000
    with tempfile.TemporaryDirectory() as few, tempfile.TemporaryDirectory() as many:
        write_tables(Path(few), count // 4)
        write_tables(Path(many), count)
        for name, command in COMMANDS.items():
            times = []
            while len(times) < 3 and np.sum(times) < 10:
                times.append([seconds(command, Path(folder)) for folder in (few, many)])
            short, long = np.min(times, axis=0)
            print(
                f"{name}: {long:.2f} s, {long / short:.1f} × the time of a quarter of the points "
                f"({'met' if long <= TARGET * short else 'MISSED'})"
            )
