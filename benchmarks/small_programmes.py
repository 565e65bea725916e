"""How often the ship's 95 % interval holds the truth, on programmes of one to six sheets.

python benchmarks/small_programmes.py [CAMPAIGNS]

Each row is that many seeded campaigns with the default settings, a quarter on each resistance law.
"""

import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
from programmes import TARGET, Programme

from icetank.analysis import reduce_campaign

SHEETS = (1, 2, 3, 6)
# A title, what the programme is, and which tables are written.
ROWS = [
    *((f"resistance, towed, {n}", {"sheets": n}, {}) for n in SHEETS),
    *((f"the same with no _u95, {n}", {"sheets": n, "intervals": False}, {}) for n in SHEETS),
    *((f"power, load-varying, {n}", {"sheets": n, "kind": "load-varying"}, {}) for n in SHEETS),
    *(
        (f"power, free with no POT, {n}", {"sheets": n, "kind": "free"}, {"pot": False})
        for n in SHEETS
    ),
    *(
        (
            f"power, towed too, wash {wash}, {n}",
            {"sheets": n, "kind": "load-varying", "wash": wash},
            {"towed_too": True},
        )
        for wash in (1, 1.2)
        for n in (1, 3)
    ),
    *(
        (f"resistance, sheets differ by {error}, {n}", {"sheets": n, "sheet_error": error}, {})
        for error in (0.04, 0.12)
        for n in (1, 6)
    ),
]


def beside_truth(programme: Programme, **tables: bool) -> dict:
    """The ship's resistance at the target, or its power if the model ran under power."""
    with tempfile.TemporaryDirectory() as folder:
        reduction = reduce_campaign(programme.write(Path(folder), **tables))
        ship = reduction.study.ship([])
        if programme.kind == "towed":
            found = *ship.at(**TARGET).loc[0, ["resistance", "u95"]], programme.resistance()
        else:
            row = reduction.propulsion.prediction.at(**TARGET).loc[0, ["power", "power_u95"]]
            found = *row, programme.power()
    about = {"law": programme.hull.law, "direct": ship.route == "direct"}
    return dict(zip(("value", "u95", "truth"), found, strict=True)) | about


def score(rows: pd.DataFrame) -> dict[str, float]:
    error, u95 = rows["value"] / rows["truth"] - 1, rows["u95"] / rows["truth"]
    rms = np.sqrt(np.mean(error.to_numpy() ** 2))
    return {
        "holds %": 100 * np.mean(error.abs() <= u95),
        "bias %": 100 * error.mean(),
        "rms error %": 100 * rms,
        "median u95 %": 100 * u95.median(),
        "u95 / rms": u95.median() / rms,
    }


def _row(job: tuple) -> pd.DataFrame:
    (title, given, tables), count = job
    seeds = range(1000, 1000 + count)
    rows = pd.DataFrame([beside_truth(Programme(seed, **given), **tables) for seed in seeds])
    return rows.assign(title=title)


def main(campaigns: int) -> None:
    with ProcessPoolExecutor() as pool:
        results = pd.concat(pool.map(_row, [(row, campaigns) for row in ROWS]))
    usual = results.loc[~results["title"].str.contains("differ")]
    groups = [*results.groupby("title", sort=False), *usual.groupby("law")]
    table = {name: score(rows) | {"direct %": 100 * rows["direct"].mean()} for name, rows in groups}
    print(pd.DataFrame.from_dict(table, orient="index").round(1).to_string())


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 100)
