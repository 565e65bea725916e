"""Faults that a simulated instrument can be given."""

import math
import re
import time
from dataclasses import dataclass

from ...records.base.errors import IcetankError, suggest

COMMON_KINDS = ("split", "corrupt", "silence", "unplug", "overflow", "saturate", "drift")
KINDS = (*COMMON_KINDS, "late", "threshold", "hidden")
_SPEC = re.compile(r"(\w+):(\w+)(?:=(-?\d+(?:\.\d+)?))?(?:@(\d+(?:\.\d+)?)(?:\+(\d+(?:\.\d+)?))?)?")


@dataclass(frozen=True)
class FaultPlan:
    """A fault from `start` for `duration` seconds of every run; with no start, all the time."""

    instrument: str
    kind: str
    ppm: float = 0.0
    start: float | None = None
    duration: float = math.inf

    @classmethod
    def parse(cls, text: str) -> "FaultPlan":
        match = _SPEC.fullmatch(text)
        if not match:
            raise IcetankError(f'"{text}" is not a fault. Write gsv:unplug@20+3, or ni:drift=100.')
        instrument, kind, ppm, start, duration = match.groups()
        if kind not in KINDS:
            raise IcetankError(f'"{kind}" is not a kind of fault. {suggest(kind, KINDS)}')
        if (kind == "drift") != bool(ppm) or (kind == "drift" and start):
            raise IcetankError(
                f'"{text}": drift needs a value in parts per million and no start time, as in '
                "ni:drift=100. The other faults take no value."
            )
        return cls(
            instrument,
            kind,
            float(ppm or 0),
            float(start) if start else None,
            float(duration or "inf"),
        )


class Faults:
    """The faults of one instrument. Its clock runs fast by `ppm` parts per million."""

    def __init__(self) -> None:
        self.ppm = 0.0
        self._spans: list[tuple[str, float, float]] = []

    def inject(self, kind: str, duration: float = math.inf, *, after: float = 0.0) -> None:
        start = time.perf_counter() + after
        self._spans.append((kind, start, start + duration))

    def clear(self) -> None:
        self._spans = []

    def __contains__(self, kind: str) -> bool:
        now = time.perf_counter()
        return any(name == kind and start <= now < end for name, start, end in self._spans)
