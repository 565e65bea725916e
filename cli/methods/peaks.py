"""`peaks`: the peak loads on a structure, from a single file."""

from typing import TYPE_CHECKING, Annotated, Any

from ..common.file_options import FileReader
from ..common.options import File, From, Json, Plot, To, Zero, option, quantity, zero_span
from ..common.output import finish, print_table, user_errors
from ..common.plot_option import draw
from .estimate import Text

if TYPE_CHECKING:
    from ...analysis.structures.full_scale import FullScale


def peaks(
    file: File,
    channel: Annotated[str, option("The load along the structure's way.", "NAME")],
    side: Annotated[Text, option("The side force. [default: force_y]", "NAME")] = None,
    vertical: Annotated[Text, option("The vertical force. [default: force_z]", "NAME")] = None,
    zero: Zero = None,
    start: From = None,
    end: To = None,
    mode: Annotated[
        list[str] | None,
        option("Label a stretch, such as crushing=10:25. Repeatable.", "MODE=FROM:TO"),
    ] = None,
    natural_frequency: Annotated[Text, option("The rig's. [default: from its ringing]")] = None,
    threshold: Annotated[
        Text, option("How far a peak must stand above its troughs. [default: from the noise]")
    ] = None,
    exposure: Annotated[
        Text, option("Expect the largest load in this time of the record's.", "S")
    ] = None,
    width: Annotated[Text, option("The model's, for the effective pressure.")] = None,
    thickness: Annotated[Text, option("The model ice's, for the effective pressure.")] = None,
    compressive_strength: Annotated[Text, option("The model ice's, for the indentation.")] = None,
    scale: Annotated[Text, option("Also give the loads at full size, by this scale.", "N")] = None,
    density_ratio: Annotated[Text, option("The sea's over the tank's. [default: 1]", "N")] = None,
    strength_ratio: Annotated[
        Text, option("Full over model crushing strength: scale by it and the area.", "N")
    ] = None,
    plot: Plot = None,
    as_json: Json = False,
    *,
    reader: FileReader,
) -> None:
    """Pick the peak loads on a structure, and fit their distribution.

    The first break is kept apart. --from and --to limit the later peaks.
    """
    with user_errors():
        from ...analysis.ice.datasheet import unit_slips
        from ...analysis.structures.full_scale import pressures
        from ...analysis.structures.single_file import peak_loads
        from ...records.base.errors import IcetankError

        data = reader.read(file)
        signal = data.signal(channel)
        first, last = quantity(start, "s", "--from"), quantity(end, "s", "--to")
        window = (first or 0.0, signal.end if last is None else last)
        seconds = quantity(exposure, "s", "--exposure", positive=True)
        size = quantity(width, "m", "--width", positive=True)
        ice = quantity(thickness, "m", "--thickness", positive=True)
        strength = quantity(compressive_strength, "Pa", "--compressive-strength", positive=True)
        if (size or ice or strength) and not (size and ice and signal.unit == "N"):
            raise IcetankError("A pressure needs --width, --thickness, and a load with its unit.")
        stated = {"thickness": ice, "compressive_strength": strength}
        slips = [w for name, value in stated.items() if value for w in unit_slips(name, [value])]
        full = _full_scale(scale, density_ratio, strength_ratio)
        loads = peak_loads(
            data,
            channel,
            side=side,
            vertical=vertical,
            zero=zero_span(zero),
            window=None if first is None and last is None else window,
            modes=[_label(text) for text in mode or ()],
            natural_frequency=quantity(
                natural_frequency, "Hz", "--natural-frequency", positive=True
            ),
            threshold=quantity(threshold, signal.unit or "1", "--threshold", positive=True),
        )
        simulated = bool(data.run and data.run.simulated)
        if plot:
            from ...reports.figures.peaks import peaks_figure

            draw(plot, lambda: peaks_figure(loads), simulated=simulated)
    record, whole = loads.record, loads.whole
    opening = {"first_peak": record.first_peak, "first_side": record.first_side}
    rows = [opening | whole.summary(seconds)]
    rows += [{"first_peak": float("nan")} | part.summary(seconds) for part in loads.modes]
    for row in rows:
        if size and ice:
            row |= pressures(row, width=size, thickness=ice, compressive_strength=strength)
        if full:
            row["full_scale"] = full.of(row)
    frequency = record.ringing and record.ringing.frequency
    if not as_json:
        _print(rows, signal.unit)
    result = (
        rows[0]
        | {
            "first_time": record.first_time,
            "peaks": list(whole.peaks["load"]),
            "times": list(whole.peaks["time"]),
            "side_forces": list(whole.peaks["side"]) if record.side else None,
            "vertical_forces": list(whole.peaks["vertical"]) if record.vertical else None,
            "side_peaks": whole.side_peaks[["time", "load", "side"]].to_dict("records"),  # pyright: ignore[reportCallIssue]
            "envelope": whole.envelope.tolist(),
            "modes": rows[1:],
            "natural_frequency": frequency,
            "threshold": record.threshold,
            "noise": record.noise,
            "unit": signal.unit,
            "simulated": simulated,
        }
    )
    finish(
        as_json,
        result,
        [*slips, *loads.warnings, *whole.beyond(seconds)],
        f"\nThe first break is at {record.first_time:.2f} s. A peak stands at least "
        f"{record.threshold:.3g} {signal.unit} above its troughs; the noise is {record.noise:.2g}.",
        f"The rig's ringing, at {frequency:.3g} Hz, is not counted."
        if frequency
        else "No ringing of the rig was found.",
        "A fit with p below 0.05 does not describe the peaks.",
        *["The run is simulated."] * simulated,
        *[f"Figure: {plot}"] * bool(plot),
    )


