"""Whether the ship meets a requirement such as 3 kn in 0.55 m, and how it fared on trials."""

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
from ...records.reading.reader import read_file
from ..core.points_table import column
from ..resistance.routes import Agreement
from .prediction import BOUNDS, Prediction

Answer = Literal["met", "not met", "undecided"]


@dataclass(frozen=True)
class Verdict:
    """`need` is the prediction's row at the requirement. `reason` is one or more sentences.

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
    """Met if both bounds and their intervals lie under the `power`; not met if all lie over it."""
    need = {str(k): v for k, v in prediction.at(speed=speed, thickness=thickness).iloc[0].items()}
    known = [bound for bound in BOUNDS if np.isfinite(need[f"power{bound}"])]
    values = np.array([need[f"power{bound}"] for bound in known])
    doubts = np.nan_to_num([need[f"power{bound}_u95"] for bound in known])
    answer: Answer = "undecided"
    if not known:
        reason = "There is no prediction there: the POT curve or the regression does not reach it."
    elif not power:
        reason = "Give machinery.power, or --power, for a verdict."
    elif (values - doubts).min() > power:
        answer, reason = "not met", "The power falls short even with no ice in the propellers."
        if BOUNDS[1] not in known:
            reason = "The power falls short, with ice in the propellers as in the tank."
    elif "" not in known:
        reason = "Propeller-ice interaction is not known there. Run a propulsion test in ice."
    elif (values + doubts).max() <= power:
        answer = "met"
        reason = f"The need is {100 * values.max() / power:.0f} % of that."
    elif values.min() < power < values.max() or (values - doubts).max() > power:
        reason = "The power suffices only with less ice in the propellers than the tank shows."
    else:
        reason = "The power lies within the uncertainty. More sheets would settle it."
    if known and not doubts.any():
        reason += " No uncertainty is known, so none is allowed for."
    if known and need["outside"]:
        reason += f" This is an extrapolation, in {need['outside']}."
    ship = prediction.tested_ship
    agreement = ship and ship.agreement(speed=speed, thickness=thickness)
    if agreement and agreement.disagree:
        reason += f" {agreement.sentence}"
    return Verdict(answer, reason, power or np.nan, need, agreement)


def read_trials(
    path: Path,
    power: float | None,
    warnings: list[Notice],
    columns: Sequence[str] = (),
    *,
    echelon: bool = False,
    options: FileOptions | None = None,
) -> pd.DataFrame:
    """The straight runs of a table of `speed`, `thickness`, and `power` or `power_fraction`."""
    data = read_file(path, columns, options)
    warnings += data.warnings
    if data.find("power") or not data.find("power_fraction"):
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
        wanted = ("", "straight", "continuous", *["echelon"] * echelon)
        table = table.loc[[kind in wanted for kind in kinds]]
    complete = np.all([column(table, name) > 0 for name in ("speed", "thickness", "power")], axis=0)
    warnings += [
        f"{path.name}: trial {test} lacks a speed, a thickness or a power, and is left out."
        for test in table.loc[~complete, "test"]
    ]
    if not complete.any():
        raise IcetankError(f"{path}: there is no straight run with a speed, thickness and power.")
    return table.loc[complete].reset_index(drop=True)


def beside_trials(prediction: Prediction, trials: pd.DataFrame) -> pd.DataFrame:
    """The trials with the `predicted` power, and its `ratio` to theirs."""
    there = prediction.at(speed=column(trials, "speed"), thickness=column(trials, "thickness"))
    found = {"outside": there["outside"].to_numpy()}
    for bound in BOUNDS:
        found[f"predicted{bound}"] = column(there, f"power{bound}")
        found[f"ratio{bound}"] = found[f"predicted{bound}"] / column(trials, "power")
    return trials.assign(**found)
