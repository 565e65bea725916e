"""Reading logs of NMEA 0183 sentences, with or without a logger's time stamp on each line."""

import codecs
import re
from array import array
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..base.errors import IcetankError
from ..base.notices import Notice, placed, reworded
from ..base.text import unreadable
from ..dataset import Channel, Clock, Dataset, Floats
from .nmea import FIELDS, SentenceParser
from .nmea_talkers import SATELLITE_TALKERS, share_in_gaps
from .nmea_times import OwnTimes, between_epochs, clock_corrections, logger_error, stamp_of

_SENTENCE = re.compile(rb"^[^$!\r\n]{0,80}[$!](?:[A-Z0-9]{2}[A-Z]{3}|P[A-Z]{3,}),", re.MULTILINE)
_POSITION = ("latitude", "longitude")
# Sentences with and without a time of their own can be out of order by a delay in the link.
_LEAST_STEP_BACK = 0.25


class Source(NamedTuple):
    """One field from one instrument. A receiver's positions are one source, whatever their type."""

    field: str
    port: str
    talker: str
    kind: str
    shaft: int | None


@dataclass(frozen=True, eq=False)
class NmeaLog:
    """Each source's times and values, as two rows. If it is `dated`, times count from 1970.

    `counts` has `sentences`, `rejected`, `bad_checksums`, `unchecked` and `untimed`. `steps_back`
    has a warning for each file in which the time runs backwards.
    """

    series: dict[Source, Floats]
    dated: bool
    # Whether a receiver gave the time, and not only the logger's clock.
    on_utc: bool = False
    counts: Counter[str] = field(default_factory=Counter)
    steps_back: dict[str, Notice] = field(default_factory=dict)

    @property
    def start(self) -> float:
        """The time of the first reading, or NaN if no reading has a time."""
        return float(np.fmin.reduce([np.nan, *(rows[0, 0] for rows in self.series.values())]))

    def shifted(self, seconds: float) -> "NmeaLog":
        series = {source: rows + np.array([[seconds], [0]]) for source, rows in self.series.items()}
        return replace(self, series=series)

    def between(self, start: float, end: float) -> "NmeaLog":
        parts = {s: r[:, (r[0] >= start) & (r[0] < end)] for s, r in self.series.items()}
        series = {source: rows for source, rows in parts.items() if rows.size}
        return replace(self, series=series)

    @classmethod
    def joined(cls, logs: Sequence["NmeaLog"]) -> "NmeaLog":
        series = {
            source: _in_order(
                source, np.hstack([g.series[source] for g in logs if source in g.series])
            )
            for source in dict.fromkeys(source for log in logs for source in log.series)
        }
        counts = sum((log.counts for log in logs), Counter[str]())
        return cls(series, all(g.dated for g in logs), any(g.on_utc for g in logs), counts)

    def dataset(
        self, path: Path, origin: float, wanted: Mapping[str, Mapping[str, object]] | None = None
    ) -> Dataset:
        """One channel for each field, timed from `origin`. Several shafts are named by number.

        `wanted` says, for any field, which `port`, `talker` or `kind` it must come from.
        """
        channels, warnings = [], [placed(path, notice) for notice in self.remarks()]
        warnings += (reworded(w, f"{name}, {w}") for name, w in self.steps_back.items())
        for name, (unit, _) in FIELDS.items():
            ranked = self._ranked("latitude" if name in _POSITION else name, wanted or {})
            shafts = sorted({source.shaft or 0 for source in ranked})
            for shaft in shafts:
                best, *others = (source for source in ranked if (source.shaft or 0) == shaft)
                same = self._same_receiver(best, others)
                others = [source for source in others if source not in same]
                parts = [self.series[source._replace(field=name)] for source in (best, *same)]
                times, values = _in_order(best, np.hstack(parts)) if same else parts[0]
                clock = Clock(stamps=times - origin) if np.isfinite(times).all() else None
                label = name if len(shafts) == 1 else f"{name}_{shaft}"
                channels.append(Channel(label, unit, values, clock, best.talker + best.kind))
                if name == "latitude" and same:
                    talkers = " and ".join(source.talker for source in (best, *same))
                    message = f"{path}: {talkers} take turns, and are read as one receiver."
                    warnings.append(Notice("talker-changes", message))
                if name not in _POSITION:
                    warnings += self._unused(path, best, np.array([times, values]), others)
                if name == "latitude" and others:
                    message = (
                        f"{path}: {len(others) + 1} receivers give positions. Only the one with "
                        f"most fixes, {best.talker} in {best.port}, is used."
                    )
                    warnings.append(Notice("several-receivers", message))
        problem = (
            f"{path}: neither the sentences nor the lines carry a time. Log them with time "
            "stamps, or on one line with a receiver's GGA or RMC."
        )
        channels = _with_compass(path, channels, warnings)
        return Dataset(path, tuple(channels), time_problem=problem, warnings=warnings)

    def _same_receiver(self, best: Source, others: list[Source]) -> list[Source]:
        """The sources that are `best` under another talker, since they speak when it is silent."""
        return [
            other
            for other in others
            if {best.talker, other.talker} <= SATELLITE_TALKERS
            and other._replace(talker=best.talker) == best
            and share_in_gaps(self.series[best], self.series[other]) > 0.9
        ]

    def _unused(self, path: Path, best: Source, rows: Floats, others: list[Source]) -> list[Notice]:
        """A warning if another instrument takes over from the one that is used."""
        for other in others:
            enough = self.series[other].shape[1] > 2
            if (
                enough
                and other.talker != best.talker
                and share_in_gaps(rows, self.series[other]) > 0.9
            ):
                message = (
                    f"{path}: the {best.field} comes from {best.talker}{best.kind} for a part of "
                    f"the log, and from {other.talker}{other.kind} for another. Only "
                    f"{best.talker}{best.kind} is used, as two instruments may differ. To use the "
                    "other, split the log."
                )
                return [Notice("source-not-used", message)]
        return []

    def _ranked(self, name: str, wanted: Mapping[str, Mapping[str, object]]) -> list[Source]:
        valid = {
            source: int(np.isfinite(rows[1]).sum())
            for source, rows in self.series.items()
            if source.field == name
            and all(getattr(source, key) == value for key, value in wanted.get(name, {}).items())
        }
        most, kinds = max(valid.values(), default=0), ["", *FIELDS[name][1]]
        # The better type of sentence is preferred, unless it has far fewer readings.
        return sorted(
            (source for source in valid if valid[source] or name == "latitude"),
            key=lambda s: (valid[s] < most / 2, kinds.index(s.kind), -valid[s]),
        )

    def remarks(self) -> Iterable[Notice]:
        """Warnings about the sentences that were skipped or could not be checked."""
        counts = self.counts
        if count := counts["bad_checksums"]:
            yield Notice("bad-checksum", f"{count} sentence(s) with a bad checksum were skipped.")
        if count := counts["rejected"] - counts["bad_checksums"]:
            yield Notice("garbled-sentence", f"{count} cut or garbled sentence(s) were skipped.")
        if count := counts["unchecked"]:
            message = f"{count} sentence(s) have no checksum, and were used without a check."
            yield Notice("no-checksum", message)
        if count := counts["untimed"]:
            message = f"{count} reading(s) have no usable time, and were skipped."
            yield Notice("readings-without-time", message)


