"""A ready-made campaign for the virtual tank: a pile and a cone on a dynamometer."""

from importlib.resources import files
from itertools import groupby
from pathlib import Path

from ...records.campaign.folder import Campaign
from ...records.schema.review import ModeLabel, change_review
from ...records.tdms.run_reader import read_run_info
from ..common.sensors import DYNAMOMETER
from ..tank.tank import structure_run
from .resistance import create_with_ice

_SHEETS = """\
sheet,start [m],end [m],target_thickness [mm],target_strength [kPa]
S1,8,58,30,36
S2,8,58,40,36
"""
_PLAN = """\
sheet,test,structure,condition,speed [m/s],start [m],end [m],note
S1,P1,Pile,level,0.02,8,12.5,
S1,P1,Pile,level,0.05,12.5,18,
S1,P2,Pile,level,0.2,19,26,fast enough to meet the rig's resonance
S1,C1,Cone,level,0.1,27,42,
S1,C1,Cone,level,0.2,42,57,
S2,P3,Pile,level,0.05,8,16,
S2,C2,Cone,level,0.2,17,45,
"""
_SENSOR = """\
format = 1
serial = "{serial}"
description = "One component of a simulated dynamometer, 2 mV/V"
unit = "N"
signal_unit = "mV/V"
capacity = {capacity}

[[calibration]]
date = 2020-01-01
slope = {slope}
u95 = {u95}
"""


def create_structure_campaign(folder: str | Path, *, seed: int = 1, rate: float = 500) -> Campaign:
    """Start a campaign of structure tests with a rig, a plan and measured ice."""

    def template(name: str) -> str:
        return (files(__package__ or "") / "templates" / name).read_text(encoding="utf-8")

    head, _, encoder = (
        template("rig.toml").format(seed=seed, rate=rate, truth="").split("[[device.channel]]")
    )
    texts = {
        "campaign.toml": template("structures.toml"),
        "plan.csv": _PLAN,
        "ice/sheets.csv": _SHEETS,
        "sensors/SIM-ENC1.toml": template("encoder.toml"),
    }
    channels = []
    for name, capacity in DYNAMOMETER.items():
        serial = f"SIM-F{name[-1].upper()}"
        channels.append(f'\nname = "{name}"\ninput = "{name}"\nsensor = "{serial}"\n\n')
        texts[f"sensors/{serial}.toml"] = _SENSOR.format(
            serial=serial, capacity=capacity, slope=capacity / 2, u95=capacity / 2000
        )
    texts["rig.toml"] = "[[device.channel]]".join([head, *channels, encoder])
    return create_with_ice(folder, seed, texts)


def label_modes(folder: Path) -> None:
    """Label the virtual tank's runs with their true failure modes, unless they have labels."""
    campaign, labels = Campaign(folder), []
    seed = campaign.rig.device[0].options.get("seed", 1)
    for source in campaign.runs:
        info = None if source.adopted else read_run_info(source.path)
        if not (info and info.test) or any(m.run == source.name for m in campaign.review.mode):
            continue
        run = structure_run(campaign, info.test, seed=seed, number=int(source.name[:4]))
        start = 0.0
        for _, (*_, last) in groupby(run.breaks, key=lambda one: one.mode):
            end = round(run.time_at(last.position) + 0.05, 2)
            if start < run.motion.holds[-1][1] - 1:
                why = "The virtual tank's truth."
                labels.append(
                    ModeLabel(run=source.name, start=start, end=end, mode=last.mode, reason=why)
                )
            start = end
    change_review(folder, add=labels)
