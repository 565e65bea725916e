"""Ready-made trials for the virtual ship: one to practise on, and a day with its logbook."""

import time
from importlib.resources import files
from pathlib import Path

import numpy as np

from ...records.base.utc import utc_text
from ...records.tabular.delimited import write_table
from ...records.trial.folder import Trial
from ...records.trial.logbook import HEADERS
from ..common.randomness import generator
from ..ship import model as ship
from ..ship.signals import ShaftSignals
from ..ship.voyage import CALIBRATION, SailedTest, voyage

# A made-up shop test: fractions of the rated power, and the fuel consumption at each [g/kWh].
_SHOP = ((0.2, 0.25, 0.5, 0.75, 1.0, 1.1), (238, 230, 211, 203, 205, 208))


def create_practice_trial(folder: str | Path, *, seed: int = 1, rate: float = 200) -> Trial:
    """Create a trial in which the user sets the marks.

    Each time that logging starts, the ship is about to reach a steady speed.
    """
    return _create(folder, seed, rate, f'skip = "{voyage().under_way + 100:.0f} s"')


def create_demo_trial(
    folder: str | Path, *, seed: int = 1, rate: float = 200, rounds: int = 1
) -> Trial:
    """Create a trial with a complete logbook. Its signals have still to be logged.

    Its day begins at 23:50 UTC on the day before yesterday.
    """
    zero = (time.time() // 86400 - 1) * 86400 - 600
    timing = f'day_begins = "{utc_text(zero, digits=0)}"\nrounds = {rounds}'
    trial, day = _create(folder, seed, rate, timing), voyage(rounds)
    shaft, rng = ShaftSignals(day, seed), generator(seed, "observer")
    marks, observations = [], []
    for test in day.tests:
        marks += [
            [utc_text(zero + test.start), "start", test.name, test.kind],
            *([utc_text(zero + at), mark, test.name, "", text] for at, mark, text in test.marks),
            [utc_text(zero + test.end), "end", test.name],
        ]
        for at, cells in _observations(test, shaft, rng):
            names = (header.split(" ")[0] for header in HEADERS["observations.csv"].split(",")[2:])
            observations.append(
                [utc_text(zero + at), test.name, *(cells.get(n, "") for n in names)]
            )
    cores = (
        [utc_text(zero + day.under_way), "K1", depth, round(-5.2 + depth / 11, 1), salinity]
        for depth, salinity in zip(
            range(3, 35, 5), (7.4, 6.1, 5.2, 4.9, 5.0, 5.6, 7.0), strict=True
        )
    )
    for name, rows in (
        ("marks.csv", marks),
        ("observations.csv", observations),
        ("cores.csv", cores),
    ):
        write_table(trial.folder / name, HEADERS[name].split(","), rows)
    return trial


def _observations(
    test: SailedTest, shaft: ShaftSignals, rng: np.random.Generator
) -> list[tuple[float, dict[str, float]]]:
    if test.kind in CALIBRATION or test.kind == "drift":
        temperature = {"shaft_temperature": 4.0 if test.name == "C1" else 11.0}
        return [(test.start, temperature)] if test.kind == "rest" else []
    # The readings scatter, but their mean is exactly the true thickness.
    scatter = rng.normal(0, 0.08, 12)
    readings = 100 * test.thickness * (1 + scatter - scatter.mean())
    times = np.linspace(test.start + 1, test.end - 1, len(readings))
    rows = [(at, {"thickness": round(h, 1)}) for at, h in zip(times, readings, strict=True)]
    summary = {"snow": round(rng.uniform(4, 9)), "concentration": 100.0}
    if "separation" in test.truth:
        summary["separation"] = test.truth["separation"]
    if "power" in test.truth:
        power = shaft.true_power(test.start, test.end)
        shop_fuel = np.interp(power / ship.RATED_POWER, *_SHOP) * power / 1e6
        summary["fuel_flow"] = round(shop_fuel * 42.7 / 42.3 / 0.85 * rng.normal(1, 0.01), 1)
    return [*rows, (test.end, summary)]


def _create(folder: str | Path, seed: int, rate: float, timing: str) -> Trial:
    templates = files(__package__ or "") / "templates"
    texts = {
        f"{name}.toml": (templates / f"ship_{name}.toml").read_text(encoding="utf-8")
        for name in ("trial", "campaign", "rig")
    }
    texts["rig.toml"] = texts["rig.toml"].format(seed=seed, rate=rate, timing=timing)
    trial = Trial.create(folder, texts)
    powers = [share * ship.RATED_POWER / 1e3 for share in _SHOP[0]]
    write_table(
        trial.folder / "shop_test.csv",
        ["power [kW]", "fuel_flow [kg/h]"],
        ([power, power * specific / 1e3] for power, specific in zip(powers, _SHOP[1], strict=True)),
    )
    write_table(
        trial.folder / "prediction.csv",
        ["thickness [m]", "speed [m/s]", "resistance [N]", "power [W]", "tested"],
        (
            [
                h,
                v,
                r0 + r1 * v,
                ship.power_needed(v, h) / ship.CORRELATION,
                int(h <= 0.6 and v <= 5),
            ]
            for h in np.arange(25, 71, 2.5) / 100
            for r0, r1 in [[r / ship.CORRELATION ** (2 / 3) for r in ship.resistance_line(h)]]
            for v in np.arange(0.25, 6.1, 0.25)
        ),
        ["A made-up prediction for the virtual ship, which needs 8 % less power than this."],
    )
    return trial
