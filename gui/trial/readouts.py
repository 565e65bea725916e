"""The large numbers across the top of the trial view."""

import math

from PySide6.QtWidgets import QLabel, QSizePolicy

from ...records.base.utc import clock_text
from ..common.widgets import label
from .logger_link import TrialLink

_NAMES = ("UTC", "Over ground", "Heading", "Engine power", "Torque", "Shaft rate")


def new_readouts() -> dict[str, QLabel]:
    readouts = {name: label("–", "value") for name in _NAMES}
    for readout in readouts.values():  # a longer number must not move its neighbours
        readout.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
    return readouts


def show_readouts(readouts: dict[str, QLabel], link: TrialLink) -> None:
    status, texts = link.status, {}
    if status:
        navigation, seconds = status.navigation, link.seconds
        texts["UTC"] = clock_text(status.now.utc)
        if not status.now.from_receiver:
            texts["UTC"] += "?"
        values = {
            "Over ground": (navigation.get("speed"), "{:.1f} kn"),
            "Heading": (navigation.get("heading"), "{:.0f}°"),
        }
        if seconds and status.now.utc - (last := seconds[-1]).time < 5:
            values |= {
                "Engine power": (last.power / 1e3, "{:z.0f} kW"),
                "Torque": (last.torque / 1e3, "{:z.1f} kN·m"),
                "Shaft rate": (60 * last.shaft_rate, "{:.0f} rpm"),
            }
        texts |= {
            n: form.format(x)
            for n, (x, form) in values.items()
            if x is not None and math.isfinite(x)
        }
    for name, readout in readouts.items():
        readout.setText(texts.get(name, "–"))
