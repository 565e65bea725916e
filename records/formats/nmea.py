"""Decoding NMEA 0183 sentences to named fields, for the driver and for log files."""

import math
from dataclasses import dataclass
from datetime import date
from functools import reduce
from operator import xor
from typing import Any

from ..base.utc import DAY

# Each field's unit, and the attribute that holds it in each type of sentence, best type first.
FIELDS: dict[str, tuple[str, dict[str, str]]] = {
    "latitude": ("deg", {"GGA": "lat", "RMC": "lat", "GLL": "lat", "GNS": "lat"}),
    "longitude": ("deg", {"GGA": "lon", "RMC": "lon", "GLL": "lon", "GNS": "lon"}),
    "utc": ("s", {"GGA": "time", "RMC": "time", "GLL": "time", "GNS": "time", "ZDA": "time"}),
    "speed": ("kn", {"VTG": "sogn", "RMC": "spd"}),
    "course": ("deg", {"VTG": "cogt", "RMC": "cog"}),
    "water_speed": ("kn", {"VHW": "spdN", "VBW": "longwaterspd"}),
    "water_sway": ("kn", {"VBW": "transwaterspd"}),
    "bottom_speed": ("kn", {"VBW": "longgroundspd"}),
    "bottom_sway": ("kn", {"VBW": "transgroundspd"}),
    "heading": ("deg", {"HDT": "headingT", "THS": "headt", "VHW": "hdgT"}),
    "compass_heading": ("deg", {"HDG": "headingM"}),
    "magnetic_heading": ("deg", {"HDG": "headingM", "HDM": "headingM"}),
    "rate_of_turn": ("deg/min", {"ROT": "rot"}),
    "rudder": ("deg", {"RSA": "stbdangle"}),
    "rudder_port": ("deg", {"RSA": "portangle"}),
    "shaft_rate": ("rpm", {"RPM": "rpm"}),
    "pitch": ("%", {"RPM": "pitch"}),
}
# With fewer commas than this, a sentence that has no checksum was cut short.
_COMMAS = {"GGA": 8, "RMC": 10, "GLL": 4, "ZDA": 4, "VTG": 6, "VHW": 6, "VBW": 6, "RPM": 5}
_COMMAS |= {"GNS": 7, "HDG": 5}
_KINDS = {kind for _, attributes in FIELDS.values() for kind in attributes}
# The attribute that says whether a value is valid, where that is not `status`.
_STATUS = {
    "rot": "valid",
    "stbdangle": "stbdstatus",
    "portangle": "portstatus",
    "headt": "mi",
    "longwaterspd": "waterspdstatus",
    "transwaterspd": "waterspdstatus",
    "longgroundspd": "groundspdstatus",
    "transgroundspd": "groundspdstatus",
}
# GGA's qualities and the other sentences' modes for no fix, dead reckoning, a value that was typed
# in, and a simulator.
_NOT_MEASURED = (0, 6, 7, 8, "", "N", "V", "E", "M", "S")


@dataclass(frozen=True)
class Sentence:
    """A decoded sentence. A field that the talker left empty or marked invalid is NaN.

    `shaft` is the shaft's number in an RPM sentence.
    """

    talker: str
    kind: str
    fields: dict[str, float]
    shaft: int | None = None
    day: date | None = None

    @property
    def has_fix(self) -> bool:
        return math.isfinite(self.fields.get("latitude", math.nan))