def _with_compass(path: Path, channels: list[Channel], warnings: list[Notice]) -> list[Channel]:
    """Let a magnetic compass give the heading if nothing else does."""
    names = {channel.name for channel in channels}
    if "heading" in names or "magnetic_heading" not in names:
        return channels
    if "compass_heading" not in names:
        message = (
            f"{path}: the compass states no variation, so there is no true heading. For changes of "
            "heading, give --column heading=magnetic_heading."
        )
        warnings.append(Notice("heading-is-magnetic", message))
        return channels
    message = (
        f"{path}: the heading is that of a magnetic compass, corrected by the deviation and the "
        "variation that it states."
    )
    warnings.append(Notice("heading-from-compass", message))
    return [replace(c, name="heading") if c.name == "compass_heading" else c for c in channels]


def is_nmea(head: bytes) -> bool:
    """Whether a file that starts with these bytes is a log of sentences."""
    head = _plain(head).replace(b"\r", b"\n")
    lines = [line for line in head.split(b"\n") if line.strip() and not line.startswith(b"#")]
    return len(_SENTENCE.findall(b"\n".join(lines))) >= max(1, len(lines) / 4)


def read_nmea(path: Path, *more: Path) -> Dataset:
    """The log's fields as channels. `more` are logs of other instruments, with time stamps."""
    log = read_log([path, *more])
    return log.dataset(path, log.start)


