"""One run from its zero to its end: the loop between the devices and the file."""

import contextlib
import math
import queue
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ...records.base.errors import IcetankError
from ...records.base.notices import Notice
from ...records.campaign.folder import Campaign
from ...records.device import Block, Device, Stream
from ...records.schema.rig import Trigger
from ...records.schema.run_info import Ending, Event
from .alarms import Alarms
from .channel_group import ChannelGroup
from .checks import (
    Finding,
    check_calibrations,
    check_device,
    check_disk,
    check_formulas,
    check_settings,
    seconds_of_disk,
)
from .device_group import DeviceGroup
from .reader_thread import Fault, Message, silence_limit
from .status import Phase, Progress
from .store import RunStore
from .timeline import Chunk, longest_pause
from .trigger import Threshold

# The intervals [s] between writes to the disk, in real and in simulated time.
_FLUSH = 0.4
_SIMULATED_FLUSH = 10.0
# The interval [s] at which the alarms, the triggers and the operator's orders are looked at.
_REVIEW = 0.05
_WAIT_AFTER_END = 0.5  # for a device's last samples [s]
_LOW_DISK = 60.0  # the recording time [s] that is left when the disk alarm is raised
_MOVING = 0.02  # the speed [m/s] above which the carriage counts as moving

Tap = Callable[[ChannelGroup, Chunk], None]


@dataclass
class Orders:
    """What the operator asks for, from any thread."""

    start: bool = False
    condition: Threshold | None = None
    ending: Ending | None = None
    marks: queue.SimpleQueue[tuple[float, str]] = field(default_factory=queue.SimpleQueue)


def _channel_names(device: Device) -> list[str]:
    return [channel.name for channel in device.setup.entry.channel]


