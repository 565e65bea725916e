"""`inspect` and `steady`: commands on a single file."""

from dataclasses import asdict
from typing import Annotated

import typer

from ..common.file_options import FileReader
from ..common.options import File, From, Json, To, Zero, quantity, zero_span
from ..common.output import finish, print_table, user_errors


def inspect(
    file: File, start: From = None, end: To = None, as_json: Json = False, *, reader: FileReader
) -> None:
    """Summarise a file's channels, in the file's own units."""
    with user_errors():
        from ...analysis.reduction.summary import meant_as_numbers, summarise
        from ...records.base.notices import Notice
        from ...records.tabular.stated_start import stated_start
        from ...reports.common.numbers import significant

        data = reader.read(file)
        began = None if data.run else stated_start(data.comments, reader.options.dates)
        channels = summarise(data, quantity(start, "s", "--from"), quantity(end, "s", "--to"))
    warnings = list(data.warnings)
    if data.time_problem and not all(channel.clock for channel in data.channels):
        warnings.append(Notice("no-sample-times", data.time_problem))
    for channel in data.channels:
        if channel.problem and meant_as_numbers(channel):
            warnings.append(Notice("column-not-numeric", channel.problem))
    for summary in channels:
        if summary.missing:
            message = f'"{summary.name}" has {summary.missing} missing values.'
            warnings.append(Notice("missing-values", message))
    run = data.run and {
        "started": data.run.started.isoformat(timespec="seconds"),
        "test": data.run.test and data.run.test.name,
        "sheet": data.run.test and data.run.test.sheet,
        "ending": data.run.ending,
        "simulated": data.run.simulated,
        "note": data.run.note,
        "events": [asdict(event) for event in data.run.events],
    }
    if not as_json:
        if run:
            facts = [f"{key} {run[key]}" for key in ("test", "sheet", "started") if run[key]]
            facts += [run["ending"], run["simulated"] and "SIMULATED", run["note"]]
            print(f"{file.name}: {', '.join(map(str, filter(None, facts)))}\n")
        elif began:
            print(f"{file.name}: its header states the start {began}\n")
        grouped = len({c.name for c in channels}) < len(channels) and channels[0].group
        recognised = any(c.read_as for c in channels)
        headers = ["#", "channel", "unit", "samples", "rate [Hz]", "mean", "min", "max"]
        print_table(
            [*headers, "read as"] if recognised else headers,
            (
                [
                    str(number),
                    f"{c.group}/{c.name}" if grouped else c.name,
                    c.unit,
                    str(c.samples),
                    *(significant(x, 6) for x in (c.rate_hz, c.mean, c.min, c.max)),
                    *([c.read_as or ""] if recognised else []),
                ]
                for number, c in enumerate(channels, 1)
            ),
            left=(1, 2, 8),
        )
    result = {"channels": [asdict(c) for c in channels], "run": run}
    finish(as_json, result | {"stated_start": began and began.isoformat()}, warnings)


def steady(
    file: File,
    channel: Annotated[str, typer.Option(metavar="NAME", help="The channel to average.")],
    zero: Zero = None,
    tare: Annotated[
        str | None, typer.Option(metavar="VALUE", help="A value to subtract after the zero.")
    ] = None,
    length: Annotated[str | None, typer.Option(metavar="M", help="The model's length.")] = None,
    ice_edge: Annotated[
        str | None, typer.Option(metavar="M", help="The position at which the bow meets the ice.")
    ] = None,
    start: From = None,
    end: To = None,
    as_json: Json = False,
    *,
    reader: FileReader,
) -> None:
    """Find the steady windows, and give each one's mean with a 95 % confidence interval.

    The windows come from `speed` or `position` where the file has one, and otherwise from the
    channel itself. --from and --to give a window by hand.
    """
    with user_errors():
        from ...analysis.reduction.steady import steady_windows
        from ...reports.common.numbers import fixed, significant, with_interval

        data = reader.read(file)
        signal = data.signal(channel)
        first, last = quantity(start, "s", "--from"), quantity(end, "s", "--to")
        by_hand = first is not None or last is not None
        result = steady_windows(
            data,
            channel,
            zero=zero_span(zero),
            tare=quantity(tare, signal.unit or "1", "--tare") or 0.0,
            length=quantity(length, "m", "--length", positive=True),
            ice_edge=quantity(ice_edge, "m", "--ice-edge"),
            window=(first or 0.0, signal.end if last is None else last) if by_hand else None,
        )
    simulated = bool(data.run and data.run.simulated)
    if not as_json:
        unit = f" [{signal.unit}]" if signal.unit else ""
        print_table(
            ["start [s]", "end [s]", "speed [m/s]", f"mean ± 95 %{unit}", f"std{unit}", "flags"],
            (
                [
                    fixed(w.start, 2),
                    fixed(w.end, 2),
                    fixed(w.speed, 3),
                    with_interval(w.mean.value, w.u95),
                    significant(w.mean.std, 3),
                    " ".join(w.flags),
                ]
                for w in result.windows
            ),
            left=(5,),
        )
    windows = [
        {
            "start": w.start,
            "end": w.end,
            "mean": w.mean.value,
            "u95": w.u95,
            "std": w.mean.std,
            "speed": w.speed,
            "lengths": w.lengths,
            "flags": w.flags,
        }
        for w in result.windows
    ]
    summary = {"unit": signal.unit, "windows": windows, "simulated": simulated}
    finish(as_json, summary, result.warnings, *(["The run is simulated."] if simulated else []))