def read_log(paths: Sequence[Path]) -> NmeaLog:
    contents = {}
    for path in paths:
        try:
            contents[str(path)] = path.read_bytes()
        except OSError as error:
            raise unreadable(path, error) from None
    log = parse_logs(contents)
    if not log.series:
        skipped = f" ({log.counts['rejected']} were damaged)" if log.counts["rejected"] else ""
        kinds = sorted({kind for _, where in FIELDS.values() for kind in where})
        raise IcetankError(
            f"{paths[0]}: it holds no usable NMEA sentence{skipped}. Check the baud rate, and that "
            f"the talker sends one of {', '.join(kinds)}."
        )
    return log


def _plain(data: bytes) -> bytes:
    """The log as plain bytes. A terminal program on Windows may have saved it as UTF-16."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", "replace").encode("ascii", "replace")
    return data.removeprefix(codecs.BOM_UTF8)


class _Port:
    """The sentences of one file."""

    def __init__(self, name: str, content: bytes) -> None:
        parser, clock, stamps = SentenceParser(), OwnTimes(), array("d")
        self.readings: dict[Source, array[float]] = {}
        self._lines = array("q")
        self._rows_of_kind: dict[tuple[str, str], array[int]] = {}
        for number, line in enumerate(_plain(content).splitlines(), 1):
            if line.lstrip().startswith(b"#") or not (sentence := parser.parse(line)):
                continue
            for key, value in sentence.fields.items():
                if key != "utc":
                    kind = "" if key in _POSITION else sentence.kind
                    source = Source(key, name, sentence.talker, kind, sentence.shaft)
                    self.readings.setdefault(source, array("d")).extend((len(stamps), value))
            self._lines.append(number)
            kind_of_sentence = (sentence.talker, sentence.kind)
            self._rows_of_kind.setdefault(kind_of_sentence, array("q")).append(len(stamps))
            stamps.append(stamp_of(line))
            clock.add(sentence, stamps[-1])
        self.stamps, self.own = np.array(stamps), clock.times()
        self.stamped = 2 * np.isfinite(self.stamps).sum() > len(stamps)
        self.dated = clock.dated or bool(self.stamped)
        self._corrected = None if self.stamped else self._correct_clock()
        self.counts = Counter(
            sentences=len(stamps),
            rejected=parser.rejected,
            bad_checksums=parser.bad_checksums,
            unchecked=parser.unchecked,
        )

    def _correct_clock(self) -> Notice | None:
        """Move the times before a receiver's correction of its clock, and say so."""
        fixes = [source for source in self.readings if source.field == "latitude"]
        if not fixes or (len(fixes) > 1 and {s.talker for s in fixes} - SATELLITE_TALKERS):
            return None
        source = max(fixes, key=lambda source: len(self.readings[source]))
        rows, north = np.array(self.readings[source]).reshape(-1, 2).T
        east = np.array(self.readings[source._replace(field="longitude")])[1::2]
        kinds = (
            each for (talker, _), each in self._rows_of_kind.items() if talker == source.talker
        )
        chosen = max((np.isin(rows, each) for each in kinds), key=np.count_nonzero)
        found = clock_corrections(self.own, rows[chosen].astype(int), (north + 1j * east)[chosen])
        for row, seconds in found:
            self.own[:row] -= seconds
        if not found:
            return None
        direction = "back" if found[0][1] > 0 else "forward"
        return Notice(
            "receiver-clock-set",
            f"line {self._lines[found[0][0]]}: the receiver sets its clock {direction} by "
            f"{abs(found[0][1]):.3g} s while its track goes straight on"
            + (f", and does so {len(found) - 1} more time(s)" if found[1:] else "")
            + ". The earlier times were moved by as much, so no fix is lost.",
        )

    def times(self, rows: np.ndarray, error: tuple[Floats, Floats]) -> Floats:
        own = self.own[rows]
        if self.stamped:
            stamps = self.stamps[rows]
            others = stamps - np.interp(stamps, *error) if len(error[0]) else stamps
        elif np.isfinite(self.own).any():
            others = between_epochs(self.own, rows)
        else:
            return own
        return np.where(np.isfinite(own), own, others)

    def step_back(self, error: tuple[Floats, Floats]) -> Notice | None:
        """A warning if a sentence is older than the one of its kind before it."""
        found = []
        for each in self._rows_of_kind.values():
            times = self.times(rows := np.array(each), error)
            rows, steps = rows[np.isfinite(times)], np.diff(times[np.isfinite(times)])
            found += [(rows[n + 1], -steps[n]) for n in np.flatnonzero(steps < -_LEAST_STEP_BACK)]
        if not found:
            return self._corrected
        row, seconds = min(found)
        return Notice(
            "time-runs-backwards",
            f"line {self._lines[row]}: the time steps back by {seconds:.3g} s. Sentences are "
            "sorted by time, and of two fixes at one time the first is used, so the track is wrong "
            "where they overlap. Split the log at that line.",
        )