class Session:
    """The recording loop of one run.

    With no store, it ends after the check before the run, unless it is `endless`. `tap` is called
    with every chunk.
    """

    def __init__(
        self,
        campaign: Campaign,
        devices: DeviceGroup,
        orders: Orders,
        trigger: Trigger,
        *,
        seconds: float | None = None,
        position: float | None = None,
        tap: Tap | None = None,
        endless: bool = False,
    ) -> None:
        self._tap, self._endless = tap, endless
        self._campaign, self._devices, self._orders, self._trigger = (
            campaign,
            devices,
            orders,
            trigger,
        )
        self._seconds, self._position = seconds, position
        rig = campaign.rig
        self._rest_time = rig.zero_time or 1.0
        automatic = trigger.start not in (None, "manual")
        self._start_threshold = Threshold(trigger.start or "", rig) if automatic else None
        self._stop_threshold = Threshold(trigger.stop, rig) if trigger.stop else None
        for group in devices.groups:
            self._attach(group)
        self._store: RunStore | None = None
        self._path: Path | None = None
        self.armed = trigger.start is not None
        self._began: float | None = None
        self._finished: set[ChannelGroup] = set()
        self._status: dict[str, int] = {}
        self._flushed = self._reviewed = 0.0
        self._marks: tuple[float, ...] = ()
        self._flushed_at = time.perf_counter()
        self._disk_seconds = math.inf
        # Whether the carriage has moved. It is None until a speed is known.
        self.moved: bool | None = None
        self._last_at_rest = 0.0
        self.alarms = Alarms(self._log)
        self.checks: tuple[Finding, ...] = ()
        self.ending: Ending = "failed"
        self.progress = self._progress(0.0)

    def run(self, store: RunStore | None = None, path: Path | None = None) -> None:
        """Record into `store` until the run ends. A start trigger begins the file `path`."""
        self._store, self._path = store, path
        try:
            self._devices.start()
            while not (ending := self._step()):
                pass
            self._finish()
            self.ending = ending
        except OSError as error:
            self._disk_failed(error)
        finally:
            self._devices.halt()
            try:
                if store:
                    store.close(self.ending)
            except OSError as error:
                self._disk_failed(error)
            self._watch_files(self._flushed)

    def _disk_failed(self, error: OSError) -> None:
        assert self._store is not None
        self.ending = "failed"
        saved = self._store.saved_until - (self._store.start or 0)
        text = (
            f"Writing to the disk failed ({error.strerror}). The first {max(saved, 0):.1f} s are "
            "safe. Free some space."
        )
        self.alarms.raise_alarm("disk", "full", Notice("disk-full", text), self._store.saved_until)

    def _step(self) -> Ending | None:
        devices = self._devices
        message = devices.receive(_REVIEW)
        if message:
            self._handle(message)
        # While a backlog is processed, the devices are checked at the message's time, not the
        # present.
        now = devices.run_time(message.time) if message else devices.now()
        if now - self._reviewed >= _REVIEW or not message or not devices.real_time:
            self._reviewed = now
            self._review(now)
            if ending := self._ending(now):
                return ending
        due = time.perf_counter() - self._flushed_at >= _FLUSH
        if self._store and (due or now - self._flushed >= _SIMULATED_FLUSH):
            self._flushed, self._flushed_at = now, time.perf_counter()
            self._store.flush()
            self._watch_disk(now)
            self._watch_files(now)
        return None

    def _handle(self, message: Message) -> None:
        device, content = message.device, message.content
        name, now = device.setup.entry.name, self._devices.run_time(message.time)
        if isinstance(content, Fault):
            notice = Notice("device-failed", f'"{name}" failed: {content.text}.')
            self.alarms.raise_alarm("fault", name, notice, now, _channel_names(device))
        elif isinstance(content, Notice):
            self.alarms.report(name, content, now)
        elif not isinstance(content, Stream):
            self.alarms.clear("fault", name)
            if isinstance(content, Block) and content.status != self._status.get(name, 0):
                self._status[name] = content.status
                self._log(Event("status", now, device=name, text=f"0x{content.status:08X}"))
        elif not self._devices.groups_of(device):
            self._add_late_device(message, content, now)
        self.alarms.rejected[name] = device.rejected
        for group, chunk in self._devices.chunks(message):
            self._take_chunk(group, chunk)

    def _add_late_device(self, message: Message, stream: Stream, now: float) -> None:
        """Add a device that did not answer at the start. No zero is taken for it."""
        problems = self._devices.join(message.device, stream, strict=False)
        for group in self._devices.groups_of(message.device):
            group.resting, group.last_received = False, now  # the carriage may be moving
            self.alarms.gap(group.stored.name, 0.0, now)
            try:
                self._attach(group)
            except IcetankError as error:
                problems.append(Notice("trigger-unusable", str(error)))
        for problem in problems:
            self.alarms.raise_alarm("check", problem, problem, now, _channel_names(message.device))

    def check_threshold(self, threshold: Threshold) -> None:
        """Raise if the threshold has the wrong unit, before the recording thread uses it."""
        for group in self._devices.groups:
            threshold.attach(group)

    def _attach(self, group: ChannelGroup) -> None:
        for threshold in filter(None, (self._start_threshold, self._stop_threshold)):
            threshold.attach(group)

    def _take_chunk(self, group: ChannelGroup, chunk: Chunk) -> None:
        was_resting = group.resting
        self.alarms.overload(group, group.observe(chunk, self._rest_time), chunk)
        if chunk.gap and group not in self._finished:
            self.alarms.gap(group.stored.name, chunk.start, chunk.end)
        invalid = chunk.times is not None and not (chunk.gap or chunk.overload or was_resting)
        # A trial's instruments often have no value, and its logger has an alarm for a lost fix.
        if invalid and not self._endless and np.isnan(chunk.values).any():
            text = f'"{group.names[0]}" is marked invalid by its instrument, and stored as missing.'
            self.alarms.report(group.device, Notice("value-invalid", text), chunk.start)
        if chunk.postponed:
            text = (
                f'The times of "{group.stored.name}" ran backwards by {chunk.postponed:.3g} s at '
                f"{chunk.start:.1f} s, so some readings have the time of an earlier one. Check "
                "its driver."
            )
            notice = Notice("times-ran-backwards", text)
            self.alarms.raise_alarm("time", group.stored.name, notice, chunk.start, group.names)
        if self._began is None and not self.armed:
            self._began = chunk.start
        if (
            self._store
            and group not in self._finished
            and self._store.add(group, chunk, self._until)
        ):
            self._finished.add(group)
        if was_resting and not group.resting:
            self._zero(group)
        if self._tap:
            self._tap(group, chunk)
        if not was_resting:
            for threshold in filter(
                None, (self._start_threshold, None if self.armed else self._stop_threshold)
            ):
                threshold.watch(group, chunk)

    def _zero(self, group: ChannelGroup) -> None:
        group.resting = False
        if not self._endless:
            group.take_zero(position=self._position)
        if self._store and group.zeros and group.rest_span:
            self._store.set_zeros(group)
            self._log(Event("zero", *group.rest_span, group.stored.name))

    @property
    def _duration(self) -> float | None:
        return self._seconds or self._devices.duration

    @property
    def _until(self) -> float | None:
        """The time [s] on the run's clock at which the run ends, if it has a set length."""
        if self._began is not None and self._seconds:
            return self._began + self._seconds
        first = min((g.first for g in self._devices.groups if g.first is not None), default=0.0)
        return self._devices.duration and first + self._devices.duration

    def _review(self, now: float) -> None:
        """Update the alarms, the check before the run, the start trigger and the progress."""
        devices = self._devices
        for group, chunk in devices.held_chunks(now):
            self._take_chunk(group, chunk)
        self.alarms.review(devices.groups, now, real_time=devices.real_time)
        waiting = [group for group in devices.groups if group.resting]
        longest_wait = max((silence_limit(group.stored.rate) for group in waiting), default=0)
        if not self.checks and (not waiting or now > self._rest_time + longest_wait):
            for group in waiting:
                self._zero(group)
            self._check(now)
        self._take_marks()
        if (speed := self._speed) is not None:
            self._last_at_rest = self._last_at_rest if self.moved else now
            self.moved = self.moved or abs(speed) > _MOVING
        if self._orders.condition not in (None, self._start_threshold):
            self._start_threshold = self._orders.condition
        if self.armed and self._store and self._path:
            met = self._start_threshold.first_met if self._start_threshold else None
            if met is not None or self._orders.start:
                self._began = now if met is None else met
                cause = (
                    self._start_threshold.text
                    if self._start_threshold and met is not None
                    else "by hand"
                )
                opens = self._began - self._trigger.pre_trigger
                missed = self.moved is None or (self.moved and self._last_at_rest < opens)
                self._store.begin(self._path, opens, keep_earlier=missed and opens > 0)
                self._log(Event("trigger", self._began, text=cause))
                self.armed = False
        self.progress = self._progress(now)

    @property
    def _speed(self) -> float | None:
        speeds = (group.carriage_speed for group in self._devices.groups)
        return next((speed for speed in speeds if speed is not None), None)

    def _take_marks(self) -> None:
        with contextlib.suppress(queue.Empty):
            while True:
                timestamp, text = self._orders.marks.get_nowait()
                self._marks += (self._devices.run_time(timestamp),)
                self._log(Event("mark", self._marks[-1], text=text))

    def _check(self, now: float) -> None:
        """Make the check before the run, and store its problems as events."""
        findings = []
        for reader in self._devices.readers:
            groups = self._devices.groups_of(reader.device)
            problems = self._devices.problems.get(reader.device, [])
            problems = [*problems, *self.alarms.reports_of(reader.name)]
            had_gaps = self.alarms.had_gaps(groups)
            findings += check_device(reader, groups, problems, had_gaps=had_gaps)
        findings += check_formulas(self._campaign, self._devices.groups)
        findings += check_settings(self._campaign)
        findings += check_calibrations(self._campaign, self._devices.today)
        findings.append(check_disk(self._campaign.folder, self._devices.groups, self._duration))
        self.checks = tuple(findings)
        for finding in findings:
            if finding.level != "ok" and finding.subject != "disk":
                self._log(Event("check", now, text=f"Before the run, {finding}"))

    def _watch_disk(self, now: float) -> None:
        with contextlib.suppress(OSError):
            self._disk_seconds = seconds_of_disk(self._campaign.folder, self._devices.groups)
            if self._disk_seconds < _LOW_DISK:
                notice = Notice("disk-nearly-full", "The disk has room for less than a minute.")
                self.alarms.raise_alarm("low disk", "", notice, now)

    def _watch_files(self, now: float) -> None:
        for notice in self._store.notices if self._store else ():
            self.alarms.raise_alarm("file", notice, notice, now)

    def _ending(self, now: float) -> Ending | None:
        """How the run ends, or None if it continues."""
        if self._store is None:
            return "complete" if self.checks and not self._endless else self._orders.ending
        until, simulated_end = self._until, self._devices.duration
        if until is None and self._seconds and not self.armed:
            until = self._seconds + 3  # nothing has come yet
        timed_out = until is not None and (
            self._finished.issuperset(self._devices.groups) or now > until + _WAIT_AFTER_END
        )
        triggered = self._stop_threshold and self._stop_threshold.held_for(
            self._trigger.post_trigger
        )
        if not (self._orders.ending or timed_out or triggered):
            return None
        if self._orders.ending == "aborted":
            return "aborted"
        if not self._store.samples:
            return "failed"
        cut_short = simulated_end and not triggered and self._store.end < simulated_end - 1
        return "stopped" if self.armed or cut_short else "complete"

    def _finish(self) -> None:
        """Store the samples that the devices still hold, and log the gaps that are still open."""
        devices, ended = self._devices, min(self._devices.now(), self._until or math.inf)
        devices.halt()
        if self._store:
            self._store.flush()
        while (message := devices.receive(0.02)) or devices.still_closing:
            if message and devices.real_time and not isinstance(message.content, Fault):
                self._handle(message)
                if self._store and devices.idle:
                    self._store.flush()
        for group, chunk in devices.held_chunks(math.inf):
            self._take_chunk(group, chunk)
        self._take_marks()
        for group in devices.groups:
            # At a wrong rate, the samples' provisional times say nothing about a gap.
            last = group.last_received if group.meter.wrong_rate() else group.end
            if ended - last > longest_pause(group.stored.rate):
                self.alarms.gap(group.stored.name, last, ended)
        for name, count in self.alarms.rejected.items():
            if count:
                self._log(Event("rejected", ended, device=name, text=str(count)))

    def _log(self, event: Event) -> None:
        if self._store:
            self._store.log(event)

    def _progress(self, now: float) -> Progress:
        phase: Phase = "zeroing" if not self.checks else "armed" if self.armed else "recording"
        dead = self.alarms.dead_channels
        readings = {
            channel.name: (math.nan if channel.name in dead else float(value), channel.unit)
            for group in self._devices.groups
            for channel, value in zip(group.stored.channels, group.latest, strict=True)
        }
        began, simulated_end = self._began or 0, self._devices.duration
        duration = self._seconds or (simulated_end and simulated_end - began)
        return Progress(
            phase=phase,
            seconds=max(0.0, now - began),
            duration=None if self.armed else duration,
            samples=self._store.samples if self._store else 0,
            readings=readings,
            alarms=self.alarms.active,
            checks=self.checks,
            marks=self._marks,
            clock=now,
            path=self._store and self._store.path,
            disk_seconds=self._disk_seconds,
            start_condition=self._start_threshold and self._start_threshold.text,
            speed=self._speed,
            alarmed_channels=self.alarms.channels,
            dead_channels=dead,
            overloaded_at=dict(self.alarms.overloaded_at),
        )
