"""`trial track`, `shaft`, `stop`, `turn`, `zigzag` and `ram`: one test, from any file."""

import math
from typing import Annotated, Any

import typer

from ..common.file_options import FileReader
from ..common.options import Json, Plot, option, quantity
from ..common.output import finish, print_grid, user_errors
from ..common.plot_option import draw
from .options import (
    DriftSpeed,
    DriftTo,
    From,
    Lag,
    Length,
    Logs,
    Order,
    Source,
    Test,
    To,
    described,
    lines,
    stated_drift,
)


def _figures() -> Any:
    from ...reports.figures import trial_tests as figures

    return figures


def track(
    files: Logs,
    test: Test = None,
    start: From = None,
    end: To = None,
    plot: Plot = None,
    as_json: Json = False,
    *,
    reader: FileReader,
) -> None:
    """Where and how fast a ship went, from NMEA logs or a table."""
    with user_errors():
        from ...analysis.trial.track import summarise_track
        from ...records.base.errors import IcetankError
        from ...records.base.utc import utc_text
        from ...reports.common.numbers import KNOT

        source = Source(files, test, start, end, reader)
        ground = source.track()
        if not (ground.place or ground.speed or ground.heading):
            raise IcetankError(
                f"{files[0]}: it has no two fixes, speeds or headings. Had the receiver a fix? "
                "In a table, name the columns with --column."
            )
        found = summarise_track(ground)
        draw(plot, lambda: _figures().track_figure(ground), simulated=source.simulated)
    result, facts = described(found), []
    for name, fix in (("start", found.start), ("end", found.end)):
        if fix:
            utc = result[name]["utc"] = source.origin and utc_text(source.origin + fix.time)
            facts.append(
                (
                    name.capitalize(),
                    f"{fix.lat_deg:.7f}, {fix.lon_deg:.7f} at {utc or f'{fix.time:g} s'}",
                )
            )
    facts += [
        (label, text)
        for label, value, text in (
            ("Fixes", found.fixes, str(found.fixes)),
            ("Distance", found.distance, f"{found.distance:.0f} m"),
            ("Mean speed", found.mean_speed, f"{found.mean_speed / KNOT:.3f} kn"),
            ("Top speed", found.max_speed, f"{found.max_speed / KNOT:.3f} kn"),
            ("First heading", found.first_heading_deg, f"{found.first_heading_deg:.2f}°"),
        )
        if math.isfinite(value)
    ]
    if source.log:
        result |= {
            key: source.log.counts[key] for key in ("sentences", "bad_checksums", "rejected")
        }
    lacking = [f"{files[0]}: it has no position."] * (ground.place is None)
    finish(as_json, result, [*source.warnings, *ground.warnings, *lacking], *lines(facts))