def _label(text: str) -> tuple[str, tuple[float, float]]:
    from ...records.base.errors import IcetankError

    name, _, span = text.partition("=")
    times = [quantity(part, "s", "--mode") or 0.0 for part in span.split(":") if part]
    if len(times) != 2 or times[1] <= times[0]:
        raise IcetankError("--mode takes a mode with its start and end, such as crushing=10:25.")
    return name, (times[0], times[1])


def _full_scale(scale: Text, density_ratio: Text, strength_ratio: Text) -> "FullScale | None":
    from ...analysis.structures.full_scale import FullScale
    from ...records.base.errors import IcetankError

    ratio = quantity(scale, "1", "--scale", positive=True)
    if (ratio or 0) < 1 and (scale or density_ratio or strength_ratio):
        raise IcetankError("Give --scale as the full size over the model's: 1 or more.")
    if density_ratio and strength_ratio:
        raise IcetankError("Crushing does not depend on the water. Drop --density-ratio.")
    density = quantity(density_ratio, "1", "--density-ratio", positive=True) or 1.0
    strength = quantity(strength_ratio, "1", "--strength-ratio", positive=True)
    return FullScale(ratio, density, strength) if ratio else None


# Each line's title, its key, and what it is a measure of.
_LINES = (
    ("First break", "first_peak", "load"),
    ("  its side force", "first_side", "load"),
    ("Later peaks", "count", "count"),
    ("  a second", "peak_rate", ""),
    ("  mean", "mean_peak", "load"),
    ("  mean of the top third", "top_third", "load"),
    ("  largest", "largest", "load"),
    ("Mean load", "mean", "load"),
    ("Rayleigh scale", "rayleigh_scale", "load"),
    ("  p", "rayleigh_p_value", ""),
    ("Weibull scale", "weibull_scale", "load"),
    ("  shape", "weibull_shape", ""),
    ("  p", "weibull_p_value", ""),
    ("Expected largest load", "expected_largest", "load"),
    ("  of so many peaks", "largest_of", "count"),
    ("  by the fit", "best_fit", "text"),
    ("  exceeded 1 time in 20", "largest_95", "load"),
    ("Largest later side force", "side_max", "load"),
    ("  largest load over it", "load_over_side", ""),
    ("Load over vertical force", "load_over_vertical", ""),
    ("Pressure, first break [kPa]", "first_peak_pressure", "pressure"),
    ("  mean peak [kPa]", "mean_peak_pressure", "pressure"),
    ("  largest peak [kPa]", "largest_pressure", "pressure"),
    ("  largest over the strength", "indentation", ""),
)


def _print(rows: list[dict[str, Any]], unit: str) -> None:
    from ...reports.common.numbers import fixed, significant, with_uncertainty

    def cell(row: dict[str, Any], key: str, kind: str, size: float = 1) -> str:
        value = row.get(key, float("nan"))
        if kind == "text" or value != value:
            return value.capitalize() if isinstance(value, str) else ""
        if f"{key}_u95" in row:
            return with_uncertainty(value, row[f"{key}_u95"])
        size = {"pressure": 1e3, "load": size}.get(kind, 1)
        return fixed(value, 0) if kind == "count" else significant(value / size, 4 if kind else 2)

    large = 1e3 if unit == "N" else 1
    headers = ["", *(row["mode"] if n else "all" for n, row in enumerate(rows))]
    full = [row["full_scale"] for row in rows if "full_scale" in row]
    headers += [
        f"{name},\nfull size" + "\n(loads in kN)" * (large > 1)
        for name in headers[1 : len(full) + 1]
    ]
    lines = [
        [
            f"{title} [{unit}]" if kind == "load" and unit else title,
            *(cell(row, key, kind) for row in rows),
            *(cell(row, key, kind, large) for row in full),
        ]
        for title, key, kind in _LINES
    ]
    print_table(headers, (line for line in lines if any(line[1:])), left=(0,))
