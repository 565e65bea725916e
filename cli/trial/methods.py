"""`trial track`, `shaft`, `stop`, `turn`, `zigzag` and `ram`: one test, from any file."""

import math
from typing import TYPE_CHECKING, Annotated, Any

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
    checked_options,
    fact_lines,
    for_json,
    given_drift,
)

if TYPE_CHECKING:
    from ...analysis.trial.interaction import IceConditions
    from ...analysis.trial.shaft import ShaftResult
    from ...reports.text.trial import Facts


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
    """A ship's positions, distance and speed, from NMEA logs or a table."""
    with user_errors():
        from ...analysis.trial.track import summarise_track
        from ...records.base.errors import IcetankError
        from ...records.base.notices import Notice
        from ...records.base.quantities import KNOT
        from ...records.base.utc import utc_text

        source = Source(files, test, start, end, reader, uses_settings=False)
        ground = source.track()
        if not (ground.place or ground.speed or ground.heading):
            raise IcetankError(
                f"{files[0]}: it does not have two fixes, speeds or headings. Check that the "
                "receiver had a fix. "
                "In a table, name the columns with --column."
            )
        found = summarise_track(ground)
        draw(plot, lambda: _figures().track_figure(ground), simulated=source.simulated)
    result, facts = for_json(found), []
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
    warnings = [*source.warnings, *ground.warnings]
    if ground.place is None:
        warnings.append(Notice("no-position", f"{files[0]}: it has no position."))
    finish(as_json, result, warnings, *fact_lines(facts))


def shaft(
    files: Logs,
    test: Test = None,
    start: From = None,
    end: To = None,
    shaft_rate: Annotated[str | None, option('A constant rate, such as "140 rpm".')] = None,
    stripes: Annotated[
        int | None, typer.Option(min=1, help="The number of stripes, for a `tape` channel.")
    ] = None,
    outer_diameter: Annotated[
        str | None, option("The shaft's diameter, for a `strain` channel.")
    ] = None,
    inner_diameter: Annotated[str | None, option("The bore of a hollow shaft.")] = None,
    section_modulus: Annotated[str | None, option("Zp, for a shaft that is not round.")] = None,
    modulus: Annotated[str | None, option("Young's modulus. [default: 206 GPa]")] = None,
    poisson: Annotated[float | None, option("Poisson's ratio. [default: 0.3]")] = None,
    gauge_factor: Annotated[float | None, typer.Option(min=0.5, help="For strain in mV/V.")] = None,
    zero: Annotated[float, option("The reading with no torque, in the file's unit.")] = 0.0,
    end_zero: Annotated[
        float | None, option("The zero at the file's end, if it has drifted.")
    ] = None,
    length: Length = None,
    speed: Annotated[
        str | None, option("Speed through the ice. [default: the file's mean]")
    ] = None,
    thickness: Annotated[
        str | None, option("The ice thickness, for the interaction number Π.")
    ] = None,
    ice_density: Annotated[str | None, option("For Π. [default: 900 kg/m3]")] = None,
    water_density: Annotated[str | None, option("For Π. [default: 1025 kg/m3]")] = None,
    gap: Annotated[
        str | None, option("Peaks closer than this are one event. [default: half a turn]", "S")
    ] = None,
    plain: Annotated[
        bool, typer.Option("--plain", help="Count every crossing of 3 σ, noise included.")
    ] = False,
    plot: Plot = None,
    as_json: Json = False,
    *,
    reader: FileReader,
) -> None:
    """Torque, thrust, power and ice events, of a ship or a model."""
    with user_errors():
        from ...analysis.trial.interaction import IceConditions
        from ...analysis.trial.shaft import analyse_shaft, read_shafts
        from ...analysis.trial.source import mean_logged_speed, zeros_of_stretch
        from ...records.base import plausible_ranges as ranges
        from ...records.base.errors import IcetankError
        from ...records.base.notices import Notice
        from ...records.schema.trial_settings import Section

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
        h = quantity(thickness, "m", "--thickness", positive=True, expected=ranges.TRIAL_THICKNESS)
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
            if gauge_factor:
                quantity(str(gauge_factor), "1", "--gauge-factor", expected=ranges.GAUGE_FACTOR)
            records = read_shafts(
                source.data,
                section=checked_options(Section, sizes, "The shaft") if sizes else None,
                gauge_factor=gauge_factor,
                zeros=zeros_of_stretch(
                    source.whole_file, source.data, zero=zero, end_zero=end_zero
                ),
                stripes=stripes,
                rate=quantity(
                    shaft_rate,
                    "1/s",
                    "--shaft-rate",
                    positive=True,
                    expected=ranges.TRIAL_SHAFT_RATE,
                ),
            )
            shafts = [analyse_shaft(record, gap=apart, plain=plain) for record in records]
            if ship_length and not v:
                v = mean_logged_speed(source.data)
        if length and not v:
            warnings.append(Notice("no-speed", "Events per ship length need --speed."))
        conditions = IceConditions.of_ship(
            analysis.settings if analysis else None,
            speed=v or None,
            thickness=h or None,
            length=ship_length,
            ice_density=quantity(ice_density, "kg/m3", "--ice-density", positive=True),
            water_density=quantity(water_density, "kg/m3", "--water-density", positive=True),
        )
        draw(plot, lambda: _figures().shaft_figure(shafts), simulated=source.simulated)
    warnings += [warning for each in shafts for warning in each.warnings]
    facts = fact_lines(_shafts_facts(shafts, conditions))
    finish(as_json, _shafts_json(shafts, conditions), [*source.warnings, *warnings], *facts)


