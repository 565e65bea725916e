"""A trial's results as labelled lines, the same on the terminal, in the app and in the report."""

import cmath
import math
from dataclasses import dataclass, field

import pandas as pd

from ...analysis.ice.core import Core
from ...analysis.ice.thickness import ThicknessSurvey
from ...analysis.trial.correlation import Correlation
from ...analysis.trial.gauges import GaugeCalibration
from ...analysis.trial.interaction import EventLine, model_to_ship_ratio
from ...analysis.trial.marked_tests import TestResult
from ...analysis.trial.ramming import Ramming
from ...analysis.trial.shaft import ShaftResult
from ...analysis.trial.stopping import Stop
from ...analysis.trial.turning import Turn
from ...analysis.trial.zigzag import Zigzag
from ...records.base.quantities import KNOT
from ...records.base.utc import clock_text
from ..common.numbers import fixed, significant, with_uncertainty

Facts = list[tuple[str, str]]


@dataclass(frozen=True)
class Grid:
    """A table of text. The columns numbered in `left` hold words, and are left-aligned."""

    headers: list[str]
    rows: list[list[str]]
    left: tuple[int, ...] = field(default=(0,))


def _facts(*rows: tuple[str, float | None, str]) -> Facts:
    """The rows whose number is known."""
    return [
        (label, text) for label, value, text in rows if value is not None and math.isfinite(value)
    ]


def _knots(speed: float) -> str:
    return f"{fixed(speed / KNOT, 2)} kn ({fixed(speed, 2)} m/s)"


def _kilo(value: float) -> str:
    return significant(value / 1e3, 4)


def _force(value: float, u95: float = math.nan, per: str = "") -> str:
    size, unit = (1e3, "kN") if abs(value) >= 1e3 else (1, "N")
    return f"{with_uncertainty(value / size, u95 / size)} {unit}{per}"


def _scaled(value: float, unit: str) -> str:
    return f"{_kilo(value)} k{unit}" if abs(value) >= 1e3 else f"{significant(value, 4)} {unit}"


def _metres(distance: float, length: float | None) -> str:
    return f"{significant(distance, 4)} m" + (f" ({distance / length:.2f} L)" if length else "")


def drift_text(drift: complex) -> str:
    return f"{abs(drift):.2f} m/s towards {math.degrees(cmath.phase(drift)) % 360:.0f}°"


def shaft_facts(shaft: ShaftResult, per_length: float = math.nan) -> Facts:
    highest = shaft.highest_peak
    rise = shaft.mean_rise
    return _facts(
        ("Mean torque", shaft.mean_torque, _scaled(shaft.mean_torque, "N·m")),
        ("Shaft rate", shaft.mean_shaft_rate, f"{60 * shaft.mean_shaft_rate:.1f} rpm"),
        ("Mean shaft power", shaft.mean_power, _scaled(shaft.mean_power, "W")),
        ("Mean thrust", shaft.mean_thrust, _scaled(shaft.mean_thrust, "N")),
        ("Steady torque", shaft.steady_torque, _scaled(shaft.steady_torque, "N·m")),
        ("Steady shaft power", shaft.steady_power, _scaled(shaft.steady_power, "W")),
        ("Ice events", 0, f"{len(shaft.events)} in {significant(shaft.seconds, 3)} s"),
        ("Events per ship length", per_length, fixed(per_length, 2)),
        (
            "Mean rise",
            rise,
            f"{_scaled(rise, 'N·m')} ({shaft.relative_rise:.0%} of steady)",
        ),
        ("Highest peak", highest, _scaled(highest, "N·m")),
    )


def stop_facts(stop: Stop, length: float | None = None) -> Facts:
    drift = (
        drift_text(stop.drift) if stop.drift else f"{stop.drift_along:+.2f} m/s along the course"
    )
    return _facts(
        ("R0", stop.r0, _force(stop.r0, stop.r0_u95)),
        ("R1", stop.r1, _force(stop.r1, stop.r1_u95, "·s/m")),
        ("Speed at the order", stop.speed, _knots(stop.speed)),
        ("Order", stop.order, f"at {stop.order:.1f} s"),
        ("Time to rest", stop.duration, f"{stop.duration:.1f} s"),
        ("Stopping distance", stop.distance, _metres(stop.distance, length)),
        ("Drift subtracted", stop.drift_along or None, drift),
    )


def sensitivity_grid(stop: Stop) -> Grid:
    def change(value: float, best: float) -> str:
        return f"{100 * (value / best - 1):+.1f}" if best else "–"

    size, unit = (1e3, "kN") if stop.r0 >= 1e3 else (1, "N")
    return Grid(
        ["If", f"R0 [{unit}]", "change [%]", f"R1 [{unit}·s/m]", "change [%]"],
        [
            [
                s.change,
                fixed(s.r0 / size, 2),
                change(s.r0, stop.r0),
                fixed(s.r1 / size, 2),
                change(s.r1, stop.r1),
            ]
            for s in stop.sensitivity
        ],
    )