def shaft(
    files: Logs,
    test: Test = None,
    start: From = None,
    end: To = None,
    shaft_rate: Annotated[str | None, option('If the file has none, such as "140 rpm".')] = None,
    stripes: Annotated[int | None, typer.Option(min=1, help="Of a `tape` voltage.")] = None,
    outer_diameter: Annotated[str | None, option("Of the shaft, for a `strain` channel.")] = None,
    inner_diameter: Annotated[str | None, option("Of a hollow shaft.")] = None,
    section_modulus: Annotated[str | None, option("Zp, for a shaft that is not round.")] = None,
    modulus: Annotated[str | None, option("Young's. [default: 206 GPa]")] = None,
    poisson: Annotated[float | None, option("[default: 0.3]")] = None,
    gauge_factor: Annotated[float | None, typer.Option(min=0.5, help="For strain in mV/V.")] = None,
    zero: Annotated[float, option("The reading with no torque, in the file's unit.")] = 0.0,
    end_zero: Annotated[
        float | None, option("The same at the file's end, if it has drifted.")
    ] = None,
    length: Length = None,
    speed: Annotated[str | None, option("Through the ice. [default: the file's mean]")] = None,
    thickness: Annotated[str | None, option("Of the ice, for Π.")] = None,
    ice_density: Annotated[str | None, option("For Π. [default: 900]")] = None,
    water_density: Annotated[str | None, option("For Π. [default: 1025]")] = None,
    gap: Annotated[str | None, option("Closer peaks are one. [default: half a turn]", "S")] = None,
    plain: Annotated[
        bool, typer.Option("--plain", help="Count noise that passes 3 σ too.")
    ] = False,
    plot: Plot = None,
    as_json: Json = False,
    *,
    reader: FileReader,
) -> None:
    """Torque, thrust, power and ice events, of a ship or a model."""
    with user_errors():
        import numpy as np

        from ...analysis.trial.events import interaction_number
        from ...analysis.trial.shaft import analyse_shaft, read_shafts
        from ...analysis.trial.source import shares_of
        from ...records.base.errors import IcetankError
        from ...records.base.validation import validate
        from ...records.schema.campaign_settings import CampaignSettings
        from ...records.schema.trial_settings import Section
        from ...reports.text.trial import shaft_facts

        source = Source(files, test, start, end, reader)
        source.require_test()
        sizes = {
            "outer_diameter": outer_diameter,
            "inner_diameter": inner_diameter,
            "section_modulus": section_modulus,
            "modulus": modulus,
            "poisson": poisson,
        }
        sizes = {key: value for key, value in sizes.items() if value is not None}
        apart = quantity(gap, "s", "--gap", positive=True)
        v = quantity(speed, "m/s", "--speed", positive=True)
        h = quantity(thickness, "m", "--thickness", positive=True)
        ship_length, warnings = source.length(length), []
        if analysis := source.analysis:
            if sizes or gauge_factor or zero or end_zero or stripes or shaft_rate:
                raise IcetankError(f"{files[0]}: a trial's shafts are described in its trial.toml.")
            if not (shafts := analysis.shafts(*source.span, gap=apart, plain=plain)):
                raise IcetankError(f"{files[0] / 'trial.toml'}: there is no [[shaft]]. Add one.")
            warnings += analysis.gauges.warnings
            if source.marked and source.marked.end:
                whole = analysis.result(source.marked)
                v, h = v or whole.speed, h or whole.thickness
        else:
            assert source.data is not None
            drift = 0 if end_zero is None else end_zero - zero
            first, last = shares_of(source.uncut, source.data)
            records = read_shafts(
                source.data,
                section=validate(Section, sizes, "The shaft") if sizes else None,
                gauge_factor=gauge_factor,
                zeros=(zero + first * drift, zero + last * drift),
                stripes=stripes,
                rate=quantity(shaft_rate, "1/s", "--shaft-rate", positive=True),
            )
            shafts = [analyse_shaft(record, gap=apart, plain=plain) for record in records]
            if ship_length and not v and source.data.find("speed"):
                v = float(np.nanmean(source.data.numbers("speed")))
        if length and not v:
            warnings.append("Events per ship length need --speed.")
        v, ship_length = v or math.nan, ship_length or math.nan
        usual = analysis.settings if analysis else CampaignSettings(format=1)
        pi = interaction_number(
            speed=v,
            thickness=h or math.nan,
            length=ship_length,
            ice_density=quantity(ice_density, "kg/m3", "--ice-density", positive=True)
            or usual.target.ice_density,
            water_density=quantity(water_density, "kg/m3", "--water-density", positive=True)
            or usual.water.sea_density,
        )
        draw(plot, lambda: _figures().shaft_figure(shafts), simulated=source.simulated)
    counts = [each.events_per_length(length=ship_length, speed=v) for each in shafts]
    each_shaft = [
        described(each) | {"mean_rise": each.mean_rise, "events_per_length": count}
        for each, count in zip(shafts, counts, strict=True)
    ]
    events = [
        event | {"shaft": each["name"]} for each in each_shaft for event in each.pop("events")
    ]
    totals = ("mean_torque", "mean_power", "mean_thrust", "steady_torque", "steady_power")
    result = {key: sum(each[key] for each in each_shaft) for key in totals} | {
        "mean_shaft_rate": np.mean([each.mean_shaft_rate for each in shafts]),
        "events_per_length": np.mean(counts),
        "pi": pi,
        "events": sorted(events, key=lambda event: event["time"]),
        "shafts": each_shaft,
    }
    facts = [
        (f"{each.name}: {label}" if len(shafts) > 1 else label, text)
        for each, count in zip(shafts, counts, strict=True)
        for label, text in shaft_facts(each, count)
    ] + [("Π", f"{pi:.3g}")] * math.isfinite(pi)
    warnings += [warning for each in shafts for warning in each.warnings]
    finish(as_json, result, [*source.warnings, *warnings], *lines(facts))


