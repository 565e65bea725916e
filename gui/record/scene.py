"""What the second window shows of a run in the tank."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np

from ...records.base.errors import IcetankError
from ...records.base.notices import code_of
from ...records.reading.crosstalk_friction import RATE_SPAN
from ...records.schema.kinds import TRACK_FORCE_ROLES
from ..common.large_tiles import Gauge, Line
from ..common.second_window import Scene
from ..common.traces import Trace
from ..state.campaign_state import CampaignState
from .ft_diagram import Headline
from .panels import present_values

_COLUMNS = 240
# A chart moves on without its samples once they are this late [s].
_LATE = 1.0
_STATES = {
    "idle": "Not recording",
    "connecting": "Opening…",
    "monitoring": "Live values",
    "zeroing": "Zeroing",
    "ready": "Zeroed",
    "armed": "Armed",
    "stopping": "Closing…",
}
# The order of the roles. None stands for all others.
_ORDER = (*TRACK_FORCE_ROLES, "speed", None, "position")


class RunScene:
    """Always the live run, even while the Record page replays a stored one."""

    def __init__(self, state: CampaignState, headline: Callable[[], Headline]) -> None:
        self._state, self._live, self._headline = state, state.live, headline
        self._lost: list[str] = []
        self._live.updated.connect(self._keep_lost)
        self._live.began.connect(self._lost.clear)

    def _keep_lost(self) -> None:
        """The link reports a lost recorder only once, but that holds until the next zero."""
        self._lost += (alarm for alarm in self._live.alarms if code_of(alarm) == "recorder-lost")

    def __call__(self) -> Scene:
        live, advice = self._live, self._headline()
        state = _STATES.get(live.phase, "")
        if live.phase == "recording" and live.progress:
            state = (
                f"● {(live.update and live.update.test) or 'Run'}  {live.progress.seconds:.0f} s"
            )
        level = "" if live.phase == "idle" else "busy"
        if live.phase != "idle" and not live.answers:
            state, level = "No answer", "fault"
        alarms = list(dict.fromkeys([*self._lost, *live.alarms]))
        gauges = self._gauges()
        return Scene(self._state.theme, state, level, gauges, alarms, advice.text, advice.level)

    def _rig_roles(self) -> dict[str, str | None]:
        """The role of each channel that the rig should give, by the name that it has live."""
        roles: dict[str, str | None] = {}
        with suppress(IcetankError):  # the main window reports an error in rig.toml
            if campaign := self._state.campaign:
                rig = campaign.rig
                roles = {c.name: c.effective_role for c in (*rig.derived, *rig.channels)}
        for role in {role for role in roles.values() if role}:
            if len(terms := [name for name in roles if roles[name] == role]) > 1:
                roles |= dict.fromkeys(terms) | {f"{role} (sum)": role}
        if "position" in roles.values() and "speed" not in roles:
            roles["speed"] = "speed"
        return roles

    def _gauges(self) -> list[Gauge]:
        live, roles = self._live, self._rig_roles()
        missing = "no data" if live.is_reading and live.phase != "zeroing" else ""
        gauges = {name: Gauge(name, "", fault=missing) for name in roles}
        if live.is_reading:
            traces, faults = live.traces, live.faults
            now = traces.end + float(np.nan_to_num(max(live.watch.silence - _LATE, 0), posinf=0))
            lines = {c.name: partial(self._line, t, row, now) for c, t, row in traces.channels()}
            for shown in present_values(traces, faults):
                line = lines.get(shown.name) or partial(self._speed_line, now)
                gauges[shown.name] = Gauge(shown.name, shown.unit, shown.text, shown.fault, line)
        return sorted(
            gauges.values(),
            key=lambda g: _ORDER.index(role if (role := roles.get(g.name)) in _ORDER else None),
        )

    def _line(self, trace: Trace, row: int, now: float, span: float) -> Line:
        with self._live.traces.lock:
            times, values = trace.outline(now - span, now, _COLUMNS)
        return times - now, values[row].astype(float)

    def _speed_line(self, now: float, span: float) -> Line:
        position = self._live.traces.by_role(("position",), now - span, now).get("position")
        if position is None or len(position.time) < 2:
            return np.empty(0), np.empty(0)
        step = max(span / _COLUMNS, 2 * RATE_SPAN)
        times = step * np.arange(np.ceil(position.time[0] / step), position.time[-1] // step + 1)
        return times[1:] - now, np.diff(position.at(times)) / step