def turn_facts(turn: Turn, length: float | None = None) -> Facts:
    helm = (
        f", with {math.degrees(turn.rudder):.0f}° of rudder" if math.isfinite(turn.rudder) else ""
    )
    return _facts(
        ("Turn", turn.arc, f"{math.degrees(turn.arc):.0f}° to {turn.side}{helm}"),
        ("Order", turn.order, f"at {turn.order:.1f} s"),
        ("Advance", turn.advance, _metres(turn.advance, length)),
        ("Transfer", turn.transfer, _metres(turn.transfer, length)),
        ("Tactical diameter", turn.tactical_diameter, _metres(turn.tactical_diameter, length)),
        ("Steady diameter", turn.diameter, _metres(turn.diameter, length)),
        ("Approach speed", turn.approach_speed, _knots(turn.approach_speed)),
        ("Speed in the turn", turn.speed, _knots(turn.speed)),
        ("Drift angle", turn.drift_angle, f"{fixed(math.degrees(turn.drift_angle), 1)}°"),
    )


def zigzag_facts(zigzag: Zigzag) -> Facts:
    overshoots = ", ".join(f"{math.degrees(angle):.1f}°" for angle in zigzag.overshoots)
    return _facts(
        ("Overshoots", 0, f"{overshoots} beyond {math.degrees(zigzag.angle):g}°"),
        ("Order", zigzag.order, f"at {zigzag.order:.1f} s"),
        ("Nomoto K and T", zigzag.k, f"{zigzag.k:.3g} 1/s and {zigzag.t:.3g} s"),
        ("K′ and T′", zigzag.k_prime, f"{zigzag.k_prime:.3g} and {zigzag.t_prime:.3g}"),
        ("Neutral helm", zigzag.neutral_helm, f"{fixed(math.degrees(zigzag.neutral_helm), 1)}°"),
    )


def ramming_facts(ramming: Ramming, length: float | None = None) -> Facts:
    return _facts(
        ("Rams", 0, str(len(ramming.rams))),
        ("Mean impact speed", ramming.mean_impact_speed, _knots(ramming.mean_impact_speed)),
        ("Mean penetration", ramming.mean_penetration, _metres(ramming.mean_penetration, length)),
        ("Average advance", ramming.average_advance, _knots(ramming.average_advance)),
    )


def ram_grid(ramming: Ramming) -> Grid:
    return Grid(
        [
            "Ram",
            "contact [s]",
            "found by",
            "run-up [m]",
            "impact [kn]",
            "penetration [m]",
            "cycle [s]",
            "power [kW]",
        ],
        [
            [
                str(n),
                fixed(r.contact, 1),
                r.contact_from,
                fixed(r.run_up, 1),
                fixed(r.impact_speed / KNOT, 2),
                fixed(r.penetration, 1),
                fixed(r.period, 0),
                fixed(r.power / 1e3, 0),
            ]
            for n, r in enumerate(ramming.rams, 1)
        ],
        (0, 2),
    )


def title(test: TestResult) -> str:
    return (
        f"{test.name}: {test.traits.label}, {clock_text(test.start)} to {clock_text(test.end)} UTC"
    )


def headline(test: TestResult) -> str:
    """The test's main result, in one line."""
    manoeuvre, ice = (
        test.manoeuvre,
        f" in {100 * test.thickness:.0f} cm" if test.thickness > 0 else "",
    )
    if isinstance(manoeuvre, Stop):
        return f"R = {_force(manoeuvre.r0)} + {_force(manoeuvre.r1, per='·s/m')} × V{ice}"
    if isinstance(manoeuvre, Turn):
        return f"A circle of {manoeuvre.diameter:.0f} m to {manoeuvre.side}{ice}"
    if isinstance(manoeuvre, Zigzag):
        index = f", K′ {manoeuvre.k_prime:.2f}" if math.isfinite(manoeuvre.k_prime) else ""
        return f"First overshoot {math.degrees(manoeuvre.overshoots[0]):.1f}°{index}{ice}"
    if isinstance(manoeuvre, Ramming):
        return f"{len(manoeuvre.rams)} ram(s) of {manoeuvre.mean_penetration:.0f} m{ice}"
    if test.traits.drift_only and test.drift is not None:
        return drift_text(test.drift)
    if test.traits.straight_run and math.isfinite(test.speed):
        power = f" on {test.power / 1e3:.0f} kW" if math.isfinite(test.power) else ""
        return f"{test.speed / KNOT:.1f} kn{ice}{power}"
    return "No result"


