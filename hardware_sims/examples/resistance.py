"""A ready-made campaign for the virtual tank: PM Teshio."""

from importlib.resources import files
from pathlib import Path
from typing import Any

from ...records.base.validation import validate
from ...records.campaign.folder import Campaign
from ...records.tabular.delimited import write_table
from ..tank.hull import ICE_DENSITY, Hull
from ..tank.propellers import Propellers
from ..tank.sheet import VirtualSheet
from ..tank.tank import TankOptions
from .propulsion import full_programme, practice_programme, with_shafts

SHEET_ERROR = 0.08
_TRUTH = """\
law = "{law}"
sheet_error = {sheet_error:g}  # how much the sheets' loads differ, beyond what their readings show
"""
_FILES = {
    "campaign.toml": "campaign.toml",
    "rig.toml": "rig.toml",
    "plan.csv": "plan.csv",
    "ice/sheets.csv": "sheets.csv",
    "sensors/SIM-LC1.toml": "load_cell.toml",
    "sensors/SIM-ENC1.toml": "encoder.toml",
}
PRACTICE_TESTS = ("P1", "P2", "P3", "P4", "P5")
_PRACTICE = {
    "ice/sheets.csv": "S7,4,58,32,36\nS8,4,58,45,36\n",
    "plan.csv": """\
S7,P1,level,0.623,4,19,
S7,P1,level,0.779,19,34,
S7,P2,level,0.468,34,57,
S8,P3,level,0.779,4,30,
S8,P4,presawn,0.779,30,57,
""",
}


def create_simulated_campaign(
    folder: str | Path,
    *,
    seed: int = 1,
    rate: float = 500,
    propellers: int = 0,
    ducted: bool = True,
    law: str = "alpha-beta",
    sheet_error: float = SHEET_ERROR,
) -> Campaign:
    """Start a campaign with a rig, a plan and measured ice, sampled at `rate` [Hz].

    With one to three `propellers`, it also has POT, overload and ice propulsion tests. `law`
    names the tank's resistance law. `sheet_error` is the standard deviation, as a fraction, of an
    error in each sheet's loads that no reading of the ice shows.
    """
    given = {"seed": seed, "rate": rate, "law": law, "sheet_error": sheet_error}
    validate(TankOptions, given, "The virtual tank")
    texts = _texts(given, propellers or 2, ducted)
    if propellers:
        fitted = Propellers(propellers, ducted=ducted)
        texts = with_shafts(texts, fitted, *full_programme(fitted, Hull(law=law)))
    return create_with_ice(folder, seed, texts)


def create_practice_campaign(folder: str | Path) -> Campaign:
    """Start a campaign with resistance and overload tests, and three sheets for practice.

    Each practice test takes about a minute.
    """
    texts = _texts({"seed": 1, "rate": 200, "law": Hull.law, "sheet_error": SHEET_ERROR}, 2, True)
    texts |= {name: texts[name] + rows for name, rows in _PRACTICE.items()}
    return create_with_ice(
        folder, 1, with_shafts(texts, Propellers(), *practice_programme(Propellers()))
    )


def _texts(tank: dict[str, Any], count: int, ducted: bool) -> dict[str, str]:
    templates = files(__package__ or "") / "templates"
    texts = {name: (templates / file).read_text(encoding="utf-8") for name, file in _FILES.items()}
    texts["rig.toml"] = texts["rig.toml"].format(**tank, truth=_TRUTH.format(**tank))
    texts["campaign.toml"] = texts["campaign.toml"].format(count=count, ducted=str(ducted).lower())
    return texts


def create_with_ice(folder: str | Path, seed: int, texts: dict[str, str]) -> Campaign:
    """Create a campaign from the texts of its files, and add simulated readings of its ice."""
    campaign = Campaign.create(folder, texts)
    sheets = [VirtualSheet(sheet, seed) for sheet in campaign.sheets.values()]
    write_table(
        campaign.folder / "ice" / "thickness.csv",
        ["sheet", "position [m]", "thickness [mm]"],
        ([s.name, x, h * 1e3] for s in sheets for x, h in s.caliper_readings()),
    )
    write_table(
        campaign.folder / "ice" / "strength.csv",
        ["sheet", "position [m]", "flexural_strength [kPa]"],
        ([s.name, x, stress / 1e3] for s in sheets for x, stress in s.cantilever_readings()),
    )
    write_table(
        campaign.folder / "ice" / "modulus.csv",
        ["sheet", "method", "load [N]", "deflection [mm]"],
        (
            [s.name, "plate", load, round(w * 1e3, 4)]
            for s in sheets
            for load, w in s.plate_readings()
        ),
    )
    for name, header, truth, scatter, digits in (
        ("density", "density [kg/m3]", ICE_DENSITY, 0.006, 0),
        ("compression", "compressive_strength [kPa]", 85, 0.1, 0),
        ("friction", "friction", 0.08, 0.06, 3),
    ):
        rows = ([s.name, round(x, digits)] for s in sheets for x in s.repeats(name, truth, scatter))
        write_table(campaign.folder / "ice" / f"{name}.csv", ["sheet", header], rows)
    return campaign
