"""The recorder, which needs no window."""

import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from filelock import FileLock, Timeout

from ..records.base.errors import IcetankError
from ..records.base.held_files import patiently, stays_held
from ..records.base.notices import Notice
from ..records.campaign.armed_files import armed_path, leftover_notice, put_away
from ..records.campaign.checksums import add_checksums, sha256_of
from ..records.campaign.folder import Campaign
from ..records.campaign.run_numbers import store_highest_number
from ..records.device import DeviceSetup, SimulatorCommands
from ..records.schema.plan import PlannedTest
from ..records.schema.rig import Trigger
from ..records.schema.run_info import RunInfo
from .engine.checks import Finding, check_warnings
from .engine.device_group import DeviceGroup
from .engine.keep_awake import keep_awake
from .engine.registry import make_device
from .engine.scaling import calibration_of
from .engine.session import Orders, Session, Tap
from .engine.status import Progress, RecordedRun
from .engine.store import RunStore
from .engine.trigger import Threshold

Watcher = Callable[[Progress], None]


class Recorder:
    """Records one run of `test`, by default the first in the plan that has no complete run.

    `position` [m] is the bow's position. `start_when`, `stop_when`, `pre_trigger` and
    `post_trigger` override the rig's trigger. With `real_time=False`, simulated devices run as fast
    as they can. `start`, `mark` and `stop` may be called from any thread.
    """

    def __init__(
        self,
        campaign: Campaign,
        *,
        test: str | None = None,
        note: str = "",
        position: float | None = None,
        start_when: str | None = None,
        stop_when: str | None = None,
        pre_trigger: float | None = None,
        post_trigger: float | None = None,
        real_time: bool = True,
    ) -> None:
        self._campaign, self._note = campaign, note
        self._real_time = real_time and not campaign.rig.paced
        rig = campaign.rig
        if not rig.device:
            raise IcetankError(
                f"{campaign.folder / 'rig.toml'}: there is no device to record. Add one, or try "
                "the virtual tank with `icetank init DIR --simulated`."
            )
        self._position = rig.start_position if position is None else position
        changes = {
            "start": start_when,
            "stop": stop_when,
            "pre_trigger": pre_trigger,
            "post_trigger": post_trigger,
        }
        given = {key: value for key, value in changes.items() if value is not None}
        never = {key: None for key, value in given.items() if value == ""}
        self._trigger = rig.trigger.model_copy(update=given | never)
        if min(self._trigger.pre_trigger, self._trigger.post_trigger) < 0:
            raise IcetankError("The times before and after a trigger cannot be negative.")
        self._orders = Orders()
        self._cues = SimulatorCommands(go=self._trigger.start != "manual")
        self._tap: Tap | None = None
        self._transcript: Callable[[tuple[str, float, bytes]], None] | None = None
        self._session: Session | None = None
        _ = campaign.sheets  # an error in sheets.csv must be raised before the devices are opened
        self._warnings: list[Notice] = []
        self._sleep_findings: tuple[Finding, ...] = ()
        self.test = campaign.test(test) if test else self._next_test()

    def _next_test(self) -> PlannedTest | None:
        if pending := self._campaign.pending_tests():
            return pending[0]
        text = (
            "No test in plan.csv is waiting, so this run is unplanned. Add rows to the plan, or "
            "repeat a test with --test."
        )
        self._warnings.append(Notice("run-unplanned", text))
        return None

    def start(self) -> None:
        """Begin an armed run now."""
        self._orders.start = self._cues.go = True

    def arm(self, condition: str) -> None:
        """Let a run that is waiting for a manual start also start when `condition` is met."""
        threshold = Threshold(condition, self._campaign.rig)
        if self._session:
            self._session.check_threshold(threshold)
        self._orders.condition, self._cues.go = threshold, True

    def mark(self, text: str = "") -> None:
        """Store an event mark at the present time."""
        self._orders.marks.put((time.perf_counter(), text))

    def stop(self, *, abort: bool = False) -> None:
        """End the run. An aborted run is kept, but its test is still to do."""
        self._orders.ending = self._orders.ending or ("aborted" if abort else "complete")

    def check(self, progress: Watcher | None = None) -> tuple[Finding, ...]:
        """Make the check before a run, and record nothing."""
        with self._reserved(), self._device_group(self._campaign.next_run_number()) as devices:
            session = Session(self._campaign, devices, self._orders, Trigger())
            devices.set_origin()
            self._follow(session, session.run, progress)
        return self._checks(session.checks)

    def record(self, seconds: float | None = None, progress: Watcher | None = None) -> RecordedRun:
        """Record until `seconds` have passed, the stop condition holds, or `stop` is called.

        `progress` is called about ten times a second. However slow it is, the recording goes on.
        """
        campaign, trigger = self._campaign, self._trigger
        with self._reserved(), self._device_group(number := campaign.next_run_number()) as devices:
            self._require_answer(devices)
            if not (
                self._real_time
                or campaign.rig.paced
                or devices.duration
                or (seconds and not trigger.start)
            ):
                raise IcetankError("An unplanned run has no end of its own. Give --seconds.")
            session = Session(
                campaign,
                devices,
                self._orders,
                trigger,
                seconds=seconds,
                position=self._position,
                tap=self._tap,
            )
            path = campaign.run_path(number, self.test)
            info = self._info(devices, devices.set_origin())
            store = self._store(path, info)
            store_highest_number(campaign.folder, number)
            self._follow(session, lambda: session.run(store, path), progress)
            if trigger.start and not session.armed:
                self._put_away_late(armed_path(path), store)
        if store.path == path:  # the app may still delete an armed file
            self._add_checksums([path])
        if session.armed:
            text = "The run was never started, so all data since arming have been kept."
            self._warnings.append(Notice("run-never-started", text))
        if store.earlier and session.moved:
            text = (
                f"The carriage moved before the run's file begins. That part is in {store.earlier}."
            )
            self._warnings.append(Notice("moved-before-start", text))
        if not session.checks:
            text = "The run ended before its zero and its check were done."
            self._warnings.append(Notice("ended-before-zero", text))
        checks = self._checks(session.checks)
        problems = check_warnings(checks)
        return RecordedRun(
            path=store.path,
            test=self.test.name if self.test else None,
            ending=session.ending,
            seconds=max(0.0, store.saved_until - (store.start or 0)),
            samples=store.samples,
            simulated=info.simulated,
            checks=checks,
            warnings=(*campaign.warnings, *self._warnings, *problems, *session.alarms.summary),
        )

    @staticmethod
    def _require_answer(devices: DeviceGroup) -> None:
        if not devices.groups:
            faults = (f'\n  "{reader.name}": {reader.fault}.' for reader in devices.readers)
            raise IcetankError(f"No device answers, so nothing was recorded.{''.join(faults)}")

    def _put_away_late(self, armed: Path, store: RunStore) -> None:
        """Put the armed file away now, if another program held it open when the run started."""
        try:
            if armed.exists():
                keep = store.earlier is not None
                store.earlier = patiently(armed, lambda: put_away(armed, keep=keep))
        except OSError:
            self._warnings.append(leftover_notice(armed))

    def _add_checksums(self, paths: Iterable[Path]) -> None:
        digests: dict[Path, str] = {}
        errors: list[Exception] = []
        for path in paths:
            try:
                if path.is_relative_to(self._campaign.folder):  # or else it was rescued
                    digests[path] = sha256_of(path)
            except IcetankError as error:
                errors.append(error)
        try:
            if digests:
                add_checksums(self._campaign.folder, digests)
        except OSError as error:
            errors.append(error)
        for error in errors:
            text = (
                f"The samples are saved, but their checksum is not ({error}). The next report "
                "adds it."
            )
            self._warnings.append(Notice("checksum-not-saved", text))

    @contextmanager
    def _locked(self) -> Iterator[None]:
        """Hold the campaign's recording lock. The system releases it if this process is killed."""
        folder = self._campaign.folder
        path = folder / ".recording.lock"
        if stays_held(path, "r+b"):
            raise IcetankError(
                f"{path}: cannot be opened. Close other programs that use it, and check its "
                "permissions."
            )
        lock = FileLock(path, timeout=0)
        try:
            lock.acquire()
        except Timeout:
            raise IcetankError(
                f"{folder}: another recorder is using this campaign. Stop that one first."
            ) from None
        except OSError as error:
            raise IcetankError(
                f"{folder}: cannot be written to ({error.strerror}). Check its permissions."
            ) from None
        try:
            yield
        finally:
            lock.release()

    @contextmanager
    def _reserved(self) -> Iterator[None]:
        """Hold the campaign's lock, and keep the computer awake if the run is in real time."""
        awake = keep_awake() if self._real_time else nullcontext(())
        with self._locked(), awake as self._sleep_findings:
            yield

    def _checks(self, of_session: tuple[Finding, ...]) -> tuple[Finding, ...]:
        """The whole check before the run. It is empty until the session has made its part."""
        return of_session and (*of_session, *self._sleep_findings)

    def _device_group(self, number: int, *, strict: bool = True) -> DeviceGroup:
        campaign, today = self._campaign, datetime.now().astimezone().date()
        devices = []
        for entry in campaign.rig.device:
            setup = DeviceSetup(
                entry, campaign, self.test, number, self._real_time, self._cues, self._transcript
            )
            devices.append(make_device(setup))
            for channel in entry.channel:
                try:
                    if channel.sensor and strict:
                        calibration_of(campaign, channel.sensor, today)
                except IcetankError as error:
                    raise IcetankError(
                        f'{setup.place}, channel "{channel.name}": {error}'
                    ) from None
        if not self._real_time and not all(device.simulated for device in devices):
            raise IcetankError(
                "Only a virtual tank or ship runs faster than real time. Remove --fast."
            )
        return DeviceGroup(campaign, devices, today, real_time=self._real_time, strict=strict)

    def _info(self, devices: DeviceGroup, started: datetime) -> RunInfo:
        campaign, trigger = self._campaign, self._trigger
        used = {channel.sensor for channel in campaign.rig.channels if channel.sensor}
        rig = campaign.rig.model_copy(update={"trigger": trigger, "start_position": self._position})
        return RunInfo(
            simulated=any(
                p.device.simulated or p.device.setup.entry.simulated for p in devices.readers
            ),
            test=self.test,
            sheet=campaign.sheets.get(self.test.sheet) if self.test else None,
            model_length=campaign.settings.model_length,
            note=self._note,
            setup={
                "campaign": campaign.settings.model_dump(mode="json", exclude={"adopt"}),
                "rig": rig.model_dump(mode="json"),
                "sensors": {s: campaign.sensors[s].model_dump(mode="json") for s in sorted(used)},
            },
            started=started,
            local_date=devices.today,
        )

    def _store(self, path: Path, info: RunInfo) -> RunStore:
        trigger = self._trigger
        # The wait is recorded too, so that no ice sheet is wasted if the trigger never fires.
        first = armed_path(path) if trigger.start else path
        try:
            first.parent.mkdir(exist_ok=True)
            return RunStore(first, info, history=trigger.pre_trigger if trigger.start else None)
        except OSError as error:
            raise IcetankError(
                f"{first}: cannot be created ({error.strerror}). Check the folder's permissions "
                "and the free space."
            ) from None

    def _follow(self, session: Session, work: Callable[[], None], progress: Watcher | None) -> None:
        """Run `work` on another thread, and report its progress on this one.

        Showing the progress can block: a mouse click freezes a Windows console.
        """
        self._session = session
        with ThreadPoolExecutor(1, "recorder") as pool:
            job: Future[None] = pool.submit(work)
            while not job.done():
                try:
                    wait([job], timeout=0.1)
                    if progress:
                        now = session.progress
                        progress(replace(now, checks=self._checks(now.checks)))
                except KeyboardInterrupt:
                    self.stop(abort=True)
                except Exception as error:
                    text = f"Showing the progress failed ({error!r}), but the run continued."
                    self._warnings.append(Notice("progress-not-shown", text))
                    progress = None
            job.result()
