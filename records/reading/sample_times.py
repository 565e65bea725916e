"""Giving another program's channels their sample times."""

from dataclasses import replace

import numpy as np

from ..base.errors import IcetankError
from ..base.notices import Notice
from ..base.quantities import name_key
from ..base.time_columns import DATE_NUMBERS
from ..dataset import Channel, Clock, Dataset, Floats, from_first_sample
from ..tabular.stated_rate import sampling_rate, stated_rates
from .repeated_stamps import spread


def with_time(data: Dataset, sample_rate: float | None) -> Dataset:
    """Give the channels their times from a `time` column, or else from a sample rate [Hz].

    `sample_rate` is the user's. It comes before a rate that the file states above its table.
    """
    groups = [c.group for c in data.channels if name_key(c.name) == "time"]
    try:
        if len(groups) == len(set(groups)) > 1:
            for time in [c for c in data.channels if name_key(c.name) == "time"]:
                data = _with_clock(data, time, sample_rate, own_group_only=True)
            data = _from_common_start(data)
        elif (groups or not all(c.clock for c in data.channels)) and (time := data.find("time")):
            data = _with_clock(data, time, sample_rate, own_group_only=False)
    except IcetankError as error:
        data = replace(data, time_problem=str(error))
    clocks = [channel.clock for channel in data.channels if channel.clock]
    if not sample_rate:
        return data if clocks or data.time_problem else _with_stated_rate(data)
    if any(clock.step != 1 / sample_rate for clock in clocks):
        message = f"{data.path}: the sample rate is not used for channels that already have times."
        data.warnings.append(Notice("sample-rate-not-used", message))
    return _at_rate(data, sample_rate)


def _at_rate(data: Dataset, rate: float) -> Dataset:
    even = Clock(0, 1 / rate)
    channels = tuple(replace(c, clock=c.clock or even) for c in data.channels)
    return replace(data, channels=channels, time_problem="")


def _with_stated_rate(data: Dataset) -> Dataset:
    stated = stated_rates(data.comments)
    if (found := sampling_rate(stated)) and len({len(c.values) for c in data.channels}) == 1:
        message = (
            f"{data.path}: it has no column of times, so the sample rate of {found.rate:g} Hz was "
            f'taken from "{found.text}". --sample-rate can change that.'
        )
        data.warnings.append(Notice("sample-rate-stated", message))
        return _at_rate(data, found.rate)
    if frequencies := [each for each in stated if each.is_frequency or each.is_sampling]:
        first = frequencies[0]
        option = f"--sample-rate {first.rate:g}"
        if first.other_rate:
            option = (
                f"--sample-rate {first.other_rate:g} if that mark is for thousands, and {option} "
                "if it is for decimals"
            )
        problem = (
            f'{data.path}: it has no column of times. If "{first.text}" is its sample rate, give '
            f"{option}. Or name a column with --column time=SOURCE:s."
        )
        return replace(data, time_problem=problem)
    return data


def _with_clock(
    data: Dataset, time: Channel, sample_rate: float | None, *, own_group_only: bool
) -> Dataset:
    if not len(time.values) or (time.clock and time.spelled and not time.group):
        return data  # the catman reader has already applied this time channel
    stamps = _stamps(data, time)
    clock = _clock(data, stamps - stamps[0], sample_rate)
    clock = replace(clock, start=float(stamps[0]) if own_group_only else 0.0)
    channels = tuple(
        replace(c, clock=clock)
        if (c.group == time.group or not (c.clock or own_group_only))
        and len(c.values) == len(stamps)
        else c
        for c in data.channels
    )
    return replace(data, channels=channels)


def _clock(data: Dataset, stamps: Floats, sample_rate: float | None) -> Clock:
    """The clock of these stamps. If they repeat, they are too coarse to be used as they are."""
    if not (repeats := stamps[1:] == stamps[:-1]).any():
        return Clock(stamps=stamps)
    about = (
        f"{data.path}: {np.count_nonzero(repeats)} time stamp(s) repeat the one before, the first "
        f"at {data.place(int(np.argmax(repeats)) + 1)}"
    )
    found = spread(stamps)
    if sample_rate:
        text = f"{about}, so the given sample rate is used instead."
        slack = 1.5 * (found.resolution if found else np.diff(np.unique(stamps)).min())
        if (apart := np.abs(np.arange(len(stamps)) / sample_rate - stamps).max()) > slack:
            text += f" It differs from the stamps by up to {apart:.3g} s, so check it."
        data.warnings.append(Notice("time-stamps-repeat", text))
        return Clock(0, 1 / sample_rate)
    if found is None and repeats.mean() < 0.5:  # then they are about as fine as the rows
        data.warnings.append(Notice("time-stamps-repeat", f"{about}. They are used as they are."))
        return Clock(stamps=stamps)
    if found is None:
        raise IcetankError(
            f"{about}, and they do not show a steady rate. Give --sample-rate, or save the file "
            "with finer times."
        )
    text = (
        f"{about}. The rows were spread evenly between the stamps, which gives "
        f"{1 / found.step:.4g} Hz. If you know the rate, give --sample-rate."
    )
    data.warnings.append(Notice("time-stamps-repeat", text))
    return Clock(stamps=found.times - found.times[0])


def _from_common_start(data: Dataset) -> Dataset:
    return replace(data, channels=from_first_sample(list(data.channels))[0])


def _stamps(data: Dataset, time: Channel) -> Floats:
    if time.problem:
        raise IcetankError(time.problem)
    stamps = time.values * data.unit_factor(time, "s") if time.unit else time.values
    for bad, message in (
        (np.isnan(stamps), "the time is missing. Fill it in, or delete the row"),
        (stamps[1:] < stamps[:-1], "time runs backwards. Sort or split the file"),
    ):
        if bad.any():
            row = int(np.argmax(bad)) + len(stamps) - len(bad)
            raise IcetankError(f"{data.path}, {data.place(row)}: {message}.")
    if len(stamps) > 1 and stamps[-1] == stamps[0]:
        raise IcetankError(
            f"{data.path}: all times are equal. Give --sample-rate, or name the right column with "
            "--column time=SOURCE."
        )
    if not time.unit:
        own = time.spelled or time.header or time.name
        for kind in DATE_NUMBERS:
            plausible_span = kind.unit != "d" or stamps[-1] - stamps[0] < 2
            if kind.low < stamps[0] < kind.high and plausible_span:
                raise IcetankError(
                    f'{data.path}: "{own}" has no unit, and looks like {kind.description}. If so, '
                    f'give --column "time={own}:{kind.unit}"; for seconds, end it in :s.'
                )
        message = (
            f'{data.path}: "{own}" has no unit and was read as seconds. '
            f'State it with --column "time={own}:UNIT".'
        )
        data.warnings.append(Notice("time-unit-assumed", message))
    return stamps