def against_tank(test: TestResult) -> str:
    """A sentence that compares the test with the tank. Empty if there is nothing to compare."""
    beyond = "" if test.tested else "  This is outside the range of the tank's tests."
    if math.isfinite(ratio := test.power_ratio):
        speed = ""
        if math.isfinite(test.predicted_speed):
            speed = f", or {test.predicted_speed / KNOT:.1f} kn on this power"
        return (
            f"The tank predicts {test.predicted_power / 1e3:.0f} kW, {ratio:.2f} times the "
            f"ship's{speed}.{beyond}"
        )
    if math.isfinite(ratio := test.resistance_ratio):
        return (
            f"At {test.comparison_speed / KNOT:.1f} kn the tank predicts "
            f"{_force(test.predicted_resistance)}, "
            f"{ratio:.2f} times the ship's.{beyond}"
        )
    return ""


def _manoeuvre_facts(test: TestResult, length: float | None) -> Facts:
    manoeuvre = test.manoeuvre
    if isinstance(manoeuvre, Stop):
        return stop_facts(manoeuvre, length)
    if isinstance(manoeuvre, Turn):
        return turn_facts(manoeuvre, length)
    if isinstance(manoeuvre, Zigzag):
        return zigzag_facts(manoeuvre)
    if isinstance(manoeuvre, Ramming):
        return ramming_facts(manoeuvre, length)
    return []


def _event_count(shaft: ShaftResult, length: float | None, speed: float) -> str:
    text = f"{len(shaft.events)} {shaft.name}"
    per_length = shaft.events_per_length(length=length or math.nan, speed=speed)
    if math.isfinite(per_length):
        text += f" ({fixed(per_length, 1)} per ship length)"
    return text


def test_facts(test: TestResult, length: float | None) -> Facts:
    manoeuvre, straight = test.manoeuvre, test.traits.straight_run
    events = ", ".join(_event_count(shaft, length, test.speed) for shaft in test.shafts)
    return _manoeuvre_facts(test, length) + _facts(
        (
            "Speed through the ice" if test.drift else "Speed over ground",
            test.speed if straight else None,
            f"{with_uncertainty(test.speed / KNOT, test.speed_u95 / KNOT)} kn",
        ),
        ("Distance", test.distance if straight else None, _metres(test.distance, length)),
        (
            "Engine power",
            test.power,
            f"{with_uncertainty(test.power / 1e3, test.power_u95 / 1e3)} kW",
        ),
        ("Between ice events", test.steady_power, f"{test.steady_power / 1e3:.0f} kW"),
        ("By fuel flow", test.fuel_power, f"{test.fuel_power / 1e3:.0f} kW"),
        ("Shaft thrust", test.thrust, _force(test.thrust)),
        ("Ice events", 0 if events else None, events),
        ("Separation", test.separation, f"{test.separation:g} m"),
        (
            "Thickness",
            test.thickness,
            f"{with_uncertainty(100 * test.thickness, 100 * test.thickness_u95)} cm",
        ),
        ("Snow", test.snow, f"{100 * test.snow:.0f} cm"),
        ("Concentration", test.concentration, f"{100 * test.concentration:.0f} %"),
        (
            "Floe drift",
            0 if test.drift and not isinstance(manoeuvre, Stop) else None,
            drift_text(test.drift or 0),
        ),
    )


def tests_grid(tests: list[TestResult]) -> Grid:
    rows = [[t.name, t.traits.label, clock_text(t.start), headline(t)] for t in tests]
    return Grid(["Test", "kind", "start [UTC]", "result"], rows, (0, 1, 3))


def points_grid(points: pd.DataFrame) -> Grid:
    headers = ["Test", "V [kn]", "h [cm]", "ship [kW]"]
    compared = "ratio" in points
    if compared:
        headers += ["tank [kW]", "tank/ship", "tank's V [kn]", ""]
    rows = []
    for p in points.to_dict("records"):
        rows.append(
            [
                p["test"],
                fixed(p["speed"] / KNOT, 2),
                fixed(100 * p["thickness"], 1),
                fixed(p["power"] / 1e3, 0),
            ]
        )
        if compared:
            note = "" if p["tested"] else "outside the tank's tests"
            rows[-1] += [
                fixed(p["predicted"] / 1e3, 0),
                fixed(p["ratio"], 2),
                fixed(p["predicted_speed"] / KNOT, 2),
                note,
            ]
    return Grid(headers, rows, (0, 7))


def correlation_sentence(correlation: Correlation | None) -> str:
    if correlation is None or math.isnan(correlation.ratio):
        return ""
    count = correlation.points["ratio"].count()
    return (
        f"The tank predicts {with_uncertainty(correlation.ratio, correlation.ratio_u95)} "
        "times the power "
        f"that the ship needed, over {count} straight run(s)."
    )