def parse_logs(contents: Mapping[str, bytes]) -> NmeaLog:
    """Parse and join logs that one computer wrote, given by name.

    The error of that computer's clock is corrected if a receiver's fixes show it.
    """
    ports = {name: _Port(name, content) for name, content in contents.items()}
    ports = {name: port for name, port in ports.items() if port.counts["rejected"] or port.readings}
    counts = sum((port.counts for port in ports.values()), Counter[str]())
    errors = [logger_error(port.stamps, port.own) for port in ports.values()]
    error = max(errors, key=lambda found: len(found[0]), default=(np.empty(0), np.empty(0)))
    series = {}
    for name, port in ports.items():
        if len(ports) > 1 and port.readings and not port.dated:
            raise IcetankError(
                f"{name}: it has no dates or time stamps, so it cannot be joined to another log."
            )
        for source, flat in port.readings.items():
            rows, values = np.array(flat).reshape(-1, 2).T
            times = port.times(rows.astype(int), error)
            if (timed := np.isfinite(times)).any():
                counts["untimed"] += int(np.isfinite(values[~timed]).sum())
                series[source] = _in_order(source, np.array([times[timed], values[timed]]))
            else:
                series[source] = np.array([times, values])
    on_utc = any(np.isfinite(port.own).any() for port in ports.values())
    steps_back = {name: notice for name, port in ports.items() if (notice := port.step_back(error))}
    return NmeaLog(series, all(port.dated for port in ports.values()), on_utc, counts, steps_back)


def _in_order(source: Source, rows: Floats) -> Floats:
    """The rows sorted by time. Of several fixes with the same time, the first valid one is kept."""
    if source.field not in _POSITION:
        return rows[:, np.argsort(rows[0], kind="stable")]
    rows = rows[:, np.lexsort((np.isnan(rows[1]), rows[0]))]
    return rows[:, np.diff(rows[0], prepend=-np.inf) != 0]
