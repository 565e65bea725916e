import numpy as np
import pytest
from pytest import approx
from support import write, write_csv

# Panel SR186's tanker series: each model's length, displaced volume and resistance coefficient.
# The coefficients are planted. All are 0.7222 m wide, and were built to 1:72.
MODELS = {"B-003": (5.0, 0.7503, 6.0), "B-005": (3.75, 0.5008, 5.0), "B-004": (6.4, 1.0297, 8.0)}
BEAM = 0.7222


def resistance(constant, beam, density, speed, thickness, strength):
    froude, cauchy = speed / np.sqrt(9.81 * thickness), strength / (density * 9.81 * thickness)
    return density * 9.81 * beam * thickness**2 * (constant + 3 * froude + 0.02 * cauchy)


@pytest.fixture(scope="module")
def series(tmp_path_factory):
    folder = tmp_path_factory.mktemp("series")
    v, h, s = (x.ravel() for x in np.meshgrid([0.1, 0.25, 0.4], [0.014, 0.028], [7e3, 12e3]))
    for name, (length, volume, constant) in MODELS.items():
        columns = {"speed [m/s]": v, "thickness [m]": h, "flexural_strength [Pa]": s}
        columns["resistance [N]"] = resistance(constant, BEAM, 1000, v, h, s)
        write_csv(folder / name / "means.csv", columns)
        write(
            folder / name / "campaign.toml",
            f"format = 1\n[ship]\nscale = 72\nlength = {72 * length}\nbeam = {72 * BEAM}\n"
            f"displacement = {1025 * volume * 72**3}\n[water]\ntank_density = 1000\n"
            '[tables]\nresistance = "means.csv"\n'
            "[target]\nspeed = 2\nthickness = 1.2\nflexural_strength = 700e3\n",
        )
    return [folder / name for name in MODELS]


@pytest.mark.parametrize(
    ("equal", "printed"),
    [("beam", [72, 72, 72]), ("length", [72, 96, 56.25]), ("displacement", [72, 82.34, 64.81])],
)
def test_each_hull_gets_the_printed_scale_and_its_own_resistance_there(cli, series, equal, printed):
    result = cli.json("compare", *series, "--equal", equal)
    scales = [hull["scale"] for hull in result["hulls"]]
    # The report's scales at equal displacement count the appendages, which add 0.3 %.
    assert scales == approx(printed, rel=1e-3)
    truth = np.array(
        [
            resistance(c, BEAM * n, 1025, 2, 1.2, 7e5)
            for (*_, c), n in zip(MODELS.values(), scales, strict=True)
        ]
    )
    assert [point["resistance"] for point in result["points"]] == approx(truth)
    assert [point["ratio"] for point in result["points"]] == approx(truth / truth[0])
    assert [point["outside"] for point in result["points"]][1] == "thickness" * (equal == "length")


def test_a_size_and_speeds_can_be_chosen_and_drawn(cli, series, tmp_path):
    options = ["--equal", "length", "--size", 300, "--speed", "3 kn", "--speed", "5 kn"]
    result = cli.json("compare", *series[:2], *options, "--plot", tmp_path / "series.svg")
    assert [hull["scale"] for hull in result["hulls"]] == approx([60, 80])
    assert len(result["points"]) == 4
    assert "B-005" in (tmp_path / "series.svg").read_text(encoding="utf-8")
    assert "R/B-003" in cli("compare", *series[:2]).stdout


def test_mistakes_are_explained(cli, series):
    assert "two campaigns or more" in cli.error("compare", series[0])
    assert "named twice" in cli.error("compare", series[0], series[0])
    assert 'Did you mean "length"' in cli.error("compare", *series, "--equal", "lenght")
    assert "smaller than its model" in cli.error("compare", *series, "--size", 0.1)