def _shafts_json(shafts: "list[ShaftResult]", conditions: "IceConditions") -> dict[str, Any]:
    from ...analysis.trial.shaft_totals import shaft_totals

    each_shaft = [
        for_json(each)
        | {"mean_rise": each.mean_rise, "events_per_length": conditions.events_per_length(each)}
        for each in shafts
    ]
    events = [
        event | {"shaft": each["name"]} for each in each_shaft for event in each.pop("events")
    ]
    totals = for_json(shaft_totals(shafts))
    del totals["mean_power_u95"]  # the JSON gives it for each shaft
    return totals | {
        "events_per_length": conditions.events_per_length(*shafts),
        "pi": conditions.pi,
        "events": sorted(events, key=lambda event: event["time"]),
        "shafts": each_shaft,
    }


def _shafts_facts(shafts: "list[ShaftResult]", conditions: "IceConditions") -> "Facts":
    from ...reports.text.trial import shaft_facts

    facts = [
        (f"{each.name}: {label}" if len(shafts) > 1 else label, text)
        for each in shafts
        for label, text in shaft_facts(each, conditions.events_per_length(each))
    ]
    if math.isfinite(conditions.pi):
        facts.append(("Π", f"{conditions.pi:.3g}"))
    return facts


def stop(
    files: Logs,
    mass: Annotated[str | None, option('The displacement, such as "870 t".')] = None,
    added_mass: Annotated[str | None, option("As a fraction of the mass. [default: 0.1]")] = None,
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
        from ...analysis.trial.vessel_size import expected_mass
        from ...records.base import plausible_ranges as ranges
        from ...records.base.errors import IcetankError
        from ...records.schema.trial_settings import ADDED_MASS
        from ...reports.text.trial import sensitivity_grid, stop_facts

        source = Source(files, test, start, end, reader)
        source.require_test()
        analysis, ground, size = source.analysis, source.track(), source.length(length)
        fraction = quantity(added_mass, "1", "--added-mass", expected=ranges.ADDED_MASS)
        expected = expected_mass(ground, size)
        displacement = quantity(mass, "kg", "--mass", positive=True, expected=expected)
        if not (displacement := displacement or (analysis and analysis.settings.ship.displacement)):
            raise IcetankError('Give the ship\'s --mass, such as "870 t".')
        if fraction is None:
            fraction = analysis.trial.settings.added_mass if analysis else ADDED_MASS
        if not 0 <= fraction < 1:
            raise IcetankError("--added-mass is a fraction of the mass, such as 0.1 or 10%.")
        found = analyse_stop(
            ground,
            mass=displacement,
            added_mass=fraction,
            lag=source.lag(lag),
            order=source.order(order, word="stop"),
            drift=given_drift(drift_speed, drift_to_deg),
        )
        weight = f"{displacement / 1e3:g} t" if displacement > 5e3 else f"{displacement:g} kg"
        facts = [("Mass", weight), *stop_facts(found, size)]
        draw(plot, lambda: _figures().manoeuvre_figure(found), simulated=source.simulated)
    print_grid(sensitivity_grid(found), as_json)
    finish(as_json, for_json(found), [*source.warnings, *found.warnings], *fact_lines(facts))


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
    ratios = found.over_length(size or math.nan)
    finish(
        as_json,
        for_json(found) | ratios,
        [*source.warnings, *found.warnings],
        *fact_lines(turn_facts(found, size)),
    )


def zigzag(
    files: Logs,
    angle_deg: Annotated[
        float | None,
        typer.Option(min=0.5, max=90, help="The heading at each reversal. [default: the record]"),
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
    result = for_json(found)
    result["overshoots_deg"] = [math.degrees(angle) for angle in result.pop("overshoots")]
    finish(as_json, result, [*source.warnings, *found.warnings], *fact_lines(zigzag_facts(found)))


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
    finish(as_json, for_json(found), [*source.warnings, *found.warnings], *fact_lines(facts))
