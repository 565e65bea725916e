"""The ship's 95 % interval on small programmes, by the default settings on all four laws."""

import pandas as pd
import pytest
from programmes import Programme
from small_programmes import beside_truth, score

from icetank.analysis import fit_resistance


@pytest.mark.parametrize("sheets", [1, 2, 3, 6])
def test_the_resistances_interval_holds_and_is_not_too_wide(sheets):
    # Every other four have no columns of uncertainty.
    programmes = (Programme(seed, sheets, intervals=seed % 8 < 4) for seed in range(160))
    found = score(pd.DataFrame(map(beside_truth, programmes)))
    assert 90 <= found["holds %"] <= 99
    assert 1.5 < found["u95 / rms"] <= 3


def test_the_powers_interval_holds_and_is_not_too_wide():
    rows = [
        beside_truth(Programme(seed, 1 + seed % 3, kind), pot=seed % 5 < 3)
        for seed in range(40)
        for kind in ("free", "load-varying")
    ]
    found = score(pd.DataFrame(rows))
    assert 90 <= found["holds %"] <= 99
    assert 1.5 < found["u95 / rms"] <= 3


@pytest.mark.parametrize("sheets", [2, 3])
def test_the_plain_regressions_interval_counts_the_sheets_too(sheets):
    rows = []
    for seed in range(120):
        programme = Programme(seed, sheets)
        table, hull = programme.towed(), programme.hull
        model = {"beam": hull.beam, "water_density": 1000}
        h, strength = table.thickness.mean(), table.flexural_strength.mean()
        (found,) = (
            fit_resistance(table, net=True, **model)
            .predict(speed=0.468, thickness=h, flexural_strength=strength, **model)
            .itertuples()
        )
        truth = hull.breaking(0.468, h, strength) + hull.submersion(0.468, h)
        rows.append({"value": found.resistance, "u95": found.u95, "truth": truth})
    found = score(pd.DataFrame(rows))
    assert 88 <= found["holds %"] <= 99 and found["u95 / rms"] <= 3
