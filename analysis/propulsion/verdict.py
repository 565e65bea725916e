"""Whether the ship meets a requirement such as 3 kn in 0.55 m, and a comparison with trials."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from ...records.base.errors import IcetankError
from ...records.base.file_options import FileOptions
from ...records.base.notices import Notice
from ...records.base.quantities import name_key
from ...records.reading.reader import read_table
from ..core.points_table import column
from ..resistance.routes import Agreement
from .prediction import BOUNDS, WITH_INTERACTION, WITHOUT_INTERACTION, Prediction

Answer = Literal["met", "not met", "undecided"]


@dataclass(frozen=True)
class Verdict:
    """The answer to a requirement, with the `reason` in one or more sentences.

    `available` [W] is the installed power, and `need` is the prediction's row at the requirement.
    `agreement` compares the towed and the propelled tests there, if there are both.
    """

    answer: Answer
    reason: str
    available: float
    need: dict[str, Any]
    agreement: Agreement | None = None


def judge(
    prediction: Prediction, *, speed: float, thickness: float, power: float | None
) -> Verdict:
    """Decide whether `power` [W] is enough for a `speed` [m/s] in ice of a `thickness` [m].

    The requirement is met if both bounds of the prediction, with their 95 % intervals, lie under
    the power. It is not met if they all lie over it. Otherwise it is undecided.
    """
    need = {str(k): v for k, v in prediction.at(speed=speed, thickness=thickness).iloc[0].items()}
    known = [bound for bound in BOUNDS if np.isfinite(need[f"power{bound}"])]
    values = np.array([need[f"power{bound}"] for bound in known])
    u95 = np.nan_to_num([need[f"power{bound}_u95"] for bound in known])
    answer: Answer = "undecided"
    if not known:
        reason = "There is no prediction there: the POT curve or the regression does not reach it."
    elif not power:
        reason = "Give machinery.power, or --power, for a verdict."
    elif (values - u95).min() > power:
        answer, reason = "not met", "The power is too low, even without propeller-ice interaction."
        if WITHOUT_INTERACTION not in known:
            reason = "The power is too low, with propeller-ice interaction as in the tank."
    elif WITH_INTERACTION not in known:
        reason = "Propeller-ice interaction is not known there. Run a propulsion test in ice."
    elif (values + u95).max() <= power:
        answer = "met"
        reason = f"The ship needs {100 * values.max() / power:.0f} % of the available power."
    elif values.min() < power < values.max() or (values - u95).max() > power:
        reason = "The power is enough only with less propeller-ice interaction than in the tank."
    else:
        reason = (
            "The available power is inside the 95 % interval of the required power. More ice "
            "sheets would narrow that interval."
        )
    if known and not u95.any():
        reason += " No uncertainty is known, so none is allowed for."
    if known and need["outside"]:
        reason += f" This is an extrapolation, in {need['outside']}."
    ship = prediction.tested_ship
    agreement = ship and ship.agreement(speed=speed, thickness=thickness)
    if agreement and agreement.disagree:
        reason += f" {agreement.sentence}"
    return Verdict(answer, reason, power or np.nan, need, agreement)


def verdict_on_target(prediction: Prediction) -> Verdict | None:
    """The verdict on the settings' target and installed power, or None if there is no target."""
    target, installed = prediction.settings.target, prediction.settings.machinery.power
    if not (target.speed and target.thickness):
        return None
    return judge(prediction, speed=target.speed, thickness=target.thickness, power=installed)


def read_trials(
    path: Path,
    power: float | None,
    warnings: list[Notice],
    columns: Sequence[str] = (),
    *,
    echelon: bool = False,
    options: FileOptions | None = None,
) -> pd.DataFrame:
    """Read the straight runs in a table of `speed`, `thickness`, and `power` or `power_fraction`.

    `power` [W] is the installed power, which a fraction refers to. With `echelon`, the runs in
    echelon are kept too.
    """
    data = read_table(path, columns, options)
    warnings += data.warnings
    if data.first_of("power", "power_fraction") != "power_fraction":
        watts = data.numbers("power", "W")
    elif power:
        watts = power * data.numbers("power_fraction")
    else:
        raise IcetankError(f"{path}: a power_fraction needs machinery.power in campaign.toml.")
    table = pd.DataFrame(
        {"speed": data.numbers("speed"), "thickness": data.numbers("thickness"), "power": watts}
    )
    table.insert(
        0, "test", data.texts("test") if data.find("test") else [str(n) for n in table.index + 1]
    )
    if data.find("kind"):
        kinds = [name_key(kind) for kind in data.texts("kind")]
        if echelon:
            apart = data.numbers("separation", "m") if data.find("separation") else np.nan
            table = table.assign(kind=kinds, separation=apart)
        wanted = ["", "straight", "continuous"]
        if echelon:
            wanted.append("echelon")
        table = table.loc[[kind in wanted for kind in kinds]]
    complete = np.all([column(table, name) > 0 for name in ("speed", "thickness", "power")], axis=0)
    warnings += [
        Notice(
            "trial-left-out",
            f"{path.name}: trial {test} lacks a speed, a thickness or a power, and is left out.",
        )
        for test in table.loc[~complete, "test"]
    ]
    if not complete.any():
        raise IcetankError(f"{path}: there is no straight run with a speed, thickness and power.")
    return table.loc[complete].reset_index(drop=True)


def compare_with_trials(prediction: Prediction, trials: pd.DataFrame) -> pd.DataFrame:
    """Return the trials with the `predicted` power [W], and its `ratio` to the measured one."""
    there = prediction.at(speed=column(trials, "speed"), thickness=column(trials, "thickness"))
    found = {"outside": there["outside"].to_numpy()}
    for bound in BOUNDS:
        found[f"predicted{bound}"] = column(there, f"power{bound}")
        found[f"ratio{bound}"] = found[f"predicted{bound}"] / column(trials, "power")
    return trials.assign(**found)
