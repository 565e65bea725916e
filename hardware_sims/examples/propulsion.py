"""The part of the ready-made campaign that has propellers: its sensors and its tests."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..common.sensors import SHAFT_CAPACITIES
from ..tank.hull import Hull
from ..tank.propellers import Propellers

_SHEET = (3.0, 63.5)
_STRENGTH = 36e3
_POT_RATE = 16.0
# Each propulsion sheet's thickness [m] and speeds.
_SHEETS = {
    "A1": (0.030, (0.312, 0.779)),
    "A2": (0.040, (0.156, 0.468)),
    "A3": (0.052, (0.468, 0.779)),
    "A4": (0.052, (0.156, 0.468)),
}
_FRICTION_RATES = np.array([0.5, 4, 8, 12, 16, 20, 24, 32])
_CHANNEL = """
[[device.channel]]
name = "{name}"
input = "{input}"
shaft = "{shaft}"
sensor = "{serial}"
"""
_SENSOR = """format = 1
serial = "{serial}"
description = "Simulated sensor of {name}"
unit = "{unit}"
signal_unit = "{signal}"
capacity = {capacity:g}

[[calibration]]
date = 2020-01-01
slope = {slope:g}
u95 = {u95:g}
"""


@dataclass(frozen=True)
class _Step:
    """A step's speed [m/s], its shaft rate [1/s] and the length of track [m] that it takes."""

    speed: float
    rate: float
    track: float


def with_shafts(
    texts: dict[str, str], propellers: Propellers, plan: list[str], sheets: list[str]
) -> dict[str, str]:
    """Return the campaign's files with a dynamometer on each shaft, and these rows added."""
    texts, friction = dict(texts), ""
    for shaft in propellers.shafts:
        suffix = f"_{shaft}" if propellers.count > 1 else ""
        for name, letter, unit, signal in (
            ("thrust", "T", "N", "mV/V"),
            ("duct_thrust", "D", "N", "mV/V"),
            ("torque", "Q", "N·m", "mV/V"),
            ("shaft_rate", "N", "1/s", "V"),
        ):
            if name == "duct_thrust" and not propellers.ducted:
                continue
            capacity = SHAFT_CAPACITIES.get(name, 50.0)
            names = {"name": name + suffix, "serial": f"SIM-{letter}{shaft[0].upper()}"}
            texts["rig.toml"] += _CHANNEL.format(**names, input=name, shaft=shaft)
            texts[f"sensors/{names['serial']}.toml"] = _SENSOR.format(
                **names,
                unit=unit,
                signal=signal,
                capacity=capacity,
                slope=capacity / (10 if signal == "V" else 2),
                u95=capacity / 2000,
            )
        friction += (
            f'\n[[friction]]\nchannel = "torque{suffix}"\nrate_channel = "shaft_rate{suffix}"\n'
            f"rates = {_FRICTION_RATES.tolist()}\n"
            f"torques = {propellers.friction(_FRICTION_RATES).round(4).tolist()}\n"
        )
    header, *rows = texts["plan.csv"].splitlines()
    lines = [f"{header},shaft_rate [1/s],kind", *(f"{row},," for row in rows), *plan]
    return texts | {
        "rig.toml": texts["rig.toml"] + friction,
        "plan.csv": "\n".join(lines) + "\n",
        "ice/sheets.csv": texts["ice/sheets.csv"] + "".join(f"{row}\n" for row in sheets),
    }


def full_programme(propellers: Propellers, hull: Hull) -> tuple[list[str], list[str]]:
    """Return the rows that the propulsion tests add to `plan.csv` and to `ice/sheets.csv`."""

    def pot(*steps: tuple[float, float]) -> list[_Step]:
        return [_Step(speed, _POT_RATE, track) for speed, track in steps]

    water = hull.open_water
    self_propelled = [
        _Step(v, propellers.rate_for(share * float(water(np.array(v))), v), track)
        for v, tracks in ((1.1, (12.0, 8.0, 8.0)), (1.3, (10.0, 9.0, 15.0)))
        for share, track in zip((0.4, 0.9, 1.5), tracks, strict=True)
    ]
    plan = [
        *_rows("HUB", pot((0, 0), (1.0, 14), (2.0, 48)), kind="hub", note="a dummy hub"),
        *_rows("POT1", pot((0, 0), (0.25, 5), (0.5, 9), (0.8, 14), (1.1, 25)), kind="pot"),
        *_rows("POT2", pot((1.4, 16), (1.7, 14), (2.0, 33)), kind="pot"),
        *_rows("OL1", _overload(propellers, 0, 0.156, 0.312), note="overload"),
        *_rows("OL2", _overload(propellers, 0.468, 0.779), note="overload"),
        *_rows("SP1", self_propelled, note="self-propulsion in open water"),
    ]
    for sheet, (thickness, speeds) in _SHEETS.items():
        plan += _rows(f"I{sheet[1:]}", _in_ice(propellers, hull, thickness, speeds), sheet=sheet)
    return plan, [_sheet(sheet, thickness) for sheet, (thickness, _) in _SHEETS.items()]


def practice_programme(propellers: Propellers) -> tuple[list[str], list[str]]:
    """Return the same two lists of rows for the shorter practice campaign."""
    plan = [
        *_rows("OL1", _overload(propellers, 0.468, 0.779), note="overload"),
        *_rows("P5", _in_ice(propellers, Hull(), 0.04, (0.779,)), sheet="S9"),
    ]
    return plan, [_sheet("S9", 0.04)]


def _sheet(name: str, thickness: float) -> str:
    return f"{name},{_SHEET[0]:g},{_SHEET[1]:g},{thickness * 1e3:g},{_STRENGTH / 1e3:g}"


def _overload(propellers: Propellers, *speeds: float) -> list[_Step]:
    """Return the steps of an overload test. The last has extra track for braking."""
    steps = [
        _Step(v, propellers.rate_for(thrust, v), 7.5 * v + (3 * v if thrust == 20 else 0))
        for v in speeds
        for thrust in ((20, 60, 120, 200, 310) if v else (120, 310))
    ]
    return [*steps[:-1], replace(steps[-1], track=steps[-1].track + 4.5 * speeds[-1] ** 2)]


def _in_ice(
    propellers: Propellers, hull: Hull, thickness: float, speeds: tuple[float, ...]
) -> list[_Step]:
    """Return steps at 0.6, 1.0 and 1.4 times the thrust that overcomes the ice resistance."""
    steps, before = [], 0.0
    for v in speeds:
        ice = np.array(v), np.array(thickness)
        resistance = float(hull.breaking(*ice, np.array(_STRENGTH)) + hull.submersion(*ice))
        for share in (0.6, 1.0, 1.4):
            lead = 4.3 * (v**2 - before**2) + 2.8 * v if before else hull.length + 0.4 * v
            steps.append(_Step(v, propellers.rate_for(share * resistance, v, thickness), lead + 7))
            before = v
    return [*steps[:-1], replace(steps[-1], track=steps[-1].track + 4.3 * before**2)]


def _rows(
    test: str, steps: list[_Step], *, sheet: str = "", kind: str = "", note: str = ""
) -> Iterator[str]:
    at, condition = (_SHEET[0], "level") if sheet else (0.0, "open_water")
    for step in steps:
        span = f"{at:.1f},{(at := at + step.track):.1f}" if step.speed else ","
        yield f"{sheet},{test},{condition},{step.speed:g},{span},{note},{step.rate:.1f},{kind}"
        note = ""
