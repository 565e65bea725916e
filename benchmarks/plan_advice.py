"""How well the plan forecasts its precision, and how many sheets its advice saves.

python benchmarks/plan_advice.py [forecast | recorded | verdict | sheets] [CAMPAIGNS]

With no part named, all four are run. The campaigns are seeded, have the default settings, and a
quarter of them follow each of the virtual tank's laws. No law has the form that is fitted.
"""

import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TypeVar

import numpy as np
import pandas as pd
from programmes import (
    DENSITY_RATIO,
    SCALE,
    SPEEDS,
    STRENGTH,
    TARGET,
    THICKNESSES,
    Programme,
    Stretch,
    true_resistance,
)

from icetank.acquisition import Recorder
from icetank.analysis import Reduction, reduce_campaign
from icetank.analysis.campaign.plan_advice import UNLIKELY, advise
from icetank.analysis.campaign.plan_precision import PrecisionForecast, reduction_so_far
from icetank.analysis.campaign.plan_sheet import NewSheet
from icetank.analysis.propulsion.verdict import judge
from icetank.hardware_sims import create_simulated_campaign
from icetank.hardware_sims.tank.laws import LAWS
from icetank.hardware_sims.tank.sheet import VirtualSheet
from icetank.records import Campaign
from icetank.records.schema.ice import Sheet

MODEL_THICKNESS, MODEL_STRENGTH = TARGET["thickness"] / SCALE, STRENGTH / SCALE / DENSITY_RATIO
KINDS = {"towed": "resistance", "load-varying": "propulsion", "free": "free_running"}
FIRST_SEED = 2000
T = TypeVar("T")


@dataclass
class Designed(Programme):
    """A programme of any sheets. Its first `sheets` are tested, and the others are planned.

    The errors of a sheet depend only on the seed and its number, so designs are compared in pairs.
    """

    design: Sequence[NewSheet] = field(default_factory=list)

    def _stretches(self, prefix: str) -> Iterator[Stretch]:
        for number, new in enumerate(self.design[: self.sheets], 1):
            self._rng = np.random.default_rng([self.seed, number, ord(prefix)])
            planned = Sheet(
                sheet=f"{prefix}{number}",
                start=8,
                end=58,
                target_thickness=new.thickness,
                target_strength=new.flexural_strength,
            )
            steps = dict.fromkeys(zip(new.speeds, new.conditions, strict=True))
            if self.kind == "towed":
                steps = list(zip(new.speeds, new.conditions, strict=True))
            yield from self._along(VirtualSheet(planned, self.seed, self.sheet_error), list(steps))

    def reduction(self, folder: Path, *, towed_too: bool = False) -> Reduction:
        """Write the campaign, with all its sheets in the plan, and reduce what is tested."""
        self._rng = np.random.default_rng(self.seed)
        if self.sheets:
            self.write(folder, towed_too=towed_too)
        else:
            self.write_tables(folder, {})
        kinds = {"S" if self.kind == "towed" else "P": KINDS[self.kind]}
        kinds |= {"S": KINDS["towed"]} if towed_too else {}
        sheets = ["sheet,start [m],end [m],target_thickness [m],target_strength [Pa]"]
        plan = ["sheet,test,condition,speed [m/s],start [m],kind"]
        for prefix, kind in kinds.items():
            for number, new in enumerate(self.design, 1):
                name = f"{prefix}{number}"
                sheets.append(f"{name},8,58,{new.thickness},{new.flexural_strength}")
                steps = list(zip(new.conditions, new.speeds, strict=True))
                if kind == "propulsion":
                    steps = [step for step in dict.fromkeys(steps) for _ in range(3)]
                plan += [f"{name},{name},{c},{v},{8 + n},{kind}" for n, (c, v) in enumerate(steps)]
        if not self.design:
            sheets.append("S0,8,58,,")  # tells the advice how long a sheet is
        (folder / "ice").mkdir(exist_ok=True)
        for name, lines in (("ice/sheets.csv", sheets), ("plan.csv", plan)):
            (folder / name).write_text("\n".join(lines) + "\n", encoding="utf-8")
        return reduction_so_far(Campaign(folder))


def reduced(programme: Designed, then: Callable[[Reduction], T], *, towed_too: bool = False) -> T:
    with tempfile.TemporaryDirectory() as folder:
        return then(programme.reduction(Path(folder), towed_too=towed_too))


def sheets_at(shares: Sequence[float], kind: str = "towed", strength: float = 1) -> list[NewSheet]:
    return [
        NewSheet(share * MODEL_THICKNESS, strength * MODEL_STRENGTH, SPEEDS, KINDS[kind])
        for share in shares
    ]


def reported(reduction: Reduction, of_power: bool = False) -> float:
    """The relative interval at the target, as `resistance ship` or `predict` reports it."""
    if of_power:
        row = reduction.propulsion.prediction.at(**TARGET).iloc[0]
        return row["power_u95"] / row["power"]
    row = reduction.study.ship([]).at(**TARGET).iloc[0]
    return row["u95"] / row["resistance"]