class SentenceParser:
    """Decodes sentences. A checksum is required only from a talker that has sent one before.

    `rejected` counts the sentences that were skipped, and `bad_checksums` those of them that had a
    wrong checksum. `unchecked` counts the sentences that were accepted without one.
    """

    def __init__(self) -> None:
        from pynmeagps import NMEAReader

        self._parse = NMEAReader.parse
        self._checksummed: set[bytes] = set()
        self._without_fix: set[str] = set()
        self.rejected = self.bad_checksums = self.unchecked = 0

    def parse(self, line: bytes) -> Sentence | None:
        """The line's last sentence, or None if it is invalid or of a type that is not used."""
        if b"$" not in line:
            return None
        body, star, stated = line[line.rfind(b"$") + 1 :].strip().partition(b"*")
        checksum, talker, kind = b"%02X" % reduce(xor, body, 0), body[:2], body[2:5]
        if star and stated[:2].upper() != checksum:
            self.rejected += 1
            self.bad_checksums += 1
            return None
        if kind.decode("latin-1") not in _KINDS or talker.startswith(b"P"):
            return None
        whole = body.count(b",") >= _COMMAS.get(kind.decode("ascii"), 2)
        trusted = star or (whole and talker not in self._checksummed)
        # pynmeagps knows only the standard talkers, but a multiplexer may put its port's number.
        text = b"$GP%s*%s\r\n" % (body[2:], checksum)
        sentence = (
            self._decode(text, talker.decode("latin-1")) if trusted and talker.isalnum() else None
        )
        if sentence is None:
            self.rejected += 1
        elif star:
            self._checksummed.add(talker)
        else:
            self.unchecked += 1
        return sentence

    def _decode(self, text: bytes, talker: str) -> Sentence | None:
        try:
            message: Any = self._parse(text, validate=0)
            kind = message.msgID
            fields = {
                n: _value(message, where[kind]) for n, (_, where) in FIELDS.items() if kind in where
            }
            if kind == "HDG":
                fields = _compass(message)
            day = _day(message)
            shaft = int(message.engineshaftnum or 0) if kind == "RPM" else None
        except Exception:  # pynmeagps has several error types, and gives None for a cut line
            return None
        if kind == "RPM" and message.source != "S":
            fields = {}  # this is an engine's rate, not a shaft's
        if "latitude" in fields:
            north, east = abs(fields["latitude"]), abs(fields["longitude"])
            # Some receivers send zeros until they have a fix, and call them valid.
            if north <= 90 and east <= 180 and north + east > 0:
                self._without_fix.discard(talker)
            else:
                self._without_fix.add(talker)
                fields = {n: value if n == "utc" else math.nan for n, value in fields.items()}
        elif kind == "VTG" and talker in self._without_fix and not getattr(message, "posMode", ""):
            fields = dict.fromkeys(fields, math.nan)  # the older VTG has no validity flag
        return Sentence(talker, kind, fields, shaft, day)


def _value(message: Any, attribute: str) -> float:
    value: Any = getattr(message, attribute, "")
    if value == "":
        return math.nan
    if attribute == "time":
        return value.hour * 3600 + value.minute * 60 + value.second + value.microsecond / 1e6
    invalid = (
        (getattr(message, _STATUS.get(attribute, "status"), "") or "A") in _NOT_MEASURED
        or getattr(message, "quality", 1) in _NOT_MEASURED
        # GNS has one letter for each system of satellites.
        or all(mode in _NOT_MEASURED for mode in getattr(message, "posMode", "") or "A")
    )
    return math.nan if invalid else float(value)


def _compass(message: Any) -> dict[str, float]:
    """The headings in HDG. The true one is known only if the sentence has the variation.

    magnetic = reading + deviation, and true = magnetic + variation, with east positive.
    """

    def eastward(name: str) -> float:
        sign = {"E": 1, "W": -1}.get(getattr(message, f"{name}EW", ""), math.nan)
        return _value(message, name) and _value(message, name) * sign

    deviation = 0.0 if math.isnan(_value(message, "deviation")) else eastward("deviation")
    magnetic = _value(message, "headingM") + deviation
    return {
        "compass_heading": (magnetic + eastward("variation")) % 360,
        "magnetic_heading": magnetic % 360,
    }


def _day(message: Any) -> date | None:
    if message.msgID == "ZDA" and message.year and message.month and message.day:
        return date(message.year, message.month, message.day)
    return getattr(message, "date", None) or None


def midnight(day: date) -> float:
    """Seconds since 1970 at the start of a UTC day."""
    return (day - date(1970, 1, 1)).days * DAY


def nearest_day(time_of_day: float, near: float) -> float:
    """The time [s since 1970] that has this time of day [s] and is closest to `near`."""
    return time_of_day + DAY * round((near - time_of_day) / DAY)