def stop(
    files: Logs,
    mass: Annotated[str | None, option('The displacement, such as "870 t".')] = None,
    added_mass: Annotated[str | None, option("As a share of the mass. [default: 0.1]")] = None,
    lag: Lag = None,
    order: Order = None,
    drift_speed: DriftSpeed = None,
    drift_to_deg: DriftTo = None,
    length: Length = None,
    test: Test = None,
    start: From = None,
    end: To = None,
    plot: Plot = None,
    as_json: Json = False,
    *,
    reader: FileReader,
) -> None:
    """Resistance R0 + R1 V and distance from a stopping test."""
    with user_errors():
        from ...analysis.trial.stopping import analyse_stop
        from ...records.base.errors import IcetankError
        from ...reports.text.trial import sensitivity_grid, stop_facts

        source = Source(files, test, start, end, reader)
        source.require_test()
        analysis, share = source.analysis, quantity(added_mass, "1", "--added-mass")
        weight = quantity(mass, "kg", "--mass", positive=True)
        if not (weight := weight or (analysis and analysis.settings.ship.displacement)):
            raise IcetankError('Give the ship\'s --mass, such as "870 t".')
        if share is None:
            share = analysis.trial.settings.added_mass if analysis else 0.1
        if not 0 <= share < 1:
            raise IcetankError("--added-mass is a share of the mass, such as 0.1 or 10%.")
        found = analyse_stop(
            source.track(),
            mass=weight,
            added_mass=share,
            lag=source.lag(lag),
            order=source.order(order, word="stop"),
            drift=stated_drift(drift_speed, drift_to_deg),
        )
        facts = stop_facts(found, source.length(length))
        draw(plot, lambda: _figures().manoeuvre_figure(found), simulated=source.simulated)
    print_grid(sensitivity_grid(found), as_json)
    finish(as_json, described(found), [*source.warnings, *found.warnings], *lines(facts))


def turn(
    files: Logs,
    order: Order = None,
    drift_speed: DriftSpeed = None,
    drift_to_deg: DriftTo = None,
    length: Length = None,
    test: Test = None,
    start: From = None,
    end: To = None,
    plot: Plot = None,
    as_json: Json = False,
    *,
    reader: FileReader,
) -> None:
    """Advance, transfer and diameters of a turn, or of an arc."""
    with user_errors():
        from ...analysis.trial.turning import analyse_turn
        from ...reports.text.trial import turn_facts

        source = Source(files, test, start, end, reader)
        source.require_test()
        path = source.through_ice(drift_speed, drift_to_deg)
        found = analyse_turn(path, order=source.order(order, marked=not path.rudder))
        size = source.length(length)
        draw(plot, lambda: _figures().manoeuvre_figure(found), simulated=source.simulated)
    ratios = {
        f"{name}_over_length": getattr(found, name) / (size or math.nan)
        for name in ("advance", "tactical_diameter", "diameter")
    }
    finish(
        as_json,
        described(found) | ratios,
        [*source.warnings, *found.warnings],
        *lines(turn_facts(found, size)),
    )


def zigzag(
    files: Logs,
    angle_deg: Annotated[
        float | None,
        typer.Option(min=0.5, max=90, help="The heading at each reversal. [default: the rudder]"),
    ] = None,
    order: Order = None,
    drift_speed: DriftSpeed = None,
    drift_to_deg: DriftTo = None,
    length: Length = None,
    test: Test = None,
    start: From = None,
    end: To = None,
    plot: Plot = None,
    as_json: Json = False,
    *,
    reader: FileReader,
) -> None:
    """Overshoots and Nomoto's indices from a zigzag."""
    with user_errors():
        from ...analysis.trial.zigzag import analyse_zigzag
        from ...reports.text.trial import zigzag_facts

        source = Source(files, test, start, end, reader)
        source.require_test()
        path = source.through_ice(drift_speed, drift_to_deg)
        found = analyse_zigzag(
            path,
            angle=angle_deg and math.radians(angle_deg),
            order=source.order(order, marked=not path.rudder),
            length=source.length(length),
        )
        draw(plot, lambda: _figures().manoeuvre_figure(found), simulated=source.simulated)
    result = described(found)
    result["overshoots_deg"] = [math.degrees(angle) for angle in result.pop("overshoots")]
    finish(as_json, result, [*source.warnings, *found.warnings], *lines(zigzag_facts(found)))


def ram(
    files: Logs,
    contact: Annotated[list[float] | None, option("When the bow met ice. Repeatable.", "S")] = None,
    lag: Lag = None,
    drift_speed: DriftSpeed = None,
    drift_to_deg: DriftTo = None,
    length: Length = None,
    test: Test = None,
    start: From = None,
    end: To = None,
    plot: Plot = None,
    as_json: Json = False,
    *,
    reader: FileReader,
) -> None:
    """Impact speed, penetration and advance, ram by ram."""
    with user_errors():
        from ...analysis.trial.ramming import analyse_ramming
        from ...reports.text.trial import ram_grid, ramming_facts

        source = Source(files, test, start, end, reader)
        source.require_test()
        found = analyse_ramming(
            source.through_ice(drift_speed, drift_to_deg),
            contacts=contact or source.contacts(),
            lag=source.lag(lag),
        )
        if source.analysis:
            found = source.analysis.with_power(found, source.span[0])
        facts = ramming_facts(found, source.length(length))
        draw(plot, lambda: _figures().manoeuvre_figure(found), simulated=source.simulated)
    print_grid(ram_grid(found), as_json)
    finish(as_json, described(found), [*source.warnings, *found.warnings], *lines(facts))
