"""The Rig tab: the views that edit `rig.toml`, their one Save button, and the live values."""

from collections.abc import Sequence
from contextlib import suppress

import tomlkit
from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QFrame, QTabWidget

from ...acquisition.engine.rig_problems import require_tables, rig_problems
from ...acquisition.engine.rig_values import Key, RigProblem
from ...acquisition.process.endpoint import Job
from ...records.base.errors import IcetankError
from ...records.base.saving import Snapshot
from ...records.base.validation import parse_toml, save_settings
from ...records.schema.rig import Rig
from ...reports.common.numbers import significant
from ..common.checks import Confirmation
from ..common.forms import Form
from ..common.widgets import button, column, label, row
from ..record.panels import reading
from ..state.campaign_state import CampaignState
from .channel_view import ChannelView
from .crosstalk_view import CrosstalkView
from .device_view import DeviceView
from .friction_view import FrictionView
from .rig_draft import RigDraft, RigView, plain_title


def start_monitor(state: CampaignState) -> None:
    assert state.campaign is not None
    if state.live.in_run:
        raise IcetankError(
            "The devices are in use for a run. Its live values are on the Record page."
        )
    state.live.launch(Job(str(state.campaign.folder), monitor=True))


class RigTab(QFrame):
    def __init__(self, state: CampaignState) -> None:
        super().__init__()
        self._state, guarded = state, state.guarded
        draft = self._draft = RigDraft()
        self._snapshot: Snapshot | None = None
        self._is_edited = False
        # The unusual values that are already in the file are not asked about again.
        self._accepted: list[RigProblem] = []
        self._confirmation = Confirmation()
        self.devices, self.channels = DeviceView(state, draft), ChannelView(state, draft)
        self.crosstalk, self.friction = CrosstalkView(state, draft), FrictionView(state, draft)
        self.tree, self.driver = self.devices.tree, self.devices.driver
        self.views = QTabWidget()
        self._views: dict[str, RigView] = {
            "Devices": self.devices,
            "All channels": self.channels,
            "Cross-talk": self.crosstalk,
            "Shaft friction": self.friction,
        }
        for title, view in self._views.items():
            self.views.addTab(view, title)
        self.views.currentChanged.connect(lambda _: guarded(self._refresh)())
        self.status_line = label("", "soft", wrap=True)
        actions = {
            "Find ports and NI devices": self._find,
            "Show live values": self._toggle_monitor,
            "Save": self._save,
        }
        own = {
            name: button(name, guarded(a), primary=name == "Save") for name, a in actions.items()
        }
        own["Show live values"].setMinimumWidth(150)
        self.buttons = self.devices.buttons | own
        find, live, save = own.values()
        self.setLayout(
            column((self.views, 1), row(find, live, (self.status_line, 1), save), margin=4)
        )
        # A paste changes many cells, and they are checked together.
        self._checking = QTimer(self, singleShot=True, interval=0)
        self._checking.timeout.connect(self._mark)
        draft.edited.connect(self._edited)
        state.changed.connect(guarded(self._load))
        timer = QTimer(self, interval=300)
        timer.timeout.connect(self._show_values)
        timer.start()

    @property
    def forms(self) -> list[Form]:
        return self.devices.forms

    @property
    def _view(self) -> RigView:
        return list(self._views.values())[self.views.currentIndex()]

    def _load(self) -> None:
        campaign, snapshot = self._state.campaign, self._snapshot
        assert campaign is not None
        path = campaign.folder / "rig.toml"
        is_same = snapshot and snapshot.path == path and not (snapshot.stale or self._is_edited)
        if "rig" not in self._state.unsaved and not is_same:
            snapshot = Snapshot(path)
            document = parse_toml(path, []) if path.exists() else tomlkit.parse("format = 1\n")
            require_tables(document.unwrap(), str(path))
            self._snapshot, self._draft.document, self._is_edited = snapshot, document, False
            self.status_line.setText("")
            self._accepted = []
            with suppress(IcetankError):
                self._draft.sensors = campaign.sensors
                self._accepted = [problem for problem in self._problems() if problem.unusual]
            self._refresh()
        self._draft.sensors = campaign.sensors

    def _refresh(self) -> None:
        self._view.refresh()
        self._mark()

    def _problems(self) -> list[RigProblem]:
        assert self._state.campaign is not None
        found = rig_problems(self._draft.document.unwrap(), self._state.campaign)
        return [problem for problem in found if problem not in self._accepted]

    def _edited(self) -> None:
        self._is_edited = True
        self._state.unsaved.add("rig")
        self.status_line.setText("There are changes that are not saved.")
        self._checking.start()

    def _mark(self) -> None:
        if self._view is not self.devices and self._snapshot:
            with suppress(IcetankError):  # a damaged sensor's file is reported by Save
                self._view.mark(self._problems())

    def _described(self, problem: RigProblem) -> str:
        """Show the problem's field, if possible in the present view, and name it."""
        if not (name := self._view.point_at(problem)):
            views: dict[Key, RigView] = {
                ("crosstalk",): self.crosstalk,
                ("friction",): self.friction,
            }
            self.views.setCurrentWidget(views.get(problem.key[:1], self.devices))
            name = self._view.point_at(problem)
        parts = (str(part + 1) if isinstance(part, int) else part for part in problem.key)
        return f"{name or plain_title(' '.join(parts)) or 'The rig'}: {problem.message}"

    def _require_sound(self, problems: Sequence[RigProblem]) -> None:
        if errors := [problem for problem in problems if not problem.unusual]:
            more = f" Further errors: {len(errors) - 1}." if errors[1:] else ""
            raise IcetankError(self._described(errors[0]) + more)
        # The first one is shown last, so that it stays in view.
        self._confirmation.require([self._described(each) for each in reversed(problems)][::-1])

    def _find(self) -> None:
        from ...acquisition.discovery import Discovery, discover

        server = next((str(d["server"]) for d in self._draft.devices if "server" in d), None)

        def show(found: Discovery) -> None:
            inputs = [
                name for device in found.ni for name in (*device.analog_inputs, *device.counters)
            ]
            self._draft.found = {"port": list(found.ports), "input": inputs}
            products = ", ".join(f"{device.name} ({device.product})" for device in found.ni)
            ports = ", ".join(found.ports) or "none"
            ni = " ".join(found.warnings) or f"NI devices: {products or 'none'}."
            self._state.message.emit(
                f"Serial ports: {ports}. {ni} Choose them in the lists Port and Input."
            )
            self._view.commit()
            self._refresh()

        self._state.background.run(lambda: discover(server), self._state.guarded(show))

    def _save(self) -> None:
        assert self._state.campaign is not None
        if self._snapshot is None or self._snapshot.path.parent != self._state.campaign.folder:
            return self._load()  # which says why the file could not be read
        self._view.commit()
        self._state.require_current(self._snapshot, "rig")
        self._require_sound(self._problems())
        document = tomlkit.parse(self._draft.document.as_string())
        if "trigger" in document and not document["trigger"].as_string().strip():
            del document["trigger"]  # the form has added it
        save_settings(Rig, self._snapshot, document)
        self._state.unsaved.discard("rig")
        self._state.message.emit("Saved. The changes apply from the next zero.")
        self._state.reload()
        if self._state.live.phase == "monitoring":
            start_monitor(self._state)

    def _toggle_monitor(self) -> None:
        if self._state.live.phase == "monitoring":
            self._state.live.stop()
        else:
            start_monitor(self._state)

    def _show_values(self) -> None:
        live = self._state.live
        if not self.isVisible() or self._snapshot is None:
            return
        self.buttons["Show live values"].setText(
            "Stop live values" if live.phase == "monitoring" else "Show live values"
        )
        traces, now = live.traces, live.traces.end
        values, signals = {}, {}
        for shown, raw in ((values, False), (signals, True)):
            for channel, trace, number in traces.channels(raw=raw) if live.phase != "idle" else ():
                value = traces.level(trace, number, now)
                shown[channel.name] = (
                    f"{significant(value, 4) if raw else reading(value)} {channel.unit}"
                )
        self.devices.show_values(values, signals)
        self.channels.show_values(values)
