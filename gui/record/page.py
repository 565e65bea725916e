"""The Record page: zero, arm, start, mark and stop."""

import math
import time

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeySequence, QShortcut
from PySide6.QtWidgets import QComboBox, QFrame, QLineEdit, QSizePolicy

from ...acquisition.process.endpoint import Job
from ...analysis.campaign.live_advice import StepGuide
from ...analysis.core.configuration import Configuration
from ...records.base.errors import IcetankError
from ...records.base.quantities import CONDITIONS, quantity_of
from ...records.campaign.folder import RunSource
from ...records.dataset import Dataset
from ...records.schema.kinds import kind_named
from ...records.schema.plan import PlannedTest
from ..common.second_window import SecondWindow
from ..common.traces import Traces
from ..common.widgets import button, column, holder, label, restyle, row, typed_number
from ..state.campaign_state import CampaignState
from .advice import MOVING, phase_headline
from .ft_diagram import Headline
from .replay import ReplayBar
from .run_view import RunView
from .scene import RunScene

_DEFAULT_CONDITION = "speed > 0.05 m/s"
_SECOND_PRESS = 4.0
# Each button's key, and the phases in which it works.
_BUTTONS = {
    "Zero": ("F5", ("idle", "monitoring", "ready")),
    "Arm": ("F6", ("idle", "monitoring", "ready")),
    "Start": ("F7", ("idle", "monitoring", "ready", "armed")),
    "Mark": ("F8", ("armed", "recording")),
    "Stop": ("F9", ("connecting", "zeroing", "ready", "armed", "recording")),
}


def describe(test: PlannedTest) -> str:
    """A test in one line, for the list of tests."""
    conditions = dict.fromkeys(CONDITIONS[step.condition].lower() for step in test.steps)
    speeds = ", ".join(dict.fromkeys(f"{step.speed:.3g}" for step in test.steps))
    rates = ", ".join(dict.fromkeys(f"{s.shaft_rate:.3g}" for s in test.steps if s.shaft_rate))
    parts = [
        kind_named(test.kind).label if test.kind != test.default_kind else "",
        test.structure,
        f"sheet {test.sheet}" if test.sheet else "",
        f"lane {test.lane}" if test.names_its_lane else "",
        f"{' and '.join(conditions)} at {speeds} m/s",
        f"{rates} 1/s" if rates else "",
    ]
    return f"{test.name}: {', '.join(filter(None, parts))}"


def _overloads(data: Dataset, roles: tuple[str, ...]) -> tuple[float, ...]:
    """The times at which the recorder found an overload in a channel that gives one of `roles`."""
    used = (c for c in data.channels if quantity_of(c.role or c.name) in roles)
    names = {name for channel in used for name in channel.sources}
    events = (e for e in data.run.events if e.channel in names) if data.run else ()
    return tuple(event.time for event in events if event.kind in ("overload", "saturation"))