def expected(reduction: Reduction, of_power: bool = False) -> float:
    forecast = PrecisionForecast(reduction)
    precision = forecast.after(forecast.planned)
    return precision.power if of_power else precision.resistance


# A title, the sheets that are tested when the forecast is made, all sheets, and what is special.
FORECASTS = [
    *(("resistance", done, n, {}) for done, n in ((0, 1), (0, 3), (0, 6), (1, 3), (3, 4), (4, 6))),
    ("with pre-sawn steps", 0, 3, {"presawn": True}),
    ("sheets differ by 4 %", 0, 6, {"sheet_error": 0.04}),
    ("sheets differ by 12 %", 0, 6, {"sheet_error": 0.12}),
    ("power, load-varying", 1, 3, {"kind": "load-varying"}),
    ("power, load-varying", 3, 6, {"kind": "load-varying"}),
    ("power, free running", 1, 3, {"kind": "free"}),
    ("power, towed too", 1, 3, {"kind": "load-varying", "towed_too": True}),
]


def one_forecast(case: tuple, seed: int) -> dict:
    """As in `Programme`, the plan is up to 12 % off in thickness, and 20 % in strength."""
    title, done, count, special = case
    special = dict(special)
    presawn, towed_too = special.pop("presawn", False), special.pop("towed_too", False)
    kind, rng = special.get("kind", "towed"), np.random.default_rng(seed)
    shares = np.array(THICKNESSES[count]) * rng.uniform(0.88, 1.12)
    design = sheets_at(shares, kind, rng.uniform(0.8, 1.2))
    if presawn:
        design = [replace(s, speeds=(*SPEEDS[:2], SPEEDS[1]), presawn=True) for s in design]
    before, after = (Designed(seed, n, design=design, **special) for n in (done, count))
    return {
        "title": f"{title}, {done} of {count} sheets",
        "law": after.hull.law,
        "expected": reduced(before, lambda r: expected(r, kind != "towed"), towed_too=towed_too),
        "obtained": reduced(after, lambda r: reported(r, kind != "towed"), towed_too=towed_too),
    }


def forecasts(seed: int) -> list[dict]:
    return [one_forecast(case, seed) for case in FORECASTS]


def recorded(seed: int) -> list[dict]:
    """The demo's plan, whose 13 runs are recorded to files and reduced like any other."""
    law, found = list(LAWS)[seed % len(LAWS)], {}
    with tempfile.TemporaryDirectory() as folder:
        campaign = create_simulated_campaign(folder, seed=seed, rate=80, law=law)
        for done, test in enumerate(campaign.plan):
            if done in (0, 4):
                found[done] = expected(reduction_so_far(Campaign(folder)))
            Recorder(campaign, test=test.name, real_time=False).record()
        obtained = reported(reduce_campaign(folder))
    return [
        {"title": f"recorded, {done} of 13 runs", "law": law, "expected": x, "obtained": obtained}
        for done, x in found.items()
    ]


def show_forecasts(rows: pd.DataFrame) -> None:
    rows = rows.assign(ratio=rows["expected"] / rows["obtained"])
    table = {
        name: {
            "within 25 %": 100 * np.mean(np.abs(group["ratio"] - 1) <= 0.25),
            "median ratio": group["ratio"].median(),
            "5 %": group["ratio"].quantile(0.05),
            "95 %": group["ratio"].quantile(0.95),
            "median u95 %": 100 * group["obtained"].median(),
        }
        for name, group in [*rows.groupby("title", sort=False), *rows.groupby("law"), ("all", rows)]
    }
    print("The expected interval over the obtained one")
    print(pd.DataFrame.from_dict(table, orient="index").round(2).to_string())


