"""`resistance bow` and `resistance ridge`: the breaking cycles or a ridge in one record."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..common.file_options import FileReader
from ..common.options import File, From, Json, To, Zero, option, quantity, zero_span
from ..common.output import finish, print_table, user_errors

if TYPE_CHECKING:
    from ...analysis.reduction.steady import SteadyWindows

Channel = Annotated[str, option("The load.", "NAME")]
Needed = Annotated[str, typer.Option(metavar="VALUE")]


def _windows(
    file: Path,
    reader: FileReader,
    channel: str,
    zero: str | None,
    start: str | None,
    end: str | None,
) -> "SteadyWindows":
    from ...analysis.reduction.steady import steady_windows

    data = reader.read(file)
    data.numbers(channel, "N")
    first, last = quantity(start, "s", "--from"), quantity(end, "s", "--to")
    window = (first or 0.0, last or data.signal(channel).end) if start or end else None
    return steady_windows(data, channel, zero=zero_span(zero), window=window)


def bow(
    thickness: Needed,
    strength: Needed,
    modulus: Needed,
    beam: Needed,
    draught: Needed,
    stem_angle: Annotated[str, option('Such as "30 deg".')],
    friction: Needed,
    water_density: Needed,
    ice_density: Needed,
    file: Annotated[
        Path | None, typer.Argument(metavar="[FILE]", help="A record to compare with.")
    ] = None,
    waterline_angle: Annotated[str, option("90 deg is a flat bow.")] = "90 deg",
    speed: Annotated[str | None, option("[default: the record's]")] = None,
    piece_length: Annotated[
        str | None, option("[default: the record's, or else the natural one]")
    ] = None,
    channel: Channel = "tow_force",
    zero: Zero = None,
    start: From = None,
    end: To = None,
    as_json: Json = False,
    *,
    reader: FileReader,
) -> None:
    """Calculate a simple bow's resistance components, and compare them with a record.

    The humps and hollows are the maxima and minima of the breaking cycles in its longest window.
    """
    with user_errors():
        from ...analysis.reduction.ridge_and_cycles import sawtooth
        from ...analysis.resistance.simple_bow import bow_components
        from ...records.base.errors import IcetankError
        from ...reports.common.numbers import significant

        v, length = (
            quantity(speed, "m/s", "--speed"),
            quantity(piece_length, "m", "--piece-length", positive=True),
        )
        record, warnings = None, []
        if file:
            steady = _windows(file, reader, channel, zero, start, end)
            window, warnings = max(steady.windows, key=lambda w: w.end - w.start), steady.warnings
            cycles = sawtooth(steady.signal.between(window.start, window.end))
            v = v or window.speed
            record = asdict(cycles) | {
                "piece_length": cycles.piece_length(v),
                "start": window.start,
                "end": window.end,
            }
        if v is None or not v >= 0:
            raise IcetankError("Give --speed.")
        given: dict[str, Any] = {
            name: quantity(
                text, unit, f"--{flag or name}".replace("_", "-"), positive=name != "friction"
            )
            for name, flag, text, unit in (
                ("thickness", "", thickness, "m"),
                ("flexural_strength", "strength", strength, "Pa"),
                ("modulus", "", modulus, "Pa"),
                ("beam", "", beam, "m"),
                ("draught", "", draught, "m"),
                ("bow_angle", "stem-angle", stem_angle, "rad"),
                ("waterline_angle", "", waterline_angle, "rad"),
                ("friction", "", friction, "1"),
                ("water_density", "", water_density, "kg/m3"),
                ("ice_density", "", ice_density, "kg/m3"),
            )
        }
        parts = bow_components(
            speed=v, piece_length=length or (record["piece_length"] if record else None), **given
        )
    humps = {name: parts.hump(name) for name in parts.breaking}
    lines = [
        f"\nHull coefficient {parts.hull_coefficient:.3f}; piece length "
        f"{parts.piece_length:.3g} m (natural {parts.natural_length:.3g} m)."
    ]
    if record:
        lines.append(
            "Measured: humps {hump:.3g} N, hollows {hollow:.3g} N, "
            "pieces {piece_length:.3g} m.".format(**record)
        )
    if not as_json:
        rows = [
            (f"breaking, {name.replace('_', ' ')}", f.mean, f.peak, humps[name])
            for name, f in parts.breaking.items()
        ]
        rows += [
            (
                "piece motion (hump if pre-sawn)",
                parts.piece_motion.mean,
                parts.piece_motion.peak,
                parts.hump(None),
            )
        ]
        rows += [("buoyancy (the hollow)", parts.buoyancy, parts.buoyancy, float("nan"))]
        cells = ([name, *(significant(x, 3) for x in forces)] for name, *forces in rows)
        print_table(["component", "mean [N]", "peak [N]", "hump [N]"], cells, left=(0,))
    finish(as_json, asdict(parts) | {"humps": humps, "record": record}, warnings, *lines)


def ridge(
    file: File,
    start: Annotated[
        str, typer.Option("--from", metavar="S", help="When the bow meets the ridge.")
    ],
    end: Annotated[str, typer.Option("--to", metavar="S", help="When the hull is through it.")],
    baseline: Annotated[str, option("The level-ice resistance, whose work is subtracted.")] = "0",
    smoothing: Annotated[str, option("The distance that the peak is averaged over.")] = "0.45 m",
    speed: Annotated[str | None, option("If the file has no speed or position.")] = None,
    channel: Channel = "tow_force",
    zero: Zero = None,
    as_json: Json = False,
    *,
    reader: FileReader,
) -> None:
    """The peak force and the energy of a passage through a ridge."""
    with user_errors():
        import math

        from ...analysis.core.ridge_energy import net_ridge_energy
        from ...analysis.reduction.ridge_and_cycles import ridge_in_window, ridge_warnings
        from ...records.base.errors import IcetankError

        steady = _windows(file, reader, channel, zero, start, end)
        if not steady.motion and not speed:
            raise IcetankError(f"{file}: the energy needs a position, a speed, or --speed.")
        stated_speed = None if steady.motion else quantity(speed, "m/s", "--speed")
        passage = ridge_in_window(
            steady,
            steady.windows[0],
            speed=stated_speed or 0,
            smoothing=quantity(smoothing, "m", "--smoothing") or 0,
        )
        if math.isnan(passage.energy):
            raise IcetankError(
                f"{file}: that stretch has a gap or no travel, so its energy is not known."
            )
        net = net_ridge_energy(
            energy=passage.energy,
            baseline=quantity(baseline, "N", "--baseline") or 0.0,
            distance=passage.distance,
        )
    finish(
        as_json,
        asdict(passage) | {"net_energy": net},
        ridge_warnings(steady),
        f"Peak force {passage.peak:.4g} N (highest sample {passage.highest_sample:.4g} N).",
        f"Energy {passage.energy:.4g} J over {passage.distance:.2f} m; {net:.4g} J above "
        "the baseline.",
    )
