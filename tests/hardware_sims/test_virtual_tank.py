import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.signal import welch

from icetank.analysis import fit_resistance
from icetank.hardware_sims import create_simulated_campaign
from icetank.hardware_sims.common.randomness import RandomField, generator
from icetank.hardware_sims.common.sensors import LoadCell
from icetank.hardware_sims.tank.hull import Hull
from icetank.hardware_sims.tank.laws import LAWS
from icetank.hardware_sims.tank.tank import towing_run
from icetank.records import Campaign


@pytest.fixture
def run(simulated):
    campaign = Campaign(simulated)
    return lambda test, seed=1, number=1: towing_run(
        campaign, campaign.test(test), seed=seed, number=number
    )


@pytest.mark.parametrize(
    ("v", "h"), [(0.312, 0.028), (0.779, 0.028), (0.156, 0.051), (0.468, 0.051)]
)
def test_the_default_law_is_near_teshios_published_regression(v, h):
    rn = 6.3618 + 2.5172 * v / np.sqrt(9.81 * h) - 0.0153 * 36e3 / (9810 * h)
    hull, v = Hull(), np.array(v)
    simulated = hull.breaking(v, h, 36e3) + hull.submersion(v, h) + hull.open_water(v)
    assert simulated == approx(rn * 9810 * 0.973 * h**2, rel=0.2)


def test_a_seed_gives_the_same_run_and_a_repeat_gives_another(run):
    time = np.arange(0, 200, 0.1)
    first = run("L1").tow_force(time)
    np.testing.assert_array_equal(first, run("L1").tow_force(time))
    assert not np.allclose(first, run("L1", number=2).tow_force(time))


def test_repeats_average_to_the_true_resistance(run):
    repeats = [run("L3", number=number) for number in range(40)]
    start, end = repeats[0].motion.holds[1]
    time = np.arange(start + 1, end, 0.004)
    mean = np.mean([repeat.tow_force(time) for repeat in repeats])
    assert mean == approx(repeats[0].true_resistance(1, start + 1, end), rel=0.015)


def test_the_impulse_during_acceleration_equals_the_models_momentum(run):
    towed = run("OW1")
    time = np.arange(0, towed.motion.holds[0][0], 0.004)
    mass = 870e3 / 10.889**3 * 1000 / 1025
    assert towed.tow_force(time).sum() * 0.004 == approx(1.05 * mass * 0.468, rel=0.03)


def test_ice_breaks_at_a_fixed_spacing_and_excites_the_mount(run):
    towed = run("L3")
    for (start, end), speed in zip(towed.motion.holds[:2], (0.156, 0.468), strict=True):
        force = towed.tow_force(np.arange(end - min(60, end - start - 1), end, 0.004))
        frequency, power = welch(force, 250, nperseg=int(250 * 2 / speed))
        assert speed / frequency[np.argmax(power[frequency < 4])] == approx(0.3, rel=0.4)
        assert frequency[frequency > 5][np.argmax(power[frequency > 5])] == approx(7, abs=0.7)


def test_the_load_cell_has_offset_hum_steps_and_a_limit():
    time = np.arange(0, 20, 0.001)
    cell = LoadCell(generator(1, "test"))
    ratio = cell.signal(time, np.zeros_like(time))
    frequency, power = welch(ratio, 1000, nperseg=4000)
    assert abs(ratio.mean()) > 3 * ratio.std()
    assert frequency[np.argmax(power)] == approx(50, abs=0.3)
    assert np.diff(np.unique(ratio)).min() == approx(5e-3 / 65536)
    assert cell.signal(time, np.full_like(time, 5e3)).max() == approx(2.5e-3, rel=1e-4)


def test_a_random_field_has_the_stated_variance_and_correlation():
    field = RandomField(generator(1, "test"), scale=2.0)(np.arange(0, 4000, 0.5))
    assert field.std() == approx(1, abs=0.08)
    assert np.corrcoef(field[:-4], field[4:])[0, 1] == approx(np.exp(-0.5), abs=0.05)


@pytest.mark.parametrize("law", LAWS)
def test_no_law_has_the_form_of_the_default_regression(law):
    hull = Hull(law=law)
    v, h, s = (x.ravel() for x in np.meshgrid([0.15, 0.45, 0.8], [0.028, 0.052], [30e3, 45e3]))
    force = hull.breaking(v, h, s) + hull.submersion(v, h)
    points = pd.DataFrame({"speed": v, "thickness": h, "flexural_strength": s, "resistance": force})
    assert fit_resistance(points, beam=hull.beam, water_density=1000).scatter > 0.02


def test_a_sheets_error_changes_its_loads_but_none_of_its_readings(tmp_path):
    exact, off = (
        create_simulated_campaign(tmp_path / str(error), sheet_error=error) for error in (0, 0.08)
    )
    for path in (exact.folder / "ice").iterdir():
        assert path.read_bytes() == (off.folder / "ice" / path.name).read_bytes()
    ratios = [
        np.divide(
            *(
                towing_run(c, c.test("L3"), seed=seed, number=1).true_resistance(0, 60, 90)
                for c in (off, exact)
            )
        )
        for seed in range(25)
    ]
    assert np.std(np.log(ratios)) == approx(0.08, rel=0.3)


def test_a_law_that_the_tank_does_not_have_is_refused(cli, tmp_path):
    assert "lindqvist" in cli.error("init", tmp_path / "t", "--simulated", "--law", "riska")