def verdicts(seed: int) -> list[dict]:
    """After one to three load-varying sheets, grow the advised one. Try nine installed powers."""
    design = sheets_at(THICKNESSES[seed // 8 % 3 + 1], "load-varying")
    before = Designed(seed, len(design), "load-varying", design=design)
    powers = before.power() * np.random.default_rng(seed).uniform(0.7, 1.5, 9)

    def answers(reduction: Reduction) -> list:
        return [judge(reduction.propulsion.prediction, **TARGET, power=p) for p in powers]

    def chances(reduction: Reduction) -> tuple:
        advice, now = advise(reduction), answers(reduction)
        assert advice.chances is not None
        stages = [stage.precision for stage in advice.stages[-2:]]
        each = [replace(advice.chances, verdict=verdict).of_change(*stages) for verdict in now]
        return advice.options[0].sheet, now, each

    sheet, now, each = reduced(before, chances)
    later = reduced(replace(before, sheets=len(design) + 1, design=[*design, sheet]), answers)
    return [
        {"chance": chance, "changed": first.answer != second.answer}
        for chance, first, second in zip(each, now, later, strict=True)
    ]


def show_verdicts(rows: pd.DataFrame) -> None:
    bands = pd.cut(rows["chance"], [0, UNLIKELY, 0.3, 0.5, 1], include_lowest=True)
    table = rows.groupby(bands, observed=True).agg(
        cases=("chance", "size"), forecast=("chance", "mean"), changed=("changed", "mean")
    )
    print("The chance that the advised sheet changes the verdict, and how often it did")
    print(table.round(3).to_string())


# The thinnest and the thickest sheet of each even grid, as shares of the target's thickness.
GRIDS = {"grid 0.6 to 1.1": (0.6, 1.1), "grid 0.7 to 1.3": (0.7, 1.3), "all at the target": (1, 1)}
GRID_SHEETS, MOST_SHEETS = (3, 4, 6), 6


def real_errors(programme: Designed, reduction: Reduction) -> dict:
    """The error against the simulator's truth: at the target, and its mean square around it."""
    speeds, thicknesses = np.meshgrid([1, 0.5, 1.5], [1, 0.75, 1.25])
    table = reduction.study.ship([]).at(
        speed=speeds * TARGET["speed"], thickness=thicknesses * TARGET["thickness"]
    )
    truth = [
        true_resistance(programme.hull, v, h, STRENGTH)
        for v, h in zip(table["speed"], table["thickness"], strict=True)
    ]
    errors = (table["resistance"] / truth - 1).to_numpy()
    return {
        "seed": programme.seed,
        "law": programme.hull.law,
        "sheets": programme.sheets,
        "target": errors[0] ** 2,
        "around": np.mean(errors**2),
        "holds": abs(errors[0]) * truth[0] <= table["u95"].iloc[0],
    }


def designs(seed: int) -> list[dict]:
    """Follow the advice sheet by sheet, and run the grids. Every sheet has three steps."""
    rows, design = [], []
    for count in range(MOST_SHEETS + 1):
        programme = Designed(seed, count, design=design)
        with tempfile.TemporaryDirectory() as folder:
            reduction = programme.reduction(Path(folder))
            if count:
                rows.append(real_errors(programme, reduction) | {"design": "advice"})
            if count < MOST_SHEETS:
                design = [*design, advise(reduction).options[0].sheet]
    for name, ends in GRIDS.items():
        for count in GRID_SHEETS:
            # Where a thickness falls among the sheets must not depend on the sheet's number.
            shares = np.random.default_rng(seed).permutation(np.linspace(*ends, count))
            grid = Designed(seed, count, design=sheets_at(shares))
            rows.append(reduced(grid, lambda r, g=grid: real_errors(g, r)) | {"design": name})
    return rows


def sheets_needed(squares: pd.Series, grid: str, count: int) -> float:
    """How many advised sheets give this grid's mean square error, interpolated in 1/n.

    Beyond the most sheets that were tried, the error is taken to fall as 1/√n.
    """
    advice, wanted = np.minimum.accumulate(squares["advice"].to_numpy()), squares[grid][count]
    if wanted < advice[-1]:
        return MOST_SHEETS * advice[-1] / wanted
    return 1 / float(np.interp(wanted, advice[::-1], 1 / np.arange(MOST_SHEETS, 0, -1)))


def show_designs(rows: pd.DataFrame) -> None:
    means = rows.groupby(["design", "sheets"])[["target", "around", "holds"]].mean()
    print("The real error [%], root mean square, and how often the interval holds the truth")
    print((100 * means ** [0.5, 0.5, 1]).unstack().round(1).to_string())
    by_seed = rows.pivot(index="seed", columns=["design", "sheets"], values="target")
    rng = np.random.default_rng(0)
    resampled = [by_seed.sample(frac=1, replace=True, random_state=rng).mean() for _ in range(400)]
    laws = {
        law: of.groupby(["design", "sheets"])["target"].mean() for law, of in rows.groupby("law")
    }

    def saved(squares: pd.Series, grid: str) -> float:
        return 100 * (
            1 - sum(sheets_needed(squares, grid, n) for n in GRID_SHEETS) / sum(GRID_SHEETS)
        )

    table = {}
    for grid in GRIDS:
        low, high = np.percentile([saved(each, grid) for each in resampled], [2.5, 97.5])
        table[grid] = {f"for {n}": sheets_needed(means["target"], grid, n) for n in GRID_SHEETS}
        table[grid] |= {"saved %": saved(means["target"], grid), "from": low, "to": high}
        table[grid] |= {law: saved(squares, grid) for law, squares in laws.items()}
    print("\nThe advised sheets that give the same real error at the target, and the share saved")
    print(pd.DataFrame.from_dict(table, orient="index").round(1).to_string())


# Each part's function for one seed, the function that prints it, and its number of campaigns.
PARTS = {
    "forecast": (forecasts, show_forecasts, 40),
    "recorded": (recorded, show_forecasts, 16),
    "verdict": (verdicts, show_verdicts, 72),
    "sheets": (designs, show_designs, 160),
}


def main(arguments: list[str]) -> None:
    campaigns = int(arguments.pop()) if arguments and arguments[-1].isdecimal() else None
    for name in arguments or PARTS:
        work, show, usual = PARTS[name]
        with ProcessPoolExecutor() as pool:
            found = pool.map(work, range(FIRST_SEED, FIRST_SEED + (campaigns or usual)))
            show(pd.DataFrame([row for rows in found for row in rows]))
        print(flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
