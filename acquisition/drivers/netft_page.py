"""The settings that an ATI Net F/T states on its web page, netftapi2.xml."""

import http.client
import math
import re
from xml.etree import ElementTree

from ...records.base.errors import IcetankError

KEYS = ("rate", "counts_per_newton", "counts_per_newton_metre")
# The page writes units in several ways, such as lbf-in, Nm, N-mm and kg-cm.
_UNIT = re.compile(r"(kn|n|klb|lb|kg)f?[-. ]?(in|ft|mm|cm|m)?")
_POUND, _KILOGRAM = 4.4482216152605, 9.80665
_FORCES = {"kn": 1e3, "n": 1, "klb": 1e3 * _POUND, "lb": _POUND, "kg": _KILOGRAM}
_LENGTHS = {"in": 0.0254, "ft": 0.3048, "mm": 1e-3, "cm": 1e-2, "m": 1.0}


def fetch(host: str, port: int) -> dict[str, float]:
    web = http.client.HTTPConnection(host, port, timeout=2)
    try:
        web.request("GET", "/netftapi2.xml")
        return settings_in(web.getresponse().read(1 << 20))
    except (OSError, SyntaxError, http.client.HTTPException) as error:
        raise IcetankError(
            f"its settings cannot be read from {host} ({error}). Check the address and the cable, "
            "or give rate, counts_per_newton and counts_per_newton_metre"
        ) from None
    finally:
        web.close()


def settings_in(page: bytes) -> dict[str, float]:
    """Those of the `KEYS` that the page states. The rate is in Hz."""
    root = ElementTree.fromstring(page)

    def text(tag: str) -> str:
        return (root.findtext(f".//{tag}") or "").strip()

    found = {
        # Some Axia sensors spell this tag with a second m.
        "rate": _number(text("comrdtrate") or text("commrdtrate")),
        "counts_per_newton": _number(text("cfgcpf")) / _size(text("scfgfu"), torque=False),
        "counts_per_newton_metre": _number(text("cfgcpt")) / _size(text("scfgtu"), torque=True),
    }
    return {key: value for key, value in found.items() if 0 < value < math.inf}


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan


def _size(unit: str, *, torque: bool) -> float:
    """The size of a unit in N or N·m, or NaN if it is not known."""
    match = _UNIT.fullmatch(unit.lower())
    if not match or bool(match[2]) != torque:
        return math.nan
    return _FORCES[match[1]] * _LENGTHS[match[2] or "m"]
