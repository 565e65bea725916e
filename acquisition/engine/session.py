"""One run from its zero to its end: the loop between the devices and the file."""

import contextlib
import datetime
import math
import queue
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from ...records.base.errors import IcetankError
from ...records.campaign.folder import Campaign
from ...records.device import Stream
from ...records.schema.rig import Trigger
from ...records.schema.run_info import Ending, Event
from .alarms import Alarms
from .channel_group import ChannelGroup
from .checks import Finding, check_calibrations, check_channels, check_disk, seconds_of_disk
from .device_group import DeviceGroup
from .reader_thread import Fault, Message, silence_limit
from .status import Phase, Progress
from .store import RunStore
from .timeline import Chunk
from .trigger import Threshold

_FLUSH = 0.4
_SIMULATED_FLUSH = 10.0
_REVIEW = 0.05
_GRACE = 0.5
_LOW_DISK = 60.0
_MOVING = 0.02

Tap = Callable[[ChannelGroup, Chunk], None]


@dataclass
class Orders:
    """What the operator asks for, from any thread."""

    start: bool = False
    condition: Threshold | None = None
    ending: Ending | None = None
    marks: queue.SimpleQueue[tuple[float, str]] = field(default_factory=queue.SimpleQueue)


class Session:
    """With no store, it ends after the check, unless it is `endless`. `tap` sees every chunk."""

    def __init__(
        self,
        campaign: Campaign,
        bank: DeviceGroup,
        orders: Orders,
        trigger: Trigger,
        *,
        seconds: float | None = None,
        position: float | None = None,
        tap: Tap | None = None,
        endless: bool = False,
    ) -> None:
        self._tap, self._endless = tap, endless
        self._campaign, self._bank, self._orders, self._trigger = campaign, bank, orders, trigger
        self._seconds, self._position = seconds, position
        rig = campaign.rig
        self._rest_time = rig.zero_time or 1.0
        automatic = trigger.start not in (None, "manual")
        self._starter = Threshold(trigger.start or "", rig) if automatic else None
        self._stopper = Threshold(trigger.stop, rig) if trigger.stop else None
        for track in bank.tracks:
            self._attach(track)
        self._store: RunStore | None = None
        self._path: Path | None = None
        self.armed = trigger.start is not None
        self._began: float | None = None
        self._finished: set[ChannelGroup] = set()
        self._flushed = self._reviewed = 0.0
        self._marks: tuple[float, ...] = ()
        self._flushed_at = time.perf_counter()
        self._disk_seconds = math.inf
        # None until a speed is known.
        self.moved: bool | None = None
        self._set_off = 0.0
        self.alarms = Alarms(self._log)
        self.checks: tuple[Finding, ...] = ()
        self.ending: Ending = "failed"
        self.progress = self._progress(0.0)

    def run(self, store: RunStore | None = None, path: Path | None = None) -> None:
        """`path` is the file that a trigger begins."""
        self._store, self._path = store, path
        try:
            self._bank.start()
            while not (ending := self._turn()):
                pass
            self._wind_down()
            self.ending = ending
        except OSError as error:
            self._disk_failed(error)
        finally:
            self._bank.halt()
            try:
                if store:
                    store.close(self.ending)
            except OSError as error:
                self._disk_failed(error)

    def _disk_failed(self, error: OSError) -> None:
        assert self._store is not None
        self.ending = "failed"
        saved = self._store.saved_until - (self._store.start or 0)
        text = (
            f"The disk took no more ({error.strerror}). The first {max(saved, 0):.1f} s are safe."
        )
        self.alarms.sound("disk", "full", f"{text} Free some space.", self._store.saved_until)

    def _turn(self) -> Ending | None:
        bank = self._bank
        message = bank.receive(_REVIEW)
        if message:
            self._handle(message)
        # While a backlog is worked off, the devices are judged by its time and not the present.
        now = bank.run_time(message.time) if message else bank.now()
        if now - self._reviewed >= _REVIEW or not message or not bank.real_time:
            self._reviewed = now
            self._review(now)
            if ending := self._ending(now):
                return ending
        due = time.perf_counter() - self._flushed_at >= _FLUSH
        if self._store and (due or now - self._flushed >= _SIMULATED_FLUSH):
            self._flushed, self._flushed_at = now, time.perf_counter()
            self._store.flush()
            self._watch_disk(now)
        return None

    def _handle(self, message: Message) -> None:
        device, content = message.device, message.content
        name, now = device.setup.entry.name, self._bank.run_time(message.time)
        if isinstance(content, Fault):
            self.alarms.sound("fault", name, f'"{name}" failed: {content.text}.', now)
        elif not isinstance(content, Stream):
            self.alarms.clear("fault", name)
        elif not self._bank.tracks_of(device):
            self._welcome(message, content, now)
        self.alarms.rejected[name] = device.rejected
        for track, chunk in self._bank.chunks(message):
            self._take(track, chunk)

    def _welcome(self, message: Message, stream: Stream, now: float) -> None:
        """A device that was absent at the start."""
        problems = self._bank.join(message.device, stream, strict=False)
        for track in self._bank.tracks_of(message.device):
            track.resting, track.heard = False, now  # the carriage may be under way
            self.alarms.gap(track.group.name, 0.0, now)
            try:
                self._attach(track)
            except IcetankError as error:
                problems.append(str(error))
        for problem in problems:
            self.alarms.sound("check", problem, problem, now)

    def vet(self, threshold: Threshold) -> None:
        """Raise now, and not in the recording thread, if its level has the wrong unit."""
        for track in self._bank.tracks:
            threshold.attach(track)

    def _attach(self, track: ChannelGroup) -> None:
        for threshold in filter(None, (self._starter, self._stopper)):
            threshold.attach(track)

    def _take(self, track: ChannelGroup, chunk: Chunk) -> None:
        was_resting = track.resting
        self.alarms.overload(track, track.observe(chunk, self._rest_time), chunk)
        if chunk.gap and track not in self._finished:
            self.alarms.gap(track.group.name, chunk.start, chunk.end)
        if chunk.postponed:
            text = (
                f'The times of "{track.group.name}" ran backwards by {chunk.postponed:.3g} s at '
                f"{chunk.start:.1f} s, so some readings have the time of an earlier one. Check "
                "its driver."
            )
            self.alarms.sound("time", track.group.name, text, chunk.start)
        if self._began is None and not self.armed:
            self._began = chunk.start
        if (
            self._store
            and track not in self._finished
            and self._store.add(track, chunk, self._until)
        ):
            self._finished.add(track)
        if was_resting and not track.resting:
            self._zero(track)
        if self._tap:
            self._tap(track, chunk)
        if not was_resting:
            for threshold in filter(None, (self._starter, None if self.armed else self._stopper)):
                threshold.watch(track, chunk)

    def _zero(self, track: ChannelGroup) -> None:
        track.resting = False
        if not self._endless:
            track.take_zero(position=self._position)
        if self._store and track.zeros and track.rest_span:
            self._store.set_zeros(track)
            self._log(Event("zero", *track.rest_span, track.group.name))

    @property
    def _duration(self) -> float | None:
        return self._seconds or self._bank.duration

    @property
    def _until(self) -> float | None:
        if self._began is not None and self._seconds:
            return self._began + self._seconds
        first = min((t.first for t in self._bank.tracks if t.first is not None), default=0.0)
        return self._bank.duration and first + self._bank.duration

    def _review(self, now: float) -> None:
        bank = self._bank
        for track, chunk in bank.held_chunks(now):
            self._take(track, chunk)
        self.alarms.review(bank.tracks, now, real_time=bank.real_time)
        waiting = [track for track in bank.tracks if track.resting]
        patience = max((silence_limit(track.group.rate) for track in waiting), default=0)
        if not self.checks and (not waiting or now > self._rest_time + patience):
            for track in waiting:
                self._zero(track)
            self._check(now)
        self._take_marks()
        if (speed := self._speed) is not None:
            self._set_off = self._set_off if self.moved else now
            self.moved = self.moved or abs(speed) > _MOVING
        if self._orders.condition not in (None, self._starter):
            self._starter = self._orders.condition
        if self.armed and self._store and self._path:
            met = self._starter.first_met if self._starter else None
            if met is not None or self._orders.start:
                self._began = now if met is None else met
                cause = self._starter.text if self._starter and met is not None else "by hand"
                opens = self._began - self._trigger.pre_trigger
                missed = self.moved is None or (self.moved and self._set_off < opens)
                self._store.begin(self._path, opens, keep_earlier=missed and opens > 0)
                self._log(Event("trigger", self._began, text=cause))
                self.armed = False
        self.progress = self._progress(now)

    @property
    def _speed(self) -> float | None:
        speeds = (track.carriage_speed for track in self._bank.tracks)
        return next((speed for speed in speeds if speed is not None), None)

    def _take_marks(self) -> None:
        with contextlib.suppress(queue.Empty):
            while True:
                moment, text = self._orders.marks.get_nowait()
                self._marks += (self._bank.run_time(moment),)
                self._log(Event("mark", self._marks[-1], text=text))

    def _check(self, now: float) -> None:
        findings = []
        for pump in self._bank.pumps:
            tracks = self._bank.tracks_of(pump.device)
            subject = f"device {pump.name}"
            if not any(track.rest_span for track in tracks):
                cause = (
                    "it is connected, but sends nothing that can be read" if tracks else pump.fault
                )
                findings.append(Finding("fault", subject, f"{cause}."))
                continue
            rate = tracks[0].group.rate
            if wrong := tracks[0].wrong_rate():
                text = f"sends {wrong:.4g} samples a second, not {rate:.4g}. Check its rate."
                findings.append(Finding("warning", subject, text))
            elif pump.device.rejected or self.alarms.had_gaps(tracks):
                text = "answers, but loses data. Check its cable and its rate."
                findings.append(Finding("warning", subject, text))
            else:
                findings.append(Finding("ok", subject, f"answers, at {rate:.6g} Hz."))
            findings += (finding for track in tracks for finding in check_channels(track))
        today = datetime.datetime.now().astimezone().date()
        findings += check_calibrations(self._campaign, today)
        findings.append(check_disk(self._campaign.folder, self._bank.tracks, self._duration))
        self.checks = tuple(findings)
        for finding in findings:
            if finding.level != "ok" and finding.subject != "disk":
                self._log(Event("check", now, text=f"Before the run, {finding}"))

    def _watch_disk(self, now: float) -> None:
        with contextlib.suppress(OSError):
            self._disk_seconds = seconds_of_disk(self._campaign.folder, self._bank.tracks)
            if self._disk_seconds < _LOW_DISK:
                self.alarms.sound("low disk", "", "The disk has room for under a minute.", now)

    def _ending(self, now: float) -> Ending | None:
        if self._store is None:
            return "complete" if self.checks and not self._endless else self._orders.ending
        until, natural = self._until, self._bank.duration
        if until is None and self._seconds and not self.armed:
            until = self._seconds + 3  # nothing has come yet
        timed_out = until is not None and (
            self._finished.issuperset(self._bank.tracks) or now > until + _GRACE
        )
        triggered = self._stopper and self._stopper.held_for(self._trigger.post_trigger)
        if not (self._orders.ending or timed_out or triggered):
            return None
        if self._orders.ending == "aborted":
            return "aborted"
        if not self._store.samples:
            return "failed"
        cut_short = natural and not triggered and self._store.end < natural - 1
        return "stopped" if self.armed or cut_short else "complete"

    def _wind_down(self) -> None:
        """Keep all that the devices still hold, and close the gaps that are open."""
        bank, ended = self._bank, min(self._bank.now(), self._until or math.inf)
        bank.halt()
        if self._store:
            self._store.flush()
        while (message := bank.receive(0.02)) or bank.winding_down:
            if message and bank.real_time and not isinstance(message.content, Fault):
                self._handle(message)
                if self._store and bank.idle:
                    self._store.flush()
        for track, chunk in bank.held_chunks(math.inf):
            self._take(track, chunk)
        self._take_marks()
        for track in bank.tracks:
            if ended - track.end > max(0.25, 3.5 / track.group.rate):
                self.alarms.gap(track.group.name, track.end, ended)
        for name, count in self.alarms.rejected.items():
            if count:
                self._log(Event("rejected", ended, device=name, text=str(count)))

    def _log(self, event: Event) -> None:
        if self._store:
            self._store.log(event)

    def _progress(self, now: float) -> Progress:
        phase: Phase = "zeroing" if not self.checks else "armed" if self.armed else "recording"
        readings = {
            channel.name: (float(value), channel.unit)
            for track in self._bank.tracks
            for channel, value in zip(track.group.channels, track.latest, strict=True)
        }
        return Progress(
            phase,
            max(0.0, now - (self._began or 0)),
            None
            if self.armed
            else self._seconds
            or (self._bank.duration and self._bank.duration - (self._began or 0)),
            self._store.samples if self._store else 0,
            readings,
            self.alarms.active,
            self.checks,
            self._marks,
            now,
            self._store and self._store.path,
            self._disk_seconds,
            self._starter and self._starter.text,
            self._speed,
        )
