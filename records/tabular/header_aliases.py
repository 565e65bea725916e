"""Recognising the standard name and the unit in a column's header."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from ..base.notices import Notice
from ..base.quantities import COEFFICIENTS, COLUMN_UNITS, SHAFT_MEANS, SI_UNITS, name_key
from ..base.text import narrow
from ..base.time_columns import TIME_ALIASES, starts_with_time_word
from ..base.units import converts, is_unit, same_unit
from ..dataset import Channel, Dataset


@dataclass(frozen=True)
class _Aliases:
    """Other names for one standard name, separated by spaces.

    A `certain` name has no other meaning. A name in `with_unit` counts only if the unit has the
    right dimension, because T, for example, may be a thrust, a time or a temperature.
    """

    certain: str
    with_unit: str = ""


_ALIASES = {
    "time": _Aliases(TIME_ALIASES, "t utc"),
    "position": _Aliases("carriageposition carriagepos xcarriage 位置 台車位置", "pos distance"),
    "speed": _Aliases(
        "vm vmodel modelspeed carriagespeed towingspeed towspeed geschwindigkeit sog "
        "speedoverground 速度 船速 模型速度",
        "v u velocity vel va",
    ),
    "resistance": _Aliases(
        "rtm ritm totalresistance modelresistance totaliceresistance 抵抗 全抵抗",
        "r rt rm rit rtot rtotal drag widerstand",
    ),
    "tow_force": _Aliases("towforce towingforce 曳航力 曳引力", "fd ftow"),
    "thrust": _Aliases("schub 推力 スラスト", "t tm"),
    "duct_thrust": _Aliases("ductthrust nozzlethrust", "td tn"),
    "torque": _Aliases("shafttorque drehmoment トルク", "q qm"),
    "shaft_rate": _Aliases(
        "shaftrate shaftspeed shaftrpm propellerspeed propellerrate rpm rps drehzahl 回転数",
        "n nm revs revolutions",
    ),
    "thickness": _Aliases("icethickness seaicethickness hice eisdicke 氷厚", "h hi"),
    "flexural_strength": _Aliases(
        "flexuralstrength bendingstrength sigmaf σf biegefestigkeit 曲げ強度 曲げ強さ",
        "sigma σ sigmab σb sf",
    ),
    "latitude": _Aliases("lat 緯度"),
    "longitude": _Aliases("lon lng 経度"),
    "course": _Aliases("cog courseoverground"),
    "heading": _Aliases("hdg 船首方位", "psi ψ yaw"),
    "rudder": _Aliases("rudderangle 舵角", "delta δ"),
    "temperature": _Aliases("icetemperature temperatur 温度", "t temp"),
    "salinity": _Aliases("seaicesalinity icesalinity 塩分", "sal"),
    "condition": _Aliases("icecondition 氷況"),
    "sheet": _Aliases("icesheet"),
    "J": _Aliases("advanceratio advancecoefficient"),
    "KT": _Aliases("kt kt0"),
    "KQ": _Aliases("kq kq0"),
    "10KQ": _Aliases("10kq 10kq0 10xkq kqx10"),
    "10KT": _Aliases("10kt 10kt0 10xkt ktx10"),
    "100KQ": _Aliases("100kq 100kq0 100xkq kqx100"),
}
_CERTAIN = {word: name for name, aliases in _ALIASES.items() for word in aliases.certain.split()}
_CERTAIN |= {name.replace("_", "").lower(): name for name in (*SI_UNITS, *_ALIASES)}
_SIDES = {"port": "port", "stbd": "stbd", "starboard": "starboard", "centre": "centre"}
_SUBSCRIPTS = ("m", "s", "h", "t", "d")
_HEADER = re.compile(r"(.*?)(?:\[([^\[\]]*)\]|\(([^()]*)\))", re.DOTALL)


def _key(name: str) -> str:
    return re.sub(r"[\s_\-./*·×(){}$\\]", "", unicodedata.normalize("NFKC", name).casefold())


def is_known(name: str) -> bool:
    """Whether the name is a standard name, or an alias that has only one meaning."""
    return _key(name) in _CERTAIN


def is_label(name: str) -> bool:
    """Whether a column holds names, whose cells stay as typed even if they look like numbers."""
    return _key(name) in ("run", "test", "sheet", "icesheet", "file", "note")


def name_and_unit(header: str) -> tuple[str, str]:
    """Split a header into its name and its unit.

    Square brackets hold a unit. Round brackets hold a unit or a remark, and a remark stays in the
    name.
    """
    if len(header) > 500 or not (match := _HEADER.fullmatch(narrow(header))):
        return header, ""
    name, unit = match[1].rstrip(" /,_"), (match[2] or match[3] or "").strip()
    if match[3] is None:
        is_index = unit.isdecimal() and not match[1].endswith(" ")
        return (header, "") if is_index else (header[: len(name)], unit)
    if is_unit(unit):
        remark = unit in ("T", "H", "D", "S", "M") and not (
            header.isupper() or _standard(name, unit)
        )
    else:
        remark = ":" not in unit and (
            not is_known(name) or _key(unit) in _SIDES or _is_coefficient(name)
        )
    return (header, "") if remark else (header[: len(name)], unit)


def _is_coefficient(name: str) -> bool:
    return _CERTAIN.get(_key(name)) in COEFFICIENTS


def _standard(name: str, unit: str) -> str | None:
    """The standard name of a column with this name and unit, or None."""
    key = _key(name)
    if _is_coefficient(bare := name.partition("(")[0]) and name.endswith(")"):
        # Such as "KT (model)". A remark with a number may be a factor.
        key = key if re.search(r"\d|duct|nozzle", name[len(bare) :], re.IGNORECASE) else _key(bare)
    if key in _CERTAIN:
        wanted = COLUMN_UNITS[_CERTAIN[key]]
        clashes = unit and wanted and is_unit(unit) and not converts(unit, wanted)
        return None if clashes else _CERTAIN[key]
    for side in _SIDES:
        if key.endswith(side) and (whole := _standard(key.removesuffix(side), unit)) in SHAFT_MEANS:
            return f"{whole}_{side}"
    for standard, aliases in _ALIASES.items():
        clock = standard == "time" and starts_with_time_word(name)
        fits = clock or key in aliases.with_unit.split()
        if fits and unit and converts(unit, COLUMN_UNITS[standard]):
            return standard
    return None


def means_time(header: str, unit: str) -> bool:
    """Whether a column will be recognised as the time. `unit` is stated apart from the header."""
    name, own = name_and_unit(header)
    channel = _with_trailing_unit(Channel(name, own or unit, np.empty(0)))
    return _standard(channel.name, channel.unit) == "time" or _key(name) == "t"


def _with_trailing_unit(channel: Channel) -> Channel:
    """Take the unit from the end of a name such as RTm_N, if its dimension fits the name."""
    name = channel.name
    if _key(name) in ("rpm", "rps", "shaftrpm"):
        return replace(channel, unit=channel.unit.strip("-") or _key(name)[-3:])
    if is_known(name) or len(name) > 60:
        return channel
    for gap in re.finditer(r" in |[\s_,/]+", name):
        base, suffix = name[: gap.start()], re.sub("_per_", "/", name[gap.end() :])
        # After a symbol these are subscripts: h_m is the model's thickness, in any unit.
        if (
            len(base) <= 2
            and suffix.lower() in _SUBSCRIPTS
            and _key(name) not in ("ts", "xm", "ym")
        ):
            continue
        for unit in dict.fromkeys([suffix.replace("_", "/"), suffix.replace("_", "·")]):
            standard = _standard(base, unit) if is_unit(unit) and unit not in ("1", "-") else None
            agrees = channel.unit in ("", "-") or same_unit(channel.unit, unit)
            if standard and COLUMN_UNITS.get(standard) != "" and agrees:
                return replace(channel, name=base, unit=unit, spelled=name)
    return channel


def with_spelled_units(data: Dataset) -> Dataset:
    return replace(data, channels=tuple(map(_with_trailing_unit, data.channels)))


def _told_apart(channels: list[Channel]) -> tuple[str, ...]:
    """For each channel, a SOURCE that means it and none of the others."""
    for sources in ([c.spelled or c.name for c in channels], [c.header for c in channels]):
        if len(set(map(name_key, filter(None, sources)))) == len(channels):
            return tuple(sources)
    return tuple(str(channel.number) for channel in channels)


def with_standard_names(data: Dataset, mapped: Iterable[str]) -> Dataset:
    """Give recognised columns their standard names, and add a warning that lists them.

    A standard name that the file already has, or that the user has `mapped`, is not given again.
    """
    mapped = set(map(name_key, mapped))
    taken = {name_key(channel.name) for channel in data.channels}
    if "tow_force" in taken:
        taken.add("resistance")  # a resistance column would be used instead of the tow force
    found: dict[str, list[Channel]] = {}
    for channel in data.channels:
        standard = not channel.mapped and _standard(channel.name, channel.unit)
        if standard and name_key(standard) not in taken:
            found.setdefault(standard, []).append(channel)
    names = {members[0]: name for name, members in found.items() if len(members) == 1}
    channels = tuple(
        replace(c, name=names[c], spelled=c.spelled or c.name) if c in names else c
        for c in data.channels
    )
    shown = [
        f'"{c.spelled}" as {c.name}' + (f" [{c.unit}]" if c.unit else "")
        for c in channels
        if c.spelled and name_key(c.name) not in mapped and _standard(c.name, c.unit)
    ]
    if shown:
        message = f"{data.path}: read {', '.join(shown)}. --column can change that."
        data.warnings.append(Notice("columns-recognised", message))
    candidates = {
        name_key(name): _told_apart(members) for name, members in found.items() if len(members) > 1
    }
    return replace(data, channels=channels, rivals=candidates)
