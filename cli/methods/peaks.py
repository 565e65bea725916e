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
    channel: Annotated[str, option("The load in the direction of motion.", "NAME")],
    side: Annotated[Text, option("The side force. [default: force_y]", "NAME")] = None,
    vertical: Annotated[Text, option("The vertical force. [default: force_z]", "NAME")] = None,
    zero: Zero = None,
    start: From = None,
    end: To = None,
    mode: Annotated[
        list[str] | None,
        option(
            "Label a stretch with its failure mode, such as crushing=10:25. Repeatable.",
            "MODE=FROM:TO",
        ),
    ] = None,
    natural_frequency: Annotated[
        Text, option("The natural frequency of the rig. [default: from its ringing]")
    ] = None,
    threshold: Annotated[
        Text, option("How far a peak must stand above its troughs. [default: from the noise]")
    ] = None,
    exposure: Annotated[
        Text, option("Predict the largest load in this time, at the record's scale.", "S")
    ] = None,
    width: Annotated[Text, option("The model's width, for the effective pressure.")] = None,
    thickness: Annotated[Text, option("The ice thickness, for the effective pressure.")] = None,
    compressive_strength: Annotated[
        Text, option("The strength of the model ice, for the indentation factor.")
    ] = None,
    scale: Annotated[
        Text, option("Also give the loads at full scale, for this scale ratio.", "N")
    ] = None,
    density_ratio: Annotated[
        Text, option("Sea-water density over tank-water density. [default: 1]", "N")
    ] = None,
    strength_ratio: Annotated[
        Text,
        option(
            "Full-scale over model compressive strength. Loads then scale by it and by area.", "N"
        ),
    ] = None,
    plot: Plot = None,
    as_json: Json = False,
    *,
    reader: FileReader,
) -> None:
    """Pick the peak loads on a structure, and fit their distribution.

    The first break is reported separately. --from and --to limit the later peaks.
    """
    with user_errors():
        from ...analysis.structures.single_file import peak_loads, summary_rows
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
    rows = summary_rows(
        loads,
        exposure=seconds,
        width=size,
        thickness=ice,
        compressive_strength=strength,
        full_scale=full,
    )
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
    lines = [
        f"\nThe first break is at {record.first_time:.2f} s. A peak stands at least "
        f"{record.threshold:.3g} {signal.unit} above its troughs; the noise is {record.noise:.2g}.",
        f"The rig's ringing, at {frequency:.3g} Hz, is not counted."
        if frequency
        else "No ringing of the rig was found.",
        "A fit with a p-value below 0.05 does not describe the peaks.",
    ]
    if simulated:
        lines.append("The run is simulated.")
    if plot:
        lines.append(f"Figure: {plot}")
    warnings = [*loads.warnings, *whole.extrapolation_warnings(seconds)]
    finish(as_json, result, warnings, *lines)


def _label(text: str) -> tuple[str, tuple[float, float]]:
    """Parse a value of --mode into the failure mode and its start and end [s]."""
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
        raise IcetankError("Give --scale as full-scale length over model length: 1 or more.")
    if density_ratio and strength_ratio:
        raise IcetankError(
            "Scaling by --strength-ratio does not use the water density. Remove --density-ratio."
        )
    density = quantity(density_ratio, "1", "--density-ratio", positive=True) or 1.0
    strength = quantity(strength_ratio, "1", "--strength-ratio", positive=True)
    return FullScale(ratio, density, strength) if ratio else None


# Each line's title, its key in a summary row, and the kind of quantity.
_LINES = (
    ("First break", "first_peak", "load"),
    ("  its side force", "first_side", "load"),
    ("Later peaks", "count", "count"),
    ("  per second", "peak_rate", ""),
    ("  mean", "mean_peak", "load"),
    ("  mean of the top third", "top_third", "load"),
    ("  largest", "largest", "load"),
    ("Mean load", "mean", "load"),
    ("Rayleigh scale", "rayleigh_scale", "load"),
    ("  p-value", "rayleigh_p_value", ""),
    ("Weibull scale", "weibull_scale", "load"),
    ("  shape", "weibull_shape", ""),
    ("  p-value", "weibull_p_value", ""),
    ("Expected largest load", "expected_largest", "load"),
    ("  number of peaks", "largest_of", "count"),
    ("  distribution", "best_fit", "text"),
    ("  with 5 % chance of exceedance", "largest_95", "load"),
    ("Largest later side force", "side_max", "load"),
    ("  largest load over this force", "load_over_side", ""),
    ("Load over vertical force", "load_over_vertical", ""),
    ("Pressure, first break [kPa]", "first_peak_pressure", "pressure"),
    ("  mean peak [kPa]", "mean_peak_pressure", "pressure"),
    ("  largest peak [kPa]", "largest_pressure", "pressure"),
    ("  indentation factor", "indentation", ""),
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
    caption = "full scale\n(loads in kN)" if unit == "N" else "full scale"
    headers += [f"{name},\n{caption}" for name in headers[1 : len(full) + 1]]
    lines = [
        [
            f"{title} [{unit}]" if kind == "load" and unit else title,
            *(cell(row, key, kind) for row in rows),
            *(cell(row, key, kind, large) for row in full),
        ]
        for title, key, kind in _LINES
    ]
    print_table(headers, (line for line in lines if any(line[1:])), left=(0,))
