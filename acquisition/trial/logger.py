"""The recorder as a trial's logger. It takes no zero, has no trigger, and runs until stopped."""

from collections import deque
from dataclasses import dataclass
from pathlib import Path

from ...records.base.errors import IcetankError
from ...records.base.file_order import in_name_order
from ...records.base.notices import Notice
from ...records.schema.rig import Trigger
from ...records.schema.run_info import Ending
from ...records.trial.folder import Trial, unknown_channels
from ...records.trial.logbook_writer import Now
from ..engine.device_group import DeviceGroup
from ..engine.session import Session, Tap
from ..recorder import Recorder, Watcher
from .rolling import ReceivedLine, RollingStore

_NO_FIX = "The receiver has no fix. Check its antenna."


@dataclass(frozen=True)
class LoggerStatus:
    """The logger's present state.

    `zero` is the UTC of the logger's time zero. `navigation` has the latest NMEA fields, in NMEA's
    units.
    """

    now: Now
    zero: float
    navigation: dict[str, float]
    alarms: tuple[str, ...]


@dataclass(frozen=True)
class LoggedSession:
    """What one session of logging wrote, and how it ended."""

    files: tuple[Path, ...]
    ending: Ending
    seconds: float
    samples: int
    simulated: bool
    warnings: tuple[Notice, ...]


class TrialLogger(Recorder):
    """Logs a trial's rig into its `log/` folder.

    `status`, `mark` and `stop` may be called from any thread.
    """

    def __init__(self, trial: Trial, *, real_time: bool = True, tap: Tap | None = None) -> None:
        if not trial.campaign.rig.device:
            raise IcetankError(
                f"{trial.folder / 'rig.toml'}: there is no device to log. Add one, or try the "
                "virtual ship with `icetank trial init DIR --simulated`."
            )
        super().__init__(trial.campaign, real_time=real_time)
        self._trial, self._tap = trial, tap
        self._lines: deque[ReceivedLine] = deque()
        self._transcript = self._lines.append
        self._running: tuple[DeviceGroup, RollingStore] | None = None
        self.problems = tuple(_unknown_channels(trial))

    def _next_test(self) -> None:
        """A trial has no plan."""

    def cue(self, step: str) -> None:
        """Tell a virtual ship which calibration step is being asked for."""
        self._cues.step = step

    def status(self) -> LoggerStatus | None:
        """The logger's present state, or None until the devices are open."""
        if self._running is None:
            return None
        devices, store = self._running
        navigation, now = store.navigation, devices.now()
        # A simulation's sentences are read in bursts, so they are judged by the last burst.
        read_until = now if devices.real_time else store.saved_until
        alarms = (*self.problems, _NO_FIX) if navigation.fix_lost(read_until) else self.problems
        return LoggerStatus(
            Now(navigation.zero + now, navigation.from_receiver),
            navigation.zero,
            navigation.latest(read_until),
            alarms,
        )

    def log(self, seconds: float | None = None, progress: Watcher | None = None) -> LoggedSession:
        """Log until `seconds` have passed, or `stop` is called."""
        campaign, folder = self._campaign, self._trial.log_folder
        # A sensor with no calibration is logged raw, because a trial cannot wait for one.
        with self._reserved(), self._device_group(0, strict=False) as devices:
            self._require_answer(devices)
            session = Session(
                campaign,
                devices,
                self._orders,
                Trigger(),
                seconds=seconds,
                tap=self._tap,
                endless=True,
            )
            info = self._info(devices, devices.set_origin())
            try:
                folder.mkdir(exist_ok=True)
                length = self._trial.settings.file_length
                run_time = devices.run_time if devices.real_time else None
                store = RollingStore(folder, info, length, self._lines, run_time)
            except OSError as error:
                raise IcetankError(
                    f"{folder}: cannot be written to ({error.strerror}). Check its permissions "
                    "and the free space."
                ) from None
            self._running = (devices, store)
            self._follow(session, lambda: session.run(store), progress)
        self._add_checksums(
            file for path in store.paths for file in in_name_order(folder.glob(f"{path.stem}.*"))
        )
        if not store.navigation.from_receiver:
            self._warnings.append(
                Notice(
                    "computer-clock-used",
                    "No receiver gave the time, so the log uses the computer's clock.",
                )
            )
        problems = [
            Notice("channel-check", str(finding))
            for finding in self._checks(session.checks)
            if finding.level != "ok"
        ]
        return LoggedSession(
            tuple(store.paths),
            session.ending,
            store.saved_until,
            store.samples,
            info.simulated,
            (
                *campaign.warnings,
                *self.problems,
                *self._warnings,
                *problems,
                *session.alarms.summary,
            ),
        )


def _unknown_channels(trial: Trial) -> list[Notice]:
    """A warning for each channel that trial.toml names and rig.toml lacks."""
    place, shafts = trial.folder / "trial.toml", trial.settings.shaft
    return [
        Notice("unknown-channel", f'{place}, shaft "{shafts[int(p.key[1])].name}": {p.message}')
        for p in unknown_channels(trial.settings, trial.campaign.rig)
    ]