def echelon_grid(echelon: pd.DataFrame) -> Grid:
    return Grid(
        [
            "Echelon test",
            "separation [m]",
            "V [kn]",
            "h [cm]",
            "power [kW]",
            "alone [kW]",
            "saved [%]",
            "",
        ],
        [
            [
                p["test"],
                fixed(p.get("separation"), 0),
                fixed(p["speed"] / KNOT, 2),
                fixed(100 * p["thickness"], 1),
                fixed(p["power"] / 1e3, 0),
                fixed(p["alone"] / 1e3, 0),
                fixed(100 * p["saved"], 0),
                "extrapolated" if p["outside"] else "",
            ]
            for p in echelon.to_dict("records")
        ],
        (0, 7),
    )


def events_grid(events: pd.DataFrame) -> Grid:
    return Grid(
        [
            "Scale",
            "test",
            "shaft",
            "V [m/s]",
            "h [cm]",
            "events",
            "per length",
            "Π × 10⁶",
            "mean rise [%]",
        ],
        [
            [
                e["scale"],
                e["test"],
                e["shaft"],
                fixed(e["speed"], 2),
                fixed(100 * e["thickness"], 1),
                str(e["events"]),
                fixed(e["per_length"], 2),
                fixed(1e6 * e["pi"], 1),
                fixed(100 * e["relative_rise"], 0),
            ]
            for e in events.to_dict("records")
        ],
        (0, 1, 2),
    )


def event_sentences(lines: list[EventLine]) -> list[str]:
    sentences = [
        f"The {line.scale} has ({with_uncertainty(line.slope, line.slope_u95)}) Π events per ship "
        f"length on each shaft, from {line.points} point(s)."
        if line.followed
        else f"The {line.scale}'s counts do not rise in proportion to Π."
        for line in lines
    ]
    if (ratio := model_to_ship_ratio(lines)) is not None:
        sentences.append(f"At equal Π, the model has {ratio:.2f} times as many events as the ship.")
    return sentences


def calibration_grid(calibrations: list[GaugeCalibration]) -> Grid:
    return Grid(
        [
            "Calibration",
            "UTC",
            "gauge",
            "reading for 1 V/V",
            "zero",
            "friction",
            "zero from",
            "shaft [°C]",
        ],
        [
            [
                c.name,
                clock_text(c.utc),
                f"{c.shaft} {c.quantity}",
                significant(c.gain, 5),
                f"{significant(c.zero, 4)} {c.unit}",
                significant(c.friction if c.quantity == "torque" else None, 2),
                c.zero_from,
                fixed(c.temperature, 1),
            ]
            for c in calibrations
        ],
        (0, 1, 2, 6),
    )


def calibration_lines(calibrations: list[GaugeCalibration]) -> list[str]:
    return [
        f"{c.shaft.capitalize()} {c.quantity}: {significant(c.gain, 5)} {c.unit} for 1 V/V, "
        f"zero {significant(c.zero, 4)} {c.unit}"
        for c in calibrations
    ]


def thickness_facts(survey: ThicknessSurvey) -> Facts:
    tail = survey.tail
    law = tail and (
        f"{tail.a:.3g} exp(−{tail.b:.3g} h) 1/m above {tail.start:g} m; b is {tail.b_low:.3g} "
        f"to {tail.b_high:.3g} at 95 %"
    )
    return _facts(
        ("Readings", 0, str(survey.count)),
        (
            "Mean thickness",
            survey.mean,
            f"{with_uncertainty(100 * survey.mean, 100 * survey.u95)} cm",
        ),
        ("Standard deviation", survey.std, f"{100 * survey.std:.1f} cm"),
        (
            "Limits of one video reading at the mean",
            survey.upper,
            f"+{100 * survey.upper:.1f} and −{100 * survey.lower:.1f} cm at 95 %",
        ),
        ("Probability density of the tail", tail and tail.b, law or ""),
    )


def core_grid(core: Core) -> Grid:
    return Grid(
        ["depth [cm]", "t [°C]", "S [ppt]", "brine [%]", "gas [%]", "strength [kPa]"],
        [
            [
                fixed(100 * s["depth"], 1),
                fixed(s["temperature"], 2),
                fixed(1e3 * s["salinity"], 2),
                fixed(100 * s["brine_volume"], 1),
                fixed(100 * s["gas_volume"], 1),
                fixed(s["flexural_strength"] / 1e3, 0),
            ]
            for s in core.sections.to_dict("records")
        ],
        (),
    )


def core_sentence(core: Core) -> str:
    count = core.sections["flexural_strength"].count()
    subject = f"Core {core.name}: flexural strength" if core.name else "Flexural strength"
    return (
        f"{subject} {fixed(core.flexural_strength / 1e3, 0)} kPa, the mean of {count} section(s)."
    )
