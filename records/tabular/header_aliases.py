"""Headers as people write them, and the standard names that they stand for."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import replace

from ..base.quantities import SI_UNITS, name_key
from ..base.text import narrow
from ..base.units import converts, is_unit, same_unit
from ..dataset import Channel, Dataset

# For each standard name: its unit, what can mean nothing else, and what counts only beside a
# unit of the right kind. T may be a thrust, a time or a temperature.
_SPELLINGS = {
    "time": ("s", "timestamp datetime elapsedtime zeit uhrzeit 時間 時刻 日時 経過時間", "t utc"),
    "position": ("m", "carriageposition carriagepos xcarriage 位置 台車位置", "pos distance"),
    "speed": (
        "m/s",
        "vm vmodel modelspeed carriagespeed towingspeed towspeed geschwindigkeit sog "
        "speedoverground 速度 船速 模型速度",
        "v u velocity vel va",
    ),
    "resistance": (
        "N",
        "rtm ritm totalresistance modelresistance totaliceresistance 抵抗 全抵抗",
        "r rt rm rit rtot rtotal drag widerstand",
    ),
    "tow_force": ("N", "towforce towingforce 曳航力 曳引力", "fd ftow"),
    "thrust": ("N", "schub 推力 スラスト", "t tm"),
    "duct_thrust": ("N", "ductthrust nozzlethrust", "td tn"),
    "torque": ("N·m", "shafttorque drehmoment トルク", "q qm"),
    "shaft_rate": (
        "1/s",
        "shaftrate shaftspeed shaftrpm propellerspeed propellerrate rpm rps drehzahl 回転数",
        "n nm revs revolutions",
    ),
    "thickness": ("m", "icethickness seaicethickness hice eisdicke 氷厚", "h hi"),
    "flexural_strength": (
        "Pa",
        "flexuralstrength bendingstrength sigmaf σf biegefestigkeit 曲げ強度 曲げ強さ",
        "sigma σ sigmab σb sf",
    ),
    "latitude": ("rad", "lat 緯度", ""),
    "longitude": ("rad", "lon lng 経度", ""),
    "course": ("rad", "cog courseoverground", ""),
    "heading": ("rad", "hdg 船首方位", "psi ψ yaw"),
    "rudder": ("rad", "rudderangle 舵角", "delta δ"),
    "temperature": ("°C", "icetemperature temperatur 温度", "t temp"),
    "salinity": ("1", "seaicesalinity icesalinity 塩分", "sal"),
    "condition": ("", "icecondition 氷況", ""),
    "sheet": ("", "icesheet", ""),
    "J": ("1", "advanceratio advancecoefficient", ""),
    "KT": ("1", "kt kt0", ""),
    "KQ": ("1", "kq kq0", ""),
    "10KQ": ("1", "10kq 10kq0 10xkq kqx10", ""),
}
_SURE = {word: name for name, (_, sure, _) in _SPELLINGS.items() for word in sure.split()}
_SURE |= {name.replace("_", "").lower(): name for name in (*SI_UNITS, *_SPELLINGS)}
_UNITS = SI_UNITS | {name: unit for name, (unit, _, _) in _SPELLINGS.items()}
_PER_SHAFT = ("thrust", "duct_thrust", "torque", "shaft_rate")
_SIDES = {"port": "port", "stbd": "stbd", "starboard": "starboard", "centre": "centre"}
_SUBSCRIPTS = ("m", "s", "h", "t", "d")
_HEADER = re.compile(r"(.*?)(?:\[([^\[\]]*)\]|\(([^()]*)\))", re.DOTALL)


def _key(name: str) -> str:
    return re.sub(r"[\s_\-./*·×(){}$\\]", "", unicodedata.normalize("NFKC", name).casefold())


def is_known(name: str) -> bool:
    return _key(name) in _SURE


def is_label(name: str) -> bool:
    """Whether a column names things, so that its cells stay as typed even if they are 1.10."""
    return _key(name) in ("run", "test", "sheet", "icesheet", "file", "note")


def name_and_unit(header: str) -> tuple[str, str]:
    """Square brackets hold a unit. Round ones may also hold a remark, which stays in the name."""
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
        remark = ":" not in unit and (not is_known(name) or _key(unit) in _SIDES)
    return (header, "") if remark else (header[: len(name)], unit)


def _standard(name: str, unit: str) -> str | None:
    key = _key(name)
    if key in _SURE:
        wanted = _UNITS[_SURE[key]]
        clashes = unit and wanted and is_unit(unit) and not converts(unit, wanted)
        return None if clashes else _SURE[key]
    for side in _SIDES:
        if key.endswith(side) and (whole := _standard(key.removesuffix(side), unit)) in _PER_SHAFT:
            return f"{whole}_{side}"
    for standard, (wanted, _, unsure) in _SPELLINGS.items():
        clock = standard == "time" and re.match(r"(?i)(time|zeit)[\s_]", name)
        if (clock or key in unsure.split()) and unit and converts(unit, wanted):
            return standard
    return None


def _with_trailing_unit(channel: Channel) -> Channel:
    """Such as RTm_N or "speed, m/s": only where the unit is of the kind that the name needs."""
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
            if standard and _UNITS.get(standard) != "" and agrees:
                return replace(channel, name=base, unit=unit, spelled=name)
    return channel


def with_spelled_units(data: Dataset) -> Dataset:
    return replace(data, channels=tuple(map(_with_trailing_unit, data.channels)))


def with_standard_names(data: Dataset, mapped: Iterable[str]) -> Dataset:
    """Rename what is recognised, and say so. A name that the file or the user gave stands."""
    mapped = set(map(name_key, mapped))
    taken = {name_key(channel.name) for channel in data.channels}
    if "tow_force" in taken:
        taken.add("resistance")  # which would be used in its place
    found: dict[str, list[Channel]] = {}
    for channel in data.channels:
        standard = name_key(channel.name) not in mapped and _standard(channel.name, channel.unit)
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
        data.warnings.append(f"{data.path}: read {', '.join(shown)}. --column overrides this.")
    rivals = {
        name_key(name): tuple(c.spelled or c.name for c in members)
        for name, members in found.items()
        if len(members) > 1
    }
    return replace(data, channels=channels, rivals=rivals)
