"""The check before a run. It warns, and never prevents recording."""

import datetime
import shutil
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from ...records.base.errors import IcetankError
from ...records.base.units import factor, parse_quantity
from ...records.campaign.folder import Campaign
from .channel_group import ChannelGroup
from .scaling import calibration_of

Level = Literal["ok", "warning", "fault"]

# Shares of a sensor's capacity, where the rig gives no limit of its own.
_NOISE_LIMIT = 0.005
_ZERO_LIMIT = 0.1
_STANDING = 0.005
_EXPIRY_NOTICE = datetime.timedelta(days=14)
_USUAL_RUN = 600.0


@dataclass(frozen=True)
class Finding:
    level: Level
    subject: str
    text: str

    def __str__(self) -> str:
        return f"{self.subject}: {self.text}"


def check_channels(track: ChannelGroup) -> Iterator[Finding]:
    """Judge each channel by what it read at rest."""
    for row, channel in enumerate(track.group.channels):
        level = track.rest.mean[row] * channel.slope + channel.intercept
        noise = track.rest.std[row] * abs(channel.slope)
        problems = list(_problems(track, row, level, noise))
        for severity, text in problems:
            yield Finding(severity, channel.name, text)
        if not problems:
            scatter = f" ± {noise:.2g}" if channel.zeroed else ""
            text = f"reads {level:.4g}{scatter} {channel.unit}."
            yield Finding("ok", channel.name, text)


def _problems(
    track: ChannelGroup, row: int, level: float, noise: float
) -> Iterator[tuple[Level, str]]:
    channel, setting, rest = track.group.channels[row], track.settings[row], track.rest
    unit = channel.unit
    if not rest.count[row]:
        yield "fault", "gave no valid reading. Check its instrument and its settings in rig.toml."
        return
    if row in track.rest_overloads:
        yield (
            "fault",
            "is saturated or overloaded at rest. Check its leads and mount.",
        )
        return
    swing = (rest.high[row] - rest.low[row]) * abs(channel.slope)
    if channel.role == "position" and swing * factor(unit, "m") > _STANDING:
        yield "warning", f"moved by {swing:.3g} {unit} during the zero. Keep the carriage still."
    if channel.role == "position" and channel.input.incremental and row not in track.zeros:
        yield (
            "warning",
            "counts from zero. Say where the bow stands, with --position or start_position.",
        )
    analog = channel.zeroed or (channel.input.limits is not None and not channel.input.incremental)
    if analog and swing == 0 and rest.count[row] > 4:
        yield (
            "warning",
            f"is flat at {level:.5g} {unit}. Press on it to see that it responds.",
        )

    def limit(stated: float | str | None, share: float) -> float | None:
        if stated is not None:
            return parse_quantity(stated, unit)
        return channel.capacity * share if channel.capacity and analog else None

    if (most := limit(setting.noise_limit, _NOISE_LIMIT)) is not None and noise > most:
        yield (
            "warning",
            f"is noisy: {noise:.3g} {unit} at rest, where {most:.3g} is the limit. Check its "
            "screen and earth, and that the model is still.",
        )
    if (most := limit(setting.zero_limit, _ZERO_LIMIT)) and channel.zeroed and abs(level) > most:
        yield (
            "warning",
            f"reads {level:.4g} {unit} with no load, where {most:.3g} is the limit. Check that the "
            "model is free and the sensor undamaged.",
        )


def check_calibrations(campaign: Campaign, today: datetime.date) -> Iterator[Finding]:
    for serial in dict.fromkeys(c.sensor for c in campaign.rig.channels if c.sensor):
        try:
            _, calibration = calibration_of(campaign, serial, today)
        except IcetankError as error:
            yield Finding("fault", f"sensor {serial}", str(error))
            continue
        subject, expires = f"sensor {serial}", calibration.expires
        if expires is None:
            yield Finding("ok", subject, f"calibrated on {calibration.date}, with no expiry set.")
        elif expires < today:
            text = f"its calibration expired on {expires}. Run `icetank calibrate`."
            yield Finding("warning", subject, text)
        else:
            soon = " Plan the next." if expires - today < _EXPIRY_NOTICE else ""
            yield Finding("ok", subject, f"its calibration holds until {expires}.{soon}")


def seconds_of_disk(folder: Path, tracks: list[ChannelGroup]) -> float:
    rate = sum(8 * (len(t.group.channels) + t.group.stamped) * t.group.rate for t in tracks)
    return shutil.disk_usage(folder).free / max(rate, 1)


def check_disk(folder: Path, tracks: list[ChannelGroup], duration: float | None) -> Finding:
    room = seconds_of_disk(folder, tracks)
    text = f"has room for {f'{room / 3600:,.0f} h' if room > 7200 else f'{room / 60:.1f} min'}"
    if room < 2 * (duration or _USUAL_RUN):
        level = "fault" if room < (duration or 60) else "warning"
        return Finding(level, "disk", f"{text} only. Free some space.")
    return Finding("ok", "disk", f"{text} of recording.")
