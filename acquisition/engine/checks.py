"""The check before a run. It warns, and never prevents recording."""

import datetime
import shutil
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from ...records.base.errors import IcetankError
from ...records.base.notices import Notice
from ...records.base.units import factor, parse_quantity
from ...records.campaign.folder import Campaign
from ...records.campaign.formulas import units_of_formulas
from .channel_group import ChannelGroup
from .reader_thread import NOTHING_TO_READ, ReaderThread
from .rig_values import value_problems
from .scaling import calibration_of

Level = Literal["ok", "warning", "fault"]

# These fractions of a sensor's capacity are used where rig.toml gives no limit.
_NOISE_LIMIT = 0.005
_ZERO_LIMIT = 0.1
_LARGEST_MOVEMENT = 0.005  # of the carriage during the zero [m]
_USUAL_RUN = 600.0


@dataclass(frozen=True)
class Finding:
    """The result of checking one device, channel or sensor, or the disk."""

    level: Level
    subject: str
    text: str

    def __str__(self) -> str:
        return f"{self.subject}: {self.text}"


def check_warnings(findings: Iterable[Finding]) -> list[Notice]:
    """A warning for each finding that is not "ok"."""
    return [Notice("check-before-run", str(f)) for f in findings if f.level != "ok"]


def rate_problem(group: ChannelGroup) -> str | None:
    """What is wrong with the rate at which the group's samples arrive, or None."""
    if (measured := group.meter.wrong_rate()) is None:
        return None
    others = ", and that no readings are lost" if group.stored.stamped else ""
    return (
        f"sends about {float(f'{measured:.3g}'):g} samples a second, not {group.stored.rate:g}. "
        f"Check the rate in the instrument and in rig.toml{others}."
    )


def check_device(
    reader: ReaderThread, groups: list[ChannelGroup], problems: list[Notice], *, had_gaps: bool
) -> Iterator[Finding]:
    """Check that a device answers at its rate and loses nothing, and then check its channels.

    `problems` are the warnings that its driver has given so far.
    """
    subject = f"device {reader.name}"
    for problem in problems:
        yield Finding("warning", subject, problem.removeprefix(f'"{reader.name}" '))
    if not any(group.rest_span for group in groups):
        cause = f"it is connected, but {NOTHING_TO_READ}" if groups else reader.fault
        yield Finding("fault", subject, f"{cause}.")
        return
    wrong = {group.stored.name: text for group in groups if (text := rate_problem(group))}
    yield from (Finding("warning", f"device {name}", text) for name, text in wrong.items())
    if not wrong and (reader.device.rejected or had_gaps):
        yield Finding("warning", subject, "answers, but loses data. Check its cable and its rate.")
    elif not wrong and not problems:
        yield Finding("ok", subject, f"answers, at {groups[0].stored.rate:.6g} Hz.")
    for group in groups:
        yield from _check_channels(group)


def _check_channels(group: ChannelGroup) -> Iterator[Finding]:
    """Check each channel by its readings at rest."""
    for row, channel in enumerate(group.stored.channels):
        level = group.rest.mean[row] * channel.slope + channel.intercept
        noise = group.rest.std[row] * abs(channel.slope)
        problems = list(_problems(group, row, level, noise))
        for severity, text in problems:
            yield Finding(severity, channel.name, text)
        if not problems:
            scatter = f" ± {noise:.2g}" if channel.zeroed else ""
            text = f"reads {level:.4g}{scatter} {channel.unit}."
            yield Finding("ok", channel.name, text)


