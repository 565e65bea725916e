"""The part of the ready-made campaign that has propellers: its sensors and its tests."""

from collections.abc import Iterator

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
# The speed, the shaft rate and the metres of track that a step takes.
_Step = tuple[float, float, float]


def with_shafts(
    texts: dict[str, str], propellers: Propellers, plan: list[str], sheets: list[str]
) -> dict[str, str]:
    """The campaign's files, with a dynamometer on each shaft and these further rows."""
    texts, friction = dict(texts), ""
    for shaft in propellers.shafts:
        suffix = f"_{shaft}" * (propellers.count > 1)
        for name, letter, unit, signal in (
            ("thrust", "T", "N", "mV/V"),
            *[("duct_thrust", "D", "N", "mV/V")] * propellers.ducted,
            ("torque", "Q", "N·m", "mV/V"),
            ("shaft_rate", "N", "1/s", "V"),
        ):
            capacity = SHAFT_CAPACITIES.get(name, 50.0)
            facts = {"name": name + suffix, "serial": f"SIM-{letter}{shaft[0].upper()}"}
            texts["rig.toml"] += _CHANNEL.format(**facts, input=name, shaft=shaft)
            texts[f"sensors/{facts['serial']}.toml"] = _SENSOR.format(
                **facts,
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
    """The rows of the plan, and of the sheets."""

    def pot(*steps: tuple[float, float]) -> list[_Step]:
        return [(speed, _POT_RATE, track) for speed, track in steps]

    water = hull.open_water
    self_propelled = [
        (v, propellers.rate_for(share * float(water(np.array(v))), v), track)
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
    plan = [
        *_rows("OL1", _overload(propellers, 0.468, 0.779), note="overload"),
        *_rows("P5", _in_ice(propellers, Hull(), 0.04, (0.779,)), sheet="S9"),
    ]
    return plan, [_sheet("S9", 0.04)]


def _sheet(name: str, thickness: float) -> str:
    return f"{name},{_SHEET[0]:g},{_SHEET[1]:g},{thickness * 1e3:g},{_STRENGTH / 1e3:g}"


def _overload(propellers: Propellers, *speeds: float) -> list[_Step]:
    steps = [
        (v, propellers.rate_for(push, v), 7.5 * v + (push == 20) * 3 * v)
        for v in speeds
        for push in ((20, 60, 120, 200, 310) if v else (120, 310))
    ]
    return [*steps[:-1], (*steps[-1][:2], steps[-1][2] + 4.5 * speeds[-1] ** 2)]


def _in_ice(
    propellers: Propellers, hull: Hull, thickness: float, speeds: tuple[float, ...]
) -> list[_Step]:
    steps, before = [], 0.0
    for v in speeds:
        ice = np.array(v), np.array(thickness)
        resistance = float(hull.breaking(*ice, np.array(_STRENGTH)) + hull.submersion(*ice))
        for share in (0.6, 1.0, 1.4):
            lead = 4.3 * (v**2 - before**2) + 2.8 * v if before else hull.length + 0.4 * v
            steps.append((v, propellers.rate_for(share * resistance, v, thickness), lead + 7))
            before = v
    return [*steps[:-1], (*steps[-1][:2], steps[-1][2] + 4.3 * before**2)]


def _rows(
    test: str, steps: list[_Step], *, sheet: str = "", kind: str = "", note: str = ""
) -> Iterator[str]:
    at, condition = (_SHEET[0], "level") if sheet else (0.0, "open_water")
    for speed, rate, track in steps:
        span = f"{at:.1f},{(at := at + track):.1f}" if speed else ","
        yield f"{sheet},{test},{condition},{speed:g},{span},{note},{rate:.1f},{kind}"
        note = ""