class RecordPage(QFrame):
    def __init__(self, state: CampaignState) -> None:
        super().__init__()
        self._state, self._live = state, state.live
        self._phase, self._replaying, self._stop_pressed = "", False, -math.inf
        self._guided_test: object = None
        self.test = QComboBox(minimumContentsLength=25)
        self.test.setSizeAdjustPolicy(
            QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
        )
        self.test.activated.connect(lambda: state.choose(self.test.currentData()))
        self.position = QLineEdit()
        self.position.setFixedWidth(90)
        self.position.setToolTip("Where the bow stands now. An incremental encoder needs it.")
        self.note = QLineEdit(placeholderText="Note for the run, or for the next mark")
        self.note.returnPressed.connect(self._mark_note)
        self.status = label("", "soft")
        self.status.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self._scene = RunScene(state, self._live_headline)
        self.second_button = button("Second window", self._open_second)
        self.second_button.setToolTip("Large readouts and charts, for another screen")
        self.view, self.replay = RunView(state), ReplayBar()
        self.replay.closed.connect(self._end_replay)
        self.replay.hide()
        self._replay_title = label("", "title")
        self._replay_title.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self._replay_title.hide()

        actions = (self._zero, self._arm, self._start, self._mark, self._stop)
        self.buttons = {}
        for (name, (key, _)), action in zip(_BUTTONS.items(), actions, strict=True):
            widget = self.buttons[name] = button(f"{name}   {key}", state.guarded(action), "large")
            # A disabled button passes the focus on, and the space bar would then press Stop.
            widget.setFocusPolicy(Qt.FocusPolicy.NoFocus)
            # Its text has no effect on its size, so the buttons never move.
            widget.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
            # On the window, so that the keys work whichever page is showing.
            shortcut = QShortcut(QKeySequence(key), state.parent(), widget.click)  # pyright: ignore[reportCallIssue, reportArgumentType]
            shortcut.setAutoRepeat(False)
        self._controls = holder(row(*((widget, 1) for widget in self.buttons.values())))
        for bar in (self._controls, self.replay):
            bar.setFixedHeight(66)
        self._header = holder(
            row(label("Test"), (self.test, 3), label("Bow at [m]"), self.position, (self.note, 2))
        )
        self.setLayout(
            column(
                row((self._header, 1), (self._replay_title, 1), self.second_button),
                (self.view, 1),
                self._controls,
                self.replay,
                self.status,
            )
        )
        state.changed.connect(state.guarded(self._list_tests))
        state.replay_wanted.connect(state.guarded(self._load_replay))
        self._live.began.connect(self._watch_live)
        self._live.updated.connect(self._refresh)
        self._refresh()

    def _list_tests(self) -> None:
        state = self._state
        self.test.clear()
        for test in state.plan:
            self.test.addItem(
                describe(test) + ("" if test.name in state.waiting else "  (done)"), test.name
            )
        if not state.waiting:
            self.test.addItem("An unplanned run", None)
        chosen = self._live.job.test if self._live.holds_test and self._live.job else None
        chosen = chosen or (state.next_test and state.next_test.name)
        self.test.setCurrentIndex(self.test.findData(chosen) if chosen else self.test.count() - 1)
        self._refresh()
        if state.campaign:
            home = state.campaign.rig.start_position
            self.position.setPlaceholderText("encoder" if home is None else f"{home:g}")

    def _launch(self, start_when: str) -> None:
        assert self._state.campaign is not None
        typed = self.position.text().strip()
        position = typed_number(typed, "m", "bow's position", positive=False) if typed else None
        folder = str(self._state.campaign.folder)
        self._live.launch(
            Job(folder, False, self.test.currentData(), self.note.text(), position, start_when)
        )
        self.note.clear()
        self._state.page_wanted.emit("Record")
        if self._state.unsaved:
            parts = " and ".join(sorted(self._state.unsaved))
            self._state.failed.emit(f"This run does not use the unsaved changes to the {parts}.")

    def _send_order(self, *order: str) -> None:
        self._live.send(*order)
        if self.note.text().strip():  # the file's own note was written with the zero
            self._mark()

    def _zero(self) -> None:
        self._launch("manual")

    def _arm(self) -> None:
        assert self._state.campaign is not None
        condition = self._state.campaign.rig.trigger.start
        condition = condition if condition not in (None, "manual") else _DEFAULT_CONDITION
        if self._live.phase == "ready":
            self._send_order("arm", condition)
        else:
            self._launch(condition or "")

    def _start(self) -> None:
        if self._live.phase in ("ready", "armed"):
            self._send_order("start")
        else:
            self._launch("")

    def _mark(self) -> None:
        self._live.send("mark", self.note.text())
        self.note.clear()

    def _mark_note(self) -> None:
        """Store a note that was typed during the run, or it would go to the next run."""
        if self.note.text().strip() and self._live.phase == "recording":
            self._mark()

    def _stop(self) -> None:
        speed = self._live.progress and self._live.progress.speed
        # A key can be pressed by accident, and a run cannot be repeated in the same ice.
        if abs(speed or 0) > MOVING and time.monotonic() - self._stop_pressed > _SECOND_PRESS:
            self._stop_pressed = time.monotonic()
            self._refresh()
        else:
            self._mark_note()
            self._live.stop()

    def _watch_live(self) -> None:
        self._end_replay()
        self.view.watch(self._live.traces, None)
        self._guided_test = object()
        self._stop_pressed = -math.inf

    def _refresh(self) -> None:
        live, view = self._live, self.view
        phase, progress = live.phase, live.progress
        for name, (_, phases) in _BUTTONS.items():
            self.buttons[name].setEnabled(phase in phases and self._state.campaign is not None)
        usual = {"idle": "Zero", "monitoring": "Zero", "ready": "Start", "recording": "Stop"}.get(
            phase
        )
        for name, widget in self.buttons.items():
            restyle(widget, primary=name == usual)
        asking = phase == "recording" and time.monotonic() - self._stop_pressed < _SECOND_PRESS
        self.buttons["Stop"].setText("Still moving!\nPress again" if asking else "Stop   F9")
        for widget in (self.test, self.position):
            widget.setEnabled(phase in ("idle", "monitoring"))
        if self._replaying:
            return
        if live.update and progress and self._guided_test != live.update.test:
            self._guided_test = live.update.test
            self.test.setCurrentIndex(
                max(self.test.findData(live.update.test), 0)
                if live.update.test
                else self.test.count() - 1
            )
            self._state.guarded(self._guide)(self._state.test_named(live.update.test))
        findings = progress.checks if progress and phase != "monitoring" else ()
        view.checks.show_findings(findings)
        view.guided = phase == "recording"
        if progress:
            view.marks, view.speed = progress.marks, progress.speed
        problems = sum(finding.level != "ok" for finding in findings)
        if headline := self._phase_headline():
            view.advice.say(headline)
        elif phase != self._phase:
            view.advice.say(Headline("Recording", "busy"))
        if phase != self._phase:
            view.advice.clear()
            view.tabs.setCurrentIndex(
                int(phase == "ready" or (self._phase == "zeroing" and problems > 0))
            )
            view.tabs.setTabText(1, f"Check ({problems} !)" if problems else "Check")
        if (
            self._phase in ("recording", "stopping")
            and phase == "idle"
            and self.note.text().strip()
        ):
            self._state.failed.emit(
                "The run ended before your note was stored. Copy it from the Record page to "
                "Annotate in Results."
            )
        self._phase = phase
        self.status.setText(self._status_line())

    def _phase_headline(self) -> Headline | None:
        live = self._live
        progress, faults = live.progress, live.faults
        derived = {channel.name for channel in live.watch.latest if channel.sources}
        dead = {name for name, fault in faults.items() if fault == "no data"}
        encoders = (c for c in live.watch.latest if c.role in ("position", "speed"))
        is_known = progress and not any(channel.name in dead for channel in encoders)
        problems = sum(finding.level != "ok" for finding in progress.checks) if progress else 0
        speed = progress.speed if progress and is_known else None
        return phase_headline(live.phase, sorted(dead - derived), problems, speed)

    def _live_headline(self) -> Headline:
        return self._phase_headline() or self.view.advice.said

    def _open_second(self) -> None:
        if self.view.second is None:
            settings = self._state.settings
            self.view.second = SecondWindow(self, settings, "second_window", self._scene)
        self.view.second.open()

    def _guide(self, test: PlannedTest | None) -> None:
        assert self._state.campaign is not None
        open_water_steps = None
        if test and kind_named(test.kind).load_varying:
            tested = Configuration(test.direction, test.variant)
            open_water_steps = self._state.reduction().for_configuration(tested).open_water_steps
        self.view.follow(StepGuide(self._state.campaign, test, open_water_steps))

    def _status_line(self) -> str:
        progress, phase = self._live.progress, self._live.phase
        if progress is None or progress.path is None or phase == "idle":
            return "Not recording."
        room = progress.disk_seconds
        disk = f"{room / 3600:,.0f} h" if room > 7200 else f"{room / 60:.0f} min"
        facts = [
            f"Recording for {progress.seconds:.0f} s"
            if phase == "recording"
            else "Not started yet",
            phase == "armed" and f"starts when {progress.start_condition}",
            progress.path.name,
            f"{progress.samples:,} samples written",
            math.isfinite(room) and f"{disk} of disk left",
            progress.marks and f"{len(progress.marks)} mark(s)",
        ]
        return "   ·   ".join(str(fact) for fact in facts if fact)

    def _load_replay(self, source: RunSource) -> None:
        if self._live.phase not in ("idle", "monitoring"):
            raise IcetankError("The view is in use for a run. Stop it before you replay another.")

        def load() -> tuple[Dataset, Traces]:
            data = source.read()
            return data, Traces.of(data)

        self._state.background.run(load, lambda loaded: self._state.guarded(self._replay)(*loaded))

    def _replay(self, data: Dataset, traces: Traces) -> None:
        if self._live.phase not in ("idle", "monitoring"):
            return
        run, view = data.run, self.view
        view.watch(traces, None)
        self._guide(run and run.test)
        view.marks = (
            tuple(event.time for event in run.events if event.kind == "mark") if run else ()
        )
        view.clock, view.guided, view.speed = lambda: self.replay.now, True, None
        view.checks.show_findings(())
        view.overloads = _overloads(data, view.guide.roles if view.guide else ())
        view.advice.say(Headline("Replay", "busy"))
        self.replay.load(traces.end)
        self._replay_title.setText(f"Replay of {data.path.stem}")
        self.status.setText("This is a stored run. Nothing is being recorded.")
        self._show_replay(True)
        self._state.page_wanted.emit("Record")

    def _end_replay(self) -> None:
        if self._replaying:
            self.replay.pause()
            self.view.watch(self._live.traces, None)
            self.view.clock = lambda: self.view.traces.end
            self._show_replay(False)
            self._refresh()

    def _show_replay(self, replaying: bool) -> None:
        self._replaying = self.view.replaying = replaying
        for widget in (self.replay, self._replay_title):
            widget.setVisible(replaying)
        for widget in (self._controls, self._header):
            widget.setVisible(not replaying)