def _problems(
    group: ChannelGroup, row: int, level: float, noise: float
) -> Iterator[tuple[Level, str]]:
    channel, setting, rest = group.stored.channels[row], group.settings[row], group.rest
    unit = channel.unit
    if not rest.count[row]:
        yield "fault", "gave no valid reading. Check its instrument and its settings in rig.toml."
        return
    if row in group.rest_overloads:
        yield (
            "fault",
            "is saturated or overloaded at rest. Check its wiring and its mounting.",
        )
        return
    swing = (rest.high[row] - rest.low[row]) * abs(channel.slope)
    if channel.role == "position" and swing * factor(unit, "m") > _LARGEST_MOVEMENT:
        yield "warning", f"moved by {swing:.3g} {unit} during the zero. Keep the carriage still."
    if channel.role == "position" and channel.input.incremental and row not in group.zeros:
        yield (
            "warning",
            "counts from zero. Give the bow's position, with --position or start_position.",
        )
    analog = channel.zeroed or (channel.input.limits is not None and not channel.input.incremental)
    if analog and swing == 0 and rest.count[row] > 4:
        test = "Press on it" if channel.zeroed else "Change what it measures"
        yield (
            "warning",
            f"is flat at {level:.5g} {unit}. {test} to see that it responds.",
        )

    def limit(stated: float | str | None, share: float) -> float | None:
        if stated is not None:
            return parse_quantity(stated, unit)
        return channel.capacity * share if channel.capacity and analog else None

    if (most := limit(setting.noise_limit, _NOISE_LIMIT)) is not None and noise > most:
        yield (
            "warning",
            f"is noisy: {noise:.3g} {unit} at rest, where {most:.3g} is the limit. Check its "
            "shielding and earthing, and that the model is still.",
        )
    if (most := limit(setting.zero_limit, _ZERO_LIMIT)) and channel.zeroed and abs(level) > most:
        yield (
            "warning",
            f"reads {level:.4g} {unit} with no load, where {most:.3g} is the limit. Check that the "
            "model is free and the sensor undamaged.",
        )


def check_settings(campaign: Campaign) -> Iterator[Finding]:
    """Warn of values in rig.toml that are physically impossible. The app refuses to save those."""
    try:
        sensors = campaign.sensors
    except IcetankError:
        sensors = {}  # `check_calibrations` reports this, if a sensor is in use
    for problem in value_problems(campaign.rig.model_dump(exclude_none=True), sensors):
        if not problem.unusual:
            yield Finding("warning", "rig.toml", f"{problem.written_key}: {problem.message}")


def check_calibrations(campaign: Campaign, today: datetime.date) -> Iterator[Finding]:
    for serial in dict.fromkeys(c.sensor for c in campaign.rig.channels if c.sensor):
        try:
            sensor, calibration = calibration_of(campaign, serial, today)
        except IcetankError as error:
            yield Finding("fault", f"sensor {serial}", str(error))
            continue
        subject, expires = f"sensor {serial}", calibration.expires
        standing = sensor.standing_on(today)
        if standing.state == "no_due_date":
            yield Finding("ok", subject, f"calibrated on {calibration.date}, with no expiry set.")
        elif standing.state == "overdue":
            text = f"its calibration expired on {expires}, and is {standing}. Calibrate it again."
            yield Finding("warning", subject, text)
        else:
            soon = " Plan the next one." if standing.state == "due_soon" else ""
            yield Finding("ok", subject, f"its calibration is valid until {expires}.{soon}")


def check_formulas(campaign: Campaign, groups: list[ChannelGroup]) -> Iterator[Finding]:
    """Check each derived channel with the units that the open devices give."""
    units = {channel.name: channel.unit for group in groups for channel in group.stored.channels}
    for name, unit in units_of_formulas(campaign.rig, campaign.rig.derived, units).items():
        if isinstance(unit, IcetankError):
            yield Finding("fault", name, f"cannot be calculated: {unit}")
        elif unit is None:
            yield Finding("fault", name, "cannot be calculated, because an input is missing.")
        else:
            yield Finding("ok", name, f"is derived, in {unit}.")


def seconds_of_disk(folder: Path, groups: list[ChannelGroup]) -> float:
    """The time [s] for which these groups can be recorded before the disk is full."""
    rate = sum(8 * (len(g.stored.channels) + g.stored.stamped) * g.stored.rate for g in groups)
    return shutil.disk_usage(folder).free / max(rate, 1)


def check_disk(folder: Path, groups: list[ChannelGroup], duration: float | None) -> Finding:
    try:
        room = seconds_of_disk(folder, groups)
    except OSError as error:
        return Finding("fault", "disk", f"{folder} cannot be reached ({error.strerror}).")
    time = f"{room / 3600:,.0f} h" if room > 7200 else f"{room / 60:.1f} min"
    text = f"has room for {time}"
    if room < 2 * (duration or _USUAL_RUN):
        level = "fault" if room < (duration or 60) else "warning"
        return Finding(level, "disk", f"{text} only. Free some space.")
    return Finding("ok", "disk", f"{text} of recording.")
